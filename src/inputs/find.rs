//! Sorting files into jobs.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Result;
use tempfile::NamedTempFile;
use tlatrace_parser::input::{Source, archive};
use tlatrace_parser::{Kind, ReadError, detect, has_clock, zookeeper};
use tlatrace_traces::{Format, Name};
use walkdir::WalkDir;

use super::job::Job;
use super::pipe;
use crate::terminal::count;

/// What lies beside logs and is none: specs, models, maps, notes and scripts.
const NO_LOGS: [&str; 8] = ["tla", "cfg", "launch", "toml", "md", "py", "sh", "rs"];

/// Who is to read the files.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Reading {
    /// The reader that each file's content calls for.
    #[default]
    Detected,
    Map,
    TraceSpec,
}

/// All the work under some paths.
#[derive(Default)]
pub struct Inputs {
    pub jobs: Vec<Job>,
    /// How many files in folders were of no known format.
    pub skipped: usize,
    archives: Vec<PathBuf>,
    _copies: Vec<NamedTempFile>,
}

impl Inputs {
    /// No files but a trace spec's own.
    pub fn of_trace_spec(spec: &Path) -> Inputs {
        Inputs { jobs: vec![Job::Spec(Source::file(spec))], ..Inputs::default() }
    }

    /// The files on disk that the jobs come from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let plain = self.jobs.iter().flat_map(Job::sources).filter_map(Source::path);
        plain.chain(self.archives.iter().map(PathBuf::as_path))
    }

    /// Sorts the files under `paths` by their content. Event logs with clocks are one run if they
    /// are named together or share a folder, unless they are to stay `separate`.
    pub fn find(paths: &[PathBuf], reading: Reading, separate: bool) -> Result<Inputs> {
        let mut finder = Finder { reading, separate, ..Finder::default() };
        for path in paths {
            if path.is_dir() {
                finder.add_folder(path);
            } else {
                let (source, copy) = pipe::open(path)?;
                finder.inputs._copies.extend(copy);
                if archive::recognises(&source) {
                    if let Some(members) = finder.unpack(&source) {
                        finder.add_all(source.name(), &members, 0);
                    }
                } else if !finder.add_file(&source, None) {
                    // Opening it as a trace gives the error that says what is wrong with it.
                    finder.inputs.jobs.push(Job::Traces(source));
                }
            }
        }
        let Finder { mut inputs, processes, ensemble, .. } = finder;
        match reading {
            Reading::Map => inputs.jobs.extend(mapped_runs(processes).map(Job::Mapped)),
            _ => inputs.jobs.extend(processes.into_values().map(Job::Processes)),
        }
        inputs.jobs.extend((!ensemble.is_empty()).then_some(Job::Ensemble(ensemble)));
        Ok(inputs)
    }
}

#[derive(Default)]
struct Finder {
    reading: Reading,
    separate: bool,
    inputs: Inputs,
    /// By folder; those named on the command line have none.
    processes: BTreeMap<Option<PathBuf>, Vec<Source>>,
    ensemble: Vec<Source>,
}

impl Finder {
    fn add_folder(&mut self, folder: &Path) {
        let whole = Name::new(&folder.to_string_lossy());
        let (mut files, mut others) = (Vec::new(), 0);
        let entries = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        for entry in entries.filter_entry(|entry| entry.depth() == 0 || entry.file_name() != ".git") {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) if entry.file_type().is_file() => match Source::file(entry.path()) {
                    bundle if archive::is_bundle(&bundle) => match self.unpack(&bundle) {
                        Some(members) if is_unpacked_beside(entry.path(), &members) => others += 1,
                        members => files.extend(members.into_iter().flatten()),
                    },
                    file => files.push(file),
                },
                Ok(_) => others += 1,
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => self.inputs.jobs.push(Job::Unreadable(ReadError::in_file(whole, error))),
            }
        }
        self.add_all(whole, &files, others);
    }

    /// An archive's files, unless it is an error to report.
    fn unpack(&mut self, bundle: &Source) -> Option<Vec<Source>> {
        self.inputs.archives.extend(bundle.path().map(Path::to_owned));
        let mut members =
            archive::members(bundle).map_err(|error| self.inputs.jobs.push(Job::Unreadable(error))).ok()?;
        members.retain(|member| !member.name()[bundle.name().len()..].contains("/.git/"));
        Some(members)
    }

    /// Adds the files of the folder or archive `whole`, in which `others` were passed over already.
    fn add_all(&mut self, whole: Name, files: &[Source], others: usize) {
        let mut found = 0;
        for file in files {
            let (top, own) = (Path::new(whole.as_str()), Path::new(file.name().as_str()).parent());
            found +=
                usize::from(self.add_file(file, if self.reading == Reading::Map { Some(top) } else { own }));
        }
        let skipped = others + files.len() - found;
        if found == 0 {
            let message = format!("nothing to check here: {} of no known format", count(skipped, "file"));
            self.inputs.jobs.push(Job::Unreadable(ReadError::in_file(whole, message)));
        }
        self.inputs.skipped += skipped;
    }

    /// Says whether the file is of a known format, or at least an error to report.
    fn add_file(&mut self, source: &Source, folder: Option<&Path>) -> bool {
        match self.reading {
            Reading::Detected => return self.add_detected(source, folder),
            _ if folder.is_some() && !may_be_log(source) => return false,
            Reading::TraceSpec => self.inputs.jobs.push(Job::SpecLog(source.clone())),
            Reading::Map if self.separate => self.inputs.jobs.push(Job::Mapped(vec![source.clone()])),
            Reading::Map => {
                self.processes.entry(folder.map(Path::to_owned)).or_default().push(source.clone())
            }
        }
        true
    }

    fn add_detected(&mut self, source: &Source, folder: Option<&Path>) -> bool {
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

/// Whether all of an archive's files lie next to it too, or in a folder of its name, and so are
/// read from there.
fn is_unpacked_beside(bundle: &Path, members: &[Source]) -> bool {
    let (folder, name) =
        (bundle.with_file_name(""), bundle.file_name().unwrap_or_default().to_string_lossy());
    let stems = name.match_indices('.').map(|(dot, _)| &name[..dot]);
    stems.chain([""]).any(|stem| {
        members.iter().all(|member| {
            let inside = Path::new(member.name().as_str()).strip_prefix(bundle);
            inside.is_ok_and(|inside| Source::file(folder.join(stem).join(inside)).size() == member.size())
        })
    })
}

fn may_be_log(source: &Source) -> bool {
    let path = Path::new(source.name().as_str());
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let is_other = path.extension().is_some_and(|extension| NO_LOGS.iter().any(|other| extension == *other));
    !is_hidden && !is_other && !is_binary(source)
}

/// Whether a file starts as a database does. Text has no control characters but for blanks, colours,
/// and the zeros that a crash or a rotation leaves.
fn is_binary(source: &Source) -> bool {
    const SAMPLE_BYTES: u64 = 4096;
    let mut head = Vec::new();
    let is_read = source.raw().is_ok_and(|stream| stream.take(SAMPLE_BYTES).read_to_end(&mut head).is_ok());
    let is_wide = head.starts_with(b"\xff\xfe") || head.starts_with(b"\xfe\xff");
    let controls = head.iter().filter(|byte| matches!(byte, 1..=6 | 14..=25 | 28..=31)).count();
    is_read && !is_wide && controls * 50 > head.iter().filter(|&&byte| byte != 0).count()
}

/// A named folder of several logs is a run. One with a single log is a process, and joins its siblings.
fn mapped_runs(folders: BTreeMap<Option<PathBuf>, Vec<Source>>) -> impl Iterator<Item = Vec<Source>> {
    let mut runs = BTreeMap::<_, Vec<Source>>::new();
    for (folder, logs) in folders {
        let run = if logs.len() == 1 {
            folder.as_deref().and_then(Path::parent).map(Path::to_owned)
        } else {
            folder
        };
        runs.entry(run).or_default().extend(logs);
    }
    runs.into_values()
}
