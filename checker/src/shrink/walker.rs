//! The steps that a shorter behaviour may take, and the count of the work.

use std::ops::ControlFlow;

use tlatrace_specs::{Query, Spec};
use tlatrace_traces::{Action, Name};

use crate::behaviour::Step;

/// What a step comes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The first invariant that it breaks is the one wanted.
    Goal,
    Sound,
    /// It breaks another, leaves the constraints, or cannot be evaluated.
    DeadEnd,
}

pub struct Walker<'a, S> {
    pub spec: &'a S,
    chosen: Vec<usize>,
    goal: Name,
    /// Whether the original keeps within the model's constraints, so that the result must too.
    is_bounded: bool,
    /// How many more states may be computed.
    pub left: u64,
    /// Whether steps were missed since the last allowance, for want of it or on an error.
    pub has_missed: bool,
}

impl<'a, S: Spec> Walker<'a, S> {
    pub fn new(spec: &'a S, chosen: Vec<usize>, goal: Name) -> Walker<'a, S> {
        Walker { spec, chosen, goal, is_bounded: true, left: 0, has_missed: false }
    }

    pub fn allow(&mut self, states: u64) {
        (self.left, self.has_missed) = (states, false);
    }

    /// The steps of `action`, or of any, that change `before`. Without one, the initial states.
    pub fn steps(&mut self, before: Option<&S::State>, action: Option<&Action>) -> Vec<Step<S::State>> {
        let (mut steps, mut cost, left) = (Vec::new(), 0, self.left);
        let mut add = |action, state| {
            if before != Some(&state) {
                steps.push(Step { action, state, explains: None });
            }
            cost += 1;
            if cost < left { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let query = Query::of(action);
        // An error off the original's way is the spec's, and no reason to give up the others.
        let found = match before {
            Some(before) => {
                self.spec.successors(before, &query, &mut |action, state| add(Some(action), state))
            }
            None => self.spec.initial_states(&query, &mut |state| add(None, state)),
        };
        self.left = left.saturating_sub(cost.max(1));
        self.has_missed |= found.is_err() || self.left == 0;
        steps
    }

    pub fn judge(&mut self, before: Option<&S::State>, state: &S::State) -> Outcome {
        let outcome = self.spec.violation(before, state, &self.chosen).and_then(|broken| {
            Ok(match broken {
                Some(broken) if broken.invariant == self.goal => Outcome::Goal,
                None if !self.is_bounded || self.spec.within_constraints(before, state)? => Outcome::Sound,
                _ => Outcome::DeadEnd,
            })
        });
        self.has_missed |= outcome.is_err();
        outcome.unwrap_or(Outcome::DeadEnd)
    }

    /// Judges a step of the original, which lifts the constraints if it goes beyond them.
    pub fn judge_original(&mut self, before: Option<&S::State>, state: &S::State) -> Outcome {
        match self.judge(before, state) {
            Outcome::DeadEnd if self.is_bounded => {
                self.is_bounded = false;
                self.judge(before, state)
            }
            outcome => outcome,
        }
    }
}
