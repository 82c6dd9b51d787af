//! What a comparison finds.

use std::collections::BTreeSet;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Sid, Zxid};

/// One zxid that stands for two contents, or for two data trees.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// The servers whose files show it, with the odd one out first.
    pub servers: Vec<Sid>,
    /// The odd one's line or record, or its snapshot.
    pub at: Position,
    /// The transaction on which they differ.
    pub zxid: Zxid,
    /// What is wrong, in a sentence.
    pub message: String,
    /// What each file has, one a line.
    pub details: Vec<String>,
}

/// `odd`, and then each of the others once.
pub(super) fn odd_first(odd: Sid, all: impl IntoIterator<Item = Sid>) -> Vec<Sid> {
    let others: BTreeSet<Sid> = all.into_iter().filter(|&id| id != odd).collect();
    [odd].into_iter().chain(others).collect()
}
