//! Whose line or file this is.
//!
//! A line's own word counts first, then that of the other lines from the same container or file,
//! the user's flag, the files nearby, and last a name such as `zk2` in the path.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;
use tlatrace_traces::zookeeper::{Entry, Epoch, Event, Sid, Symptom, Zxid};
use tlatrace_traces::{Name, Position};

use super::file::{File, Kind};
use super::log::Stream;
use super::rotation::{self, Part};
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

impl<'a> Owners<'a> {
    pub fn new(files: &[File], given: &'a [(Sid, String)]) -> Owners<'a> {
        let mut owners = Owners { given, by_file: BTreeMap::new(), by_origin: BTreeMap::new() };
        for file in files.iter().filter(|file| !matches!(file.kind, Kind::Data(_))) {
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

    /// Shares a stream's lines among their servers. Those that nothing names come under `None`.
    pub fn split(&self, stream: Stream, path: &Path) -> BTreeMap<Option<Sid>, Part> {
        let ids: BTreeSet<Sid> = stated(&stream).collect();
        let sole = if ids.is_empty() { self.of_origin(&stream.origin, path) } else { only(&ids) };
        let blocks = if ids.len() > 1 { in_blocks(&stream.entries, ids.len()) } else { None };
        let mut parts: BTreeMap<Option<Sid>, Part> = BTreeMap::new();
        for (id, symptom) in stream.symptoms {
            let owner = id.or(sole).or_else(|| block_of(&symptom, &stream.entries, blocks.as_ref()?));
            parts.entry(owner).or_default().symptoms.push(symptom);
        }
        let owners = match sole {
            Some(id) => vec![Some(id); stream.entries.len()],
            None => blocks.unwrap_or_else(|| interleaved(&stream.entries)),
        };
        for ((_, entry), owner) in stream.entries.into_iter().zip(owners) {
            parts.entry(owner).or_default().entries.push(entry);
        }
        for (id, transactions) in stream.transactions {
            if let Some(id) = id.or(sole) {
                parts.entry(Some(id)).or_default().transactions.extend(transactions);
            }
        }
        parts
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
            let ids = self.ids_within(place);
            if !ids.is_empty() {
                return only(&ids);
            }
            if let Some(id) =
                numbered(&place.file_name()?.to_string_lossy()).filter(|_| self.names_give_ids(place))
            {
                return Some(id);
            }
        }
        None
    }

    fn ids_within(&self, place: &Path) -> BTreeSet<Sid> {
        let within = self.by_file.iter().filter(|(file, _)| file.starts_with(place));
        within.flat_map(|(_, ids)| ids).copied().collect()
    }

    /// Whether the names beside `place` give the right ids, as far as that is known. A pod's ordinal
    /// does not, and nor does a number on a file in one server's own folder.
    fn names_give_ids(&self, place: &Path) -> bool {
        let folder = place.parent().unwrap_or(place);
        let needs_number = self.by_file.contains_key(place) && self.ids_within(folder).len() == 1;
        self.by_file.iter().all(|(file, ids)| {
            let name = file.strip_prefix(folder).ok().and_then(|rest| rest.iter().next());
            let fits = |(name, id): (&OsStr, Sid)| {
                numbered(&name.to_string_lossy()).map_or(!needs_number, |named| named == id)
            };
            name.zip(only(ids)).is_none_or(fits)
        })
    }
}

/// The note for a file with lines that cannot be shared among its servers.
pub(super) fn mixed(at: Position) -> String {
    format!(
        "{at}: this file mixes the lines of several servers, and those that do not say whose they are were \
         left out; keep each server's log apart, or keep the container's name in front of each line"
    )
}

/// The error for a file whose server cannot be told.
pub(super) fn unknown(file: Name) -> ReadError {
    let advice = "put the server's `myid` file beside it, or pass --myid ID=PATH";
    ReadError::in_file(file, format!("nothing says which ZooKeeper server wrote this; {advice}"))
}

fn stated(stream: &Stream) -> impl Iterator<Item = Sid> {
    let of_entries = stream.entries.iter().map(|(id, _)| id);
    of_entries.chain(stream.symptoms.iter().map(|(id, _)| id)).flatten().copied()
}

fn only(ids: &BTreeSet<Sid>) -> Option<Sid> {
    ids.first().copied().filter(|_| ids.len() == 1)
}

fn numbered(name: &str) -> Option<Sid> {
    NUMBERED.captures(name)?[1].parse().ok()
}

/// Whether a verdict means as much without this line.
pub(super) fn is_dispensable(event: &Event) -> bool {
    use Event::*;
    matches!(
        event,
        Started
            | Loaded(_)
            | Voter(_)
            | Unreached(_)
            | Standalone
            | Observer(_)
            | Snapshotting(_)
            | SnapshotTaken
            | Rolled(_)
            | Sent(..)
            | SentSnapshot { .. }
    )
}

type Entries = [(Option<Sid>, Entry)];

/// The owner of each entry, if the stream is the logs of `servers` servers one after another.
fn in_blocks(entries: &Entries, servers: usize) -> Option<Vec<Option<Sid>>> {
    let stated: Vec<(usize, Sid)> =
        entries.iter().enumerate().filter_map(|(place, (id, _))| Some((place, (*id)?))).collect();
    let mut owners = Vec::new();
    let switches: Vec<_> = stated.windows(2).filter(|pair| pair[0].1 != pair[1].1).collect();
    if switches.len() + 1 != servers {
        return None;
    }
    for switch in switches {
        let ((last, id), (next, _)) = (switch[0], switch[1]);
        // Where one log ends and the next begins, the clock jumps back.
        let time = |place: usize| entries[place].1.time;
        let jump =
            (last + 1..=next).filter(|&place| time(place) < time(place - 1)).min_by_key(|&place| time(place));
        owners.resize(jump?, Some(id));
    }
    owners.resize(entries.len(), stated.last().map(|(_, id)| *id));
    Some(owners)
}

/// The owner of a symptom among logs that follow one another.
fn block_of(symptom: &Symptom, entries: &Entries, owners: &[Option<Sid>]) -> Option<Sid> {
    let next = entries.partition_point(|(_, entry)| entry.at.line < symptom.first.at.line);
    let previous = next.checked_sub(1).filter(|&place| entries[place].1.time <= symptom.first.time);
    *owners.get(previous.unwrap_or(next)).or(owners.last())?
}

/// The owner of each entry, where some lines have no id. Of those, a leader's can still be told.
fn interleaved(entries: &Entries) -> Vec<Option<Sid>> {
    let mut leaders = Leaders::default();
    entries.iter().map(|(id, entry)| leaders.owner(*id, &entry.event)).collect()
}

/// The servers that lead at some point of a stream. There may be several, if one is cut off or paused.
#[derive(Default)]
struct Leaders {
    votes: BTreeMap<Sid, Zxid>,
    /// Each with its epoch, once it has logged that; the latest last.
    leading: Vec<(Sid, Option<Epoch>)>,
}

impl Leaders {
    fn owner(&mut self, id: Option<Sid>, event: &Event) -> Option<Sid> {
        let Some(id) = id else { return self.leader_for(event) };
        let leads = match *event {
            Event::Leading => Some((id, None)),
            Event::Established { epoch, .. } => Some((id, Some(epoch))),
            Event::Stood(zxid) => {
                self.votes.insert(id, zxid);
                None
            }
            _ => return Some(id),
        };
        self.leading.retain(|&(leader, _)| leader != id);
        self.leading.extend(leads);
        Some(id)
    }

    fn leader_for(&self, event: &Event) -> Option<Sid> {
        match (event, &self.leading[..]) {
            (Event::Comparing { .. } | Event::Sent(..) | Event::SentSnapshot { .. }, [(only, _)]) => {
                Some(*only)
            }
            (&Event::Comparing { learner, committed, applied, .. }, _) => {
                let reached = applied.unwrap_or(committed);
                let others = self.leading.iter().rev().filter(|(id, _)| *id != learner);
                let fits = |(id, epoch): &&(Sid, Option<Epoch>)| {
                    *epoch == Some(reached.epoch()) || self.votes.get(id) == Some(&reached)
                };
                others.clone().find(fits).or(others.clone().next()).map(|(id, _)| *id)
            }
            _ => None,
        }
    }
}
