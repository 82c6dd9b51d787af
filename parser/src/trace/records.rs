//! A trace as a TLA+ sequence of records: `-dumpTrace tlcplain`, the `_TTrace.tla` that TLC
//! generates, and what the Toolbox copies to the clipboard.

use regex::bytes::Regex;
use tlatrace_traces::{Ending, Format, Header};

use super::cursor::Cursor;
use super::format::{FormatReader, Step};
use super::states::{States, Syntax};
use crate::ReadError;
use crate::input::Source;
use crate::pattern::pattern;

/// What surrounds the sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// `Trace == <<...>>` in a module of its own.
    Plain,
    /// A spec that replays the trace.
    Explorer,
    /// Someone's prose, which may also stand between the states.
    Toolbox,
    /// Nothing.
    Bare,
}

pub(super) struct Records {
    source: Source,
    cursor: Cursor,
    form: Form,
    begun: bool,
}

impl Records {
    pub(super) fn open(source: &Source, form: Form) -> Result<Records, ReadError> {
        let cursor = Cursor::open(source, Syntax::Tla)?;
        Ok(Records { source: source.without_progress(), cursor, form, begun: false })
    }

    fn opening(&self) -> &'static Regex {
        match self.form {
            Form::Plain => pattern!(bytes r"==\s*<<"),
            Form::Explorer => pattern!(bytes r"==\s*<<\s*\(\["),
            // Prose may quote a value, so the Toolbox's own field marks the trace.
            Form::Toolbox => pattern!(bytes r"<<\s*\[\s*_TEAction\s*\|->"),
            Form::Bare => pattern!(bytes r"<<\s*\["),
        }
    }

    /// Moves past the comma to the next state, or past the sequence's end and returns false.
    fn next_state(&mut self, is_first: bool) -> Result<bool, ReadError> {
        let separated = is_first || self.cursor.eat(",")?;
        while self.form == Form::Toolbox
            && separated
            && !self.cursor.sees(pattern!(bytes r"^(?:>>|\[\s*\w+\s*\|->)"))?
            && self.cursor.skip_line()?
        {}
        match self.cursor.eat(">>")? {
            false if !separated => Err(self.cursor.unexpected("`,` or `>>`")),
            ended => Ok(!ended),
        }
    }

    /// A `_TTrace.tla` has its lasso in a constant of its configuration.
    fn explorer_ending(&self) -> Result<Step, ReadError> {
        let (mut lines, mut has_lasso) = (self.source.lines()?, false);
        while let Some(line) = lines.next_line()?.map(str::trim) {
            if let Some(to) = line.strip_prefix("_TTraceLassoStart = ").and_then(|to| to.parse().ok()) {
                return Ok(Step::Back { to, action: None, at: lines.position() });
            }
            has_lasso |= line.ends_with("j = _TTraceLassoStart");
        }
        if has_lasso {
            return Err(ReadError::at(
                lines.position(),
                "the file ends before it says where its lasso starts",
            ));
        }
        Ok(Step::End(Ending::Finite))
    }
}

impl FormatReader for Records {
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        let is_first = !std::mem::replace(&mut self.begun, true);
        if !self.cursor.find(self.opening())? {
            let message = "the module holds no trace: it is cut off, or TLC put the states in a .bin file";
            return if is_first { Err(self.cursor.error(message)) } else { Ok(None) };
        }
        self.cursor.eat("==")?;
        self.cursor.expect("<<")?;
        Ok(Some(Header::new(Format::TlcText)))
    }

    fn next_step(&mut self, states: &mut States) -> Result<Step, ReadError> {
        if !self.next_state(states.count() == 0)? {
            return match self.form {
                _ if states.count() == 0 => Err(self.cursor.error("the trace has no states")),
                Form::Explorer => self.explorer_ending(),
                _ => Ok(Step::End(Ending::Finite)),
            };
        }
        let (at, parenthesised) = (self.cursor.position(), self.cursor.eat("(")?);
        self.cursor.assign_all(states)?;
        if parenthesised {
            self.cursor.expect(")")?;
        }
        states.finish(at, None).map(Step::Seen)
    }
}
