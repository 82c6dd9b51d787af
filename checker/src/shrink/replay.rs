//! Leaving steps out or changing them, and taking as many of the rest as are still possible.
//!
//! A step that is not possible any more is passed over, so dropping a message's sending drops all
//! that it led to.

use std::cmp::Reverse;

use fastrand::Rng;
use hashbrown::HashSet;
use tlatrace_specs::Spec;
use tlatrace_traces::{Action, Value, differences};

use super::walker::{Outcome, Walker};
use crate::behaviour::Step;
use crate::fingerprint;

/// How many mutations in a row may fail, for each step of the behaviour.
const PATIENCE: usize = 2000;
/// How many steps a mutation drops in a row, and how many it makes up.
const MOST_DROPPED: usize = 8;
const MOST_INVENTED: usize = 3;
/// After so many steps in a row that are not possible, a replay has lost its way.
const ASTRAY: usize = 10;

type Path<S> = Vec<Step<<S as Spec>::State>>;

/// Drops runs of steps, the longest first, and the steps that are alike, until none can go.
pub fn drop_steps<S: Spec>(walker: &mut Walker<'_, S>, path: &mut Path<S>) {
    loop {
        let length = path.len();
        for run in (0..=length.ilog2()).rev().map(|power| 1 << power) {
            let mut end = path.len();
            while end > 1 && walker.left > 0 {
                let start = end.saturating_sub(run).max(1);
                drop_where(walker, path, |place, _| (start..end).contains(&place));
                end = start.min(path.len());
            }
        }
        let actions: Vec<Action> = path.iter().filter_map(|step| step.action.clone()).collect();
        let (mut names, mut args) = (HashSet::new(), HashSet::new());
        for action in &actions {
            if names.insert(action.name) {
                drop_where(walker, path, |_, own| own.name == action.name);
            }
            for arg in action.args.iter().filter(|&arg| args.insert(arg)) {
                drop_where(walker, path, |_, own| own.args.contains(arg));
            }
        }
        if path.len() == length {
            return;
        }
    }
}

fn drop_where<S: Spec>(
    walker: &mut Walker<'_, S>,
    path: &mut Path<S>,
    is_dropped: impl Fn(usize, &Action) -> bool,
) {
    let goes = |place: &usize| path[*place].action.as_ref().is_some_and(|action| is_dropped(*place, action));
    let Some(kept) = (1..path.len()).find(goes) else { return };
    let script: Vec<usize> = (kept..path.len()).filter(|place| !goes(place)).collect();
    let _ =
        [false, true].into_iter().any(|is_loose| replay(walker, path, kept, Vec::new(), &script, is_loose));
}

/// Makes random changes, and keeps those that leave the behaviour no longer. That gets past the
/// places where no step can go alone, or where another action does the work of several.
pub fn mutate<S: Spec>(walker: &mut Walker<'_, S>, path: &mut Path<S>) {
    let (mut rng, mut failures) = (Rng::with_seed(0), 0);
    while walker.left > 0 && failures < PATIENCE * path.len() && path.len() > 2 {
        let length = path.len();
        let kept = rng.usize(1..length);
        let mut script: Vec<usize> = (kept..length).collect();
        let mut invented = Vec::new();
        match rng.u8(..4) {
            0 => {
                let other = rng.usize(..script.len());
                if rng.bool() { script[..=other].rotate_left(1) } else { script[..=other].rotate_right(1) }
            }
            1 => drop(script.drain(..rng.usize(1..=MOST_DROPPED.min(script.len())))),
            2 => {
                // One party's steps for a while.
                let (end, first) = (rng.usize(kept..length), path[kept].action.as_ref());
                let party = first.and_then(|action| rng.choice(&action.args[..]));
                let is_its = |action: &Action| {
                    party.map_or(first == Some(action), |party| action.args.contains(party))
                };
                script.retain(|&place| place > end || !path[place].action.as_ref().is_some_and(is_its));
            }
            _ => {
                script.drain(..rng.usize(..=MOST_DROPPED.min(script.len())));
                invented = invent(walker, &path[kept - 1].state, &mut rng);
            }
        }
        if !script.is_empty() && rng.bool() {
            script.remove(rng.usize(..script.len()));
        }
        replay(walker, path, kept, invented, &script, rng.bool());
        failures = if path.len() < length { 0 } else { failures + 1 };
    }
}

/// A few random steps that break nothing.
fn invent<S: Spec>(walker: &mut Walker<'_, S>, from: &S::State, rng: &mut Rng) -> Path<S> {
    let mut steps: Path<S> = Vec::new();
    for _ in 0..rng.usize(1..=MOST_INVENTED) {
        let before = steps.last().map_or(from, |step| &step.state);
        let step = rng.choice(walker.steps(Some(before), None));
        steps.extend(step.filter(|step| walker.judge(Some(before), &step.state) == Outcome::Sound));
    }
    steps
}

/// Goes on from the first `kept` steps with `tail`, and then with steps like those at the places in
/// `script`. If that reaches the goal and is no longer, it becomes the path, and its cost is given back.
/// `is_loose` lets an action take other arguments where its own no longer do.
fn replay<S: Spec>(
    walker: &mut Walker<'_, S>,
    path: &mut Path<S>,
    kept: usize,
    mut tail: Path<S>,
    script: &[usize],
    is_loose: bool,
) -> bool {
    let (left, mut missed) = (walker.left, 0);
    for &place in script {
        missed += 1;
        if walker.left == 0 || missed > ASTRAY || kept + tail.len() >= path.len() {
            break;
        }
        let before = &tail.last().unwrap_or(&path[kept - 1]).state;
        let Some(step) = imitate(walker, before, &path[place - 1].state, &path[place], is_loose) else {
            continue;
        };
        match walker.judge(Some(before), &step.state) {
            Outcome::DeadEnd => {}
            Outcome::Sound => {
                tail.push(step);
                missed = 0;
            }
            Outcome::Goal => {
                if kept + tail.len() + 1 < path.len() {
                    walker.left = left;
                }
                path.splice(kept.., tail.into_iter().chain([step]));
                return true;
            }
        }
    }
    // An attempt that takes no step still counts, or they would never end.
    walker.left = walker.left.min(left.saturating_sub(1));
    false
}

/// The step from `before` that is most like `model`, which was taken from `origin`.
fn imitate<S: Spec>(
    walker: &mut Walker<'_, S>,
    before: &S::State,
    origin: &S::State,
    model: &Step<S::State>,
    is_loose: bool,
) -> Option<Step<S::State>> {
    let mut steps = walker.steps(Some(before), model.action.as_ref());
    if let Some(action) =
        model.action.as_ref().filter(|own| is_loose && steps.is_empty() && !own.args.is_empty())
    {
        steps = walker.steps(Some(before), Some(&Action::new(action.name, [])));
    }
    if steps.len() < 2 {
        return steps.pop();
    }
    let wanted = traits(walker.spec, origin, model);
    steps.into_iter().min_by_key(|step| {
        let own = traits(walker.spec, before, step);
        (Reverse(own.intersection(&wanted).count()), own.len())
    })
}

/// The hashes of a step's arguments, of the places that it changes, and of those with their new values.
fn traits<S: Spec>(spec: &S, before: &S::State, step: &Step<S::State>) -> HashSet<u64> {
    let args = step.action.iter().flat_map(|action| &action.args);
    let mut traits: HashSet<u64> = args.enumerate().map(|arg: (usize, &Value)| fingerprint(&arg)).collect();
    for (place, &variable) in spec.variables().iter().enumerate() {
        if !spec.surely_unchanged(before, &step.state, place) {
            for change in differences(variable, &spec.value(before, place), &spec.value(&step.state, place)) {
                traits.extend([fingerprint(&change.path), fingerprint(&(&change.path, &change.right))]);
            }
        }
    }
    traits
}
