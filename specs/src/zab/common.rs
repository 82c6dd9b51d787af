//! The parts of actions that all three specs state alike.

use super::message::Message;
use super::server::{ServerId, ServerSet};
use super::state::{Fault, Phase, Role};
use super::step::{Outcome, Step};
use super::zxid::{Epoch, Index, Mark, Txn, Zxid};

impl Step<'_> {
    /// Notes in `violatedInvariants` that something happened which never should.
    pub fn flag(&mut self, fault: Fault) {
        self.audit.faults[fault as usize] = true;
    }

    /// Flags it if `i` is in another phase, and says whether it is in this one.
    pub fn expect_phase(&mut self, i: ServerId, phase: Phase) -> bool {
        let as_expected = self[i].phase == phase;
        if !as_expected {
            self.flag(Fault::State);
        }
        as_expected
    }

    pub fn is_quorum(&self, set: ServerSet) -> bool {
        self.config.is_quorum(set)
    }

    /// Sends `message` from `i` to each other server in `receivers`.
    pub fn broadcast(&mut self, i: ServerId, receivers: ServerSet, message: &Message) {
        for j in self.config.members(receivers.without(i)) {
            self.net.send(i, j, message.clone());
        }
    }

    /// Sends `message` to those of `receivers` that are learners of `i`.
    pub fn tell_learners(&mut self, i: ServerId, receivers: ServerSet, message: &Message) {
        self.broadcast(i, receivers & self[i].learners, message);
    }

    /// Follower `j`, which has no leader yet, becomes a learner of `i`.
    pub fn connect(&mut self, i: ServerId, j: ServerId, greeting: Message) -> Outcome {
        self.require_role(i, Role::Leading)?;
        require!(self, !self[i].learners.contains(j), "{j} is not yet a learner of {i}", "learners[{i}]" => self[i].learners);
        self.require_role(j, Role::Following)?;
        require!(self, self[j].leader.is_none(), "{j} has no leader yet", "the leader of {j}" => self[j].leader);
        self[i].learners.insert(j);
        self[j].leader = Some(i);
        self.net.send(j, i, greeting);
        Ok(())
    }

    /// The guards and the count of a failure between leader `i` and its follower `j`.
    pub fn count_lost_link(&mut self, i: ServerId, j: ServerId) -> Outcome {
        self.require_leader_of(i, j)?;
        self.require_follower_of(j, i)?;
        self.require_timeouts_left()?;
        self.recorder.timeouts += 1;
        Ok(())
    }

    /// The part of going back to the election that the specs share.
    pub fn start_looking(&mut self, i: ServerId) {
        let node = &mut self[i];
        (node.role, node.phase, node.leader) = (Role::Looking, Phase::Election, None);
    }

    /// Leader `i` has a quorum for the epoch that it accepted, and starts to synchronise.
    pub fn establish(&mut self, i: ServerId) {
        let epoch = self[i].accepted_epoch;
        self[i].current_epoch = epoch;
        self[i].phase = Phase::Synchronization;
        // TLC ignores a write beyond MAXEPOCH. With no bound on epochs, that would hide two leaders.
        if self.config.bounds.epoch.is_some() && epoch.0 > self.config.epochs_shown as i64 {
            return;
        }
        let audit = &mut *self.audit;
        let leaders = audit.leaders.get(&epoch).copied().unwrap_or_default().with(i);
        audit.leaders.insert_mut(epoch, leaders);
        if leaders.len() > 1 {
            audit.contested = Some(audit.contested.map_or(epoch, |earlier| earlier.min(epoch)));
        }
    }

    pub fn record_max_epoch(&mut self) {
        self.recorder.max_epoch = self.nodes.iter().map(|node| node.accepted_epoch).max().unwrap_or_default();
    }

    /// Adds entries `from..=to` of the history of `i` to `proposalMsgsLog`.
    pub fn record_proposals(&mut self, i: ServerId, epoch: Epoch, from: Index, to: Index) {
        let state = &mut **self;
        state.audit.proposals.record(i, epoch, state.nodes[i].history.txns(), from, to);
    }

    /// Leader `i` may take a client's request.
    pub fn require_serving(&self, i: ServerId) -> Outcome {
        self.require_role(i, Role::Leading)?;
        self.require_phase(i, Phase::Broadcast)?;
        self.require_below(
            "nTransaction",
            self.recorder.transactions,
            "MaxTransactionNum",
            self.config.bounds.transactions,
        )
    }

    /// Leader `i` logs the next `count` requests, stamped with `epoch`, and returns the first.
    pub fn log_requests(&mut self, i: ServerId, epoch: Epoch, count: Index) -> Txn {
        let first = Txn {
            zxid: self[i].history.end().zxid.next_in(self[i].current_epoch),
            value: self.recorder.requests,
        };
        self[i].history.push(first, count, epoch, ServerSet::of(i));
        self.recorder.requests += count;
        self.recorder.transactions = self.nodes.iter().map(|node| node.history.len()).max().unwrap_or(0);
        first
    }

    /// Follower `i` logs a proposal from `j`, stamped with `epoch`, and acknowledges it.
    pub fn log_proposal(&mut self, i: ServerId, j: ServerId, txn: Txn, epoch: Epoch) {
        self[i].history.push(txn, 1, epoch, ServerSet::EMPTY);
        self.net.send(i, j, Message::Ack { zxid: txn.zxid });
    }

    /// Leader `i`, which takes everything up to `settled` as committed, counts the ACK of `j`
    /// for `zxid`. Says whether that commits the transaction.
    pub fn count_ack(&mut self, i: ServerId, j: ServerId, zxid: Zxid, settled: Mark) -> bool {
        let history = &self[i].history;
        let (index, len) = (history.index_of(zxid), history.len());
        if !(1..=len).contains(&index) || history.last_acked_by(j).is_some_and(|last| last + 1 != index) {
            self.flag(Fault::Ack);
            return false;
        }
        self[i].history.acknowledge(j, index, index);
        let committed = self[i].last_committed.index;
        let is_open = settled.index < len && zxid > settled.zxid;
        if !is_open || committed < index - 1 || !self.is_quorum(self[i].history.acks(index)) {
            return false;
        }
        if committed + 1 != index {
            self.flag(Fault::Commit);
        }
        self[i].last_committed = Mark { index, zxid };
        true
    }

    /// Follower `i` delivers the oldest transaction that it has logged but not committed, if
    /// that is the one in the next message from `j`. Says whether it did.
    pub fn deliver(&mut self, i: ServerId, j: ServerId) -> Outcome<bool> {
        pending!(self, j => i, "a COMMIT", Message::Commit { zxid });
        let committed = self[i].last_committed.index;
        require!(self, committed >= 0, "{i} has a valid commit index", "lastCommitted[{i}]" => self[i].last_committed);
        self.net.discard(j, i);
        let Some(next) = self[i].history.mark(committed + 1) else { return Ok(false) };
        if next.zxid == zxid {
            self[i].last_committed = next;
        } else {
            self.flag(Fault::Commit);
        }
        Ok(next.zxid == zxid)
    }
}

/// Server `i` drops a message from `j` that should not be there.
pub(crate) fn filter_nonexistent_message(step: &mut Step<'_>, i: ServerId, j: ServerId) -> Outcome {
    pending!(step, j => i, "on its way", message);
    let node = &step[i];
    // The specs' lists of stray messages leave out DIFF, TRUNC and SNAP.
    let is_stray = match node.role {
        Role::Looking => true,
        _ if message.starts_sync() => false,
        Role::Leading => !message.is_for_leader() || !node.learners.contains(j),
        Role::Following => message.is_for_leader() || node.leader != Some(j),
    };
    require!(step, is_stray, "{i} has no use for the next message from {j}", "state[{i}]" => node.role, "msgs[{j}][{i}][1]" => message);
    step.net.discard(j, i);
    step.flag(Fault::Message);
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use tlatrace_traces::{Action, Value};

    use super::*;
    use crate::zab::{Config, Model, State, Variant};
    use crate::{Query, Spec};

    #[test]
    fn a_stray_message_is_dropped_and_breaks_the_first_invariant() {
        for &variant in Variant::ALL {
            let config = Config::new(variant, &["s1", "s2"].map(Value::model)).unwrap();
            let (s1, s2) = (config.servers()[0], config.servers()[1]);
            let mut state = State::initial(&config);
            state.net.send(s2, s1, Message::Ack { zxid: Zxid::ZERO });
            let (model, filter, mut next) =
                (Model::new(config), Action::new("FilterNonexistentMessage", []), Vec::new());
            let mut keep = |_, state| {
                next.push(state);
                ControlFlow::Continue(())
            };
            model.successors(&state, &Query::of(Some(&filter)), &mut keep).unwrap();
            assert_eq!((next.len(), next[0].net.peek(s2, s1), next[0].recorder), (1, None, state.recorder));
            assert!(
                model.violation(None, &next[0], &[0]).unwrap().unwrap().reason.contains("messageIllegal")
            );
        }
    }
}
