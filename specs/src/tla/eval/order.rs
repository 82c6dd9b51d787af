//! TLC's order of values, which decides what `CHOOSE` takes and how a set becomes a sequence.

use std::cmp::Ordering;
use std::sync::{OnceLock, PoisonError, RwLock};

use hashbrown::HashMap;
use smallvec::SmallVec;
use tlatrace_traces::{Items, Name, NameOrder, Value};

/// TLC orders strings and model values by when it first met their text: in the configuration, and
/// then in the modules as it parsed them. Then come the strings of the files that a spec reads, and
/// last those that it computes.
pub struct Order {
    names: NameOrder,
    ranks: HashMap<Name, usize>,
    ranks_in_files: RwLock<HashMap<Name, usize>>,
    /// The constants that a search has been told it may exchange. Their spelling must then not matter.
    pub exchanged: OnceLock<Vec<Value>>,
}

impl Order {
    pub fn new(names: NameOrder) -> Order {
        Order {
            ranks: names.names().iter().copied().zip(0..).collect(),
            names,
            ranks_in_files: RwLock::default(),
            exchanged: OnceLock::new(),
        }
    }

    /// Notes the strings of a file, in the order in which it has them.
    pub fn meet(&self, names: &[Name]) {
        let mut ranks = self.ranks_in_files.write().unwrap_or_else(PoisonError::into_inner);
        for &name in names {
            let rank = self.ranks.len() + ranks.len();
            ranks.entry(name).or_insert(rank);
        }
    }

    fn rank(&self, name: Name) -> usize {
        let in_files = || self.ranks_in_files.read().ok()?.get(&name).copied();
        self.ranks.get(&name).copied().or_else(in_files).unwrap_or(usize::MAX)
    }

    pub fn names(&self) -> &NameOrder {
        &self.names
    }

    pub fn compare(&self, a: &Value, b: &Value) -> Ordering {
        match (a, b) {
            _ if a == b => Ordering::Equal,
            (Value::Str(a), Value::Str(b)) | (Value::Model(a), Value::Model(b)) => {
                (self.rank(*a), a).cmp(&(self.rank(*b), b))
            }
            (Value::Model(_), _) => Ordering::Less,
            (_, Value::Model(_)) => Ordering::Greater,
            (Value::Set(a), Value::Set(b)) => {
                a.len().cmp(&b.len()).then_with(|| self.compare_all(self.sorted(a), self.sorted(b)))
            }
            (Value::Seq(a), Value::Seq(b)) => {
                a.len().cmp(&b.len()).then_with(|| self.compare_all(a.each(), b.each()))
            }
            (Value::Seq(_) | Value::Map(_), Value::Seq(_) | Value::Map(_)) => self.compare_functions(a, b),
            _ => a.cmp(b),
        }
    }

    /// By size, then by domain, then by values.
    fn compare_functions(&self, a: &Value, b: &Value) -> Ordering {
        let [a, b] = [a, b].map(|function| {
            let mut pairs: SmallVec<[_; 8]> = function.pairs().into_iter().flatten().collect();
            pairs.sort_by(|a, b| self.compare(&a.0, &b.0));
            pairs
        });
        (a.len().cmp(&b.len()))
            .then_with(|| self.compare_all(a.iter().map(|pair| &pair.0), b.iter().map(|pair| &pair.0)))
            .then_with(|| self.compare_all(a.iter().map(|pair| pair.1), b.iter().map(|pair| pair.1)))
    }

    pub fn compare_all<'v>(
        &self,
        a: impl IntoIterator<Item = &'v Value>,
        b: impl IntoIterator<Item = &'v Value>,
    ) -> Ordering {
        let mut orderings = a.into_iter().zip(b).map(|(a, b)| self.compare(a, b));
        orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// The elements of a set, in this order.
    pub fn listed(&self, set: &Items) -> Items {
        match (set.first(), set.last()) {
            (Some(Value::Int(_)), Some(Value::Int(_))) => set.clone(),
            _ => Items::new(self.sorted(set).into_iter().cloned()),
        }
    }

    pub fn sorted<'v>(&self, elements: &'v Items) -> SmallVec<[&'v Value; 8]> {
        let mut sorted: SmallVec<[&Value; 8]> = elements.each().collect();
        sorted.sort_by(|a, b| self.compare(a, b));
        sorted
    }
}
