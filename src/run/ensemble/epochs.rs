//! An ensemble's epochs, as a short table for people and in full for programs.

use serde_json::{Value, json};
use tlatrace_checker::zookeeper::diagnosis::{Ending, duration};
use tlatrace_checker::zookeeper::{EpochSummary, FollowerSummary, Outcome};
use tlatrace_traces::zookeeper::Catchup;

use crate::report::outcome::Table;
use crate::terminal::count;

/// How many epochs the table has: of a sound run, of a failure, and when all is asked for.
const ROWS: [usize; 3] = [5, 12, 200];
const MOST_SYNCS: usize = 8;
const COLUMNS: [&str; 8] = ["epoch", "leader", "quorum", "when", "ended", "no leader", "committed", "syncs"];

/// The last epochs, or those around the failure.
pub fn table(checked: &Outcome, endings: &[Option<Ending>], is_full: bool) -> Table {
    let epochs = &checked.epochs;
    let failing = checked.stopped_in.and_then(|stopped| epochs.iter().rposition(|own| own.epoch <= stopped));
    let most = ROWS[if is_full { 2 } else { usize::from(failing.is_some()) }];
    let end = failing.map_or(epochs.len(), |failing| (failing + 1 + most / 4).max(most).min(epochs.len()));
    let start = end.saturating_sub(most);
    let gap = |left_out: usize| {
        let mut row = vec![String::new(); COLUMNS.len()];
        row[0] = "...".to_owned();
        row[COLUMNS.len() - 1] = format!("({} in the JSON report)", count(left_out, "more epoch"));
        (left_out > 0).then_some(row)
    };
    let shown = (start..end).map(|place| row(&epochs[place], endings[place]));
    let rows: Vec<Vec<String>> = gap(start).into_iter().chain(shown).chain(gap(epochs.len() - end)).collect();
    Table { columns: COLUMNS.to_vec(), rows }
}

fn leaderless(ending: Ending) -> String {
    let lasted = ending.leaderless.map_or_else(|| "?".to_owned(), duration);
    if ending.is_followed { lasted } else { format!("{lasted}, to the end") }
}

fn row(epoch: &EpochSummary, ending: Option<Ending>) -> Vec<String> {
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
        ending.map_or_else(|| "-".to_owned(), |ending| ending.why.to_string()),
        ending.map_or_else(|| "-".to_owned(), leaderless),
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

pub fn json(epoch: &EpochSummary, ending: Option<Ending>) -> Value {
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
        "ended": ending.map(|ending| json!({
            "why": ending.why.to_string(),
            "time": ending.time.map(|time| time.to_string()),
            "file": ending.at.file,
            "line": ending.at.line,
            "leaderless_ms": ending.leaderless,
        })),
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
