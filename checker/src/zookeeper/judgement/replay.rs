//! Driving the model through one course of events that fits the logs, epoch by epoch.
//!
//! Each step is one of the model's, with its guards and invariants. The steps that no line shows are
//! the fewest that will do: a leader proposes only what some server is later seen to hold, and a
//! voter whose part is in no log stands in where a quorum needs it. Those are choices, so a step that
//! the model refuses is a doubt and not a proof.

mod ends;
mod epoch;

use std::collections::BTreeSet;

use tlatrace_specs::zab::{Allowance, Cluster, Stop};
use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Event, Sid};

use super::breach::Breach;
use super::fault::FaultKind;
use crate::Report;
use crate::zookeeper::facts::Line;
use crate::zookeeper::history::{History, Reign};
use ends::Ends;

/// Replays the established epochs, and notes in `report` the actions and allowances that it took.
pub fn run<'a>(
    history: &History<'a>,
    reigns: &[Reign<'_, 'a>],
    invariants: &[usize],
    is_strict: bool,
    report: &mut Report,
) -> Result<(), Box<Breach<'a>>> {
    let reigns: Vec<_> = reigns.iter().filter(|reign| reign.is_established(&history.lineage)).collect();
    let everyone: BTreeSet<Sid> =
        reigns.iter().flat_map(|reign| &reign.voters).chain(&history.members.voters).copied().collect();
    // With too few or too many servers for a model, the verdict says so itself.
    let Ok(mut cluster) = Cluster::new(&everyone, invariants, is_strict) else { return Ok(()) };
    let mut ends = Ends::of(history, &reigns, &everyone);
    let mut result = reigns.iter().try_for_each(|reign| {
        epoch::replay(&mut cluster, history, reign, &mut ends)
            .map_err(|(stop, line)| stuck(stop, line, reign))
    });
    if let Some(last) = reigns.last().filter(|_| result.is_ok()) {
        let lines = history.stints().flat_map(|stint| stint.role_lines());
        result = lines.filter(|line| matches!(line.event(), Event::Snapshotting(_))).try_for_each(|line| {
            cluster.allow(Allowance::SnapshotTiming).map_err(|stop| stuck(stop, line, last))
        });
    }
    report.actions = cluster.actions().map(Name::new).collect();
    report.allowances =
        cluster.allowances().iter().map(|(used, &count)| (used.name().into(), count)).collect();
    result
}

fn stuck<'a>(stop: Stop, line: Line<'a>, reign: &Reign<'_, 'a>) -> Box<Breach<'a>> {
    const DOUBT: &str = "; but the logs leave some steps open, and others might fit";
    let breach = |message| Breach::at(line, FaultKind::Protocol, reign.epoch, message);
    Box::new(match stop {
        Stop::Disallowed(allowance) => breach(format!(
            "this line needs the allowance `{}`, which a strict check does not make",
            allowance.name()
        )),
        Stop::Violated(violation) => {
            breach(violation.reason).breaking(violation.invariant).doubted(Some(DOUBT))
        }
        Stop::Refused { action, guard } => {
            breach(format!("the spec has no step for this line: it requires that {guard}"))
                .during(action)
                .doubted(Some(DOUBT))
        }
    })
}
