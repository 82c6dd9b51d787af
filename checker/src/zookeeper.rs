//! Whether a ZooKeeper ensemble followed Zab, from what its servers wrote.
//!
//! The stages, each of which knows only those before it:
//!
//! 1. `facts`: what each server's own lines say.
//! 2. `history`: the epochs, their members, and what each began with and committed.
//! 3. `judgement`: the faults that those prove, or else a behaviour of the model that fits them.
//! 4. [`diagnosis`]: what an operator should know, whatever the verdict.

pub mod diagnosis;
mod facts;
mod history;
mod judgement;

pub use history::{EpochSummary, FollowerSummary};
pub use judgement::{Fault, FaultKind, Lost, Options, Outcome, check, invariants};
