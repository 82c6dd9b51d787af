//! From typed state to TLA+ values, in the shapes that the specs give them.

use tlatrace_traces::Value;

use super::config::Config;
use super::fifo::Fifo;
use super::history::History;
use super::proposals::Proposals;
use super::runs::Runs;
use super::server::{PerServer, Roll, ServerId, ServerSet};
use super::zxid::{Epoch, Mark, Txn, Zxid};

/// A part of a state that has a TLA+ value.
pub(crate) trait Encode {
    fn encode(&self, config: &Config) -> Value;
}

/// A record of encoded fields, which must be listed in ASCII order.
macro_rules! record {
    ($config:expr; $($field:ident: $value:expr),+ $(,)?) => {{
        use ::tlatrace_traces::{Items, Value};
        static FIELDS: ::std::sync::LazyLock<Items> =
            ::std::sync::LazyLock::new(|| Items::new([$(Value::string(stringify!($field))),+]));
        Value::function(FIELDS.clone(), [$($value.encode($config)),+])
    }};
}

/// The model value that a spec's constant stands for.
macro_rules! constant {
    ($name:ident) => {
        ::tlatrace_traces::Value::Model(::tlatrace_traces::name!(stringify!($name)))
    };
}

impl Encode for Value {
    fn encode(&self, _: &Config) -> Value {
        self.clone()
    }
}

impl Encode for bool {
    fn encode(&self, _: &Config) -> Value {
        Value::Bool(*self)
    }
}

impl Encode for i64 {
    fn encode(&self, _: &Config) -> Value {
        Value::Int(*self)
    }
}

impl Encode for Epoch {
    fn encode(&self, _: &Config) -> Value {
        Value::Int(self.0)
    }
}

impl Encode for Zxid {
    fn encode(&self, _: &Config) -> Value {
        Value::Seq(tlatrace_traces::Items::new([Value::Int(self.epoch.0), Value::Int(self.counter)]))
    }
}

impl Encode for Runs<Zxid> {
    fn encode(&self, config: &Config) -> Value {
        Value::seq(self.iter().map(|zxid| zxid.encode(config)))
    }
}

impl Encode for Mark {
    fn encode(&self, config: &Config) -> Value {
        record!(config; index: self.index, zxid: self.zxid)
    }
}

impl Encode for ServerId {
    fn encode(&self, config: &Config) -> Value {
        config.value_of(*self).clone()
    }
}

impl Encode for Option<ServerId> {
    fn encode(&self, config: &Config) -> Value {
        self.map_or(constant!(NullPoint), |server| server.encode(config))
    }
}

impl Encode for ServerSet {
    fn encode(&self, config: &Config) -> Value {
        Value::set(config.members(*self).map(|server| server.encode(config)))
    }
}

impl Encode for Roll {
    fn encode(&self, config: &Config) -> Value {
        Value::set(
            config
                .members(self.answered)
                .map(|sid| record!(config; connected: self.connected.contains(sid), sid: sid)),
        )
    }
}

impl<T: Encode> Encode for PerServer<T> {
    fn encode(&self, config: &Config) -> Value {
        config.function(|server| self[server].encode(config))
    }
}

impl<T: Encode + Clone> Encode for Fifo<T> {
    fn encode(&self, config: &Config) -> Value {
        Value::seq(self.iter().map(|item| item.encode(config)))
    }
}

/// An entry of a history.
impl Encode for (Txn, Epoch, ServerSet) {
    fn encode(&self, config: &Config) -> Value {
        let (txn, epoch, acks) = self;
        record!(config; ackSid: acks, epoch: epoch, value: txn.value, zxid: txn.zxid)
    }
}

impl Encode for History {
    fn encode(&self, config: &Config) -> Value {
        Value::seq(self.entries().map(|entry| entry.encode(config)))
    }
}

impl Encode for Proposals {
    fn encode(&self, config: &Config) -> Value {
        let proposals = self.iter();
        Value::set(proposals.map(|(source, epoch, txn)| record!(config; data: txn.value, epoch: epoch, source: source, zxid: txn.zxid)))
    }
}
