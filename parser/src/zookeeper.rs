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
use tlatrace_traces::zookeeper::{Ensemble, Sid, Zxid};

use crate::ReadError;
use crate::input::Source;
use disk::Data;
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
    Data(Data),
    MyId(Sid),
}

/// Whether ZooKeeper wrote this file. It reads no further than it takes to tell.
pub fn recognises(source: &Source) -> bool {
    let source = source.without_progress();
    role(&source).is_some() || log::recognises(&source)
}

/// Reads a file that [`recognises`] accepts.
pub fn read(source: &Source) -> Result<File, ReadError> {
    let kind = match role(source) {
        Some(Role::MyId) => Kind::MyId(disk::number(source)?),
        Some(Role::CurrentEpoch) => Kind::Data(Data::CurrentEpoch(disk::number(source)?)),
        Some(Role::AcceptedEpoch) => Kind::Data(Data::AcceptedEpoch(disk::number(source)?)),
        Some(Role::Snapshot(zxid)) => Kind::Data(Data::Snapshot(zxid)),
        Some(Role::TransactionLog) => Kind::Data(disk::transaction_log(source)?),
        None => Kind::Log(log::read(source)?),
    };
    Ok(File { name: source.name(), path: path(source).to_path_buf(), kind })
}

/// What a file of a server's data folder is for.
enum Role {
    MyId,
    CurrentEpoch,
    AcceptedEpoch,
    Snapshot(Zxid),
    TransactionLog,
}

/// Most of these say what they are by their names alone, as they do to ZooKeeper.
fn role(source: &Source) -> Option<Role> {
    let path = path(source);
    let in_data_folder = path.parent().is_some_and(|folder| folder.ends_with("version-2"));
    let zxid = |hex| u64::from_str_radix(hex, 16).ok().map(Zxid);
    match path.file_name()?.to_string_lossy().split('.').collect::<Vec<_>>()[..] {
        ["myid"] => Some(Role::MyId),
        ["currentEpoch"] => Some(Role::CurrentEpoch),
        ["acceptedEpoch"] => Some(Role::AcceptedEpoch),
        ["snapshot", hex, ..] if in_data_folder || disk::has_magic(source, disk::SNAPSHOT_MAGIC) => {
            zxid(hex).map(Role::Snapshot)
        }
        ["log", hex] if in_data_folder && zxid(hex).is_some() => Some(Role::TransactionLog),
        _ => disk::has_magic(source, disk::LOG_MAGIC).then_some(Role::TransactionLog),
    }
}

fn path(source: &Source) -> &Path {
    Path::new(source.name().as_str())
}

/// Joins the files of one ensemble.
///
/// `ids` settles whose a file is where its lines do not say: each pair is a server's id and a file,
/// a folder, or a container's name as it stands in front of the lines.
pub fn assemble(mut files: Vec<File>, ids: &[(Sid, String)]) -> Result<Ensemble, ReadError> {
    files.sort_by(|a, b| a.path.cmp(&b.path));
    let owners = Owners::new(&files, ids);
    let mut ensemble = Ensemble::default();
    let logs = files.iter().filter(|file| matches!(file.kind, Kind::Log(_)));
    ensemble.missing = rotation::missing(logs.map(|file| file.path.as_path()));
    let is_alone = files.len() == 1;
    let mut pieces: BTreeMap<Sid, Vec<Piece>> = BTreeMap::new();
    for File { name, path, kind } in files {
        match kind {
            Kind::Log(log) => {
                ensemble.damaged.extend(log.damaged);
                ensemble.notes.extend(log.cut_off.map(|at| format!("{at} is cut off, and was left out")));
                let is_one_stream = log.streams.len() == 1;
                for stream in log.streams {
                    // One server's log decides nothing, whoever wrote it.
                    if is_alone && is_one_stream && owners.is_unknown(&stream, &path) {
                        ensemble.notes.push(identity::unknown(name).to_string());
                        continue;
                    }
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
