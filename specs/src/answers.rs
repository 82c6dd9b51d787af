//! What a [`Spec`](crate::Spec) is asked with, and what it answers.

use tlatrace_traces::{Action, Fidelity, Name, Position, Value};

/// What is known of a step. The default asks for every step.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Query<'a> {
    /// The action, to be matched with [`Action::admits`].
    pub action: Option<&'a Action>,
    /// The values after the step, by variable, where known. Empty if none is.
    pub after: &'a [Option<Value>],
    /// How those values are to be compared.
    pub fidelity: Fidelity,
    /// A seed, if one outcome of each random draw will do. Otherwise the steps of all outcomes are wanted.
    pub seed: Option<u64>,
}

impl<'a> Query<'a> {
    /// The steps of `action`, or all of them.
    pub fn of(action: Option<&'a Action>) -> Query<'a> {
        Query { action, ..Query::default() }
    }

    /// Every step, as TLC explores: with one outcome of each random draw.
    pub fn sampling(seed: u64) -> Query<'a> {
        Query { seed: Some(seed), ..Query::default() }
    }

    /// The same steps, known to end in these values.
    pub fn ending_in(self, after: &'a [Option<Value>], fidelity: Fidelity) -> Query<'a> {
        Query { after, fidelity, ..self }
    }

    /// Whether the query asks for the step `name(args)`.
    pub fn admits(&self, name: Name, args: &[Value]) -> bool {
        self.action.is_none_or(|action| action.admits(name, args))
    }
}

/// A behaviour that ends in a loop.
#[derive(Debug)]
pub struct Lasso<'a, State> {
    pub(crate) states: &'a [&'a State],
    pub(crate) returns_to: usize,
}

impl<'a, State> Lasso<'a, State> {
    /// The behaviour whose last state is the one at `returns_to` again, if that is an earlier one.
    pub fn new(states: &'a [&'a State], returns_to: usize) -> Option<Lasso<'a, State>> {
        (returns_to < states.len().saturating_sub(1)).then_some(Lasso { states, returns_to })
    }
}

/// Whether a value, as JSON or a log keeps it, is an element of some set.
pub type Domain<'a> = Box<dyn Fn(&Value) -> bool + 'a>;

/// One order of a run's events that did not show it to conform.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Attempt<'a> {
    /// The actions that are never logged.
    pub hidden: &'a [Name],
    /// By process, how many of its events the order explained.
    pub explained: &'a [usize],
    /// The event after which an invariant was broken, by its process and its place there, and that invariant.
    pub breach: Option<((usize, usize), usize)>,
}

impl<'a> Attempt<'a> {
    /// An order that broke no invariant.
    pub fn new(hidden: &'a [Name], explained: &'a [usize]) -> Attempt<'a> {
        Attempt { hidden, explained, breach: None }
    }
}

/// What holds of every order of a run's events.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reach {
    /// By process, how many of its events an order explains at most.
    pub events: Vec<usize>,
    /// Whether the attempt's breach happens in every order that takes that event.
    pub is_breach_sure: bool,
    /// The invariants that have one truth after all events, in whatever order.
    pub settled: Vec<usize>,
    /// By process and event, whether it has one effect in all orders, and that on nothing that another
    /// process or a hidden step reads or writes.
    pub is_private: Vec<Vec<bool>>,
}

/// The figures of an exploration that a spec can read with `TLCGet`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The levels so far.
    pub diameter: u64,
    /// The distinct states.
    pub distinct: u64,
    /// The states that were computed, repeats included.
    pub generated: u64,
    /// The initial states.
    pub initial: u64,
    /// The states that wait for their successors.
    pub queue: u64,
    /// The time since the start.
    pub seconds: u64,
}

/// A guard that was false.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The action that it guards.
    pub action: Action,
    /// What had to be true: a sentence, or the conjunct's text.
    pub guard: String,
    /// Where the spec's text has it.
    pub source: Option<Position>,
    /// The expressions that made it false, with their values.
    pub values: Vec<(String, Value)>,
    /// How many guards held before it, which ranks the nearest action first.
    pub guards_passed: usize,
    /// Which variables it reads, as a set of bits.
    pub(crate) reads: u64,
}

impl Refusal {
    /// A refusal by the action's first guard, with no source and no values.
    pub fn new(action: Action, guard: impl Into<String>) -> Refusal {
        Refusal { action, guard: guard.into(), source: None, values: Vec::new(), guards_passed: 0, reads: 0 }
    }
}

/// An invariant or a property that is false, or has no value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The invariant or the property.
    pub invariant: Name,
    /// What breaks it, with the values involved.
    pub reason: String,
}

impl Violation {
    /// A violation of `invariant`.
    pub fn new(invariant: Name, reason: impl Into<String>) -> Violation {
        Violation { invariant, reason: reason.into() }
    }
}

/// Why a spec cannot answer. The messages name file and line where there is one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SpecError {
    /// The spec or its model is wrong, or passes a limit: an error.
    #[error("{0}")]
    Invalid(String),
    /// The spec needs something that is not implemented: the verdict is `inconclusive`.
    #[error("{0}")]
    Unsupported(String),
}

impl From<tlatrace_parser::ReadError> for SpecError {
    fn from(error: tlatrace_parser::ReadError) -> SpecError {
        SpecError::Invalid(error.to_string())
    }
}
