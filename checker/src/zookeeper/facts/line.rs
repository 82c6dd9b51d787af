//! Values, with the lines and records that show them.

use std::fmt;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Acked, Entry, Event, Sid, Step, Zxid};

/// A line of one server's log.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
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

/// A value, and the line that shows it.
#[derive(Clone, Copy, Debug)]
pub struct Fact<'a, T> {
    pub value: T,
    pub line: Line<'a>,
}

/// The fact with the highest value, and of equals the first.
pub fn highest<'a, T: Ord + Copy>(facts: impl IntoIterator<Item = Fact<'a, T>>) -> Option<Fact<'a, T>> {
    facts.into_iter().reduce(|best, fact| if fact.value > best.value { fact } else { best })
}

/// Anything that a report can cite.
#[derive(Clone, Copy, Debug)]
pub enum Source<'a> {
    Line(Line<'a>),
    Acked(&'a Acked),
    /// A record of a server's transaction log.
    Record(Sid, Position, Zxid),
}

impl Source<'_> {
    pub fn at(self) -> Position {
        match self {
            Source::Line(line) => line.entry.at,
            Source::Acked(acked) => acked.at,
            Source::Record(_, at, _) => at,
        }
    }
}

impl<'a> From<Line<'a>> for Source<'a> {
    fn from(line: Line<'a>) -> Source<'a> {
        Source::Line(line)
    }
}

impl fmt::Display for Source<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Line { server, entry } = match *self {
            Source::Line(line) => line,
            Source::Acked(acked) => return write!(f, "{}: a client was told of {}", acked.at, acked.zxid),
            Source::Record(server, at, zxid) => {
                return write!(f, "{}, record {}: server {server} logged {zxid}", at.file, at.line);
            }
        };
        write!(f, "{}: server {server}", entry.at)?;
        match &entry.event {
            Event::Notified(heard) if heard.from == server => write!(f, " votes for {}", heard.vote),
            Event::Notified(heard) => write!(f, " hears server {} vote for {}", heard.from, heard.vote),
            // The entry of a run of transactions is at the line of its last.
            Event::Broadcast(step, span) => {
                let does = match step {
                    Step::Propose => "proposes",
                    Step::Acknowledge => "has an acknowledgement of",
                    Step::Commit => "commits",
                };
                write!(f, " {does} {}", span.last)
            }
            _ => write!(f, ": {}", entry.text),
        }
    }
}
