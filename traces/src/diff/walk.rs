//! Visiting and rewriting the values of a trace. A variable's value is handled once for as long
//! as it stays the same.

use crate::value::mix;
use crate::{Action, Ending, Name, Observation, Seen, State, Trace, Value};

/// Where in a trace a value stands.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Variable(Name),
    /// An action, and the place among its arguments.
    Argument(Name, usize),
    /// A key in the path of an update.
    Key,
    /// An argument of an update.
    Operand(Name),
}

impl Slot {
    pub(super) fn digest(self) -> u64 {
        match self {
            Slot::Variable(name) => name.digest(),
            Slot::Argument(name, at) => mix(name.digest(), at as u64),
            Slot::Key => 0,
            Slot::Operand(name) => !name.digest(),
        }
    }
}

pub(super) fn visit(trace: &Trace, mut each: impl FnMut(Slot, &Value)) {
    let mut before: Option<&State> = None;
    for observation in trace.observations.iter().chain(step_back(trace)) {
        if let Some(action) = &observation.action {
            action.args.iter().enumerate().for_each(|(at, arg)| each(Slot::Argument(action.name, at), arg));
        }
        match &observation.seen {
            Seen::State(state) | Seen::Return(state) => {
                let is_new =
                    |&(name, value): &(Name, &Value)| before.and_then(|state| state.get(name)) != Some(value);
                state.iter().filter(is_new).for_each(|(name, value)| each(Slot::Variable(name), value));
                before = Some(state);
            }
            Seen::Updates(updates) => {
                for update in updates {
                    update.path.iter().for_each(|key| each(Slot::Key, key));
                    update.args.iter().for_each(|arg| each(Slot::Operand(update.variable), arg));
                }
            }
        }
    }
}

/// The trace with each value replaced by `new`'s answer.
pub(super) fn rewrite(trace: &Trace, new: impl Fn(Slot, &Value) -> Value) -> Trace {
    let mut rewritten = trace.clone();
    // The last state, as it was and as it has become.
    let mut before = (State::default(), State::default());
    for observation in observations_mut(&mut rewritten) {
        if let Some(Action { name, args }) = &mut observation.action {
            args.iter_mut().enumerate().for_each(|(at, arg)| *arg = new(Slot::Argument(*name, at), arg));
        }
        match &mut observation.seen {
            Seen::State(state) | Seen::Return(state) => {
                let value = |name, old| match before.1.get(name) {
                    Some(known) if before.0.get(name) == Some(old) => known.clone(),
                    _ => new(Slot::Variable(name), old),
                };
                let after: State = state.iter().map(|(name, old)| (name, value(name, old))).collect();
                before = (std::mem::replace(state, after.clone()), after);
            }
            Seen::Updates(updates) => {
                for update in updates {
                    update.path.iter_mut().for_each(|key| *key = new(Slot::Key, key));
                    update.args.iter_mut().for_each(|arg| *arg = new(Slot::Operand(update.variable), arg));
                }
            }
        }
    }
    rewritten
}

/// The trace without these variables, and with each event's updates in the order of their variables.
pub(super) fn without(trace: &Trace, ignored: &[Name]) -> Trace {
    let mut trace = trace.clone();
    for observation in observations_mut(&mut trace) {
        if !ignored.is_empty() {
            *observation = observation.without(ignored);
        }
        if let Seen::Updates(updates) = &mut observation.seen {
            updates.sort_by_key(|update| update.variable);
        }
    }
    trace
}

/// The steps of the trace as events with no updates.
pub(super) fn actions_only(mut trace: Trace) -> Trace {
    let initial = usize::from(trace.observations.first().is_some_and(|first| first.state().is_some()));
    let steps = trace.observations[initial..].iter().chain(step_back(&trace));
    let event = |step: &Observation| Observation { seen: Seen::Updates(Vec::new()), ..step.clone() };
    (trace.observations, trace.ending) = (steps.map(event).collect(), Ending::Finite);
    trace
}

fn step_back(trace: &Trace) -> Option<&Observation> {
    if let Ending::Lasso { step, .. } = &trace.ending { Some(step) } else { None }
}

fn observations_mut(trace: &mut Trace) -> impl Iterator<Item = &mut Observation> {
    let back = if let Ending::Lasso { step, .. } = &mut trace.ending { Some(&mut **step) } else { None };
    trace.observations.iter_mut().chain(back)
}
