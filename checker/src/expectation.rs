//! Observations, put in terms of the spec's variables.

use std::borrow::Cow;
use std::collections::VecDeque;

use smallvec::SmallVec;
use tlatrace_traces::{Action, Name, Observation, Position, Seen, State, Update, UpdateError, Value};

use crate::{CheckError, Finding, explain};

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

/// The input, read as the search asks for it.
pub(crate) struct Feed<'a, E> {
    variables: &'a [Name],
    spec_name: &'a str,
    source: &'a mut dyn Iterator<Item = Result<Observation, E>>,
    ahead: VecDeque<Observation>,
    ended: bool,
    count: usize,
    last_values: Vec<Option<Value>>,
    /// Whether anything so far could have failed.
    constrains: bool,
    /// The first variable of a state that the spec does not have.
    foreign: Option<Finding>,
    /// The variables that the first state leaves out.
    unobserved: Vec<Name>,
}

impl<'a, E> Feed<'a, E> {
    pub fn new(
        variables: &'a [Name],
        spec_name: &'a str,
        source: &'a mut dyn Iterator<Item = Result<Observation, E>>,
    ) -> Feed<'a, E> {
        Feed {
            variables,
            spec_name,
            source,
            ahead: VecDeque::new(),
            ended: false,
            count: 0,
            last_values: Vec::new(),
            constrains: false,
            foreign: None,
            unobserved: Vec::new(),
        }
    }

    pub fn next(&mut self) -> Result<Option<Expectation>, CheckError<E>> {
        let observation = match self.ahead.pop_front() {
            None => self.pull()?,
            buffered => buffered,
        };
        let Some(Observation { at, action, seen }) = observation else { return Ok(None) };
        self.count += 1;
        let mut expectation = Expectation {
            number: self.count,
            at,
            action,
            values: Vec::new(),
            repeated: Vec::new(),
            is_return: matches!(seen, Seen::Return(_)),
            updates: Vec::new(),
        };
        match seen {
            Seen::State(state) | Seen::Return(state) => self.take_state(&state, &mut expectation)?,
            Seen::Updates(updates) => {
                self.last_values.clear();
                for update in updates {
                    expectation.updates.push((
                        self.place(update.variable).ok_or_else(|| self.no_such(update.variable, at))?,
                        update,
                    ));
                }
            }
        }
        self.constrains |=
            expectation.is_state() || !expectation.allows_stuttering() || !expectation.updates.is_empty();
        Ok(Some(expectation))
    }

    fn pull(&mut self) -> Result<Option<Observation>, CheckError<E>> {
        let next = if self.ended { None } else { self.source.next() };
        self.ended = next.is_none();
        next.transpose().map_err(CheckError::Input)
    }

    fn take_state(&mut self, state: &State, expectation: &mut Expectation) -> Result<(), CheckError<E>> {
        let values: Vec<_> = self.variables.iter().map(|&variable| state.get(variable).cloned()).collect();
        let known = values.iter().flatten().count();
        if known < state.iter().len()
            && self.foreign.is_none()
            && let Some((name, _)) = state.iter().find(|&(name, _)| self.place(name).is_none())
        {
            if known < values.len() {
                let unknown = explain::unknown(self.spec_name, "variable", name, self.variables);
                let message =
                    format!("{unknown}\nif TLC printed this trace with an ALIAS, run it again without");
                return Err(CheckError::Foreign(expectation.at, message));
            }
            let message = format!(
                "{} has no variable {name}, so that part of the trace is unexplained; the rest conforms",
                self.spec_name
            );
            self.foreign = Some(Finding { message, variables: vec![name], ..expectation.finding() });
        }
        if known == 0 {
            return Err(CheckError::Foreign(expectation.at, "this state has no variables".to_owned()));
        }
        if self.count == 1 {
            self.unobserved = self
                .variables
                .iter()
                .zip(&values)
                .filter(|(_, value)| value.is_none())
                .map(|(&name, _)| name)
                .collect();
        }
        expectation.repeated =
            values.iter().zip(&self.last_values).map(|(now, before)| now == before).collect();
        self.last_values.clone_from(&values);
        expectation.values = values;
        Ok(())
    }

    fn place(&self, variable: Name) -> Option<usize> {
        self.variables.iter().position(|&name| name == variable)
    }

    fn no_such(&self, variable: Name, at: Position) -> CheckError<E> {
        CheckError::Foreign(at, explain::unknown(self.spec_name, "variable", variable, self.variables))
    }

    /// All that has not been handed out yet, each with its number, unless that is over `limit`.
    pub fn rest(
        &mut self,
        limit: usize,
    ) -> Result<Option<impl Iterator<Item = (usize, &Observation)>>, CheckError<E>> {
        while self.ahead.len() <= limit
            && let Some(observation) = self.pull()?
        {
            self.ahead.push_back(observation);
        }
        Ok(self.ended.then(|| (self.count + 1..).zip(&self.ahead)))
    }

    /// Why a behaviour that fits the input is still no proof of anything.
    pub fn gap_in_evidence(&mut self) -> Option<Finding> {
        let empty = || Finding::new("the input names no action and gives no value, so any spec explains it");
        self.foreign.take().or_else(|| (!self.constrains).then(empty))
    }

    pub fn unobserved_note(&self) -> Option<String> {
        (!self.unobserved.is_empty())
            .then(|| format!("the trace does not show {}", explain::list(&self.unobserved)))
    }
}
