//! What the faults cost: the lost transactions, by znode where a record or a client names one.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Acked, Ensemble, Epoch, Sid, Span, Transaction, Zxid};

use super::breach::Breach;
use super::fault::{FaultKind, Lost};
use super::words::ranges;
use crate::zookeeper::history::History;

/// How many losses, and how many znodes, the summary names.
const NAMED: usize = 3;

pub struct Damage {
    /// What was lost, in a sentence.
    pub summary: Option<String>,
    pub lost: Vec<Lost>,
    /// What can be said where no loss is proven.
    pub outlook: Option<String>,
}

pub fn assess(history: &History<'_>, proven: &[Breach<'_>]) -> Damage {
    let (ensemble, lineage) = (history.ensemble, &history.lineage);
    let (mut lost, mut parts) = (BTreeMap::new(), Vec::new());
    for loss in lineage.losses() {
        let spans = lineage.between(loss.base.zxid, loss.committed.zxid);
        spans.iter().for_each(|&span| add_records(ensemble, span, &mut lost));
        let (lost, epoch) = (ranges(&spans), loss.epoch);
        parts.push((
            format!("the committed transactions {lost}"),
            format!("since epoch {epoch} began from {}", loss.base.zxid),
        ));
    }
    for (epoch, id) in amnesiac_founders(history, proven).into_iter().filter(|_| lineage.losses().is_empty())
    {
        let Some((base, held)) = lineage.left_behind(epoch) else { continue };
        let spans = lineage.between(base, held.zxid);
        spans.iter().for_each(|&span| add_records(ensemble, span, &mut lost));
        let why = format!(
            "which server {id} may have acknowledged before it lost its data, since epoch {epoch} began from {base}"
        );
        parts.push((format!("the transactions {}", ranges(&spans)), why));
    }
    let is_reset = was_reset(history, proven);
    let is_logged = |zxid: Zxid| {
        let mut runs = ensemble.servers.values().flat_map(|server| &server.disk.transactions).peekable();
        runs.peek().is_none() || runs.any(|run| (run.first..=run.last()).contains(&zxid))
    };
    let overwritten = contradicted(ensemble).into_iter().map(|(acked, ..)| acked);
    let gone = ensemble
        .acked
        .iter()
        .filter(|own| lineage.dropping(own.zxid).is_some() || is_reset && !is_logged(own.zxid));
    for acked in gone.chain(overwritten) {
        let path = acked.path.as_deref().map(str::to_owned);
        let own = lost.entry(acked.zxid).or_insert(Lost { zxid: acked.zxid, op: None, path: None });
        own.path = own.path.take().or(path);
    }
    let unranged = match is_reset {
        true => Some(("what was written before", "since a quorum of the servers began anew")),
        false => (!lost.is_empty())
            .then_some(("writes that clients were told of", "whose zxids now stand for others")),
    };
    if parts.is_empty() {
        parts.extend(unranged.map(|(what, why)| (what.to_owned(), why.to_owned())));
    }
    let lost: Vec<Lost> = lost.into_values().collect();
    let summary = summarise(&parts, &lost);
    // Replicas that differ drop nothing, so the next epoch's routine TRUNC is not their doing.
    let threat = proven.iter().find(|breach| breach.kind != FaultKind::ReplicasDiffer);
    let outlook = threat.filter(|_| summary.is_none()).map(|breach| outlook(history, breach.epoch));
    Damage { summary, lost, outlook }
}

/// Each epoch whose quorum has a server that had just lost its data, with that server. What it had
/// acknowledged went with the data, so no line can show which transactions were committed.
fn amnesiac_founders(history: &History<'_>, proven: &[Breach<'_>]) -> BTreeMap<Epoch, Sid> {
    let founders = proven.iter().filter(|breach| breach.kind == FaultKind::WentBack).filter_map(|breach| {
        let (epoch, &id) = (history.lineage.next_established(breach.epoch)?, breach.servers.first()?);
        let term = history.terms.get(&epoch)?;
        (term.lists(id) || term.leader == id).then_some((epoch, id))
    });
    founders.collect()
}

/// Whether a quorum went back so far that the ensemble begins anew, and issues zxids a second time.
fn was_reset(history: &History<'_>, proven: &[Breach<'_>]) -> bool {
    let went_back = proven.iter().filter(|breach| breach.kind == FaultKind::WentBack);
    let count = went_back.flat_map(|breach| &breach.servers).collect::<BTreeSet<_>>().len();
    let is_reused = history.placed().any(|own| {
        own.stint.established.is_some_and(|led| {
            let is_second = history
                .terms
                .get(&led.value.epoch)
                .is_some_and(|term| term.line.entry.at != led.line.entry.at);
            is_second || own.accepted.is_some_and(|accepted| led.value.epoch <= accepted.value)
        })
    });
    is_reused && history.members.sure_quorum().is_some_and(|quorum| count >= quorum)
}

fn add_records(ensemble: &Ensemble, span: Span, lost: &mut BTreeMap<Zxid, Lost>) {
    for (_, transaction) in ensemble.servers.values().flat_map(|server| server.disk.transactions_in(span)) {
        lost.entry(transaction.zxid).or_insert_with(|| Lost {
            zxid: transaction.zxid,
            op: Some(transaction.op.to_owned()),
            path: transaction.path().map(str::to_owned),
        });
    }
}

/// The first few losses, each as what was lost and why, with the first few znodes.
fn summarise(parts: &[(String, String)], lost: &[Lost]) -> Option<String> {
    let more =
        |count: usize| if count > NAMED { format!(" and {} more", count - NAMED) } else { String::new() };
    let paths: Vec<&str> = lost.iter().filter_map(|lost| lost.path.as_deref()).collect();
    let mut znodes = (!paths.is_empty())
        .then(|| format!(" ({}{})", paths[..paths.len().min(NAMED)].join(", "), more(paths.len())));
    let named = parts
        .iter()
        .take(NAMED)
        .map(|(what, why)| format!("{what}{}, {why}", znodes.take().unwrap_or_default()));
    let named: Vec<String> = named.collect();
    (!named.is_empty()).then(|| format!("lost: {}{}", named.join("; "), more(parts.len())))
}

/// What the next epoch dropped, which may or may not have been committed.
fn outlook(history: &History<'_>, epoch: Epoch) -> String {
    let lineage = &history.lineage;
    let dropped = lineage.next_established(epoch).and_then(|next| Some((next, lineage.left_behind(next)?)));
    match dropped {
        Some((next, (base, held))) => format!(
            "possibly lost: {}, which a server had logged, since epoch {next} began from {base}",
            ranges(&lineage.between(base, held.zxid))
        ),
        None => "no later epoch is seen to lack a committed transaction".to_owned(),
    }
}

/// The acknowledged writes whose zxids every folder that has them gives to another write, each with
/// one such server and record.
pub fn contradicted(ensemble: &Ensemble) -> Vec<(&Acked, Sid, Position)> {
    struct Sought<'a> {
        write: &'a Acked,
        record: Option<(Sid, Position)>,
        is_found: bool,
    }
    let mut acked: BTreeMap<Zxid, Vec<Sought<'_>>> = BTreeMap::new();
    for own in ensemble.acked.iter().filter(|own| own.path.is_some()) {
        acked.entry(own.zxid).or_default().push(Sought { write: own, record: None, is_found: false });
    }
    let Some((&first, &last)) = acked.keys().next().zip(acked.keys().next_back()) else { return Vec::new() };
    for (&id, server) in &ensemble.servers {
        for (at, transaction) in server.disk.transactions_in(Span { first, last }) {
            for own in acked.get_mut(&transaction.zxid).into_iter().flatten() {
                own.is_found |= writes(&transaction, own.write.path.as_deref().unwrap_or_default());
                own.record.get_or_insert((id, at));
            }
        }
    }
    let missing = acked.into_values().flatten().filter(|own| !own.is_found);
    missing.filter_map(|own| own.record.map(|(id, at)| (own.write, id, at))).collect()
}

/// A client with a chroot names the end of a path, and one that asks for a sequential znode its start.
fn writes(transaction: &Transaction, path: &str) -> bool {
    const COUNTER_DIGITS: usize = 10;
    let fits = |own: &str| {
        let stem = own.len().checked_sub(COUNTER_DIGITS).and_then(|end| own.split_at_checked(end));
        own.ends_with(path)
            || stem.is_some_and(|(stem, counter)| {
                stem.ends_with(path) && counter.bytes().all(|byte| byte.is_ascii_digit())
            })
    };
    transaction.op == Transaction::UNKNOWN || transaction.changes.iter().any(|change| fits(&change.path))
}
