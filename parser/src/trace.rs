//! Traces from any format that holds them, one observation at a time.
//!
//! Each format has a module that implements [`FormatReader`]. What they have in common is here:
//! a header that needs the first state, and a lasso that needs an earlier one.

mod brackets;
mod counterexample;
mod cursor;
mod detect;
mod events;
mod format;
mod itf;
mod label;
mod records;
mod states;
mod tlc;

use tlatrace_traces::{Ending, Format, Header, Name, Observation, Position, Seen, State, Trace};

use crate::ReadError;
use crate::input::Source;
use detect::Layout;
use format::{FormatReader, Step};
use states::States;

pub use detect::{Kind, detect};
pub use events::has_clock;

/// Reads every trace of `source` into memory.
pub fn read_traces(source: &Source) -> Result<Vec<Trace>, ReadError> {
    let (mut reader, mut traces) = (TraceReader::open(source)?, Vec::new());
    while let Some(trace) = reader.read_trace()? {
        traces.push(trace);
    }
    Ok(traces)
}

/// A stream of traces, each a stream of observations. After an error it is of no further use.
///
/// ```
/// use tlatrace_parser::{TraceReader, input::Source};
///
/// let text = "State 1: <Initial predicate>\nx = 0\n\nState 2: <Inc>\nx = 1\n";
/// let mut reader = TraceReader::open(&Source::bytes("run.out", text))?;
/// let mut lines = Vec::new();
/// while let Some(_header) = reader.next_trace()? {
///     while let Some(observation) = reader.next_observation()? {
///         lines.push(observation.at.line);
///     }
/// }
/// assert_eq!(lines, [1, 4]);
/// # Ok::<(), tlatrace_parser::ReadError>(())
/// ```
pub struct TraceReader {
    format: Box<dyn FormatReader>,
    states: States,
    /// Read again for a lasso to a state that was not kept.
    source: Option<Source>,
    traces_begun: usize,
    /// The first observation, which is read along with the header.
    first: Option<Observation>,
    in_trace: bool,
    ending: Ending,
}

impl TraceReader {
    /// Opens a file of any known format.
    pub fn open(source: &Source) -> Result<TraceReader, ReadError> {
        TraceReader::open_for(source, &[])
    }

    fn open_for(source: &Source, variables: &[Name]) -> Result<TraceReader, ReadError> {
        let format: Box<dyn FormatReader> = match detect::layout(source)? {
            Layout::TlcOutput => Box::new(tlc::Output::open(source)?),
            Layout::Records(form) => Box::new(records::Records::open(source, form)?),
            Layout::CounterExample(syntax) => Box::new(counterexample::CounterExample::open(source, syntax)?),
            Layout::Itf => Box::new(itf::Itf::open(source)?),
            Layout::Events => Box::new(events::Log::open(source, variables)?),
            Layout::NotText(cause) => return Err(ReadError::at(source.line(1), cause)),
            Layout::Unknown(cause) => {
                // An endless first line is the more telling fault.
                source.without_progress().lines()?.next_line()?;
                return Err(ReadError::at(source.line(1), cause));
            }
        };
        Ok(TraceReader::new(format, Some(source.without_progress())))
    }

    /// Opens event logs, one a process, as one trace in the order of their `clock`. Events with
    /// equal clocks keep the order of the files.
    pub fn merged(sources: &[Source]) -> Result<TraceReader, ReadError> {
        TraceReader::with_variables(sources, &[])
    }

    /// Like [`TraceReader::merged`], for a spec with these variables. An event may then give one
    /// its plain value, which otherwise cannot be told from the logger's own keys.
    pub fn with_variables(sources: &[Source], variables: &[Name]) -> Result<TraceReader, ReadError> {
        if let [source] = sources {
            return TraceReader::open_for(source, variables);
        }
        Ok(TraceReader::new(Box::new(events::Merged::open(sources, variables)?), None))
    }

    fn new(format: Box<dyn FormatReader>, source: Option<Source>) -> TraceReader {
        let (states, ending) = (States::default(), Ending::Finite);
        TraceReader { format, states, source, traces_begun: 0, first: None, in_trace: false, ending }
    }

    /// Moves to the next trace, past what is left of the current one.
    pub fn next_trace(&mut self) -> Result<Option<Header>, ReadError> {
        while self.next_observation()?.is_some() {}
        let Some(mut header) = self.format.next_trace()? else {
            return Ok(None);
        };
        self.states.begin_trace();
        (self.traces_begun, self.in_trace, self.ending) = (self.traces_begun + 1, true, Ending::Finite);
        self.first = self.next_observation()?;
        if header.format != Format::EventLog && header.order.names().is_empty() {
            header.order = self.states.order();
        }
        Ok(Some(header))
    }

    /// The next state or event of the current trace, or `None` at its end.
    #[inline]
    pub fn next_observation(&mut self) -> Result<Option<Observation>, ReadError> {
        if self.first.is_some() || !self.in_trace {
            return Ok(self.first.take());
        }
        self.ending = match self.format.next_step(&mut self.states)? {
            Step::Seen(observation) => return Ok(Some(observation)),
            Step::End(ending) => ending,
            Step::Back { to, action, at } => {
                let seen = Seen::State(self.earlier_state(to, at)?);
                Ending::Lasso { back_to: to, step: Box::new(Observation { at, action, seen }) }
            }
        };
        self.in_trace = false;
        Ok(None)
    }

    /// How the current trace ends, once [`TraceReader::next_observation`] has returned `None`.
    pub fn ending(&self) -> &Ending {
        &self.ending
    }

    /// The first event so far that has `key` with a value that is no operation. Such a key is
    /// taken for the logger's own, which is a mistake if the spec has a variable of that name.
    pub fn passed_over(&self, key: Name) -> Option<Position> {
        self.format.passed_over(key)
    }

    /// Reads the next trace into memory.
    pub fn read_trace(&mut self) -> Result<Option<Trace>, ReadError> {
        self.next_trace()?.map(|header| self.read_rest(header)).transpose()
    }

    /// Reads what is left of the current trace, whose header this is, into memory.
    pub fn read_rest(&mut self, header: Header) -> Result<Trace, ReadError> {
        let observations =
            std::iter::from_fn(|| self.next_observation().transpose()).collect::<Result<_, _>>()?;
        Ok(Trace { header, observations, ending: self.ending.clone() })
    }

    fn earlier_state(&self, number: usize, at: Position) -> Result<State, ReadError> {
        let missing = || ReadError::at(at, format!("the trace goes back to state {number}, which it lacks"));
        if !(1..=self.states.count()).contains(&number) {
            return Err(missing());
        }
        if let Some(state) = self.states.kept(number) {
            return Ok(state.clone());
        }
        let mut again = TraceReader::open(self.source.as_ref().ok_or_else(missing)?)?;
        for _ in 0..self.traces_begun {
            again.next_trace()?;
        }
        for _ in 1..number {
            again.next_observation()?;
        }
        again.next_observation()?.and_then(|observation| observation.state().cloned()).ok_or_else(missing)
    }
}
