//! The evaluation of terms in a state, and of actions as steps.
//!
//! The two need each other: a step's guards have values, and the value of `ENABLED A` is a search for steps.

mod collections;
mod elements;
pub mod explain;
mod machine;
mod memory;
pub mod native;
mod next;
mod operators;
mod order;
mod profile;
mod program;
mod sets;
mod shortcuts;
pub mod step;
mod values;

pub use elements::Elements;
pub use machine::Machine;
pub use next::Next;
pub use order::Order;
pub use profile::{Expense, Profile};
pub use program::Program;

pub use super::term::{Binary, Cause, Evaluated, Fault, Unary};
