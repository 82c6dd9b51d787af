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

use super::common;
use super::config::Variant;
use super::server::{ServerId, ServerSet};
use super::state::Fault;
use super::step::Rule::{self, One, Picking, Two};
use super::step::{Outcome, Step};
use super::zxid::Mark;
pub use allowance::Allowance;
pub use cluster::{Cluster, Stop};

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

    /// `i` snapshots what it has committed, which is never less than its last snapshot.
    fn take_snapshot(&mut self, i: ServerId) {
        if self[i].zk.last_snapshot.index <= self[i].last_committed.index {
            self[i].zk.last_snapshot = self[i].last_committed;
        } else {
            self.flag(Fault::Commit);
        }
    }
}
