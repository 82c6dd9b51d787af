//! The steps that led to a state.

use rpds::List;
use tlatrace_specs::Spec;
use tlatrace_traces::{Action, Name, Observation, Position, Seen, State};

/// A behaviour of a spec, or its last steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Behaviour<State> {
    /// The steps, oldest first.
    pub steps: Vec<Step<State>>,
    /// How many earlier ones were not kept.
    pub skipped: usize,
    /// If it was checked as an endless one, the place of the step that the last repeats: its own, if it stays.
    pub loops_to: Option<usize>,
}

impl<State> Default for Behaviour<State> {
    fn default() -> Behaviour<State> {
        Behaviour { steps: Vec::new(), skipped: 0, loops_to: None }
    }
}

/// One state of a behaviour, and how it came about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step<State> {
    /// The action; none for the initial state and for stuttering.
    pub action: Option<Action>,
    /// The state after it.
    pub state: State,
    /// The number and position of the observation that it explains, unless it was inferred.
    pub explains: Option<(usize, Position)>,
}

impl<State> Behaviour<State> {
    /// Its last `kept` steps.
    pub(crate) fn shortened(mut self, kept: usize) -> Behaviour<State> {
        self.skipped += self.steps.drain(..self.steps.len().saturating_sub(kept)).count();
        self.loops_to = self.loops_to.filter(|_| self.skipped == 0);
        self
    }
}

impl<T> Step<T> {
    /// The step as an observation of every variable, ready to be written.
    pub fn observation<S: Spec<State = T>>(&self, spec: &S) -> Observation {
        let values =
            spec.variables().iter().enumerate().map(|(at, &name)| (name, spec.value(&self.state, at)));
        let at =
            self.explains.map_or_else(|| Position { file: Name::new(spec.name()), line: 1 }, |(_, at)| at);
        Observation { at, action: self.action.clone(), seen: Seen::State(values.collect::<State>()) }
    }
}

/// A candidate's past, newest first. Candidates share what they have in common.
#[derive(Clone)]
pub(crate) struct Trail<State> {
    steps: Option<List<Step<State>>>,
    length: usize,
}

impl<State: Clone> Trail<State> {
    pub fn new() -> Trail<State> {
        Trail { steps: None, length: 0 }
    }

    /// This trail with one more step, holding on to at least the last `kept`.
    pub fn then(&self, kept: usize, step: impl FnOnce() -> Step<State>) -> Trail<State> {
        let steps = (kept > 0).then(|| {
            let mut steps = self.steps.clone().unwrap_or_default();
            if steps.len() / 2 > kept {
                steps = steps.iter().take(kept).cloned().collect();
            }
            steps.push_front(step())
        });
        Trail { steps, length: self.length + 1 }
    }

    pub fn into_behaviour(self, kept: usize) -> Behaviour<State> {
        let mut steps: Vec<_> = self.steps.iter().flatten().take(kept).cloned().collect();
        steps.reverse();
        Behaviour { skipped: self.length - steps.len(), steps, loops_to: None }
    }
}
