//! Whether the servers have the same data at the same zxid.
//!
//! A zxid must have one content in every log (`contents`). The logs then make one stream (`logs`),
//! which builds one tree (`tree`), and each snapshot is held to that tree when the stream reaches
//! its zxid (`sweep`). Snapshots also add to the tree, so they are compared with each other where
//! the logs have been purged. What a snapshot must and may have is in `ancestry` and `replica`.

mod ancestry;
mod contents;
mod difference;
mod explain;
mod logs;
mod replica;
#[cfg(test)]
mod simulation;
mod sweep;
#[cfg(test)]
mod tests;
mod tree;

use tlatrace_traces::zookeeper::{Ensemble, Epoch, Zxid};

use super::words::servers;
use ancestry::Ancestry;
pub use difference::Difference;
use logs::Logs;

/// How the servers' data compare.
#[derive(Debug, Default)]
pub struct Comparison {
    /// The first difference of each server that has one, earliest first.
    pub faults: Vec<Difference>,
    /// What was compared, and what could not be.
    pub notes: Vec<String>,
}

/// Compares transactions and data trees. `inherited` gives the last transaction of the history with
/// which an epoch began, where that is proven.
pub fn compare(ensemble: &Ensemble, inherited: &dyn Fn(Epoch) -> Option<Zxid>) -> Comparison {
    let copies = contents::copies(ensemble);
    let mut comparison = Comparison::default();
    let compared = contents::overlapping(&copies);
    if compared.len() > 1 {
        comparison.notes.push(format!("transactions were compared among {}", servers(compared)));
    }
    // With two contents for one zxid there is no one tree.
    if let Some(difference) = contents::compare(&copies) {
        comparison.faults.push(difference);
        return comparison;
    }
    let logs = Logs::new(&copies);
    match sweep::run(ensemble, &logs, &mut Ancestry::new(ensemble, &logs, inherited)) {
        Ok(swept) => {
            comparison.faults = explain::differences(&swept, &logs);
            comparison.notes.extend(explain::note(&swept.replicas));
        }
        Err(reason) => comparison.notes.push(format!("data trees were not compared: {reason}")),
    }
    comparison
}
