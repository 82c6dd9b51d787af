//! The actions of Zab.tla: the protocol of the paper, with an oracle in place of an election.

mod broadcast;
mod election;
mod recovery;

use super::common;
use super::step::Rule::{self, One, Picking, Two};

pub(crate) const ACTIONS: &[(&str, Rule)] = &[
    ("UpdateLeader", One(election::update_leader)),
    ("FollowLeader", One(election::follow_leader)),
    ("Timeout", Two(election::timeout)),
    ("Restart", One(election::restart)),
    ("ConnectAndFollowerSendCEPOCH", Two(recovery::connect_and_follower_send_cepoch)),
    ("LeaderProcessCEPOCH", Two(recovery::leader_process_cepoch)),
    ("FollowerProcessNEWEPOCH", Two(recovery::follower_process_newepoch)),
    ("LeaderProcessACKEPOCH", Two(recovery::leader_process_ackepoch)),
    ("FollowerProcessNEWLEADER", Two(recovery::follower_process_newleader)),
    ("LeaderProcessACKLD", Two(recovery::leader_process_ackld)),
    ("FollowerProcessCOMMITLD", Two(recovery::follower_process_commitld)),
    ("LeaderProcessRequest", One(broadcast::leader_process_request)),
    ("LeaderBroadcastPROPOSE", One(broadcast::leader_broadcast_propose)),
    ("FollowerProcessPROPOSE", Two(broadcast::follower_process_propose)),
    ("LeaderProcessACK", Two(broadcast::leader_process_ack)),
    ("FollowerProcessCOMMIT", Two(broadcast::follower_process_commit)),
    ("FilterNonexistentMessage", Picking(common::filter_nonexistent_message)),
];
