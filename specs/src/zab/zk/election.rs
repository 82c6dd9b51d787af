//! Fast Leader Election: servers trade votes until a quorum backs the most recent history.

use crate::zab::server::{Roll, ServerId, ServerSet};
use crate::zab::state::vote::{Ballots, Notification, Queued, Vote};
use crate::zab::state::{Electing, Phase, Role};
use crate::zab::step::{Outcome, Step};

/// `i` takes a notification from `j`: it queues it if looking, and answers a sender that lags.
pub(super) fn fle_receive_notmsg(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    let Some(&notification) = step[j].zk.election.outbox[i].front() else {
        refuse!(step, "a notification from {j} to {i} is on its way", "electionMsgs[{j}][{i}]" => step[j].zk.election.outbox[i]);
    };
    step[j].zk.election.outbox[i].pop();
    let (answer, is_looking) = (own_notification(step, i), step[i].role == Role::Looking);
    let election = &mut *step[i].zk.election;
    if is_looking {
        if election.queue.front() == Some(&Queued::Timeout) {
            election.queue.pop();
        }
        election.queue.push(Queued::Notification(notification));
    }
    if notification.role == Role::Looking && (!is_looking || notification.round < election.round) {
        election.outbox[j].push(answer);
    }
    Ok(())
}

/// `i` has heard nothing for a while.
pub(super) fn fle_notmsg_timeout(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_role(i, Role::Looking)?;
    for &j in step.config.servers() {
        let channel = &step[j].zk.election.outbox[i];
        if !channel.is_empty() {
            refuse!(step, "no notification is on its way to {i}", "electionMsgs[{j}][{i}]" => *channel);
        }
    }
    let queue = &step[i].zk.election.queue;
    require!(step, queue.is_empty(), "{i} has nothing queued", "recvQueue[{i}]" => *queue);
    step[i].zk.election.queue.push(Queued::Timeout);
    Ok(())
}

/// `i` acts on the first entry of its queue.
pub(super) fn fle_handle_notmsg(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_role(i, Role::Looking)?;
    let election = &step[i].zk.election;
    require!(step, !election.waiting, "{i} has no quorum for its vote yet", "waitNotmsg[{i}]" => election.waiting);
    let Some(&queued) = election.queue.front() else {
        refuse!(step, "{i} has a notification or a timeout queued", "recvQueue[{i}]" => election.queue);
    };
    step[i].zk.election.queue.pop();
    match queued {
        Queued::Timeout => announce(step, i),
        Queued::Notification(notification) if notification.role == Role::Looking => {
            hear_candidate(step, i, notification)
        }
        Queued::Notification(notification) => hear_settled_server(step, i, notification),
    }
    Ok(())
}

fn hear_candidate(step: &mut Step<'_>, i: ServerId, heard: Notification) {
    let (config, own) = (step.config, own_vote(step, i));
    let election = &mut *step[i].zk.election;
    if heard.round < election.round {
        return;
    }
    let is_new_round = heard.round > election.round;
    if is_new_round {
        (election.round, election.vote) = (heard.round, own);
        election.received = Ballots::blank(config.servers().len());
    }
    let is_better = heard.vote.beats(election.vote);
    if is_better {
        election.vote = heard.vote;
    }
    election.received.put(heard);
    election.waiting = config.is_quorum(election.received.backing(config, i, election.vote, heard.round));
    if is_new_round || is_better {
        announce(step, i);
    }
}

/// `i` joins an ensemble that has a leader already, if the evidence for that leader suffices.
fn hear_settled_server(step: &mut Step<'_>, i: ServerId, heard: Notification) {
    let config = step.config;
    let election = &mut *step[i].zk.election;
    let is_same_round = heard.round == election.round;
    let file_and_count = |ballots: &mut Ballots| {
        ballots.put(heard);
        let leader_agrees = heard.vote.leader.is_some_and(|leader| {
            if leader == i { is_same_round } else { ballots[leader].role == Role::Leading }
        });
        Some(ballots.backing(config, heard.source, heard.vote, heard.round))
            .filter(|&backing| leader_agrees && config.is_quorum(backing))
    };
    let in_round = if is_same_round { file_and_count(&mut election.received) } else { None };
    let backing = in_round.or_else(|| file_and_count(&mut election.out_of_election));
    if backing.is_some() || (is_same_round && heard.role == Role::Leading) {
        (election.round, election.vote) = (heard.round, heard.vote);
        leave_election(step, i, backing);
    }
}

/// `i`, whose vote has a quorum, looks at a further notification. A better vote reopens the
/// count. In ZkV3_7_0 this action also ends the wait.
pub(super) fn fle_wait_new_notmsg(step: &mut Step<'_>, i: ServerId) -> Outcome {
    require_waiting(step, i)?;
    let queue = &step[i].zk.election.queue;
    let Some(&Queued::Notification(heard)) = queue.front() else {
        require!(step, step.is_3_7(), "{i} has a notification queued", "recvQueue[{i}]" => *queue);
        return fle_wait_new_notmsg_end(step, i);
    };
    let election = &mut *step[i].zk.election;
    election.queue.pop();
    if heard.vote.beats(election.vote) {
        election.waiting = false;
        election.queue.push(Queued::Notification(heard));
    }
    Ok(())
}

/// No better vote came, so `i` leads or follows as its vote says.
pub(super) fn fle_wait_new_notmsg_end(step: &mut Step<'_>, i: ServerId) -> Outcome {
    require_waiting(step, i)?;
    let election = &step[i].zk.election;
    let is_quiet = !matches!(election.queue.front(), Some(Queued::Notification(_)));
    require!(step, is_quiet, "{i} has no notification queued", "recvQueue[{i}]" => election.queue);
    let backing = election.received.backing(step.config, i, election.vote, election.round);
    leave_election(step, i, Some(backing));
    Ok(())
}

fn require_waiting(step: &Step<'_>, i: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_role(i, Role::Looking)?;
    let election = &step[i].zk.election;
    require!(step, election.waiting, "a quorum backs the vote of {i}", "currentVote[{i}]" => election.vote, "waitNotmsg[{i}]" => election.waiting);
    Ok(())
}

/// `i` takes the role that its vote gives it, and starts discovery.
pub(super) fn leave_election(step: &mut Step<'_>, i: ServerId, backing: Option<ServerSet>) {
    let servers = step.config.servers().len();
    let node = &mut step[i];
    let peer = &mut *node.zk;
    node.phase = Phase::Discovery;
    if peer.election.vote.leader == Some(i) {
        (node.role, node.learners, node.ackld) = (Role::Leading, ServerSet::of(i), Roll::of(i));
        node.history.reset_acks(i);
        peer.election.voters = backing.unwrap_or(peer.election.voters);
        (peer.connecting, peer.electing, peer.forwarding) =
            (Roll::of(i), Electing::new(servers), ServerSet::EMPTY);
        peer.electing.add(i, None, true);
        peer.temp_max_epoch = node.accepted_epoch.next();
    } else {
        node.role = Role::Following;
        peer.drop_held_packets();
    }
    peer.initial_history = node.history.clone();
}

/// `i` gives up its role and opens a new round, voting for itself.
pub(super) fn enter_election(step: &mut Step<'_>, i: ServerId) {
    step.start_looking(i);
    let node = &mut step[i];
    let peer = &mut *node.zk;
    (peer.last_processed, peer.sync_mode, peer.new_leader_seen) = (node.history.end(), None, false);
    let (vote, blank) = (own_vote(step, i), Ballots::blank(step.config.servers().len()));
    let election = &mut *step[i].zk.election;
    election.round += 1;
    (election.vote, election.received, election.out_of_election) = (vote, blank.clone(), blank);
    (election.queue, election.waiting, election.voters) = Default::default();
}

/// `i` sends its vote to every other server.
pub(super) fn announce(step: &mut Step<'_>, i: ServerId) {
    let (notification, servers) = (own_notification(step, i), step.config.servers());
    let outbox = &mut step[i].zk.election.outbox;
    servers.iter().filter(|&&j| j != i).for_each(|&j| outbox[j].push(notification));
}

fn own_vote(step: &Step<'_>, i: ServerId) -> Vote {
    Vote { leader: Some(i), zxid: step[i].zk.last_processed.zxid, epoch: step[i].current_epoch }
}

fn own_notification(step: &Step<'_>, i: ServerId) -> Notification {
    let election = &step[i].zk.election;
    Notification { source: i, role: step[i].role, round: election.round, vote: election.vote }
}
