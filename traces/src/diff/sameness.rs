//! When two traces, or their steps, claims and endings, count as the same.

use super::steps;
use crate::{Claim, Ending, Fidelity, Observation, Trace};

/// For traces whose types have been unified.
pub(super) fn is_same(left: &Trace, right: &Trace) -> bool {
    common_prefix(left, right) == left.observations.len().max(right.observations.len())
        && same_ending(left, right)
        && same_claim(left, right) != Some(false)
}

pub(super) fn common_prefix(left: &Trace, right: &Trace) -> usize {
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

pub(super) fn same_claim(left: &Trace, right: &Trace) -> Option<bool> {
    Some(match (left.header.claim.as_ref()?, right.header.claim.as_ref()?) {
        (Claim::Property(None), Claim::Property(_)) | (Claim::Property(_), Claim::Property(None)) => true,
        (left, right) => left == right,
    })
}

pub(super) fn same_ending(left: &Trace, right: &Trace) -> bool {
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
