//! What is proven to be committed: what a client was told, what a leader with a quorum handed out,
//! and what a quorum had stored.

use std::collections::BTreeMap;

use tlatrace_traces::zookeeper::{Ensemble, Epoch, Event, Sid, Zxid};

use super::lineage::{Commit, Lineage};
use super::members::Members;
use super::term::Term;
use super::window::Placed;
use crate::zookeeper::facts::{Reading, Source};

pub fn gather<'a>(
    lineage: &mut Lineage<'a>,
    ensemble: &'a Ensemble,
    logs: &[Vec<Placed<'a>>],
    terms: &BTreeMap<Epoch, Term<'a>>,
    members: &Members<'_>,
    reading: Reading,
) {
    for acked in &ensemble.acked {
        lineage.commit(acked.zxid, Commit::InEpoch, || vec![Source::Acked(acked)]);
    }
    for placed in logs.iter().flatten() {
        note_shown(lineage, placed);
    }
    for epoch in lineage.established().clone() {
        if let Some(base) = lineage.base(epoch).cloned() {
            lineage.commit(base.zxid, Commit::Ever, || base.sources.clone());
        }
    }
    let has_count = members.size.is_some() || terms.values().any(|term| term.quorum.is_some());
    for (epoch, holders) in holdings(ensemble, logs) {
        holders.values().flatten().flatten().for_each(|&(zxid, source)| lineage.hold(zxid, source));
        // What a failed attempt spreads is not safe until a leader with a quorum has it. A server may
        // hold that in memory alone, and a second attempt may outvote it.
        let is_stored_only = match lineage.attempts_after(epoch) {
            _ if epoch == 0 => false,
            Some(0) => false,
            Some(2..) if reading == Reading::Wary => continue,
            _ => true,
        };
        let of_all = match members.sure_quorum() {
            _ if epoch == 0 => Some((holders.keys().copied().collect(), 1)),
            Some(quorum) if has_count || reading == Reading::Plain => {
                Some((members.voters.difference(&members.unlisted).copied().collect(), quorum))
            }
            _ => None,
        };
        for (voters, quorum) in
            terms.get(&epoch).and_then(|term| members.quorums_of(term)).into_iter().chain(of_all)
        {
            let holders =
                holders.iter().filter(|(id, _)| voters.contains(id) && !ensemble.is_ambiguous(**id));
            let mut held: Vec<_> = holders.filter_map(|(_, own)| own[usize::from(is_stored_only)]).collect();
            held.sort_by_key(|(zxid, _)| std::cmp::Reverse(*zxid));
            if let Some(&(zxid, _)) = held.get(quorum - 1) {
                lineage.commit(zxid, Commit::Settled, || {
                    held[..quorum].iter().map(|(_, source)| *source).collect()
                });
            }
        }
    }
}

/// A leader that never gets a quorum hands out its history too, so that must be ruled out.
fn note_shown<'a>(lineage: &mut Lineage<'a>, Placed { stint, window, .. }: &Placed<'a>) {
    // A read-only session on 3.5 leaves zxids of epoch 0 in a leader's cache, which are no transactions.
    for shown in stint.shown().filter(|shown| shown.value.epoch() > 0) {
        let epoch = shown.value.epoch();
        let is_in_own_epoch = window.last <= epoch;
        let is_past_attempts =
            lineage.next_established(epoch).is_some_and(|next| next <= window.first.max(epoch + 1));
        if is_in_own_epoch || is_past_attempts || stint.confirmed.is_some() {
            let kind = if is_in_own_epoch { Commit::InEpoch } else { Commit::Ever };
            lineage.commit(shown.value, kind, || vec![shown.line.into()]);
        } else if window.only().is_some() || epoch + 1 == window.last {
            // Either the leader of the window's last epoch had it, or the one before committed it.
            lineage.offer(window.last, shown.value, shown.line.into());
        }
    }
    for line in stint.lines() {
        if let Event::ClientAhead { seen, .. } = *line.event() {
            lineage.commit(seen, Commit::Ever, || vec![line.into()]);
        }
    }
}

/// The last transaction of an epoch that a server had, and the last that it surely had on disk.
type Holding<'a> = [Option<(Zxid, Source<'a>)>; 2];

fn holdings<'a>(
    ensemble: &Ensemble,
    logs: &[Vec<Placed<'a>>],
) -> BTreeMap<Epoch, BTreeMap<Sid, Holding<'a>>> {
    let mut holdings: BTreeMap<Epoch, BTreeMap<Sid, Holding<'a>>> = BTreeMap::new();
    let mut note = |id: Sid, zxid: Zxid, is_stored: bool, source: Source<'a>| {
        if zxid.counter() > 0 {
            let own = holdings.entry(zxid.epoch()).or_default().entry(id).or_default();
            for slot in own[..=usize::from(is_stored)]
                .iter_mut()
                .filter(|slot| slot.is_none_or(|(last, _)| last < zxid))
            {
                *slot = Some((zxid, source));
            }
        }
    };
    // A server's own lines come first, since they read best.
    for Placed { stint, .. } in logs.iter().flatten() {
        stint
            .zxid
            .into_iter()
            .for_each(|own| note(stint.server, own.value, stint.is_from_disk, own.line.into()));
        stint.stored().into_iter().for_each(|own| note(stint.server, own.value, true, own.line.into()));
    }
    for line in logs.iter().flatten().flat_map(|placed| placed.stint.lines()) {
        match *line.event() {
            Event::Snapshotting(zxid) => note(line.server, zxid, false, line.into()),
            Event::Comparing { learner, last, .. } => note(learner, last, false, line.into()),
            Event::Notified(heard) if heard.looking => {
                note(heard.vote.leader, heard.vote.zxid, false, line.into())
            }
            _ => {}
        }
    }
    for (&id, server) in &ensemble.servers {
        for run in &server.disk.transactions {
            note(id, run.last(), true, Source::Record(id, run.position(run.last()), run.last()));
        }
    }
    holdings
}
