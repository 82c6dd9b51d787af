//! Random runs of three servers, as their data folders would show them: several epochs, dropped
//! tails, and snapshots that transactions overtake.

use std::collections::{BTreeMap, HashMap};

use fastrand::Rng;
use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{
    Change, Content, Disk, Effect, Ensemble, Epoch, Sid, Snapshot, Stored, Transaction, Transactions, Znode,
    Zxid,
};

const PATHS: usize = 24;
/// The most transactions that are applied while one snapshot is written.
const FUZZ: usize = 4;

type Tree = BTreeMap<String, Znode>;

pub(super) struct Run {
    /// The committed transactions.
    pub history: Vec<Transaction>,
    /// The transactions of each epoch that server 3 logged and then kept through a SNAP.
    tails: HashMap<Epoch, Vec<Transaction>>,
    pub inherited: HashMap<Epoch, Zxid>,
}

impl Run {
    pub fn new(rng: &mut Rng) -> Run {
        let mut run = Run { history: Vec::new(), tails: HashMap::new(), inherited: HashMap::new() };
        let mut tree = Tree::new();
        for epoch in 1..=3 {
            run.inherited.insert(epoch, run.history.last().map_or(Zxid(0), |last| last.zxid));
            let committed = rng.u32(20..60);
            run.history.extend((1..=committed).map(|n| propose(&mut tree, Zxid::new(epoch, n), rng)));
            let mut doomed = tree.clone();
            let tail = (1..rng.u32(1..6)).map(|n| propose(&mut doomed, Zxid::new(epoch, committed + n), rng));
            run.tails.insert(epoch, tail.collect());
        }
        run
    }

    /// The servers' folders. Server 1 logs the history and applies `applied`.
    pub fn ensemble(&self, applied: &[Transaction], rng: &mut Rng) -> Ensemble {
        let mut ensemble = Ensemble::default();
        for id in 1..=3 {
            let disk = self.disk(id, if id == 1 { applied } else { &self.history }, rng);
            ensemble.servers.entry(id).or_default().disk = disk;
        }
        ensemble
    }

    fn disk(&self, id: Sid, applied: &[Transaction], rng: &mut Rng) -> Disk {
        let (mut disk, mut file, mut tree) = (Disk::default(), Vec::new(), Tree::new());
        let (has_digests, mut due) = (rng.bool(), rng.usize(1..20));
        for (place, transaction) in self.history.iter().enumerate() {
            apply(&mut tree, &applied[place]);
            file.push(transaction.clone());
            let (zxid, later) = (transaction.zxid, &applied[place + 1..]);
            let in_epoch = later.iter().take_while(|next| next.zxid.epoch() == zxid.epoch()).count();
            let tail = &self.tails[&zxid.epoch()];
            if id == 3 && in_epoch == 0 && !tail.is_empty() {
                // It restarts, applies its tail and writes that down, and is then sent the leader's tree.
                let mut doomed = tree.clone();
                tail.iter().for_each(|transaction| apply(&mut doomed, transaction));
                file.extend(tail.iter().cloned());
                add_snapshot(&mut disk, id, tail[tail.len() - 1].zxid, doomed, &[], has_digests, rng);
                add_snapshot(
                    &mut disk,
                    id,
                    Zxid::new(zxid.epoch() + 1, 0),
                    tree.clone(),
                    &[],
                    has_digests,
                    rng,
                );
                add_log(&mut disk, id, std::mem::take(&mut file));
            } else if place >= due && in_epoch > 0 {
                let overtaking = &later[..rng.usize(..=FUZZ.min(in_epoch))];
                add_snapshot(&mut disk, id, zxid, tree.clone(), overtaking, has_digests, rng);
                add_log(&mut disk, id, std::mem::take(&mut file));
                due = place + rng.usize(FUZZ..30);
            }
        }
        add_log(&mut disk, id, file);
        disk
    }
}

/// A transaction that is valid on `tree`, and applied to it.
fn propose(tree: &mut Tree, zxid: Zxid, rng: &mut Rng) -> Transaction {
    let mut transaction = Transaction::default();
    (transaction.zxid, transaction.session) = (zxid, rng.u64(1..4));
    let parts;
    (transaction.op, parts) =
        [("closeSession", 0), ("multi", 3)].get(rng.usize(..12)).copied().unwrap_or(("write", 1));
    let mut after = tree.clone();
    for _ in 0..parts {
        let path = format!("/n{}", rng.usize(..PATHS));
        let effect = match (after.contains_key(&path), rng.u8(..3)) {
            (false, kind) => Effect::Create { data: rng.u32(..), acl: rng.u32(..), is_ephemeral: kind == 0 },
            (true, 0) => Effect::Delete,
            (true, 1) => Effect::SetAcl(rng.u32(..)),
            (true, _) => Effect::SetData(rng.u32(..)),
        };
        transaction.changes.push(Change::new(path, effect));
        after = tree.clone();
        apply(&mut after, &transaction);
    }
    apply(tree, &transaction);
    transaction
}

fn apply(tree: &mut Tree, transaction: &Transaction) {
    let &Transaction { zxid, session, .. } = transaction;
    tree.retain(|_, znode| transaction.op != "closeSession" || znode.owner != Some(session));
    for Change { path, effect, .. } in &transaction.changes {
        match (*effect, tree.get_mut(path)) {
            (Effect::Create { data, acl, is_ephemeral }, None) => {
                let znode = tree.entry(path.clone()).or_default();
                (znode.path, znode.created, znode.modified) = (path.clone(), zxid, zxid);
                (znode.data, znode.acl, znode.owner) = (data, Some(acl), is_ephemeral.then_some(session));
            }
            (Effect::SetData(data), Some(znode)) => (znode.data, znode.modified) = (data, zxid),
            (Effect::SetAcl(acl), Some(znode)) => znode.acl = Some(acl),
            (Effect::Delete, _) => drop(tree.remove(path)),
            _ => {}
        }
    }
}

/// Each znode is taken after some of the `overtaking` transactions.
fn add_snapshot(
    disk: &mut Disk,
    id: Sid,
    zxid: Zxid,
    tree: Tree,
    overtaking: &[Transaction],
    has_digest: bool,
    rng: &mut Rng,
) {
    let mut trees = vec![tree];
    for transaction in overtaking {
        let mut next = trees[trees.len() - 1].clone();
        apply(&mut next, transaction);
        trees.push(next);
    }
    let znodes: Vec<Znode> =
        (0..PATHS).filter_map(|n| trees[rng.usize(..trees.len())].get(&format!("/n{n}")).cloned()).collect();
    let mut dates: Vec<Zxid> = znodes.iter().flat_map(|znode| [znode.created, znode.modified]).collect();
    dates.sort();
    let mut snapshot = Snapshot::new(Name::new(&format!("zk{id}/snapshot.{:x}", zxid.0)), zxid);
    snapshot.mentions =
        dates.chunk_by(|a, b| a.epoch() == b.epoch()).map(|epoch| epoch[epoch.len() - 1]).collect();
    snapshot.finished = has_digest.then(|| overtaking.last().map_or(zxid, |last| last.zxid));
    (snapshot.size, snapshot.znodes) = (znodes.len(), Stored::new(move || znodes.clone().into_iter()));
    disk.snapshots.push(zxid);
    disk.snapshot_files.push(snapshot);
}

fn add_log(disk: &mut Disk, id: Sid, records: Vec<Transaction>) {
    let Some(first) = records.first() else { return };
    let (file, mut lines) = (Name::new(&format!("zk{id}/log.{:x}", first.zxid.0)), 1..);
    for run in records.chunk_by(|a, b| a.zxid.next() == b.zxid) {
        let contents = lines.by_ref().take(run.len()).map(|line| Content {
            line,
            request: 0,
            whole: 0,
            without_digest: 0,
        });
        disk.transactions.push(Transactions { file, first: run[0].zxid, contents: contents.collect() });
    }
    disk.records.push((file, Stored::new(move || records.clone().into_iter())));
}
