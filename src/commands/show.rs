//! `tlatrace show`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use crate::inputs::selection::{self, Ignore, Opened};
use crate::report::outcome::Status;
use crate::report::steps::{Printer, Width};
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  tlatrace show MC.out
  tlatrace show --ignore recorder 'MC.out#3'      the third trace, without one variable";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    ignore: Ignore,

    /// Print long values whole
    #[arg(long)]
    full: bool,

    /// A file, a folder, `-` for standard input, or FILE#N for one of a file's traces
    #[arg(value_name = "TRACE")]
    path: PathBuf,
}

pub fn run(args: &Args) -> Result<Status> {
    let ignored = args.ignore.names();
    let (mut out, mut is_first) = (terminal::stdout(), true);
    selection::for_each(&args.path, |Opened { input, number, header, reader }| {
        if !std::mem::take(&mut is_first) {
            writeln!(out)?;
        }
        let name = if number > 1 { format!("{input}#{number}") } else { input.to_owned() };
        let mut printer = Printer::new(&mut out, &ignored, Width::new(args.full));
        printer.title(&name, &header)?;
        while let Some(observation) = reader.next_observation()? {
            printer.step(&observation)?;
        }
        Ok(printer.ending(reader.ending())?)
    })?;
    out.flush()?;
    Ok(Status::Success)
}
