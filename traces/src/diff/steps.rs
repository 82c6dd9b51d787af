//! A trace as steps: what each observation changes, and hashes of that for aligning.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;
use hashbrown::{HashMap, HashSet};

use crate::difference::push_key;
use crate::{Action, Difference, Name, Observation, Seen, State, Trace, Update, Value, differences, name};

/// What `step` changes: each part with its value before on the left and after on the right.
///
/// With no state before it, every variable is new. An event's update has its operation at the end
/// of the path (`msgs AddElement`), and its arguments on the right.
pub fn changes(before: Option<&State>, step: &Observation) -> Vec<Difference> {
    match &step.seen {
        Seen::State(after) | Seen::Return(after) => between(before.unwrap_or(&State::default()), after),
        Seen::Updates(updates) => updates.iter().map(as_change).collect(),
    }
}

fn as_change(update: &Update) -> Difference {
    let mut path = update.variable.to_string();
    update.path.iter().for_each(|key| push_key(&mut path, key));
    let right = match &update.args[..] {
        [] => None,
        [only] => Some(only.clone()),
        several => Some(Value::seq(several.iter().cloned())),
    };
    Difference::new(format!("{path} {}", update.op.name()), None, right)
}

pub(super) fn between(left: &State, right: &State) -> Vec<Difference> {
    let whole = |name: Name, left: Option<&Value>, right: Option<&Value>| {
        Difference::new(name.to_string(), left.cloned(), right.cloned())
    };
    let mut found = Vec::new();
    for (name, value) in left.iter() {
        match right.get(name) {
            Some(other) if other == value => {}
            Some(other) => found.extend(differences(name, value, other)),
            None => found.push(whole(name, Some(value), None)),
        }
    }
    let new = right.iter().filter(|(name, _)| left.get(*name).is_none());
    found.extend(new.map(|(name, value)| whole(name, None, Some(value))));
    found
}

/// The changes of the last of these observations.
pub(super) fn last_changes(observations: &[Observation]) -> Vec<Difference> {
    observations.split_last().map_or_else(Vec::new, |(last, earlier)| changes(last_state(earlier), last))
}

/// How the last observations of two runs differ, less what differed in the same way before them.
pub(super) fn new_differences(left: &[Observation], right: &[Observation]) -> Vec<Difference> {
    let of_states = |left, right| Some(between(last_state(left)?, last_state(right)?));
    let Some(mut now) = of_states(left, right) else {
        return of_events(last_changes(left), last_changes(right));
    };
    let before: HashSet<_> =
        of_states(&left[..left.len() - 1], &right[..right.len() - 1]).into_iter().flatten().collect();
    now.retain(|difference| !before.contains(difference));
    now
}

fn of_events(left: Vec<Difference>, mut right: Vec<Difference>) -> Vec<Difference> {
    let operand = |update: Difference| update.right.or_else(|| Some(Value::seq([])));
    let mut found = Vec::new();
    for update in left {
        let twin = right.iter().position(|other| other.path == update.path).map(|at| right.remove(at));
        if twin.as_ref() != Some(&update) {
            found.push(Difference::new(update.path.clone(), operand(update), twin.and_then(operand)));
        }
    }
    found.extend(right.into_iter().map(|update| Difference::new(update.path.clone(), None, operand(update))));
    found
}

fn last_state(observations: &[Observation]) -> Option<&State> {
    observations.last()?.state()
}

/// The action, unless it is `Next`, which says nothing.
pub(super) fn label(observation: &Observation) -> Option<&Action> {
    observation.action.as_ref().filter(|action| action.name != name!("Next") || observation.state().is_none())
}

/// A step, described at three levels of detail that are comparable between two traces.
pub(super) struct Step {
    pub(super) changes: Vec<Difference>,
    /// A hash of the action, if both traces name their actions.
    pub(super) action: Option<u64>,
    /// Of that and the paths that change.
    pub(super) paths: u64,
    /// Of those and their values.
    pub(super) effect: u64,
}

pub(super) fn of_both(left: &Trace, right: &Trace) -> [Vec<Step>; 2] {
    let traces = [left, right];
    let named = traces.iter().all(|trace| trace.observations.iter().any(|step| label(step).is_some()));
    let arities = traces.map(arities);
    let action = |observation: &Observation| {
        let Action { name, args } = label(observation).filter(|_| named)?;
        let shared =
            arities.iter().filter_map(|arities| arities.get(name)).fold(args.len(), |a, &b| a.min(b));
        Some(hash((name, &args[..shared])))
    };
    traces.map(|trace| {
        let step =
            |at: usize| Step::new(action(&trace.observations[at]), last_changes(&trace.observations[..=at]));
        (0..trace.observations.len()).map(step).collect()
    })
}

/// The most arguments with which the trace shows each action.
fn arities(trace: &Trace) -> HashMap<Name, usize> {
    let mut arities = HashMap::new();
    for action in trace.observations.iter().filter_map(label) {
        let arity = arities.entry(action.name).or_default();
        *arity = action.args.len().max(*arity);
    }
    arities
}

impl Step {
    fn new(action: Option<u64>, changes: Vec<Difference>) -> Step {
        let (mut paths, mut effect) = (hash(action), hash(action));
        for change in &changes {
            paths = hash((paths, location(change)));
            effect = hash((effect, location(change), outcome(change)));
        }
        Step { changes, action, paths, effect }
    }

    /// Whether both do the same: each part gets the same value, or moves by the same amount. So
    /// what an inserted step did to a counter does not show again at every later step.
    pub(super) fn is_alike(&self, other: &Step) -> bool {
        let amount = |change: &Difference| match (&change.left, &change.right) {
            (Some(Value::Int(old)), Some(Value::Int(new))) => new.checked_sub(*old),
            _ => None,
        };
        let agree = |(a, b)| outcome(a) == outcome(b) || amount(a).is_some() && amount(a) == amount(b);
        self.paths == other.paths && self.changes.iter().zip(&other.changes).all(agree)
    }
}

/// Whether a change leaves a value; and that value, or else the one that it removes.
fn outcome(change: &Difference) -> (bool, Option<&Value>) {
    (change.right.is_some(), change.right.as_ref().or(change.left.as_ref()))
}

/// The path of a change. Where an item joins or leaves a sequence depends on what other steps
/// did, so that index is left off.
pub(super) fn location(change: &Difference) -> &str {
    change.collection().unwrap_or(&change.path)
}

pub(super) fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}
