//! What is kept from one evaluation for the next. Each thread has its own, and it is bounded.
//!
//! Nothing here assumes an order of states: whatever is recalled comes with the state that it was
//! found in, and is compared with the present one. A search that jumps about only gains less.

pub mod clause;
pub mod domain;
pub mod index;
pub mod shelf;

use std::cell::RefCell;
use std::hash::Hash;
use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;
use thread_local::ThreadLocal;
use tlatrace_traces::{Items, Value};

use self::domain::Domain;
use self::index::Catalog;
use self::shelf::Shelf;
use super::next::Next;
use crate::tla::term::{Binary, Slot};

/// A generation ends at this many entries, or elements built for them.
const ENTRIES: usize = 4096;
const ELEMENTS: usize = 500_000;

/// When a shortcut is worth its own cost.
#[derive(Clone, Copy)]
pub struct Thresholds {
    /// A loop over fewer elements is left alone.
    pub elements: usize,
    /// So is a loop or a call until it has once taken this much work.
    pub work: usize,
}

pub struct Memory {
    pub thresholds: Thresholds,
    by_thread: ThreadLocal<RefCell<Kept>>,
}

#[derive(Default)]
pub(super) struct Kept {
    /// By the shape of a collection's first row.
    catalogs: HashMap<u64, Shelf<Catalog>>,
    /// By loop, and a hash of its surroundings. A collision only offers a worse start. In one table, an inner
    /// loop's many runs would push out the outer loops, whose reruns would then do the same at every step.
    pub loops: HashMap<u64, Generations<u64, Arc<Recollection>>>,
    /// By routine, and all the values that a call can read.
    pub calls: Generations<(usize, Vec<Value>), Value>,
    /// By the term of an invariant.
    pub verdicts: HashMap<u64, Verdicts>,
    /// By the term of a set, collections that were all within it.
    pub members: HashMap<u64, Shelf<Snapshot>>,
    /// By the term of an operation on two sets, a first operand with the second and the result.
    pub combinations: HashMap<u64, Shelf<(Binary, Items, Items)>>,
}

/// All that a term could read when it was evaluated.
pub(super) struct Snapshot {
    pub current: Items,
    /// Empty unless the term reads the next state.
    pub next: Vec<Next>,
    pub slots: SmallVec<[(Slot, Option<Value>); 2]>,
}

/// A loop that ended without an error.
pub(super) struct Recollection {
    pub slot: Slot,
    pub snapshot: Snapshot,
    pub domain: Domain,
    pub outcome: Outcome,
    /// What it took when it was last evaluated from nothing.
    pub work: usize,
}

pub(super) enum Outcome {
    /// The truth that a search was for, and the element that had it.
    Witness(bool, Option<Value>),
    /// The set that a filter kept, the function that was built, or the count of each element of an image.
    Built(Value),
    /// A fold's sequence, start and result.
    Folded(Items, Value, Value),
}

impl Default for Memory {
    fn default() -> Memory {
        Memory { thresholds: Thresholds { elements: 8, work: 96 }, by_thread: ThreadLocal::new() }
    }
}

impl Memory {
    /// Whether a collection of this size is worth a shortcut even where an element takes little work.
    #[inline]
    pub fn is_long(&self, size: usize) -> bool {
        size / 4 >= self.thresholds.elements
    }

    /// Lends this thread's share to `work`, which must evaluate nothing.
    pub(super) fn with<T>(&self, work: impl FnOnce(&mut Kept) -> T) -> T {
        work(&mut self.by_thread.get_or_default().borrow_mut())
    }

    pub(super) fn with_catalog<T>(&self, collection: &Value, work: impl FnOnce(&mut Catalog) -> T) -> T {
        let (kind, first) = match collection {
            Value::Set(elements) => (0, elements.first()),
            _ => (1, collection.pairs().and_then(|mut pairs| pairs.next()).map(|(_, value)| value)),
        };
        let shape = if let Some(Value::Map(row)) = first { row.keys().len().min(64) as u64 } else { 0 };
        self.with(|kept| kept.catalogs.entry(2 * shape + kind).or_default().with_catalog(collection, work))
    }
}

/// A table that forgets what was not written during two generations.
pub(super) struct Generations<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    elements: usize,
}

impl<K, V> Default for Generations<K, V> {
    fn default() -> Self {
        Generations { young: HashMap::new(), old: HashMap::new(), elements: 0 }
    }
}

impl<K: Hash + Eq, V: Clone> Generations<K, V> {
    pub fn get(&self, key: &K) -> Option<V> {
        self.young.get(key).or_else(|| self.old.get(key)).cloned()
    }

    pub fn insert(&mut self, key: K, value: V, elements: usize) {
        if self.young.len() >= ENTRIES || self.elements > ELEMENTS {
            (self.old, self.elements) = (std::mem::take(&mut self.young), 0);
        }
        self.elements += elements;
        self.young.insert(key, value);
    }
}

/// Remembering is given up after so many more misses than a hit pays for, and tried again after a pause.
const CREDIT: usize = 256;
const MISSES_PER_HIT: usize = 2;
const PAUSE: usize = 16 * CREDIT;

pub(super) type Inputs = SmallVec<[Value; 6]>;

/// The inputs for which an invariant held.
#[derive(Default)]
pub(super) struct Verdicts {
    pub held: Generations<Inputs, ()>,
    misses: usize,
}

impl Verdicts {
    /// None if it held of these `inputs`. Otherwise them, unless they are not worth keeping.
    pub fn miss(&mut self, inputs: impl FnOnce() -> Inputs) -> Option<Option<Inputs>> {
        self.misses = (self.misses + 1) % (CREDIT + PAUSE);
        if self.misses > CREDIT {
            return Some(None);
        }
        let inputs = inputs();
        if self.held.get(&inputs).is_none() {
            return Some(Some(inputs));
        }
        self.misses = self.misses.saturating_sub(1 + MISSES_PER_HIT);
        None
    }
}
