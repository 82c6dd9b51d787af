//! TLC's `CounterExample` value, as `-dumpTrace json` and `-dumpTrace tla` write it.
//!
//! It is a graph: `state` lists pairs of a number and a state, and `action` lists edges, each an
//! action between two such pairs. One pass takes the labels from the edges, and a second streams
//! the states.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashMap;
use tlatrace_traces::{Action, Ending, Format, Header, Observation, Position, Value, name};

use super::cursor::{Cursor, Inside};
use super::format::{FormatReader, Step};
use super::label;
use super::states::{States, Syntax};
use crate::ReadError;
use crate::input::Source;
use crate::pattern::pattern;

pub(super) struct CounterExample {
    cursor: Cursor,
    /// The list of states.
    list: Inside,
    /// Taken when the trace begins.
    header: Option<Header>,
    edges: Edges,
}

#[derive(Default)]
struct Edges {
    /// The action that leads to each state, by the state's number.
    actions: HashMap<usize, Action>,
    /// A hash of each state as the edges give it, which the list of states must agree with.
    hashes: HashMap<usize, u64>,
    hasher: RandomState,
    back: Option<Step>,
}

impl CounterExample {
    pub(super) fn open(source: &Source, syntax: Syntax) -> Result<CounterExample, ReadError> {
        let mut edges = Edges::default();
        let mut first_pass = Cursor::open(&source.without_progress(), syntax)?;
        let mut records = enter(&mut first_pass, syntax)?;
        while seek(&mut first_pass, &mut records, "action")? {
            edges.read(&mut first_pass)?;
        }
        if syntax == Syntax::Json && !first_pass.at_end()? {
            return Err(first_pass.unexpected("the end of the file"));
        }

        let mut cursor = Cursor::open(source, syntax)?;
        let mut records = enter(&mut cursor, syntax)?;
        if !seek(&mut cursor, &mut records, "state")? {
            return Err(cursor.error("the counterexample has no list of states"));
        }
        let format = if syntax == Syntax::Json { Format::TlcJson } else { Format::TlcText };
        Ok(CounterExample { list: cursor.list()?, cursor, header: Some(Header::new(format)), edges })
    }

    fn end(&mut self, count: usize) -> Result<Step, ReadError> {
        match self.edges.hashes.keys().max() {
            _ if count == 0 => Err(self.cursor.error("the trace has no states")),
            Some(&last) if last > count => Err(self
                .cursor
                .error(format!("an action leads to state {last}, but the states end at {count}"))),
            _ => Ok(self.edges.back.take().unwrap_or(Step::End(Ending::Finite))),
        }
    }
}

impl FormatReader for CounterExample {
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        Ok(self.header.take())
    }

    fn next_step(&mut self, states: &mut States) -> Result<Step, ReadError> {
        if !self.cursor.next_item(&mut self.list)? {
            return self.end(states.count());
        }
        let (at, number) = numbered_state(&mut self.cursor, states)?;
        states.expect_number(number, at)?;
        let observation = states.finish(at, self.edges.actions.remove(&number))?;
        self.edges.agree(number, &observation)?;
        Ok(Step::Seen(observation))
    }
}

impl Edges {
    fn read(&mut self, cursor: &mut Cursor) -> Result<(), ReadError> {
        let (mut list, mut states) = (cursor.list()?, States::default());
        while cursor.next_item(&mut list)? {
            let (at, mut edge) = (cursor.position(), cursor.list()?);
            let from = self.end_of_edge(cursor, &mut edge, &mut states)?;
            part(cursor, &mut edge, true)?;
            let action = action(&cursor.value()?);
            let to = self.end_of_edge(cursor, &mut edge, &mut states)?;
            part(cursor, &mut edge, false)?;
            self.add(from, to, action, at)?;
        }
        Ok(())
    }

    fn end_of_edge(
        &mut self,
        cursor: &mut Cursor,
        edge: &mut Inside,
        states: &mut States,
    ) -> Result<usize, ReadError> {
        part(cursor, edge, true)?;
        let (at, number) = numbered_state(cursor, states)?;
        self.agree(number, &states.finish(at, None)?).map(|()| number)
    }

    fn add(&mut self, from: usize, to: usize, action: Option<Action>, at: Position) -> Result<(), ReadError> {
        match to.checked_sub(from) {
            Some(1) => self.actions.extend(action.map(|action| (to, action))),
            // TLC labels stuttering with the action that came before it.
            Some(0) => self.back = Some(Step::End(Ending::Stuttering)),
            None => self.back = Some(Step::Back { to, action, at }),
            Some(_) => {
                return Err(ReadError::at(at, format!("an action leads from state {from} to state {to}")));
            }
        }
        Ok(())
    }

    fn agree(&mut self, number: usize, observation: &Observation) -> Result<(), ReadError> {
        let hash = self.hasher.hash_one(observation.state());
        if *self.hashes.entry(number).or_insert(hash) != hash {
            return Err(ReadError::at(observation.at, format!("the file's copies of state {number} differ")));
        }
        Ok(())
    }
}

/// Enters the outermost record.
fn enter(cursor: &mut Cursor, syntax: Syntax) -> Result<Vec<Inside>, ReadError> {
    match syntax {
        Syntax::Json => cursor.find(pattern!(bytes r"\{"))?,
        Syntax::Tla => cursor.find(pattern!(bytes r"==\s*\["))? && cursor.eat("==")?,
    };
    Ok(vec![cursor.record()?])
}

/// Moves to the next value of `wanted`, at the top or under `counterexample`.
fn seek(cursor: &mut Cursor, records: &mut Vec<Inside>, wanted: &str) -> Result<bool, ReadError> {
    while let Some(record) = records.last_mut() {
        match cursor.next_field(record)?.as_deref() {
            Some(field) if field == wanted => return Ok(true),
            Some("counterexample") if records.len() == 1 => records.push(cursor.record()?),
            Some(_) => cursor.skip_value()?,
            None => drop(records.pop()),
        }
    }
    Ok(false)
}

/// Moves on in a tuple that must go on, or must end.
fn part(cursor: &mut Cursor, tuple: &mut Inside, goes_on: bool) -> Result<(), ReadError> {
    if cursor.next_item(tuple)? == goes_on {
        return Ok(());
    }
    Err(cursor.error("a state or an action of the counterexample has the wrong number of parts"))
}

/// Gives the variables of the next pair to `states`, and returns its place and number.
fn numbered_state(cursor: &mut Cursor, states: &mut States) -> Result<(Position, usize), ReadError> {
    let (at, mut pair) = (cursor.position(), cursor.list()?);
    part(cursor, &mut pair, true)?;
    let number = cursor.natural()?;
    part(cursor, &mut pair, true)?;
    cursor.assign_all(states)?;
    part(cursor, &mut pair, false)?;
    Ok((at, number))
}

/// The record's `parameters` name the arguments, and its `context` has their values.
fn action(record: &Value) -> Option<Action> {
    let mut action = label::action(&record.field(name!("name"))?.as_name()?)?;
    if let (Some(Value::Seq(parameters)), Some(context)) =
        (record.field(name!("parameters")), record.field(name!("context")))
    {
        action.args = parameters.iter().map_while(|parameter| context.get(parameter).cloned()).collect();
    }
    Some(action)
}
