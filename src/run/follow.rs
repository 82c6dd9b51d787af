//! `check --follow`: checking logs while they are written, until one fails or the user interrupts.

mod ensemble;
mod events;
mod lookout;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use tlatrace_parser::input::Watch;

use super::runner::Runner;
use crate::report::news::News;
use crate::report::outcome::Outcome;
use crate::terminal::plain;
use lookout::{Content, Lookout};

/// The outcome of each run under `paths`, once it is over. What an ensemble does meanwhile goes to `news`.
pub fn check(runner: &Runner<'_>, paths: &[PathBuf], news: &mut News) -> Result<Vec<Outcome>> {
    let watch = Watch::default();
    let interrupt = watch.clone();
    let on_signal = move || {
        // The first signal waits for the report, which a hard search may take long to reach.
        if interrupt.has_ended() {
            std::process::exit(130);
        }
        interrupt.end();
    };
    ctrlc::set_handler(on_signal).context("cannot listen for Ctrl-C")?;
    let mut lookout = Lookout::new(paths, &watch)?;
    let name = lookout.name();
    writeln!(anstream::stderr(), "note: following {}; Ctrl-C ends with the report", plain(&name))?;

    let mut found = Vec::new();
    loop {
        let is_last_look = watch.has_ended();
        found.extend(lookout.look()?);
        let has = |wanted: fn(Content) -> bool| found.iter().any(|log| wanted(log.content));
        let has_events = has(|content| matches!(content, Content::Events { .. }));
        if has(|content| content == Content::ServerLog) {
            ensure!(!has_events, "{name}: follow ZooKeeper's logs and event logs with a command each");
            let outcome = ensemble::check(runner, &name, found, &mut lookout, &watch, news);
            return Ok(vec![outcome.unwrap_or_else(|error| Outcome::of_error(name, &error))]);
        }
        if has_events && (is_last_look || !lookout.awaits_named_file()) {
            return Ok(events::check(runner, found, &watch));
        }
        ensure!(!is_last_look, "{name}: nothing to check here: no ZooKeeper log or event log appeared");
        watch.pause();
    }
}
