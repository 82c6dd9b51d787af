//! A file, or bytes in memory, with the name that messages call it by.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tlatrace_traces::{Name, Position};

use super::compression::{self, Compression};
use super::decode;
use super::lines::Lines;
use super::stream::{self, Stream};
use super::tail::{self, Tail, Watch};
use crate::{ReadError, limits};

/// Something to read, any number of times. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Source {
    name: Name,
    origin: Origin,
    progress: Option<Arc<AtomicU64>>,
}

#[derive(Clone, Debug)]
enum Origin {
    File(Arc<Path>),
    /// A file whose lines go on until the watch ends.
    Growing(Arc<Path>, Watch),
    /// The whole lines that such a file has so far.
    SoFar(Arc<Path>),
    Bytes(Arc<[u8]>),
    /// An archive's member of this size, packed with zstd.
    Member(Arc<[u8]>, u64),
}

impl Source {
    /// The file at `path`, which messages call by that path.
    pub fn file(path: impl Into<PathBuf>) -> Source {
        let path = path.into();
        Source::named(&path.to_string_lossy(), &path)
    }

    /// The file at `path`, which messages call `name`.
    pub fn named(name: &str, path: impl Into<PathBuf>) -> Source {
        Source { name: Name::new(name), origin: Origin::File(path.into().into()), progress: None }
    }

    /// Bytes in memory, which messages call `name`.
    pub fn bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Source {
        Source { name: Name::new(name), origin: Origin::Bytes(bytes.into().into()), progress: None }
    }

    pub(super) fn member(name: &str, packed: Arc<[u8]>, size: u64) -> Source {
        Source { name: Name::new(name), origin: Origin::Member(packed, size), progress: None }
    }

    /// The same source, adding to `counter` each stored byte that is read from it.
    pub fn with_progress(self, counter: Arc<AtomicU64>) -> Source {
        Source { progress: Some(counter), ..self }
    }

    /// The same source, for a look ahead, which does not count as progress and never waits.
    pub fn without_progress(&self) -> Source {
        let origin = match &self.origin {
            Origin::Growing(path, _) => Origin::SoFar(Arc::clone(path)),
            other => other.clone(),
        };
        Source { name: self.name, origin, progress: None }
    }

    /// The same source, but its [`Source::lines`] wait for more at the file's end, as a [`Tail`]
    /// does, until the watch ends. `None` for what cannot grow: anything but a plain UTF-8 file.
    pub fn growing(&self, watch: &Watch) -> Option<Source> {
        let origin = Origin::Growing(self.path().filter(|_| self.is_plain())?.into(), watch.clone());
        Some(Source { origin, ..self.clone() })
    }

    pub(crate) fn is_growing(&self) -> bool {
        matches!(self.origin, Origin::Growing(..))
    }

    fn is_plain(&self) -> bool {
        let is_text = |head: Vec<u8>| Compression::of(&head).is_none() && !head.contains(&0);
        self.stored()
            .and_then(|mut stream| stream::head(&mut stream, compression::SIGNATURE_BYTES))
            .is_ok_and(is_text)
    }

    /// What messages call it.
    pub fn name(&self) -> Name {
        self.name
    }

    /// Where it is, if it is a file.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File(path) | Origin::Growing(path, _) | Origin::SoFar(path) => Some(path),
            Origin::Bytes(_) | Origin::Member(..) => None,
        }
    }

    /// How many bytes it has as stored; 0 if that cannot be told.
    pub fn size(&self) -> u64 {
        match &self.origin {
            Origin::File(path) | Origin::Growing(path, _) | Origin::SoFar(path) => {
                path.metadata().map_or(0, |metadata| metadata.len())
            }
            Origin::Bytes(bytes) => bytes.len() as u64,
            Origin::Member(_, size) => *size,
        }
    }

    /// The text, a line at a time.
    pub fn lines(&self) -> Result<Lines, ReadError> {
        match &self.origin {
            Origin::Growing(path, watch) => {
                Ok(Lines::growing(self.name, Tail::open(self.name, path)?, watch.clone()))
            }
            _ => Ok(Lines::new(self.name, self.decoded()?)),
        }
    }

    /// The whole text, with `\n` after each line, up to [`limits::TEXT_BYTES`].
    pub fn text(&self) -> Result<String, ReadError> {
        let (mut lines, mut text) = (self.lines()?, String::new());
        while let Some(line) = lines.next_line()? {
            if line.contains('\0') {
                return Err(ReadError::at(lines.position(), "the file is binary, not text"));
            }
            if text.len() + line.len() > limits::TEXT_BYTES {
                let limit = limits::in_mebibytes(limits::TEXT_BYTES);
                return Err(ReadError::at(lines.position(), format!("the file is longer than {limit}")));
            }
            text.extend([line, "\n"]);
        }
        Ok(text)
    }

    /// The bytes, decompressed but not decoded.
    pub fn raw(&self) -> Result<Stream, ReadError> {
        self.stored().and_then(compression::undone).map_err(|error| self.unreadable(&error))
    }

    /// The bytes in UTF-8, with no byte-order mark, for a format that has no lines.
    pub(crate) fn decoded(&self) -> Result<Stream, ReadError> {
        decode::in_utf8(self.raw()?).map_err(|error| ReadError::at(self.line(1), error))
    }

    pub(crate) fn line(&self, line: u64) -> Position {
        Position { file: self.name, line }
    }

    fn stored(&self) -> io::Result<Stream> {
        let stream: Stream = match &self.origin {
            Origin::File(path) | Origin::Growing(path, _) => Box::new(File::open(path)?),
            Origin::SoFar(path) => Box::new(tail::whole_lines(path)?),
            Origin::Bytes(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
            Origin::Member(packed, _) => {
                Box::new(zstd::Decoder::with_buffer(Cursor::new(Arc::clone(packed)))?)
            }
        };
        Ok(match &self.progress {
            Some(counter) => Box::new(Counted { stream, counter: Arc::clone(counter) }),
            None => stream,
        })
    }

    pub(super) fn unreadable(&self, error: &io::Error) -> ReadError {
        ReadError::in_file(self.name, format!("cannot be read: {error}"))
    }
}

struct Counted {
    stream: Stream,
    counter: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.counter.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}
