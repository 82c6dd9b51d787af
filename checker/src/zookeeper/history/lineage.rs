//! Where each epoch's history starts, and how far it was committed.
//!
//! A zxid names one whole history: the transactions of its epoch up to it, after the *base* with
//! which that epoch's leader began. A leader with a quorum commits its base, so the bases of the
//! *established* epochs form one chain, and each has every transaction that is ever committed in
//! an earlier epoch. An epoch that is not known to be established may have been a failed attempt,
//! which promises less.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Catchup, Ensemble, Epoch, Event, Span, Zxid};

use super::term::Term;
use super::window::Placed;
use crate::zookeeper::facts::Source;

/// A zxid, with what together proves a claim about it.
#[derive(Clone, Debug)]
pub struct Proof<'a> {
    pub zxid: Zxid,
    pub sources: Vec<Source<'a>>,
}

/// Committed transactions that an established epoch began without.
pub struct Loss<'l, 'a> {
    pub epoch: Epoch,
    pub base: &'l Proof<'a>,
    pub committed: &'l Proof<'a>,
}

/// How much a commit promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Commit {
    /// Some leader with a quorum committed it, perhaps a later one as part of its base.
    Ever,
    /// Every later leader has it, even one that fails.
    Settled,
    /// Its own leader committed it.
    InEpoch,
}

#[derive(Default)]
pub struct Lineage<'a> {
    established: BTreeSet<Epoch>,
    /// The bases that are known exactly.
    bases: BTreeMap<Epoch, Proof<'a>>,
    /// For each epoch, the most that its leader is seen to have begun with.
    offered: BTreeMap<Epoch, Proof<'a>>,
    /// For each kind of [`Commit`] and each epoch, the last of its transactions that has it.
    commits: [BTreeMap<Epoch, Proof<'a>>; 3],
    /// The last that any server is seen to have.
    held: BTreeMap<Epoch, Proof<'a>>,
}

impl<'a> Lineage<'a> {
    /// Finds the established epochs and the bases. What is committed is added after.
    pub fn new(ensemble: &Ensemble, logs: &[Vec<Placed<'a>>], terms: &BTreeMap<Epoch, Term<'a>>) -> Self {
        // A standalone server is its own quorum.
        let mut lineage = Lineage { established: BTreeSet::from([0]), ..Lineage::default() };
        for Placed { stint, window, .. } in logs.iter().flatten() {
            // Only a leader with a quorum issues zxids.
            let named = stint.lines().flat_map(|line| match *line.event() {
                Event::Notified(heard) => [Some(heard.vote.zxid), None],
                Event::Comparing { last, .. } => [Some(last), line.own_zxid()],
                _ => [line.own_zxid(), None],
            });
            lineage.established.extend(named.flatten().map(Zxid::epoch));
            lineage.established.extend(stint.confirmed.and(window.only()));
        }
        let runs = ensemble.servers.values().flat_map(|server| &server.disk.transactions);
        lineage.established.extend(runs.map(|run| run.first.epoch()));
        lineage.established.extend(ensemble.acked.iter().map(|acked| acked.zxid.epoch()));

        let mut bases: BTreeMap<Epoch, Proof<'a>> = on_disk(ensemble);
        bases.extend(logs.iter().flatten().filter_map(|placed| lineage.base_in_sync(placed)));
        bases.extend(terms.iter().filter_map(|(&epoch, term)| {
            let base = term.base()?;
            Some((epoch, Proof { zxid: base.value, sources: vec![base.line.into(), term.line.into()] }))
        }));
        for (epoch, base) in bases {
            if let Some(zxid) = lineage.exactly(base.zxid) {
                lineage.bases.insert(epoch, Proof { zxid, ..base });
            }
        }
        lineage
    }

    /// A snapshot of an older epoch is the leader's base, and so is a TRUNC into the epoch before.
    fn base_in_sync(&self, placed: &Placed<'a>) -> Option<(Epoch, Proof<'a>)> {
        let (epoch, way) = (placed.window.only()?, placed.stint.catchup?);
        let zxid = match way.value {
            Catchup::Snap(zxid) => zxid.filter(|zxid| zxid.epoch() < epoch)?,
            Catchup::Trunc(zxid) if zxid.epoch().checked_add(1) == Some(epoch) => zxid,
            _ => return None,
        };
        Some((epoch, Proof { zxid, sources: vec![way.line.into()] }))
    }

    pub fn commit(&mut self, zxid: Zxid, kind: Commit, sources: impl Fn() -> Vec<Source<'a>>) {
        let has_no_attempt = self.attempts_after(zxid.epoch()) == Some(0);
        let kind = if has_no_attempt { kind.max(Commit::Settled) } else { kind };
        self.commits[..=kind as usize].iter_mut().for_each(|proofs| raise(proofs, zxid, &sources));
    }

    pub fn hold(&mut self, zxid: Zxid, source: Source<'a>) {
        raise(&mut self.held, zxid, &|| vec![source]);
    }

    /// Notes that the leader of `epoch` began with `zxid` or more.
    pub fn offer(&mut self, epoch: Epoch, zxid: Zxid, source: Source<'a>) {
        if zxid.counter() > 0 && self.offered.get(&epoch).is_none_or(|known| known.zxid < zxid) {
            self.offered.insert(epoch, Proof { zxid, sources: vec![source] });
        }
    }

    /// The base of an epoch, or as much of it as its leader handed out.
    pub fn seen_base(&self, epoch: Epoch) -> Option<&Proof<'a>> {
        self.base(epoch).or(self.offered.get(&epoch))
    }

    pub fn is_established(&self, epoch: Epoch) -> bool {
        self.established.contains(&epoch)
    }

    pub fn established(&self) -> &BTreeSet<Epoch> {
        &self.established
    }

    pub fn next_established(&self, epoch: Epoch) -> Option<Epoch> {
        self.established.range(epoch.checked_add(1)?..).next().copied()
    }

    /// How many epochs lie between this and the next established one, if there is a next.
    pub fn attempts_after(&self, epoch: Epoch) -> Option<Epoch> {
        self.next_established(epoch).map(|next| next - epoch - 1)
    }

    pub fn base(&self, epoch: Epoch) -> Option<&Proof<'a>> {
        self.bases.get(&epoch)
    }

    /// The base of an epoch, or the least that it can be.
    pub fn least_base(&self, epoch: Epoch) -> Zxid {
        self.base(epoch).or_else(|| self.due(epoch)).map_or(Zxid(0), |proof| proof.zxid)
    }

    /// The transaction that `zxid` stands for: itself, or for (epoch, 0) the epoch's base.
    pub fn exactly(&self, zxid: Zxid) -> Option<Zxid> {
        if zxid.counter() > 0 || zxid == Zxid(0) { Some(zxid) } else { Some(self.base(zxid.epoch())?.zxid) }
    }

    /// The same, or the least that it can be.
    pub fn at_least(&self, zxid: Zxid) -> Zxid {
        self.exactly(zxid).unwrap_or_else(|| self.least_base(zxid.epoch()))
    }

    pub fn committed(&self, epoch: Epoch, kind: Commit) -> Option<&Proof<'a>> {
        self.commits[kind as usize].get(&epoch)
    }

    /// The last transaction of `epoch` that the leader of a later one, or of any after that, has.
    pub fn due_of(&self, epoch: Epoch, later: Epoch) -> Option<&Proof<'a>> {
        match self.next_established(epoch) {
            Some(next) if next <= later => self.committed(epoch, Commit::Ever),
            _ => self.committed(epoch, Commit::Settled).filter(|_| epoch < later),
        }
    }

    /// The last transaction with which the leader of `epoch`, or of any after it, must begin.
    pub fn due(&self, epoch: Epoch) -> Option<&Proof<'a>> {
        self.commits[Commit::Ever as usize]
            .range(..epoch)
            .rev()
            .find_map(|(&earlier, _)| self.due_of(earlier, epoch))
    }

    /// The part of the history that ends in `zxid` which no sync may take away.
    pub fn safe_part(&self, zxid: Zxid) -> Option<(Zxid, &Proof<'a>)> {
        match self.committed(zxid.epoch(), Commit::Settled).filter(|_| zxid.counter() > 0) {
            Some(proof) => Some((zxid.min(proof.zxid), proof)),
            None => self.due(zxid.epoch()).map(|proof| (proof.zxid, proof)),
        }
    }

    /// The established epoch that began without `zxid`, and its base. No leader from then on has it.
    pub fn dropping(&self, zxid: Zxid) -> Option<(Epoch, &Proof<'a>)> {
        let mut later = self.bases.range(zxid.epoch().checked_add(1)?..);
        let (&epoch, base) = later.find(|(epoch, _)| self.is_established(**epoch))?;
        (zxid.counter() > 0 && base.zxid < zxid).then_some((epoch, base))
    }

    /// Whether transactions are proven to lie between `earlier` and `next`, in any history that has both.
    pub fn skips(&self, earlier: Zxid, next: Zxid) -> Option<Span> {
        let last = match next.counter() {
            0 | 1 => self.least_base(next.epoch()),
            _ => Zxid(next.0 - 1),
        };
        (earlier < last).then_some(Span { first: earlier.next(), last })
    }

    /// Each loss once, by the first epoch that shows it.
    pub fn losses(&self) -> Vec<Loss<'_, 'a>> {
        let mut losses: Vec<Loss<'_, 'a>> = Vec::new();
        for (&epoch, base) in self.bases.iter().filter(|(epoch, _)| self.is_established(**epoch)) {
            let is_new = |lost: &&Proof<'_>| losses.last().is_none_or(|last| last.committed.zxid < lost.zxid);
            let committed = self.due(epoch).filter(|due| due.zxid > base.zxid).filter(is_new);
            losses.extend(committed.map(|committed| Loss { epoch, base, committed }));
        }
        losses
    }

    /// What some server had of the epochs before `epoch`, and that began without. It need not have been committed.
    pub fn left_behind(&self, epoch: Epoch) -> Option<(Zxid, &Proof<'a>)> {
        let (base, earlier) = (self.base(epoch)?.zxid, self.established.range(..epoch).next_back()?);
        self.held.get(earlier).filter(|held| held.zxid > base).map(|held| (base, held))
    }

    /// The transactions above `kept` in the history that ends in `last`, oldest first.
    pub fn between(&self, kept: Zxid, mut last: Zxid) -> Vec<Span> {
        let mut spans = Vec::new();
        while last > kept {
            spans.push(Span { first: Zxid::new(last.epoch(), 1).max(kept.next()).min(last), last });
            last = self.least_base(last.epoch());
        }
        spans.reverse();
        spans
    }
}

fn raise<'a>(proofs: &mut BTreeMap<Epoch, Proof<'a>>, zxid: Zxid, sources: &dyn Fn() -> Vec<Source<'a>>) {
    if zxid.counter() > 0 && proofs.get(&zxid.epoch()).is_none_or(|known| known.zxid < zxid) {
        proofs.insert(zxid.epoch(), Proof { zxid, sources: sources() });
    }
}

/// An epoch's first transaction follows its base, in a transaction log that no SNAP broke into. If
/// folders differ on that, the highest is taken, and the others have a hole.
fn on_disk<'a>(ensemble: &Ensemble) -> BTreeMap<Epoch, Proof<'a>> {
    let mut bases = BTreeMap::new();
    for (&id, server) in &ensemble.servers {
        for (before, after) in server.disk.successions() {
            let (zxid, epoch) = (before.last(), after.first.epoch());
            if zxid.epoch() < epoch && bases.get(&epoch).is_none_or(|known: &Proof<'_>| known.zxid < zxid) {
                let sources = vec![
                    Source::Record(id, before.position(zxid), zxid),
                    Source::Record(id, after.position(after.first), after.first),
                ];
                bases.insert(epoch, Proof { zxid, sources });
            }
        }
    }
    bases
}
