//! One module a subcommand: its arguments, and the function that runs it.

pub mod check;
pub mod completions;
pub mod convert;
pub mod diff;
pub mod explore;
pub mod gate;
pub mod show;
pub mod simulate;
