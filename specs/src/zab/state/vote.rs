//! The data of Fast Leader Election.

use tlatrace_traces::Value;

use super::Role;
use crate::zab::config::Config;
use crate::zab::encode::Encode;
use crate::zab::fifo::Fifo;
use crate::zab::server::{PerServer, ServerId, ServerSet};
use crate::zab::zxid::{Epoch, Zxid};

/// One server's part in elections.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Election {
    /// `currentVote`.
    pub vote: Vote,
    /// `logicalClock`.
    pub round: i64,
    /// `receiveVotes`: the ballots of this round.
    pub received: Ballots,
    /// The ballots of servers that have left the election.
    pub out_of_election: Ballots,
    /// `recvQueue`.
    pub queue: Fifo<Queued>,
    /// `waitNotmsg`: its vote has a quorum, and it waits a moment for a better one.
    pub waiting: bool,
    /// `leadingVoteSet`.
    pub voters: ServerSet,
    /// `electionMsgs`, by receiver.
    pub outbox: PerServer<Fifo<Notification>>,
}

impl Election {
    pub fn new(server: ServerId, servers: usize) -> Election {
        Election {
            vote: Vote { leader: Some(server), ..Vote::default() },
            round: 0,
            received: Ballots::blank(servers),
            out_of_election: Ballots::blank(servers),
            queue: Fifo::default(),
            waiting: false,
            voters: ServerSet::EMPTY,
            outbox: PerServer::filled(servers, Fifo::default()),
        }
    }
}

/// A candidate, with the epoch and last zxid that speak for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Vote {
    pub leader: Option<ServerId>,
    pub zxid: Zxid,
    pub epoch: Epoch,
}

impl Vote {
    /// `TotalOrderPredicate`: by epoch, then zxid, then id.
    pub fn beats(self, other: Vote) -> bool {
        let by_id = || self.leader.zip(other.leader).is_some_and(|(ours, theirs)| ours.outranks(theirs));
        let (ours, theirs) = ((self.epoch, self.zxid), (other.epoch, other.zxid));
        ours > theirs || (ours == theirs && by_id())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Notification {
    pub source: ServerId,
    pub role: Role,
    pub round: i64,
    pub vote: Vote,
}

/// An entry of `recvQueue`. A timeout is only ever queued alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Queued {
    Timeout,
    Notification(Notification),
}

/// The last that was heard from a server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Ballot {
    pub vote: Vote,
    pub round: i64,
    pub role: Role,
    /// How often it was heard from in that round.
    pub version: i64,
}

pub(crate) type Ballots = PerServer<Ballot>;

impl Ballots {
    pub fn blank(servers: usize) -> Ballots {
        PerServer::filled(servers, Ballot::default())
    }

    /// Files a notification, unless its sender was heard from in a later round.
    pub fn put(&mut self, notification: Notification) {
        let Notification { source, role, round, vote } = notification;
        let old = self[source];
        if old.round <= round {
            self[source] =
                Ballot { vote, round, role, version: if old.round == round { old.version + 1 } else { 1 } };
        }
    }

    /// `VoteSet`: `first`, and the servers that cast `vote` in `round`.
    pub fn backing(&self, config: &Config, first: ServerId, vote: Vote, round: i64) -> ServerSet {
        let agrees = |&server: &ServerId| self[server].vote == vote && self[server].round == round;
        config.servers().iter().copied().filter(agrees).collect::<ServerSet>().with(first)
    }
}

impl Encode for Vote {
    fn encode(&self, config: &Config) -> Value {
        record!(config; proposedEpoch: self.epoch, proposedLeader: self.leader, proposedZxid: self.zxid)
    }
}

impl Encode for Ballot {
    fn encode(&self, config: &Config) -> Value {
        record!(config; round: self.round, state: self.role, version: self.version, vote: self.vote)
    }
}

impl Encode for Notification {
    fn encode(&self, config: &Config) -> Value {
        let Notification { source, role, round, vote } = self;
        record!(config; mround: round, msource: source, mstate: role, mtype: constant!(NOTIFICATION), mvote: vote)
    }
}

impl Encode for Queued {
    fn encode(&self, config: &Config) -> Value {
        match self {
            Queued::Timeout => record!(config; mtype: constant!(NONE)),
            Queued::Notification(notification) => notification.encode(config),
        }
    }
}
