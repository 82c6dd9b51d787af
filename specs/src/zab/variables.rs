//! The specs' variables, each as a view of the typed state.

use tlatrace_traces::{Name, Value};

use super::config::{Config, Variant};
use super::encode::Encode;
use super::state::{Audit, Fault, Node, Phase, Recorder, Role, State, SyncMode};
use super::zxid::Epoch;

pub(crate) struct Variable {
    pub name: &'static str,
    pub value: fn(&State, &Config) -> Value,
    /// True only if the value is the same in both states.
    pub unchanged: fn(&State, &State) -> bool,
    /// Present if it is a function of the servers.
    pub part: Option<Part>,
}

/// The same for one server's part of a variable.
pub(crate) struct Part {
    pub value: fn(&Node, &Config) -> Value,
    pub unchanged: fn(&Node, &Node) -> bool,
}

/// A variable that shows one part of the state.
macro_rules! global {
    ($name:literal, $($part:ident).+) => {
        global!($name, $($part).+, Encode::encode)
    };
    ($name:literal, $($part:ident).+, $encode:expr) => {
        Variable {
            name: $name,
            value: |state, config| $encode(&state.$($part).+, config),
            unchanged: |a, b| a.$($part).+ == b.$($part).+,
            part: None,
        }
    };
}

/// A variable that shows one part of each server; with a closure, a value made from that part.
macro_rules! each {
    ($name:literal, $($part:ident).+) => {
        each!($name, $($part).+, |node, config| node.$($part).+.encode(config))
    };
    ($name:literal, $($($part:ident).+)&+, |$node:ident, $config:ident| $value:expr) => {
        Variable {
            name: $name,
            value: |state, $config| $config.function(|server| {
                let $node = &state[server];
                $value
            }),
            unchanged: |a, b| {
                a.nodes.iter().zip(b.nodes.iter()).all(|(a, b)| a.is_same(b) || $(a.$($part).+ == b.$($part).+)&&+)
            },
            part: Some(Part {
                value: |$node, $config| $value,
                unchanged: |a, b| $(a.$($part).+ == b.$($part).+)&&+,
            }),
        }
    };
}

const ALL_THREE: &[Variable] = &[
    each!("state", role),
    each!("zabState", phase),
    each!("acceptedEpoch", accepted_epoch),
    each!("currentEpoch", current_epoch),
    each!("history", history),
    each!("lastCommitted", last_committed),
    each!("learners", learners),
    each!("ackldRecv", ackld),
    global!("msgs", net),
    global!("epochLeader", audit, epoch_leaders),
    global!("proposalMsgsLog", audit.proposals),
    global!("violatedInvariants", audit, faults),
    global!("recorder", recorder),
];

const PAPER: &[Variable] = &[
    each!("cepochRecv", paper.cepoch & paper.accepted, |node, config| node.paper.encode_cepochs(config)),
    each!("ackeRecv", paper.ackepoch & paper.summaries, |node, config| node.paper.encode_ackepochs(config)),
    each!("sendCounter", paper.send_counter),
    each!("connectInfo", leader),
    global!("leaderOracle", oracle),
];

const ZOOKEEPER: &[Variable] = &[
    each!("lastProcessed", zk.last_processed),
    each!("initialHistory", zk.initial_history),
    each!("connecting", zk.connecting),
    each!("electing", zk.electing),
    each!("forwarding", zk.forwarding),
    each!("tempMaxEpoch", zk.temp_max_epoch),
    each!("packetsSync", zk.not_committed & zk.committed, |node, config| {
        record!(config; committed: node.zk.committed, notCommitted: node.zk.not_committed)
    }),
    each!("currentVote", zk.election.vote),
    each!("logicalClock", zk.election.round),
    each!("receiveVotes", zk.election.received),
    each!("outOfElection", zk.election.out_of_election),
    each!("recvQueue", zk.election.queue),
    each!("waitNotmsg", zk.election.waiting),
    each!("leadingVoteSet", zk.election.voters),
    each!("electionMsgs", zk.election.outbox),
];

const FLE_SYNC: &[Variable] = &[each!("leaderAddr", leader)];

const ZK_3_7: &[Variable] = &[
    each!("lastSnapshot", zk.last_snapshot),
    each!("connectInfo", leader & zk.sync_mode & zk.new_leader_seen, |node, config| {
        record!(config; nlRcv: node.zk.new_leader_seen, sid: node.leader, syncMode: node.zk.sync_mode)
    }),
    each!("status", zk.online, |node, _config| if node.zk.online {
        constant!(ONLINE)
    } else {
        constant!(OFFLINE)
    }),
    each!("partition", zk.cut_off, |node, config| config.function(|other| node
        .zk
        .cut_off
        .contains(other)
        .into())),
];

pub(crate) fn of(variant: Variant) -> Vec<&'static Variable> {
    let groups: &[&[Variable]] = match variant {
        Variant::Zab => &[ALL_THREE, PAPER],
        Variant::FleSync => &[ALL_THREE, ZOOKEEPER, FLE_SYNC],
        Variant::Zk37 => &[ALL_THREE, ZOOKEEPER, ZK_3_7],
    };
    groups.iter().copied().flatten().collect()
}

fn epoch_leaders(audit: &Audit, config: &Config) -> Value {
    let leaders = |epoch| audit.leaders.get(&Epoch(epoch as i64)).copied().unwrap_or_default();
    Value::seq((1..=config.epochs_shown).map(|epoch| leaders(epoch).encode(config)))
}

fn faults(audit: &Audit, _: &Config) -> Value {
    Value::record(
        Fault::ALL.map(|fault| (Name::new(fault.describe().0), audit.faults[fault as usize].into())),
    )
}

impl Encode for Role {
    fn encode(&self, _: &Config) -> Value {
        match self {
            Role::Looking => constant!(LOOKING),
            Role::Following => constant!(FOLLOWING),
            Role::Leading => constant!(LEADING),
        }
    }
}

impl Encode for Phase {
    fn encode(&self, _: &Config) -> Value {
        match self {
            Phase::Election => constant!(ELECTION),
            Phase::Discovery => constant!(DISCOVERY),
            Phase::Synchronization => constant!(SYNCHRONIZATION),
            Phase::Broadcast => constant!(BROADCAST),
        }
    }
}

impl Encode for Option<SyncMode> {
    fn encode(&self, _: &Config) -> Value {
        match self {
            None => constant!(NONE),
            Some(SyncMode::Diff) => constant!(DIFF),
            Some(SyncMode::Trunc) => constant!(TRUNC),
            Some(SyncMode::Snap) => constant!(SNAP),
        }
    }
}

impl Encode for Recorder {
    fn encode(&self, config: &Config) -> Value {
        let args = self.args.iter().flatten().map(|server| server.encode(config));
        let pc = Value::seq([Value::Str(self.action)].into_iter().chain(args));
        let Recorder { max_epoch, requests, timeouts, transactions, .. } = self;
        match config.variant {
            Variant::Zab => record!(config;
                maxEpoch: max_epoch, nClientRequest: requests, nRestart: self.restarts,
                nTimeout: timeouts, nTransaction: transactions, pc: pc),
            Variant::FleSync => record!(config;
                maxEpoch: max_epoch, nClientRequest: requests, nTimeout: timeouts, nTransaction: transactions, pc: pc),
            Variant::Zk37 => record!(config;
                maxEpoch: max_epoch, nClientRequest: requests, nCrash: self.crashes, nPartition: self.partitions,
                nTimeout: timeouts, nTransaction: transactions, pc: pc),
        }
    }
}
