//! Causes in who the servers take the members to be.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Entry, Event, Feature, Sid, Sign, Symptom, Zxid};

use super::cause::{Cause, CauseKind, Proof};
use super::life::{Life, Phase, State};
use super::scene::{GRACE, Scene};
use super::words;

const SAME_LIST: &str = "Give every server the same server.N lines, and restart one at a time, the leader last. \
                         Change the members by one server at a time.";

pub fn causes(scene: &Scene<'_>) -> Vec<Cause> {
    let mut causes: Vec<Cause> = twins(scene).collect();
    if causes.is_empty() {
        causes.extend(scene.lives.iter().find_map(|life| namesake(scene, life)));
    }
    let odd = scene.lives.iter().filter_map(|life| {
        wrong_myid(scene, life)
            .or_else(|| longer_list(scene, life))
            .or_else(|| lone_member(scene, life))
            .or_else(|| stranger(scene, life))
    });
    for cause in odd.chain(two_leaders(scene)).chain(guest(scene)) {
        if !causes.iter().any(|known| (known.kind, &known.servers) == (cause.kind, &cause.servers)) {
            causes.push(cause);
        }
    }
    causes
}

fn twins(scene: &Scene<'_>) -> impl Iterator<Item = Cause> {
    let mut seen = BTreeSet::new();
    scene.ensemble.twins.iter().filter(move |(id, _)| seen.insert(*id)).filter_map(|(id, twin)| {
        let (first, second) = (scene.life(*id)?, Life::new(Some(*id), twin, 0)?);
        let name = |life: &Life<'_>| match life.latest(|sign| sign == Sign::Listening) {
            Some(own) => format!("{}, listening on {}", own.first.at.file, words::address(&own.subject)),
            None => life.end.at.file.to_string(),
        };
        let (point, entry) = second.log().find(|(_, entry)| matches!(entry.event, Event::Stood(_))).or(second.log().next())?;
        let message = format!("two machines ran as server {id} at the same time: {}, and {}", name(first), name(&second));
        let advice = "Stop the second, and give it a myid and a server.N line of its own. Until then they push each other \
                      out of elections, and a quorum may count one for the other.";
        let is_ongoing = [first, &second].iter().all(|life| life.now().phase != Phase::Down);
        Some(Cause::new(CauseKind::DuplicateId, [*id], Proof::line(point, &entry.text), message, advice).ongoing(is_ongoing))
    })
}

fn namesake(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let symptom = life.latest(|sign| sign == Sign::Namesake)?;
    let message = format!("{} was called by a server with the same id", words::servers(life.id));
    let advice = "Check that each machine has a myid of its own, and that no other server.N line leads to this machine.";
    let is_ongoing = scene.is_stuck(life) || scene.age(life.last(symptom).when) < 24 * GRACE;
    Some(
        Cause::new(CauseKind::DuplicateId, life.id, Proof::message(life, symptom), message, advice)
            .ongoing(is_ongoing),
    )
}

/// A server whose list has the wildcard, which stands for the machine itself, under a higher id than its own.
/// One that is asked to call back there has the lower.
fn wrong_myid(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let is_wildcard = |symptom: &Symptom| symptom.subject.contains("/0.0.0.0:");
    let id = life.id.filter(|_| !life.latest(|sign| sign == Sign::Listening).is_some_and(is_wildcard))?;
    let (peer, symptom) = scene.present_symptoms(life).find_map(|symptom| match symptom.sign {
        Sign::CannotReach(peer) if peer > id && is_wildcard(symptom) && !scene.was_heard(peer) => {
            Some((peer, symptom))
        }
        _ => None,
    })?;
    let message = format!(
        "server {id}'s list gives this machine's wildcard address to server {peer}, so its myid should be {peer}"
    );
    let advice =
        format!("Write {peer} to the file myid in dataDir. Some images write 1 unless they are given an id.");
    Some(Cause::new(CauseKind::BadConfig, [id], Proof::message(life, symptom), message, advice).ongoing(true))
}

/// A server that hears a working ensemble, and does not join because by its own list that is no quorum.
fn longer_list(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let now = life.now();
    if now.phase != Phase::Looking || !scene.is_stuck(life) {
        return None;
    }
    let settled = || life.heard_since(now.from).map(|(_, heard)| heard).filter(|heard| !heard.looking);
    let leader = settled().rfind(|heard| heard.from == heard.vote.leader)?.from;
    let backers: BTreeSet<Sid> =
        settled().filter(|heard| heard.vote.leader == leader).map(|heard| heard.from).collect();
    let is_known =
        |id: &Sid| scene.others(life).any(|other| scene.serves(other) && scene.view(other).contains(id));
    let extra: Vec<Sid> =
        scene.unreached(life).into_iter().filter(|id| !is_known(id) && !backers.contains(id)).collect();
    let size = scene.view(life).len();
    let symptom = life.latest(|sign| extra.first().is_some_and(|&id| sign == Sign::CannotReach(id)))?;
    // With no log of the others, an unreached server may as well be one of their quorum.
    let is_shown =
        scene.life(leader).is_some() || backers.len() > 1 && extra.iter().all(|&id| !scene.was_heard(id));
    let message = format!(
        "{} lists {}, which the others do not, so it takes their quorum of {} for too few of {size}",
        words::servers(life.id),
        words::servers(extra),
        backers.len(),
    );
    let cause =
        Cause::new(CauseKind::MemberListsDiffer, life.id, Proof::message(life, symptom), message, SAME_LIST);
    (is_shown && 2 * backers.len() <= size).then(|| cause.ongoing(true))
}

/// A server that runs standalone while others count on it.
fn lone_member(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let now = life.now();
    let id = life.id.filter(|_| now.phase == Phase::Serving(State::Standalone))?;
    let misses = |other: &&Life<'_>| scene.unreached(other).contains(&id) && other.end.when > now.from.when;
    let others: Vec<Sid> = scene.others(life).filter(misses).filter_map(|other| other.id).collect();
    let (point, entry) = life.entries(now.entries.clone()).next().filter(|_| !others.is_empty())?;
    let message = format!(
        "server {id} runs standalone, with no list of members, and is missed by {}",
        words::servers(others)
    );
    let advice =
        format!("What clients write to it is not replicated. Copy its version-2 folders first. {SAME_LIST}");
    Some(
        Cause::new(CauseKind::MemberListsDiffer, [id], Proof::line(point, &entry.text), message, advice)
            .ongoing(true),
    )
}

/// A server that gets calls from one that it does not list, to the end.
fn stranger(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let symptom = life.latest(|sign| matches!(sign, Sign::Stranger(_)))?;
    let (Sign::Stranger(id), last) = (symptom.sign, life.last(symptom)) else { return None };
    let is_kept_out = scene.life(id).map_or(scene.age(last.when) < 24 * GRACE, |own| scene.is_stuck(own));
    let is_stuck = scene.is_stuck(life) && !life.serves_after(last);
    if last.order < life.launch().order || !is_kept_out && !is_stuck {
        return None;
    }
    let odd = if is_kept_out && !is_stuck { Some(id) } else { life.id };
    let message =
        format!("server {id} takes itself for a member, and {} does not list it", words::servers(life.id));
    Some(
        Cause::new(CauseKind::MemberListsDiffer, odd, Proof::message(life, symptom), message, SAME_LIST)
            .ongoing(true),
    )
}

/// A server that follows a leader which does not list it. With reconfig, that is how one joins and leaves.
fn guest(scene: &Scene<'_>) -> Option<Cause> {
    let reconfigures = |(_, entry): (_, &Entry)| match entry.event {
        Event::Notified(heard) => heard.members_since.is_some_and(|zxid| zxid != Zxid(0)),
        ref event => *event == Event::Unsupported(Feature::MembershipChange),
    };
    let leader = scene.lives.iter().find(|life| life.now().is_leading() && scene.serves(life))?;
    let (id, point, entry) =
        leader.entries(leader.now().entries.clone()).find_map(|(point, entry)| match entry.event {
            Event::Unlisted(id) if scene.life(id).is_some_and(|life| scene.serves(life)) => {
                Some((id, point, entry))
            }
            _ => None,
        })?;
    let message = format!("server {id} follows a leader that does not list it, so it counts for no quorum");
    let cause =
        Cause::new(CauseKind::MemberListsDiffer, [id], Proof::line(point, &entry.text), message, SAME_LIST);
    (!scene.lives.iter().flat_map(Life::log).any(reconfigures)).then(|| cause.ongoing(true))
}

/// Two servers that lead side by side to the end, which takes two lists.
fn two_leaders(scene: &Scene<'_>) -> Option<Cause> {
    let leaders = || scene.lives.iter().filter(|life| life.now().is_leading() && life.id.is_some());
    let newer = leaders().max_by_key(|life| life.now().from.when)?;
    let both_from = newer.now().from.when? + 12 * GRACE;
    let older =
        leaders().find(|life| life.id != newer.id && life.end.when.min(newer.end.when) > Some(both_from))?;
    let (point, entry) = newer.entries(newer.now().entries.clone()).next()?;
    let message = format!(
        "{} both lead, each with a quorum of its own list",
        words::servers(older.id.into_iter().chain(newer.id))
    );
    let advice = format!(
        "Stop writes: the two sides' data is drifting apart, and one side's will be lost. Copy every server's version-2 \
         folders first. {SAME_LIST}"
    );
    Some(
        Cause::new(CauseKind::MemberListsDiffer, newer.id, Proof::line(point, &entry.text), message, advice)
            .ongoing(true),
    )
}
