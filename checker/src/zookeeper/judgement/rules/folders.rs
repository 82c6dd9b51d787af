//! What the data folders add: the state that a restart would load.
//!
//! A folder with a snapshot and a transaction log is taken to be whole. It may be copied while its
//! server runs, so it may end before or after the logs do.

use tlatrace_traces::zookeeper::{Disk, Epoch, Event, Server, Sid, Span, Transactions, Zxid};
use tlatrace_traces::{Name, Position};

use crate::zookeeper::facts::highest;
use crate::zookeeper::history::History;
use crate::zookeeper::judgement::breach::Breach;
use crate::zookeeper::judgement::fault::FaultKind;
use crate::zookeeper::judgement::losses::contradicted;
use crate::zookeeper::judgement::replicas::Difference;
use crate::zookeeper::judgement::words::ranges;

pub fn check<'a>(history: &History<'a>, differences: &[Difference], found: &mut Vec<Breach<'a>>) {
    for (&id, server) in &history.ensemble.servers {
        found.extend(check_restart(history, id, server));
        found.extend(check_epochs(history, id, &server.disk));
    }
    for Difference { servers, at, zxid, message, details } in differences {
        let mut breach = Breach::in_file(0, *at, FaultKind::ReplicasDiffer, zxid.epoch(), message.clone());
        breach.details.clone_from(details);
        found.push(breach.by(servers.iter().copied()).breaking(Name::new("PrefixConsistency")));
    }
    found.extend(contradicted(history.ensemble).first().map(|(acked, id, at)| {
        let path = acked.path.as_deref().unwrap_or_default();
        let message = format!(
            "a client was told that {} wrote {path}, and the transaction with that zxid does not",
            acked.zxid
        );
        let mut breach = Breach::in_file(*id, acked.at, FaultKind::Loss, acked.zxid.epoch(), message);
        breach.details = vec![
            format!("{}: a client was told of {} for {path}", acked.at, acked.zxid),
            format!("{}, record {}: server {id} logged another write as {}", at.file, at.line, acked.zxid),
        ];
        breach
    }));
}

/// A restart loads the newest valid snapshot and the transactions after it. They have no hole,
/// nothing that an epoch dropped, and all that the server's epoch began with.
fn check_restart<'a>(history: &History<'a>, id: Sid, server: &Server) -> Option<Breach<'a>> {
    let (disk, lineage) = (&server.disk, &history.lineage);
    let snapshot = disk.snapshot_files.iter().rfind(|snapshot| snapshot.is_valid())?;
    // A later snapshot that its log tells of, and that was not handed over, may cover anything.
    let is_withheld = |event: &Event| matches!(*event, Event::Snapshotting(zxid) if zxid > snapshot.zxid && !disk.snapshots.contains(&zxid));
    if disk.transactions.is_empty()
        || !disk.corrupt.is_empty()
        || server.log.iter().any(|entry| is_withheld(&entry.event))
    {
        return None;
    }
    let restart = Restart { history, id, snapshot: snapshot.zxid };
    let (mut reached, mut at) = (snapshot.zxid, Position { file: snapshot.file, line: 1 });
    for run in &disk.transactions {
        // A follower that rejoins may log again what it had not flushed when it voted.
        if run.last() > reached {
            if let Some(breach) = restart.check_step(reached, run).filter(|_| run.first > reached) {
                return Some(breach);
            }
            (reached, at) = (run.last(), run.position(run.last()));
        }
    }
    let (epoch, _) = disk.current_epoch?;
    let ends = format!("the data folder of server {id} is in epoch {epoch} and ends at {reached}");
    if let Some(due) = lineage.due(epoch).filter(|due| reached < due.zxid) {
        let message = format!("{ends}, without that epoch's history");
        let mut breach = Breach::in_file(id, at, FaultKind::EpochWithoutHistory, epoch, message);
        breach.details.push(restart.would("lose", &lineage.between(reached, due.zxid)));
        return Some(breach.proving(due));
    }
    restart.check_dropped(reached, epoch, at, format!("{ends}, which that epoch began without"))
}

struct Restart<'h, 'a> {
    history: &'h History<'a>,
    id: Sid,
    snapshot: Zxid,
}

impl<'a> Restart<'_, 'a> {
    fn check_step(&self, reached: Zxid, run: &Transactions) -> Option<Breach<'a>> {
        let (lineage, at, epoch) = (&self.history.lineage, run.position(run.first), run.first.epoch());
        let after =
            if reached == self.snapshot { format!("its snapshot at {reached}") } else { reached.to_string() };
        let message = format!(
            "the transaction log of server {} has {} straight after {after}, and no snapshot covers that",
            self.id, run.first
        );
        let Some(skipped) = lineage.skips(reached, run.first) else {
            return self.check_dropped(reached, epoch, at, message);
        };
        let mut breach = Breach::in_file(self.id, at, FaultKind::HoleOnDisk, epoch, message);
        breach.details.push(self.would("lose", &lineage.between(reached, skipped.last)));
        let base = lineage.base(epoch).or(lineage.due(epoch)).filter(|_| run.first.counter() == 1);
        Some(base.into_iter().fold(breach, Breach::proving))
    }

    fn check_dropped(&self, last: Zxid, epoch: Epoch, at: Position, message: String) -> Option<Breach<'a>> {
        let lineage = &self.history.lineage;
        let (since, base) = lineage.dropping(last).filter(|(since, _)| *since <= epoch)?;
        let mut breach = Breach::in_file(self.id, at, FaultKind::DroppedTailOnDisk, since, message);
        breach.details.push(self.would("bring back the dropped", &lineage.between(base.zxid, last)));
        Some(breach.proving(base))
    }

    fn would(&self, effect: &str, spans: &[Span]) -> String {
        format!("a restart of server {} would {effect} {}", self.id, ranges(spans))
    }
}

fn check_epochs<'a>(history: &History<'a>, id: Sid, disk: &Disk) -> Option<Breach<'a>> {
    let (current, file) = disk.current_epoch?;
    let breach = |file, epoch, message| {
        Breach::in_file(id, Position { file, line: 1 }, FaultKind::EpochFiles, epoch, message)
    };
    if let Some((accepted, file)) = disk.accepted_epoch.filter(|(accepted, _)| *accepted < current) {
        let message =
            format!("server {id} has accepted only epoch {accepted}, but its current epoch is {current}");
        return Some(breach(file, current, message));
    }
    let log = history.logs.iter().find(|log| log.first().is_some_and(|own| own.stint.server == id));
    let own = log.and_then(|log| log.last()).into_iter().flat_map(|last| {
        let vote = last.stint.vote.map(|vote| vote.line.shows(vote.value.epoch));
        // A lower vote is a fault of its own, after which the folder is as it says.
        last.stint.epoch.or(vote).or(last.entered)
    });
    let counted = history.terms.values().rfind(|term| term.lists(id) && !history.ensemble.is_ambiguous(id));
    let entered = highest(own.chain(counted.map(|term| term.line.shows(term.epoch))));
    if let Some(epoch) = entered.filter(|epoch| epoch.value > current) {
        let message = format!(
            "the data folder of server {id} is in epoch {current}, but the server had entered epoch {}",
            epoch.value
        );
        return Some(breach(file, epoch.value, message).citing([epoch.line]));
    }
    let epoch = disk.transactions.last()?.first.epoch();
    disk.accepted_epoch.filter(|(accepted, _)| *accepted < epoch).map(|_| {
        breach(file, epoch, format!("server {id} has transactions of epoch {epoch}, which it never accepted"))
    })
}
