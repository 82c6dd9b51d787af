//! Standard input and other pipes, as files that can be read twice.

use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};
use tempfile::NamedTempFile;
use tlatrace_parser::input::{Source, archive};
use tlatrace_parser::limits;

/// A JSON trace may be one line of any length, but a pipe with no end must not fill the disk.
const PIPED_LINE_BYTES: usize = 1 << 30;
/// Enough to tell an archive by, even in a block of bzip2.
const HEAD_BYTES: u64 = 1 << 20;

/// A path as a source. Readers open a source more than once, so standard input and other pipes
/// are copied to a file first, which lives as long as the second value. An archive stays in memory.
pub fn open(path: &Path) -> Result<(Source, Option<NamedTempFile>)> {
    let is_stdin = path == Path::new("-");
    if !is_stdin && path.metadata().map_or(true, |metadata| metadata.is_file() || metadata.is_dir()) {
        return Ok((Source::file(path), None));
    }
    let name = if is_stdin { "<stdin>".into() } else { path.to_string_lossy() };
    let spool = || -> io::Result<_> {
        let mut stream: Box<dyn io::Read> =
            if is_stdin { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        let mut head = Vec::new();
        stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        if archive::recognises(&Source::bytes(&name, head.clone())) {
            stream.take(limits::ARCHIVE_HELD_BYTES as u64).read_to_end(&mut head)?;
            return Ok((Source::bytes(&name, head), None));
        }
        let mut copy = NamedTempFile::new()?;
        copy_lines(&mut head.chain(stream), copy.as_file_mut())?;
        Ok((Source::named(&name, copy.path()), Some(copy)))
    };
    spool().with_context(|| format!("{name}: cannot be read"))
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
