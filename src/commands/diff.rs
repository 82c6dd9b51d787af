//! `tlatrace diff`: two traces side by side, or many sorted into groups.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;
use tlatrace_traces::{DiffOptions, Format as Input, Likeness, Name, Trace, diff, group};

use crate::inputs::selection::{self, Ignore, Named};
use crate::report::diff::{Comparison, Groups};
use crate::report::outcome::Status;
use crate::report::steps::Width;
use crate::terminal::{self, count};

const EXAMPLES: &str = "\
Examples:
  tlatrace diff before.out after.out
  tlatrace diff --symmetry --ignore recorder run1.out run2.json
  tlatrace diff 'MC.out#1' 'MC.out#4'      two traces of one -continue output
  tlatrace diff MC.out                     group all of its counterexamples

Exit codes: 0 the same (or one group), 1 different, 2 error.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    ignore: Ignore,

    /// Rename B's model values to bring it closest to A; grouping always does
    #[arg(long)]
    symmetry: bool,

    /// When grouping, what must be the same up to renaming
    #[arg(long, value_enum, default_value_t = By::Steps)]
    by: By,

    /// Print every step that differs, and long values whole
    #[arg(long)]
    full: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Two traces to compare; or one file or folder, or more than two, to group
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    /// The violation and every step that changes something
    Steps,
    /// The violation and the last state
    End,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    /// One page that works offline
    Html,
}

pub fn run(args: &Args) -> Result<Status> {
    let from_stdin = args.paths.iter().filter(|path| *path == Path::new("-")).count();
    ensure!(from_stdin < 2, "standard input can be only one of the traces");
    let loaded: Vec<_> = args.paths.par_iter().map(|path| selection::load(path)).collect();
    let sides = loaded.into_iter().collect::<Result<Vec<_>>>()?;
    let mut options = DiffOptions::default();
    options.symmetry = args.symmetry;
    options.ignore = args.ignore.names();
    check_ignored(&options.ignore, sides.iter().flatten().map(|named| &named.trace))?;
    let is_same = match &sides[..] {
        [left, right] => compare(left, right, &options, args)?,
        _ => sort(sides.into_iter().flatten().collect(), &options, args)?,
    };
    Ok(if is_same { Status::Success } else { Status::Failure })
}

/// Compares each trace with its counterpart, and reports the first pair that differs.
fn compare(left: &[Named], right: &[Named], options: &DiffOptions, args: &Args) -> Result<bool> {
    ensure!(
        left.len() == right.len(),
        "{} has {} and {} has {}; choose one with FILE#N, or give one path to group its traces",
        args.paths[0].display(),
        count(left.len(), "trace"),
        args.paths[1].display(),
        right.len(),
    );
    for (pair, (a, b)) in (1..).zip(left.iter().zip(right)) {
        check_comparable(a, b)?;
        let diff = diff(&a.trace, &b.trace, options);
        if diff.is_equal() && pair < left.len() {
            continue;
        }
        let comparison = Comparison { names: [&a.name, &b.name], diff: &diff, pair, pairs: left.len() };
        terminal::print(args.format == Format::Text, |out| match args.format {
            Format::Text => comparison.write_text(out, args.full),
            Format::Json => comparison.write_json(out),
            Format::Html => comparison.write_html(out),
        })?;
        return Ok(diff.is_equal());
    }
    bail!("there is no trace to compare")
}

fn sort(named: Vec<Named>, options: &DiffOptions, args: &Args) -> Result<bool> {
    let (names, traces): (Vec<_>, Vec<_>) = named.into_iter().map(|named| (named.name, named.trace)).unzip();
    let likeness = match args.by {
        By::Steps => Likeness::Steps,
        By::End => Likeness::LastState,
    };
    let groups = group(&traces, &options.ignore, likeness);
    let report = Groups { names: &names, traces: &traces, groups: &groups, ignored: &options.ignore };
    terminal::print(args.format == Format::Text, |out| match args.format {
        Format::Text => report.write_text(out, Width::new(args.full)),
        Format::Json => report.write_json(out),
        Format::Html => report.write_html(out),
    })?;
    Ok(groups.len() == 1)
}

/// A misspelt name would leave its variable in, and no variable left would make any traces equal.
fn check_ignored<'a>(ignored: &[Name], traces: impl Iterator<Item = &'a Trace>) -> Result<()> {
    let states = traces.filter_map(|trace| trace.observations.first()?.state());
    let mut known: Vec<Name> = states.flat_map(|state| state.iter().map(|(name, _)| name)).collect();
    known.sort();
    known.dedup();
    if let Some(unknown) = ignored.iter().find(|name| !known.is_empty() && !known.contains(name)) {
        let known: Vec<&str> = known.iter().map(|name| name.as_str()).collect();
        bail!("--ignore names {unknown}, but the variables are {}", known.join(", "));
    }
    ensure!(
        known.is_empty() || known.iter().any(|name| !ignored.contains(name)),
        "--ignore leaves no variable"
    );
    Ok(())
}

/// States and events have only their actions in common.
fn check_comparable(left: &Named, right: &Named) -> Result<()> {
    let is_log = |named: &Named| named.trace.header.format == Input::EventLog;
    let is_unnamed = |named: &&Named| named.trace.observations.iter().all(|step| step.action.is_none());
    match [left, right].into_iter().find(is_unnamed) {
        Some(unnamed) if is_log(left) != is_log(right) => bail!(
            "{} names no actions, so states cannot be compared with events; `check --witness` turns a log into states",
            unnamed.name
        ),
        _ => Ok(()),
    }
}
