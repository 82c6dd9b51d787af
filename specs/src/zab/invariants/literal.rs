//! The invariants quantifier for quantifier as the specs state them, and the test that holds the
//! fast forms to these. `None` is an evaluation error, which counts as broken.

use std::borrow::Cow;

use fastrand::Rng;
use tlatrace_traces::Value;

use super::{INVARIANTS, are_unaffected, first_broken};
use crate::zab::config::{Config, Variant};
use crate::zab::server::{ServerId, ServerSet};
use crate::zab::state::{Fault, Phase, Role, State};
use crate::zab::step::Step;
use crate::zab::zxid::{Epoch, Index, Txn, Zxid};

type Truth = Option<bool>;

fn all<T>(items: impl IntoIterator<Item = T>, mut holds: impl FnMut(T) -> Truth) -> Truth {
    items.into_iter().map(&mut holds).find(|truth| *truth != Some(true)).unwrap_or(Some(true))
}

fn any<T>(items: impl IntoIterator<Item = T>, mut holds: impl FnMut(T) -> Truth) -> Truth {
    all(items, |item| holds(item).map(|truth| !truth)).map(|truth| !truth)
}

struct Literal<'a> {
    config: &'a Config,
    state: &'a State,
}

impl Literal<'_> {
    fn txn(&self, i: ServerId, index: Index) -> Option<Txn> {
        self.state[i].history.txns().iter().nth(usize::try_from(index - 1).ok()?)
    }

    fn committed(&self, i: ServerId) -> Index {
        self.state[i].last_committed.index
    }

    fn delivers(&self, i: ServerId, up_to: Index, txn: Txn) -> Truth {
        any(1..=up_to, |index| Some(self.txn(i, index)? == txn))
    }

    fn each(&self, holds: impl FnMut(ServerId) -> Truth) -> Truth {
        all(self.config.servers().iter().copied(), holds)
    }

    fn each_pair(&self, holds: impl Fn(ServerId, ServerId) -> Truth) -> Truth {
        self.each(|i| self.each(|j| holds(i, j)))
    }

    fn is_delivering_follower(&self, i: ServerId) -> bool {
        self.state[i].role == Role::Following && self.committed(i) > 0
    }

    fn evaluate(&self, invariant: &str) -> Truth {
        let audit = &self.state.audit;
        match invariant {
            "ShouldNotBeTriggered" => Some(!audit.faults.contains(&true)),
            "Leadership1" => self.leadership1(),
            "Leadership2" => Some(audit.leaders.values().all(|leaders| leaders.len() <= 1)),
            "PrefixConsistency" => self.each_pair(|i, j| {
                let smaller = self.committed(i).min(self.committed(j));
                Some(
                    smaller >= 0
                        && all(1..=smaller, |index| Some(self.txn(i, index)? == self.txn(j, index)?))?,
                )
            }),
            "Integrity" => self.each(|i| {
                let is_proposed =
                    |index| any(audit.proposals.iter(), |(_, _, txn)| Some(self.txn(i, index)? == txn));
                Some(!self.is_delivering_follower(i) || all(1..=self.committed(i), is_proposed)?)
            }),
            "Agreement" => self.agreement(),
            "TotalOrder" => self.total_order(),
            "LocalPrimaryOrder" => self.local_primary_order(),
            "GlobalPrimaryOrder" => self.each(|i| {
                let ordered = |a, b| Some(self.txn(i, a)?.zxid.epoch >= self.txn(i, b)?.zxid.epoch || a < b);
                let len = self.committed(i);
                Some(len < 2 || all(1..=len, |a| all(1..=len, |b| ordered(a, b)))?)
            }),
            "PrimaryIntegrity" => self.primary_integrity(),
            _ => unreachable!("{invariant} has no literal form"),
        }
    }

    fn leadership1(&self) -> Truth {
        let leads = |i| {
            let node = &self.state[i];
            let epoch =
                if self.config.variant == Variant::Zab { node.current_epoch } else { node.accepted_epoch };
            (node.role == Role::Leading && [Phase::Synchronization, Phase::Broadcast].contains(&node.phase))
                .then_some(epoch)
        };
        self.each_pair(|i, j| Some(leads(i).is_none() || leads(i) != leads(j) || i == j))
    }

    fn agreement(&self) -> Truth {
        self.each_pair(|i, j| {
            let (ours, theirs) = (self.committed(i), self.committed(j));
            let one_has_both = |a, b| {
                Some(self.delivers(j, theirs, self.txn(i, a)?)? || self.delivers(i, ours, self.txn(j, b)?)?)
            };
            let applies = self.is_delivering_follower(i) && self.is_delivering_follower(j);
            Some(!applies || all(1..=ours, |a| all(1..=theirs, |b| one_has_both(a, b)))?)
        })
    }

    /// `j` delivers `second`, with `first` before it, or does not deliver `second`.
    fn keeps_order(&self, j: ServerId, first: Txn, second: Txn) -> Truth {
        let len = self.committed(j);
        Some(
            !self.delivers(j, len, second)?
                || any(1..=len, |at| Some(self.txn(j, at)? == second && self.delivers(j, at - 1, first)?))?,
        )
    }

    fn total_order(&self) -> Truth {
        self.each_pair(|i, j| {
            let len = self.committed(i);
            let kept = |a, b| self.keeps_order(j, self.txn(i, a)?, self.txn(i, b)?);
            Some(len < 2 || self.committed(j) < 2 || all(1..len, |a| all(a + 1..=len, |b| kept(a, b)))?)
        })
    }

    fn local_primary_order(&self) -> Truth {
        self.each(|i| {
            all(1..=self.state[i].current_epoch.0, |epoch| {
                let proposals = self.state.audit.proposals.iter();
                let sent: Vec<Txn> = proposals
                    .filter(|sent| (sent.0, sent.1) == (i, Epoch(epoch)))
                    .map(|sent| sent.2)
                    .collect();
                let kept = |a: Txn, b: Txn| {
                    let (first, second) = if a.zxid > b.zxid { (b, a) } else { (a, b) };
                    Some(
                        a == b
                            || self.each(|j| {
                                Some(self.committed(j) < 2 || self.keeps_order(j, first, second)?)
                            })?,
                    )
                };
                Some(sent.len() < 2 || any(&sent, |&a| any(&sent, |&b| kept(a, b)))?)
            })
        })
    }

    fn primary_integrity(&self) -> Truth {
        self.each_pair(|i, j| {
            let (leader, follower) = (&self.state[i], &self.state[j]);
            let applies = (leader.role, leader.phase, follower.role, follower.phase)
                == (Role::Leading, Phase::Broadcast, Role::Following, Phase::Broadcast)
                && leader.learners.contains(j)
                && follower.leader == Some(i);
            let is_covered = |index| {
                let txn = self.txn(j, index)?;
                Some(txn.zxid.epoch >= leader.current_epoch || self.delivers(i, self.committed(i), txn)?)
            };
            Some(!applies || all(1..=self.committed(j), is_covered)?)
        })
    }
}

/// A state near a healthy one: histories are prefixes of one log, now and then damaged.
fn arbitrary_state(config: &Config, rng: &mut Rng) -> State {
    let txn = |epoch, counter, value| Txn { zxid: Zxid { epoch: Epoch(epoch), counter }, value };
    let log = [txn(1, 1, 0), txn(1, 2, 1), txn(2, 1, 2), txn(2, 2, 3), txn(2, 3, 4)];
    let mut step = Step::new(config, Cow::Owned(State::initial(config)), false);
    for &i in config.servers() {
        let node = &mut step[i];
        for &sound in &log[..rng.usize(..=log.len())] {
            let entry =
                if rng.u8(..8) == 0 { txn(rng.i64(1..3), rng.i64(1..3), rng.i64(0..4)) } else { sound };
            node.history.push(entry, 1, Epoch(1), ServerSet::EMPTY);
        }
        let slack = i64::from(rng.u8(..10) == 0);
        node.last_committed.index = rng.i64(-slack..=node.history.len() + slack);
        (node.accepted_epoch, node.current_epoch) = (Epoch(rng.i64(1..4)), Epoch(rng.i64(1..4)));
        if rng.u8(..4) == 0 {
            step.establish(i);
        }
        step.record_proposals(i, Epoch(rng.i64(1..3)), rng.i64(1..3), step[i].history.len());
        let node = &mut step[i];
        node.role = [Role::Looking, Role::Leading, Role::Following, Role::Following][rng.usize(..4)];
        node.phase =
            [Phase::Discovery, Phase::Synchronization, Phase::Broadcast, Phase::Broadcast][rng.usize(..4)];
        node.leader = rng.choice(config.servers()).copied();
        node.learners = config.servers().iter().copied().filter(|_| rng.u8(..4) > 0).collect();
    }
    if rng.u8(..10) == 0 {
        step.flag(Fault::ALL[rng.usize(..Fault::ALL.len())]);
    }
    step.finish()
}

#[test]
fn the_fast_forms_agree_with_the_literal_ones_and_all_but_the_tautology_can_fail() {
    for &variant in Variant::ALL {
        let config = Config::new(variant, &["s1", "s2", "s3"].map(Value::model)).unwrap();
        let mut rng = Rng::with_seed(1);
        let mut failures = [0; INVARIANTS.len()];
        for _ in 0..10_000 {
            let state = arbitrary_state(&config, &mut rng);
            for (at, (name, _)) in INVARIANTS.iter().enumerate() {
                let holds = Literal { config: &config, state: &state }.evaluate(name) == Some(true);
                assert_eq!(first_broken(&config, &state, &[at]).is_none(), holds, "{name} in {state:#?}");
                failures[at] += usize::from(!holds);
            }
        }
        for ((name, _), failures) in INVARIANTS.iter().zip(failures) {
            assert_eq!(failures == 0, *name == "LocalPrimaryOrder", "{name} failed {failures} times");
        }
    }
}

#[test]
fn a_change_that_is_said_to_affect_no_invariant_breaks_none() {
    let config = Config::new(Variant::Zab, &["s1", "s2", "s3"].map(Value::model)).unwrap();
    let (mut rng, mut skipped) = (Rng::with_seed(2), 0);
    for _ in 0..20_000 {
        let (before, other) = (arbitrary_state(&config, &mut rng), arbitrary_state(&config, &mut rng));
        let (mut after, i) = (before.clone(), *rng.choice(config.servers()).unwrap());
        match rng.u8(..8) {
            0 => after[i].role = other[i].role,
            1 => after[i].phase = other[i].phase,
            2 => after[i].current_epoch = other[i].current_epoch,
            3 => after[i].leader = other[i].leader,
            4 => after[i].learners = other[i].learners,
            5 => after[i].last_committed = other[i].last_committed,
            6 => after.audit.faults = other.audit.faults,
            _ => after[i].history = other[i].history.clone(),
        }
        if after != before && are_unaffected(&before, &after) {
            skipped += 1;
            for (name, _) in INVARIANTS {
                let holds = |state| Literal { config: &config, state }.evaluate(name) == Some(true);
                assert!(!holds(&before) || holds(&after), "{name} from {before:#?} to {after:#?}");
            }
        }
    }
    assert!(skipped > 100);
}
