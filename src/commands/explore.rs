//! `tlatrace explore`.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use serde_json::json;
use tlatrace_checker::{Behaviour, CheckError, Exploration, ExploreOptions};
use tlatrace_specs::Spec;
use tlatrace_traces::{Claim, Output};

use crate::model::{ModelArgs, with_spec};
use crate::report::outcome::Status;
use crate::run::settings::{chosen_invariants, chosen_properties};
use crate::run::witness::{write_behaviour, write_whole};
use crate::terminal::{self, Measure, count, paint, plain, with_progress};

const EXAMPLES: &str = "\
Examples:
  tlatrace explore --spec zab --config MC2.cfg
  tlatrace explore --spec MC.tla --config MC.cfg --depth 8 --format json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// Stop after so many levels; the initial states are level 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    depth: Option<u32>,

    /// The invariants to check [default: the config's, or all that are built in]
    #[arg(long, value_name = "all|none|A,B", value_delimiter = ',')]
    invariants: Option<Vec<String>>,

    /// The properties to check, apart from their liveness [default: the config's]
    #[arg(long, value_name = "all|none|A,B", value_delimiter = ',')]
    properties: Option<Vec<String>>,

    /// Fail on a state that has no successor
    #[arg(long)]
    deadlock: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(args: &Args) -> Result<Status> {
    let model = args.model.load(args.depth.is_some())?;
    let mut options = ExploreOptions::default();
    options.depth = args.depth.map(|depth| depth as usize);
    options.invariants = chosen_invariants(args.invariants.as_deref(), &model.all_invariants())?;
    options.properties = chosen_properties(args.properties.as_deref())?;
    options.deadlock = args.deadlock;
    with_spec!(&model, |spec| explore(spec, &options, args.format))
}

fn explore<S: Spec>(spec: &S, options: &ExploreOptions, format: Format) -> Result<Status> {
    let states = Arc::<AtomicU64>::default();
    let search =
        || tlatrace_checker::explore(spec, options, |so_far| states.store(so_far.distinct_states, Relaxed));
    let found = with_progress(Measure::States, &states, search).map_err(|error| match error {
        CheckError::Spec(error) => anyhow::Error::from(error),
        other => other.into(),
    })?;
    terminal::unless_closed(match format {
        Format::Text => print_text(spec, &found),
        Format::Json => print_json(spec, &found),
    })?;
    Ok(if found.violation.is_some() || found.deadlock.is_some() { Status::Failure } else { Status::Success })
}

fn notes<S: Spec>(spec: &S, found: &Exploration<S::State>) -> Vec<String> {
    let undecided =
        found.undecided.iter().map(|name| format!("the liveness in PROPERTY {name} was not checked"));
    undecided.chain(spec.caveats()).collect()
}

fn actions<State>(behaviour: &Behaviour<State>) -> Vec<String> {
    behaviour.steps.iter().flat_map(|step| &step.action).map(ToString::to_string).collect()
}

/// A counterexample follows in TLC's form, so the output can go to `show`, `diff` or `check`.
fn print_text<S: Spec>(spec: &S, found: &Exploration<S::State>) -> Result<()> {
    let mut out = terminal::stdout();
    let rest = if found.complete { "no more are reachable" } else { "more may lie deeper" };
    let (states, levels) = (count(found.distinct_states, "distinct state"), count(found.depth, "level"));
    writeln!(
        out,
        "{}: {states} in {levels}, {} generated; {rest}",
        plain(spec.name()),
        found.generated_states
    )?;
    for note in notes(spec, found) {
        writeln!(out, "  note: {}", plain(&note))?;
    }
    if let Some(behaviour) = &found.deadlock {
        writeln!(
            out,
            "{}: no step leaves the last of these states\n",
            paint(Status::Failure.style(), "deadlock")
        )?;
        write_whole(&mut out, Output::Tlc, spec, Some(Claim::Deadlock), behaviour)?;
    }
    if let Some((violation, behaviour)) = &found.violation {
        writeln!(out, "{}: {}", paint(Status::Failure.style(), "violates"), violation.invariant)?;
        violation.reason.lines().try_for_each(|line| writeln!(out, "  {}", plain(line)))?;
        writeln!(out)?;
        write_behaviour(
            &mut out,
            Output::Tlc,
            spec,
            Some(violation.invariant),
            behaviour.steps.iter().cloned().map(Ok),
        )?;
    }
    Ok(out.flush()?)
}

fn print_json<S: Spec>(spec: &S, found: &Exploration<S::State>) -> Result<()> {
    let violation = found.violation.as_ref().map(|(violation, behaviour)| {
        json!({ "invariant": violation.invariant, "message": violation.reason, "actions": actions(behaviour) })
    });
    let report = json!({
        "version": 1,
        "spec": spec.name(),
        "distinct_states": found.distinct_states,
        "generated_states": found.generated_states,
        "depth": found.depth,
        "complete": found.complete,
        "violation": violation,
        "deadlock": found.deadlock.as_ref().map(|behaviour| json!({ "actions": actions(behaviour) })),
        "notes": notes(spec, found),
    });
    Ok(writeln!(std::io::stdout(), "{report:#}")?)
}
