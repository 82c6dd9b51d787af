//! A persistent B-tree of values, addressed by place. An edit copies one path and shares the rest.
//!
//! It is written here because its users need what general collections hide: a hash in each node,
//! and a comparison that skips the nodes that two trees share.
//!
//! Appending fills nodes from the left, so equal sequences mostly have equal shapes however they
//! were built. Removal never merges nodes: the height depends on how much was ever inserted.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use smallvec::SmallVec;
use triomphe::ThinArc;

use super::Value;
use super::hash::Polynomial;

/// The most values in a leaf, and children in a branch.
const WIDTH: usize = 16;

/// A tree that is not empty, with all its leaves at one depth.
#[derive(Clone)]
pub enum Tree {
    Leaf(ThinArc<Notes, Value>),
    Branch(ThinArc<Notes, Child>),
}

#[derive(Clone)]
pub struct Child {
    /// How many values this child and those before it hold.
    pub end: usize,
    pub tree: Tree,
}

/// What has been found out about a node. Each is zero until then.
#[derive(Default)]
pub struct Notes {
    hash: AtomicU64,
    power: AtomicU64,
    /// Nodes with the same number here have been compared in full, and are equal.
    twin: AtomicU64,
    pub bulk: AtomicU64,
    /// Whether all its values are positive integers.
    pub counts: AtomicBool,
}

type Trees = SmallVec<[Tree; WIDTH + 1]>;

impl Tree {
    /// The tree of `values`, of which there is at least one.
    pub fn of(values: &[Value]) -> Tree {
        let mut level: Vec<Tree> = values.chunks(WIDTH).map(|it| Tree::leaf(it.iter().cloned())).collect();
        while level.len() > 1 {
            level = level.chunks(WIDTH).map(|it| Tree::branch(it.iter().cloned())).collect();
        }
        level.remove(0)
    }

    fn leaf(values: impl ExactSizeIterator<Item = Value>) -> Tree {
        Tree::Leaf(ThinArc::from_header_and_iter(Notes::default(), values))
    }

    fn branch(trees: impl ExactSizeIterator<Item = Tree>) -> Tree {
        let mut end = 0;
        let children = trees.map(|tree| {
            end += tree.len();
            Child { end, tree }
        });
        Tree::Branch(ThinArc::from_header_and_iter(Notes::default(), children))
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Tree::Leaf(leaf) => leaf.slice.len(),
            Tree::Branch(branch) => branch.slice.last().map_or(0, |last| last.end),
        }
    }

    /// None for a leaf.
    #[inline]
    pub fn children(&self) -> &[Child] {
        if let Tree::Branch(branch) = self { &branch.slice } else { &[] }
    }

    /// None for a branch.
    #[inline]
    pub fn values(&self) -> &[Value] {
        if let Tree::Leaf(leaf) = self { &leaf.slice } else { &[] }
    }

    pub fn height(&self) -> usize {
        self.children().first().map_or(0, |first| 1 + first.tree.height())
    }

    #[inline]
    pub fn notes(&self) -> &Notes {
        match self {
            Tree::Leaf(leaf) => &leaf.header.header,
            Tree::Branch(branch) => &branch.header.header,
        }
    }

    /// The last child after the first that `has_begun`, or else the first. What a run has just added
    /// is read most, so the last is tried at once.
    #[inline]
    fn child_for(children: &[Child], has_begun: impl Fn(usize) -> bool) -> usize {
        let (mut at, mut left) = (0, children.len() - 1);
        if left == 0 || has_begun(left) {
            return left;
        }
        while left > 1 {
            let middle = at + left / 2;
            at = std::hint::select_unpredictable(has_begun(middle), middle, at);
            left -= left / 2;
        }
        at
    }

    /// The child that holds `place`, or else the last, and the place within it.
    #[inline]
    fn locate(children: &[Child], place: usize) -> (usize, usize) {
        let at = Tree::child_for(children, |at| children[at - 1].end <= place);
        (at, place - at.checked_sub(1).map_or(0, |before| children[before].end))
    }

    /// The values from `place` to the end of its leaf.
    #[inline]
    pub fn run_from(&self, mut place: usize) -> &[Value] {
        let mut tree = self;
        while let Tree::Branch(branch) = tree {
            let (at, inside) = Tree::locate(&branch.slice, place);
            (tree, place) = (&branch.slice[at].tree, inside);
        }
        tree.values().get(place..).unwrap_or_default()
    }

    #[inline]
    pub fn first(&self) -> &Value {
        let mut tree = self;
        while let [first, ..] = tree.children() {
            tree = &first.tree;
        }
        &tree.values()[0]
    }

    #[inline]
    pub fn last(&self) -> &Value {
        let mut tree = self;
        while let [.., last] = tree.children() {
            tree = &last.tree;
        }
        &tree.values()[tree.len() - 1]
    }

    /// As `binary_search`, if the values are sorted.
    pub fn search(&self, value: &Value) -> Result<usize, usize> {
        let children = self.children();
        if children.is_empty() {
            return self.values().binary_search(value);
        }
        let at = Tree::child_for(children, |at| children[at].tree.first() <= value);
        let start = at.checked_sub(1).map_or(0, |before| children[before].end);
        children[at].tree.search(value).map(|place| start + place).map_err(|place| start + place)
    }

    pub fn replaced(&self, place: usize, value: Value) -> Tree {
        let children = self.children();
        if children.is_empty() {
            return Tree::leaf(replacing(self.values(), place, value));
        }
        let (at, inside) = Tree::locate(children, place);
        let child = Child { end: children[at].end, tree: children[at].tree.replaced(inside, value) };
        Tree::Branch(ThinArc::from_header_and_iter(Notes::default(), replacing(children, at, child)))
    }

    pub fn inserted(&self, place: usize, value: Value) -> Tree {
        match self.split_by_insertion(place, value, place == self.len()) {
            (whole, None) => whole,
            (left, Some(right)) => Tree::branch([left, right].into_iter()),
        }
    }

    fn split_by_insertion(&self, place: usize, value: Value, appends: bool) -> (Tree, Option<Tree>) {
        let (children, cut) = (self.children(), if appends { WIDTH } else { WIDTH / 2 });
        if children.is_empty() {
            let mut values = inserting(self.values(), place, value);
            return match values.len() {
                ..=WIDTH => (Tree::leaf(values), None),
                _ if appends => (self.clone(), Some(Tree::leaf(values.skip(WIDTH)))),
                _ => (Tree::leaf(values.by_ref().take(cut)), Some(Tree::leaf(values))),
            };
        }
        let (at, inside) = Tree::locate(children, place);
        let (left, right) = children[at].tree.split_by_insertion(inside, value, appends);
        let Some(right) = right else {
            let mut left = Some(left);
            let grown = children.iter().enumerate().map(|(it, child)| Child {
                end: child.end + usize::from(it >= at),
                tree: left.take_if(|_| it == at).unwrap_or_else(|| child.tree.clone()),
            });
            return (Tree::Branch(ThinArc::from_header_and_iter(Notes::default(), grown)), None);
        };
        let mut trees: Trees = children.iter().map(|child| child.tree.clone()).collect();
        trees[at] = left;
        trees.insert(at + 1, right);
        let right = (trees.len() > WIDTH).then(|| Tree::branch(trees.drain(cut..)));
        (Tree::branch(trees.into_iter()), right)
    }

    /// This tree without the value at `place`, which is not its only one.
    pub fn removed(&self, place: usize) -> Tree {
        let children = self.children();
        if children.is_empty() {
            return Tree::leaf(removing(self.values(), place));
        }
        let (at, inside) = Tree::locate(children, place);
        let mut trees: Trees = children.iter().map(|child| child.tree.clone()).collect();
        match trees[at].len() {
            1 => drop(trees.remove(at)),
            _ => trees[at] = trees[at].removed(inside),
        }
        Tree::branch(trees.into_iter())
    }

    /// The values at `places`, of which there is at least one.
    pub fn slice(&self, places: Range<usize>) -> Tree {
        let children = self.children();
        if places.len() == self.len() {
            return self.clone();
        } else if children.is_empty() {
            return Tree::leaf(self.values()[places].iter().cloned());
        }
        let ((first, from), (last, to)) =
            (Tree::locate(children, places.start), Tree::locate(children, places.end - 1));
        Tree::branch((first..last + 1).map(|at| {
            let tree = &children[at].tree;
            tree.slice(if at == first { from } else { 0 }..if at == last { to + 1 } else { tree.len() })
        }))
    }

    /// This tree without the branches at its top that have one child.
    pub fn lowered(mut self) -> Tree {
        while let [only] = self.children() {
            self = only.tree.clone();
        }
        self
    }

    /// The values and children in the nodes that nothing else holds.
    pub fn unshared_size(&self) -> usize {
        match self {
            Tree::Leaf(leaf) if ThinArc::strong_count(leaf) == 1 => leaf.slice.len(),
            Tree::Branch(branch) if ThinArc::strong_count(branch) == 1 => {
                branch.slice.iter().map(|child| 1 + child.tree.unshared_size()).sum()
            }
            _ => 0,
        }
    }

    pub fn hash(&self) -> Polynomial {
        let Notes { hash, power, .. } = self.notes();
        if let known @ Polynomial { sum: 1.., power: 1.. } =
            (Polynomial { sum: hash.load(Relaxed), power: power.load(Relaxed) })
        {
            return known;
        }
        let own = Polynomial::of(self.values().iter().map(Value::fingerprint));
        let whole = self.children().iter().fold(own, |so_far, child| so_far.then(child.tree.hash()));
        hash.store(whole.sum, Relaxed);
        power.store(whole.power, Relaxed);
        whole
    }

    /// Whether the two are one node, or were found equal before.
    #[inline]
    pub fn is_twin(&self, other: &Tree) -> bool {
        let (ours, theirs) = (self.notes(), other.notes());
        std::ptr::eq(ours, theirs)
            || matches!(ours.twin.load(Relaxed), twin @ 1.. if twin == theirs.twin.load(Relaxed))
    }

    /// The first place at which two trees of one length differ. Equal nodes become twins, so two
    /// sequences that grow apart from each other are compared in what is new alone.
    pub fn first_difference(&self, other: &Tree) -> Option<usize> {
        if self.is_twin(other) {
            return None;
        }
        let mut start = 0;
        for (ours, theirs) in self.children().iter().zip(other.children()).take_while(|(a, b)| a.end == b.end)
        {
            if let Some(place) = ours.tree.first_difference(&theirs.tree) {
                return Some(start + place);
            }
            start = ours.end;
        }
        while start < self.len() {
            let (ours, theirs) = (self.run_from(start), other.run_from(start));
            if let Some(place) = ours.iter().zip(theirs).position(|(a, b)| a != b) {
                return Some(start + place);
            }
            start += ours.len().min(theirs.len());
        }
        self.become_twins(other);
        None
    }

    /// The oldest number wins, so that the equal nodes of many trees come to share one.
    fn become_twins(&self, other: &Tree) {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let twins = [&self.notes().twin, &other.notes().twin];
        let known = twins.iter().map(|twin| twin.load(Relaxed)).filter(|&number| number != 0).min();
        let number = known.unwrap_or_else(|| NEXT.fetch_add(1, Relaxed));
        twins.iter().for_each(|twin| twin.store(number, Relaxed));
    }
}

#[inline]
pub fn replacing<T: Clone>(all: &[T], place: usize, new: T) -> impl ExactSizeIterator<Item = T> {
    let mut new = Some(new);
    all.iter().enumerate().map(move |(at, old)| new.take_if(|_| at == place).unwrap_or_else(|| old.clone()))
}

#[inline]
pub fn inserting(all: &[Value], place: usize, new: Value) -> impl ExactSizeIterator<Item = Value> {
    let mut new = Some(new);
    (0..all.len() + 1).map(move |at| {
        new.take_if(|_| at == place).unwrap_or_else(|| all[at - usize::from(at > place)].clone())
    })
}

#[inline]
pub fn removing(all: &[Value], place: usize) -> impl ExactSizeIterator<Item = Value> {
    (0..all.len() - 1).map(move |at| all[at + usize::from(at >= place)].clone())
}
