//! The last few edits that made a long list. They tell what changed since a recent version without a
//! look at either tree.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use smallvec::SmallVec;

/// How many edits are remembered.
const GENERATIONS: usize = 6;

pub struct Lineage {
    /// No other list has this number, and none has zero.
    number: u64,
    /// Newest first, the number of an earlier version and what was done to it.
    past: [(u64, Edit); GENERATIONS],
}

/// An edit, with its place.
#[derive(Clone, Copy)]
pub enum Edit {
    Inserted(usize),
    Replaced(usize),
}

/// Places in the later of two versions, in order. No place is in both lists.
#[derive(Default)]
pub struct Edits {
    pub inserted: SmallVec<[usize; GENERATIONS]>,
    pub replaced: SmallVec<[usize; GENERATIONS]>,
}

impl Default for Lineage {
    fn default() -> Lineage {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Lineage { number: NEXT.fetch_add(1, Relaxed), past: [(0, Edit::Replaced(0)); GENERATIONS] }
    }
}

impl Lineage {
    /// That of the list which `edit` makes of this one.
    pub fn then(&self, edit: Edit) -> Lineage {
        let past = std::array::from_fn(|at| if at == 0 { (self.number, edit) } else { self.past[at - 1] });
        Lineage { past, ..Lineage::default() }
    }

    /// What was done since `earlier`, if that is one of the versions remembered.
    pub fn since(&self, earlier: &Lineage) -> Option<Edits> {
        let oldest = self.past.iter().position(|(number, _)| *number == earlier.number)?;
        let mut edits = Edits::default();
        for &(_, edit) in self.past[..=oldest].iter().rev() {
            let Edits { inserted, replaced } = &mut edits;
            let (places, place) = match edit {
                Edit::Inserted(place) => {
                    inserted.iter_mut().chain(&mut *replaced).for_each(|it| *it += usize::from(*it >= place));
                    (inserted, place)
                }
                Edit::Replaced(place) if inserted.contains(&place) || replaced.contains(&place) => continue,
                Edit::Replaced(place) => (replaced, place),
            };
            places.insert(places.partition_point(|&it| it < place), place);
        }
        Some(edits)
    }
}
