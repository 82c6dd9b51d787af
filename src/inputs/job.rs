//! The files that are checked together.

use std::path::Path;

use tlatrace_parser::ReadError;
use tlatrace_parser::input::Source;

/// The files of one piece of work.
pub enum Job {
    /// A file of one or more traces.
    Traces(Source),
    /// The event logs of one run's processes, to be merged by their clocks.
    Processes(Vec<Source>),
    /// The logs and data files of one ZooKeeper ensemble.
    Ensemble(Vec<Source>),
    /// The logs of one run, in a program's own words, which a map turns into events.
    Mapped(Vec<Source>),
    /// A log that a trace spec reads, with its path in a variable.
    SpecLog(Source),
    /// A trace spec, which finds its log by itself.
    Spec(Source),
    Unreadable(ReadError),
}

impl Job {
    pub fn sources(&self) -> &[Source] {
        match self {
            Job::Traces(source) | Job::SpecLog(source) | Job::Spec(source) => std::slice::from_ref(source),
            Job::Processes(sources) | Job::Ensemble(sources) | Job::Mapped(sources) => sources,
            Job::Unreadable(_) => &[],
        }
    }

    /// What reports call it: its file, or the folder that its files share.
    pub fn name(&self) -> String {
        let mut names = self.sources().iter().map(|source| Path::new(source.name().as_str()));
        match (self, names.next()) {
            (Job::Unreadable(error), _) => error.file.to_string(),
            (_, first) => {
                let shared = names
                    .fold(first, |shared, name| shared?.ancestors().find(|folder| name.starts_with(folder)));
                shared
                    .filter(|path| !path.as_os_str().is_empty())
                    .unwrap_or(Path::new("."))
                    .display()
                    .to_string()
            }
        }
    }

    /// How many bytes its files take.
    pub fn size(&self) -> u64 {
        self.sources().iter().map(Source::size).sum()
    }
}
