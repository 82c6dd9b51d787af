//! How two traces differ, with no spec at hand.
//!
//! The traces are first given the same types (`types`) and, if asked, the same names
//! (`renaming`). Each is then cut into steps with their changes (`steps`), and those are aligned
//! (`align`), so that a step which one side lacks does not shift the rest.

mod align;
mod facts;
mod group;
mod names;
mod renaming;
mod reorder;
mod sameness;
mod steps;
mod types;
mod walk;

use crate::{Difference, Format, Name, Observation, Trace};

use sameness::{common_prefix, is_same, same_claim, same_ending};

pub use align::Row;
pub use group::{Group, Likeness, group};
pub use reorder::Reordering;
pub use steps::changes;

/// How to compare traces.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiffOptions {
    /// Variables to leave out.
    pub ignore: Vec<Name>,
    /// Whether to rename the right trace's model values to bring it closest to the left.
    pub symmetry: bool,
}

/// The comparison of two traces.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TraceDiff {
    /// The left trace, as it was compared.
    pub left: Trace,
    /// The right trace, as it was compared: renamed, if there is a renaming.
    pub right: Trace,
    /// Each model value of the right trace that was renamed, with its new name.
    pub renaming: Vec<(Name, Name)>,
    /// The observations of both, aligned.
    pub rows: Vec<Row>,
    /// How many observations at the start are the same.
    pub common_prefix: usize,
    /// Whether the last states are equal; `None` for an event log.
    pub same_last_state: Option<bool>,
    /// Whether TLC reported the same of both; `None` unless both files say.
    pub same_claim: Option<bool>,
    /// Whether both stop, stutter or loop alike.
    pub same_ending: bool,
    /// What can be said of the order of the steps, if that is where they differ.
    pub reordering: Option<Reordering>,
    /// What the comparison could not take into account.
    pub caveats: Vec<&'static str>,
}

/// Compares two traces.
pub fn diff(left: &Trace, right: &Trace, options: &DiffOptions) -> TraceDiff {
    let (mut traces, mut caveats) =
        ([left, right].map(|trace| walk::without(trace, &options.ignore)), Vec::new());
    if (left.header.format == Format::EventLog) != (right.header.format == Format::EventLog) {
        traces = traces.map(walk::actions_only);
        caveats.push("an event log has no states, so only the actions are compared");
    }
    if types::unify(&mut traces, options.symmetry) {
        caveats
            .push("JSON does not say which arrays are sets: those that could be are compared in any order");
    }
    let [mut unified_left, mut unified_right] = traces;
    types::adopt_matches(&mut unified_left, left, &unified_right);
    types::adopt_matches(&mut unified_right, right, &unified_left);
    let mut renaming = Vec::new();
    if options.symmetry && !is_same(&unified_left, &unified_right) {
        let names = names::Census::of([&unified_left, &unified_right]).interchangeable();
        (unified_right, renaming) = renaming::closest(&unified_left, &unified_right, &names);
    }
    TraceDiff { renaming, caveats, ..compare(unified_left, unified_right) }
}

fn compare(left: Trace, right: Trace) -> TraceDiff {
    let common_prefix = common_prefix(&left, &right);
    let (rows, reordering) = if left.observations.len().max(right.observations.len()) == common_prefix {
        ((0..common_prefix).map(|at| Row::Same(at, at)).collect(), None)
    } else {
        let [on_left, on_right] = steps::of_both(&left, &right);
        (
            align::rows(&on_left, &on_right, common_prefix),
            reorder::find([&left, &right], [&on_left, &on_right]),
        )
    };
    let last_states = [&left, &right].map(|trace| trace.observations.last().and_then(Observation::state));
    TraceDiff {
        same_last_state: last_states[0].zip(last_states[1]).map(|(left, right)| left == right),
        same_claim: same_claim(&left, &right),
        same_ending: same_ending(&left, &right),
        left,
        right,
        renaming: Vec::new(),
        rows,
        common_prefix,
        reordering,
        caveats: Vec::new(),
    }
}

impl TraceDiff {
    /// Whether the traces are the same in all that both files say.
    pub fn is_equal(&self) -> bool {
        self.first_difference().is_none()
    }

    /// The number of the first state or event that differs, counted from 1. If only the endings
    /// differ, it is the one after the last; if only TLC's claims, the last.
    pub fn first_difference(&self) -> Option<usize> {
        let longest = self.left.observations.len().max(self.right.observations.len());
        if self.common_prefix < longest || !self.same_ending {
            return Some(self.common_prefix + 1);
        }
        (self.same_claim == Some(false)).then_some(longest)
    }

    /// What a row adds to the difference between the traces. For a step of one side, that is
    /// what the step changes, from `left` before it to `right` after it.
    pub fn details(&self, row: Row) -> Vec<Difference> {
        let (left, right) = (&self.left.observations[..], &self.right.observations[..]);
        match row {
            Row::Same(..) => Vec::new(),
            Row::Changed(on_left, on_right) => steps::new_differences(&left[..=on_left], &right[..=on_right]),
            Row::Left(at) => steps::last_changes(&left[..=at]),
            Row::Right(at) => steps::last_changes(&right[..=at]),
        }
    }

    /// Where the last states differ.
    pub fn last_differences(&self) -> Vec<Difference> {
        let [left, right] = [&self.left, &self.right].map(|trace| trace.observations.last()?.state());
        left.zip(right).map_or_else(Vec::new, |(left, right)| steps::between(left, right))
    }
}
