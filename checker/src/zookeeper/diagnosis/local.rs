//! Causes that lie on one machine: its configuration, ports, data folder and resources.
//!
//! A server names these itself, mostly in a `Caused by`. What is left to reason is whether they last.

mod problem;

use std::collections::BTreeMap;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Event, Sid, Sign, Symptom};

use super::cause::{Cause, CauseKind, Proof};
use super::life::{Life, Phase};
use super::scene::{GRACE, Scene};
use problem::{Problem, explain, problem};

/// A problem's lines on all servers on which it is, or is not, ongoing.
struct Case<'a> {
    servers: Vec<Sid>,
    proof: Proof<'a>,
    symptom: &'a Symptom,
    /// The address that it is about, if a line gives one.
    port: &'a str,
}

/// `found` are the causes so far, which may explain some of these better.
pub fn causes(scene: &Scene<'_>, found: &[Cause]) -> Vec<Cause> {
    let mut cases: BTreeMap<(Problem, bool), Case<'_>> = BTreeMap::new();
    for life in scene.lives.iter().chain(&scene.scraps) {
        let mut own: Vec<_> =
            life.symptoms().filter_map(|symptom| Some((problem(symptom)?, symptom))).collect();
        // The other line of the same failure often says more.
        let all = own.clone();
        own.retain(|&(problem, symptom)| {
            let is_near = |other: &Symptom| {
                life.index_of(life.first(other)).abs_diff(life.index_of(life.first(symptom))) < 2
            };
            let says_more = |other: Problem| !other.is_vague() || other < problem;
            !problem.is_vague() || !all.iter().any(|&(other, its)| says_more(other) && is_near(its))
        });
        let mut lasting: BTreeMap<Problem, bool> = BTreeMap::new();
        for &(problem, symptom) in &own {
            *lasting.entry(problem).or_default() |= is_ongoing(scene, life, problem, symptom);
        }
        for (problem, symptom) in own {
            let is_ongoing = lasting[&problem];
            // A follower that is ahead of a leader with no history is in the right.
            let is_explained = match problem {
                Problem::AcceptedAbove => {
                    !is_ongoing && symptom.times == 1 || found.iter().any(|cause| blames_others(cause, life))
                }
                Problem::Crash | Problem::LostThread => {
                    found.iter().any(|cause| cause.at == Proof::exception(life, symptom).at)
                }
                _ => false,
            };
            if !is_explained && is_ongoing == self::is_ongoing(scene, life, problem, symptom) {
                let case = || Case {
                    servers: Vec::new(),
                    proof: Proof::exception(life, symptom),
                    symptom,
                    port: port(life, symptom),
                };
                cases.entry((problem, is_ongoing)).or_insert_with(case).servers.extend(life.id);
            }
        }
    }
    let mut causes: Vec<Cause> = cases
        .into_iter()
        .map(|((problem, is_ongoing), case)| {
            explain(scene, problem, case.servers, case.proof, (case.symptom, case.port)).ongoing(is_ongoing)
        })
        .collect();
    let on_disk: Vec<Cause> = damaged_folders(scene, &causes).collect();
    causes.extend(on_disk);
    causes
}

/// In older releases, the election's listener names its address only on the line before it fails.
fn port<'a>(life: &Life<'a>, symptom: &'a Symptom) -> &'a str {
    let is_listeners = symptom.sign == Sign::CannotBind && symptom.subject.is_empty();
    let announced = life
        .symptoms()
        .rfind(|own| own.sign == Sign::Listening && life.first(own).order < life.first(symptom).order);
    &announced.filter(|_| is_listeners && symptom.text.contains("listening")).unwrap_or(symptom).subject
}

fn blames_others(cause: &Cause, life: &Life<'_>) -> bool {
    let kinds = [CauseKind::DataWentBack, CauseKind::EmptyServerVoted];
    cause.afflicts(None, &kinds) && life.id.is_none_or(|id| !cause.servers.contains(&id))
}

fn is_ongoing(scene: &Scene<'_>, life: &Life<'_>, problem: Problem, symptom: &Symptom) -> bool {
    let last = life.last(symptom);
    let later = &life.stretches[life.index_of(last) + 1..];
    let is_restarted = later.iter().any(|stretch| stretch.phase == Phase::Starting);
    let has_voted = || {
        life.entries(last.order.0..life.server.log.len()).any(|(_, own)| matches!(own.event, Event::Stood(_)))
    };
    let refusals = || -> u64 {
        let alike = life.symptoms().rev().take(16).filter(|own| own.reason() == symptom.reason());
        alike.map(|own| own.times).sum()
    };
    match problem {
        Problem::LargeRequest => false,
        Problem::AcceptedAbove => !life.serves_after(last) && (refusals() > 2 || scene.is_stuck(life)),
        Problem::Crash | Problem::LostThread if !scene.is_stuck(life) && !life.now().is_serving() => false,
        // A server without its election port can still follow, until the next election.
        _ if symptom.text.starts_with("As I'm leaving") && !is_restarted => true,
        _ if life.serves_after(last) => false,
        _ if matches!(symptom.sign, Sign::Crashed | Sign::BadConfig | Sign::CannotLoad) => !has_voted(),
        _ if life.now().is_serving() => scene.age(last.when) < 12 * GRACE,
        _ => true,
    }
}

/// Damage that reading a data folder found, and that its server has not logged.
fn damaged_folders(scene: &Scene<'_>, logged: &[Cause]) -> impl Iterator<Item = Cause> {
    scene.ensemble.servers.iter().filter_map(move |(&id, server)| {
        let kinds = [CauseKind::CorruptData, CauseKind::EpochFiles, CauseKind::PacketTooLarge];
        let snapshots = &server.disk.snapshot_files;
        let invalid = snapshots.last().filter(|_| snapshots.iter().all(|snapshot| !snapshot.is_valid()));
        let invalid = invalid.and_then(|own| Some((Position { file: own.file, line: 1 }, own.invalid.as_ref()?)));
        let (at, reason) = server.disk.corrupt.first().map(|own| (own.at, &own.reason)).or(invalid)?;
        let message = format!("server {id}'s data folder is damaged, and it may not start from it: {}: {reason}", at.file);
        let advice = format!(
            "If the copy is faithful, replace the folder. {} Then move server {id}'s version-2 folders aside, keep myid, \
             and start it while a quorum serves.",
            scene.precaution(&[id])
        );
        let cause = Cause::new(CauseKind::CorruptData, [id], Proof::place(at), message, advice).ongoing(true);
        (!logged.iter().any(|cause| cause.afflicts(Some(id), &kinds))).then_some(cause)
    })
}
