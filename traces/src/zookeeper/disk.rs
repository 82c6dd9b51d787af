//! What data folders hold, and what clients were told.
//!
//! A folder may hold gigabytes, so only a summary of each file is kept. Its transactions or znodes
//! are streamed again for whoever asks.

mod stored;
mod tree;

use super::zxid::{Epoch, Span, Zxid};
use crate::{Name, Position};
pub use stored::Stored;
pub use tree::{Change, Effect, Transaction, Znode};

/// The content of a server's `version-2` folders.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Disk {
    /// The transaction logs, in the order in which they were written.
    pub transactions: Vec<Transactions>,
    /// The zxids that its snapshots are named for, valid or not.
    pub snapshots: Vec<Zxid>,
    /// Its snapshots, in the order of their zxids.
    pub snapshot_files: Vec<Snapshot>,
    /// The records of each transaction log, from its first to its last sound one.
    pub records: Vec<(Name, Stored<Transaction>)>,
    /// The `reconfig` transactions of its logs, committed or not, in the order of their zxids.
    pub reconfigs: Vec<Reconfig>,
    /// The transaction logs and epoch files that ZooKeeper could not load either.
    pub corrupt: Vec<Corrupt>,
    /// The `currentEpoch` file.
    pub current_epoch: Option<(Epoch, Name)>,
    /// The `acceptedEpoch` file.
    pub accepted_epoch: Option<(Epoch, Name)>,
}

impl Disk {
    /// Where one epoch's transactions give way to another's with nothing between them.
    ///
    /// A SNAP would have left a snapshot, so it is ruled out where the folder has an older one and
    /// none between the two. Between two files a third may be missing, so they show nothing.
    pub fn successions(&self) -> impl Iterator<Item = (&Transactions, &Transactions)> {
        self.transactions.array_windows().filter_map(|[before, after]| {
            let earlier = self.snapshots.partition_point(|&zxid| zxid <= before.last());
            let is_unbroken =
                earlier > 0 && self.snapshots.get(earlier).is_none_or(|&zxid| zxid >= after.first);
            (before.file == after.file && after.first.counter() == 1 && is_unbroken)
                .then_some((before, after))
        })
    }

    /// The logged transactions whose zxids are in `span`, each with its place, as they were written.
    /// This reads their files again, so ask for a stretch at once.
    pub fn transactions_in(&self, span: Span) -> impl Iterator<Item = (Position, Transaction)> {
        let overlaps = move |run: &Transactions| run.first <= span.last && span.first <= run.last();
        let files = self.records.iter();
        files
            .filter(move |(file, _)| self.transactions.iter().any(|run| run.file == *file && overlaps(run)))
            .flat_map(|(file, records)| (1..).map(|line| Position { file: *file, line }).zip(records.read()))
            .filter(move |(_, transaction)| (span.first..=span.last).contains(&transaction.zxid))
    }
}

/// A snapshot file. It is fuzzy: it has every transaction up to its zxid, and parts of later ones.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The file.
    pub file: Name,
    /// The zxid that it is named for.
    pub zxid: Zxid,
    /// Why ZooKeeper would skip it, such as "is empty". The fields below then hold nothing.
    pub invalid: Option<String>,
    /// The text of `/zookeeper/config`, unless that is absent or empty.
    pub config: Option<Box<str>>,
    /// For each epoch that its znodes mention, in order, the last zxid that they do.
    pub mentions: Vec<Zxid>,
    /// The server's last zxid when it had written the znodes, which 3.6 and later may add.
    pub finished: Option<Zxid>,
    /// The number of its znodes.
    pub size: usize,
    /// Its znodes, each parent before its children.
    pub znodes: Stored<Znode>,
}

impl Snapshot {
    /// A valid snapshot with no znodes.
    pub fn new(file: Name, zxid: Zxid) -> Snapshot {
        let (mentions, znodes) = (Vec::new(), Stored::new(std::iter::empty));
        Snapshot { file, zxid, invalid: None, config: None, mentions, finished: None, size: 0, znodes }
    }

    /// Whether ZooKeeper would load it.
    pub fn is_valid(&self) -> bool {
        self.invalid.is_none()
    }
}

/// A transaction that changes the membership.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reconfig {
    /// Its zxid.
    pub zxid: Zxid,
    /// The new membership: lines such as `server.1=host:2888:3888:participant`, and `version=`.
    pub config: Box<str>,
    /// Its record.
    pub at: Position,
}

impl Reconfig {
    /// A change with every field given.
    pub fn new(zxid: Zxid, config: &str, at: Position) -> Reconfig {
        Reconfig { zxid, config: config.into(), at }
    }
}

/// Where a file stops making sense. What comes before that is kept, and the rest is unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Corrupt {
    /// The file, and the number of the record or line.
    pub at: Position,
    /// What is wrong, such as "record 2 fails its checksum".
    pub reason: String,
}

impl Corrupt {
    /// A corruption with every field given.
    pub fn new(at: Position, reason: String) -> Corrupt {
        Corrupt { at, reason }
    }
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
    /// The line or record of one of them. A zxid outside them gives the nearest.
    pub fn position(&self, zxid: Zxid) -> Position {
        let place = usize::try_from(zxid.min(self.last()).0.saturating_sub(self.first.0)).unwrap_or(0);
        Position { file: self.file, line: self.contents.get(place).map_or(1, |content| content.line.into()) }
    }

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
    /// Of all that this kind of file has, less what depends on the release that stored it.
    pub whole: u32,
    /// The same. For a record that cannot be decoded, it leaves out the last twelve bytes, where 3.6
    /// and later may put a digest.
    pub without_digest: u32,
}

/// A write that a client was told had succeeded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Acked {
    /// Its transaction.
    pub zxid: Zxid,
    /// The znode that it wrote, if the harness noted that.
    pub path: Option<Box<str>>,
    /// The line that says so.
    pub at: Position,
}

impl Acked {
    /// An acknowledgement with every field given.
    pub fn new(zxid: Zxid, path: Option<&str>, at: Position) -> Acked {
        Acked { zxid, path: path.map(Box::from), at }
    }
}
