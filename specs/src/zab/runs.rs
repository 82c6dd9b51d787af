//! A persistent sequence stored as runs: stretches in which each element follows from the last.
//!
//! The newest run is held inline and the others in a shared list, so appending is O(1) and work
//! near the end does not depend on the length. Each run carries a 128-bit hash of all before it,
//! which stands in for those elements when two sequences are compared.

use std::hash::{Hash, Hasher};

use rpds::ListSync;
use xxhash_rust::xxh3::xxh3_128;

use super::server::ServerSet;
use super::zxid::{Epoch, Index, Txn, Zxid};

/// What runs can be made of.
pub(crate) trait Element: Copy + Eq + Hash + Default {
    /// The element `steps` further on in the same run.
    fn advanced(self, _steps: Index) -> Self {
        self
    }

    /// Whether this element may stand after `earlier` in an ascending sequence.
    fn ascends_from(self, _earlier: Self) -> bool {
        false
    }

    /// The element's identity, for hashing.
    fn words(self) -> [u64; 3];
}

impl Element for Epoch {
    fn words(self) -> [u64; 3] {
        [self.0 as u64, 0, 0]
    }
}

impl Element for ServerSet {
    fn words(self) -> [u64; 3] {
        [self.bits(), 0, 0]
    }
}

impl Element for Zxid {
    fn advanced(self, steps: Index) -> Zxid {
        Zxid { counter: self.counter + steps, ..self }
    }

    fn words(self) -> [u64; 3] {
        [self.epoch.0 as u64, self.counter as u64, 0]
    }
}

/// The specs number requests as they come, so values count up along with zxids.
impl Element for Txn {
    fn advanced(self, steps: Index) -> Txn {
        Txn { zxid: self.zxid.advanced(steps), value: self.value + steps }
    }

    fn ascends_from(self, earlier: Txn) -> bool {
        self.zxid > earlier.zxid
    }

    fn words(self) -> [u64; 3] {
        [self.zxid.epoch.0 as u64, self.zxid.counter as u64, self.value as u64]
    }
}

/// `len` elements from `first` on, which stand after `skipped` others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span<T> {
    pub first: T,
    pub skipped: Index,
    pub len: Index,
}

impl<T: Element> Span<T> {
    /// The index of the last element.
    pub fn end(&self) -> Index {
        self.skipped + self.len
    }

    pub fn last(&self) -> T {
        self.first.advanced(self.len - 1)
    }

    pub fn elements(self) -> impl Iterator<Item = T> {
        (0..self.len).map(move |steps| self.first.advanced(steps))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Run<T> {
    span: Span<T>,
    /// The hash of all earlier runs.
    before: [u64; 2],
    /// Whether some element up to here fails to ascend.
    unordered: bool,
}

impl<T: Element> Run<T> {
    fn digest(&self) -> [u64; 2] {
        let [a, b, c] = self.span.first.words();
        let words = [self.before[0], self.before[1], a, b, c, self.span.len as u64].map(u64::to_le_bytes);
        let hash = xxh3_128(words.as_flattened());
        [hash as u64, (hash >> 64) as u64]
    }
}

/// A sequence, indexed from 1. Runs are always as long as they can be, so equal sequences are
/// stored alike.
#[derive(Clone, Debug, Default)]
pub(crate) struct Runs<T> {
    /// Empty only if the sequence is.
    newest: Run<T>,
    older: Option<ListSync<Run<T>>>,
}

impl<T: Element> Runs<T> {
    pub fn len(&self) -> Index {
        self.newest.span.end()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether each element ascends from the one before.
    pub fn is_ascending(&self) -> bool {
        !self.newest.unordered
    }

    pub fn last(&self) -> Option<T> {
        (!self.is_empty()).then(|| self.newest.span.last())
    }

    pub fn get(&self, index: Index) -> Option<T> {
        let span = self.spans_backwards().find(|span| span.skipped < index)?;
        (index <= span.end()).then(|| span.first.advanced(index - span.skipped - 1))
    }

    /// Appends `len` elements from `first` on.
    pub fn push(&mut self, first: T, len: Index) {
        let newest = self.newest;
        if len <= 0 {
        } else if self.is_empty() {
            self.newest.span = Span { first, skipped: 0, len };
        } else if newest.span.first.advanced(newest.span.len) == first {
            self.newest.span.len += len;
        } else {
            self.newest = Run {
                span: Span { first, skipped: newest.span.end(), len },
                before: newest.digest(),
                unordered: newest.unordered || !first.ascends_from(newest.span.last()),
            };
            self.older.get_or_insert_with(ListSync::new_sync).push_front_mut(newest);
        }
    }

    /// Keeps the first `len` elements.
    pub fn truncate(&mut self, len: Index) {
        while !self.is_empty() && self.newest.span.skipped >= len {
            self.newest = self.older.as_ref().and_then(ListSync::first).copied().unwrap_or_default();
            self.older.as_mut().map(ListSync::drop_first_mut);
        }
        let span = &mut self.newest.span;
        span.len = span.len.min(len - span.skipped).max(0);
    }

    /// Appends elements `from..=to` of `other`.
    pub fn extend_from(&mut self, other: &Runs<T>, from: Index, to: Index) {
        other.spans(from, to).for_each(|span| self.push(span.first, span.len));
    }

    /// Replaces the runs that make up elements `from..=to`, each by `change` of its first element.
    pub fn change(&mut self, from: Index, to: Index, change: impl Fn(T) -> T) {
        if from > to {
            return;
        }
        let (inside, after) = (self.spans(from, to), self.spans(to + 1, self.len()));
        self.truncate(from - 1);
        inside.for_each(|span| self.push(change(span.first), span.len));
        after.for_each(|span| self.push(span.first, span.len));
    }

    /// The runs, newest first.
    pub fn spans_backwards(&self) -> impl Iterator<Item = Span<T>> {
        self.runs().map(|run| run.span)
    }

    /// Those of elements `from..=to` that exist, as runs, oldest first.
    pub fn spans(&self, from: Index, to: Index) -> impl Iterator<Item = Span<T>> + use<T> {
        let clip = |span: Span<T>| {
            let skipped = span.skipped.max(from - 1);
            let len = span.end().min(to) - skipped;
            (len > 0).then(|| Span { first: span.first.advanced(skipped - span.skipped), skipped, len })
        };
        let reached = self.spans_backwards().take_while(|span| from <= to && span.end() >= from);
        // Mostly there is one or none, for which pushing is much cheaper than `collect`.
        let mut spans = smallvec::SmallVec::<[_; 2]>::new();
        reached.filter_map(clip).for_each(|span| spans.push(span));
        spans.into_iter().rev()
    }

    pub fn iter(&self) -> impl Iterator<Item = T> + use<T> {
        self.spans(1, self.len()).flat_map(Span::elements)
    }

    /// How many elements the two have in common from the start.
    pub fn common_prefix(&self, other: &Runs<T>) -> Index {
        let (mut ours, mut theirs) = (self.runs(), other.runs());
        let (mut our, mut their) = (ours.next(), theirs.next());
        while let (Some(a), Some(b)) = (our, their) {
            if a.span.skipped == b.span.skipped && a.before == b.before {
                let shared = if a.span.first == b.span.first { a.span.len.min(b.span.len) } else { 0 };
                return a.span.skipped + shared;
            }
            if a.span.skipped >= b.span.skipped {
                our = ours.next();
            } else {
                their = theirs.next();
            }
        }
        0
    }

    fn runs(&self) -> impl Iterator<Item = &Run<T>> {
        (!self.is_empty()).then_some(&self.newest).into_iter().chain(self.older.iter().flatten())
    }
}

impl<T: Element> PartialEq for Runs<T> {
    fn eq(&self, other: &Runs<T>) -> bool {
        self.newest == other.newest
    }
}

impl<T: Element> Eq for Runs<T> {}

impl<T: Element> Hash for Runs<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.newest.hash(hasher);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn zxids() -> impl Strategy<Value = Vec<Zxid>> {
        prop::collection::vec(
            (0..2i64, 0..4i64).prop_map(|(epoch, counter)| Zxid { epoch: Epoch(epoch), counter }),
            0..9,
        )
    }

    fn runs_of<T: Element>(elements: &[T]) -> Runs<T> {
        let mut runs = Runs::default();
        elements.iter().for_each(|&element| runs.push(element, 1));
        runs
    }

    proptest! {
        #[test]
        fn runs_behave_as_a_vector(start in zxids(), a in zxids(), b in zxids(), cut in 0..20usize) {
            let (a, b) = ([start.clone(), a].concat(), [start, b].concat());
            let mut runs = runs_of(&a);
            prop_assert_eq!(&runs.iter().collect::<Vec<_>>(), &a);
            prop_assert_eq!(runs.get(cut as Index), cut.checked_sub(1).and_then(|at| a.get(at).copied()));
            let common = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
            prop_assert_eq!(runs.common_prefix(&runs_of(&b)), common as Index);
            prop_assert_eq!(runs == runs_of(&b), a == b);
            runs.truncate(cut as Index);
            prop_assert_eq!(runs, runs_of(&a[..cut.min(a.len())]));
        }

        #[test]
        fn a_change_touches_its_range_alone(epochs in prop::collection::vec(0..3i64, 0..9), from in 1..9i64, to in 0..9i64) {
            let mut runs = runs_of(&epochs.iter().map(|&epoch| Epoch(epoch)).collect::<Vec<_>>());
            runs.change(from, to, Epoch::next);
            let expected: Vec<_> = (1..).zip(&epochs).map(|(at, epoch)| Epoch(epoch + i64::from((from..=to).contains(&at)))).collect();
            prop_assert_eq!(runs, runs_of(&expected));
        }
    }
}
