//! Broadcast: requests become proposals, and a quorum of acknowledgements commits each.

use crate::zab::message::Message;
use crate::zab::server::ServerId;
use crate::zab::state::{Fault, Phase, Role};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::Zxid;

/// The leader logs a client's request.
pub(super) fn leader_process_request(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_serving(i)?;
    step.log_requests(i, step[i].current_epoch, 1);
    Ok(())
}

/// The leader proposes the oldest transaction of its epoch that it has not sent.
pub(super) fn leader_broadcast_propose(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Leading)?;
    step.require_phase(i, Phase::Broadcast)?;
    let node = &step[i];
    let (epoch, sent, last) = (node.current_epoch, node.paper.send_counter, node.history.end().zxid);
    let logged = if last.epoch == epoch { last.counter } else { 0 };
    require!(step, sent < logged, "{i} has a transaction that it has not proposed", "sendCounter[{i}]" => sent, "the last zxid of {i}" => last);
    let zxid = Zxid { epoch, counter: sent + 1 };
    let index = node.history.index_of(zxid);
    let Some(txn) = node.history.txns().get(index) else {
        refuse!(step, "the history of {i} holds {zxid} once");
    };
    step[i].paper.send_counter += 1;
    step.tell_learners(i, step[i].paper.ackepoch.connected, &Message::Proposal { txn });
    step.record_proposals(i, epoch, index, index);
    Ok(())
}

/// A follower logs and acknowledges the next proposal, and ignores one that it has.
pub(super) fn follower_process_propose(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a PROPOSE", Message::Proposal { txn });
    step.net.discard(j, i);
    let history = &step[i].history;
    if txn.zxid.follows(history.end().zxid) {
        step.log_proposal(i, j, txn, step[i].current_epoch);
    } else if !(1..=history.len()).contains(&history.index_of(txn.zxid)) {
        step.flag(Fault::Proposal);
    }
    Ok(())
}

/// The leader counts an acknowledgement, and commits the proposal once a quorum has it.
pub(super) fn leader_process_ack(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "an ACK", Message::Ack { zxid });
    step.net.discard(j, i);
    if step.count_ack(i, j, zxid, step[i].last_committed) {
        step.tell_learners(i, step[i].ackld.connected, &Message::Commit { zxid });
    }
    Ok(())
}

/// A follower delivers the oldest transaction it has logged but not committed.
pub(super) fn follower_process_commit(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_follower_of(i, j)?;
    step.deliver(i, j).map(drop)
}
