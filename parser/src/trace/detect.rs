//! Tells a file's format from its content, reading as little as it can.

use tlatrace_traces::Format;

use super::cursor::Cursor;
use super::events::{is_title, past_time_stamp};
use super::records::Form;
use super::states::Syntax;
use crate::ReadError;
use crate::input::Source;
use crate::pattern::pattern;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Traces in this format, or TLC's output with no trace in it.
    Traces(Format),
    /// Something else.
    Unknown,
}

/// What `source` holds. It is an error only if the bytes cannot be read.
pub fn detect(source: &Source) -> Result<Kind, ReadError> {
    Ok(match layout(source)? {
        Layout::TlcOutput | Layout::Records(_) | Layout::CounterExample(Syntax::Tla) => {
            Kind::Traces(Format::TlcText)
        }
        Layout::CounterExample(Syntax::Json) => Kind::Traces(Format::TlcJson),
        Layout::Itf => Kind::Traces(Format::Itf),
        Layout::Events => Kind::Traces(Format::EventLog),
        Layout::Unknown(_) | Layout::NotText(_) => Kind::Unknown,
    })
}

/// Which reader a file needs.
pub(super) enum Layout {
    TlcOutput,
    Records(Form),
    CounterExample(Syntax),
    Itf,
    Events,
    /// None, for this reason.
    Unknown(&'static str),
    /// Likewise, and the file has no lines to speak of.
    NotText(&'static str),
}

const HEAD_BYTES: usize = 16 << 10;

/// How far into a file TLC's first line may be. A ZooKeeper log, which may be huge and is sure
/// to be read again, gets a shorter look.
const SEARCH_BYTES: u64 = 256 << 20;
const SEARCH_BYTES_IN_ZOOKEEPER_LOG: u64 = 1 << 20;

/// How many lines may stand above JSON, and how much of it may pass before it shows its format.
const TITLE_LINES: usize = 5;
const OBJECTS: usize = 100;
const JSON_BYTES: u64 = 32 << 20;

pub(super) fn layout(source: &Source) -> Result<Layout, ReadError> {
    let open =
        || Cursor::open(&source.without_progress(), Syntax::Json).map(|cursor| cursor.up_to(SEARCH_BYTES));
    let mut cursor = open()?;
    let head = cursor.peek(HEAD_BYTES)?;
    if let Some(cause) = not_text(head) {
        return Ok(Layout::NotText(cause));
    }
    let head = String::from_utf8_lossy(&head[..head.len().min(HEAD_BYTES)]).into_owned();
    if cursor.at_end()? {
        return Ok(Layout::Unknown("the file is empty"));
    }
    if starts_with_json(&head) {
        // What is not JSON after all may still be TLC's output.
        if let Ok(Some(layout)) = json_layout(&mut cursor.up_to(JSON_BYTES)) {
            return Ok(layout);
        }
        cursor = open()?;
    }
    let is_bare = cursor.sees(pattern!(bytes r"^<<\s*\[\s*\w+\s*\|->"))?;
    let from_zookeeper = ["org.apache.zookeeper", "[myid:", "QuorumPeer", "NIOServerCnxn", "ZooKeeperServer"];
    let is_log = from_zookeeper.iter().any(|sign| head.contains(sign));
    if is_log {
        cursor = cursor.up_to(SEARCH_BYTES_IN_ZOOKEEPER_LOG);
    }
    Ok(match tlc_layout(&mut cursor)? {
        Some(layout) => layout,
        None if is_bare => Layout::Records(Form::Bare),
        None => Layout::Unknown("the file is not TLC's output, an ITF trace or an event log"),
    })
}

fn not_text(head: &[u8]) -> Option<&'static str> {
    let archives: [&[u8]; 5] = [b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh9", b"\x1f\x8b"];
    if archives.iter().any(|magic| head.starts_with(magic)) {
        return Some("the file is compressed, and not just with gzip; unpack it first");
    }
    // A stray NUL or two may be in a line that is skipped.
    (head.iter().take(1024).filter(|&&byte| byte == 0).count() > 2).then_some("the file is binary, not text")
}

/// Whether the text is JSON objects, perhaps under a title. Prose that quotes some goes on after them.
fn starts_with_json(head: &str) -> bool {
    let mut lines = head.lines().map(|line| past_time_stamp(line.trim())).filter(|line| !line.is_empty());
    let titles = lines.clone().take_while(|line| is_title(line)).count();
    let is_json =
        |line: &str| line.starts_with(|next: char| "{}[]\"-#/".contains(next) || next.is_ascii_digit());
    titles <= TITLE_LINES
        && lines.nth(titles).is_some_and(|line| line.starts_with('{'))
        && (titles == 0 || lines.all(is_json))
}

fn json_layout(cursor: &mut Cursor) -> Result<Option<Layout>, ReadError> {
    for _ in 0..OBJECTS {
        if !cursor.find(pattern!(bytes r"\{"))? {
            break;
        }
        let mut signs = Signs::default();
        let read = signs.read(cursor);
        if let Some(layout) = signs.layout() {
            return Ok(Some(layout));
        }
        read?;
    }
    Ok(None)
}

/// What the keys of one JSON object suggest.
#[derive(Default)]
struct Signs {
    certain: Option<Layout>,
    variables: bool,
    states: bool,
    event: bool,
    message: bool,
    level: bool,
}

impl Signs {
    fn read(&mut self, cursor: &mut Cursor) -> Result<(), ReadError> {
        let mut object = cursor.record()?;
        while let Some(key) = cursor.next_field(&mut object)? {
            self.note(&key, cursor)?;
            if self.certain.is_some() {
                break;
            }
            cursor.skip_value()?;
        }
        Ok(())
    }

    fn note(&mut self, key: &str, cursor: &mut Cursor) -> Result<(), ReadError> {
        let operations = pattern!(bytes r#"^\[\s*\{\s*"(?:op"\s*:\s*"[A-Z]|(?:path|args)"\s*:\s*\[)"#);
        let graph = pattern!(bytes r#"^(?:\{\s*"(?:action|state)"\s*:\s*\[|(?:\[\s*){2,3}[0-9]+\s*,\s*\{)"#);
        match key {
            "#meta" => self.certain = Some(Layout::Itf),
            "event_args" => self.certain = Some(Layout::Events),
            "counterexample" | "action" | "state" if cursor.sees(graph)? => {
                self.certain = Some(Layout::CounterExample(Syntax::Json));
            }
            _ if cursor.sees(operations)? && !(key == "states" && self.variables) => {
                self.certain = Some(Layout::Events);
            }
            "states" if cursor.sees(pattern!(bytes r##"^\[\s*\{\s*"#meta""##))? => {
                self.certain = Some(Layout::Itf)
            }
            "vars" => self.variables = true,
            "states" => self.states = cursor.sees(pattern!(bytes r"^\["))?,
            "event" => self.event |= cursor.sees(pattern!(bytes r#"^"[\w!]+""#))?,
            "clock" => self.event = true,
            "message" | "msg" => self.message = true,
            "level" | "log.level" | "severity" => self.level = true,
            _ => {}
        }
        if self.variables && self.states {
            self.certain = Some(Layout::Itf);
        }
        Ok(())
    }

    /// A logging library's record may have an `event` too, but also has a message and a level.
    fn layout(self) -> Option<Layout> {
        self.certain.or((self.event && !(self.message && self.level)).then_some(Layout::Events))
    }
}

fn tlc_layout(cursor: &mut Cursor) -> Result<Option<Layout>, ReadError> {
    let signs = pattern!(bytes
        r"(?x) TLC2?\ Version\ [0-9] | @!@!@STARTMSG\ [0-9] | STATE_[0-9]+\ ==[\ \r]*\n
          | (?:State|STATE)\ [0-9]+ (?:\x1b\[[0-9;]*m)* : (?:\ |\x1b\[[0-9;]*m)+ < [^\n]{1,900} > (?:[\ \t\r]|\x1b\[[0-9;]*[mK])* \n
          | 1:\ <Initial\ predicate>[\ \r]*\n | (?:violated\ by\ the\ initial\ state|behavior\ up\ to\ this\ point\ is):[\ \r]*[\n\x1b]
          | LOCAL\ INSTANCE\ TLC\s+(?:Trace|CounterExample)\ ==[\ \r]*\n\s*(?:<<|\[)
          | MODULE\ \w+_TE?Trace(?:_[0-9]+)?\ -- | _TEAction\s*\|->\s*\[\s*position"
    );
    if !cursor.find(signs)? {
        return Ok(None);
    }
    Ok(Some(match cursor.peek(16)? {
        [b'M', ..] => Layout::Records(Form::Explorer),
        [b'_', ..] => Layout::Records(Form::Toolbox),
        [b'L', ..] => match cursor.sees(pattern!(bytes r"^LOCAL INSTANCE TLC\s+Trace"))? {
            true => Layout::Records(Form::Plain),
            false => Layout::CounterExample(Syntax::Tla),
        },
        _ => Layout::TlcOutput,
    }))
}
