//! What is known of some collections, found again from a later version of one of them.
//!
//! Values have no identity: the logs of three servers pass through one term, and nothing says which
//! came from which. So a collection takes the entry that is fewest changes away.

use tlatrace_traces::Value;

/// The most entries. The one unused for longest makes room.
const ROOM: usize = 48;

/// The effort that finds a change or two in a long collection.
const GLANCE: usize = 400;

pub struct Shelf<T>(Vec<Entry<T>>);

pub struct Entry<T> {
    pub collection: Value,
    pub known: T,
    /// The changes that it has been moved by, but for growth and a few at a time. One that serves two
    /// collections far apart runs up a debt, and then one of them gets an entry of its own.
    debt: usize,
}

impl<T> Default for Shelf<T> {
    fn default() -> Shelf<T> {
        Shelf(Vec::new())
    }
}

impl<T> Entry<T> {
    /// The entry that takes the place of an `earlier` one, if there was one.
    pub fn after(earlier: Option<Entry<T>>, collection: Value, known: T) -> Entry<T> {
        Entry { collection, known, debt: earlier.map_or(0, |earlier| earlier.debt) }
    }
}

impl<T> Shelf<T> {
    /// Takes out the entry for `collection`, with the rows in which its own collection differs.
    pub fn take(&mut self, collection: &Value) -> Option<(Entry<T>, Vec<Value>)> {
        if let Some(at) = self.0.iter().rposition(|entry| entry.collection.is_same(collection)) {
            return Some((self.0.remove(at), Vec::new()));
        }
        let (size, mut effort) = (size(collection), GLANCE);
        if let Value::Seq(items) = collection
            && let Some(at) = self
                .0
                .iter()
                .rposition(|it| matches!(&it.collection, Value::Seq(it) if items.has_grown_from(it)))
        {
            let entry = self.0.remove(at);
            let keys =
                (self::size(&entry.collection)..size).map(|place| Value::Int(place as i64 + 1)).collect();
            return Some((entry, keys));
        }
        // A closer look is for fewer entries, the most recent ones, so that it costs about what starting anew does.
        let mut candidates = self.0.len();
        while candidates > 0 {
            let mut nearest: Option<(usize, Vec<Value>)> = None;
            for (at, entry) in self.0.iter().enumerate().rev().take(candidates) {
                let Some(keys) = differing_rows(&entry.collection, collection, effort) else { continue };
                if keys.len() <= size.max(2) / 2
                    && nearest.as_ref().is_none_or(|(_, best)| keys.len() < best.len())
                {
                    let is_next = keys.len() <= 1;
                    nearest = Some((at, keys));
                    if is_next {
                        break;
                    }
                }
            }
            if let Some((at, keys)) = nearest {
                let growth = size.saturating_sub(self::size(&self.0[at].collection));
                let debt = &mut self.0[at].debt;
                // A sequence that gets here is no later version, so it may well be another server's.
                *debt +=
                    keys.len().saturating_sub(growth + 2) + usize::from(matches!(collection, Value::Seq(_)));
                // Two collections that were built apart may be alike and still share nothing.
                if effort > 8 * GLANCE * (keys.len() + 1) {
                    *debt += effort / 8;
                }
                if *debt > size {
                    *debt = 0;
                    return None;
                }
                return Some((self.0.remove(at), keys));
            }
            effort *= 8;
            candidates = candidates.min(8 * size / effort);
        }
        None
    }

    pub fn put(&mut self, entry: Entry<T>) {
        if self.0.len() >= ROOM {
            self.0.remove(0);
        }
        self.0.push(entry);
    }
}

/// The rows of a set are its elements, each under itself. Those of a function are its values.
pub fn row<'v>(collection: &'v Value, key: &'v Value) -> Option<&'v Value> {
    match collection {
        Value::Set(elements) => elements.search(key).is_ok().then_some(key),
        _ => collection.get(key),
    }
}

pub fn for_each_row(collection: &Value, mut visit: impl FnMut(&Value, &Value)) {
    match collection {
        Value::Set(elements) => elements.each().for_each(|element| visit(element, element)),
        _ => collection.pairs().into_iter().flatten().for_each(|(key, value)| visit(&key, value)),
    }
}

pub fn size(collection: &Value) -> usize {
    match collection {
        Value::Set(items) | Value::Seq(items) => items.len(),
        Value::Map(map) => map.keys().len(),
        _ => 0,
    }
}

/// The keys of the rows in which two sets, or two functions, differ, in order.
pub fn differing_rows(old: &Value, new: &Value, effort: usize) -> Option<Vec<Value>> {
    let (Value::Set(old), Value::Set(new)) = (old, new) else { return old.differing_keys(new, effort) };
    let [mut keys, gained] = old.differing_elements(new, effort)?;
    if keys.is_empty() {
        return Some(gained);
    }
    keys.extend(gained);
    keys.sort_unstable();
    Some(keys)
}

#[cfg(test)]
mod tests {
    use tlatrace_traces::Items;

    use super::*;
    use crate::tla::eval::operators::toggled;

    #[test]
    fn a_set_that_grows_by_leaps_keeps_its_entry() {
        let (mut set, mut shelf) = (Items::new([]), Shelf::default());
        for number in 0..20_000 {
            set = toggled(&set, &Value::Int(number * 7919 % 20_011), true);
            if number > 1000 && number % 40 == 0 {
                let set = Value::Set(set.clone());
                let earlier = shelf.take(&set).map(|(entry, _)| entry);
                assert_eq!(earlier.as_ref().map_or(0, |entry| entry.debt), 0);
                shelf.put(Entry::after(earlier, set, ()));
            }
        }
        assert_eq!(shelf.0.len(), 1);
    }

    #[test]
    fn equal_sets_that_share_nothing_come_to_have_an_entry_each() {
        let even = || (0..20_000_u32).map(|number| Value::Int(2 * i64::from(number)));
        let one_by_one = even().rev().fold(Items::new([]), |set, element| toggled(&set, &element, true));
        let (sets, mut shelf) = ([Items::new(even()), one_by_one].map(Value::Set), Shelf::default());
        for set in sets.iter().cycle().take(100) {
            let earlier = shelf.take(set).map(|(entry, _)| entry);
            shelf.put(Entry::after(earlier, set.clone(), ()));
        }
        assert_eq!(shelf.0.len(), 2);
    }
}
