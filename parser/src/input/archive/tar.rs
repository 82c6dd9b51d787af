//! Tar archives: ustar, GNU and pax, with their links and sparse files.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};

use tar::{Archive, Entry, EntryType, Header};

use super::contents::Contents;

pub(super) const BLOCK: u64 = 512;
/// What may stand between two files: long names, attributes and padding.
const HEADER_BYTES: u64 = 4 << 20;
/// The most pieces that a sparse file may have.
const PIECES: u64 = 1 << 20;

/// The oldest headers have no magic word, so it is the checksum that tells.
pub(super) fn is_header(block: &[u8]) -> bool {
    block.len() as u64 == BLOCK && {
        let mut header = Header::from_byte_slice(block).clone();
        let stated = header.cksum().ok();
        header.set_cksum();
        stated.is_some() && stated == header.cksum().ok()
    }
}

pub(super) fn read(stream: impl Read, contents: &mut Contents<'_>) -> io::Result<()> {
    let room = Cell::new(HEADER_BYTES);
    let mut archive = Archive::new(Rationed { stream, room: &room });
    // Reading on past the end mark finds archives that were joined, and the compression's checksum.
    archive.set_ignore_zeros(true);
    for entry in archive.entries()? {
        let mut entry = entry.map_err(damaged)?;
        room.set(entry.size());
        add(&mut entry, contents)?;
        io::copy(&mut entry, &mut io::sink())?;
        room.set(HEADER_BYTES);
    }
    if HEADER_BYTES - room.get() < BLOCK {
        return Err(io::Error::other("the archive is cut off: it has no end mark"));
    }
    Ok(())
}

fn add(entry: &mut Entry<'_, impl Read>, contents: &mut Contents<'_>) -> io::Result<()> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let (name, size, kind) = (text(&entry.path_bytes()), entry.size(), entry.header().entry_type());
    let target = text(&entry.link_name_bytes().unwrap_or_default());
    let is_file = matches!(kind, EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse);
    if let Some((name, size)) = if is_file { sparse_file(entry)? } else { None } {
        contents.admit(&name, size)?;
        return contents.add_file(&name, size, Sparse::new(BufReader::new(entry), size)?);
    }
    contents.admit(&name, size)?;
    match kind {
        _ if is_file && !name.ends_with('/') => contents.add_file(&name, size, entry)?,
        EntryType::Symlink => contents.add_symbolic_link(&name, &target),
        EntryType::Link => contents.add_hard_link(&name, &target),
        _ => {}
    }
    Ok(())
}

/// The true name and size of a sparse file in pax form, as BSD's tar stores a transaction log.
fn sparse_file(entry: &mut Entry<'_, impl Read>) -> io::Result<Option<(String, u64)>> {
    let (mut name, mut size, mut is_sparse) = (None, None, false);
    for attribute in entry.pax_extensions()?.into_iter().flatten().flatten() {
        let key = attribute.key().ok().and_then(|key| key.strip_prefix("GNU.sparse."));
        is_sparse |= key.is_some();
        match key {
            Some("name") => name = attribute.value().ok().map(str::to_owned),
            Some("realsize") => size = attribute.value().ok().and_then(|size| size.parse().ok()),
            _ => {}
        }
    }
    match name.zip(size) {
        None if is_sparse => {
            Err(io::Error::other("it has a sparse file in a form older than 1.0; unpack it"))
        }
        found => Ok(found),
    }
}

/// A sparse file with its holes filled.
struct Sparse<R> {
    data: R,
    /// Where each stored piece starts and ends, the last first.
    pieces: Vec<(u64, u64)>,
    at: u64,
}

impl<R: BufRead> Sparse<R> {
    /// The data opens with whole blocks of numbers, one a line: how many pieces, then the place and
    /// length of each.
    fn new(mut data: R, size: u64) -> io::Result<Sparse<R>> {
        let mut taken = 0;
        let mut number = || {
            let mut line = String::new();
            taken += data.by_ref().take(32).read_line(&mut line)? as u64;
            line.trim_end().parse::<u64>().map_err(|_| io::Error::other("a sparse file's map is corrupt"))
        };
        let mut pieces = Vec::new();
        for _ in 0..number()?.min(PIECES) {
            let start = number()?;
            pieces.push((start, start.saturating_add(number()?)));
        }
        pieces.push((size, size));
        pieces.reverse();
        io::copy(&mut data.by_ref().take(taken.next_multiple_of(BLOCK) - taken), &mut io::sink())?;
        Ok(Sparse { data, pieces, at: 0 })
    }
}

impl<R: Read> Read for Sparse<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pieces.pop_if(|&mut (_, end)| end <= self.at).is_some() {}
        let count = match self.pieces.last() {
            None => 0,
            Some(&(start, _)) if self.at < start => io::repeat(0).take(start - self.at).read(buffer)?,
            Some(&(_, end)) => self.data.by_ref().take(end - self.at).read(buffer)?,
        };
        self.at += count as u64;
        Ok(count)
    }
}

/// A stream that gives only as much as it has been told to, since headers are read into memory.
struct Rationed<'a, R> {
    stream: R,
    room: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        let endless = || io::Error::other(format!("over {} MiB of it belong to no file", HEADER_BYTES >> 20));
        self.room.set(self.room.get().checked_sub(count as u64).ok_or_else(endless)?);
        Ok(count)
    }
}

fn damaged(error: io::Error) -> io::Error {
    io::Error::other(format!("the archive is cut off or corrupt: {error}"))
}
