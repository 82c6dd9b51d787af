//! Checking the files of a ZooKeeper ensemble.

use anyhow::{Result, bail};
use tlatrace_parser::input::Source;

use crate::outcome::Outcome;
use crate::run::Runner;

/// Whether a file that holds no trace is a ZooKeeper server's log or data.
pub fn recognises(_source: &Source) -> bool {
    false
}

/// Checks the ensemble whose files these are, which reports call `name`.
pub fn check(_runner: &Runner<'_>, name: &str, _files: &[Source]) -> Result<Outcome> {
    bail!("{name}: ZooKeeper logs cannot be checked yet")
}
