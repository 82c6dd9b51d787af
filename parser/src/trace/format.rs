//! What the reader of each format provides.

use tlatrace_traces::{Action, Ending, Format, Header, Name, Observation, Position};

use super::states::States;
use crate::ReadError;

/// One format's way through a file.
pub(super) trait FormatReader: Send {
    /// Moves to the next trace. The one before has been read to its end.
    fn next_trace(&mut self) -> Result<Option<Header>, ReadError>;

    /// The next observation, with any state assembled by `states`, or the trace's end.
    fn next_step(&mut self, states: &mut States) -> Result<Step, ReadError>;

    /// See [`TraceReader::passed_over`](super::TraceReader::passed_over).
    fn passed_over(&self, _key: Name) -> Option<Position> {
        None
    }
}

pub(super) enum Step {
    Seen(Observation),
    End(Ending),
    /// The trace ends in a step back to the state with this number.
    Back {
        to: usize,
        action: Option<Action>,
        at: Position,
    },
}

/// The format of a trace that the writers mark as converted from a format that loses types.
pub(super) fn converted_from(name: &str) -> Option<Format> {
    [Format::TlcJson, Format::Itf].into_iter().find(|format| format.name() == name)
}
