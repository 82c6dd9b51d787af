//! What data folders hold, and what clients were told.

use super::zxid::{Epoch, Zxid};
use crate::{Name, Position};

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
