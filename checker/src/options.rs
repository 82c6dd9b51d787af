//! How to check a run.

use tlatrace_specs::Spec;
use tlatrace_traces::Name;

use crate::demands::Demands;

/// How to check a run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The invariants to check; with `None`, the spec's own choice.
    pub invariants: Option<Vec<Name>>,
    /// The properties to check; with `None`, all that the model lists.
    pub properties: Option<Vec<Name>>,
    /// Actions that are never logged, any number of which may come between two observations.
    pub hidden: Vec<Name>,
    /// How many states the search may keep at a stretch; one that it tries and drops counts an
    /// eighth. Each observation gives back a hundred.
    pub budget: u64,
    /// How many of the last steps to return as [`Checked::behaviour`].
    pub steps_kept: usize,
    /// Whether the run is still going on. No observation is then asked for before it is needed, and
    /// the check ends at the first violation.
    pub is_live: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            invariants: None,
            properties: None,
            hidden: Vec::new(),
            budget: 1_000_000,
            steps_kept: 0,
            is_live: false,
        }
    }
}

impl Options {
    pub(crate) fn demands<S: Spec>(&self, spec: &S) -> Result<Demands, String> {
        Demands::new(spec, self.invariants.as_deref(), self.properties.as_deref())
    }
}
