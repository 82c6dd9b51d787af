//! Gives traces from different formats the same types, so that `==` compares them.
//!
//! Where one trace has kept a type that JSON loses, it lends that type to the same place in the
//! others. A place is a variable and a path in it, less the indexes and the keys of functions.

use hashbrown::{HashMap, HashSet};

use super::names::Census;
use super::walk;
use crate::value::mix;
use crate::{Fidelity, Format, Name, NameOrder, Seen, Trace, Value};

/// Unifies the types. With `symmetry` and nothing but JSON, arrays that may be sets become sets,
/// since renaming would reorder them; the result says whether that happened.
pub(super) fn unify(traces: &mut [Trace], symmetry: bool) -> bool {
    if traces.iter().all(|trace| fidelity(trace) == Fidelity::Exact) {
        return false;
    }
    restore_model_values(traces);
    let mut places = Places::default();
    let is_json = |trace: &Trace| fidelity(trace) == Fidelity::Json;
    let guesses = symmetry && traces.iter().all(is_json);
    for trace in traces.iter().filter(|trace| guesses || !is_json(trace)) {
        let order = guesses.then_some(&trace.header.order);
        walk::visit(trace, |slot, value| places.learn(slot.digest(), value, order));
    }
    for trace in traces.iter_mut().filter(|trace| is_json(trace) && !places.0.is_empty()) {
        *trace = walk::rewrite(trace, |slot, value| places.apply(slot.digest(), value));
    }
    guesses && places.0.values().any(Place::is_set)
}

/// Takes each value of `precise` that `original`, the source of `lossy`, may have had in the same
/// state. This settles what places cannot, such as a tuple of a set and a sequence.
pub(super) fn adopt_matches(lossy: &mut Trace, original: &Trace, precise: &Trace) {
    let kept = fidelity(lossy);
    if kept <= fidelity(precise) || lossy.header.format == Format::EventLog {
        return;
    }
    let sources = original.observations.iter().zip(&precise.observations);
    for (observation, (original, precise)) in lossy.observations.iter_mut().zip(sources) {
        let (Seen::State(state), Some(original), Some(precise)) =
            (&mut observation.seen, original.state(), precise.state())
        else {
            continue;
        };
        let best = |name, value| match (precise.get(name), original.get(name)) {
            (Some(actual), Some(seen)) if actual == value || kept.matches(actual, seen) => actual.clone(),
            _ => Value::clone(value),
        };
        *state = state.iter().map(|(name, value)| (name, best(name, value))).collect();
    }
}

fn fidelity(trace: &Trace) -> Fidelity {
    trace.header.format.fidelity()
}

fn restore_model_values(traces: &mut [Trace]) {
    let is_exact = |trace: &Trace| fidelity(trace) == Fidelity::Exact;
    let exact = Census::of(traces.iter().filter(|trace| is_exact(trace)));
    let lossy = Census::of(traces.iter().filter(|trace| !is_exact(trace)));
    let guessed =
        lossy.likely_models().into_iter().chain(lossy.models).filter(|name| !exact.strings.contains(name));
    let models: HashSet<Name> = guessed.chain(exact.models.iter().copied()).collect();
    let restore = |atom: &Value| match atom.as_name() {
        Some(name) if models.contains(&name) => Value::Model(name),
        name => name.map_or_else(|| atom.clone(), Value::Str),
    };
    for trace in traces.iter_mut().filter(|trace| !is_exact(trace) && !models.is_empty()) {
        *trace = walk::rewrite(trace, |_, value| value.map_atoms(&restore));
    }
}

#[derive(Default)]
struct Places(HashMap<u64, Place>);

/// What has been seen at a place.
#[derive(Default)]
struct Place {
    set: bool,
    sequence: bool,
    /// A function with integers or booleans for keys.
    scalar_keys: bool,
}

impl Place {
    fn is_set(&self) -> bool {
        self.set && !self.sequence
    }
}

impl Places {
    /// With `order`, the value is from JSON, and an array that could be a set counts as one.
    fn learn(&mut self, at: u64, value: &Value, order: Option<&NameOrder>) {
        match value {
            Value::Set(items) | Value::Seq(items) => {
                let place = self.0.entry(at).or_default();
                match (value, order) {
                    (Value::Set(_), _) => place.set = true,
                    (_, Some(order)) if could_be_set(items, order) => place.set |= items.len() > 1,
                    _ => place.sequence = true,
                }
                items.iter().for_each(|item| self.learn(inside(at, None), item, order));
            }
            Value::Map(map) => {
                if matches!(map.keys()[0], Value::Int(_) | Value::Bool(_)) {
                    self.0.entry(at).or_default().scalar_keys = true;
                }
                map.iter().for_each(|(key, value)| self.learn(inside(at, Some(key)), value, order));
            }
            _ => {}
        }
    }

    fn apply(&self, at: u64, value: &Value) -> Value {
        match value {
            Value::Set(items) | Value::Seq(items) => {
                let is_set = matches!(value, Value::Set(_)) || self.0.get(&at).is_some_and(Place::is_set);
                let items = items.iter().map(|item| self.apply(inside(at, None), item));
                if is_set { Value::set(items) } else { Value::seq(items) }
            }
            Value::Map(map) if self.0.get(&at).is_some_and(|place| place.scalar_keys) => {
                let pairs = map.iter().map(|(key, value)| (scalar(key), value));
                Value::map(pairs.map(|(key, value)| (key.clone(), self.apply(inside(at, Some(&key)), value))))
            }
            Value::Map(map) => {
                let values = map.iter().map(|(key, value)| self.apply(inside(at, Some(key)), value));
                Value::function(map.keys().clone(), values)
            }
            _ => value.clone(),
        }
    }
}

fn inside(at: u64, key: Option<&Value>) -> u64 {
    mix(at, if let Some(Value::Str(field)) = key { field.digest() } else { 0 })
}

/// The integer or boolean that JSON wrote as this key.
fn scalar(key: &Value) -> Value {
    match key.as_name().as_deref() {
        Some("TRUE") => Value::Bool(true),
        Some("FALSE") => Value::Bool(false),
        text => text.and_then(|text| text.parse().ok()).map_or_else(|| key.clone(), Value::Int),
    }
}

/// TLC writes a set without repeats, and its names in one order. A set with no model value in it
/// keeps its order under any renaming, so it may as well stay a sequence.
fn could_be_set(items: &[Value], order: &NameOrder) -> bool {
    let mut has_model = items.len() < 2;
    items
        .iter()
        .for_each(|item| item.for_each_atom(&mut |atom| has_model |= matches!(atom, Value::Model(_))));
    let in_order = |a: &Value, b: &Value| match (a, b) {
        (Value::Model(a), Value::Model(b)) => order.rank(*a) <= order.rank(*b),
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    };
    has_model && items.is_sorted_by(in_order) && items.iter().collect::<HashSet<_>>().len() == items.len()
}
