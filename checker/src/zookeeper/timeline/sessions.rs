//! Filling the terms with sessions: those that both sides logged, those that one did, and stand-ins.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Epoch, Sid, Zxid};

use super::{Session, Term, Timeline};
use crate::zookeeper::evidence::{Failure, Line};
use crate::zookeeper::pairing::{self, Offer, Visit};
use crate::zookeeper::stint::{Role, Stint};

/// A finished visit for which no leader's log has the offer.
#[derive(Clone, Copy)]
struct Stray<'a> {
    stint: &'a Stint<'a>,
    visit: Visit,
    /// How far the leader had committed, at least.
    commit_point: Zxid,
}

impl<'a> Stray<'a> {
    fn follower(&self) -> Sid {
        self.stint.server
    }

    fn line(&self) -> Line<'a> {
        self.stint.catchup().map_or(self.stint.line(), |catchup| catchup.line)
    }

    fn session(&self, is_founding: bool) -> Session<'a> {
        Session {
            follower: self.follower(),
            stint: Some(self.visit.stint),
            offer: None,
            is_finished: true,
            is_founding,
        }
    }
}

struct Builder<'a> {
    timeline: Timeline<'a>,
    terms: BTreeMap<Epoch, Term<'a>>,
    strays: BTreeMap<Epoch, Vec<Stray<'a>>>,
    /// The last epoch in which each server's log shows it.
    last_epochs: BTreeMap<Sid, Epoch>,
    /// By epoch and follower, an offer that the follower's log does not show it to take.
    spare: BTreeMap<(Epoch, Sid), Offer<'a>>,
}

/// Gives the logged terms of `timeline` their sessions, and adds the terms that only followers logged.
pub(super) fn fill<'a>(mut timeline: Timeline<'a>, visits: &BTreeMap<Sid, Vec<Visit>>) -> Timeline<'a> {
    let mut offers: BTreeMap<Sid, Vec<Offer<'a>>> = BTreeMap::new();
    let mut last_epochs = BTreeMap::new();
    for term in &timeline.terms {
        last_epochs.insert(term.leader, term.epoch);
        let logged = timeline.leader_stint(term).map(|stint| pairing::offers(stint, term.epoch));
        logged.into_iter().flatten().for_each(|offer| offers.entry(offer.follower).or_default().push(offer));
    }
    let terms = std::mem::take(&mut timeline.terms).into_iter().map(|term| (term.epoch, term)).collect();
    let voters = &timeline.members.voters;
    let mut builder =
        Builder { timeline, terms, strays: BTreeMap::new(), last_epochs, spare: BTreeMap::new() };
    for id in voters {
        builder.pair(
            *id,
            visits.get(id).map_or(&[], Vec::as_slice),
            offers.get(id).map_or(&[], Vec::as_slice),
        );
    }
    let epochs: BTreeSet<Epoch> = builder.terms.keys().chain(builder.strays.keys()).copied().collect();
    for epoch in epochs {
        builder.complete(epoch);
    }
    builder.timeline
}

impl<'a> Builder<'a> {
    /// Matches one follower's visits with the offers made to it.
    fn pair(&mut self, id: Sid, visits: &[Visit], offers: &[Offer<'a>]) {
        let stints = self.timeline.stints(id);
        let taken = pairing::pair(stints, visits, offers);
        let voted = stints.iter().filter_map(|stint| Some(stint.epoch?.value));
        let mut last_epoch = voted.chain(self.last_epochs.get(&id).copied()).max().unwrap_or(0);
        let (mut commit_point, mut last_stray, mut reached) = (Zxid(0), 0, 0);
        for (visit, taken) in visits.iter().zip(&taken) {
            let stint = &stints[visit.stint];
            commit_point =
                commit_point.max(stint.catchup().and_then(|sync| sync.value.zxid()).unwrap_or_default());
            if let Some(offer) = taken.map(|place| offers[place]) {
                (reached, last_stray) = (offer.epoch, 0);
                self.attend(offer, Some(visit.stint), visit.is_finished);
            } else if visit.is_finished {
                last_stray = self.epoch_of_stray(visit, reached);
                reached = last_stray;
                self.strays.entry(reached).or_default().push(Stray { stint, visit: *visit, commit_point });
            }
            last_epoch = last_epoch.max(reached);
        }
        self.last_epochs.insert(id, last_epoch);
        let taken: BTreeSet<usize> = taken.into_iter().flatten().collect();
        for (place, offer) in offers.iter().enumerate().filter(|(place, _)| !taken.contains(place)) {
            let is_first = taken.first().is_none_or(|&first| place < first);
            let is_after_log =
                offer.epoch >= last_epoch && offer.epoch > last_stray && taken.last() < Some(&place);
            if is_first && self.timeline.precedes_log(id, offer.epoch) || is_after_log {
                self.attend(*offer, None, true);
            } else if is_first
                && offer.is_before_quorum
                && is_new_to(offer.epoch, offer.last, None)
                && self.timeline.precedes_log(id, offer.epoch.saturating_sub(1))
            {
                // It may have accepted the epoch and failed just before its log begins.
                self.attend(*offer, None, false);
            } else {
                self.spare.insert((offer.epoch, id), *offer);
            }
        }
    }

    /// A guess at the epoch passes over the terms that another leader logged.
    fn epoch_of_stray(&self, visit: &Visit, reached: Epoch) -> Epoch {
        let is_anothers = |epoch: &Epoch| {
            self.terms.get(epoch).is_some_and(|term| visit.leader.is_some_and(|own| own != term.leader))
        };
        let guess = || (visit.likely.max(reached)..Epoch::MAX).find(|epoch| !is_anothers(epoch));
        visit.entered.or_else(guess).unwrap_or(Epoch::MAX)
    }

    fn attend(&mut self, offer: Offer<'a>, place: Option<usize>, is_finished: bool) {
        let Some(term) = self.terms.get_mut(&offer.epoch) else { return };
        let stint = place.map(|place| &self.timeline.stints(offer.follower)[place]);
        if stint.is_some_and(Stint::got_uptodate) {
            self.timeline.established.insert(offer.epoch);
        }
        // A thread may log its sync a moment after the quorum that it is part of.
        let is_early = offer.is_before_quorum && term.has_beginning || term.lists(offer.follower);
        term.sessions.push(Session {
            follower: offer.follower,
            stint: place,
            offer: Some(offer),
            is_finished,
            is_founding: (is_early || !term.has_beginning)
                && is_new_to(offer.epoch, offer.last, stint)
                && offer.commit_point().epoch() < offer.epoch,
        });
    }

    /// Puts a term's sessions in order, with those that its leader did not log, and keeps the term
    /// if it can be replayed.
    fn complete(&mut self, epoch: Epoch) {
        let mut strays = self.strays.remove(&epoch).unwrap_or_default();
        strays.sort_by_key(|stray| stray.commit_point);
        let Some(mut term) = self.terms.remove(&epoch).or_else(|| self.unlogged_term(epoch, &strays)) else {
            return;
        };
        term.sessions.sort_by_key(|session| session.offer.map(|offer| offer.place));
        self.add_strays(&mut term, &strays);
        self.drop_unobserved_within_logs(&mut term);
        self.add_stand_ins(&mut term);
        self.add_returns(&mut term);
        let founders = term.founders().map(|(_, session)| session.follower);
        let has_quorum = self.timeline.members.is_quorum(founders.chain([term.leader]));
        let is_established = self.timeline.established.contains(&epoch);
        if has_quorum || is_established && term.has_beginning {
            self.timeline.terms.push(term);
        } else if is_established {
            self.timeline.skipped.push(term.line.shows(epoch));
        }
    }

    /// Whether the term may have gone on after its leader's log ends.
    fn is_open_ended(&self, term: &Term<'_>) -> bool {
        term.stint.is_none_or(|place| place + 1 == self.timeline.stints(term.leader).len())
    }

    /// A sync that the leader did not log came before its log begins, or after it ends.
    fn add_strays(&mut self, term: &mut Term<'a>, strays: &[Stray<'a>]) {
        let (epoch, is_open_ended) = (term.epoch, self.is_open_ended(term));
        let (mut front, mut back) = (Vec::new(), Vec::new());
        for mut stray in strays.iter().copied() {
            if !term.has_beginning {
                self.trade_for_earliest(term, &mut stray);
            }
            let stray = &stray;
            // An offer from before the sync's commit point was of an earlier attempt.
            let spare = self.spare.get(&(epoch, stray.follower()));
            let is_contradicted = spare.is_some_and(|offer| offer.commit_point() >= stray.commit_point)
                || is_followed(term, stray);
            if !term.has_beginning && (!is_open_ended || comes_first(term, stray)) {
                let last = stray.stint.zxid.map_or(Zxid(0), |zxid| zxid.value);
                front.push(stray.session(is_new_to(epoch, last, Some(stray.stint))));
            } else if is_open_ended && !is_contradicted {
                back.push(stray.session(false));
            } else {
                // The same server may have won again after its log ends.
                let is_ruled_out =
                    is_contradicted || self.last_epochs[&term.leader] > epoch && stray.stint.got_uptodate();
                let is_of_this_term = stray.visit.leader == Some(term.leader) && is_ruled_out;
                if stray.visit.entered.is_some() || is_of_this_term {
                    self.orphan(stray, epoch, Some(term));
                }
                continue;
            }
            if stray.stint.got_uptodate() {
                self.timeline.established.insert(epoch);
            }
        }
        term.sessions.splice(0..0, front);
        term.sessions.extend(back);
    }

    /// Of a follower's syncs from one zxid, a leader's log that begins in mid-term lacks the earliest.
    fn trade_for_earliest(&self, term: &mut Term<'a>, stray: &mut Stray<'a>) {
        let (id, last) = (stray.follower(), stray.stint.zxid.map(|zxid| zxid.value));
        let is_alike = |own: &Session<'_>| {
            own.follower == id && own.is_finished && own.offer.map(|offer| offer.last) == last
        };
        for session in term.sessions.iter_mut().rev().filter(|own| is_alike(own)) {
            if let Some(earlier) = session.stint.as_mut().filter(|earlier| **earlier < stray.visit.stint) {
                std::mem::swap(earlier, &mut stray.visit.stint);
            }
        }
        stray.stint = &self.timeline.stints(id)[stray.visit.stint];
    }

    /// An offer that seemed to precede a follower's log does not, if a sync from that log was put before it.
    fn drop_unobserved_within_logs(&self, term: &mut Term<'a>) {
        let observed = term.sessions.iter().enumerate().filter(|(_, session)| session.stint.is_some());
        let last_observed: BTreeMap<Sid, usize> =
            observed.map(|(place, session)| (session.follower, place)).collect();
        let (mut begun, mut places) = (BTreeSet::new(), 0..);
        term.sessions.retain(|session| {
            let (id, place) = (session.follower, places.next());
            begun.extend(session.stint.map(|_| id));
            let goes_on = last_observed.get(&id).copied() > place || self.last_epochs[&id] > term.epoch;
            session.stint.is_some() || !(begun.contains(&id) && goes_on)
        });
    }

    /// An unobserved server may have followed wherever the leader's log does not reach.
    fn add_stand_ins(&self, term: &mut Term<'a>) {
        let may_join_late = self.is_open_ended(term) && self.timeline.established.contains(&term.epoch);
        let logged =
            term.sessions.iter().rposition(|session| session.offer.is_some()).map_or(0, |last| last + 1);
        let is_founding = !term.has_beginning;
        for follower in self.unobserved(term.epoch) {
            let own = term.sessions.iter().find(|session| session.follower == follower);
            let place = match own {
                _ if follower == term.leader => continue,
                _ if is_founding && own.is_none_or(|own| !own.is_founding) => 0,
                None if may_join_late => logged,
                _ => continue,
            };
            term.sessions.insert(place, Session::stand_in(follower, is_founding));
        }
    }

    /// A follower whose log ends after it left may have come back, where the leader's log does not reach.
    fn add_returns(&self, term: &mut Term<'a>) {
        for (&follower, _) in self.last_epochs.iter().filter(|&(_, &last)| last == term.epoch) {
            let Some(place) = term.sessions.iter().rposition(|own| own.follower == follower) else {
                continue;
            };
            let last = term.sessions[place];
            let has_left = !last.is_finished || self.timeline.end_of(follower, last.stint).is_some();
            let unlogged = match last.offer {
                None => Some(place),
                Some(_) => term
                    .sessions
                    .iter()
                    .rposition(|own| own.offer.is_some())
                    .filter(|_| self.is_open_ended(term)),
            };
            if let Some(place) =
                unlogged.filter(|_| has_left && self.timeline.established.contains(&term.epoch))
            {
                let founded = term.sessions.iter().rposition(|own| own.is_founding).unwrap_or(0);
                term.sessions.insert(place.max(founded) + 1, Session::stand_in(follower, false));
            }
        }
    }

    /// The term of a leader that did not log it, if it had a quorum and some server can have led it.
    fn unlogged_term(&mut self, epoch: Epoch, strays: &[Stray<'a>]) -> Option<Term<'a>> {
        let free = self
            .unobserved(epoch)
            .into_iter()
            .filter(|&id| strays.iter().all(|stray| stray.follower() != id));
        let leader =
            free.max_by_key(|&id| strays.iter().filter(|stray| stray.visit.leader == Some(id)).count());
        let has_served = strays.iter().any(|stray| stray.stint.got_uptodate());
        let is_established = has_served || self.timeline.established.contains(&epoch);
        if let Some(leader) = leader.filter(|_| is_established) {
            let line = strays.first()?.line();
            return Some(Term {
                epoch,
                leader,
                stint: None,
                has_beginning: false,
                line,
                quorum: None,
                sessions: Vec::new(),
            });
        }
        for stray in strays {
            let is_explained = leader.is_some() || !is_established && self.has_unfinished_leader(stray);
            if !is_explained && (stray.visit.entered.is_some() || has_served) {
                self.orphan(stray, epoch, None);
            }
        }
        None
    }

    /// Whether a leader logged this sync, and failed before it could show in which epoch.
    fn has_unfinished_leader(&self, stray: &Stray<'_>) -> bool {
        let stints = self.timeline.logs.values().flatten();
        let unfinished =
            stints.filter(|stint| stint.role == Some(Role::Leader) && stint.established().is_none());
        unfinished.flat_map(|stint| pairing::offers(stint, 0)).any(|offer| {
            offer.follower == stray.follower() && stray.stint.zxid.is_none_or(|zxid| zxid.value == offer.last)
        })
    }

    fn unobserved(&self, epoch: Epoch) -> Vec<Sid> {
        let voters = self.timeline.members.voters.iter().copied();
        voters
            .filter(move |&id| self.timeline.precedes_log(id, epoch) || self.last_epochs[&id] < epoch)
            .collect()
    }

    fn orphan(&mut self, stray: &Stray<'a>, epoch: Epoch, term: Option<&Term<'a>>) {
        let id = stray.follower();
        let from = stray.stint.zxid.map(|zxid| format!(" from zxid {}", zxid.value)).unwrap_or_default();
        let reason = match term {
            Some(term) => format!("its leader, server {}, logged no such sync", term.leader),
            None => "no server's log shows a leader of that epoch".to_owned(),
        };
        let failure = Failure::at(
            stray.line(),
            format!("server {id} is synced into epoch {epoch}{from}, but {reason}"),
        );
        let offer = self.spare.get(&(epoch, id)).map(|offer| offer.line);
        let lines = [Some(stray.stint.line()), offer, term.map(|term| term.line)];
        let mut failure = failure.citing(lines.into_iter().flatten()).during("LeaderSyncFollower");
        failure.epoch = Some(epoch);
        self.timeline.orphans.insert((id, stray.visit.stint), failure);
    }
}

/// Whether a follower that ends in `last` had not been in `epoch` before.
fn is_new_to(epoch: Epoch, last: Zxid, stint: Option<&Stint<'_>>) -> bool {
    last.epoch() < epoch && stint.and_then(|stint| stint.epoch).is_none_or(|own| own.value < epoch)
}

/// Whether a sync came before all that the leader logged.
fn comes_first(term: &Term<'_>, stray: &Stray<'_>) -> bool {
    let is_preceded = |session: &Session<'_>| {
        session.follower == stray.follower() && session.stint < Some(stray.visit.stint)
    };
    let first = term.sessions.first().and_then(|session| session.offer);
    is_followed(term, stray)
        || !term.sessions.iter().any(is_preceded)
            && first.is_none_or(|offer| stray.commit_point <= offer.commit_point())
}

/// Whether the leader logged a later sync of the same follower.
fn is_followed(term: &Term<'_>, stray: &Stray<'_>) -> bool {
    term.sessions
        .iter()
        .any(|session| session.follower == stray.follower() && session.stint > Some(stray.visit.stint))
}
