//! Random behaviours of a spec.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use fastrand::Rng;
use tlatrace_specs::{Progress, Query, Spec, SpecError};
use tlatrace_traces::Name;

use crate::behaviour::Step;

/// How many of a state's successors, or of the initial states, take part in a draw.
const DRAWN_FROM: usize = 100_000;
/// How many steps the actions keep their weights for.
const SEASON: usize = 250;
/// A weight is a power of two below this one.
const WEIGHT_BITS: u32 = 10;
/// What the weight of a step that the spec calls a fault is multiplied by.
const FAULT_FACTOR: f64 = 1.0 / 1024.0;

/// A random behaviour within the spec's constraints, the same for the same seed: first an
/// initial state, then steps until none is possible.
///
/// Actions have very unequal weights, which are drawn anew every so often. With equal ones,
/// actions that are always enabled would keep a protocol from ever reaching its later phases.
pub fn simulate<S: Spec>(spec: &S, seed: u64) -> impl Iterator<Item = Result<Step<S::State>, SpecError>> {
    let mut walk = Walk { spec, rng: Rng::with_seed(seed), weights: BTreeMap::new(), length: 0 };
    let first = walk.step_from(None).transpose();
    std::iter::successors(first, move |last| walk.step_from(Some(&last.as_ref().ok()?.state)).transpose())
}

struct Walk<'a, S> {
    spec: &'a S,
    rng: Rng,
    weights: BTreeMap<Option<Name>, u64>,
    length: usize,
}

impl<S: Spec> Walk<'_, S> {
    fn step_from(&mut self, before: Option<&S::State>) -> Result<Option<Step<S::State>>, SpecError> {
        self.length += 1;
        if self.length.is_multiple_of(SEASON) {
            self.weights.clear();
        }
        let mut progress = Progress::default();
        progress.diameter = self.length as u64 - 1;
        if self.spec.note_progress(&progress).is_break() {
            return Ok(None);
        }
        let (query, mut steps) = (Query::sampling(self.rng.clone().u64(..)), Vec::new());
        let mut add = |action, state| {
            steps.push(Step { action, state, explains: None });
            if steps.len() < DRAWN_FROM { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        match before {
            Some(before) => {
                self.spec.successors(before, &query, &mut |action, state| add(Some(action), state))?
            }
            None => self.spec.initial_states(&query, &mut |state| add(None, state))?,
        }
        // Each step runs a race at its action's speed, which orders them all by one draw each.
        let mut race: Vec<_> = steps.into_iter().map(|step| (self.finishing_time(&step), step)).collect();
        race.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, step) in race {
            if self.spec.within_constraints(before, &step.state)? {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    fn finishing_time(&mut self, step: &Step<S::State>) -> f64 {
        let name = step.action.as_ref().map(|action| action.name);
        let weight = *self.weights.entry(name).or_insert_with(|| 1 << self.rng.u32(..WEIGHT_BITS));
        let factor = if name.is_some_and(|name| self.spec.is_fault(name)) { FAULT_FACTOR } else { 1.0 };
        self.rng.f64() / (weight as f64 * factor)
    }
}
