//! The signatures of faults that ZooKeeper's tracker describes.
//!
//! None is claimed for a release that has its fix. The releases are those whose tags hold the fixing commit.

use tlatrace_traces::zookeeper::{Catchup, Event, Reason, Release, Sid, Sign, Symptom, Zxid};

use super::cause::{Cause, CauseKind, Proof};
use super::data::faults;
use super::life::{Life, Phase, Point, State};
use super::scene::{GRACE, Scene};
use super::words;
use crate::zookeeper::FaultKind;

struct Bug {
    number: u32,
    /// The first release that can have it.
    since: Release,
    /// The first release with the fix on each line that got it. Later lines have it too.
    fixes: &'static [Release],
    /// Whether other things look alike, so that it takes a release that is known to have the bug.
    needs_release: bool,
    /// What happened, after the server's name.
    what: &'static str,
    /// What to do, short of upgrading.
    remedy: &'static str,
    find: for<'a> fn(&Scene<'a>, &Life<'a>) -> Option<Sighting<'a>>,
}

struct Sighting<'a> {
    point: Point,
    proof: Proof<'a>,
    is_ongoing: bool,
}

const ANY: Release = Release(3, 4, 0);
/// These write a DIFF to disk before they store the epoch and acknowledge NEWLEADER.
const SYNC_PERSISTS: &[Release] = &[Release(3, 8, 5), Release(3, 9, 2)];
const COPY_FIRST: &str =
    "Copy every server's version-2 folders now, since a transaction log may still hold what was dropped.";

const BUGS: [Bug; 13] = [
    Bug {
        number: 4643,
        since: ANY,
        fixes: SYNC_PERSISTS,
        needs_release: false,
        what: "stored a new epoch before that epoch's history, and then voted with it (the fix is ZOOKEEPER-4785's)",
        remedy: COPY_FIRST,
        find: epoch_before_history,
    },
    Bug {
        number: 4646,
        since: Release(3, 5, 10),
        fixes: SYNC_PERSISTS,
        needs_release: false,
        what: "acknowledged NEWLEADER before its DIFF was on disk, and restarted without it",
        remedy: COPY_FIRST,
        find: acknowledged_and_forgot,
    },
    Bug {
        number: 3911,
        since: Release(3, 4, 10),
        fixes: &[Release(3, 5, 10), Release(3, 6, 3)],
        needs_release: true,
        what: "acknowledged NEWLEADER before it logged its DIFF, and restarted without it",
        remedy: COPY_FIRST,
        find: acknowledged_and_forgot,
    },
    Bug {
        number: 4409,
        since: Release(3, 5, 0),
        fixes: &[Release(3, 9, 3)],
        needs_release: false,
        what: "lost the thread that writes its transaction log, on a null socket, which can leave a hole in that log",
        remedy: "Have this check read its data folder before it is restarted from it.",
        find: |scene, life| thrown(scene, life, Reason::NullInAck),
    },
    Bug {
        number: 4394,
        since: Release(3, 5, 10),
        fixes: &[Release(3, 9, 3)],
        needs_release: false,
        what: "failed its sync on a null pointer, at a COMMIT between NEWLEADER and UPTODATE",
        remedy: "It joins when it gets through a sync with no write in flight.",
        find: |scene, life| thrown(scene, life, Reason::NullInSync),
    },
    Bug {
        number: 4685,
        since: Release(3, 5, 10),
        fixes: SYNC_PERSISTS,
        needs_release: false,
        what: "got a follower's acknowledgement of a proposal before that of NEWLEADER, and did not count that follower",
        remedy: "No data is at risk, and a further election gets past it.",
        find: |scene, life| {
            let symptom = life.latest(|sign| matches!(sign, Sign::WrongAck(_)))?;
            Some(sighting(life, symptom, scene.is_stuck(life) && !life.serves_after(life.last(symptom))))
        },
    },
    Bug {
        number: 4925,
        since: Release(3, 9, 3),
        fixes: &[Release(3, 9, 4)],
        needs_release: true,
        what: "was sent a DIFF with a hole, by a leader whose cache of committed transactions had one",
        remedy: "Copy every server's version-2 folders, then have this server take a snapshot from the leader.",
        find: diff_with_hole,
    },
    Bug {
        number: 2845,
        since: Release(3, 4, 10),
        fixes: &[Release(3, 4, 12), Release(3, 5, 4)],
        needs_release: true,
        what: "rejoined from its memory after leading, and kept on disk a transaction that the ensemble dropped",
        remedy: "Copy every server's version-2 folders, then have this server take a snapshot from the leader.",
        find: kept_own_proposal,
    },
    Bug {
        number: 2247,
        since: ANY,
        fixes: &[Release(3, 4, 9), Release(3, 5, 3)],
        needs_release: false,
        what: "could not write its transaction log and stayed leader, so that nothing is served",
        remedy: "Restart it, so that another is elected, and look at its disk.",
        find: |_, life| leads_without(life, "SyncThread"),
    },
    Bug {
        number: 4203,
        since: Release(3, 4, 9),
        fixes: &[],
        needs_release: false,
        what: "lost the thread that accepts followers and stayed leader, so that no other server can join",
        remedy: "Restart it, so that another is elected.",
        find: |_, life| leads_without(life, "LearnerCnxAcceptor"),
    },
    Bug {
        number: 2164,
        since: Release(3, 5, 0),
        fixes: &[Release(3, 5, 8), Release(3, 6, 1)],
        needs_release: true,
        what: "cannot rejoin: it asks peers with higher ids to call back at 0.0.0.0, the address in its own server.N line",
        remedy: "Put its real name in that line and set quorumListenOnAllIPs=true, or restart the leader.",
        find: called_back_at_wildcard,
    },
    Bug {
        number: 2307,
        since: ANY,
        fixes: &[Release(3, 5, 8), Release(3, 6, 3)],
        needs_release: true,
        what: "went on after it failed to write acceptedEpoch, which is now below currentEpoch",
        remedy: "Copy its version-2 folder, write the number in currentEpoch to acceptedEpoch, and start it.",
        find: |scene, life| thrown(scene, life, Reason::AcceptedEpochBehind),
    },
    Bug {
        number: 4846,
        since: ANY,
        fixes: &[Release(3, 8, 5), Release(3, 9, 4)],
        needs_release: false,
        what: "cannot load a snapshot that was taken while a znode with a new access list was made",
        remedy: "A release with the fix loads the folder as it is.",
        find: |scene, life| thrown(scene, life, Reason::AclMissing),
    },
];

pub fn causes(scene: &Scene<'_>) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    for (bug, life) in BUGS.iter().flat_map(|bug| scene.lives.iter().map(move |life| (bug, life))) {
        let Some(Sighting { point, proof, is_ongoing }) = (bug.find)(scene, life) else { continue };
        let release = life.release_at(point);
        if !release.map_or(!bug.needs_release, |release| bug.is_in(release))
            || causes.iter().any(|own| own.at == proof.at)
        {
            continue;
        }
        let ticket = format!("ZOOKEEPER-{}", bug.number);
        let fixes = words::list(&bug.fixes.iter().map(Release::to_string).collect::<Vec<_>>());
        let fixes =
            if fixes.is_empty() { "no fix up to 3.9.5".to_owned() } else { format!("fixed in {fixes}") };
        let runs =
            release.map_or("The logs do not give its release".to_owned(), |own| format!("It runs {own}"));
        let upgrade = if bug.fixes.is_empty() { "" } else { "; upgrade to one with the fix" };
        let message = format!("{ticket}, {fixes}: {} {}", words::servers(life.id), bug.what);
        let cause = Cause::new(
            CauseKind::KnownBug,
            life.id,
            proof,
            message,
            format!("{} {runs}{upgrade}.", bug.remedy),
        );
        // The operator of a server that cannot start wants the files' name first.
        let rank = match bug.number {
            2307 => CauseKind::EpochFiles,
            4846 => CauseKind::CorruptData,
            _ => CauseKind::KnownBug,
        };
        causes.push(Cause { ticket: Some(ticket), ..cause.ongoing(is_ongoing).ranked(rank) });
    }
    causes
}

impl Bug {
    fn is_in(&self, release: Release) -> bool {
        let has_fix = |fix: &Release| (fix.0, fix.1) == (release.0, release.1) && *fix <= release;
        release >= self.since
            && !self.fixes.iter().any(has_fix)
            && self.fixes.last().is_none_or(|last| release < *last)
    }
}

fn sighting<'a>(life: &Life<'a>, symptom: &'a Symptom, is_ongoing: bool) -> Sighting<'a> {
    Sighting { point: life.first(symptom), proof: Proof::exception(life, symptom), is_ongoing }
}

fn is_at_fault(scene: &Scene<'_>, life: &Life<'_>, kind: FaultKind) -> bool {
    faults(scene, kind).any(|fault| fault.servers.first().copied() == life.id)
}

fn thrown<'a>(scene: &Scene<'a>, life: &Life<'a>, reason: Reason) -> Option<Sighting<'a>> {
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

fn epoch_before_history<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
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

fn acknowledged_and_forgot<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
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

fn diff_with_hole<'a>(_: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let syncs = life.stretches.iter().filter(|stretch| matches!(stretch.phase, Phase::Joining(_)));
    let (point, _) = syncs.flat_map(|stretch| life.entries(stretch.entries.clone())).find(
        |(_, entry)| matches!(entry.event, Event::Jumped { from, to } if from.epoch() == to.epoch() && from.next() < to),
    )?;
    Some(at_vote(life, point))
}

fn kept_own_proposal<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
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

/// A leader that stays one after a thread of that name has died.
fn leads_without<'a>(life: &Life<'a>, thread: &str) -> Option<Sighting<'a>> {
    let symptom =
        life.symptoms().rfind(|own| own.sign == Sign::ThreadDied && own.subject.starts_with(thread))?;
    let point = life.first(symptom);
    let mut later = life.stretches[life.index_of(point)..].iter();
    let leads = |phase| matches!(phase, Phase::Joining(State::Leading) | Phase::Serving(State::Leading));
    let was_leading = leads(later.next()?.phase);
    let left = later.find(|stretch| !leads(stretch.phase));
    let lasted = left.map_or(life.end.when, |left| left.from.when)? - point.when?;
    (was_leading && lasted > GRACE).then(|| sighting(life, symptom, left.is_none()))
}

fn called_back_at_wildcard<'a>(scene: &Scene<'a>, life: &Life<'a>) -> Option<Sighting<'a>> {
    let listens = life.latest(|sign| sign == Sign::Listening)?;
    let waits = super::network::awaited_calls(scene, life).next()?.1;
    listens.subject.contains("0.0.0.0").then(|| sighting(life, waits, true))
}
