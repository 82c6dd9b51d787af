//! Assembles the states of a trace from the text of their variables, whatever the format.
//!
//! A variable whose text is what it was a state ago keeps its value, unparsed and shared.

use tlatrace_traces::{Action, Name, NameOrder, Observation, Position, Seen, State, Value, name};

use super::label;
use crate::value::{self, Builder, json};
use crate::{ReadError, limits};

/// How much parsed text the states that are kept for a lasso may stand for. Keeping the first
/// ones saves reading the file again for each lasso in a file of many short traces.
const KEPT_BYTES: usize = 2 << 20;

/// The notation of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Tla,
    Json,
}

impl Syntax {
    /// Parses `text`, which starts at `at`.
    pub(super) fn parse(self, text: &str, at: Position, builder: &mut Builder) -> Result<Value, ReadError> {
        let parsed = match self {
            Syntax::Tla => value::parse(text, builder),
            Syntax::Json => json::parse(text, builder),
        };
        parsed.map_err(|error| {
            let lines = text.bytes().take(error.offset).filter(|&byte| byte == b'\n').count();
            ReadError::at(Position { line: at.line + lines as u64, ..at }, error)
        })
    }
}

#[derive(Default)]
pub(super) struct States {
    builder: Builder,
    /// In the order in which the first state lists them.
    variables: Vec<Variable>,
    places: hashbrown::HashMap<Name, usize>,
    /// The places of the variables, sorted by name.
    sorted: Vec<usize>,
    /// How many states are finished.
    count: usize,
    current: Current,
    order: NameOrder,
    kept: Vec<State>,
    parsed_bytes: usize,
}

struct Variable {
    name: Name,
    text: String,
    value: Value,
    /// The index of the last state that listed it.
    listed_in: usize,
}

/// What is known of the state being assembled.
#[derive(Default)]
struct Current {
    listed: usize,
    repeats: bool,
    bytes: usize,
    /// What a tool's own variable says of the step.
    action: Option<Action>,
    number: Option<usize>,
}

/// Which variables a state lists.
pub(super) struct Listing {
    pub(super) omitted: Vec<Name>,
    /// Whether it lists one that has not changed.
    pub(super) repeats: bool,
}

impl States {
    pub(super) fn begin_trace(&mut self) {
        let mut builder = std::mem::take(&mut self.builder);
        builder.begin_state();
        builder.outer_keys = Some(Vec::new());
        *self = States { builder, ..States::default() };
    }

    /// How many states are finished.
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The state with this number, if it was kept.
    pub(super) fn kept(&self, number: usize) -> Option<&State> {
        self.kept.get(number.checked_sub(1)?)
    }

    /// The keys of the first state's variables, as written.
    pub(super) fn order(&self) -> NameOrder {
        self.order.clone()
    }

    pub(super) fn has_variable(&self, variable: Name) -> bool {
        self.places.contains_key(&variable)
    }

    /// The text that the variable had last; empty if it has had none.
    pub(super) fn last_text(&self, variable: Name) -> &str {
        self.places.get(&variable).map_or("", |&place| &self.variables[place].text)
    }

    /// Whether this is the trace's one variable.
    pub(super) fn has_only(&self, variable: Name) -> bool {
        self.count > 0 && matches!(&self.variables[..], [only] if only.name == variable)
    }

    /// Whether no variable of the trace has been seen yet.
    pub(super) fn is_blank(&self) -> bool {
        self.variables.is_empty()
    }

    /// Whether the current state has listed every variable of the first.
    pub(super) fn is_complete(&self) -> bool {
        self.current.listed == self.variables.len()
    }

    /// What the current state has listed so far.
    pub(super) fn listing(&self) -> Listing {
        let omitted = self.variables.iter().filter(|variable| variable.listed_in != self.count);
        Listing { omitted: omitted.map(|variable| variable.name).collect(), repeats: self.current.repeats }
    }

    /// Takes the text of a variable of the current state.
    pub(super) fn assign(
        &mut self,
        name: Name,
        text: &str,
        syntax: Syntax,
        at: Position,
    ) -> Result<(), ReadError> {
        let number = self.count + 1;
        self.current.bytes += text.len();
        if self.current.bytes > limits::VALUE_BYTES {
            let limit = limits::in_mebibytes(limits::VALUE_BYTES);
            return Err(ReadError::at(at, format!("state {number} is longer than {limit}")));
        }
        let Some(&place) = self.places.get(&name) else {
            return self.assign_new(name, text, syntax, at);
        };
        let variable = &mut self.variables[place];
        if variable.listed_in == self.count {
            return Err(ReadError::at(at, format!("state {number} gives {name} a second value")));
        }
        if variable.text == text {
            self.current.repeats = true;
        } else {
            variable.value = syntax.parse(text, at, &mut self.builder)?;
            text.clone_into(&mut variable.text);
            self.parsed_bytes += text.len();
        }
        variable.listed_in = self.count;
        self.current.listed += 1;
        Ok(())
    }

    fn assign_new(&mut self, name: Name, text: &str, syntax: Syntax, at: Position) -> Result<(), ReadError> {
        if is_tool_variable(name) {
            return self.note(name, text, syntax, at);
        }
        if self.count > 0 {
            let number = self.count + 1;
            return Err(ReadError::at(
                at,
                format!("state {number} has the variable {name}, which state 1 lacks"),
            ));
        }
        let value = syntax.parse(text, at, &mut self.builder)?;
        self.places.insert(name, self.variables.len());
        self.variables.push(Variable { name, text: text.to_owned(), value, listed_in: 0 });
        self.current.listed += 1;
        Ok(())
    }

    /// Takes what the Toolbox's or Quint's own variable says of the step.
    fn note(&mut self, variable: Name, text: &str, syntax: Syntax, at: Position) -> Result<(), ReadError> {
        if !matches!(&*variable, "_TEAction" | "mbt::actionTaken") {
            return Ok(());
        }
        let value = syntax.parse(text, at, &mut Builder::default())?;
        let name = value.field(name!("name")).unwrap_or(&value).as_name();
        self.current.action = name.and_then(|name| label::action(&name));
        if let Some(&Value::Int(number)) = value.field(name!("position")) {
            self.current.number = usize::try_from(number).ok();
        }
        Ok(())
    }

    /// Ends the current state, which must have listed every variable.
    pub(super) fn finish(&mut self, at: Position, action: Option<Action>) -> Result<Observation, ReadError> {
        match self.variables.iter().find(|variable| variable.listed_in != self.count) {
            Some(variable) => Err(lacks(self.count + 1, variable.name, at)),
            None => self.finish_filled(at, action),
        }
    }

    /// Ends the current state; a variable that it did not list keeps its value.
    pub(super) fn finish_filled(
        &mut self,
        at: Position,
        action: Option<Action>,
    ) -> Result<Observation, ReadError> {
        if self.variables.is_empty() {
            return Err(ReadError::at(at, "state 1 has no variables"));
        }
        let current = std::mem::take(&mut self.current);
        if let Some(number) = current.number {
            self.expect_number(number, at)?;
        }
        if self.count == 0 {
            self.settle_variables();
        }
        let pair = |&place: &usize| (self.variables[place].name, self.variables[place].value.clone());
        let state: State = self.sorted.iter().map(pair).collect();
        self.parsed_bytes += size_of::<Value>() * (self.sorted.len() + self.builder.begin_state());
        if self.parsed_bytes <= KEPT_BYTES {
            self.kept.push(state.clone());
        }
        self.count += 1;
        let action = action.or(current.action).filter(|_| self.count > 1);
        Ok(Observation { at, action, seen: Seen::State(state) })
    }

    /// Fails unless the file gives the current state the number that is due.
    pub(super) fn expect_number(&self, number: usize, at: Position) -> Result<(), ReadError> {
        match self.count {
            count if number == count + 1 => Ok(()),
            0 => Err(ReadError::at(
                at,
                format!("the trace starts at state {number}: its beginning is missing"),
            )),
            count => Err(ReadError::at(at, format!("state {number} follows state {count}"))),
        }
    }

    fn settle_variables(&mut self) {
        self.sorted = (0..self.variables.len()).collect();
        self.sorted.sort_by_key(|&place| self.variables[place].name);
        let mut keys = self.builder.outer_keys.take().unwrap_or_default();
        keys.sort_by_key(|key| !matches!(key, Value::Model(_)));
        self.order = keys.iter().filter_map(Value::as_name).collect();
    }
}

pub(super) fn lacks(number: usize, variable: Name, at: Position) -> ReadError {
    ReadError::at(at, format!("state {number} lacks the variable {variable}"))
}

/// Whether a tool adds this variable to the spec's own.
pub(super) fn is_tool_variable(name: Name) -> bool {
    matches!(&*name, "_TEAction" | "_TEPosition")
        || name.starts_with("mbt::")
        || name.starts_with("__trace_var_")
}
