//! What is known of a value that depends on the order of the events.

use std::rc::Rc;

use smallvec::SmallVec;
use tlatrace_traces::mapped::{other_reading, reads_as};
use tlatrace_traces::{Items, Value};

/// How many values are kept apart, and how many are gone through for an operator.
const MOST_APART: usize = 8;
const MOST_CASES: usize = 64;

#[derive(Clone, PartialEq)]
pub enum Known {
    Any,
    Is(Value),
    OneOf(Rc<[Value]>),
    /// An integer within these bounds.
    Between(i64, i64),
    /// A function on these keys.
    Parts(Items, Rc<[Known]>),
    /// A set with no elements but these.
    Set(Rc<[Member]>),
    /// The present value of a cell of the store, with edits. It means something only during one step.
    Cell(usize, Edits),
    /// The domain of the function in a cell, likewise.
    Keys(usize),
}

/// What may be an element of a set.
#[derive(Clone, PartialEq)]
pub struct Member {
    pub value: Known,
    pub is_sure: bool,
}

#[derive(Clone, Default, PartialEq)]
pub struct Edits {
    pub list: Vec<Edit>,
    /// Whether any of them may not have been made.
    pub is_doubtful: bool,
}

/// A change that leaves the rest of a collection alone, so that several processes can make theirs.
#[derive(Clone, PartialEq)]
pub enum Edit {
    Add(Value),
    /// With whether the set surely had the element before the step.
    Remove(Value, bool),
    Put(Value, Known, Putting),
    Append(Known),
    Tail,
}

/// Which keys a [`Edit::Put`] takes effect on.
#[derive(Clone, Copy, PartialEq)]
pub enum Putting {
    Any,
    Old,
    New,
}

impl Edit {
    pub fn apply(&self, whole: &Known) -> Option<Value> {
        let Known::Is(whole) = whole else { return None };
        Some(match (self, whole) {
            (Edit::Add(element), Value::Set(set)) => Value::Set(
                set.search(element)
                    .map_or_else(|place| set.inserted(place, element.clone()), |_| set.clone()),
            ),
            (Edit::Remove(element, _), Value::Set(set)) => {
                Value::Set(set.search(element).map_or_else(|_| set.clone(), |place| set.removed(place)))
            }
            (Edit::Put(key, value, putting), _) => match (putting, whole.get(key)) {
                (Putting::Old, None) | (Putting::New, Some(_)) => whole.clone(),
                _ => whole.with_pair(key, value.exact()?.clone())?,
            },
            (Edit::Append(item), Value::Seq(items)) => {
                Value::Seq(items.inserted(items.len(), item.exact()?.clone()))
            }
            (Edit::Tail, Value::Seq(items)) if !items.is_empty() => Value::Seq(items.slice(1..items.len())),
            _ => return None,
        })
    }
}

impl From<Option<Value>> for Known {
    fn from(value: Option<Value>) -> Known {
        value.map_or(Known::Any, Known::Is)
    }
}

impl Known {
    pub fn cell(cell: usize) -> Known {
        Known::Cell(cell, Edits::default())
    }

    pub fn between(low: i64, high: i64) -> Known {
        if low == high { Known::Is(Value::Int(low)) } else { Known::Between(low, high) }
    }

    pub fn function(keys: &Items, parts: SmallVec<[Known; 8]>) -> Known {
        match parts.iter().map(|part| part.exact().cloned()).collect::<Option<SmallVec<[_; 8]>>>() {
            Some(values) => Known::Is(Value::function(keys.clone(), values)),
            None => Known::Parts(keys.clone(), parts.into_iter().collect()),
        }
    }

    pub fn set(members: Vec<Member>) -> Known {
        if members.iter().all(|member| member.is_sure && member.value.exact().is_some()) {
            return Known::Is(Value::set(members.iter().filter_map(|member| member.value.exact().cloned())));
        }
        Known::Set(members.into())
    }

    /// Any one of `cases`. With none, the evaluation is an error, of which anything may be said.
    pub fn any_of(cases: impl IntoIterator<Item = Known>) -> Known {
        cases.into_iter().reduce(|a, b| a.or(&b)).unwrap_or(Known::Any)
    }

    pub fn exact(&self) -> Option<&Value> {
        if let Known::Is(value) = self { Some(value) } else { None }
    }

    fn listed(&self) -> Option<&[Value]> {
        if let Known::OneOf(values) = self { Some(values) } else { self.exact().map(std::slice::from_ref) }
    }

    /// The least and the greatest value, if it is an integer.
    pub fn bounds(&self) -> Option<(i64, i64)> {
        if let Known::Between(low, high) = *self {
            return Some((low, high));
        }
        self.listed()?.iter().try_fold((i64::MAX, i64::MIN), |(low, high), value| match *value {
            Value::Int(number) => Some((low.min(number), high.max(number))),
            _ => None,
        })
    }

    /// This or the other. It equals `self` if that covers the other.
    pub fn or(&self, other: &Known) -> Known {
        if self == other {
            return self.clone();
        }
        if let Some((own, others)) = self.listed().zip(other.listed()) {
            let values: Rc<[Value]> =
                own.iter().chain(others.iter().filter(|it| !own.contains(it))).cloned().collect();
            if values.len() <= MOST_APART {
                return Known::OneOf(values);
            }
        }
        match (self, other, self.bounds().zip(other.bounds())) {
            (.., Some((a, b))) => Known::between(a.0.min(b.0), a.1.max(b.1)),
            (Known::Cell(cell, a), Known::Cell(same, b), _) if cell == same => {
                Known::Cell(*cell, Edits { list: [&a.list[..], &b.list].concat(), is_doubtful: true })
            }
            (Known::Parts(keys, a), Known::Parts(same, b), _) if keys == same => {
                Known::Parts(keys.clone(), a.iter().zip(b.iter()).map(|(a, b)| a.or(b)).collect())
            }
            _ => Known::Any,
        }
    }

    /// All that it can be, if that is little.
    pub fn cases(&self) -> Option<Vec<Value>> {
        match self {
            Known::Between(low, high) if high.abs_diff(*low) < MOST_CASES as u64 => {
                Some((*low..=*high).map(Value::Int).collect())
            }
            Known::Parts(keys, parts) => {
                let choices = parts.iter().map(|part| Some(part.cases()?.into_iter().map(Some).collect()));
                Some(combinations(choices)?.into_iter().map(|it| Value::function(keys.clone(), it)).collect())
            }
            Known::Set(members) => {
                let choices = members.iter().map(|Member { value, is_sure }| {
                    Some(value.cases()?.into_iter().map(Some).chain((!is_sure).then_some(None)).collect())
                });
                Some(combinations(choices)?.into_iter().map(Value::set).collect())
            }
            _ => self.listed().map(<[Value]>::to_vec),
        }
    }

    /// The result of an operator, from its result in each case.
    pub fn map(&self, mut operator: impl FnMut(&Value) -> Known) -> Known {
        match self {
            Known::Is(value) => operator(value),
            _ => Known::any_of(self.cases().iter().flatten().map(operator)),
        }
    }

    /// The answer to a question, if each case gives the same.
    pub fn ask(&self, mut question: impl FnMut(&Value) -> Option<bool>) -> Option<bool> {
        self.map(|value| question(value).map(Value::Bool).into()).truth()
    }

    pub fn truth(&self) -> Option<bool> {
        if let Known::Is(Value::Bool(truth)) = self { Some(*truth) } else { None }
    }

    pub fn equals(&self, other: &Known) -> Option<bool> {
        match (self, other) {
            (Known::Is(a), Known::Is(b)) => Some(a == b),
            _ if self.bounds().zip(other.bounds()).is_some_and(|(a, b)| a.1 < b.0 || b.1 < a.0) => {
                Some(false)
            }
            _ => self.ask(|a| other.ask(|b| Some(a == b))),
        }
    }

    /// What is left of it if a log has it as `seen`; `None` if nothing is.
    pub fn logged_as(&self, seen: &Value) -> Option<Known> {
        if let Some(values) = self.listed() {
            let fitting = values.iter().filter(|value| reads_as(value, seen));
            return fitting.map(|value| Known::Is(value.clone())).reduce(|a, b| a.or(&b));
        }
        let (&Known::Between(low, high), false) = (self, matches!(seen, Value::BigInt(_))) else {
            return Some(self.clone());
        };
        match if let Value::Int(_) = seen { Some(seen.clone()) } else { other_reading(seen) }? {
            Value::Int(number) if (low..=high).contains(&number) => Some(Known::Is(Value::Int(number))),
            _ => None,
        }
    }
}

/// Each way to take one of every list of choices, of which `None` adds nothing.
fn combinations(lists: impl Iterator<Item = Option<Vec<Option<Value>>>>) -> Option<Vec<Vec<Value>>> {
    let mut ways = vec![Vec::new()];
    for choices in lists {
        let choices = choices.filter(|choices| choices.len() * ways.len() <= MOST_CASES)?;
        ways = ways.iter().flat_map(|way| choices.iter().map(|it| [way, it.as_slice()].concat())).collect();
    }
    Some(ways)
}
