//! Any TLA+ spec as a [`Spec`], from its own text.
//!
//! `sources` finds the modules, `compile` turns them into terms in which every name is resolved,
//! and `eval` gives terms their values and finds the steps that an action allows. TLC is the
//! reference for what each construct means, down to the element that `CHOOSE` takes.

mod as_spec;
mod compile;
mod environment;
mod eval;
mod library;
mod limits;
mod load;
mod model;
mod property;
mod reach;
mod reading;
mod sources;
mod symmetry;
mod term;
mod trace_spec;
mod world;

pub use environment::Environment;
pub use eval::{Expense, Profile};
pub use model::{Model, State};
pub use trace_spec::{Entry, TraceSpec};
