//! What a server must still have, after a crash or not: its epoch, that epoch's history, and what it
//! had stored of the committed transactions.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Epoch, Event, Sid, Zxid};

use crate::zookeeper::facts::{Fact, Line, Reading, Role, Stint, highest, notifications};
use crate::zookeeper::history::{Commit, History, Placed, Proof};
use crate::zookeeper::judgement::breach::Breach;
use crate::zookeeper::judgement::fault::FaultKind;
use crate::zookeeper::judgement::words::ranges;

const RESTART: &str = "NodeStart";

pub fn check<'a>(history: &History<'a>, found: &mut Vec<Breach<'a>>) {
    let mut blamed = BTreeSet::new();
    for log in &history.logs {
        check_log(history, log, &mut blamed, found);
    }
    // A candidate's vote travels, so it can be judged where its own log is missing.
    for heard in notifications(history.stints().flat_map(Stint::lines)).filter(|heard| heard.value.looking) {
        let vote = heard.value.vote;
        if vote.zxid.epoch() < vote.epoch && !blamed.contains(&(vote.leader, vote.epoch)) {
            let breach = check_history_of_epoch(
                history,
                vote.leader,
                vote.epoch,
                heard.line.shows(vote.zxid),
                Epoch::MAX,
            );
            blamed.extend(breach.as_ref().map(|_| (vote.leader, vote.epoch)));
            found.extend(breach);
        }
    }
}

fn check_log<'a>(
    history: &History<'a>,
    log: &[Placed<'a>],
    blamed: &mut BTreeSet<(Sid, Epoch)>,
    found: &mut Vec<Breach<'a>>,
) {
    // The most that it has stored and may not lose, with the line that shows it stored.
    let mut floor: Option<(Fact<'a, Zxid>, &Proof<'a>)> = None;
    let (mut is_mid_sync, mut claim) = (false, None);
    for &Placed { stint, entered, accepted_at_most, .. } in log {
        let id = stint.server;
        if let Some(zxid) = stint.zxid {
            let epoch = stint.vote.map(|vote| vote.line.shows(vote.value.epoch)).or(entered);
            let forgotten =
                stint.vote.zip(entered).filter(|(vote, entered)| vote.value.epoch < entered.value);
            // Until it restarts, a server's vote may leave out what it logged as its role ended.
            let binds = |floor: &Fact<'_, Zxid>| {
                stint.is_from_disk || matches!(floor.line.event(), Event::Stood(_) | Event::Loaded(_))
            };
            let fallen = floor.filter(|(floor, _)| zxid.value < floor.value && binds(floor));
            if let Some((vote, entered)) = forgotten {
                found.push(forgets_epoch(zxid, vote.line.shows(vote.value.epoch), entered));
                floor = None;
            } else if let Some((had, proof)) = fallen {
                found.push(forgets_transactions(history, zxid, had).proving(proof));
                blamed.extend(epoch.map(|epoch| (id, epoch.value)));
                floor = None;
            } else if let Some(epoch) = epoch.filter(|epoch| !blamed.contains(&(id, epoch.value))) {
                let breach = check_history_of_epoch(history, id, epoch.value, zxid, accepted_at_most);
                blamed.extend(breach.as_ref().map(|_| (id, epoch.value)));
                found.extend(breach.map(|breach| breach.citing([epoch.line])));
            }
        }
        // What a sync that was cut short brought may be in memory alone, and that sync may be unseen.
        let is_stored = stint.is_from_disk || history.reading == Reading::Plain && !is_mid_sync;
        // A sync that ends puts it on disk.
        claim = stint.zxid.or(claim);
        let claimed = if stint.has_entered() { claim.take() } else { stint.zxid.filter(|_| is_stored) };
        if let Some(stored) = highest(claimed.into_iter().chain(stint.stored())) {
            let safe = history.lineage.safe_part(stored.value);
            let higher = safe.filter(|(zxid, _)| floor.is_none_or(|(floor, _)| floor.value < *zxid));
            floor = higher.map(|(zxid, proof)| (stored.line.shows(zxid), proof)).or(floor);
        }
        if stint.role == Some(Role::Learner) {
            is_mid_sync = stint.catchup.map_or(is_mid_sync, |_| !stint.has_entered());
        }
        found.extend(check_votes(stint, entered.map_or(0, |epoch| epoch.value)));
    }
}

fn forgets_epoch<'a>(zxid: Fact<'a, Zxid>, epoch: Fact<'a, Epoch>, entered: Fact<'a, Epoch>) -> Breach<'a> {
    let message = format!(
        "server {} forgets: it stands in epoch {} with zxid {}, but it had entered epoch {}",
        zxid.line.server, epoch.value, zxid.value, entered.value
    );
    Breach::at(zxid.line, FaultKind::WentBack, entered.value, message)
        .citing([epoch.line, entered.line])
        .during(RESTART)
}

fn forgets_transactions<'a>(history: &History<'a>, zxid: Fact<'a, Zxid>, had: Fact<'a, Zxid>) -> Breach<'a> {
    let message = format!(
        "server {} forgets {}, which it had on disk: it is back at zxid {}",
        zxid.line.server,
        ranges(&history.lineage.between(zxid.value, had.value)),
        zxid.value
    );
    Breach::at(zxid.line, FaultKind::WentBack, had.value.epoch(), message).citing([had.line]).during(RESTART)
}

/// The spec's follower takes an epoch and its history in one step, and elections rely on that.
pub fn check_history_of_epoch<'a>(
    history: &History<'a>,
    id: Sid,
    epoch: Epoch,
    zxid: Fact<'a, Zxid>,
    accepted_at_most: Epoch,
) -> Option<Breach<'a>> {
    let lineage = &history.lineage;
    // A later leader may cut the base of a failed attempt short, unless it commits that base.
    let is_kept = |base: &&Proof<'_>| {
        lineage.attempts_after(epoch) == Some(0)
            && lineage.committed(base.zxid.epoch(), Commit::Ever).is_some_and(|kept| kept.zxid >= base.zxid)
    };
    let last = lineage.exactly(zxid.value)?;
    let base = lineage
        .seen_base(epoch)
        .filter(|base| lineage.is_established(epoch) || accepted_at_most <= epoch || is_kept(base));
    let base = base.into_iter().chain(lineage.due(epoch)).find(|base| last < base.zxid)?;
    let message = format!(
        "server {id} holds epoch {epoch} without that epoch's history: it stands with zxid {last}, and the epoch \
         began from {}",
        base.zxid
    );
    let breach = Breach::at(zxid.line, FaultKind::EpochWithoutHistory, epoch, message);
    Some(breach.by([id]).proving(base).during("FollowerProcessNEWLEADER"))
}

/// A server never backs a worse vote than its own.
fn check_votes<'a>(stint: &Stint<'a>, epoch: Epoch) -> Option<Breach<'a>> {
    let own = stint.vote?;
    let cast = notifications(
        stint.election_lines().skip_while(|line: &Line<'_>| line.entry.at != own.line.entry.at),
    );
    let mut cast = cast.filter(|cast| cast.value.from == stint.server && cast.value.looking);
    let round = cast.next()?.value.round;
    let worse = cast.find(|cast| cast.value.round == round && cast.value.vote < own.value)?;
    let message =
        format!("server {} backs {}, which is a worse vote than its own", stint.server, worse.value.vote);
    let breach = Breach::at(worse.line, FaultKind::Protocol, epoch.max(own.value.epoch), message);
    Some(breach.citing([own.line]).during("FLEHandleNotmsg"))
}
