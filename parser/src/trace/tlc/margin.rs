//! TLC's lines without what was put around them: colour codes, indentation, and a margin such as
//! a CI system's time stamp.
//!
//! No list of margins could be complete. Whatever stands in front of a state's header is taken
//! as the margin, and is removed from each later line that starts with the same shape.

use tlatrace_traces::Position;

use crate::ReadError;
use crate::input::Lines;
use crate::pattern::pattern;
use crate::value::blank;

pub(super) struct Page {
    lines: Lines,
    /// The current line, without colour codes and outer white space.
    line: String,
    /// Where its margin ends.
    start: usize,
    margin: String,
}

impl Page {
    pub(super) fn new(lines: Lines) -> Page {
        Page { lines, line: String::new(), start: 0, margin: String::new() }
    }

    /// Moves to the next line, and says whether there is one.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool, ReadError> {
        let Some(line) = self.lines.next_line()? else {
            return Ok(false);
        };
        let line = blank(line).trim_end();
        if memchr::memchr(0x1b, line.as_bytes()).is_some() {
            let escapes = pattern!(r"\x1b(?:\[[0-?]*[A-Za-z]|\([A-Z]|[\]_][^\x07\x1b]*(?:\x07|\x1b\\))");
            escapes.replace_all(line, "").trim().clone_into(&mut self.line);
        } else {
            line.clone_into(&mut self.line);
        }
        self.start = past_margin(&self.line, &self.margin).map_or(0, |rest| self.line.len() - rest.len());
        Ok(true)
    }

    /// The current line, past its margin.
    #[inline]
    pub(super) fn line(&self) -> &str {
        &self.line[self.start..]
    }

    /// The current line, with its margin.
    pub(super) fn whole_line(&self) -> &str {
        &self.line
    }

    /// Takes the first `length` bytes of the whole line as the margin.
    pub(super) fn learn_margin(&mut self, length: usize) {
        self.line[..length].trim_end().clone_into(&mut self.margin);
    }

    pub(super) fn position(&self) -> Position {
        self.lines.position()
    }

    pub(super) fn is_terminated(&self) -> bool {
        self.lines.is_terminated()
    }
}

/// What follows the margin, if `line` starts with its punctuation around any words and numbers.
#[inline]
fn past_margin<'a>(mut line: &'a str, mut margin: &str) -> Option<&'a str> {
    while let Some(next) = margin.chars().next() {
        if next.is_alphanumeric() {
            line = line.strip_prefix(char::is_alphanumeric)?.trim_start_matches(char::is_alphanumeric);
            margin = margin.trim_start_matches(char::is_alphanumeric);
        } else {
            line = line.strip_prefix(next)?;
            margin = &margin[next.len_utf8()..];
        }
        (line, margin) = (blank(line), blank(margin));
    }
    Some(line)
}
