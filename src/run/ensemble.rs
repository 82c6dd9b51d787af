//! Checking the files of a ZooKeeper ensemble.

mod epochs;
mod lanes;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use tlatrace_checker::zookeeper::{self as checker, Options};
use tlatrace_parser::input::Source;
use tlatrace_parser::zookeeper as parser;
use tlatrace_specs::zab::Variant;

use super::runner::Runner;
use super::settings::{MyId, chosen_invariants};
use crate::report::outcome::Outcome;

const SPEC: Variant = Variant::Zk37;

/// Checks the ensemble whose files these are, which reports call `name`.
pub fn check(runner: &Runner<'_>, name: &str, files: &[Source]) -> Result<Outcome> {
    let settings = runner.settings;
    let is_default_spec = settings.spec.as_ref().is_none_or(|spec| spec.as_os_str() == SPEC.name());
    ensure!(is_default_spec, "{name}: ZooKeeper's logs can only be checked against {}", SPEC.name());
    ensure!(
        runner.witness.is_none(),
        "{name}: ZooKeeper's logs have no witness, since transactions are replayed in bulk"
    );

    let files: Vec<_> = files.par_iter().map(parser::read).collect();
    let ids: Vec<_> = settings.myid.iter().map(|MyId(id, name)| (*id, name.clone())).collect();
    let ensemble = parser::assemble(files.into_iter().collect::<Result<_, _>>()?, &ids)?;
    let mut options = Options::default();
    options.strict = settings.strict;
    options.servers = settings.servers.map(usize::from);
    options.invariants = chosen_invariants(settings.invariants.as_deref(), &checker::invariants())?;
    let checked = checker::check(&ensemble, &options);

    let mut outcome = Outcome::new(name.to_owned(), checked.report.clone());
    if settings.config.is_some() {
        outcome.report.notes.push("--config does not apply to ZooKeeper's logs, and was left out".to_owned());
    }
    outcome.spec = Some(SPEC.name().to_owned());
    outcome.spec_actions = SPEC.actions();
    outcome.length = ensemble.servers.values().map(|server| server.log.len()).sum();
    outcome.table = Some(epochs::table(&checked));
    outcome.extra.insert("epochs".to_owned(), checked.epochs.iter().map(epochs::json).collect());
    outcome.timeline = runner.draws.then(|| lanes::timeline(&checked));
    Ok(outcome)
}
