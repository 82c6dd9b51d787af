//! Operators that are written in Rust and are no part of the evaluator's core.

use tlatrace_traces::{Position, Value};

use super::eval::{Evaluated, Machine};
use super::term::{Level, Term};

/// An operator with what the evaluator must know of it. It evaluates its own operands.
pub struct Native {
    /// The least level of a use, whatever its operands.
    pub level: Level,
    pub is_predicate: bool,
    /// Whether two evaluations may differ, or one has an effect: then none may be skipped or remembered.
    pub is_impure: bool,
    /// Whether its value may depend on the spelling or the order of strings and model values.
    pub tells_names_apart: bool,
    function: for<'a> fn(&mut Machine<'a>, &'a [Term], Position) -> Evaluated<Value>,
}

impl Native {
    pub fn apply<'a>(
        &self,
        machine: &mut Machine<'a>,
        operands: &'a [Term],
        at: Position,
    ) -> Evaluated<Value> {
        (self.function)(machine, operands, at)
    }
}
