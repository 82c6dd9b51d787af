//! The files of a ZooKeeper ensemble, 3.4 to 3.9: server logs and `version-2` folders.
//!
//! Reading has two steps. [`read`] takes one file, in any order or in parallel, and keeps only what
//! bears on the protocol. [`assemble`] then works out whose each file is and joins them.

mod disk;
mod identity;
mod layout;
mod log;
mod message;
mod rotation;
mod template;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Ensemble, Sid};

use crate::ReadError;
use crate::input::Source;
use identity::Owners;
use rotation::Piece;

/// One file of an ensemble.
#[derive(Debug)]
pub struct File {
    name: Name,
    path: PathBuf,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Log(log::Log),
    Data(disk::Data),
    MyId(Sid),
}

impl File {
    /// Whether there is something in it to check, as opposed to a file that only describes others.
    pub fn is_evidence(&self) -> bool {
        matches!(self.kind, Kind::Log(_) | Kind::Data(disk::Data::Transactions { .. }))
    }
}

/// Reads a file, or returns `None` if ZooKeeper did not write it.
pub fn read(source: &Source) -> Result<Option<File>, ReadError> {
    let name = source.name();
    let path = source.path().unwrap_or(Path::new(name.as_str())).to_path_buf();
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    let kind = if file_name == "myid" {
        Some(Kind::MyId(disk::number(source)?))
    } else if let Some(data) = disk::read(source, &file_name)? {
        Some(Kind::Data(data))
    } else {
        log::read(source)?.map(Kind::Log)
    };
    Ok(kind.map(|kind| File { name, path, kind }))
}

/// Joins the files of one ensemble.
///
/// `ids` settles whose a file is where its lines do not say: each pair is a server's id and a file,
/// a folder, or a container's name as it stands in front of the lines.
pub fn assemble(mut files: Vec<File>, ids: &[(Sid, String)]) -> Result<Ensemble, ReadError> {
    files.sort_by(|a, b| a.path.cmp(&b.path));
    let owners = Owners::new(&files, ids);
    let mut ensemble = Ensemble::default();
    let mut pieces: BTreeMap<Sid, Vec<Piece>> = BTreeMap::new();
    for File { name, path, kind } in files {
        match kind {
            Kind::Log(log) => {
                ensemble.damaged.extend(log.damaged);
                ensemble.notes.extend(log.cut_off.map(|at| format!("{at} is cut off, and was left out")));
                for stream in log.streams {
                    for (id, part) in owners.split(stream, &path)? {
                        ensemble.servers.entry(id).or_default().logged.extend(part.transactions);
                        pieces
                            .entry(id)
                            .or_default()
                            .push(Piece { path: path.clone(), entries: part.entries });
                    }
                }
            }
            Kind::Data(data) => {
                let id = owners.of_file(&path).ok_or_else(|| identity::unknown(name))?;
                data.add_to(&mut ensemble, id, name)?;
            }
            Kind::MyId(_) => {}
        }
    }
    for (id, pieces) in pieces {
        ensemble.servers.entry(id).or_default().log = rotation::join(id, pieces)?;
    }
    Ok(ensemble)
}
