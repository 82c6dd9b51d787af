//! What each step does, as small facts with the interchangeable names taken out.
//!
//! "`msgs[_][_]` gained this message" is a pattern, and `s1, s2` are its names. Renaming a trace
//! changes only the names, so renamings can be tried on the facts without touching a value.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::steps::{hash, label};
use crate::value::mix;
use crate::{Name, Observation, Seen, State, Trace, Value};

/// The places of names in a list of the interchangeable ones.
pub(super) type Names = SmallVec<[u32; 4]>;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Fact {
    pub(super) pattern: u64,
    pub(super) names: Names,
}

/// Keeps a fact about a long sequence inside a set from costing quadratic time.
const NAMES_IN_A_FACT: usize = 12;

/// Marks that keep patterns of different kinds apart.
const GAINED: u64 = 1;
const LOST: u64 = 2;
const NAME: u64 = 3;
const COLLECTION: u64 = 4;

/// The facts of each observation. Actions count if `with_actions`, and in events always.
pub(super) fn of_steps(trace: &Trace, names: &[Name], with_actions: bool) -> Vec<Vec<Fact>> {
    let places = names.iter().copied().zip(0..).collect();
    let (mut finder, mut before) = (Finder { places, facts: Vec::new() }, None);
    let of_step = |observation| {
        finder.observation(before, observation, with_actions);
        before = observation.state();
        std::mem::take(&mut finder.facts)
    };
    trace.observations.iter().map(of_step).collect()
}

/// A hash of a step that no renaming changes.
pub(super) fn outline(facts: &[Fact]) -> u64 {
    facts.iter().map(|fact| hash(fact.pattern)).fold(0, u64::wrapping_add)
}

struct Finder {
    places: HashMap<Name, u32>,
    facts: Vec<Fact>,
}

impl Fact {
    fn and(&self, word: u64) -> Fact {
        Fact { pattern: mix(self.pattern, word), names: self.names.clone() }
    }
}

impl Finder {
    fn observation(&mut self, before: Option<&State>, observation: &Observation, with_actions: bool) {
        let about = |name: Name| Fact::default().and(name.digest());
        if let Some(action) = label(observation).filter(|_| with_actions || observation.state().is_none()) {
            self.whole(about(action.name), &action.args);
        }
        match &observation.seen {
            Seen::State(state) | Seen::Return(state) => {
                for (name, value) in state.iter() {
                    self.change(about(name), before.and_then(|state| state.get(name)), value);
                }
            }
            Seen::Updates(updates) => {
                for update in updates {
                    self.whole(
                        about(update.variable).and(update.op as u64),
                        update.path.iter().chain(&update.args),
                    );
                }
            }
        }
    }

    /// The facts of how the part at `place` became `after`.
    fn change(&mut self, place: Fact, before: Option<&Value>, after: &Value) {
        match after {
            _ if before == Some(after) => {}
            Value::Set(new) => {
                let old = if let Some(Value::Set(old)) = before { &old[..] } else { &[] };
                for (mark, these, others) in [(GAINED, &new[..], old), (LOST, old, &new[..])] {
                    for element in these.iter().filter(|element| others.binary_search(element).is_err()) {
                        self.whole(place.and(mark), [element]);
                    }
                }
                self.facts.push(place.and(new.len() as u64));
            }
            Value::Seq(_) | Value::Map(_) => {
                let mut count = 0;
                for (key, value) in after.pairs().into_iter().flatten() {
                    let old = before.and_then(|before| before.get(&key));
                    if old != Some(value) {
                        let inner = self.extended(place.clone(), [&key]);
                        self.change(inner, old, value);
                    }
                    count += 1;
                }
                self.facts.push(place.and(count));
            }
            _ => self.whole(place, [after]),
        }
    }

    /// One fact that holds all of `values`.
    fn whole<'a>(&mut self, place: Fact, values: impl IntoIterator<Item = &'a Value>) {
        let fact = self.extended(place, values);
        self.facts.push(fact);
    }

    /// `fact` with `values` in it. Their parts that a renaming would reorder get facts of their own.
    fn extended<'a>(&mut self, mut fact: Fact, values: impl IntoIterator<Item = &'a Value>) -> Fact {
        let mut unordered = Vec::new();
        values.into_iter().for_each(|value| self.absorb(&mut fact, value, &mut unordered));
        for (at, part) in unordered.into_iter().enumerate() {
            self.change(fact.and(at as u64), None, part);
        }
        fact
    }

    fn absorb<'a>(&self, fact: &mut Fact, value: &'a Value, unordered: &mut Vec<&'a Value>) {
        let mut all =
            |values: &'a [Value]| values.iter().for_each(|value| self.absorb(fact, value, unordered));
        let word = match value {
            Value::Model(name) if let Some(&place) = self.places.get(name) => {
                fact.names.extend((fact.names.len() < NAMES_IN_A_FACT).then_some(place));
                NAME
            }
            Value::Seq(items) => {
                all(items);
                COLLECTION
            }
            Value::Map(map) if map.keys().iter().all(|key| matches!(key, Value::Str(_) | Value::Int(_))) => {
                all(map.keys());
                all(map.values());
                COLLECTION
            }
            Value::Set(_) | Value::Map(_) => {
                unordered.push(value);
                COLLECTION
            }
            _ => value.fingerprint(),
        };
        fact.pattern = mix(fact.pattern, word);
    }
}
