//! Whose line or file this is.
//!
//! A line's own word counts first, then that of the other lines from the same container or file,
//! the user's flag, the files nearby, and last a name such as `zk2` in the path.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;
use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Entry, Event, Sid, Transactions};

use super::log::Stream;
use super::{File, Kind, rotation};
use crate::ReadError;

static NUMBERED: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i-u)(?:(?:zk|zoo|zookeeper|server|node|myid)[-_]?|^s?)([0-9]{1,3})(?:$|[-_ /]|\.[a-z])")
        .expect("a valid regex")
});

/// What the files of an ensemble say about whose they are.
pub(super) struct Owners<'a> {
    given: &'a [(Sid, String)],
    /// The ids named by each log and `myid` file, by its path without a rotation suffix.
    by_file: BTreeMap<PathBuf, BTreeSet<Sid>>,
    by_origin: BTreeMap<String, BTreeSet<Sid>>,
}

/// One server's share of a stream.
#[derive(Default)]
pub(super) struct Part {
    pub entries: Vec<Entry>,
    pub transactions: Vec<Transactions>,
}

impl<'a> Owners<'a> {
    pub fn new(files: &[File], given: &'a [(Sid, String)]) -> Owners<'a> {
        let mut owners = Owners { given, by_file: BTreeMap::new(), by_origin: BTreeMap::new() };
        for file in files {
            let ids = owners.by_file.entry(rotation::family(&file.path)).or_default();
            match &file.kind {
                Kind::MyId(id) => ids.extend([*id]),
                Kind::Log(log) => {
                    for stream in &log.streams {
                        ids.extend(stated(stream));
                        owners.by_origin.entry(stream.origin.clone()).or_default().extend(stated(stream));
                    }
                }
                Kind::Data(_) => {}
            }
        }
        owners.by_origin.remove("");
        owners
    }

    /// Shares a stream's lines among their servers.
    pub fn split(&self, stream: Stream, path: &Path) -> Result<BTreeMap<Sid, Part>, ReadError> {
        let ids: BTreeSet<Sid> = stated(&stream).collect();
        let sole = if ids.is_empty() { self.of_origin(&stream.origin, path) } else { only(&ids) };
        let owners = match sole {
            Some(id) => vec![Some(id); stream.entries.len()],
            None => guess_owners(&stream.entries, ids.len()),
        };
        let mut parts: BTreeMap<Sid, Part> = BTreeMap::new();
        for ((_, entry), owner) in stream.entries.into_iter().zip(owners) {
            match owner {
                Some(id) => parts.entry(id).or_default().entries.push(entry),
                None if is_dispensable(&entry.event) => {}
                None if ids.is_empty() => return Err(unknown(entry.at.file)),
                None => return Err(ReadError::at(entry.at, MIXED)),
            }
        }
        for (id, transactions) in stream.transactions {
            if let Some(id) = id.or(sole) {
                parts.entry(id).or_default().transactions.extend(transactions);
            }
        }
        Ok(parts)
    }

    fn of_origin(&self, origin: &str, path: &Path) -> Option<Sid> {
        let given = self.given.iter().find(|(_, name)| origin.split([' ', '/']).any(|word| word == name));
        let same_origin = || only(self.by_origin.get(origin)?);
        let is_shared = self.by_file.get(&rotation::family(path)).is_some_and(|ids| ids.len() > 1);
        let same_file = || if is_shared { None } else { self.of_file(path) };
        given.map(|(id, _)| *id).or_else(same_origin).or_else(same_file).or_else(|| numbered(origin))
    }

    /// The owner of a file that does not name one.
    pub fn of_file(&self, path: &Path) -> Option<Sid> {
        let is_named =
            |name: &str| path.ancestors().any(|folder| folder.ends_with(name.trim_start_matches("./")));
        if let Some((id, _)) = self.given.iter().find(|(_, name)| is_named(name)) {
            return Some(*id);
        }
        for place in rotation::family(path).ancestors() {
            let within = self.by_file.iter().filter(|(file, _)| file.starts_with(place));
            let ids: BTreeSet<Sid> = within.flat_map(|(_, ids)| ids).copied().collect();
            if !ids.is_empty() {
                return only(&ids);
            }
            if let Some(id) = numbered(&place.file_name()?.to_string_lossy()) {
                // A `myid` file or a log beside it knows better than a name.
                let beside = self.by_file.iter().filter(|(file, _)| file.parent() == path.parent());
                let myid = beside.filter(|(file, _)| file.ends_with("myid")).find_map(|(_, ids)| only(ids));
                return myid.or(Some(id));
            }
        }
        None
    }
}

const MIXED: &str = "this file mixes the lines of several servers, and this one does not say whose it is; \
                     keep each server's log apart, or keep the container's name in front of each line";

/// The error for a file whose server cannot be told.
pub(super) fn unknown(file: Name) -> ReadError {
    let advice = "put the server's `myid` file beside it, or pass --myid ID=PATH";
    ReadError::in_file(file, format!("nothing says which ZooKeeper server wrote this; {advice}"))
}

fn stated(stream: &Stream) -> impl Iterator<Item = Sid> {
    stream.entries.iter().filter_map(|(id, _)| *id)
}

fn only(ids: &BTreeSet<Sid>) -> Option<Sid> {
    ids.first().copied().filter(|_| ids.len() == 1)
}

fn numbered(name: &str) -> Option<Sid> {
    NUMBERED.captures(name)?[1].parse().ok()
}

/// Whether the check is sound without this line.
fn is_dispensable(event: &Event) -> bool {
    use Event::*;
    matches!(event, Loaded(_) | Voter(_) | Observer(_) | Snapshotting(_) | SnapshotTaken | Rolled(_))
}

/// The owner of each entry in a stream with `servers` different ids, where not every line has one.
fn guess_owners(entries: &[(Option<Sid>, Entry)], servers: usize) -> Vec<Option<Sid>> {
    let stated: Vec<Sid> = entries.iter().filter_map(|(id, _)| *id).collect();
    let is_concatenated = stated.chunk_by(|a, b| a == b).count() == servers;
    let (mut seen, mut leaders) = (0, Vec::new());
    let owner = |(id, entry): &(Option<Sid>, Entry)| match (*id, &entry.event) {
        (Some(id), event) => {
            seen += 1;
            match event {
                Event::Leading | Event::Established { .. } => leaders.push(id),
                Event::Looking | Event::Started => leaders.retain(|&leader| leader != id),
                _ => {}
            }
            Some(id)
        }
        (None, Event::Started | Event::Loaded(_)) if is_concatenated => {
            stated.get(seen).or(stated.last()).copied()
        }
        (None, _) if is_concatenated => stated.get(seen.saturating_sub(1)).copied(),
        (None, Event::Comparing { .. } | Event::Sent(..) | Event::SentSnapshot { .. }) => {
            leaders.last().copied()
        }
        (None, _) => None,
    };
    entries.iter().map(owner).collect()
}
