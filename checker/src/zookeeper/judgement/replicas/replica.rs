//! Which transactions a snapshot must have, must lack, and may have parts of.
//!
//! A server goes on applying transactions while it writes a snapshot. Each znode in it is as it was
//! at some moment from the snapshot's zxid until the writing ended.

use tlatrace_traces::zookeeper::{Disk, Sid, Snapshot, Zxid};

use super::ancestry::{Ancestry, Past};

/// A server's tree, as one snapshot has it.
pub(super) struct Replica<'a> {
    pub server: Sid,
    pub snapshot: &'a Snapshot,
    /// The last transaction that it must have.
    pub zxid: Zxid,
    past: Past,
    /// A zxid by which the writing had ended.
    end: Option<Zxid>,
    /// Whether the logs have every transaction up to `end`.
    pub is_settled: bool,
}

impl<'a> Replica<'a> {
    pub fn new(
        server: Sid,
        disk: &Disk,
        snapshot: &'a Snapshot,
        zxid: Zxid,
        ancestry: &mut Ancestry<'_>,
    ) -> Replica<'a> {
        let mut past = ancestry.past(zxid);
        snapshot.mentions.iter().for_each(|&mention| past.add(mention));
        let end = end(disk, snapshot);
        let is_settled = end.is_some_and(|end| {
            let later = ancestry.past(end);
            later.complete_since <= zxid && later.has(ancestry.last_at(zxid))
        });
        Replica { server, snapshot, zxid, past, end, is_settled }
    }

    /// Whether it must have this transaction.
    pub fn has(&self, zxid: Zxid) -> bool {
        self.past.has(zxid)
    }

    /// Whether this transaction was dropped before the snapshot's epoch began.
    pub fn has_dropped(&self, zxid: Zxid) -> bool {
        zxid.epoch() < self.zxid.epoch() && self.past.lacks(zxid)
    }

    /// Whether the logs show all that can have happened to its znodes after `zxid`.
    pub fn is_logged_since(&self, zxid: Zxid) -> bool {
        self.is_settled && self.past.complete_since <= zxid && self.has(zxid)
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
    let next = disk.snapshots.get(disk.snapshots.partition_point(|&other| other <= zxid)).copied();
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
