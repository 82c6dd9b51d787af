//! The trace readers, on inputs small enough to show in place. The root package's tests have
//! TLC's real output.

mod differences;
mod events;
mod json;
mod round_trip;
mod tlc;
mod values;

use tlatrace_parser::input::Source;
use tlatrace_parser::read_traces;
use tlatrace_traces::{Observation, Seen, Trace};

fn source(text: &str) -> Source {
    Source::bytes("f", text)
}

fn trace(text: &str) -> Trace {
    let mut traces = read_traces(&source(text)).unwrap();
    assert_eq!(traces.len(), 1);
    traces.remove(0)
}

/// Each observation of the one trace, on a line.
fn read(text: &str) -> Vec<String> {
    trace(text).observations.iter().map(brief).collect()
}

fn error(text: &str) -> String {
    read_traces(&source(text)).unwrap_err().to_string()
}

fn brief(observation: &Observation) -> String {
    let mut parts: Vec<String> = observation.action.iter().map(ToString::to_string).collect();
    match &observation.seen {
        Seen::State(state) | Seen::Return(state) => {
            parts.extend(state.iter().map(|(name, value)| format!("{name}={value}")))
        }
        Seen::Updates(updates) => parts.extend(
            updates.iter().map(|it| format!("{}{:?}.{}{:?}", it.variable, it.path, it.op.name(), it.args)),
        ),
    }
    parts.join(" ")
}
