//! A server's log of transactions.

use super::runs::Runs;
use super::server::{ServerId, ServerSet};
use super::shared::Shared;
use super::zxid::{Epoch, Index, Mark, Txn, Zxid};

/// The specs' `history[i]`: records of a zxid, a value, an epoch and the servers that
/// acknowledged it. Each field runs on for long stretches of its own, so each is a column.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct History(Shared<Columns>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Columns {
    txns: Runs<Txn>,
    epochs: Runs<Epoch>,
    acks: Runs<ServerSet>,
}

impl History {
    pub fn len(&self) -> Index {
        self.0.txns.len()
    }

    pub fn txns(&self) -> &Runs<Txn> {
        &self.0.txns
    }

    /// Each transaction, with the epoch in which it was logged and who acknowledged it.
    pub fn entries(&self) -> impl Iterator<Item = (Txn, Epoch, ServerSet)> {
        let Columns { txns, epochs, acks } = &*self.0;
        txns.iter().zip(epochs.iter()).zip(acks.iter()).map(|((txn, epoch), acks)| (txn, epoch, acks))
    }

    /// The same for the last entry.
    pub fn last_entry(&self) -> Option<(Txn, Epoch, ServerSet)> {
        let Columns { txns, epochs, acks } = &*self.0;
        Some((txns.last()?, epochs.last()?, acks.last()?))
    }

    /// The mark of the entry at `index`, where 0 is the place before the first.
    pub fn mark(&self, index: Index) -> Option<Mark> {
        let zxid = if index == 0 { Zxid::ZERO } else { self.txns().get(index)?.zxid };
        Some(Mark { index, zxid })
    }

    /// The mark of the last entry.
    pub fn end(&self) -> Mark {
        Mark { index: self.len(), zxid: self.txns().last().map_or(Zxid::ZERO, |txn| txn.zxid) }
    }

    /// `ZxidToIndex`: 0 for the zero zxid, the length plus one for an absent one, -1 for one
    /// that occurs twice.
    pub fn index_of(&self, zxid: Zxid) -> Index {
        if zxid == Zxid::ZERO {
            return 0;
        }
        let mut places = self
            .txns()
            .spans_backwards()
            .take_while(|span| !self.txns().is_ascending() || span.last().zxid >= zxid)
            .filter(|span| (span.first.zxid..=span.last().zxid).contains(&zxid))
            .map(|span| span.skipped + 1 + zxid.counter - span.first.zxid.counter);
        match (places.next(), places.next()) {
            (None, _) => self.len() + 1,
            (Some(index), None) => index,
            (Some(_), Some(_)) => -1,
        }
    }

    /// How many entries stand before the first whose zxid is above `zxid`.
    pub fn count_up_to(&self, zxid: Zxid) -> Index {
        let above = self
            .txns()
            .spans_backwards()
            .take_while(|span| !self.txns().is_ascending() || span.last().zxid > zxid)
            .filter(|span| span.last().zxid > zxid);
        above.last().map_or(self.len(), |span| {
            let first = span.first.zxid;
            span.skipped + if first > zxid { 0 } else { zxid.counter - first.counter + 1 }
        })
    }

    /// Appends `count` transactions from `first` on.
    pub fn push(&mut self, first: Txn, count: Index, epoch: Epoch, acks: ServerSet) {
        let columns = &mut *self.0;
        columns.txns.push(first, count);
        columns.epochs.push(epoch, count);
        columns.acks.push(acks, count);
    }

    /// Appends entries `from..=to` of `other`.
    pub fn extend_from(&mut self, other: &History, from: Index, to: Index) {
        if from <= to {
            let columns = &mut *self.0;
            columns.txns.extend_from(&other.0.txns, from, to);
            columns.epochs.extend_from(&other.0.epochs, from, to);
            columns.acks.extend_from(&other.0.acks, from, to);
        }
    }

    /// This history with `more` after it.
    pub fn followed_by(&self, more: &History) -> History {
        let mut whole = self.clone();
        whole.extend_from(more, 1, more.len());
        whole
    }

    /// The first `len` entries.
    pub fn prefix(&self, len: Index) -> History {
        let mut prefix = self.clone();
        let columns = &mut *prefix.0;
        columns.txns.truncate(len);
        columns.epochs.truncate(len);
        columns.acks.truncate(len);
        prefix
    }

    /// The entries after the first `skipped`.
    pub fn after(&self, skipped: Index) -> History {
        let mut rest = History::default();
        rest.extend_from(self, skipped + 1, self.len());
        rest
    }

    /// How many entries the two have in common from the start, in every field.
    pub fn common_prefix(&self, other: &History) -> Index {
        let (ours, theirs) = (&*self.0, &*other.0);
        let epochs_and_acks =
            ours.epochs.common_prefix(&theirs.epochs).min(ours.acks.common_prefix(&theirs.acks));
        ours.txns.common_prefix(&theirs.txns).min(epochs_and_acks)
    }

    /// Who acknowledged the entry at `index`.
    pub fn acks(&self, index: Index) -> ServerSet {
        self.0.acks.get(index).unwrap_or_default()
    }

    /// The last of entries `from..=to` up to which the acknowledgements of each are `enough`.
    pub fn acked_through(&self, from: Index, to: Index, enough: impl Fn(ServerSet) -> bool) -> Index {
        self.0
            .acks
            .spans(from, to)
            .take_while(|span| enough(span.first))
            .last()
            .map_or(from - 1, |span| span.end())
    }

    /// The last entry that `server` acknowledged.
    pub fn last_acked_by(&self, server: ServerId) -> Option<Index> {
        self.0.acks.spans_backwards().find(|span| span.first.contains(server)).map(|span| span.end())
    }

    /// Counts `server` as having acknowledged entries `from..=to`.
    pub fn acknowledge(&mut self, server: ServerId, from: Index, to: Index) {
        self.0.acks.change(from, to, |acks| acks.with(server));
    }

    /// Forgets what `server` acknowledged.
    pub fn forget_acks(&mut self, server: ServerId) {
        let len = self.len();
        self.0.acks.change(1, len, |acks| acks.without(server));
    }

    /// Forgets every acknowledgement but that of a new leader itself.
    pub fn reset_acks(&mut self, leader: ServerId) {
        let mut acks = Runs::default();
        acks.push(ServerSet::of(leader), self.len());
        self.0.acks = acks;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn lookups_agree_with_a_scan(mut ids in prop::collection::vec((1..3i64, 1..5i64), 0..8), sorted: bool, wanted in (1..4i64, 0..6i64)) {
            if sorted {
                ids.sort_unstable();
                ids.dedup();
            }
            let zxid = |(epoch, counter)| Zxid { epoch: Epoch(epoch), counter };
            let mut history = History::default();
            for &id in &ids {
                history.push(Txn { zxid: zxid(id), value: id.1 }, 1, Epoch(1), ServerSet::EMPTY);
            }
            let places: Vec<Index> = (1..).zip(&ids).filter(|(_, id)| **id == wanted).map(|(at, _)| at).collect();
            let index = match places[..] { [] => history.len() + 1, [only] => only, _ => -1 };
            prop_assert_eq!(history.index_of(zxid(wanted)), index);
            prop_assert_eq!(history.count_up_to(zxid(wanted)), ids.iter().take_while(|id| **id <= wanted).count() as Index);
        }
    }
}
