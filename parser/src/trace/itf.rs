//! The Informal Trace Format of Apalache and Quint: one JSON document a trace.
//!
//! ITF has no place for actions or for TLC's claim. This project's writer puts them under
//! `#meta`, where other tools ignore them.

use tlatrace_traces::{Action, Ending, Format, Header, Name, Position, Value};

use super::cursor::{Cursor, Inside};
use super::format::{FormatReader, Step, converted_from};
use super::states::{States, Syntax, is_tool_variable};
use super::{label, tlc};
use crate::ReadError;
use crate::input::Source;
use crate::pattern::pattern;

pub(super) struct Itf {
    cursor: Cursor,
    /// The document and its list of states, during a trace.
    inside: Option<(Inside, Inside)>,
    facts: Facts,
}

/// What a document says outside its states.
struct Facts {
    header: Header,
    variables: Vec<Name>,
    /// Constants, which a state may list beside the variables.
    parameters: Vec<Name>,
    /// The index of the state that follows the last.
    loop_start: Option<(usize, Position)>,
    /// The action of that step.
    loop_action: Option<Action>,
}

impl Default for Facts {
    fn default() -> Facts {
        let header = Header::new(Format::Itf);
        Facts { header, variables: Vec::new(), parameters: Vec::new(), loop_start: None, loop_action: None }
    }
}

impl FormatReader for Itf {
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        if self.cursor.at_end()? {
            return Ok(None);
        }
        self.facts = Facts::default();
        let mut document = self.cursor.record()?;
        if !self.read_to_states(&mut document)? {
            return Err(self.cursor.error("the ITF document has no `states`"));
        }
        self.inside = Some((document, self.cursor.list()?));
        Ok(Some(self.facts.header.clone()))
    }

    fn next_step(&mut self, states: &mut States) -> Result<Step, ReadError> {
        let Some((mut document, mut list)) = self.inside.take() else {
            return Ok(Step::End(Ending::Finite));
        };
        if self.cursor.next_item(&mut list)? {
            self.inside = Some((document, list));
            return self.state(states);
        }
        if self.read_to_states(&mut document)? {
            return Err(self.cursor.error("the ITF document has `states` twice"));
        }
        self.end(states)
    }
}

impl Itf {
    pub(super) fn open(source: &Source) -> Result<Itf, ReadError> {
        let mut cursor = Cursor::open(source, Syntax::Json)?;
        cursor.find(pattern!(bytes r"\{"))?;
        Ok(Itf { cursor, inside: None, facts: Facts::default() })
    }

    /// Reads fields up to `states` and returns true, or to the document's end.
    fn read_to_states(&mut self, document: &mut Inside) -> Result<bool, ReadError> {
        while let Some(field) = self.cursor.next_field(document)? {
            match &*field {
                "states" => return Ok(true),
                "#meta" => self.document_meta()?,
                "vars" => self.facts.variables = self.names()?,
                "params" => self.facts.parameters = self.names()?,
                "loop" if !self.cursor.eat("null")? => {
                    self.facts.loop_start = Some((self.cursor.natural()?, self.cursor.position()));
                }
                _ => self.cursor.skip_value()?,
            }
        }
        Ok(false)
    }

    fn document_meta(&mut self) -> Result<(), ReadError> {
        let mut meta = self.cursor.record()?;
        while let Some(field) = self.cursor.next_field(&mut meta)? {
            match &*field {
                "claim" => self.facts.header.claim = self.text()?.and_then(|text| tlc::claim(&text)),
                "names-in-order" => self.facts.header.order = self.names()?.into_iter().collect(),
                "converted-from" => {
                    let format = self.text()?.and_then(|name| converted_from(&name));
                    self.facts.header.format = format.unwrap_or(Format::Itf);
                }
                _ => self.cursor.skip_value()?,
            }
        }
        Ok(())
    }

    fn state(&mut self, states: &mut States) -> Result<Step, ReadError> {
        let (at, mut state, mut action) = (self.cursor.position(), self.cursor.record()?, None);
        while let Some(field) = self.cursor.next_field(&mut state)? {
            match &*field {
                "#meta" => [action, self.facts.loop_action] = self.state_meta()?,
                _ if self.facts.parameters.contains(&field) => self.cursor.skip_value()?,
                _ => self.cursor.assign(field, states)?,
            }
        }
        states.finish(at, action).map(Step::Seen)
    }

    /// The action that leads to the state, and the one that leads from it back into the loop.
    fn state_meta(&mut self) -> Result<[Option<Action>; 2], ReadError> {
        let (mut meta, mut actions, mut arguments) = (self.cursor.record()?, [None, None], [None, None]);
        while let Some(field) = self.cursor.next_field(&mut meta)? {
            let (which, field) = field.strip_prefix("loop-").map_or((0, &*field), |field| (1, field));
            match field {
                "action" => actions[which] = self.text()?.and_then(|text| label::action(&text)),
                "args" => arguments[which] = Some(self.cursor.value()?),
                _ => self.cursor.skip_value()?,
            }
        }
        for pair in actions.iter_mut().zip(arguments) {
            if let (Some(action), Some(Value::Seq(arguments))) = pair {
                action.args = arguments.iter().cloned().collect();
            }
        }
        Ok(actions)
    }

    fn end(&mut self, states: &States) -> Result<Step, ReadError> {
        if states.count() == 0 {
            return Err(self.cursor.error("the trace has no states"));
        }
        let is_missing = |&&name: &&Name| !states.has_variable(name) && !is_tool_variable(name);
        if let Some(name) = self.facts.variables.iter().find(is_missing) {
            return Err(self.cursor.error(format!("`vars` lists {name}, which the states lack")));
        }
        Ok(match (self.facts.loop_start, self.facts.loop_action.take()) {
            (None, _) => Step::End(Ending::Finite),
            (Some((index, _)), None) if index + 1 == states.count() => Step::End(Ending::Stuttering),
            (Some((index, at)), action) => Step::Back { to: index + 1, action, at },
        })
    }

    /// The next value, if it is a string. Other tools may use the same key for something else.
    fn text(&mut self) -> Result<Option<Name>, ReadError> {
        if self.cursor.sees(pattern!(bytes "^\""))? {
            return Ok(self.cursor.value()?.as_name());
        }
        self.cursor.skip_value().map(|()| None)
    }

    fn names(&mut self) -> Result<Vec<Name>, ReadError> {
        let names = match self.cursor.value()? {
            Value::Seq(names) => names.iter().map(Value::as_name).collect(),
            other => (other == Value::nil()).then(Vec::new),
        };
        names.ok_or_else(|| self.cursor.error("expected a list of names"))
    }
}
