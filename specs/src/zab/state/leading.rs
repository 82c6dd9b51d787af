//! The variables that only Zab.tla has.

use tlatrace_traces::Value;

use crate::zab::config::Config;
use crate::zab::encode::Encode;
use crate::zab::history::History;
use crate::zab::server::{PerServer, Roll};
use crate::zab::zxid::Epoch;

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
