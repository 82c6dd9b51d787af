//! The traces that a path stands for, for the commands that need no spec.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use tlatrace_parser::TraceReader;
use tlatrace_traces::{Header, Name, Trace};

use super::find::{Inputs, Reading};
use super::job::Job;
use crate::terminal::count;

#[derive(clap::Args)]
pub struct Ignore {
    /// Variables to leave out
    #[arg(long, value_name = "VAR,VAR", value_delimiter = ',')]
    ignore: Vec<String>,
}

impl Ignore {
    pub fn names(&self) -> Vec<Name> {
        self.ignore.iter().map(|name| Name::new(name.trim())).collect()
    }
}

/// A trace in memory, with a name that selects it: `run.out`, or `run.out#2` if the file has several.
pub struct Named {
    pub name: String,
    pub trace: Trace,
}

/// A trace whose observations are yet to be read.
pub struct Opened<'a> {
    pub input: &'a str,
    /// Which of the input's traces it is, from 1.
    pub number: usize,
    pub header: Header,
    pub reader: &'a mut TraceReader,
}

/// Calls `each` on every trace of a file, a folder or `-`, or on the one that `FILE#N` names.
pub fn for_each(path: &Path, mut each: impl FnMut(Opened<'_>) -> Result<()>) -> Result<()> {
    let (path, wanted) = split_number(path);
    let inputs = Inputs::find(std::slice::from_ref(&path), Reading::Detected, false)?;
    let mut total = 0;
    for job in &inputs.jobs {
        let mut reader = match job {
            Job::Unreadable(error) => return Err(error.clone().into()),
            Job::Ensemble(_) if inputs.jobs.len() > 1 => continue,
            Job::Ensemble(_) => bail!("{}: ZooKeeper's logs are not a trace; `check` reads them", job.name()),
            _ => TraceReader::merged(job.sources())?,
        };
        let (input, mut number) = (job.name(), 0);
        while let Some(header) = reader.next_trace()? {
            (number, total) = (number + 1, total + 1);
            if wanted.is_none_or(|wanted| wanted == total) {
                each(Opened { input: &input, number, header, reader: &mut reader })?;
            }
            if wanted == Some(total) {
                return Ok(());
            }
        }
    }
    ensure!(total > 0, "{}: TLC printed no trace here", path.display());
    ensure!(wanted.is_none(), "{} has {}, numbered from 1", path.display(), count(total, "trace"));
    Ok(())
}

/// Reads the traces that [`for_each`] finds; there is at least one.
pub fn load(path: &Path) -> Result<Vec<Named>> {
    let mut traces: Vec<Named> = Vec::new();
    let is_chosen = split_number(path).1.is_some();
    for_each(path, |Opened { input, number, header, reader }| {
        if let Some(first) = traces.last_mut().filter(|_| number == 2) {
            first.name.push_str("#1");
        }
        let name = if number > 1 || is_chosen { format!("{input}#{number}") } else { input.to_owned() };
        traces.push(Named { name, trace: reader.read_rest(header)? });
        Ok(())
    })?;
    Ok(traces)
}

/// A file that really has `#2` in its name comes first.
fn split_number(path: &Path) -> (PathBuf, Option<usize>) {
    let numbered = path.to_str().filter(|_| !path.exists()).and_then(|text| {
        let (file, number) = text.rsplit_once('#')?;
        Some((PathBuf::from(file), Some(number.parse().ok()?)))
    });
    numbered.unwrap_or_else(|| (path.to_owned(), None))
}
