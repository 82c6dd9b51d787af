//! Finding, in a long sorted set, the elements that match what a format kept of one.
//!
//! Matches need not be neighbours, since a string and the model value of its name sort apart. But
//! two elements bound all those between them, field by field, which rules most stretches out.

use std::ops::Range;

use super::Fidelity;
use crate::{Items, Value};

/// A stretch of this length is gone through.
const FEW: usize = 8;

impl Fidelity {
    /// The elements of a set that match `seen`, in order.
    pub fn matching<'a>(self, set: &'a Items, seen: &Value) -> Vec<&'a Value> {
        let mut found = Vec::new();
        self.gather(set, 0..set.len(), seen, &mut found);
        found
    }

    fn gather<'a>(self, set: &'a Items, places: Range<usize>, seen: &Value, found: &mut Vec<&'a Value>) {
        if places.len() <= FEW {
            found.extend(
                places.filter_map(|place| set.at(place)).filter(|element| self.matches(element, seen)),
            );
        } else if set
            .at(places.start)
            .zip(set.at(places.end - 1))
            .is_some_and(|(a, b)| self.may_lie_between(a, b, seen))
        {
            let middle = places.start.midpoint(places.end);
            self.gather(set, places.start..middle, seen, found);
            self.gather(set, middle..places.end, seen, found);
        }
    }

    /// False only if no value from `low` to `high`, which differ, matches `seen`.
    fn may_lie_between(self, low: &Value, high: &Value, seen: &Value) -> bool {
        match (low, high) {
            (Value::Int(_), Value::Int(_)) => (low..=high).contains(&seen),
            (Value::Str(low), Value::Str(high)) | (Value::Model(low), Value::Model(high)) => {
                *seen == Value::nil() || seen.as_name().is_some_and(|name| (low..=high).contains(&&name))
            }
            (Value::Map(a), Value::Map(b)) if a.keys() == b.keys() => {
                self.fields_may_lie_between(low, high, seen)
            }
            (Value::Seq(a), Value::Seq(b)) if a.len() == b.len() => {
                self.fields_may_lie_between(low, high, seen)
            }
            _ => true,
        }
    }

    fn fields_may_lie_between(self, low: &Value, high: &Value, seen: &Value) -> bool {
        for ((key, low), (_, high)) in
            low.pairs().into_iter().flatten().zip(high.pairs().into_iter().flatten())
        {
            match self.entry(seen, &key) {
                Some(seen) if low != high => return self.may_lie_between(low, high, seen),
                Some(seen) if self.matches(low, seen) => {}
                _ => return false,
            }
        }
        true
    }

    /// The first of a function's sorted `keys` that a format writes as `seen`.
    pub(crate) fn matching_key<'a>(self, keys: &'a Items, seen: &Value) -> Option<&'a Value> {
        let is_name = |value: &Value| value.as_name().is_some();
        let (first, last) = (keys.first()?, keys.last()?);
        // JSON writes a key that is no name as its text, so a string on one side may be any value on the other.
        let may_be_text = match seen {
            Value::Str(_) => !is_name(first) || !is_name(last),
            Value::Model(_) => false,
            _ => keys
                .search(&Value::string(""))
                .map_or_else(|place| keys.at(place).is_some_and(is_name), |_| true),
        };
        match may_be_text {
            true => keys.each().find(|key| self.key_matches(key, seen)),
            false => self.matching(keys, seen).first().copied(),
        }
    }
}
