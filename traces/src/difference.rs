//! Where two values differ, as paths to the smallest parts that do.

use std::fmt::Write;

use similar::{Algorithm, DiffTag, capture_diff_slices};

use crate::print::is_identifier;
use crate::{Map, Name, Value};

/// Aligning takes quadratic time at worst, so longer stretches are compared place by place.
const ALIGNED_ITEMS: usize = 2000;

/// Likewise for finding which element of a set became which.
const PAIRED_ELEMENTS: usize = 50;

/// One part that differs between two values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Difference {
    /// Such as `history[s2][3].zxid`. An element that only one set has is given under the set's
    /// own path; a record that changed inside a set, as `acks{sid: s2}.connected`.
    pub path: String,
    /// The part on the left, unless only the right has this element, item or key.
    pub left: Option<Value>,
    /// The part on the right, unless only the left has it.
    pub right: Option<Value>,
    /// How much of the path leads to the collection.
    collection: Option<usize>,
}

impl Difference {
    pub(crate) fn new(path: String, left: Option<Value>, right: Option<Value>) -> Difference {
        Difference { path, left, right, collection: None }
    }

    /// The path of the set or sequence, if the part is an element or item that one side lacks.
    pub fn collection(&self) -> Option<&str> {
        self.path.get(..self.collection?)
    }
}

/// The parts in which two values of `variable` differ; none if they are equal.
///
/// Sequences are aligned, so an item that one lacks shows once and does not shift the rest.
pub fn differences(variable: Name, left: &Value, right: &Value) -> Vec<Difference> {
    let mut walk = Walk { path: variable.to_string(), found: Vec::new() };
    walk.compare(Some(left), Some(right));
    walk.found
}

struct Walk {
    path: String,
    found: Vec<Difference>,
}

impl Walk {
    fn compare(&mut self, left: Option<&Value>, right: Option<&Value>) {
        match (left, right) {
            _ if left == right => {}
            (Some(Value::Set(left)), Some(Value::Set(right))) => self.sets(left, right),
            (Some(Value::Seq(left)), Some(Value::Seq(right))) => self.sequences(left, right),
            (Some(left @ (Value::Seq(_) | Value::Map(_))), Some(right @ (Value::Seq(_) | Value::Map(_)))) => {
                self.functions(left, right);
            }
            _ => self.found.push(Difference::new(self.path.clone(), left.cloned(), right.cloned())),
        }
    }

    fn at_key(&mut self, key: &Value, left: Option<&Value>, right: Option<&Value>) {
        if left == right {
            return;
        }
        let length = self.path.len();
        push_key(&mut self.path, key);
        self.compare(left, right);
        self.path.truncate(length);
    }

    /// An item of the sequence, or with no index an element of the set, that one side lacks.
    fn lone(&mut self, index: Option<&Value>, left: Option<&Value>, right: Option<&Value>) {
        let mut path = self.path.clone();
        index.into_iter().for_each(|index| push_key(&mut path, index));
        let collection = Some(self.path.len());
        self.found.push(Difference { collection, ..Difference::new(path, left.cloned(), right.cloned()) });
    }

    fn functions(&mut self, left: &Value, right: &Value) {
        for (key, value) in left.pairs().into_iter().flatten() {
            self.at_key(&key, Some(value), right.get(&key));
        }
        for (key, value) in right.pairs().into_iter().flatten().filter(|(key, _)| left.get(key).is_none()) {
            self.at_key(&key, None, Some(value));
        }
    }

    fn sequences(&mut self, left: &[Value], right: &[Value]) {
        for [on_left, on_right] in unequal_stretches(left, right) {
            for step in 0..on_left.len().max(on_right.len()) {
                let (from, to) = (on_left.clone().nth(step), on_right.clone().nth(step));
                let index = Value::Int(from.or(to).map_or(0, |at| at as i64 + 1));
                match (from.map(|at| &left[at]), to.map(|at| &right[at])) {
                    (old @ Some(_), new @ Some(_)) => self.at_key(&index, old, new),
                    (old, new) => self.lone(Some(&index), old, new),
                }
            }
        }
    }

    fn sets(&mut self, left: &[Value], right: &[Value]) {
        let lacks = |set: &[Value], element: &Value| set.binary_search(element).is_err();
        let lost: Vec<_> = left.iter().filter(|element| lacks(right, element)).collect();
        let mut gained: Vec<_> = right.iter().filter(|element| lacks(left, element)).collect();
        let may_pair = lost.len().max(gained.len()) <= PAIRED_ELEMENTS;
        for old in lost {
            let changed = |(at, new): (usize, &&Value)| Some((at, one_field_apart(old, new)?));
            match may_pair.then(|| gained.iter().enumerate().find_map(changed)).flatten() {
                Some((at, (record, field))) => {
                    let length = self.path.len();
                    self.path.push_str(&identity(record, field, left));
                    self.functions(old, gained.remove(at));
                    self.path.truncate(length);
                }
                None => self.lone(None, Some(old), None),
            }
        }
        gained.into_iter().for_each(|new| self.lone(None, None, Some(new)));
    }
}

/// Extends a path by `.field` or `[key]`.
pub(crate) fn push_key(path: &mut String, key: &Value) {
    // Writing to a string cannot fail.
    let _ = match key {
        Value::Str(field) if is_identifier(field) => write!(path, ".{field}"),
        _ => write!(path, "[{key}]"),
    };
}

type Stretch = [std::ops::Range<usize>; 2];

/// The stretches of two sequences to compare with each other; outside them the items are equal.
fn unequal_stretches(left: &[Value], right: &[Value]) -> Vec<Stretch> {
    let start = left.iter().zip(right).take_while(|(a, b)| a == b).count();
    let (left, right) = (&left[start..], &right[start..]);
    let tail = left.iter().rev().zip(right.iter().rev()).take_while(|(a, b)| a == b).count();
    let (left, right) = (&left[..left.len() - tail], &right[..right.len() - tail]);
    let in_place = vec![[start..start + left.len(), start..start + right.len()]];
    if left.len().min(right.len()) == 0 || left.len().max(right.len()) > ALIGNED_ITEMS {
        return in_place;
    }
    let shift = |range: std::ops::Range<usize>| range.start + start..range.end + start;
    let edits = capture_diff_slices(Algorithm::Myers, left, right);
    let unequal = edits.iter().filter(|edit| edit.tag() != DiffTag::Equal);
    let aligned: Vec<Stretch> =
        unequal.map(|edit| [shift(edit.old_range()), shift(edit.new_range())]).collect();
    // A tuple, or a function on `1..n`, reads better place by place.
    let moved: usize = aligned.iter().map(|[left, right]| left.len().max(right.len())).sum();
    let changed = left.iter().zip(right).filter(|(a, b)| a != b).count();
    if left.len() == right.len() && changed <= moved { in_place } else { aligned }
}

/// The old record and the place of its field, if the new one differs in that field alone.
fn one_field_apart<'a>(old: &'a Value, new: &Value) -> Option<(&'a Map, usize)> {
    let (Value::Map(old), Value::Map(new)) = (old, new) else {
        return None;
    };
    if old.keys() != new.keys() || old.keys().len() < 2 {
        return None;
    }
    let mut changed = (0..old.keys().len()).filter(|&at| old.values()[at] != new.values()[at]);
    changed.next().filter(|_| changed.next().is_none()).map(|field| (old, field))
}

/// Tells `record` from the rest of `set` by one unchanged field, a name if possible, or by all.
fn identity(record: &Map, changed: usize, set: &[Value]) -> String {
    let mut fields: Vec<_> = record.iter().collect();
    fields.remove(changed);
    let is_unique = |(key, value): &(&Value, &Value)| {
        set.iter().filter(|other| other.get(key) == Some(value)).count() == 1
    };
    let best = fields.iter().copied().filter(is_unique).min_by_key(|(_, value)| value.as_name().is_none());
    let shown = best.map_or(fields, |field| vec![field]).into_iter().map(|(key, value)| {
        format!(
            "{}: {}",
            key.as_name().map_or_else(|| key.brief(30), |name| name.to_string()),
            value.brief(30)
        )
    });
    format!("{{{}}}", shown.collect::<Vec<_>>().join(", "))
}
