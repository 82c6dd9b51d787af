//! What leaders and followers send each other.

use tlatrace_traces::Value;

use super::config::{Config, Variant};
use super::encode::Encode;
use super::history::History;
use super::zxid::{Epoch, Txn, Zxid};

/// A message of any of the three specs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Message {
    // All three.
    AckLd {
        zxid: Zxid,
    },
    Proposal {
        txn: Txn,
    },
    Ack {
        zxid: Zxid,
    },
    Commit {
        zxid: Zxid,
    },

    // Zab.tla, whose ACKEPOCH and NEWLEADER carry whole histories.
    CEpoch {
        epoch: Epoch,
    },
    NewEpoch {
        epoch: Epoch,
    },
    AckEpochWithHistory {
        epoch: Epoch,
        history: History,
    },
    NewLeaderWithHistory {
        epoch: Epoch,
        history: History,
    },
    CommitLd {
        zxid: Zxid,
    },

    // The two specs of ZooKeeper.
    FollowerInfo {
        epoch: Epoch,
    },
    LeaderInfo {
        epoch: Epoch,
    },
    /// Without an epoch if the follower had accepted the new one before.
    AckEpoch {
        zxid: Zxid,
        epoch: Option<Epoch>,
    },
    Diff {
        zxid: Zxid,
    },
    Trunc {
        zxid: Zxid,
    },
    Snap {
        zxid: Zxid,
        snapshot: History,
    },
    NewLeader {
        epoch: Epoch,
    },
    UpToDate {
        epoch: Epoch,
    },
}

impl Message {
    /// Whether followers send it.
    pub fn is_for_leader(&self) -> bool {
        use Message::*;
        matches!(
            self,
            CEpoch { .. }
                | FollowerInfo { .. }
                | AckEpochWithHistory { .. }
                | AckEpoch { .. }
                | AckLd { .. }
                | Ack { .. }
        )
    }

    /// Whether it starts a follower's synchronisation.
    pub fn starts_sync(&self) -> bool {
        matches!(self, Message::Diff { .. } | Message::Trunc { .. } | Message::Snap { .. })
    }
}

impl Encode for Message {
    fn encode(&self, config: &Config) -> Value {
        let with_zxid = |mtype: Value, zxid: &Zxid| record!(config; mtype: mtype, mzxid: zxid);
        let with_epoch = |mtype: Value, epoch: &Epoch| record!(config; mepoch: epoch, mtype: mtype);
        let with_history = |mtype: Value, epoch: &Epoch, history: &History| record!(config; mepoch: epoch, mhistory: history, mtype: mtype);
        match self {
            Message::AckLd { zxid } => with_zxid(constant!(ACKLD), zxid),
            Message::Proposal { txn } => {
                let mtype =
                    if config.variant == Variant::Zab { constant!(PROPOSE) } else { constant!(PROPOSAL) };
                record!(config; mdata: txn.value, mtype: mtype, mzxid: txn.zxid)
            }
            Message::Ack { zxid } => with_zxid(constant!(ACK), zxid),
            Message::Commit { zxid } => with_zxid(constant!(COMMIT), zxid),
            Message::CEpoch { epoch } => with_epoch(constant!(CEPOCH), epoch),
            Message::NewEpoch { epoch } => with_epoch(constant!(NEWEPOCH), epoch),
            Message::AckEpochWithHistory { epoch, history } => {
                with_history(constant!(ACKEPOCH), epoch, history)
            }
            Message::NewLeaderWithHistory { epoch, history } => {
                with_history(constant!(NEWLEADER), epoch, history)
            }
            Message::CommitLd { zxid } => with_zxid(constant!(COMMITLD), zxid),
            Message::FollowerInfo { epoch } => with_zxid(constant!(FOLLOWERINFO), &epoch.opening()),
            Message::LeaderInfo { epoch } => with_zxid(constant!(LEADERINFO), &epoch.opening()),
            Message::AckEpoch { zxid, epoch } => {
                record!(config; mepoch: epoch.unwrap_or(Epoch(-1)), mtype: constant!(ACKEPOCH), mzxid: zxid)
            }
            Message::Diff { zxid } => with_zxid(constant!(DIFF), zxid),
            Message::Trunc { zxid } => record!(config; mtruncZxid: zxid, mtype: constant!(TRUNC)),
            Message::Snap { zxid, snapshot } => {
                record!(config; msnapZxid: zxid, msnapshot: snapshot, mtype: constant!(SNAP))
            }
            Message::NewLeader { epoch } => with_zxid(constant!(NEWLEADER), &epoch.opening()),
            Message::UpToDate { epoch } => with_zxid(constant!(UPTODATE), &epoch.opening()),
        }
    }
}
