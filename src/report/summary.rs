//! Everything that `check` or `gate` found, as every report format needs it.

use std::fmt;

use serde::Deserialize;
use tlatrace_checker::Verdict;

use super::coverage::Coverage;
use super::outcome::{Outcome, Status};
use crate::terminal::count;

/// Everything that a command found.
pub struct Summary {
    pub cases: Vec<Case>,
    /// How many files in folders were of no known format.
    pub skipped: usize,
    /// A gate's sets.
    pub sets: Option<Vec<Coverage>>,
    /// Whether `--verbose` was given.
    pub verbose: bool,
}

/// An outcome, and what a gate expected of it.
pub struct Case {
    pub outcome: Outcome,
    pub expected: Option<Expected>,
}

pub struct Expected {
    pub set: String,
    pub verdict: Expect,
}

/// The verdict that a set's traces must get. `inconclusive` is never enough.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Expect {
    #[default]
    Conforms,
    Diverges,
    Violates,
    /// Either of the last two.
    Fails,
}

impl Expect {
    pub fn is_met_by(self, verdict: Verdict) -> bool {
        matches!(
            (self, verdict),
            (Expect::Conforms, Verdict::Conforms)
                | (Expect::Diverges | Expect::Fails, Verdict::Diverges)
                | (Expect::Violates | Expect::Fails, Verdict::Violates)
        )
    }
}

impl fmt::Display for Expect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Case {
    pub fn status(&self) -> Status {
        match &self.expected {
            Some(expected) if expected.verdict.is_met_by(self.outcome.report.verdict) => Status::Success,
            Some(_) if self.outcome.report.verdict == Verdict::Conforms => Status::Failure,
            _ => self.outcome.status(),
        }
    }

    pub fn passes(&self) -> bool {
        self.status() == Status::Success
    }

    /// What a gate has to say beyond the verdict.
    fn surprise(&self) -> Option<String> {
        let Expected { set, verdict } = self.expected.as_ref().filter(|_| !self.passes())?;
        let advice = if self.outcome.report.verdict == Verdict::Conforms {
            "; if the bug is fixed, expect \"conforms\" from now on"
        } else {
            ""
        };
        Some(format!("the set {set} expects \"{verdict}\"{advice}"))
    }

    /// Why it does not pass, a line each.
    pub fn reasons(&self) -> Vec<String> {
        self.outcome.explanation().map(str::to_owned).chain(self.surprise()).collect()
    }
}

impl Summary {
    pub fn status(&self) -> Status {
        let uncovered = self.coverage().iter().filter_map(Coverage::complaint).map(|_| Status::Failure);
        self.cases.iter().map(Case::status).chain(uncovered).max().unwrap_or(Status::Success)
    }

    pub fn coverage(&self) -> &[Coverage] {
        self.sets.as_deref().unwrap_or_default()
    }

    /// The closing line, unless the one result says it all.
    pub fn tally(&self) -> Option<String> {
        let verdicts =
            [Verdict::Conforms, Verdict::Diverges, Verdict::Violates, Verdict::Inconclusive, Verdict::Error];
        let with = |verdict| self.cases.iter().filter(|case| case.outcome.report.verdict == verdict).count();
        let parts: Vec<_> = verdicts
            .into_iter()
            .filter(|&verdict| with(verdict) > 0)
            .map(|verdict| format!("{verdict} {}", with(verdict)))
            .collect();
        let runs = count(self.cases.len(), "run");
        let totals = match &self.sets {
            Some(_) => {
                let verb = if self.status() == Status::Success { "passes" } else { "fails" };
                Some(format!(
                    "the gate {verb}: {} of {runs} as expected",
                    self.cases.iter().filter(|case| case.passes()).count()
                ))
            }
            None => (self.cases.len() > 1).then(|| format!("{runs}: {}", parts.join(", "))),
        };
        let skipped =
            (self.skipped > 0).then(|| format!("skipped {} of no known format", count(self.skipped, "file")));
        totals.into_iter().chain(skipped).reduce(|totals, skipped| format!("{totals}; {skipped}"))
    }
}
