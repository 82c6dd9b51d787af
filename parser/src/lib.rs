//! Bytes to the vocabulary of `tlatrace-traces`, streaming, one module a format.
//!
//! This crate knows no spec: it reports what a file says, never whether that is allowed.

pub mod cfg;
mod error;
pub mod input;
mod launch;
pub mod limits;
pub mod tla;

pub use error::ReadError;
