//! The transaction logs of all servers as one stream.
//!
//! Within an epoch the transactions are one sequence, whoever logged them. The stream also has the
//! tails that later epochs dropped, so being earlier in it does not make a transaction an ancestor.

use std::collections::{BTreeMap, HashMap};

use tlatrace_traces::zookeeper::{Sid, Transaction, Zxid};
use tlatrace_traces::{Name, Position};

use super::contents::Copied;

pub(super) struct Logs<'a> {
    /// Each copy that the stream takes from, and the zxid from which it does.
    parts: Vec<(Zxid, Copied<'a>)>,
    /// The last and first zxid of each stretch that has no gap.
    stretches: BTreeMap<Zxid, Zxid>,
}

/// A file that is being read, and the number of its next record.
type Cursor = (Position, Box<dyn Iterator<Item = Transaction>>);

impl<'a> Logs<'a> {
    pub fn new(copies: &[Copied<'a>]) -> Logs<'a> {
        let (mut parts, mut stretches) = (Vec::new(), BTreeMap::<Zxid, Zxid>::new());
        for &copy in copies.iter().filter(|copy| copy.disk.is_some()) {
            let (mut start, mut from) = (copy.run.first, copy.run.first);
            match stretches.last_entry() {
                Some(stretch) if *stretch.key() >= copy.run.last() => continue,
                Some(stretch) if stretch.key().next() >= from => {
                    from = stretch.key().next();
                    start = stretch.remove();
                }
                _ => {}
            }
            stretches.insert(copy.run.last(), start);
            parts.push((from, copy));
        }
        Logs { parts, stretches }
    }

    /// Whether some log has this transaction.
    pub fn has(&self, zxid: Zxid) -> bool {
        self.stretch_start(zxid).is_some()
    }

    /// The first of the consecutive transactions that the logs have up to this one.
    pub fn stretch_start(&self, zxid: Zxid) -> Option<Zxid> {
        self.stretches.range(zxid..).next().map(|(_, &first)| first).filter(|&first| first <= zxid)
    }

    /// One transaction and its place.
    pub fn find(&self, zxid: Zxid) -> Option<(Sid, Position, Transaction)> {
        let (_, copy) = self.parts[..self.parts.partition_point(|(from, _)| *from <= zxid)].last()?;
        let one = copy.from(zxid).next()?;
        Some((copy.server, one.position(), one.transaction(zxid)?))
    }

    /// Every transaction once, in the order of their zxids.
    pub fn stream(&self) -> impl Iterator<Item = Result<Transaction, String>> {
        let mut cursors: HashMap<Sid, Cursor> = HashMap::new();
        let places = self.parts.iter().flat_map(|&(from, copy)| {
            (from.0..).zip(copy.from(from)).map(move |(zxid, one)| (Zxid(zxid), copy, one.position()))
        });
        places.map(move |(zxid, copy, at)| {
            let (next, records) = cursors.entry(copy.server).or_insert_with(|| open(copy, at.file));
            if next.file != at.file || next.line > at.line {
                (*next, *records) = open(copy, at.file);
            }
            let record = records.nth(at.line.saturating_sub(next.line) as usize);
            next.line = at.line + 1;
            match record.filter(|record| record.zxid == zxid) {
                Some(record) if record.op != Transaction::UNKNOWN => Ok(record),
                Some(_) => Err(format!("record {} of {} is of an unknown kind", at.line, at.file)),
                None => Err(changed(at.file)),
            }
        })
    }
}

pub(super) fn changed(file: Name) -> String {
    format!("{file} changed while it was read")
}

fn open(copy: Copied<'_>, file: Name) -> Cursor {
    let stored = copy.disk.and_then(|disk| disk.records.iter().find(|(name, _)| *name == file));
    let records = stored.map_or_else(|| Box::new(std::iter::empty()) as _, |(_, records)| records.read());
    (Position { file, line: 1 }, records)
}
