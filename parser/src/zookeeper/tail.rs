//! A log file that is still being written.

use std::path::PathBuf;

use tlatrace_traces::{Name, Position};

use super::file::{File, Kind};
use super::log::{Log, Reader};
use crate::input::Block;

/// A log that is read as it grows, and through its rotations.
#[derive(Debug, Default)]
pub struct Tail {
    /// Its files, the oldest first.
    parts: Vec<Part>,
}

#[derive(Debug)]
struct Part {
    reader: Reader,
    /// Where its last block began.
    at: Position,
    /// How many files have had its name since.
    rotations: usize,
}

impl Tail {
    /// Reads more whole lines, of which the first is at `start`. Those that do not go on from the last
    /// begin a new file.
    pub fn feed(&mut self, text: &str, start: Position) {
        let is_current = |part: &mut Part| part.at.file == start.file && part.at.line < start.line;
        let mut reader = self.parts.pop_if(is_current).map(|part| part.reader).unwrap_or_else(|| {
            self.parts
                .iter_mut()
                .filter(|part| part.at.file == start.file)
                .for_each(|part| part.rotations += 1);
            Reader::default()
        });
        reader.read_block(Block { text, start });
        self.parts.push(Part { reader, at: start, rotations: 0 });
    }

    /// Forgets all but about the last `entries` lines that bear on the protocol, and says whether
    /// there were more.
    pub fn keep_last(&mut self, entries: usize) -> bool {
        let (mut left, mut is_current) = (entries.max(1), true);
        self.parts.reverse();
        self.parts.retain_mut(|Part { reader, .. }| {
            let kept = if left > 0 { reader.keep_last(left) } else { 0 };
            left -= kept.min(left);
            // Files of nothing but client traffic would pile up.
            std::mem::take(&mut is_current) || kept > 0
        });
        self.parts.reverse();
        left == 0
    }

    /// What is kept, for [`assemble`](super::assemble).
    pub fn files(&self) -> impl Iterator<Item = File> {
        self.parts.iter().map(|Part { reader, at: Position { file, .. }, rotations }| {
            let mut log = reader.clone().finish();
            let name = match rotations {
                0 => *file,
                1 => Name::new(&format!("{file} (before its last rotation)")),
                times => Name::new(&format!("{file} (before its last {times} rotations)")),
            };
            rename(&mut log, name);
            File { name, path: PathBuf::from(file.as_str()), kind: Kind::Log(log) }
        })
    }
}

/// The lines of a file that was rotated away are no longer under the name that they were read by.
fn rename(log: &mut Log, name: Name) {
    log.damaged.iter_mut().for_each(|at| at.file = name);
    for stream in &mut log.streams {
        stream.entries.iter_mut().for_each(|(_, entry)| entry.at.file = name);
        stream.transactions.values_mut().flatten().for_each(|run| run.file = name);
        for (_, symptom) in &mut stream.symptoms {
            (symptom.first.at.file, symptom.last.at.file) = (name, name);
            symptom.thrown.iter_mut().for_each(|thrown| thrown.at.file = name);
        }
    }
}
