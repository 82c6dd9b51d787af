//! What stands around a message: the logging layout, and the [`framing`] of containers and collectors.
//!
//! No layout is known by name. The message is found first, by its wording, and the rest of the line
//! is then searched for a time, a server's id and a container's name, wherever they are.

use std::borrow::Cow;
use std::sync::LazyLock;

use memchr::memmem::Finder;
use serde_json::Value;
use tlatrace_traces::zookeeper::{Sid, Time};

use super::template::digits;
use crate::framing::{self, LEVELS, MESSAGE_KEYS, ORIGIN_KEYS};

const TIME_KEYS: [&str; 5] = ["@timestamp", "timestamp", "time", "timeMillis", "ts"];

/// What stands before the server's id in the mapped context, and in the names of some threads.
const BEFORE_MYID: [&str; 5] = ["myid:", "myid=", "SyncThread:", "Processor:", "(sid:"];

static MYID_FINDERS: LazyLock<[Finder<'static>; 5]> = LazyLock::new(|| BEFORE_MYID.map(Finder::new));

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
    let stamp = framing::stamps(header).next_back();
    let prefix = match stamp {
        Some((start, _)) => &header[..start],
        None if header.starts_with("[pod/") => header.split(' ').next().unwrap_or_default(),
        None => header.split_once('|').map_or("", |(prefix, _)| prefix),
    };
    (stamp.map(|(_, digits)| Time(digits)), framing::origin(prefix))
}

/// The line as plain text: with no colours, and if it is JSON, in the shape of a common layout.
pub(super) fn plain(line: &str) -> Cow<'_, str> {
    let mut line = framing::without_colours(line);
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
    let (prefix, object) = framing::split_at_object(line)?;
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
