//! `tlatrace completions`.

use std::io::Write;

use anyhow::Result;

use crate::report::outcome::Status;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tlatrace completions bash > ~/.local/share/bash-completion/completions/tlatrace"
)]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> Result<Status> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "tlatrace", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(Status::Success)
}
