//! What went wrong in an ensemble, in a form for programs.

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Sid, Zxid};

/// A set of facts that no behaviour of the spec explains.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// Which rule they break.
    pub kind: FaultKind,
    /// The servers at fault, with the odd one out first.
    pub servers: Vec<Sid>,
    /// The line or record that shows it.
    pub at: Position,
    /// What is wrong, in a sentence.
    pub message: String,
}

/// The kinds of [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// A server came back with less than it had stored.
    WentBack,
    /// Servers with no data made a quorum against one that had it.
    EmptyQuorum,
    /// A server holds an epoch without the history with which that epoch began.
    EpochWithoutHistory,
    /// A leader began without transactions that were committed.
    Loss,
    /// One zxid stands for two contents, or for two data trees.
    ReplicasDiffer,
    /// A data folder lacks transactions from the middle of its history.
    HoleOnDisk,
    /// A data folder keeps transactions that a sync dropped.
    DroppedTailOnDisk,
    /// `currentEpoch` or `acceptedEpoch` contradicts the logs or the other.
    EpochFiles,
    /// Any other step that the spec does not allow.
    Protocol,
}

/// A committed transaction that the ensemble no longer has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lost {
    /// Its zxid.
    pub zxid: Zxid,
    /// What it did, such as `create`, if a transaction log has it.
    pub op: Option<String>,
    /// The znode that it wrote.
    pub path: Option<String>,
}
