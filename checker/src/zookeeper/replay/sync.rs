//! From a follower's DIFF, TRUNC or SNAP to the leader's quorum.

use tlatrace_specs::zab::Allowance;
use tlatrace_traces::zookeeper::{Catchup, Event, Sid, Zxid};

use super::{Link, Replay};
use crate::zookeeper::broadcast;
use crate::zookeeper::evidence::{Blame, Checked, Fact, Failure, Line, highest};
use crate::zookeeper::timeline::{Session, Term};

const ACTION: &str = "LeaderSyncFollower";
const EVERYTHING: Zxid = Zxid(u64::MAX);

impl<'a> Replay<'_, 'a> {
    /// The leader synchronises a follower, which handles as much of that as it lived to.
    pub(super) fn sync(&mut self, term: &Term<'a>, place: usize) -> Checked {
        let session = &term.sessions[place];
        let (id, leader, line) = (session.follower, term.leader, self.line_of(term, session));
        let received = self.timeline.follower_stint(session).and_then(|stint| stint.catchup());
        let commit_point = self.commit_before_sync(term, session, received)?;
        self.links.remove(&id);
        if !self.waiting.remove(&id) {
            self.join(term, session)?;
        }
        self.propose_through(term, line.shows(self.cluster.last(id)))?;
        let sent = session.offer.and_then(|offer| offer.sent).map(|(sent, line)| line.shows(sent));
        let is_snapshot = received.is_some_and(|way| matches!(way.value, Catchup::Snap(_)));
        for way in received.into_iter().chain(sent.filter(|_| !is_snapshot)) {
            self.check_way(term, session, way, commit_point)?;
        }
        let way = received.map(|way| match way.value {
            Catchup::Trunc(zxid) => Catchup::Trunc(self.lineage.resolve(zxid)),
            way => way,
        });
        if let Some(stint) = self.timeline.follower_stint(session) {
            let kept = if let Some(Catchup::Trunc(kept)) = way { kept } else { self.cluster.last(id) };
            broadcast::check_first_proposal(stint, kept, self.lineage)?;
        }
        self.cluster.synchronise(leader, id, way).blame(line)?;
        if !session.is_finished {
            let lineage = self.lineage;
            self.past(id).wander(received, false, lineage);
            return Ok(());
        }
        self.cluster.deliver_through(leader, id, EVERYTHING).blame(line)?;
        self.links.insert(id, Link { end: self.end_of(term, place), is_connected: true });
        self.bind(term, session, received);
        self.acknowledge_newleader(term, session, line)
    }

    /// Commits what the lines of a sync show to be committed, and returns the last of that.
    fn commit_before_sync(
        &mut self,
        term: &Term<'a>,
        session: &Session<'a>,
        received: Option<Fact<'a, Catchup>>,
    ) -> Checked<Fact<'a, Zxid>> {
        let base = self.lineage.base_fact(term.epoch).unwrap_or(term.line.shows(Zxid(0)));
        let mut shown = vec![base];
        if let Some(offer) = session.offer {
            shown.push(offer.line.shows(self.lineage.resolve(offer.committed)));
            if let Some(applied) = offer.applied {
                self.check_applied(term, offer.line.shows(applied), base)?;
            }
        }
        // A snapshot is taken some time after the leader's line, and may be ahead of it.
        let named = received.filter(|way| session.offer.is_none() || !matches!(way.value, Catchup::Snap(_)));
        let named = named.and_then(|way| Some(self.resolve(way.line.shows(way.value.zxid()?))));
        let applied = session.offer.map(|offer| self.resolve(offer.line.shows(offer.commit_point())));
        for zxid in shown[1..]
            .iter()
            .copied()
            .chain(applied)
            .chain(named.filter(|named| named.value.epoch() >= term.epoch))
        {
            self.commit_through(term, zxid)?;
        }
        Ok(highest(shown).unwrap_or(base))
    }

    fn check_applied(&mut self, term: &Term<'a>, applied: Fact<'a, Zxid>, base: Fact<'a, Zxid>) -> Checked {
        let resolved = self.resolve(applied).value;
        if resolved < base.value {
            let message = format!(
                "server {} is at zxid {resolved}, below the {} with which it began to lead",
                term.leader, base.value
            );
            return Err(Failure::at(applied.line, message).citing([base.line]).during(ACTION));
        }
        if resolved != applied.value {
            self.cluster.allow(Allowance::EpochZxid).blame(applied.line)?;
        }
        Ok(())
    }

    /// Whichever way it takes, a sync leaves the follower a prefix of the leader's history, and
    /// takes nothing committed from it.
    fn check_way(
        &self,
        term: &Term<'a>,
        session: &Session<'a>,
        way: Fact<'a, Catchup>,
        committed: Fact<'a, Zxid>,
    ) -> Checked {
        let (id, leader) = (session.follower, term.leader);
        let (last, named) = (self.cluster.last(id), way.value.zxid().map(|zxid| self.lineage.resolve(zxid)));
        let due = self.cluster.last_up_to(leader, last.min(committed.value));
        let lacks = |id: Sid, zxid: Zxid| !self.cluster.holds(id, zxid);
        let is_old = |zxid: Zxid| zxid.epoch() < term.epoch;
        let message = match (way.value, named) {
            (Catchup::Diff(_), _) if lacks(leader, last) => {
                format!(
                    "server {id} gets a DIFF and so keeps {last}, which its leader, server {leader}, does not have"
                )
            }
            (_, Some(zxid)) if is_old(zxid) && lacks(leader, zxid) => {
                format!("server {id} is synced to {zxid}, which its leader, server {leader}, does not have")
            }
            (Catchup::Trunc(_), Some(kept)) if kept < due => {
                format!(
                    "server {id} is truncated to {kept}, and so drops the committed transactions {}",
                    self.lineage.between(kept, due)
                )
            }
            // The past of an unobserved server is only partly known.
            (Catchup::Trunc(_), Some(kept)) if kept > last || session.stint.is_some() && lacks(id, kept) => {
                format!("server {id} is truncated to {kept}, which it does not have")
            }
            (Catchup::Snap(_), Some(kept)) if kept < committed.value => {
                format!(
                    "server {id} gets a snapshot at {kept}, which lacks the committed transactions {}",
                    self.lineage.between(kept, committed.value)
                )
            }
            _ => return Ok(()),
        };
        let vote = self.timeline.follower_stint(session).map(|stint| stint.line());
        let lines = [vote, session.offer.map(|offer| offer.line), Some(committed.line)];
        Err(Failure::at(way.line, message).citing(lines.into_iter().flatten()).during(ACTION))
    }

    /// What a follower was left with: by its own next vote, or else by its return to the same leader.
    fn end_of(&self, term: &Term<'a>, place: usize) -> Option<Fact<'a, Zxid>> {
        let session = &term.sessions[place];
        let on_return = || {
            let next = term.sessions[place + 1..].iter().find(|next| next.follower == session.follower)?;
            next.offer
                .map(|offer| offer.line.shows(offer.last))
                .or_else(|| self.timeline.follower_stint(next)?.zxid)
        };
        self.timeline.end_of(session.follower, session.stint).or_else(on_return).map(|end| self.resolve(end))
    }

    /// Notes what the follower must have from now on.
    fn bind(&mut self, term: &Term<'a>, session: &Session<'a>, received: Option<Fact<'a, Catchup>>) {
        let stint = self.timeline.follower_stint(session);
        let base = self.lineage.base_fact(term.epoch);
        let replaced = received.filter(|way| !matches!(way.value, Catchup::Diff(_)));
        let snapshot = replaced.and_then(|way| Some(way.line.shows(way.value.zxid()?)));
        let stored = stint.and_then(|stint| stint.stored());
        let floor: Vec<_> =
            [base, snapshot, stored].into_iter().flatten().map(|zxid| self.resolve(zxid)).collect();
        let own = [received.map(|way| way.line), stint.and_then(|stint| stint.find(&Event::NewLeader))];
        let leaders =
            [session.offer.map(|offer| offer.line), term.lists(session.follower).then_some(term.line)];
        let past = self.past(session.follower);
        past.enter(floor, replaced.is_none(), own.into_iter().chain(leaders).flatten().collect());
    }

    /// Delivers a follower's ACKLD if it counted towards the quorum, and once there is one, everyone's.
    fn acknowledge_newleader(&mut self, term: &Term<'a>, session: &Session<'a>, line: Line<'a>) -> Checked {
        let leader = term.leader;
        let counts = session.is_founding && (term.quorum.is_none() || term.lists(session.follower));
        if self.is_established(term) && counts && !self.cluster.is_serving(leader) {
            self.cluster.deliver_next(session.follower, leader).blame(line)?;
        }
        for (&id, _) in self.links.iter().filter(|(_, link)| link.is_connected) {
            if self.cluster.is_serving(leader) && !self.cluster.is_serving(id) {
                // Zxid 0 holds back the acknowledgements that are queued behind it.
                self.cluster.deliver_through(id, leader, Zxid(0)).blame(line)?;
                self.cluster.deliver_next(leader, id).blame(line)?;
            }
        }
        Ok(())
    }

    /// A leader that is seen to serve has the acknowledgements that it names, and they are a quorum.
    pub(super) fn establish(&mut self, term: &Term<'a>) -> Checked {
        let finished = term.sessions.iter().filter(|session| session.is_founding && session.is_finished);
        let synced: Vec<Sid> = finished.map(|session| session.follower).chain([term.leader]).collect();
        if let Some(absent) = term.quorum.into_iter().flatten().find(|id| !synced.contains(id)) {
            let message = format!(
                "server {} counts server {absent} in the quorum of epoch {}, but the logs show no finished sync of it",
                term.leader, term.epoch
            );
            let earlier = self
                .timeline
                .stints(*absent)
                .iter()
                .take_while(|stint| stint.epoch.is_none_or(|epoch| epoch.value < term.epoch));
            let vote = earlier.filter_map(|stint| stint.zxid).last().map(|vote| vote.line);
            return Err(self.with_orphan(
                term,
                Failure::at(term.line, message).citing(vote).during("LeaderProcessACKLD"),
            ));
        }
        if self.is_established(term) && !self.cluster.is_serving(term.leader) {
            return Err(self.no_quorum(term, synced, "LeaderProcessACKLD"));
        }
        let base = term.line.shows(self.lineage.base(term.epoch));
        term.quorum.into_iter().flatten().for_each(|&id| self.past(id).vouch(base));
        Ok(())
    }
}
