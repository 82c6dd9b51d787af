//! The table of epochs.

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Catchup, Epoch, Sid, Span, Time, Zxid};

use super::lineage::{Commit, Lineage};
use super::outline::Reign;

/// One leadership.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EpochSummary {
    /// Its number.
    pub epoch: Epoch,
    /// The leader.
    pub leader: Sid,
    /// Whether the leader's own log shows it. If not, the leader is inferred.
    pub is_logged: bool,
    /// Whether a quorum acknowledged the leader, so that it could serve.
    pub is_established: bool,
    /// That quorum, if the leader logged it.
    pub quorum: Option<Vec<Sid>>,
    /// The line that best shows the epoch's start.
    pub at: Position,
    /// That line's time, on the clock of the server that logged it.
    pub time: Option<Time>,
    /// The last zxid with which the leader began.
    pub base: Zxid,
    /// The epoch's transactions that are known to be committed. More may have been.
    pub committed: Option<Span>,
    /// The syncs, in order.
    pub followers: Vec<FollowerSummary>,
}

/// One sync of a follower.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FollowerSummary {
    /// The follower.
    pub server: Sid,
    /// The last zxid with which it came.
    pub from: Option<Zxid>,
    /// How it was brought up to date, if a log says.
    pub catchup: Option<Catchup>,
    /// Whether it got through NEWLEADER.
    pub is_finished: bool,
    /// The line that best shows the sync.
    pub at: Position,
}

pub fn summarise(reign: &Reign<'_, '_>, lineage: &Lineage<'_>) -> EpochSummary {
    let followers = reign.syncs.iter().map(|sync| FollowerSummary {
        server: sync.follower,
        from: sync.from(),
        catchup: sync.way(),
        is_finished: sync.is_finished,
        at: sync.line.entry.at,
    });
    let first = Zxid::new(reign.epoch, 1);
    EpochSummary {
        epoch: reign.epoch,
        leader: reign.leader,
        is_logged: reign.stint.is_some(),
        is_established: reign.is_established(lineage),
        quorum: reign.term.and_then(|term| term.quorum).map(<[Sid]>::to_vec),
        at: reign.line.entry.at,
        time: reign.line.entry.time,
        base: lineage.least_base(reign.epoch),
        committed: lineage.committed(reign.epoch, Commit::Ever).map(|proof| Span { first, last: proof.zxid }),
        followers: followers.collect(),
    }
}
