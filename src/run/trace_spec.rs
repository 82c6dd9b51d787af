//! Running a trace spec: a module that reads the log itself.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use tlatrace_parser::input::Source;
use tlatrace_specs::tla::TraceSpec;

use super::profile;
use super::runner::Runner;
use crate::model::Model;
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
