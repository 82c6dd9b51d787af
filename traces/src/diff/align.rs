//! Decides which steps of two traces correspond.
//!
//! Steps are matched by one key, and those left between the matches by the next. Matching equal
//! effects first finds an inserted step among many of one kind, but is misled by a counter that
//! every step advances; matching equal paths first is not. Both are tried, and the better is kept.

use std::ops::Range;
use std::time::{Duration, Instant};

use hashbrown::HashSet;
use similar::{Algorithm, DiffOp, capture_diff_slices_deadline};

use super::steps::Step;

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

/// After this long, matching settles for a rougher answer. Only unrelated traces of tens of
/// thousands of steps get that far.
const PATIENCE: Duration = Duration::from_secs(3);

type Key = fn(&Step) -> u64;

const EFFECT: Key = |step| step.effect;
const PATHS: Key = |step| step.paths;
/// Pairs up whatever is left, if the steps have no names.
const ACTION: Key = |step| step.action.unwrap_or_default();

/// The rows of two traces whose first `prefix` observations are the same.
pub(super) fn rows(left: &[Step], right: &[Step], prefix: usize) -> Vec<Row> {
    let pairs = left[prefix..].iter().rev().zip(right[prefix..].iter().rev());
    let suffix = pairs.take_while(|(left, right)| left.effect == right.effect).count();
    let ends = [left.len() - suffix, right.len() - suffix];
    let by = |keys: &[Key]| {
        let rows = (0..prefix).map(|at| Row::Same(at, at)).collect();
        let mut aligner = Aligner { left, right, rows, deadline: Instant::now() + PATIENCE };
        aligner.align(prefix..ends[0], prefix..ends[1], keys);
        aligner.rows.extend((0..suffix).map(|at| Row::Same(ends[0] + at, ends[1] + at)));
        aligner.rows
    };
    let cost = |rows: &Vec<Row>| rows.iter().filter(|row| !matches!(row, Row::Same(..))).count();
    let (by_effect, by_paths) = (by(&[EFFECT, PATHS, ACTION]), by(&[PATHS, ACTION]));
    let mut rows = if cost(&by_effect) <= cost(&by_paths) { by_effect } else { by_paths };
    // The first observations after the prefix differ, if only in a label that the keys leave out.
    if let Some(row @ &mut Row::Same(..)) = rows.get_mut(prefix) {
        *row = Row::Changed(prefix, prefix);
    }
    rows
}

struct Aligner<'a> {
    left: &'a [Step],
    right: &'a [Step],
    rows: Vec<Row>,
    deadline: Instant,
}

impl Aligner<'_> {
    fn align(&mut self, mut left: Range<usize>, mut right: Range<usize>, keys: &[Key]) {
        let Some((key, later)) = keys.split_first().filter(|_| !left.is_empty() && !right.is_empty()) else {
            return self.rows.extend(left.map(Row::Left).chain(right.map(Row::Right)));
        };
        let keyed = |steps: &[Step]| steps.iter().map(key).collect::<Vec<_>>();
        let (keys, starts) =
            ([keyed(&self.left[left.clone()]), keyed(&self.right[right.clone()])], [left.start, right.start]);
        for (on_left, on_right) in matches(&keys[0], &keys[1], self.deadline) {
            let (on_left, on_right) = (starts[0] + on_left, starts[1] + on_right);
            self.align(left.start..on_left, right.start..on_right, later);
            let same = self.left[on_left].is_alike(&self.right[on_right]);
            self.rows.push(if same { Row::Same(on_left, on_right) } else { Row::Changed(on_left, on_right) });
            (left.start, right.start) = (on_left + 1, on_right + 1);
        }
        self.align(left, right, later);
    }
}

/// The places of a longest common subsequence.
pub(super) fn common(left: &[u64], right: &[u64]) -> Vec<(usize, usize)> {
    matches(left, right, Instant::now() + PATIENCE)
}

fn matches(left: &[u64], right: &[u64], deadline: Instant) -> Vec<(usize, usize)> {
    // Keys that one side lacks cannot match, and would cost quadratic time.
    let shared = |keys: &[u64], others: &[u64]| -> (Vec<usize>, Vec<u64>) {
        let others: HashSet<_> = others.iter().collect();
        keys.iter().copied().enumerate().filter(|(_, key)| others.contains(key)).unzip()
    };
    let ((left_places, left), (right_places, right)) = (shared(left, right), shared(right, left));
    let mut pairs = Vec::new();
    for edit in capture_diff_slices_deadline(Algorithm::Myers, &left, &right, Some(deadline)) {
        if let DiffOp::Equal { old_index, new_index, len } = edit {
            pairs.extend((0..len).map(|at| (left_places[old_index + at], right_places[new_index + at])));
        }
    }
    pairs
}
