//! Which transactions a snapshot must have, must lack, and may have parts of.
//!
//! A server goes on applying transactions while it writes a snapshot. Each znode in it is as it was
//! at some moment from the snapshot's zxid until the writing ended.

use std::collections::BTreeMap;

use tlatrace_traces::zookeeper::{Disk, Epoch, Sid, Snapshot, Zxid};

use super::logs::Logs;

/// A server's tree, as one snapshot has it.
pub(super) struct Replica<'a> {
    pub server: Sid,
    pub snapshot: &'a Snapshot,
    /// The last transaction that it must have.
    pub zxid: Zxid,
    past: Past,
    /// The logs have all of its transactions after this one.
    complete_since: Zxid,
    /// A zxid by which the writing had ended.
    end: Option<Zxid>,
    /// Whether the logs have every transaction up to `end`.
    pub is_settled: bool,
}

impl<'a> Replica<'a> {
    pub fn new(server: Sid, disk: &Disk, snapshot: &'a Snapshot, zxid: Zxid, logs: &Logs<'_>) -> Replica<'a> {
        let mut past = Past::new(zxid, logs);
        // A server that has a transaction has the earlier ones of its epoch.
        let unknown = snapshot.mentions.iter().filter(|mention| mention.epoch() < past.oldest);
        past.last.extend(unknown.map(|&mention| (mention.epoch(), mention)));
        let end = end(disk, snapshot);
        let is_settled = end.is_some_and(|end| {
            let inherited = logs.inherited(zxid.epoch()).filter(|_| zxid.counter() == 0);
            logs.complete_since(end) <= zxid && Past::new(end, logs).has(inherited.unwrap_or(zxid))
        });
        Replica { server, snapshot, zxid, past, complete_since: logs.complete_since(zxid), end, is_settled }
    }

    /// Whether it must have this transaction.
    pub fn has(&self, zxid: Zxid) -> bool {
        self.past.has(zxid)
    }

    /// Whether this transaction was dropped before the snapshot's epoch began.
    pub fn has_dropped(&self, zxid: Zxid) -> bool {
        (self.past.oldest..self.zxid.epoch()).contains(&zxid.epoch()) && !self.has(zxid)
    }

    /// Whether the logs show all that can have happened to its znodes after `zxid`.
    pub fn is_logged_since(&self, zxid: Zxid) -> bool {
        self.is_settled && self.complete_since <= zxid && self.has(zxid)
    }

    /// Whether what `later` has from before this snapshot was there while this was written, unless
    /// the logs show its end.
    pub fn is_vouched_for_by(&self, later: &Replica<'_>) -> bool {
        later.has(self.zxid) && (self.is_settled || self.end.is_some_and(|end| later.has(end)))
    }
}

/// The snapshot may say when it ended. Otherwise that was before the server's next snapshot, or
/// before the end of the log that it began along with this one.
fn end(disk: &Disk, snapshot: &Snapshot) -> Option<Zxid> {
    let zxid = snapshot.zxid;
    let next = disk.snapshots.iter().copied().find(|&next| next > zxid);
    let logged = || {
        // The log is rolled within a few transactions of the snapshot's zxid, on either side.
        let mut later = disk.transactions.iter().filter(|run| run.first.0.midpoint(run.last().0) > zxid.0);
        let first = later.next()?;
        Some(later.take_while(|run| run.first.epoch() == first.first.epoch()).last().unwrap_or(first).last())
    };
    let in_epoch = next.filter(|next| next.epoch() == zxid.epoch());
    let end = snapshot.finished.or(in_epoch).or_else(|| logged().into_iter().chain(next).min())?;
    Some(end).max(snapshot.mentions.last().copied())
}

/// A zxid and its ancestors.
struct Past {
    /// The last of each epoch.
    last: BTreeMap<Epoch, Zxid>,
    /// From this epoch on, there are no others.
    oldest: Epoch,
}

impl Past {
    fn new(zxid: Zxid, logs: &Logs<'_>) -> Past {
        let ends = std::iter::successors(Some(zxid), |zxid| logs.inherited(zxid.epoch()));
        let last: BTreeMap<_, _> = ends.map(|zxid| (zxid.epoch(), zxid)).collect();
        Past { oldest: last.keys().next().copied().unwrap_or_default(), last }
    }

    fn has(&self, zxid: Zxid) -> bool {
        zxid == Zxid(0) || self.last.get(&zxid.epoch()).is_some_and(|&last| zxid <= last)
    }
}
