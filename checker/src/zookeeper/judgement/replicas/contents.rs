//! An epoch has one leader, so a zxid has one content, whether it was committed or not.

use std::collections::BTreeSet;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Content, Disk, Ensemble, Sid, Span, Transaction, Transactions, Zxid};

use super::difference::{Difference, odd_first};
use crate::zookeeper::judgement::words::servers;

/// One server's copy of some transactions.
#[derive(Clone, Copy)]
pub(super) struct Copied<'a> {
    pub server: Sid,
    pub run: &'a Transactions,
    /// The folder that has it. `None` for the lines of a log at DEBUG level.
    pub disk: Option<&'a Disk>,
}

/// Every copy, in the order of their first zxids.
pub(super) fn copies(ensemble: &Ensemble) -> Vec<Copied<'_>> {
    let mut copies = Vec::new();
    for (&server, own) in &ensemble.servers {
        let stored = own.disk.transactions.iter().filter(|run| !is_idle_standalone(run, &own.disk));
        copies.extend(stored.map(|run| Copied { server, run, disk: Some(&own.disk) }));
        copies.extend(own.logged.iter().map(|run| Copied { server, run, disk: None }));
    }
    copies.sort_by_key(|copy| copy.run.first);
    copies
}

/// Each standalone server counts from 0x1 by itself. It does no harm if one had only sessions then,
/// and has replaced its tree since.
fn is_idle_standalone(run: &Transactions, disk: &Disk) -> bool {
    let span = Span { first: run.first, last: run.last() };
    span.last.epoch() == 0
        && disk.snapshots.last() >= Some(&span.last)
        && disk.transactions_in(span).all(|(_, transaction)| transaction.changes.is_empty())
}

/// The servers that have a zxid in common with another.
pub(super) fn overlapping(copies: &[Copied<'_>]) -> BTreeSet<Sid> {
    let mut found = BTreeSet::new();
    let mut open: Vec<&Copied<'_>> = Vec::new();
    for copy in copies {
        open.retain(|other| other.run.last() >= copy.run.first);
        for other in open.iter().filter(|other| other.server != copy.server) {
            found.extend([other.server, copy.server]);
        }
        match open.iter_mut().find(|other| other.server == copy.server) {
            Some(own) if own.run.last() < copy.run.last() => *own = copy,
            Some(_) => {}
            None => open.push(copy),
        }
    }
    found
}

/// The first zxid that has two contents.
pub(super) fn compare(copies: &[Copied<'_>]) -> Option<Difference> {
    let mut conflict: Option<Zxid> = None;
    // Copies that agree with the one of each kind that reaches furthest agree with each other.
    let mut furthest: [Option<&Copied<'_>>; 2] = [None, None];
    for copy in copies {
        let first = copy.run.first;
        for other in furthest.iter().flatten() {
            let mut pairs = (first.0..).map(Zxid).zip(copy.from(first).zip(other.from(first)));
            let found = pairs.find(|(_, (ours, theirs))| !ours.agrees(theirs)).map(|(zxid, _)| zxid);
            conflict = conflict.into_iter().chain(found).min();
        }
        let slot = &mut furthest[usize::from(copy.disk.is_some())];
        *slot = slot.filter(|other| other.run.last() >= copy.run.last()).or(Some(copy));
    }
    explain(conflict?, copies)
}

fn explain(zxid: Zxid, copies: &[Copied<'_>]) -> Option<Difference> {
    let all: Vec<One<'_>> = copies.iter().filter_map(|copy| copy.from(zxid).next()).collect();
    let against = |one: &One<'_>| -> BTreeSet<Sid> {
        all.iter().filter(|other| !other.agrees(one)).map(|other| other.copy.server).collect()
    };
    let odd = all.iter().max_by_key(|one| (against(one).len(), one.copy.disk.is_some()))?;
    let others = against(odd);
    let theirs = |&id: &Sid| {
        let differing = all.iter().filter(|one| one.copy.server == id && !one.agrees(odd));
        differing.max_by_key(|one| one.copy.disk.is_some())
    };
    let cited: Vec<_> = [odd].into_iter().chain(others.iter().filter_map(theirs)).collect();
    let transactions: Vec<_> = cited.iter().map(|one| one.transaction(zxid)).collect();
    let paths: BTreeSet<_> = transactions.iter().flatten().map(Transaction::path).collect();
    let subject = match paths.into_iter().collect::<Vec<_>>()[..] {
        [Some(path)] => format!(" for {path}"),
        _ => String::new(),
    };
    let server = odd.copy.server;
    let holders = match others.iter().all(|&id| id == server) {
        true => format!("both on server {server}"),
        false => format!("one on server {server} and one on {}", servers(others.iter().copied())),
    };
    Some(Difference {
        servers: odd_first(server, others),
        at: odd.position(),
        zxid,
        message: format!("zxid {zxid} has two contents{subject}, {holders}"),
        details: cited.iter().zip(&transactions).map(|(one, known)| one.describe(known.as_ref())).collect(),
    })
}

/// One server's copy of one transaction.
pub(super) struct One<'a> {
    copy: Copied<'a>,
    content: &'a Content,
}

impl<'a> Copied<'a> {
    /// Its transactions from `zxid` on, if it has that one.
    pub fn from(self, zxid: Zxid) -> impl Iterator<Item = One<'a>> {
        let skipped = zxid.0.checked_sub(self.run.first.0).and_then(|count| usize::try_from(count).ok());
        let contents = skipped.and_then(|count| self.run.contents.get(count..)).unwrap_or_default();
        contents.iter().map(move |content| One { copy: self, content })
    }
}

impl One<'_> {
    pub fn position(&self) -> Position {
        Position { file: self.copy.run.file, line: self.content.line.into() }
    }

    /// Reads it from its transaction log, if it is in one.
    pub fn transaction(&self, zxid: Zxid) -> Option<Transaction> {
        let mut found = self.copy.disk?.transactions_in(Span { first: zxid, last: zxid });
        found.find(|(at, _)| *at == self.position()).map(|(_, transaction)| transaction)
    }

    fn agrees(&self, other: &One<'_>) -> bool {
        let (ours, theirs) = (self.content, other.content);
        let is_same = ours.whole == theirs.whole
            || ours.whole == theirs.without_digest
            || ours.without_digest == theirs.whole;
        ours.request == theirs.request && (is_same || self.copy.disk.is_some() != other.copy.disk.is_some())
    }

    fn describe(&self, transaction: Option<&Transaction>) -> String {
        let (Position { file, line }, server) = (self.position(), self.copy.server);
        let Some(transaction) = transaction else {
            let unit = if self.copy.disk.is_some() { "record" } else { "line" };
            return format!("{file}: the copy of server {server}, at {unit} {line}");
        };
        let (op, session, sum) = (transaction.op, transaction.session, self.content.whole);
        let path = transaction.path().map(|path| format!(" {path}")).unwrap_or_default();
        format!(
            "{file}: the copy of server {server}, at record {line}: {op}{path} by session {session:#x}, checksum {sum:08x}"
        )
    }
}
