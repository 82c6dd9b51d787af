//! What the servers' facts say together: the epochs, who voted in them, and what each began with.
//!
//! An unknown keeps every value that the facts leave open. A stint has a range of epochs
//! (`window`), and an epoch's history has a least and perhaps an exact start (`lineage`). No clock
//! relates one server to another.

mod commits;
mod lineage;
mod members;
mod outline;
mod summary;
mod term;
mod window;

use std::collections::BTreeMap;

use tlatrace_traces::zookeeper::{Ensemble, Epoch};

use super::facts::{Log, Reading, Stint};

pub use lineage::{Commit, Lineage, Loss, Proof};
pub use members::{MOST_VOTERS, Members};
pub use outline::{Reign, Sync, reigns};
pub use summary::{EpochSummary, FollowerSummary, summarise};
pub use term::Term;
pub use window::Placed;

pub struct History<'a> {
    pub ensemble: &'a Ensemble,
    pub reading: Reading,
    /// Each machine's stints in order, with the epochs that they can be in.
    pub logs: Vec<Vec<Placed<'a>>>,
    pub members: Members<'a>,
    /// The epochs of which a leader's own lines are known.
    pub terms: BTreeMap<Epoch, Term<'a>>,
    pub lineage: Lineage<'a>,
}

impl<'a> History<'a> {
    /// `size` is the number of voters, if the user gave it.
    pub fn new(ensemble: &'a Ensemble, logs: &'a [Log<'a>], reading: Reading, size: Option<usize>) -> Self {
        let mut logs: Vec<_> = logs.iter().map(|log| window::place(log)).collect();
        let members = Members::find(ensemble, &logs, size);
        // The protocol of 3.3 has no epochs in this sense.
        logs.retain(|_| members.old_protocol.is_none());
        let terms = term::gather(logs.iter().flatten());
        let mut lineage = Lineage::new(ensemble, &logs, &terms);
        commits::gather(&mut lineage, ensemble, &logs, &terms, &members, reading);
        History { ensemble, reading, logs, members, terms, lineage }
    }

    pub fn placed(&self) -> impl Iterator<Item = &Placed<'a>> + Clone {
        self.logs.iter().flatten()
    }

    pub fn stints(&self) -> impl Iterator<Item = &'a Stint<'a>> + Clone {
        self.placed().map(|placed| placed.stint)
    }
}
