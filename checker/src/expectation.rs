//! Observations, put in terms of the spec's variables.

use std::borrow::Cow;

use smallvec::SmallVec;
use tlatrace_traces::mapped::Event;
use tlatrace_traces::{Action, Name, Position, Update, UpdateError, Value};

use crate::Finding;

/// What one observation asks of a step.
#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    /// Its number in the input, from 1.
    pub number: usize,
    pub at: Position,
    pub action: Option<Action>,
    /// The values after the step, by variable; empty for an event.
    pub values: Vec<Option<Value>>,
    /// By variable, whether the observation before gave that same value.
    pub repeated: Vec<bool>,
    /// Whether it is a lasso's step back.
    pub is_return: bool,
    /// An event's updates, each with its variable's place.
    pub updates: Vec<(usize, Update)>,
}

impl Expectation {
    /// What an event of a map asks, but for the parts that it gives.
    pub fn of_event(event: &Event) -> Expectation {
        let (values, repeated, updates) = Default::default();
        let action = Some(event.action.clone());
        Expectation { number: 1, at: event.at, action, values, repeated, is_return: false, updates }
    }

    pub fn is_state(&self) -> bool {
        !self.values.is_empty()
    }

    /// Whether it is of the initial state, not of a step.
    pub fn is_initial(&self) -> bool {
        self.number == 1 && self.is_state()
    }

    /// Whether a step that changes nothing can explain it. A whole state that repeats the last is
    /// such a step whatever its label, as it is for TLC.
    pub fn allows_stuttering(&self) -> bool {
        let repeats = || {
            !self.repeated.is_empty()
                && !self.repeated.contains(&false)
                && self.values.iter().all(Option::is_some)
        };
        self.action.as_ref().is_none_or(Action::is_stuttering) || repeats()
    }

    /// The values that it gives to the variables. An event's depend on those `before`, and a
    /// variable that has none there is left out.
    pub fn values_after(
        &self,
        before: impl Fn(usize) -> Option<Value>,
        initial: &[Option<Value>],
    ) -> Result<Cow<'_, [Option<Value>]>, (Name, UpdateError)> {
        if self.updates.is_empty() {
            return Ok(Cow::Borrowed(&self.values));
        }
        let mut after = vec![None; initial.len()];
        for &(variable, ref update) in &self.updates {
            let Some(current) = after[variable].take().or_else(|| before(variable)) else { continue };
            let updated = update.apply(&current, initial[variable].as_ref());
            after[variable] = Some(updated.map_err(|error| (update.variable, error))?);
        }
        Ok(Cow::Owned(after))
    }

    /// An event's updates of each `chosen` variable that it mentions.
    pub fn updates_of(&self, chosen: impl Fn(usize) -> bool) -> Vec<(usize, Vec<Update>)> {
        let mut groups: Vec<(usize, Vec<Update>)> = Vec::new();
        for (variable, update) in self.updates.iter().filter(|&&(variable, _)| chosen(variable)) {
            match groups.iter_mut().find(|(known, _)| known == variable) {
                Some((_, updates)) => updates.push(update.clone()),
                None => groups.push((*variable, vec![update.clone()])),
            }
        }
        groups
    }

    /// What to ask a spec with these actions for: the named action, every step, or each action
    /// with the arguments that an unnamed one has.
    pub fn readings(&self, actions: &[Name]) -> SmallVec<[Option<Cow<'_, Action>>; 1]> {
        match &self.action {
            Some(action) if action.is_unnamed() => actions
                .iter()
                .map(|&name| Some(Cow::Owned(Action { name, args: action.args.clone() })))
                .collect(),
            Some(action) if action.is_stuttering() => SmallVec::new(),
            action => SmallVec::from_buf([action.as_ref().map(Cow::Borrowed)]),
        }
    }

    pub fn mentions(&self, variable: usize) -> bool {
        self.values.get(variable).is_some_and(Option::is_some)
            || self.updates.iter().any(|&(updated, _)| updated == variable)
    }

    /// A finding that points here.
    pub fn finding(&self) -> Finding {
        let action = self.action.as_ref().map(Action::to_string);
        Finding { at: Some(self.number), position: Some(self.at), action, ..Finding::default() }
    }
}
