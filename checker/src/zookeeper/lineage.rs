//! Where each epoch's history starts, and how far it was committed.
//!
//! A zxid names one whole history: the transactions of its epoch up to it, after the history with
//! which that epoch's leader began. So one zxid an epoch describes every history in the ensemble.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Catchup, Ensemble, Epoch, Sid, Span, Zxid};

use super::evidence::{Checked, Fact, Failure, highest, servers};
use super::timeline::{Term, Timeline};
use crate::Verdict;

#[derive(Default)]
pub(super) struct Lineage<'a> {
    epochs: BTreeMap<Epoch, Record<'a>>,
    losses: Vec<Loss<'a>>,
}

/// What the logs show of one epoch.
#[derive(Default)]
struct Record<'a> {
    /// The last zxid with which its leader began.
    base: Option<Fact<'a, Zxid>>,
    /// Whether the base is the leader's own word, and not the least that fits the other lines.
    is_stated: bool,
    is_established: bool,
    /// The last of its own transactions that a line shows to be committed.
    committed: Option<Fact<'a, Zxid>>,
    /// The last of them that each server logged while in the epoch.
    held: BTreeMap<Sid, Fact<'a, Zxid>>,
}

/// Committed transactions that a later epoch lacks.
struct Loss<'a> {
    epoch: Epoch,
    base: Option<Fact<'a, Zxid>>,
    committed: Fact<'a, Zxid>,
}

impl<'a> Lineage<'a> {
    pub fn new(timeline: &Timeline<'a>, ensemble: &Ensemble) -> Lineage<'a> {
        let mut lineage = Lineage::default();
        let mut survivors = BTreeMap::new();
        for &epoch in &timeline.established {
            lineage.record(epoch).is_established = true;
        }
        for (&id, stints) in timeline.logs {
            lineage.note_votes(timeline, id);
            let first = stints.iter().find(|stint| stint.zxid.is_some());
            if let Some((epoch, zxid)) = first.and_then(|first| first.epoch.zip(first.zxid)) {
                lineage.note_held(epoch.value, id, zxid);
            }
        }
        for term in &timeline.terms {
            let shown = lineage.note_term(timeline, term, ensemble);
            if timeline.established.contains(&term.epoch) {
                survivors.extend(shown.into_iter().map(|fact| (fact.value, fact)));
            }
        }
        let epochs: BTreeSet<Epoch> = survivors.keys().map(|zxid| zxid.epoch()).collect();
        for epoch in epochs {
            lineage.record(epoch).is_established = true;
        }
        lineage.settle(timeline.members.quorum(), &survivors);
        lineage
    }

    /// The last zxid with which the leader of `epoch` began.
    pub fn base(&self, epoch: Epoch) -> Zxid {
        self.base_fact(epoch).map_or(Zxid(0), |base| base.value)
    }

    pub fn base_fact(&self, epoch: Epoch) -> Option<Fact<'a, Zxid>> {
        self.epochs.get(&epoch)?.base
    }

    /// The transaction that `zxid` stands for: itself, or for (epoch, 0) the one before the epoch.
    pub fn resolve(&self, zxid: Zxid) -> Zxid {
        if zxid.counter() == 0 { self.base(zxid.epoch()) } else { zxid }
    }

    /// The transaction before `zxid` in every history that has it, if the logs state that.
    pub fn predecessor(&self, zxid: Zxid) -> Option<Zxid> {
        match zxid.counter() {
            0 | 1 => self
                .epochs
                .get(&zxid.epoch())
                .filter(|record| record.is_stated)
                .map(|_| self.base(zxid.epoch())),
            _ => Some(Zxid(zxid.0 - 1)),
        }
    }

    /// The transactions of `epoch` that are known to be committed.
    pub fn committed(&self, epoch: Epoch) -> Option<Span> {
        Some(Span { first: Zxid::new(epoch, 1), last: self.epochs.get(&epoch)?.committed?.value })
    }

    /// The transactions above `kept` in the history that ends in `last`, as a list for people.
    pub fn between(&self, kept: Zxid, mut last: Zxid) -> String {
        /// More ranges than this help nobody.
        const SHOWN: usize = 4;
        let mut spans = Vec::new();
        while last > kept {
            spans.push(Span { first: Zxid::new(last.epoch(), 1).max(kept.next()), last });
            last = self.base(last.epoch());
        }
        let listed: Vec<String> = spans.iter().rev().take(SHOWN).map(Span::to_string).collect();
        let more = spans
            .first()
            .filter(|_| spans.len() > SHOWN)
            .map(|span| format!(" and more up to {}", span.last));
        listed.join(", ") + &more.unwrap_or_default()
    }

    /// No allowance may excuse a loss, so this holds the logs to that apart from the replay.
    pub fn check_nothing_is_lost(&self) -> Checked {
        let Some(loss) = self.losses.first() else { return Ok(()) };
        let message =
            format!("epoch {} begins without transactions that were committed before it", loss.epoch);
        Err(Failure::at(loss.base.unwrap_or(loss.committed).line, message).with_verdict(Verdict::Violates))
    }

    pub fn shows_a_loss(&self) -> bool {
        !self.losses.is_empty()
    }

    /// What a failure in `epoch` cost, as lines of a report.
    pub fn consequences(&self, epoch: Option<Epoch>) -> Vec<String> {
        let mut lines = Vec::new();
        for Loss { epoch, base, committed } in self.losses.iter().take(3) {
            let kept = self.base(*epoch);
            let lost = self.between(kept, committed.value);
            lines.push(format!(
                "lost: the committed transactions {lost}, since epoch {epoch} began from {kept}"
            ));
            let held =
                self.epochs.get(&committed.value.epoch()).into_iter().flat_map(|record| record.held.values());
            let held = held.filter(|held| held.value > kept && held.line.entry.at != committed.line.entry.at);
            lines.extend(
                [committed].into_iter().chain(held).chain(base).map(|fact| format!("  {}", fact.line)),
            );
        }
        if let Some(epoch) = epoch.filter(|_| lines.is_empty()) {
            let next =
                self.epochs.range(epoch..).find(|&(&next, record)| next > epoch && record.is_established);
            let dropped = next.and_then(|(&next, _)| self.dropped_by(next));
            lines.push(
                dropped
                    .unwrap_or_else(|| "no later epoch is seen to lack a committed transaction".to_owned()),
            );
        }
        lines
    }

    /// What `epoch` dropped of the established one before it, which may or may not have been committed.
    pub fn dropped_by(&self, epoch: Epoch) -> Option<String> {
        let (_, earlier) = self.epochs.range(..epoch).rev().find(|(_, record)| record.is_established)?;
        let kept = self.base(epoch);
        let last = highest(earlier.held.values().copied()).filter(|last| last.value > kept)?.value;
        let holders = servers(earlier.held.iter().filter(|(_, own)| own.value == last).map(|(&id, _)| id));
        let dropped = self.between(kept, last);
        Some(format!(
            "possibly lost: {dropped}, which {holders} had logged, since epoch {epoch} began from {kept}"
        ))
    }

    fn record(&mut self, epoch: Epoch) -> &mut Record<'a> {
        self.epochs.entry(epoch).or_default()
    }

    /// Notes that the leader of `epoch` had committed `zxid`, or begun with it.
    fn note_shown(&mut self, epoch: Epoch, zxid: Fact<'a, Zxid>) {
        let record = self.record(epoch);
        if zxid.value.epoch() < epoch && !record.is_stated {
            record.base = highest(record.base.into_iter().chain([zxid]));
        } else if zxid.value.epoch() == epoch && zxid.value.counter() > 0 {
            record.committed = highest(record.committed.into_iter().chain([zxid]));
        }
    }

    fn note_held(&mut self, epoch: Epoch, id: Sid, zxid: Fact<'a, Zxid>) {
        if zxid.value.epoch() == epoch && zxid.value.counter() > 0 {
            let held = &mut self.record(epoch).held;
            held.extend(highest(held.get(&id).copied().into_iter().chain([zxid])).map(|zxid| (id, zxid)));
        }
    }

    /// A server that enters an epoch and has none of its transactions has the history that it began with.
    fn note_votes(&mut self, timeline: &Timeline<'a>, id: Sid) {
        let mut known = None;
        let mut catchup = None;
        for stint in timeline.stints(id) {
            if let Some((epoch, zxid)) =
                stint.epoch.zip(stint.zxid).filter(|(epoch, _)| known < Some(epoch.value))
            {
                known = Some(epoch.value);
                let shown = catchup.into_iter().chain([zxid]).filter(|zxid| zxid.value.epoch() < epoch.value);
                self.record(epoch.value);
                shown.for_each(|zxid| self.note_shown(epoch.value, zxid));
            }
            if stint.role.is_some() {
                catchup = stint.catchup().and_then(|sync| Some(sync.line.shows(sync.value.zxid()?)));
            }
        }
    }

    /// Returns the zxids that the term shows to be in its leader's history.
    fn note_term(
        &mut self,
        timeline: &Timeline<'a>,
        term: &Term<'a>,
        ensemble: &Ensemble,
    ) -> Vec<Fact<'a, Zxid>> {
        let leader = timeline.leader_stint(term);
        let vote = leader.and_then(|stint| stint.zxid).filter(|vote| vote.value.epoch() < term.epoch);
        if let Some(vote) = vote {
            let record = self.record(term.epoch);
            (record.base, record.is_stated) = (Some(vote), true);
        }
        let mut shown: Vec<_> = vote.into_iter().chain(leader.and_then(|stint| stint.committed())).collect();
        let mut stints = vec![(term.leader, term.stint)];
        for session in &term.sessions {
            let stint = timeline.follower_stint(session);
            let sync = stint.and_then(|stint| stint.catchup()).map(|sync| (sync.value, sync.line));
            if let Some((sync, line)) = sync.or(session.offer.and_then(|offer| offer.sent)) {
                let from = stint
                    .and_then(|stint| stint.zxid)
                    .or(session.offer.map(|offer| offer.line.shows(offer.last)));
                shown.extend(from.filter(|_| matches!(sync, Catchup::Diff(_))));
                shown.extend(sync.zxid().map(|zxid| line.shows(zxid)));
            }
            if let Some(offer) = session.offer {
                shown.extend([offer.committed, offer.commit_point()].map(|zxid| offer.line.shows(zxid)));
            }
            if session.is_finished {
                shown.extend(stint.and_then(|stint| stint.committed()));
                stints.push((session.follower, session.stint));
            }
        }
        for (id, stint) in stints {
            let on_disk = || {
                let last = ensemble.servers.get(&id)?.disk.transactions.last()?.last();
                Some(timeline.stints(id)[stint?].role_lines().next()?.shows(last))
            };
            if let Some(end) = timeline.end_of(id, stint).or_else(on_disk) {
                self.note_held(term.epoch, id, end);
            }
        }
        self.record(term.epoch);
        shown.iter().for_each(|&zxid| self.note_shown(term.epoch, zxid));
        shown
    }

    /// Works out the bases that no leader stated, and finds the losses, from the oldest epoch on.
    /// What a quorum logged counts as committed: no later leader may lack it.
    fn settle(&mut self, quorum: usize, survivors: &BTreeMap<Zxid, Fact<'a, Zxid>>) {
        let mut committed: Option<Fact<'a, Zxid>> = None;
        for epoch in self.epochs.keys().copied().collect::<Vec<_>>() {
            let record = &self.epochs[&epoch];
            let survivor = survivors.range(..Zxid::new(epoch, 0)).next_back().map(|(_, fact)| *fact);
            let inferred = committed.into_iter().chain(survivor.filter(|_| record.is_established));
            let bases = record.base.into_iter().chain(inferred.filter(|_| !record.is_stated));
            let base = highest(bases.map(|base| base.line.shows(self.resolve(base.value))));
            let record = self.record(epoch);
            record.base = base;
            let mut held: Vec<_> = record.held.values().copied().collect();
            held.sort_by_key(|held| std::cmp::Reverse(held.value));
            record.committed = highest(record.committed.into_iter().chain(held.get(quorum - 1).copied()));
            if !record.is_established {
                continue;
            }
            let own = record.committed;
            if let Some(committed) = committed.filter(|committed| committed.value > self.base(epoch)) {
                self.losses.push(Loss { epoch, base, committed });
            }
            // A leader commits all that it began with.
            if let Some(base) = base {
                self.note_shown(base.value.epoch(), base);
            }
            committed = own.or(base);
        }
    }
}
