//! What the two forms that hold states, ITF and TLC's text, both ask of a trace.

use std::io;

use crate::{Fidelity, Format, Header, Observation, State};

pub(super) fn state_of(observation: &Observation) -> io::Result<&State> {
    let message = || format!("{}: an event has no state to write", observation.at);
    observation.state().ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, message()))
}

/// The format to name in the output, if the values have lost more than `output` loses.
pub(super) fn lossy_origin(header: &Header, output: Fidelity) -> Option<Format> {
    match header.format.fidelity() {
        fidelity if fidelity <= output => None,
        Fidelity::Json => Some(Format::TlcJson),
        _ => Some(Format::Itf),
    }
}
