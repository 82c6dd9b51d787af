//! One unit of search: the steps from one candidate, and the candidates that they give.

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use tlatrace_specs::{Query, Spec, SpecError, Violation};
use tlatrace_traces::{Action, Fidelity, Value};

use super::level::{Candidate, Task};
use super::{Rules, Search};
use crate::behaviour::{Step, Trail};
use crate::expectation::Expectation;
use crate::{Finding, fingerprint};

/// Steps that fit, each with its action unless it is an initial state or stuttering.
type Found<State> = smallvec::SmallVec<[(Option<Action>, State); 1]>;

/// Gathers the steps that end in the expected values, as far as the budget goes.
struct Sieve<'a, S: Spec> {
    rules: Rules<'a, S>,
    before: Option<&'a S::State>,
    after: &'a [Option<Value>],
    /// By variable, whether the expected value is known to match the state before.
    settled: &'a [bool],
    budget: u64,
    ran_out: bool,
    found: Found<S::State>,
}

impl<'a, S: Spec> Sieve<'a, S> {
    fn new(
        rules: Rules<'a, S>,
        before: Option<&'a S::State>,
        after: &'a [Option<Value>],
        budget: u64,
    ) -> Self {
        Sieve { rules, before, after, settled: &[], budget, ran_out: false, found: Found::new() }
    }

    fn offer(&mut self, action: Option<Action>, state: S::State) -> ControlFlow<()> {
        if self.budget == 0 {
            self.ran_out = true;
            return Break(());
        }
        self.budget -= 1;
        if self.fits(&state) {
            self.found.push((action, state));
        }
        if self.is_done() { Break(()) } else { Continue(()) }
    }

    fn fits(&self, state: &S::State) -> bool {
        let Rules { spec, fidelity, .. } = self.rules;
        self.after.iter().enumerate().all(|(variable, expected)| {
            let is_settled = || {
                self.settled.get(variable) == Some(&true)
                    && self.before.is_some_and(|before| spec.surely_unchanged(before, state, variable))
            };
            expected.as_ref().is_none_or(|expected| {
                is_settled() || fidelity.matches(&spec.value(state, variable), expected)
            })
        })
    }

    /// Exact values for all variables leave room for one state only.
    fn is_done(&self) -> bool {
        !self.found.is_empty()
            && self.rules.fidelity == Fidelity::Exact
            && !self.after.is_empty()
            && self.after.iter().all(Option::is_some)
    }

    fn offer_successors(&mut self, before: &S::State, action: Option<&Action>) -> Result<(), SpecError> {
        let query = Query::of(action).ending_in(self.after, self.rules.fidelity);
        self.rules.spec.successors(before, &query, &mut |action, state| self.offer(Some(action), state))
    }
}

impl<S: Spec> Search<'_, S> {
    /// Puts the initial states on `level`: 1 if the first observation is of them, else 0.
    pub(super) fn start(&mut self, level: usize) -> Result<(), SpecError> {
        let Rules { spec, fidelity, .. } = self.rules;
        let after = self.levels[0].expectation.as_ref().map_or(&[][..], |first| &first.values);
        // Half the budget is left for the steps, however many initial states there are.
        let share = self.budget.div_ceil(2);
        let mut sieve = Sieve::new(self.rules, None, after, share);
        spec.initial_states(&Query::default().ending_in(after, fidelity), &mut |state| {
            sieve.offer(None, state)
        })?;
        let Sieve { found, budget, ran_out, .. } = sieve;
        self.budget -= share - budget;
        (self.gave_up, self.gave_up_sound) = (ran_out, ran_out);
        if let Some(((_, first), others)) = found.split_first() {
            for (variable, initial) in self.initial.iter_mut().enumerate() {
                let value = spec.value(first, variable);
                *initial =
                    others.iter().all(|(_, other)| spec.value(other, variable) == value).then_some(value);
            }
        }
        found.into_iter().try_for_each(|(_, state)| self.arrive(None, None, state, 0, level))
    }

    /// Tries the most promising candidate of a level, and says whether there was one.
    pub(super) fn try_next(&mut self, at: usize, sound_only: bool) -> Result<bool, SpecError> {
        let is_open = self.budget > 0 && self.levels[at].is_open(sound_only);
        let Some((candidate, task)) = is_open.then(|| self.levels[at].take_next()).flatten() else {
            return Ok(false);
        };
        let (found, budget, ran_out) = match task {
            Task::Observed => self.observed_steps(at, &candidate.state)?,
            Task::Hidden => self.hidden_steps(&candidate.state)?,
        };
        self.budget = budget;
        self.gave_up |= ran_out;
        self.gave_up_sound |= ran_out && candidate.broken.is_none();
        let target = if task == Task::Observed { at + 1 } else { at };
        for (action, state) in found {
            self.arrive(Some(&candidate), action, state, at, target)?;
        }
        if task == Task::Observed {
            if self.levels[target].arrivals == 0 {
                self.levels[at].note_tried(&candidate);
            }
            if !self.rules.options.hidden.is_empty() {
                self.levels[at].schedule(candidate, Task::Hidden);
            }
        }
        Ok(true)
    }

    fn observed_steps(
        &self,
        at: usize,
        before: &S::State,
    ) -> Result<(Found<S::State>, u64, bool), SpecError> {
        let spec = self.rules.spec;
        let nothing = (Found::new(), self.budget, false);
        let Some(expectation) = &self.levels[at].expectation else { return Ok(nothing) };
        self.require_initial_values(expectation)?;
        let Ok(after) = expectation.values_after(|variable| spec.value(before, variable), &self.initial)
        else {
            return Ok(nothing);
        };
        let mut sieve = Sieve::new(self.rules, Some(before), &after, self.budget);
        if self.rules.options.hidden.is_empty() {
            sieve.settled = &expectation.repeated;
        }
        let action = expectation.action.as_ref();
        if action.is_none_or(|action| spec.has_action(action.name)) {
            sieve.offer_successors(before, action)?;
        }
        if expectation.allows_stuttering() && !sieve.is_done() {
            let _ = sieve.offer(None, before.clone());
        }
        Ok((sieve.found, sieve.budget, sieve.ran_out))
    }

    fn hidden_steps(&self, before: &S::State) -> Result<(Found<S::State>, u64, bool), SpecError> {
        let mut sieve = Sieve::new(self.rules, Some(before), &[], self.budget);
        for &name in &self.rules.options.hidden {
            sieve.offer_successors(before, Some(&Action::new(name, [])))?;
        }
        Ok((sieve.found, sieve.budget, sieve.ran_out))
    }

    fn require_initial_values(&self, expectation: &Expectation) -> Result<(), SpecError> {
        match expectation
            .updates
            .iter()
            .find(|(variable, update)| update.reads_initial() && self.initial[*variable].is_none())
        {
            Some((_, update)) => Err(SpecError::Unsupported(format!(
                "{} goes back to the initial value of {}, and the spec has more than one",
                update.op.name(),
                update.variable
            ))),
            None => Ok(()),
        }
    }

    /// Adds the candidate that a step from level `from` gives, unless level `to` has its like.
    fn arrive(
        &mut self,
        parent: Option<&Candidate<S::State>>,
        action: Option<Action>,
        state: S::State,
        from: usize,
        to: usize,
    ) -> Result<(), SpecError> {
        let Rules { spec, invariants, options, .. } = self.rules;
        let mut broken = parent.and_then(|parent| parent.broken.clone());
        let (level, symmetry) = (&mut self.levels[to], self.symmetry.as_ref());
        let explained = level.explained;
        let key = |state: &S::State| {
            symmetry
                .and_then(|symmetry| symmetry.key(spec, state, explained))
                .unwrap_or_else(|| fingerprint(state))
        };
        let Some(key) = level.vet(&state, broken.is_none(), key) else { return Ok(()) };

        let expectation = self.levels[from].expectation.as_ref();
        if broken.is_none()
            && let Some(violation) = spec.violation(parent.map(|parent| &parent.state), &state, invariants)?
        {
            broken = Some(Rc::new(violation_finding(violation, expectation, action.as_ref(), from != to)));
        }
        let mut actions = parent.map_or_else(Rc::default, |parent| parent.actions.clone());
        if let Some(action) = action.as_ref().filter(|action| !actions.contains(&action.name)) {
            actions = actions.iter().copied().chain([action.name]).collect();
        }
        let explains =
            expectation.filter(|_| from != to).map(|expectation| (expectation.number, expectation.at));
        let step = || Step { action, state: state.clone(), explains };
        let trail = parent.map_or(&Trail::new(), |parent| &parent.trail).then(options.steps_kept, step);
        let hidden_steps = parent.map_or(0, |parent| parent.hidden_steps + usize::from(from == to));
        self.levels[to].admit(Candidate { state, broken, actions, hidden_steps, trail }, key);
        Ok(())
    }
}

fn violation_finding(
    violation: Violation,
    expectation: Option<&Expectation>,
    action: Option<&Action>,
    is_observed: bool,
) -> Finding {
    let Violation { invariant, reason, .. } = violation;
    let when = match (is_observed, action) {
        (true, _) => "",
        (false, Some(_)) => " by a hidden step before this one",
        (false, None) => " in the initial state",
    };
    let mut lines = reason.lines().map(str::to_owned);
    Finding {
        action: action.map(Action::to_string),
        invariant: Some(invariant),
        message: format!("{invariant} is broken{when}: {}", lines.next().unwrap_or_default()),
        details: lines.collect(),
        ..expectation.map_or_else(Finding::default, Expectation::finding)
    }
}
