//! How far the verdict reaches: when the evidence is too thin for one, and what the logs left out.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Acked, Sid, Step, Zxid};

use super::words::servers;
use crate::zookeeper::history::{History, MOST_VOTERS, Reign};

/// Whether the model can have these members. The error is the reason for `inconclusive`.
pub fn check_size(history: &History<'_>) -> Result<(), String> {
    let members = &history.members;
    let named = || servers(members.voters.iter().copied());
    Err(match members.voters.len() {
        _ if members.old_protocol.is_some() => {
            "these logs are from ZooKeeper 3.3 or older, whose protocol is not the spec's".to_owned()
        }
        0 | 1 => format!("the logs show no quorum activity: of the voters they name {}", named()),
        found if found > MOST_VOTERS => format!("no more than {MOST_VOTERS} voting servers can be checked"),
        found if members.size.is_some_and(|given| given < found) => {
            format!("the logs name {} as voters, which is more than the size given", named())
        }
        _ => return Ok(()),
    })
}

/// Whether there is enough to say `conforms`.
pub fn check_evidence(history: &History<'_>, reigns: &[Reign<'_, '_>]) -> Result<(), String> {
    let is_shown = |reign: &&Reign<'_, '_>| {
        let mut stints = reign.syncs.iter().filter_map(|sync| sync.stint);
        reign.stint.is_some() || stints.any(|stint| stint.zxid.is_some() || stint.confirmed.is_some())
    };
    let served = || reigns.iter().filter(is_shown).filter(|reign| reign.is_established(&history.lineage));
    let Some(last) = served().next_back() else {
        return Err("the logs show no quorum activity: no leader is seen to form a quorum or to sync a follower; add \
                    older logs, back to an election"
            .to_owned());
    };
    let logged: BTreeSet<Sid> = history.stints().map(|stint| stint.server).collect();
    if !served().any(|reign| 2 * reign.voters.intersection(&logged).count() > reign.voters.len()) {
        return Err(format!(
            "nothing is wrong in the logs of {}, but that is no quorum of the {} voters; add the others' logs",
            servers(logged),
            last.voters.len()
        ));
    }
    if history.stints().all(|stint| stint.zxid.is_none() && stint.shown().next().is_none()) {
        return Err(
            "no line shows what any server had, so a loss would not show; add the lines that name a zxid"
                .to_owned(),
        );
    }
    if let Some(entry) = history.ensemble.unnamed.iter().find_map(|server| server.log.first()) {
        return Err(format!(
            "{}: nothing says which ZooKeeper server wrote this, and nothing else is wrong; pass --myid ID=PATH",
            entry.at.file
        ));
    }
    if let Some(acked) = unaccounted(history) {
        return Err(format!(
            "{}: a client was told of {}, which is beyond all that the servers' files show; add their latest files",
            acked.at, acked.zxid
        ));
    }
    match history.ensemble.servers.iter().find_map(|(id, server)| Some((id, server.disk.corrupt.first()?))) {
        Some((id, corrupt)) => Err(format!(
            "nothing else is wrong, but the data folder of server {id} cannot be judged: {}: {}",
            corrupt.at, corrupt.reason
        )),
        None => Ok(()),
    }
}

/// The last acknowledged write, if it is of an epoch that no line shows or after the end of a quorum's
/// folders. Either the files are older than it is, or it is lost.
fn unaccounted<'a>(history: &History<'a>) -> Option<&'a Acked> {
    let last = history.ensemble.acked.iter().max_by_key(|acked| acked.zxid)?;
    let disks = history.ensemble.servers.values().map(|server| &server.disk);
    let ends = disks.filter_map(|disk| Some(disk.transactions.last()?.last().max(*disk.snapshots.last()?)));
    let ends: Vec<Zxid> = ends.collect();
    let is_stored = ends.iter().any(|&end| end >= last.zxid);
    let is_in_no_log = history.placed().all(|own| own.window.first < last.zxid.epoch());
    let is_in_no_folder = 2 * ends.len() > history.members.voters.len();
    (!is_stored && (is_in_no_log || is_in_no_folder)).then_some(last)
}

/// What was checked, and what the logs could not show. `compared` says that of the data folders.
pub fn notes(history: &History<'_>, reigns: &[Reign<'_, '_>], compared: Vec<String>) -> Vec<String> {
    let (ensemble, mut notes) = (history.ensemble, Vec::new());
    if !reigns.is_empty() {
        notes.push(format!(
            "checked for {}: each epoch's discovery, syncs and quorum, and what each server kept through its failures",
            servers(history.members.voters.iter().copied())
        ));
        notes.push("elections are checked by their outcome, not message by message".to_owned());
        notes.push(match history.stints().any(|stint| stint.spans(Step::Commit).next().is_some()) {
            true => "the order of proposals and commits was checked line by line".to_owned(),
            false => {
                "not shown at INFO level: single proposals, acknowledgements and commits, which were inferred"
                    .to_owned()
            }
        });
        if compared.is_empty() {
            notes.push(
                "not shown: the contents of transactions; add the servers' version-2 folders to compare them"
                    .to_owned(),
            );
        }
        notes.extend(server_notes(history, reigns));
    }
    notes.extend(compared);
    if !ensemble.acked.is_empty() {
        notes.push(format!("{} acknowledged writes were taken as committed", ensemble.acked.len()));
    }
    if let Some(first) = ensemble.damaged.first() {
        notes.push(format!("damaged lines were left out: {}, the first at {first}", ensemble.damaged.len()));
    }
    notes.extend(ensemble.missing.iter().map(|file| format!("{file} is missing")));
    notes.extend(ensemble.notes.iter().cloned());
    notes
}

fn server_notes(history: &History<'_>, reigns: &[Reign<'_, '_>]) -> Vec<String> {
    let members = &history.members;
    let voted: BTreeSet<Sid> =
        history.stints().filter(|stint| stint.zxid.is_some()).map(|stint| stint.server).collect();
    let about = |ids: Vec<Sid>, note: &str| (!ids.is_empty()).then(|| note.replace("{}", &servers(ids)));
    let unknown = reigns.iter().filter(|reign| history.lineage.base(reign.epoch).is_none()).count();
    [
        about(
            members.voters.difference(&voted).copied().collect(),
            "not shown: any election of {}, whose part was inferred from the other logs",
        ),
        about(
            members.observers.iter().copied().collect(),
            "left out of the replay and of all quorums, as observing: {}",
        ),
        (unknown > 0).then(|| format!("not shown: what the leader began with, in {unknown} of the epochs")),
        members.is_weighted.then(|| {
            "not shown: the servers' weights, so each leader's quorum is taken at its word".to_owned()
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}
