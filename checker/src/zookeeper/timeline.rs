//! The ensemble's life as terms, one an epoch, each with the sessions of its followers.
//!
//! A server is *unobserved* before its log's first vote, after its log's end, and throughout if it
//! has no log. There it is taken to have done what the other logs need, and no more. A term whose
//! leader is unobserved is pieced together from its followers' logs.

mod sessions;

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Epoch, Event, Sid, Step, Zxid};

use super::evidence::{Fact, Failure, Line};
use super::members::Members;
use super::pairing::{self, Offer, Visit};
use super::stint::{Logs, Role, Stint, aftermath};

pub(super) struct Timeline<'a> {
    pub logs: &'a Logs<'a>,
    pub members: &'a Members<'a>,
    /// Oldest first.
    pub terms: Vec<Term<'a>>,
    /// The epochs that are known to have had a quorum.
    pub established: BTreeSet<Epoch>,
    /// The epoch of each server's first vote, unless it has none.
    first_epochs: BTreeMap<Sid, Epoch>,
    /// The stints, by server and place, that the other logs rule out.
    pub orphans: BTreeMap<(Sid, usize), Box<Failure>>,
    /// The first epoch to be led twice.
    pub rivalry: Option<Box<Failure>>,
    /// The established epochs of which the logs show too little to replay them.
    pub skipped: Vec<Fact<'a, Epoch>>,
}

pub(super) struct Term<'a> {
    pub epoch: Epoch,
    pub leader: Sid,
    /// The leader's stint, if its log has it.
    pub stint: Option<usize>,
    /// Whether that stint has the election.
    pub has_beginning: bool,
    /// The line that best shows the term.
    pub line: Line<'a>,
    /// Who the leader says acknowledged NEWLEADER.
    pub quorum: Option<&'a [Sid]>,
    /// In the order of their syncs.
    pub sessions: Vec<Session<'a>>,
}

/// One connection of a follower to a leader. With neither side logged, it stands in for an
/// unobserved server that may have followed.
#[derive(Clone, Copy)]
pub(super) struct Session<'a> {
    pub follower: Sid,
    pub stint: Option<usize>,
    pub offer: Option<Offer<'a>>,
    pub is_finished: bool,
    /// Whether it may have been among those that made the leader's quorum.
    pub is_founding: bool,
}

impl<'a> Session<'a> {
    fn stand_in(follower: Sid, is_founding: bool) -> Session<'a> {
        Session { follower, stint: None, offer: None, is_finished: true, is_founding }
    }
}

impl Term<'_> {
    /// The first founding session of each follower, with its place.
    pub fn founders(&self) -> impl Iterator<Item = (usize, &Session<'_>)> {
        let mut seen = BTreeSet::new();
        self.sessions
            .iter()
            .enumerate()
            .filter(move |(_, session)| seen.insert(session.follower) && session.is_founding)
    }

    pub fn lists(&self, id: Sid) -> bool {
        self.quorum.is_some_and(|quorum| quorum.contains(&id))
    }
}

impl<'a> Timeline<'a> {
    pub fn new(logs: &'a Logs<'a>, members: &'a Members<'a>) -> Timeline<'a> {
        let first_epoch = |stints: &[Stint<'_>]| {
            let first = stints.iter().find(|stint| stint.zxid.is_some())?;
            let voted_in = first.epoch.map(|epoch| epoch.value).or(first.zxid.map(|zxid| zxid.value.epoch()));
            let opening =
                stints.first().filter(|opening| opening.zxid.is_none() && opening.role != Some(Role::Leader));
            voted_in.max(opening.and_then(Stint::served_in).map(|epoch| epoch.value))
        };
        let mut timeline = Timeline {
            logs,
            members,
            terms: Vec::new(),
            established: BTreeSet::new(),
            first_epochs: logs.iter().filter_map(|(&id, stints)| Some((id, first_epoch(stints)?))).collect(),
            orphans: BTreeMap::new(),
            rivalry: None,
            skipped: Vec::new(),
        };
        let visits = pairing::visits(logs);
        timeline.find_logged_terms();
        timeline.find_established(&visits);
        sessions::fill(timeline, &visits)
    }

    pub fn stints(&self, id: Sid) -> &'a [Stint<'a>] {
        self.logs.get(&id).map_or(&[], Vec::as_slice)
    }

    pub fn leader_stint(&self, term: &Term<'_>) -> Option<&'a Stint<'a>> {
        term.stint.map(|place| &self.stints(term.leader)[place])
    }

    pub fn follower_stint(&self, session: &Session<'_>) -> Option<&'a Stint<'a>> {
        session.stint.map(|place| &self.stints(session.follower)[place])
    }

    /// The last zxid that a server was left with after a stint, if its log shows that.
    pub fn end_of(&self, id: Sid, stint: Option<usize>) -> Option<Fact<'a, Zxid>> {
        aftermath(self.stints(id), stint?)?.zxid
    }

    /// Whether a server's log begins after `epoch` did, if it has one.
    pub fn precedes_log(&self, id: Sid, epoch: Epoch) -> bool {
        self.first_epochs.get(&id).is_none_or(|&first| epoch <= first)
    }

    pub fn has_voted(&self, id: Sid) -> bool {
        self.first_epochs.contains_key(&id)
    }

    fn find_logged_terms(&mut self) {
        let mut terms = Vec::new();
        for (&leader, stints) in self.logs {
            for (place, stint) in stints.iter().enumerate() {
                let Some(epoch) = epoch_led(stints, place) else { continue };
                let established = stint.established();
                let line =
                    established.map(|fact| fact.line).or(stint.role_lines().next()).unwrap_or(stint.line());
                let has_beginning = place > 0 || stint.zxid.is_some();
                let quorum = established.and_then(|fact| fact.value.members);
                terms.push(Term {
                    epoch,
                    leader,
                    stint: Some(place),
                    has_beginning,
                    line,
                    quorum,
                    sessions: Vec::new(),
                });
            }
        }
        terms.sort_by_key(|term| (term.epoch, term.line.entry.time));
        terms.dedup_by(|second, first| {
            let is_rival = first.epoch == second.epoch;
            if is_rival && self.rivalry.is_none() {
                self.rivalry = Some(rivalry(first, second));
            }
            is_rival
        });
        self.terms = terms;
    }

    /// Only a leader with a quorum issues zxids and sends UPTODATE.
    fn find_established(&mut self, visits: &BTreeMap<Sid, Vec<Visit>>) {
        let mut established: BTreeSet<Epoch> =
            self.logs.values().flatten().flat_map(Stint::zxids).map(Zxid::epoch).collect();
        for (&id, visits) in visits {
            let served = visits.iter().filter(|visit| self.stints(id)[visit.stint].got_uptodate());
            established.extend(served.filter_map(|visit| visit.entered));
        }
        let has_quorum =
            |stint: &Stint<'_>| stint.established().is_some() || stint.find(&Event::Serving).is_some();
        established.extend(
            self.terms
                .iter()
                .filter(|term| self.leader_stint(term).is_some_and(has_quorum))
                .map(|term| term.epoch),
        );
        self.established = established;
    }
}

/// The epoch in which the stint at `place` led, if it got so far and the log shows which.
fn epoch_led(stints: &[Stint<'_>], place: usize) -> Option<Epoch> {
    let stint = Some(&stints[place]).filter(|stint| stint.role == Some(Role::Leader))?;
    let after = aftermath(stints, place).and_then(|next| Some(next.epoch?.value));
    match (stint.established(), stint.epoch) {
        (Some(established), _) => Some(established.value.epoch),
        (None, Some(before)) => after.filter(|&after| after > before.value),
        // The log begins in the middle of this term.
        (None, None) => {
            let applied = stint.role_lines().filter_map(|line| match *line.event() {
                Event::Comparing { applied, .. } => applied,
                Event::Broadcast(Step::Propose, span) => Some(span.last),
                _ => None,
            });
            let is_elected_here = stint.find(&Event::Leading).is_some();
            if is_elected_here { None } else { after.or(applied.map(Zxid::epoch).max()) }
        }
    }
    .filter(|&epoch| epoch > 0 || stint.established().is_some())
}

fn rivalry(first: &Term<'_>, second: &Term<'_>) -> Box<Failure> {
    let (epoch, one, other) = (first.epoch, first.leader, second.leader);
    let message = match one == other {
        true => format!("server {one} is elected leader of epoch {epoch} twice"),
        false => format!("epoch {epoch} has two leaders: server {one} and server {other}"),
    };
    let mut failure = Failure::at(second.line, message).citing([first.line]).during("LeaderProcessACKEPOCH");
    failure.finding.invariant = (one != other).then(|| Name::new("Leadership2"));
    failure.epoch = Some(epoch);
    failure
}
