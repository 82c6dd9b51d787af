//! The files of a ZooKeeper ensemble, 3.4 to 3.9: server logs and `version-2` folders.
//!
//! Reading has two steps. [`read`] takes one file, in any order or in parallel, and keeps only what
//! bears on the protocol or tells of trouble. [`assemble`] then works out whose each file is and joins them.

mod acked;
mod assembly;
mod disk;
mod file;
mod identity;
mod layout;
mod log;
mod message;
mod rotation;
mod tail;
mod template;
mod trouble;

use std::path::Path;

use tlatrace_traces::zookeeper::{Ensemble, Sid, Zxid};

use crate::ReadError;
use crate::input::Source;
pub use acked::read_acked;
use assembly::Assembly;
use disk::Data;
pub use file::File;
use file::Kind;
use identity::Owners;
pub use tail::Tail;

/// Whether ZooKeeper wrote this file. It reads no further than it takes to tell.
pub fn recognises(source: &Source) -> bool {
    let source = source.without_progress();
    role(&source).is_some() || log::recognises(&source)
}

/// Reads a file that [`recognises`] accepts.
pub fn read(source: &Source) -> Result<File, ReadError> {
    let kind = match role(source) {
        Some(Role::MyId) => Kind::MyId(disk::number(source)?),
        Some(Role::CurrentEpoch) => Kind::Data(disk::epoch(source, Data::CurrentEpoch)?),
        Some(Role::AcceptedEpoch) => Kind::Data(disk::epoch(source, Data::AcceptedEpoch)?),
        Some(Role::Snapshot(zxid)) => Kind::Data(disk::snapshot(source, zxid)?),
        Some(Role::TransactionLog) => Kind::Data(disk::transaction_log(source)?),
        None => Kind::Log(log::read(source)?),
    };
    Ok(File { name: source.name(), path: path(source).to_path_buf(), kind })
}

/// Whether a file that [`recognises`] accepts is a server's log, and none of its data folder.
pub fn is_log(source: &Source) -> bool {
    role(&source.without_progress()).is_none()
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
    let mut assembly = Assembly::default();
    let logs = files.iter().filter(|file| matches!(file.kind, Kind::Log(_)));
    assembly.ensemble.missing = rotation::missing(logs.map(|file| file.path.as_path()));
    for File { name, path, kind } in files {
        match kind {
            Kind::Log(log) => assembly.add_log(log, name, &path, &owners),
            Kind::Data(data) => {
                let id = owners.of_file(&path).ok_or_else(|| identity::unknown(name))?;
                assembly.add_data(id, name, path, data);
            }
            Kind::MyId(_) => {}
        }
    }
    assembly.finish()
}
