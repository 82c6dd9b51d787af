//! The specs' `proposalMsgsLog`: everything that any leader has sent out.

use std::hash::{Hash, Hasher};

use rpds::RedBlackTreeMapSync;

use super::runs::{Element, Runs, Span};
use super::server::ServerId;
use super::zxid::{Epoch, Index, Txn, Zxid};

/// A set of proposals, as maximal stretches of counters.
#[derive(Clone, Debug, Default)]
pub(crate) struct Proposals {
    /// From where a stretch starts to its last counter.
    stretches: RedBlackTreeMapSync<Start, i64>,
    /// A sequence known to be proposed throughout, so that a lookup can skip its prefix. It is a
    /// cache, and no part of the value.
    vouched: Runs<Txn>,
}

/// Transactions whose zxids and values count up together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Series {
    epoch: Epoch,
    value_less_counter: i64,
}

impl Series {
    fn of(txn: Txn) -> Series {
        Series { epoch: txn.zxid.epoch, value_less_counter: txn.value - txn.zxid.counter }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Start {
    series: Series,
    /// The leader and the epoch in which it sent them; `None` only as a lower bound.
    sender: Option<(ServerId, Epoch)>,
    counter: i64,
}

impl Proposals {
    /// Records that `leader`, in `epoch`, sent entries `from..=to` of `txns`.
    pub fn record(&mut self, leader: ServerId, epoch: Epoch, txns: &Runs<Txn>, from: Index, to: Index) {
        if from > to {
            return;
        }
        txns.spans(from, to).for_each(|span| self.insert((leader, epoch), span));
        if self.first_missing(txns, from - 1).is_none() {
            self.vouched = txns.clone();
            self.vouched.truncate(to);
        }
    }

    fn insert(&mut self, sender: (ServerId, Epoch), span: Span<Txn>) {
        let at = |counter| Start { series: Series::of(span.first), sender: Some(sender), counter };
        let (mut first, mut last) = (span.first.zxid.counter, span.last().zxid.counter);
        while let Some((&start, &end)) = self.stretches.range(at(i64::MIN)..=at(last + 1)).next_back()
            && end + 1 >= first
        {
            last = last.max(end);
            if start.counter <= first {
                first = start.counter;
                break;
            }
            self.stretches.remove_mut(&start);
        }
        self.stretches.insert_mut(at(first), last);
    }

    /// The first of the first `len` elements of `txns` that nobody proposed, with its index.
    pub fn first_missing(&self, txns: &Runs<Txn>, len: Index) -> Option<(Index, Txn)> {
        txns.spans(self.vouched.common_prefix(txns) + 1, len).find_map(|span| {
            let mut known = 0;
            while known < span.len {
                let txn = span.first.advanced(known);
                match self.reach(txn) {
                    Some(last) => known += last - txn.zxid.counter + 1,
                    None => return Some((span.skipped + known + 1, txn)),
                }
            }
            None
        })
    }

    /// The last counter of some stretch that holds `txn`.
    fn reach(&self, txn: Txn) -> Option<i64> {
        let series = Series::of(txn);
        self.stretches
            .range(Start { series, sender: None, counter: 0 }..)
            .take_while(|(start, _)| start.series == series)
            .find(|(start, last)| (start.counter..=**last).contains(&txn.zxid.counter))
            .map(|(_, last)| *last)
    }

    /// Every proposal: who sent it, in which epoch, and what.
    pub fn iter(&self) -> impl Iterator<Item = (ServerId, Epoch, Txn)> {
        self.stretches.iter().flat_map(|(start, &last)| {
            (start.counter..=last).filter_map(|counter| {
                let (leader, epoch) = start.sender?;
                let zxid = Zxid { epoch: start.series.epoch, counter };
                Some((leader, epoch, Txn { zxid, value: counter + start.series.value_less_counter }))
            })
        })
    }
}

impl PartialEq for Proposals {
    fn eq(&self, other: &Proposals) -> bool {
        self.stretches == other.stretches
    }
}

impl Eq for Proposals {}

impl Hash for Proposals {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.stretches.hash(hasher);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_log_is_the_set_of_what_was_recorded(ranges in prop::collection::vec((1..12i64, 0..12i64), 0..6)) {
            let leader = ServerId::new(0, "s1".into());
            let mut txns = Runs::default();
            txns.push(Txn { zxid: Zxid { epoch: Epoch(1), counter: 1 }, value: 0 }, 12);
            let (mut log, mut one_by_one) = (Proposals::default(), Proposals::default());
            ranges.iter().for_each(|&(from, to)| log.record(leader, Epoch(1), &txns, from, to));
            let recorded: BTreeSet<Index> = ranges.iter().flat_map(|&(from, to)| from..=to).collect();
            recorded.iter().for_each(|&at| one_by_one.record(leader, Epoch(1), &txns, at, at));
            prop_assert!(log.iter().map(|(_, _, txn)| txn.zxid.counter).eq(recorded.iter().copied()));
            prop_assert_eq!(log.first_missing(&txns, 12).map(|(at, _)| at), (1..=12).find(|at| !recorded.contains(at)));
            prop_assert_eq!(log, one_by_one);
        }
    }
}
