//! The command line. Each subcommand's own arguments stand with its code.

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::commands;
use crate::outcome::Status;

const AFTER_HELP: &str = "\
Examples:
  tlatrace check /var/log/zookeeper-copies/      an ensemble's logs
  tlatrace check MC.out                          a TLC counterexample of a Zab spec
  tlatrace check --spec MC.tla run.ndjson        an event log against your own spec
  tlatrace diff before.out after.out             two counterexamples
  tlatrace gate                                  everything that tlatrace.toml lists

Exit codes: 0 conforms, 1 diverges or violates, 2 error, 3 inconclusive.";

/// Did this run do what the TLA+ spec allows?
#[derive(Parser)]
#[command(version, after_help = AFTER_HELP)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check TLC traces, event logs or ZooKeeper logs against a spec
    Check(commands::check::Args),
    /// Compare two traces, or group many counterexamples
    Diff(commands::diff::Args),
    /// Print each step of a trace with just what it changed
    Show(commands::show::Args),
    /// Write a trace in another format
    Convert(commands::convert::Args),
    /// Check every set of traces in tlatrace.toml against its expected verdict
    Gate(commands::gate::Args),
    /// Count a spec's states breadth first, checking its invariants
    Explore(commands::explore::Args),
    /// Write a random behaviour of a spec
    Simulate(commands::simulate::Args),
    /// Print a completion script for a shell
    Completions(commands::completions::Args),
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Command::Check(args) => commands::check::run(&args),
            Command::Diff(args) => commands::diff::run(&args),
            Command::Show(args) => commands::show::run(&args),
            Command::Convert(args) => commands::convert::run(&args),
            Command::Gate(args) => commands::gate::run(&args),
            Command::Explore(args) => commands::explore::run(&args),
            Command::Simulate(args) => commands::simulate::run(&args),
            Command::Completions(args) => commands::completions::run(&args),
        }
    }
}
