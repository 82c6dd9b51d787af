//! The transaction logs of all servers as one stream, and how its epochs connect.
//!
//! Within an epoch the transactions are one sequence, whoever logged them. The stream also has the
//! tails that later epochs dropped, so being earlier in it does not make a transaction an ancestor.

use std::collections::{BTreeMap, HashMap};

use tlatrace_traces::zookeeper::{Ensemble, Epoch, Sid, Transaction, Zxid};
use tlatrace_traces::{Name, Position};

use super::contents::Copied;

pub(super) struct Logs<'a> {
    /// Each copy that the stream takes from, and the zxid from which it does.
    parts: Vec<(Zxid, Copied<'a>)>,
    /// The last and first zxid of each stretch that has no gap.
    stretches: BTreeMap<Zxid, Zxid>,
    proven: &'a dyn Fn(Epoch) -> Option<Zxid>,
    /// What the files show an epoch to follow, or `None` if they disagree.
    adjacent: HashMap<Epoch, Option<Zxid>>,
}

/// A file that is being read, and the number of its next record.
type Cursor = (Position, Box<dyn Iterator<Item = Transaction>>);

impl<'a> Logs<'a> {
    pub fn new(
        ensemble: &Ensemble,
        copies: &[Copied<'a>],
        proven: &'a dyn Fn(Epoch) -> Option<Zxid>,
    ) -> Logs<'a> {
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
        Logs { parts, stretches, proven, adjacent: adjacent(ensemble) }
    }

    /// Whether some log has this transaction.
    pub fn has(&self, zxid: Zxid) -> bool {
        self.stretch_start(zxid).is_some()
    }

    fn stretch_start(&self, zxid: Zxid) -> Option<Zxid> {
        self.stretches.range(zxid..).next().map(|(_, &first)| first).filter(|&first| first <= zxid)
    }

    /// The last transaction of the history with which `epoch` began.
    pub fn inherited(&self, epoch: Epoch) -> Option<Zxid> {
        let known = (self.proven)(epoch).or_else(|| *self.adjacent.get(&epoch)?);
        known.filter(|zxid| zxid.epoch() < epoch)
    }

    /// The earliest ancestor of `zxid` after which the logs have every one.
    pub fn complete_since(&self, mut zxid: Zxid) -> Zxid {
        loop {
            if zxid.counter() > 0 {
                let Some(first) = self.stretch_start(zxid) else { return zxid };
                zxid = Zxid(first.0.saturating_sub(1)).max(Zxid::new(zxid.epoch(), 0));
            }
            match self.inherited(zxid.epoch()) {
                Some(earlier) if zxid.counter() == 0 => zxid = earlier,
                _ => return zxid,
            }
        }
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

/// An epoch's first transaction follows the record before it, unless a SNAP came between them. That
/// leaves a snapshot, so it can be ruled out where the folder has an older one and none between them.
/// Between two files a third may be missing, so they show nothing.
fn adjacent(ensemble: &Ensemble) -> HashMap<Epoch, Option<Zxid>> {
    let mut found = HashMap::new();
    for disk in ensemble.servers.values().map(|server| &server.disk) {
        for [before, after] in disk.transactions.array_windows() {
            let (last, first) = (before.last(), after.first);
            let earlier = disk.snapshots.partition_point(|&zxid| zxid <= last);
            let is_unbroken = earlier > 0 && disk.snapshots.get(earlier).is_none_or(|&zxid| zxid >= first);
            if before.file == after.file && first.counter() == 1 && is_unbroken {
                let slot = found.entry(first.epoch()).or_insert(Some(last));
                *slot = slot.filter(|&other| other == last);
            }
        }
    }
    found
}
