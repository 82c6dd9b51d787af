//! The want of a quorum: to the end of the logs, or for a while before.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Reason, Sid, Sign, Symptom};

use super::cause::{Cause, CauseKind, Proof};
use super::endings::Ending;
use super::life::{Life, Phase, State};
use super::scene::{GRACE, Scene, Service};
use super::words;

/// `found` are the causes so far, which may say why a server has no leader.
pub fn cause(scene: &Scene<'_>, endings: &[Option<Ending>], found: &[Cause]) -> Option<Cause> {
    let unexplained = || scene.lives.iter().find_map(|life| left_out(scene, life, found));
    let failing = || scene.lives.iter().find_map(|life| cannot_join(scene, life, found));
    failing().or_else(|| no_quorum(scene)).or_else(unexplained).or_else(|| past_outage(scene, endings))
}

/// The exception, of no known kind, on which a server that is still without a leader last failed to join one.
pub fn failed_join<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<&'a Symptom> {
    let symptom = scene.present_symptoms(life).filter(|own| own.sign == Sign::LostLeader).last()?;
    let left = &life.stretches[life.index_of(life.first(symptom)).checked_sub(1)?];
    let is_stuck = scene.is_stuck(life) && life.now().phase != Phase::Down;
    // That is how a server is told to stop, and how it gives up on an address, which is another cause.
    let is_routine = |text: &str| text.contains("Interrupted") || text.contains("Failed connect");
    let thrown = symptom.thrown.as_ref().filter(|own| own.reason == Reason::Other && !is_routine(&own.text));
    (is_stuck && thrown.is_some() && matches!(left.phase, Phase::Joining(_))).then_some(symptom)
}

fn cannot_join(scene: &Scene<'_>, life: &Life<'_>, found: &[Cause]) -> Option<Cause> {
    let symptom = failed_join(scene, life).filter(|_| !found.iter().any(|cause| cause.is_ongoing))?;
    let (who, times) = (words::servers(life.id), words::times(symptom.times));
    let message = format!("{who} has elected a leader, and fails to join it on an error{times}");
    let advice = "Add the log from its last start, which gives the release, and the leader's log of that moment. Look \
                  for the exception's first frames in ZooKeeper's tracker.";
    Some(
        Cause::new(CauseKind::NoQuorum, life.id, Proof::exception(life, symptom), message, advice)
            .ongoing(true),
    )
}

/// A server that has no leader, whatever the others have, and no line that says why.
fn left_out(scene: &Scene<'_>, life: &Life<'_>, found: &[Cause]) -> Option<Cause> {
    let now = life.now();
    let refusal = scene.present_symptoms(life).filter(|own| own.meaning() == Sign::NotServing).last();
    let lasted = life.end.when.zip(life.idle_since()?.when).map(|(end, since)| end - since);
    let lasted = lasted.filter(|&lasted| lasted >= 6 * GRACE);
    let is_alone = refusal.is_some() && scene.service == Service::Unknown && scene.is_stuck(life);
    if now.phase != Phase::Looking
        || lasted.is_none() && !is_alone
        || found.iter().any(|cause| cause.is_ongoing)
    {
        return None;
    }
    let lasting = lasted.map(|lasted| format!(" for {}", words::duration(lasted))).unwrap_or_default();
    let result = if refusal.is_some() { ", and turns clients away" } else { "" };
    let message =
        format!("{} has had no leader{lasting}{result}; these lines do not say why", words::servers(life.id));
    let advice = "Add every server's log from its last start, at level INFO. Meanwhile check that the election ports are \
                  open in both directions, with no proxy or service mesh between.";
    let proof = refusal.map_or(Proof::line(now.from, ""), |symptom| Proof::exception(life, symptom));
    Some(Cause::new(CauseKind::NoQuorum, [], proof, message, advice).ongoing(true))
}

const BRING_BACK: &str = "Start or reconnect the missing servers, with their data folders as they are. Do not replace them \
                          with empty ones, or shorten the list: either can lose what only they have.";

fn no_quorum(scene: &Scene<'_>) -> Option<Cause> {
    let Service::Down { since } = scene.service else { return None };
    let electing =
        scene.lives.iter().filter(|life| matches!(life.now().phase, Phase::Looking | Phase::Joining(_)));
    let in_touch = |life: &Life<'_>| -> BTreeSet<Sid> {
        let (unreached, since) = (scene.unreached(life), life.idle_since().unwrap_or(life.end));
        let heard = life.heard_since(if since.order > life.launch().order { since } else { life.launch() });
        heard.map(|(_, heard)| heard.from).filter(|id| !unreached.contains(id)).chain(life.id).collect()
    };
    let life = electing.filter(|life| life.now().phase != Phase::Joining(State::Standalone));
    let life =
        life.max_by_key(|life| (scene.age(life.end.when) < 24 * GRACE, in_touch(life).len(), life.end.when))?;
    let (voters, present) = (scene.voters(), in_touch(life));
    // The verdict fills up a list that is too short with ids that no line has.
    let is_named = |id: &Sid| {
        scene.ensemble.servers.contains_key(id)
            || scene.was_heard(*id)
            || scene.lives.iter().any(|own| scene.view(own).contains(id))
            || scene.outcome.epochs.iter().any(|epoch| epoch.quorum.iter().flatten().any(|own| own == id))
    };
    let absent = voters.difference(&present);
    let missing: Vec<Sid> = absent.clone().copied().filter(is_named).collect();
    let lasting =
        since.zip(scene.end).map(|(since, end)| format!(" for {}", words::duration(end - since.millis())));
    let size = voters.len() + usize::from(life.id.is_none() && present.is_empty());
    let (message, advice) = if 2 * (size - absent.count()) > size {
        // The logs may end in the middle of a first election.
        if scene.age(life.idle_since()?.when) < GRACE {
            return None;
        }
        let advice = "The servers hear each other's votes, so look at the quorum port, the first in each server.N line, and at \
                      what the elected leader logs.";
        (
            format!(
                "no leader has gathered a quorum{}, though enough servers vote",
                lasting.unwrap_or_default()
            ),
            advice,
        )
    } else {
        let (who, lasting) = (words::servers(life.id), lasting.unwrap_or_default());
        let missing =
            if missing.is_empty() { "its peers".to_owned() } else { words::servers(missing.clone()) };
        (
            format!(
                "{who} has heard nothing from {missing}{lasting}, which leaves too few of the voters for a quorum"
            ),
            BRING_BACK,
        )
    };
    let first = scene
        .present_symptoms(life)
        .find(|own| matches!(own.sign, Sign::CannotReach(id) if missing.contains(&id)));
    let proof = first.map_or(Proof::line(life.now().from, ""), |symptom| Proof::message(life, symptom));
    Some(Cause::new(CauseKind::NoQuorum, missing, proof, message, advice).ongoing(true))
}

/// The longest time without a leader, if some server spent it looking for one.
fn past_outage(scene: &Scene<'_>, endings: &[Option<Ending>]) -> Option<Cause> {
    let long =
        endings.iter().flatten().filter(|ending| ending.is_followed && ending.leaderless > Some(2 * GRACE));
    let longest = long.clone().max_by_key(|ending| ending.leaderless)?;
    let from = longest.time?.millis();
    let during = from..from + longest.leaderless? - GRACE;
    let tries = scene.lives.iter().flat_map(|life| life.symptoms().map(move |symptom| (life, symptom)));
    let tries = tries.filter_map(|(life, symptom)| match (symptom.sign, life.first(symptom).when) {
        (Sign::CannotReach(id), Some(when)) if during.contains(&when) => {
            Some((id, Proof::message(life, symptom)))
        }
        _ => None,
    });
    let (missing, proofs): (Vec<Sid>, Vec<Proof<'_>>) = tries.unzip();
    let more = if long.clone().count() > 1 {
        format!(", the longest of {} such times", long.count())
    } else {
        String::new()
    };
    let (lasted, who) = (words::duration(longest.leaderless?), words::servers(missing.iter().copied()));
    let message = format!("there was no quorum for {lasted}, without {who}{more}");
    let advice = "Stop one server at a time, and wait until it follows again.";
    Some(Cause::new(CauseKind::NoQuorum, missing, *proofs.first()?, message, advice))
}
