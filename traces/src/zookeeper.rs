//! What the servers of a ZooKeeper ensemble wrote down, free of any release's wording.
//!
//! An [`Event`] says what one server logged and nothing more: relating it to other servers is the
//! checker's job.

use std::collections::BTreeMap;
use std::fmt;

use crate::{Name, Position};

/// A server's `myid`.
pub type Sid = u64;

/// The number of a leadership.
pub type Epoch = u32;

/// All that is known of one ensemble.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ensemble {
    /// The servers that left a log or a data folder.
    pub servers: BTreeMap<Sid, Server>,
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

/// The content of a server's `version-2` folders.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Disk {
    /// The transaction logs, in the order in which they were written.
    pub transactions: Vec<Transactions>,
    /// The zxids that its snapshots are named for.
    pub snapshots: Vec<Zxid>,
    /// The `currentEpoch` file.
    pub current_epoch: Option<(Epoch, Name)>,
    /// The `acceptedEpoch` file.
    pub accepted_epoch: Option<(Epoch, Name)>,
}

/// Transactions with consecutive zxids, from one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transactions {
    /// The file.
    pub file: Name,
    /// The first one's zxid.
    pub first: Zxid,
    /// What each holds. Never empty.
    pub contents: Vec<Content>,
}

impl Transactions {
    /// The last one's zxid.
    pub fn last(&self) -> Zxid {
        Zxid(self.first.0 + (self.contents.len() as u64).saturating_sub(1))
    }
}

/// Checksums of a transaction, by which its copies are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Content {
    /// Its line in a log, or the number of its record in a transaction log.
    pub line: u32,
    /// Of the session, the client's request number and the type, which both kinds of file have.
    pub request: u32,
    /// Of all that this kind of file has.
    pub whole: u32,
    /// Of the same without a record's last twelve bytes, where 3.6 and later may put a digest.
    pub without_digest: u32,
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

/// What a line says about the server that logged it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The process started, so any earlier one is gone.
    Started,
    /// It read its data from disk, up to this zxid.
    Loaded(Zxid),
    /// It has no leader.
    Looking,
    /// It stands for election with this zxid.
    Stood(Zxid),
    /// It received a vote, perhaps its own.
    Notified(Notification),
    /// It won an election.
    Leading,
    /// It follows the winner.
    Following,
    /// It is an observer.
    Observing,
    /// It counts this server among the voters.
    Voter(Sid),
    /// It knows this server for an observer.
    Observer(Sid),
    /// As leader, it compared a learner's history with its own.
    Comparing {
        /// The learner.
        learner: Sid,
        /// The learner's last zxid.
        last: Zxid,
        /// The last zxid in the leader's cache of committed transactions.
        committed: Zxid,
        /// The last zxid that the leader applied, which 3.4 does not log.
        applied: Option<Zxid>,
    },
    /// As leader, it sent a learner a DIFF or a TRUNC.
    Sent(Sid, Catchup),
    /// As leader, it sent a snapshot.
    SentSnapshot {
        /// The learner's last zxid, which is all that the line says of the learner.
        last: Zxid,
        /// The snapshot's zxid.
        snapshot: Zxid,
    },
    /// As leader, it has a quorum's acknowledgements of NEWLEADER.
    Established {
        /// Who acknowledged, from 3.4.6 on.
        quorum: Option<Vec<Sid>>,
        /// The new epoch.
        epoch: Epoch,
    },
    /// As leader, it takes requests.
    Serving,
    /// As follower, it received a DIFF, TRUNC or SNAP.
    CatchingUp(Catchup),
    /// As follower, it received NEWLEADER.
    NewLeader,
    /// As follower, it stored this as its current epoch.
    StoredEpoch(Epoch),
    /// As follower, it received UPTODATE.
    UpToDate,
    /// As follower, it received this proposal first, or out of turn.
    Received(Zxid),
    /// As follower, it was told to commit another transaction than its oldest pending one.
    CommitOutOfTurn,
    /// It began a transaction log with this zxid.
    Rolled(Zxid),
    /// It began a snapshot, having applied this zxid.
    Snapshotting(Zxid),
    /// It finished a snapshot.
    SnapshotTaken,
    /// It took one step for each of some consecutive transactions.
    Broadcast(Step, Span),
    /// The ensemble is outside the spec from here on.
    Unsupported(Feature),
}

/// A step of the broadcast phase, which only DEBUG and TRACE lines show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// The leader proposed.
    Propose,
    /// The leader received one server's acknowledgement, perhaps its own.
    Acknowledge,
    /// A server committed.
    Commit,
}

/// Something that ZooKeeper does and the spec has no notion of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Servers join or leave.
    MembershipChange,
    /// Quorums by group and weight, or by an oracle.
    WeightedQuorums,
    /// The protocol of 3.3 and before, which has no discovery phase.
    OldProtocol,
}

/// How a leader brings a follower up to date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Catchup {
    /// It sends what the follower lacks, of which all up to this zxid is committed.
    Diff(Zxid),
    /// The follower first drops all after this zxid.
    Trunc(Zxid),
    /// It sends a snapshot, whose zxid older followers do not log.
    Snap(Option<Zxid>),
}

impl Catchup {
    /// The zxid that the line names.
    pub fn zxid(self) -> Option<Zxid> {
        match self {
            Catchup::Diff(zxid) | Catchup::Trunc(zxid) => Some(zxid),
            Catchup::Snap(zxid) => zxid,
        }
    }
}

impl fmt::Display for Catchup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Catchup::Diff(_) => write!(f, "DIFF"),
            Catchup::Trunc(zxid) => write!(f, "TRUNC to {zxid}"),
            Catchup::Snap(_) => write!(f, "SNAP"),
        }
    }
}

/// A message of the leader election.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notification {
    /// The sender.
    pub from: Sid,
    /// Whether the sender was still without a leader.
    pub looking: bool,
    /// The sender's count of elections.
    pub round: u64,
    /// Whom it backs.
    pub vote: Vote,
    /// The zxid at which the sender's list of members was last set, from 3.5 on.
    pub members_since: Option<Zxid>,
}

/// A candidate with its claim. The greater vote wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Vote {
    /// The candidate's current epoch.
    pub epoch: Epoch,
    /// Its last zxid.
    pub zxid: Zxid,
    /// The candidate.
    pub leader: Sid,
}

impl fmt::Display for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "server {} (epoch {}, zxid {})", self.leader, self.epoch, self.zxid)
    }
}

/// A transaction's id: its epoch in the high half and a counter, from 1, in the low.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Zxid(pub u64);

impl Zxid {
    /// The zxid with these halves.
    pub fn new(epoch: Epoch, counter: u32) -> Zxid {
        Zxid(u64::from(epoch) << 32 | u64::from(counter))
    }

    /// The high half.
    pub fn epoch(self) -> Epoch {
        (self.0 >> 32) as Epoch
    }

    /// The low half.
    pub fn counter(self) -> u32 {
        self.0 as u32
    }

    /// The zxid after this one in the same epoch.
    pub fn next(self) -> Zxid {
        Zxid(self.0.saturating_add(1))
    }
}

impl fmt::Display for Zxid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}

/// Consecutive zxids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The first.
    pub first: Zxid,
    /// The last, which belongs to the span.
    pub last: Zxid,
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.first == self.last { self.first.fmt(f) } else { write!(f, "{}..{}", self.first, self.last) }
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
