//! Functions: how those that are no sequences are stored, and the edits of both kinds.

use std::cmp::Ordering;

use triomphe::ThinArc;

use super::Value;
use super::hash::{Digest, mix};
use super::items::{Each, Items, SHORT};
use super::tree::replacing;

/// A function whose domain is not `1..n`. Functions on one domain can share their keys.
// The values lie in the allocation, or if the keys are long, in one `Value::Seq` there.
#[derive(Clone)]
pub struct Map(ThinArc<(Digest, Items), Value>);

impl Map {
    #[inline]
    pub(super) fn new(keys: Items, values: impl ExactSizeIterator<Item = Value>) -> Map {
        match values.len() {
            ..=SHORT => Map(ThinArc::from_header_and_iter((Digest::default(), keys), values)),
            _ => Map::of_long(keys, Items::new(values)),
        }
    }

    fn of_long(keys: Items, values: Items) -> Map {
        Map(ThinArc::from_header_and_iter((Digest::default(), keys), [Value::Seq(values)].into_iter()))
    }

    #[inline]
    pub(super) fn long_values(&self) -> Option<&Items> {
        match &self.0.slice {
            [Value::Seq(values)] if self.keys().len() > 1 => Some(values),
            _ => None,
        }
    }

    /// The domain, sorted.
    #[inline]
    pub fn keys(&self) -> &Items {
        &self.0.header.header.1
    }

    /// The values, in the order of the keys. Like a slice of [`Items`], this may copy them once.
    #[inline]
    pub fn values(&self) -> &[Value] {
        self.long_values().map_or(&self.0.slice, |values| values)
    }

    /// The values, in the order of the keys, as a list that shares long ones.
    pub fn value_items(&self) -> Items {
        self.long_values().map_or_else(|| Items::new(self.0.slice.iter().cloned()), Items::clone)
    }

    #[inline]
    pub(super) fn each_value(&self) -> Each<'_> {
        self.long_values()
            .map_or_else(|| Each::of_slice(&self.0.slice), |values| values.each_in(0..values.len()))
    }

    /// The pairs, in the order of the keys.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Value, &Value)> {
        self.keys().each().zip(self.each_value())
    }

    /// Where `key` stands among the keys.
    #[inline]
    pub fn position(&self, key: &Value) -> Option<usize> {
        self.scan(key).unwrap_or_else(|| self.keys().search(key).ok())
    }

    /// The same, if `key` is a name and the keys are few. Comparing pointers beats ordering names.
    #[inline(always)]
    fn scan(&self, key: &Value) -> Option<Option<usize>> {
        const SCAN: usize = 16;
        let keys = Some(self.keys().flat()).filter(|keys| (1..=SCAN).contains(&keys.len()))?;
        match key {
            Value::Str(name) => Some(keys.iter().position(|it| matches!(it, Value::Str(it) if it == name))),
            Value::Model(name) => {
                Some(keys.iter().position(|it| matches!(it, Value::Model(it) if it == name)))
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, key: &Value) -> Option<&Value> {
        match self.scan(key) {
            Some(place) => self.0.slice.get(place?),
            None => self.look_up(key),
        }
    }

    #[inline(never)]
    fn look_up(&self, key: &Value) -> Option<&Value> {
        let place = self.keys().search(key).ok()?;
        self.long_values().map_or_else(|| self.0.slice.get(place), |values| values.at(place))
    }

    #[inline]
    pub(super) fn fingerprint(&self) -> u64 {
        let seed = || mix(6, self.keys().fingerprint());
        self.0.header.header.0.or(|| self.0.slice.iter().map(Value::fingerprint).fold(seed(), mix))
    }

    #[inline]
    pub(super) fn is_same(&self, other: &Map) -> bool {
        self.0.ptr() == other.0.ptr()
    }
}

impl Value {
    /// This function with `value` at `key`, which is added to the domain if need be: TLA+'s
    /// `key :> value @@ self`. None if this is no function.
    #[inline]
    pub fn with_pair(&self, key: &Value, value: Value) -> Option<Value> {
        Some(match (self, key) {
            (Value::Map(map), _) if let Some(place) = map.position(key) => {
                Value::Map(match map.long_values() {
                    Some(values) => Map::of_long(map.keys().clone(), values.replaced(place, value)),
                    None => Map::new(map.keys().clone(), replacing(&map.0.slice, place, value)),
                })
            }
            (Value::Seq(items), &Value::Int(index)) if (1..=items.len() as i64).contains(&index) => {
                Value::Seq(items.replaced(index as usize - 1, value))
            }
            (Value::Seq(items), &Value::Int(index)) if index == items.len() as i64 + 1 => {
                Value::Seq(items.inserted(items.len(), value))
            }
            _ => return self.with_new_pair(key, value),
        })
    }

    fn with_new_pair(&self, key: &Value, value: Value) -> Option<Value> {
        let (keys, values) = self.keys_and_values()?;
        let place = keys.search(key).err()?;
        Some(Value::of_keys_and_values(keys.inserted(place, key.clone()), values.inserted(place, value)))
    }

    /// This function without `key` in its domain. None if this is no function.
    pub fn without_key(&self, key: &Value) -> Option<Value> {
        let (keys, values) = self.keys_and_values()?;
        let Ok(place) = keys.search(key) else { return Some(self.clone()) };
        Some(Value::of_keys_and_values(keys.removed(place), values.removed(place)))
    }

    pub(super) fn keys_and_values(&self) -> Option<(Items, Items)> {
        match self {
            Value::Seq(items) => Some((Items::integers(1..=items.len() as i64), items.clone())),
            Value::Map(map) => Some((map.keys().clone(), map.value_items())),
            _ => None,
        }
    }

    fn of_keys_and_values(keys: Items, values: Items) -> Value {
        match values.len() {
            _ if counts_from_one(&keys) => Value::Seq(values),
            ..=SHORT => Value::Map(Map::new(keys, values.iter().cloned())),
            _ => Value::Map(Map::of_long(keys, values)),
        }
    }
}

/// Whether the sorted `keys` are `1..n`.
#[inline]
pub(super) fn counts_from_one(keys: &Items) -> bool {
    match keys.first() {
        Some(Value::Int(1)) => keys.last() == Some(&Value::Int(keys.len() as i64)),
        first => first.is_none(),
    }
}

impl PartialEq for Map {
    #[inline]
    fn eq(&self, other: &Map) -> bool {
        self.is_same(other) || (self.keys() == other.keys() && self.0.slice == other.0.slice)
    }
}

impl Eq for Map {}

impl Ord for Map {
    fn cmp(&self, other: &Map) -> Ordering {
        if self.is_same(other) {
            return Ordering::Equal;
        }
        self.keys().cmp(other.keys()).then_with(|| self.0.slice.cmp(&other.0.slice))
    }
}

impl PartialOrd for Map {
    fn partial_cmp(&self, other: &Map) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
