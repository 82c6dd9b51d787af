//! Zip archives, whose files are stored, or packed with deflate, deflate64, bzip2 or zstd.

use std::io::{self, Read, Seek};

use zip::result::ZipError;
use zip::{SUPPORTED_COMPRESSION_METHODS, ZipArchive};

use super::contents::Contents;

/// The longest target of a link.
const PATH_BYTES: u64 = 4096;

pub(super) fn read(file: impl Read + Seek, contents: &mut Contents<'_>) -> io::Result<()> {
    let damaged = |error| io::Error::other(format!("the archive is cut off or corrupt: {error}"));
    let mut archive = ZipArchive::new(file).map_err(damaged)?;
    // The directory has all the sizes, so a refusal costs no unpacking.
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_data(index).map_err(damaged)?;
        let name = entry.name().map_err(damaged)?.into_owned();
        contents.admit(&name, entry.size())?;
        if !SUPPORTED_COMPRESSION_METHODS.contains(&entry.compression()) {
            let advice = "unpack the archive first";
            return Err(io::Error::other(format!(
                "{name} is packed by a method that is not supported; {advice}"
            )));
        }
        names.push(name);
    }
    for (index, name) in names.iter().enumerate() {
        let entry = archive.by_index(index).map_err(|error| match error {
            ZipError::InvalidArchive(_) | ZipError::Io(_) => damaged(error),
            _ => io::Error::other(format!("{name} cannot be read ({error}); unpack the archive first")),
        })?;
        if entry.is_symlink() {
            contents.add_symbolic_link(name, &io::read_to_string(entry.take(PATH_BYTES))?);
        } else if !entry.is_dir() {
            contents.add_file(name, entry.size(), entry)?;
        }
    }
    Ok(())
}
