//! Joining the files of one server's log, which may be rotated, and may repeat each other.
//!
//! Files that tell different stories of the same time are those of two machines, and stay apart.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;
use tlatrace_traces::zookeeper::{Entry, Event, Server, Sid, Sign, Symptom, Time, Transactions};

use crate::ReadError;

/// One server's share of a stream.
#[derive(Default)]
pub(super) struct Part {
    pub entries: Vec<Entry>,
    pub symptoms: Vec<Symptom>,
    pub transactions: Vec<Transactions>,
}

/// A number or a date after the name, then perhaps the extension again, and that of compression.
static SUFFIX: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)(?:[-_.][0-9]{4}-?[0-9]{2}-?[0-9]{2}[-_.0-9]*?|\.([0-9]+))?(?:\.log)?(?:\.(?:gz|xz|bz2|zstd?))?$")
        .expect("a valid regex")
});

const PACKED: [&str; 6] = ["", ".gz", ".xz", ".bz2", ".zst", ".zstd"];

/// One server's lines from one file.
pub(super) struct Piece {
    pub path: PathBuf,
    /// The container or host in front of them.
    pub origin: String,
    pub part: Part,
}

/// The log of one of the machines that had some id. There is seldom a second.
#[derive(Default)]
pub(super) struct Machine {
    pub server: Server,
    /// The families of its files, each with the origin of its lines.
    writers: Vec<(PathBuf, String)>,
}

impl Piece {
    fn start(&self) -> Option<Time> {
        times(&self.part.entries, &self.part.symptoms).min()
    }

    fn writer(&self) -> (PathBuf, String) {
        (family(&self.path), self.origin.clone())
    }

    /// Older files first: higher numbers, then earlier dates, then the file that is being written.
    fn age(&self) -> (Reverse<u64>, bool, PathBuf) {
        let name = self.path.to_string_lossy();
        let is_current = !SUFFIX.find(&name).is_some_and(|suffix| suffix.as_str().contains(char::is_numeric));
        (Reverse(number(&self.path).unwrap_or(0)), is_current, self.path.clone())
    }
}

/// The name that a log file shares with its rotated predecessors.
pub(super) fn family(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(SUFFIX.replace(&name, "").trim_end_matches(".log"))
}

/// The number of a rotated file, as in `zookeeper.log.3`.
fn number(path: &Path) -> Option<u64> {
    SUFFIX.captures(&path.to_string_lossy())?.get(1)?.as_str().parse().ok()
}

/// The first file of each gap in a series of `zookeeper.log.N`.
pub(super) fn missing<'a>(logs: impl Iterator<Item = &'a Path>) -> Vec<String> {
    let mut series: BTreeMap<String, BTreeSet<u64>> = BTreeMap::new();
    for path in logs {
        let name = path.to_string_lossy();
        if let Some(((stem, _), number)) = name.rsplit_once(".log.").zip(number(path)) {
            series.entry(stem.to_owned()).or_default().insert(number);
        }
    }
    let gaps = series.iter().flat_map(|(stem, numbers)| {
        let pairs = numbers.iter().zip(numbers.iter().skip(1));
        pairs
            .filter(|&(number, next)| next - number > 1)
            .map(move |(number, _)| format!("{stem}.log.{}", number + 1))
    });
    // A file with nothing but stack traces is there, though it is not taken for a log.
    let exists = |file: &str| PACKED.iter().any(|suffix| Path::new(&format!("{file}{suffix}")).exists());
    gaps.filter(|file| !exists(file)).collect()
}

/// The whole log of each machine that had the id, the one that began first at the front.
pub(super) fn join(id: Option<Sid>, mut pieces: Vec<Piece>) -> Result<Vec<Machine>, ReadError> {
    pieces.sort_by_cached_key(Piece::age);
    if pieces.iter().all(|piece| piece.start().is_some()) {
        pieces.sort_by_cached_key(Piece::start);
    }
    let mut machines: Vec<Machine> = Vec::new();
    for piece in pieces {
        let same_writer = machines.iter().position(|machine| machine.writers.contains(&piece.writer()));
        let place = same_writer.or_else(|| machines.iter().position(|machine| !machine.is_rival(&piece)));
        let place = place.unwrap_or_else(|| {
            machines.push(Machine::default());
            machines.len() - 1
        });
        if let Some((id, entry)) =
            id.zip(machines[place].contradiction(&piece)).filter(|_| same_writer.is_none())
        {
            return Err(two_ensembles(id, entry, &machines[place].server));
        }
        machines[place].append(piece);
    }
    Ok(machines)
}

/// The error for a line that cannot be of the same ensemble as `other`, which has its server's id.
pub(super) fn two_ensembles(id: Sid, entry: &Entry, other: &Server) -> ReadError {
    let other = other.log.last().map_or("", |entry| entry.at.file.as_str());
    let message = format!(
        "this file and {other} are both logs of server {id} for the same time, and differ; \
         check one ensemble at a time"
    );
    ReadError::at(entry.at, message)
}

impl Machine {
    /// How many folders a file's path shares with the nearest of its logs.
    pub fn nearness(&self, path: &Path) -> usize {
        let shared = |log: &Path| log.iter().zip(path).take_while(|(own, other)| own == other).count();
        self.writers.iter().map(|(log, _)| shared(log)).max().unwrap_or(0)
    }

    /// Whether the piece took part in an election while this machine ran, and shares no line or address with it.
    fn is_rival(&self, piece: &Piece) -> bool {
        let (Server { log, symptoms, .. }, Part { entries, symptoms: others, .. }) =
            (&self.server, &piece.part);
        let (end, other_end) = (times(log, symptoms).max(), times(entries, others).max());
        let start = piece.start();
        let votes = |entry: &Entry| {
            matches!(entry.event, Event::Looking | Event::Stood(_) | Event::Notified(_))
                && entry.time.is_some()
        };
        let has_voted = entries.iter().any(|entry| votes(entry) && entry.time < end)
            || log.iter().any(|entry| votes(entry) && start < entry.time && entry.time < other_end);
        let is_member =
            |log: &[Entry]| log.iter().any(|entry| !matches!(entry.event, Event::Started | Event::Loaded(_)));
        has_voted
            && is_member(log)
            && is_member(entries)
            && !entries.iter().any(|entry| repeats(log, entry))
            && address(symptoms).is_none_or(|own| Some(own) != address(others))
    }

    /// A milestone of the piece that this log lacks, if the piece also lacks one of this log's from their
    /// common time. Where only one lacks lines, it is an excerpt.
    fn contradiction<'a>(&self, piece: &'a Piece) -> Option<&'a Entry> {
        let lacked = |own: &[Entry], other: &[Entry]| {
            let (start, end) = (times(other, &[]).min(), times(other, &[]).max());
            let is_within = |entry: &Entry| start <= entry.time && entry.time < end;
            own.iter()
                .position(|entry| is_milestone(&entry.event) && is_within(entry) && !repeats(other, entry))
        };
        lacked(&self.server.log, &piece.part.entries)?;
        piece.part.entries.get(lacked(&piece.part.entries, &self.server.log)?)
    }

    fn append(&mut self, piece: Piece) {
        let is_rotation = self.writers.last() == Some(&piece.writer());
        if !is_rotation {
            self.writers.push(piece.writer());
        }
        let (Server { log, symptoms, logged, .. }, mut part) = (&mut self.server, piece.part);
        let end = log.iter().rev().find_map(|entry| entry.time);
        let is_old = |entry: &Entry| {
            entry.time.is_some()
                && entry.time <= end
                && (repeats(log, entry) || !is_rotation && entry.time < end)
        };
        let repeated = part.entries.iter().rposition(is_old).map_or(0, |last| last + 1);
        let is_known = |new: &Symptom| {
            repeated > 0 && symptoms.iter().any(|old| old.sign == new.sign && old.last.time == new.last.time)
        };
        part.symptoms.retain(|symptom| !is_known(symptom));
        for moment in part.symptoms.iter_mut().flat_map(|symptom| [&mut symptom.first, &mut symptom.last]) {
            let before = part.entries.partition_point(|entry| entry.at.line <= moment.at.line);
            moment.place = match before.checked_sub(repeated).filter(|&new| new > 0) {
                Some(new) => log.len() + new,
                None if is_rotation && repeated == 0 || moment.time.is_none() => log.len(),
                None => log.partition_point(|entry| entry.time <= moment.time),
            };
        }
        log.extend(part.entries.drain(repeated..));
        symptoms.extend(part.symptoms);
        logged.extend(part.transactions);
    }
}

fn times<'a>(log: &'a [Entry], symptoms: &'a [Symptom]) -> impl Iterator<Item = Time> + 'a {
    let of_symptoms = symptoms.iter().flat_map(|symptom| [symptom.first.time, symptom.last.time]);
    log.iter().map(|entry| entry.time).chain(of_symptoms).flatten()
}

/// Where a machine last listened for votes, unless that is on all its addresses.
fn address(symptoms: &[Symptom]) -> Option<&str> {
    let address = &*symptoms.iter().rfind(|symptom| symptom.sign == Sign::Listening)?.subject;
    (!address.contains("0.0.0.0") && !address.contains("0:0:0:0")).then_some(address)
}

/// Whether `log` has the same line, as it does if the server logs to a file and to its console.
fn repeats(log: &[Entry], entry: &Entry) -> bool {
    /// How far threads may log out of the order of their times.
    const SLACK: usize = 16;
    let near = log.partition_point(|earlier| earlier.time < entry.time).saturating_sub(SLACK);
    log[near..]
        .iter()
        .take(4 * SLACK)
        .any(|earlier| earlier.time == entry.time && earlier.event == entry.event)
}

fn is_milestone(event: &Event) -> bool {
    matches!(event, Event::Started | Event::Stood(_) | Event::Established { .. })
}
