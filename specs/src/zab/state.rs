//! The one state of all three specs. A spec leaves the parts that it lacks at their first values.

mod leading;
mod peer;
pub(crate) mod vote;

use std::ops::{Index, IndexMut};

use rpds::RedBlackTreeMapSync;
use tlatrace_traces::{Name, name};

use super::config::{Config, Variant};
use super::history::History;
use super::network::Network;
use super::proposals::Proposals;
use super::server::{PerServer, Roll, ServerId, ServerSet};
use super::shared::Shared;
use super::zxid::{Epoch, Mark};
pub(crate) use leading::Leading;
pub(crate) use peer::{Electing, Peer, SyncMode};

/// A state of a Zab spec. Read it through [`Spec::value`](crate::Spec::value).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub(crate) nodes: PerServer<Shared<Node>>,
    pub(crate) net: Network,
    /// `leaderOracle`.
    pub(crate) oracle: Option<ServerId>,
    pub(crate) audit: Shared<Audit>,
    pub(crate) recorder: Recorder,
}

/// One server's share of the variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    /// `state`.
    pub role: Role,
    /// `zabState`.
    pub phase: Phase,
    pub accepted_epoch: Epoch,
    pub current_epoch: Epoch,
    pub history: History,
    pub last_committed: Mark,
    /// The leader that a follower is connected to.
    pub leader: Option<ServerId>,
    /// The servers that a leader is connected to, itself included.
    pub learners: ServerSet,
    /// `ackldRecv`.
    pub ackld: Roll,
    pub paper: Shared<Leading>,
    pub zk: Shared<Peer>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    #[default]
    Looking,
    Following,
    Leading,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    Election,
    Discovery,
    Synchronization,
    Broadcast,
}

/// The variables that only the invariants read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Audit {
    /// `epochLeader`.
    pub leaders: RedBlackTreeMapSync<Epoch, ServerSet>,
    /// The lowest epoch that has had two leaders.
    pub contested: Option<Epoch>,
    /// `proposalMsgsLog`.
    pub proposals: Proposals,
    /// `violatedInvariants`, by [`Fault`].
    pub faults: [bool; Fault::ALL.len()],
}

/// Something that an action noticed should never happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    State,
    Proposal,
    Commit,
    Ack,
    Message,
}

impl Fault {
    pub const ALL: [Fault; 5] = [Fault::State, Fault::Proposal, Fault::Commit, Fault::Ack, Fault::Message];

    /// Its field in `violatedInvariants`, and what it means.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Fault::State => ("stateInconsistent", "a message was handled in the wrong phase"),
            Fault::Proposal => {
                ("proposalInconsistent", "a follower was sent a zxid that does not fit its history")
            }
            Fault::Commit => ("commitInconsistent", "a commit was not of the next pending transaction"),
            Fault::Ack => ("ackInconsistent", "a leader got an acknowledgement that it did not expect"),
            Fault::Message => ("messageIllegal", "a message reached a server that has no use for it"),
        }
    }
}

/// The specs' `recorder`: the last step, and the counts that [`Bounds`](super::Bounds) limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Recorder {
    pub action: Name,
    pub args: [Option<ServerId>; 2],
    pub timeouts: i64,
    pub transactions: i64,
    pub max_epoch: Epoch,
    pub restarts: i64,
    pub crashes: i64,
    pub partitions: i64,
    pub requests: i64,
}

impl State {
    pub(crate) fn initial(config: &Config) -> State {
        let servers = config.servers().len();
        // Tables that a spec never reads stay empty, and cost nothing to hash.
        let (paper_table, zk_table) =
            if config.variant == Variant::Zab { (servers, 0) } else { (0, servers) };
        let node = |&server: &ServerId| Node {
            role: Role::Looking,
            phase: Phase::Election,
            accepted_epoch: Epoch(0),
            current_epoch: Epoch(0),
            history: History::default(),
            last_committed: Mark::default(),
            leader: None,
            learners: ServerSet::EMPTY,
            ackld: Roll::default(),
            paper: Leading::new(paper_table).into(),
            zk: Peer::new(server, zk_table).into(),
        };
        State {
            nodes: config.servers().iter().map(node).map(Shared::from).collect(),
            net: Network::new(servers),
            oracle: None,
            audit: Shared::default(),
            recorder: Recorder {
                action: name!("Init"),
                args: [None; 2],
                timeouts: 0,
                transactions: 0,
                max_epoch: Epoch(0),
                restarts: 0,
                crashes: 0,
                partitions: 0,
                requests: 0,
            },
        }
    }
}

impl Index<ServerId> for State {
    type Output = Node;

    fn index(&self, server: ServerId) -> &Node {
        &self.nodes[server]
    }
}

impl IndexMut<ServerId> for State {
    fn index_mut(&mut self, server: ServerId) -> &mut Node {
        &mut self.nodes[server]
    }
}
