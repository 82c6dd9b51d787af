//! What the servers themselves report as wrong.

use std::collections::BTreeMap;

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Catchup, Entry, Epoch, Event, Sid, Zxid};

use crate::zookeeper::facts::{Line, Role, mismatches};
use crate::zookeeper::history::{History, Placed};
use crate::zookeeper::judgement::breach::Breach;
use crate::zookeeper::judgement::fault::FaultKind;
use crate::zookeeper::judgement::words::ranges;

pub fn check<'a>(history: &History<'a>, found: &mut Vec<Breach<'a>>) {
    // By the epoch that a client had seen, the servers that were still serving an earlier one.
    let mut behind: BTreeMap<Epoch, BTreeMap<Sid, (Line<'a>, Zxid, Zxid)>> = BTreeMap::new();
    // A grep that drops these lines everywhere also drops those around a fuzzy range. A TRUNC is a warning.
    let shows_syncs = history.stints().flat_map(|stint| stint.entries).any(|entry| {
        matches!(entry.event, Event::NewLeader | Event::CatchingUp(Catchup::Diff(_) | Catchup::Snap(_)))
    });
    for log in &history.logs {
        let logs_stages = log.iter().any(|own| own.stint.has(&Event::NewLeader));
        for placed in log {
            let epoch = placed.window.first;
            for line in placed.stint.lines() {
                match *line.event() {
                    // In a sync the spec's follower ignores what it has, and 3.4.5 sends a DIFF twice.
                    Event::Jumped { from, to } if to <= from && !logs_stages => {}
                    Event::Jumped { from, to } => found.extend(check_jump(history, line, from, to, epoch)),
                    Event::CommitOutOfTurn => found.push(out_of_turn(line, epoch)),
                    Event::ClientAhead { seen, last } if seen.epoch() > last.epoch() => {
                        behind.entry(seen.epoch()).or_default().insert(line.server, (line, seen, last));
                    }
                    Event::ClientAhead { seen, last } if is_leader_of(history, placed, seen.epoch()) => {
                        found.push(client_ahead(line, seen, last));
                    }
                    _ => {}
                }
            }
        }
        found.extend(digests_differ(log, shows_syncs));
    }
    found
        .extend(behind.iter().filter_map(|(&epoch, refusals)| check_unknown_epoch(history, epoch, refusals)));
}

/// Only the first transaction of an epoch may jump, and only from that epoch's base.
fn check_jump<'a>(
    history: &History<'a>,
    line: Line<'a>,
    from: Zxid,
    to: Zxid,
    epoch: Epoch,
) -> Option<Breach<'a>> {
    let (lineage, id) = (&history.lineage, line.server);
    let effect = match (lineage.skips(from, to), lineage.dropping(from)) {
        _ if to <= from => "which is out of order".to_owned(),
        (Some(skipped), _) => format!("and so never gets {}", ranges(&lineage.between(from, skipped.last))),
        (None, Some((since, _))) if since <= to.epoch() => format!("which epoch {since} began without"),
        _ => return None,
    };
    let message = format!("server {id} is sent {to} straight after {from}, {effect}");
    let base =
        lineage.base(to.epoch()).or(lineage.due(to.epoch())).filter(|_| to.counter() == 1 && to > from);
    let breach = Breach::at(line, FaultKind::Protocol, epoch.min(to.epoch()), message);
    Some(base.into_iter().fold(breach, Breach::proving).during("FollowerProcessPROPOSAL"))
}

fn out_of_turn(line: Line<'_>, epoch: Epoch) -> Breach<'_> {
    let message =
        format!("server {} is to commit another transaction than its oldest pending one", line.server);
    Breach::at(line, FaultKind::Protocol, epoch, message).during("FollowerProcessCOMMIT")
}

fn digests_differ<'a>(log: &[Placed<'a>], shows_syncs: bool) -> Option<Breach<'a>> {
    let all = mismatches(
        log.iter().flat_map(|placed| placed.stint.entries.iter().map(move |entry| (placed, entry))),
    );
    // The first line of a mismatch names no transaction, and the second does.
    let names_none = |entry: &Entry| entry.event == Event::DigestMismatch(None);
    let first = all.iter().min_by_key(|own| (!own.is_proven, names_none(own.entry)))?;
    let line = Line { server: first.place.stint.server, entry: first.entry };
    let place = match *line.event() {
        Event::DigestMismatch(Some(zxid)) => format!(" at {zxid}"),
        _ => String::new(),
    };
    let message = format!("server {} finds that its data differs from its leader's{place}", line.server);
    let doubt = "; but it may have been catching up from a fuzzy snapshot, where that is routine";
    let breach = Breach::at(line, FaultKind::ReplicasDiffer, first.place.window.first, message);
    let is_proven = first.is_proven && shows_syncs;
    Some(breach.breaking(Name::new("PrefixConsistency")).doubted((!is_proven).then_some(doubt)))
}

/// A follower may lag behind a client, but the leader of an epoch has all of it.
fn is_leader_of(history: &History<'_>, placed: &Placed<'_>, epoch: Epoch) -> bool {
    let is_own = history.terms.get(&epoch).is_some_and(|term| term.leader == placed.stint.server);
    is_own && placed.stint.role != Some(Role::Learner) && placed.window.first == epoch
}

fn client_ahead(line: Line<'_>, seen: Zxid, last: Zxid) -> Breach<'_> {
    let message = format!("a client has seen {seen}, and server {} serves with only {last}", line.server);
    Breach::at(line, FaultKind::WentBack, last.epoch(), message).during("NodeStart")
}

/// A server that is cut off goes on serving for `syncLimit`, while a quorum may enter the next epoch.
/// But that cannot be so of a quorum, or of an epoch that is further on than all that the logs show.
fn check_unknown_epoch<'a>(
    history: &History<'a>,
    epoch: Epoch,
    refusals: &BTreeMap<Sid, (Line<'a>, Zxid, Zxid)>,
) -> Option<Breach<'a>> {
    let newest = history.placed().map(|placed| placed.window.first).max()?;
    let &(line, seen, last) = refusals.values().next().filter(|_| epoch > newest)?;
    let is_proven =
        epoch - newest > 1 || history.members.sure_quorum().is_some_and(|quorum| refusals.len() >= quorum);
    let doubt = "; but a later epoch may have begun after the logs end";
    let breach = client_ahead(line, seen, last).citing(refusals.values().map(|(line, ..)| *line));
    Some(breach.by(refusals.keys().copied()).doubted((!is_proven).then_some(doubt)))
}
