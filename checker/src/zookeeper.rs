//! Whether a ZooKeeper ensemble followed Zab, from what its servers wrote.
//!
//! Each log is cut into *stints*, from one election to the next (`stint`). Leaders' stints become
//! *terms*, one an epoch, and followers' stints the *sessions* of those terms (`timeline`,
//! `pairing`). Causality orders them (`order`), and they then drive the zk-3.7 model (`replay`).
//! The logs are read with hindsight: a server's next vote shows how far it got before it failed,
//! which is what lets the unlogged steps be inferred without a search.

mod broadcast;
mod coverage;
pub mod diagnosis;
mod disk;
mod election;
mod evidence;
mod fault;
mod judgement;
mod lineage;
mod members;
mod order;
mod pairing;
mod recovery;
mod replay;
mod stint;
mod summary;
mod timeline;

use tlatrace_specs::zab::{Cluster, Variant};
use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Ensemble, Epoch, Sid};

use crate::{Finding, Report, Verdict};
use evidence::{Checked, Failure};
pub use fault::{Fault, FaultKind, Lost};
use lineage::Lineage;
use members::Members;
use stint::Logs;
pub use summary::{EpochSummary, FollowerSummary};
use timeline::Timeline;

/// How to check an ensemble.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Makes no allowance for the ways in which ZooKeeper differs from its spec.
    pub strict: bool,
    /// The number of voting servers, if the logs may not mention them all.
    pub servers: Option<usize>,
    /// The invariants to check, out of [`invariants`]; all of them if `None`.
    pub invariants: Option<Vec<Name>>,
}

/// The verdict on an ensemble, and what it did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The verdict and its reasons.
    pub report: Report,
    /// The epochs that had a leader, oldest first.
    pub epochs: Vec<EpochSummary>,
    /// The epoch in which the replay stopped, if it did.
    pub stopped_in: Option<Epoch>,
    /// Every fault, of which the report has the first.
    pub faults: Vec<Fault>,
    /// The lost transactions that a transaction log or a client's acknowledgement names.
    pub lost: Vec<Lost>,
    /// The voters when the logs end.
    pub voters: Vec<Sid>,
    /// The observers when the logs end.
    pub observers: Vec<Sid>,
}

/// The invariants of the spec that ensembles are checked against.
pub fn invariants() -> Vec<Name> {
    Cluster::invariants()
}

/// Checks an ensemble against the zk-3.7 model.
pub fn check(ensemble: &Ensemble, options: &Options) -> Outcome {
    let mut logs: Logs<'_> =
        ensemble.servers.iter().map(|(&id, server)| (id, stint::split(id, &server.log))).collect();
    let members = Members::find(ensemble, &logs, options.servers);
    let is_beyond_spec = members.limit.is_some_and(|limit| limit.value.0 == 0);
    logs.retain(|id, _| members.voters.contains(id) && !is_beyond_spec);
    let timeline = Timeline::new(&logs, &members);
    let lineage = Lineage::new(&timeline, ensemble);

    let mut report = Report::new(Verdict::Conforms, None);
    let result = replay_all(ensemble, &timeline, &lineage, options, &mut report);
    let mut stopped_in = None;
    if let Err(failure) = coverage::qualify(result, ensemble, &timeline, &lineage) {
        let entries = ensemble.servers.values().map(|server| server.log.len()).sum();
        let at = failure.epoch.map(|_| (report.explained + 1).min(entries));
        (report.verdict, stopped_in) = (failure.verdict, failure.epoch);
        report.finding = Some(Finding { at, ..failure.finding });
    }
    report.notes = coverage::notes(ensemble, &timeline);
    Outcome {
        report,
        epochs: summary::epochs(&timeline, &lineage),
        stopped_in,
        faults: Vec::new(),
        lost: Vec::new(),
        voters: members.voters.iter().copied().collect(),
        observers: members.observers.iter().copied().collect(),
    }
}

fn replay_all(
    ensemble: &Ensemble,
    timeline: &Timeline<'_>,
    lineage: &Lineage<'_>,
    options: &Options,
    report: &mut Report,
) -> Checked {
    let all = invariants();
    let names = options.invariants.as_ref().unwrap_or(&all);
    let place = |&name: &Name| {
        let unknown = || tlatrace_traces::no_such(Variant::Zk37.name(), "invariant", &name, &all);
        all.iter()
            .position(|&known| known == name)
            .ok_or_else(|| Failure::inconclusive(unknown()).with_verdict(Verdict::Error))
    };
    let chosen = names.iter().map(place).collect::<Checked<Vec<usize>>>()?;
    timeline.members.check_size(options.servers)?;
    let mut cluster = Cluster::new(&timeline.members.voters, &chosen, options.strict)
        .map_err(|error| Failure::inconclusive(error.to_string()))?;
    let result = replay::run(&mut cluster, timeline, lineage, &mut report.explained);
    report.invariants = names.clone();
    report.actions = cluster.actions().map(Name::new).collect();
    report.allowances =
        cluster.allowances().iter().map(|(used, &count)| (used.name().into(), count)).collect();
    result?;
    lineage.check_nothing_is_lost()?;
    disk::check(ensemble, timeline, lineage)
}
