//! `tlatrace gate`.

use std::path::PathBuf;

use anyhow::Result;

use crate::gate::{self, Manifest, Shard};
use crate::report::outcome::Status;
use crate::report::{self, Format};

const EXAMPLES: &str = "\
Examples:
  tlatrace gate
  tlatrace gate --format junit --shard 2/4 ci/tlatrace.toml > traces.xml

A tlatrace.toml:
  [[set]]
  traces = \"traces/*.ndjson\"
  spec = \"spec/MC.tla\"
  expect = \"conforms\"
  cover = [\"Commit\", \"Abort\"]";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Add the notes on method and each allowance, and the lines that a map skipped
    #[arg(long, short)]
    verbose: bool,

    /// Do only the I-th of N parts of the work, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,

    /// The sets of traces; paths in it are relative to its folder
    #[arg(default_value = "tlatrace.toml")]
    manifest: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    let manifest = Manifest::read(&args.manifest)?;
    report::print(&gate::run(&manifest, args.shard, args.format == Format::Html, args.verbose), args.format)
}
