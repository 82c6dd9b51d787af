//! Telling when two states differ only in the names of interchangeable constants.
//!
//! A constant that the rest of the input never mentions can trade places with another of its
//! class, and the input cannot tell. So one of two such states is enough. The key renames the
//! constants in the order of how each is used; that is a true renaming whatever the ties, so
//! states with one key are always alike, and most that are alike get one key.

use hashbrown::HashMap;
use tlatrace_specs::Spec;
use tlatrace_traces::{Name, Value};

use crate::expectation::Expectation;
use crate::fingerprint;

pub(crate) struct Symmetry {
    constants: Vec<Constant>,
    /// Inputs may write a model value as a string, so mentions go by name.
    by_name: HashMap<Name, usize>,
}

struct Constant {
    value: Value,
    class: usize,
    /// The number of the last observation that mentions it.
    last_mention: usize,
}

/// By constant, what stands for it in a hash; `None` where it stands for itself.
type Labels = Vec<Option<u64>>;

impl Symmetry {
    pub fn new(classes: Vec<Vec<Value>>) -> Symmetry {
        let members = classes.into_iter().enumerate().flat_map(|(class, values)| {
            values.into_iter().map(move |value| Constant { value, class, last_mention: 0 })
        });
        let mut symmetry = Symmetry { constants: Vec::new(), by_name: HashMap::new() };
        for constant in members {
            if let Some(name) = constant.value.as_name()
                && symmetry.by_name.try_insert(name, symmetry.constants.len()).is_ok()
            {
                symmetry.constants.push(constant);
            }
        }
        symmetry
    }

    pub fn is_trivial(&self) -> bool {
        self.constants.len() < 2
    }

    pub fn mention(&mut self, atom: &Value, number: usize) {
        if let Some(&at) = atom.as_name().and_then(|name| self.by_name.get(&name)) {
            let last = &mut self.constants[at].last_mention;
            *last = number.max(*last);
        }
    }

    pub fn mention_all(&mut self, expectation: &Expectation) {
        let args = expectation.action.iter().flat_map(|action| &action.args);
        let updates =
            expectation.updates.iter().flat_map(|(_, update)| update.path.iter().chain(&update.args));
        for value in args.chain(updates).chain(expectation.values.iter().flatten()) {
            value.for_each_atom(&mut |atom| self.mention(atom, expectation.number));
        }
    }

    /// The key of `state` after `explained` observations, if any constants can trade places then.
    pub fn key<S: Spec>(&self, spec: &S, state: &S::State, explained: usize) -> Option<u64> {
        let label =
            |constant: &Constant| (constant.last_mention <= explained).then(|| fingerprint(&constant.class));
        let mut labels: Labels = self.constants.iter().map(label).collect();
        let mut free: Vec<usize> = (0..labels.len()).filter(|&at| labels[at].is_some()).collect();
        if free.len() < 2 {
            return None;
        }
        let whole = Value::seq((0..spec.variables().len()).map(|variable| spec.value(state, variable)));
        let mut uses = vec![0; labels.len()];
        self.collect_uses(&whole, 0, &labels, &mut uses);
        free.sort_by_key(|&at| (self.constants[at].class, uses[at]));
        for (rank, &at) in free.iter().enumerate() {
            labels[at] = Some(fingerprint(&(self.constants[at].class, rank)));
        }
        Some(self.hash(&whole, &labels))
    }

    fn place(&self, atom: &Value) -> Option<usize> {
        self.by_name.get(&atom.as_name()?).copied().filter(|&at| self.constants[at].value == *atom)
    }

    /// A hash of `value` with the constants replaced by their labels.
    fn hash(&self, value: &Value, labels: &Labels) -> u64 {
        let hash = |value| self.hash(value, labels);
        match value {
            Value::Set(items) => fingerprint(&(
                1,
                items.iter().map(|item| fingerprint(&hash(item))).fold(0, u64::wrapping_add),
            )),
            Value::Seq(items) => items.iter().fold(2, |sum, item| fingerprint(&(sum, hash(item)))),
            Value::Map(map) => fingerprint(&(
                3,
                map.iter()
                    .map(|(key, value)| fingerprint(&(hash(key), hash(value))))
                    .fold(0, u64::wrapping_add),
            )),
            _ => self.place(value).and_then(|at| labels[at]).unwrap_or_else(|| value.fingerprint()),
        }
    }

    /// Adds to each constant's `uses` a hash of every place where it stands.
    fn collect_uses(&self, value: &Value, place: u64, labels: &Labels, uses: &mut [u64]) {
        let mut enter =
            |part, detail: [u64; 3]| self.collect_uses(part, fingerprint(&(place, detail)), labels, uses);
        match value {
            Value::Set(items) => items.iter().for_each(|item| enter(item, [0, self.hash(item, labels), 0])),
            Value::Seq(items) => (0..).zip(items.iter()).for_each(|(at, item)| enter(item, [1, at, 0])),
            Value::Map(map) => map.iter().for_each(|(key, value)| {
                let (key_hash, value_hash) = (self.hash(key, labels), self.hash(value, labels));
                enter(key, [2, key_hash, value_hash]);
                enter(value, [3, key_hash, value_hash]);
            }),
            _ => {
                if let Some(at) = self.place(value) {
                    uses[at] = uses[at].wrapping_add(place);
                }
            }
        }
    }
}
