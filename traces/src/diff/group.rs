//! Sorts many counterexamples into those that are the same up to renaming.

use hashbrown::HashMap;

use super::names::Census;
use super::sameness::is_same;
use super::steps::hash;
use super::{facts, renaming, types, walk};
use crate::{Ending, Name, Trace};

/// What must be the same, up to renaming, for two traces to be in one group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Likeness {
    /// The violation and every step that changes something.
    Steps,
    /// The violation and the last state, however it was reached.
    LastState,
}

/// Traces that are alike.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// Their indexes, the shortest trace first.
    pub members: Vec<usize>,
}

/// Groups `traces`, less the `ignored` variables. The group with the shortest trace comes first.
pub fn group(traces: &[Trace], ignored: &[Name], likeness: Likeness) -> Vec<Group> {
    let mut cores: Vec<Trace> =
        traces.iter().map(|trace| core(walk::without(trace, ignored), likeness)).collect();
    types::unify(&mut cores, true);
    let names = Census::of(&cores).interchangeable();
    let mut shortest_first: Vec<usize> = (0..traces.len()).collect();
    shortest_first.sort_by_key(|&at| traces[at].observations.len());

    let (mut groups, mut by_signature) = (Vec::<Group>::new(), HashMap::<u64, Vec<usize>>::new());
    for at in shortest_first {
        let candidates = by_signature.entry(signature(&cores[at], &names)).or_default();
        let is_alike = |first: &Trace| {
            is_same(first, &cores[at]) || is_same(first, &renaming::closest(first, &cores[at], &names).0)
        };
        match candidates.iter().find(|&&group| is_alike(&cores[groups[group].members[0]])) {
            Some(&group) => groups[group].members.push(at),
            None => {
                candidates.push(groups.len());
                groups.push(Group { members: vec![at] });
            }
        }
    }
    groups
}

/// The part of the trace that counts.
fn core(mut trace: Trace, likeness: Likeness) -> Trace {
    let is_event_log = trace.observations.first().is_some_and(|first| first.state().is_none());
    match likeness {
        // A lasso counts its states.
        Likeness::Steps if is_event_log || matches!(trace.ending, Ending::Lasso { .. }) => {}
        Likeness::Steps => trace.observations.dedup_by(|later, earlier| later.seen == earlier.seen),
        Likeness::LastState if is_event_log => {}
        Likeness::LastState => {
            trace.observations.drain(..trace.observations.len().saturating_sub(1));
            trace.observations.iter_mut().for_each(|last| last.action = None);
            trace.ending = Ending::Finite;
        }
    }
    trace
}

/// A hash that no renaming changes, so that few traces need comparing.
fn signature(trace: &Trace, names: &[Name]) -> u64 {
    let (mut whole, mut by_name) = (0, HashMap::<u32, u64>::new());
    for (time, facts) in facts::of_steps(trace, names, false).iter().enumerate() {
        whole = hash((whole, facts::outline(facts)));
        for fact in facts {
            for (place, &name) in fact.names.iter().enumerate() {
                let roles = by_name.entry(name).or_default();
                *roles = roles.wrapping_add(hash((time, fact.pattern, place)));
            }
        }
    }
    by_name.into_values().map(hash).fold(whole, u64::wrapping_add)
}
