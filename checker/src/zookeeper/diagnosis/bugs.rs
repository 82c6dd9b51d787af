//! The faults that ZooKeeper's tracker describes.
//!
//! None is claimed for a release that has its fix. The releases are those whose tags hold the fixing commit.

mod signatures;

use tlatrace_traces::zookeeper::{Reason, Release};

use super::cause::{Cause, CauseKind};
use super::life::Life;
use super::scene::Scene;
use super::words;
use signatures::{
    Sighting, acknowledged_and_forgot, acknowledged_out_of_turn, binds_stale_name, called_back_at_wildcard,
    diff_with_hole, epoch_before_history, found_no_address, is_down_after, kept_own_proposal, leads_without,
    logged_twice, thrown,
};

struct Bug {
    number: u32,
    /// The first release that can have it, on each line that got the faulty code. Later lines have it too.
    since: &'static [Release],
    /// The first release with the fix on each line that got it. Later lines have it too.
    fixes: &'static [Release],
    /// Whether other things look alike, so that it takes a release that is known to have the bug.
    needs_release: bool,
    /// Where it stands among the causes, unless its server is at fault in the verdict.
    rank: CauseKind,
    /// What happened, after the server's name.
    what: &'static str,
    /// What to do, short of upgrading.
    remedy: &'static str,
    find: for<'a> fn(&Scene<'a>, &Life<'a>) -> Option<Sighting<'a>>,
}

const ANY: &[Release] = &[Release(3, 4, 0)];
/// These keep their data in memory through an election, and take no snapshot for a DIFF (ZOOKEEPER-2678).
const KEEPS_MEMORY: &[Release] = &[Release(3, 4, 10), Release(3, 5, 3)];
/// These begin to log a DIFF at NEWLEADER, on another thread (ZOOKEEPER-3911).
const LOGS_AT_NEWLEADER: &[Release] = &[Release(3, 5, 10), Release(3, 6, 3)];
/// The rank of a bug that a broken connection sets off. What broke the connection comes first.
const SIDE_EFFECT: CauseKind = CauseKind::NoQuorum;
const LEADS_WITHOUT_LOG: u32 = 2247;
/// These write a DIFF to disk before they store the epoch and acknowledge NEWLEADER.
const SYNC_PERSISTS: &[Release] = &[Release(3, 8, 5), Release(3, 9, 2)];
const COPY_FIRST: &str =
    "Copy every server's version-2 folders now, since a transaction log may still hold what was dropped.";

const BUGS: [Bug; 16] = [
    Bug {
        number: 4643,
        since: KEEPS_MEMORY,
        fixes: SYNC_PERSISTS,
        needs_release: false,
        rank: CauseKind::KnownBug,
        what: "stored a new epoch before that epoch's history, and then voted with it (the fix is ZOOKEEPER-4785's)",
        remedy: COPY_FIRST,
        find: epoch_before_history,
    },
    Bug {
        number: 4646,
        since: LOGS_AT_NEWLEADER,
        fixes: SYNC_PERSISTS,
        needs_release: false,
        rank: CauseKind::KnownBug,
        what: "acknowledged NEWLEADER before its DIFF was on disk, and restarted without it",
        remedy: COPY_FIRST,
        find: acknowledged_and_forgot,
    },
    Bug {
        number: 3911,
        since: KEEPS_MEMORY,
        fixes: LOGS_AT_NEWLEADER,
        needs_release: true,
        rank: CauseKind::KnownBug,
        what: "acknowledged NEWLEADER before it logged its DIFF, and restarted without it",
        remedy: COPY_FIRST,
        find: acknowledged_and_forgot,
    },
    Bug {
        number: 4409,
        since: &[Release(3, 7, 0)],
        fixes: &[Release(3, 9, 3)],
        needs_release: false,
        rank: SIDE_EFFECT,
        what: "lost the thread that writes its transaction log, on a null socket, which can leave a hole in that log",
        remedy: "Have this check read its data folder before it is restarted from it.",
        find: |scene, life| thrown(scene, life, Reason::NullInAck),
    },
    Bug {
        number: 4394,
        since: LOGS_AT_NEWLEADER,
        fixes: &[Release(3, 9, 3)],
        needs_release: false,
        rank: SIDE_EFFECT,
        what: "failed its sync on a null pointer, at a COMMIT between NEWLEADER and UPTODATE",
        remedy: "It joins when it gets through a sync with no write in flight.",
        find: |scene, life| thrown(scene, life, Reason::NullInSync),
    },
    Bug {
        number: 4685,
        since: LOGS_AT_NEWLEADER,
        fixes: SYNC_PERSISTS,
        needs_release: false,
        rank: SIDE_EFFECT,
        what: "got a follower's acknowledgement of a proposal before that of NEWLEADER, and did not count that follower",
        remedy: "No data is at risk, and a further election gets past it.",
        find: acknowledged_out_of_turn,
    },
    Bug {
        number: 4712,
        since: &[Release(3, 5, 4)],
        fixes: &[Release(3, 9, 3)],
        needs_release: false,
        rank: SIDE_EFFECT,
        what: "left a leader without catching up with its own transaction log, voted with less than that held, and logged the rest twice",
        remedy: "Have this check compare its data folder with the others'.",
        find: logged_twice,
    },
    Bug {
        number: 4925,
        since: &[Release(3, 9, 3)],
        fixes: &[Release(3, 9, 4)],
        needs_release: true,
        rank: CauseKind::KnownBug,
        what: "was sent a DIFF with a hole, by a leader whose cache of committed transactions had one",
        remedy: "Copy every server's version-2 folders, then have this server take a snapshot from the leader.",
        find: diff_with_hole,
    },
    Bug {
        number: 2845,
        since: KEEPS_MEMORY,
        fixes: &[Release(3, 4, 12), Release(3, 5, 4)],
        needs_release: true,
        rank: CauseKind::KnownBug,
        what: "rejoined from its memory after leading, and kept on disk a transaction that the ensemble dropped",
        remedy: "Copy every server's version-2 folders, then have this server take a snapshot from the leader.",
        find: kept_own_proposal,
    },
    Bug {
        number: LEADS_WITHOUT_LOG,
        since: &[Release(3, 4, 7)],
        fixes: &[Release(3, 4, 9), Release(3, 5, 3)],
        needs_release: false,
        rank: CauseKind::KnownBug,
        what: "could not write its transaction log and stayed leader, so that nothing is served",
        remedy: "Restart it, so that another is elected, and look at its disk.",
        find: |scene, life| leads_without(scene, life, "SyncThread"),
    },
    Bug {
        number: 4203,
        since: &[Release(3, 5, 1)],
        fixes: &[],
        needs_release: false,
        rank: CauseKind::KnownBug,
        what: "lost the thread that accepts followers and stayed leader, so that no other server can join",
        remedy: "Restart it, so that another is elected.",
        find: |scene, life| leads_without(scene, life, "LearnerCnxAcceptor"),
    },
    Bug {
        number: 2164,
        since: &[Release(3, 5, 0)],
        fixes: &[Release(3, 5, 8), Release(3, 6, 1)],
        needs_release: true,
        rank: CauseKind::KnownBug,
        what: "cannot rejoin: it asks peers with higher ids to call back at 0.0.0.0, the address in its own server.N line",
        remedy: "Put its real name in that line and set quorumListenOnAllIPs=true, or restart the leader.",
        find: called_back_at_wildcard,
    },
    Bug {
        number: 3758,
        since: &[Release(3, 6, 0)],
        fixes: &[Release(3, 6, 1)],
        needs_release: true,
        rank: CauseKind::KnownBug,
        what: "cannot join: its leader answers no ping, so it takes none of its addresses for reachable",
        remedy: "Set -Dzookeeper.multiAddress.reachabilityCheckEnabled=false, or let ICMP through.",
        find: found_no_address,
    },
    Bug {
        number: 4728,
        since: &[Release(3, 6, 0)],
        fixes: &[Release(3, 8, 4), Release(3, 9, 2)],
        needs_release: false,
        rank: CauseKind::KnownBug,
        what: "cannot lead: its own name did not resolve when it started, and it does not look that up again for the quorum port",
        remedy: "Restart it now that the name resolves, or set quorumListenOnAllIPs=true.",
        find: binds_stale_name,
    },
    Bug {
        number: 2307,
        since: ANY,
        fixes: &[Release(3, 5, 8), Release(3, 6, 3)],
        needs_release: true,
        rank: CauseKind::EpochFiles,
        what: "went on after it failed to write acceptedEpoch, which is now below currentEpoch",
        remedy: "Copy its version-2 folder, write the number in currentEpoch to acceptedEpoch, and start it.",
        find: |scene, life| thrown(scene, life, Reason::AcceptedEpochBehind),
    },
    Bug {
        number: 4846,
        since: ANY,
        fixes: &[Release(3, 8, 5), Release(3, 9, 4)],
        needs_release: false,
        rank: CauseKind::CorruptData,
        what: "cannot load a snapshot that was taken while a znode with a new access list was made",
        remedy: "A release with the fix loads the folder as it is.",
        find: |scene, life| {
            thrown(scene, life, Reason::AclMissing).filter(|own| is_down_after(life, own.point))
        },
    },
];

pub fn causes(scene: &Scene<'_>) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    for (bug, life) in BUGS.iter().flat_map(|bug| scene.lives.iter().map(move |life| (bug, life))) {
        let Some(Sighting { point, proof, is_ongoing }) = (bug.find)(scene, life) else { continue };
        // Among servers that share a file, the line with the release may name none.
        let release = life.release_at(point).or_else(|| scene.scraps.first()?.release_at(point));
        if !release.map_or(!bug.needs_release, |release| bug.is_in(release))
            || causes.iter().any(|own| own.at == proof.at)
        {
            continue;
        }
        let ticket = ticket(bug.number);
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
        let has_harmed = scene.outcome.faults.iter().any(|fault| fault.servers.first().copied() == life.id);
        let rank = if has_harmed && bug.rank == SIDE_EFFECT { CauseKind::KnownBug } else { bug.rank };
        causes.push(Cause { ticket: Some(ticket), ..cause.ongoing(is_ongoing).ranked(rank) });
    }
    causes
}

impl Bug {
    fn is_in(&self, release: Release) -> bool {
        let has_come = |firsts: &[Release]| {
            let is_its_line = |first: &&Release| (first.0, first.1) == (release.0, release.1);
            firsts.iter().find(is_its_line).or(firsts.last()).is_some_and(|first| *first <= release)
        };
        has_come(self.since) && !has_come(self.fixes)
    }
}

/// Whether it is a bug under which a leader keeps its quorum and serves nobody.
pub fn halts_service(cause: &Cause) -> bool {
    cause.is_ongoing && cause.ticket == Some(ticket(LEADS_WITHOUT_LOG))
}

fn ticket(number: u32) -> String {
    format!("ZOOKEEPER-{number}")
}
