//! Synchronisation at a follower: from DIFF, TRUNC or SNAP, through NEWLEADER, to UPTODATE.

use crate::zab::history::History;
use crate::zab::message::Message;
use crate::zab::network::Each;
use crate::zab::runs::Runs;
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::{Fault, Phase, Role, SyncMode};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::Mark;

/// A follower learns how it will be synchronised, and cuts or replaces its history to suit.
pub(super) fn follower_process_sync_message(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a DIFF, TRUNC or SNAP", message @ (Message::Diff { .. } | Message::Trunc { .. } | Message::Snap { .. }));
    step.net.discard(j, i);
    if !step.expect_phase(i, Phase::Synchronization) {
        return Ok(());
    }
    let mode = match message {
        Message::Trunc { zxid } => {
            let node = &step[i];
            let index = node.history.index_of(zxid);
            if index > node.history.len() || (step.is_3_7() && index < node.last_committed.index) {
                step.flag(Fault::Proposal);
            } else {
                start_over(step, i, node.history.prefix(index), Mark { index, zxid });
            }
            SyncMode::Trunc
        }
        Message::Snap { zxid, snapshot } => {
            let index = snapshot.len();
            start_over(step, i, snapshot, Mark { index, zxid });
            SyncMode::Snap
        }
        _ => SyncMode::Diff,
    };
    if step.is_3_7() {
        step[i].zk.sync_mode = Some(mode);
    }
    Ok(())
}

fn start_over(step: &mut Step<'_>, i: ServerId, history: History, end: Mark) {
    step[i].zk.initial_history = history.clone();
    step[i].history = history;
    step.apply_up_to(i, end);
}

/// A synchronising follower holds back a proposal, if it is the next.
pub(super) fn follower_process_proposal_in_sync(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require_synchronising(step, i, j)?;
    pending!(step, j => i, "a PROPOSAL", Message::Proposal { txn });
    step.net.discard(j, i);
    if txn.zxid.follows(queued_history(step, i).end().zxid) {
        let epoch = step[i].accepted_epoch;
        step[i].zk.not_committed.push(txn, 1, epoch, ServerSet::EMPTY);
    }
    Ok(())
}

/// A synchronising follower holds back a commit. After TRUNC or SNAP and before NEWLEADER, it
/// applies the transaction at once, since a snapshot will follow.
pub(super) fn follower_process_commit_in_sync(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require_synchronising(step, i, j)?;
    pending!(step, j => i, "a COMMIT", Message::Commit { zxid });
    let committed = commit_point(step, i)?;
    let is_next = zxid.follows(committed.zxid)
        && queued_history(step, i).txns().get(committed.index + 1).is_some_and(|txn| txn.zxid == zxid);
    step.net.discard(j, i);
    if !is_next {
        step.flag(Fault::Commit);
    } else if holds_commits_back(step, i) {
        step[i].zk.committed.push(zxid, 1);
    } else {
        let held = step[i].zk.not_committed.clone();
        require!(step, held.len() > 0, "{i} holds a proposal to apply");
        step[i].history.extend_from(&held, 1, 1);
        step[i].zk.not_committed = held.after(1);
        step.apply_up_to(i, step[i].history.end());
    }
    Ok(())
}

/// `WriteToTxnLog`.
pub(super) fn holds_commits_back(step: &Step<'_>, i: ServerId) -> bool {
    !step.is_3_7() || step[i].zk.sync_mode == Some(SyncMode::Diff) || step[i].zk.new_leader_seen
}

pub(super) fn require_synchronising(step: &Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_follower_of(i, j)?;
    step.require_phase(i, Phase::Synchronization)
}

/// A follower enters the new epoch and logs what it held back, in one step.
pub(super) fn follower_process_newleader(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a NEWLEADER", Message::NewLeader { epoch });
    step.net.discard(j, i);
    step[i].current_epoch = step[i].accepted_epoch;
    if step.is_3_7() {
        if matches!(step[i].zk.sync_mode.take(), Some(SyncMode::Trunc | SyncMode::Snap)) {
            step.take_snapshot(i);
        }
        step[i].zk.new_leader_seen = true;
    }
    step.net.send(i, j, Message::AckLd { zxid: epoch.opening() });
    log_held_proposals(step, i, j);
    Ok(())
}

/// A follower logs and commits what it still holds back, and starts to serve.
pub(super) fn follower_process_uptodate(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "an UPTODATE", Message::UpToDate { .. });
    let committed = commit_point(step, i)?;
    if held_commits_end_at(step, i, committed)? {
        step.apply_up_to(i, committed);
    } else {
        step.flag(Fault::Commit);
    }
    step.net.discard(j, i);
    log_held_proposals(step, i, j);
    let node = &mut step[i];
    node.zk.drop_held_packets();
    node.zk.election.vote.epoch = node.accepted_epoch;
    node.phase = Phase::Broadcast;
    Ok(())
}

/// `TxnsAndCommittedMatch`: the commits held back are those of the last committed transactions.
fn held_commits_end_at(step: &Step<'_>, i: ServerId, committed: Mark) -> Outcome<bool> {
    let held = &step[i].zk.committed;
    if held.is_empty() {
        return Ok(true);
    }
    let (history, end) = match step[i].phase {
        Phase::Synchronization => (queued_history(step, i), committed.index),
        _ => (step[i].history.clone(), step[i].last_committed.index),
    };
    step.require_mark(i, &history, end.max(0))?;
    let mut zxids = Runs::default();
    history.txns().spans(end - held.len() + 1, end).for_each(|span| zxids.push(span.first.zxid, span.len));
    Ok(zxids == *held)
}

fn log_held_proposals(step: &mut Step<'_>, i: ServerId, leader: ServerId) {
    let held = std::mem::take(&mut step[i].zk.not_committed);
    step[i].history.extend_from(&held, 1, held.len());
    step.net.channel_mut(i, leader).push_each(Each::Ack, held.txns().spans(1, held.len()));
}

/// The history of `i`, with the proposals that it holds back.
pub(super) fn queued_history(step: &Step<'_>, i: ServerId) -> History {
    step[i].history.followed_by(&step[i].zk.not_committed)
}

/// `LastCommitted`: how far `i` has committed, counting what it will on starting to serve.
///
/// The published ZkV3_7_0 twice writes `history[lastIndex]` here, which TLC cannot evaluate. It
/// is read as `history[i][lastIndex]`.
pub(super) fn commit_point(step: &Step<'_>, i: ServerId) -> Outcome<Mark> {
    let node = &step[i];
    let initial = node.zk.initial_history.len();
    match (node.role, node.zk.committed.last()) {
        _ if node.phase == Phase::Broadcast => Ok(node.last_committed),
        (Role::Looking, _) => Ok(node.last_committed),
        (Role::Leading, _) => step.require_mark(i, &node.history, initial),
        (Role::Following, Some(zxid)) => Ok(Mark { index: queued_history(step, i).index_of(zxid), zxid }),
        (Role::Following, None) if !step.is_3_7() => step.require_mark(i, &queued_history(step, i), initial),
        (Role::Following, None) if node.history.len() != initial && initial < node.last_committed.index => {
            Ok(node.last_committed)
        }
        (Role::Following, None) => step.require_mark(i, &node.history, initial),
    }
}
