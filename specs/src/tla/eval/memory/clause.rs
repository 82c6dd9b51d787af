//! Conditions on a bound name, simple enough to look up: tests of its parts.

use std::rc::Rc;

use smallvec::SmallVec;
use tlatrace_traces::{Fidelity, Items, Value};

use crate::tla::term::Slot;

/// Something like `x`, `x.ballot[1]` or `Len(log[x + 1].entries)`, where `x` is unknown.
#[derive(Clone)]
pub struct Part {
    pub slot: Slot,
    /// A known function that is applied first, and what is added to `x` before that.
    pub source: Option<(Value, i64)>,
    pub path: Path,
}

pub type Path = SmallVec<[Step; 2]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Step {
    Key(Value),
    Length,
}

pub struct Test {
    pub part: Part,
    pub demand: Demand,
}

pub enum Demand {
    Equal(Value),
    /// To match what JSON kept of a value. Of a proper part, only a name is asked for so.
    Like(Value),
    Within(i64, i64),
    Not(Sort),
}

/// A part that has no value is of no sort.
#[derive(Clone, PartialEq, Eq)]
pub enum Sort {
    Any,
    Integer,
    Set,
    Among(Items),
}

/// Tests that must all pass. Dropping one only lets more elements through, which is always safe.
#[derive(Clone, Default)]
pub struct Clause(SmallVec<[Rc<Test>; 4]>);

impl Part {
    pub fn whole(slot: Slot) -> Part {
        Part { slot, source: None, path: Path::new() }
    }

    pub fn is_whole(&self) -> bool {
        self.source.is_none() && self.path.is_empty()
    }

    pub fn then(&self, step: Step) -> Part {
        let mut part = self.clone();
        part.path.push(step);
        part
    }

    pub fn has_source_of(&self, other: &Part) -> bool {
        match (&self.source, &other.source) {
            (Some((ours, shift)), Some((theirs, other_shift))) => {
                ours.is_same(theirs) && shift == other_shift
            }
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }

    fn is(&self, other: &Part) -> bool {
        self.slot == other.slot && self.path == other.path && self.has_source_of(other)
    }

    pub fn of(&self, element: &Value) -> Option<Value> {
        match &self.source {
            None => follow(&self.path, element),
            Some((function, shift)) => follow(&self.path, function.get(&shifted(element, *shift)?)?),
        }
    }

    pub fn must(&self, demand: Demand) -> Clause {
        Clause([Rc::new(Test { part: self.clone(), demand })].into_iter().collect())
    }
}

pub fn shifted(value: &Value, shift: i64) -> Option<Value> {
    match value {
        Value::Int(number) => number.checked_add(shift).map(Value::Int),
        _ => (shift == 0).then(|| value.clone()),
    }
}

/// The part of `row` that `path` leads to, if there is one.
pub fn follow(path: &[Step], mut row: &Value) -> Option<Value> {
    for (at, step) in path.iter().enumerate() {
        let length = match (step, row) {
            (Step::Key(key), _) => {
                row = row.get(key)?;
                continue;
            }
            (Step::Length, Value::Seq(items)) => items.len(),
            (Step::Length, Value::Str(text)) => text.chars().count(),
            (Step::Length, _) => return None,
        };
        return (at + 1 == path.len()).then_some(Value::Int(length as i64));
    }
    Some(row.clone())
}

impl Sort {
    pub fn has(&self, value: Option<&Value>) -> bool {
        value.is_some_and(|value| match self {
            Sort::Any => true,
            Sort::Integer => matches!(value, Value::Int(_)),
            Sort::Set => matches!(value, Value::Set(_)),
            Sort::Among(set) => set.search(value).is_ok(),
        })
    }
}

impl Demand {
    fn is_met_by(&self, value: Option<&Value>) -> bool {
        match self {
            Demand::Equal(wanted) => value == Some(wanted),
            Demand::Like(seen) => value.is_some_and(|value| Fidelity::Json.matches(value, seen)),
            Demand::Within(low, high) => matches!(value, Some(Value::Int(it)) if (low..=high).contains(&it)),
            Demand::Not(sort) => !sort.has(value),
        }
    }
}

impl Clause {
    pub fn tests(&self) -> impl Iterator<Item = &Test> + Clone {
        self.0.iter().map(|test| &**test)
    }

    pub fn tests_of(&self, slot: Slot) -> impl Iterator<Item = &Test> + Clone {
        self.tests().filter(move |test| test.part.slot == slot)
    }

    /// Whether it lets every element through.
    pub fn ignores(&self, slot: Slot) -> bool {
        self.tests_of(slot).next().is_none()
    }

    pub fn passes(&self, slot: Slot, element: &Value) -> bool {
        self.tests_of(slot).all(|test| test.demand.is_met_by(test.part.of(element).as_ref()))
    }

    pub fn forget(&mut self, slot: Slot) {
        self.0.retain(|test| test.part.slot != slot);
    }

    /// Both clauses, unless they plainly contradict each other.
    pub fn and(&self, other: &Clause) -> Option<Clause> {
        let mut both = self.clone();
        for test in &other.0 {
            let Some(earlier) = both.0.iter_mut().rfind(|earlier| earlier.part.is(&test.part)) else {
                both.0.push(test.clone());
                continue;
            };
            match (&earlier.demand, &test.demand) {
                (Demand::Equal(value), demand) => demand.is_met_by(Some(value)).then_some(())?,
                (demand, Demand::Equal(value)) => {
                    *earlier = demand.is_met_by(Some(value)).then(|| test.clone())?
                }
                (Demand::Within(..), Demand::Not(Sort::Any | Sort::Integer)) => return None,
                (Demand::Within(a, b), Demand::Within(c, d)) => {
                    let (low, high) = (*a.max(c), *b.min(d));
                    let demand = (low <= high).then_some(Demand::Within(low, high))?;
                    *earlier = Rc::new(Test { part: test.part.clone(), demand });
                }
                _ => both.0.push(test.clone()),
            }
        }
        Some(both)
    }
}
