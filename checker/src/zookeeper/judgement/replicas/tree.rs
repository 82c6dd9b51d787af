//! The latest that is known of each znode, in five words, under a 64-bit hash of its path.
//!
//! Each fact carries its zxid, because it binds only the snapshots that have that transaction.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use hashbrown::HashTable;
use tlatrace_traces::zookeeper::{Effect, Znode, Zxid};

/// Stands for a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Key(u64);

impl Key {
    /// `None` for the znodes that each server writes by itself: the membership, and quota counters.
    pub fn of(path: &str) -> Option<Key> {
        let is_local = path == "/zookeeper/config"
            || path.starts_with("/zookeeper/quota/") && path.ends_with("/zookeeper_stats");
        (!is_local).then(|| Key(FixedState::default().hash_one(path)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Known {
    pub key: Key,
    /// The transaction that created or deleted it; 0 if that is unknown, or it was always there.
    pub life: Zxid,
    pub is_deleted: bool,
    /// The last transaction that wrote its data, and that data.
    pub modified: Zxid,
    pub data: u32,
    pub acl: u32,
    pub acl_source: AclSource,
    /// The number, from 1, of the last snapshot that had it as `life` created it.
    pub seen: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AclSource {
    Unknown,
    Log,
    /// The snapshot that is `seen`.
    Snapshot,
}

#[derive(Default)]
pub(super) struct Tree {
    pub znodes: Vec<Known>,
    /// Places in `znodes`. A table of the znodes themselves would be up to half empty.
    index: HashTable<u32>,
    /// The last `setACL` of the few znodes that have one.
    acl_changes: HashMap<Key, Zxid>,
    owners: HashMap<Key, u64>,
    /// Each `closeSession`, which deletes the session's znodes whether it lists them or not.
    closes: BTreeSet<(u64, Zxid)>,
}

impl Tree {
    /// The znode's place in `znodes`, where it is added if nothing was known of it.
    pub fn place(&mut self, key: Key) -> usize {
        let znodes = &mut self.znodes;
        let key_at = |&place: &u32| znodes[place as usize].key;
        let entry = self.index.entry(key.0, |place| key_at(place) == key, |place| key_at(place).0);
        let place = *entry.or_insert(znodes.len() as u32).get() as usize;
        if place == znodes.len() {
            let (life, modified, acl_source) = (Zxid(0), Zxid(0), AclSource::Unknown);
            znodes.push(Known {
                key,
                life,
                is_deleted: false,
                modified,
                data: 0,
                acl: 0,
                acl_source,
                seen: 0,
            });
        }
        place
    }

    pub fn apply(&mut self, key: Key, effect: Effect, zxid: Zxid, session: u64) {
        let place = self.place(key);
        match effect {
            Effect::Create { data, acl, is_ephemeral } => {
                let known = self.begin(place, zxid, is_ephemeral.then_some(session));
                (known.modified, known.data, known.acl, known.acl_source) = (zxid, data, acl, AclSource::Log);
            }
            Effect::Delete => self.begin(place, zxid, None).is_deleted = true,
            Effect::SetData(data) => (self.znodes[place].modified, self.znodes[place].data) = (zxid, data),
            Effect::SetAcl(acl) => {
                (self.znodes[place].acl, self.znodes[place].acl_source) = (acl, AclSource::Log);
                self.acl_changes.insert(key, zxid);
            }
            _ => {}
        }
    }

    /// Learns from a snapshot of a creation that no log has.
    pub fn adopt(&mut self, place: usize, znode: &Znode) {
        self.begin(place, znode.created, znode.owner);
    }

    fn begin(&mut self, place: usize, life: Zxid, owner: Option<u64>) -> &mut Known {
        let known = &mut self.znodes[place];
        (known.life, known.is_deleted, known.seen) = (life, false, 0);
        if self.acl_changes.get(&known.key).is_none_or(|&changed| changed <= life) {
            known.acl_source = AclSource::Unknown;
            self.acl_changes.remove(&known.key);
        }
        match owner {
            Some(owner) => self.owners.insert(known.key, owner),
            None => self.owners.remove(&known.key),
        };
        known
    }

    pub fn close(&mut self, session: u64, zxid: Zxid) {
        self.closes.insert((session, zxid));
    }

    pub fn owner(&self, key: Key) -> Option<u64> {
        self.owners.get(&key).copied()
    }

    /// The transactions so far that end a znode which `owner` created at `created`.
    pub fn closes(&self, owner: Option<u64>, created: Zxid) -> impl Iterator<Item = Zxid> {
        let of = move |owner| self.closes.range((owner, created)..=(owner, Zxid(u64::MAX)));
        owner.into_iter().flat_map(of).map(|&(_, zxid)| zxid)
    }

    /// The logged transaction that gave the znode its ACL.
    pub fn acl_set(&self, known: &Known) -> Zxid {
        self.acl_changes.get(&known.key).copied().unwrap_or(known.life)
    }
}
