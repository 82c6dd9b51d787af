//! A log file that is still being written.

use std::path::PathBuf;

use tlatrace_traces::{Name, Position};

use super::file::{File, Kind};
use super::log::{Log, Reader};
use crate::input::Block;

/// A log that is read as it grows, and through its rotations.
#[derive(Debug, Default)]
pub struct Tail {
    /// A reader for each of its files, the oldest first, with the line at which its last block began.
    readers: Vec<(Reader, Position)>,
}

impl Tail {
    /// Reads more whole lines, of which the first is at `start`. Those that do not go on from the last
    /// begin a new file.
    pub fn feed(&mut self, text: &str, start: Position) {
        let current = self.readers.pop_if(|(_, last)| last.file == start.file && last.line < start.line);
        let mut reader = current.map(|(reader, _)| reader).unwrap_or_default();
        reader.read_block(Block { text, start });
        self.readers.push((reader, start));
    }

    /// Forgets all but about the last `entries` lines that bear on the protocol, and says whether
    /// there were more.
    pub fn keep_last(&mut self, entries: usize) -> bool {
        let (mut left, mut kept) = (entries.max(1), 0);
        for (reader, _) in self.readers.iter_mut().rev() {
            // A file of nothing but client traffic counts for something, or they would pile up.
            left -= reader.keep_last(left).max(entries / 64).clamp(1, left);
            kept += 1;
            if left == 0 {
                break;
            }
        }
        self.readers.drain(..self.readers.len() - kept);
        left == 0
    }

    /// What is kept, for [`assemble`](super::assemble).
    pub fn files(&self) -> impl Iterator<Item = File> {
        self.readers.iter().enumerate().map(|(place, (reader, Position { file, .. }))| {
            let mut log = reader.clone().finish();
            let name = match self.readers[place + 1..].iter().filter(|(_, later)| later.file == *file).count()
            {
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
