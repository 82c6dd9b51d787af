//! `tlatrace convert`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use tlatrace_traces::{Format, Output, TraceWriter};

use crate::inputs::selection::{self, Opened};
use crate::report::outcome::Status;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  tlatrace convert --to itf MC.out > trace.itf.json      one document a line, for each trace
  tlatrace convert --to tlc trace.json
  tlatrace convert --to ndjson 'MC.out#2'                the second trace, as an event log";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The format to write
    #[arg(long, value_enum)]
    to: To,

    /// A file, a folder, `-` for standard input, or FILE#N for one of a file's traces
    path: PathBuf,
}

/// The values of `--to`.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum To {
    /// The Informal Trace Format
    Itf,
    /// What TLC prints
    Tlc,
    /// An event log
    Ndjson,
}

impl From<To> for Output {
    fn from(to: To) -> Output {
        match to {
            To::Itf => Output::Itf,
            To::Tlc => Output::Tlc,
            To::Ndjson => Output::Ndjson,
        }
    }
}

pub fn run(args: &Args) -> Result<Status> {
    let (mut out, mut is_first) = (terminal::raw_stdout(), true);
    selection::for_each(&args.path, |Opened { input, header, reader, .. }| {
        match args.to {
            To::Ndjson => ensure!(is_first, "{input}: an event log holds one trace; choose it with FILE#N"),
            To::Itf | To::Tlc => ensure!(
                header.format != Format::EventLog,
                "{input}: an event log has no states; `check --witness` finds them with a spec"
            ),
        }
        is_first = false;
        let mut writer = TraceWriter::new(&mut out, args.to.into(), &header);
        while let Some(observation) = reader.next_observation()? {
            writer.write(&observation)?;
        }
        Ok(writer.finish(reader.ending())?)
    })?;
    Ok(Status::Success)
}
