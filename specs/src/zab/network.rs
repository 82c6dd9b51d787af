//! The specs' `msgs`: a FIFO channel from each server to each other.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use tlatrace_traces::Value;

use super::config::Config;
use super::encode::Encode;
use super::fifo::Fifo;
use super::message::Message;
use super::rolling::Rolling;
use super::runs::{Element, Span};
use super::server::ServerId;
use super::zxid::{Index, Txn};

/// What is sent for each transaction of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Each {
    Proposal,
    ProposalAndCommit,
    Ack,
    Commit,
}

impl Each {
    fn messages(self) -> Index {
        if self == Each::ProposalAndCommit { 2 } else { 1 }
    }
}

/// One message, or the messages for a run of transactions.
#[derive(Clone, Debug)]
enum Burst {
    One(Message),
    Run { first: Txn, each: Each, messages: Index, taken: Index },
}

impl Burst {
    fn remaining(&self) -> Index {
        match self {
            Burst::One(_) => 1,
            Burst::Run { messages, taken, .. } => messages - taken,
        }
    }

    fn nth(&self, skipped: Index) -> Message {
        match *self {
            Burst::One(ref message) => message.clone(),
            Burst::Run { first, each, taken, .. } => match (each, taken + skipped) {
                (Each::Proposal, at) => Message::Proposal { txn: first.advanced(at) },
                (Each::Ack, at) => Message::Ack { zxid: first.zxid.advanced(at) },
                (Each::Commit, at) => Message::Commit { zxid: first.zxid.advanced(at) },
                (Each::ProposalAndCommit, at) if at % 2 == 0 => {
                    Message::Proposal { txn: first.advanced(at / 2) }
                }
                (Each::ProposalAndCommit, at) => Message::Commit { zxid: first.zxid.advanced(at / 2) },
            },
        }
    }
}

/// The messages on their way from one server to another. How they are grouped is no part of
/// its value.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    bursts: Fifo<Burst>,
    /// Not kept up from the sending of a run, which may be huge, until the channel is empty again.
    hash: Option<Rolling>,
}

impl Default for Channel {
    fn default() -> Channel {
        Channel { bursts: Fifo::default(), hash: Some(Rolling::EMPTY) }
    }
}

impl Channel {
    pub fn peek(&self) -> Option<Message> {
        self.bursts.front().map(|burst| burst.nth(0))
    }

    /// The run at the front, if the next message is the first for its transaction: what is sent
    /// for each, the next transaction, and how many are left.
    pub fn peek_run(&self) -> Option<(Each, Txn, Index)> {
        let &Burst::Run { first, each, messages, taken } = self.bursts.front()? else { return None };
        let size = each.messages();
        (taken % size == 0).then(|| (each, first.advanced(taken / size), (messages - taken) / size))
    }

    pub fn pop(&mut self) {
        self.pop_messages(1);
    }

    /// Drops the messages for `count` transactions of the run at the front.
    pub fn pop_run(&mut self, each: Each, count: Index) {
        self.pop_messages(count * each.messages());
    }

    fn pop_messages(&mut self, count: Index) {
        if let Some(front) = self.bursts.front().filter(|burst| burst.remaining() == count) {
            let hash = self.hash.map(|hash| hash.popped(&front.nth(0)));
            self.bursts.pop();
            self.hash = if self.bursts.is_empty() { Some(Rolling::EMPTY) } else { hash };
        } else if let Some(Burst::Run { taken, .. }) = self.bursts.front_mut() {
            *taken += count;
        }
    }

    pub fn push(&mut self, message: Message) {
        self.hash = self.hash.map(|hash| hash.pushed(&message));
        self.bursts.push(Burst::One(message));
    }

    /// Sends the same kind of message for each transaction of `spans`.
    pub fn push_each(&mut self, each: Each, spans: impl Iterator<Item = Span<Txn>>) {
        for Span { first, len, .. } in spans {
            self.hash = None;
            self.bursts.push(Burst::Run { first, each, messages: len * each.messages(), taken: 0 });
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Message> {
        self.bursts.iter().flat_map(|burst| (0..burst.remaining()).map(|skipped| burst.nth(skipped)))
    }
}

impl PartialEq for Channel {
    fn eq(&self, other: &Channel) -> bool {
        self.bursts.is_same(&other.bursts) || self.iter().eq(other.iter())
    }
}

impl Eq for Channel {}

impl Hash for Channel {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let compute = || self.iter().fold(Rolling::EMPTY, |hash, message| hash.pushed(&message));
        self.hash.unwrap_or_else(compute).hash(hasher);
    }
}

/// All channels.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Network {
    servers: usize,
    channels: Arc<[Channel]>,
}

impl Network {
    pub fn new(servers: usize) -> Network {
        Network { servers, channels: vec![Channel::default(); servers * servers].into() }
    }

    pub fn channel(&self, from: ServerId, to: ServerId) -> &Channel {
        &self.channels[from.place() * self.servers + to.place()]
    }

    pub fn channel_mut(&mut self, from: ServerId, to: ServerId) -> &mut Channel {
        &mut Arc::make_mut(&mut self.channels)[from.place() * self.servers + to.place()]
    }

    pub fn peek(&self, from: ServerId, to: ServerId) -> Option<Message> {
        self.channel(from, to).peek()
    }

    pub fn send(&mut self, from: ServerId, to: ServerId, message: Message) {
        self.channel_mut(from, to).push(message);
    }

    pub fn discard(&mut self, from: ServerId, to: ServerId) {
        self.channel_mut(from, to).pop();
    }

    /// `Clean`: loses all that is on its way between the two.
    pub fn cut(&mut self, a: ServerId, b: ServerId) {
        *self.channel_mut(a, b) = Channel::default();
        *self.channel_mut(b, a) = Channel::default();
    }

    /// `CleanInputBuffer`: loses all that is on its way to `server`.
    pub fn clear_inbox(&mut self, server: ServerId) {
        let inbox = Arc::make_mut(&mut self.channels).iter_mut().skip(server.place()).step_by(self.servers);
        inbox.for_each(|channel| *channel = Channel::default());
    }
}

impl Encode for Channel {
    fn encode(&self, config: &Config) -> Value {
        Value::seq(self.iter().map(|message| message.encode(config)))
    }
}

impl Encode for Network {
    fn encode(&self, config: &Config) -> Value {
        config.function(|from| config.function(|to| self.channel(from, to).encode(config)))
    }
}
