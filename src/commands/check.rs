//! `tlatrace check`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use crate::inputs::{Inputs, Job};
use crate::model::Given;
use crate::outcome::{Outcome, Status};
use crate::report::{Case, Format, Summary};
use crate::run::Runner;
use crate::settings::Settings;
use crate::terminal::{Measure, with_progress};
use crate::witness::Witness;

const EXAMPLES: &str = "\
Examples:
  tlatrace check logs/                                    a ZooKeeper ensemble, one folder a server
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

    /// Files, folders, or - for standard input; the content tells the format
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<Status> {
    let settings = &args.settings;
    let inputs = Inputs::find(&args.paths, settings.separate)?;
    let witness = args.witness.as_deref().map(|path| {
        ensure!(inputs.jobs.len() == 1, "--witness takes one input, and there are {}", inputs.jobs.len());
        let files = inputs.jobs.iter().flat_map(Job::sources).filter_map(|source| source.path());
        Witness::new(path, files.chain(settings.spec.as_deref()).chain(settings.config.as_deref()))
    });
    let witness = witness.transpose()?;
    let outcomes: Vec<Outcome> = match Given::load(settings.spec.as_deref(), settings.config.as_deref()) {
        Ok(given) => {
            let progress = Arc::default();
            let runner = Runner {
                settings,
                given: &given,
                draws: args.format == Format::Html,
                witness: witness.as_ref(),
                progress: &progress,
            };
            let size = Measure::Bytes(inputs.jobs.iter().map(Job::size).sum());
            with_progress(size, &progress, || {
                inputs.jobs.par_iter().flat_map_iter(|job| runner.run(job)).collect()
            })
        }
        Err(error) => {
            let error = error.into();
            inputs.jobs.iter().map(|job| Outcome::of_error(job.name(), &error)).collect()
        }
    };
    let cases = outcomes.into_iter().map(|outcome| Case { outcome, expected: None }).collect();
    Summary { cases, skipped: inputs.skipped, sets: None }.print(args.format)
}
