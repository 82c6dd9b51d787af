//! Finite TLA+ values in one canonical form, so that `==` is TLA+ equality.
//!
//! A value is two words. Collections are shared, immutable and remember their hash, so a state
//! that differs from the last in one place is copied and hashed along that path alone.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use triomphe::ThinArc;

use crate::Name;

/// A finite TLA+ value. Build collections with [`Value::set`], [`Value::seq`], [`Value::map`]
/// and [`Value::record`], which keep the canonical form.
///
/// The order is total and the same in every run, but it is not TLC's.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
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
        debug_assert!(keys.is_sorted() && keys.len() == values.len());
        match (keys.first(), keys.last()) {
            (None, _) => Value::Seq(Items::new(values)),
            (Some(Value::Int(1)), Some(&Value::Int(last))) if last == keys.len() as i64 => {
                Value::Seq(Items::new(values))
            }
            _ => Value::Map(Map(ThinArc::from_header_and_iter((Digest::default(), keys), values))),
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
    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        match (self, key) {
            (Value::Map(map), _) => map.position(key).map(|at| &map.values()[at]),
            (Value::Seq(items), &Value::Int(index)) => {
                items.get(usize::try_from(index).ok()?.checked_sub(1)?)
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
        let (keys, values) = match self {
            Value::Seq(items) => (None, &**items),
            Value::Map(map) => (Some(map.keys()), map.values()),
            _ => return None,
        };
        let key = move |at: usize| keys.map_or(Value::Int(at as i64 + 1), |keys| keys[at].clone());
        Some(values.iter().enumerate().map(move |(at, value)| (key(at), value)))
    }

    /// Calls `visit` on every string and model value inside, keys included.
    pub fn for_each_atom(&self, visit: &mut impl FnMut(&Value)) {
        match self {
            Value::Str(_) | Value::Model(_) => visit(self),
            Value::Set(items) | Value::Seq(items) => items.iter().for_each(|item| item.for_each_atom(visit)),
            Value::Map(map) => {
                map.keys().iter().chain(map.values()).for_each(|item| item.for_each_atom(visit))
            }
            Value::Bool(_) | Value::Int(_) | Value::BigInt(_) => {}
        }
    }

    /// This value with every string and model value replaced by `rename`'s answer.
    pub fn map_atoms(&self, rename: &impl Fn(&Value) -> Value) -> Value {
        match self {
            Value::Str(_) | Value::Model(_) => rename(self),
            Value::Set(items) => Value::set(items.iter().map(|item| item.map_atoms(rename))),
            Value::Seq(items) => Value::Seq(Items::new(items.iter().map(|item| item.map_atoms(rename)))),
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
            Value::Map(map) => map.0.header.header.0.of(|| mix(6, map.keys().fingerprint()), map.values()),
        }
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

/// Folds `word` into `hash`.
#[inline]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    let spread = (hash ^ 0x9e37_79b9_7f4a_7c15).wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(29);
    let product = u128::from(spread ^ word) * 0xa076_1d64_78bd_642f;
    (product >> 64) as u64 ^ product as u64
}

/// A hash that is computed when first asked for; zero until then.
#[derive(Default)]
struct Digest(AtomicU64);

impl Digest {
    #[inline]
    fn of(&self, seed: impl FnOnce() -> u64, values: &[Value]) -> u64 {
        match self.0.load(Relaxed) {
            0 => self.compute(seed(), values),
            known => known,
        }
    }

    fn compute(&self, seed: u64, values: &[Value]) -> u64 {
        let hash = values.iter().fold(seed, |hash, value| mix(hash, value.fingerprint()));
        self.0.store(hash, Relaxed);
        hash
    }
}

/// The shared elements of a set or a sequence.
#[derive(Clone)]
pub struct Items(ThinArc<Digest, Value>);

impl Items {
    /// These values, in this order, in one allocation.
    #[inline]
    pub fn new(values: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> Items {
        Items(ThinArc::from_header_and_iter(Digest::default(), values.into_iter()))
    }

    #[inline]
    fn fingerprint(&self) -> u64 {
        self.0.header.header.of(|| mix(7, self.len() as u64), self)
    }
}

impl Deref for Items {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.0.slice
    }
}

impl PartialEq for Items {
    #[inline]
    fn eq(&self, other: &Items) -> bool {
        self.0.ptr() == other.0.ptr() || **self == **other
    }
}

impl Eq for Items {}

impl Ord for Items {
    fn cmp(&self, other: &Items) -> Ordering {
        if self.0.ptr() == other.0.ptr() {
            return Ordering::Equal;
        }
        self.len().cmp(&other.len()).then_with(|| (**self).cmp(other))
    }
}

impl PartialOrd for Items {
    fn partial_cmp(&self, other: &Items) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A function whose domain is not `1..n`. Functions on one domain can share their keys.
#[derive(Clone)]
pub struct Map(ThinArc<(Digest, Items), Value>);

impl Map {
    /// The domain, sorted.
    #[inline]
    pub fn keys(&self) -> &Items {
        &self.0.header.header.1
    }

    /// The values, in the order of the keys.
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.0.slice
    }

    /// The pairs, in the order of the keys.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Value, &Value)> {
        self.keys().iter().zip(self.values())
    }

    /// Where `key` stands among the keys.
    #[inline]
    pub fn position(&self, key: &Value) -> Option<usize> {
        // Comparing a few pointers beats ordering a few names.
        const SCAN: usize = 16;
        let keys = self.keys();
        match key {
            Value::Str(name) if keys.len() <= SCAN => {
                keys.iter().position(|k| matches!(k, Value::Str(n) if n == name))
            }
            Value::Model(name) if keys.len() <= SCAN => {
                keys.iter().position(|k| matches!(k, Value::Model(n) if n == name))
            }
            _ => keys.binary_search(key).ok(),
        }
    }
}

impl PartialEq for Map {
    #[inline]
    fn eq(&self, other: &Map) -> bool {
        self.0.ptr() == other.0.ptr() || (self.keys() == other.keys() && self.values() == other.values())
    }
}

impl Eq for Map {}

impl Ord for Map {
    fn cmp(&self, other: &Map) -> Ordering {
        if self.0.ptr() == other.0.ptr() {
            return Ordering::Equal;
        }
        self.keys().cmp(other.keys()).then_with(|| self.values().cmp(other.values()))
    }
}

impl PartialOrd for Map {
    fn partial_cmp(&self, other: &Map) -> Option<Ordering> {
        Some(self.cmp(other))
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
