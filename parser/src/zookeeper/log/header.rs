//! Where a line's message starts, and whether the line is whole.
//!
//! A message starts once: at the first place after which nothing but layout has come. Whatever
//! follows a word of prose belongs to that message, so a znode's name is never taken for one.

use std::sync::LazyLock;

use memchr::memchr_iter;
use memchr::memmem::Finder;
use tlatrace_traces::zookeeper::Sid;

use crate::framing::LEVELS;
use crate::zookeeper::layout;

/// Keys that a client's text follows, in messages that have no prose before it.
const CLIENT_KEYS: [&str; 4] = ["sessionid:", "znode=", "user=", "Path:"];

/// What a line turns out to have.
pub enum Found<T> {
    /// A known message at this offset, and whether a level came before it.
    Known { start: usize, has_level: bool, message: T },
    /// Some other message, or none.
    Unknown { has_prose: bool, is_warning: bool },
}

/// Looks for the message of a line, by asking `read` at each place where one could start.
pub fn find<'a, T>(line: &'a str, mut read: impl FnMut(&'a str) -> Option<T>) -> Found<T> {
    let (mut walk, mut start) = (Walk::default(), 0);
    let bytes = line.as_bytes();
    while start < bytes.len() {
        let length = bytes[start..].iter().position(|byte| matches!(byte, b' ' | b'\t' | b'|' | b'"'));
        let end = length.map_or(bytes.len(), |length| start + length);
        let word = &line[start..end];
        let may_start = word.starts_with(|c: char| c.is_ascii_alphanumeric())
            && !walk.has_prose
            && !is_level(word)
            && !is_stamp(&bytes[start..])
            && layout::ends_header(&line[..start]);
        if let Some(message) = may_start.then(|| read(&line[start..])).flatten() {
            return Found::Known { start, has_level: walk.has_level, message };
        }
        walk.pass(word);
        if walk.has_prose && (walk.has_level && walk.has_time || walk.has_path) {
            break;
        }
        start = end + 1;
    }
    Found::Unknown { has_prose: walk.has_prose, is_warning: walk.is_warning }
}

/// What has been passed on a line.
#[derive(Default)]
struct Walk {
    has_level: bool,
    is_warning: bool,
    has_time: bool,
    /// Whether there is prose since the first level or time. Before those, a collector may say anything.
    has_prose: bool,
    /// Whether a client's text may have begun, so that no level or time is to be believed.
    has_path: bool,
    is_in_brackets: bool,
    follows_word: bool,
}

impl Walk {
    fn pass(&mut self, word: &str) {
        if word.is_empty() {
            return;
        }
        let bare = word.strip_prefix('[').unwrap_or(word);
        let is_first_level = !self.has_level && is_level(bare.trim_end_matches([']', ':']));
        let is_first_time = !self.has_time && is_stamp(bare.as_bytes());
        if is_first_level || is_first_time {
            (self.has_level, self.has_time) =
                (self.has_level | is_first_level, self.has_time | is_first_time);
            self.is_warning |= is_first_level && bare.starts_with(['W', 'E', 'F']);
            (self.has_prose, self.follows_word) = (false, false);
            return;
        }
        // Thread names have spaces, and brackets that need not pair up.
        if self.is_in_brackets || word.starts_with('[') {
            self.is_in_brackets = !word.trim_end_matches([':', '-', ',']).ends_with(']');
            self.follows_word = false;
            return;
        }
        let letters = word.trim_end_matches([':', ',', '.']);
        let is_word = !letters.is_empty() && letters.bytes().all(|byte| byte.is_ascii_alphabetic());
        let is_inside = self.has_level || self.has_time;
        let is_path = is_inside && is_path(word) || CLIENT_KEYS.iter().any(|key| word.starts_with(key));
        let is_phrase = self.follows_word && is_word && word.starts_with(|c: char| c.is_ascii_lowercase());
        self.has_path |= is_path || is_inside && self.has_prose && word.contains('/');
        self.has_prose |= is_path || is_phrase;
        self.follows_word = is_word;
    }
}

fn is_level(word: &str) -> bool {
    word.starts_with(['T', 'D', 'I', 'W', 'E', 'F']) && LEVELS.contains(&word)
}

/// Whether a word is a path, and not the address that some threads are named for.
fn is_path(word: &str) -> bool {
    let is_address =
        |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit() || c == '[') && rest.contains(':');
    word.trim_start_matches('\'').strip_prefix('/').is_some_and(|rest| !is_address(rest))
}

/// Whether `text` starts with a date.
fn is_stamp(text: &[u8]) -> bool {
    matches!(
        text,
        [b'1' | b'2', _, _, b'0'..=b'9', b'-', b'0' | b'1', _, b'-', _, _, b' ' | b'T', _, _, b':', ..]
    )
}

/// Whether the whole message is a client's text. One class logs a znode's name with nothing before it.
pub fn is_clients(line: &str) -> bool {
    static LOGGER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("PathTrie"));
    LOGGER.find(line.as_bytes()).is_some()
}

/// Whether another writer's line begins in the middle of `text`.
pub fn is_torn(text: &str) -> bool {
    let bytes = text.as_bytes();
    let stamps = memchr_iter(b'-', bytes).filter_map(|dash| dash.checked_sub(4));
    stamps.filter(|&start| start > 0 && is_stamp(&bytes[start..])).any(|start| {
        let before = text.get(..start).unwrap_or_default();
        let is_glued =
            before.strip_suffix('[').unwrap_or(before).ends_with(|c: char| c.is_ascii_alphanumeric());
        is_glued || before.contains("[myid")
    })
}

/// Whether `next` goes on with the number in which `line` ends, as when a paste is wrapped.
pub fn is_wrapped(line: &str, next: &str) -> bool {
    let rest = next.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, 'a'..='f'));
    let ends_in_hex = || line.trim_end_matches(|c: char| c.is_ascii_hexdigit()).ends_with("0x");
    rest.len() < next.len() && rest.starts_with(['\n', '\r']) && ends_in_hex()
}

/// Whether a file's unfinished last line ends in a number that may have had more digits.
pub fn may_be_cut(line: &str) -> bool {
    /// A zxid of any epoch has at least this many.
    const ZXID_DIGITS: usize = 9;
    let stem = line.trim_end_matches(|c: char| c.is_ascii_hexdigit());
    let digits = line.len() - stem.len();
    (1..ZXID_DIGITS).contains(&digits) && (stem.ends_with("0x") || stem.ends_with([' ', '.', ':', '=']))
}

/// What a line says of the server that wrote it.
#[derive(Clone, Copy)]
pub enum Claim {
    /// It gives the `myid`.
    Sure(Sid),
    /// A thread is numbered so. A standalone server numbers them 0, and a line number looks alike.
    Hinted(Sid),
}

/// The claim of the layout before a message, or of what follows the logger's name after it.
pub fn claim(header: &str, message: &str) -> Option<Claim> {
    let within = |text: &str| {
        let id = layout::myid(text)?;
        let is_sure = text.contains("myid=") || text.contains("myid:") && !text.contains("myid:]");
        Some(if is_sure { Claim::Sure(id) } else { Claim::Hinted(id) })
    };
    within(header).or_else(|| within(&message[message.rfind("(org.apache.zookeeper")?..]))
}
