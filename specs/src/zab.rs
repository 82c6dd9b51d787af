//! Typed models of the three Zab specs, over one state and one vocabulary.
//!
//! `paper` has the actions of Zab.tla. `zk` has those of ZabWithFLEAndSYNC.tla and ZkV3_7_0.tla,
//! which differ in little but failures, snapshots and a few guards. What all three say alike
//! stands in `common` and `invariants`.
//!
//! Histories, channels and the proposal log store runs of consecutive transactions, so a step
//! costs the same at the millionth transaction as at the first.

#[macro_use]
mod encode;
#[macro_use]
mod step;

mod common;
mod config;
mod fifo;
mod history;
mod invariants;
mod load;
mod message;
mod model;
mod network;
mod paper;
mod proposals;
mod rolling;
mod runs;
mod server;
mod shared;
mod state;
mod tails;
mod variables;
mod zk;
mod zxid;

pub use config::{Bounds, Config, Variant};
pub use model::Model;
pub use state::State;
pub use zk::{Allowance, Cluster, Stop};
