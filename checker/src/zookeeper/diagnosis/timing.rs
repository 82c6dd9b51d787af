//! Causes in time: silences, slow syncs and disks, and the ends of processes.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Event, Reason, Sid, Sign, Symptom};

use super::cause::{Cause, CauseKind, Proof};
use super::endings::{Ending, Why, lost_leader};
use super::life::{Life, Phase, State};
use super::scene::{GRACE, SLACK, Scene};
use super::words;

pub fn causes(scene: &Scene<'_>, endings: &[Option<Ending>]) -> Vec<Cause> {
    let mut causes: Vec<Cause> = scene.lives.iter().filter_map(|life| slow_sync(scene, life)).collect();
    if causes.is_empty() {
        causes.extend(scene.lives.iter().find_map(|life| waited_for_sync(scene, life)));
    }
    let stalls = stalls(scene, causes.is_empty());
    causes.extend(scene.lives.iter().filter_map(|life| slow_disk(scene, life, &stalls)));
    causes.extend(stalls);
    causes.extend(restarts(scene, endings));
    causes
}

/// The milliseconds that a server's settings allow a sync, if it logged them.
fn sync_limit(life: &Life<'_>) -> Option<i64> {
    let setting = |wanted| Some(life.latest(|sign| sign == wanted)?.amount);
    i64::try_from(setting(Sign::TickTime)?.checked_mul(setting(Sign::InitLimit)?)?).ok()
}

const MORE_TIME: &str = "Raise initLimit on every server until tickTime times initLimit is well above the time to send and \
                         load a snapshot, and restart one at a time. A slow disk or a small heap lengthens that time.";

/// A learner whose sync failed when its time was up.
fn slow_sync(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    /// That of the sample configuration.
    const USUAL_LIMIT: i64 = 20_000;
    let limit = sync_limit(life);
    let mut failures = life.stretches.windows(2).enumerate().filter_map(|(index, pair)| {
        let is_sync = matches!(pair[0].phase, Phase::Joining(State::Following | State::Observing));
        let symptom = lost_leader(life, index).filter(|_| is_sync)?;
        let (began, _) = life
            .entries(pair[0].entries.clone())
            .find(|(_, own)| matches!(own.event, Event::CatchingUp(_)))?;
        let lasted = pair[1].from.when? - began.when?;
        let is_cut = matches!(symptom.reason(), Some(Reason::TimedOut | Reason::Closed) | None);
        (is_cut && lasted >= limit.unwrap_or(USUAL_LIMIT) / 10 * 9).then_some((symptom, lasted))
    });
    let times = failures.clone().map(|(symptom, _)| symptom.times).sum();
    let (symptom, lasted) = failures.next_back()?;
    let limit = limit.map(|limit| format!(" of {}", words::duration(limit))).unwrap_or_default();
    let (who, lasted) = (words::servers(life.id), words::duration(lasted));
    let message = format!(
        "{who} did not finish its sync within initLimit{limit}: it failed after {lasted}{}",
        words::times(times)
    );
    let is_ongoing = scene.is_stuck(life) && !life.serves_after(life.last(symptom));
    Some(
        Cause::new(CauseKind::SyncTooSlow, life.id, Proof::exception(life, symptom), message, MORE_TIME)
            .ongoing(is_ongoing),
    )
}

/// A leader that gave up on its followers' syncs, where their own logs do not show it.
fn waited_for_sync(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let symptom = life.symptoms().rfind(|symptom| symptom.reason() == Some(Reason::FollowersNotSynced))?;
    let point = life.first(symptom);
    let compared = life.entries(life.stretches[life.index_of(point)].entries.clone());
    let learners: Vec<Sid> = compared
        .filter_map(
            |(_, entry)| {
                if let Event::Comparing { learner, .. } = entry.event { Some(learner) } else { None }
            },
        )
        .collect();
    let whose = if learners.is_empty() {
        "its followers".to_owned()
    } else {
        words::servers(learners.iter().copied())
    };
    let message = format!(
        "{} gave up leading when the sync of {whose} took longer than initLimit",
        words::servers(life.id)
    );
    let is_ongoing = scene.is_stuck(life) && !life.serves_after(life.last(symptom));
    Some(
        Cause::new(CauseKind::SyncTooSlow, learners, Proof::exception(life, symptom), message, MORE_TIME)
            .ongoing(is_ongoing),
    )
}

/// Whether a leader's line says that a learner fell silent.
fn drops_silent(symptom: &Symptom) -> bool {
    symptom.sign == Sign::DroppedLearner
        || symptom.sign == Sign::LostLearner && symptom.reason() == Some(Reason::TimedOut)
}

/// The line that shows a server's last silence, and the times of them all.
type Silences<'a> = (Proof<'a>, BTreeSet<Option<i64>>);

/// A cause for each server that fell silent. `is_open` says that no slow sync explains a leader's timeouts.
fn stalls(scene: &Scene<'_>, is_open: bool) -> Vec<Cause> {
    // By who fell silent and whether it led.
    let mut found: BTreeMap<(Option<Sid>, bool), Silences<'_>> = BTreeMap::new();
    let mut note = |who, leads, proof| {
        let Proof { when, .. } = proof;
        let (last, times) = found.entry((who, leads)).or_insert((proof, BTreeSet::new()));
        // Each follower logs the same silence.
        if times.range(when.map(|when| when - SLACK)..=when.map(|when| when + SLACK)).next().is_none() {
            times.insert(when);
            *last = std::cmp::max_by_key(proof, *last, |own| own.when);
        }
    };
    for life in &scene.lives {
        let learning = life
            .stretches
            .iter()
            .enumerate()
            .filter(|(_, own)| own.is_learning() || own.phase == Phase::Unknown);
        for (index, stretch) in learning {
            let Some(symptom) = lost_leader(life, index) else { continue };
            let left = life.first(symptom).when;
            let leader = stretch.leader.and_then(|id| scene.life(id));
            let reign = leader.and_then(|leader| Some((leader, leader.index_at(left)?)));
            if symptom.reason() == Some(Reason::TimedOut) {
                // If the leader went on with the others, it was this server that was cut off.
                let rejoined = life.stretches[index + 1..].iter().find(|next| next.is_serving());
                let went_on = reign.is_some_and(|(leader, index)| match leader.stretches.get(index + 1) {
                    _ if !leader.stretches[index].is_leading() => false,
                    Some(end) => {
                        rejoined.is_some_and(|own| own.leader == leader.id && own.from.when < end.from.when)
                    }
                    None => scene.serves(leader),
                });
                note(
                    if went_on { life.id } else { stretch.leader },
                    !went_on,
                    Proof::exception(life, symptom),
                );
            } else if let Some((leader, index)) = reign {
                let is_then =
                    |when: Option<i64>| stretch.from.when < when && when <= left.map(|left| left + SLACK);
                let recent = (index.saturating_sub(3)..=index).flat_map(|index| leader.symptoms_in(index));
                let mut drops = recent.filter(|own| drops_silent(own));
                if let Some(drop) =
                    drops.find(|own| is_then(leader.first(own).when) || is_then(leader.last(own).when))
                {
                    note(life.id, false, Proof::exception(leader, drop));
                }
            }
        }
    }
    let drops = scene
        .lives
        .iter()
        .filter_map(|life| Some(Proof::exception(life, life.symptoms().find(|own| drops_silent(own))?)));
    let unexplained =
        drops.filter(|_| is_open && found.is_empty()).map(|proof| ((None, false), (proof, BTreeSet::new())));
    let unexplained: Vec<_> = unexplained.take(1).collect();
    let mut found: Vec<_> = found.into_iter().chain(unexplained).collect();
    found.sort_by_key(|((_, leads), _)| !leads);
    let stall = |((id, leads), (proof, times)): ((Option<Sid>, bool), (Proof<'_>, BTreeSet<_>))| {
        let who = match (id, leads) {
            (Some(id), true) => format!("the leader, server {id},"),
            (Some(id), false) => format!("server {id}"),
            (None, true) => "the leader".to_owned(),
            (None, false) => "a follower".to_owned(),
        };
        let result = if leads { "its followers left" } else { "lost its leader" };
        let paused = id.and_then(|id| scene.life(id)?.latest(|sign| sign == Sign::Paused));
        let paused = paused.map(|own| {
            format!("; its process stood still for {}", words::duration(own.amount.cast_signed()))
        });
        let (times, paused) = (words::times(times.len() as u64), paused.unwrap_or_default());
        let message = format!("{who} fell silent for longer than syncLimit, and {result}{times}{paused}");
        let advice = "Look at that machine at that time: a garbage collection, swapping, a frozen VM, a slow disk or the network. \
                      Raise syncLimit only if such pauses are to be expected.";
        Cause::new(CauseKind::Stalled, id, proof, message, advice)
    };
    found.into_iter().map(stall).collect()
}

fn slow_disk(scene: &Scene<'_>, life: &Life<'_>, stalls: &[Cause]) -> Option<Cause> {
    let slow = || life.symptoms().filter(|symptom| symptom.sign == Sign::SlowFsync);
    let (worst, last) = (slow().max_by_key(|symptom| symptom.amount)?, life.last(slow().next_back()?));
    let (times, longest) = (slow().map(|symptom| symptom.times).sum(), worst.amount.cast_signed());
    let (who, lasted) = (words::servers(life.id), words::duration(longest));
    let message = format!("{who} took up to {lasted} to write its transaction log{}", words::times(times));
    let advice = "Put dataLogDir on a fast device of its own. A write that outlasts syncLimit costs a server its place in the quorum.";
    let is_ongoing =
        scene.age(last.when) < 12 * GRACE && (times > 4 || scene.is_stuck(life) && !life.serves_after(last));
    let cause = Cause::new(CauseKind::SlowDisk, life.id, Proof::message(life, worst), message, advice)
        .ongoing(is_ongoing);
    // It is the root of a silence only if that server fell silent about then.
    let about_then =
        life.first(worst).when.map(|when| when - longest - GRACE)..=last.when.map(|when| when + GRACE);
    let is_root = stalls.iter().any(|stall| {
        stall.servers == cause.servers && about_then.contains(&stall.time.map(|own| own.millis()))
    });
    Some(if is_root { cause } else { cause.ranked(CauseKind::NoQuorum) })
}

fn restarts(scene: &Scene<'_>, endings: &[Option<Ending>]) -> Option<Cause> {
    let ends = scene.lives.iter().flat_map(|life| {
        let is_end = |next: Phase| matches!(next, Phase::Starting | Phase::Down);
        let ends =
            life.stretches.windows(2).filter(move |pair| !is_end(pair[0].phase) && is_end(pair[1].phase));
        ends.filter(|pair| pair[0].phase != Phase::Unknown)
            .map(|pair| (life.id, Proof::line(pair[1].from, "")))
    });
    let epochs =
        || scene.outcome.epochs.iter().zip(endings).filter_map(|(epoch, ending)| Some((epoch, (*ending)?)));
    let stopped = || epochs().filter(|(_, ending)| ending.why == Why::LeaderStopped && ending.is_followed);
    // A leader that never came back has no line of its own for it.
    let gone = stopped().filter(|(epoch, _)| {
        scene.life(epoch.leader).is_some_and(|life| life.now().epoch == Some(epoch.epoch))
    });
    let gone = gone.map(|(epoch, ending)| {
        (Some(epoch.leader), Proof { when: ending.time.map(|own| own.millis()), ..Proof::place(ending.at) })
    });
    let ends: Vec<_> = ends.chain(gone).collect();
    let proof = ends.iter().map(|(_, proof)| *proof).max_by_key(|proof| proof.when)?;
    let servers: Vec<Sid> = ends.iter().filter_map(|(id, _)| *id).collect();
    let ended = match stopped().map(|(epoch, _)| epoch.epoch.to_string()).collect::<Vec<_>>()[..] {
        [] => String::new(),
        [ref only] => format!(", which ended epoch {only}"),
        ref all @ ([_, _] | [_, _, _]) => format!(", which ended epochs {}", words::list(all)),
        ref all => format!(", which ended {} epochs", all.len()),
    };
    let message = format!(
        "{} stopped or restarted{}{ended}",
        words::servers(servers.iter().copied()),
        words::times(ends.len() as u64)
    );
    let advice = "If nobody meant that, ask the supervisor and the kernel's log why: a failed liveness probe and the OOM killer leave no \
                  line here.";
    Some(Cause::new(CauseKind::Restarted, servers, proof, message, advice))
}
