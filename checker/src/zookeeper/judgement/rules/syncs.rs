//! Whichever way it takes, a sync leaves the follower a prefix of the leader's history, and takes
//! nothing committed from it. Transactions then come one by one, in order.

use tlatrace_traces::zookeeper::{Catchup, Epoch, Event, Sid, Step, Zxid};

use crate::zookeeper::facts::{Fact, Offer, Reading, Role, Stint, highest};
use crate::zookeeper::history::{History, Placed};
use crate::zookeeper::judgement::breach::Breach;
use crate::zookeeper::judgement::fault::FaultKind;
use crate::zookeeper::judgement::words::ranges;

const ACTION: &str = "LeaderSyncFollower";
/// Joining a leader that is in office takes no election, so no silence is too short to hide that.
const REJOINED: &str = "; but lines may be missing in which it was synced once before";

/// A sync as one side logged it.
struct Logged<'a> {
    follower: Sid,
    way: Fact<'a, Catchup>,
    /// The last zxid with which the follower came.
    from: Option<Fact<'a, Zxid>>,
    /// The earliest epoch that it can be in.
    epoch: Epoch,
}

pub fn check<'a>(history: &History<'a>, found: &mut Vec<Breach<'a>>) {
    for log in &history.logs {
        // The most that earlier lines of this log show a leader to have handed out.
        let mut shown = None;
        for &Placed { stint, window, .. } in log {
            let epoch = window.first;
            let received =
                stint.catchup.map(|way| Logged { follower: stint.server, way, from: stint.zxid, epoch });
            let sent = stint.offers.iter().filter_map(|offer| {
                let from = Some(offer.line.shows(offer.last));
                Some(Logged { follower: offer.follower, way: offer.sent?, from, epoch })
            });
            let wrong = received.and_then(|sync| check_way(history, &sync));
            found.extend(
                wrong.map(|breach| breach.doubted(came_with_another(history, stint).then_some(REJOINED))),
            );
            found.extend(sent.filter_map(|sync| check_way(history, &sync)));
            found.extend(check_snapshots(history, stint, epoch, shown));
            shown = highest(shown.into_iter().chain(stint.shown()));
            found.extend(check_first_proposal(history, stint, epoch));
            found.extend(check_order(stint, epoch));
            let ahead = stint.offers.iter().find(|offer| offer.last.epoch() > window.last);
            found.extend(ahead.map(|offer| {
                let message = format!(
                    "server {} comes to epoch {} with {}, which no leader sent it by then",
                    offer.follower, window.last, offer.last
                );
                Breach::at(offer.line, FaultKind::Protocol, epoch, message)
                    .by([offer.follower])
                    .during(ACTION)
            }));
        }
    }
}

/// What any leader logged of a follower's syncs.
fn offers_to<'a>(history: &History<'a>, follower: Sid) -> impl Iterator<Item = &'a Offer<'a>> + Clone {
    history.stints().flat_map(|stint| &stint.offers).filter(move |offer| offer.follower == follower)
}

/// Whether a leader sent the stint's very sync, and only to another zxid than the one that it stood with.
fn came_with_another<'a>(history: &History<'a>, stint: &Stint<'a>) -> bool {
    let (Some(way), Some(stood)) = (stint.catchup, stint.zxid) else { return false };
    let mut alike = offers_to(history, stint.server)
        .filter(|offer| offer.sent.is_some_and(|sent| sent.value == way.value))
        .peekable();
    alike.peek().is_some() && alike.all(|offer| offer.last != stood.value)
}

/// Whether a leader's lines bear out that a DIFF up to `end` went to a follower at `from`, and to none
/// that `first` would follow.
fn is_diff_from(history: &History<'_>, follower: Sid, from: Zxid, first: Zxid, end: Zxid) -> bool {
    let mut alike = offers_to(history, follower).filter(|offer| {
        [offer.cached, offer.commit_point()].contains(&end)
            || offer.sent.is_some_and(|sent| sent.value == Catchup::Diff(end))
    });
    alike.clone().any(|offer| offer.last == from) && alike.all(|offer| offer.last.next() != first)
}

fn check_way<'a>(
    history: &History<'a>,
    &Logged { follower: id, way, from, epoch }: &Logged<'a>,
) -> Option<Breach<'a>> {
    let lineage = &history.lineage;
    let last = from.and_then(|from| lineage.exactly(from.value));
    let (message, proof, from) = match way.value {
        Catchup::Diff(_) => {
            let (last, (since, base)) =
                (last?, lineage.dropping(last?).filter(|(since, _)| *since <= epoch)?);
            (
                format!("server {id} gets a DIFF and so keeps {last}, which epoch {since} began without"),
                Some(base),
                from,
            )
        }
        Catchup::Trunc(kept) if last.is_some_and(|last| last < kept) && kept.counter() > 0 => {
            (format!("server {id} is truncated to {kept}, which it does not have"), None, from)
        }
        Catchup::Trunc(kept) => {
            let kept = lineage.exactly(kept)?;
            let next =
                lineage.due_of(kept.epoch(), epoch).filter(|due| due.zxid > kept).map(|due| (due, None));
            let held = lineage.due(epoch).filter(|due| due.zxid > kept && last >= Some(due.zxid));
            let (due, from) = next.or(held.map(|due| (due, from)))?;
            let dropped = ranges(&lineage.between(kept, due.zxid));
            (
                format!(
                    "server {id} is truncated to {kept}, and so drops the committed transactions {dropped}"
                ),
                Some(due),
                from,
            )
        }
        Catchup::Snap(_) => return None,
    };
    let breach = Breach::at(way.line, FaultKind::Protocol, epoch, message).citing(from.map(|from| from.line));
    Some(proof.into_iter().fold(breach, Breach::proving).by([id]).during(ACTION))
}

/// A snapshot has all that was committed before its epoch, and all that its leader had handed out.
fn check_snapshots<'a>(
    history: &History<'a>,
    stint: &Stint<'a>,
    epoch: Epoch,
    earlier: Option<Fact<'a, Zxid>>,
) -> Option<Breach<'a>> {
    let lineage = &history.lineage;
    let mut own: Option<Fact<'a, Zxid>> = None;
    for line in stint.lines() {
        let (zxid, does) = match *line.event() {
            Event::CatchingUp(Catchup::Snap(Some(zxid))) => (zxid, "gets"),
            Event::SentSnapshot { snapshot, last } => {
                // Another learner's thread may have compared later, and logged first.
                let offers = stint.offers.iter().filter(|offer| offer.last == last);
                own = offers
                    .map(|offer| offer.line.shows(offer.commit_point()))
                    .min_by_key(|point| point.value);
                own = own.filter(|own| std::ptr::from_ref(own.line.entry) < std::ptr::from_ref(line.entry));
                (snapshot, "sends")
            }
            _ => continue,
        };
        let safe = earlier.and_then(|shown| Some((lineage.safe_part(shown.value)?, shown.line)));
        let due = [
            lineage.due(epoch).map(|due| (due.zxid, None, Some(due))),
            own.map(|own| (lineage.at_least(own.value), Some(own.line), None)),
            safe.map(|((zxid, proof), line)| (zxid, Some(line), Some(proof))),
        ];
        if let Some((due, shown, proof)) = due.into_iter().flatten().find(|(due, ..)| *due > zxid) {
            let message = format!(
                "server {} {does} a snapshot at {zxid}, which lacks the committed transactions {}",
                stint.server,
                ranges(&lineage.between(zxid, due))
            );
            let breach = Breach::at(line, FaultKind::Protocol, epoch, message).citing(shown).during(ACTION);
            return Some(proof.into_iter().fold(breach, Breach::proving));
        }
    }
    None
}

/// The first proposal of a sync is the one after what the follower keeps.
fn check_first_proposal<'a>(history: &History<'a>, stint: &Stint<'a>, epoch: Epoch) -> Option<Breach<'a>> {
    let way = stint.catchup?;
    let kept = match way.value {
        Catchup::Diff(_) => stint.zxid?,
        other => way.line.shows(other.zxid()?),
    };
    let mut lines = stint.role_lines();
    let first = lines.find_map(|line| {
        if let Event::Received(zxid) = *line.event() { Some(line.shows(zxid)) } else { None }
    })?;
    // A follower also logs its first proposal after the sync, and the line of the true first may be missing.
    let is_in_sync = lines.any(|line| matches!(line.event(), Event::NewLeader | Event::UpToDate));
    let is_likely = history.reading == Reading::Plain && matches!(way.value, Catchup::Snap(_));
    let skipped = history.lineage.skips(kept.value, first.value).filter(|_| is_in_sync || is_likely)?;
    let message = format!(
        "server {} is sent {} as the next transaction after {}, and so never gets {}",
        stint.server,
        first.value,
        kept.value,
        ranges(&history.lineage.between(kept.value, skipped.last))
    );
    let is_sure = match way.value {
        Catchup::Diff(end) => is_diff_from(history, stint.server, kept.value, first.value, end),
        _ => true,
    };
    let breach =
        Breach::at(first.line, FaultKind::Protocol, epoch, message).doubted((!is_sure).then_some(REJOINED));
    Some(breach.citing([kept.line, way.line]).during("FollowerProcessPROPOSAL"))
}

/// A leader proposes in its own epoch, and a follower commits, each transaction once and in order.
fn check_order<'a>(stint: &Stint<'a>, epoch: Epoch) -> Option<Breach<'a>> {
    // A leader commits on whichever thread brings the last acknowledgement.
    let (step, does, action) = match stint.role? {
        Role::Leader => (Step::Propose, "proposes", "LeaderProcessRequest"),
        Role::Learner => (Step::Commit, "commits", "FollowerProcessCOMMIT"),
    };
    let mut pairs = stint.spans(step).zip(stint.spans(step).skip(1));
    let backward =
        pairs.find(|(earlier, next)| next.value.first <= earlier.value.last).map(|(earlier, next)| {
            let message =
                format!("server {} {does} {} after {}", stint.server, next.value.first, earlier.value.last);
            Breach::at(next.line, FaultKind::Protocol, epoch, message).citing([earlier.line])
        });
    let foreign = || {
        let span = stint.spans(Step::Propose).find(|span| span.value.first.epoch() < epoch)?;
        let message =
            format!("server {} proposes {} as the leader of epoch {epoch}", stint.server, span.value.first);
        Some(Breach::at(span.line, FaultKind::Protocol, epoch, message))
    };
    backward.or_else(foreign).map(|breach| breach.during(action))
}
