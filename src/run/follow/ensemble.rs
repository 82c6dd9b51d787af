//! Following an ensemble's logs.
//!
//! Whenever they have grown, the new lines are checked with a window of the last ones before them, so
//! a line costs the same however long the run. That is sound because a missing line proves nothing.

use std::time::{Duration, Instant};

use anyhow::Result;
use tlatrace_parser::input::{self, Source, Watch};
use tlatrace_parser::zookeeper as parser;

use super::lookout::{Content, Found, Lookout};
use crate::report::news::News;
use crate::report::outcome::{Outcome, Status};
use crate::run::ensemble::{assemble, judge, refuse_other_specs};
use crate::run::runner::Runner;

/// How many lines about the protocol are kept of each log. An election takes a few dozen.
const WINDOW: usize = 2000;
/// How many logs keep their lines. Some layouts begin a file under a new name each day.
const MOST_LOGS: usize = 64;
/// How many blocks of a log are read before the next check, once the first is done.
const BLOCKS_A_TURN: usize = 256;
/// How often the folders are searched for new files.
const SEARCH: Duration = Duration::from_secs(1);
/// How long a failure waits for the other servers' lines about it.
const SETTLING: Duration = Duration::from_secs(1);
/// After a check, so many times its duration pass before the next.
const REST: u32 = 4;
const LEAST_REST: Duration = Duration::from_millis(200);

/// A log with its rotated files.
struct Log {
    /// Its file, unless that is compressed.
    file: Option<input::Tail>,
    lines: parser::Tail,
    grown: Instant,
}

#[derive(Default)]
struct Logs {
    logs: Vec<Log>,
    myids: Vec<Source>,
    has_forgotten: bool,
}

pub fn check(
    runner: &Runner<'_>,
    name: &str,
    found: Vec<Found>,
    lookout: &mut Lookout,
    watch: &Watch,
    news: &mut News,
) -> Result<Outcome> {
    refuse_other_specs(runner, name)?;
    let mut logs = Logs::default();
    logs.add(found, true)?;
    logs.read(usize::MAX)?;
    let (mut searched, mut failed, mut is_over) = (Instant::now(), None, false);
    loop {
        let began = Instant::now();
        let outcome = logs.noted(judge(runner, name, &assemble(runner, logs.files())?)?);
        let rested = Instant::now() + (REST * began.elapsed()).clamp(LEAST_REST, SETTLING);
        failed = (outcome.status() >= Status::Failure).then(|| failed.unwrap_or(began));
        let has_settled = || failed.is_some_and(|at| at.elapsed() > SETTLING);
        if failed.is_none() {
            logs.forget();
        }
        let mut has_grown = false;
        while !has_grown || !is_over && Instant::now() < rested {
            let is_heard = outcome.story.as_ref().is_none_or(|story| news.tell(story).is_ok());
            if is_over || !is_heard || has_settled() {
                return Ok(outcome);
            }
            watch.pause();
            is_over = watch.has_ended();
            if is_over || searched.elapsed() > SEARCH {
                has_grown |= logs.add(lookout.look()?, false)?;
                searched = Instant::now();
            }
            has_grown |= logs.read(if is_over { usize::MAX } else { BLOCKS_A_TURN })?;
        }
    }
}

impl Logs {
    /// Takes up new files, and says whether there were any. After the start, a file that was rotated
    /// or compressed has only lines that were read already.
    fn add(&mut self, found: Vec<Found>, is_start: bool) -> Result<bool> {
        let known = self.logs.len() + self.myids.len();
        let (mut live, mut earlier) = (Vec::new(), Vec::new());
        for Found { source, content, can_grow, .. } in found {
            match content {
                Content::MyId => self.myids.push(source.without_progress()),
                Content::ServerLog if can_grow => live.push(source.without_progress()),
                Content::ServerLog => earlier.push(source),
                Content::Events { .. } => {}
            }
        }
        // A rotated file's name is longer than that of the current one.
        live.sort_by_key(|source| source.name().len());
        for source in live {
            match source.path().filter(|_| self.owner(&source).is_none()) {
                Some(path) => self.push(Some(input::Tail::open(source.name(), path)?)),
                None => earlier.push(source),
            }
        }
        earlier.retain(|_| is_start);
        earlier.sort_by_cached_key(|source| {
            source.path().and_then(|path| path.metadata().ok()?.modified().ok())
        });
        for source in earlier {
            let owner = self.owner(&source).unwrap_or_else(|| {
                self.push(None);
                self.logs.len() - 1
            });
            let mut lines = source.lines()?;
            while let Some(block) = lines.next_block()? {
                self.logs[owner].lines.feed(block.text, block.start);
            }
        }
        Ok(self.logs.len() + self.myids.len() > known)
    }

    fn push(&mut self, file: Option<input::Tail>) {
        self.logs.push(Log { file, lines: parser::Tail::default(), grown: Instant::now() });
    }

    /// The log of which this is a rotated file.
    fn owner(&self, source: &Source) -> Option<usize> {
        self.logs.iter().position(|log| {
            log.file.as_ref().zip(source.path()).is_some_and(|(file, path)| file.covers(path))
        })
    }

    /// Reads up to so many new blocks of each log, and says whether there were any.
    fn read(&mut self, blocks: usize) -> Result<bool> {
        let mut has_grown = false;
        for Log { file, lines, grown } in &mut self.logs {
            for _ in 0..blocks {
                let Some(block) = file.as_mut().map(input::Tail::next_block).transpose()?.flatten() else {
                    break;
                };
                lines.feed(block.text, block.start);
                (*grown, has_grown) = (Instant::now(), true);
            }
        }
        Ok(has_grown)
    }

    fn files(&self) -> Vec<parser::File> {
        // A server that is being wiped has none for a while.
        let myids = self.myids.iter().filter_map(|source| parser::read(source).ok());
        self.logs.iter().flat_map(|log| log.lines.files()).chain(myids).collect()
    }

    fn forget(&mut self) {
        self.logs.sort_by_key(|log| std::cmp::Reverse(log.grown));
        for (place, log) in self.logs.iter_mut().enumerate() {
            if place >= MOST_LOGS {
                log.lines = parser::Tail::default();
            }
            self.has_forgotten |= log.lines.keep_last(WINDOW) || place >= MOST_LOGS;
        }
    }

    fn noted(&self, mut outcome: Outcome) -> Outcome {
        if let Some(story) = outcome.story.as_mut().filter(|_| self.has_forgotten) {
            let note = format!(
                "this is of each log's last {WINDOW} events; the earlier ones were checked as they came"
            );
            story.warnings.push(note.clone());
            outcome.report.notes.push(note);
        }
        outcome
    }
}
