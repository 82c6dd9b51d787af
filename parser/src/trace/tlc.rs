//! What TLC prints, plain or with `-tool`, and the modules of `-simulate file=`.
//!
//! A state is a header and the assignments up to the next [`Marker`]. Every other line is noise:
//! progress reports, `PrintT` output, a CI job's own talk.

mod difftrace;
mod margin;
mod marker;

use tlatrace_traces::{Action, Claim, Ending, Format, Header, Name, Position};

use super::brackets::Brackets;
use super::format::{FormatReader, Step};
use super::states::{States, Syntax};
use crate::input::Source;
use crate::value::{blank, is_word};
use crate::{ReadError, limits};
use difftrace::Difftrace;
use margin::Page;
use marker::Marker;

pub(super) use marker::claim;

pub(super) struct Output {
    page: Page,
    /// A marker that has been read, and belongs to what comes next.
    ahead: Option<(Marker, Position)>,
    /// What has been said of the next trace.
    header: Header,
    /// Whether TLC has reported an error since the last trace began.
    failed: bool,
    /// Whether TLC announced the trace. If not, `State 1:` with no label is from `-dump`.
    announced: bool,
    /// The label in the comment above a `STATE_2 ==`.
    comment: Option<Action>,
    /// Whether the output is from a TLC that is numbered by date, or prints arguments.
    recent_tlc: bool,
    /// Whether breadth-first search found the trace, on a step into its last state.
    found_on_step: bool,
    difftrace: Difftrace,
    /// The text of the value being read.
    text: String,
}

impl FormatReader for Output {
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        self.announced = false;
        while let Some((marker, at)) = self.next_marker()? {
            match marker {
                Marker::State { labelled: false, .. } if !self.announced => {}
                Marker::State { .. } => return Ok(Some(self.begin_trace(marker, at))),
                Marker::InitialState(claim) => {
                    self.header.claim = Some(claim);
                    let first = Marker::State { number: 1, action: None, labelled: true };
                    return Ok(Some(self.begin_trace(first, at)));
                }
                Marker::CutOff => return Err(cut_header(at)),
                marker => self.note(marker),
            }
        }
        Ok(None)
    }

    fn next_step(&mut self, states: &mut States) -> Result<Step, ReadError> {
        loop {
            if let Some(step) = self.difftrace.pop()? {
                return Ok(step);
            }
            if let Some(end) = self.read_step(states)? {
                self.difftrace.close(end, self.recent_tlc && self.found_on_step);
            }
        }
    }
}

impl Output {
    pub(super) fn open(source: &Source) -> Result<Output, ReadError> {
        Ok(Output {
            page: Page::new(source.lines()?),
            ahead: None,
            header: Header::new(Format::TlcText),
            failed: false,
            announced: false,
            comment: None,
            recent_tlc: false,
            found_on_step: false,
            difftrace: Difftrace::default(),
            text: String::new(),
        })
    }

    fn begin_trace(&mut self, first: Marker, at: Position) -> Header {
        // A simulation labels its first state with the name of the initial predicate.
        self.found_on_step = matches!(first, Marker::State { action: None, .. })
            && matches!(self.header.claim, Some(Claim::Invariant(_) | Claim::Property(_)));
        self.difftrace = Difftrace::default();
        (self.ahead, self.failed) = (Some((first, at)), false);
        std::mem::replace(&mut self.header, Header::new(Format::TlcText))
    }

    /// Reads the next state into `self.difftrace`, or returns the trace's end.
    fn read_step(&mut self, states: &mut States) -> Result<Option<Step>, ReadError> {
        while let Some((marker, at)) = self.next_marker()? {
            match marker {
                Marker::State { number, action, .. } if number > 1 || states.count() == 0 => {
                    states.expect_number(number, at)?;
                    let action = action.or(self.comment.take());
                    self.recent_tlc |= action.as_ref().is_some_and(|action| !action.args.is_empty());
                    return self.state(at, action, states).map(|()| None);
                }
                Marker::Stuttering => return Ok(Some(Step::End(Ending::Stuttering))),
                Marker::Back { to, action } => return Ok(Some(Step::Back { to, action, at })),
                Marker::CutOff => return Err(cut_header(at)),
                Marker::Comment(_) | Marker::Error | Marker::Boundary => self.note(marker),
                _ => {
                    self.ahead = Some((marker, at));
                    break;
                }
            }
        }
        Ok(Some(Step::End(Ending::Finite)))
    }

    fn note(&mut self, marker: Marker) {
        match marker {
            Marker::Claim(claim) => self.header.claim = Some(claim),
            Marker::ConvertedFrom(format) => self.header.format = format,
            Marker::Order(order) => self.header.order = order,
            Marker::Comment(action) => self.comment = action,
            Marker::Error => self.failed = true,
            Marker::DatedVersion => self.recent_tlc = true,
            Marker::Announcement => {
                self.announced = true;
                if self.failed {
                    self.header.claim.get_or_insert(Claim::EvaluationError);
                }
            }
            _ => {}
        }
    }

    fn next_marker(&mut self) -> Result<Option<(Marker, Position)>, ReadError> {
        while self.ahead.is_none() && self.page.advance()? {
            self.look_for_marker();
        }
        Ok(self.ahead.take())
    }

    fn look_for_marker(&mut self) {
        if let Some((marker, start)) = marker::find(self.page.whole_line()) {
            if matches!(marker, Marker::State { .. } | Marker::InitialState(_)) {
                self.page.learn_margin(start);
            }
            self.ahead = Some((marker, self.page.position()));
        }
    }

    /// Reads what follows the header at `at`.
    fn state(&mut self, at: Position, action: Option<Action>, states: &mut States) -> Result<(), ReadError> {
        // TLC puts a blank line after each state, so one that the file ends in may be cut off.
        let (mut closed, mut listed) = (false, false);
        while self.ahead.is_none() && self.page.advance()? {
            let line = self.page.line();
            match assignment(line, states) {
                Some((variable, value)) => {
                    value.clone_into(&mut self.text);
                    self.value(variable, states)?;
                    (closed, listed) = (false, true);
                }
                None if line.is_empty() => closed = listed,
                None => self.look_for_marker(),
            }
        }
        if !closed && self.ahead.is_none() && !(listed && states.is_complete()) {
            let message = format!("the file ends inside state {}: it is cut off", states.count() + 1);
            return Err(ReadError::at(self.page.position(), message));
        }
        if states.is_blank() {
            let message = "state 1 has no variables; -difftrace leaves them out of a trace of two states";
            return Err(ReadError::at(at, message));
        }
        let listing = states.listing();
        self.difftrace.push(states.finish_filled(at, action)?, listing);
        Ok(())
    }

    /// Reads the rest of the value whose first line is in `self.text`.
    fn value(&mut self, variable: Name, states: &mut States) -> Result<(), ReadError> {
        let at = self.page.position();
        let is_whole = self.gather(states.last_text(variable))?;
        let (assigned, end) = (states.assign(variable, &self.text, Syntax::Tla, at), self.page.position());
        match assigned {
            // An earlier fault, such as a lost bracket, is the better explanation.
            Err(error) if is_whole || error.line < Some(end.line) => Err(error),
            _ if !is_whole => Err(cut_value(end, variable)),
            _ if !self.page.is_terminated() && may_be_cut(&self.text) => {
                let doubt =
                    format!("the file has no last line end, so the value of {variable} may be cut off");
                Err(ReadError::at(end, format!("{doubt}; if it is whole, add one")))
            }
            _ => Ok(()),
        }
    }

    /// Adds lines to `self.text` until its brackets close, and says whether the file had them.
    /// While the text follows the variable's `last` one, its brackets need no counting.
    fn gather(&mut self, last: &str) -> Result<bool, ReadError> {
        let (mut brackets, mut scanned, mut line_start) = (Brackets::default(), 0, 0);
        while self.text.len() <= limits::VALUE_BYTES {
            let (text, last) = (self.text.as_bytes(), last.as_bytes());
            let follows = scanned == 0 && last.get(line_start..text.len()) == Some(&text[line_start..]);
            match last.get(text.len()) {
                _ if text.is_empty() => {}
                None if follows => break,
                Some(b'\n') if follows => {}
                _ if brackets.scan(&text[scanned..]).is_some() || !brackets.is_open() => break,
                _ => scanned = text.len(),
            }
            if !self.page.advance()? {
                return Ok(false);
            }
            line_start = self.text.len();
            self.text.extend([if line_start == 0 { "" } else { "\n" }, self.page.line()]);
        }
        Ok(true)
    }
}

/// Whether the text could be the start of a longer number or name.
fn may_be_cut(text: &str) -> bool {
    text.ends_with(is_word) && !matches!(text, "TRUE" | "FALSE")
}

/// The variable and the start of its value in `/\ x = ...`. A spec's only variable has no `/\`.
fn assignment<'a>(line: &'a str, states: &States) -> Option<(Name, &'a str)> {
    let conjunct = line.strip_prefix("/\\").map(blank);
    let rest = conjunct.unwrap_or(line);
    // A name from another format may have other characters, as Quint's `bank::balances` does.
    let ends_name = |next: char| if conjunct.is_some() { next == ' ' || next == '=' } else { !is_word(next) };
    let (name, rest) = rest.split_at(rest.find(ends_name).filter(|&length| length > 0)?);
    let value = blank(blank(rest).strip_prefix('=')?);
    let name = Name::new(name);
    let is_state = conjunct.is_some() || states.is_blank() || states.has_only(name);
    (is_state && !value.starts_with('=')).then_some((name, value))
}

fn cut_header(at: Position) -> ReadError {
    ReadError::at(at, "the header of a state is cut off")
}

fn cut_value(at: Position, variable: Name) -> ReadError {
    ReadError::at(at, format!("the file ends inside the value of {variable}: it is cut off"))
}
