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
mod steps;
mod types;
mod walk;

use crate::{Claim, Difference, Ending, Fidelity, Format, Name, Observation, Trace};

pub use group::{Group, Likeness, group};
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

/// Observations that correspond, by their index in each trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// Both take this step, and it changes the same things.
    Same(usize, usize),
    /// Both take a step here, with another label or effect.
    Changed(usize, usize),
    /// Only the left trace takes it.
    Left(usize),
    /// Only the right trace takes it.
    Right(usize),
}

impl Row {
    /// The index on the left and on the right, where the row has one.
    pub fn indexes(self) -> [Option<usize>; 2] {
        match self {
            Row::Same(left, right) | Row::Changed(left, right) => [Some(left), Some(right)],
            Row::Left(left) => [Some(left), None],
            Row::Right(right) => [None, Some(right)],
        }
    }
}

/// Two traces take the same steps in another order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reordering {
    /// Each part of the state goes through the same values in both, to the same last state.
    Independent,
    /// The actions are the same, but their order may matter.
    SameActions,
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

/// For traces whose types have been unified.
fn is_same(left: &Trace, right: &Trace) -> bool {
    common_prefix(left, right) == left.observations.len().max(right.observations.len())
        && same_ending(left, right)
        && same_claim(left, right) != Some(false)
}

fn common_prefix(left: &Trace, right: &Trace) -> usize {
    let pairs = left.observations.iter().zip(&right.observations);
    pairs.take_while(|(left, right)| left.seen == right.seen && labels_agree(left, right)).count()
}

/// A format, or an older TLC, may leave out a step's name or its arguments.
fn labels_agree(left: &Observation, right: &Observation) -> bool {
    match (steps::label(left), steps::label(right)) {
        (Some(left), Some(right)) => {
            left.name == right.name && left.args.iter().zip(&right.args).all(|(left, right)| left == right)
        }
        (None, None) => true,
        _ => left.state().is_some(),
    }
}

fn same_claim(left: &Trace, right: &Trace) -> Option<bool> {
    Some(match (left.header.claim.as_ref()?, right.header.claim.as_ref()?) {
        (Claim::Property(None), Claim::Property(_)) | (Claim::Property(_), Claim::Property(None)) => true,
        (left, right) => left == right,
    })
}

fn same_ending(left: &Trace, right: &Trace) -> bool {
    // A bare sequence of states, such as `-dumpTrace tlcplain` writes, cannot say how it ends.
    let is_silent = |trace: &Trace| {
        trace.ending == Ending::Finite
            && trace.header.format.fidelity() == Fidelity::Exact
            && trace.header.claim.is_none()
            && trace.observations.iter().all(|observation| observation.action.is_none())
    };
    match (&left.ending, &right.ending) {
        (Ending::Lasso { step: on_left, .. }, Ending::Lasso { step: on_right, .. }) => {
            loop_length(left) == loop_length(right) && labels_agree(on_left, on_right)
        }
        (on_left, on_right) => on_left == on_right || is_silent(left) || is_silent(right),
    }
}

fn loop_length(trace: &Trace) -> Option<usize> {
    let Ending::Lasso { back_to, .. } = trace.ending else { return None };
    trace.observations.len().checked_sub(back_to)
}
