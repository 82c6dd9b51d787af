//! What `tlatrace-specs` has promised.

use crate::Shareable;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::path::Path;
use tlatrace_parser::ReadError;
use tlatrace_specs::zab::{Allowance, Bounds, Cluster, Stop, Variant};
use tlatrace_specs::{Query, Refusal, Spec, SpecError, Violation, tla, zab};
use tlatrace_traces::zookeeper::{Catchup, Epoch, Sid, Zxid};
use tlatrace_traces::{Action, Fidelity, Name, NameOrder, Position, Update, Value};

fields!(Bounds {
    timeouts: Option<i64>,
    transactions: Option<i64>,
    epoch: Option<i64>,
    restarts: Option<i64>,
    crashes: Option<i64>,
    partitions: Option<i64>,
} and more);
variants!(Variant { Zab, FleSync, Zk37 } and more);
const _: &[Variant] = Variant::ALL;
variants!(Allowance {
    ElectionByOutcome,
    HighestIdWins,
    SkippedEpoch,
    EpochZxid,
    SyncMode,
    TruncWithoutAcks,
    SnapshotTiming,
    LeaderInQuorum,
    LateNotice,
    Rejoin,
    UnacknowledgedTail,
    InterruptedSync,
} and more);
variants!(Stop {
    Refused { action: &'static str, guard: String },
    Violated(a: Violation),
    Disallowed(a: Allowance),
});
fields!(Query<'static> {
    action: Option<&'static Action>,
    after: &'static [Option<Value>],
    fidelity: Fidelity,
} and more);
fields!(Refusal {
    action: Action,
    guard: String,
    source: Option<Position>,
    values: Vec<(String, Value)>,
    guards_passed: usize,
} and more);

/// Has the required methods and no others.
struct Least;

impl Spec for Least {
    type State = u8;
    fn name(&self) -> &str {
        unreachable!()
    }
    fn variables(&self) -> &[Name] {
        unreachable!()
    }
    fn actions(&self) -> &[Name] {
        unreachable!()
    }
    fn invariants(&self) -> &[Name] {
        unreachable!()
    }
    fn value(&self, _: &Self::State, _: usize) -> Value {
        unreachable!()
    }
    fn initial_states(
        &self,
        _: &Query<'_>,
        _: &mut dyn FnMut(Self::State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        unreachable!()
    }
    fn successors(
        &self,
        _: &Self::State,
        _: &Query<'_>,
        _: &mut dyn FnMut(Action, Self::State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        unreachable!()
    }
    fn violation(
        &self,
        _: Option<&Self::State>,
        _: &Self::State,
        _: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        unreachable!()
    }
}

variants!(SpecError { Invalid(a: String), Unsupported(a: String) } and more);
fields!(Violation { invariant: Name, reason: String } and more);

signatures! {
    fn => tla::Model::load(module: &Path, config: Option<&Path>) -> Result<tla::Model, SpecError>;
    fn => zab::Config::new(variant: Variant, servers: &[Value]) -> Result<zab::Config, SpecError>;
    fn => zab::Config::with_bounds(this: zab::Config, bounds: Bounds) -> zab::Config;
    fn => zab::Config::with_max_epoch(this: zab::Config, epochs_shown: usize) -> zab::Config;
    fn => zab::Config::load(variant: Variant, path: &Path) -> Result<zab::Config, SpecError>;
    fn => Variant::name(this: Variant) -> &'static str;
    fn => Variant::named(name: &str) -> Option<Variant>;
    fn => Variant::variables(this: Variant) -> Vec<Name>;
    fn => Variant::actions(this: Variant) -> Vec<Name>;
    fn => zab::Model::new(config: zab::Config) -> zab::Model;
    fn => Allowance::name(this: Allowance) -> &'static str;
    fn => Cluster::invariants() -> Vec<Name>;
    fn => Cluster::new(voters: &BTreeSet<Sid>, chosen: &[usize], strict: bool) -> Result<Cluster, SpecError>;
    fn => Cluster::actions(this: &Cluster) -> impl Iterator<Item = &'static str>;
    fn => Cluster::allowances(this: &Cluster) -> &BTreeMap<Allowance, u64>;
    fn => Cluster::last(this: &Cluster, id: Sid) -> Zxid;
    fn => Cluster::last_up_to(this: &Cluster, id: Sid, zxid: Zxid) -> Zxid;
    fn => Cluster::holds(this: &Cluster, id: Sid, zxid: Zxid) -> bool;
    fn => Cluster::committed(this: &Cluster, id: Sid) -> Zxid;
    fn => Cluster::is_backed_by_followers(this: &Cluster, leader: Sid) -> bool;
    fn => Cluster::current_epoch(this: &Cluster, id: Sid) -> Epoch;
    fn => Cluster::accepted_epoch(this: &Cluster, id: Sid) -> Epoch;
    fn => Cluster::has_discovered(this: &Cluster, id: Sid) -> bool;
    fn => Cluster::is_serving(this: &Cluster, id: Sid) -> bool;
    fn => Cluster::allow(this: &mut Cluster, allowance: Allowance) -> Result<(), Stop>;
    fn => Cluster::restart(this: &mut Cluster, id: Sid) -> Result<(), Stop>;
    fn => Cluster::lead(this: &mut Cluster, id: Sid, epoch: Epoch, followers: &[Sid]) -> Result<(), Stop>;
    fn => Cluster::follow(this: &mut Cluster, id: Sid, leader: Sid) -> Result<(), Stop>;
    fn => Cluster::synchronise(this: &mut Cluster, leader: Sid, follower: Sid, way: Option<Catchup>) -> Result<(), Stop>;
    fn => Cluster::propose_through(this: &mut Cluster, leader: Sid, zxid: Zxid) -> Result<(), Stop>;
    fn => Cluster::deliver_next(this: &mut Cluster, from: Sid, to: Sid) -> Result<(), Stop>;
    fn => Cluster::deliver_through(this: &mut Cluster, from: Sid, to: Sid, limit: Zxid) -> Result<(), Stop>;
    fn => Cluster::stop_following(this: &mut Cluster, id: Sid, is_logged: bool) -> Result<(), Stop>;
    fn => Cluster::stop_leading(this: &mut Cluster, id: Sid, is_logged: bool) -> Result<(), Stop>;
    fn => Cluster::assume(this: &mut Cluster, id: Sid, epoch: Epoch, last: Zxid, base: impl Fn(Epoch) -> Zxid) -> Result<(), Stop>;
    fn['a] => Query::of(action: Option<&'a Action>) -> Query<'a>;
    fn['a] => Query::ending_in(this: Query<'a>, after: &'a [Option<Value>], fidelity: Fidelity) -> Query<'a>;
    fn['a] => Query::admits(this: &Query<'a>, name: Name, args: &[Value]) -> bool;
    fn => Refusal::new(action: Action, guard: impl Into<String>) -> Refusal;
    fn[S: Spec] => S::name(this: &S) -> &str;
    fn[S: Spec] => S::variables(this: &S) -> &[Name];
    fn[S: Spec] => S::actions(this: &S) -> &[Name];
    fn[S: Spec] => S::invariants(this: &S) -> &[Name];
    fn[S: Spec] => S::value(this: &S, state: &S::State, variable: usize) -> Value;
    fn[S: Spec] => S::initial_states(this: &S, query: &Query<'_>, found: &mut dyn FnMut(S::State) -> ControlFlow<()>) -> Result<(), SpecError>;
    fn[S: Spec] => S::successors(this: &S, state: &S::State, query: &Query<'_>, found: &mut dyn FnMut(Action, S::State) -> ControlFlow<()>) -> Result<(), SpecError>;
    fn[S: Spec] => S::violation(this: &S, before: Option<&S::State>, state: &S::State, chosen: &[usize]) -> Result<Option<Violation>, SpecError>;
    fn[S: Spec] => S::refusals(this: &S, _state: Option<&S::State>, _query: &Query<'_>) -> Vec<Refusal>;
    fn[S: Spec] => S::has_action(this: &S, name: Name) -> bool;
    fn[S: Spec] => S::default_invariants(this: &S) -> Vec<usize>;
    fn[S: Spec] => S::within_constraints(this: &S, _before: Option<&S::State>, _state: &S::State) -> Result<bool, SpecError>;
    fn[S: Spec] => S::view(this: &S, _state: &S::State) -> Result<Option<Value>, SpecError>;
    fn[S: Spec] => S::view_of(this: &S, _values: &[Value]) -> Result<Option<Value>, SpecError>;
    fn[S: Spec] => S::interchangeable(this: &S) -> Vec<Vec<Value>>;
    fn[S: Spec] => S::surely_unchanged(this: &S, _before: &S::State, _after: &S::State, _variable: usize) -> bool;
    fn[S: Spec] => S::grows(this: &S, _variable: usize) -> bool;
    fn[S: Spec] => S::updates_fit(this: &S, before: &S::State, after: &S::State, variable: usize, updates: &[Update], initial: Option<&Value>) -> bool;
    fn[S: Spec] => S::is_fault(this: &S, _action: Name) -> bool;
    fn[S: Spec] => S::name_order(this: &S) -> NameOrder;
    fn[S: Spec] => S::caveats(this: &S) -> Vec<String>;
    fn => Violation::new(invariant: Name, reason: impl Into<String>) -> Violation;
}

implements! {
    tla::Model: Spec, Debug, Shareable;
    tla::State: Clone, Eq, Hash, Debug, Shareable;
    Bounds: Copy, Debug, Default, Eq, Shareable;
    zab::Config: Clone, Shareable;
    Variant: Copy, Debug, Eq, Shareable;
    zab::Model: Spec, Shareable;
    zab::State: Clone, Debug, Eq, Hash, Shareable;
    Allowance: Copy, Debug, Ord, Shareable;
    Cluster: Shareable;
    Stop: Clone, Debug, Eq, Shareable;
    Query<'static>: Copy, Debug, Default, Shareable;
    Refusal: Clone, Debug, Eq, Shareable;
    SpecError: Clone, Debug, Eq, std::error::Error, Display, From<ReadError>, Shareable;
    Violation: Clone, Debug, Eq, Shareable;
}
