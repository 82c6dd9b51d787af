//! How large and how deep a value is, and whether it is a bag. The nodes of a tree remember theirs.

use std::sync::atomic::Ordering::Relaxed;

use super::Value;
use super::items::Items;
use super::tree::Tree;

/// A node's note has its depth in this many low bits, and its elements above them.
const DEPTH_BITS: u32 = 16;

impl Value {
    /// The elements in this value at every depth; none if there are more than `most`, or its
    /// collections nest more than `levels` deep.
    pub fn weight(&self, most: usize, levels: usize) -> Option<usize> {
        let mut scale = Scale { room: most };
        scale.value(self, levels)?;
        Some(most - scale.room)
    }

    /// Whether this is a function whose values are all positive integers.
    pub fn is_bag(&self) -> bool {
        let of_items = |items: &Items| items.own_tree().map_or_else(|| are_counts(items), has_counts);
        match self {
            Value::Seq(items) => of_items(items),
            Value::Map(map) => map.long_values().map_or_else(|| are_counts(map.values()), of_items),
            _ => false,
        }
    }

    /// As [`Items::unshared_size`], for any value.
    #[inline]
    pub fn unshared_size(&self) -> usize {
        match self {
            Value::Set(items) | Value::Seq(items) => items.unshared_size(),
            Value::Map(map) => map.long_values().map_or_else(|| map.keys().len(), Items::unshared_size),
            _ => 0,
        }
    }
}

fn are_counts(values: &[Value]) -> bool {
    values.iter().all(|value| matches!(value, Value::Int(1..)))
}

fn has_counts(tree: &Tree) -> bool {
    let note = &tree.notes().counts;
    if !note.load(Relaxed) {
        note.store(
            are_counts(tree.values()) && tree.children().iter().all(|it| has_counts(&it.tree)),
            Relaxed,
        );
    }
    note.load(Relaxed)
}

/// Each method takes the elements from `room`, and returns the depth.
struct Scale {
    room: usize,
}

impl Scale {
    fn value(&mut self, value: &Value, levels: usize) -> Option<usize> {
        let inner = match value {
            Value::Set(items) | Value::Seq(items) => self.items(items, levels.checked_sub(1)?)?,
            Value::Map(map) => {
                let levels = levels.checked_sub(1)?;
                // A key and its value count as one element.
                self.room = self.room.saturating_add(map.keys().len());
                self.items(map.keys(), levels)?.max(match map.long_values() {
                    Some(values) => self.items(values, levels)?,
                    None => self.values(map.values(), levels)?,
                })
            }
            _ => return Some(0),
        };
        Some(inner + 1)
    }

    fn items(&mut self, items: &Items, levels: usize) -> Option<usize> {
        self.room.checked_sub(items.len())?;
        match items.own_tree() {
            Some(tree) => self.tree(tree, levels),
            None => self.values(items, levels),
        }
    }

    fn values(&mut self, values: &[Value], levels: usize) -> Option<usize> {
        self.room = self.room.checked_sub(values.len())?;
        values.iter().try_fold(0, |depth, value| Some(depth.max(self.value(value, levels)?)))
    }

    fn tree(&mut self, tree: &Tree, levels: usize) -> Option<usize> {
        if let note @ 1.. = tree.notes().bulk.load(Relaxed) {
            self.room = self.room.checked_sub((note >> DEPTH_BITS) as usize)?;
            return Some((note % (1 << DEPTH_BITS)) as usize).filter(|&depth| depth <= levels);
        }
        let room = self.room;
        let own = self.values(tree.values(), levels)?;
        let depth = tree
            .children()
            .iter()
            .try_fold(own, |depth, it| Some(depth.max(self.tree(&it.tree, levels)?)))?;
        if let (Some(above), Ok(depth)) =
            (((room - self.room) as u64).checked_mul(1 << DEPTH_BITS), u16::try_from(depth))
        {
            tree.notes().bulk.store(above | u64::from(depth), Relaxed);
        }
        Some(depth)
    }
}
