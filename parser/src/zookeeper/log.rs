//! A log file, read a block at a time into the few entries that bear on the protocol.
//!
//! Memory follows the elections, not the traffic: lines that repeat are dropped, and the lines of
//! consecutive transactions are joined into one entry.

use std::collections::BTreeMap;

use memchr::{memchr, memchr_iter, memrchr};
use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Content, Entry, Event, Feature, Sid, Span, Step, Transactions};

use super::message::{self, Message, NEEDLES, Reading, WEIGHTED_QUORUMS};
use super::{disk, layout};
use crate::ReadError;
use crate::input::{Block, Source};

/// How far back an entry is looked for that a new line repeats or continues.
const LOOK_BACK: usize = 32;
/// How much of a message is kept for reports.
const TEXT_BYTES: usize = 240;
/// How many damaged lines of a file are remembered.
const DAMAGED_LINES: usize = 100;
/// What shows a file to be ZooKeeper's even if it has no line about the protocol.
const SIGNS: [&str; 4] = ["[myid:", "(org.apache.zookeeper.server.", ":o.a.z.s.", ":ZooKeeperServer@"];

/// What one file holds.
#[derive(Debug, Default)]
pub(super) struct Log {
    pub streams: Vec<Stream>,
    pub damaged: Vec<Position>,
    /// A last line that may have lost digits.
    pub cut_off: Option<Position>,
}

/// The lines of a file that have the same container or host in front. They may still be several servers'.
#[derive(Debug, Default)]
pub(super) struct Stream {
    pub origin: String,
    /// Each entry with the id that its line gives.
    pub entries: Vec<(Option<Sid>, Entry)>,
    pub transactions: BTreeMap<Option<Sid>, Vec<Transactions>>,
    /// The server that last logged as leader, since the threads that serve its learners carry no id.
    leader: Option<Sid>,
}

/// Whether some line is a known message, or has the layout of a ZooKeeper server's log.
pub(super) fn recognises(source: &Source) -> bool {
    let (Ok(mut lines), mut reader) = (source.lines(), Reader::default()) else { return false };
    while let Ok(Some(block)) = lines.next_block() {
        reader.read_block(block);
        // A bare word such as LEADING is no proof, since TLC prints those too.
        let mut entries = reader.streams.values().flat_map(|stream| &stream.entries);
        let is_sure = entries.any(|(_, entry)| entry.time.is_some() || entry.text.contains(' '));
        if is_sure || block.start.line == 1 && block.text.lines().any(is_zookeepers) {
            return true;
        }
        reader.streams.clear();
    }
    false
}

pub(super) fn read(source: &Source) -> Result<Log, ReadError> {
    let (mut lines, mut reader) = (source.lines()?, Reader::default());
    while let Some(block) = lines.next_block()? {
        reader.read_block(block);
    }
    let streams = reader.streams.into_iter().map(|(origin, stream)| Stream { origin, ..stream });
    Ok(Log { streams: streams.collect(), ..reader.log })
}

fn is_zookeepers(line: &str) -> bool {
    let starts_with_time = line.trim_start_matches('[').starts_with(|c: char| c.is_ascii_digit());
    starts_with_time && SIGNS.iter().any(|sign| line.contains(sign))
}

#[derive(Default)]
struct Reader {
    log: Log,
    streams: BTreeMap<String, Stream>,
}

impl Reader {
    fn read_block(&mut self, Block { text, start: mut at, .. }: Block<'_>) {
        let text = &*layout::as_logged(text);
        let bytes = text.as_bytes();
        let (mut counted, mut searched) = (0, 0);
        while let Some(needle) = NEEDLES.find_at(text, searched) {
            let start = memrchr(b'\n', &bytes[..needle.start()]).map_or(0, |end| end + 1);
            let end = memchr(b'\n', &bytes[needle.end()..]).map(|length| needle.end() + length);
            at.line += memchr_iter(b'\n', &bytes[counted..start]).count() as u64;
            (counted, searched) = (start, end.unwrap_or(text.len()));
            let line = text[start..searched].trim_ascii_end();
            if end.is_none() && may_be_cut(line) {
                self.log.cut_off = Some(at);
            } else {
                self.read_line(line, needle.start() - start, at, end.is_some());
            }
        }
    }

    fn read_line(&mut self, raw: &str, needle: usize, at: Position, is_whole: bool) {
        let line = layout::plain(raw);
        let first = if line.len() == raw.len() { Some(needle) } else { next_needle(&line, 0) };
        let mut starts = std::iter::successors(first, |&start| next_needle(&line, start + 1));
        let is_weighted =
            |start: usize| line[start..].starts_with(WEIGHTED_QUORUMS) && !line.contains("MBean");
        let found = starts.find(|&start| {
            line.is_char_boundary(start) && (layout::ends_header(&line[..start]) || is_weighted(start))
        });
        let Some(start) = found else { return };
        let (header, text) = line.split_at(start);
        let (message, length) = match message::read(text) {
            Reading::Known(message, length) => (message, length),
            _ if is_weighted(start) => (Event::Unsupported(Feature::WeightedQuorums).into(), text.len()),
            Reading::Damaged if !is_whole => return self.log.cut_off = Some(at),
            Reading::Damaged if self.log.damaged.len() < DAMAGED_LINES => return self.log.damaged.push(at),
            Reading::Damaged | Reading::Other => return,
        };
        let Message { event: Some(event), myid, content } = message else { return };
        let myid = myid.or_else(|| layout::myid(header)).or_else(|| layout::myid(trailer(text)));
        let (time, origin) = layout::time_and_origin(header);
        let stream = self.streams.entry(origin).or_default();
        let myid = stream.attribute(myid, &event);
        if let (Event::Broadcast(_, span), Some((request, whole))) = (&event, content) {
            let content = Content { line: at.line as u32, request, whole, without_digest: whole };
            stream.remember(myid, at, *span, content);
        }
        if !stream.absorbs(myid, &event) {
            let length = if matches!(event, Event::Notified(_)) { 0 } else { length.min(TEXT_BYTES) };
            stream
                .entries
                .push((myid, Entry::new(event, at, time, &text[..text.floor_char_boundary(length)])));
        }
    }
}

fn next_needle(line: &str, from: usize) -> Option<usize> {
    (from <= line.len()).then(|| NEEDLES.find_at(line, from))?.map(|needle| needle.start())
}

/// What follows the logger's name in the layouts that put it after the message.
fn trailer(text: &str) -> &str {
    text.rfind("(org.apache.zookeeper").map_or("", |start| &text[start..])
}

/// Whether a file's unfinished last line ends in a number that may have had more digits.
fn may_be_cut(line: &str) -> bool {
    /// A zxid of any epoch has at least this many.
    const ZXID_DIGITS: usize = 9;
    let stem = line.trim_end_matches(|c: char| c.is_ascii_hexdigit());
    let digits = line.len() - stem.len();
    (1..ZXID_DIGITS).contains(&digits) && (stem.ends_with("0x") || stem.ends_with([' ', '.', ':', '=']))
}

impl Stream {
    /// The id for a line: its own, or for a leader's transaction, that of the leader.
    fn attribute(&mut self, myid: Option<Sid>, event: &Event) -> Option<Sid> {
        match event {
            Event::Leading | Event::Established { .. } | Event::Broadcast(Step::Propose, _)
                if myid.is_some() =>
            {
                self.leader = myid;
            }
            Event::Broadcast(..) => return myid.or(self.leader),
            _ => {}
        }
        myid
    }

    fn remember(&mut self, myid: Option<Sid>, at: Position, span: Span, content: Content) {
        let runs = self.transactions.entry(myid).or_default();
        // A leader prints a transaction twice, and one copy is enough unless they differ.
        let earlier = runs
            .last()
            .and_then(|run| run.contents.get(usize::try_from(span.first.0.checked_sub(run.first.0)?).ok()?));
        if earlier.is_none_or(|earlier| Content { line: content.line, ..*earlier } != content) {
            disk::append(runs, at.file, span.first, content);
        }
    }

    /// Whether a recent entry of the same server already says this, or has been extended to.
    fn absorbs(&mut self, myid: Option<Sid>, event: &Event) -> bool {
        let is_chatter = |event: &Event| {
            use Event::*;
            matches!(event, Notified(_) | Voter(_) | Observer(_) | Unsupported(_) | Broadcast(..))
        };
        let recent = self.entries.iter_mut().rev().take(LOOK_BACK).filter(|(id, _)| *id == myid);
        for earlier in recent.map(|(_, entry)| &mut entry.event).take_while(|event| is_chatter(event)) {
            match (earlier, event) {
                (Event::Broadcast(earlier_step, span), Event::Broadcast(step, next))
                    if earlier_step == step =>
                {
                    if span.last.next() == next.first {
                        span.last = next.last;
                        return true;
                    }
                    // Only acknowledgements come as several interleaved sequences.
                    if *step != Step::Acknowledge {
                        return false;
                    }
                }
                (earlier, event) if earlier == event => return true,
                _ => {}
            }
        }
        false
    }
}
