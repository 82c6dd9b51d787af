//! What makes a leader: an epoch of its own, a quorum, and every transaction that was committed.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Epoch, Event, Server, Sid, Sign, Zxid};

use super::memory::check_history_of_epoch;
use crate::zookeeper::facts::{Line, Offer, Role};
use crate::zookeeper::history::{Commit, History, Loss, Placed, Term};
use crate::zookeeper::judgement::breach::Breach;
use crate::zookeeper::judgement::fault::FaultKind;
use crate::zookeeper::judgement::words::{ranges, servers};

pub fn check<'a>(history: &History<'a>, found: &mut Vec<Breach<'a>>) {
    for placed in history.placed() {
        found.extend(check_rivalry(history, placed).or_else(|| check_epoch_is_new(placed)));
        found.extend(check_claim(placed));
        let led = history.terms.get(&placed.window.first).filter(|term| term.leader == placed.stint.server);
        found.extend(led.and_then(|term| {
            placed.stint.offers.iter().find_map(|offer| check_founder_returns(history, term, offer))
        }));
    }
    let terms: Vec<&Term<'a>> = history.terms.values().filter(|term| term.quorum.is_some()).collect();
    for (place, term) in terms.iter().enumerate() {
        let neighbours = &terms[place.saturating_sub(1)..terms.len().min(place + 2)];
        found.extend(check_quorum(history, term, neighbours));
        found.extend(check_commit_was_kept(history, term));
    }
    for loss in history.lineage.losses() {
        found.extend(outvoted(history, &loss));
        found.push(lost(history, &loss));
    }
    found.extend(history.terms.values().find_map(|term| empty_founder(history, term)));
}

fn check_rivalry<'a>(history: &History<'a>, placed: &Placed<'a>) -> Option<Breach<'a>> {
    let second = placed.stint.established?;
    let first =
        history.terms.get(&second.value.epoch).filter(|term| term.line.entry.at != second.line.entry.at)?;
    let (epoch, one, other) = (first.epoch, first.leader, second.line.server);
    let rivalry = |message| Breach::at(second.line, FaultKind::Protocol, epoch, message).citing([first.line]);
    let breach = if one == other {
        rivalry(format!("server {one} is elected leader of epoch {epoch} twice"))
    } else {
        rivalry(format!("epoch {epoch} has two leaders: server {one} and server {other}"))
            .breaking(Name::new("Leadership2"))
    };
    Some(breach.during("LeaderProcessACKEPOCH"))
}

/// A leader's epoch is above all that it has accepted, and a follower's is not below.
fn check_epoch_is_new<'a>(&Placed { stint, accepted, .. }: &Placed<'a>) -> Option<Breach<'a>> {
    let (epoch, accepted) = stint.epoch.zip(accepted)?;
    let (does, action) = match stint.role {
        Some(Role::Leader) => ("leads", "LeaderProcessFOLLOWERINFO"),
        _ => ("is synced into", "FollowerProcessLEADERINFO"),
    };
    let is_stale =
        epoch.value < accepted.value || epoch.value == accepted.value && stint.established.is_some();
    is_stale.then(|| {
        let message = format!(
            "server {} {does} epoch {}, but it had already accepted epoch {}",
            stint.server, epoch.value, accepted.value
        );
        Breach::at(epoch.line, FaultKind::Protocol, accepted.value, message)
            .citing([accepted.line])
            .during(action)
    })
}

/// A leader begins from the zxid with which it won.
fn check_claim<'a>(&Placed { stint, window, .. }: &Placed<'a>) -> Option<Breach<'a>> {
    let claim = stint.zxid.filter(|claim| stint.has(&Event::Leading) && claim.value.counter() > 0)?;
    let mut early = stint.offers.iter().filter_map(|offer| Some(offer.line.shows(offer.applied?)));
    let other = early.find(|applied| applied.value.epoch() < window.first && applied.value != claim.value)?;
    let message = format!(
        "server {} wins its election with {}, and leads from {}",
        stint.server, claim.value, other.value
    );
    Some(
        Breach::at(other.line, FaultKind::Protocol, window.first, message)
            .citing([claim.line])
            .during("FLEHandleNotmsg"),
    )
}

/// A quorum that is no majority of the leader's own voters is one only by weights.
fn check_quorum<'a>(history: &History<'a>, term: &Term<'a>, neighbours: &[&Term<'a>]) -> Option<Breach<'a>> {
    let (members, quorum, voters) = (&history.members, term.quorum?, term.voters());
    let is_observer = |id: &&Sid| members.observers.contains(id) && !members.voters.contains(id);
    let counted = quorum.iter().filter(|id| !is_observer(id)).count();
    let size = members.size.unwrap_or(0).max(voters.keys().filter(|id| !is_observer(id)).count());
    if members.is_weighted || 2 * counted > size {
        return None;
    }
    let message = format!(
        "server {} leads epoch {} with only {}, which is no quorum of the {} voters",
        term.leader,
        term.epoch,
        servers(quorum.iter().copied().filter(|id| !is_observer(&id))),
        size.max(members.voters.len())
    );
    // Whatever the weights, two quorums of one list meet.
    let is_apart = |other: &&&Term<'a>| term.is_disjoint(other) && other.voters().keys().eq(voters.keys());
    let apart = neighbours.iter().find(is_apart).map(|other| other.line);
    let has_no_weights =
        history.ensemble.servers.values().filter(|own| shows_its_configuration(own)).count() > 2;
    let is_proven = members.size.is_some() || apart.is_some() || has_no_weights;
    let others = voters.iter().filter(|(id, _)| !quorum.contains(id)).map(|(_, line)| *line);
    let breach = Breach::at(term.line, FaultKind::Protocol, term.epoch, message).citing(others).citing(apart);
    let doubt =
        "; but weights may make it one, and the logs do not show the servers reading their configuration";
    Some(breach.during("LeaderProcessACKLD").doubted((!is_proven).then_some(doubt)))
}

/// Whether a log has the lines on either side of the one that tells of weights.
fn shows_its_configuration(server: &Server) -> bool {
    let has = |sign| server.symptoms.iter().any(|symptom| symptom.sign == sign);
    has(Sign::Launched)
        && has(Sign::TickTime)
        && has(Sign::InitLimit)
        && server.log.iter().any(|entry| entry.event == Event::Started)
}

/// A server that the leader counted had the epoch's base, and no more of the epochs before.
fn check_founder_returns<'a>(
    history: &History<'a>,
    term: &Term<'a>,
    offer: &Offer<'a>,
) -> Option<Breach<'a>> {
    let (id, epoch) = (offer.follower, term.epoch);
    if !term.lists(id) || offer.commit_point().epoch() < epoch || history.ensemble.is_ambiguous(id) {
        return None;
    }
    let kept = history.lineage.dropping(offer.last).filter(|(since, _)| *since <= epoch).map(|(_, base)| {
        let message = format!(
            "server {} counts server {id} in the quorum of epoch {epoch}, but that server then still has {}, which the \
             epoch began without",
            term.leader, offer.last
        );
        Breach::at(offer.line, FaultKind::Protocol, epoch, message).proving(base).during("LeaderProcessACKLD")
    });
    let short = || check_history_of_epoch(history, id, epoch, offer.line.shows(offer.last), Epoch::MAX);
    kept.or_else(short).map(|breach| breach.citing([term.line]))
}

/// A quorum logs a transaction before it is committed, so fewer than a quorum can come back without it.
fn check_commit_was_kept<'a>(history: &History<'a>, term: &Term<'a>) -> Option<Breach<'a>> {
    let (voters, quorum) =
        history.members.quorums_of(term).filter(|(voters, quorum)| voters.len() > *quorum)?;
    let committed = history.lineage.committed(term.epoch, Commit::InEpoch)?;
    let (_, next) = history.terms.range(term.epoch.checked_add(1)?..).next()?;
    let is_counted = |id: Sid| voters.contains(&id) && !history.ensemble.is_ambiguous(id);
    let short = next.offers().filter(|offer| offer.last < committed.zxid && is_counted(offer.follower));
    let short: BTreeMap<Sid, Line<'a>> = short.map(|offer| (offer.follower, offer.line)).collect();
    if short.len() < quorum || history.lineage.dropping(committed.zxid).is_some() {
        return None;
    }
    let message = format!(
        "{} is committed in epoch {}, but no quorum kept it: {} came back without it",
        committed.zxid,
        term.epoch,
        servers(short.keys().copied())
    );
    let breach =
        Breach::in_file(term.leader, committed.sources[0].at(), FaultKind::Protocol, term.epoch, message);
    Some(breach.proving(committed).citing(short.into_values()).during("LeaderProcessACK"))
}

fn lost<'a>(history: &History<'a>, &Loss { epoch, base, committed }: &Loss<'_, 'a>) -> Breach<'a> {
    let spans = history.lineage.between(base.zxid, committed.zxid);
    let message = format!(
        "epoch {epoch} begins from {}, without the committed transactions {}",
        base.zxid,
        ranges(&spans)
    );
    let leader = history.terms.get(&epoch).map(|term| term.leader);
    Breach::in_file(0, base.sources[0].at(), FaultKind::Loss, epoch, message)
        .by(leader)
        .proving(committed)
        .proving(base)
}

/// Servers that never had data made the quorum that lost it.
fn outvoted<'a>(history: &History<'a>, loss: &Loss<'_, 'a>) -> Option<Breach<'a>> {
    let term = history.terms.get(&loss.epoch).filter(|_| loss.base.zxid == Zxid(0) && loss.epoch == 1)?;
    let empty: BTreeSet<Sid> = term.quorum.into_iter().flatten().copied().chain([term.leader]).collect();
    let message = format!(
        "{} had no data, and made a quorum without the server that had",
        servers(empty.iter().copied())
    );
    let breach = Breach::at(term.line, FaultKind::EmptyQuorum, loss.epoch, message);
    Some(breach.by(empty).proving(loss.base).during("LeaderProcessACKEPOCH"))
}

/// A server that lost its disk looks like a new one unless its earlier log is there. That matters if
/// it helps a leader to drop transactions.
fn empty_founder<'a>(history: &History<'a>, term: &Term<'a>) -> Option<Breach<'a>> {
    let (base, held) = history.lineage.left_behind(term.epoch)?;
    let is_founder =
        |offer: &&Offer<'_>| term.quorum.map_or(offer.is_before_quorum, |_| term.lists(offer.follower));
    let offer = term.offers().filter(is_founder).find(|offer| offer.last == Zxid(0))?;
    let has_past = |placed: &Placed<'_>| {
        placed.stint.server == offer.follower
            && placed.stint.role.is_some()
            && placed.window.last < term.epoch
    };
    let epoch: Epoch = term.epoch;
    (history.lineage.is_established(epoch) && base > Zxid(0) && !history.placed().any(has_past)).then(|| {
        let message = format!(
            "server {} helps to establish epoch {epoch} with no data, and {} may be lost",
            offer.follower,
            ranges(&history.lineage.between(base, held.zxid))
        );
        let doubt = "; the logs do not show whether it had any before, so add its older logs";
        Breach::at(offer.line, FaultKind::EmptyQuorum, epoch, message).proving(held).doubted(Some(doubt))
    })
}
