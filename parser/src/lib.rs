//! Bytes to the vocabulary of `tlatrace-traces`, streaming, one module a format.
//!
//! This crate knows no spec: it reports what a file says, never whether that is allowed.

mod error;
pub mod input;
pub mod limits;

pub use error::ReadError;
