//! The variables of the two specs that follow ZooKeeper's code.

use tlatrace_traces::Value;

use super::vote::Election;
use crate::zab::config::Config;
use crate::zab::encode::Encode;
use crate::zab::history::History;
use crate::zab::runs::Runs;
use crate::zab::server::{PerServer, Roll, ServerId, ServerSet};
use crate::zab::shared::Shared;
use crate::zab::zxid::{Epoch, Mark, Zxid};

/// What a ZooKeeper server keeps beyond the variables of the paper's protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Peer {
    pub election: Shared<Election>,
    pub last_processed: Mark,
    pub last_snapshot: Mark,
    /// The history with which it took up its role.
    pub initial_history: History,

    // As a leader.
    /// Who sent FOLLOWERINFO before the new epoch was fixed.
    pub connecting: Roll,
    pub electing: Electing,
    /// The followers that are sent proposals and commits.
    pub forwarding: ServerSet,
    pub temp_max_epoch: Epoch,

    // As a follower.
    pub sync_mode: Option<SyncMode>,
    /// `nlRcv`.
    pub new_leader_seen: bool,
    /// `packetsSync`: the proposals and commits that it holds back while it synchronises.
    pub not_committed: History,
    pub committed: Runs<Zxid>,

    // Its surroundings.
    pub online: bool,
    /// The servers that it is partitioned from.
    pub cut_off: ServerSet,
}

impl Peer {
    pub fn new(server: ServerId, servers: usize) -> Peer {
        Peer {
            election: Election::new(server, servers).into(),
            last_processed: Mark::default(),
            last_snapshot: Mark::default(),
            initial_history: History::default(),
            connecting: Roll::default(),
            electing: Electing::new(servers),
            forwarding: ServerSet::EMPTY,
            temp_max_epoch: Epoch(0),
            sync_mode: None,
            new_leader_seen: false,
            not_committed: History::default(),
            committed: Runs::default(),
            online: true,
            cut_off: ServerSet::EMPTY,
        }
    }

    pub fn drop_held_packets(&mut self) {
        (self.not_committed, self.committed) = (History::default(), Runs::default());
    }
}

/// How a leader brings a follower up to date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SyncMode {
    Diff,
    Trunc,
    Snap,
}

/// Who sent a leader ACKEPOCH.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Electing {
    pub answered: ServerSet,
    /// Those whose answer counts towards the new epoch's quorum.
    pub in_quorum: ServerSet,
    /// The last zxid of each that still waits to be synchronised.
    pub unsynced: PerServer<Option<Zxid>>,
}

impl Electing {
    pub fn new(servers: usize) -> Electing {
        Electing {
            answered: ServerSet::EMPTY,
            in_quorum: ServerSet::EMPTY,
            unsynced: PerServer::filled(servers, None),
        }
    }

    pub fn add(&mut self, server: ServerId, last_zxid: Option<Zxid>, counts: bool) {
        self.answered.insert(server);
        self.unsynced[server] = last_zxid;
        if counts {
            self.in_quorum.insert(server);
        }
    }
}

impl Encode for Electing {
    fn encode(&self, config: &Config) -> Value {
        Value::set(config.members(self.answered).map(|sid| {
            let zxid = self.unsynced[sid].unwrap_or(Zxid { epoch: Epoch(-1), counter: -1 });
            record!(config; inQuorum: self.in_quorum.contains(sid), peerLastZxid: zxid, sid: sid)
        }))
    }
}
