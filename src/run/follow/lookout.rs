//! Finding the logs under some paths, as they appear and come to show what they are.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;
use tlatrace_parser::input::{Source, Watch, archive};
use tlatrace_parser::{Kind, detect, has_clock, zookeeper};
use tlatrace_traces::Format;
use walkdir::WalkDir;

/// An unknown file is read again whenever it changes up to this size, and then each time that it
/// doubles, so that another program's log costs no more per line as it grows.
const SMALL: u64 = 64 << 10;

/// A file worth reading.
pub struct Found {
    /// It is [growing](Source::growing), if it is plain text.
    pub source: Source,
    pub content: Content,
    pub can_grow: bool,
    /// The folder in which it was found, unless it was named.
    pub folder: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    ServerLog,
    MyId,
    Events { has_clock: bool },
}

pub struct Lookout {
    /// The files that were named, and the folders.
    named: Vec<Source>,
    folders: Vec<PathBuf>,
    /// Each file's size when it last was of no known format; none once it has been handed out.
    sizes: HashMap<PathBuf, Option<u64>>,
    watch: Watch,
    _copies: Vec<NamedTempFile>,
}

impl Lookout {
    pub fn new(paths: &[PathBuf], watch: &Watch) -> Result<Lookout> {
        let (mut named, mut folders, mut copies) = (Vec::new(), Vec::new(), Vec::new());
        for path in paths {
            let is_stdin = path == Path::new("-");
            let unreadable = || format!("{}: cannot be read", path.display());
            let kind = (!is_stdin).then(|| path.metadata().map(|metadata| metadata.file_type()));
            match kind.transpose().with_context(unreadable)? {
                Some(kind) if kind.is_dir() => folders.push(path.clone()),
                Some(kind) if kind.is_file() => named.push(Source::file(path)),
                _ => {
                    // Only a pipe that is all there is to follow can tell when the run is over.
                    let copy =
                        spool(path, (paths.len() == 1).then(|| watch.clone())).with_context(unreadable)?;
                    let name = if is_stdin { "<stdin>".into() } else { path.to_string_lossy() };
                    named.push(Source::named(&name, copy.path()));
                    copies.push(copy);
                }
            }
        }
        if !copies.is_empty() {
            // What a pipe has already is checked in one piece.
            watch.pause();
        }
        Ok(Lookout { named, folders, sizes: HashMap::new(), watch: watch.clone(), _copies: copies })
    }

    /// What reports call all of it.
    pub fn name(&self) -> String {
        let folders = self.folders.iter().map(|folder| folder.display().to_string());
        folders.chain(self.named.iter().map(|file| file.name().to_string())).collect::<Vec<_>>().join(", ")
    }

    /// Whether a file that was named has yet to show what it is.
    pub fn awaits_named_file(&self) -> bool {
        self.named.iter().filter_map(Source::path).any(|path| self.sizes.get(path) != Some(&None))
    }

    /// The files that have shown what they are since the last look.
    pub fn look(&mut self) -> Result<Vec<Found>> {
        let entries = self.folders.iter().flat_map(|folder| {
            // A data folder is not read while its server writes it.
            let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
            walk.filter_entry(|entry| ![".git", "version-2"].iter().any(|name| entry.file_name() == *name))
        });
        let files = entries.flatten().filter(|entry| entry.file_type().is_file());
        let files =
            files.map(|entry| (Source::file(entry.path()), entry.path().parent().map(Path::to_owned)));
        let mut found = Vec::new();
        for (source, folder) in self.named.iter().map(|file| (file.clone(), None)).chain(files) {
            let (Some(path), size) = (source.path().map(Path::to_owned), source.size()) else { continue };
            let is_due = |old: u64| size < old || size > if old < SMALL { old } else { 2 * old };
            if !self.sizes.get(&path).is_none_or(|old| old.is_some_and(is_due)) {
                continue;
            }
            let growing = source.growing(&self.watch);
            let (can_grow, source) = (growing.is_some(), growing.unwrap_or(source));
            // A file in a folder may be rotated away at any moment.
            let content = if folder.is_some() { content(&source).unwrap_or(None) } else { content(&source)? };
            self.sizes.insert(path, content.is_none().then_some(size));
            found.extend(content.map(|content| Found { source, content, can_grow, folder }));
        }
        Ok(found)
    }
}

fn content(source: &Source) -> Result<Option<Content>> {
    let (so_far, name) = (source.without_progress(), source.name());
    ensure!(!archive::recognises(&so_far), "{name}: an archive does not grow; check it without --follow");
    if let Kind::Traces(format) = detect(&so_far)? {
        ensure!(
            format == Format::EventLog,
            "{name}: --follow takes event logs and ZooKeeper's logs, not traces"
        );
        return Ok(Some(Content::Events { has_clock: has_clock(&so_far)? }));
    }
    Ok(match (zookeeper::recognises(&so_far), zookeeper::is_log(&so_far)) {
        (true, true) => Some(Content::ServerLog),
        (true, false) if Path::new(name.as_str()).ends_with("myid") && source.size() > 0 => {
            Some(Content::MyId)
        }
        _ => None,
    })
}

/// Copies a pipe to a file as it flows, since readers open a source more than once.
fn spool(pipe: &Path, ends: Option<Watch>) -> io::Result<NamedTempFile> {
    let copy = NamedTempFile::new()?;
    let (pipe, mut file) = (pipe.to_owned(), copy.reopen()?);
    std::thread::spawn(move || {
        let copied = match pipe == Path::new("-") {
            true => io::copy(&mut io::stdin(), &mut file),
            false => std::fs::File::open(&pipe).and_then(|mut pipe| io::copy(&mut pipe, &mut file)),
        };
        // The last line needs its end to be read.
        if let Err(error) = copied.and_then(|_| io::Write::write_all(&mut file, b"\n")) {
            anstream::eprintln!("error: {}: cannot be read: {error}", pipe.display());
            std::process::exit(2);
        }
        ends.inspect(Watch::end);
    });
    Ok(copy)
}
