//! Each server's last state, and its states over time.

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Epoch, Event, Release, Sid, Sign, Time, Zxid};

use super::life::{Life, Phase, State, Stretch};
use super::scene::{SLACK, Scene, logged_zxid};

/// One server, as of its last line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ServerSummary {
    /// Its id, if anything gives it.
    pub id: Option<Sid>,
    /// What it was doing.
    pub state: State,
    /// Whether it still served when the other logs end too.
    pub is_serving: bool,
    /// The last epoch that it is known to have held.
    pub epoch: Option<Epoch>,
    /// The last zxid that it is known to have had. It may have had more.
    pub zxid: Option<Zxid>,
    /// The release that it ran.
    pub release: Option<Release>,
    /// The line that shows its state, unless it left no log.
    pub at: Option<Position>,
    /// Its states, oldest first, if its lines have times. Between two, it did not run or nothing is known.
    pub periods: Vec<Period>,
}

/// A time during which a server was in one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Period {
    /// The state.
    pub state: State,
    /// The epoch in which it served.
    pub epoch: Option<Epoch>,
    /// The line that shows its start.
    pub at: Position,
    /// Its start.
    pub from: Time,
    /// Its end.
    pub until: Time,
}

pub fn summaries(scene: &Scene<'_>) -> Vec<ServerSummary> {
    let twins = scene.ensemble.twins.iter().filter_map(|(id, twin)| Life::new(Some(*id), twin, 0));
    let mut all: Vec<_> = scene.lives.iter().map(|life| summary(scene, life, scene.serves(life))).collect();
    all.extend(twins.map(|twin| summary(scene, &twin, false)));
    for (&id, server) in scene.ensemble.servers.iter().filter(|(id, _)| scene.life(**id).is_none()) {
        all.push(ServerSummary {
            id: Some(id),
            state: State::Unknown,
            is_serving: false,
            epoch: server.disk.current_epoch.map(|(epoch, _)| epoch),
            zxid: server.disk.transactions.last().map(|run| run.last()),
            release: None,
            at: None,
            periods: Vec::new(),
        });
    }
    all.sort_by_key(|server| (server.id.is_none(), server.id));
    all
}

fn summary(scene: &Scene<'_>, life: &Life<'_>, is_serving: bool) -> ServerSummary {
    let (now, zxid) = (life.now(), logged_zxid(&life.server.log));
    let served = life.stretches.iter().rfind(|stretch| stretch.is_serving());
    let mut since = life.idle_since().into_iter().flat_map(|since| life.heard_since(since));
    let voted = since.rfind(|(_, heard)| Some(heard.vote.leader) == life.id);
    let epoch = voted.map(|(_, heard)| heard.vote.epoch).or_else(|| epoch_of(scene, served?));
    ServerSummary {
        id: life.id,
        state: state(now),
        is_serving,
        epoch: epoch.or(zxid.map(Zxid::epoch)),
        zxid,
        release: life.release_at(life.end),
        at: Some(now.from.at),
        periods: periods(scene, life, is_serving),
    }
}

fn state(stretch: &Stretch) -> State {
    match stretch.phase {
        Phase::Serving(state) => state,
        Phase::Looking | Phase::Joining(State::Leading | State::Following | State::Observing) => {
            State::Looking
        }
        Phase::Down => State::Down,
        _ => State::Unknown,
    }
}

/// A follower's lines seldom give its epoch, and its leader's do.
fn epoch_of(scene: &Scene<'_>, stretch: &Stretch) -> Option<Epoch> {
    let of_leader = || {
        let leader = scene.life(stretch.leader?)?;
        let index = leader.index_at(stretch.from.when)?;
        let is_near = |own: &&Stretch| own.from.when <= stretch.from.when.map(|when| when + SLACK);
        leader.stretches[index..].iter().take_while(is_near).find(|own| own.is_leading())?.epoch
    };
    if stretch.is_learning() { of_leader().or(stretch.epoch) } else { stretch.epoch }
}

/// The last time at which a server logged anything in the stretch at `index`.
pub fn last_line(life: &Life<'_>, index: usize) -> Option<i64> {
    let stretch = &life.stretches[index];
    let own = life.entries(stretch.entries.clone()).rfind(|(_, entry)| entry.event != Event::Started);
    let next = life.stretches.get(index + 1).and_then(|next| next.from.when);
    let symptoms = life.symptoms_in(index).iter().filter(|symptom| symptom.sign != Sign::Launched);
    let times = symptoms.flat_map(|symptom| [life.first(symptom).when, life.last(symptom).when]);
    let times = times.chain([stretch.from.when, own.and_then(|(point, _)| point.when)]);
    times.flatten().filter(|&when| next.is_none_or(|next| when <= next)).max()
}

fn periods(scene: &Scene<'_>, life: &Life<'_>, is_serving: bool) -> Vec<Period> {
    let mut periods: Vec<Period> = Vec::new();
    for (index, stretch) in life.stretches.iter().enumerate() {
        let next = life.stretches.get(index + 1);
        let until = match next {
            Some(next) if next.phase != Phase::Starting || stretch.phase == Phase::Down => next.from.when,
            Some(_) => last_line(life, index),
            None if is_serving || stretch.phase == Phase::Down => scene.end,
            None => life.end.when,
        };
        let Some((from, until)) = stretch.from.when.zip(until) else { continue };
        let (from, until) = (Time::from_millis(from), Time::from_millis(until.max(from)));
        let epoch = epoch_of(scene, stretch).filter(|_| stretch.is_serving());
        match periods.last_mut() {
            Some(last) if (last.state, last.epoch, last.until) == (state(stretch), epoch, from) => {
                last.until = until
            }
            _ => periods.push(Period { state: state(stretch), epoch, at: stretch.from.at, from, until }),
        }
    }
    periods
}
