//! The files of a `version-2` folder: transaction logs, snapshots and epoch files.
//!
//! A corrupt one is a fact about its server, and no reason to leave the others unjudged. It is an
//! error only if a file cannot be opened.

mod jute;
mod snappy;
mod snapshot;
mod transaction;
mod transaction_log;

use std::str::FromStr;

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Corrupt, Disk, Ensemble, Epoch, Sid, Snapshot, Zxid};

use crate::ReadError;
use crate::input::Source;
pub(super) use jute::checksum;
pub(super) use snapshot::SNAPSHOT_MAGIC;
pub(super) use transaction::request_checksum;
pub(super) use transaction_log::{LOG_MAGIC, append};
use transaction_log::{TransactionLog, fill};

/// One file of a data folder.
#[derive(Clone, Debug)]
pub(super) enum Data {
    Transactions(TransactionLog),
    Snapshot(Snapshot),
    CurrentEpoch(Epoch),
    AcceptedEpoch(Epoch),
    Corrupt(Corrupt),
}

/// Whether the file starts with these bytes.
pub(super) fn has_magic(source: &Source, magic: &[u8]) -> bool {
    let mut head = Vec::new();
    source.without_progress().raw().is_ok_and(|mut stream| fill(&mut stream, &mut head, magic.len()).is_ok())
        && head == magic
}

/// The one number that a file holds.
pub(super) fn number<T: FromStr>(source: &Source) -> Result<T, ReadError> {
    let text = source.text()?;
    text.trim().parse().map_err(|_| ReadError::at(source.line(1), "the file should hold one whole number"))
}

/// `currentEpoch` or `acceptedEpoch`, as `kind` says.
pub(super) fn epoch(source: &Source, kind: fn(Epoch) -> Data) -> Result<Data, ReadError> {
    match number(source) {
        Ok(epoch) => Ok(kind(epoch)),
        Err(ReadError { line: Some(line), message, .. }) => {
            Ok(Data::Corrupt(Corrupt::new(source.line(line), message)))
        }
        Err(unreadable) => Err(unreadable),
    }
}

pub(super) fn transaction_log(source: &Source) -> Result<Data, ReadError> {
    transaction_log::read(source).map(Data::Transactions)
}

/// The snapshot that is named for `zxid`.
pub(super) fn snapshot(source: &Source, zxid: Zxid) -> Result<Data, ReadError> {
    snapshot::read(source, zxid).map(Data::Snapshot)
}

impl Data {
    /// Adds this, the content of `file`, to the disk of server `id`.
    pub fn add_to(self, ensemble: &mut Ensemble, id: Sid, file: Name) -> Result<(), ReadError> {
        let disk = &mut ensemble.servers.entry(id).or_default().disk;
        let (slot, epoch) = match self {
            Data::Transactions(log) => {
                let note = log.is_torn.then(|| format!("{file} ends in a torn record, which was left out"));
                ensemble.notes.extend(note);
                ensemble.notes.extend(log.corrupt.as_ref().map(left_out));
                add_log(disk, file, log);
                return Ok(());
            }
            Data::Snapshot(snapshot) => {
                let note =
                    snapshot.invalid.as_ref().map(|reason| format!("{file} {reason}, and was left out"));
                ensemble.notes.extend(note);
                let place = disk.snapshots.partition_point(|&zxid| zxid <= snapshot.zxid);
                disk.snapshots.insert(place, snapshot.zxid);
                disk.snapshot_files.insert(place, snapshot);
                return Ok(());
            }
            Data::Corrupt(corrupt) => {
                ensemble.notes.push(left_out(&corrupt));
                disk.corrupt.push(corrupt);
                return Ok(());
            }
            Data::CurrentEpoch(epoch) => (&mut disk.current_epoch, epoch),
            Data::AcceptedEpoch(epoch) => (&mut disk.accepted_epoch, epoch),
        };
        match slot.replace((epoch, file)) {
            Some((_, other)) => Err(ReadError::in_file(file, format!("server {id} already has {other}"))),
            None => Ok(()),
        }
    }
}

fn add_log(disk: &mut Disk, file: Name, log: TransactionLog) {
    // Files go by their first zxid, and the runs of one file stay as they were written.
    let first = log.runs.first().map(|run| run.first);
    let files = disk.transactions.chunk_by(|a, b| a.file == b.file);
    let earlier = files.take_while(|file| Some(file[0].first) <= first);
    let (files, runs) = earlier.fold((0, 0), |(files, runs), file| (files + 1, runs + file.len()));
    if first.is_some() {
        disk.records.insert(files, (file, log.records));
    }
    disk.transactions.splice(runs..runs, log.runs);
    disk.reconfigs.extend(log.reconfigs);
    disk.reconfigs.sort_by_key(|reconfig| reconfig.zxid);
    disk.corrupt.extend(log.corrupt);
}

fn left_out(Corrupt { at, reason, .. }: &Corrupt) -> String {
    format!("{at}: {reason}; the file was left out from there on")
}
