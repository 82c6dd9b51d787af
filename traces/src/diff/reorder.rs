//! Tells whether two traces that differ take the same steps in another order.

use hashbrown::HashMap;

use super::steps::{Step, hash, location};
use crate::Trace;

/// Two traces take the same steps in another order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reordering {
    /// Each part of the state goes through the same values in both, to the same last state.
    Independent,
    /// The actions are the same, but their order may matter.
    SameActions,
}

pub(super) fn find(traces: [&Trace; 2], steps: [&[Step]; 2]) -> Option<Reordering> {
    let permuted = |key: fn(&Step) -> u64| {
        let [left, right] = steps.map(|steps| {
            let mut keys: Vec<u64> = steps.iter().map(key).collect();
            keys.sort_unstable();
            keys
        });
        left == right
    };
    let [last_left, last_right] = traces.map(|trace| trace.observations.last().and_then(|last| last.state()));
    if last_left.is_some()
        && last_left == last_right
        && permuted(|step| step.paths)
        && courses(steps[0]) == courses(steps[1])
    {
        return Some(Reordering::Independent);
    }
    let moved = steps[0].iter().zip(steps[1]).any(|(left, right)| left.action != right.action);
    (moved && permuted(|step| step.action.unwrap_or_default())).then_some(Reordering::SameActions)
}

/// For each part of the state, a hash of the changes that it goes through. Each element that a
/// collection gains or loses is a part of its own.
fn courses(steps: &[Step]) -> HashMap<u64, u64> {
    let mut courses = HashMap::new();
    for change in steps.iter().flat_map(|step| &step.changes) {
        let values = (&change.left, &change.right);
        let element = Some(values).filter(|(left, right)| left.is_none() || right.is_none());
        let course = courses.entry(hash((location(change), element))).or_default();
        *course = hash((*course, values));
    }
    courses
}
