//! One step of a run, as far as the input shows it.

use std::fmt;

use smallvec::SmallVec;

use crate::{Fidelity, Name, Update, Value, name};

/// What the input says about one step, or about the initial state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Observation {
    /// Where the input says it.
    pub at: Position,
    /// The action that was taken, if the input names one.
    pub action: Option<Action>,
    /// What it says about the variables.
    pub seen: Seen,
}

/// What an observation says about the variables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Seen {
    /// Their values. The first such observation of a trace is its initial state.
    State(State),
    /// The values of the earlier state that a lasso steps back to. Under a `VIEW` or `SYMMETRY`, the
    /// step need only lead to a state that TLC does not tell from it.
    Return(State),
    /// How a step changed some of them, in order; the others may have changed in any way.
    Updates(Vec<Update>),
}

impl Observation {
    /// The state, if the observation is of one.
    pub fn state(&self) -> Option<&State> {
        match &self.seen {
            Seen::State(state) | Seen::Return(state) => Some(state),
            Seen::Updates(_) => None,
        }
    }

    /// The same observation, with nothing said of these variables.
    pub fn without(&self, variables: &[Name]) -> Observation {
        let mut observation = self.clone();
        observation.ignore(variables);
        observation
    }

    /// Drops what it says of these variables.
    pub fn ignore(&mut self, variables: &[Name]) {
        match &mut self.seen {
            Seen::State(state) | Seen::Return(state) => state.retain(|name| !variables.contains(&name)),
            Seen::Updates(updates) => updates.retain(|update| !variables.contains(&update.variable)),
        }
    }

    /// Calls `visit` on every string and model value that the observation mentions.
    pub fn for_each_atom(&self, visit: &mut impl FnMut(&Value)) {
        let mut each = |value: &Value| value.for_each_atom(visit);
        self.action.iter().flat_map(|action| &action.args).for_each(&mut each);
        match &self.seen {
            Seen::State(state) | Seen::Return(state) => state.iter().for_each(|(_, value)| each(value)),
            Seen::Updates(updates) => {
                updates.iter().flat_map(|update| update.path.iter().chain(&update.args)).for_each(each)
            }
        }
    }
}

/// A line of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    /// The file, as the user named it.
    pub file: Name,
    /// The line, counted from 1.
    pub line: u64,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// An action of a spec with its arguments. In an observation, arguments may be missing from the end.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Action {
    /// The operator's name.
    pub name: Name,
    /// Its arguments, in order.
    pub args: SmallVec<[Value; 2]>,
}

impl Action {
    /// The action `name(args)`.
    pub fn new(name: impl Into<Name>, args: impl IntoIterator<Item = Value>) -> Action {
        Action { name: name.into(), args: args.into_iter().collect() }
    }

    /// What an event says that has arguments and no name: some action took them.
    pub fn unnamed(args: impl IntoIterator<Item = Value>) -> Action {
        Action::new(name!(""), args)
    }

    /// Whether this is [`Action::unnamed`].
    pub fn is_unnamed(&self) -> bool {
        self.name.is_empty()
    }

    /// The step that changes nothing, which every spec allows.
    pub fn stuttering() -> Action {
        Action::new(name!("Stuttering"), [])
    }

    /// Whether this is [`Action::stuttering`].
    pub fn is_stuttering(&self) -> bool {
        self.name == name!("Stuttering")
    }

    /// What stands for an argument that an input leaves out before one that it gives.
    pub fn unknown() -> Value {
        Value::Model(name!("_"))
    }

    /// Whether `argument` is [`Action::unknown`].
    #[inline]
    pub fn is_unknown(argument: &Value) -> bool {
        matches!(argument, Value::Model(name) if *name == name!("_"))
    }

    /// The action with the arguments that are known, by position.
    pub fn with_gaps(name: Name, args: impl IntoIterator<Item = Option<Value>>) -> Action {
        let mut action = Action::new(name, args.into_iter().map(|arg| arg.unwrap_or_else(Action::unknown)));
        while action.args.last().is_some_and(Action::is_unknown) {
            action.args.pop();
        }
        action
    }

    /// The action whose arguments are the fields of `record`, each under its parameter's name.
    /// Only a spec can put them in order.
    pub fn by_name(name: Name, record: Value) -> Action {
        Action::new(name, [Value::Model(name!("by name")), record])
    }

    /// The record that [`Action::by_name`] was given.
    #[inline]
    pub fn named_args(&self) -> Option<&Value> {
        match &*self.args {
            [Value::Model(mark), record] if *mark == name!("by name") => Some(record),
            _ => None,
        }
    }

    /// Whether this observed action can be `name(args)`.
    pub fn admits(&self, name: Name, args: &[Value]) -> bool {
        self.name == name
            && self.args.len() <= args.len()
            && args
                .iter()
                .zip(&self.args)
                .all(|(actual, seen)| Fidelity::Json.matches(actual, seen) || Action::is_unknown(seen))
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_unnamed() { "?" } else { &self.name })?;
        if let Some(pairs) = self.named_args().and_then(Value::pairs) {
            let pair =
                |(key, value): (Value, _)| format!("{} = {value}", key.as_name().unwrap_or(name!("?")));
            return write!(f, "({})", pairs.map(pair).collect::<Vec<_>>().join(", "));
        }
        for (at, arg) in self.args.iter().enumerate() {
            write!(f, "{}{arg}", if at == 0 { "(" } else { ", " })?;
        }
        f.write_str(if self.args.is_empty() { "" } else { ")" })
    }
}

/// Variables with their values, sorted by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State(Vec<(Name, Value)>);

impl State {
    /// The value of `variable`.
    pub fn get(&self, variable: Name) -> Option<&Value> {
        self.0.binary_search_by_key(&variable, |(name, _)| *name).ok().map(|at| &self.0[at].1)
    }

    /// The variables and their values, sorted by name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Name, &Value)> {
        self.0.iter().map(|(name, value)| (*name, value))
    }

    /// Drops the variables for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(Name) -> bool) {
        self.0.retain(|(name, _)| keep(*name));
    }
}

impl FromIterator<(Name, Value)> for State {
    /// Of two values for one variable, the first wins.
    fn from_iter<I: IntoIterator<Item = (Name, Value)>>(pairs: I) -> State {
        let mut pairs: Vec<_> = pairs.into_iter().collect();
        pairs.sort_by_key(|(name, _)| *name);
        pairs.dedup_by_key(|(name, _)| *name);
        State(pairs)
    }
}
