//! The constants of a model: which spec, which servers, and what bounds.

use tlatrace_traces::{Items, Name, Value};

use super::server::{ServerId, ServerSet};
use crate::SpecError;

/// One of the three Zab specs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// Zab.tla: the protocol as in the paper, with an oracle for elections.
    Zab,
    /// ZabWithFLEAndSYNC.tla: Fast Leader Election, and recovery by DIFF and TRUNC.
    FleSync,
    /// ZkV3_7_0.tla: ZooKeeper 3.7, with snapshots, crashes and partitions.
    Zk37,
}

impl Variant {
    /// All of them.
    pub const ALL: &[Variant] = &[Variant::Zab, Variant::FleSync, Variant::Zk37];

    /// The name that `--spec` takes.
    pub fn name(self) -> &'static str {
        match self {
            Variant::Zab => "zab",
            Variant::FleSync => "zab-fle-sync",
            Variant::Zk37 => "zk-3.7",
        }
    }

    /// The variant with this name.
    pub fn named(name: &str) -> Option<Variant> {
        Variant::ALL.iter().copied().find(|variant| variant.name() == name)
    }
}

/// The specs' `Parameters`. They are guards, so they bind a checked run as they bind TLC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// `MaxTimeoutFailures`.
    pub timeouts: Option<i64>,
    /// `MaxTransactionNum`.
    pub transactions: Option<i64>,
    /// `MaxEpoch`.
    pub epoch: Option<i64>,
    /// `MaxRestarts`.
    pub restarts: Option<i64>,
    /// `MaxCrashes`.
    pub crashes: Option<i64>,
    /// `MaxPartitions`.
    pub partitions: Option<i64>,
}

/// Everything that a [`Model`](super::Model) is built from.
#[derive(Clone)]
pub struct Config {
    pub(crate) variant: Variant,
    pub(crate) bounds: Bounds,
    /// `MAXEPOCH`: how many epochs `epochLeader` shows.
    pub(crate) epochs_shown: usize,
    /// The invariants that a TLC model lists.
    pub(crate) invariants: Option<Vec<usize>>,
    /// Whether it has the constraint `CheckStateConstraints`, and the complaint about any other.
    pub(crate) stops_at_bounds: bool,
    pub(crate) foreign_constraint: Option<String>,
    /// What else it asks for that is not done.
    pub(crate) caveats: Vec<String>,
    /// The servers that count in a quorum and how many it takes, unless that is a majority of all.
    pub(crate) voters: Option<(ServerSet, usize)>,
    servers: Vec<ServerId>,
    values: Vec<Value>,
    /// The servers as a function's keys, and in that order.
    domain: Items,
    by_key: Vec<ServerId>,
}

impl Config {
    /// An unbounded model of these servers: strings or model values, in the order in which TLC
    /// meets them, which decides ties in elections.
    pub fn new(variant: Variant, servers: &[Value]) -> Result<Config, SpecError> {
        if !(1..=ServerSet::CAPACITY).contains(&servers.len()) {
            let (most, found) = (ServerSet::CAPACITY, servers.len());
            return Err(SpecError::Invalid(format!(
                "a built-in spec takes 1 to {most} servers, not {found}"
            )));
        }
        let mut ids: Vec<ServerId> = Vec::new();
        for (place, value) in (0..).zip(servers) {
            let name = value.as_name().unwrap_or_else(|| Name::new(&value.to_string()));
            if ids.iter().any(|id| id.name() == name) {
                return Err(SpecError::Invalid(format!("the server {name} is listed twice")));
            }
            ids.push(ServerId::new(place, name));
        }
        let mut by_key = ids.clone();
        by_key.sort_by_key(|id| &servers[id.place()]);
        let domain = Items::new(by_key.iter().map(|id| servers[id.place()].clone()));
        Ok(Config {
            variant,
            bounds: Bounds::default(),
            epochs_shown: 10,
            invariants: None,
            stops_at_bounds: false,
            foreign_constraint: None,
            caveats: Vec::new(),
            voters: None,
            servers: ids,
            values: servers.to_vec(),
            domain,
            by_key,
        })
    }

    /// The same model under these bounds.
    pub fn with_bounds(self, bounds: Bounds) -> Config {
        Config { bounds, ..self }
    }

    /// The same model with another `MAXEPOCH` than 10.
    pub fn with_max_epoch(self, epochs_shown: usize) -> Config {
        Config { epochs_shown, ..self }
    }

    pub(crate) fn servers(&self) -> &[ServerId] {
        &self.servers
    }

    pub(crate) fn members(&self, set: ServerSet) -> impl Iterator<Item = ServerId> {
        self.servers.iter().copied().filter(move |&server| set.contains(server))
    }

    pub(crate) fn is_quorum(&self, set: ServerSet) -> bool {
        match self.voters {
            None => set.len() * 2 > self.servers.len(),
            Some((voters, needed)) => (set & voters).len() >= needed,
        }
    }

    pub(crate) fn value_of(&self, server: ServerId) -> &Value {
        &self.values[server.place()]
    }

    /// The server that an input calls `value`.
    pub(crate) fn server(&self, value: &Value) -> Option<ServerId> {
        let name = value.as_name();
        self.servers
            .iter()
            .copied()
            .find(|&server| name == Some(server.name()) || self.value_of(server) == value)
    }

    /// `[s \in Server |-> value(s)]`.
    pub(crate) fn function(&self, value: impl Fn(ServerId) -> Value) -> Value {
        Value::function(self.domain.clone(), self.by_key.iter().map(|&server| value(server)))
    }
}
