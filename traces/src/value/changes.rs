//! What changed between two versions of a collection, at a cost that depends on the change and
//! not on their size.
//!
//! A list remembers its last few edits. Failing that, the two trees are opened level by level, and
//! the nodes that both have are dropped unopened.

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::Value;
use super::items::Items;
use super::lineage::Edits;
use super::tree::Tree;

/// A node with the place of its first value.
type Piece<'a> = (usize, &'a Tree);

type Pieces<'a> = SmallVec<[Piece<'a>; 4]>;

/// Stretches of a list, each with the place of its first value.
type Runs<'a> = SmallVec<[(usize, &'a [Value]); 4]>;

impl Items {
    /// Whether this list is `earlier` with perhaps more at its end, as far as a glance can tell.
    #[inline]
    pub fn has_grown_from(&self, earlier: &Items) -> bool {
        self.is_same(earlier)
            || self.edits_since(earlier).is_some_and(|edits| {
                edits.replaced.is_empty() && edits.inserted.first() == Some(&earlier.len())
            })
    }

    /// Of two sets, the elements that this one alone has, and those that `other` alone has, in
    /// order. None if finding them takes more than about `effort` comparisons.
    pub fn differing_elements(&self, other: &Items, effort: usize) -> Option<[Vec<Value>; 2]> {
        let lone = lone_places([self, other], effort)?;
        Some(lone.map(|side| side.into_iter().map(|(_, element)| element.clone()).collect()))
    }
}

impl Value {
    /// Of two functions, the keys that only one has or at which their values differ, in order.
    /// None if either is no function, or finding them takes more than about `effort` comparisons.
    pub fn differing_keys(&self, other: &Value, effort: usize) -> Option<Vec<Value>> {
        match (self, other) {
            (Value::Seq(ours), Value::Seq(theirs)) => {
                let (common, longest) = (ours.len().min(theirs.len()), ours.len().max(theirs.len()));
                let places =
                    unequal_places([ours, theirs], [&[], &[]], effort.checked_sub(longest - common)?)?;
                Some(places.into_iter().chain(common..longest).map(|at| Value::Int(at as i64 + 1)).collect())
            }
            (Value::Map(ours), Value::Map(theirs))
                if ours.long_values().is_none() && ours.keys() == theirs.keys() =>
            {
                let pairs = ours.iter().zip(theirs.values());
                Some(pairs.filter(|((_, a), b)| a != b).map(|((key, _), _)| key.clone()).collect())
            }
            _ => {
                let (ours, theirs) = (self.keys_and_values()?, other.keys_and_values()?);
                let lone = lone_places([&ours.0, &theirs.0], effort)?;
                let [skipped, also]: [Vec<usize>; 2] =
                    lone.each_ref().map(|it| it.iter().map(|it| it.0).collect());
                let places = unequal_places([&ours.1, &theirs.1], [&skipped, &also], effort)?;
                let changed = places.into_iter().filter_map(|place| ours.0.at(place));
                let mut keys: Vec<Value> =
                    changed.chain(lone.iter().flatten().map(|it| it.1)).cloned().collect();
                keys.sort_unstable();
                Some(keys)
            }
        }
    }

    /// Whether the two are equal at a glance: equal atoms, or one collection.
    #[inline]
    pub fn is_same(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Set(a), Value::Set(b)) | (Value::Seq(a), Value::Seq(b)) => a.is_same(b),
            (Value::Map(a), Value::Map(b)) => a.is_same(b),
            _ => self == other,
        }
    }
}

/// The elements that each of two sets alone has, with their places.
fn lone_places(sets: [&Items; 2], effort: usize) -> Option<[Vec<(usize, &Value)>; 2]> {
    if let Some(edits) = sets[1].edits_since(sets[0]).filter(|edits| edits.replaced.is_empty()) {
        let gained = edits.inserted.into_iter().filter_map(|place| Some((place, sets[1].at(place)?)));
        return Some([Vec::new(), gained.collect()]);
    }
    let order = |a: Piece<'_>, b: Piece<'_>| {
        if a.1.is_twin(b.1) { Ordering::Equal } else { a.1.first().cmp(b.1.first()) }
    };
    let runs = unshared(sets, effort, order, |_, _| true)?;
    let [mut ours, mut theirs] = runs.map(|runs| with_places(runs).peekable());
    let mut lone = [Vec::new(), Vec::new()];
    while let (Some(a), Some(b)) = (ours.peek(), theirs.peek()) {
        match a.1.cmp(b.1) {
            Ordering::Less => lone[0].extend(ours.next()),
            Ordering::Greater => lone[1].extend(theirs.next()),
            Ordering::Equal => drop((ours.next(), theirs.next())),
        }
    }
    lone[0].extend(ours);
    lone[1].extend(theirs);
    Some(lone)
}

/// The places in the first list whose values differ from their fellows in the second. Fellows are
/// those that stand level once the `skipped` places of each list are left out.
fn unequal_places(lists: [&Items; 2], skipped: [&[usize]; 2], effort: usize) -> Option<Vec<usize>> {
    let rank = |side: usize, place: usize| place - skipped[side].partition_point(|&it| it < place);
    if let Some(Edits { inserted, replaced }) = lists[1].edits_since(lists[0])
        && skipped[0].is_empty()
        && (*inserted == *skipped[1] || (skipped[1].is_empty() && inserted[0] == lists[0].len()))
    {
        let unequal = replaced.into_iter().filter(|&place| lists[0].at(rank(1, place)) != lists[1].at(place));
        return Some(unequal.map(|place| rank(1, place)).collect());
    }
    let is_whole = |side: usize, Range { start, end }| rank(side, end) - rank(side, start) == end - start;
    let order = |a: Piece<'_>, b: Piece<'_>| rank(0, a.0).cmp(&rank(1, b.0));
    let [ours, theirs] = unshared(lists, effort, order, |a, b| is_whole(0, a) && is_whole(1, b))?;
    let kept =
        |side: usize, runs| with_places(runs).filter(move |it| skipped[side].binary_search(&it.0).is_err());
    Some(kept(0, ours).zip(kept(1, theirs)).filter(|(a, b)| a.1 != b.1).map(|(a, _)| a.0).collect())
}

fn with_places(runs: Runs<'_>) -> impl Iterator<Item = (usize, &Value)> {
    runs.into_iter().flat_map(|(start, run)| (start..).zip(run))
}

/// What is left of two lists without their equal nodes that `order` puts level and `may_cancel` allows.
fn unshared<'a>(
    lists: [&'a Items; 2],
    mut effort: usize,
    order: impl Fn(Piece<'_>, Piece<'_>) -> Ordering,
    may_cancel: impl Fn(Range<usize>, Range<usize>) -> bool,
) -> Option<[Runs<'a>; 2]> {
    if lists[0].is_same(lists[1]) && may_cancel(0..lists[0].len(), 0..lists[1].len()) {
        return Some(Default::default());
    }
    effort.checked_sub(lists[0].len().abs_diff(lists[1].len()))?;
    let (Some(ours), Some(theirs)) = (lists[0].tree(), lists[1].tree()) else {
        return Some(lists.map(|list| smallvec![(0, &**list)]));
    };
    let (mut left, mut heights): ([Pieces<'a>; 2], _) =
        ([smallvec![(0, ours)], smallvec![(0, theirs)]], [ours.height(), theirs.height()]);
    while let tallest @ 1.. = heights[0].max(heights[1]) {
        effort = effort.checked_sub(8 * (left[0].len() + left[1].len()))?;
        if heights[0] != heights[1] {
            let side = usize::from(heights[1] == tallest);
            (left[side], heights[side]) = (opened(&left[side]).map(Opened::piece).collect(), tallest - 1);
            continue;
        }
        let mut kept: [Pieces<'a>; 2] = Default::default();
        {
            let (mut ours, mut theirs) = (opened(&left[0]), opened(&left[1]));
            let (mut our, mut their) = (ours.next(), theirs.next());
            while let (Some(a), Some(b)) = (our, their) {
                let ordering = order(a.piece(), b.piece());
                let cancels = ordering.is_eq() && a.equals(&b) && may_cancel(a.places(), b.places());
                if ordering.is_le() {
                    kept[0].extend((!cancels).then(|| a.piece()));
                    our = ours.next();
                }
                if ordering.is_ge() {
                    kept[1].extend((!cancels).then(|| b.piece()));
                    their = theirs.next();
                }
            }
            kept[0].extend(our.into_iter().chain(ours).map(Opened::piece));
            kept[1].extend(their.into_iter().chain(theirs).map(Opened::piece));
        }
        (left, heights) = (kept, [tallest - 1; 2]);
    }
    effort.checked_sub(8 * (left[0].len() + left[1].len()))?;
    Some(left.map(|leaves| leaves.into_iter().map(|(start, leaf)| (start, leaf.values())).collect()))
}

/// A child, with its places known so that an equal one is dropped without a look inside.
#[derive(Clone, Copy)]
struct Opened<'a> {
    start: usize,
    end: usize,
    tree: &'a Tree,
}

impl<'a> Opened<'a> {
    fn piece(self) -> Piece<'a> {
        (self.start, self.tree)
    }

    fn places(&self) -> Range<usize> {
        self.start..self.end
    }

    fn equals(&self, other: &Opened<'_>) -> bool {
        self.places().len() == other.places().len()
            && (self.tree.is_twin(other.tree) || self.tree.first_difference(other.tree).is_none())
    }
}

fn opened<'a>(pieces: &[Piece<'a>]) -> impl Iterator<Item = Opened<'a>> {
    pieces.iter().flat_map(|&(origin, tree)| {
        let mut start = origin;
        tree.children().iter().map(move |child| {
            let end = origin + child.end;
            Opened { start: std::mem::replace(&mut start, end), end, tree: &child.tree }
        })
    })
}
