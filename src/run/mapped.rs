//! Checking a program's own logs, through a map.

use anyhow::{Result, bail};
use tlatrace_parser::input::Source;

use super::runner::Runner;
use crate::report::outcome::Outcome;

/// Checks the run whose logs these are, which reports call `name`.
pub fn check(_runner: &Runner<'_>, name: &str, _logs: &[Source]) -> Result<Outcome> {
    bail!("{name}: --map is not built yet")
}
