//! How far each process's log can get in any order of the logs, without trying an order.
//!
//! Each process goes through its own events alone. It knows what it wrote itself, and takes whatever
//! the others ever write to be there or not at any moment. Its events are evaluated on that partial
//! knowledge, and what they may write is added to what the others must reckon with. This is repeated
//! until a pass adds nothing.
//!
//! The answer then holds by induction on any interleaving: every write so far is among those that
//! were collected, so the state is one that the next event's process reckoned with, so that event
//! was let through and its writes were collected. Whatever cannot be followed becomes
//! [`Known::Any`](known::Known::Any), which lets more through and so proves less, but nothing false.
//!
//! `known` is what is known of a value, and `store` who wrote what. `guess` evaluates terms, with
//! `members` for sets, and `step` actions.

mod cell;
mod guess;
mod known;
mod members;
mod step;
mod store;

use std::ops::ControlFlow;

use tlatrace_traces::mapped::{Part, Run};
use tlatrace_traces::{Action, Fidelity, Name, Value};

use super::eval::Machine;
use super::model::Model;
use super::reading::{Reading, parts};
use super::term::{Kind, Term};
use crate::{Attempt, Domain, Query, Reach, Spec};
use guess::Guess;
use store::{Outcome, Store, Viewer};

const MOST_INITIAL_STATES: usize = 16;
const MOST_PASSES: usize = 8;
/// The terms that may be evaluated for one event, and for one at which a search got stuck.
const WORK: usize = 5000;
const THOROUGH_WORK: usize = 20_000_000;

impl Model {
    pub(super) fn reach_of(&self, run: &Run, attempt: &Attempt<'_>) -> Option<Reach> {
        let mut initial = Vec::new();
        let mut add = |state| {
            initial.push(state);
            if initial.len() > MOST_INITIAL_STATES {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        self.initial_states(&Query::default(), &mut add).ok()?;
        if initial.len() > MOST_INITIAL_STATES || self.depends_on_level || self.draws || self.has_effects {
            return None;
        }
        let from = |state: &super::State| {
            Machine::run(&self.program, state.values(), |machine| {
                let store = Store::new(&state.values()[..self.variables().len()], run.processes.len());
                Survey {
                    model: self,
                    run,
                    attempt,
                    guess: Guess::new(machine, store),
                    work: 0,
                    written: Vec::new(),
                }
                .finish()
            })
        };
        initial.iter().map(from).reduce(|a, b| {
            let (a, b) = a.zip(b)?;
            let events = a.events.iter().zip(&b.events).map(|(a, b)| *a.max(b)).collect();
            let is_breach_sure = a.is_breach_sure && b.is_breach_sure;
            Some(Reach {
                events,
                is_breach_sure,
                settled: Vec::new(),
                is_private: vec![Vec::new(); a.events.len()],
            })
        })?
    }

    /// The constant sets over which `Next` lets a parameter range, if it has one at each use.
    pub(super) fn domain_of(&self, action: Name, place: usize) -> Option<Domain<'_>> {
        let terms: Vec<&Term> = parts([&self.next], &self.program.routines).collect();
        let set_of = |argument: &Term| {
            let Kind::Local(slot) = argument.peeled().kind else { return None };
            let binder =
                terms.iter().filter_map(|term| term.kind.binder()).find(|binder| binder.slot == slot)?;
            Some(&binder.set).filter(|set| set.is_constant())
        };
        let sets = terms.iter().filter_map(|term| match &term.kind {
            Kind::Named(named) if action == named.name || action == named.bare_name => {
                Some(named.arguments.get(place).and_then(set_of))
            }
            _ => None,
        });
        let sets = sets.collect::<Option<Vec<&Term>>>().filter(|sets| !sets.is_empty())?;
        Some(Box::new(move |seen: &Value| {
            Machine::run(&self.program, &[], |machine| {
                sets.iter()
                    .any(|set| machine.readings(set, seen, Fidelity::Json).is_ok_and(|it| !it.is_empty()))
            })
        }))
    }
}

/// The passes from one initial state.
struct Survey<'m, 'a> {
    model: &'a Model,
    run: &'a Run,
    attempt: &'a Attempt<'a>,
    guess: Guess<'m, 'a>,
    /// How many terms may still be evaluated.
    work: usize,
    /// Each cell that an event of this pass writes, with the event's process and place.
    written: Vec<(usize, usize, usize)>,
}

impl Survey<'_, '_> {
    fn finish(mut self) -> Option<Reach> {
        let events: usize = self.run.processes.iter().map(|process| process.events.len()).sum();
        self.work = 5 * THOROUGH_WORK + events * WORK / 2;
        let mut passes = 0;
        while passes < MOST_PASSES {
            self.guess.store.begin_pass(passes > 0);
            let version = self.guess.store.version;
            match self.pass() {
                Some(reach) if self.guess.store.version == version => return Some(reach),
                Some(_) => passes += 1,
                None if self.guess.store.is_recut && self.work > 0 => {
                    self.guess.store.forget();
                    passes = 0;
                }
                None => return None,
            }
        }
        None
    }

    /// Takes each process as far as it goes. The events that are known to be possible come first,
    /// so that a costly refusal is not worked out again and again.
    fn pass(&mut self) -> Option<Reach> {
        let Survey { run, attempt, .. } = *self;
        let lengths: Vec<usize> = run.processes.iter().map(|process| process.events.len()).collect();
        let (events, is_private) = (vec![0; lengths.len()], vec![Vec::new(); lengths.len()]);
        let mut reach = Reach { events, is_breach_sure: false, settled: Vec::new(), is_private };
        self.written.clear();
        for limits in [attempt.explained, &lengths] {
            let mut progress = None;
            while progress.replace(self.progress(&reach)) != progress {
                for (process, &limit) in limits.iter().enumerate() {
                    while reach.events[process] < limit && self.take(process, &mut reach)? {}
                }
                for &name in attempt.hidden {
                    self.step(Viewer::Unseen, &Action::new(name, []), &[], WORK)?;
                }
            }
        }
        for &(cell, process, place) in &self.written {
            reach.is_private[process][place] &= self.guess.store.is_private(cell, process);
        }
        let is_settled = |invariant: &Term| {
            let reading = Reading::of(invariant, &self.model.program.routines);
            !invariant.facts.is_impure && reading.variables.iter().all(|&it| self.guess.store.is_settled(it))
        };
        reach.settled =
            (0..self.model.invariants.len()).filter(|&it| is_settled(&self.model.invariants[it])).collect();
        Some(reach)
    }

    fn progress(&self, reach: &Reach) -> (usize, u64) {
        (reach.events.iter().sum(), self.guess.store.version)
    }

    /// Takes the next event of a process, unless it is impossible.
    fn take(&mut self, process: usize, reach: &mut Reach) -> Option<bool> {
        let place = reach.events[process];
        let event = &self.run.processes[process].events[place];
        let work = if place == self.attempt.explained[process] { THOROUGH_WORK } else { WORK };
        let outcomes = self.step(Viewer::Process(process), &event.action, &event.parts, work)?;
        let Some(first) = outcomes.first() else { return Some(false) };
        reach.events[process] += 1;
        reach.is_private[process]
            .push(outcomes.len() == 1 && first.iter().all(|(_, change)| change.is_exact()));
        self.written.extend(first.iter().map(|&(cell, _)| (cell, process, place)));
        if let Some((_, invariant)) = self.attempt.breach.filter(|(at, _)| *at == (process, place)) {
            self.guess.begin(Viewer::Process(process), THOROUGH_WORK);
            reach.is_breach_sure =
                self.model.invariants.get(invariant).and_then(|it| self.guess.holds(it)) == Some(false);
        }
        Some(true)
    }

    /// What a step may come to; `None` if the pass cannot go on.
    fn step(&mut self, viewer: Viewer, action: &Action, parts: &[Part], work: usize) -> Option<Vec<Outcome>> {
        self.guess.begin(viewer, work);
        let wanted = Some(action).filter(|action| !self.model.is_root(action.name));
        let outcomes = step::outcomes(&mut self.guess, &self.model.next, wanted, parts)?;
        self.guess.store.commit(viewer, &outcomes);
        self.work = self.work.saturating_sub(work - self.guess.fuel);
        (self.work > 0 && !self.guess.store.is_recut).then_some(outcomes)
    }
}
