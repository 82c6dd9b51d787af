//! Breadth-first search of a spec's states, on all cores, counting them as TLC does.
//!
//! Like TLC it keeps a 64-bit fingerprint of each state, not the state. Each fingerprint points to
//! its parent's, from which the way to a violation is found again.

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;
use rayon::prelude::*;
use tlatrace_specs::{Query, Spec, SpecError, Violation};
use tlatrace_traces::{Action, Name};

use crate::behaviour::{Behaviour, Step};
use crate::check::choose_invariants;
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
    /// A broken invariant, with a shortest behaviour that breaks it. The search ends with its level.
    pub violation: Option<(Violation, Behaviour<State>)>,
}

/// Explores `spec`, and tells `progress` the figures so far after each level.
pub fn explore<S: Spec>(
    spec: &S,
    options: &ExploreOptions,
    mut progress: impl FnMut(&Exploration<S::State>),
) -> Result<Exploration<S::State>, CheckError> {
    let invariants = choose_invariants(spec, options.invariants.as_deref()).map_err(CheckError::Unknown)?;
    let explorer = Explorer { spec, invariants, parents: (0..SHARDS).map(|_| Mutex::default()).collect() };
    let mut total =
        Exploration { distinct_states: 0, generated_states: 0, depth: 0, complete: false, violation: None };
    let mut frontier: Option<Vec<(u64, S::State)>> = None;
    while !total.complete
        && total.violation.is_none()
        && options.depth.is_none_or(|depth| total.depth < depth)
    {
        let level = match frontier.take() {
            None => explorer.visit(Level::default(), None)?,
            Some(frontier) => frontier
                .into_par_iter()
                .try_fold(Level::default, |level, (key, state)| explorer.visit(level, Some((key, &state))))
                .try_reduce(Level::default, |a, b| Ok(a.merged(b)))?,
        };
        total.distinct_states += level.new.len() as u64;
        total.generated_states += level.generated;
        total.depth += usize::from(!level.new.is_empty());
        total.complete = level.new.is_empty();
        if let Some(broken) = level.broken {
            total.violation = Some((broken.violation, explorer.retrace(broken.key, broken.parent)?));
        }
        frontier = Some(level.new);
        progress(&total);
    }
    Ok(total)
}

struct Explorer<'a, S> {
    spec: &'a S,
    invariants: Vec<usize>,
    /// From each state's key to its parent's; an initial state is its own parent.
    parents: Vec<Mutex<HashMap<u64, u64>>>,
}

struct Level<State> {
    new: Vec<(u64, State)>,
    generated: u64,
    broken: Option<Broken>,
}

struct Broken {
    key: u64,
    parent: Option<u64>,
    violation: Violation,
}

impl<State> Default for Level<State> {
    fn default() -> Level<State> {
        Level { new: Vec::new(), generated: 0, broken: None }
    }
}

impl<State> Level<State> {
    fn merged(mut self, mut other: Level<State>) -> Level<State> {
        self.new.append(&mut other.new);
        self.generated += other.generated;
        self.note(other.broken);
        self
    }

    /// Keeps the violation with the least key, so that the threads' timing does not pick it.
    fn note(&mut self, broken: Option<Broken>) {
        self.broken = self.broken.take().into_iter().chain(broken).min_by_key(|broken| broken.key);
    }
}

impl<S: Spec> Explorer<'_, S> {
    /// Adds the successors of `parent` to `level`; with no parent, the initial states.
    fn visit(
        &self,
        mut level: Level<S::State>,
        parent: Option<(u64, &S::State)>,
    ) -> Result<Level<S::State>, SpecError> {
        let (parent, before) = parent.unzip();
        self.for_each_step(before, |_, state| {
            level.generated += 1;
            let key = self.key(&state)?;
            // As in TLC, a state outside the constraints is checked but neither counted nor left.
            let is_inside = self.spec.within_constraints(before, &state)?;
            let is_new = !is_inside || self.shard(key).try_insert(key, parent.unwrap_or(key)).is_ok();
            if is_new && let Some(violation) = self.spec.violation(before, &state, &self.invariants)? {
                level.note(Some(Broken { key, parent, violation }));
            }
            if is_new && is_inside {
                level.new.push((key, state));
            }
            Ok(())
        })?;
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
                .successors(before, &Query::default(), &mut |action, state| each(Some(action), state))?,
            None => self.spec.initial_states(&Query::default(), &mut |state| each(None, state))?,
        }
        outcome
    }

    fn key(&self, state: &S::State) -> Result<u64, SpecError> {
        Ok(self.spec.view(state)?.map_or_else(|| fingerprint(state), |view| view.fingerprint()))
    }

    fn shard(&self, key: u64) -> MutexGuard<'_, HashMap<u64, u64>> {
        self.parents[key as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The behaviour that leads to the state with `key`.
    fn retrace(&self, key: u64, parent: Option<u64>) -> Result<Behaviour<S::State>, SpecError> {
        let ancestors = std::iter::successors(parent, |&child| {
            self.shard(child).get(&child).copied().filter(|&parent| parent != child)
        });
        let keys: Vec<u64> = [key].into_iter().chain(ancestors).collect();
        let mut behaviour = Behaviour::default();
        for &wanted in keys.iter().rev() {
            let mut next = None;
            self.for_each_step(behaviour.steps.last().map(|step: &Step<_>| &step.state), |action, state| {
                if next.is_none() && self.key(&state)? == wanted {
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
