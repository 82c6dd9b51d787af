//! Bytes to the vocabulary of `tlatrace-traces`, streaming, one module a format.
//!
//! This crate knows no spec: it reports what a file says, never whether that is allowed.

pub mod cfg;
mod error;
mod framing;
pub mod input;
pub mod limits;
pub mod map;
mod pattern;
pub mod tla;
mod trace;
mod value;
pub mod zookeeper;

pub use error::ReadError;
pub use trace::{Kind, TraceReader, detect, has_clock, read_traces};
pub use value::{ValueError, parse_value};
