//! From a mismatch to its znode's path, and to what each server has there. The tree keeps neither,
//! so a few files are read again.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Sid, Znode};

use super::difference::{Difference, odd_first};
use super::logs::Logs;
use super::replica::Replica;
use super::sweep::{Mismatch, Swept, Wrong};
use super::tree::Key;
use crate::zookeeper::judgement::words::servers;

/// The first difference of each odd server.
pub(super) fn differences(swept: &Swept<'_>, logs: &Logs<'_>) -> Vec<Difference> {
    let mut by_server: BTreeMap<Sid, (&Mismatch, BTreeSet<Key>)> = BTreeMap::new();
    for mismatch in &swept.mismatches {
        let server = swept.replicas[mismatch.replica].server;
        by_server.entry(server).or_insert((mismatch, BTreeSet::new())).1.insert(mismatch.key);
    }
    let mut found: Vec<Difference> = Vec::new();
    for (first, keys) in by_server.into_values() {
        let mut difference = explain(first, &swept.replicas, logs);
        if keys.len() > 1 {
            difference.details.push(format!("{} znodes differ in all", keys.len()));
        }
        if found.iter().all(|other| other.servers[0] != difference.servers[0]) {
            found.push(difference);
        }
    }
    found.sort_by_key(|difference| difference.zxid);
    found
}

/// What was compared.
pub(super) fn note(replicas: &[Replica<'_>]) -> Option<String> {
    let (last, owners) = (replicas.last()?.snapshot, servers(replicas.iter().map(|replica| replica.server)));
    let snapshots =
        if replicas.len() == 1 { "1 snapshot".to_owned() } else { format!("{} snapshots", replicas.len()) };
    Some(format!(
        "data trees were compared up to zxid {}, in {snapshots} of {owners}; the last has {} znodes",
        last.zxid, last.size
    ))
}

/// What one snapshot has at the path.
struct View<'a> {
    replica: &'a Replica<'a>,
    znode: Option<Znode>,
}

fn explain(mismatch: &Mismatch, replicas: &[Replica<'_>], logs: &Logs<'_>) -> Difference {
    let &Mismatch { key, wrong, zxid, .. } = mismatch;
    let views = views(mismatch, replicas);
    let (own, server) = (&views[0], views[0].replica.server);
    let logged = logs.find(zxid);
    let changed =
        logged.iter().flat_map(|(_, _, transaction)| &transaction.changes).map(|change| &change.path);
    let mut paths = views.iter().filter_map(|view| Some(&view.znode.as_ref()?.path)).chain(changed);
    let path = paths.find(|path| Key::of(path) == Some(key)).map_or("a znode", String::as_str);

    // A log says what is right. Without one, the majority does.
    let support = |view: &View<'_>| views.iter().filter(|other| other.is_like(view, wrong)).count();
    let outvoted = views.get(1).filter(|witness| logged.is_none() && support(witness) < support(own));
    let odd = outvoted.unwrap_or(own).replica;
    let others = views.iter().filter(|view| !view.is_like(own, wrong)).map(|view| view.replica.server);
    let peers: BTreeSet<Sid> = others.filter(|&id| id != server).collect();

    let what = match wrong {
        Wrong::Missing => format!("lacks {path}, which {zxid} created"),
        Wrong::Undeleted => format!("still has {path}, which was deleted by {zxid}"),
        Wrong::Stale => format!("lacks the write to {path} by {zxid}"),
        Wrong::Data if logged.is_some() => format!("has other data in {path} than {zxid} wrote"),
        Wrong::Data => format!("has other data in {path}, as written by {zxid}"),
        Wrong::Acl => format!("has another ACL on {path}"),
        Wrong::Unwritten => format!("has {path} as changed by {zxid}, which does not change it"),
        Wrong::Dropped => format!("has {path} as changed by {zxid}, which was dropped"),
    };
    let unlike = if peers.is_empty() { String::new() } else { format!(", unlike {}", servers(peers)) };
    let mut details: Vec<_> = views.iter().map(|view| view.describe(path, wrong)).collect();
    details.extend(logged.as_ref().map(|(_, at, transaction)| {
        let target = transaction.path().map(|path| format!(" {path}")).unwrap_or_default();
        format!("{}: record {} is {zxid}, {}{target}", at.file, at.line, transaction.op)
    }));
    let involved = views.iter().map(|view| view.replica.server).chain(logged.as_ref().map(|(id, ..)| *id));
    Difference {
        servers: odd_first(odd.server, involved),
        at: Position { file: odd.snapshot.file, line: 1 },
        zxid,
        message: format!(
            "at zxid {} the data tree of server {server} {what}{unlike}",
            own.replica.snapshot.zxid
        ),
        details,
    }
}

/// The mismatch's own snapshot, its witness, and the nearest snapshot of each other server that must
/// have the same transaction.
fn views<'a>(mismatch: &Mismatch, replicas: &'a [Replica<'a>]) -> Vec<View<'a>> {
    let own = &replicas[mismatch.replica];
    let is_bound = |replica: &&Replica<'_>| match mismatch.wrong {
        Wrong::Dropped => replica.has_dropped(mismatch.zxid),
        _ => replica.has(mismatch.zxid),
    };
    let witness = mismatch.witness.map(|place| &replicas[place]).filter(is_bound);
    let mut chosen: Vec<_> = [own].into_iter().chain(witness).collect();
    let mut candidates: Vec<_> = replicas.iter().filter(is_bound).collect();
    candidates.sort_by_key(|replica| replica.zxid.0.abs_diff(own.zxid.0));
    for candidate in candidates {
        if chosen.iter().all(|replica| replica.server != candidate.server) {
            chosen.push(candidate);
        }
    }
    let find = |replica: &Replica<'_>| {
        replica.snapshot.znodes.read().find(|znode| Key::of(&znode.path) == Some(mismatch.key))
    };
    chosen.into_iter().map(|replica| View { replica, znode: find(replica) }).collect()
}

impl View<'_> {
    /// Whether they agree in the respect that is `wrong`.
    fn is_like(&self, other: &View<'_>, wrong: Wrong) -> bool {
        let respect = |znode: &Znode| match wrong {
            Wrong::Missing | Wrong::Undeleted => (znode.created, None),
            Wrong::Acl => (znode.created, znode.acl),
            _ => (znode.modified, Some(znode.data)),
        };
        self.znode.as_ref().map(respect) == other.znode.as_ref().map(respect)
    }

    fn describe(&self, path: &str, wrong: Wrong) -> String {
        let (file, server) = (self.replica.snapshot.file, self.replica.server);
        let Some(Znode { created, modified, data, acl, .. }) = self.znode else {
            return format!("{file}: server {server} has no {path}");
        };
        let written = if modified == created { String::new() } else { format!(", written by {modified}") };
        let checksum = match (wrong, acl) {
            (Wrong::Data, _) => format!(", data checksum {data:08x}"),
            (Wrong::Acl, Some(acl)) => format!(", ACL checksum {acl:08x}"),
            _ => String::new(),
        };
        format!("{file}: server {server} has {path}, created by {created}{written}{checksum}")
    }
}
