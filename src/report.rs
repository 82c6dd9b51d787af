//! The results of `check` and `gate`, in each format.

pub mod diff;
mod github;
pub mod html;
mod json;
mod junit;
pub mod steps;
mod text;

use std::io::Write;

use anyhow::Result;
use tlatrace_checker::Verdict;

use crate::gate::{Coverage, Expect};
use crate::outcome::{Outcome, Status};
use crate::terminal::{self, count};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    /// JUnit XML
    Junit,
    /// GitHub Actions annotations
    Github,
    /// One page that works offline
    Html,
}

/// Everything that a command found.
pub struct Summary {
    pub cases: Vec<Case>,
    /// How many files in folders were of no known format.
    pub skipped: usize,
    /// A gate's sets.
    pub sets: Option<Vec<Coverage>>,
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
    fn reasons(&self) -> Vec<String> {
        self.outcome.explanation().map(str::to_owned).chain(self.surprise()).collect()
    }
}

impl Summary {
    /// Prints the report, and returns the status to exit with.
    pub fn print(&self, format: Format) -> Result<Status> {
        let mut out: Box<dyn Write> = if format == Format::Text {
            Box::new(terminal::stdout())
        } else {
            Box::new(terminal::raw_stdout())
        };
        let written = match format {
            Format::Text => text::write(&mut out, self),
            Format::Json => json::write(&mut out, self),
            Format::Junit => junit::write(&mut out, self),
            Format::Github => github::write(&mut out, self),
            Format::Html => html::write(&mut out, self),
        };
        terminal::unless_closed(written.and_then(|()| out.flush()).map_err(Into::into))?;
        Ok(self.status())
    }

    fn status(&self) -> Status {
        let uncovered = self.coverage().iter().filter_map(Coverage::complaint).map(|_| Status::Failure);
        self.cases.iter().map(Case::status).chain(uncovered).max().unwrap_or(Status::Success)
    }

    fn coverage(&self) -> &[Coverage] {
        self.sets.as_deref().unwrap_or_default()
    }

    /// The closing line, unless the one result says it all.
    fn tally(&self) -> Option<String> {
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
