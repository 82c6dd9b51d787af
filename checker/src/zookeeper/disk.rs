//! What the data folders add: transactions by content, and the state that a restart would load.
//!
//! A folder may be copied while its server runs, so it may end before or after the logs do.

use tlatrace_traces::zookeeper::{Content, Disk, Ensemble, Sid, Transactions, Zxid};
use tlatrace_traces::{Name, Position};

use super::broadcast::may_follow;
use super::evidence::{Checked, Failure, highest};
use super::lineage::Lineage;
use super::timeline::Timeline;

pub(super) fn check(ensemble: &Ensemble, timeline: &Timeline<'_>, lineage: &Lineage<'_>) -> Checked {
    check_contents(ensemble)?;
    for (&id, server) in &ensemble.servers {
        check_continuity(id, &server.disk, lineage)?;
        check_epochs(id, &server.disk, timeline)?;
    }
    Ok(())
}

/// One server's copy of some transactions.
#[derive(Clone, Copy)]
struct Copy<'a> {
    server: Sid,
    run: &'a Transactions,
    is_binary: bool,
}

impl Copy<'_> {
    fn from(&self, zxid: Zxid) -> &[Content] {
        &self.run.contents[(zxid.0 - self.run.first.0) as usize..]
    }

    fn position(&self, content: &Content) -> Position {
        Position { file: self.run.file, line: content.line.into() }
    }

    fn describe(&self, content: &Content) -> String {
        let unit = if self.is_binary { "record" } else { "line" };
        format!("{}: the copy of server {}, at {unit} {}", self.run.file, self.server, content.line)
    }

    fn agree(&self, ours: &Content, other: &Copy<'_>, theirs: &Content) -> bool {
        let is_same = ours.whole == theirs.whole
            || ours.whole == theirs.without_digest
            || ours.without_digest == theirs.whole;
        ours.request == theirs.request && (is_same || self.is_binary != other.is_binary)
    }
}

/// An epoch has one leader, so a zxid has one content, committed or not.
fn check_contents(ensemble: &Ensemble) -> Checked {
    let mut copies = Vec::new();
    for (&server, own) in &ensemble.servers {
        copies.extend(own.disk.transactions.iter().map(|run| Copy { server, run, is_binary: true }));
        copies.extend(own.logged.iter().map(|run| Copy { server, run, is_binary: false }));
    }
    copies.sort_by_key(|copy| copy.run.first);
    // Copies that agree with the one of each kind that reaches furthest agree with each other.
    let mut furthest: [Option<Copy<'_>>; 2] = [None, None];
    for copy in copies {
        let first = copy.run.first;
        for other in furthest.iter().flatten().filter(|other| other.run.last() >= first) {
            let mut pairs = (first.0..).zip(copy.from(first).iter().zip(other.from(first)));
            if let Some((zxid, (ours, theirs))) =
                pairs.find(|(_, (ours, theirs))| !copy.agree(ours, other, theirs))
            {
                let message = format!(
                    "zxid {} has two contents, on server {} and on server {}",
                    Zxid(zxid),
                    other.server,
                    copy.server
                );
                let mut failure = Failure::in_file(copy.position(ours), message);
                failure.finding.details = vec![copy.describe(ours), other.describe(theirs)];
                failure.finding.invariant = Some(Name::new("PrefixConsistency"));
                return Err(failure);
            }
        }
        let slot = &mut furthest[usize::from(copy.is_binary)];
        *slot = slot.filter(|other| other.run.last() >= copy.run.last()).or(Some(copy));
    }
    Ok(())
}

/// What a restart would load after the newest snapshot has no hole, and nothing that its epoch dropped.
fn check_continuity(id: Sid, disk: &Disk, lineage: &Lineage<'_>) -> Checked {
    // Without the snapshots, a hole cannot be told from a SNAP.
    let Some(&snapshot) = disk.snapshots.iter().max() else { return Ok(()) };
    let mut reached: Option<Zxid> = None;
    for run in &disk.transactions {
        let is_covered = run.first <= snapshot
            || may_follow(lineage.resolve(snapshot), run.first, lineage) && reached <= Some(snapshot);
        // A follower that rejoins may log again what it had not flushed when it voted.
        if let Some(last) =
            reached.filter(|&last| last < run.first && !is_covered && !may_follow(last, run.first, lineage))
        {
            let message = format!(
                "the transaction log of server {id} has {} straight after {last}, and no snapshot covers that",
                run.first
            );
            let at = Position { file: run.file, line: run.contents[0].line.into() };
            let mut failure = Failure::in_file(at, message);
            failure.finding.details.extend(lineage.predecessor(run.first).map(|due| {
                let effect = if due > last { "lose" } else { "bring back the dropped" };
                let span = lineage.between(due.min(last).max(snapshot), due.max(last));
                format!("a restart of server {id} would {effect} {span}")
            }));
            return Err(failure);
        }
        reached = reached.max(Some(run.last()));
    }
    Ok(())
}

fn check_epochs(id: Sid, disk: &Disk, timeline: &Timeline<'_>) -> Checked {
    let Some((current, file)) = disk.current_epoch else { return Ok(()) };
    if let Some((accepted, file)) = disk.accepted_epoch.filter(|(accepted, _)| *accepted < current) {
        let message =
            format!("server {id} has accepted only epoch {accepted}, but its current epoch is {current}");
        return Err(Failure::in_file(Position { file, line: 1 }, message));
    }
    let voted = timeline.stints(id).iter().filter_map(|stint| stint.epoch);
    let served = timeline.terms.iter().filter(|term| term.stint.is_some() && term.quorum.is_some());
    let served =
        served.filter(|term| term.leader == id || term.lists(id)).map(|term| term.line.shows(term.epoch));
    let on_disk = disk.transactions.last().map(|run| run.first.epoch()).filter(|&epoch| epoch > current);
    let at = Position { file, line: 1 };
    match (highest(voted.chain(served)).filter(|epoch| epoch.value > current), on_disk) {
        (Some(epoch), _) => {
            let message = format!(
                "the data folder of server {id} is in epoch {current}, but the server had entered epoch {}",
                epoch.value
            );
            Err(Failure::in_file(at, message).citing([epoch.line]))
        }
        (None, Some(epoch)) if disk.accepted_epoch.is_some_and(|(accepted, _)| accepted < epoch) => {
            Err(Failure::in_file(
                at,
                format!("server {id} has transactions of epoch {epoch}, which it never accepted"),
            ))
        }
        (None, _) => Ok(()),
    }
}
