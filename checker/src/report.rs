//! The answer for one run, whatever kind of input it came from.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use tlatrace_specs::Violation;
use tlatrace_traces::{Name, Position};

/// What checking one run found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub verdict: Verdict,
    /// Where and why, unless the run conforms.
    pub finding: Option<Finding>,
    /// How many states or events were explained.
    pub explained: usize,
    /// The invariants that were checked.
    pub invariants: Vec<Name>,
    /// The properties that were checked, as far as the run decides them.
    pub properties: Vec<Name>,
    /// The actions of the behaviour that explains them.
    pub actions: BTreeSet<Name>,
    /// How often each named difference between an implementation and its spec was excused.
    pub allowances: BTreeMap<String, u64>,
    /// What else the reader should know: what was assumed, and what was not checked.
    pub notes: Vec<String>,
}

impl Report {
    /// A report that so far has only its answer.
    pub fn new(verdict: Verdict, finding: Option<Finding>) -> Report {
        Report {
            verdict,
            finding,
            explained: 0,
            invariants: Vec::new(),
            properties: Vec::new(),
            actions: BTreeSet::new(),
            allowances: BTreeMap::new(),
            notes: Vec::new(),
        }
    }
}

/// Whether a run did what the spec allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// A behaviour of the spec explains all of the input, and the invariants hold on it.
    Conforms,
    /// No behaviour does.
    Diverges,
    /// One does, and breaks an invariant or a property.
    Violates,
    /// There is too little evidence, a feature is unsupported, or the budget ran out.
    Inconclusive,
    /// The input or the spec cannot be read.
    Error,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Conforms => "conforms",
            Verdict::Diverges => "diverges",
            Verdict::Violates => "violates",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Error => "error",
        })
    }
}

/// The first thing that fails, and why.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The number of the state or event, counted from 1.
    pub at: Option<usize>,
    /// Where the input has it.
    pub position: Option<Position>,
    /// The action that it names, or the nearest one.
    pub action: Option<String>,
    /// The invariant or the property that is broken.
    pub invariant: Option<Name>,
    /// The variables on which spec and input disagree.
    pub variables: Vec<Name>,
    /// The reason, in one sentence.
    pub message: String,
    /// The evidence, a line each.
    pub details: Vec<String>,
}

impl Finding {
    /// A finding that so far has only its reason.
    pub fn new(message: impl Into<String>) -> Finding {
        Finding { message: message.into(), ..Finding::default() }
    }

    /// The finding of `violation` at this one's place. `when` goes after "is broken".
    pub(crate) fn of_violation(self, Violation { invariant, reason, .. }: &Violation, when: &str) -> Finding {
        let mut lines = reason.lines().map(str::to_owned);
        Finding {
            invariant: Some(*invariant),
            message: format!("{invariant} is broken{when}: {}", lines.next().unwrap_or_default()),
            details: lines.collect(),
            ..self
        }
    }
}
