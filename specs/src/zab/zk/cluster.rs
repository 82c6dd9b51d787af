//! One behaviour of the zk-3.7 model, driven step by step in the terms of ZooKeeper's logs.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{self as logged, Catchup, Sid};
use tlatrace_traces::{Name, Value};

use super::allowance::{self, Allowance};
use super::{broadcast, bulk, discovery, failure, follower_sync, leader_sync};
use crate::zab::config::{Config, Variant};
use crate::zab::invariants;
use crate::zab::message::Message;
use crate::zab::network::Each;
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::{Phase, State, SyncMode};
use crate::zab::step::{Outcome, Step};
use crate::zab::zxid::{Epoch, Index, Txn, Zxid};
use crate::{SpecError, Violation};

/// An ensemble in the zk-3.7 model. Each method takes actions of the spec, or steps that an
/// [`Allowance`] names, and checks the invariants after each.
///
/// Methods panic if they are given an id that [`Cluster::new`] was not.
pub struct Cluster {
    config: Config,
    /// The voters, in the order of the model's servers.
    ids: Vec<Sid>,
    /// `None` only while a step has it.
    state: Option<State>,
    chosen: Vec<usize>,
    strict: bool,
    /// How many entries a serving leader has committed.
    settled: Index,
    actions: BTreeSet<&'static str>,
    allowances: BTreeMap<Allowance, u64>,
}

/// Why a [`Cluster`] cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// A guard is false.
    Refused {
        /// The action of the spec, or the allowance.
        action: &'static str,
        /// What had to be true.
        guard: String,
    },
    /// The step breaks an invariant.
    Violated(Violation),
    /// The step needs an allowance, and they are turned off.
    Disallowed(Allowance),
}

/// A run of any length takes one step, so one that is taken a message at a time does not fit.
const MOST_STEPS: usize = 100_000;

type Stepped<T = ()> = Result<T, Stop>;
type Handler = fn(&mut Step<'_>, ServerId, ServerId) -> Outcome;

impl Cluster {
    /// The spec's invariants, which [`Cluster::new`] takes by their places here.
    pub fn invariants() -> Vec<Name> {
        invariants::names(Variant::Zk37)
    }

    /// The spec's initial state for these voters. If `strict`, no allowance is made.
    pub fn new(voters: &BTreeSet<Sid>, chosen: &[usize], strict: bool) -> Result<Cluster, SpecError> {
        let ids: Vec<Sid> = voters.iter().rev().copied().collect();
        let names: Vec<Value> = ids.iter().map(|id| Value::model(&format!("server {id}"))).collect();
        let config = Config::new(Variant::Zk37, &names)?;
        let (state, chosen) = (Some(State::initial(&config)), chosen.to_vec());
        let (actions, allowances) = Default::default();
        Ok(Cluster { config, ids, state, chosen, strict, settled: 0, actions, allowances })
    }

    /// The actions of the spec that have been taken.
    pub fn actions(&self) -> impl Iterator<Item = &'static str> {
        self.actions.iter().copied()
    }

    /// How often each allowance has been made.
    pub fn allowances(&self) -> &BTreeMap<Allowance, u64> {
        &self.allowances
    }

    /// The last zxid in a server's history.
    pub fn last(&self, id: Sid) -> logged::Zxid {
        self.state()[self.server(id)].history.end().zxid.into()
    }

    /// The last zxid in a server's history that is not above `zxid`.
    pub fn last_up_to(&self, id: Sid, zxid: logged::Zxid) -> logged::Zxid {
        let history = &self.state()[self.server(id)].history;
        history.mark(history.count_up_to(zxid.into())).unwrap_or_default().zxid.into()
    }

    /// Whether a server's history has this zxid. Every history has zxid 0.
    pub fn holds(&self, id: Sid, zxid: logged::Zxid) -> bool {
        self.last_up_to(id, zxid) == zxid
    }

    /// The last zxid that a server has committed.
    pub fn committed(&self, id: Sid) -> logged::Zxid {
        self.state()[self.server(id)].last_committed.zxid.into()
    }

    /// Whether a leader's last commit has the acknowledgements of a quorum besides its own.
    pub fn is_backed_by_followers(&self, leader: Sid) -> bool {
        let node = &self.state()[self.server(leader)];
        self.config.is_quorum(node.history.acks(node.last_committed.index).without(self.server(leader)))
    }

    /// A server's `currentEpoch`.
    pub fn current_epoch(&self, id: Sid) -> logged::Epoch {
        self.state()[self.server(id)].current_epoch.0 as logged::Epoch
    }

    /// A server's `acceptedEpoch`.
    pub fn accepted_epoch(&self, id: Sid) -> logged::Epoch {
        self.state()[self.server(id)].accepted_epoch.0 as logged::Epoch
    }

    /// Whether a server is through the discovery phase.
    pub fn has_discovered(&self, id: Sid) -> bool {
        matches!(self.state()[self.server(id)].phase, Phase::Synchronization | Phase::Broadcast)
    }

    /// Whether a server is in the broadcast phase.
    pub fn is_serving(&self, id: Sid) -> bool {
        self.state()[self.server(id)].phase == Phase::Broadcast
    }

    /// Counts an allowance, unless they are turned off.
    pub fn allow(&mut self, allowance: Allowance) -> Stepped {
        if self.strict {
            return Err(Stop::Disallowed(allowance));
        }
        *self.allowances.entry(allowance).or_default() += 1;
        Ok(())
    }

    /// From now on, a quorum is `needed` of these servers. No server may have a role.
    pub fn set_quorums(&mut self, voters: &BTreeSet<Sid>, needed: usize) -> Stepped {
        let new: (ServerSet, _) = (voters.iter().map(|&id| self.server(id)).collect(), needed);
        match self.config.voters.replace(new) {
            Some((old, _)) if old != new.0 => self.allow(Allowance::MembershipChange),
            _ => Ok(()),
        }
    }

    /// A server that has no role crashes and starts again.
    pub fn restart(&mut self, id: Sid) -> Stepped {
        let i = self.server(id);
        self.act("NodeCrash", |step| failure::node_crash(step, i))?;
        self.act("NodeStart", |step| failure::node_start(step, i))
    }

    /// A server wins an election, and will propose `epoch` unless it or a follower has accepted
    /// that one or a later.
    pub fn lead(&mut self, id: Sid, epoch: logged::Epoch, followers: &[Sid]) -> Stepped {
        let i = self.server(id);
        self.excuse(Allowance::ElectionByOutcome, |step| allowance::end_election(step, i, i))?;
        if followers.iter().chain([&id]).all(|&id| self.accepted_epoch(id) < epoch.saturating_sub(1)) {
            self.excuse(Allowance::SkippedEpoch, |step| allowance::skip_to(step, i, Epoch(epoch.into())))?;
        }
        Ok(())
    }

    /// A server backs a leader, connects to it and sends FOLLOWERINFO.
    pub fn follow(&mut self, id: Sid, leader: Sid) -> Stepped {
        let (i, j) = (self.server(leader), self.server(id));
        if self.state()[i].learners.contains(j) {
            self.excuse(Allowance::Rejoin, |step| allowance::forget_follower(step, i, j))?;
        }
        self.excuse(Allowance::ElectionByOutcome, |step| allowance::end_election(step, j, i))?;
        self.act("ConnectAndFollowerSendFOLLOWERINFO", |step| {
            discovery::connect_and_follower_send_followerinfo(step, i, j)
        })
    }

    /// A leader sends a follower what it lacks, in the way given or else as the spec chooses.
    pub fn synchronise(&mut self, leader: Sid, follower: Sid, way: Option<Catchup>) -> Stepped {
        const ACTION: &str = "LeaderSyncFollower";
        let (i, j, last) = (self.server(leader), self.server(follower), self.last(follower).into());
        let way = way.map(|way| match way {
            Catchup::Diff(_) => (SyncMode::Diff, last),
            Catchup::Trunc(zxid) => (SyncMode::Trunc, zxid.into()),
            Catchup::Snap(_) => (SyncMode::Snap, last),
        });
        let ((planned, base), committed) = self.step(ACTION, |step| {
            Ok((leader_sync::plan(step, i, last)?, leader_sync::committed_count(step, i)))
        })?;
        let (mode, from) = way.unwrap_or((planned, base.zxid));
        if mode != planned || mode == SyncMode::Trunc && from != base.zxid {
            self.excuse(Allowance::SyncMode, |step| allowance::synchronise(step, i, j, mode, from))?;
        } else {
            self.act(ACTION, |step| leader_sync::leader_sync_follower(step, i, j))?;
        }
        if mode == SyncMode::Trunc && self.state()[i].history.index_of(from) < committed {
            self.excuse(Allowance::TruncWithoutAcks, |step| allowance::await_first_ack(step, i, j))?;
        }
        Ok(())
    }

    /// A leader takes requests until it has proposed `zxid`, which must be of its epoch.
    pub fn propose_through(&mut self, leader: Sid, zxid: logged::Zxid) -> Stepped {
        const ACTION: &str = "LeaderProcessRequest";
        let (i, zxid) = (self.server(leader), Zxid::from(zxid));
        let node = &self.state()[i];
        let next = node.history.end().zxid.next_in(node.current_epoch);
        if zxid < next {
            return Ok(());
        }
        let serving = self.step(ACTION, |step| Ok(broadcast::serving_followers(step, i)))?;
        if !self.config.is_quorum(serving) {
            let with_leader = self.config.is_quorum(serving.with(i));
            self.allow(if with_leader { Allowance::LeaderInQuorum } else { Allowance::LateNotice })?;
        }
        self.act(ACTION, |step| {
            require!(step, zxid.epoch == next.epoch, "the zxid is of the epoch that {i} leads");
            step.recorder.requests = transaction(next).value;
            bulk::leader_process_requests(step, i, zxid.counter - next.counter + 1)
        })
    }

    /// `to` handles the next message from `from`, if there is one.
    pub fn deliver_next(&mut self, from: Sid, to: Sid) -> Stepped {
        let (j, i) = (self.server(from), self.server(to));
        let Some(message) = self.state().net.peek(j, i) else { return Ok(()) };
        let (action, handler) = handler(&message, self.state()[i].phase);
        self.act(action, |step| handler(step, i, j))
    }

    /// `to` handles the messages from `from`, up to the first that is about a zxid above `limit`.
    pub fn deliver_through(&mut self, from: Sid, to: Sid, limit: logged::Zxid) -> Stepped {
        let (j, i, limit) = (self.server(from), self.server(to), Zxid::from(limit));
        let mut steps = 0;
        while let Some(message) = self.state().net.peek(j, i) {
            steps += 1;
            if let Message::Proposal { txn: Txn { zxid, .. } } | Message::Ack { zxid } = message
                && zxid > limit
            {
                break;
            }
            let (action, handler) = handler(&message, self.state()[i].phase);
            let run = self.act(action, |step| {
                let run = bulk::process_run(step, i, j, limit)?;
                if run.is_none() {
                    require!(step, steps < MOST_STEPS, "the messages from {j} fit the history of {i}");
                    handler(step, i, j)?;
                    // A faulty proposal stays in its channel, which with the invariants off would loop.
                    require!(
                        step,
                        step.net.peek(j, i) != Some(message),
                        "the next message from {j} fits the history of {i}"
                    );
                }
                Ok(run)
            })?;
            self.actions
                .extend((run == Some(Each::ProposalAndCommit)).then_some("FollowerProcessCOMMITInSync"));
        }
        Ok(())
    }

    /// A follower gives up its leader. If its log merely ends, no allowance is counted.
    pub fn stop_following(&mut self, id: Sid, is_logged: bool) -> Stepped {
        let (i, settled) = (self.server(id), self.settled);
        self.leave(is_logged, |step| allowance::follower_leaves(step, i))?;
        if self.state()[i].last_committed.index > settled {
            self.excuse(Allowance::InterruptedSync, |step| allowance::retract_commits(step, i, settled))?;
        }
        Ok(())
    }

    /// A leader that has no followers left gives up. If its log merely ends, no allowance is counted.
    pub fn stop_leading(&mut self, id: Sid, is_logged: bool) -> Stepped {
        let i = self.server(id);
        self.leave(is_logged, |step| allowance::leader_leaves(step, i))
    }

    /// A server that has no role is found in `epoch`, with the history that ends in `last`.
    /// `base` gives the zxid, of an earlier epoch, that stands before an epoch's first.
    ///
    /// This is no step of the spec. It stands for a past that no log shows, or for an allowance.
    pub fn assume(
        &mut self,
        id: Sid,
        epoch: logged::Epoch,
        mut last: logged::Zxid,
        base: impl Fn(logged::Epoch) -> logged::Zxid,
    ) -> Stepped {
        let mut ends = Vec::new();
        while !self.holds(id, last) {
            ends.push(Zxid::from(last));
            last = Some(base(last.epoch())).filter(|base| base.epoch() < last.epoch()).unwrap_or_default();
        }
        let i = self.server(id);
        let own = &self.state()[i].history;
        let mut history = own.prefix(own.index_of(last.into()));
        for end in ends.into_iter().rev() {
            history.push(transaction(Zxid { counter: 1, ..end }), end.counter, end.epoch, ServerSet::EMPTY);
        }
        self.step("Init", |step| allowance::replace_data(step, i, history, Epoch(epoch.into())))
    }

    fn leave(&mut self, is_logged: bool, action: impl FnOnce(&mut Step<'_>) -> Outcome) -> Stepped {
        if is_logged {
            self.allow(Allowance::LateNotice)?;
        }
        self.step(Allowance::LateNotice.name(), action)
    }

    fn excuse(&mut self, allowance: Allowance, action: impl FnOnce(&mut Step<'_>) -> Outcome) -> Stepped {
        self.allow(allowance)?;
        self.step(allowance.name(), action)
    }

    fn act<T>(&mut self, name: &'static str, action: impl FnOnce(&mut Step<'_>) -> Outcome<T>) -> Stepped<T> {
        let result = self.step(name, action)?;
        self.actions.insert(name);
        Ok(result)
    }

    fn step<T>(
        &mut self,
        name: &'static str,
        action: impl FnOnce(&mut Step<'_>) -> Outcome<T>,
    ) -> Stepped<T> {
        let state = self.state.take().expect("no step is in progress");
        let mut step = Step::new(&self.config, Cow::Owned(state), true);
        let outcome = action(&mut step);
        let state = self.state.insert(step.finish());
        let result = outcome.map_err(|refused| Stop::Refused {
            action: name,
            guard: refused.0.map(|reason| reason.guard).unwrap_or_default(),
        })?;
        let serving = state.nodes.iter().filter(|node| node.phase == Phase::Broadcast);
        self.settled = serving.map(|node| node.last_committed.index).fold(self.settled, Index::max);
        match invariants::first_broken(&self.config, state, &self.chosen) {
            Some((at, reason)) => Err(Stop::Violated(Violation::new(Cluster::invariants()[at], reason))),
            None => Ok(result),
        }
    }

    fn state(&self) -> &State {
        self.state.as_ref().expect("no step is in progress")
    }

    fn server(&self, id: Sid) -> ServerId {
        self.config.servers()[self.ids.iter().position(|&own| own == id).expect("the server is a voter")]
    }
}

/// The action by which a server in `phase` handles a message.
pub(super) fn handler(message: &Message, phase: Phase) -> (&'static str, Handler) {
    match (message, phase) {
        (Message::FollowerInfo { .. }, _) => {
            ("LeaderProcessFOLLOWERINFO", discovery::leader_process_followerinfo)
        }
        (Message::LeaderInfo { .. }, _) => {
            ("FollowerProcessLEADERINFO", discovery::follower_process_leaderinfo)
        }
        (Message::AckEpoch { .. }, _) => ("LeaderProcessACKEPOCH", discovery::leader_process_ackepoch),
        (Message::NewLeader { .. }, _) => {
            ("FollowerProcessNEWLEADER", follower_sync::follower_process_newleader)
        }
        (Message::AckLd { .. }, _) => ("LeaderProcessACKLD", leader_sync::leader_process_ackld),
        (Message::UpToDate { .. }, _) => {
            ("FollowerProcessUPTODATE", follower_sync::follower_process_uptodate)
        }
        (Message::Ack { .. }, _) => ("LeaderProcessACK", broadcast::leader_process_ack),
        (Message::Proposal { .. }, Phase::Broadcast) => {
            ("FollowerProcessPROPOSAL", broadcast::follower_process_proposal)
        }
        (Message::Commit { .. }, Phase::Broadcast) => {
            ("FollowerProcessCOMMIT", broadcast::follower_process_commit)
        }
        (Message::Proposal { .. }, _) => {
            ("FollowerProcessPROPOSALInSync", follower_sync::follower_process_proposal_in_sync)
        }
        (Message::Commit { .. }, _) => {
            ("FollowerProcessCOMMITInSync", follower_sync::follower_process_commit_in_sync)
        }
        _ => ("FollowerProcessSyncMessage", follower_sync::follower_process_sync_message),
    }
}

/// The logs do not show a transaction's value, so each is named for its counter. Contents are
/// compared apart from the model.
fn transaction(zxid: Zxid) -> Txn {
    Txn { zxid, value: zxid.counter }
}

impl From<logged::Zxid> for Zxid {
    fn from(zxid: logged::Zxid) -> Zxid {
        Zxid { epoch: Epoch(zxid.epoch().into()), counter: zxid.counter().into() }
    }
}

impl From<Zxid> for logged::Zxid {
    fn from(zxid: Zxid) -> logged::Zxid {
        logged::Zxid::new(zxid.epoch.0 as logged::Epoch, zxid.counter as u32)
    }
}
