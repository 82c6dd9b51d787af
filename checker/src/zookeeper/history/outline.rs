//! One course of events that fits the facts: each epoch's leader, voters and syncs.
//!
//! This is where the unknowns are given values, for the table of epochs and for the model to step
//! through. It can show that the spec allows the run, and never that it does not.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Catchup, Epoch, Event, Sid, Zxid};

use super::History;
use super::lineage::Lineage;
use super::term::Term;
use super::window::Placed;
use crate::zookeeper::facts::{Line, Offer, Role, Stint, notifications};

/// How many of a leader's syncs are tried for one of a follower's. It keeps the pairing linear.
const TRIES: usize = 256;

/// One leadership.
pub struct Reign<'h, 'a> {
    pub epoch: Epoch,
    pub leader: Sid,
    /// What the leader logged of it.
    pub term: Option<&'h Term<'a>>,
    /// The leader's first stint in it.
    pub stint: Option<&'a Stint<'a>>,
    /// The line that best shows it.
    pub line: Line<'a>,
    pub voters: BTreeSet<Sid>,
    pub syncs: Vec<Sync<'a>>,
}

/// One sync, as either side or both logged it.
#[derive(Clone, Copy)]
pub struct Sync<'a> {
    pub follower: Sid,
    pub stint: Option<&'a Stint<'a>>,
    pub offer: Option<&'a Offer<'a>>,
    /// Whether the follower is taken to have got through NEWLEADER.
    pub is_finished: bool,
    /// The line that best shows it.
    pub line: Line<'a>,
}

impl Sync<'_> {
    /// The last zxid with which the follower came.
    pub fn from(&self) -> Option<Zxid> {
        self.offer.map(|offer| offer.last).or_else(|| Some(self.stint?.zxid?.value))
    }

    pub fn way(&self) -> Option<Catchup> {
        self.stint.and_then(|stint| stint.catchup).or_else(|| self.offer?.sent).map(|way| way.value)
    }

    /// How far the leader had committed, at least.
    pub fn commit_point(&self) -> Zxid {
        self.offer.map(Offer::commit_point).or_else(|| self.way()?.zxid()).unwrap_or_default()
    }
}

/// The leaderships that the logs show, oldest first.
pub fn reigns<'h, 'a>(history: &'h History<'a>) -> Vec<Reign<'h, 'a>> {
    let mut reigns: BTreeMap<Epoch, Reign<'h, 'a>> = BTreeMap::new();
    for (&epoch, term) in &history.terms {
        reigns.insert(epoch, Reign::led(epoch, Some(term), term.stints[0], term.line));
    }
    for log in &history.logs {
        add_unplaced_leaders(history, log, &mut reigns);
    }
    // By follower, the place of each offer to it: the epoch, and which sync of that.
    let mut offers: BTreeMap<Sid, Vec<(Epoch, usize)>> = BTreeMap::new();
    for reign in reigns.values() {
        for (place, sync) in reign.syncs.iter().enumerate() {
            offers.entry(sync.follower).or_default().push((reign.epoch, place));
        }
    }
    let mut strays: BTreeMap<Epoch, Vec<Sync<'a>>> = BTreeMap::new();
    for log in history.logs.iter().filter(|log| !log.is_empty()) {
        let offers = offers.remove(&log[0].stint.server).unwrap_or_default();
        pair(history, log, &offers, &mut reigns, &mut strays);
    }
    for (epoch, strays) in strays {
        if !reigns.contains_key(&epoch) {
            reigns.extend(unlogged(history, epoch, &strays).map(|reign| (epoch, reign)));
        }
        reigns.get_mut(&epoch).into_iter().for_each(|reign| reign.add(&strays));
    }
    let mut voters = history.members.voters.clone();
    for reign in reigns.values_mut() {
        voters = history.members.of(reign.term, &voters);
        voters.insert(reign.leader);
        reign.voters = voters.clone();
    }
    reigns.into_values().collect()
}

impl<'h, 'a> Reign<'h, 'a> {
    /// Whether it had a quorum.
    pub fn is_established(&self, lineage: &Lineage<'_>) -> bool {
        let mut stints = self.syncs.iter().filter_map(|sync| sync.stint).chain(self.stint);
        lineage.is_established(self.epoch) || stints.any(|stint| stint.confirmed.is_some())
    }

    fn led(epoch: Epoch, term: Option<&'h Term<'a>>, stint: &'a Stint<'a>, line: Line<'a>) -> Self {
        let mut reign = Reign {
            epoch,
            leader: stint.server,
            term,
            stint: Some(stint),
            line,
            voters: BTreeSet::new(),
            syncs: Vec::new(),
        };
        term.map_or(&[stint][..], |term| &term.stints).iter().for_each(|stint| reign.add_offers(stint));
        reign
    }

    fn add_offers(&mut self, stint: &'a Stint<'a>) {
        self.syncs.extend(stint.offers.iter().map(|offer| Sync {
            follower: offer.follower,
            stint: None,
            offer: Some(offer),
            is_finished: true,
            line: offer.line,
        }));
    }

    /// Adds the syncs that the leader did not log, by how far it had committed.
    fn add(&mut self, strays: &[Sync<'a>]) {
        self.syncs.extend(strays);
        let mut reached = Zxid(0);
        let mut keyed: Vec<_> = std::mem::take(&mut self.syncs)
            .into_iter()
            .map(|sync| {
                reached = if sync.offer.is_some() { reached.max(sync.commit_point()) } else { reached };
                (if sync.offer.is_some() { reached } else { sync.commit_point() }, sync)
            })
            .collect();
        keyed.sort_by_key(|(point, _)| *point);
        self.syncs = keyed.into_iter().map(|(_, sync)| sync).collect();
    }
}

/// The epoch in which a server next voted, after the stint at `place`.
fn next_vote(log: &[Placed<'_>], place: usize) -> Option<Epoch> {
    let next =
        log[place + 1..].iter().take(TRIES).find(|own| own.stint.vote.is_some() || own.stint.role.is_some());
    Some(next?.stint.vote?.value.epoch)
}

/// A leader's next vote shows the epoch of a failed attempt, and its syncs that of a log's first term.
fn add_unplaced_leaders<'h, 'a>(
    history: &'h History<'a>,
    log: &[Placed<'a>],
    reigns: &mut BTreeMap<Epoch, Reign<'h, 'a>>,
) {
    for (place, Placed { stint, window, .. }) in log.iter().enumerate() {
        if stint.role != Some(Role::Leader) || window.only().is_some() {
            continue;
        }
        let is_mid_term = !stint.has(&Event::Leading) && history.lineage.is_established(window.first);
        let entered = next_vote(log, place).filter(|epoch| (window.first..=window.last).contains(epoch));
        let is_open = stint.confirmed.is_some() || is_mid_term;
        let Some(epoch) = entered.or(is_open.then_some(window.first)).filter(|&epoch| epoch > 0) else {
            continue;
        };
        match reigns.get_mut(&epoch) {
            Some(reign) if reign.leader == stint.server => reign.add_offers(stint),
            Some(_) => {}
            None => _ = reigns.insert(epoch, Reign::led(epoch, None, stint, stint.line())),
        }
    }
}

/// Matches one follower's syncs with the offers made to it. Both log the follower's last zxid, and
/// it meets its leaders in the order of their epochs.
fn pair<'a>(
    history: &History<'a>,
    log: &[Placed<'a>],
    offers: &[(Epoch, usize)],
    reigns: &mut BTreeMap<Epoch, Reign<'_, 'a>>,
    strays: &mut BTreeMap<Epoch, Vec<Sync<'a>>>,
) {
    let logs_stages = log.iter().any(|own| own.stint.has(&Event::NewLeader));
    let (mut start, mut reached) = (0, 0);
    for (place, &Placed { stint, window, .. }) in log.iter().enumerate() {
        let Some(way) = stint.catchup else { continue };
        let (before, after) = (stint.vote.map(|vote| vote.value.epoch), next_vote(log, place));
        // 3.4 logs neither NEWLEADER nor UPTODATE.
        let is_finished = stint.has_entered()
            || before.zip(after).is_some_and(|(before, after)| after > before)
            || (stint.has(&Event::NewLeader) || !logs_stages)
                && after.is_none_or(|after| after >= window.first);
        let entered = window.only().or(after.filter(|&after| is_finished && after >= window.first));
        let (first, last) = entered.map_or((window.first, window.last), |epoch| (epoch, epoch));
        let backed = stint.backed().map(|heard| heard.vote.leader);
        start = start.max(offers.partition_point(|&(epoch, _)| epoch < first));
        let possible = (start..offers.len()).take(TRIES).take_while(|&at| offers[at].0 <= last);
        let fitting = possible.filter_map(|at| {
            let (reign, offer) = (&reigns[&offers[at].0], reigns[&offers[at].0].syncs[offers[at].1].offer?);
            let is_other_way =
                offer.sent.is_some_and(|sent| sent.value != way.value && way.value.zxid().is_some());
            let is_other_leader = backed.is_some_and(|leader| leader != reign.leader);
            let fits = stint.zxid.map_or(!is_other_way, |own| own.value == offer.last);
            fits.then_some((is_other_leader, is_other_way, at))
        });
        let sync =
            Sync { follower: stint.server, stint: Some(stint), offer: None, is_finished, line: way.line };
        if let Some((_, _, at)) = fitting.min() {
            (start, reached) = (at + 1, offers[at].0);
            if let Some(own) = reigns.get_mut(&reached).map(|reign| &mut reign.syncs[offers[at].1]) {
                *own = Sync { offer: own.offer, ..sync };
            }
        } else if is_finished {
            let is_free = |epoch: &Epoch| {
                let leader = reigns.get(epoch).map(|reign| reign.leader);
                leader != Some(stint.server) && leader.zip(backed).is_none_or(|(own, backed)| own == backed)
            };
            // A server that backs a candidate leaves the epoch that the candidate had.
            let left = stint
                .backed()
                .filter(|heard| heard.looking)
                .map_or(0, |heard| heard.vote.epoch.saturating_add(1));
            let first = first.max(reached).max(left).max(1).min(last);
            let established =
                history.lineage.established().range(first..=last).take(TRIES).copied().find(is_free);
            reached = entered.or(established).unwrap_or(first);
            strays.entry(reached).or_default().push(sync);
        }
    }
}

/// The reign of a leader that did not log it, if its followers show that it had a quorum.
fn unlogged<'h, 'a>(history: &History<'a>, epoch: Epoch, strays: &[Sync<'a>]) -> Option<Reign<'h, 'a>> {
    let stints = || strays.iter().filter_map(|sync| sync.stint);
    if !history.lineage.is_established(epoch) && stints().all(|stint| stint.confirmed.is_none()) {
        return None;
    }
    let backers = |id: Sid| {
        let heard = stints().filter_map(|stint| notifications(stint.election_lines().rev()).next());
        let backed = stints().filter_map(Stint::backed).chain(heard.map(|heard| heard.value));
        backed.filter(|heard| heard.vote.leader == id).count()
    };
    let free =
        history.members.voters.iter().copied().filter(|&id| strays.iter().all(|sync| sync.follower != id));
    let leader = free.max_by_key(|&id| (backers(id), !history.ensemble.servers.contains_key(&id)))?;
    let (voters, syncs) = Default::default();
    Some(Reign { epoch, leader, term: None, stint: None, line: strays.first()?.line, voters, syncs })
}
