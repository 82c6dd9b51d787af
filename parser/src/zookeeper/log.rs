//! A log file, read a block at a time into the few lines that bear on the protocol or tell of trouble.
//!
//! One scan for a set of literals finds those lines, so client traffic is never looked at line by line.

mod header;
mod stream;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use memchr::{memchr, memchr_iter, memrchr};
use regex::Regex;
use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Content, Entry, Event, Feature, Sid, Sign, Symptom, Thrown};

use super::layout;
use super::message::{self, Message, Reading, WEIGHTED_QUORUMS};
use super::template::excerpt;
use super::trouble::{self, Trouble};
use crate::ReadError;
use crate::framing::LEVELS;
use crate::input::{Block, Source};
use header::{Claim, Found};
pub(super) use stream::Stream;

/// How many damaged lines of a file are remembered.
const DAMAGED_LINES: usize = 100;
/// How much text is searched backwards for the last line that a process wrote.
const TAIL_BYTES: usize = 8 << 10;
/// What shows a file to be ZooKeeper's even if it has no line about the protocol.
const SIGNS: [&str; 4] = ["[myid:", SERVER_PACKAGE, ":o.a.z.s.", ":ZooKeeperServer@"];
/// A client's loggers and frames are in the package above.
const SERVER_PACKAGE: &str = "org.apache.zookeeper.server.";

/// Finds the lines worth reading. The regex crate searches a small set of literals with vector instructions.
static NEEDLES: LazyLock<Regex> = LazyLock::new(|| {
    let troubles = trouble::NEEDLES.map(regex::escape).join("|");
    Regex::new(&format!("{}|{troubles}", message::NEEDLES.as_str())).expect("escaped literals form a regex")
});

/// What one file holds.
#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    pub streams: Vec<Stream>,
    pub damaged: Vec<Position>,
    /// A last line that may have lost digits.
    pub cut_off: Option<Position>,
}

/// Whether some line is a known message, or has the layout of a ZooKeeper server's log.
pub(super) fn recognises(source: &Source) -> bool {
    let Ok(mut lines) = source.lines() else { return false };
    while let Ok(Some(block)) = lines.next_block() {
        let mut reader = Reader::default();
        reader.read_block(block);
        reader.close_record();
        // A bare word such as LEADING is no proof, since TLC prints those too.
        let is_sure = |stream: &Stream| {
            stream.entries.iter().any(|(_, entry)| entry.time.is_some() || entry.text.contains(' '))
                || stream.symptoms.iter().any(|(_, symptom)| stream::is_zookeepers(symptom))
        };
        // A paste may have lost its layout, and still name the class that its trouble came from.
        let has_trouble = reader.streams.values().any(|stream| !stream.symptoms.is_empty());
        let is_servers = || {
            has_trouble && block.text.contains(SERVER_PACKAGE) || block.text.lines().any(has_server_layout)
        };
        if reader.streams.values().any(is_sure) || block.start.line == 1 && is_servers() {
            return true;
        }
    }
    false
}

pub(super) fn read(source: &Source) -> Result<Log, ReadError> {
    let (mut lines, mut reader) = (source.lines()?, Reader::default());
    while let Some(block) = lines.next_block()? {
        reader.read_block(block);
    }
    Ok(reader.finish())
}

fn has_server_layout(line: &str) -> bool {
    let line = line.trim_start_matches('[');
    let past_level = LEVELS.iter().find_map(|level| line.strip_prefix(level)).unwrap_or(line);
    let starts_with_time =
        past_level.trim_start_matches([']', ' ', '[']).starts_with(|c: char| c.is_ascii_digit());
    starts_with_time && SIGNS.iter().any(|sign| line.contains(sign))
}

/// Reads one file's blocks in turn.
#[derive(Clone, Debug, Default)]
pub(super) struct Reader {
    log: Log,
    streams: BTreeMap<String, Stream>,
    /// The last warning or error, to which the lines of a stack trace belong.
    record: Option<Record>,
    /// Whether the file's messages have times, so that one without is a fragment.
    is_timed: bool,
    /// The end of the last block, and the line that follows it.
    tail: (String, Option<Position>),
}

#[derive(Clone, Debug)]
struct Record {
    origin: String,
    myid: Option<Sid>,
    symptom: Symptom,
}

/// A line that has a needle.
#[derive(Clone, Copy)]
struct Line<'a> {
    raw: &'a str,
    at: Position,
    /// The block's text before it and after it.
    before: &'a str,
    after: Option<&'a str>,
}

/// What stands where a line's message starts. A message may bear on the protocol and tell of trouble.
enum Said<'a> {
    Message(Reading, Option<Trouble<'a>>),
    Exception,
}

impl Reader {
    pub fn read_block(&mut self, Block { text, start: mut at, .. }: Block<'_>) {
        let text = &*layout::as_logged(text);
        let bytes = text.as_bytes();
        let (mut counted, mut searched) = (0, 0);
        while let Some(needle) = NEEDLES.find_at(text, searched) {
            let start = memrchr(b'\n', &bytes[..needle.start()]).map_or(0, |end| end + 1);
            let end = memchr(b'\n', &bytes[needle.end()..]).map(|length| needle.end() + length);
            at.line += memchr_iter(b'\n', &bytes[counted..start]).count() as u64;
            (counted, searched) = (start, end.unwrap_or(text.len()));
            let raw = text[start..searched].trim_ascii_end().trim_start_matches(['\0', '\u{feff}']);
            self.read_line(Line { raw, at, before: &text[..start], after: end.map(|end| &text[end + 1..]) });
        }
        at.line += memchr_iter(b'\n', &bytes[counted..]).count() as u64 + u64::from(!text.ends_with('\n'));
        text[text.ceil_char_boundary(text.len().saturating_sub(TAIL_BYTES))..].clone_into(&mut self.tail.0);
        self.tail.1 = Some(at);
    }

    /// Forgets all but the last `entries` of each stream, and says how many are left.
    pub fn keep_last(&mut self, entries: usize) -> usize {
        self.streams.values_mut().map(|stream| stream.keep_last(entries)).max().unwrap_or(0)
    }

    pub fn finish(mut self) -> Log {
        self.close_record();
        if let (tail, Some(next)) = std::mem::take(&mut self.tail) {
            self.note_last_lines(&tail, next, None);
        }
        let is_alone = self.streams.len() == 1;
        // Other programs' warnings share a file with the servers', behind their own containers' names.
        let streams = self.streams.into_iter().filter(|(_, stream)| is_alone || stream.is_telling());
        let streams = streams.map(|(origin, mut stream)| {
            stream.origin = origin;
            stream.settle_ids();
            stream
        });
        Log { streams: streams.collect(), ..self.log }
    }

    fn read_line(&mut self, line: Line<'_>) {
        let plain = layout::plain(line.raw);
        match header::find(&plain, said) {
            Found::Known { .. } if header::is_clients(line.raw) => {}
            Found::Known { start, message: Said::Exception, .. } => {
                let (header, text) = plain.split_at(start);
                let thrown = trouble::thrown(text, line.after.unwrap_or_default(), line.at);
                thrown.into_iter().for_each(|thrown| self.add_exception(header, thrown));
            }
            Found::Known { start, has_level, message: Said::Message(reading, trouble) } => {
                let (header, text) = plain.split_at(start);
                self.close_record();
                if let Some(trouble) = trouble.filter(|_| !header::is_torn(&plain)) {
                    self.open_record(line, header, text, &trouble);
                }
                self.read_message(line, &plain, start, reading, has_level);
            }
            Found::Unknown { has_prose: false, .. } if is_weighted(&plain) => {
                let message = Event::Unsupported(Feature::WeightedQuorums).into();
                self.read_message(line, &plain, plain.len(), Reading::Known(message, 0), true);
            }
            Found::Unknown { is_warning, .. } if is_warning || is_json_warning(line.raw) => {
                self.close_record();
                self.open_record(line, &plain, &plain, &Trouble::UNKNOWN);
            }
            _ => {}
        }
    }

    fn read_message(&mut self, line: Line<'_>, plain: &str, start: usize, reading: Reading, has_level: bool) {
        let (at, (header, text)) = (line.at, plain.split_at(start));
        let is_broken = |length: usize| {
            let is_wrapped = line.after.is_some_and(|after| header::is_wrapped(line.raw, after));
            is_wrapped || header::is_torn(&plain[..start + length])
        };
        let (message, length) = match reading {
            Reading::Other => return,
            _ if line.after.is_none() && header::may_be_cut(line.raw) => return self.log.cut_off = Some(at),
            Reading::Known(message, length) if !is_broken(length) => (message, length),
            _ if line.after.is_none() => return self.log.cut_off = Some(at),
            _ if self.log.damaged.len() < DAMAGED_LINES => return self.log.damaged.push(at),
            _ => return,
        };
        let Message { event: Some(event), myid, content } = message else { return };
        let (time, origin) = layout::time_and_origin(header);
        if self.is_timed && time.is_none() && !has_level {
            return;
        }
        self.is_timed |= time.is_some();
        let stream = self.streams.entry(origin).or_default();
        let myid = stream.attribute(myid.map(Claim::Sure).or_else(|| header::claim(header, text)), &event);
        if let (Event::Broadcast(_, span), Some((request, whole))) = (&event, content) {
            let content = Content { line: at.line as u32, request, whole, without_digest: whole };
            stream.remember(myid, at, *span, content);
        }
        if !stream.absorbs(myid, &event, at) {
            let text = match event {
                Event::Notified(_) => "",
                _ if length == 0 => excerpt(plain),
                _ => excerpt(&text[..length]),
            };
            stream.add_entry(myid, Entry::new(event, at, time, text));
        }
    }

    fn open_record(&mut self, line: Line<'_>, header: &str, text: &str, trouble: &Trouble<'_>) {
        let (time, origin) = layout::time_and_origin(header);
        if trouble.sign == Sign::Launched {
            let before = if line.before.is_empty() { self.tail.0.clone() } else { String::new() };
            self.note_last_lines(
                if before.is_empty() { line.before } else { &before },
                line.at,
                Some(&origin),
            );
        }
        let mut symptom = trouble.symptom(text, line.at, time);
        if line.raw.contains("Exception") || line.raw.contains("Error") {
            for thrown in trouble::exceptions_within(line.raw, line.at) {
                trouble::keep_most_telling(&mut symptom.thrown, thrown);
            }
        }
        // What a client chose may stand in a message that is not known, so that only names a stream.
        let myid = match (trouble.sign, trouble.myid.map(Claim::Sure).or_else(|| header::claim(header, text)))
        {
            (Sign::Other, Some(Claim::Sure(id) | Claim::Hinted(id))) => Some(id),
            (_, None) => None,
            (_, claim) => self.streams.entry(origin.clone()).or_default().id(claim),
        };
        self.record = Some(Record { origin, myid, symptom });
    }

    /// Adds an exception to the last warning, or if that is another container's, keeps it by itself.
    fn add_exception(&mut self, header: &str, thrown: Thrown) {
        let (time, origin) = layout::time_and_origin(header);
        let is_foreign = |record: &Record| record.origin != origin && self.streams.contains_key(&origin);
        if self.record.as_ref().is_none_or(is_foreign) {
            self.close_record();
            let symptom = Symptom::new(Sign::Other, "", thrown.at, time);
            self.record = Some(Record { origin, myid: None, symptom });
        }
        if let Some(record) = &mut self.record {
            trouble::keep_most_telling(&mut record.symptom.thrown, thrown);
        }
    }

    fn close_record(&mut self) {
        if let Some(Record { origin, myid, symptom }) = self.record.take()
            && (symptom.sign != Sign::Other || symptom.thrown.is_some())
        {
            self.streams.entry(origin).or_default().add_symptom(myid, symptom);
        }
    }

    /// Notes the last line with a time that each stream has in `text`, or that the `only` one has.
    fn note_last_lines(&mut self, text: &str, next: Position, only: Option<&str>) {
        let text = &text[text.ceil_char_boundary(text.len().saturating_sub(TAIL_BYTES))..];
        let mut seen = BTreeSet::new();
        for (raw, line) in text.lines().rev().zip((1..next.line).rev()) {
            let plain = layout::plain(raw);
            let (Some(time), origin) = layout::time_and_origin(&plain) else { continue };
            let is_wanted = only.is_none_or(|only| only == origin) && !header::is_torn(&plain);
            if let Some(stream) = self.streams.get_mut(&origin).filter(|_| is_wanted && seen.insert(origin)) {
                let myid =
                    if let Some(Claim::Sure(id)) = header::claim(&plain, "") { Some(id) } else { None };
                stream
                    .add_symptom(myid, Symptom::new(Sign::Alive, "", Position { line, ..next }, Some(time)));
            }
            if seen.len() == only.map_or(self.streams.len(), |_| 1) {
                return;
            }
        }
    }
}

fn said(text: &str) -> Option<Said<'_>> {
    match message::read(text) {
        // These are most of a log at DEBUG level.
        reading @ Reading::Known(
            Message { event: Some(Event::Broadcast(..) | Event::Notified(_)), .. },
            _,
        ) => Some(Said::Message(reading, None)),
        reading => match (reading, trouble::read(text)) {
            (Reading::Other, None) => trouble::is_exception(text).then_some(Said::Exception),
            (Reading::Damaged, Some(trouble)) => Some(Said::Message(Reading::Other, Some(trouble))),
            (reading, trouble) => Some(Said::Message(reading, trouble)),
        },
    }
}

fn is_weighted(line: &str) -> bool {
    line.contains(WEIGHTED_QUORUMS) && !line.contains("MBean") && !line.contains(".java:")
}

fn is_json_warning(line: &str) -> bool {
    line.ends_with('}') && ["\"WARN\"", "\"ERROR\""].iter().any(|level| line.contains(level))
}
