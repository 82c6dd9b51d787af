//! What the servers of a ZooKeeper ensemble wrote down, free of any release's wording.
//!
//! An [`Event`] says what one server logged and nothing more: relating it to other servers is the
//! checker's job.

mod disk;
mod event;
mod trouble;
mod zxid;

use std::collections::BTreeMap;
use std::fmt;

use crate::Position;
pub use disk::*;
pub use event::*;
pub use trouble::{Moment, Reason, Release, Sign, Symptom, Thrown};
pub use zxid::{Epoch, Sid, Span, Zxid};

/// All that is known of one ensemble.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ensemble {
    /// The servers that left a log or a data folder.
    pub servers: BTreeMap<Sid, Server>,
    /// What further machines left that ran with the id of one of those at the same time.
    pub twins: Vec<(Sid, Server)>,
    /// The logs, or parts of logs, whose server nothing names.
    pub unnamed: Vec<Server>,
    /// The writes that clients were told had succeeded.
    pub acked: Vec<Acked>,
    /// Lines that begin as a known message and do not end as one.
    pub damaged: Vec<Position>,
    /// Rotated files that are absent from between two that are there.
    pub missing: Vec<String>,
    /// What reading had to assume or leave out.
    pub notes: Vec<String>,
}

impl Ensemble {
    /// Whether two machines had this id, so that what others logged of it may be about either.
    pub fn is_ambiguous(&self, id: Sid) -> bool {
        self.twins.iter().any(|(twin, _)| *twin == id)
    }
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
    /// What its log says beside the protocol, in the order of the first lines.
    pub symptoms: Vec<Symptom>,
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
    /// The message as it was logged. Empty for a notification or a run of transactions, of which there are many.
    pub text: Box<str>,
}

impl Entry {
    /// An entry with every field given.
    pub fn new(event: Event, at: Position, time: Option<Time>, text: &str) -> Entry {
        Entry { event, at, time, text: text.into() }
    }
}

/// A reading of one server's clock, in no known zone, as the decimal digits `YYYYMMDDhhmmssSSS`.
/// It orders that server's files and serves the diagnosis; no verdict rests on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl Time {
    /// The time that is so many milliseconds after 1970 began.
    pub fn from_millis(millis: i64) -> Time {
        let (days, millis) = (millis.div_euclid(86_400_000) + 719_468, millis.rem_euclid(86_400_000));
        let (era, day) = (days.div_euclid(146_097), days.rem_euclid(146_097));
        let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
        let day = day - (year * 365 + year / 4 - year / 100);
        let month = (5 * day + 2) / 153;
        let (months, day) = ((era * 400 + year) * 12 + month + 2, day - (153 * month + 2) / 5 + 1);
        let pairs = [months % 12 + 1, day, millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60];
        let seconds = pairs.iter().fold((months / 12).clamp(0, 9999), |packed, pair| packed * 100 + pair);
        Time((seconds * 1000 + millis % 1000).unsigned_abs())
    }

    /// The milliseconds since 1970 began on the same clock.
    pub fn millis(self) -> i64 {
        let pair = |place: u32| (self.0 / 10u64.pow(place) % 100).cast_signed();
        // A year that begins in March has its leap day last.
        let months = (self.0 / 10u64.pow(13)).cast_signed() * 12 + pair(11) - 3;
        let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
        let days =
            year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + pair(9) - 719_469;
        (((days * 24 + pair(7)) * 60 + pair(5)) * 60 + pair(3)) * 1000 + (self.0 % 1000).cast_signed()
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pair = |place: u32| self.0 / 10u64.pow(place) % 100;
        let year = self.0 / 10u64.pow(13);
        write!(f, "{year:04}-{:02}-{:02} {:02}:{:02}:{:02}", pair(11), pair(9), pair(7), pair(5), pair(3))
    }
}

#[cfg(test)]
mod tests {
    use super::Time;

    #[test]
    fn a_time_counts_from_1970() {
        assert_eq!(Time(19_700_101_000_000_001).millis(), 1);
        assert_eq!(Time(20_240_229_235_959_999).millis(), 1_709_251_199_999);
        assert_eq!(Time(20_240_301_000_000_000).millis(), 1_709_251_200_000);
        for millis in (0..4_000_000_000_000).step_by(7_654_321_987) {
            assert_eq!(Time::from_millis(millis).millis(), millis);
        }
    }
}
