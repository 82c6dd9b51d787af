//! What a check takes and gives.

use tlatrace_traces::Name;
use tlatrace_traces::zookeeper::{Epoch, Sid};

use super::fault::{Fault, Lost};
use crate::Report;
use crate::zookeeper::history::EpochSummary;

/// How to check an ensemble.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Makes no allowance for the ways in which ZooKeeper differs from its spec.
    pub strict: bool,
    /// The number of voting servers, if the logs may not mention them all.
    pub servers: Option<usize>,
    /// The invariants to check, out of [`invariants`](super::invariants); all of them if `None`.
    pub invariants: Option<Vec<Name>>,
}

/// The verdict on an ensemble, and what it did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The verdict and its reasons.
    pub report: Report,
    /// The epochs that had a leader, oldest first.
    pub epochs: Vec<EpochSummary>,
    /// The epoch of the finding, if it has one.
    pub stopped_in: Option<Epoch>,
    /// The faults that are proven, earliest first.
    pub faults: Vec<Fault>,
    /// The lost transactions that a transaction log or a client's acknowledgement names.
    pub lost: Vec<Lost>,
    /// The voters when the logs end.
    pub voters: Vec<Sid>,
    /// The observers when the logs end.
    pub observers: Vec<Sid>,
}
