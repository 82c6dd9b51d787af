//! Znodes, and what transactions do to them. Data and ACLs are present as checksums only.

use crate::zookeeper::zxid::Zxid;

/// A znode of a snapshot.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Znode {
    /// Its path.
    pub path: String,
    /// The transaction that created it.
    pub created: Zxid,
    /// The transaction that last wrote its data.
    pub modified: Zxid,
    /// A checksum of its data and the data's version.
    pub data: u32,
    /// A checksum of its ACL. A snapshot lacks the ACLs that were first used while it was written.
    pub acl: Option<u32>,
    /// The session that it ends with, if it is ephemeral.
    pub owner: Option<u64>,
}

/// A record of a transaction log.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// Its zxid.
    pub zxid: Zxid,
    /// The session that asked for it.
    pub session: u64,
    /// ZooKeeper's name for its type, such as `create` (also for `create2`), `setData`, `multi`,
    /// `createSession` or `error`; or [`Transaction::UNKNOWN`].
    pub op: &'static str,
    /// What it does to znodes, in order. A `closeSession` need not list the znodes that it deletes.
    pub changes: Vec<Change>,
}

impl Transaction {
    /// The `op` of a record that has a sound checksum and that no known release writes.
    pub const UNKNOWN: &'static str = "unknown";

    /// The first znode that it changes.
    pub fn path(&self) -> Option<&str> {
        self.changes.first().map(|change| change.path.as_str())
    }
}

/// What a transaction does to one znode.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The znode.
    pub path: String,
    /// What becomes of it.
    pub effect: Effect,
}

impl Change {
    /// A change with every field given.
    pub fn new(path: String, effect: Effect) -> Change {
        Change { path, effect }
    }
}

/// What becomes of a znode, in the terms of [`Znode`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// It is created.
    Create {
        /// Its data.
        data: u32,
        /// Its ACL.
        acl: u32,
        /// Whether it ends with the transaction's session.
        is_ephemeral: bool,
    },
    /// It gets this data.
    SetData(u32),
    /// It gets this ACL.
    SetAcl(u32),
    /// It is deleted.
    Delete,
}
