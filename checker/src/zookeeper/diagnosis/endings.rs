//! Why each epoch ended, and how long the ensemble then had no leader.

use std::collections::HashMap;
use std::fmt;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Event, Feature, Reason, Sid, Sign, Symptom, Time};

use super::life::{Life, Phase, Point};
use super::scene::{GRACE, SLACK, Scene, Service};
use super::servers::last_line;

/// The end of an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ending {
    /// Why it ended.
    pub why: Why,
    /// The line that shows it.
    pub at: Position,
    /// When its leader was first missed. If all servers stopped at once, when they last logged.
    pub time: Option<Time>,
    /// The milliseconds from then to the next leader, or to the end of the logs.
    pub leaderless: Option<i64>,
    /// Whether there was a next leader.
    pub is_followed: bool,
}

/// Why an epoch ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Why {
    /// The leader's process ended.
    LeaderStopped,
    /// Its followers stopped hearing from it.
    LeaderSilent,
    /// Its followers' connections were closed, and it has no log that says why.
    LeaderLost,
    /// Too few followers were left.
    QuorumLost,
    /// A thread of the leader died.
    LeaderFailed,
    /// The members changed.
    Reconfigured,
    /// The epoch's zxids ran out.
    RolledOver,
    /// The leader went back to an election, and the lines do not say why.
    SteppedDown,
}

impl fmt::Display for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Why::LeaderStopped => "leader stopped",
            Why::LeaderSilent => "leader fell silent",
            Why::LeaderLost => "leader lost",
            Why::QuorumLost => "quorum lost",
            Why::LeaderFailed => "leader failed",
            Why::Reconfigured => "reconfig",
            Why::RolledOver => "zxids ran out",
            Why::SteppedDown => "leader stepped down",
        })
    }
}

/// An established epoch.
struct Reign {
    /// Its place among the outcome's.
    place: usize,
    leader: Sid,
    start: Option<i64>,
    /// How each follower last left it: by its own line and for this reason, or by ending.
    departures: HashMap<Option<Sid>, Departure>,
}

#[derive(Clone, Copy)]
enum Departure {
    Left(Point, Option<Reason>),
    Ended(Option<i64>),
}

/// The ending of each of the outcome's epochs.
pub fn find(scene: &Scene<'_>) -> Vec<Option<Ending>> {
    let reigns = reigns(scene);
    let mut endings = vec![None; scene.outcome.epochs.len()];
    for (index, reign) in reigns.iter().enumerate() {
        let next = reigns.get(index + 1);
        if next.is_none() && !matches!(scene.service, Service::Down { .. } | Service::Interrupted) {
            break;
        }
        let next_start = next.and_then(|next| next.start);
        let fallback = (Why::LeaderLost, scene.outcome.epochs[next.unwrap_or(reign).place].at, None);
        let (why, at, when) = ending(scene, reign, next_start).unwrap_or(fallback);
        let until = if next.is_some() { next_start } else { scene.end };
        let leaderless = when.zip(until).map(|(when, until)| (until - when).max(0));
        let time = when.map(Time::from_millis);
        endings[reign.place] = Some(Ending { why, at, time, leaderless, is_followed: next.is_some() });
    }
    endings
}

fn reigns(scene: &Scene<'_>) -> Vec<Reign> {
    let epochs = scene.outcome.epochs.iter().enumerate().filter(|(_, epoch)| epoch.is_established);
    let mut starts: HashMap<Position, Option<i64>> =
        epochs.clone().map(|(_, epoch)| (epoch.at, None)).collect();
    for (point, _) in scene.lives.iter().flat_map(Life::log) {
        starts.entry(point.at).and_modify(|start| *start = point.when);
    }
    let reign = |(place, epoch): (usize, &crate::zookeeper::EpochSummary)| Reign {
        place,
        leader: epoch.leader,
        start: starts[&epoch.at],
        departures: HashMap::new(),
    };
    let mut reigns: Vec<Reign> = epochs.map(reign).collect();
    if reigns.iter().any(|reign| reign.start.is_none()) {
        return reigns;
    }
    reigns.sort_by_key(|reign| reign.start);
    for life in &scene.lives {
        for (index, stretch) in life.stretches.iter().enumerate().filter(|(_, own)| own.is_learning()) {
            let begun =
                reigns.partition_point(|reign| reign.start <= stretch.from.when.map(|when| when + SLACK));
            let is_its = |reign: &&mut Reign| stretch.leader.is_none_or(|leader| leader == reign.leader);
            let departure = match life.stretches.get(index + 1).filter(|next| next.phase == Phase::Looking) {
                Some(next) => Departure::Left(next.from, lost_leader(life, index).and_then(Symptom::reason)),
                None => Departure::Ended(last_line(life, index)),
            };
            if let Some(reign) = reigns[..begun].iter_mut().rev().take(3).find(is_its) {
                reign.departures.insert(life.id, departure);
            }
        }
    }
    reigns
}

/// The line with which a learner left the stretch at `index`.
pub fn lost_leader<'a>(life: &Life<'a>, index: usize) -> Option<&'a Symptom> {
    life.symptoms_in(index).iter().rfind(|symptom| symptom.sign == Sign::LostLeader)
}

fn ending(scene: &Scene<'_>, reign: &Reign, next_start: Option<i64>) -> Option<(Why, Position, Option<i64>)> {
    let left = reign.departures.values().filter_map(|departure| match *departure {
        Departure::Left(point, reason) => Some((point, reason)),
        Departure::Ended(_) => None,
    });
    // A follower that was paused notices only after the next leader is there.
    let left = left.filter(|(point, _)| next_start.is_none() || point.when <= next_start);
    let last_left = left.max_by_key(|(point, _)| (point.when, point.at.line));
    let by_followers = |why| {
        last_left.map(|(point, reason)| match reason {
            Some(Reason::TimedOut) => (Why::LeaderSilent, point.at, point.when),
            Some(Reason::Reconfigured) => (Why::Reconfigured, point.at, point.when),
            _ => (why, point.at, point.when),
        })
    };
    let own = scene.life(reign.leader).and_then(|leader| {
        let index = leader.index_at(reign.start)?;
        Some((
            leader,
            (index..leader.stretches.len()).take(2).find(|&index| leader.stretches[index].is_leading())?,
        ))
    });
    let Some((leader, index)) = own else { return by_followers(Why::LeaderLost) };
    let (next, last) = (leader.stretches.get(index + 1), last_line(leader, index));
    let Some(end) = next.filter(|next| next.phase == Phase::Looking).map(|next| next.from) else {
        let is_after = |(_, _, when): &(Why, Position, Option<i64>)| when.map(|when| when + SLACK) >= last;
        let ended = reign.departures.values().map(|departure| match *departure {
            Departure::Ended(when) => when.filter(|&when| next_start.is_none_or(|next| when <= next)),
            Departure::Left(..) => None,
        });
        let at = next.map_or(leader.end.at, |next| next.from.at);
        let unseen = (Why::LeaderStopped, at, ended.max().flatten().max(last));
        return by_followers(Why::LeaderStopped).filter(is_after).or(Some(unseen));
    };
    let has = |sign| leader.symptoms_in(index).iter().any(|symptom| symptom.meaning() == sign);
    // The thread that accepts followers also dies when the leader closes its socket.
    let is_failure = |own: &Symptom| own.sign == Sign::ThreadDied && own.reason() != Some(Reason::Closed);
    let reconfigures = leader.entries(leader.stretches[index].entries.clone()).any(|(point, entry)| {
        entry.event == Event::Unsupported(Feature::MembershipChange)
            && point.when.map(|when| when + GRACE) > end.when
    });
    let why = match by_followers(Why::SteppedDown) {
        _ if has(Sign::RolledOver) => Why::RolledOver,
        _ if leader.symptoms_in(index).iter().any(is_failure) => Why::LeaderFailed,
        Some((Why::LeaderSilent, at, when)) => return Some((Why::LeaderSilent, at, when.min(end.when))),
        Some((Why::Reconfigured, ..)) => Why::Reconfigured,
        _ if has(Sign::LostQuorum) => Why::QuorumLost,
        _ if reconfigures => Why::Reconfigured,
        _ => Why::SteppedDown,
    };
    Some((why, end.at, end.when))
}
