//! An ensemble in the making: the pieces of each server's log, and the files of its data folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Ensemble, Sid};

use super::disk::Data;
use super::identity::{self, Owners};
use super::log::Log;
use super::rotation::{self, Machine, Piece};
use crate::ReadError;

/// In a file of several servers, up to one line in so many may name none and simply be left out.
const STRAY_SHARE: usize = 10;

#[derive(Default)]
pub(super) struct Assembly {
    pub ensemble: Ensemble,
    named: BTreeMap<Sid, Vec<Piece>>,
    /// By the family of their files, and their origin.
    unnamed: BTreeMap<(PathBuf, String), Vec<Piece>>,
    data: BTreeMap<Sid, Vec<(Name, PathBuf, Data)>>,
}

impl Assembly {
    pub fn add_log(&mut self, log: Log, name: Name, path: &Path, owners: &Owners<'_>) {
        self.ensemble.damaged.extend(log.damaged);
        self.ensemble.notes.extend(log.cut_off.map(|at| format!("{at} is cut off, and was left out")));
        for stream in log.streams {
            let (origin, length) = (stream.origin.clone(), stream.entries.len());
            let parts = owners.split(stream, path);
            let is_mixed = parts.len() > 1;
            for (id, mut part) in parts {
                let mut needed = part.entries.iter().filter(|entry| !identity::is_dispensable(&entry.event));
                if let (None, Some(first)) = (id, needed.next()) {
                    let note = if is_mixed {
                        identity::mixed(first.at)
                    } else {
                        identity::unknown(name).to_string()
                    };
                    self.ensemble.notes.push(note);
                }
                if id.is_none() && is_mixed && needed.count() < length / STRAY_SHARE {
                    part.entries.clear();
                }
                let pieces = match id {
                    Some(id) => self.named.entry(id).or_default(),
                    None => self.unnamed.entry((rotation::family(path), origin.clone())).or_default(),
                };
                pieces.push(Piece { path: path.to_owned(), origin: origin.clone(), part });
            }
        }
    }

    pub fn add_data(&mut self, id: Sid, name: Name, path: PathBuf, data: Data) {
        self.named.entry(id).or_default();
        self.data.entry(id).or_default().push((name, path, data));
    }

    pub fn finish(mut self) -> Result<Ensemble, ReadError> {
        for (id, pieces) in std::mem::take(&mut self.named) {
            let mut machines = rotation::join(Some(id), pieces)?;
            machines.resize_with(machines.len().max(1), Machine::default);
            for (name, path, data) in self.data.remove(&id).unwrap_or_default() {
                let Some(nearest) = machines.iter_mut().rev().max_by_key(|own| own.nearness(&path)) else {
                    break;
                };
                self.ensemble.servers.insert(id, std::mem::take(&mut nearest.server));
                data.add_to(&mut self.ensemble, id, name)?;
                nearest.server = self.ensemble.servers.remove(&id).unwrap_or_default();
            }
            let mut servers = machines.into_iter().map(|machine| machine.server);
            self.ensemble.servers.extend(servers.next().map(|first| (id, first)));
            self.ensemble.twins.extend(servers.map(|twin| (id, twin)));
        }
        let mut ensemble = self.ensemble;
        for pieces in self.unnamed.into_values() {
            for Machine { mut server, .. } in rotation::join(None, pieces)? {
                let is_needless = server.log.iter().all(|entry| identity::is_dispensable(&entry.event));
                if is_needless && !ensemble.servers.is_empty() {
                    server.log.clear();
                }
                if !server.log.is_empty() || !server.symptoms.is_empty() {
                    ensemble.unnamed.push(server);
                }
            }
        }
        // One machine may be a clone, but a second set of them is another ensemble.
        let is_doubled =
            ensemble.servers.len() > 1 && ensemble.servers.keys().all(|&id| ensemble.is_ambiguous(id));
        match ensemble.twins.first().and_then(|(id, twin)| Some((id, twin.log.first()?))) {
            Some((id, entry)) if is_doubled => {
                Err(rotation::two_ensembles(*id, entry, &ensemble.servers[id]))
            }
            _ => Ok(ensemble),
        }
    }
}
