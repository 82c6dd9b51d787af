//! `tlatrace gate`.

use std::path::PathBuf;

use anyhow::Result;

use crate::gate::{self, Manifest, Shard};
use crate::outcome::Status;
use crate::report::Format;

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

    /// Do only the I-th of N parts of the work, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,

    /// The sets of traces; paths in it are relative to its folder
    #[arg(default_value = "tlatrace.toml")]
    manifest: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    gate::run(&Manifest::read(&args.manifest)?, args.shard, args.format == Format::Html).print(args.format)
}
