//! From observations to what they ask of a spec's steps.

use std::collections::VecDeque;

use tlatrace_specs::Spec;
use tlatrace_traces::{Action, Name, Observation, Position, Seen, State, Value, listed, name, no_such};

use crate::expectation::Expectation;
use crate::{CheckError, Finding};

/// The input, read as the search asks for it.
pub(crate) struct Feed<'a, E> {
    variables: &'a [Name],
    spec_name: &'a str,
    parameters: Box<dyn Fn(Name) -> Option<Vec<Name>> + 'a>,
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
        spec: &'a impl Spec,
        source: &'a mut dyn Iterator<Item = Result<Observation, E>>,
    ) -> Feed<'a, E> {
        Feed {
            variables: spec.variables(),
            spec_name: spec.name(),
            parameters: Box::new(|action| spec.parameters(action)),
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
        let mut next = next.transpose().map_err(CheckError::Input)?;
        if let Some(Observation { at, action: Some(action), .. }) = &mut next
            && let Some(record) = action.named_args()
        {
            *action =
                self.in_order(action.name, record).map_err(|message| CheckError::Foreign(*at, message))?;
        }
        Ok(next)
    }

    /// The action with the arguments that `record` has by name.
    fn in_order(&self, action: Name, record: &Value) -> Result<Action, String> {
        // What is no action of the spec diverges, whatever its arguments.
        let Some(parameters) = (self.parameters)(action) else { return Ok(Action::new(action, [])) };
        let mut names =
            record.pairs().into_iter().flatten().map(|(key, _)| key.as_name().unwrap_or(name!("?")));
        if let Some(stranger) = names.find(|name| !parameters.contains(name)) {
            return Err(no_such(&action, "parameter", &stranger, &parameters));
        }
        Ok(Action::with_gaps(action, parameters.iter().map(|&name| record.field(name).cloned())))
    }

    fn take_state(&mut self, state: &State, expectation: &mut Expectation) -> Result<(), CheckError<E>> {
        let values: Vec<_> = self.variables.iter().map(|&variable| state.get(variable).cloned()).collect();
        let known = values.iter().flatten().count();
        if known < state.iter().len()
            && self.foreign.is_none()
            && let Some((name, _)) = state.iter().find(|&(name, _)| self.place(name).is_none())
        {
            if known < values.len() {
                let unknown = no_such(self.spec_name, "variable", &name, self.variables);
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
        CheckError::Foreign(at, no_such(self.spec_name, "variable", &variable, self.variables))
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
        (!self.unobserved.is_empty()).then(|| format!("the trace does not show {}", listed(&self.unobserved)))
    }
}
