//! `tlatrace check`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use crate::inputs::{Inputs, Job, Reading};
use crate::model::Given;
use crate::report::news::News;
use crate::report::outcome::{Outcome, Status};
use crate::report::summary::{Case, Summary};
use crate::report::{self, Format};
use crate::run::settings::Settings;
use crate::run::witness::Witness;
use crate::run::{self, Runner};
use crate::terminal::{self, Measure, with_progress};

const EXAMPLES: &str = "\
Examples:
  tlatrace check logs/                                    a ZooKeeper ensemble, one folder a server
  tlatrace check --follow logs/                           the same, while it runs
  tlatrace check MC.out                                   TLC's output for one of the Zab specs
  tlatrace check --spec MC.tla --config MC.cfg run.ndjson an event log against your own spec
  tlatrace check --hidden LeaderProcessACK --witness found.out run.ndjson
  tlatrace check --format html MC.out > report.html";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    settings: Settings,

    /// Write the behaviour that explains the input: as ITF to a .json file, else in TLC's form
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Add the notes on method and each allowance, and the lines that a map skipped
    #[arg(long, short)]
    verbose: bool,

    /// Go on reading ZooKeeper's logs or event logs as they grow, until the first failure or Ctrl-C
    #[arg(long, short, requires = "paths", conflicts_with_all = ["witness", "map", "trace_env", "acked", "profile"])]
    follow: bool,

    /// Files, folders, or - for standard input; the content tells the format [default: the log that a trace spec reads]
    #[arg(required_unless_present = "spec", value_name = "PATH")]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<Status> {
    if args.follow {
        return follow(args);
    }
    let settings = &args.settings;
    let inputs = match (&settings.spec, args.paths.is_empty()) {
        (Some(spec), true) => {
            ensure!(settings.reading() == Reading::Detected, "--map and --trace-env need the PATH of a log");
            ensure!(
                spec.is_file(),
                "{}: give the PATH of a trace, or a trace spec that reads one",
                spec.display()
            );
            Inputs::of_trace_spec(spec)
        }
        _ => Inputs::find(&args.paths, settings.reading(), settings.separate)?,
    };
    let witness = args.witness.as_deref().map(|path| {
        ensure!(inputs.jobs.len() == 1, "--witness takes one input, and there are {}", inputs.jobs.len());
        Witness::new(path, inputs.files().chain(settings.files()))
    });
    let witness = witness.transpose()?;
    let outcomes: Vec<Outcome> = match settings.given(!args.paths.is_empty()) {
        Ok(given) => {
            let progress = Arc::default();
            let runner = args.runner(&given, witness.as_ref(), &progress);
            let size = Measure::Bytes(inputs.jobs.iter().map(Job::size).sum());
            with_progress(size, &progress, || {
                inputs.jobs.par_iter().flat_map_iter(|job| run::check(&runner, job)).collect()
            })
        }
        Err(error) => {
            let error = error.into();
            inputs.jobs.iter().map(|job| Outcome::of_error(job.name(), &error)).collect()
        }
    };
    args.report(outcomes, inputs.skipped)
}

fn follow(args: &Args) -> Result<Status> {
    let (given, progress) = (args.settings.given(true)?, Arc::default());
    // The other formats are one document each, which has standard output to itself.
    let mut news = News::new(match args.format {
        Format::Text => Box::new(terminal::stdout()),
        _ => Box::new(anstream::stderr()),
    });
    args.report(run::follow::check(&args.runner(&given, None, &progress), &args.paths, &mut news)?, 0)
}

impl Args {
    fn runner<'a>(
        &'a self,
        given: &'a Given,
        witness: Option<&'a Witness>,
        progress: &'a Arc<AtomicU64>,
    ) -> Runner<'a> {
        let draws = self.format == Format::Html;
        Runner { settings: &self.settings, given, draws, verbose: self.verbose, witness, progress }
    }

    fn report(&self, outcomes: Vec<Outcome>, skipped: usize) -> Result<Status> {
        let cases = outcomes.into_iter().map(|outcome| Case { outcome, expected: None }).collect();
        report::print(&Summary { cases, skipped, sets: None, verbose: self.verbose }, self.format)
    }
}
