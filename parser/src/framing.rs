//! What terminals, containers and collectors put around a program's own lines, for every reader of logs.

use std::borrow::Cow;

use memchr::memchr_iter;

pub(crate) const LEVELS: [&str; 7] = ["TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR", "FATAL"];
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// Words in front of a line that differ within one container's output.
const MARKERS: [&str; 8] = ["stdout", "stderr", "F", "P", "AM", "PM", "UTC", "Z"];

pub(crate) const MESSAGE_KEYS: [&str; 8] =
    ["message", "msg", "log", "MESSAGE", "short_message", "textPayload", "formattedMessage", "@message"];
pub(crate) const ORIGIN_KEYS: [&str; 9] = [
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

/// The text without a terminal's escape sequences.
pub(crate) fn without_colours(text: &str) -> Cow<'_, str> {
    let Some((first, rest)) = text.split_once('\x1b') else { return text.into() };
    let mut plain = String::with_capacity(text.len()) + first;
    for piece in rest.split('\x1b') {
        let past_numbers =
            piece.strip_prefix('[').map(|it| it.trim_start_matches(|c| matches!(c, '0'..='9' | ';')));
        match past_numbers.and_then(|it| it.strip_prefix(|c: char| c.is_ascii_alphabetic())) {
            Some(after) => plain.push_str(after),
            None => plain.extend(["\x1b", piece]),
        }
    }
    plain.into()
}

/// What stands before the JSON object in which a line seems to end, and that object.
pub(crate) fn split_at_object(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_ascii_end().trim_end_matches(',');
    Some(line.split_at(line.ends_with('}').then(|| line.find('{'))??))
}

/// The container or host that a prefix names; empty if it names none.
pub(crate) fn origin(prefix: &str) -> String {
    prefix.split([' ', '\t', '|']).filter_map(naming_word).collect::<Vec<_>>().join(" ")
}

/// The word without a process id, unless it is part of a time or a level.
fn naming_word(word: &str) -> Option<&str> {
    let word = word.trim_start_matches('[').split(['[', ']']).next()?;
    let is_time =
        word.starts_with(|c: char| c.is_ascii_digit()) && word.contains(':') || MONTHS.contains(&word);
    let is_name = word.contains(|c: char| c.is_alphabetic()) || word.matches('.').count() == 3;
    (is_name && !is_time && !LEVELS.contains(&word) && !MARKERS.contains(&word)).then_some(word)
}

/// Where each ISO 8601 time in `text` starts, with its digits as one number.
pub(crate) fn stamps(text: &str) -> impl DoubleEndedIterator<Item = (usize, u64)> {
    memchr_iter(b'-', text.as_bytes()).filter_map(|dash| {
        let start = dash.checked_sub(4)?;
        Some((start, time(text.get(start..)?)?))
    })
}

/// The ISO 8601 time that `text` starts with, as the number that its digits make down to the millisecond.
fn time(text: &str) -> Option<u64> {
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
    Some(millis.fold(packed, |packed, byte| packed * 10 + u64::from(byte - b'0')))
}
