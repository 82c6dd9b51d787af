//! Guesses about names, which a spec would settle: which strings were model values before JSON
//! lost the difference, and which model values are interchangeable.

use hashbrown::HashSet;

use super::walk::{self, Slot};
use crate::{Items, Name, Trace, Value};

/// How the strings and model values of some traces are used.
#[derive(Default)]
pub(super) struct Census {
    pub(super) models: HashSet<Name>,
    pub(super) strings: HashSet<Name>,
    /// Those that are an argument of an action, a key in an update's path, or in a set.
    members: HashSet<Name>,
    /// Those that occur other than as a key.
    values: HashSet<Name>,
    domains: HashSet<Value>,
}

impl Census {
    pub(super) fn of<'a>(traces: impl IntoIterator<Item = &'a Trace>) -> Census {
        let mut census = Census::default();
        for trace in traces {
            walk::visit(trace, |slot, value| {
                census.count(value, matches!(slot, Slot::Argument(..) | Slot::Key))
            });
        }
        census
    }

    fn count(&mut self, value: &Value, is_member: bool) {
        match value {
            Value::Str(name) | Value::Model(name) => {
                self.note_kind(value);
                self.values.insert(*name);
                self.members.extend(is_member.then_some(*name));
            }
            Value::Set(items) => items.iter().for_each(|item| self.count(item, true)),
            Value::Seq(items) => items.iter().for_each(|item| self.count(item, false)),
            Value::Map(map) => {
                if self.domains.insert(Value::Set(map.keys().clone())) {
                    for key in map.keys().iter() {
                        if key.as_name().is_some() { self.note_kind(key) } else { self.count(key, true) }
                    }
                }
                map.values().iter().for_each(|value| self.count(value, false));
            }
            Value::Bool(_) | Value::Int(_) | Value::BigInt(_) => {}
        }
    }

    fn note_kind(&mut self, atom: &Value) {
        let kind = if matches!(atom, Value::Model(_)) { &mut self.models } else { &mut self.strings };
        kind.extend(atom.as_name());
    }

    fn domains(&self) -> impl Iterator<Item = &Items> {
        self.domains.iter().filter_map(|domain| if let Value::Set(keys) = domain { Some(keys) } else { None })
    }

    /// The strings that look like `s1`, or are the keys of what is a function rather than a record.
    pub(super) fn likely_models(&self) -> HashSet<Name> {
        let is_likely =
            |name: &Name| stem(*name).is_some_and(|stem| stem.len() == 1 || self.members.contains(name));
        let mut likely: HashSet<Name> = self.values.iter().copied().filter(is_likely).collect();
        for domain in self.domains() {
            let Some(keys) = domain.iter().map(Value::as_name).collect::<Option<Vec<_>>>() else { continue };
            let numbered = keys.iter().all(|&key| stem(key).is_some() && stem(key) == stem(keys[0]));
            // The name of a field is seldom a value too.
            if numbered || 2 * keys.iter().filter(|key| self.values.contains(*key)).count() >= keys.len() {
                likely.extend(keys);
            }
        }
        likely
    }

    /// The model values that may be renamed, sorted. Those that stand for a role or a kind of
    /// message, such as `LEADING`, must not be: that would hide real differences.
    pub(super) fn interchangeable(&self) -> Vec<Name> {
        let keys: HashSet<Name> =
            self.domains().flat_map(|keys| keys.iter().filter_map(Value::as_name)).collect();
        let is_constant = |name: Name| name.len() > 2 && !name.contains(char::is_lowercase);
        let is_member = |name: &Name| self.members.contains(name) && !is_constant(*name);
        let may_move = |name: &Name| keys.contains(name) || is_member(name) || is_label(*name);
        let mut names: Vec<Name> = self.models.iter().copied().filter(may_move).collect();
        names.sort();
        names
    }
}

/// Whether the name is like `a` or `v1`, and so says nothing of its own.
fn is_label(name: Name) -> bool {
    name.len() == 1 || stem(name).is_some_and(|stem| stem.len() == 1 || stem.contains(char::is_lowercase))
}

/// What precedes the number that the name ends in.
fn stem(name: Name) -> Option<&'static str> {
    let stem = name.as_str().trim_end_matches(|last: char| last.is_ascii_digit());
    (stem.len() < name.len() && stem.starts_with(char::is_alphabetic)).then_some(stem)
}
