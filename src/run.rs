//! The third stage: checking a job, with one module for each kind.

mod ensemble;
pub mod follow;
mod mapped;
mod profile;
mod runner;
pub mod settings;
mod stream;
mod trace_spec;
mod traces;
pub mod witness;

use tlatrace_parser::input::Source;

use crate::inputs::Job;
use crate::report::outcome::Outcome;
pub use runner::Runner;

/// One outcome for each run in the job, and one for an error that ends it.
pub fn check(runner: &Runner<'_>, job: &Job) -> Vec<Outcome> {
    let name = job.name();
    let sources: Vec<Source> =
        job.sources().iter().map(|source| source.clone().with_progress(runner.progress.clone())).collect();
    let mut outcomes = Vec::new();
    let add = |outcome| outcomes.push(outcome);
    let ended = match job {
        Job::Traces(_) | Job::Processes(_) => traces::check(runner, &name, &sources, &mut outcomes),
        Job::Ensemble(_) => ensemble::check(runner, &name, &sources).map(add),
        Job::Mapped(_) => mapped::check(runner, &name, &sources).map(add),
        Job::SpecLog(_) => trace_spec::check(runner, &name, sources.first()).map(add),
        Job::Spec(_) => trace_spec::check(runner, &name, None).map(add),
        Job::Unreadable(error) => Err(error.clone().into()),
    };
    outcomes.extend(ended.err().map(|error| Outcome::of_error(name, &error)));
    trace_spec::advise(runner, &mut outcomes);
    if outcomes.len() > 1 {
        outcomes.iter_mut().zip(1..).for_each(|(outcome, number)| outcome.trace = Some(number));
    }
    outcomes
}
