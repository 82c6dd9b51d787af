//! What each server's own lines say, with no look at any other server.
//!
//! A line proves that a step happened, and a missing line proves nothing. So two lines that look
//! like one sync may be of two, with an election unseen between them. A log is cut into *stints*,
//! whose lines belong together, and nothing is ever assumed about what lies between two stints.

mod clock;
mod digests;
mod line;
mod offer;
mod split;
mod stint;

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Ensemble, Event, Sid};

use clock::Clock;
pub use digests::mismatches;
pub use line::{Fact, Line, Source, highest};
pub use offer::Offer;
pub use stint::{Role, Stint, notifications};

/// Where a log is cut into stints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Only where its lines cannot be of one stint. This is what a person would read, and it is
    /// right unless lines are missing.
    Plain,
    /// Also wherever an election could lie unseen between two lines. What this finds is proven.
    Wary,
}

/// One machine's log. Two machines may have one id.
pub type Log<'a> = Vec<Stint<'a>>;

/// Cuts every log into stints.
pub fn read(ensemble: &Ensemble, reading: Reading) -> Vec<Log<'_>> {
    let twins = ensemble.twins.iter().map(|(id, twin)| (id, twin));
    let machines = || ensemble.servers.iter().chain(twins.clone());
    let observers: BTreeSet<Sid> = machines()
        .flat_map(|(&server, own)| own.log.iter().filter_map(move |entry| observer(Line { server, entry })))
        .collect();
    let clock = (reading == Reading::Wary).then(|| Clock::of(machines().map(|(_, own)| &own.log[..])));
    machines().map(|(&server, own)| split::stints(server, &own.log, &observers, clock)).collect()
}

/// The server that a line shows to be an observer.
pub fn observer(line: Line<'_>) -> Option<Sid> {
    match line.event() {
        Event::Observing => Some(line.server),
        Event::Observer(id) => Some(*id),
        _ => None,
    }
}
