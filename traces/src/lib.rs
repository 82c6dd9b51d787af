//! The vocabulary of `tlatrace`: TLA+ values, states, observations and source positions, with
//! the means to compare and write them.
//!
//! This crate knows no spec and reads no file.

mod diff;
mod difference;
mod fidelity;
pub mod mapped;
mod name;
mod observation;
mod print;
mod suggest;
mod trace;
mod update;
mod value;
mod write;
pub mod zookeeper;

pub use diff::{DiffOptions, Group, Likeness, Reordering, Row, TraceDiff, changes, diff, group};
pub use difference::{Difference, differences};
pub use fidelity::{Fidelity, restore};
pub use name::{Name, NameOrder};
pub use observation::*;
pub use suggest::{listed, no_such};
pub use trace::{Claim, Ending, Format, Header, Trace};
pub use update::{Op, Update, UpdateError};
pub use value::{Items, Map, Value};
pub use write::{Output, TraceWriter};
