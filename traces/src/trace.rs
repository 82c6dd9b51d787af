//! What surrounds a trace's observations: where it came from, what TLC said of it, how it ends.

use std::fmt;

use crate::{Fidelity, Name, NameOrder, Observation, Seen};

/// A whole trace in memory. Checking needs none: it takes observations one at a time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    /// What is known before the first observation.
    pub header: Header,
    /// The states or events.
    pub observations: Vec<Observation>,
    /// What follows the last one.
    pub ending: Ending,
}

/// What is known of a trace before its first observation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The kind of input.
    pub format: Format,
    /// Why TLC printed the trace, if it says.
    pub claim: Option<Claim>,
    /// The keys of the first state's variables, in the order written.
    pub order: NameOrder,
}

impl Header {
    /// A header with no claim and no order.
    pub fn new(format: Format) -> Header {
        Header { format, claim: None, order: NameOrder::default() }
    }
}

/// The kinds of input that hold traces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Any of TLC's forms in TLA+ syntax.
    TlcText,
    /// TLC's `-dumpTrace json`.
    TlcJson,
    /// The Informal Trace Format.
    Itf,
    /// An implementation's NDJSON event log.
    EventLog,
}

impl Format {
    /// What reports call the format.
    pub fn name(self) -> &'static str {
        match self {
            Format::TlcText => "TLC text",
            Format::TlcJson => "TLC JSON",
            Format::Itf => "ITF",
            Format::EventLog => "event log",
        }
    }

    /// How much of a value's type the format keeps.
    pub fn fidelity(self) -> Fidelity {
        match self {
            Format::TlcText => Fidelity::Exact,
            Format::Itf => Fidelity::Itf,
            Format::TlcJson | Format::EventLog => Fidelity::Json,
        }
    }
}

/// What TLC reported along with a trace.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Claim {
    /// The last state breaks this invariant.
    Invariant(Name),
    /// The behaviour breaks a temporal or action property, named if TLC names it.
    Property(Option<Name>),
    /// The last state has no successor.
    Deadlock,
    /// TLC failed to evaluate something after the last state.
    EvaluationError,
}

/// The claim in TLC's words, which the readers know.
impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Claim::Invariant(name) => write!(f, "Invariant {name} is violated."),
            Claim::Property(Some(name)) => write!(f, "Property {name} is violated."),
            Claim::Property(None) => f.write_str("Temporal properties were violated."),
            Claim::Deadlock => f.write_str("Deadlock reached."),
            Claim::EvaluationError => f.write_str("Evaluating an expression failed."),
        }
    }
}

/// How a trace goes on after its last observation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It stops.
    #[default]
    Finite,
    /// It stays in its last state for ever.
    Stuttering,
    /// It steps back to an earlier state and repeats from there.
    Lasso {
        /// The number of that state, counted from 1.
        back_to: usize,
        /// The step back, with that state's values.
        step: Box<Observation>,
    },
}

impl Ending {
    /// A lasso's step back, as the checker takes it after the last observation.
    pub fn step_back(&self) -> Option<Observation> {
        let Ending::Lasso { step, .. } = self else { return None };
        let seen = step.state().cloned().map_or_else(|| step.seen.clone(), Seen::Return);
        Some(Observation { at: step.at, action: step.action.clone(), seen })
    }
}
