//! `tlatrace simulate`.

use std::io::Write;

use anyhow::Result;
use tlatrace_specs::Spec;

use super::convert::To;
use crate::model::{ModelArgs, with_spec};
use crate::report::outcome::Status;
use crate::run::witness::write_behaviour;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  tlatrace simulate --spec zk-3.7 --steps 200 --seed 1 > run.out
  tlatrace simulate --spec MC.tla --config MC.cfg --steps 50 --seed 7 --to ndjson";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// How many steps to take after the initial state, unless none is possible sooner
    #[arg(long, value_name = "N", default_value_t = 100)]
    steps: usize,

    /// The same seed gives the same behaviour
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// The format to write
    #[arg(long, value_enum, default_value_t = To::Tlc)]
    to: To,
}

pub fn run(args: &Args) -> Result<Status> {
    with_spec!(&args.model.load(true)?, |spec| simulate(spec, args))?;
    Ok(Status::Success)
}

fn simulate<S: Spec>(spec: &S, args: &Args) -> Result<()> {
    let mut states = 0;
    let mut steps = tlatrace_checker::simulate(spec, args.seed)
        .take(args.steps.saturating_add(1))
        .inspect(|_| states += 1)
        .map(|step| Ok(step?))
        .peekable();
    anyhow::ensure!(steps.peek().is_some(), "{} has no initial state", spec.name());
    write_behaviour(terminal::raw_stdout(), args.to.into(), spec, None, steps)?;
    if states <= args.steps {
        let taken = terminal::count(states - 1, "step");
        writeln!(anstream::stderr(), "note: the walk ends after {taken}, since no other is possible")?;
    }
    Ok(())
}
