//! End-to-end tests, which run the binary. They are one crate so that they link once.

mod corpus;
mod diff;
mod formats;
mod mutations;
mod support;
