//! The result for one run, as every report format needs it.

use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use tlatrace_checker::{CheckError, Finding, Report, Verdict};
use tlatrace_parser::ReadError;
use tlatrace_specs::SpecError;
use tlatrace_traces::{Name, Position};

use super::ensemble::{Health, Story};
use super::timeline::Timeline;
use crate::terminal::count;

/// How the process ends. Of several, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    Inconclusive,
    Failure,
    Error,
}

impl Status {
    pub fn style(self) -> Style {
        let colour = match self {
            Status::Success => AnsiColor::Green,
            Status::Inconclusive => AnsiColor::Yellow,
            Status::Failure | Status::Error => AnsiColor::Red,
        };
        colour.on_default().bold()
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Status {
        match verdict {
            Verdict::Conforms => Status::Success,
            Verdict::Diverges | Verdict::Violates => Status::Failure,
            Verdict::Inconclusive => Status::Inconclusive,
            Verdict::Error => Status::Error,
        }
    }
}

impl From<Health> for Status {
    fn from(health: Health) -> Status {
        match health {
            Health::Good => Status::Success,
            Health::Unsure => Status::Inconclusive,
            Health::Bad => Status::Failure,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        ExitCode::from(match status {
            Status::Success => 0,
            Status::Failure => 1,
            Status::Error => 2,
            Status::Inconclusive => 3,
        })
    }
}

/// What checking one run came to.
pub struct Outcome {
    /// The file or folder.
    pub input: String,
    /// Which of the file's traces it is, from 1, if it has several.
    pub trace: Option<usize>,
    pub spec: Option<String>,
    pub report: Report,
    /// What the run is made of, `state` or `event`, and how many of them it has.
    pub unit: &'static str,
    pub length: usize,
    /// The spec's actions, against which coverage is told.
    pub spec_actions: Vec<Name>,
    /// A summary of the run, such as an ensemble's epochs.
    pub table: Option<Table>,
    /// Further keys for the JSON report.
    pub extra: serde_json::Map<String, serde_json::Value>,
    /// The steps, if the report draws them.
    pub timeline: Option<Timeline>,
    /// What happened, if the run is an ensemble's.
    pub story: Option<Story>,
}

pub struct Table {
    pub columns: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

impl Outcome {
    pub fn new(input: String, report: Report) -> Outcome {
        Outcome {
            input,
            trace: None,
            spec: None,
            report,
            unit: "event",
            length: 0,
            spec_actions: Vec::new(),
            table: None,
            extra: serde_json::Map::new(),
            timeline: None,
            story: None,
        }
    }

    /// The outcome of an input that could not be checked.
    pub fn of_error(input: String, error: &anyhow::Error) -> Outcome {
        let checking = error.downcast_ref::<CheckError<ReadError>>();
        let unreadable = match checking {
            Some(CheckError::Input(unreadable)) => Some(unreadable),
            _ => error.downcast_ref::<ReadError>(),
        };
        let mut finding = Finding::new(format!("{error:#}"));
        finding.position = match checking {
            Some(&CheckError::Foreign(at, _)) => Some(at),
            _ => unreadable.and_then(|error| Some(Position { file: error.file, line: error.line? })),
        };
        let is_unsupported = matches!(error.downcast_ref(), Some(SpecError::Unsupported(_)));
        Outcome::new(
            input,
            Report::new(if is_unsupported { Verdict::Inconclusive } else { Verdict::Error }, Some(finding)),
        )
    }

    pub fn status(&self) -> Status {
        self.report.verdict.into()
    }

    /// `run.out`, or `run.out, trace 2`.
    pub fn title(&self) -> String {
        self.trace.map_or_else(|| self.input.clone(), |trace| format!("{}, trace {trace}", self.input))
    }

    /// What follows the verdict: `run.out, state 116 of 118, FollowerProcessCOMMIT(s2, s1)`.
    pub fn headline(&self) -> String {
        let mut parts = vec![self.title()];
        match &self.report.finding {
            Some(finding) => {
                let at = finding.at.filter(|_| self.length > 0);
                parts.extend(at.map(|at| match at <= self.length {
                    true => format!("{} {at} of {}", self.unit, self.length),
                    false => format!("the step back from {} {}", self.unit, self.length),
                }));
                parts.extend(finding.action.clone());
            }
            None => {
                let spec = self.spec.as_deref().unwrap_or("the spec");
                parts.push(format!("{} of {spec}", count(self.length, self.unit)));
                let properties = match self.report.properties.len() {
                    0 => String::new(),
                    1 => " and 1 property".to_owned(),
                    many => format!(" and {many} properties"),
                };
                parts.push(format!(
                    "{}{properties} checked",
                    count(self.report.invariants.len(), "invariant")
                ));
            }
        }
        parts.join(", ")
    }

    /// The finding's reason and evidence, a line each.
    pub fn explanation(&self) -> impl Iterator<Item = &str> {
        let parts = self
            .report
            .finding
            .iter()
            .flat_map(|finding| std::iter::once(&finding.message).chain(&finding.details));
        parts.flat_map(|part| part.lines())
    }

    /// What was allowed, assumed or left unchecked, a line each.
    pub fn remarks(&self) -> impl Iterator<Item = String> {
        let allowances: Vec<_> =
            self.report.allowances.iter().map(|(name, times)| format!("{name} ({times})")).collect();
        let allowed = (!allowances.is_empty()).then(|| format!("allowed: {}", allowances.join(", ")));
        allowed.into_iter().chain(self.report.notes.iter().map(|note| format!("note: {note}")))
    }
}
