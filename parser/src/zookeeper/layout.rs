//! What stands around a message: the logging layout, and what containers and collectors put before it.
//!
//! No layout is known by name. The message is found first, by its wording, and the rest of the line
//! is then searched for a time, a server's id and a container's name, wherever they are.

use std::borrow::Cow;
use std::sync::LazyLock;

use memchr::memchr_iter;
use memchr::memmem::Finder;
use regex::Regex;
use serde_json::Value;
use tlatrace_traces::zookeeper::{Sid, Time};

use super::template::digits;

const LEVELS: [&str; 7] = ["TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR", "FATAL"];
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// Words in front of a line that differ within one container's output.
const MARKERS: [&str; 8] = ["stdout", "stderr", "F", "P", "AM", "PM", "UTC", "Z"];

const MESSAGE_KEYS: [&str; 8] =
    ["message", "msg", "log", "MESSAGE", "short_message", "textPayload", "formattedMessage", "@message"];
const ORIGIN_KEYS: [&str; 9] = [
    "host",
    "hostname",
    "hostName",
    "source_host",
    "_HOSTNAME",
    "pod",
    "pod_name",
    "container",
    "container_name",
];
const TIME_KEYS: [&str; 5] = ["@timestamp", "timestamp", "time", "timeMillis", "ts"];

/// What stands before the server's id in the mapped context, and in the names of some threads.
const BEFORE_MYID: [&str; 5] = ["myid:", "myid=", "SyncThread:", "Processor:", "(sid:"];

static MYID_FINDERS: LazyLock<[Finder<'static>; 5]> = LazyLock::new(|| BEFORE_MYID.map(Finder::new));
static COLOUR: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("\x1b\\[[0-9;]*[A-Za-z]").expect("a valid regex"));

/// The text without the no-break spaces and long dashes that it gains in a ticket or a web page.
pub(super) fn as_logged(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    Cow::Owned(text.replace('\u{a0}', " ").replace(['\u{2013}', '\u{2014}'], "-"))
}

/// Whether a message may start after `header`. Elsewhere its words are part of another message,
/// such as a path that a client chose.
pub(super) fn ends_header(header: &str) -> bool {
    let Some(word) = header.split_ascii_whitespace().next_back() else { return true };
    let is_apart = header.ends_with([' ', '\t']);
    let is_logger = word.contains("zookeeper.") || word.contains("o.a.z.");
    header.ends_with(['|', '\t'])
        || header.ends_with("=\"")
        || is_apart && (word.ends_with(['-', ']', ':', '|', ')']) || LEVELS.contains(&word) || is_logger)
}

/// The id of the server that logged, from the text before or after the message.
pub(super) fn myid(text: &str) -> Option<Sid> {
    let after =
        |finder: &Finder<'_>| digits(&text[finder.find(text.as_bytes())? + finder.needle().len()..], 10);
    MYID_FINDERS.iter().find_map(after).map(|(id, _)| id)
}

/// The server's own time, and the name of the container or host in front of it, if any.
pub(super) fn time_and_origin(header: &str) -> (Option<Time>, String) {
    // A collector's time comes before the server's.
    let stamp = memchr_iter(b'-', header.as_bytes()).rev().find_map(|dash| {
        let start = dash.checked_sub(4)?;
        Some((start, time(header.get(start..)?)?))
    });
    let prefix = match stamp {
        Some((start, _)) => &header[..start],
        None if header.starts_with("[pod/") => header.split(' ').next().unwrap_or_default(),
        None => header.split_once('|').map_or("", |(prefix, _)| prefix),
    };
    let words: Vec<_> = prefix.split([' ', '\t', '|']).filter_map(naming_word).collect();
    (stamp.map(|(_, time)| time), words.join(" "))
}

/// The word without a process id, unless it is part of a time or a level.
fn naming_word(word: &str) -> Option<&str> {
    let word = word.trim_start_matches('[').split(['[', ']']).next()?;
    let is_time =
        word.starts_with(|c: char| c.is_ascii_digit()) && word.contains(':') || MONTHS.contains(&word);
    let is_name = word.contains(|c: char| c.is_alphabetic()) || word.matches('.').count() == 3;
    (is_name && !is_time && !LEVELS.contains(&word) && !MARKERS.contains(&word)).then_some(word)
}

/// The ISO 8601 time that `text` starts with.
fn time(text: &str) -> Option<Time> {
    const SHAPE: &[u8] = b"0000-00-00 00:00:00";
    let (whole, rest) = text.as_bytes().split_at_checked(SHAPE.len())?;
    let mut packed = 0;
    for (&byte, &shape) in whole.iter().zip(SHAPE) {
        match (byte, shape) {
            (b'0'..=b'9', b'0') => packed = packed * 10 + u64::from(byte - b'0'),
            (b'T', b' ') => {}
            _ if byte == shape => {}
            _ => return None,
        }
    }
    let fraction = if let [b',' | b'.', fraction @ ..] = rest { fraction } else { &[] };
    let millis = fraction.iter().take_while(|byte| byte.is_ascii_digit()).chain(b"000").take(3);
    Some(Time(millis.fold(packed, |packed, byte| packed * 10 + u64::from(byte - b'0'))))
}

/// The line as plain text: with no colours, and if it is JSON, in the shape of a common layout.
pub(super) fn plain(line: &str) -> Cow<'_, str> {
    let mut line = if line.contains('\x1b') { COLOUR.replace_all(line, "") } else { line.into() };
    // A container runtime may wrap the server's JSON in its own.
    for _ in 0..2 {
        match from_json(&line) {
            Some(text) => line = text.into(),
            None => break,
        }
    }
    line
}

fn from_json(line: &str) -> Option<String> {
    let line = line.trim_ascii_end().trim_end_matches(',');
    let (prefix, object) = line.split_at(line.ends_with('}').then(|| line.find('{'))??);
    let object: Value = serde_json::from_str(object).ok()?;
    let message = field(&object, &MESSAGE_KEYS)?.as_str()?.lines().next()?;
    let text_of = |keys: &[&str]| field(&object, keys).and_then(Value::as_str).unwrap_or_default();
    let origin = ORIGIN_KEYS.map(|key| text_of(&[key])).join(" ");
    if message.starts_with('{') || time_and_origin(message).0.is_some() {
        return Some(format!("{prefix} {origin} | {message}"));
    }
    let time = json_time(&object).unwrap_or_default();
    let myid = field(&object, &["myid"]).map(|id| id.to_string().replace('"', "")).unwrap_or_default();
    let thread = text_of(&["thread", "thread_name", "threadName", "process.thread.name"]);
    let logger = text_of(&["logger", "logger_name", "loggerName", "log.logger", "class"]);
    Some(format!("{prefix} {origin} | {time} [myid:{myid}] [{thread}:{logger}] - {message}"))
}

/// The value of the first of `keys` that the object has, or else that an object inside it has.
fn field<'a>(object: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    let object = object.as_object()?;
    let own = keys.iter().filter_map(|key| object.get(*key)).find(|value| !value.is_object());
    own.or_else(|| object.values().find_map(|inner| field(inner, keys)))
}

fn json_time(object: &Value) -> Option<String> {
    let number = |key| field(object, &[key]).and_then(Value::as_i64);
    let millis = match field(object, &TIME_KEYS) {
        Some(Value::String(text)) if text.contains('-') => return Some(text.clone()),
        Some(Value::String(text)) => text.parse().ok()?,
        Some(value) => value.as_i64()?,
        None => number("epochSecond")?.checked_mul(1000)?.checked_add(number("nanoOfSecond")? / 1_000_000)?,
    };
    jiff::Timestamp::from_millisecond(millis).ok().map(|time| time.to_string())
}
