//! Indexes of a collection's rows, made for the tests that are put to them and kept up to date.

use std::collections::BTreeSet;

use smallvec::SmallVec;
use tlatrace_traces::Value;

use super::clause::{Demand, Path, Sort, Test, follow};
use super::shelf::{self, Entry, Shelf};

/// The most indexes of one collection. The one unused for longest makes room.
const ROOM: usize = 40;

/// The indexes of one collection.
#[derive(Default)]
pub struct Catalog {
    indexes: Vec<Index>,
    lookups: u64,
}

struct Index {
    /// Rows are left out unless these parts are not of these sorts.
    filters: Vec<(Path, Sort)>,
    hashed: Vec<Path>,
    ranked: Option<Path>,
    /// The hash of the hashed parts, the ranked part, and the key. Absent until it is worth building.
    rows: Option<BTreeSet<(u64, i64, Value)>>,
    /// How many rows were gone through for want of it.
    rent: usize,
    last_used: u64,
}

/// A question to a catalog.
pub struct Lookup<'t> {
    pub tests: &'t [&'t Test],
    /// The least and the greatest key of interest.
    pub keys: (Value, Value),
    /// How many rows are wanted at most.
    pub batch: usize,
    /// Whether an index is built at once, without waiting to see that it pays.
    pub is_eager: bool,
}

/// The keys of the rows that may pass: all of them, or else the first ones in order.
pub struct Found {
    pub keys: Vec<Value>,
    pub is_all: bool,
}

impl Shelf<Catalog> {
    /// Lends `work` the catalog of `collection`.
    pub fn with_catalog<T>(&mut self, collection: &Value, work: impl FnOnce(&mut Catalog) -> T) -> T {
        let (mut entry, changed) = self
            .take(collection)
            .unwrap_or_else(|| (Entry::after(None, collection.clone(), Catalog::default()), Vec::new()));
        for key in &changed {
            let (old, new) = (shelf::row(&entry.collection, key), shelf::row(collection, key));
            entry.known.indexes.iter_mut().for_each(|index| index.replace(key, old, new));
        }
        entry.collection = collection.clone();
        let result = work(&mut entry.known);
        self.put(entry);
        result
    }
}

impl Catalog {
    /// Tries the simplest index first, so that the others are built only if that one lets too much through.
    pub fn find(&mut self, collection: &Value, lookup: &Lookup<'_>) -> Option<Found> {
        let is_range = |test: &&Test| matches!(test.demand, Demand::Within(..));
        let exact: SmallVec<[&Test; 4]> =
            lookup.tests.iter().copied().filter(|test| !is_range(test)).collect();
        // A clause that ends so asks for the rows that give an error, and most often there are none.
        if let [_, .., last @ Test { demand: Demand::Not(_), .. }] = lookup.tests {
            let found = self.in_order(collection, &[last], lookup)?;
            if found.is_all {
                return Some(found);
            }
        }
        let first = if exact.is_empty() { None } else { Some(self.in_order(collection, &exact, lookup)?) };
        if first.as_ref().is_some_and(|found| found.is_all) {
            return first;
        }
        for range in lookup.tests {
            let Demand::Within(low, high) = range.demand else { continue };
            let Some(rows) = self.rows(collection, &exact, Some(&range.part.path), lookup) else { break };
            let hash = hash_of_demands(&exact);
            let ranked =
                rows.range((hash, low, Value::Bool(false))..).take_while(|it| it.0 == hash && it.1 <= high);
            let keys: Vec<Value> = ranked.take(lookup.batch + 1).map(|it| it.2.clone()).collect();
            if keys.len() <= lookup.batch {
                return Some(Found { keys, is_all: true });
            }
        }
        first
    }

    /// The least and the greatest of the integers at `path`, if every row has one.
    pub fn extremes(&mut self, collection: &Value, path: &Path, lookup: &Lookup<'_>) -> Option<(i64, i64)> {
        let rows = self.rows(collection, &[], Some(path), lookup)?;
        Some((rows.first()?.1, rows.last()?.1)).filter(|_| rows.len() == shelf::size(collection))
    }

    fn in_order(&mut self, collection: &Value, tests: &[&Test], lookup: &Lookup<'_>) -> Option<Found> {
        let (rows, hash) = (self.rows(collection, tests, None, lookup)?, hash_of_demands(tests));
        let (low, high) = lookup.keys.clone();
        let keys = rows.range((hash, 0, low)..).take_while(|it| it.0 == hash && it.2 <= high);
        let keys: Vec<Value> = keys.take(lookup.batch).map(|it| it.2.clone()).collect();
        Some(Found { is_all: keys.len() < lookup.batch, keys })
    }

    /// The index for these tests, once doing without it has cost as much as building it does.
    fn rows(
        &mut self,
        collection: &Value,
        tests: &[&Test],
        ranked: Option<&Path>,
        lookup: &Lookup<'_>,
    ) -> Option<&BTreeSet<(u64, i64, Value)>> {
        let filters = || {
            tests.iter().filter_map(|test| {
                if let Demand::Not(sort) = &test.demand { Some((&test.part.path, sort)) } else { None }
            })
        };
        let hashed = || tests.iter().filter(|test| demanded(test).is_some()).map(|test| &test.part.path);
        let known = self.indexes.iter().position(|index| {
            index.ranked.as_ref() == ranked
                && index.hashed.len() == hashed().count()
                && index.hashed.iter().zip(hashed()).all(|(a, b)| a == b)
                && index.filters.len() == filters().count()
                && index.filters.iter().zip(filters()).all(|(a, b)| a.0 == *b.0 && a.1 == *b.1)
        });
        let at = known.unwrap_or_else(|| {
            if self.indexes.len() >= ROOM {
                self.indexes.sort_by_key(|index| std::cmp::Reverse(index.last_used));
                self.indexes.pop();
            }
            let filters = filters().map(|(path, sort)| (path.clone(), sort.clone())).collect();
            let (hashed, ranked) = (hashed().cloned().collect(), ranked.cloned());
            self.indexes.push(Index { filters, hashed, ranked, rows: None, rent: 0, last_used: 0 });
            self.indexes.len() - 1
        });
        let index = &mut self.indexes[at];
        self.lookups += 1;
        index.last_used = self.lookups;
        if index.rows.is_none() {
            index.rent += lookup.batch;
            if lookup.is_eager || index.rent > 2 * shelf::size(collection) {
                let mut rows = Vec::new();
                shelf::for_each_row(collection, |key, row| rows.extend(index.entry(key, row)));
                index.rows = Some(rows.into_iter().collect());
            }
        }
        index.rows.as_ref()
    }
}

impl Index {
    fn entry(&self, key: &Value, row: &Value) -> Option<(u64, i64, Value)> {
        if self.filters.iter().any(|(path, sort)| sort.has(follow(path, row).as_ref())) {
            return None;
        }
        let hash = self.hashed.iter().try_fold(0, |hash, path| Some(hash_with(hash, &follow(path, row)?)))?;
        match self.ranked.as_ref().map_or(Some(Value::Int(0)), |path| follow(path, row))? {
            Value::Int(rank) => Some((hash, rank, key.clone())),
            _ => None,
        }
    }

    fn replace(&mut self, key: &Value, old: Option<&Value>, new: Option<&Value>) {
        let [old, new] = [old, new].map(|row| self.entry(key, row.filter(|_| self.rows.is_some())?));
        if let Some(rows) = self.rows.as_mut().filter(|_| old != new) {
            old.inspect(|old| _ = rows.remove(old));
            rows.extend(new);
        }
    }
}

fn demanded(test: &Test) -> Option<&Value> {
    if let Demand::Equal(value) | Demand::Like(value) = &test.demand { Some(value) } else { None }
}

fn hash_of_demands(tests: &[&Test]) -> u64 {
    tests.iter().filter_map(|test| demanded(test)).fold(0, hash_with)
}

/// A collision only lets a row through to be evaluated. A name hashes alike as a string and as a
/// model value. One integer keeps its order, so that rows which come together lie together.
fn hash_with(hash: u64, value: &Value) -> u64 {
    let word = match value {
        Value::Int(number) => *number as u64,
        Value::Model(name) => Value::Str(*name).fingerprint(),
        _ => value.fingerprint(),
    };
    hash.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31).wrapping_add(word)
}
