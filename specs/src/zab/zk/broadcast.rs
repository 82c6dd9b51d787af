//! Broadcast: requests become proposals, and a quorum of acknowledgements commits each.

use super::follower_sync::commit_point;
use crate::zab::message::Message;
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::{Fault, Phase};
use crate::zab::step::{Outcome, Step};

/// The leader logs a client's request and proposes it.
pub(super) fn leader_process_request(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_serving(i)?;
    let (forwarding, epoch) = (step[i].zk.forwarding, step[i].accepted_epoch);
    if step.is_3_7() {
        let serving = serving_followers(step, i);
        require!(step, step.is_quorum(serving), "the followers of {i} in broadcast are a quorum without it", "those followers" => serving);
    }
    let txn = step.log_requests(i, epoch, 1);
    snapshot_if_due(step, i);
    step.broadcast(i, forwarding, &Message::Proposal { txn });
    let index = step[i].history.len();
    step.record_proposals(i, epoch, index, index);
    Ok(())
}

pub(super) fn serving_followers(step: &Step<'_>, i: ServerId) -> ServerSet {
    step.config.members(step[i].zk.forwarding).filter(|&j| step[j].phase == Phase::Broadcast).collect()
}

/// A follower logs and acknowledges a proposal. One that is not the next is a fault, which
/// ZkV3_7_0 leaves in its channel and ZabWithFLEAndSYNC logs all the same.
pub(super) fn follower_process_proposal(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require_serving_follower(step, i, j)?;
    pending!(step, j => i, "a PROPOSAL", Message::Proposal { txn });
    if !txn.zxid.follows(step[i].history.end().zxid) {
        step.flag(Fault::Proposal);
        if step.is_3_7() {
            return Ok(());
        }
    }
    step.net.discard(j, i);
    step.log_proposal(i, j, txn, step[i].accepted_epoch);
    snapshot_if_due(step, i);
    Ok(())
}

/// The leader counts an acknowledgement, and commits the proposal once a quorum has it.
pub(super) fn leader_process_ack(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "an ACK", Message::Ack { zxid });
    let settled = commit_point(step, i)?;
    step.net.discard(j, i);
    if step.count_ack(i, j, zxid, settled) {
        step.apply_up_to(i, step[i].last_committed);
        step.broadcast(i, step[i].zk.forwarding, &Message::Commit { zxid });
    }
    Ok(())
}

/// A follower delivers the oldest transaction it has logged but not committed.
pub(super) fn follower_process_commit(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require_serving_follower(step, i, j)?;
    if step.deliver(i, j)? {
        step.apply_up_to(i, step[i].last_committed);
    }
    Ok(())
}

pub(super) fn require_serving_follower(step: &Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_follower_of(i, j)?;
    step.require_phase(i, Phase::Broadcast)
}

/// ZkV3_7_0 takes a snapshot when it logs a transaction two or more commits after the last.
pub(super) fn snapshot_if_due(step: &mut Step<'_>, i: ServerId) {
    if step.is_3_7() && step[i].last_committed.index - step[i].zk.last_snapshot.index >= 2 {
        step.take_snapshot(i);
    }
}
