//! Discovery: an elected leader agrees a new epoch with a quorum.

use super::failure::{disconnect, leader_shutdown};
use crate::zab::message::Message;
use crate::zab::server::ServerId;
use crate::zab::state::Phase;
use crate::zab::step::{Outcome, Step};

/// Follower `j` connects to the leader `i` that it voted for, and reports its accepted epoch.
pub(super) fn connect_and_follower_send_followerinfo(
    step: &mut Step<'_>,
    i: ServerId,
    j: ServerId,
) -> Outcome {
    step.require_online(i)?;
    step.require_online(j)?;
    let vote = step[j].zk.election.vote;
    require!(step, vote.leader == Some(i), "{j} votes for {i}", "currentVote[{j}]" => vote);
    step.connect(i, j, Message::FollowerInfo { epoch: step[j].accepted_epoch })
}

/// Once a quorum has reported, the leader proposes an epoch above all of theirs.
pub(super) fn leader_process_followerinfo(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "a FOLLOWERINFO", Message::FollowerInfo { epoch });
    step.require_epochs_left()?;
    step.net.discard(j, i);
    if step.is_quorum_of(i, step[i].zk.connecting.answered) {
        let epoch = step[i].accepted_epoch;
        step.net.send(i, j, Message::LeaderInfo { epoch });
    } else {
        step.expect_phase(i, Phase::Discovery);
        let peer = &mut *step[i].zk;
        peer.temp_max_epoch = peer.temp_max_epoch.max(epoch.next());
        peer.connecting.add(j);
        let (roll, epoch) = (peer.connecting, peer.temp_max_epoch);
        if step.is_quorum_of(i, roll.answered) {
            step[i].accepted_epoch = epoch;
            step.tell_learners(i, roll.connected, &Message::LeaderInfo { epoch });
        }
    }
    step.record_max_epoch();
    Ok(())
}

/// A follower accepts the new epoch and says how far its log goes, unless it has accepted a
/// later epoch.
pub(super) fn follower_process_leaderinfo(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_follower_of(i, j)?;
    pending!(step, j => i, "a LEADERINFO", Message::LeaderInfo { epoch });
    step.net.discard(j, i);
    if epoch < step[i].accepted_epoch {
        disconnect(step, j, i);
    } else if step.expect_phase(i, Phase::Discovery) {
        let node = &mut step[i];
        let is_news = epoch > node.accepted_epoch;
        let reply = Message::AckEpoch {
            zxid: node.zk.last_processed.zxid,
            epoch: is_news.then_some(node.current_epoch),
        };
        (node.accepted_epoch, node.phase) = (epoch, Phase::Synchronization);
        step.net.send(i, j, reply);
    }
    Ok(())
}

/// The leader counts a follower's promise. It gives up if that follower is ahead of it, and is
/// established once a quorum has promised.
pub(super) fn leader_process_ackepoch(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_leader_of(i, j)?;
    pending!(step, j => i, "an ACKEPOCH", Message::AckEpoch { zxid, epoch });
    step.net.discard(j, i);
    let is_established = step.is_quorum_of(i, step[i].zk.electing.in_quorum);
    if !is_established {
        step.expect_phase(i, Phase::Discovery);
    }
    match epoch.filter(|_| !is_established) {
        None => step[i].zk.electing.add(j, Some(zxid), false),
        Some(epoch) if (epoch, zxid) > (step[i].current_epoch, step[i].zk.last_processed.zxid) => {
            leader_shutdown(step, i)
        }
        Some(_) => {
            step[i].zk.electing.add(j, Some(zxid), true);
            if step.is_quorum_of(i, step[i].zk.electing.in_quorum) {
                step.establish(i);
            }
        }
    }
    Ok(())
}
