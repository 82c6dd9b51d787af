//! What a log line says about the protocol.

use std::fmt;

use super::zxid::{Epoch, Sid, Span, Zxid};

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
    /// It committed, or was told to commit, another transaction than its oldest pending one.
    CommitOutOfTurn,
    /// It began a transaction log with this zxid.
    Rolled(Zxid),
    /// It began a snapshot, having applied this zxid.
    Snapshotting(Zxid),
    /// It finished a snapshot.
    SnapshotTaken,
    /// It took one step for each of some consecutive transactions.
    Broadcast(Step, Span),
    /// The ensemble uses something that the spec has no notion of.
    Unsupported(Feature),
    /// It failed to reach this server, which its configuration lists as a voter or an observer.
    Unreached(Sid),
    /// As leader, it was joined by a server that its configuration does not list.
    Unlisted(Sid),
    /// It runs alone, with no quorum.
    Standalone,
    /// It serves reads while it has no leader.
    ReadOnly,
    /// As follower, it received a proposal that is not numbered one after the one before.
    Jumped {
        /// The proposal before.
        from: Zxid,
        /// This proposal.
        to: Zxid,
    },
    /// Its data tree differs from its leader's, at this transaction if the line says.
    DigestMismatch(Option<Zxid>),
    /// It turned away a client that had seen more than it has.
    ClientAhead {
        /// The last zxid that the client had seen.
        seen: Zxid,
        /// Its own last zxid.
        last: Zxid,
    },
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
