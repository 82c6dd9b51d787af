//! A shorter behaviour that breaks the same invariant.
//!
//! Two means take turns. `replay` leaves steps out or changes them, and takes what it can of the
//! rest. `shortcut` searches breadth first from a state of the behaviour for a later one, or for the
//! violation. Every state comes from the spec's own steps, so the result is a behaviour whatever they try.

mod replay;
mod shortcut;
mod walker;

use tlatrace_specs::Spec;

use crate::behaviour::{Behaviour, Step};
use crate::demands::Demands;
use crate::{CheckError, Checked};
use walker::{Outcome, Walker};

/// A counterexample that is as short as it could be made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shrunk<State> {
    /// It begins in an initial state, and only its last step breaks anything.
    pub behaviour: Behaviour<State>,
    /// Whether every shorter behaviour was ruled out. If the original kept within the model's
    /// constraints, that is every one that does.
    pub is_shortest: bool,
}

/// Shortens the behaviour of a check that found a violation and kept all its steps. It gives up after
/// computing about `budget` states in vain, and the result is the same each time.
///
/// `None` if no state or step of the behaviour breaks anything, as with a liveness property.
pub fn shrink<S: Spec>(
    spec: &S,
    checked: &Checked<S::State>,
    budget: u64,
) -> Result<Option<Shrunk<S::State>>, CheckError> {
    let broken = checked.report.finding.as_ref().and_then(|finding| finding.invariant);
    let Some(goal) = broken.filter(|_| checked.behaviour.skipped == 0) else { return Ok(None) };
    let (invariants, properties) = (&checked.report.invariants, &checked.report.properties);
    let demands = Demands::new(spec, Some(invariants), Some(properties)).map_err(CheckError::Unknown)?;
    let mut walker = Walker::new(spec, demands.all, goal);
    let Some(mut path) = up_to_violation(&mut walker, &checked.behaviour.steps) else { return Ok(None) };

    let mut is_shortest = path.len() == 1;
    if !is_shortest {
        walker.allow(budget / 4);
        replay::drop_steps(&mut walker, &mut path);
        let unspent = walker.left;
        walker.allow(budget / 8);
        is_shortest = shortcut::search(&mut walker, &mut path, None);
        if !is_shortest {
            for from in (0..path.len() - 1).rev() {
                walker.allow(budget / 16 / path.len() as u64);
                shortcut::search(&mut walker, &mut path, Some(from));
            }
            walker.allow(unspent + budget / 2);
            replay::mutate(&mut walker, &mut path);
            walker.allow(budget / 16);
            replay::drop_steps(&mut walker, &mut path);
        }
    }
    Ok(Some(Shrunk { behaviour: Behaviour { steps: path, ..Behaviour::default() }, is_shortest }))
}

/// The steps up to the one that breaks the invariant, without those that change nothing.
fn up_to_violation<S: Spec>(
    walker: &mut Walker<'_, S>,
    steps: &[Step<S::State>],
) -> Option<Vec<Step<S::State>>> {
    let mut path: Vec<Step<S::State>> = Vec::new();
    for step in steps {
        let before = path.last().map(|last| &last.state);
        if before == Some(&step.state) {
            continue;
        }
        let outcome = walker.judge_original(before, &step.state);
        path.push(Step { explains: None, ..step.clone() });
        match outcome {
            Outcome::Goal => return Some(path),
            Outcome::DeadEnd => return None,
            Outcome::Sound => {}
        }
    }
    None
}
