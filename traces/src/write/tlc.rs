//! A trace as TLC prints it, with each value on one line and no source locations in the labels.

use std::io::{self, Write};

use super::states::{lossy_origin, state_of};
use crate::{Action, Ending, Fidelity, Header, Observation, Value};

pub(super) fn state(
    out: &mut impl Write,
    header: &Header,
    number: usize,
    step: &Observation,
) -> io::Result<()> {
    let state = state_of(step)?;
    if number == 1 {
        begin(out, header)?;
        writeln!(out, "State 1: <Initial predicate>")?;
    } else {
        writeln!(out, "State {number}: <{}>", label(step.action.as_ref()))?;
    }
    for (variable, value) in state.iter() {
        if variable.is_empty()
            || variable.contains(|next: char| next.is_whitespace() || next.is_control() || next == '=')
        {
            let message = format!("{}: TLC's text cannot have a variable called {variable:?}", step.at);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        writeln!(out, "/\\ {variable} = {}", value.in_order(&header.order))?;
    }
    writeln!(out)
}

pub(super) fn end(out: &mut impl Write, count: usize, ending: &Ending) -> io::Result<()> {
    match ending {
        Ending::Finite => Ok(()),
        Ending::Stuttering => writeln!(out, "State {}: Stuttering\n", count + 1),
        Ending::Lasso { back_to, step } => {
            writeln!(out, "Back to state {back_to}: <{}>\n", label(step.action.as_ref()))
        }
    }
}

fn begin(out: &mut impl Write, header: &Header) -> io::Result<()> {
    if let Some(format) = lossy_origin(header, Fidelity::Exact) {
        writeln!(out, "tlatrace: converted from {}", format.name())?;
    }
    if !header.order.names().is_empty() {
        writeln!(
            out,
            "tlatrace: names in order {}",
            Value::seq(header.order.names().iter().copied().map(Value::Str))
        )?;
    }
    match &header.claim {
        Some(claim) => writeln!(out, "Error: {claim}\nError: The behavior up to this point is:"),
        None => Ok(()),
    }
}

fn label(action: Option<&Action>) -> String {
    action.map_or_else(|| "Action".to_owned(), Action::to_string)
}
