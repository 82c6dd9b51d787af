//! Hindsight: how far a server got in a role, by the zxid with which it comes to the next.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Sid, Zxid};

use crate::zookeeper::history::{History, Reign};

/// For each server, the zxids with which it comes to its roles, last first.
pub struct Ends(BTreeMap<Sid, Vec<Option<Zxid>>>);

impl Ends {
    pub fn of(history: &History<'_>, reigns: &[&Reign<'_, '_>], everyone: &BTreeSet<Sid>) -> Ends {
        let mut ends: BTreeMap<Sid, Vec<Option<Zxid>>> =
            everyone.iter().map(|&id| (id, Vec::new())).collect();
        for reign in reigns.iter().rev() {
            let synced = reign.syncs.iter().rev().map(|sync| (sync.follower, sync.from()));
            for (id, zxid) in synced.chain([(reign.leader, Some(history.lineage.least_base(reign.epoch)))]) {
                ends.get_mut(&id)
                    .into_iter()
                    .for_each(|own| own.push(zxid.map(|zxid| history.lineage.at_least(zxid))));
            }
        }
        Ends(ends)
    }

    /// Whether the model has this server. It has no observers.
    pub fn knows(&self, id: Sid) -> bool {
        self.0.contains_key(&id)
    }

    pub fn pass(&mut self, id: Sid) {
        self.0.get_mut(&id).and_then(Vec::pop);
    }

    pub fn next(&self, id: Sid) -> Option<Zxid> {
        *self.0.get(&id)?.last()?
    }
}
