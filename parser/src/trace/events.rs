//! NDJSON event logs, in the format of Cirstea, Kuppe, Loillier and Merz: one file, or one for
//! each process, merged by `clock`.

mod line;
mod memo;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use serde_json::value::RawValue;
use tlatrace_traces::{Ending, Format, Header, Name, Observation, Op, Position, Seen, Update, Value};

use super::format::{FormatReader, Step};
use super::states::States;
use crate::ReadError;
use crate::input::{Lines, Source};
use crate::pattern::pattern;
use crate::value::Builder;
use line::{Clock, Event};
use memo::Memo;

/// How many events show whether a log gives a variable operations or plain values.
const TELLING_EVENTS: usize = 10_000;

/// Whether the first event of this log has a `clock`, by which it can be merged with others.
pub fn has_clock(source: &Source) -> Result<bool, ReadError> {
    let mut events = Events::open(&source.without_progress(), &[])?;
    // Only a spec tells a faulty operation from a variable's plain value, so they are not read here.
    let first =
        events.next_with(|_, text| match serde_json::from_str::<BTreeMap<String, &RawValue>>(text) {
            Ok(keys) => Ok(keys.get("clock").is_some_and(|clock| clock.get().parse::<f64>().is_ok())),
            Err(_) => line::parse(text, &[], &mut Builder::default()).map(|event| event.clock.is_some()),
        })?;
    Ok(first.is_some_and(|(has_clock, _)| has_clock))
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

fn is_blank(value: &Value) -> bool {
    matches!(value, Value::Seq(items) if items.is_empty()) || *value == Value::nil()
}

/// The events of one file, as they come.
struct Events {
    lines: Lines,
    memo: Memo,
    begun: bool,
    /// Where each key that was passed over first stands.
    other_keys: BTreeMap<Name, Position>,
    /// Read again for the variables of which `[]` and `null` are values, once that matters.
    source: Source,
    plain_variables: Option<Vec<Name>>,
}

impl Events {
    fn open(source: &Source, variables: &[Name]) -> Result<Events, ReadError> {
        Ok(Events {
            lines: source.lines()?,
            memo: Memo::new(variables),
            begun: false,
            other_keys: BTreeMap::new(),
            source: source.without_progress(),
            plain_variables: None,
        })
    }

    #[inline]
    fn next(&mut self) -> Result<Option<(Option<Clock>, Observation)>, ReadError> {
        let Some((Event { action, mut updates, values, clock, other_keys }, at)) =
            self.next_with(Memo::parse)?
        else {
            return Ok(None);
        };
        for key in other_keys {
            self.other_keys.entry(key).or_insert(at);
        }
        for (variable, value) in values {
            if !is_blank(&value) || self.is_plain(variable)? {
                updates.push(Update { variable, path: Vec::new(), op: Op::Update, args: vec![value] });
            }
        }
        Ok(Some((clock, Observation { at, action, seen: Seen::Updates(updates) })))
    }

    /// Whether `[]` is a value of the variable, and not a list of no operations. It is if the start
    /// of the log has no operations, or has plain values and no operations for this variable.
    fn is_plain(&mut self, variable: Name) -> Result<bool, ReadError> {
        if self.plain_variables.is_none() {
            let mut start = Events::open(&self.source, &self.memo.variables)?;
            let (mut updated, mut given) = (BTreeSet::new(), BTreeSet::new());
            for (event, _) in std::iter::from_fn(|| start.next_with(Memo::parse).ok()?).take(TELLING_EVENTS) {
                updated.extend(event.updates.iter().map(|update| update.variable));
                given
                    .extend(event.values.iter().filter(|(_, value)| !is_blank(value)).map(|(name, _)| *name));
            }
            start
                .memo
                .variables
                .retain(|it| updated.is_empty() || given.contains(it) && !updated.contains(it));
            self.plain_variables = Some(start.memo.variables);
        }
        Ok(self.plain_variables.iter().flatten().any(|&it| it == variable))
    }

    #[inline]
    fn next_with<T>(
        &mut self,
        parse: impl FnOnce(&mut Memo, &str) -> Result<T, String>,
    ) -> Result<Option<(T, Position)>, ReadError> {
        while let Some(mut text) = self.lines.next_line()? {
            if !text.starts_with('{') {
                text = past_time_stamp(text.trim_start());
                let is_comment = text.starts_with('#') || text.starts_with("//");
                if text.is_empty() || text == "\x1a" || is_comment || !self.begun && is_title(text) {
                    continue;
                }
            }
            self.begun = true;
            let (event, at) = (parse(&mut self.memo, text), self.lines.position());
            return Ok(Some((event.map_err(|message| ReadError::at(at, message))?, at)));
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
    pub(super) fn open(source: &Source, variables: &[Name]) -> Result<Log, ReadError> {
        Ok(Log {
            events: Events::open(source, variables)?,
            header: Some(Header::new(Format::EventLog)),
            clock: None,
        })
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
    fn open(source: &Source, variables: &[Name]) -> Result<Sorted, ReadError> {
        let (mut trial, mut last) = (Events::open(&source.without_progress(), variables)?, None);
        let (mut events, mut all) = (Events::open(source, variables)?, Vec::new());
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
    pub(super) fn open(sources: &[Source], variables: &[Name]) -> Result<Merged, ReadError> {
        let mut merged = Merged {
            logs: sources.iter().map(|source| Sorted::open(source, variables)).collect::<Result<_, _>>()?,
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
