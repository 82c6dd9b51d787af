//! Setting the servers' clocks by each other, since they may be skewed or in different zones.
//!
//! A leader and its learner both log the start of a sync, within a round trip of each other.

use std::collections::BTreeMap;

use tlatrace_traces::zookeeper::{Ensemble, Event, Sid, Zxid};

/// A difference below this is taken for the time that a sync takes to start.
const NOISE: i64 = 500;

/// Who logged a sync, and when.
type Sightings = Vec<(Sid, i64)>;

/// What to add to each server's times. A server that shares no sync with another has no entry.
pub fn offsets(ensemble: &Ensemble) -> BTreeMap<Sid, i64> {
    // By the learner and the zxid with which it came, as the leader and the learner logged them.
    let mut syncs: BTreeMap<(Sid, Zxid), [Sightings; 2]> = BTreeMap::new();
    for (&id, server) in &ensemble.servers {
        let mut stood = None;
        for entry in &server.log {
            let (key, side) = match entry.event {
                Event::Stood(zxid) => {
                    stood = Some(zxid);
                    continue;
                }
                Event::Comparing { learner, last, .. } => (Some((learner, last)), 0),
                Event::CatchingUp(_) => (stood.take().map(|zxid| (id, zxid)), 1),
                _ => continue,
            };
            if let Some((key, time)) = key.zip(entry.time) {
                syncs.entry(key).or_default()[side].push((id, time.millis()));
            }
        }
    }
    let mut differences: BTreeMap<(Sid, Sid), Vec<i64>> = BTreeMap::new();
    for [sent, received] in syncs.values() {
        // Several syncs from one zxid pair up in their order, if one leader logged them all.
        let are_paired = sent.len() == received.len() && sent.iter().all(|(leader, _)| *leader == sent[0].0);
        for (&(leader, sent), &(learner, received)) in sent.iter().zip(received).filter(|_| are_paired) {
            differences.entry((leader, learner)).or_default().push(sent - received);
            differences.entry((learner, leader)).or_default().push(received - sent);
        }
    }
    let mut offsets = BTreeMap::new();
    for &(first, _) in differences.keys() {
        let mut reached = vec![(first, 0)];
        while let Some((id, offset)) = reached.pop() {
            if offsets.contains_key(&id) {
                continue;
            }
            offsets.insert(id, offset);
            for (&(_, other), found) in differences.range((id, 0)..=(id, Sid::MAX)) {
                // A pause between the two lines only ever makes a difference larger.
                let least = found.iter().copied().min_by_key(|difference| difference.abs());
                reached.push((other, offset + least.filter(|least| least.abs() > NOISE).unwrap_or(0)));
            }
        }
    }
    offsets
}
