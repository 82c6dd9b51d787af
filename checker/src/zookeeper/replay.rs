//! Driving the model through the milestones, with the unlogged steps inferred.
//!
//! Inference is lazy. A leader proposes only what some server is later seen to hold, and commits
//! only what a line shows committed, from the acknowledgements of followers that still held it at
//! their next vote. So the model does the least that explains the logs.

mod broadcast_phase;
mod discovery;
mod sync;

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_specs::zab::{Allowance, Cluster};
use tlatrace_traces::zookeeper::{Epoch, Event, Sid, Zxid};

use super::evidence::{Blame, Checked, Fact, Failure, Line};
use super::lineage::Lineage;
use super::order::{self, Milestone};
use super::recovery::Past;
use super::stint::{Role, Stint};
use super::timeline::{Session, Term, Timeline};
use super::{broadcast, election};

struct Replay<'r, 'a> {
    cluster: &'r mut Cluster,
    timeline: &'r Timeline<'a>,
    lineage: &'r Lineage<'a>,
    pasts: BTreeMap<Sid, Past<'a>>,
    /// The stints that some term replays.
    replayed: BTreeSet<(Sid, usize)>,
    /// The latest synced session of each follower in the current term.
    links: BTreeMap<Sid, Link<'a>>,
    /// The founders that are through discovery and wait for their sync.
    waiting: BTreeSet<Sid>,
    /// The last zxid that the current leader proposed, if its log shows every proposal.
    last_proposed: Option<Fact<'a, Zxid>>,
}

/// A follower that got through NEWLEADER.
#[derive(Clone, Copy)]
struct Link<'a> {
    /// The last zxid that it was left with, if the logs show that.
    end: Option<Fact<'a, Zxid>>,
    is_connected: bool,
}

/// Replays all that the logs show, and counts in `explained` the lines that it gets through.
pub(super) fn run<'a>(
    cluster: &mut Cluster,
    timeline: &Timeline<'a>,
    lineage: &Lineage<'a>,
    explained: &mut usize,
) -> Checked {
    let stints_of = |term: &Term<'_>| {
        let followers = term.sessions.iter().map(|session| (session.follower, session.stint));
        followers
            .chain([(term.leader, term.stint)])
            .filter_map(|(id, stint)| Some((id, stint?)))
            .collect::<Vec<_>>()
    };
    let replayed = timeline.terms.iter().flat_map(stints_of).collect();
    let (pasts, links, waiting) = Default::default();
    let mut replay =
        Replay { cluster, timeline, lineage, pasts, replayed, links, waiting, last_proposed: None };
    match (replay.run(explained), &timeline.rivalry) {
        (Err(failure), Some(rivalry)) if failure.epoch < rivalry.epoch => Err(failure.along_with(rivalry)),
        (_, Some(rivalry)) => Err(rivalry.clone()),
        (result, None) => result,
    }
}

impl<'a> Replay<'_, 'a> {
    fn run(&mut self, explained: &mut usize) -> Checked {
        let schedule = order::schedule(self.timeline);
        let milestones = schedule.milestones.into_iter().map(|milestone| (milestone, true));
        for (milestone, is_possible) in
            milestones.chain(schedule.impossible.map(|milestone| (milestone, false)))
        {
            let (epoch, line) = self.locate(milestone);
            let result = match is_possible {
                true => self.reach(milestone),
                false => Err(Failure::at(line, "the servers' logs put their epochs in different orders")),
            };
            result.map_err(|mut failure| {
                failure.epoch = Some(epoch);
                failure
            })?;
            if let Milestone::Stand { server, stint } = milestone {
                *explained += self.timeline.stints(server)[stint].len();
            }
        }
        Ok(())
    }

    fn locate(&self, milestone: Milestone) -> (Epoch, Line<'a>) {
        use Milestone::*;
        match milestone {
            Stand { server, stint } => {
                (self.cluster.current_epoch(server), self.timeline.stints(server)[stint].line())
            }
            Open { term }
            | Sync { term, .. }
            | Establish { term }
            | Drain { term }
            | Leave { term, .. }
            | Close { term } => (self.timeline.terms[term].epoch, self.timeline.terms[term].line),
        }
    }

    fn reach(&mut self, milestone: Milestone) -> Checked {
        let terms = &self.timeline.terms;
        match milestone {
            Milestone::Stand { server, stint } => self.stand(&self.timeline.stints(server)[stint], stint),
            Milestone::Open { term } => self.open(&terms[term]),
            Milestone::Sync { term, session } => self.sync(&terms[term], session),
            Milestone::Establish { term } => self.establish(&terms[term]),
            Milestone::Drain { term } => self.drain(&terms[term]),
            Milestone::Leave { term, session } => self.leave(&terms[term], &terms[term].sessions[session]),
            Milestone::Close { term } => self.close(&terms[term]),
        }
    }

    fn stand(&mut self, stint: &Stint<'a>, place: usize) -> Checked {
        let id = stint.server;
        let past = self.pasts.entry(id).or_default();
        past.stand(self.cluster, stint, self.lineage)?;
        let is_elected = stint.zxid.is_some() || stint.find(&Event::Looking).is_some();
        if stint.role.is_some() && place > 0 && !is_elected && self.timeline.has_voted(id) {
            let before = self.timeline.stints(id)[place - 1].role_lines().next();
            let message = format!("server {id} starts a role or a sync with no election before it");
            return Err(Failure::at(stint.line(), message).citing(before));
        }
        if let Some(orphan) = self.timeline.orphans.get(&(id, place)) {
            return Err(orphan.clone());
        }
        if stint.role.is_some() && !self.replayed.contains(&(id, place)) {
            let sync = stint.catchup();
            past.wander(sync, sync.is_some() || stint.role == Some(Role::Leader), self.lineage);
        }
        election::check_voter(stint)?;
        broadcast::check_order(stint, self.lineage)?;
        let mut snapshots = stint.role_lines().filter(|line| matches!(line.event(), Event::Snapshotting(_)));
        snapshots.try_for_each(|line| self.cluster.allow(Allowance::SnapshotTiming).blame(line))
    }

    fn past(&mut self, id: Sid) -> &mut Past<'a> {
        self.pasts.entry(id).or_default()
    }

    fn is_established(&self, term: &Term<'_>) -> bool {
        self.timeline.established.contains(&term.epoch)
    }

    /// The line that best shows a session: the follower's, else the leader's.
    fn line_of(&self, term: &Term<'a>, session: &Session<'a>) -> Line<'a> {
        let own = self.timeline.follower_stint(session).and_then(|stint| stint.catchup());
        own.map(|sync| sync.line).or(session.offer.map(|offer| offer.line)).unwrap_or(term.line)
    }

    fn resolve(&self, zxid: Fact<'a, Zxid>) -> Fact<'a, Zxid> {
        zxid.line.shows(self.lineage.resolve(zxid.value))
    }
}
