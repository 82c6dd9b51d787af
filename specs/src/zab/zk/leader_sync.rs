//! Synchronisation at the leader: what each follower must drop or be sent, and when all may serve.

use crate::zab::message::Message;
use crate::zab::network::Each;
use crate::zab::server::ServerId;
use crate::zab::state::{Fault, Phase, Role, SyncMode};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::{Index, Mark, Zxid};

/// ZabWithFLEAndSYNC's leader synchronises the waiting follower that `CHOOSE` finds first. TLC
/// orders the records of `electing` by `sid` first, so that is the first such server.
pub(super) fn leader_sync_some_follower(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Leading)?;
    let electing = &step[i].zk.electing;
    let Some(j) = step.config.members(step[i].learners).find(|&j| electing.unsynced[j].is_some()) else {
        refuse!(step, "a learner of {i} waits to be synchronised", "electing[{i}]" => *electing);
    };
    leader_sync_follower(step, i, j)
}

/// An established leader sends follower `j` what it lacks, and NEWLEADER.
pub(super) fn leader_sync_follower(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    let last_zxid = awaiting_sync(step, i, j)?;
    let (mode, base) = plan(step, i, last_zxid)?;
    send_sync(step, i, j, mode, base);
    Ok(())
}

/// Leader `i` may synchronise `j`, whose log ends in the zxid returned.
pub(super) fn awaiting_sync(step: &Step<'_>, i: ServerId, j: ServerId) -> Outcome<Zxid> {
    step.require_online(i)?;
    step.require_leader_of(i, j)?;
    let electing = &step[i].zk.electing;
    require!(step, step.is_quorum_of(i, electing.in_quorum), "a quorum has acknowledged the epoch of {i}", "electing[{i}]" => *electing);
    let Some(last_zxid) = electing.unsynced[j] else {
        refuse!(step, "{j} waits to be synchronised", "electing[{i}]" => *electing);
    };
    Ok(last_zxid)
}

/// How to synchronise a follower whose log ends in `last_zxid`, and the point from which it
/// needs proposals.
pub(super) fn plan(step: &Step<'_>, i: ServerId, last_zxid: Zxid) -> Outcome<(SyncMode, Mark)> {
    let (history, processed) = (&step[i].history, step[i].zk.last_processed);
    if last_zxid == processed.zxid {
        return Ok((SyncMode::Diff, processed));
    }
    let window = committed_log(step, i)?;
    if last_zxid > window.newest.zxid {
        return Ok((SyncMode::Trunc, window.newest));
    }
    if last_zxid < window.oldest.zxid {
        return Ok((SyncMode::Snap, Mark { index: window.newest.index, zxid: processed.zxid }));
    }
    let index = history.index_of(last_zxid);
    if (window.oldest.index..=history.len()).contains(&index) {
        return Ok((SyncMode::Diff, Mark { index, zxid: last_zxid }));
    }
    let shared = if index <= history.len() { index } else { history.count_up_to(last_zxid) };
    Ok((SyncMode::Trunc, step.require_mark(i, history, shared)?))
}

/// The committed transactions that a leader can still send one by one.
struct CommittedLog {
    oldest: Mark,
    newest: Mark,
}

fn committed_log(step: &Step<'_>, i: ServerId) -> Outcome<CommittedLog> {
    let node = &step[i];
    let mark = |index| step.require_mark(i, &node.history, index);
    let last = committed_count(step, i);
    if !step.is_3_7() {
        let newest = if node.phase == Phase::Broadcast { node.last_committed } else { mark(last)? };
        return Ok(CommittedLog { oldest: Mark::default(), newest });
    }
    let first = node.zk.last_snapshot.index + 1;
    if first > last {
        let zxid = node.zk.last_processed.zxid;
        return Ok(CommittedLog { oldest: Mark { index: first, zxid }, newest: Mark { index: last, zxid } });
    }
    Ok(CommittedLog { oldest: mark(first)?, newest: mark(last)? })
}

/// Until it serves, a leader counts the history that it came with as committed.
pub(super) fn committed_count(step: &Step<'_>, i: ServerId) -> Index {
    match &step[i] {
        node if node.phase == Phase::Broadcast => node.last_committed.index,
        node if step.is_3_7() => node.history.len(),
        node => node.zk.initial_history.len(),
    }
}

pub(super) fn send_sync(step: &mut Step<'_>, i: ServerId, j: ServerId, mode: SyncMode, base: Mark) {
    let (history, epoch, committed) =
        (step[i].history.clone(), step[i].accepted_epoch, committed_count(step, i));
    let channel = step.net.channel_mut(i, j);
    channel.push(match mode {
        SyncMode::Diff => Message::Diff { zxid: base.zxid },
        SyncMode::Trunc => Message::Trunc { zxid: base.zxid },
        SyncMode::Snap => Message::Snap { zxid: base.zxid, snapshot: history.prefix(base.index) },
    });
    channel.push_each(Each::ProposalAndCommit, history.txns().spans(base.index + 1, committed));
    channel.push_each(Each::Proposal, history.txns().spans(base.index.max(committed) + 1, history.len()));
    channel.push(Message::NewLeader { epoch });
    step.record_proposals(i, epoch, base.index + 1, history.len());
    step[i].zk.electing.unsynced[j] = None;
    step[i].zk.forwarding.insert(j);
    if mode != SyncMode::Snap {
        step[i].history.acknowledge(j, 1, base.index);
    }
}

/// Once a quorum has acknowledged NEWLEADER, the leader commits its history and starts to serve.
pub(super) fn leader_process_ackld(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "an ACKLD", Message::AckLd { zxid });
    step.net.discard(j, i);
    let epoch = step[i].accepted_epoch;
    if step.is_quorum_of(i, step[i].ackld.answered) {
        step.net.send(i, j, Message::UpToDate { epoch });
    } else if zxid != epoch.opening() {
        step.flag(Fault::Ack);
    } else {
        step[i].ackld.add(j);
        let roll = step[i].ackld;
        if step.is_quorum_of(i, roll.answered) {
            start_serving(step, i);
            step.tell_learners(i, roll.connected, &Message::UpToDate { epoch });
        }
    }
    Ok(())
}

fn start_serving(step: &mut Step<'_>, i: ServerId) {
    step.apply_up_to(i, step[i].history.end());
    if step.is_3_7() {
        step[i].zk.last_snapshot = step[i].last_committed;
    }
    step[i].zk.election.vote.epoch = step[i].accepted_epoch;
    step[i].phase = Phase::Broadcast;
}
