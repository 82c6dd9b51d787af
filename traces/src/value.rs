//! Finite TLA+ values in one canonical form, so that `==` is TLA+ equality.
//!
//! A value is two words. Collections are shared, immutable and remember their hash, so a state
//! that differs from the last in one place is copied and hashed along that path alone. Long ones
//! are trees, so that the same holds inside them.

mod bulk;
mod changes;
mod hash;
mod items;
mod lineage;
mod map;
mod tree;

use std::hash::{Hash, Hasher};

pub(crate) use hash::mix;
pub use items::Items;
pub(crate) use items::SHORT;
pub use map::Map;

use crate::Name;

/// A finite TLA+ value. Build collections with [`Value::set`], [`Value::seq`], [`Value::map`]
/// and [`Value::record`], which keep the canonical form.
///
/// The order is total and the same in every run, but it is not TLC's.
#[derive(Clone, Eq, PartialOrd, Ord)]
pub enum Value {
    /// `TRUE` or `FALSE`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// The decimal text of an integer that does not fit [`Value::Int`].
    BigInt(Name),
    /// A string.
    Str(Name),
    /// A model value, equal to nothing but itself.
    Model(Name),
    /// A set: its elements, sorted and distinct.
    Set(Items),
    /// A function on `1..n`: a sequence, a tuple, or the empty function.
    Seq(Items),
    /// Any other function. A record is one whose keys are strings.
    Map(Map),
}

impl Value {
    /// The string with this text.
    pub fn string(text: &str) -> Value {
        Value::Str(Name::new(text))
    }

    /// The model value with this name.
    pub fn model(name: &str) -> Value {
        Value::Model(Name::new(name))
    }

    /// The set of these elements.
    pub fn set(elements: impl IntoIterator<Item = Value>) -> Value {
        let mut elements: Vec<Value> = elements.into_iter().collect();
        elements.sort();
        elements.dedup();
        Value::Set(Items::new(elements))
    }

    /// The sequence of these elements.
    pub fn seq(elements: impl IntoIterator<Item = Value>) -> Value {
        Value::Seq(Items::new(elements.into_iter().collect::<Vec<_>>()))
    }

    /// The function with these pairs. Of two with one key the first wins, as with `@@`.
    pub fn map(pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let mut pairs: Vec<(Value, Value)> = pairs.into_iter().collect();
        pairs.sort_by(|a, b| a.0.cmp(&b.0));
        pairs.dedup_by(|later, earlier| later.0 == earlier.0);
        let keys = Items::new(pairs.iter().map(|(key, _)| key.clone()));
        Value::function(keys, pairs.into_iter().map(|(_, value)| value))
    }

    /// The record with these fields.
    pub fn record(fields: impl IntoIterator<Item = (Name, Value)>) -> Value {
        Value::map(fields.into_iter().map(|(field, value)| (Value::Str(field), value)))
    }

    /// The function from the elements of a set, which it shares, to one value each.
    #[inline]
    pub fn function<I>(keys: Items, values: I) -> Value
    where
        I: IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    {
        let values = values.into_iter();
        debug_assert!(keys.len() == values.len() && keys.each().is_sorted());
        if map::counts_from_one(&keys) {
            Value::Seq(Items::new(values))
        } else {
            Value::Map(Map::new(keys, values))
        }
    }

    /// The text of a string, or the name of a model value.
    #[inline]
    pub fn as_name(&self) -> Option<Name> {
        match self {
            Value::Str(name) | Value::Model(name) => Some(*name),
            _ => None,
        }
    }

    /// `self[key]`, if this is a function and `key` is in its domain.
    #[inline(always)]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        match (self, key) {
            (Value::Map(map), _) => map.get(key),
            (Value::Seq(items), &Value::Int(index)) => {
                items.at(usize::try_from(index).ok()?.checked_sub(1)?)
            }
            _ => None,
        }
    }

    /// `self.field`.
    #[inline]
    pub fn field(&self, field: Name) -> Option<&Value> {
        self.get(&Value::Str(field))
    }

    /// The pairs of a function, sequence or record, in key order.
    pub fn pairs(&self) -> Option<impl ExactSizeIterator<Item = (Value, &Value)>> {
        let (mut keys, values) = match self {
            Value::Seq(items) => (None, items.each_in(0..items.len())),
            Value::Map(map) => (Some(map.keys().each()), map.each_value()),
            _ => return None,
        };
        let mut key = move |at: usize| {
            keys.as_mut().and_then(Iterator::next).map_or(Value::Int(at as i64 + 1), Value::clone)
        };
        Some(values.enumerate().map(move |(at, value)| (key(at), value)))
    }

    /// Calls `visit` on every string and model value inside, keys included.
    pub fn for_each_atom(&self, visit: &mut impl FnMut(&Value)) {
        match self {
            Value::Str(_) | Value::Model(_) => visit(self),
            Value::Set(items) | Value::Seq(items) => items.each().for_each(|item| item.for_each_atom(visit)),
            Value::Map(map) => {
                map.keys().each().chain(map.each_value()).for_each(|item| item.for_each_atom(visit))
            }
            Value::Bool(_) | Value::Int(_) | Value::BigInt(_) => {}
        }
    }

    /// This value with every string and model value replaced by `rename`'s answer.
    pub fn map_atoms(&self, rename: &impl Fn(&Value) -> Value) -> Value {
        match self {
            Value::Str(_) | Value::Model(_) => rename(self),
            Value::Set(items) => Value::set(items.each().map(|item| item.map_atoms(rename))),
            Value::Seq(items) => Value::Seq(Items::new(items.each().map(|item| item.map_atoms(rename)))),
            Value::Map(map) => {
                Value::map(map.iter().map(|(key, value)| (key.map_atoms(rename), value.map_atoms(rename))))
            }
            Value::Bool(_) | Value::Int(_) | Value::BigInt(_) => self.clone(),
        }
    }

    /// A 64-bit hash that is the same in every run, and computed once for each collection.
    #[inline]
    pub fn fingerprint(&self) -> u64 {
        match self {
            Value::Bool(truth) => mix(1, u64::from(*truth)),
            Value::Int(number) => mix(2, *number as u64),
            Value::BigInt(name) => mix(3, name.digest()),
            Value::Str(name) => name.digest(),
            Value::Model(name) => mix(4, name.digest()),
            Value::Set(items) => mix(5, items.fingerprint()),
            Value::Seq(items) => items.fingerprint(),
            Value::Map(map) => map.fingerprint(),
        }
    }
}

impl PartialEq for Value {
    /// Most comparisons are of atoms, and take no call.
    #[inline(always)]
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Str(a), Value::Str(b)) | (Value::Model(a), Value::Model(b)) => a == b,
            _ => are_equal(self, other),
        }
    }
}

#[inline(never)]
fn are_equal(a: &Value, b: &Value) -> bool {
    use Value::*;
    match (a, b) {
        (Bool(a), Bool(b)) => a == b,
        (BigInt(a), BigInt(b)) => a == b,
        (Set(a), Set(b)) | (Seq(a), Seq(b)) => a == b,
        (Map(a), Map(b)) => a == b,
        _ => false,
    }
}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.fingerprint());
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Bool(truth)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Value {
        Value::Int(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_function_on_one_to_n_is_a_sequence() {
        let pairs = [(2.into(), true.into()), (1.into(), false.into())];
        assert_eq!(Value::map(pairs), Value::seq([false.into(), true.into()]));
        assert_eq!(Value::record([]), Value::seq([]));
        assert!(matches!(Value::map([(0.into(), 0.into()), (1.into(), 0.into())]), Value::Map(_)));
    }

    #[test]
    fn sets_forget_order_and_repeats() {
        let (a, b) = (Value::set([2.into(), 1.into(), 2.into()]), Value::set([1.into(), 2.into()]));
        assert_eq!((a.fingerprint(), &a), (b.fingerprint(), &b));
        assert_ne!(a.fingerprint(), Value::seq([1.into(), 2.into()]).fingerprint());
    }

    #[test]
    fn a_string_is_not_the_model_value_of_its_name() {
        assert_ne!(Value::string("s1"), Value::model("s1"));
    }
}
