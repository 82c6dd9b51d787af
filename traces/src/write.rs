//! Writes traces, one observation at a time, in forms that read back as they were written.

mod itf;
mod json;
mod ndjson;
mod states;
mod tlc;

use std::io::{self, Write};

use crate::{Ending, Header, Observation, Trace};
use states::state_of;

/// The forms in which a trace can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The Informal Trace Format, one document on one line.
    Itf,
    /// The text that TLC prints for a counterexample.
    Tlc,
    /// An event log: a line for each step, and none for the initial state.
    Ndjson,
}

/// Writes one trace. It makes many small writes, so give it a buffered `out`.
pub struct TraceWriter<W> {
    out: W,
    output: Output,
    header: Header,
    count: usize,
    last: Option<Observation>,
}

impl<W: Write> TraceWriter<W> {
    /// A writer that has written nothing yet.
    pub fn new(out: W, output: Output, header: &Header) -> TraceWriter<W> {
        TraceWriter { out, output, header: header.clone(), count: 0, last: None }
    }

    /// Writes the next observation. Only [`Output::Ndjson`] can hold one that has no state.
    pub fn write(&mut self, observation: &Observation) -> io::Result<()> {
        let (out, header, last) = (&mut self.out, &self.header, self.last.as_ref());
        match (self.output, last) {
            (Output::Tlc, _) => tlc::state(out, header, self.count + 1, observation)?,
            (Output::Ndjson, _) => ndjson::event(out, &header.order, last, observation)?,
            // ITF is written a state late, since the last state also says how the trace ends.
            (Output::Itf, None) => itf::begin(out, header, state_of(observation)?)?,
            (Output::Itf, Some(last)) => itf::state(out, &header.order, self.count - 1, last, None)?,
        }
        self.count += 1;
        self.last = Some(observation.clone());
        Ok(())
    }

    /// Writes how the trace ends, and flushes.
    pub fn finish(mut self, ending: &Ending) -> io::Result<()> {
        let (out, order) = (&mut self.out, &self.header.order);
        match (self.output, &self.last, ending) {
            (Output::Ndjson, last, Ending::Lasso { step, .. }) => {
                ndjson::event(out, order, last.as_ref(), step)?
            }
            (Output::Ndjson, ..) => {}
            (_, None, _) => {
                return Err(io::Error::new(io::ErrorKind::InvalidInput, "the trace has no states"));
            }
            (Output::Tlc, ..) => tlc::end(out, self.count, ending)?,
            (Output::Itf, Some(last), _) => itf::end(out, order, self.count - 1, last, ending)?,
        }
        self.out.flush()
    }
}

impl Trace {
    /// Writes the whole trace.
    pub fn write(&self, out: impl Write, output: Output) -> io::Result<()> {
        let mut writer = TraceWriter::new(out, output, &self.header);
        self.observations.iter().try_for_each(|observation| writer.write(observation))?;
        writer.finish(&self.ending)
    }
}
