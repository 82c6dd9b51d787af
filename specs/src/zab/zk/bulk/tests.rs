//! A bulk step against the single steps that it stands for, all along random behaviours.

use std::borrow::Cow;
use std::collections::BTreeSet;

use proptest::prelude::*;
use tlatrace_traces::Value;

use super::super::cluster::handler;
use super::super::{allowance, broadcast, discovery, leader_sync};
use super::*;
use crate::zab::config::{Config, Variant};
use crate::zab::state::{Role, State, SyncMode};
use crate::zab::zxid::Epoch;

/// Takes random steps, and collects which kinds of bulk step were compared.
struct Walk<'a> {
    step: Step<'a>,
    random: fastrand::Rng,
    compared: BTreeSet<&'static str>,
}

impl<'a> Walk<'a> {
    fn copy(&self) -> Step<'a> {
        Step::new(self.step.config, Cow::Owned(State::clone(&self.step)), false)
    }

    /// Takes the step if its guards hold.
    fn attempt(&mut self, action: impl FnOnce(&mut Step<'_>) -> Outcome) {
        let mut next = self.copy();
        if action(&mut next).is_ok() {
            self.step = next;
        }
    }

    fn propose(&mut self, leader: ServerId) {
        let (count, mut single) = (self.random.i64(1..6), self.copy());
        if (0..count).all(|_| broadcast::leader_process_request(&mut single, leader).is_ok()) {
            leader_process_requests(&mut self.step, leader, count).unwrap();
            assert_eq!(*self.step, *single);
            self.compared.insert("LeaderProcessRequest");
        }
    }

    fn deliver(&mut self, from: ServerId, to: ServerId) {
        let Some(message) = self.step.net.peek(from, to) else { return };
        let (name, action) = handler(&message, self.step[to].phase);
        let limit = match self.step.net.channel(from, to).peek_run() {
            Some((_, first, _)) => Zxid { counter: first.zxid.counter + self.random.i64(0..8), ..first.zxid },
            None => Zxid { epoch: Epoch(i64::MAX), counter: 0 },
        };
        let (mut bulk, mut single) = (self.copy(), self.copy());
        let Ok(Some(each)) = process_run(&mut bulk, to, from, limit) else {
            return self.attempt(|step| action(step, to, from));
        };
        let waiting = |step: &Step<'_>| step.net.channel(from, to).iter().count();
        for _ in waiting(&bulk)..waiting(&single) {
            let (_, action) = handler(&single.net.peek(from, to).unwrap(), single[to].phase);
            action(&mut single, to, from).unwrap();
        }
        assert_eq!(*bulk, *single);
        self.compared.insert(match each {
            Each::ProposalAndCommit if holds_commits_back(&bulk, to) => "a DIFF",
            Each::ProposalAndCommit => "the commits after a TRUNC or SNAP",
            _ => name,
        });
        self.step = bulk;
    }

    fn join(&mut self, leader: ServerId, j: ServerId) {
        if self.step[j].role == Role::Looking {
            self.attempt(|step| allowance::forget_follower(step, leader, j));
            self.attempt(|step| allowance::end_election(step, j, leader));
            self.attempt(|step| discovery::connect_and_follower_send_followerinfo(step, leader, j));
        } else if self.random.bool() {
            self.attempt(|step| leader_sync::leader_sync_follower(step, leader, j));
        } else {
            // The spec seldom chooses a long DIFF, or a TRUNC with commits behind it.
            let node = &self.step[j];
            let (mode, from) = match node.last_committed == node.history.end() && self.random.bool() {
                true => (SyncMode::Diff, node.history.end().zxid),
                false => (SyncMode::Trunc, node.last_committed.zxid),
            };
            self.attempt(|step| allowance::synchronise(step, leader, j, mode, from));
        }
    }
}

fn walk(seed: u64) -> BTreeSet<&'static str> {
    let names = ["a", "b", "c", "d", "e"].map(Value::model);
    let config = Config::new(Variant::Zk37, &names).unwrap();
    let step = Step::new(&config, Cow::Owned(State::initial(&config)), false);
    let mut walk = Walk { step, random: fastrand::Rng::with_seed(seed), compared: BTreeSet::new() };
    let (&leader, followers) = config.servers().split_first().unwrap();
    walk.attempt(|step| allowance::end_election(step, leader, leader));
    for _ in 0..1500 {
        let j = followers[walk.random.usize(..followers.len())];
        match walk.random.u8(..100) {
            0 => walk.attempt(|step| allowance::follower_leaves(step, j)),
            1..10 => walk.propose(leader),
            10..25 => walk.join(leader, j),
            25..70 => walk.deliver(leader, j),
            _ => walk.deliver(j, leader),
        }
    }
    walk.compared
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn a_bulk_step_equals_the_single_steps(seed: u64) {
        walk(seed);
    }
}

#[test]
fn the_walks_reach_every_kind_of_bulk_step() {
    let compared: BTreeSet<_> = (0..16).flat_map(walk).collect();
    let kinds = [
        "FollowerProcessCOMMIT",
        "FollowerProcessPROPOSAL",
        "FollowerProcessPROPOSALInSync",
        "LeaderProcessACK",
        "LeaderProcessRequest",
        "a DIFF",
        "the commits after a TRUNC or SNAP",
    ];
    assert_eq!(compared, BTreeSet::from(kinds));
}
