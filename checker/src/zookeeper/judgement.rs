//! Whether the spec allows a history.
//!
//! The two answers need different proofs. A failure is a few present facts that no behaviour
//! explains (`rules`), found in the wary reading of the logs. `conforms` is one behaviour of the
//! model that fits the plain reading (`replay`). With neither, the verdict is `inconclusive`.

mod breach;
mod charge;
mod coverage;
mod fault;
mod losses;
mod outcome;
mod replay;
mod replicas;
mod rules;
mod words;

use tlatrace_specs::zab::{Cluster, Variant};
use tlatrace_traces::zookeeper::{Ensemble, Epoch};
use tlatrace_traces::{Name, Position};

use super::facts::{self, Reading};
use super::history::{self, History, Reign};
use crate::{Finding, Report, Verdict};
use breach::Breach;
pub use fault::{Fault, FaultKind, Lost};
pub use outcome::{Options, Outcome};
use replicas::Comparison;

/// The invariants of the spec that ensembles are checked against.
pub fn invariants() -> Vec<Name> {
    Cluster::invariants()
}

/// Checks an ensemble against the zk-3.7 model.
pub fn check(ensemble: &Ensemble, options: &Options) -> Outcome {
    let logs = facts::read(ensemble, Reading::Plain);
    let plain = History::new(ensemble, &logs, Reading::Plain, options.servers);
    let reigns = history::reigns(&plain);
    let members = &plain.members;
    let voters = reigns.last().map_or(&members.voters, |reign| &reign.voters);
    let mut outcome = Outcome {
        report: Report::new(Verdict::Conforms, None),
        epochs: reigns.iter().map(|reign| history::summarise(reign, &plain.lineage)).collect(),
        stopped_in: None,
        faults: Vec::new(),
        lost: Vec::new(),
        voters: voters.difference(&members.observers).copied().collect(),
        observers: members.observers.iter().copied().collect(),
    };
    outcome.report.invariants = options.invariants.clone().unwrap_or_else(invariants);
    let comparison = compare_replicas(&plain);
    let failure = judge(&plain, &reigns, &comparison, options, &mut outcome).err();
    outcome.report.notes = coverage::notes(&plain, &reigns, comparison.notes);
    let reached = failure.as_ref().and_then(|failure| failure.epoch);
    let cited = failure.as_ref().and_then(|failure| failure.finding.position);
    let is_above = |at: Position| cited.is_some_and(|cited| at.file == cited.file && at.line < cited.line);
    let passed = plain.placed().filter(|own| {
        reached.is_none_or(|epoch| own.window.first < epoch)
            || own.stint.lines().all(|line| is_above(line.entry.at))
    });
    outcome.report.explained = passed.map(|own| own.stint.entries.len()).sum();
    if let Some(failure) = failure {
        let entries = plain.ensemble.servers.values().map(|server| server.log.len()).sum();
        let at = reached.map(|_| (outcome.report.explained + 1).min(entries));
        (outcome.report.verdict, outcome.stopped_in) = (failure.verdict, reached);
        outcome.report.finding = Some(Finding { at, ..failure.finding });
    }
    outcome
}

/// Why an ensemble does not conform.
struct Failure {
    verdict: Verdict,
    finding: Finding,
    epoch: Option<Epoch>,
}

impl Failure {
    fn new(verdict: Verdict, message: impl Into<String>) -> Box<Failure> {
        Box::new(Failure { verdict, finding: Finding::new(message), epoch: None })
    }

    /// A breach that is not proven.
    fn doubt(breach: &Breach<'_>, reason: &str) -> Box<Failure> {
        let mut finding = breach.finding();
        finding.message += reason;
        Box::new(Failure { verdict: Verdict::Inconclusive, finding, epoch: Some(breach.epoch) })
    }
}

fn judge(
    plain: &History<'_>,
    reigns: &[Reign<'_, '_>],
    comparison: &Comparison,
    options: &Options,
    outcome: &mut Outcome,
) -> Result<(), Box<Failure>> {
    let chosen = choose(&outcome.report.invariants)?;
    let suspected = rules::breaches(plain, &comparison.faults);
    // The model runs up to a fault, so that the report can say which of its actions were seen.
    let sound =
        reigns.partition_point(|reign| suspected.first().is_none_or(|first| reign.epoch < first.epoch));
    let replayed = replay::run(plain, &reigns[..sound], &chosen, options.strict, &mut outcome.report);
    if let Some(first) = suspected.first() {
        let logs = facts::read(plain.ensemble, Reading::Wary);
        let wary = History::new(plain.ensemble, &logs, Reading::Wary, options.servers);
        // Trees are compared along the epochs' bases, so a difference is as sure as those are.
        let differences =
            if comparison.faults.is_empty() { Vec::new() } else { compare_replicas(&wary).faults };
        let mut proven = rules::breaches(&wary, &differences);
        proven.retain(|breach| breach.doubt.is_none());
        if proven.is_empty() {
            return Err(Failure::doubt(first, first.doubt.unwrap_or(MISSING_LINES)));
        }
        let damage = losses::assess(&wary, &proven);
        let finding = charge::finding(&proven, &damage);
        (outcome.faults, outcome.lost) = (proven.iter().map(Breach::fault).collect(), damage.lost);
        let verdict = if proven[0].kind == FaultKind::Loss { Verdict::Violates } else { Verdict::Diverges };
        return Err(Box::new(Failure { verdict, finding, epoch: Some(proven[0].epoch) }));
    }
    coverage::check_size(plain).map_err(|message| Failure::new(Verdict::Inconclusive, message))?;
    match replayed {
        Err(stuck) if stuck.doubt.is_none() => Err(Box::new(Failure {
            verdict: Verdict::Diverges,
            finding: stuck.finding(),
            epoch: Some(stuck.epoch),
        })),
        Err(stuck) => Err(Failure::doubt(&stuck, stuck.doubt.unwrap_or_default())),
        Ok(()) => coverage::check_evidence(plain, reigns)
            .map_err(|message| Failure::new(Verdict::Inconclusive, message)),
    }
}

const MISSING_LINES: &str = "; but lines that are missing from the logs could explain that";

/// The places of these invariants among the model's.
fn choose(names: &[Name]) -> Result<Vec<usize>, Box<Failure>> {
    let all = invariants();
    let place = |&name: &Name| {
        let unknown = || tlatrace_traces::no_such(Variant::Zk37.name(), "invariant", &name, &all);
        all.iter().position(|&known| known == name).ok_or_else(|| Failure::new(Verdict::Error, unknown()))
    };
    names.iter().map(place).collect()
}

fn compare_replicas(history: &History<'_>) -> Comparison {
    replicas::compare(history.ensemble, &|epoch| history.lineage.base(epoch).map(|base| base.zxid))
}
