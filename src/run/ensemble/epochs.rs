//! An ensemble's epochs, as a short table for people and in full for programs.

use serde_json::{Value, json};
use tlatrace_checker::zookeeper::{EpochSummary, FollowerSummary, Outcome};
use tlatrace_traces::zookeeper::Catchup;

use crate::report::outcome::Table;
use crate::terminal::count;

const MOST_ROWS: usize = 20;
/// How many of the rows come after the epoch of a failure.
const ROWS_AFTER_FAILURE: usize = 5;
const MOST_SYNCS: usize = 8;

/// The last epochs, or those around the failure.
pub fn table(checked: &Outcome) -> Table {
    let epochs = &checked.epochs;
    let failing = checked.stopped_in.map(|stopped| epochs.partition_point(|own| own.epoch <= stopped));
    let end = failing
        .map_or(epochs.len(), |failing| (failing + ROWS_AFTER_FAILURE).max(MOST_ROWS).min(epochs.len()));
    let start = end.saturating_sub(MOST_ROWS);
    let gap = |left_out: usize| {
        let mut row = vec![String::new(); 6];
        (row[0], row[5]) =
            ("...".to_owned(), format!("({} in the JSON report)", count(left_out, "more epoch")));
        (left_out > 0).then_some(row)
    };
    let rows =
        gap(start).into_iter().chain(epochs[start..end].iter().map(row)).chain(gap(epochs.len() - end));
    Table { columns: vec!["epoch", "leader", "quorum", "when", "committed", "syncs"], rows: rows.collect() }
}

fn row(epoch: &EpochSummary) -> Vec<String> {
    let mut syncs: Vec<String> =
        epoch.followers.iter().take(MOST_SYNCS).map(|own| format!("{}: {}", own.server, sync(own))).collect();
    syncs.extend(
        epoch
            .followers
            .len()
            .checked_sub(MOST_SYNCS)
            .filter(|&more| more > 0)
            .map(|more| format!("{more} more")),
    );
    vec![
        epoch.epoch.to_string(),
        format!("{}{}", epoch.leader, if epoch.is_logged { "" } else { "?" }),
        quorum(epoch),
        epoch.time.map_or_else(|| "?".to_owned(), |time| time.to_string()),
        epoch.committed.map_or_else(|| "-".to_owned(), |span| span.to_string()),
        syncs.join(", "),
    ]
}

pub fn quorum(epoch: &EpochSummary) -> String {
    match &epoch.quorum {
        Some(ids) => ids.iter().map(ToString::to_string).collect::<Vec<_>>().join(","),
        None if epoch.is_established => "?".to_owned(),
        None => "none".to_owned(),
    }
}

pub fn sync(follower: &FollowerSummary) -> String {
    let way = follower.catchup.map_or_else(|| "sync".to_owned(), |way| way.to_string());
    if follower.is_finished { way } else { format!("{way} (cut short)") }
}

pub fn json(epoch: &EpochSummary) -> Value {
    json!({
        "epoch": epoch.epoch,
        "leader": epoch.leader,
        "leader_logged": epoch.is_logged,
        "established": epoch.is_established,
        "quorum": epoch.quorum,
        "time": epoch.time.map(|time| time.to_string()),
        "file": epoch.at.file,
        "line": epoch.at.line,
        "base": epoch.base.to_string(),
        "committed": epoch.committed.map(|span| json!({ "first": span.first.to_string(), "last": span.last.to_string() })),
        "syncs": epoch.followers.iter().map(sync_json).collect::<Value>(),
    })
}

fn sync_json(follower: &FollowerSummary) -> Value {
    let mode = follower.catchup.map(|way| match way {
        Catchup::Diff(_) => "DIFF",
        Catchup::Trunc(_) => "TRUNC",
        Catchup::Snap(_) => "SNAP",
    });
    json!({
        "server": follower.server,
        "mode": mode,
        "from": follower.from.map(|zxid| zxid.to_string()),
        "to": follower.catchup.and_then(Catchup::zxid).map(|zxid| zxid.to_string()),
        "finished": follower.is_finished,
        "file": follower.at.file,
        "line": follower.at.line,
    })
}
