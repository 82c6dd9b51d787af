//! The evaluation of terms in a state.

mod collections;
mod elements;
mod machine;
mod operators;
mod order;
mod profile;
mod program;
mod sets;
mod shortcuts;
mod values;

pub use elements::Elements;
pub use machine::{Machine, Next};
pub use order::Order;
pub use profile::{Expense, Profile};
pub use program::Program;
pub use shortcuts::{Cases, Domain, FEW, Form, Selection, budget};

pub use super::term::{Binary, Cause, Evaluated, Fault, Unary};
