//! Losing a role: timeouts in ZabWithFLEAndSYNC; crashes and partitions in ZkV3_7_0.

use super::election::{announce, enter_election};
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::Role;
use crate::zab::state::vote::Queued;
use crate::zab::step::{Outcome, Step};

/// A follower gives up on reaching its leader.
pub(super) fn follower_timeout(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Following)?;
    require!(step, step[i].leader.is_none(), "{i} is connected to no leader", "leaderAddr[{i}]" => step[i].leader);
    step.require_timeouts_left()?;
    follower_shutdown(step, i);
    step.net.clear_inbox(i);
    step.recorder.timeouts += 1;
    Ok(())
}

/// A leader without a quorum gives up.
pub(super) fn leader_timeout(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Leading)?;
    require!(step, !step.is_quorum(step[i].learners), "the learners of {i} are no quorum", "learners[{i}]" => step[i].learners);
    step.require_timeouts_left()?;
    leader_shutdown(step, i);
    step.recorder.timeouts += 1;
    Ok(())
}

/// Leader `i` and follower `j` lose each other.
pub(super) fn timeout(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.count_lost_link(i, j)?;
    disconnect(step, i, j);
    Ok(())
}

/// The link fails between leader `i` and its follower `j`, or between two looking servers.
pub(super) fn partition_start(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require!(step, i != j, "the two servers differ");
    step.require_online(i)?;
    step.require_online(j)?;
    require!(step, !step[i].zk.cut_off.contains(j), "{i} and {j} are not partitioned yet");
    step.require_timeouts_left()?;
    step.require_below(
        "nPartition",
        step.recorder.partitions,
        "MaxPartitions",
        step.config.bounds.partitions,
    )?;
    if step[i].role == Role::Looking {
        step.require_role(j, Role::Looking)?;
        require_higher_id(step, i, j)?;
    } else {
        step.count_lost_link(i, j)?;
        lose_follower(step, i, j);
    }
    step[i].zk.cut_off.insert(j);
    step[j].zk.cut_off.insert(i);
    step.recorder.partitions += 1;
    Ok(())
}

/// The link between `i` and `j` is back.
pub(super) fn partition_recover(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_online(j)?;
    require!(step, step[i].zk.cut_off.contains(j), "{i} and {j} are partitioned");
    require_higher_id(step, i, j)?;
    step[i].zk.cut_off.remove(j);
    step[j].zk.cut_off.remove(i);
    Ok(())
}

/// The spec names a pair of equals once, the higher id first.
fn require_higher_id(step: &Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    require!(step, i.outranks(j), "{i} has a higher id than {j}");
    Ok(())
}

/// `i` stops, and those that depend on it notice at once.
pub(super) fn node_crash(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_online(i)?;
    step.require_below("nCrash", step.recorder.crashes, "MaxCrashes", step.config.bounds.crashes)?;
    if step[i].role != Role::Looking {
        step.require_timeouts_left()?;
        step.recorder.timeouts += 1;
    }
    match (step[i].role, step[i].leader) {
        (Role::Looking, _) => {}
        (Role::Following, Some(leader)) => lose_follower(step, leader, i),
        // The spec's `CleanInputBuffer({i})` compares servers with a set, and so clears nothing.
        (Role::Following, None) => follower_shutdown(step, i),
        (Role::Leading, _) => leader_shutdown(step, i),
    }
    step[i].zk.online = false;
    step.recorder.crashes += 1;
    Ok(())
}

/// `i` comes back with its log, knowing only its snapshot to be committed.
pub(super) fn node_start(step: &mut Step<'_>, i: ServerId) -> Outcome {
    require!(step, !step[i].zk.online, "{i} is offline");
    let node = &mut step[i];
    node.zk.online = true;
    node.zk.last_processed = node.history.end();
    node.last_committed = node.zk.last_snapshot;
    Ok(())
}

/// The leader goes on without the follower if a quorum remains, and shuts down otherwise.
fn lose_follower(step: &mut Step<'_>, leader: ServerId, follower: ServerId) {
    if step.is_quorum(step[leader].learners.without(follower)) {
        disconnect(step, leader, follower);
    } else {
        leader_shutdown(step, leader);
    }
}

/// The follower goes back to the election, and the leader forgets its connection.
pub(super) fn disconnect(step: &mut Step<'_>, leader: ServerId, follower: ServerId) {
    remove_learner(step, leader, follower);
    follower_shutdown(step, follower);
}

pub(super) fn remove_learner(step: &mut Step<'_>, leader: ServerId, follower: ServerId) {
    let node = &mut step[leader];
    let peer = &mut *node.zk;
    for set in
        [&mut node.learners, &mut node.ackld.connected, &mut peer.forwarding, &mut peer.connecting.connected]
    {
        set.remove(follower);
    }
    peer.electing.unsynced[follower] = None;
    step.net.cut(leader, follower);
}

fn follower_shutdown(step: &mut Step<'_>, i: ServerId) {
    enter_election(step, i);
    announce(step, i);
}

/// The leader and all its learners go back to the election. Each finds a timeout queued, and
/// announces its vote when it handles that.
pub(super) fn leader_shutdown(step: &mut Step<'_>, leader: ServerId) {
    for server in step.config.members(step[leader].learners.with(leader)) {
        enter_election(step, server);
        step[server].zk.election.queue.push(Queued::Timeout);
        step.net.clear_inbox(server);
    }
    step[leader].learners = ServerSet::EMPTY;
    step[leader].zk.forwarding = ServerSet::EMPTY;
}
