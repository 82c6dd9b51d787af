//! Breadth-first search of a spec's states, on all cores, counting them as TLC does.
//!
//! Like TLC it keeps a 64-bit fingerprint of each state, not the state. Each fingerprint points to
//! its parent's, from which the way to a violation is found again.

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use hashbrown::HashMap;
use rayon::prelude::*;
use tlatrace_specs::{Progress, Query, Spec, SpecError, Violation};
use tlatrace_traces::{Action, Name, Value};

use crate::behaviour::{Behaviour, Step};
use crate::demands::Demands;
use crate::{CheckError, fingerprint};

const SHARDS: usize = 64;

/// How far to explore, and what to check on the way.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExploreOptions {
    /// How many levels to visit; the initial states are level 1.
    pub depth: Option<usize>,
    /// The invariants to check; with `None`, the spec's own choice.
    pub invariants: Option<Vec<Name>>,
    /// The properties to check; with `None`, all that the model lists.
    pub properties: Option<Vec<Name>>,
    /// Whether a state with no successor ends the search.
    pub deadlock: bool,
}

/// What an exploration found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration<State> {
    /// How many distinct states lie within the constraints and the depth.
    pub distinct_states: u64,
    /// How many states were computed, repeats included.
    pub generated_states: u64,
    /// How many levels had a new state.
    pub depth: usize,
    /// Whether no state is left beyond them.
    pub complete: bool,
    /// A broken invariant or property, with a shortest behaviour that breaks it. The search ends with its level.
    pub violation: Option<(Violation, Behaviour<State>)>,
    /// A shortest behaviour that has no further step, if one was looked for.
    pub deadlock: Option<Behaviour<State>>,
    /// The properties that have liveness in them. That part was not checked.
    pub undecided: Vec<Name>,
}

/// Explores `spec`, and tells `progress` the figures so far after each level.
pub fn explore<S: Spec>(
    spec: &S,
    options: &ExploreOptions,
    mut progress: impl FnMut(&Exploration<S::State>),
) -> Result<Exploration<S::State>, CheckError> {
    let demands = Demands::new(spec, options.invariants.as_deref(), options.properties.as_deref())
        .map_err(CheckError::Unknown)?;
    let mut total = Exploration {
        distinct_states: 0,
        generated_states: 0,
        depth: 0,
        complete: false,
        violation: None,
        deadlock: None,
        undecided: demands.property_names(spec, |place| spec.has_liveness(place)),
    };
    let explorer = Explorer { spec, demands, parents: (0..SHARDS).map(|_| Mutex::default()).collect() };
    let (start, mut figures, mut levels) = (Instant::now(), Progress::default(), 0);
    let mut frontier: Option<Vec<(u64, S::State)>> = None;
    while !total.complete
        && total.violation.is_none()
        && total.deadlock.is_none()
        && spec.note_progress(&figures).is_continue()
        && options.depth.is_none_or(|depth| levels < depth)
    {
        let level = match frontier.take() {
            None => explorer.visit(Level::default(), None)?,
            Some(frontier) if spec.has_effects() => {
                frontier.into_iter().try_fold(Level::default(), |level, (key, state)| {
                    explorer.visit(level, Some((key, &state)))
                })?
            }
            Some(frontier) => frontier
                .into_par_iter()
                .try_fold(Level::default, |level, (key, state)| explorer.visit(level, Some((key, &state))))
                .try_reduce(Level::default, |a, b| Ok(a.merged(b)))?,
        };
        levels += 1;
        total.distinct_states += level.distinct;
        total.generated_states += level.generated;
        total.depth += usize::from(level.distinct > 0);
        total.complete = level.new.is_empty();
        if let Some(key) = level.dead_end.filter(|_| options.deadlock) {
            total.deadlock = Some(explorer.retrace(key, explorer.parent(key))?);
        } else if let Some(broken) = level.broken {
            total.violation = Some((broken.violation, explorer.retrace(broken.key, broken.parent)?));
        }
        if levels == 1 {
            figures.initial = total.distinct_states;
        }
        (figures.distinct, figures.generated) = (total.distinct_states, total.generated_states);
        (figures.diameter, figures.queue) = (total.depth as u64, level.new.len() as u64);
        figures.seconds = start.elapsed().as_secs();
        frontier = Some(level.new);
        progress(&total);
    }
    Ok(total)
}

struct Explorer<'a, S> {
    spec: &'a S,
    demands: Demands,
    /// From each state's key to its parent's; an initial state is its own parent.
    parents: Vec<Mutex<HashMap<u64, u64>>>,
}

struct Level<State> {
    new: Vec<(u64, State)>,
    /// How many of them differ from all others in more than their past.
    distinct: u64,
    generated: u64,
    broken: Option<Broken>,
    /// The least key of a parent that has no successor.
    dead_end: Option<u64>,
}

struct Broken {
    key: u64,
    parent: Option<u64>,
    violation: Violation,
}

impl<State> Default for Level<State> {
    fn default() -> Level<State> {
        Level { new: Vec::new(), distinct: 0, generated: 0, broken: None, dead_end: None }
    }
}

impl<State> Level<State> {
    fn merged(mut self, mut other: Level<State>) -> Level<State> {
        self.new.append(&mut other.new);
        self.distinct += other.distinct;
        self.generated += other.generated;
        self.note(other.broken);
        self.dead_end = self.dead_end.into_iter().chain(other.dead_end).min();
        self
    }

    /// Keeps the violation with the least key, so that the threads' timing does not pick it.
    fn note(&mut self, broken: Option<Broken>) {
        self.broken = self.broken.take().into_iter().chain(broken).min_by_key(|it| (it.key, it.parent));
    }
}

impl<S: Spec> Explorer<'_, S> {
    /// Adds the successors of `parent` to `level`; with no parent, the initial states.
    fn visit(
        &self,
        mut level: Level<S::State>,
        parent: Option<(u64, &S::State)>,
    ) -> Result<Level<S::State>, SpecError> {
        let ((parent, before), generated) = (parent.unzip(), level.generated);
        self.for_each_step(before, |_, state| {
            level.generated += 1;
            let (key, plain_key) = self.keys(&state)?;
            // As in TLC, a state outside the constraints is checked but neither counted nor left.
            let is_inside = self.spec.within_constraints(before, &state)?;
            let is_new = !is_inside || self.shard(key).try_insert(key, parent.unwrap_or(key)).is_ok();
            // A new step to a known state can still break a property.
            let demands = if is_new { &self.demands.all[..] } else { self.demands.properties() };
            if !demands.is_empty()
                && let Some(violation) = self.spec.violation(before, &state, demands)?
            {
                level.note(Some(Broken { key, parent, violation }));
            }
            if is_new && is_inside {
                level.distinct += u64::from(
                    key == plain_key || self.shard(plain_key).try_insert(plain_key, plain_key).is_ok(),
                );
                level.new.push((key, state));
            }
            Ok(())
        })?;
        if level.generated == generated {
            level.dead_end = level.dead_end.into_iter().chain(parent).min();
        }
        Ok(level)
    }

    fn for_each_step(
        &self,
        before: Option<&S::State>,
        mut visit: impl FnMut(Option<Action>, S::State) -> Result<(), SpecError>,
    ) -> Result<(), SpecError> {
        let mut outcome = Ok(());
        let mut each = |action, state| {
            outcome = visit(action, state);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        match before {
            Some(before) => self
                .spec
                .successors(before, &Query::sampling(0), &mut |action, state| each(Some(action), state))?,
            None => self.spec.initial_states(&Query::sampling(0), &mut |state| each(None, state))?,
        }
        outcome
    }

    /// What the search tells a state by, and what it is counted by: the same, without the properties' past.
    fn keys(&self, state: &S::State) -> Result<(u64, u64), SpecError> {
        let (spec, variables) = (self.spec, 0..self.spec.variables().len());
        let plain = match spec.view(state)? {
            Some(view) => view.fingerprint(),
            None if spec.past(state).is_none() => fingerprint(state),
            None => Value::seq(variables.map(|variable| spec.value(state, variable))).fingerprint(),
        };
        Ok((self.demands.past(spec, state).map_or(plain, |past| fingerprint(&(plain, past))), plain))
    }

    fn shard(&self, key: u64) -> MutexGuard<'_, HashMap<u64, u64>> {
        self.parents[key as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn parent(&self, child: u64) -> Option<u64> {
        self.shard(child).get(&child).copied().filter(|&parent| parent != child)
    }

    /// The behaviour that leads to the state with `key`.
    fn retrace(&self, key: u64, parent: Option<u64>) -> Result<Behaviour<S::State>, SpecError> {
        let ancestors = std::iter::successors(parent, |&child| self.parent(child));
        let keys: Vec<u64> = [key].into_iter().chain(ancestors).collect();
        let mut behaviour = Behaviour::default();
        for &wanted in keys.iter().rev() {
            let (before, mut next) = (behaviour.steps.last().map(|step: &Step<_>| &step.state), None);
            let is_last = behaviour.steps.len() + 1 == keys.len();
            self.for_each_step(before, |action, state| {
                // Of several steps to one view, the last step must be one that is at fault.
                let is_at_fault =
                    || self.spec.violation(before, &state, &self.demands.all).map(|it| it.is_some());
                if (next.is_none() || is_last)
                    && self.keys(&state)?.0 == wanted
                    && (next.is_none() || is_at_fault()?)
                {
                    next = Some(Step { action, state, explains: None });
                }
                Ok(())
            })?;
            let lost = || {
                SpecError::Invalid(
                    "an invariant is broken, but the model's VIEW or SYMMETRY hides the way there".to_owned(),
                )
            };
            behaviour.steps.push(next.ok_or_else(lost)?);
        }
        Ok(behaviour)
    }
}
