//! `--profile`: which invariants and actions take the time.

use anyhow::Result;

use super::runner::Runner;
use crate::model::Model;
use crate::report::outcome::Outcome;

/// Runs `check`, and adds to its outcome where the time went.
pub fn noted(
    runner: &Runner<'_>,
    _model: &Model,
    check: impl FnOnce() -> Result<Outcome>,
) -> Result<Outcome> {
    anyhow::ensure!(!runner.settings.profile, "--profile is not built yet");
    check()
}
