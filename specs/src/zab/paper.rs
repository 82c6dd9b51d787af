//! The actions of Zab.tla: the protocol of the paper, with an oracle in place of an election.

mod broadcast;
mod election;
mod recovery;

use tlatrace_traces::Value;

use super::common;
use super::config::Config;
use super::encode::Encode;
use super::history::History;
use super::server::{PerServer, Roll};
use super::step::Rule::{self, One, Picking, Two};
use super::zxid::Epoch;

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

/// What a leader keeps about its term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Leading {
    /// Who sent CEPOCH, and the epoch that each had accepted.
    pub cepoch: Roll,
    pub accepted: PerServer<Epoch>,
    /// Who sent ACKEPOCH, and the current epoch and history of each.
    pub ackepoch: Roll,
    pub summaries: PerServer<Option<(Epoch, History)>>,
    /// The counter of the last proposal sent.
    pub send_counter: i64,
}

impl Leading {
    pub fn new(servers: usize) -> Leading {
        Leading {
            cepoch: Roll::default(),
            accepted: PerServer::filled(servers, Epoch(0)),
            ackepoch: Roll::default(),
            summaries: PerServer::filled(servers, None),
            send_counter: 0,
        }
    }

    pub fn encode_cepochs(&self, config: &Config) -> Value {
        let senders = config.members(self.cepoch.answered);
        Value::set(senders.map(|sid| record!(config; connected: self.cepoch.connected.contains(sid), epoch: self.accepted[sid], sid: sid)))
    }

    pub fn encode_ackepochs(&self, config: &Config) -> Value {
        Value::set(config.servers().iter().filter_map(|&sid| {
            let (epoch, history) = self.summaries[sid].as_ref()?;
            let connected = self.ackepoch.connected.contains(sid);
            Some(record!(config; connected: connected, peerHistory: history, peerLastEpoch: epoch, sid: sid))
        }))
    }
}
