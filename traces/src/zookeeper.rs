//! What the servers of a ZooKeeper ensemble wrote down, free of any release's wording.
//!
//! An [`Event`] says what one server logged and nothing more: relating it to other servers is the
//! checker's job.

mod disk;
mod event;
mod zxid;

use std::collections::BTreeMap;
use std::fmt;

use crate::Position;
pub use disk::*;
pub use event::*;
pub use zxid::{Epoch, Sid, Span, Zxid};

/// All that is known of one ensemble.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ensemble {
    /// The servers that left a log or a data folder.
    pub servers: BTreeMap<Sid, Server>,
    /// The writes that clients were told had succeeded.
    pub acked: Vec<Acked>,
    /// Lines that begin as a known message and do not end as one.
    pub damaged: Vec<Position>,
    /// Rotated files that are absent from between two that are there.
    pub missing: Vec<String>,
    /// What reading had to assume or leave out.
    pub notes: Vec<String>,
}

/// What one server left.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Server {
    /// Its log, oldest line first.
    pub log: Vec<Entry>,
    /// The transactions that its log shows at DEBUG level.
    pub logged: Vec<Transactions>,
    /// Its `version-2` folders.
    pub disk: Disk,
}

/// A line of a log that bears on the protocol.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// What it says.
    pub event: Event,
    /// Where it is.
    pub at: Position,
    /// The time on the server's own clock.
    pub time: Option<Time>,
    /// The message as it was logged. Empty for a notification, of which there are many.
    pub text: Box<str>,
}

impl Entry {
    /// An entry with every field given.
    pub fn new(event: Event, at: Position, time: Option<Time>, text: &str) -> Entry {
        Entry { event, at, time, text: text.into() }
    }
}

/// A reading of one server's clock, in no known zone, as the decimal digits `YYYYMMDDhhmmssSSS`.
/// It orders that server's files and is shown to people; nothing is computed from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pair = |place: u32| self.0 / 10u64.pow(place) % 100;
        let year = self.0 / 10u64.pow(13);
        write!(f, "{year:04}-{:02}-{:02} {:02}:{:02}:{:02}", pair(11), pair(9), pair(7), pair(5), pair(3))
    }
}
