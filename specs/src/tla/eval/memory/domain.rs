//! What a loop ranges over, with its elements addressed by place.

use std::ops::Range;

use tlatrace_traces::{Items, Value};

use crate::tla::eval::elements::Elements;

#[derive(Clone)]
pub enum Domain {
    /// The least integer, and how many there are.
    Integers(i64, usize),
    Listed(Items),
}

impl Domain {
    /// The domain of a loop that has not started, unless its elements are generated.
    pub fn of(elements: &Elements<'_>) -> Option<Domain> {
        match elements {
            Elements::Integers(range) => {
                Some(Domain::Integers(*range.start(), elements.remaining() as usize))
            }
            Elements::Listed(set, _) => Some(Domain::of_set(set)),
            Elements::Borrowed(set, _) => Some(Domain::of_set(set)),
            Elements::Subsets(..) | Elements::Functions(..) => None,
        }
    }

    pub fn of_set(set: &Items) -> Domain {
        match (set.first(), set.last()) {
            (Some(&Value::Int(low)), Some(&Value::Int(high)))
                if high.abs_diff(low) == set.len() as u64 - 1 =>
            {
                Domain::Integers(low, set.len())
            }
            _ => Domain::Listed(set.clone()),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Domain::Integers(_, count) => *count,
            Domain::Listed(set) => set.len(),
        }
    }

    pub fn at(&self, place: usize) -> Option<Value> {
        match self {
            Domain::Integers(low, count) => (place < *count).then(|| Value::Int(low + place as i64)),
            Domain::Listed(set) if place == 0 => set.first().cloned(),
            Domain::Listed(set) => set.at(place).cloned(),
        }
    }

    pub fn each(&self) -> impl Iterator<Item = Value> {
        (0..self.len()).filter_map(|place| self.at(place))
    }

    pub fn last(&self) -> Option<Value> {
        match self {
            Domain::Integers(_, count) => self.at(count.checked_sub(1)?),
            Domain::Listed(set) => set.last().cloned(),
        }
    }

    /// As `binary_search`.
    pub fn search(&self, value: &Value) -> Result<usize, usize> {
        match (self, value) {
            (Domain::Listed(set), _) => set.search(value),
            (Domain::Integers(low, _), _) if *value < Value::Int(*low) => Err(0),
            (Domain::Integers(low, count), Value::Int(number)) if number.abs_diff(*low) < *count as u64 => {
                Ok(number.abs_diff(*low) as usize)
            }
            (Domain::Integers(_, count), _) => Err(*count),
        }
    }

    /// How many elements are less than `value`.
    pub fn below(&self, value: &Value) -> usize {
        self.search(value).unwrap_or_else(|place| place)
    }

    /// How many elements are at most `value`.
    pub fn through(&self, value: &Value) -> usize {
        self.search(value).map_or_else(|place| place, |place| place + 1)
    }

    /// The places of the integers from `low` to `high`.
    pub fn within(&self, low: i64, high: i64) -> Range<usize> {
        self.below(&Value::Int(low))..self.through(&Value::Int(high))
    }

    pub fn has_only_integers(&self) -> bool {
        self.within(i64::MIN, i64::MAX).len() == self.len()
    }

    pub fn items(&self) -> Items {
        match self {
            Domain::Integers(_, 0) => Items::new([]),
            Domain::Integers(low, count) => Items::integers(*low..=low + (*count as i64 - 1)),
            Domain::Listed(set) => set.clone(),
        }
    }

    /// The elements that this domain alone has, and those that `other` alone has, if `effort` finds them.
    pub fn differences(&self, other: &Domain, effort: usize) -> Option<[Vec<Value>; 2]> {
        match (self, other) {
            (Domain::Integers(low, count), Domain::Integers(least, more))
                if low == least && count <= more && more - count <= effort =>
            {
                return Some([Vec::new(), (*count..*more).filter_map(|place| other.at(place)).collect()]);
            }
            (Domain::Integers(..), Domain::Integers(..)) => {}
            _ => return self.items().differing_elements(&other.items(), effort),
        }
        let lone = |own: &Domain, other: &Domain| {
            let common =
                other.at(0).zip(other.last()).map_or(0..0, |(low, high)| own.below(&low)..own.through(&high));
            let places = (0..common.start).chain(common.end..own.len());
            (own.len() - common.len() <= effort).then(|| places.filter_map(|place| own.at(place)).collect())
        };
        Some([lone(self, other)?, lone(other, self)?])
    }
}
