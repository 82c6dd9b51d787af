//! Causes of lost or differing data: a server that came back with less, empty servers that outvoted
//! a full one, and replicas that differ.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Catchup, Entry, Event, Sid, Sign, Zxid};

use super::cause::{Cause, CauseKind, Proof};
use super::life::{Life, Phase, Point, State};
use super::scene::{SLACK, Scene, Service};
use super::servers::last_line;
use super::words;
use crate::Verdict;
use crate::zookeeper::facts::mismatches;
use crate::zookeeper::{Fault, FaultKind};

pub fn causes(scene: &Scene<'_>) -> Vec<Cause> {
    let went_back = went_back(scene);
    let mut causes: Vec<Cause> = outvoted(scene, went_back.as_ref()).into_iter().chain(went_back).collect();
    if !causes.iter().any(|cause| cause.is_ongoing) {
        causes.extend(replicas(scene));
        causes.extend(client_ahead(scene));
    }
    causes
}

pub fn faults<'a>(scene: &Scene<'a>, kind: FaultKind) -> impl Iterator<Item = &'a Fault> + Clone + use<'a> {
    scene.outcome.faults.iter().filter(move |fault| fault.kind == kind)
}

/// A start, with the data that it found.
struct Load<'a> {
    point: Point,
    entry: &'a Entry,
    zxid: Zxid,
    /// The highest zxid that the server had shown before.
    had: Zxid,
    /// Whether it found less than it had surely stored, or no epoch file though it had served.
    has_lost: bool,
}

fn loads<'a>(life: &Life<'a>) -> Vec<Load<'a>> {
    let (mut loads, mut start, mut has_served) = (Vec::new(), None, false);
    let (mut had, mut stored) = (Zxid(0), Zxid(0));
    for (index, stretch) in life.stretches.iter().enumerate() {
        if stretch.phase == Phase::Starting {
            start =
                Some(has_served && life.symptoms_in(index).iter().any(|own| own.sign == Sign::NoEpochFile));
        }
        has_served |= stretch.is_serving() && stretch.leader.is_some();
        let end = last_line(life, index);
        for (point, entry) in life.entries(stretch.entries.clone()) {
            match entry.event {
                Event::Loaded(zxid) | Event::Stood(zxid) => {
                    if let Some(is_new_folder) = start.take() {
                        let is_wiped = zxid == Zxid(0) && had.counter() > 0;
                        loads.push(Load {
                            point,
                            entry,
                            zxid,
                            had,
                            has_lost: is_new_folder || is_wiped || zxid < stored,
                        });
                        // A snapshot for a new epoch is named with the counter 0, which is no transaction's.
                        stored = if zxid.counter() > 0 { zxid } else { Zxid(0) };
                    }
                    had = zxid;
                }
                // A log that was just begun may not have reached the disk.
                Event::Rolled(zxid) if point.when.is_some_and(|when| Some(when + SLACK) < end) => {
                    (had, stored) = (had.max(zxid), stored.max(zxid));
                }
                Event::Rolled(zxid) if had != Zxid(0) => had = had.max(zxid),
                Event::Snapshotting(zxid) => had = had.max(zxid),
                Event::CatchingUp(Catchup::Trunc(zxid)) => (had, stored) = (zxid, Zxid(0)),
                Event::CatchingUp(Catchup::Snap(_)) => stored = Zxid(0),
                _ => {}
            }
        }
    }
    loads
}

fn went_back(scene: &Scene<'_>) -> Option<Cause> {
    let all: Vec<_> = scene.lives.iter().map(|life| (life, loads(life))).collect();
    let mut found: Vec<(&Life<'_>, &Load<'_>)> = all
        .iter()
        .filter_map(|(life, loads)| Some((*life, loads.iter().rfind(|load| load.has_lost)?)))
        .collect();
    let lacked =
        (scene.outcome.report.verdict != Verdict::Conforms).then(|| lacked_by_most(scene, &all)).flatten();
    found.extend(lacked.iter().flat_map(|(_, lacking)| lacking));
    let named = faults(scene, FaultKind::WentBack);
    let servers: BTreeSet<Sid> = found
        .iter()
        .filter_map(|(life, _)| life.id)
        .chain(named.clone().flat_map(|own| own.servers.clone()))
        .collect();
    let who = words::servers(servers.iter().copied());
    let (proof, message) = match (found.first(), &lacked) {
        (Some((_, load)), _) if load.zxid == Zxid(0) => {
            (Proof::line(load.point, &load.entry.text), format!("{who} came back with an empty data folder"))
        }
        (Some((_, load)), _) => {
            let before = lacked.as_ref().map_or(load.had, |(committed, _)| *committed);
            let message = format!(
                "{who} came back with older data, as after a restore: up to {}, and not {before}",
                load.zxid
            );
            (Proof::line(load.point, &load.entry.text), message)
        }
        (None, _) => {
            (Proof::place(named.clone().next()?.at), format!("{who} came back with less than was stored"))
        }
    };
    let is_most = 2 * servers.len() > scene.voters().len().max(scene.lives.len());
    let has_synced = |&id: &Sid| scene.life(id).is_some_and(|life| life.now().is_serving());
    let is_mended = match &found[..] {
        [] => servers.iter().all(has_synced),
        _ => found.iter().all(|(life, load)| life.serves_after(load.point)),
    };
    let is_lost = is_most || has_loss(scene);
    let remedy = if is_lost {
        "What was written since the older copy is gone, unless a backup or another server's folder has it. Stop \
         writes and copy every server's version-2 folders before anything else, and restart clients that saw later zxids."
    } else {
        "A server that has lost data must not vote until it has synced, so restart no other server before that."
    };
    let advice = format!(
        "{remedy} Check that dataDir and dataLogDir are on a volume that outlives a restart, and not in /tmp."
    );
    Some(Cause::new(CauseKind::DataWentBack, servers, proof, message, advice).ongoing(is_lost || !is_mended))
}

fn has_loss(scene: &Scene<'_>) -> bool {
    // A server that lost its data took the proof of its acknowledgements with it, so that loss is no fault's.
    let is_reported =
        scene.outcome.report.finding.as_ref().is_some_and(|own| own.message.starts_with("lost: "));
    is_reported || !scene.outcome.lost.is_empty() || faults(scene, FaultKind::Loss).next().is_some()
}

type Lacking<'s, 'a> = Vec<(&'s Life<'a>, &'s Load<'a>)>;

/// A committed zxid that most servers later started without. A quorum had stored it, so some went back.
fn lacked_by_most<'s, 'a>(
    scene: &Scene<'a>,
    all: &'s [(&'s Life<'a>, Vec<Load<'a>>)],
) -> Option<(Zxid, Lacking<'s, 'a>)> {
    let of_leaders = scene.lives.iter().flat_map(|life| {
        let reigns = life.stretches.iter().filter(|stretch| stretch.is_leading());
        reigns.flat_map(|stretch| life.entries(stretch.entries.clone()))
    });
    let commits = of_leaders.filter_map(|(point, entry)| match entry.event {
        Event::Comparing { committed: zxid, .. } | Event::Snapshotting(zxid) if zxid.counter() > 0 => {
            Some((point.when?, zxid))
        }
        _ => None,
    });
    let size = scene.outcome.voters.len().max(scene.lives.len());
    // For each server and start, the start from then on that found least.
    let least: Vec<Vec<&Load<'_>>> = all
        .iter()
        .map(|(_, loads)| {
            let mut least: Vec<&Load<'_>> = loads.iter().collect();
            for place in (1..least.len()).rev() {
                least[place - 1] = std::cmp::min_by_key(least[place - 1], least[place], |load| load.zxid);
            }
            least
        })
        .collect();
    let lacked = commits.filter_map(|(when, zxid)| {
        let lacking = all.iter().zip(&least).filter_map(|((life, loads), least)| {
            let load = *least.get(loads.partition_point(|load| load.point.when <= Some(when)))?;
            let was_member = life.stretches.iter().find(|own| own.is_serving())?.from.when <= Some(when);
            (was_member && load.zxid < zxid).then_some((*life, load))
        });
        Some((zxid, lacking.collect::<Vec<_>>())).filter(|(_, lacking)| 2 * lacking.len() > size)
    });
    lacked.max_by_key(|(zxid, lacking)| (lacking.len(), *zxid))
}

/// A server with a history that hears of a leader which was elected with none.
fn outvoted(scene: &Scene<'_>, went_back: Option<&Cause>) -> Option<Cause> {
    let witnessed =
        scene.lives.iter().filter(|_| scene.outcome.report.verdict != Verdict::Conforms).find_map(|life| {
            life.stretches.iter().filter(|stretch| stretch.phase == Phase::Looking).find_map(|stretch| {
                let mut entries = life.entries(stretch.entries.clone());
                let (point, entry, own) = entries.find_map(|(point, entry)| match entry.event {
                    Event::Stood(zxid) if zxid.counter() > 0 => Some((point, entry, zxid)),
                    _ => None,
                })?;
                let empty = entries.filter_map(|(_, entry)| match entry.event {
                    // In the first epoch, every vote still has the zxid with which it was cast.
                    Event::Notified(heard)
                        if !heard.looking
                            && heard.vote.zxid == Zxid(0)
                            && ![0, own.epoch()].contains(&heard.vote.epoch) =>
                    {
                        Some([heard.from, heard.vote.leader])
                    }
                    _ => None,
                });
                let empty: BTreeSet<Sid> = empty.flatten().filter(|&id| Some(id) != life.id).collect();
                let (who, holder) = (words::servers(empty.iter().copied()), words::servers(life.id));
                let message = format!(
                    "{who} had no data, and elected a leader without {holder}, whose history went up to {own}"
                );
                (!empty.is_empty()).then_some((empty, Proof::line(point, &entry.text), message, holder))
            })
        });
    let named = || {
        let fault = faults(scene, FaultKind::EmptyQuorum).next()?;
        let holder = "the server that had the data".to_owned();
        Some((fault.servers.iter().copied().collect(), Proof::place(fault.at), fault.message.clone(), holder))
    };
    let (servers, proof, message, holder) = witnessed.or_else(named)?;
    let advice = format!(
        "Stop writes, and copy the version-2 folders of {holder} now: its older snapshots and logs may still hold the \
         history, until a purge. Restore from those. When growing, start one empty server at a time, beside those \
         that have the data."
    );
    let cause = Cause::new(CauseKind::EmptyServerVoted, servers, proof, message, advice).ongoing(true);
    // If the server that was outvoted is taken to have gone back, that is the result and not the cause.
    let is_root = went_back.is_some_and(|other| !other.servers.iter().any(|id| cause.servers.contains(id)));
    Some(if is_root { cause.ranked(CauseKind::KnownBug) } else { cause })
}

fn replicas(scene: &Scene<'_>) -> Option<Cause> {
    let mut alarms: BTreeMap<Option<Sid>, (Proof<'_>, bool)> = BTreeMap::new();
    for life in &scene.lives {
        let mut proven = mismatches(life.log()).into_iter().filter(|own| own.is_proven).peekable();
        for (point, entry) in life.log() {
            match entry.event {
                _ if proven.next_if(|own| std::ptr::eq(own.entry, entry)).is_some() => {
                    alarms.entry(life.id).or_insert((Proof::line(point, &entry.text), true)).1 = true;
                }
                Event::CatchingUp(Catchup::Snap(_)) => {
                    alarms.get_mut(&life.id).into_iter().for_each(|own| own.1 = false)
                }
                _ => {}
            }
        }
    }
    let fault = faults(scene, FaultKind::ReplicasDiffer).next();
    let proof =
        alarms.values().next().map(|(proof, _)| *proof).or(fault.map(|fault| Proof::place(fault.at)))?;
    let mut servers: Vec<Sid> = alarms.keys().flatten().copied().collect();
    // A digest is the leader's, so if all its followers differ from it, the odd one is the leader.
    let quiet: Vec<Sid> = scene.voters().into_iter().filter(|id| !servers.contains(id)).collect();
    match (&quiet[..], &scene.service) {
        ([odd], Service::Serving { leader, .. }) if servers.len() > 1 && *leader == Some(*odd) => {
            servers = quiet
        }
        _ if alarms.is_empty() => servers.extend(fault.and_then(|fault| fault.servers.first())),
        _ => {}
    }
    let who = words::servers(servers.iter().copied());
    let message = format!(
        "the data of {who} differs from the others' at the same zxid, so clients read different things"
    );
    let advice = format!(
        "{} Then stop {who}, move its version-2 folders aside, keep myid, and start it, before it can become leader.",
        scene.precaution(&servers)
    );
    let is_ongoing = alarms.is_empty() || alarms.values().any(|(_, is_ongoing)| *is_ongoing);
    Some(Cause::new(CauseKind::ReplicasDiffer, servers, proof, message, advice).ongoing(is_ongoing))
}

/// A client that saw what a leader lacks. A follower may only lag.
fn client_ahead(scene: &Scene<'_>) -> Option<Cause> {
    let refusals =
        scene.lives.iter().filter(|_| scene.outcome.report.verdict != Verdict::Conforms).filter_map(|life| {
            life.log().rev().find_map(|(point, entry)| match entry.event {
                Event::ClientAhead { seen, last } => {
                    let stretch = &life.stretches[life.index_of(point)];
                    let is_chief =
                        matches!(stretch.phase, Phase::Serving(State::Leading | State::Standalone));
                    // A follower has its last epoch's zxid until the first write, and its leader the counter 0.
                    let may_lag = match stretch.epoch {
                        _ if seen.epoch() == 0 || last == Zxid(0) && seen.counter() > 1 => false,
                        _ if seen.counter() == 0 => true,
                        _ if is_chief => false,
                        Some(epoch) => seen.epoch() <= epoch,
                        None => seen.epoch() <= last.epoch().saturating_add(1),
                    };
                    (!may_lag).then_some((life.id, point, entry, seen, last))
                }
                _ => None,
            })
        });
    let (_, point, entry, seen, last) = refusals.clone().next()?;
    let servers: Vec<Sid> = refusals.filter_map(|(id, ..)| id).collect();
    let who = words::servers(servers.iter().copied());
    let message = format!(
        "{who} turned away a client that has seen {seen}, having only {last}: the data was wiped or restored"
    );
    let advice = "Check that dataDir and dataLogDir are on a volume that outlives a restart. If the data is to stay as it \
                  is, restart the clients, which are refused until then.";
    Some(
        Cause::new(CauseKind::DataWentBack, servers, Proof::line(point, &entry.text), message, advice)
            .ongoing(true),
    )
}

/// What the verdict found wrong in data folders, unless the causes `found` so far have it from a log.
pub fn faulty_folders(scene: &Scene<'_>, found: &[Cause]) -> Vec<Cause> {
    let kinds = [
        (FaultKind::HoleOnDisk, CauseKind::CorruptData),
        (FaultKind::DroppedTailOnDisk, CauseKind::CorruptData),
        (FaultKind::EpochFiles, CauseKind::EpochFiles),
    ];
    let causes = kinds.into_iter().filter_map(|(fault, kind)| {
        let fault = faults(scene, fault).next()?;
        let servers = &fault.servers[..fault.servers.len().min(1)];
        let advice = format!(
            "Do not let it start from that folder. {} Then move the version-2 folders of {} aside, keep myid, and start it.",
            scene.precaution(servers),
            words::servers(servers.iter().copied())
        );
        let cause = Cause::new(kind, servers.to_vec(), Proof::place(fault.at), fault.message.clone(), advice);
        let is_known = found.iter().any(|own| own.afflicts(servers.first().copied(), &[kind]));
        (!is_known).then(|| cause.ongoing(true).ranked(CauseKind::ReplicasDiffer))
    });
    causes.collect()
}
