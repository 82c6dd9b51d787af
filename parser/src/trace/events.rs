//! NDJSON event logs, in the format of Cirstea, Kuppe, Loillier and Merz: one file, or one for
//! each process, merged by `clock`.

mod line;
mod memo;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use tlatrace_traces::{Ending, Format, Header, Name, Observation, Position, Seen};

use super::format::{FormatReader, Step};
use super::states::States;
use crate::ReadError;
use crate::input::{Lines, Source};
use crate::pattern::pattern;
use line::Clock;
use memo::Memo;

/// Whether the first event of this log has a `clock`, by which it can be merged with others.
pub fn has_clock(source: &Source) -> Result<bool, ReadError> {
    Ok(Events::open(&source.without_progress())?.next()?.is_some_and(|(clock, _)| clock.is_some()))
}

/// Whether a line above the first event or document can be passed over. One that is the tail of
/// an event cannot.
pub(super) fn is_title(line: &str) -> bool {
    !line.contains(['{', '}']) && !line.contains("\":") && !line.trim_start().starts_with("```")
}

/// The event in a line, after any time stamp that a log collector put in front of it.
pub(super) fn past_time_stamp(line: &str) -> &str {
    let stamp = pattern!(r"^\[?[0-9][-0-9TZ:.,+/ ]*\]?\s*\{");
    stamp.find(line).map_or(line, |stamp| &line[stamp.end() - 1..])
}

/// The events of one file, as they come.
struct Events {
    lines: Lines,
    memo: Memo,
    begun: bool,
    /// Where each key that was passed over first stands.
    other_keys: BTreeMap<Name, Position>,
}

impl Events {
    fn open(source: &Source) -> Result<Events, ReadError> {
        Ok(Events { lines: source.lines()?, memo: Memo::new(), begun: false, other_keys: BTreeMap::new() })
    }

    #[inline]
    fn next(&mut self) -> Result<Option<(Option<Clock>, Observation)>, ReadError> {
        while let Some(mut text) = self.lines.next_line()? {
            if !text.starts_with('{') {
                text = past_time_stamp(text.trim_start());
                let is_comment = text.starts_with('#') || text.starts_with("//");
                if text.is_empty() || text == "\x1a" || is_comment || !self.begun && is_title(text) {
                    continue;
                }
            }
            self.begun = true;
            let (event, at) = (self.memo.parse(text), self.lines.position());
            let event = event.map_err(|message| ReadError::at(at, message))?;
            for key in event.other_keys {
                self.other_keys.entry(key).or_insert(at);
            }
            let observation = Observation { at, action: event.action, seen: Seen::Updates(event.updates) };
            return Ok(Some((event.clock, observation)));
        }
        Ok(None)
    }

    fn next_with_clock(&mut self) -> Result<Option<(Clock, Observation)>, ReadError> {
        match self.next()? {
            Some((None, event)) => {
                Err(ReadError::at(event.at, "the event has no numeric `clock`, which merging logs needs"))
            }
            next => Ok(next.and_then(|(clock, event)| Some((clock?, event)))),
        }
    }
}

/// A log on its own.
pub(super) struct Log {
    events: Events,
    header: Option<Header>,
    clock: Option<Clock>,
}

impl Log {
    pub(super) fn open(source: &Source) -> Result<Log, ReadError> {
        Ok(Log { events: Events::open(source)?, header: Some(Header::new(Format::EventLog)), clock: None })
    }
}

impl FormatReader for Log {
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        Ok(self.header.take())
    }

    fn next_step(&mut self, _: &mut States) -> Result<Step, ReadError> {
        let Some((clock, event)) = self.events.next()? else {
            return Ok(Step::End(Ending::Finite));
        };
        if clock.is_some() && clock < std::mem::replace(&mut self.clock, clock) {
            let message = "the `clock` goes back, so the order of the events is unclear: \
                           sort the lines by it, or give each process's log as a file of its own";
            return Err(ReadError::at(event.at, message));
        }
        Ok(Step::Seen(event))
    }

    fn passed_over(&self, key: Name) -> Option<Position> {
        self.events.other_keys.get(&key).copied()
    }
}

/// Several logs as one.
pub(super) struct Merged {
    logs: Vec<Sorted>,
    /// The next event of each log.
    heads: Vec<Option<Observation>>,
    /// The clock of each head, with its log.
    queue: BinaryHeap<Reverse<(Clock, usize)>>,
    header: Option<Header>,
}

/// A log's events in the order of their clocks.
struct Sorted {
    events: Events,
    /// All of them, if they were not written in order, as threads that share a log may do.
    in_memory: std::vec::IntoIter<(Clock, Observation)>,
    last: Option<Clock>,
}

impl Sorted {
    fn open(source: &Source) -> Result<Sorted, ReadError> {
        let (mut trial, mut last) = (Events::open(&source.without_progress())?, None);
        let (mut events, mut all) = (Events::open(source)?, Vec::new());
        while let Some((clock, _)) = trial.next_with_clock()?.filter(|_| !source.is_growing()) {
            if last.replace(clock) > Some(clock) {
                all =
                    std::iter::from_fn(|| events.next_with_clock().transpose()).collect::<Result<_, _>>()?;
                all.sort_by_key(|(clock, _)| *clock);
                break;
            }
        }
        Ok(Sorted { events, in_memory: all.into_iter(), last: None })
    }

    fn next(&mut self) -> Result<Option<(Clock, Observation)>, ReadError> {
        match self.in_memory.next().map_or_else(|| self.events.next_with_clock(), |event| Ok(Some(event)))? {
            Some((clock, event)) if self.last.replace(clock) > Some(clock) => Err(ReadError::at(
                event.at,
                "the `clock` goes back, and a log that still grows cannot be sorted",
            )),
            next => Ok(next),
        }
    }
}

impl Merged {
    pub(super) fn open(sources: &[Source]) -> Result<Merged, ReadError> {
        let mut merged = Merged {
            logs: sources.iter().map(Sorted::open).collect::<Result<_, _>>()?,
            heads: vec![None; sources.len()],
            queue: BinaryHeap::new(),
            header: None,
        };
        for log in 0..sources.len() {
            merged.advance(log)?;
        }
        merged.header = (!merged.queue.is_empty()).then(|| Header::new(Format::EventLog));
        Ok(merged)
    }

    /// Replaces the head of a log with its next event, and returns the old one.
    fn advance(&mut self, log: usize) -> Result<Option<Observation>, ReadError> {
        let (clock, event) = self.logs[log].next()?.unzip();
        self.queue.extend(clock.map(|clock| Reverse((clock, log))));
        Ok(std::mem::replace(&mut self.heads[log], event))
    }
}

impl FormatReader for Merged {
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        Ok(self.header.take())
    }

    fn next_step(&mut self, _: &mut States) -> Result<Step, ReadError> {
        let event = match self.queue.pop() {
            Some(Reverse((_, log))) => self.advance(log)?,
            None => None,
        };
        Ok(event.map_or(Step::End(Ending::Finite), Step::Seen))
    }

    fn passed_over(&self, key: Name) -> Option<Position> {
        self.logs.iter().find_map(|log| log.events.other_keys.get(&key).copied())
    }
}
