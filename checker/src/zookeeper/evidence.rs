//! Values with the lines that show them, and failures that cite those lines.

use std::fmt;

use tlatrace_specs::zab::Stop;
use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Entry, Epoch, Event, Sid};

use crate::{Finding, Verdict};

/// A line of one server's log.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line<'a> {
    pub server: Sid,
    pub entry: &'a Entry,
}

impl<'a> Line<'a> {
    pub fn event(self) -> &'a Event {
        &self.entry.event
    }

    pub fn shows<T>(self, value: T) -> Fact<'a, T> {
        Fact { value, line: self }
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Line { server, entry } = self;
        write!(f, "{}: server {server}", entry.at)?;
        match &entry.event {
            Event::Notified(heard) if heard.from == *server => write!(f, " votes for {}", heard.vote),
            Event::Notified(heard) => write!(f, " hears server {} vote for {}", heard.from, heard.vote),
            _ => write!(f, ": {}", entry.text),
        }
    }
}

/// A value, and the line that shows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fact<'a, T> {
    pub value: T,
    pub line: Line<'a>,
}

/// The fact with the highest value, and of equals the first.
pub(super) fn highest<'a, T: Ord + Copy>(
    facts: impl IntoIterator<Item = Fact<'a, T>>,
) -> Option<Fact<'a, T>> {
    facts.into_iter().reduce(|best, fact| if fact.value > best.value { fact } else { best })
}

pub(super) type Checked<T = ()> = Result<T, Box<Failure>>;

/// Why an ensemble does not conform.
#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub verdict: Verdict,
    pub finding: Finding,
    /// The epoch that the replay had reached.
    pub epoch: Option<Epoch>,
}

impl Failure {
    /// A line that no behaviour of the spec explains.
    pub fn at(line: Line<'_>, message: impl Into<String>) -> Box<Failure> {
        Failure::in_file(line.entry.at, message).citing([line])
    }

    /// The same for a place in a data folder.
    pub fn in_file(at: Position, message: impl Into<String>) -> Box<Failure> {
        let finding = Finding { position: Some(at), ..Finding::new(message) };
        Box::new(Failure { verdict: Verdict::Diverges, finding, epoch: None })
    }

    pub fn inconclusive(message: impl Into<String>) -> Box<Failure> {
        Box::new(Failure { verdict: Verdict::Inconclusive, finding: Finding::new(message), epoch: None })
    }

    /// Adds the lines that contradict it.
    pub fn citing<'a>(mut self: Box<Self>, lines: impl IntoIterator<Item = Line<'a>>) -> Box<Failure> {
        for line in lines.into_iter().map(|line| line.to_string()) {
            if !self.finding.details.contains(&line) {
                self.finding.details.push(line);
            }
        }
        self
    }

    /// Adds a later failure that may be the same fault seen from another side.
    pub fn along_with(mut self: Box<Self>, other: &Failure) -> Box<Failure> {
        self.finding.details.push(format!("also: {}", other.finding.message));
        self.finding.details.extend(other.finding.details.iter().map(|line| format!("  {line}")));
        self
    }

    /// Names the action of the spec that comes nearest.
    pub fn during(mut self: Box<Self>, action: &str) -> Box<Failure> {
        self.finding.action = Some(action.to_owned());
        self
    }

    pub fn with_verdict(mut self: Box<Self>, verdict: Verdict) -> Box<Failure> {
        self.verdict = verdict;
        self
    }
}

/// Blames a step of the model on the line that called for it.
pub(super) trait Blame<T> {
    fn blame(self, line: Line<'_>) -> Checked<T>;
}

impl<T> Blame<T> for Result<T, Stop> {
    fn blame(self, line: Line<'_>) -> Checked<T> {
        self.map_err(|stop| match stop {
            Stop::Violated(violation) => {
                let mut failure = Failure::at(line, violation.reason).with_verdict(Verdict::Violates);
                failure.finding.invariant = Some(violation.invariant);
                failure
            }
            Stop::Disallowed(allowance) => {
                let name = allowance.name();
                Failure::at(
                    line,
                    format!("this line needs the allowance `{name}`, which a strict check does not make"),
                )
            }
            Stop::Refused { action, guard } => {
                Failure::at(line, format!("the spec has no step for this line: it requires that {guard}"))
                    .during(action)
            }
        })
    }
}

/// `server 1`, `servers 1 and 3` or `servers 1, 2 and 3`.
pub(super) fn servers(ids: impl IntoIterator<Item = Sid>) -> String {
    let mut ids: Vec<Sid> = ids.into_iter().collect();
    ids.sort_unstable();
    ids.dedup();
    match ids.iter().map(Sid::to_string).collect::<Vec<_>>().split_last() {
        None => "no server".to_owned(),
        Some((only, [])) => format!("server {only}"),
        Some((last, others)) => format!("servers {} and {last}", others.join(", ")),
    }
}
