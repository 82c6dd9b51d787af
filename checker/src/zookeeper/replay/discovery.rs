//! From a leader's election to its agreed epoch.

use std::cmp::Reverse;

use tlatrace_specs::zab::Allowance;
use tlatrace_traces::zookeeper::{Epoch, Sid, Zxid};

use super::Replay;
use crate::Verdict;
use crate::zookeeper::evidence::{Blame, Checked, Fact, Failure, Line, servers};
use crate::zookeeper::timeline::{Session, Term};
use crate::zookeeper::{broadcast, election};

impl<'a> Replay<'_, 'a> {
    /// Elects the leader, and takes it and its founders through FOLLOWERINFO, LEADERINFO and ACKEPOCH.
    pub(super) fn open(&mut self, term: &Term<'a>) -> Checked {
        let (leader, line) = (term.leader, term.line);
        self.check_quorum_line(term)?;
        self.elect(term)?;
        let mut founders = Vec::new();
        for (place, _) in term.founders() {
            self.bring_in(term, &term.sessions[place])?;
            founders.push(term.sessions[place].follower);
        }
        // The first quorum to report fixes the epoch, and any of them may have been first.
        founders.sort_by_key(|&id| Reverse(self.cluster.accepted_epoch(id)));
        self.cluster.lead(leader, term.epoch, &founders).blame(line)?;
        for &id in &founders {
            self.cluster
                .follow(id, leader)
                .and_then(|()| self.cluster.deliver_next(id, leader))
                .blame(line)?;
        }
        self.check_epoch_is_new(term, &founders)?;
        // Likewise a follower that is ahead does no harm if it answers after a quorum has.
        let (ahead, behind): (Vec<Sid>, Vec<Sid>) =
            founders.iter().partition(|&&id| self.claim(id) > self.claim(leader));
        behind.iter().try_for_each(|&id| self.promise(id, leader, line))?;
        if !self.cluster.has_discovered(leader) {
            return Err(self.stale_winner(term, &ahead));
        }
        ahead.iter().try_for_each(|&id| self.promise(id, leader, line))?;
        self.waiting = founders.into_iter().collect();
        self.links.clear();
        Ok(())
    }

    /// Connects a follower to a leader whose epoch is agreed.
    pub(super) fn join(&mut self, term: &Term<'a>, session: &Session<'a>) -> Checked {
        let (id, line) = (session.follower, self.line_of(term, session));
        self.bring_in(term, session)?;
        let accepted = self.cluster.accepted_epoch(id);
        if accepted > term.epoch {
            let message =
                format!("server {id} is synced into epoch {} after it accepted epoch {accepted}", term.epoch);
            return Err(Failure::at(line, message).during("FollowerProcessLEADERINFO"));
        }
        self.cluster
            .follow(id, term.leader)
            .and_then(|()| self.cluster.deliver_next(id, term.leader))
            .blame(line)?;
        self.promise(id, term.leader, line)
    }

    fn promise(&mut self, id: Sid, leader: Sid, line: Line<'_>) -> Checked {
        self.cluster.deliver_next(leader, id).and_then(|()| self.cluster.deliver_next(id, leader)).blame(line)
    }

    fn claim(&self, id: Sid) -> (Epoch, Zxid) {
        (self.cluster.current_epoch(id), self.cluster.last(id))
    }

    /// Checks the election of a logged leader. An unlogged one is given the least that lets it win.
    fn elect(&mut self, term: &Term<'a>) -> Checked {
        let (stints, stint) = (self.timeline.stints(term.leader), self.timeline.leader_stint(term));
        let is_complete = term.stint.is_some_and(|place| place + 1 < stints.len());
        self.last_proposed = stint.filter(|_| is_complete).and_then(broadcast::last_proposed);
        let Some((stint, place)) = stint.zip(term.stint).filter(|_| term.has_beginning) else {
            let base = term.line.shows(self.lineage.base(term.epoch));
            return self.assume(term.leader, term.epoch.saturating_sub(1), base);
        };
        election::check_winner(
            stint,
            place.checked_sub(1).map(|before| &stints[before]),
            self.timeline.members,
        )?;
        if election::was_tied(stint) {
            self.cluster.allow(Allowance::HighestIdWins).blame(stint.line())?;
        }
        Ok(())
    }

    /// Gives an unobserved follower the history that its leader saw, or else the leader's own.
    fn bring_in(&mut self, term: &Term<'a>, session: &Session<'a>) -> Checked {
        if session.stint.is_some() {
            return Ok(());
        }
        let seen = session.offer.map(|offer| self.resolve(offer.line.shows(offer.last)));
        let last = seen.unwrap_or(term.line.shows(self.lineage.base(term.epoch)));
        self.assume(session.follower, last.value.epoch(), last)
    }

    fn assume(&mut self, id: Sid, epoch: Epoch, last: Fact<'a, Zxid>) -> Checked {
        let lineage = self.lineage;
        self.past(id).appear(id, last, lineage)?;
        self.cluster.assume(id, epoch, last.value, |epoch| lineage.base(epoch)).blame(last.line)
    }

    fn check_quorum_line(&self, term: &Term<'a>) -> Checked {
        match term.quorum.filter(|quorum| !self.timeline.members.is_quorum(quorum.iter().copied())) {
            Some(quorum) => Err(self.no_quorum(term, quorum.iter().copied(), "LeaderProcessACKLD")),
            None => Ok(()),
        }
    }

    pub(super) fn no_quorum(
        &self,
        term: &Term<'a>,
        with: impl IntoIterator<Item = Sid>,
        action: &str,
    ) -> Box<Failure> {
        let members = self.timeline.members;
        let message = format!(
            "server {} leads epoch {} with only {}, which is no quorum of the {} voters",
            term.leader,
            term.epoch,
            servers(with),
            members.voters.len()
        );
        self.with_orphan(term, Failure::at(term.line, message).during(action))
    }

    /// A leader may lack a follower because their logs disagree on the sync.
    pub(super) fn with_orphan(&self, term: &Term<'a>, failure: Box<Failure>) -> Box<Failure> {
        match self.timeline.orphans.values().find(|orphan| orphan.epoch == Some(term.epoch)) {
            Some(orphan) => failure.along_with(orphan),
            None => failure,
        }
    }

    fn check_epoch_is_new(&self, term: &Term<'a>, founders: &[Sid]) -> Checked {
        let everyone = || founders.iter().copied().chain([term.leader]);
        if !self.timeline.members.is_quorum(everyone()) {
            return Err(self.no_quorum(term, everyone(), "LeaderProcessFOLLOWERINFO"));
        }
        let next = self.cluster.accepted_epoch(term.leader);
        if next == term.epoch {
            return Ok(());
        }
        let message = format!(
            "server {} leads epoch {}, but its quorum had already accepted epoch {}",
            term.leader,
            term.epoch,
            next.saturating_sub(1)
        );
        Err(Failure::at(term.line, message)
            .citing(self.votes(term, founders))
            .during("LeaderProcessFOLLOWERINFO"))
    }

    fn stale_winner(&self, term: &Term<'a>, ahead: &[Sid]) -> Box<Failure> {
        let (epoch, last) = self.claim(term.leader);
        let mut message =
            format!("server {} leads epoch {} from epoch {epoch} and zxid {last}", term.leader, term.epoch);
        match ahead.iter().max_by_key(|&&id| self.claim(id)) {
            Some(&id) => {
                let (epoch, last) = self.claim(id);
                message += &format!(
                    ", but server {id} of its quorum was ahead of it, at epoch {epoch} and zxid {last}"
                );
            }
            None => message += ", but no quorum was free to accept that epoch",
        }
        let mut verdict = Verdict::Diverges;
        if !term.has_beginning && !self.lineage.shows_a_loss() {
            message +=
                "; another server may have accepted it first, which only the leader's earlier log would show";
            verdict = Verdict::Inconclusive;
        }
        let failure = Failure::at(term.line, message).citing(self.votes(term, ahead));
        failure.during("LeaderProcessACKEPOCH").with_verdict(verdict)
    }

    /// The lines that show the claims of the leader and of these founders.
    fn votes(&self, term: &Term<'a>, ids: &[Sid]) -> Vec<Line<'a>> {
        let founders =
            term.founders().map(|(place, _)| &term.sessions[place]).filter(|own| ids.contains(&own.follower));
        let shown = founders.flat_map(|own| {
            [self.timeline.follower_stint(own).map(|stint| stint.line()), own.offer.map(|offer| offer.line)]
        });
        shown.chain([self.timeline.leader_stint(term).map(|stint| stint.line())]).flatten().collect()
    }
}
