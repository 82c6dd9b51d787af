//! What no behaviour of the spec does, whatever its unseen steps.
//!
//! Every rule is about facts that are present. None asks that a line be absent, and none takes two
//! stints to be neighbours, so taking lines away can only make a rule find less.

mod alarms;
mod folders;
mod leaders;
mod memory;
mod syncs;

use std::collections::BTreeSet;

use super::breach::Breach;
use super::replicas::Difference;
use crate::zookeeper::history::History;

/// A server that retries repeats its fault, and a few of them tell all.
const MOST: usize = 100;

/// The breaches of every rule, earliest first. Within an epoch, causes come before their effects.
pub fn breaches<'a>(history: &History<'a>, differences: &[Difference]) -> Vec<Breach<'a>> {
    let mut found = Vec::new();
    memory::check(history, &mut found);
    leaders::check(history, &mut found);
    syncs::check(history, &mut found);
    folders::check(history, differences, &mut found);
    alarms::check(history, &mut found);
    found.sort_by_key(|breach| (breach.doubt.is_some(), breach.epoch));
    let mut seen = BTreeSet::new();
    found.retain(|breach| seen.insert(breach.message.clone()));
    found.truncate(MOST);
    found
}
