//! How each known bug shows in a server's log.

use tlatrace_traces::zookeeper::{Catchup, Event, Reason, Sid, Sign, Symptom, Zxid};

use crate::zookeeper::FaultKind;
use crate::zookeeper::diagnosis::cause::Proof;
use crate::zookeeper::diagnosis::data::faults;
use crate::zookeeper::diagnosis::life::{Life, Phase, Point, State, Stretch};
use crate::zookeeper::diagnosis::network::awaited_calls;
use crate::zookeeper::diagnosis::quorum::failed_join;
use crate::zookeeper::diagnosis::scene::{GRACE, Scene};

pub struct Sighting<'a> {
    pub point: Point,
    pub proof: Proof<'a>,
    pub is_ongoing: bool,
}

pub fn is_down_after(life: &Life<'_>, point: Point) -> bool {
    life.stretches[life.index_of(point)].phase == Phase::Down
}

fn sighting<'a>(life: &Life<'a>, symptom: &'a Symptom, is_ongoing: bool) -> Sighting<'a> {
    Sighting { point: life.first(symptom), proof: Proof::exception(life, symptom), is_ongoing }
}

fn is_at_fault(scene: &Scene<'_>, life: &Life<'_>, kind: FaultKind) -> bool {
    faults(scene, kind).any(|fault| fault.servers.first().copied() == life.id)
}

pub fn thrown<'a>(scene: &Scene<'a>, life: &Life<'a>, reason: Reason) -> Option<Sighting<'a>> {
    let symptom = life.symptoms().rfind(|symptom| symptom.reason() == Some(reason))?;
    let has_hole = reason == Reason::NullInAck && is_at_fault(scene, life, FaultKind::HoleOnDisk);
    Some(sighting(life, symptom, has_hole || scene.is_stuck(life) && !life.serves_after(life.last(symptom))))
}

/// Only releases with the fix log when they store an epoch.
fn persists_first(life: &Life<'_>) -> bool {
    life.server.log.iter().any(|entry| matches!(entry.event, Event::StoredEpoch(_)))
}

/// Each DIFF after which the server next stood with less than it was sent, and no less than it came with.
fn forgotten_diffs<'s>(life: &'s Life<'_>) -> impl Iterator<Item = (Point, Point, Zxid)> + 's {
    let (mut stood, mut diff) = (Zxid(0), None);
    life.log().filter(|_| !persists_first(life)).filter_map(move |(point, entry)| match entry.event {
        Event::CatchingUp(way) => {
            diff = if let Catchup::Diff(to) = way { Some((point, to)) } else { None };
            None
        }
        Event::Stood(zxid) => {
            let came_with = std::mem::replace(&mut stood, zxid);
            diff.take()
                .filter(|&(_, to)| (came_with..to).contains(&zxid) && to.counter() > 0)
                .map(|(sync, to)| (sync, point, to))
        }
        _ => None,
    })
}

fn at_vote<'a>(life: &Life<'a>, point: Point) -> Sighting<'a> {
    Sighting { point, proof: Proof::line(point, &life.server.log[point.order.0 - 1].text), is_ongoing: true }
}

pub fn epoch_before_history<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let has_new_epoch = |&(_, vote, to): &(Point, Point, Zxid)| {
        let own =
            life.heard_since(vote).find(|(_, heard)| Some(heard.vote.leader) == life.id && heard.looking);
        own.is_some_and(|(_, heard)| {
            heard.vote.epoch > to.epoch() || heard.vote.epoch > heard.vote.zxid.epoch()
        })
    };
    let mut forgotten =
        is_at_fault(scene, life, FaultKind::EpochWithoutHistory).then(|| forgotten_diffs(life))?;
    forgotten.find(has_new_epoch).map(|(_, vote, _)| at_vote(life, vote))
}

pub fn acknowledged_and_forgot<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let id: Sid = life.id.filter(|_| scene.has_failed())?;
    let (_, vote, _) = forgotten_diffs(life).find(|&(sync, vote, to)| {
        let is_restarted = life.stretches[life.index_of(sync)..life.index_of(vote)]
            .iter()
            .any(|own| own.phase == Phase::Starting);
        let was_counted = scene.outcome.epochs.iter().any(|epoch| {
            let is_its_sync = epoch.base == to && epoch.followers.iter().any(|own| own.at == sync.at);
            is_its_sync && epoch.quorum.as_ref().is_some_and(|quorum| quorum.contains(&id))
        });
        is_restarted && was_counted
    })?;
    Some(at_vote(life, vote))
}

pub fn diff_with_hole<'a>(_: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let has_diff = |stretch: &&Stretch| {
        life.entries(stretch.entries.clone())
            .any(|(_, own)| matches!(own.event, Event::CatchingUp(Catchup::Diff(_))))
    };
    let syncs =
        life.stretches.iter().filter(|stretch| matches!(stretch.phase, Phase::Joining(_))).filter(has_diff);
    let (point, _) = syncs.flat_map(|stretch| life.entries(stretch.entries.clone())).find(
        |(_, entry)| matches!(entry.event, Event::Jumped { from, to } if from.epoch() == to.epoch() && from.next() < to),
    )?;
    Some(at_vote(life, point))
}

pub fn kept_own_proposal<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let mut runs =
        is_at_fault(scene, life, FaultKind::DroppedTailOnDisk).then(|| life.stretches.windows(3))?;
    runs.find_map(|run| {
        let rejoins = run[0].is_leading() && run[1].phase == Phase::Looking;
        let after = run[2].entries.start..life.server.log.len();
        let (point, sync) =
            life.entries(after).find(|(_, entry)| matches!(entry.event, Event::CatchingUp(_)))?;
        (rejoins && matches!(sync.event, Event::CatchingUp(Catchup::Diff(_)))).then(|| at_vote(life, point))
    })
}

/// A follower that logs again, from a DIFF, what it had logged beyond the zxid with which it stood.
pub fn logged_twice<'a>(_: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let is_after_diff = |symptom: &&Symptom| {
        let mut before = life.entries(0..life.first(symptom).order.0).rev().map(|(_, entry)| &entry.event);
        let sync = before.find(|event| matches!(event, Event::CatchingUp(_) | Event::Stood(_)));
        let stood = before.find_map(|event| if let Event::Stood(zxid) = event { Some(*zxid) } else { None });
        matches!(sync, Some(Event::CatchingUp(Catchup::Diff(_))))
            && stood.is_some_and(|zxid| zxid.0 < symptom.amount)
    };
    let symptom = life.symptoms().filter(|own| own.sign == Sign::LoggedAgain).rfind(is_after_diff)?;
    Some(sighting(life, symptom, false))
}

/// A leader that stays one after a thread of that name has died, or becomes established after that.
pub fn leads_without<'a>(scene: &Scene<'a>, life: &Life<'a>, thread: &str) -> Option<Sighting<'a>> {
    let death = |life: &Life<'a>| {
        life.symptoms().rfind(|own| own.sign == Sign::ThreadDied && own.subject.starts_with(thread))
    };
    // In a file that servers share, a leader's own threads name none.
    let (writer, symptom) =
        [life].into_iter().chain(&scene.scraps).find_map(|own| Some((own, death(own)?)))?;
    let point = writer.first(symptom);
    let index = if writer.id == life.id { life.index_of(point) } else { life.index_at(point.when)? };
    let leads =
        |own: &&Stretch| matches!(own.phase, Phase::Joining(State::Leading) | Phase::Serving(State::Leading));
    let reign = life.stretches[index..].iter().take_while(leads).count();
    let left = life.stretches.get(index + reign);
    let until =
        left.map_or(if scene.serves(life) { scene.end } else { life.end.when }, |left| left.from.when);
    let has_lasted = until.zip(point.when).is_some_and(|(until, died)| until - died > GRACE);
    let is_ongoing = left.is_none_or(|left| left.phase == Phase::Down && scene.age(until) < GRACE);
    (reign > 1 || reign == 1 && has_lasted).then(|| Sighting {
        point: life.stretches[index].from,
        proof: Proof::exception(writer, symptom),
        is_ongoing,
    })
}

pub fn called_back_at_wildcard<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let listens = life.latest(|sign| sign == Sign::Listening)?;
    let waits = awaited_calls(scene, life).next()?.1;
    listens.subject.contains("0.0.0.0").then(|| sighting(life, waits, true))
}

/// A follower that makes a pool of no threads, one for each address of its leader that answers a ping.
pub fn found_no_address<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let symptom = failed_join(scene, life)?;
    let text = &symptom.thrown.as_ref()?.text;
    (text.trim_end_matches(": null") == "java.lang.IllegalArgumentException")
        .then(|| sighting(life, symptom, true))
}

/// A leader that takes its own name for unresolved, after its election's listener has resolved it.
pub fn binds_stale_name<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let is_leaders =
        |own: &&Symptom| own.text.starts_with("Couldn't bind") && own.reason() == Some(Reason::Unresolved);
    let symptom = scene.present_symptoms(life).filter(is_leaders).last()?;
    let listens = life.latest(|sign| sign == Sign::Listening)?;
    let (name, address) = listens.subject.split_once('/')?;
    let is_resolved = !address.starts_with('<') && symptom.subject.split(['/', ':']).next() == Some(name);
    let is_since = life.last(listens).order < life.last(symptom).order;
    (is_resolved && is_since).then(|| sighting(life, symptom, true))
}

pub fn acknowledged_out_of_turn<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let symptom = life.latest(|sign| matches!(sign, Sign::WrongAck(_)))?;
    Some(sighting(life, symptom, scene.is_stuck(life) && !life.serves_after(life.last(symptom))))
}
