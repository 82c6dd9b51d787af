//! From a leader's quorum to the end of its term.

use tlatrace_traces::zookeeper::{Sid, Zxid};

use super::Replay;
use crate::Verdict;
use crate::zookeeper::broadcast;
use crate::zookeeper::evidence::{Blame, Checked, Fact, Failure, highest, servers};
use crate::zookeeper::timeline::{Session, Term};

const ACTION: &str = "LeaderProcessACK";

impl<'a> Replay<'_, 'a> {
    /// The leader proposes up to `zxid`, if that is of its epoch and it serves.
    pub(super) fn propose_through(&mut self, term: &Term<'a>, zxid: Fact<'a, Zxid>) -> Checked {
        if zxid.value.epoch() != term.epoch || !self.cluster.is_serving(term.leader) {
            return Ok(());
        }
        if let Some(last) = self.last_proposed.filter(|last| last.value < zxid.value) {
            let message = format!(
                "server {} has {}, but the last that its leader proposed is {}",
                zxid.line.server, zxid.value, last.value
            );
            return Err(Failure::at(zxid.line, message).citing([last.line]).during("LeaderProcessRequest"));
        }
        self.cluster.propose_through(term.leader, zxid.value).blame(zxid.line)
    }

    /// The leader commits up to `zxid`, with the acknowledgements of those that were left with it.
    pub(super) fn commit_through(&mut self, term: &Term<'a>, zxid: Fact<'a, Zxid>) -> Checked {
        let (leader, Fact { value, line }) = (term.leader, zxid);
        self.propose_through(term, zxid)?;
        if !self.cluster.holds(leader, value) {
            let message = format!(
                "{value} is shown as committed in epoch {}, whose leader, server {leader}, cannot have had it",
                term.epoch
            );
            return Err(Failure::at(line, message).citing([term.line]).during(ACTION));
        }
        if value.epoch() < term.epoch {
            return Ok(());
        }
        for (&id, link) in &self.links {
            let reach = link.end.map_or(value, |end| end.value.min(value));
            if link.is_connected {
                self.cluster.deliver_through(leader, id, reach).blame(line)?;
            }
            self.cluster.deliver_through(id, leader, reach).blame(line)?;
        }
        if self.cluster.committed(leader) < value {
            return Err(self.short_of_quorum(term, zxid, Some(leader)));
        }
        Ok(())
    }

    /// The leader commits the last that any line of the term shows to be committed.
    pub(super) fn drain(&mut self, term: &Term<'a>) -> Checked {
        let leader = self.timeline.leader_stint(term);
        if let Some(leader) = leader {
            broadcast::check_leader(leader, term.epoch, self.timeline.members.quorum())?;
        }
        let finished = term.sessions.iter().filter(|session| session.is_finished);
        let stints = finished.filter_map(|session| self.timeline.follower_stint(session)).chain(leader);
        let Some(committed) =
            highest(stints.filter_map(|stint| stint.committed()).map(|zxid| self.resolve(zxid)))
        else {
            return Ok(());
        };
        self.commit_through(term, committed)?;
        // The spec's leader logs what it proposes at once. A real one may commit on its followers' word alone.
        let end = self.timeline.end_of(term.leader, term.stint).map(|end| self.resolve(end));
        let is_behind =
            |end: &Fact<'_, Zxid>| committed.value.epoch() == term.epoch && end.value < committed.value;
        match end.filter(|end| is_behind(end) && !self.cluster.is_backed_by_followers(term.leader)) {
            Some(end) => Err(self.short_of_quorum(term, committed, None).citing([end.line])),
            None => Ok(()),
        }
    }

    /// A follower logs all that it was left with, and gives up its leader.
    pub(super) fn leave(&mut self, term: &Term<'a>, session: &Session<'a>) -> Checked {
        let (id, line) = (session.follower, self.line_of(term, session));
        let link = self.links.get_mut(&id).map(|link| {
            link.is_connected = false;
            *link
        });
        let end = link.and_then(|link| link.end);
        if let Some(end) = end {
            self.propose_through(term, end)?;
            self.cluster.deliver_through(term.leader, id, end.value).blame(end.line)?;
        }
        self.cluster.stop_following(id, end.is_some() || !session.is_finished).blame(line)
    }

    /// The leader proposes all that it was left with, and gives up.
    pub(super) fn close(&mut self, term: &Term<'a>) -> Checked {
        let end = self.timeline.end_of(term.leader, term.stint).map(|end| self.resolve(end));
        if let Some(end) = end {
            self.propose_through(term, end)?;
        }
        self.cluster.stop_leading(term.leader, end.is_some()).blame(term.line)?;
        let stored =
            self.timeline.leader_stint(term).and_then(|stint| stint.stored()).map(|zxid| self.resolve(zxid));
        let is_established = self.is_established(term);
        let past = self.past(term.leader);
        past.enter(stored, true, vec![term.line]);
        if !is_established {
            past.lead_without_quorum();
        }
        Ok(())
    }

    fn short_of_quorum(
        &self,
        term: &Term<'a>,
        committed: Fact<'a, Zxid>,
        leader: Option<Sid>,
    ) -> Box<Failure> {
        let (short, holders): (Vec<_>, Vec<_>) =
            self.links.iter().partition(|(_, link)| link.end.is_some_and(|end| end.value < committed.value));
        let holders = servers(holders.into_iter().map(|(&id, _)| id).chain(leader));
        let message = format!(
            "{} is committed in epoch {}, but only {holders} kept it, which is no quorum",
            committed.value, term.epoch
        );
        let ends = short.into_iter().filter_map(|(_, link)| Some(link.end?.line));
        let mut failure = Failure::at(committed.line, message).citing(ends).during(ACTION);
        if !self.timeline.members.is_complete {
            failure.finding.message +=
                "; but the logs show no whole election, and so may not mention every voter";
            failure.verdict = Verdict::Inconclusive;
        }
        failure
    }
}
