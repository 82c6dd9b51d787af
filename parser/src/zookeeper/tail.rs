//! A log file that is still being written.

use std::path::PathBuf;

use tlatrace_traces::{Name, Position};

use super::file::{File, Kind};
use super::log::{Log, Reader};
use crate::input::Block;

/// A log file that is read as it grows, and through its rotations.
#[derive(Debug)]
pub struct Tail {
    name: Name,
    /// A reader for each file that has had the name, the oldest first, with the last line that it began a block at.
    readers: Vec<(Reader, u64)>,
}

impl Tail {
    /// The log called `name`, of which nothing is read yet.
    pub fn new(name: Name) -> Tail {
        Tail { name, readers: Vec::new() }
    }

    /// Reads more whole lines, of which the first has the number `first_line`. One that does not go
    /// on from the last begins a new file.
    pub fn feed(&mut self, text: &str, first_line: u64) {
        let mut reader = self.readers.pop_if(|(_, last)| *last < first_line).unwrap_or_default().0;
        reader.read_block(Block { text, start: Position { file: self.name, line: first_line } });
        self.readers.push((reader, first_line));
    }

    /// Forgets all but about the last `entries` lines that bear on the protocol.
    pub fn keep_last(&mut self, entries: usize) {
        let mut left = entries.max(1);
        let kept = self
            .readers
            .iter_mut()
            .rev()
            .map_while(|(reader, _)| (left > 0).then(|| left -= reader.keep_last(left).clamp(1, left)));
        let kept = kept.count();
        self.readers.drain(..self.readers.len() - kept);
    }

    /// What has been read so far, for [`assemble`](super::assemble). It copies what was kept, not the text.
    pub fn file(&self) -> File {
        let mut all = Log::default();
        for log in self.readers.iter().map(|(reader, _)| reader.clone().finish()) {
            all.streams.extend(log.streams);
            all.damaged.extend(log.damaged);
        }
        File { name: self.name, path: PathBuf::from(self.name.as_str()), kind: Kind::Log(all) }
    }
}
