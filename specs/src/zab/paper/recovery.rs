//! Discovery and synchronisation: a leader agrees a new epoch and a history with a quorum.

use std::cmp::Reverse;

use super::election::disconnect;
use crate::zab::history::History;
use crate::zab::message::Message;
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::{Fault, Phase};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::Mark;

/// Follower `j` connects to leader `i` and reports the epoch that it has accepted.
pub(super) fn connect_and_follower_send_cepoch(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require!(step, step.oracle == Some(i), "the oracle names {i}", "leaderOracle" => step.oracle);
    step.connect(i, j, Message::CEpoch { epoch: step[j].accepted_epoch })
}

/// Once a quorum has reported, the leader proposes an epoch above all of theirs.
pub(super) fn leader_process_cepoch(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "a CEPOCH", Message::CEpoch { epoch });
    step.require_epochs_left()?;
    step.net.discard(j, i);
    let had_quorum = step.is_quorum(step[i].paper.cepoch.answered);
    step[i].paper.cepoch.add(j);
    step[i].paper.accepted[j] = epoch;
    if had_quorum {
        let epoch = step[i].accepted_epoch;
        step.net.send(i, j, Message::NewEpoch { epoch });
    } else {
        step.expect_phase(i, Phase::Discovery);
        let roll = step[i].paper.cepoch;
        if step.is_quorum(roll.answered) {
            let epoch = step[i].paper.accepted.iter().copied().max().unwrap_or_default().next();
            step[i].accepted_epoch = epoch;
            step.tell_learners(i, roll.connected, &Message::NewEpoch { epoch });
        }
    }
    step.record_max_epoch();
    Ok(())
}

/// A follower accepts the new epoch and sends its history, unless it has accepted a later one.
pub(super) fn follower_process_newepoch(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a NEWEPOCH", Message::NewEpoch { epoch });
    step.net.discard(j, i);
    if epoch < step[i].accepted_epoch {
        disconnect(step, j, i);
    } else if step.expect_phase(i, Phase::Discovery) {
        let node = &mut step[i];
        (node.accepted_epoch, node.phase) = (epoch, Phase::Synchronization);
        let reply = Message::AckEpochWithHistory { epoch: node.current_epoch, history: node.history.clone() };
        step.net.send(i, j, reply);
    }
    Ok(())
}

/// Once a quorum has sent its histories, the leader adopts the most recent and hands it out.
pub(super) fn leader_process_ackepoch(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "an ACKEPOCH", Message::AckEpochWithHistory { epoch, history });
    step.net.discard(j, i);
    let had_quorum = step.is_quorum(step[i].paper.ackepoch.answered);
    step[i].paper.ackepoch.add(j);
    step[i].paper.summaries[j] = Some((epoch, history));
    if had_quorum {
        send_newleader(step, i, ServerSet::of(j));
        return Ok(());
    }
    step.expect_phase(i, Phase::Discovery);
    let roll = step[i].paper.ackepoch;
    if step.is_quorum(roll.answered) {
        step.establish(i);
        step[i].history = most_recent_history(step, i);
        step[i].history.reset_acks(i);
        send_newleader(step, i, roll.connected);
    }
    Ok(())
}

/// Of equally recent histories, `CHOOSE` takes that of the first server.
fn most_recent_history(step: &Step<'_>, i: ServerId) -> History {
    let summaries = step[i].paper.summaries.iter().flatten();
    let best = summaries.min_by_key(|(epoch, history)| Reverse((*epoch, history.end().zxid)));
    best.map(|(_, history)| history.clone()).unwrap_or_default()
}

fn send_newleader(step: &mut Step<'_>, i: ServerId, receivers: ServerSet) {
    let (epoch, history) = (step[i].accepted_epoch, step[i].history.clone());
    step.record_proposals(i, epoch, 1, history.len());
    step.tell_learners(i, receivers, &Message::NewLeaderWithHistory { epoch, history });
}

/// A follower takes over the leader's history, if it is for the epoch that it accepted.
pub(super) fn follower_process_newleader(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a NEWLEADER", Message::NewLeaderWithHistory { epoch, history });
    step.net.discard(j, i);
    if epoch != step[i].accepted_epoch {
        disconnect(step, j, i);
        return Ok(());
    }
    step.expect_phase(i, Phase::Synchronization);
    step.net.send(i, j, Message::AckLd { zxid: history.end().zxid });
    (step[i].current_epoch, step[i].history) = (epoch, history);
    Ok(())
}

/// Once a quorum holds the leader's history, the leader commits all of it.
pub(super) fn leader_process_ackld(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "an ACKLD", Message::AckLd { zxid });
    step.net.discard(j, i);
    let had_quorum = step.is_quorum(step[i].ackld.answered);
    step.expect_phase(i, if had_quorum { Phase::Broadcast } else { Phase::Synchronization });
    let node = &mut step[i];
    node.ackld.add(j);
    node.history.acknowledge(j, 1, node.history.count_up_to(zxid));
    let (roll, committed, end) = (node.ackld, node.last_committed, node.history.end());
    if had_quorum {
        step.net.send(i, j, Message::CommitLd { zxid: committed.zxid });
    } else if step.is_quorum(roll.answered) {
        (step[i].last_committed, step[i].phase) = (end, Phase::Broadcast);
        step.tell_learners(i, roll.connected, &Message::CommitLd { zxid: end.zxid });
    }
    Ok(())
}

/// A follower commits up to the leader's zxid, and starts to take proposals.
pub(super) fn follower_process_commitld(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a COMMITLD", Message::CommitLd { zxid });
    step.net.discard(j, i);
    let index = step[i].history.index_of(zxid);
    if !(0..=step[i].history.len()).contains(&index) {
        step.flag(Fault::Proposal);
    }
    (step[i].last_committed, step[i].phase) = (Mark { index, zxid }, Phase::Broadcast);
    Ok(())
}
