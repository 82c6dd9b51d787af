//! The lives side by side, and whether the ensemble was serving when they end.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Ensemble, Entry, Epoch, Event, Sid, Sign, Symptom, Time, Zxid};

use super::life::{Life, Phase, Point, State, Stretch};
use super::{clock, words};
use crate::Verdict;
use crate::zookeeper::Outcome;

/// For so many milliseconds, a server or an ensemble without a leader is only electing one. The
/// servers of an ensemble that is stopped also outlive each other by a moment.
pub const GRACE: i64 = 5000;
/// How far two servers' lines about one thing may lie apart, in milliseconds.
pub const SLACK: i64 = 1000;

/// Whether clients were served when the logs end.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// A leader had its quorum, or a standalone server ran.
    #[non_exhaustive]
    Serving {
        /// The leader, if a line names it.
        leader: Option<Sid>,
        /// Its epoch, if a line gives it.
        epoch: Option<Epoch>,
        /// The servers that are known to serve, with the leader.
        servers: Vec<Sid>,
    },
    /// It served until a moment before: the logs end in an election, or as it is stopped.
    Interrupted,
    /// Too few servers were left for a quorum to be serving.
    #[non_exhaustive]
    Down {
        /// When it last served, if the logs go back that far.
        since: Option<Time>,
    },
    /// The logs do not show it.
    Unknown,
}

pub struct Scene<'a> {
    pub ensemble: &'a Ensemble,
    pub outcome: &'a Outcome,
    /// Those of the named servers first, by id.
    pub lives: Vec<Life<'a>>,
    /// The symptoms that no server's name could be put to, in files where others have one.
    pub scraps: Vec<Life<'a>>,
    /// When the logs end.
    pub end: Option<i64>,
    pub service: Service,
    /// When each server was last heard from by another.
    heard: BTreeMap<Sid, Option<i64>>,
}

impl<'a> Scene<'a> {
    pub fn new(ensemble: &'a Ensemble, outcome: &'a Outcome) -> Scene<'a> {
        let offsets = clock::offsets(ensemble);
        let offset = |id| offsets.get(id).copied().unwrap_or(0);
        let named =
            ensemble.servers.iter().filter_map(|(id, server)| Life::new(Some(*id), server, offset(id)));
        let mut lives: Vec<Life<'_>> = named.collect();
        let unnamed = ensemble.unnamed.iter().filter_map(|server| Life::new(None, server, 0));
        // Beside named lines, the nameless ones of the same file are several servers' and tell no story.
        let files: BTreeSet<_> = lives.iter().map(|life| life.stretches[0].from.at.file.as_str()).collect();
        let is_scrap = |life: &Life<'_>| {
            !files.is_empty() && life.server.log.is_empty() || files.contains(life.end.at.file.as_str())
        };
        let (scraps, whole): (Vec<_>, Vec<_>) = unnamed.partition(is_scrap);
        lives.extend(whole);
        name_leaders(&mut lives);
        let mut heard: BTreeMap<Sid, Option<i64>> = BTreeMap::new();
        for life in &lives {
            let votes = life.log().filter_map(|(point, entry)| match entry.event {
                Event::Notified(notification) => Some((notification.from, point.when)),
                Event::Comparing { learner, .. } => Some((learner, point.when)),
                _ => None,
            });
            let served = life.stretches.iter().filter(|stretch| stretch.is_learning());
            for (id, when) in votes.chain(served.filter_map(|own| Some((own.leader?, own.from.when)))) {
                heard.entry(id).and_modify(|last| *last = when.max(*last)).or_insert(when);
            }
        }
        let end = lives.iter().chain(&scraps).map(|life| life.end.when).max().flatten();
        let mut scene = Scene { ensemble, outcome, lives, scraps, end, service: Service::Unknown, heard };
        scene.service = scene.find_service();
        scene
    }

    pub fn life(&self, id: Sid) -> Option<&Life<'a>> {
        self.lives.iter().find(|life| life.id == Some(id))
    }

    pub fn others<'s>(&'s self, life: &'s Life<'_>) -> impl Iterator<Item = &'s Life<'a>> {
        self.lives.iter().filter(move |other| !std::ptr::eq(other.server, life.server))
    }

    /// The entry on a line, whichever server's it is.
    pub fn entry_at(&self, at: Position) -> Option<(Point, &'a Entry)> {
        self.lives.iter().flat_map(Life::log).find(|(point, _)| point.at == at)
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.outcome.report.verdict, Verdict::Diverges | Verdict::Violates)
    }

    /// How long before the logs end something was. Without times, it counts as long ago.
    pub fn age(&self, when: Option<i64>) -> i64 {
        self.end.zip(when).map_or(i64::MAX, |(end, when)| end - when)
    }

    /// Whether any log shows that another server heard from this one.
    pub fn was_heard(&self, id: Sid) -> bool {
        self.heard.contains_key(&id)
    }

    /// The last time at which a server is known to have run.
    pub fn last_seen(&self, life: &Life<'_>) -> Option<i64> {
        life.end.when.max(life.id.and_then(|id| *self.heard.get(&id)?))
    }

    /// When a peer first missed a server after all trace of it ends.
    pub fn missed(&self, life: &Life<'_>, by: &Life<'_>) -> Option<i64> {
        let (id, seen) = (life.id?, self.last_seen(life)?);
        let misses = |symptom: &&Symptom| match symptom.sign {
            Sign::CannotReach(peer) | Sign::Disconnected(peer) => peer == id,
            Sign::LostLeader => {
                let left = by.index_of(by.first(symptom)).checked_sub(1);
                left.is_some_and(|index| by.stretches[index].leader == Some(id))
            }
            _ => false,
        };
        let times = by.symptoms().filter(misses).flat_map(|own| [by.first(own).when, by.last(own).when]);
        times.flatten().filter(|&when| when >= seen).min()
    }

    /// When a leader whose log ends in its reign was lost to its followers. Had it lived, it would have logged that.
    fn deserted(&self, leader: &Life<'_>) -> Option<i64> {
        let has_dropped_one = leader.latest(|sign| matches!(sign, Sign::LostLearner | Sign::DroppedLearner));
        let dropped = has_dropped_one.and_then(|symptom| leader.last(symptom).when);
        let followed = |life: &&Life<'_>| {
            let last = life.stretches.iter().rfind(|stretch| stretch.is_serving());
            last.is_some_and(|last| {
                last.leader == leader.id && last.from.when.map(|when| when + SLACK) >= leader.now().from.when
            })
        };
        let left = self.others(leader).filter(followed).filter_map(|life| {
            let left = life
                .idle_since()
                .filter(|&since| life.stretches[life.index_of(since)].phase == Phase::Looking)?;
            left.when.filter(|&when| Some(when) >= self.last_seen(leader) && dropped < Some(when - SLACK))
        });
        left.min()
    }

    /// The leader's life if it has one, or else the last to have joined it.
    fn find_service(&self) -> Service {
        let serving = || self.lives.iter().filter(|life| life.now().is_serving());
        let newest = serving().max_by_key(|life| (life.now().from.when, life.now().epoch));
        let leader = newest.and_then(|life| life.now().leader.and_then(|id| self.life(id)).or(Some(life)));
        // When the last service ended, as far as any log shows.
        let idle = self.lives.iter().filter(|life| life.stretches.iter().any(Stretch::is_serving));
        let mut ended = idle.filter_map(|life| life.idle_since()?.when).max();
        if let Some((newest, leader)) = newest.zip(leader) {
            let start = newest.now().from.when;
            let is_outdated = leader.end.when.map(|when| when + SLACK) < start && !leader.now().is_leading();
            let later =
                self.lives.iter().filter_map(|life| life.stretches.iter().rfind(|own| own.is_serving()));
            let is_deposed = later.into_iter().any(|stretch| {
                stretch.leader.is_some()
                    && stretch.leader != newest.now().leader
                    && stretch.from.when > start.map(|when| when + SLACK)
            });
            match (leader.now().is_serving() || is_outdated, self.deserted(leader)) {
                (true, Some(when)) if !is_outdated => ended = Some(when),
                (true, _) if !is_deposed => {
                    return self.serving_with(if is_outdated { newest } else { leader });
                }
                _ => {}
            }
        }
        if let Some(service) = self.hearsay() {
            return service;
        }
        if ended.is_some()
            && self.age(ended) < GRACE
            && self.lives.iter().any(|life| life.now().phase != Phase::Down)
        {
            return Service::Interrupted;
        }
        let voters = self.voters();
        let unreached: BTreeSet<Sid> = self.lives.iter().flat_map(|life| self.unreached(life)).collect();
        let is_out = |id: &&Sid| {
            self.life(**id).map_or(unreached.contains(id), |life| {
                life.now().phase != Phase::Unknown && !self.has_only_left(life)
            })
        };
        let out = voters.iter().filter(is_out).count()
            + usize::from(self.lives.iter().any(|life| life.id.is_none()));
        let is_lone =
            |life: &Life<'_>| life.stretches.iter().any(|own| own.phase == Phase::Joining(State::Standalone));
        if out > 1 && 2 * out >= voters.len() || matches!(&self.lives[..], [only] if is_lone(only)) {
            return Service::Down { since: ended.map(Time::from_millis) };
        }
        Service::Unknown
    }

    /// Whether a log is just the moment at which a server lost its leader. It may have had the next at once.
    fn has_only_left(&self, life: &Life<'a>) -> bool {
        let [before, now] = &life.stretches[..] else { return false };
        let is_brief = life.end.when.zip(now.from.when).is_some_and(|(end, left)| end - left < GRACE);
        let has_left =
            before.phase == Phase::Unknown && life.latest(|sign| sign == Sign::LostLeader).is_some();
        has_left && is_brief && self.unreached(life).is_empty()
    }

    fn serving_with(&self, chief: &Life<'_>) -> Service {
        let now = chief.now();
        let is_with = |life: &&Life<'_>| {
            let own = life.now();
            let is_current = !now.is_leading()
                || own.from.when.map(|when| when + SLACK) >= now.from.when
                || life.end.when >= now.from.when;
            let is_gone = self.missed(life, chief).is_some_and(|when| self.age(Some(when)) >= SLACK);
            own.is_learning() && (own.leader == now.leader || own.leader.is_none()) && is_current && !is_gone
        };
        let with = || self.others(chief).filter(is_with).chain([chief]);
        let servers: BTreeSet<Sid> = with().filter_map(|life| life.id).chain(now.leader).collect();
        let epoch = now.epoch.or_else(|| with().map(|life| life.now().epoch).max()?);
        Service::Serving { leader: now.leader, epoch, servers: servers.into_iter().collect() }
    }

    /// A leader without a log, of which a server that has none itself was told to the last.
    fn hearsay(&self) -> Option<Service> {
        self.lives.iter().find_map(|life| {
            let since = life.idle_since()?;
            let is_fresh = |point: &Point| point.when.is_none() || self.age(point.when) < 24 * GRACE;
            let mut last = BTreeMap::new();
            last.extend(
                life.heard_since(since)
                    .filter(|(point, _)| is_fresh(point))
                    .map(|(_, heard)| (heard.from, heard)),
            );
            let unreached = self.unreached(life);
            last.retain(|from, heard| !heard.looking && !unreached.contains(from));
            let vote = last.values().find(|heard| heard.from == heard.vote.leader)?.vote;
            let is_unlogged = self.life(vote.leader).is_none_or(|leader| leader.end.when < since.when);
            last.retain(|_, heard| heard.vote == vote);
            let (leader, servers) = (Some(vote.leader), last.keys().copied().collect());
            (is_unlogged && last.len() > 1).then_some(Service::Serving {
                leader,
                epoch: Some(vote.epoch),
                servers,
            })
        })
    }

    pub fn serves(&self, life: &Life<'_>) -> bool {
        let is_listed = |servers: &[Sid]| life.id.is_none_or(|id| servers.contains(&id));
        life.now().is_serving()
            && (life.now().phase == Phase::Serving(State::Standalone)
                || matches!(&self.service, Service::Serving { servers, .. } if is_listed(servers)))
    }

    /// Whether a server's log ends out of service, and not just in passing.
    pub fn is_stuck(&self, life: &Life<'_>) -> bool {
        let Some(since) = life.idle_since() else { return false };
        let lasted = life.end.when.zip(since.when).map(|(end, since)| end - since);
        let has_known_better = life.stretches.iter().any(Stretch::is_serving)
            || self.others(life).any(|other| other.stretches.iter().any(Stretch::is_serving));
        life.now().phase == Phase::Down || !has_known_better || lasted.is_none_or(|lasted| lasted >= GRACE)
    }

    /// The symptoms that a server has had since it last served, in its last process.
    pub fn present_symptoms<'s>(
        &self,
        life: &'s Life<'a>,
    ) -> impl Iterator<Item = &'a Symptom> + use<'a, 's> {
        let since = life.idle_since().map(|since| since.order.max(life.launch().order));
        life.symptoms().filter(move |symptom| since.is_some_and(|since| life.last(symptom).order >= since))
    }

    /// The peers that a server without a leader has failed to reach, and not heard from since.
    pub fn unreached(&self, life: &Life<'a>) -> BTreeSet<Sid> {
        let is_silent = |symptom: &Symptom, peer| {
            life.heard_since(life.last(symptom)).all(|(_, heard)| heard.from != peer)
        };
        let peers = self.present_symptoms(life).filter_map(|symptom| match symptom.sign {
            Sign::CannotReach(peer) if is_silent(symptom, peer) && Some(peer) != life.id => Some(peer),
            _ => None,
        });
        peers.collect()
    }

    /// The voters that a server's last process tried to reach, or heard from, with itself.
    pub fn view(&self, life: &Life<'_>) -> BTreeSet<Sid> {
        let launch = life.launch();
        let tried = life.symptoms().filter_map(|symptom| match symptom.sign {
            Sign::CannotReach(id) | Sign::AwaitsCall(id) if life.last(symptom).order > launch.order => {
                Some(id)
            }
            _ => None,
        });
        let all = tried.chain(life.heard_since(launch).map(|(_, heard)| heard.from)).chain(life.id);
        all.filter(|id| !self.outcome.observers.contains(id)).collect()
    }

    /// The voters when the logs end.
    pub fn voters(&self) -> BTreeSet<Sid> {
        let idle = self.lives.iter().filter(|life| life.now().phase == Phase::Looking);
        idle.flat_map(|life| self.view(life)).chain(self.outcome.voters.iter().copied()).collect()
    }

    /// The advice that must come before any that removes data from these servers.
    pub fn precaution(&self, suspects: &[Sid]) -> String {
        let leader = if let Service::Serving { leader, .. } = self.service { leader } else { None };
        let sound = self.lives.iter().filter(|life| life.id.is_some_and(|id| !suspects.contains(&id)));
        let newest = sound.filter_map(|life| Some((life.id == leader, newest_zxid(life)?, life.id?))).max();
        let holder = match (leader.filter(|id| !suspects.contains(id)), newest) {
            (Some(leader), _) => format!("the leader, server {leader}, has the newest history"),
            (None, Some((_, zxid, id))) => {
                format!(
                    "of the others, {} shows the newest history, up to {zxid} at least",
                    words::servers([id])
                )
            }
            (None, None) => {
                "these logs show no other server with the history, so make sure that one has it. A standalone \
                 server has no leader to copy from, and must be restored from a backup instead"
                    .to_owned()
            }
        };
        format!("First copy the version-2 folders of every server; {holder}.")
    }
}

/// Takes each learner's leader from the log that shows its sync, which is surer than the votes that it heard.
fn name_leaders(lives: &mut [Life<'_>]) {
    let mut syncs: BTreeMap<(Sid, i64), Sid> = BTreeMap::new();
    for life in lives.iter() {
        for stretch in life.stretches.iter().filter(|stretch| stretch.leader == life.id) {
            syncs.extend(life.entries(stretch.entries.clone()).filter_map(
                |(point, entry)| match entry.event {
                    Event::Comparing { learner, .. } => Some(((learner, point.when?), life.id?)),
                    _ => None,
                },
            ));
        }
    }
    for life in lives {
        for index in 0..life.stretches.len() {
            let mut entries = life.entries(life.stretches[index].entries.clone());
            let sync = entries.find(|(_, entry)| matches!(entry.event, Event::CatchingUp(_)));
            drop(entries);
            let Some((id, when)) = life.id.zip(sync.and_then(|(point, _)| point.when)) else { continue };
            let near = syncs.range((id, when - SLACK)..=(id, when + SLACK));
            if let Some((_, &leader)) = near.min_by_key(|((_, sent), _)| (sent - when).abs()) {
                let rest = life.stretches[index..].iter_mut().take(2).enumerate();
                rest.filter(|(step, own)| *step == 0 || own.is_learning())
                    .for_each(|(_, own)| own.leader = Some(leader));
            }
        }
    }
}

/// The last zxid that a server's log shows it to have.
pub fn logged_zxid(log: &[Entry]) -> Option<Zxid> {
    let mut newest = None;
    for entry in log.iter().rev() {
        let (zxid, is_exact) = match entry.event {
            Event::Stood(zxid) | Event::Loaded(zxid) => (Some(zxid), true),
            Event::Rolled(zxid) | Event::Received(zxid) | Event::Snapshotting(zxid) => (Some(zxid), false),
            Event::Comparing { committed, .. } => (Some(committed), false),
            Event::Broadcast(_, span) => (Some(span.last), false),
            Event::CatchingUp(way) => (way.zxid(), true),
            _ => continue,
        };
        newest = newest.max(zxid);
        if is_exact {
            break;
        }
    }
    newest
}

fn newest_zxid(life: &Life<'_>) -> Option<Zxid> {
    logged_zxid(&life.server.log).max(life.server.disk.transactions.last().map(|run| run.last()))
}
