//! What a term knows of an operator that is written in Rust.

use super::Level;

/// An operator with what the evaluator must know of it. It evaluates its own operands.
pub struct Native {
    /// The least level of a use, whatever its operands.
    pub level: Level,
    pub is_predicate: bool,
    /// Whether two evaluations may differ, or one has an effect: then none may be skipped or remembered.
    pub is_impure: bool,
    /// Whether its value may depend on the spelling or the order of strings and model values.
    pub tells_names_apart: bool,
    pub role: Role,
    /// Its place in the evaluator's table, which has its code.
    pub place: usize,
}

/// What an operator does besides computing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    ReadsFile,
    /// `TLCGet("config")`, or a Java property.
    Configuration,
    /// A figure of the search, such as `TLCGet("queue")`.
    Statistic,
    GetsRegister,
    SetsRegister,
    Chance,
    /// `TLCGet("level")` in the next or the initial state.
    NextLevel,
    Always,
    Eventually,
}
