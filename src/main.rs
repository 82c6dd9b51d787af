//! The `tlatrace` command.
//!
//! The way through is [`inputs`] (which runs the paths hold), [`model`] (what to hold them to),
//! [`run`] and [`report`]. [`commands`] has the command line, and [`gate`] takes that way once for
//! each set of a manifest.

mod commands;
mod gate;
mod inputs;
mod model;
mod report;
mod run;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use tlatrace_specs::SpecError;

use crate::report::outcome::Status;

/// States and values are many small allocations, which this serves much faster than the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let status = commands::Cli::parse().command.run().unwrap_or_else(|error| {
        if terminal::is_closed_pipe(&error) {
            return Status::Success;
        }
        let (status, word) = match error.downcast_ref() {
            Some(SpecError::Unsupported(_)) => (Status::Inconclusive, "inconclusive"),
            _ => (Status::Error, "error"),
        };
        let message = format!("{error:#}");
        let lines: Vec<_> = message.lines().map(terminal::plain).collect();
        // With standard error gone too, the exit code is all that is left to say it with.
        let _ =
            writeln!(anstream::stderr(), "{}: {}", terminal::paint(status.style(), word), lines.join("\n"));
        status
    });
    status.into()
}
