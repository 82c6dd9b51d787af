//! What a run is checked against: the [`Spec`] trait, typed models of the Zab specs, and an
//! evaluator for any other TLA+ spec.
//!
//! A spec says which steps exist. It does not search and it does not report.

mod answers;
mod spec;
pub mod tla;
pub mod zab;

pub use answers::{Attempt, Domain, Lasso, Progress, Query, Reach, Refusal, SpecError, Violation};
pub use spec::Spec;
