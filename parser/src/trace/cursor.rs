//! Walks the outer levels of a document that is one large value, in JSON or TLA+ text.
//!
//! Such a document may be one line of any length. The cursor steps through its lists and
//! records, and holds no more than one inner value at a time.

use std::borrow::Cow;
use std::io::Read;

use memchr::{memchr, memchr_iter};
use regex::bytes::Regex;
use tlatrace_traces::{Name, Position, Value};

use super::brackets::Brackets;
use super::states::{States, Syntax};
use crate::input::{Source, Stream};
use crate::value::{Builder, mismatch};
use crate::{ReadError, limits};

const BLOCK_BYTES: usize = 64 << 10;

/// How far a pattern may look.
const WINDOW: usize = 1024;

pub(super) struct Cursor {
    stream: Stream,
    syntax: Syntax,
    buffer: Vec<u8>,
    /// How much of the buffer has been passed.
    offset: usize,
    at: Position,
}

/// A list or record that the cursor is in.
pub(super) struct Inside {
    close: &'static str,
    begun: bool,
}

impl Cursor {
    pub(super) fn open(source: &Source, syntax: Syntax) -> Result<Cursor, ReadError> {
        let (stream, at) = (source.decoded()?, source.line(1));
        Ok(Cursor { stream, syntax, buffer: Vec::new(), offset: 0, at })
    }

    /// The same cursor, for which the file ends after `bytes`.
    pub(super) fn up_to(self, bytes: u64) -> Cursor {
        Cursor { stream: Box::new(self.stream.take(bytes)), ..self }
    }

    pub(super) fn position(&self) -> Position {
        self.at
    }

    pub(super) fn error(&self, message: impl ToString) -> ReadError {
        ReadError::at(self.at, message)
    }

    /// The next bytes: at least `count` of them, unless the file ends first.
    #[inline]
    pub(super) fn peek(&mut self, count: usize) -> Result<&[u8], ReadError> {
        while self.buffer.len() - self.offset < count && self.fill()? {}
        Ok(&self.buffer[self.offset..])
    }

    /// Whether only white space is left.
    pub(super) fn at_end(&mut self) -> Result<bool, ReadError> {
        loop {
            let rest = self.peek(3)?;
            let blank = match rest {
                [0xef, 0xbb, 0xbf, ..] => 3,
                [0xc2, 0xa0, ..] => 2,
                _ => rest.len() - rest.trim_ascii_start().len(),
            };
            if blank == 0 {
                return Ok(rest.is_empty());
            }
            self.advance(blank);
        }
    }

    /// Whether the text after any white space matches `pattern`, which must start with `^`.
    pub(super) fn sees(&mut self, pattern: &Regex) -> Result<bool, ReadError> {
        Ok(!self.at_end()? && pattern.is_match(self.peek(WINDOW)?))
    }

    /// Passes `token` if it is next.
    #[inline]
    pub(super) fn eat(&mut self, token: &str) -> Result<bool, ReadError> {
        let found = !self.at_end()? && self.peek(token.len())?.starts_with(token.as_bytes());
        self.offset += if found { token.len() } else { 0 };
        Ok(found)
    }

    #[inline]
    pub(super) fn expect(&mut self, token: &str) -> Result<(), ReadError> {
        if self.eat(token)? { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    pub(super) fn unexpected(&mut self, wanted: &str) -> ReadError {
        match self
            .peek(WINDOW)
            .map(|rest| String::from_utf8_lossy(&rest[..rest.len().min(WINDOW)]).into_owned())
        {
            Ok(rest) if rest.trim().len() < 2 && !rest.contains(['\n', ']', '}']) => self.cut_off(),
            Ok(rest) => self.error(mismatch(wanted, &rest)),
            Err(error) => error,
        }
    }

    fn cut_off(&self) -> ReadError {
        self.error("the file ends inside a value: it is cut off")
    }

    /// Passes the rest of the line, and says whether another follows.
    pub(super) fn skip_line(&mut self) -> Result<bool, ReadError> {
        loop {
            let rest = self.peek(1)?;
            let (end, length) = (memchr(b'\n', rest), rest.len());
            self.advance(end.map_or(length, |end| end + 1));
            if end.is_some() || length == 0 {
                return Ok(end.is_some());
            }
        }
    }

    /// Moves to the first match of `pattern`, which must be shorter than a kilobyte.
    pub(super) fn find(&mut self, pattern: &Regex) -> Result<bool, ReadError> {
        loop {
            let rest = self.peek(2 * WINDOW)?;
            let (found, length) = (pattern.find(rest).map(|found| found.start()), rest.len());
            if found.is_some() || length < 2 * WINDOW {
                self.advance(found.unwrap_or(length));
                return Ok(found.is_some());
            }
            self.advance(length - WINDOW);
        }
    }

    /// Enters an array, a sequence or a set.
    pub(super) fn list(&mut self) -> Result<Inside, ReadError> {
        let is_set = !self.at_end()? && self.peek(1)?.starts_with(b"{");
        match self.syntax {
            Syntax::Json => self.enter("[", "]"),
            Syntax::Tla if !is_set => self.enter("<<", ">>"),
            Syntax::Tla => self.enter("{", "}"),
        }
    }

    /// Enters an object or a record.
    pub(super) fn record(&mut self) -> Result<Inside, ReadError> {
        match self.syntax {
            Syntax::Json => self.enter("{", "}"),
            Syntax::Tla => self.enter("[", "]"),
        }
    }

    fn enter(&mut self, open: &str, close: &'static str) -> Result<Inside, ReadError> {
        self.expect(open).map(|()| Inside { close, begun: false })
    }

    /// Moves to the next item, or leaves the list and returns false.
    pub(super) fn next_item(&mut self, inside: &mut Inside) -> Result<bool, ReadError> {
        if self.eat(inside.close)? {
            return Ok(false);
        }
        if std::mem::replace(&mut inside.begun, true) && !self.eat(",")? {
            return Err(self.unexpected(&format!("`,` or `{}`", inside.close)));
        }
        if self.at_end()? { Err(self.cut_off()) } else { Ok(true) }
    }

    /// Moves to the value of the next field and returns its name, or leaves the record.
    pub(super) fn next_field(&mut self, inside: &mut Inside) -> Result<Option<Name>, ReadError> {
        if !self.next_item(inside)? {
            return Ok(None);
        }
        let syntax = self.syntax;
        let rest = self.peek(WINDOW)?;
        let Some((name, length)) = field_name(&rest[..rest.len().min(WINDOW)], syntax) else {
            let is_last = rest.len() < WINDOW && !rest.iter().any(|byte| b",]}".contains(byte));
            return Err(if is_last { self.cut_off() } else { self.unexpected("the name of a field") });
        };
        self.advance(length);
        self.expect(if syntax == Syntax::Json { ":" } else { "|->" })?;
        Ok(Some(name))
    }

    /// Passes the next value. If it is a list, the limit on size is for each item.
    pub(super) fn skip_value(&mut self) -> Result<(), ReadError> {
        let opening = if self.syntax == Syntax::Json { b"[" } else { b"{" };
        if self.at_end()? || !self.peek(1)?.starts_with(opening) {
            return self.value_text().map(drop);
        }
        let mut list = self.list()?;
        while self.next_item(&mut list)? {
            self.value_text()?;
        }
        Ok(())
    }

    /// Parses the next value.
    pub(super) fn value(&mut self) -> Result<Value, ReadError> {
        let syntax = self.syntax;
        let (text, at) = self.value_text()?;
        syntax.parse(&text, at, &mut Builder::default())
    }

    /// Parses the next value, which must be the number or index of a state.
    pub(super) fn natural(&mut self) -> Result<usize, ReadError> {
        let value = self.value()?;
        let natural = if let Value::Int(number) = value { usize::try_from(number).ok() } else { None };
        natural.ok_or_else(|| self.error(mismatch("the number of a state", &value.brief(24))))
    }

    /// Gives the next value to `states`, as that of `variable`.
    pub(super) fn assign(&mut self, variable: Name, states: &mut States) -> Result<(), ReadError> {
        let syntax = self.syntax;
        let (text, at) = self.value_text()?;
        states.assign(variable, &text, syntax, at)
    }

    /// Gives each field of the next record to `states`.
    pub(super) fn assign_all(&mut self, states: &mut States) -> Result<(), ReadError> {
        let mut state = self.record()?;
        while let Some(variable) = self.next_field(&mut state)? {
            self.assign(variable, states)?;
        }
        Ok(())
    }

    fn value_text(&mut self) -> Result<(Cow<'_, str>, Position), ReadError> {
        self.at_end()?;
        let (mut brackets, mut scanned) = (Brackets::default(), 0);
        let length = loop {
            if let Some(end) = brackets.scan(&self.buffer[self.offset + scanned..]) {
                break scanned + end;
            }
            scanned = self.buffer.len() - self.offset;
            if scanned > limits::VALUE_BYTES {
                let limit = limits::in_mebibytes(limits::VALUE_BYTES);
                return Err(self.error(format!("the value is longer than {limit}")));
            }
            if !self.fill()? {
                self.advance(scanned);
                return Err(self.cut_off());
            }
        };
        let (start, at) = (self.offset, self.at);
        self.advance(length);
        Ok((text(self.buffer[start..self.offset].trim_ascii_end()), at))
    }

    #[inline]
    fn advance(&mut self, count: usize) {
        self.at.line += memchr_iter(b'\n', &self.buffer[self.offset..][..count]).count() as u64;
        self.offset += count;
    }

    /// Reads more, and says whether there was any.
    fn fill(&mut self) -> Result<bool, ReadError> {
        self.buffer.drain(..self.offset);
        self.offset = 0;
        self.buffer.reserve(BLOCK_BYTES);
        match self.stream.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut self.buffer) {
            Ok(count) => Ok(count > 0),
            Err(error) => {
                self.advance(self.buffer.len());
                Err(self.error(error))
            }
        }
    }
}

/// The name that `rest` starts with, and the length of its text.
fn field_name(rest: &[u8], syntax: Syntax) -> Option<(Name, usize)> {
    if syntax == Syntax::Json {
        let mut names = serde_json::Deserializer::from_slice(rest).into_iter::<Cow<'_, str>>();
        return Some((Name::new(&names.next()?.ok()?), names.byte_offset()));
    }
    let length = rest.iter().position(|byte| !(byte.is_ascii_alphanumeric() || *byte == b'_'))?;
    (length > 0).then(|| (Name::new(&text(&rest[..length])), length))
}

/// Checking first is much faster than the lossy conversion alone.
fn text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}
