//! A run as a program's own logs tell it: the events of each process, with no order among processes.
//!
//! A log is text, and only a spec knows whether `7` is a number or a name. So a value is kept in its
//! plainest reading, and has at most one [other](other_reading).

use crate::{Action, Fidelity, Name, Position, Value};

/// The events of all processes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The processes.
    pub processes: Vec<Process>,
    /// By how many nanoseconds the processes' clocks differ at most, if they are trusted.
    pub skew: Option<i64>,
}

/// Events whose order is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Process {
    /// What reports call it.
    pub name: String,
    /// Its events, in order.
    pub events: Vec<Event>,
}

impl Process {
    /// A process with these events.
    pub fn new(name: impl Into<String>, events: Vec<Event>) -> Process {
        Process { name: name.into(), events }
    }
}

/// One step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The line that tells of it.
    pub at: Position,
    /// The action, with the arguments that the line gives.
    pub action: Action,
    /// What holds after it.
    pub parts: Vec<Part>,
    /// When it was logged, in nanoseconds of the process's own clock.
    pub time: Option<i64>,
}

impl Event {
    /// An event that gives an action and nothing else.
    pub fn new(at: Position, action: Action) -> Event {
        Event { at, action, parts: Vec::new(), time: None }
    }
}

/// The value of a variable, or of a part of it. It says nothing of the other parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// The variable.
    pub variable: Name,
    /// The keys that lead to the part; empty for the whole.
    pub path: Vec<Value>,
    /// Its value.
    pub value: Value,
}

impl Part {
    /// This part of the variable's value `whole`, if it has one.
    pub fn of<'a>(&self, whole: &'a Value) -> Option<&'a Value> {
        self.path.iter().try_fold(whole, |function, key| {
            let by_search = || Some(function.pairs()?.find(|(actual, _)| reads_as(actual, key))?.1);
            function.get(key).or_else(|| function.get(&Value::Model(key.as_name()?))).or_else(by_search)
        })
    }

    /// Whether the variable's value `whole` bears it out.
    pub fn holds_of(&self, whole: &Value) -> bool {
        self.of(whole).is_some_and(|actual| reads_as(actual, &self.value))
    }
}

/// Whether a program may have logged `actual` as `seen`.
pub fn reads_as(actual: &Value, seen: &Value) -> bool {
    // Another reading is a name only if this one is none.
    let is_worth_trying = actual.as_name().is_some() != seen.as_name().is_some();
    Fidelity::Json.matches(actual, seen)
        || is_worth_trying && other_reading(seen).is_some_and(|other| Fidelity::Json.matches(actual, &other))
}

/// What else the text of `seen` can mean: a name for a number, and a number or a Boolean for a
/// string such as `007`, `0x1f` or `true`.
pub fn other_reading(seen: &Value) -> Option<Value> {
    let Some(text) = seen.as_name() else { return Some(Value::string(&seen.to_string())) };
    let truth =
        [false, true].into_iter().find(|&it| text.eq_ignore_ascii_case(if it { "true" } else { "false" }));
    let number = || match text.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => text.strip_suffix(".0").unwrap_or(&text).parse().ok(),
    };
    truth.map(Value::Bool).or_else(|| number().map(Value::Int))
}
