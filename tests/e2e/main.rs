//! End-to-end tests, which run the binary. They are one crate so that they link once.

mod check;
mod corpus;
mod diff;
mod events;
mod formats;
mod gate;
mod manual;
mod mutations;
mod reports;
mod search;
mod steady;
mod support;
mod tla;
mod tla_examples;
mod walks;
mod zookeeper;
