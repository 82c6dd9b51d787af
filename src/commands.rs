//! The command line. Each subcommand's own arguments stand with its code.

mod check;
mod completions;
mod convert;
mod diff;
mod explore;
mod gate;
mod man;
mod show;
mod shrink;
mod simulate;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::report::outcome::Status;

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
    Check(check::Args),
    /// Compare two traces, or group many counterexamples
    Diff(diff::Args),
    /// Print each step of a trace with just what it changed
    Show(show::Args),
    /// Write a trace in another format
    Convert(convert::Args),
    /// Check every set of traces in tlatrace.toml against its expected verdict
    Gate(gate::Args),
    /// Count a spec's states breadth first, checking its invariants
    Explore(explore::Args),
    /// Find a shorter counterexample that breaks the same invariant
    Shrink(shrink::Args),
    /// Write a random behaviour of a spec
    Simulate(simulate::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
    /// Print the manual page
    Man(man::Args),
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Command::Check(args) => check::run(&args),
            Command::Diff(args) => diff::run(&args),
            Command::Show(args) => show::run(&args),
            Command::Convert(args) => convert::run(&args),
            Command::Gate(args) => gate::run(&args),
            Command::Explore(args) => explore::run(&args),
            Command::Shrink(args) => shrink::run(&args),
            Command::Simulate(args) => simulate::run(&args),
            Command::Completions(args) => completions::run(&args, Cli::command()),
            Command::Man(args) => man::run(&args, Cli::command()),
        }
    }
}
