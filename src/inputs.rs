//! From the paths that a user names to the runs that they hold.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;
use tlatrace_parser::input::Source;
use tlatrace_parser::{Kind, ReadError, detect, has_clock, zookeeper};
use tlatrace_traces::{Format, Name};
use walkdir::WalkDir;

/// A JSON trace may be one line of any length, but a pipe with no end must not fill the disk.
const PIPED_LINE_BYTES: usize = 1 << 30;

/// The files of one piece of work.
pub enum Job {
    /// A file of one or more traces.
    Traces(Source),
    /// The event logs of one run's processes, to be merged by their clocks.
    Processes(Vec<Source>),
    /// The logs and data files of one ZooKeeper ensemble.
    Ensemble(Vec<Source>),
    Unreadable(ReadError),
}

impl Job {
    pub fn sources(&self) -> &[Source] {
        match self {
            Job::Traces(source) => std::slice::from_ref(source),
            Job::Processes(sources) | Job::Ensemble(sources) => sources,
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
        self.sources()
            .iter()
            .filter_map(|source| source.path()?.metadata().ok())
            .map(|metadata| metadata.len())
            .sum()
    }
}

/// A path as a source. Readers open a source more than once, so standard input and other pipes
/// are copied to a file first, which lives as long as the second value.
pub fn open(path: &Path) -> Result<(Source, Option<NamedTempFile>)> {
    let is_stdin = path == Path::new("-");
    if !is_stdin && path.metadata().map_or(true, |metadata| metadata.is_file() || metadata.is_dir()) {
        return Ok((Source::file(path), None));
    }
    let name = if is_stdin { "<stdin>".into() } else { path.to_string_lossy() };
    let spool = || -> io::Result<NamedTempFile> {
        let mut stream: Box<dyn io::Read> =
            if is_stdin { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        let mut copy = NamedTempFile::new()?;
        copy_lines(&mut stream, copy.as_file_mut())?;
        Ok(copy)
    };
    let copy = spool().with_context(|| format!("{name}: cannot be read"))?;
    Ok((Source::named(&name, copy.path()), Some(copy)))
}

/// Copies a stream, unless a line of it seems to have no end.
fn copy_lines(from: &mut dyn io::Read, to: &mut impl io::Write) -> io::Result<()> {
    let (mut buffer, mut line) = (vec![0; 1 << 16], 0);
    while line <= PIPED_LINE_BYTES {
        let block = match from.read(&mut buffer) {
            Ok(0) => break,
            Ok(count) => &buffer[..count],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        to.write_all(block)?;
        line = if block.contains(&b'\n') { 0 } else { line + block.len() };
    }
    if line > PIPED_LINE_BYTES {
        return Err(io::Error::other("it has a line of over 1 GiB; pass it as a file"));
    }
    Ok(())
}

/// All the work under some paths.
#[derive(Default)]
pub struct Inputs {
    pub jobs: Vec<Job>,
    /// How many files in folders were of no known format.
    pub skipped: usize,
    _copies: Vec<NamedTempFile>,
}

impl Inputs {
    /// Sorts the files under `paths` by their content. Event logs with clocks are one run if they
    /// are named together or share a folder, unless they are to stay `separate`.
    pub fn find(paths: &[PathBuf], separate: bool) -> Result<Inputs> {
        let mut finder = Finder { separate, ..Finder::default() };
        for path in paths {
            if path.is_dir() {
                finder.add_folder(path);
            } else {
                let (source, copy) = open(path)?;
                finder.inputs._copies.extend(copy);
                if !finder.add_file(&source, None) {
                    // Opening it as a trace gives the error that says what is wrong with it.
                    finder.inputs.jobs.push(Job::Traces(source));
                }
            }
        }
        let Finder { mut inputs, processes, ensemble, .. } = finder;
        inputs.jobs.extend(processes.into_values().map(Job::Processes));
        inputs.jobs.extend((!ensemble.is_empty()).then_some(Job::Ensemble(ensemble)));
        Ok(inputs)
    }
}

#[derive(Default)]
struct Finder {
    separate: bool,
    inputs: Inputs,
    /// By folder; those named on the command line have none.
    processes: BTreeMap<Option<PathBuf>, Vec<Source>>,
    ensemble: Vec<Source>,
}

impl Finder {
    fn add_folder(&mut self, folder: &Path) {
        let whole = Name::new(&folder.to_string_lossy());
        let (mut found, mut skipped) = (0, 0);
        let entries = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        for entry in entries.filter_entry(|entry| entry.depth() == 0 || entry.file_name() != ".git") {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry)
                    if entry.file_type().is_file()
                        && self.add_file(&Source::file(entry.path()), entry.path().parent()) =>
                {
                    found += 1
                }
                Ok(_) => skipped += 1,
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => self.inputs.jobs.push(Job::Unreadable(ReadError::in_file(whole, error))),
            }
        }
        if found == 0 {
            let message = format!(
                "nothing to check here: {} of no known format",
                crate::terminal::count(skipped, "file")
            );
            self.inputs.jobs.push(Job::Unreadable(ReadError::in_file(whole, message)));
        }
        self.inputs.skipped += skipped;
    }

    /// Says whether the file is of a known format, or at least an error to report.
    fn add_file(&mut self, source: &Source, folder: Option<&Path>) -> bool {
        let is_process = |format| Ok(format == Format::EventLog && !self.separate && has_clock(source)?);
        let sorted = detect(source).and_then(|kind| match kind {
            Kind::Traces(format) => is_process(format).map(Some),
            _ => Ok(None),
        });
        match sorted {
            Ok(Some(true)) => {
                self.processes.entry(folder.map(Path::to_owned)).or_default().push(source.clone())
            }
            Ok(Some(false)) => self.inputs.jobs.push(Job::Traces(source.clone())),
            Ok(None) if zookeeper::recognises(source) => self.ensemble.push(source.clone()),
            Ok(None) => return false,
            Err(error) => self.inputs.jobs.push(Job::Unreadable(error)),
        }
        true
    }
}
