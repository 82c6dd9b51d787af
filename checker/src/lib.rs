//! Replays a run against a spec, and explains the first step that does not fit.
//!
//! This crate reads no file and prints nothing.
//!
#![doc = include_str!("library.md")]

mod behaviour;
mod check;
mod demands;
mod error;
mod expectation;
mod explain;
mod explore;
mod feed;
mod interleave;
mod options;
mod report;
mod search;
mod shrink;
mod simulate;
mod temporal;
mod trace_spec;
pub mod zookeeper;

use std::hash::{BuildHasher, Hash};

pub use behaviour::{Behaviour, Step};
pub use check::{Checked, Replayed, check, check_trace};
pub use error::CheckError;
pub use explore::{Exploration, ExploreOptions, explore};
pub use interleave::{Interleaved, interleave};
pub use options::Options;
pub use report::{Finding, Report, Verdict};
pub use shrink::{Shrunk, shrink};
pub use simulate::simulate;
pub use trace_spec::check_trace_spec;

/// The 64-bit hash by which searches tell states apart.
fn fingerprint(value: &impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}
