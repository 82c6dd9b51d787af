//! Joining the files of one server's log, which may be rotated, and may repeat each other.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;
use tlatrace_traces::zookeeper::{Entry, Event, Sid, Time};

use crate::ReadError;

/// A number or a date after the name, then perhaps the extension again, and that of compression.
static SUFFIX: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)(?:[-_.][0-9]{4}-?[0-9]{2}-?[0-9]{2}[-_.0-9]*?|\.([0-9]+))?(?:\.log)?(?:\.gz)?$")
        .expect("a valid regex")
});

/// One server's entries from one file.
pub(super) struct Piece {
    pub path: PathBuf,
    pub entries: Vec<Entry>,
}

impl Piece {
    fn start(&self) -> Option<Time> {
        self.entries.iter().find_map(|entry| entry.time)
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
    gaps.filter(|file| !Path::new(file).exists() && !Path::new(&format!("{file}.gz")).exists()).collect()
}

/// The whole log of server `id`.
pub(super) fn join(id: Sid, mut pieces: Vec<Piece>) -> Result<Vec<Entry>, ReadError> {
    pieces.sort_by_cached_key(Piece::age);
    if pieces.iter().all(|piece| piece.start().is_some()) {
        pieces.sort_by_key(Piece::start);
    }
    let mut log: Vec<Entry> = Vec::new();
    let mut last_family = None;
    for Piece { path, mut entries } in pieces {
        let is_rotation = last_family.replace(family(&path)) == Some(family(&path));
        let end = log.iter().rev().find_map(|entry| entry.time);
        let overlap = entries.iter().rposition(|entry| entry.time.is_some() && entry.time <= end);
        let mut repeated = 0;
        for (place, entry) in entries.iter().enumerate().take(overlap.map_or(0, |last| last + 1)) {
            if repeats(&log, entry) {
                repeated = place + 1;
            } else if entry.time < end && !is_rotation && is_milestone(&entry.event) {
                let other = log.last().map_or("", |entry| entry.at.file.as_str());
                let message = format!(
                    "this file and {other} are both logs of server {id} for the same time, and differ; \
                     check one ensemble at a time"
                );
                return Err(ReadError::at(entry.at, message));
            }
        }
        log.extend(entries.drain(repeated..));
    }
    Ok(log)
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
