//! Epochs, transaction ids and places in a history.

use std::fmt;

/// A place in a history, counted from 1. It is signed because the specs' `ZxidToIndex` answers
/// -1 for a zxid that occurs twice, and they store that answer.
pub(crate) type Index = i64;

/// A leader's term of office.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Epoch(pub i64);

impl Epoch {
    pub fn next(self) -> Epoch {
        Epoch(self.0 + 1)
    }

    /// The zxid with which a leader announces this epoch.
    pub fn opening(self) -> Zxid {
        Zxid { epoch: self, counter: 0 }
    }
}

impl fmt::Display for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A transaction's id, ordered as `ZxidCompare` orders it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Zxid {
    pub epoch: Epoch,
    pub counter: i64,
}

impl Zxid {
    pub const ZERO: Zxid = Zxid { epoch: Epoch(0), counter: 0 };

    /// `IncZxid`: the zxid that a leader in `epoch` issues after this one.
    pub fn next_in(self, epoch: Epoch) -> Zxid {
        Zxid { epoch, counter: if epoch == self.epoch { self.counter + 1 } else { 1 } }
    }

    /// `IsNextZxid`: whether a log may hold this zxid straight after `last`.
    pub fn follows(self, last: Zxid) -> bool {
        match self.counter {
            1 => last.epoch < self.epoch,
            counter => counter > 1 && last.epoch == self.epoch && last.counter + 1 == counter,
        }
    }
}

impl fmt::Display for Zxid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<<{}, {}>>", self.epoch, self.counter)
    }
}

/// A transaction as `TxnEqual` sees it: its id and its content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Txn {
    pub zxid: Zxid,
    pub value: i64,
}

impl fmt::Display for Txn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "zxid {} with value {}", self.zxid, self.value)
    }
}

/// How far into a history something has got: the specs' `[index, zxid]` records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Mark {
    pub index: Index,
    pub zxid: Zxid,
}
