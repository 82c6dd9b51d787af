//! Random behaviours of a spec.

use std::ops::ControlFlow;

use fastrand::Rng;
use hashbrown::HashMap;
use tlatrace_specs::{Query, Spec, SpecError};
use tlatrace_traces::{Action, Name};

use crate::behaviour::Step;

/// How many of a state's successors, or of the initial states, take part in a draw.
const DRAWN_FROM: usize = 100_000;

/// A random behaviour within the spec's constraints, the same for the same seed: first an
/// initial state, then steps until none is possible.
///
/// An action is less likely the more often it has been enabled. Otherwise the faults, which mostly
/// are, would keep a protocol from ever getting to its later phases.
pub fn simulate<S: Spec>(spec: &S, seed: u64) -> impl Iterator<Item = Result<Step<S::State>, SpecError>> {
    let mut walk = Walk { spec, rng: Rng::with_seed(seed), offered: HashMap::new() };
    let first = walk.step_from(None).transpose();
    std::iter::successors(first, move |last| walk.step_from(Some(&last.as_ref().ok()?.state)).transpose())
}

struct Walk<'a, S> {
    spec: &'a S,
    rng: Rng,
    offered: HashMap<Option<Name>, f64>,
}

impl<S: Spec> Walk<'_, S> {
    fn step_from(&mut self, before: Option<&S::State>) -> Result<Option<Step<S::State>>, SpecError> {
        let mut steps = Vec::new();
        let mut add = |action, state| {
            steps.push(Step { action, state, explains: None });
            if steps.len() < DRAWN_FROM { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        match before {
            Some(before) => self
                .spec
                .successors(before, &Query::default(), &mut |action, state| add(Some(action), state))?,
            None => self.spec.initial_states(&Query::default(), &mut |state| add(None, state))?,
        }
        while !steps.is_empty() {
            let step = steps.swap_remove(self.draw(&steps));
            if self.spec.within_constraints(before, &step.state)? {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    /// Draws an action by its weight, and then one of its steps.
    fn draw(&mut self, steps: &[Step<S::State>]) -> usize {
        let mut names: Vec<Option<Name>> = steps.iter().map(name_of).collect();
        names.sort_unstable();
        names.dedup();
        let weigh = |name: &Option<Name>| {
            let times = self.offered.entry(*name).or_default();
            *times += 1.0;
            1.0 / (*times * *times)
        };
        let weights: Vec<f64> = names.iter().map(weigh).collect();
        let mut left = self.rng.f64() * weights.iter().sum::<f64>();
        let drawn = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        let name = names[drawn.unwrap_or(0)];
        let places: Vec<usize> = (0..steps.len()).filter(|&at| name_of(&steps[at]) == name).collect();
        places[self.rng.u32(..places.len() as u32) as usize]
    }
}

fn name_of<State>(step: &Step<State>) -> Option<Name> {
    step.action.as_ref().map(|action: &Action| action.name)
}
