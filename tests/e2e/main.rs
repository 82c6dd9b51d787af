//! End-to-end tests, which run the binary. They are one crate so that they link once.

mod bundles;
mod check;
mod corpus;
mod cost;
mod diagnosis;
mod diff;
mod events;
mod follow;
mod formats;
mod gate;
mod manual;
mod maps;
mod mutations;
mod properties;
mod reports;
mod search;
mod shrink;
mod steady;
mod stored;
mod support;
mod tla;
mod tla_examples;
mod trace_spec;
mod walks;
mod zookeeper;
