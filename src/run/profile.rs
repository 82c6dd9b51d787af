//! Which invariants and actions take the time: all of them with `--profile`, and the costliest
//! whenever a run is slow.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::{Value as Json, json};
use tlatrace_specs::tla::{Expense, Profile};

use super::runner::Runner;
use crate::model::Model;
use crate::report::outcome::{Outcome, Table};
use crate::terminal::plain;

/// A run is slow after so long. It may never end, so it is sampled while it goes on.
const SLOW: Duration = Duration::from_secs(30);
const SAMPLE: Duration = Duration::from_secs(2);

/// How many parts the table has without `--verbose`.
const MOST_ROWS: usize = 10;

/// Runs `check`, and adds to its outcome where the time went.
pub fn noted(runner: &Runner<'_>, model: &Model, check: impl FnOnce() -> Result<Outcome>) -> Result<Outcome> {
    let is_wanted = runner.settings.profile;
    let Model::Tla(model) = model else {
        let mut outcome = check()?;
        let note = "there is no profile of a built-in model; name its .tla file with --spec";
        outcome.report.notes.extend(is_wanted.then(|| note.to_owned()));
        return Ok(outcome);
    };
    let (profile, start) = (model.profile(), Instant::now());
    if is_wanted {
        profile.start();
    }
    let outcome = watching(profile, is_wanted, check);
    // One model serves many runs, each on its own thread.
    let (expenses, whole) = (profile.take_own(), start.elapsed());
    let mut outcome = outcome?;
    if is_wanted {
        outcome.table = Some(table(&expenses, whole, if runner.verbose { usize::MAX } else { MOST_ROWS }));
        outcome.extra.insert("profile".to_owned(), expenses.iter().map(entry).collect());
    }
    Ok(outcome)
}

/// Runs `work`. Of the first that is slow, standard error is told what takes the time.
fn watching<T>(profile: &Profile, is_started: bool, work: impl FnOnce() -> T) -> T {
    static IS_TOLD: AtomicBool = AtomicBool::new(false);
    let (running, done) = mpsc::channel::<()>();
    let lasts = move |wait| done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            if !lasts(SLOW) || IS_TOLD.swap(true, Relaxed) {
                return;
            }
            profile.start();
            let mut samples = std::iter::from_fn(|| lasts(SAMPLE).then(|| profile.expenses()));
            if let Some(hint) = samples.find_map(|expenses| hint(&expenses, is_started)) {
                let _ = writeln!(std::io::stderr(), "{hint}");
            }
            if !is_started {
                profile.stop();
            }
        });
        let result = work();
        drop(running);
        result
    })
}

fn hint(expenses: &[Expense], has_table: bool) -> Option<String> {
    let (top, whole) = (expenses.first()?, expenses.iter().map(|it| it.time).sum());
    let more = if has_table { "" } else { "; --profile lists the rest" };
    let (share, name) = (share(top.time, whole), plain(&top.name));
    Some(format!("note: this run is slow, and {share} of evaluating goes to the {} {name}{more}", top.kind))
}

/// The first `most` of `expenses`, the others in one row, and what is left of the `whole` time.
fn table(expenses: &[Expense], whole: Duration, most: usize) -> Table {
    let row = |time: Duration, count: String, part: String| {
        vec![share(time, whole), format!("{:.3} s", time.as_secs_f64()), count, part]
    };
    let total = |expenses: &[Expense]| expenses.iter().map(|it| it.time).sum::<Duration>();
    let (shown, others) = expenses.split_at(most.min(expenses.len()));
    let mut rows: Vec<_> = shown
        .iter()
        .map(|it| row(it.time, it.evaluations.to_string(), format!("{} {}", it.kind, it.name)))
        .collect();
    if !others.is_empty() {
        let count: u64 = others.iter().map(|it| it.evaluations).sum();
        rows.push(row(
            total(others),
            count.to_string(),
            format!("{} more, which --verbose shows", others.len()),
        ));
    }
    rows.push(row(whole.saturating_sub(total(expenses)), String::new(), "reading and searching".to_owned()));
    Table { columns: vec!["share", "time", "evaluations", "part"], rows }
}

fn share(time: Duration, whole: Duration) -> String {
    format!("{:.0}%", 100.0 * time.div_duration_f64(whole.max(Duration::from_nanos(1))))
}

fn entry(Expense { kind, name, evaluations, time, .. }: &Expense) -> Json {
    json!({ "kind": kind, "name": name, "evaluations": evaluations, "seconds": time.as_secs_f64() })
}
