//! Checking the files of a ZooKeeper ensemble.

mod epochs;
mod keys;
mod lanes;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use tlatrace_checker::zookeeper::diagnosis::diagnose;
use tlatrace_checker::zookeeper::{self as checker, Options};
use tlatrace_parser::input::Source;
use tlatrace_parser::zookeeper as parser;
use tlatrace_specs::zab::Variant;
use tlatrace_traces::zookeeper::Ensemble;

use super::runner::Runner;
use super::settings::{MyId, chosen_invariants};
use crate::report::ensemble::Story;
use crate::report::outcome::Outcome;

const SPEC: Variant = Variant::Zk37;

/// Checks the ensemble whose files these are, which reports call `name`.
pub fn check(runner: &Runner<'_>, name: &str, files: &[Source]) -> Result<Outcome> {
    refuse_other_specs(runner, name)?;
    let files: Vec<_> = files.par_iter().map(parser::read).collect();
    judge(runner, name, &assemble(runner, files.into_iter().collect::<Result<_, _>>()?)?)
}

/// Refuses the options that cannot apply to an ensemble.
pub fn refuse_other_specs(runner: &Runner<'_>, name: &str) -> Result<()> {
    let is_default_spec = runner.settings.spec.as_ref().is_none_or(|spec| spec.as_os_str() == SPEC.name());
    ensure!(is_default_spec, "{name}: ZooKeeper's logs can only be checked against {}", SPEC.name());
    ensure!(
        runner.witness.is_none(),
        "{name}: ZooKeeper's logs have no witness, since transactions are replayed in bulk"
    );
    Ok(())
}

/// Joins the files that were read, with what `--myid` and `--acked` say.
pub fn assemble(runner: &Runner<'_>, files: Vec<parser::File>) -> Result<Ensemble> {
    let ids: Vec<_> = runner.settings.myid.iter().map(|MyId(id, name)| (*id, name.clone())).collect();
    let mut ensemble = parser::assemble(files, &ids)?;
    if let Some(path) = &runner.settings.acked {
        ensemble.acked = parser::read_acked(&Source::file(path))?;
    }
    Ok(ensemble)
}

/// The verdict on an ensemble, and its diagnosis.
pub fn judge(runner: &Runner<'_>, name: &str, ensemble: &Ensemble) -> Result<Outcome> {
    let settings = runner.settings;
    let mut options = Options::default();
    options.strict = settings.strict;
    options.servers = settings.servers.map(usize::from);
    options.invariants = chosen_invariants(settings.invariants.as_deref(), &checker::invariants())?;
    let checked = checker::check(ensemble, &options);
    let diagnosis = diagnose(ensemble, &checked);

    let mut outcome = Outcome::new(name.to_owned(), checked.report.clone());
    let mut warnings = ensemble.notes.clone();
    if settings.config.is_some() {
        warnings.push("--config does not apply to ZooKeeper's logs, and was left out".to_owned());
    }
    let unlisted: Vec<String> =
        warnings.iter().filter(|own| !checked.report.notes.contains(own)).cloned().collect();
    outcome.report.notes.extend(unlisted);
    outcome.spec = Some(SPEC.name().to_owned());
    outcome.spec_actions = SPEC.actions();
    outcome.length = ensemble.servers.values().map(|server| server.log.len()).sum();
    outcome.table = Some(epochs::table(&checked, &diagnosis.endings, runner.verbose || runner.draws));
    outcome.extra = keys::of(&checked, &diagnosis);
    outcome.timeline = runner.draws.then(|| lanes::timeline(&checked));
    outcome.story = Some(Story { diagnosis, warnings, epochs: checked.epochs, lost: checked.lost });
    Ok(outcome)
}
