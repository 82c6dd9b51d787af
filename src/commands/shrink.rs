//! `tlatrace shrink`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use tlatrace_checker::{Options, Verdict, check_trace, shrink};
use tlatrace_specs::Spec;

use super::convert::To;
use crate::inputs::selection::{self, Named};
use crate::model::recognise::Survey;
use crate::model::{Surroundings, with_spec};
use crate::report::outcome::Status;
use crate::run::settings::Settings;
use crate::run::witness::write_behaviour;
use crate::terminal::{self, count};

const EXAMPLES: &str = "\
Examples:
  tlatrace shrink --spec MC.tla --config MC.cfg MC.out > short.out
  tlatrace shrink --spec zab --config MC2.cfg --to itf 'MC.out#2'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// zab, zab-fle-sync, zk-3.7 or a .tla file [default: the built-in spec that the trace fits]
    #[arg(long, value_name = "NAME|FILE.tla")]
    spec: Option<PathBuf>,

    /// A TLC .cfg or Toolbox .launch file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    surroundings: Surroundings,

    /// The invariants, of which the one that the trace breaks first stays broken [default: as for check]
    #[arg(long, value_name = "all|none|A,B", value_delimiter = ',')]
    invariants: Option<Vec<String>>,

    /// The properties, likewise [default: the config's]
    #[arg(long, value_name = "all|none|A,B", value_delimiter = ',')]
    properties: Option<Vec<String>>,

    /// Actions that an event log leaves out
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    hidden: Vec<String>,

    /// How many states may be computed in vain
    #[arg(long, value_name = "STATES", default_value_t = 1_000_000)]
    budget: u64,

    /// The format to write
    #[arg(long, value_enum, default_value_t = To::Tlc)]
    to: To,

    /// A file, `-` for standard input, or FILE#N for one of a file's traces
    #[arg(value_name = "TRACE")]
    path: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    let settings = Settings {
        spec: args.spec.clone(),
        config: args.config.clone(),
        surroundings: args.surroundings.clone(),
        invariants: args.invariants.clone(),
        properties: args.properties.clone(),
        hidden: args.hidden.clone(),
        ..Settings::default()
    };
    let given = settings.given(true)?;
    let traces = selection::load(&args.path)?;
    let [input] = &traces[..] else {
        bail!("{} has {}; choose one with FILE#N", args.path.display(), count(traces.len(), "trace"))
    };
    let mut survey = Survey::default();
    input.trace.observations.iter().for_each(|observation| survey.add(observation));
    let (model, _) = survey.model(&given, &input.trace.header).with_context(|| input.name.clone())?;
    let mut options = settings.options(&model.all_invariants())?;
    options.steps_kept = usize::MAX;
    with_spec!(&model, |spec| write_shorter(spec, input, &options, args))?;
    Ok(Status::Success)
}

fn write_shorter<S: Spec>(
    spec: &S,
    Named { name, trace }: &Named,
    options: &Options,
    args: &Args,
) -> Result<()> {
    let checked = check_trace(spec, trace, options)?;
    let broken = match (checked.report.verdict, &checked.report.finding) {
        (Verdict::Violates, Some(finding)) => finding.invariant,
        (verdict, Some(finding)) => {
            let place = finding.position.map_or_else(|| name.clone(), |at| at.to_string());
            bail!(
                "{place}: only a trace that violates can be shrunk, and `check` says {verdict}: {}",
                finding.message
            )
        }
        (_, None) => {
            bail!("{name}: the trace breaks no invariant of {}, so there is nothing to keep", spec.name())
        }
    };
    let Some((shrunk, broken)) = shrink(spec, &checked, args.budget)?.zip(broken) else {
        bail!(
            "{name}: no single state or step of the trace breaks anything, and a liveness property is not shrunk"
        )
    };
    let (before, after) = (checked.behaviour.steps.len(), shrunk.behaviour.steps.len());
    let steps = shrunk.behaviour.steps.into_iter().map(Ok);
    write_behaviour(terminal::raw_stdout(), args.to.into(), spec, Some(broken), steps)?;
    let claim =
        if shrunk.is_shortest { "none is shorter" } else { "a larger --budget may find a shorter one" };
    let summary = format!("{} that breaks {broken}, from {before}; {claim}", count(after, "state"));
    Ok(writeln!(anstream::stderr(), "note: a counterexample of {summary}")?)
}
