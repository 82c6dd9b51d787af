//! One pass through the transactions, which holds each snapshot to the tree at its zxid.
//!
//! A znode says which transactions created and wrote it, so one that is present convicts at once.
//! One that is absent, or has another ACL, may show a transaction from while the snapshot was
//! written. It is suspect only if the logs have all of those, and a later change to it clears it.

use foldhash::HashMap;
use tlatrace_traces::zookeeper::{Disk, Effect, Ensemble, Sid, Snapshot, Transaction, Znode, Zxid};

use super::ancestry::Ancestry;
use super::logs::{Logs, changed};
use super::replica::Replica;
use super::tree::{AclSource, Key, Known, Tree};

/// How many earlier snapshots are asked for a znode that first turns up in a later one. A server that
/// lost it lacks it in its latest too.
const RECENT: usize = 32;

/// How a snapshot's znode is wrong, given a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wrong {
    /// It is absent, though that transaction created it.
    Missing,
    /// It is present, though that one deleted it.
    Undeleted,
    /// It lacks that one's write.
    Stale,
    /// Its data are not what that one wrote.
    Data,
    /// Its ACL is not what it has been since that one.
    Acl,
    /// It credits that one with a change that it does not make.
    Unwritten,
    /// It has a change by that one, which the snapshot's epoch had dropped.
    Dropped,
}

#[derive(Clone, Copy)]
pub(super) struct Mismatch {
    pub key: Key,
    /// The snapshot, as a place in `Swept::replicas`.
    pub replica: usize,
    pub wrong: Wrong,
    pub zxid: Zxid,
    /// A snapshot that has the znode otherwise.
    pub witness: Option<usize>,
    /// The session whose end would explain a missing znode.
    owner: Option<u64>,
}

pub(super) struct Swept<'a> {
    /// The valid snapshots, in the order of their zxids.
    pub replicas: Vec<Replica<'a>>,
    /// In the order of the snapshots.
    pub mismatches: Vec<Mismatch>,
}

/// Fails with the reason if a file cannot be followed.
pub(super) fn run<'a>(
    ensemble: &'a Ensemble,
    logs: &Logs<'_>,
    ancestry: &mut Ancestry<'_>,
) -> Result<Swept<'a>, String> {
    let mut due: Vec<(Sid, &Disk, &Snapshot)> = Vec::new();
    for (&id, server) in &ensemble.servers {
        let snapshots =
            server.disk.snapshot_files.iter().filter(|file| file.is_valid() && file.zxid > Zxid(0));
        due.extend(snapshots.map(|snapshot| (id, &server.disk, snapshot)));
    }
    due.sort_by_key(|(_, _, snapshot)| snapshot.zxid);
    let mut due = due.into_iter().peekable();
    let mut sweep = Sweep { logs, tree: Tree::default(), replicas: Vec::new(), suspects: HashMap::default() };
    let mut stream = logs.stream();
    while due.peek().is_some() || !sweep.suspects.is_empty() {
        let next = stream.next().transpose()?;
        // Older releases count a `multi` as applied from its first part on.
        let multi = next.as_ref().filter(|next| next.op == "multi").map(|next| next.zxid);
        let is_due = |zxid| next.as_ref().is_none_or(|next| zxid < next.zxid) || Some(zxid) == multi;
        while let Some((id, disk, snapshot)) = due.next_if(|(_, _, snapshot)| is_due(snapshot.zxid)) {
            let whole = Zxid(snapshot.zxid.0 - u64::from(Some(snapshot.zxid) == multi));
            sweep.visit(Replica::new(id, disk, snapshot, whole, ancestry))?;
        }
        let Some(transaction) = next else { break };
        sweep.apply(&transaction);
    }
    let Sweep { tree, replicas, suspects, .. } = sweep;
    let stands = |suspect: &Mismatch| tree.closes(suspect.owner, suspect.zxid).next().is_none();
    let mut mismatches: Vec<_> = suspects.into_values().flatten().filter(stands).collect();
    mismatches.sort_by_key(|mismatch| (mismatch.replica, mismatch.zxid, mismatch.key));
    Ok(Swept { replicas, mismatches })
}

struct Sweep<'a, 'l> {
    logs: &'l Logs<'l>,
    tree: Tree,
    replicas: Vec<Replica<'a>>,
    /// For each znode, the first mismatch of each kind on each server.
    suspects: HashMap<Key, Vec<Mismatch>>,
}

impl<'a> Sweep<'a, '_> {
    fn apply(&mut self, transaction: &Transaction) {
        if transaction.op == "closeSession" {
            self.tree.close(transaction.session, transaction.zxid);
        }
        for change in &transaction.changes {
            let Some(key) = Key::of(&change.path) else { continue };
            self.tree.apply(key, change.effect, transaction.zxid, transaction.session);
            let Some(suspects) = self.suspects.get_mut(&key) else { continue };
            suspects.retain(|suspect| {
                !matches!(
                    (suspect.wrong, change.effect),
                    (Wrong::Missing, Effect::Delete) | (Wrong::Acl, Effect::SetAcl(_))
                )
            });
            if suspects.is_empty() {
                self.suspects.remove(&key);
            }
        }
    }

    fn visit(&mut self, replica: Replica<'a>) -> Result<(), String> {
        let (snapshot, current) = (replica.snapshot, self.replicas.len());
        let vouched: Vec<usize> = (current.saturating_sub(RECENT)..current)
            .filter(|&earlier| self.replicas[earlier].is_vouched_for_by(&replica))
            .collect();
        self.replicas.push(replica);
        let (mut is_present, mut size) = (vec![false; self.tree.znodes.len()], 0);
        for znode in snapshot.znodes.read() {
            size += 1;
            let Some(key) = Key::of(&znode.path) else { continue };
            let place = self.tree.place(key);
            if let Some(slot) = is_present.get_mut(place) {
                *slot = true;
            }
            // What was created while the snapshot was written is judged in the next one.
            if znode.created > self.replicas[current].zxid {
                continue;
            }
            let known = self.tree.znodes[place];
            match self.fault(&known, &znode) {
                Some((wrong, zxid)) => self.suspect(&known, wrong, zxid),
                None => self.learn(place, &znode, &vouched),
            }
        }
        if size != snapshot.size {
            return Err(changed(snapshot.file));
        }
        for place in (0..is_present.len()).filter(|&place| !is_present[place]) {
            let known = self.tree.znodes[place];
            if self.is_missing(&known) {
                self.suspect(&known, Wrong::Missing, known.life);
            }
        }
        Ok(())
    }

    fn current(&self) -> &Replica<'a> {
        &self.replicas[self.replicas.len() - 1]
    }

    /// The zxid of the last snapshot that had the znode.
    fn seen(&self, known: &Known) -> Option<Zxid> {
        Some(self.replicas[known.seen.checked_sub(1)? as usize].zxid)
    }

    /// What is wrong with a znode that the current snapshot has.
    fn fault(&self, known: &Known, znode: &Znode) -> Option<(Wrong, Zxid)> {
        let (replica, &Znode { created, modified, .. }) = (self.current(), znode);
        let is_same_life = known.life == created && !known.is_deleted;
        let is_unwritten = |zxid, last| last < zxid && zxid <= replica.zxid && self.logs.has(zxid);
        let owner = znode.owner.or_else(|| self.tree.owner(known.key).filter(|_| is_same_life));
        if let Some(zxid) = [created, modified].into_iter().find(|&zxid| replica.has_dropped(zxid)) {
            Some((Wrong::Dropped, zxid))
        } else if known.life >= created && !is_same_life && replica.has(known.life) {
            Some((Wrong::Undeleted, known.life))
        } else if let Some(close) = self.tree.closes(owner, created).find(|&close| replica.has(close)) {
            Some((Wrong::Undeleted, close))
        } else if is_unwritten(created, known.life) {
            Some((Wrong::Unwritten, created))
        } else if is_unwritten(modified, known.modified) {
            Some((Wrong::Unwritten, modified))
        } else if known.modified > modified && replica.has(known.modified) {
            Some((Wrong::Stale, known.modified))
        } else if known.modified == modified && modified > Zxid(0) && known.data != znode.data {
            Some((Wrong::Data, modified))
        } else if is_same_life && znode.acl.is_some_and(|acl| acl != known.acl) {
            let since = match known.acl_source {
                AclSource::Unknown => None,
                AclSource::Log => Some(self.tree.acl_set(known)),
                AclSource::Snapshot => self.seen(known),
            };
            since
                .filter(|&since| replica.is_logged_since(since))
                .map(|_| (Wrong::Acl, self.tree.acl_set(known)))
        } else {
            None
        }
    }

    fn is_missing(&self, known: &Known) -> bool {
        let mut proofs = [Some(known.life), self.seen(known)].into_iter().flatten();
        !known.is_deleted
            && known.life > Zxid(0)
            && proofs.any(|alive| self.current().is_logged_since(alive))
            && self.tree.closes(self.tree.owner(known.key), known.life).next().is_none()
    }

    /// Adds what the current snapshot has to the tree. `vouched` are the earlier snapshots that must
    /// have had whatever it has from before them.
    fn learn(&mut self, place: usize, znode: &Znode, vouched: &[usize]) {
        let current = self.replicas.len() - 1;
        let Known { key, life, .. } = self.tree.znodes[place];
        if life < znode.created {
            self.tree.adopt(place, znode);
            let (zxid, owner, witness) = (znode.created, znode.owner, Some(current));
            for &replica in &vouched[vouched.partition_point(|&earlier| self.replicas[earlier].zxid < zxid)..]
            {
                if self.replicas[replica].has(zxid) {
                    self.record(Mismatch { key, replica, wrong: Wrong::Missing, zxid, witness, owner });
                }
            }
        }
        let (replica, known) = (&self.replicas[current], &mut self.tree.znodes[place]);
        if known.modified < znode.modified && znode.modified <= replica.zxid {
            (known.modified, known.data) = (znode.modified, znode.data);
        }
        if known.life == znode.created && !known.is_deleted {
            known.seen = current as u32 + 1;
            (known.acl, known.acl_source) = match znode.acl {
                Some(acl) if replica.is_settled => (acl, AclSource::Snapshot),
                _ if known.acl_source == AclSource::Log => (known.acl, AclSource::Log),
                _ => (0, AclSource::Unknown),
            };
        }
    }

    fn suspect(&mut self, known: &Known, wrong: Wrong, zxid: Zxid) {
        let (key, replica) = (known.key, self.replicas.len() - 1);
        let witness = known.seen.checked_sub(1).map(|place| place as usize);
        let owner = self.tree.owner(key).filter(|_| wrong == Wrong::Missing);
        self.record(Mismatch { key, replica, wrong, zxid, witness, owner });
    }

    fn record(&mut self, mismatch: Mismatch) {
        let kind = |mismatch: &Mismatch| (self.replicas[mismatch.replica].server, mismatch.wrong);
        let suspects = self.suspects.entry(mismatch.key).or_insert_with(|| Vec::with_capacity(1));
        if suspects.iter().all(|other| kind(other) != kind(&mismatch)) {
            suspects.push(mismatch);
        }
    }
}
