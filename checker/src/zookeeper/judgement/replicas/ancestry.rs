//! Which transactions came before a zxid: the earlier ones of its epoch, and those that the epoch
//! inherited. Where that is not proven, nothing is known of earlier epochs.

use std::collections::HashMap;

use rpds::RedBlackTreeMap;
use tlatrace_traces::zookeeper::{Ensemble, Epoch, Zxid};

use super::logs::Logs;

/// A zxid and its ancestors.
#[derive(Clone)]
pub(super) struct Past {
    /// The last of each epoch. Epochs share most of it.
    last: RedBlackTreeMap<Epoch, Zxid>,
    /// From this epoch on, there are no others.
    oldest: Epoch,
    /// The logs have every one after this.
    pub complete_since: Zxid,
}

impl Past {
    pub fn has(&self, zxid: Zxid) -> bool {
        zxid == Zxid(0) || self.last.get(&zxid.epoch()).is_some_and(|&last| zxid <= last)
    }

    /// Whether this transaction is proven to be no ancestor.
    pub fn lacks(&self, zxid: Zxid) -> bool {
        zxid.epoch() >= self.oldest && !self.has(zxid)
    }

    /// Adds a transaction that is known to be an ancestor, unless its epoch's are known already.
    pub fn add(&mut self, zxid: Zxid) {
        if zxid.epoch() < self.oldest {
            self.last.insert_mut(zxid.epoch(), zxid);
        }
    }
}

pub(super) struct Ancestry<'a> {
    logs: &'a Logs<'a>,
    proven: &'a dyn Fn(Epoch) -> Option<Zxid>,
    /// What the files show an epoch to follow, or `None` if they disagree.
    adjacent: HashMap<Epoch, Option<Zxid>>,
    /// The past with which each epoch began.
    starts: HashMap<Epoch, Past>,
}

impl<'a> Ancestry<'a> {
    pub fn new(
        ensemble: &Ensemble,
        logs: &'a Logs<'a>,
        proven: &'a dyn Fn(Epoch) -> Option<Zxid>,
    ) -> Ancestry<'a> {
        Ancestry { logs, proven, adjacent: adjacent(ensemble), starts: HashMap::new() }
    }

    /// The last transaction at `zxid`, which may be the start of an epoch.
    pub fn last_at(&self, zxid: Zxid) -> Zxid {
        self.inherited(zxid.epoch()).filter(|_| zxid.counter() == 0).unwrap_or(zxid)
    }

    fn inherited(&self, epoch: Epoch) -> Option<Zxid> {
        let known = (self.proven)(epoch).or_else(|| *self.adjacent.get(&epoch)?);
        known.filter(|zxid| zxid.epoch() < epoch)
    }

    pub fn past(&mut self, zxid: Zxid) -> Past {
        let line = std::iter::successors(Some(zxid.epoch()), |&epoch| Some(self.inherited(epoch)?.epoch()));
        let unknown: Vec<Epoch> = line.take_while(|epoch| !self.starts.contains_key(epoch)).collect();
        for epoch in unknown.into_iter().rev() {
            let blank =
                || Past { last: RedBlackTreeMap::new(), oldest: epoch, complete_since: Zxid::new(epoch, 0) };
            let start = self.inherited(epoch).map_or_else(blank, |last| self.extended(last));
            self.starts.insert(epoch, start);
        }
        self.extended(zxid)
    }

    /// The past of a zxid whose epoch's start is known.
    fn extended(&self, zxid: Zxid) -> Past {
        let mut past = self.starts[&zxid.epoch()].clone();
        past.last.insert_mut(zxid.epoch(), zxid);
        let before = self.logs.stretch_start(zxid).map_or(zxid, |first| Zxid(first.0.saturating_sub(1)));
        if before > Zxid::new(zxid.epoch(), 0) {
            past.complete_since = before;
        }
        past
    }
}

/// What the folders show each epoch to follow, or `None` where they disagree.
fn adjacent(ensemble: &Ensemble) -> HashMap<Epoch, Option<Zxid>> {
    let mut found = HashMap::new();
    for (before, after) in ensemble.servers.values().flat_map(|server| server.disk.successions()) {
        let slot = found.entry(after.first.epoch()).or_insert(Some(before.last()));
        *slot = slot.filter(|&other| other == before.last());
    }
    found
}
