//! One epoch in the model: discovery, the syncs, the commits, and the end.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use tlatrace_specs::zab::{Allowance, Cluster, Stop};
use tlatrace_traces::zookeeper::{Catchup, Epoch, Event, Sid, Zxid};

use super::ends::Ends;
use crate::zookeeper::facts::{Line, Stint, notifications};
use crate::zookeeper::history::{Commit, History, Lineage, Reign, Sync};

const EVERYTHING: Zxid = Zxid(u64::MAX);

type Stepped = Result<(), Stop>;

/// The error has the line that called for the step.
pub fn replay<'a>(
    cluster: &mut Cluster,
    history: &History<'a>,
    reign: &Reign<'_, 'a>,
    ends: &mut Ends,
) -> Result<(), (Stop, Line<'a>)> {
    let (lineage, leader, epoch) = (&history.lineage, reign.leader, reign.epoch);
    let named = reign.term.and_then(|term| term.quorum).unwrap_or_default();
    let voters = if reign.voters.len() > 1 { reign.voters.clone() } else { history.members.voters.clone() };
    // A quorum by weights is known only by its size. The spec's leader always waits for one follower.
    let is_named = !named.is_empty() && 2 * named.len() <= voters.len();
    let needed = if is_named { named.len().max(2) } else { voters.len() / 2 + 1 };
    if is_named || history.members.is_weighted {
        cluster.allow(Allowance::NamedQuorum).map_err(|stop| (stop, reign.line))?;
    }
    let mut replay =
        Replay { cluster, lineage, ends, leader, epoch, voters, needed, linked: BTreeSet::new() };
    let syncs: Vec<&Sync<'a>> = reign.syncs.iter().filter(|sync| replay.ends.knows(sync.follower)).collect();
    let founding = replay.founding(&syncs, named);
    replay.open(reign, &founding).map_err(|stop| (stop, reign.line))?;
    for sync in syncs.into_iter().filter(|&sync| !founding.iter().any(|&own| std::ptr::eq(own, sync))) {
        replay.join(sync).map_err(|stop| (stop, sync.line))?;
    }
    replay.close().map_err(|stop| (stop, reign.line))
}

struct Replay<'r, 'a> {
    cluster: &'r mut Cluster,
    lineage: &'r Lineage<'a>,
    ends: &'r mut Ends,
    leader: Sid,
    epoch: Epoch,
    voters: BTreeSet<Sid>,
    needed: usize,
    /// The followers that are through NEWLEADER.
    linked: BTreeSet<Sid>,
}

impl<'a> Replay<'_, 'a> {
    /// The first sync of each follower that came before the leader served, those that it names first.
    fn founding<'s>(&self, syncs: &[&'s Sync<'a>], named: &[Sid]) -> Vec<&'s Sync<'a>> {
        let mut seen = BTreeSet::from([self.leader]);
        let is_new = |sync: &&Sync<'_>| {
            let own = sync.stint.and_then(|stint| stint.vote).map(|vote| vote.value.epoch);
            sync.commit_point().max(sync.from().unwrap_or_default()).epoch() < self.epoch
                && own < Some(self.epoch)
        };
        let first = syncs.iter().copied().filter(|sync| seen.insert(sync.follower));
        let mut founding: Vec<_> = first.filter(is_new).filter(|sync| sync.is_finished).collect();
        founding.sort_by_key(|sync| !named.contains(&sync.follower));
        founding
    }

    /// From the leader's election to its quorum.
    fn open(&mut self, reign: &Reign<'_, 'a>, founding: &[&Sync<'a>]) -> Stepped {
        let (leader, base) = (self.leader, self.lineage.least_base(self.epoch));
        self.cluster.set_quorums(&self.voters, self.needed)?;
        self.ends.pass(leader);
        let stint = reign
            .stint
            .filter(|stint| stint.zxid.map(|zxid| self.lineage.at_least(zxid.value)) == Some(base));
        self.arrive(leader, stint, base, self.epoch.saturating_sub(1))?;
        if stint.is_some_and(was_tied) {
            self.cluster.allow(Allowance::HighestIdWins)?;
        }
        founding.iter().try_for_each(|sync| self.bring(sync))?;
        let seen: Vec<Sid> = founding.iter().map(|sync| sync.follower).collect();
        // A follower that is ahead does no harm if it answers after a quorum has.
        let (ahead, mut behind): (Vec<Sid>, Vec<Sid>) = seen.iter().partition(|&&id| self.is_ahead(id));
        let unseen = self.voters.iter().copied().filter(|id| *id != leader && !seen.contains(id));
        let mut unseen: Vec<Sid> = unseen.collect();
        unseen.sort_by_key(|&id| (self.is_ahead(id), !reign.term.is_some_and(|term| term.lists(id))));
        unseen.truncate(
            self.needed.saturating_sub(1 + behind.iter().filter(|id| self.voters.contains(id)).count()),
        );
        behind.extend(&unseen);
        // The first quorum to report fixes the epoch, and any of them may have been first.
        let mut all: Vec<Sid> = behind.iter().chain(&ahead).copied().collect();
        all.sort_by_key(|&id| Reverse(self.cluster.accepted_epoch(id)));
        self.cluster.lead(leader, self.epoch, &all)?;
        all.iter().try_for_each(|&id| self.connect(id))?;
        behind.iter().chain(&ahead).try_for_each(|&id| self.promise(id))?;
        founding.iter().try_for_each(|sync| self.synchronise(sync.follower, sync.way()))?;
        unseen.iter().try_for_each(|&id| self.synchronise(id, None))
    }

    fn is_ahead(&self, id: Sid) -> bool {
        let claim = |id| (self.cluster.current_epoch(id), self.cluster.last(id));
        claim(id) > claim(self.leader)
    }

    /// A sync after the leader has its quorum.
    fn join(&mut self, sync: &Sync<'a>) -> Stepped {
        let id = sync.follower;
        self.commit_through(self.lineage.at_least(sync.commit_point()))?;
        if sync.commit_point() == Zxid::new(self.epoch, 0) {
            self.cluster.allow(Allowance::EpochZxid)?;
        }
        if id == self.leader {
            self.ends.pass(id);
            return Ok(());
        }
        self.leave(id)?;
        sync.from().into_iter().try_for_each(|from| self.propose_through(from))?;
        self.bring(sync)?;
        self.connect(id)?;
        self.promise(id)?;
        if sync.is_finished {
            return self.synchronise(id, sync.way());
        }
        self.cluster.synchronise(self.leader, id, self.way(id, sync.way()))?;
        self.cluster.stop_following(id, true)
    }

    /// The leader commits all that a line shows it to, or that a quorum is next seen with. Then all give up.
    fn close(&mut self) -> Stepped {
        let last = |kind| self.lineage.committed(self.epoch, kind).map_or(Zxid(0), |proof| proof.zxid);
        let mut ends: Vec<_> =
            self.linked.intersection(&self.voters).filter_map(|&id| self.ends.next(id)).collect();
        ends.sort_by_key(|&end| Reverse(end));
        let kept =
            ends.get(self.needed.saturating_sub(2)).map_or(Zxid(0), |&end| end.min(last(Commit::Ever)));
        self.commit_through(last(Commit::InEpoch).max(kept))?;
        self.linked.clone().into_iter().try_for_each(|id| self.leave(id))?;
        let end = self.ends.next(self.leader);
        end.into_iter().try_for_each(|end| self.propose_through(end))?;
        self.cluster.stop_leading(self.leader, end.is_some())
    }

    /// Gives a follower the history with which it came, where a line shows that.
    fn bring(&mut self, sync: &Sync<'a>) -> Stepped {
        let id = sync.follower;
        self.ends.pass(id);
        match sync.from() {
            Some(from) => self.arrive(id, sync.stint, from, from.epoch()),
            None => Ok(()),
        }
    }

    /// A server with no role is found with `claimed`, in the epoch of its vote or else in `epoch`.
    fn arrive(&mut self, id: Sid, stint: Option<&Stint<'a>>, claimed: Zxid, epoch: Epoch) -> Stepped {
        let (lineage, last) = (self.lineage, self.lineage.at_least(claimed));
        if stint.is_some_and(|stint| stint.is_from_disk || stint.has(&Event::Started)) {
            self.cluster.restart(id)?;
        }
        if last != claimed {
            self.cluster.allow(Allowance::EpochZxid)?;
        }
        if self.cluster.current_epoch(id) > 0 && self.cluster.last(id) != last {
            let is_shorter = self.cluster.holds(id, last);
            self.cluster.allow(if is_shorter {
                Allowance::UnacknowledgedTail
            } else {
                Allowance::InterruptedSync
            })?;
        }
        let epoch = stint.and_then(|stint| stint.vote).map_or(epoch, |vote| vote.value.epoch);
        self.cluster.assume(id, epoch, last, |epoch| lineage.least_base(epoch))
    }

    fn connect(&mut self, id: Sid) -> Stepped {
        self.cluster.follow(id, self.leader)?;
        self.cluster.deliver_next(id, self.leader)
    }

    fn promise(&mut self, id: Sid) -> Stepped {
        self.cluster.deliver_next(self.leader, id)?;
        self.cluster.deliver_next(id, self.leader)
    }

    /// The way that the logs show, unless it rests on a history that they do not.
    fn way(&self, id: Sid, way: Option<Catchup>) -> Option<Catchup> {
        let is_known = self.lineage.base(self.epoch).is_some();
        match way? {
            Catchup::Trunc(zxid) => {
                let kept = self.lineage.at_least(zxid);
                (self.cluster.holds(id, kept) && (is_known || self.cluster.holds(self.leader, kept)))
                    .then_some(Catchup::Trunc(kept))
            }
            way => Some(way).filter(|_| self.cluster.holds(self.leader, self.cluster.last(id))),
        }
    }

    /// The leader syncs a follower, which acknowledges NEWLEADER. With a quorum of those, all serve.
    fn synchronise(&mut self, id: Sid, way: Option<Catchup>) -> Stepped {
        let leader = self.leader;
        self.cluster.synchronise(leader, id, self.way(id, way))?;
        self.cluster.deliver_through(leader, id, EVERYTHING)?;
        self.linked.insert(id);
        // Zxid 0 holds back the acknowledgements that are queued behind that one.
        self.cluster.deliver_through(id, leader, Zxid(0))?;
        for &id in &self.linked {
            if self.cluster.is_serving(leader) && !self.cluster.is_serving(id) {
                self.cluster.deliver_next(leader, id)?;
            }
        }
        Ok(())
    }

    fn propose_through(&mut self, zxid: Zxid) -> Stepped {
        if zxid.epoch() == self.epoch { self.cluster.propose_through(self.leader, zxid) } else { Ok(()) }
    }

    /// The leader commits up to `zxid`. The followers that are seen to keep it acknowledge first.
    fn commit_through(&mut self, zxid: Zxid) -> Stepped {
        if zxid.epoch() != self.epoch || self.cluster.committed(self.leader) >= zxid {
            return Ok(());
        }
        self.propose_through(zxid)?;
        let mut voters: Vec<Sid> = self.voters.iter().copied().filter(|&id| id != self.leader).collect();
        voters.sort_by_key(|&id| {
            (!self.linked.contains(&id), self.ends.next(id).is_some_and(|end| end < zxid))
        });
        for id in voters {
            if self.cluster.committed(self.leader) >= zxid {
                break;
            }
            if !self.linked.contains(&id) {
                self.connect(id)?;
                self.promise(id)?;
                self.synchronise(id, None)?;
            }
            self.cluster.deliver_through(self.leader, id, zxid)?;
            self.cluster.deliver_through(id, self.leader, zxid)?;
        }
        Ok(())
    }

    /// A follower logs all that it is next seen with, and gives up its leader.
    fn leave(&mut self, id: Sid) -> Stepped {
        if !self.linked.remove(&id) {
            return Ok(());
        }
        let end = self.ends.next(id);
        if let Some(end) = end {
            self.propose_through(end)?;
            self.cluster.deliver_through(self.leader, id, end)?;
        }
        self.cluster.stop_following(id, end.is_some())
    }
}

/// Whether the ids decided between the winner and another candidate.
fn was_tied(stint: &Stint<'_>) -> bool {
    let Some(own) = stint.vote.map(|vote| vote.value) else { return false };
    notifications(stint.election_lines()).any(|heard| {
        let other = heard.value.vote;
        other.leader != own.leader && (other.epoch, other.zxid) == (own.epoch, own.zxid)
    })
}
