//! What `tlatrace-checker` has promised.

use crate::Shareable;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Debug, Display};
use tlatrace_checker::zookeeper::{EpochSummary, FollowerSummary, Outcome, invariants};
use tlatrace_checker::{
    Behaviour, CheckError, Checked, Exploration, ExploreOptions, Finding, Report, Verdict, check_trace,
    explore, simulate,
};
use tlatrace_specs::{Spec, SpecError, Violation};
use tlatrace_traces::zookeeper::{Catchup, Ensemble, Epoch, Sid, Time, Zxid};
use tlatrace_traces::{Action, Header, Name, Observation, Position, Trace};

fields!(EpochSummary {
    epoch: Epoch,
    leader: Sid,
    is_logged: bool,
    is_established: bool,
    quorum: Option<Vec<Sid>>,
    at: Position,
    time: Option<Time>,
    base: Zxid,
    committed: Option<tlatrace_traces::zookeeper::Span>,
    followers: Vec<FollowerSummary>,
} and more);
fields!(FollowerSummary {
    server: Sid,
    from: Option<Zxid>,
    catchup: Option<Catchup>,
    is_finished: bool,
    at: Position,
} and more);
fields!(tlatrace_checker::zookeeper::Options {
    strict: bool,
    servers: Option<usize>,
    invariants: Option<Vec<Name>>,
} and more);
fields!(Outcome { report: Report, epochs: Vec<EpochSummary>, stopped_in: Option<Epoch> } and more);
fields!(Behaviour<u8> { steps: Vec<tlatrace_checker::Step<u8>>, skipped: usize } and more);
fields!(tlatrace_checker::Step<u8> {
    action: Option<Action>,
    state: u8,
    explains: Option<(usize, Position)>,
} and more);
variants!(CheckError<std::fmt::Error> {
    Input(a: std::fmt::Error),
    Spec(a: SpecError),
    Unknown(a: String),
    Foreign(a: Position, b: String),
} and more);
fields!(Checked<u8> { report: Report, behaviour: Behaviour<u8> } and more);
fields!(tlatrace_checker::Options {
    invariants: Option<Vec<Name>>,
    hidden: Vec<Name>,
    budget: u64,
    steps_kept: usize,
} and more);
fields!(Exploration<u8> {
    distinct_states: u64,
    generated_states: u64,
    depth: usize,
    complete: bool,
    violation: Option<(Violation, Behaviour<u8>)>,
} and more);
fields!(ExploreOptions { depth: Option<usize>, invariants: Option<Vec<Name>> } and more);
fields!(Finding {
    at: Option<usize>,
    position: Option<Position>,
    action: Option<String>,
    invariant: Option<Name>,
    variables: Vec<Name>,
    message: String,
    details: Vec<String>,
} and more);
fields!(Report {
    verdict: Verdict,
    finding: Option<Finding>,
    explained: usize,
    invariants: Vec<Name>,
    actions: BTreeSet<Name>,
    allowances: BTreeMap<String, u64>,
    notes: Vec<String>,
} and more);
variants!(Verdict { Conforms, Diverges, Violates, Inconclusive, Error });

signatures! {
    fn => invariants() -> Vec<Name>;
    fn => tlatrace_checker::zookeeper::check(ensemble: &Ensemble, options: &tlatrace_checker::zookeeper::Options) -> Outcome;
    fn[T, S: Spec<State = T>] => tlatrace_checker::Step::observation(this: &tlatrace_checker::Step<T>, spec: &S) -> Observation;
    fn[S: Spec, E] => tlatrace_checker::check(spec: &S, header: &Header, observations: impl Iterator<Item = Result<Observation, E>>, options: &tlatrace_checker::Options) -> Result<Checked<S::State>, CheckError<E>>;
    fn[S: Spec] => check_trace(spec: &S, trace: &Trace, options: &tlatrace_checker::Options) -> Result<Checked<S::State>, CheckError>;
    fn[S: Spec] => explore(spec: &S, options: &ExploreOptions, progress: impl FnMut(&Exploration<S::State>)) -> Result<Exploration<S::State>, CheckError>;
    fn => Finding::new(message: impl Into<String>) -> Finding;
    fn => Report::new(verdict: Verdict, finding: Option<Finding>) -> Report;
    fn[S: Spec] => simulate(spec: &S, seed: u64) -> impl Iterator<Item = Result<tlatrace_checker::Step<S::State>, SpecError>>;
}

implements! {
    EpochSummary: Clone, Debug, Eq, Shareable;
    FollowerSummary: Clone, Debug, Eq, Shareable;
    tlatrace_checker::zookeeper::Options: Clone, Debug, Default, Shareable;
    Outcome: Clone, Debug, Eq, Shareable;
    Behaviour<u8>: Clone, Debug, Default, Shareable;
    tlatrace_checker::Step<u8>: Clone, Debug, Shareable;
    CheckError<std::fmt::Error>: Clone, Debug, Eq, std::error::Error, Display, From<SpecError>, Shareable;
    Checked<u8>: Clone, Debug, Shareable;
    tlatrace_checker::Options: Clone, Debug, Eq, Default, Shareable;
    Exploration<u8>: Clone, Debug, Shareable;
    ExploreOptions: Clone, Debug, Default, Eq, Shareable;
    Finding: Clone, Debug, Default, Eq, Shareable;
    Report: Clone, Debug, Eq, Shareable;
    Verdict: Copy, Debug, Eq, serde::Serialize, serde::de::DeserializeOwned, Display, Shareable;
}
