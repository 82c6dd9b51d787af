//! Replays a run against a spec, and explains the first step that does not fit.
//!
//! This crate reads no file and prints nothing.

mod report;

pub use report::{Finding, Report, Verdict};
