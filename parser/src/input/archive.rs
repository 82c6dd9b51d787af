//! The files in a tar or zip archive, as sources.
//!
//! Readers open a source many times and in any order, which a compressed tar does not allow. So an
//! archive is read once, and each file is held in memory, packed with a fast codec. Nothing is
//! written to disk, and a member's name is never used as a path.

mod contents;
mod tar;
mod zip;

use std::io::{self, Read};
use std::path::Path;

use super::source::Source;
use super::stream::head;
use crate::{ReadError, limits};
use contents::{Allowance, Contents};

enum Format {
    Tar,
    Zip,
}

/// Whether this is a tar, compressed or not, or a zip.
pub fn recognises(source: &Source) -> bool {
    format(source).is_some()
}

/// Whether a file that was come upon, and not asked for, is an archive to look into. Programs and
/// documents are zips too, so there a zip must be called one.
pub fn is_bundle(source: &Source) -> bool {
    let is_called_zip = || source.name().to_lowercase().ends_with(".zip");
    matches!(format(source), Some(Format::Tar)) || is_called_zip() && recognises(source)
}

/// The files in an archive and in the archives in it, in the order of their paths. Each is named
/// as if the archive were a folder: `bundle.tar.gz/zk1/zookeeper.log`.
pub fn members(archive: &Source) -> Result<Vec<Source>, ReadError> {
    let mut members = Vec::new();
    unpack(archive, 1, &mut Allowance::of(archive), &mut members)?;
    Ok(members)
}

fn unpack(
    archive: &Source,
    depth: usize,
    allowance: &mut Allowance,
    members: &mut Vec<Source>,
) -> Result<(), ReadError> {
    let fault = |message: String| ReadError::in_file(archive.name(), message);
    if depth > limits::ARCHIVE_NESTING {
        return Err(fault(format!("archives are nested more than {} deep", limits::ARCHIVE_NESTING)));
    }
    let mut contents = Contents::new(Path::new(archive.name().as_str()), allowance);
    match format(archive) {
        Some(Format::Tar) => tar::read(archive.raw()?, &mut contents),
        Some(Format::Zip) => read_zip(archive, &mut contents),
        None => Err(io::Error::other("it is neither a tar nor a zip archive")),
    }
    .map_err(|error| fault(error.to_string()))?;
    for member in contents.into_sources() {
        if is_bundle(&member) {
            unpack(&member, depth + 1, allowance, members)?;
        } else {
            members.push(member);
        }
    }
    Ok(())
}

/// A zip is read from its end, so one that is no plain file comes into memory first.
fn read_zip(archive: &Source, contents: &mut Contents<'_>) -> io::Result<()> {
    if let Some(path) = archive.path() {
        let mut file = std::fs::File::open(path)?;
        let mut mark = [0; 2];
        file.read_exact(&mut mark)?;
        if mark == *b"PK" {
            return zip::read(io::BufReader::new(file), contents);
        }
    }
    let stream = archive.raw().map_err(|error| io::Error::other(error.message))?;
    zip::read(io::Cursor::new(contents.buffer(stream)?), contents)
}

fn format(source: &Source) -> Option<Format> {
    let head = head(&mut source.without_progress().raw().ok()?, tar::BLOCK).ok()?;
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        Some(Format::Zip)
    } else {
        tar::is_header(&head).then_some(Format::Tar)
    }
}
