//! Every way in which a real ZooKeeper may differ from ZkV3_7_0 and still conform, with the steps
//! that the spec lacks for them.
//!
//! None of these steps commits anything or lets a leader into an epoch: that takes the spec's own
//! actions, and its invariants are checked after every step of either kind.

use super::election::{enter_election, leave_election};
use super::failure::remove_learner;
use super::leader_sync::{awaiting_sync, committed_count, send_sync};
use crate::zab::history::History;
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::{Role, SyncMode};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::{Epoch, Index, Zxid};

/// A harmless difference between ZooKeeper and its spec.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Allowance {
    /// Servers notify themselves, start at round 1 and drop notifications, so an election is
    /// checked by its outcome.
    ElectionByOutcome,
    /// The highest `myid` wins a tie, where the spec takes an arbitrary order.
    HighestIdWins,
    /// An attempt at leadership that logged nothing may have used up an epoch.
    SkippedEpoch,
    /// A new leader calls its last zxid (epoch, 0), which is no transaction's.
    EpochZxid,
    /// The choice of DIFF, TRUNC or SNAP depends on a cache and on file sizes, which the spec lacks.
    SyncMode,
    /// What follows a TRUNC goes into a snapshot unacknowledged, and the spec's leader flags the gap.
    TruncWithoutAcks,
    /// Servers take snapshots when they like, and the spec after every second commit.
    SnapshotTiming,
    /// A leader counts itself in its quorum, where `LeaderProcessRequest` does not.
    LeaderInQuorum,
    /// Servers notice a failure one by one, where the spec takes them all down in one step.
    LateNotice,
    /// A follower may rejoin the same leader, which then counts its acknowledgements afresh.
    Rejoin,
    /// A server writes its log in the background, so a failure may take what no quorum relied on.
    UnacknowledgedTail,
    /// A sync that is cut short may leave any part of the leader's history, and no new epoch.
    InterruptedSync,
    /// The voters differ from one epoch to the next, where the spec's are a constant.
    MembershipChange,
    /// Quorums go by weights that no line gives, so the one that a leader names is taken as one.
    NamedQuorum,
}

impl Allowance {
    /// The name that reports count it under.
    pub fn name(self) -> &'static str {
        match self {
            Allowance::ElectionByOutcome => "election-by-outcome",
            Allowance::HighestIdWins => "highest-id-wins",
            Allowance::SkippedEpoch => "skipped-epoch",
            Allowance::EpochZxid => "epoch-zxid",
            Allowance::SyncMode => "sync-mode",
            Allowance::TruncWithoutAcks => "trunc-without-acks",
            Allowance::SnapshotTiming => "snapshot-timing",
            Allowance::LeaderInQuorum => "leader-in-quorum",
            Allowance::LateNotice => "late-notice",
            Allowance::Rejoin => "rejoin",
            Allowance::UnacknowledgedTail => "unacknowledged-tail",
            Allowance::InterruptedSync => "interrupted-sync",
            Allowance::MembershipChange => "membership-change",
            Allowance::NamedQuorum => "named-quorum",
        }
    }
}

/// [`Allowance::ElectionByOutcome`]: `i` leaves the election as the spec's servers do, backing `winner`.
pub(super) fn end_election(step: &mut Step<'_>, i: ServerId, winner: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_role(i, Role::Looking)?;
    step[i].zk.election.vote.leader = Some(winner);
    leave_election(step, i, None);
    Ok(())
}

/// [`Allowance::SkippedEpoch`]: a leader will propose no epoch below `epoch`.
pub(super) fn skip_to(step: &mut Step<'_>, i: ServerId, epoch: Epoch) -> Outcome {
    step.require_role(i, Role::Leading)?;
    step[i].zk.temp_max_epoch = step[i].zk.temp_max_epoch.max(epoch);
    Ok(())
}

/// [`Allowance::SyncMode`]: `LeaderSyncFollower` with the mode given. The follower must keep a
/// prefix of the leader's history, up to `from`, unless it is sent all that is committed.
pub(super) fn synchronise(
    step: &mut Step<'_>,
    i: ServerId,
    j: ServerId,
    mode: SyncMode,
    from: Zxid,
) -> Outcome {
    awaiting_sync(step, i, j)?;
    let history = &step[i].history;
    let index = if mode == SyncMode::Snap { committed_count(step, i) } else { history.index_of(from) };
    let base = step.require_mark(i, history, index)?;
    send_sync(step, i, j, mode, base);
    Ok(())
}

/// [`Allowance::TruncWithoutAcks`]: as after a SNAP, leader `i` has no acknowledgement from `j` yet.
pub(super) fn await_first_ack(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_leader_of(i, j)?;
    step[i].history.forget_acks(j);
    Ok(())
}

/// [`Allowance::LateNotice`]: a follower gives up alone. Its leader still has its connection, and
/// may yet read the acknowledgements in it.
pub(super) fn follower_leaves(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Following)?;
    enter_election(step, i);
    step.net.clear_inbox(i);
    Ok(())
}

/// [`Allowance::LateNotice`]: a leader gives up after its followers have.
pub(super) fn leader_leaves(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Leading)?;
    for j in step.config.members(step[i].learners.without(i)) {
        require!(step, step[j].leader != Some(i), "{j} no longer follows {i}");
        remove_learner(step, i, j);
    }
    step[i].learners = ServerSet::EMPTY;
    enter_election(step, i);
    Ok(())
}

/// [`Allowance::Rejoin`]: leader `i` drops the old connection of `j`, which has left it.
pub(super) fn forget_follower(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_leader_of(i, j)?;
    step.require_role(j, Role::Looking)?;
    remove_learner(step, i, j);
    step[i].history.forget_acks(j);
    Ok(())
}

/// [`Allowance::InterruptedSync`]: `i` takes only its first `len` entries as committed. The spec's
/// followers count a TRUNC or SNAP as committed at once, even from a leader that never serves.
pub(super) fn retract_commits(step: &mut Step<'_>, i: ServerId, len: Index) -> Outcome {
    step.require_role(i, Role::Looking)?;
    let mark = step.require_mark(i, &step[i].history, len.min(step[i].history.len()))?;
    let node = &mut step[i];
    for own in [&mut node.last_committed, &mut node.zk.last_snapshot] {
        if own.index > mark.index {
            *own = mark;
        }
    }
    Ok(())
}

/// [`Allowance::UnacknowledgedTail`] and [`Allowance::InterruptedSync`]: `i` is found with other
/// data than the spec's steps left it. This also brings in a server whose past is in no log. The
/// caller answers for what the server had to keep.
pub(super) fn replace_data(step: &mut Step<'_>, i: ServerId, history: History, epoch: Epoch) -> Outcome {
    let kept = history.txns().common_prefix(step[i].history.txns());
    retract_commits(step, i, kept)?;
    let node = &mut step[i];
    node.zk.last_processed = history.end();
    (node.history, node.current_epoch, node.accepted_epoch) =
        (history, epoch, node.accepted_epoch.max(epoch));
    step.record_proposals(i, epoch, kept + 1, step[i].history.len());
    Ok(())
}
