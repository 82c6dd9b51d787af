//! The elements of a set or a sequence: one allocation while they are few, and a tree once a long
//! list is edited.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::{Deref, Range, RangeInclusive};
use std::sync::OnceLock;

use triomphe::ThinArc;

use super::Value;
use super::hash::{Digest, Polynomial, mix};
use super::lineage::{Edit, Edits, Lineage};
use super::tree::{Tree, inserting, removing, replacing};

/// Up to this length, a copy of the whole costs no more than a copy of a tree's path.
pub const SHORT: usize = 32;

/// The shared elements of a set or a sequence.
///
/// An edit gives a new list, which shares most of a long one and takes logarithmic time. The
/// methods here read such a list where it lies. To use it as a slice copies it, once.
#[derive(Clone)]
pub struct Items(ThinArc<Header, Value>);

#[derive(Default)]
struct Header {
    digest: Digest,
    /// Present just if there are more than [`SHORT`] values.
    long: Option<Box<Long>>,
}

/// A list is born in one of two forms, and gets the other when that is needed.
#[derive(Default)]
struct Long {
    tree: OnceLock<Tree>,
    copy: OnceLock<Vec<Value>>,
    lineage: Lineage,
}

impl Items {
    /// These values, in this order, in one allocation.
    #[inline]
    pub fn new(values: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> Items {
        let values = values.into_iter();
        let long = (values.len() > SHORT).then(Box::default);
        Items(ThinArc::from_header_and_iter(Header { long, ..Header::default() }, values))
    }

    /// The integers of a range that fits in memory. Long ranges near the origin share their values.
    pub fn integers(range: RangeInclusive<i64>) -> Items {
        thread_local!(static FROM_ONE: RefCell<Items> = RefCell::new(Items::new([])));
        let listed = |low: i64, count: usize| Items::new((0..count).map(|at| Value::Int(low + at as i64)));
        let (low, count) = (*range.start(), range.size_hint().0);
        if count <= SHORT || !(0..=count as i64).contains(&low) {
            return listed(low, count);
        }
        let end = *range.end() as usize;
        let positive = FROM_ONE.with_borrow_mut(|known| {
            if known.len() < end {
                *known = Items::of_tree(Tree::of(&listed(1, end + end / 2)));
            }
            known.slice(low.max(1) as usize - 1..end)
        });
        if low == 0 { positive.inserted(0, Value::Int(0)) } else { positive }
    }

    fn of_tree(tree: Tree) -> Items {
        if tree.len() <= SHORT {
            return Items::new(Each::of_tree(&tree, 0..tree.len()).cloned());
        }
        Items::of_long(tree.lowered(), Lineage::default())
    }

    fn of_long(tree: Tree, lineage: Lineage) -> Items {
        let long = Some(Box::new(Long { tree: tree.into(), copy: OnceLock::new(), lineage }));
        Items(ThinArc::from_header_and_iter(Header { long, ..Header::default() }, std::iter::empty()))
    }

    #[inline]
    fn lineage(&self) -> Option<&Lineage> {
        self.0.header.header.long.as_ref().map(|long| &long.lineage)
    }

    /// The edits that made this list of `earlier`, if both are long and they were few.
    #[inline]
    pub(super) fn edits_since(&self, earlier: &Items) -> Option<Edits> {
        self.lineage()?.since(earlier.lineage()?)
    }

    /// The values of a list that was not born as a tree, and none of one that was.
    #[inline]
    pub(super) fn flat(&self) -> &[Value] {
        &self.0.slice
    }

    /// The tree of a long list, made if need be.
    #[inline]
    pub(super) fn tree(&self) -> Option<&Tree> {
        Some(self.0.header.header.long.as_ref()?.tree.get_or_init(|| Tree::of(&self.0.slice)))
    }

    /// The tree of a list that was born as one.
    #[inline]
    pub(super) fn own_tree(&self) -> Option<&Tree> {
        if self.0.slice.is_empty() { self.0.header.header.long.as_ref()?.tree.get() } else { None }
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.own_tree().map_or(self.0.slice.len(), Tree::len)
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.slice.is_empty() && self.0.header.header.long.is_none()
    }

    /// The value at a place, counted from 0.
    #[inline]
    pub fn at(&self, place: usize) -> Option<&Value> {
        self.0.slice.get(place).or_else(|| self.in_tree(place))
    }

    #[inline(never)]
    fn in_tree(&self, place: usize) -> Option<&Value> {
        self.own_tree()?.run_from(place).first()
    }

    /// The first value.
    #[inline]
    pub fn first(&self) -> Option<&Value> {
        self.0.slice.first().or_else(|| self.own_tree().map(Tree::first))
    }

    /// The last value.
    #[inline]
    pub fn last(&self) -> Option<&Value> {
        self.0.slice.last().or_else(|| self.own_tree().map(Tree::last))
    }

    /// The values in order.
    #[inline]
    pub fn each(&self) -> impl ExactSizeIterator<Item = &Value> + Clone {
        self.each_in(0..self.len())
    }

    #[inline]
    pub(super) fn each_in(&self, places: Range<usize>) -> Each<'_> {
        match self.own_tree() {
            Some(tree) => Each::of_tree(tree, places),
            None => Each { run: self.0.slice[places].iter(), tree: None, later: 0..0 },
        }
    }

    /// As `binary_search`, for the sorted elements of a set.
    #[inline]
    pub fn search(&self, value: &Value) -> Result<usize, usize> {
        self.own_tree().map_or_else(|| self.0.slice.binary_search(value), |tree| tree.search(value))
    }

    /// This list with another value at `place`, which it must have.
    #[inline]
    pub fn replaced(&self, place: usize, value: Value) -> Items {
        match self.tree().zip(self.lineage()) {
            Some((tree, past)) => {
                Items::of_long(tree.replaced(place, value), past.then(Edit::Replaced(place)))
            }
            None => Items::new(replacing(&self.0.slice, place, value)),
        }
    }

    /// This list with one more value, at a `place` up to its length.
    #[inline]
    pub fn inserted(&self, place: usize, value: Value) -> Items {
        match self.tree().zip(self.lineage()) {
            Some((tree, past)) => {
                Items::of_long(tree.inserted(place, value), past.then(Edit::Inserted(place)))
            }
            None => Items::new(inserting(&self.0.slice, place, value)),
        }
    }

    /// This list without the value at `place`, which it must have.
    pub fn removed(&self, place: usize) -> Items {
        match self.tree() {
            Some(tree) => Items::of_tree(tree.removed(place)),
            None => Items::new(removing(&self.0.slice, place)),
        }
    }

    /// The values at `places`, which it must have.
    #[inline]
    pub fn slice(&self, places: Range<usize>) -> Items {
        if places.len() == self.len() {
            return self.clone();
        }
        match (places.len() > SHORT).then(|| self.tree()).flatten() {
            Some(tree) => Items::of_tree(tree.slice(places)),
            None => Items::new(self.each_in(places).cloned()),
        }
    }

    /// The words of memory, in pairs, that would be freed with this list, not counting what its
    /// values hold. Of a list that was just made, that is what making it took.
    #[inline]
    pub fn unshared_size(&self) -> usize {
        match self.0.header.header.long {
            None => self.0.slice.len(),
            Some(_) if ThinArc::strong_count(&self.0) > 1 => 0,
            Some(_) => self.own_tree().map_or(self.0.slice.len(), Tree::unshared_size),
        }
    }

    /// Whether the two are one allocation, and so equal.
    #[inline]
    pub fn is_same(&self, other: &Items) -> bool {
        self.0.ptr() == other.0.ptr()
    }

    #[inline]
    pub(super) fn fingerprint(&self) -> u64 {
        self.0.header.header.digest.or(|| {
            let (seed, words) = (mix(7, self.len() as u64), self.0.slice.iter().map(Value::fingerprint));
            match self.own_tree() {
                Some(tree) => mix(seed, tree.hash().sum),
                None if words.len() > SHORT => mix(seed, Polynomial::of(words).sum),
                None => words.fold(seed, mix),
            }
        })
    }

    /// The values at the first place where two long lists of one length differ.
    #[inline(never)]
    fn first_difference<'a>(&'a self, other: &'a Items) -> Option<(&'a Value, &'a Value)> {
        let made = |items: &'a Items| items.0.header.header.long.as_ref()?.tree.get();
        match (made(self), made(other)) {
            (Some(ours), Some(theirs)) => {
                ours.first_difference(theirs).and_then(|place| self.at(place).zip(other.at(place)))
            }
            _ => self.each().zip(other.each()).find(|(a, b)| a != b),
        }
    }

    #[cold]
    fn copy(&self) -> &[Value] {
        let long = self.0.header.header.long.as_ref();
        long.map_or(&[], |long| long.copy.get_or_init(|| self.each().cloned().collect()))
    }
}

impl Deref for Items {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        if self.own_tree().is_some() { self.copy() } else { &self.0.slice }
    }
}

impl PartialEq for Items {
    #[inline]
    fn eq(&self, other: &Items) -> bool {
        self.is_same(other)
            || match (&self.0.header.header.long, &other.0.header.header.long) {
                (None, None) => self.0.slice == other.0.slice,
                _ => self.len() == other.len() && self.first_difference(other).is_none(),
            }
    }
}

impl Eq for Items {}

impl Ord for Items {
    fn cmp(&self, other: &Items) -> Ordering {
        if self.is_same(other) {
            return Ordering::Equal;
        }
        self.len().cmp(&other.len()).then_with(|| match self.0.header.header.long {
            None => self.0.slice.cmp(&other.0.slice),
            Some(_) => self.first_difference(other).map_or(Ordering::Equal, |(a, b)| a.cmp(b)),
        })
    }
}

impl PartialOrd for Items {
    fn partial_cmp(&self, other: &Items) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The values of a slice, or of some places in a tree, one leaf after another.
#[derive(Clone)]
pub(super) struct Each<'a> {
    run: std::slice::Iter<'a, Value>,
    tree: Option<&'a Tree>,
    later: Range<usize>,
}

impl<'a> Each<'a> {
    pub fn of_slice(values: &'a [Value]) -> Each<'a> {
        Each { run: values.iter(), tree: None, later: 0..0 }
    }

    fn of_tree(tree: &'a Tree, later: Range<usize>) -> Each<'a> {
        Each { run: [].iter(), tree: Some(tree), later }
    }

    fn next_run(&mut self) -> Option<&'a Value> {
        let run = self.tree?.run_from(self.later.start);
        self.run = run[..run.len().min(self.later.len())].iter();
        self.later.start += self.run.len();
        self.run.next()
    }
}

impl<'a> Iterator for Each<'a> {
    type Item = &'a Value;

    #[inline]
    fn next(&mut self) -> Option<&'a Value> {
        self.run.next().or_else(|| if self.later.is_empty() { None } else { self.next_run() })
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.run.len() + self.later.len();
        (left, Some(left))
    }
}

impl ExactSizeIterator for Each<'_> {}
