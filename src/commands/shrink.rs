//! `tlatrace shrink`.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::convert::To;
use crate::model::ModelArgs;
use crate::report::outcome::Status;

const EXAMPLES: &str = "\
Examples:
  tlatrace shrink --spec MC.tla --config MC.cfg MC.out > short.out
  tlatrace shrink --spec zab --config MC2.cfg --to itf 'MC.out#2'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// The format to write
    #[arg(long, value_enum, default_value_t = To::Tlc)]
    to: To,

    /// A file, `-` for standard input, or FILE#N for one of a file's traces
    #[arg(value_name = "TRACE")]
    path: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    args.model.load(true)?;
    bail!("{}: shrinking is not built yet", args.path.display())
}
