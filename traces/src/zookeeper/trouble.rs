//! What a log says beside the protocol: failures, and the few settings that explain them.
//!
//! None of this bears on the verdict. Like an event, a [`Symptom`] says what one server logged, and
//! whether it matters is for the diagnosis to say.

use std::fmt;

use super::Time;
use super::zxid::{Epoch, Sid};
use crate::Position;

/// A message with its exception, and all its repetitions until the server next gets anywhere.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symptom {
    /// What the message says.
    pub sign: Sign,
    /// The address or thread that it names, if any.
    pub subject: Box<str>,
    /// The longest duration that it gave, in milliseconds, or the value of its setting.
    pub amount: u64,
    /// The message as it was logged.
    pub text: Box<str>,
    /// The most telling exception of its stack trace.
    pub thrown: Option<Thrown>,
    /// Its first line.
    pub first: Moment,
    /// Its last repetition.
    pub last: Moment,
    /// How often it was logged.
    pub times: u64,
}

impl Symptom {
    /// A message that was logged once, and so far has only its sign.
    pub fn new(sign: Sign, text: &str, at: Position, time: Option<Time>) -> Symptom {
        let first = Moment { at, time, place: 0 };
        let (subject, text) = (Box::default(), text.into());
        Symptom { sign, subject, amount: 0, text, thrown: None, first, last: first, times: 1 }
    }

    /// Its sign, where some releases put in the exception what others put in the message.
    pub fn meaning(&self) -> Sign {
        match (self.sign, self.reason()) {
            (Sign::Other, Some(Reason::TooFewFollowers)) => Sign::LostQuorum,
            (Sign::Other, Some(Reason::RolledOver)) => Sign::RolledOver,
            (Sign::Other, Some(Reason::NotServing)) => Sign::NotServing,
            (sign, _) => sign,
        }
    }

    /// What its exception says.
    pub fn reason(&self) -> Option<Reason> {
        self.thrown.as_ref().map(|thrown| thrown.reason)
    }
}

/// A line of a server's log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Moment {
    /// Where it is.
    pub at: Position,
    /// The time on the server's own clock.
    pub time: Option<Time>,
    /// How many entries of the server's log come before it.
    pub place: usize,
}

/// An exception.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Thrown {
    /// What it says.
    pub reason: Reason,
    /// Its line.
    pub at: Position,
    /// Its class and message.
    pub text: Box<str>,
}

impl Thrown {
    /// An exception with every field given.
    pub fn new(reason: Reason, at: Position, text: &str) -> Thrown {
        Thrown { reason, at, text: text.into() }
    }
}

/// What a message says about the server that logged it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sign {
    /// Any line. It is kept at the end of a process or a file, to show how long the server lived.
    Alive,
    /// A process began to read its configuration.
    Launched,
    /// It runs this release.
    Runs(Release),
    /// The amount is its `tickTime`.
    TickTime,
    /// The amount is its `initLimit`.
    InitLimit,
    /// It found no `currentEpoch` file, as in a new data folder.
    NoEpochFile,
    /// It listens for votes at the subject.
    Listening,
    /// It connected to its leader at the subject.
    ReachedLeader,
    /// It connected to a peer with a higher id, which must now call back.
    AwaitsCall(Sid),
    /// An election has had no news for the amount.
    ElectionDrags,
    /// It cannot connect to a peer's election port at the subject.
    CannotReach(Sid),
    /// It cannot connect to its leader at the subject.
    CannotReachLeader,
    /// The connection for a peer's votes broke.
    Disconnected(Sid),
    /// The first exchange with a peer failed.
    HandshakeFailed,
    /// A server that is not in its list got in touch.
    Stranger(Sid),
    /// A server with its own id got in touch.
    Namesake,
    /// It gave up following.
    LostLeader,
    /// As leader, it lost a learner.
    LostLearner,
    /// As leader, it dropped a learner that did not acknowledge within `syncLimit`.
    DroppedLearner,
    /// As leader, it gave up for want of followers.
    LostQuorum,
    /// As leader, it gave up because the epoch's zxids ran out.
    RolledOver,
    /// As leader, it got another acknowledgement from a follower than that of NEWLEADER.
    WrongAck(Sid),
    /// It cannot listen, at the subject if it says.
    CannotBind,
    /// It rejects its configuration.
    BadConfig,
    /// It cannot load its data folder.
    CannotLoad,
    /// It dropped a client whose request was of the amount, in bytes, which is over `jute.maxbuffer`.
    RequestTooLarge,
    /// Writing its transaction log took the amount.
    SlowFsync,
    /// Its process stood still for the amount.
    Paused,
    /// The subject, a thread that it cannot do without, died.
    ThreadDied,
    /// The process ends on the exception.
    Crashed,
    /// The process ends.
    Exited,
    /// The subject, a name in its list of members, has no address.
    CannotResolve,
    /// It turned a client away, since it does not serve.
    NotServing,
    /// It wrote a transaction to its log that is not after the amount, the last zxid there.
    LoggedAgain,
    /// A message whose exception says all there is.
    Other,
}

/// What an exception says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Nothing listens there.
    Refused,
    /// The other side did not answer in time.
    TimedOut,
    /// The other side closed the connection, or a file ended early.
    Closed,
    /// A host's name has no address.
    Unresolved,
    /// No route leads to the host.
    NoRoute,
    /// Another process has the port.
    PortTaken,
    /// The address is not one of this machine's.
    NotLocal,
    /// The process may not use a file, folder or port.
    Denied,
    /// The disk is full.
    NoSpace,
    /// The heap is full, or no thread can be made.
    NoMemory,
    /// The process has no file handles left.
    NoHandles,
    /// A TLS handshake failed.
    Tls,
    /// SASL authentication failed.
    Sasl,
    /// A record is longer than `jute.maxbuffer`.
    TooLarge,
    /// Its `myid` is not among the servers that it lists.
    NotListed,
    /// Its `myid` file is missing, or holds no number.
    NoMyId,
    /// Some other setting is wrong.
    Misconfigured,
    /// A snapshot or transaction log is damaged.
    Corrupt,
    /// A transaction log ends before its header does.
    EmptyLog,
    /// A znode refers to an access list that the server does not have.
    AclMissing,
    /// There are transaction logs and no snapshot.
    NoSnapshot,
    /// `currentEpoch` is below the epoch of its last transaction.
    CurrentEpochBehind,
    /// `acceptedEpoch` is below `currentEpoch`.
    AcceptedEpochBehind,
    /// `acceptedEpoch` is above this, its leader's epoch.
    AcceptedEpochAbove(Epoch),
    /// An epoch file holds no number.
    EpochUnreadable,
    /// As leader, it waited in vain for a quorum to connect.
    NoFollowers,
    /// As leader, it waited in vain for a quorum to finish its sync.
    FollowersNotSynced,
    /// As leader, it had too few followers left.
    TooFewFollowers,
    /// As leader, it had no zxids left.
    RolledOver,
    /// It does not serve.
    NotServing,
    /// The members changed.
    Reconfigured,
    /// A null pointer where a follower acknowledges a transaction.
    NullInAck,
    /// A null pointer in a follower's sync.
    NullInSync,
    /// Anything else.
    Other,
}

/// A release of ZooKeeper: its major, minor and patch numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release(pub u8, pub u8, pub u8);

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.0, self.1, self.2)
    }
}
