//! One module a subcommand: its arguments, and the function that runs it.

pub mod check;
pub mod completions;
pub mod explore;
pub mod gate;
pub mod simulate;
