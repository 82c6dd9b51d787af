//! One thing that went wrong, with its line and what to do about it.

use std::fmt;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Sid, Symptom, Time};

use super::life::{Life, Point};

/// One thing that went wrong. All its repetitions are one cause.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cause {
    /// What kind of thing.
    pub kind: CauseKind,
    /// The servers that it is about, as far as the logs name them. Each kind says which those are.
    pub servers: Vec<Sid>,
    /// Whether nothing later shows it mended.
    pub is_ongoing: bool,
    /// The line or record that shows it.
    pub at: Position,
    /// What that line says. Empty for a record.
    pub quote: String,
    /// That line's time.
    pub time: Option<Time>,
    /// What happened, in a sentence.
    pub message: String,
    /// What to do.
    pub advice: String,
    /// For a known bug, its name in ZooKeeper's tracker.
    pub ticket: Option<String>,
    /// Where it stands among the others. That is by its kind, unless the rule knows better.
    pub(super) rank: CauseKind,
}

/// The kinds of [`Cause`], with those that tend to bring about others first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum CauseKind {
    /// Two machines have this server's id.
    DuplicateId,
    /// The signature of a reported fault of ZooKeeper shows on these servers.
    KnownBug,
    /// These servers came back with less than they had.
    DataWentBack,
    /// These servers had no data, and made a quorum against one that had.
    EmptyServerVoted,
    /// These servers have no disk space, heap or file handles left.
    OutOfResources,
    /// These servers' configuration or `myid` is wrong.
    BadConfig,
    /// These servers cannot listen on one of their ports.
    CannotBind,
    /// These servers met a record that is longer than `jute.maxbuffer`.
    PacketTooLarge,
    /// These servers' data folders are damaged.
    CorruptData,
    /// These servers have transaction logs and no snapshot.
    MissingSnapshot,
    /// These servers' `currentEpoch` or `acceptedEpoch` does not fit.
    EpochFiles,
    /// These servers have another data tree than the rest for the same zxid.
    ReplicasDiffer,
    /// These servers list other members than the rest.
    MemberListsDiffer,
    /// SASL or TLS between peers refuses these servers.
    AuthFailed,
    /// These servers do not finish their sync within `initLimit`.
    SyncTooSlow,
    /// These servers cannot reach a peer that is up, or that left no log.
    UnreachablePeer,
    /// These servers' disks are slow to write.
    SlowDisk,
    /// These servers fell silent, which ended an epoch or a follower's connection.
    Stalled,
    /// Too few servers are in touch, and these are missing.
    NoQuorum,
    /// These servers' processes ended.
    Restarted,
}

impl fmt::Display for CauseKind {
    /// The variant's name in lower case, with hyphens between its words.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut name = String::new();
        for letter in format!("{self:?}").chars() {
            if letter.is_ascii_uppercase() && !name.is_empty() {
                name.push('-');
            }
            name.push(letter.to_ascii_lowercase());
        }
        f.pad(&name)
    }
}

/// The line that shows a cause.
#[derive(Clone, Copy)]
pub(super) struct Proof<'a> {
    pub at: Position,
    pub when: Option<i64>,
    pub quote: &'a str,
}

impl<'a> Proof<'a> {
    pub fn line(point: Point, quote: &'a str) -> Proof<'a> {
        Proof { at: point.at, when: point.when, quote }
    }

    /// A record of a data folder, or a line that the verdict cites.
    pub fn place(at: Position) -> Proof<'a> {
        Proof { at, when: None, quote: "" }
    }

    /// The message of a symptom.
    pub fn message(life: &Life<'_>, symptom: &'a Symptom) -> Proof<'a> {
        Proof::line(life.first(symptom), &symptom.text)
    }

    /// The exception of a symptom, or its message if it has none.
    pub fn exception(life: &Life<'_>, symptom: &'a Symptom) -> Proof<'a> {
        let message = Proof::message(life, symptom);
        symptom.thrown.as_ref().map_or(message, |thrown| Proof {
            at: thrown.at,
            quote: &thrown.text,
            ..message
        })
    }
}

impl Cause {
    /// A cause that is over.
    pub(super) fn new(
        kind: CauseKind,
        servers: impl IntoIterator<Item = Sid>,
        proof: Proof<'_>,
        message: String,
        advice: impl Into<String>,
    ) -> Cause {
        let mut servers: Vec<Sid> = servers.into_iter().collect();
        servers.sort_unstable();
        servers.dedup();
        Cause {
            kind,
            servers,
            is_ongoing: false,
            at: proof.at,
            quote: proof.quote.to_owned(),
            time: proof.when.map(Time::from_millis),
            message,
            advice: advice.into(),
            ticket: None,
            rank: kind,
        }
    }

    pub(super) fn ongoing(self, is_ongoing: bool) -> Cause {
        Cause { is_ongoing, ..self }
    }

    pub(super) fn ranked(self, rank: CauseKind) -> Cause {
        Cause { rank, ..self }
    }

    pub(super) fn weight(&self) -> impl Ord + use<> {
        (!self.is_ongoing, self.rank, self.rank != self.kind)
    }

    /// Whether it is ongoing, of one of these kinds, and about this server.
    pub(super) fn afflicts(&self, id: Option<Sid>, kinds: &[CauseKind]) -> bool {
        self.is_ongoing && kinds.contains(&self.kind) && id.is_none_or(|id| self.servers.contains(&id))
    }
}
