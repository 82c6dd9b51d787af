//! The actions of the two specs that follow ZooKeeper's code: ZabWithFLEAndSYNC.tla and its
//! successor ZkV3_7_0.tla. Where the two differ, an action asks [`Step::is_3_7`].

mod allowance;
mod broadcast;
mod bulk;
mod cluster;
mod discovery;
mod election;
mod failure;
mod follower_sync;
mod leader_sync;
mod vote;

use tlatrace_traces::Value;

use super::common;
use super::config::{Config, Variant};
use super::encode::Encode;
use super::history::History;
use super::runs::Runs;
use super::server::{PerServer, Roll, ServerId, ServerSet};
use super::shared::Shared;
use super::step::Rule::{self, One, Picking, Two};
use super::step::{Outcome, Step};
use super::zxid::{Epoch, Mark, Zxid};
pub use allowance::Allowance;
pub use cluster::{Cluster, Stop};
use vote::Election;

pub(crate) const ACTIONS: &[(&str, Rule)] = &[
    ("FLEReceiveNotmsg", Two(election::fle_receive_notmsg)),
    ("FLENotmsgTimeout", One(election::fle_notmsg_timeout)),
    ("FLEHandleNotmsg", One(election::fle_handle_notmsg)),
    ("FLEWaitNewNotmsg", One(election::fle_wait_new_notmsg)),
    ("ConnectAndFollowerSendFOLLOWERINFO", Two(discovery::connect_and_follower_send_followerinfo)),
    ("LeaderProcessFOLLOWERINFO", Two(discovery::leader_process_followerinfo)),
    ("FollowerProcessLEADERINFO", Two(discovery::follower_process_leaderinfo)),
    ("LeaderProcessACKEPOCH", Two(discovery::leader_process_ackepoch)),
    ("FollowerProcessSyncMessage", Two(follower_sync::follower_process_sync_message)),
    ("FollowerProcessPROPOSALInSync", Two(follower_sync::follower_process_proposal_in_sync)),
    ("FollowerProcessCOMMITInSync", Two(follower_sync::follower_process_commit_in_sync)),
    ("FollowerProcessNEWLEADER", Two(follower_sync::follower_process_newleader)),
    ("LeaderProcessACKLD", Two(leader_sync::leader_process_ackld)),
    ("FollowerProcessUPTODATE", Two(follower_sync::follower_process_uptodate)),
    ("LeaderProcessRequest", One(broadcast::leader_process_request)),
    ("FollowerProcessPROPOSAL", Two(broadcast::follower_process_proposal)),
    ("LeaderProcessACK", Two(broadcast::leader_process_ack)),
    ("FollowerProcessCOMMIT", Two(broadcast::follower_process_commit)),
    ("FilterNonexistentMessage", Picking(common::filter_nonexistent_message)),
];

pub(crate) const FLE_SYNC_ACTIONS: &[(&str, Rule)] = &[
    ("FLEWaitNewNotmsgEnd", One(election::fle_wait_new_notmsg_end)),
    ("FollowerTimeout", One(failure::follower_timeout)),
    ("LeaderTimeout", One(failure::leader_timeout)),
    ("Timeout", Two(failure::timeout)),
    ("LeaderSyncFollower", One(leader_sync::leader_sync_some_follower)),
];

pub(crate) const ZK_3_7_ACTIONS: &[(&str, Rule)] = &[
    ("PartitionStart", Two(failure::partition_start)),
    ("PartitionRecover", Two(failure::partition_recover)),
    ("NodeCrash", One(failure::node_crash)),
    ("NodeStart", One(failure::node_start)),
    ("LeaderSyncFollower", Two(leader_sync::leader_sync_follower)),
];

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

    fn drop_held_packets(&mut self) {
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
    fn new(servers: usize) -> Electing {
        Electing {
            answered: ServerSet::EMPTY,
            in_quorum: ServerSet::EMPTY,
            unsynced: PerServer::filled(servers, None),
        }
    }

    fn add(&mut self, server: ServerId, last_zxid: Option<Zxid>, counts: bool) {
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

impl Step<'_> {
    fn is_3_7(&self) -> bool {
        self.config.variant == Variant::Zk37
    }

    fn require_online(&self, i: ServerId) -> Outcome {
        require!(self, self[i].zk.online, "{i} is online");
        Ok(())
    }

    /// Whether `set` is a quorum that includes leader `i`.
    fn is_quorum_of(&self, i: ServerId, set: ServerSet) -> bool {
        set.contains(i) && self.is_quorum(set)
    }

    /// `i` commits and applies everything up to `mark`.
    fn apply_up_to(&mut self, i: ServerId, mark: Mark) {
        self[i].last_committed = mark;
        self[i].zk.last_processed = mark;
    }
}
