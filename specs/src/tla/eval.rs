//! The evaluation of terms in a state.

mod collections;
mod elements;
mod fault;
mod machine;
mod operators;
mod order;
mod sets;
mod values;

pub use elements::Elements;
pub use fault::{Cause, Evaluated, Fault};
pub use machine::{Machine, Next};
pub use operators::{Binary, Unary};
pub use order::Order;

pub use super::term::Program;
