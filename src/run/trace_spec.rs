//! Running a trace spec: a module that reads the log itself.

use anyhow::{Result, bail};
use tlatrace_parser::input::Source;

use super::runner::Runner;
use crate::report::outcome::Outcome;

/// Runs the spec on `log`, whose path goes into the variable that `--trace-env` names, or else on
/// the log that it finds by itself.
pub fn check(_runner: &Runner<'_>, name: &str, _log: Option<&Source>) -> Result<Outcome> {
    bail!("{name}: trace specs are not built yet")
}
