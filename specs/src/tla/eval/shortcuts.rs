//! Evaluation that costs what changed, and not the size of the state.
//!
//! A loop that has proved costly gets two kinds of help. Its body is read with the bound name left
//! unknown (`cases`), which gives conditions on the elements that matter, and an index finds those
//! (`selection`). And its result is remembered with the state that it was found in (`memory`), so
//! that next time only the elements that the difference between the two states may touch are
//! evaluated (`delta`).
//!
//! A shortcut only ever skips elements whose outcome is certain and is no error. The rest are
//! evaluated plainly and in order, so values, witnesses and errors are those of the plain evaluation.
//! Whatever is not understood counts as "any element". Only the limits on work are met later.

mod calls;
mod cases;
mod comparisons;
mod crossings;
mod delta;
mod growth;
mod invariants;
mod loops;
mod members;
mod recall;
mod selection;
mod study;
#[cfg(test)]
mod tests;
mod turn;
mod turns;
mod views;

pub use cases::{Cases, FEW, Form};
pub use selection::Selection;
pub use study::budget;
pub use views::View;
