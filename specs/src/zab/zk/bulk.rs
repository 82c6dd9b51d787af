//! Steps of ZkV3_7_0 for a whole run of transactions at once.
//!
//! At INFO level a million transactions show as two zxids, so they are replayed in time that does
//! not depend on their number. A bulk step covers only the case in which every single step would
//! take its ordinary branch. Anything else is left to the single action, with its guards and faults.

use super::broadcast::{require_serving_follower, snapshot_if_due};
use super::follower_sync::{commit_point, holds_commits_back, queued_history, require_synchronising};
use crate::zab::network::Each;
use crate::zab::runs::Span;
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::Phase;
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::{Index, Txn, Zxid};

/// `LeaderProcessRequest`, `count` times, less its guard on the followers, which the caller decides.
pub(super) fn leader_process_requests(step: &mut Step<'_>, i: ServerId, count: Index) -> Outcome {
    step.require_online(i)?;
    step.require_serving(i)?;
    let (epoch, from) = (step[i].accepted_epoch, step[i].history.len() + 1);
    step.log_requests(i, epoch, count);
    snapshot_if_due(step, i);
    forward(step, i, Each::Proposal, from, from + count - 1);
    step.record_proposals(i, epoch, from, from + count - 1);
    Ok(())
}

/// `i` handles the run of messages from `j`, as far as those for `limit`. Says what it handled for
/// each transaction, or `None` if the next message needs its single action.
pub(super) fn process_run(
    step: &mut Step<'_>,
    i: ServerId,
    j: ServerId,
    limit: Zxid,
) -> Outcome<Option<Each>> {
    let Some((each, first, len)) = step.net.channel(j, i).peek_run() else { return Ok(None) };
    let len =
        if first.zxid.epoch == limit.epoch { len.min(limit.counter - first.zxid.counter + 1) } else { len };
    let run = Span { first, skipped: 0, len };
    let is_done = first.zxid <= limit
        && match (each, step[i].phase) {
            (Each::Proposal, Phase::Broadcast) => log_proposals(step, i, j, run)?,
            (Each::Commit, Phase::Broadcast) => deliver_commits(step, i, j, run)?,
            (Each::Ack, Phase::Broadcast) => count_acks(step, i, j, run)?,
            (Each::Proposal, Phase::Synchronization) => hold_proposals(step, i, j, run)?,
            (Each::ProposalAndCommit, Phase::Synchronization) => catch_up(step, i, j, run)?,
            _ => false,
        };
    if is_done {
        step.net.channel_mut(j, i).pop_run(each, len);
    }
    Ok(is_done.then_some(each))
}

/// `FollowerProcessPROPOSAL`.
fn log_proposals(step: &mut Step<'_>, i: ServerId, j: ServerId, run: Span<Txn>) -> Outcome<bool> {
    require_serving_follower(step, i, j)?;
    if !run.first.zxid.follows(step[i].history.end().zxid) {
        return Ok(false);
    }
    let epoch = step[i].accepted_epoch;
    step[i].history.push(run.first, run.len, epoch, ServerSet::EMPTY);
    step.net.channel_mut(i, j).push_each(Each::Ack, [run].into_iter());
    snapshot_if_due(step, i);
    Ok(true)
}

/// `FollowerProcessCOMMIT`.
fn deliver_commits(step: &mut Step<'_>, i: ServerId, j: ServerId, run: Span<Txn>) -> Outcome<bool> {
    require_serving_follower(step, i, j)?;
    let from = step[i].last_committed.index + 1;
    if !holds_run(step, i, from, run) {
        return Ok(false);
    }
    let last = step.require_mark(i, &step[i].history, from + run.len - 1)?;
    step.apply_up_to(i, last);
    Ok(true)
}

/// `LeaderProcessACK`.
fn count_acks(step: &mut Step<'_>, i: ServerId, j: ServerId, run: Span<Txn>) -> Outcome<bool> {
    step.require_online(i)?;
    step.require_leader_of(i, j)?;
    let history = &step[i].history;
    let from = history.index_of(run.first.zxid);
    let is_in_turn = history.last_acked_by(j).is_none_or(|last| last + 1 == from);
    if !(is_in_turn && history.txns().is_ascending() && holds_run(step, i, from, run)) {
        return Ok(false);
    }
    let (next, to) = (step[i].last_committed.index + 1, from + run.len - 1);
    step[i].history.acknowledge(j, from, to);
    let last = step[i].history.acked_through(next, to, |acks| step.is_quorum(acks));
    if from <= next && next <= last {
        let mark = step.require_mark(i, &step[i].history, last)?;
        step.apply_up_to(i, mark);
        forward(step, i, Each::Commit, next, last);
    }
    Ok(true)
}

/// `FollowerProcessPROPOSALInSync`.
fn hold_proposals(step: &mut Step<'_>, i: ServerId, j: ServerId, run: Span<Txn>) -> Outcome<bool> {
    require_synchronising(step, i, j)?;
    let is_next = run.first.zxid.follows(queued_history(step, i).end().zxid);
    if is_next {
        let epoch = step[i].accepted_epoch;
        step[i].zk.not_committed.push(run.first, run.len, epoch, ServerSet::EMPTY);
    }
    Ok(is_next)
}

/// `FollowerProcessPROPOSALInSync` and `FollowerProcessCOMMITInSync`, in turn.
fn catch_up(step: &mut Step<'_>, i: ServerId, j: ServerId, run: Span<Txn>) -> Outcome<bool> {
    require_synchronising(step, i, j)?;
    let queued = queued_history(step, i);
    let is_level = commit_point(step, i)? == queued.end() && queued.txns().is_ascending();
    let applies = !holds_commits_back(step, i);
    if !is_level || applies && step[i].zk.not_committed.len() > 0 || !hold_proposals(step, i, j, run)? {
        return Ok(false);
    }
    if applies {
        let held = std::mem::take(&mut step[i].zk.not_committed);
        step[i].history.extend_from(&held, 1, run.len);
        step.apply_up_to(i, step[i].history.end());
    } else {
        step[i].zk.committed.push(run.first.zxid, run.len);
    }
    Ok(true)
}

/// Whether the history of `i` has the zxids of `run`, as one run from index `from`.
fn holds_run(step: &Step<'_>, i: ServerId, from: Index, run: Span<Txn>) -> bool {
    let own = step[i].history.txns().spans(from, from + run.len - 1).next();
    from >= 1 && own.is_some_and(|own| own.first.zxid == run.first.zxid && own.len == run.len)
}

/// Leader `i` sends its followers a message for each of entries `from..=to`.
fn forward(step: &mut Step<'_>, i: ServerId, each: Each, from: Index, to: Index) {
    for j in step.config.members(step[i].zk.forwarding.without(i)) {
        let spans = step[i].history.txns().spans(from, to);
        step.net.channel_mut(i, j).push_each(each, spans);
    }
}

#[cfg(test)]
mod tests;
