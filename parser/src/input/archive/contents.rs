//! The files that have been read from an archive, and how much more it may hold.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::input::source::Source;
use crate::limits;

/// The fastest level of zstd that still packs logs more than tenfold.
const LEVEL: i32 = 1;
/// ZooKeeper pads each transaction log to 64 MiB with zeros, so one counts for this much less.
const PADDING_DISCOUNT: u64 = 32;
/// How many links may lead to one another.
const LINKS: usize = 8;

/// What is left of the limits, for an archive together with those in it.
pub(super) struct Allowance {
    bytes: u64,
    entries: usize,
    held: usize,
}

impl Allowance {
    pub fn of(archive: &Source) -> Allowance {
        Allowance {
            bytes: archive
                .size()
                .saturating_mul(limits::ARCHIVE_EXPANSION)
                .saturating_add(limits::ARCHIVE_BYTES),
            entries: limits::ARCHIVE_ENTRIES,
            held: limits::ARCHIVE_HELD_BYTES,
        }
    }
}

#[derive(Clone)]
enum Entry {
    File { packed: Arc<[u8]>, size: u64 },
    Link(PathBuf),
}

pub(super) struct Contents<'a> {
    archive: &'a Path,
    allowance: &'a mut Allowance,
    /// Of two entries with one path, the later counts, as it does when they are unpacked.
    entries: BTreeMap<PathBuf, Entry>,
}

impl<'a> Contents<'a> {
    pub fn new(archive: &'a Path, allowance: &'a mut Allowance) -> Contents<'a> {
        Contents { archive, allowance, entries: BTreeMap::new() }
    }

    /// Counts an entry of any kind, by the size that it states and before any of it is read.
    pub fn admit(&mut self, name: &str, size: u64) -> io::Result<()> {
        let is_padded = name.rsplit_once("log.").is_some_and(|(folder, zxid)| {
            (folder.is_empty() || folder.ends_with(['/', '\\'])) && u64::from_str_radix(zxid, 16).is_ok()
        });
        let too_many = || refusal(format!("it has more than {} entries", limits::ARCHIVE_ENTRIES));
        self.allowance.entries = self.allowance.entries.checked_sub(1).ok_or_else(too_many)?;
        let cost = if is_padded { size / PADDING_DISCOUNT } else { size };
        self.allowance.bytes = self.allowance.bytes.checked_sub(cost).ok_or_else(too_large)?;
        Ok(())
    }

    /// Keeps a file that has been admitted with this `size`.
    pub fn add_file(&mut self, name: &str, size: u64, content: impl Read) -> io::Result<()> {
        let held = Held { bytes: Vec::new(), room: &mut self.allowance.held };
        let mut packer = zstd::Encoder::new(held, LEVEL)?;
        // A small file needs small tables, which matters when there are thousands.
        packer.set_pledged_src_size(Some(size))?;
        let mut content = content.take(size);
        let in_file = |error: io::Error| io::Error::other(format!("{name}: {error}"));
        if io::copy(&mut content, &mut packer).map_err(in_file)? < size {
            return Err(io::Error::other(format!("the archive is cut off in {name}")));
        }
        if content.into_inner().read(&mut [0]).map_err(in_file)? > 0 {
            return Err(io::Error::other(format!("{name} is longer than the archive says")));
        }
        self.entries.insert(inside(name), Entry::File { packed: packer.finish()?.bytes.into(), size });
        Ok(())
    }

    /// `target` starts at the link's own folder.
    pub fn add_symbolic_link(&mut self, name: &str, target: &str) {
        if !target.starts_with('/') {
            self.entries.insert(inside(name), Entry::Link(inside(&format!("{name}/../{target}"))));
        }
    }

    /// `target` starts at the archive's top.
    pub fn add_hard_link(&mut self, name: &str, target: &str) {
        if let Some(entry) = self.entries.get(&inside(target)).cloned() {
            self.entries.insert(inside(name), entry);
        }
    }

    /// A whole stream in memory, within the limits.
    pub fn buffer(&mut self, stream: impl Read) -> io::Result<Vec<u8>> {
        let mut held = Held { bytes: Vec::new(), room: &mut self.allowance.held };
        let size = io::copy(&mut stream.take(self.allowance.bytes.saturating_add(1)), &mut held)?;
        if size > self.allowance.bytes { Err(too_large()) } else { Ok(held.bytes) }
    }

    /// The files, and the links that lead to one.
    pub fn into_sources(self) -> Vec<Source> {
        let source = |(path, entry): (&PathBuf, &Entry)| {
            let chain = std::iter::successors(Some(entry), |entry| match entry {
                Entry::Link(target) => self.entries.get(target),
                Entry::File { .. } => None,
            });
            let Entry::File { packed, size } = chain.take(LINKS).last()? else { return None };
            Some(Source::member(&self.archive.join(path).to_string_lossy(), Arc::clone(packed), *size))
        };
        self.entries.iter().filter_map(source).collect()
    }
}

/// A member's path, which cannot leave the archive. Some zips from Windows have backslashes.
fn inside(name: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for part in name.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => drop(path.pop()),
            _ => path.push(part),
        }
    }
    path
}

/// Bytes that count against the memory for an archive.
struct Held<'a> {
    bytes: Vec<u8>,
    room: &'a mut usize,
}

impl Write for Held<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let full = || refusal("its files take more than 4 GiB of memory".to_owned());
        *self.room = self.room.checked_sub(bytes.len()).ok_or_else(full)?;
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn too_large() -> io::Error {
    let (floor, times) = (limits::ARCHIVE_BYTES >> 30, limits::ARCHIVE_EXPANSION);
    refusal(format!("it expands to more than the limit of {floor} GiB and {times} times its size"))
}

fn refusal(reason: String) -> io::Error {
    io::Error::other(format!("{reason}; if you trust it, unpack it and check the folder"))
}
