//! Running a trace spec: a module that reads the log itself.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use tlatrace_checker::Verdict;
use tlatrace_parser::input::Source;
use tlatrace_specs::tla::TraceSpec;

use super::profile;
use super::runner::Runner;
use crate::model::{Given, Model};
use crate::report::outcome::Outcome;

/// Runs the spec on `log`, whose path goes into the variable that `--trace-env` names, or else on
/// the log that it finds by itself.
pub fn check(runner: &Runner<'_>, name: &str, log: Option<&Source>) -> Result<Outcome> {
    let settings = runner.settings;
    let module = settings.spec.as_deref().filter(|module| module.is_file());
    let module = module.context("--trace-env needs a trace spec: give --spec a .tla file that exists")?;
    ensure!(settings.ignore.is_empty(), "a trace spec says by itself what to ignore of its log");
    let mut environment = settings.surroundings.environment();
    if let (Some(variable), Some(log)) = (&settings.trace_env, log) {
        environment.variables.insert(variable.clone(), log.name().to_string());
        environment.log = Some(log.clone());
    }
    let spec = TraceSpec::load(module, settings.config.as_deref(), &environment)?;
    if let Some(witness) = runner.witness {
        witness.spare(spec.files().iter().map(|file| Path::new(file.as_str())))?;
    }
    let name = spec.file().filter(|_| log.is_none()).map_or(name, |file| file.as_str());
    let model = Model::Tla(spec.model().clone());
    let options = runner.options(&model)?;
    profile::noted(runner, &model, || {
        let checked = tlatrace_checker::check_trace_spec(&spec, &options)?;
        let mut outcome = runner.outcome(name, &**spec.model(), checked.report, &checked.behaviour)?;
        outcome.length = spec.length();
        Ok(outcome)
    })
}

/// Tells a user who gave a trace spec its log as an ordinary trace.
pub fn advise(runner: &Runner<'_>, outcomes: &mut [Outcome]) {
    let Given::Whole(Model::Tla(model)) = runner.given else { return };
    let is_doubtful = |it: &&mut Outcome| !matches!(it.report.verdict, Verdict::Conforms | Verdict::Violates);
    if let Some(outcome) = outcomes.iter_mut().find(is_doubtful).filter(|_| model.reads_a_log()) {
        let advice =
            "the spec reads a log itself; to give it this one, add --trace-env and the name of its variable";
        outcome.report.notes.push(advice.to_owned());
    }
}
