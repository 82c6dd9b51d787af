//! A log that is still being written, followed by its name through rotation.
//!
//! No line may be lost or read twice, since either would look like a fault of the program. So a
//! file that was renamed is read to its end, one that was copied and truncated is finished in the
//! copy, and files that were rotated away unseen are read before the current one.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, SystemTime};

use memchr::{memchr_iter, memrchr};
use same_file::Handle;
use tlatrace_traces::{Name, Position};

use super::block::{self, BLOCK_BYTES, Block};
use super::compression::{Compression, SIGNATURE_BYTES};
use crate::{ReadError, limits};

/// How long to wait before a file is looked at again.
const PAUSE: Duration = Duration::from_millis(50);
/// How many of the last bytes read tell a file from others.
const MARK_BYTES: usize = 1024;
/// How many finished files are remembered.
const FINISHED: usize = 64;

/// How long files are followed. Its clones end together.
#[derive(Clone, Debug, Default)]
pub struct Watch(Arc<AtomicBool>);

impl Watch {
    /// Lets every reader finish what has been written by now.
    pub fn end(&self) {
        self.0.store(true, SeqCst);
    }

    /// Whether [`Watch::end`] was called.
    pub fn has_ended(&self) -> bool {
        self.0.load(SeqCst)
    }

    /// Waits a moment for files to grow.
    pub fn pause(&self) {
        std::thread::sleep(PAUSE);
    }
}

/// The whole lines of a growing UTF-8 file, from its start. Each new file counts from line 1.
#[derive(Debug)]
pub struct Tail {
    path: PathBuf,
    file: Handle,
    /// When the first file had last been written as it was opened.
    opened: Option<SystemTime>,
    mark: Mark,
    finished: VecDeque<Mark>,
    next: Position,
    block: String,
    /// The start of a line that has no end yet.
    partial: Vec<u8>,
}

/// How far a file has been read, and the bytes before that place.
#[derive(Debug, Default)]
struct Mark {
    offset: u64,
    bytes: Vec<u8>,
}

impl Mark {
    /// Leaves `file` at the mark, if it has it.
    fn is_in(&self, mut file: &File) -> bool {
        let mut found = vec![0; self.bytes.len()];
        let start = SeekFrom::Start(self.offset - found.len() as u64);
        file.seek(start).and_then(|_| file.read_exact(&mut found)).is_ok() && found == self.bytes
    }

    fn advance(&mut self, new: &[u8]) {
        self.offset += new.len() as u64;
        self.bytes.extend(&new[new.len().saturating_sub(MARK_BYTES)..]);
        self.bytes.drain(..self.bytes.len().saturating_sub(MARK_BYTES));
    }
}

impl Tail {
    /// Opens the file at `path`, which messages call `name`.
    pub fn open(name: Name, path: &Path) -> Result<Tail, ReadError> {
        let file = Handle::from_path(path)
            .map_err(|error| ReadError::in_file(name, format!("cannot be read: {error}")))?;
        Ok(Tail {
            path: path.to_owned(),
            opened: modified(&file),
            file,
            mark: Mark::default(),
            finished: VecDeque::new(),
            next: Position { file: name, line: 1 },
            block: String::new(),
            partial: Vec::new(),
        })
    }

    /// The next lines, or `None` if there are none yet.
    pub fn next_block(&mut self) -> Result<Option<Block<'_>>, ReadError> {
        Ok(self.refill()?.then(|| self.hand_out()))
    }

    /// The next lines, or `None` once the watch has ended and all are read.
    pub(super) fn wait_for_block(&mut self, watch: &Watch) -> Result<Option<Block<'_>>, ReadError> {
        loop {
            let is_last_look = watch.has_ended();
            if self.refill()? {
                return Ok(Some(self.hand_out()));
            } else if is_last_look {
                return Ok(None);
            }
            watch.pause();
        }
    }

    /// Whether the file at `path` is this log's, under another name: one that has been read, or will be.
    pub fn covers(&self, path: &Path) -> bool {
        let mut marks =
            self.finished.iter().chain([&self.mark]).filter(|mark| mark.bytes.len() == MARK_BYTES);
        self.is_rotated_name(path) || File::open(path).is_ok_and(|file| marks.any(|mark| mark.is_in(&file)))
    }

    fn hand_out(&mut self) -> Block<'_> {
        let start = self.next;
        self.next.line += memchr_iter(b'\n', self.block.as_bytes()).count() as u64;
        Block { text: &self.block, start }
    }

    fn refill(&mut self) -> Result<bool, ReadError> {
        self.read_lines().map_err(|error| ReadError::at(self.next, error))
    }

    fn read_lines(&mut self) -> io::Result<bool> {
        loop {
            // The successor is looked for first, so that the last lines before it are not missed.
            let successor = self.successor();
            // With no mark yet, only the time shows that the file was copied and truncated.
            if let Some(time) = self
                .opened
                .filter(|_| self.mark.offset == 0 && self.finished.is_empty() && successor.is_none())
                && let Some(copy) = self.rotated_after(time)
            {
                (self.file, self.opened) = (copy, None);
                continue;
            }
            if !self.mark.is_in(self.file.as_file()) {
                match self.copy() {
                    Some(copy) => self.file = copy,
                    None => self.start_over(),
                }
                continue;
            }
            let old = self.partial.len();
            self.file.as_file().take(BLOCK_BYTES as u64).read_to_end(&mut self.partial)?;
            let new = &self.partial[old..];
            self.mark.advance(new);
            match (memrchr(b'\n', new), successor) {
                (Some(end), _) => {
                    let rest = self.partial.split_off(old + end + 1);
                    self.block = block::text(mem::replace(&mut self.partial, rest));
                    return Ok(true);
                }
                // A writer that does not append leaves zeros where the truncated lines were.
                (None, _) if !new.is_empty() && self.partial[0] == 0 && new.iter().all(|&byte| byte == 0) => {
                    self.partial.clear()
                }
                (None, _) if self.partial.len() > limits::LINE_BYTES => return Err(block::too_long()),
                (None, _) if !new.is_empty() => {}
                (None, Some(successor)) => {
                    self.file = successor;
                    self.start_over();
                }
                (None, None) => return Ok(false),
            }
        }
    }

    /// Turns to the start of the file. A line that rotation cut in two goes on there.
    fn start_over(&mut self) {
        if self.finished.len() == FINISHED {
            self.finished.pop_front();
        }
        self.finished.push_back(mem::take(&mut self.mark));
        self.next.line = 1;
    }

    /// The file to read after this one, once the writer has moved on from it.
    fn successor(&self) -> Option<Handle> {
        let current = Handle::from_path(&self.path).ok();
        if current.as_ref() == Some(&self.file) {
            return None;
        }
        self.rotated_after(modified(&self.file)?).or(current.filter(has_begun))
    }

    /// The oldest rotated file that was written after `time`.
    fn rotated_after(&self, time: SystemTime) -> Option<Handle> {
        let rotated = self.siblings().filter(|(path, _)| self.is_rotated_name(path)).map(|(_, file)| file);
        let later = rotated.filter(|file| modified(file) > Some(time) && has_begun(file));
        later.filter(|file| !is_compressed(file.as_file())).min_by_key(modified)
    }

    /// Where the file was copied to before it was truncated.
    fn copy(&self) -> Option<Handle> {
        self.siblings()
            .map(|(_, file)| file)
            .filter(|file| self.mark.is_in(file.as_file()))
            .max_by_key(modified)
    }

    /// The other files in the folder whose names start as this one's does.
    fn siblings(&self) -> impl Iterator<Item = (PathBuf, Handle)> {
        let stem = self.path.file_stem().unwrap_or_default().as_encoded_bytes();
        let entries = std::fs::read_dir(self.path.with_file_name(".")).into_iter().flatten().flatten();
        let alike = entries.filter(move |entry| entry.file_name().as_encoded_bytes().starts_with(stem));
        let files =
            alike.map(|entry| self.path.with_file_name(entry.file_name())).filter(|path| path.is_file());
        files
            .filter_map(|path| Some((path.clone(), Handle::from_path(path).ok()?)))
            .filter(|(_, file)| *file != self.file)
    }

    /// `run.log.1` or `run.log-20260101`, for `run.log`.
    fn is_rotated_name(&self, path: &Path) -> bool {
        let suffix =
            path.as_os_str().as_encoded_bytes().strip_prefix(self.path.as_os_str().as_encoded_bytes());
        matches!(suffix, Some([b'.' | b'-' | b'_', b'0'..=b'9', ..]))
    }
}

/// A file up to the end of its last whole line.
pub(super) fn whole_lines(path: &Path) -> io::Result<io::Take<File>> {
    let mut file = File::open(path)?;
    let (mut end, mut bytes) = (file.metadata()?.len(), Vec::new());
    while end > 0 {
        let start = file.seek(SeekFrom::Start(end.saturating_sub(BLOCK_BYTES as u64)))?;
        bytes.clear();
        (&file).take(end - start).read_to_end(&mut bytes)?;
        let last = memrchr(b'\n', &bytes);
        end = start + last.map_or(0, |last| last as u64 + 1);
        if last.is_some() {
            break;
        }
    }
    file.rewind()?;
    Ok(file.take(end))
}

fn modified(file: &Handle) -> Option<SystemTime> {
    file.as_file().metadata().ok()?.modified().ok()
}

fn has_begun(file: &Handle) -> bool {
    file.as_file().metadata().is_ok_and(|metadata| metadata.len() > 0)
}

fn is_compressed(file: &File) -> bool {
    let mut head = Vec::new();
    file.take(SIGNATURE_BYTES).read_to_end(&mut head).is_ok() && Compression::of(&head).is_some()
}
