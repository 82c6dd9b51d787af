//! Comparing a spec's value with what a format kept of it.
//!
//! JSON has no sets and no model values, so a reader cannot know what `["s1"]` was. It keeps the
//! plain reading (a sequence of strings), and the spec's own value settles the rest here.

mod lookup;

use hashbrown::HashMap;

use crate::value::{SHORT, mix};
use crate::{Items, Name, Value, name};

/// The comparisons that are spent on finding where two long collections differ.
const EFFORT: usize = 1000;

/// How much of a value's type its format keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fidelity {
    /// TLA+ text: everything.
    #[default]
    Exact,
    /// ITF: a string may be a model value.
    Itf,
    /// Plain JSON: also, an array may be a set, and an object's keys are text.
    Json,
}

impl Value {
    /// JSON's `null`, and the `Nil` that an event log's `ResetKey` stores. Outside TLA+ text it
    /// matches a string or model value called `Nil`, `Null`, `None` or `NullPoint`, in any case.
    pub fn nil() -> Value {
        Value::Model(name!("Nil"))
    }
}

impl Fidelity {
    /// Whether `seen`, read at this fidelity, can be what became of `actual`.
    #[inline]
    pub fn matches(self, actual: &Value, seen: &Value) -> bool {
        actual == seen || (self != Fidelity::Exact && self.resembles(actual, seen))
    }

    fn resembles(self, actual: &Value, seen: &Value) -> bool {
        let json = self == Fidelity::Json;
        match (actual, seen) {
            (Value::Str(a) | Value::Model(a), Value::Str(b) | Value::Model(b)) => {
                a == b || (*seen == Value::nil() && is_nil(*a))
            }
            (Value::Set(a), Value::Set(b)) => {
                self.sets_resemble(a, b).unwrap_or_else(|| self.same_elements(a, b))
            }
            (Value::Seq(_), Value::Seq(_)) | (Value::Map(_), Value::Map(_))
                if let Some(answer) = self.functions_resemble(actual, seen) =>
            {
                answer
            }
            (Value::Set(a), Value::Seq(b)) => json && self.same_elements(a, b),
            (Value::Seq(a), Value::Seq(b)) => {
                a.len() == b.len() && a.each().zip(b.each()).all(|(a, b)| self.matches(a, b))
            }
            (Value::Map(a), Value::Map(b)) if a.keys() == b.keys() => {
                a.iter().zip(b.iter()).all(|((_, a), (_, b))| self.matches(a, b))
            }
            (Value::Seq(_) | Value::Map(_), Value::Map(map)) => actual.pairs().is_some_and(|mut pairs| {
                pairs.len() == map.keys().len()
                    && pairs.all(|(key, value)| {
                        self.entry(seen, &key).is_some_and(|seen| self.matches(value, seen))
                    })
            }),
            _ => false,
        }
    }

    /// The answer for two long sets, if the few elements in which they differ give it. What an event's
    /// updates give is the spec's own value, but for what they add.
    fn sets_resemble(self, actual: &Items, seen: &Items) -> Option<bool> {
        let [ours, theirs] = (actual.len() > SHORT).then(|| actual.differing_elements(seen, EFFORT))??;
        if seen.len() < actual.len() || theirs.iter().any(|element| self.matching(actual, element).is_empty())
        {
            return Some(false);
        }
        ours.iter().all(|ours| theirs.iter().any(|theirs| self.matches(ours, theirs))).then_some(true)
    }

    /// The same for two long functions.
    fn functions_resemble(self, actual: &Value, seen: &Value) -> Option<bool> {
        let size = actual.pairs()?.len();
        let keys = (size > SHORT).then(|| actual.differing_keys(seen, EFFORT))??;
        let fits = |key: &Value| {
            actual.get(key).is_none_or(|value| {
                let own =
                    keys.iter().find(|written| seen.get(written).is_some() && self.key_matches(key, written));
                let written = seen.get(key).or_else(|| seen.get(own?)).or_else(|| self.entry(seen, key));
                written.is_some_and(|written| self.matches(value, written))
            })
        };
        Some(size == seen.pairs()?.len() && keys.iter().all(fits))
    }

    /// Whether each element on either side has a match on the other.
    fn same_elements(self, actual: &[Value], seen: &[Value]) -> bool {
        if actual.len().max(seen.len()) <= 4 {
            return seen.len() >= actual.len()
                && seen.iter().all(|seen| actual.iter().any(|actual| self.matches(actual, seen)))
                && actual.iter().all(|actual| seen.iter().any(|seen| self.matches(actual, seen)));
        }
        let mut by_outline: HashMap<u64, Vec<usize>> = HashMap::new();
        for (at, element) in actual.iter().enumerate() {
            by_outline.entry(outline(element)).or_default().push(at);
        }
        let mut matched = vec![false; actual.len()];
        let all_explained = seen.iter().all(|element| {
            let alike = by_outline.get(&outline(element)).into_iter().flatten();
            alike.filter(|&&at| self.matches(&actual[at], element)).map(|&at| matched[at] = true).count() > 0
        });
        all_explained && seen.len() >= actual.len() && !matched.contains(&false)
    }

    /// What the function `seen` holds for the key that was `key`.
    pub fn entry<'a>(self, seen: &'a Value, key: &Value) -> Option<&'a Value> {
        let as_string = || seen.get(&Value::Str(key.as_name()?));
        let by_search = || Some(seen.pairs()?.find(|(written, _)| self.key_matches(key, written))?.1);
        seen.get(key).or_else(as_string).or_else(by_search)
    }

    /// Like [`Fidelity::matches`], for keys: JSON writes any key as its TLA+ text.
    pub(crate) fn key_matches(self, actual: &Value, seen: &Value) -> bool {
        self.matches(actual, seen)
            || self == Fidelity::Json
                && match (actual, seen) {
                    (Value::Str(_) | Value::Model(_), Value::Str(_) | Value::Model(_)) => false,
                    (Value::Str(text), other) | (other, Value::Str(text)) => {
                        other.to_string() == text.as_str()
                    }
                    _ => false,
                }
    }
}

fn is_nil(name: Name) -> bool {
    ["nil", "null", "none", "nullpoint"].iter().any(|nil| name.eq_ignore_ascii_case(nil))
}

/// A hash of only what every format keeps, so values that match have the same outline.
fn outline(value: &Value) -> u64 {
    let of_all = |values: &[Value]| {
        let mut outlines: Vec<u64> = values.iter().map(outline).collect();
        outlines.sort_unstable();
        outlines.dedup();
        outlines.into_iter().fold(0, mix)
    };
    match value {
        Value::Str(name) | Value::Model(name) if is_nil(*name) => 1,
        Value::Str(name) | Value::Model(name) => name.digest(),
        Value::Set(items) | Value::Seq(items) => of_all(items),
        Value::Map(map) => of_all(map.values()),
        Value::Bool(_) | Value::Int(_) | Value::BigInt(_) => value.fingerprint(),
    }
}

/// Gives `seen` the types of `like` wherever their shapes correspond, so that a comparison of
/// the two shows real differences only. If they match, the result is `like`.
pub fn restore(seen: &Value, like: &Value, fidelity: Fidelity) -> Value {
    if fidelity == Fidelity::Exact {
        return seen.clone();
    }
    if fidelity.matches(like, seen) {
        return like.clone();
    }
    let after = |item: &Value, model: Option<&Value>| {
        model.map_or_else(|| item.clone(), |model| restore(item, model, fidelity))
    };
    match (seen, like) {
        (Value::Str(name), Value::Model(_)) => Value::Model(*name),
        (Value::Set(items) | Value::Seq(items), Value::Set(models))
            if fidelity == Fidelity::Json || matches!(seen, Value::Set(_)) =>
        {
            let model_of =
                |item| models.iter().find(|model| fidelity.matches(model, item)).or(models.first());
            Value::set(items.iter().map(|item| after(item, model_of(item))))
        }
        (Value::Seq(items), Value::Seq(models)) => Value::seq(
            items.iter().enumerate().map(|(at, item)| after(item, models.get(at).or(models.last()))),
        ),
        (Value::Map(map), Value::Map(_) | Value::Seq(_)) => Value::map(map.iter().map(|(key, value)| {
            match like.pairs().into_iter().flatten().find(|(model, _)| fidelity.key_matches(model, key)) {
                Some((key, model)) => (key, restore(value, model, fidelity)),
                None => (key.clone(), value.clone()),
            }
        })),
        _ => seen.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn servers(make: fn(&str) -> Value) -> [Value; 2] {
        [make("s2"), make("s1")]
    }

    #[test]
    fn json_may_lose_sets_and_model_values() {
        let (actual, seen) = (Value::set(servers(Value::model)), Value::seq(servers(Value::string)));
        assert!(Fidelity::Json.matches(&actual, &seen));
        assert!(!Fidelity::Itf.matches(&actual, &seen));
        assert!(Fidelity::Itf.matches(&actual, &Value::set(servers(Value::string))));
        assert!(!Fidelity::Exact.matches(&actual, &Value::set(servers(Value::string))));
    }

    #[test]
    fn json_keeps_the_order_of_a_sequence_and_the_size_of_a_set() {
        let [a, b] = servers(Value::string);
        let json = Fidelity::Json;
        assert!(!json.matches(&Value::seq([a.clone(), b.clone()]), &Value::seq([b.clone(), a.clone()])));
        assert!(!json.matches(&Value::set([a.clone(), b.clone()]), &Value::seq([a.clone(), a.clone()])));
        assert!(!json.matches(&Value::set([a.clone()]), &Value::seq([a, b])));
    }

    #[test]
    fn json_keys_are_text_but_json_values_are_not() {
        let actual = Value::map([(0.into(), 7.into())]);
        assert!(Fidelity::Json.matches(&actual, &Value::map([(Value::string("0"), 7.into())])));
        assert!(!Fidelity::Json.matches(&actual, &Value::map([(Value::string("0"), Value::string("7"))])));
    }

    #[test]
    fn restoring_keeps_the_real_difference() {
        let restored =
            restore(&Value::seq(servers(Value::string)), &Value::set([Value::model("s1")]), Fidelity::Json);
        assert_eq!(restored, Value::set(servers(Value::model)));
    }
}
