//! Which of a leader's syncs is which of a follower's.
//!
//! At INFO level a follower logs neither its leader nor its epoch, and clocks cannot be trusted. But
//! both sides log the follower's last zxid, a follower meets its leaders in the order of their
//! epochs, and its next vote shows which epoch it entered.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use tlatrace_traces::zookeeper::{Catchup, Epoch, Event, Sid, Vote, Zxid};

use super::evidence::Line;
use super::stint::{Logs, Role, Stint, aftermath, notifications};

/// How many of a leader's syncs are tried for one of a follower's. It keeps pairing linear.
const WINDOW: usize = 256;

/// A sync as the leader logged it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer<'a> {
    pub line: Line<'a>,
    pub epoch: Epoch,
    /// Its place among the offers of its term.
    pub place: usize,
    pub follower: Sid,
    /// The follower's last zxid.
    pub last: Zxid,
    pub committed: Zxid,
    pub applied: Option<Zxid>,
    pub sent: Option<(Catchup, Line<'a>)>,
    pub is_before_quorum: bool,
    /// Whether it is surely the term's first to this follower.
    is_first: bool,
}

impl Offer<'_> {
    /// The highest zxid that the leader showed to be committed.
    pub fn commit_point(&self) -> Zxid {
        self.committed.max(self.applied.unwrap_or_default())
    }
}

/// The syncs that a leader logged.
pub(super) fn offers<'a>(stint: &Stint<'a>, epoch: Epoch) -> Vec<Offer<'a>> {
    let mut offers: Vec<Offer<'a>> = Vec::new();
    let (mut is_before_quorum, mut greeted) = (true, BTreeSet::new());
    let has_beginning = stint.zxid.is_some();
    for line in stint.role_lines() {
        let mut recent = offers.iter_mut().rev().take(WINDOW);
        let (offer, sent) = match *line.event() {
            Event::Sent(id, catchup) => (recent.find(|offer| offer.follower == id), catchup),
            Event::SentSnapshot { last, snapshot } => {
                // A leader that finds a gap in its log falls back from a DIFF that it has logged.
                let alike = recent.filter(|offer| offer.last == last);
                (alike.min_by_key(|offer| offer.sent.is_some()), Catchup::Snap(Some(snapshot)))
            }
            Event::Comparing { learner: follower, last, committed, applied } => {
                let (place, is_first) = (offers.len(), greeted.insert(follower) && has_beginning);
                offers.push(Offer {
                    line,
                    epoch,
                    place,
                    follower,
                    last,
                    committed,
                    applied,
                    sent: None,
                    is_first,
                    is_before_quorum,
                });
                continue;
            }
            ref event => {
                is_before_quorum &= !matches!(event, Event::Established { .. });
                continue;
            }
        };
        // To a follower at (epoch, 0), some releases log a DIFF as a TRUNC.
        if let Some(offer) =
            offer.filter(|offer| offer.last.counter() > 0 || !matches!(sent, Catchup::Trunc(_)))
        {
            offer.sent = Some((sent, line));
        }
    }
    offers
}

/// A stint as a follower, with what hindsight tells of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visit {
    pub stint: usize,
    /// Whether it got through NEWLEADER.
    pub is_finished: bool,
    /// The lowest epoch that it can have been in.
    lowest: Epoch,
    /// The epoch that it entered, if its log shows that.
    pub entered: Option<Epoch>,
    /// The epoch that it most likely entered.
    pub likely: Epoch,
    /// The server that it most likely followed.
    pub leader: Option<Sid>,
}

/// The visits of each server, from its first logged vote on.
pub(super) fn visits(logs: &Logs<'_>) -> BTreeMap<Sid, Vec<Visit>> {
    let mut visits: BTreeMap<Sid, Vec<Visit>> =
        logs.iter().map(|(&id, stints)| (id, visits_of(stints))).collect();
    let heard = notifications(logs.values().flatten().flat_map(Stint::lines));
    let candidacies: BTreeSet<Vote> =
        heard.filter(|heard| heard.value.looking).map(|heard| heard.value.vote).collect();
    let backed = |id: &Sid, visit: &Visit| logs[id][visit.stint].backed().map(|heard| heard.vote);
    let all = visits.iter().flat_map(|(id, own)| own.iter().map(move |visit| (id, visit)));
    let led_to: BTreeMap<Vote, Epoch> =
        all.filter_map(|(id, visit)| backed(id, visit).zip(visit.entered)).collect();
    for (id, own) in &mut visits {
        for visit in own.iter_mut() {
            let Some(vote) = backed(id, visit) else { continue };
            // Once it serves, a leader puts its new epoch in the vote that it won with.
            let is_candidacy = candidacies.contains(&vote) || vote.zxid.epoch() == vote.epoch;
            let epoch = led_to.get(&vote).copied().unwrap_or(vote.epoch.saturating_add(is_candidacy.into()));
            (visit.leader, visit.likely) =
                (Some(vote.leader), visit.entered.unwrap_or(visit.likely.max(epoch)));
        }
    }
    visits
}

fn visits_of(stints: &[Stint<'_>]) -> Vec<Visit> {
    let logs_newleader = stints.iter().any(|stint| stint.find(&Event::NewLeader).is_some());
    let voted = stints.iter().enumerate().skip_while(|(_, stint)| stint.zxid.is_none());
    let followed = voted.filter(|(_, stint)| stint.role == Some(Role::Follower));
    followed.map(|(place, _)| visit(stints, place, logs_newleader)).collect()
}

/// 3.4 logs neither NEWLEADER nor UPTODATE, so there a changed zxid has to show a finished sync.
fn visit(stints: &[Stint<'_>], place: usize, logs_newleader: bool) -> Visit {
    let (stint, next) = (&stints[place], aftermath(stints, place));
    let (before, after) =
        (stint.epoch.map(|epoch| epoch.value), next.and_then(|next| Some(next.epoch?.value)));
    let lowest = stint.zxids().map(Zxid::epoch).chain(before).max().unwrap_or(0);
    let stored = stint
        .role_lines()
        .find_map(|line| if let Event::StoredEpoch(epoch) = line.event() { Some(*epoch) } else { None });
    let zxid = |stint: &Stint<'_>| stint.zxid.map(|zxid| zxid.value);
    let may_have_finished = (stint.find(&Event::NewLeader).is_some() || !logs_newleader)
        && next.is_none_or(|next| zxid(next) != zxid(stint))
        && after.is_none_or(|after| after >= lowest);
    let has_advanced = before.zip(after).is_some_and(|(before, after)| after > before);
    let has_logged =
        !logs_newleader && stint.role_lines().any(|line| matches!(line.event(), Event::Rolled(_)));
    let is_sure = has_advanced || has_logged || stored.is_some() || stint.got_uptodate();
    let is_finished = stint.catchup().is_some() && (is_sure || may_have_finished);
    // A lower epoch afterwards is a loss of data, and says nothing of this visit.
    let entered = stored.or(after.filter(|&after| is_finished && after >= lowest.max(1)));
    let entered = entered.or_else(|| stint.first_broadcast().filter(|_| is_finished).map(Zxid::epoch));
    Visit {
        stint: place,
        is_finished,
        lowest,
        entered,
        likely: entered.unwrap_or(lowest.max(1)),
        leader: None,
    }
}

/// For each of one follower's visits, the offer that it took, if the logs have it.
///
/// Finished visits choose first. The others only show who accepted an epoch, and take what is left.
pub(super) fn pair(stints: &[Stint<'_>], visits: &[Visit], offers: &[Offer<'_>]) -> Vec<Option<usize>> {
    let ceilings = ceilings(stints, visits);
    let mut taken: Vec<Option<usize>> = vec![None; visits.len()];
    for is_finished in [true, false] {
        let mut ends = vec![offers.len(); visits.len() + 1];
        for place in (0..visits.len()).rev() {
            ends[place] = taken[place].unwrap_or(ends[place + 1]);
        }
        let mut start = 0;
        for (place, visit) in visits.iter().enumerate() {
            // With nothing finished after it, the offer may as well be for a visit after the log's end.
            let is_open = !is_finished && ceilings[place] == Epoch::MAX && ends[place] == offers.len();
            if visit.is_finished == is_finished && !is_open {
                let fitting =
                    fitting_offers(&stints[visit.stint], visit, ceilings[place], offers, start..ends[place]);
                let tries = if is_finished { earlier_tries(stints, &visits[..=place]) } else { 0 };
                taken[place] = fitting.get(tries).or(fitting.last()).copied();
            }
            start = taken[place].map_or(start, |offer| offer + 1);
        }
    }
    taken
}

/// For each visit, the next epoch that the server is known to have entered or led.
fn ceilings(stints: &[Stint<'_>], visits: &[Visit]) -> Vec<Epoch> {
    let (mut ceiling, mut end) = (Epoch::MAX, stints.len());
    let ceiling_of = |visit: &Visit| {
        let led = stints[visit.stint..end].iter().find_map(Stint::established).map(|led| led.value.epoch);
        (ceiling, end) = (visit.entered.or(led).unwrap_or(ceiling), visit.stint);
        ceiling
    };
    let mut ceilings: Vec<Epoch> = visits.iter().rev().map(ceiling_of).collect();
    ceilings.reverse();
    ceilings
}

/// How often, just before the last of `visits`, the same sync was begun and cut short.
fn earlier_tries(stints: &[Stint<'_>], visits: &[Visit]) -> usize {
    let Some((last, earlier)) = visits.split_last() else { return 0 };
    let aim = |visit: &Visit| (visit.leader, visit.likely, stints[visit.stint].zxid.map(|zxid| zxid.value));
    let unfinished = earlier.iter().rev().take_while(|visit| !visit.is_finished);
    unfinished.filter(|visit| stints[visit.stint].catchup().is_some() && aim(visit) == aim(last)).count()
}

/// The `free` offers that fit a visit best, all of one term.
fn fitting_offers(
    stint: &Stint<'_>,
    visit: &Visit,
    ceiling: Epoch,
    offers: &[Offer<'_>],
    free: Range<usize>,
) -> Vec<usize> {
    let lowest = visit.entered.unwrap_or(visit.lowest);
    let start = free.start.max(offers.partition_point(|offer| offer.epoch < lowest));
    let catchup = stint.catchup().map(|catchup| catchup.value);
    // A server that is already in an epoch was synced before, and hardly again before the quorum.
    let is_rejoin = |offer: &Offer<'_>| stint.epoch.is_some_and(|own| own.value == offer.epoch);
    let is_too_early = |offer: &Offer<'_>| is_rejoin(offer) && offer.is_before_quorum;
    let is_ruled_out =
        |offer: &Offer<'_>| is_rejoin(offer) && offer.is_first || is_too_early(offer) && !visit.is_finished;
    let misfit = |offer: &Offer<'_>| {
        let is_other_diff =
            matches!(catchup, Some(Catchup::Diff(zxid)) if zxid != offer.committed && zxid != offer.last);
        (
            visit.leader.is_some_and(|leader| leader != offer.line.server),
            offer.epoch < visit.likely,
            is_too_early(offer),
            is_other_diff,
        )
    };
    let possible = (start..free.end).take(WINDOW).take_while(|&place| offers[place].epoch <= ceiling);
    let possible = possible.filter(|&place| stint.zxid.is_none_or(|zxid| zxid.value == offers[place].last));
    let possible = possible.filter(|&place| !is_ruled_out(&offers[place]));
    let rank = |&place: &usize| (misfit(&offers[place]), offers[place].epoch);
    let best = possible.clone().map(|place| rank(&place)).min();
    possible.filter(|place| Some(rank(place)) == best).collect()
}
