//! Taking up a role by the oracle's word, and losing it to a timeout or a restart.

use crate::zab::server::{Roll, ServerId, ServerSet};
use crate::zab::state::{Leading, Phase, Role};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::Mark;

/// The oracle picks `i`, which starts to lead.
pub(super) fn update_leader(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Looking)?;
    require!(step, step.oracle != Some(i), "the oracle does not name {i} yet", "leaderOracle" => step.oracle);
    step.oracle = Some(i);
    switch_to_leader(step, i);
    Ok(())
}

/// `i` takes the role that the oracle gives it.
pub(super) fn follow_leader(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_role(i, Role::Looking)?;
    require!(step, step.oracle.is_some(), "the oracle names a leader", "leaderOracle" => step.oracle);
    if step.oracle == Some(i) {
        switch_to_leader(step, i);
    } else {
        (step[i].role, step[i].phase) = (Role::Following, Phase::Discovery);
    }
    Ok(())
}

/// Leader `i` and follower `j` lose each other.
pub(super) fn timeout(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    step.count_lost_link(i, j)?;
    lose_follower(step, i, j);
    Ok(())
}

/// `i` restarts, and forgets how much of its history was committed.
pub(super) fn restart(step: &mut Step<'_>, i: ServerId) -> Outcome {
    step.require_timeouts_left()?;
    step.require_below("nRestart", step.recorder.restarts, "MaxRestarts", step.config.bounds.restarts)?;
    match (step[i].role, step[i].leader) {
        (Role::Looking, _) => {}
        (Role::Following, Some(leader)) => lose_follower(step, leader, i),
        (Role::Following, None) => {
            step.start_looking(i);
            step.net.clear_inbox(i);
        }
        (Role::Leading, _) => leader_shutdown(step, i),
    }
    step[i].last_committed = Mark::default();
    step.recorder.timeouts += 1;
    step.recorder.restarts += 1;
    Ok(())
}

fn switch_to_leader(step: &mut Step<'_>, i: ServerId) {
    let mut term = Leading::new(step.config.servers().len());
    let node = &mut step[i];
    (term.cepoch, term.ackepoch) = (Roll::of(i), Roll::of(i));
    term.accepted[i] = node.accepted_epoch;
    term.summaries[i] = Some((node.current_epoch, node.history.clone()));
    (node.role, node.phase) = (Role::Leading, Phase::Discovery);
    (node.learners, node.ackld, node.paper) = (ServerSet::of(i), Roll::of(i), term.into());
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
    let node = &mut step[leader];
    node.learners.remove(follower);
    node.ackld.connected.remove(follower);
    node.paper.cepoch.connected.remove(follower);
    node.paper.ackepoch.connected.remove(follower);
    step.start_looking(follower);
    step.net.cut(leader, follower);
}

fn leader_shutdown(step: &mut Step<'_>, leader: ServerId) {
    for learner in step.config.members(step[leader].learners) {
        step.start_looking(learner);
        step.net.clear_inbox(learner);
    }
    step[leader].learners = ServerSet::EMPTY;
}
