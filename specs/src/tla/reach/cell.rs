//! All that is ever written to one part of the state, and by whom.

use std::cell::RefCell;

use hashbrown::HashMap;
use smallvec::SmallVec;
use tlatrace_traces::Value;

use super::known::{Edit, Known};

/// The processes that did something.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Who {
    #[default]
    Nobody,
    Only(usize),
    /// Several, or it is not sure that it was done at all.
    Anybody,
}

impl Who {
    /// Whether there is someone whom `viewer` does not follow step by step.
    pub fn is_foreign_to(self, viewer: Who) -> bool {
        self == Who::Anybody || self != Who::Nobody && self != viewer
    }

    /// Adds `other`, and says whether that is news.
    pub fn add(&mut self, other: Who) -> bool {
        let joined = if *self == Who::Nobody || *self == other { other } else { Who::Anybody };
        std::mem::replace(self, joined) != joined
    }
}

#[derive(Default)]
pub struct Writes {
    /// Who replaced the whole value, and with what.
    pub overwriters: Who,
    pub overwritten: Option<Known>,
    /// Who changed single elements or keys. The entries include those of the initial value.
    pub editors: Who,
    pub entries: Vec<Entry>,
    places: HashMap<Value, usize>,
    indexes: RefCell<Vec<Index>>,
    /// Who appended to it as a sequence, and who dropped its first item.
    pub appenders: Who,
    pub droppers: Who,
    /// The initial items and then the appended ones, and how many of them were dropped at most.
    pub stream: Vec<Known>,
    pub dropped: usize,
    /// Whether something was written that depends on the order, or may have been.
    pub is_doubtful: bool,
}

/// An element of a set, or a key of a function.
pub struct Entry {
    pub key: Value,
    pub adders: Who,
    pub removers: Who,
    /// How often it comes into the set at most, counting the initial state, and how often in this pass.
    pub comings: usize,
    comings_now: usize,
    is_initial: bool,
    /// What was put at the key.
    pub value: Option<Known>,
}

/// The places of the first `covered` entries, by their value of one field.
struct Index {
    field: Value,
    covered: usize,
    places: HashMap<Value, SmallVec<[u32; 4]>>,
}

/// A cell as the writes of one process alone leave it.
#[derive(Clone)]
pub struct Own {
    pub value: Known,
    /// The places in the stream between which the sequence lies.
    pub start: usize,
    pub end: usize,
    /// How often the process took each element out while it was there.
    pub takings: HashMap<Value, usize>,
}

impl Own {
    pub fn new(initial: &Value) -> Own {
        let end = if let Value::Seq(items) = initial { items.len() } else { 0 };
        Own { value: Known::Is(initial.clone()), start: 0, end, takings: HashMap::new() }
    }

    pub fn edit(&mut self, edit: &Edit) {
        self.value = edit.apply(&self.value).into();
        if let Edit::Remove(element, true) = edit {
            *self.takings.entry(element.clone()).or_default() += 1;
        }
        self.start += usize::from(matches!(edit, Edit::Tail));
        self.end += usize::from(matches!(edit, Edit::Append(_)));
    }
}

impl Writes {
    pub fn new(initial: &Value) -> Writes {
        let mut writes = Writes::default();
        match initial {
            Value::Set(elements) => {
                elements.each().for_each(|element| writes.entry_mut(element).is_initial = true)
            }
            Value::Seq(items) => writes.stream = items.each().cloned().map(Known::Is).collect(),
            _ => {}
        }
        initial.pairs().into_iter().flatten().for_each(|(key, _)| _ = writes.entry_mut(&key));
        writes
    }

    pub fn begin_pass(&mut self) {
        for entry in &mut self.entries {
            entry.comings_now = usize::from(entry.is_initial);
            entry.comings = entry.comings.max(entry.comings_now);
        }
    }

    /// Counts `times` more comings of an element, and says whether that is news.
    pub fn count_comings(&mut self, element: &Value, times: usize) -> bool {
        let entry = self.entry_mut(element);
        entry.comings_now = entry.comings_now.saturating_add(times);
        let is_news = entry.comings_now > entry.comings;
        entry.comings = entry.comings.max(entry.comings_now);
        is_news
    }

    pub fn entry(&self, key: &Value) -> Option<&Entry> {
        self.places.get(key).map(|&place| &self.entries[place])
    }

    fn entry_mut(&mut self, key: &Value) -> &mut Entry {
        let place = *self.places.entry(key.clone()).or_insert(self.entries.len());
        if place == self.entries.len() {
            self.entries.push(Entry {
                key: key.clone(),
                adders: Who::Nobody,
                removers: Who::Nobody,
                comings: 0,
                comings_now: 0,
                is_initial: false,
                value: None,
            });
        }
        &mut self.entries[place]
    }

    /// Lends `work` the places of the entries whose keys have this value in this field.
    pub fn having<T>(&self, field: &Value, value: &Value, work: impl FnOnce(&[u32]) -> T) -> T {
        let mut indexes = self.indexes.borrow_mut();
        let place = indexes.iter().position(|index| index.field == *field).unwrap_or(indexes.len());
        if place == indexes.len() {
            indexes.push(Index { field: field.clone(), covered: 0, places: HashMap::new() });
        }
        let index = &mut indexes[place];
        for (entry, place) in self.entries[index.covered..].iter().zip(index.covered as u32..) {
            entry
                .key
                .get(field)
                .into_iter()
                .for_each(|it| index.places.entry(it.clone()).or_default().push(place));
        }
        index.covered = self.entries.len();
        work(index.places.get(value).map_or(&[], |places| places))
    }

    pub fn is_stream(&self) -> bool {
        self.appenders != Who::Nobody || self.droppers != Who::Nobody
    }

    /// Notes a new value, and says whether that is news. With `widens`, news leaves nothing known,
    /// so that passes come to an end.
    pub fn overwrite(&mut self, who: Who, value: &Known, widens: bool) -> bool {
        self.overwriters.add(who) | include(&mut self.overwritten, value, widens)
    }

    /// The same for an edit, after which the cell is `own` to the one who made it.
    pub fn edit(&mut self, who: Who, edit: &Edit, own: &Own, widens: bool) -> bool {
        match edit {
            Edit::Add(element) => self.editors.add(who) | self.entry_mut(element).adders.add(who),
            Edit::Remove(element, _) => self.editors.add(who) | self.entry_mut(element).removers.add(who),
            Edit::Put(key, value, _) => {
                let entry = self.entry_mut(key);
                entry.adders.add(who) | include(&mut entry.value, value, widens) | self.editors.add(who)
            }
            Edit::Tail => {
                let is_further = own.start > self.dropped;
                self.dropped = self.dropped.max(own.start);
                self.droppers.add(who) | is_further
            }
            Edit::Append(item) => {
                let is_new = self.appenders.add(who);
                if self.appenders == Who::Anybody {
                    return is_new;
                }
                let mut known = self.stream.get(own.end - 1).cloned();
                let is_other = include(&mut known, item, widens);
                match self.stream.get_mut(own.end - 1) {
                    Some(old) => *old = known.unwrap_or(Known::Any),
                    None => self.stream.extend(known),
                }
                is_new | is_other
            }
        }
    }
}

/// Makes `known` cover `value` too, and says whether it did not.
fn include(known: &mut Option<Known>, value: &Known, widens: bool) -> bool {
    let joined = known.as_ref().map_or_else(|| value.clone(), |known| known.or(value));
    let is_news = known.as_ref() != Some(&joined);
    *known = Some(if is_news && widens && known.is_some() { Known::Any } else { joined });
    is_news
}
