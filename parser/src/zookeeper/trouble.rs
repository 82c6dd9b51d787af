//! The messages that tell of trouble, in the wording of each release from 3.4 to 3.9.
//!
//! Unlike the protocol's, these need only begin as the table says. Most are warnings or errors, and
//! the scan finds them by their level, which keeps its set of needles small.

mod exception;

use std::sync::LazyLock;

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Reason, Release, Sid, Sign, Symptom, Thrown, Time};

use super::template::{Fields, Template, excerpt};
use exception::of_length;
pub(super) use exception::{exceptions_within, is_exception, keep_most_telling, thrown};

/// What a line must hold to be looked at for trouble.
pub(super) const NEEDLES: [&str; 17] = [
    "WARN",
    "ERROR",
    "FATAL",
    "Exception",
    "OutOfMemoryError",
    "Reading configuration",
    "zookeeper.version=",
    "Notification time",
    "Detected pause",
    "tickTime set",
    "initLimit set",
    "currentEpoch not",
    "lection bind port",
    "Successfully connected",
    "Have smaller",
    "Shutdown called",
    "Exiting ",
];

/// What a message's fields are, beside those that its sign takes.
#[derive(Clone, Copy)]
enum Role {
    Plain,
    /// The last number is the amount.
    Amount,
    /// The last text begins with the subject.
    Subject,
    /// The number at this place is the server's own id.
    MyId(usize),
    /// The last number is the length that a client gave its request.
    Length,
    /// The message says what an exception would.
    Says(Reason),
}

use Role::{Amount, Length, MyId, Plain, Says, Subject};

type Meaning = fn(&Fields<'_>) -> Sign;

/// Each wording with its meaning, grouped by the class that logs it. Where two match, the first holds.
const WORDINGS: &[(&str, Role, Meaning)] = &[
    // QuorumPeerMain, ZooKeeperServerMain, ServiceUtils
    ("Reading configuration from", Plain, |_| Sign::Launched),
    ("Server environment:zookeeper.version={}.{}.{}", Plain, release),
    ("Invalid config, exiting", Plain, |_| Sign::BadConfig),
    ("Invalid arguments, exiting", Plain, |_| Sign::BadConfig),
    ("Unable to access datadir, exiting", Plain, |_| Sign::BadConfig),
    ("Unable to start AdminServer, exiting", Plain, |_| Sign::Crashed),
    ("Unexpected exception, exiting abnormally", Plain, |_| Sign::Crashed),
    ("Severe unrecoverable error, exiting", Plain, |_| Sign::Crashed),
    ("Exiting JVM with code", Plain, |_| Sign::Exited),
    ("Exiting normally", Plain, |_| Sign::Exited),
    ("Severe unrecoverable error, from thread : {*}", Subject, |_| Sign::ThreadDied),
    // QuorumPeer
    ("tickTime set to {}", Amount, |_| Sign::TickTime),
    ("initLimit set to {}", Amount, |_| Sign::InitLimit),
    ("currentEpoch not found!", Plain, |_| Sign::NoEpochFile),
    ("Unable to load database on disk", Plain, |_| Sign::CannotLoad),
    ("Failed to resolve address: {*}", Subject, |_| Sign::CannotResolve),
    ("QuorumPeer main thread exited", Plain, |_| Sign::Exited),
    // QuorumCnxManager, FastLeaderElection
    ("My election bind port: {*}", Subject, |_| Sign::Listening),
    ("{} is accepting connections now, my election bind port: {*}", Subject, |_| Sign::Listening),
    ("Exception while listening to address {*}", Subject, |_| Sign::CannotBind),
    ("Exception while listening", Plain, |_| Sign::CannotBind),
    ("As I'm leaving the listener thread{*}longer: {*}", Subject, |_| Sign::CannotBind),
    ("Have smaller server identifier{*}(myId:{} --> sid:{})", MyId(0), |f| Sign::AwaitsCall(f.numbers[1])),
    ("Have smaller server identifier{*}({}, {})", MyId(1), |f| Sign::AwaitsCall(f.numbers[0])),
    ("Cannot open channel to {} at election address {*}", Subject, |f| Sign::CannotReach(f.numbers[0])),
    ("Cannot open secure channel to {} at election address {*}", Subject, |f| {
        Sign::CannotReach(f.numbers[0])
    }),
    ("Connection broken for id {}, my id = {}", MyId(1), |f| Sign::Disconnected(f.numbers[0])),
    ("Exception while connecting, id: {}, addr: {*}", Subject, |f| Sign::CannotReach(f.numbers[0])),
    ("Exception handling connection, addr", Plain, |_| Sign::HandshakeFailed),
    ("Exception reading or writing challenge", Plain, |_| Sign::HandshakeFailed),
    ("Invalid server id: {}", Plain, |f| Sign::Stranger(f.numbers[0])),
    ("We got a connection request from a server with our own ID", Plain, |_| Sign::Namesake),
    ("Notification time out: {}", Amount, |_| Sign::ElectionDrags),
    ("Ignoring notification from non-cluster member {}", Plain, |f| Sign::Stranger(f.numbers[0])),
    ("Ignoring notification for non-cluster member sid {}", Plain, |f| Sign::Stranger(f.numbers[0])),
    ("Ignoring notification for sid {} from non-quorum member sid {}", Plain, |f| {
        Sign::Stranger(f.numbers[1])
    }),
    // Leader, LearnerHandler
    ("Couldn't bind to port {*}", Subject, |_| Sign::CannotBind),
    ("Couldn't bind to {*}", Subject, |_| Sign::CannotBind),
    ("Shutdown called{*}Not sufficient followers", Plain, |_| Sign::LostQuorum),
    ("Shutdown called{*}Only {} followers", Plain, |_| Sign::LostQuorum),
    ("Shutdown called{*}zxid lower 32 bits", Plain, |_| Sign::RolledOver),
    ("Shutdown called", Plain, |_| Sign::Other),
    ("NEWLEADER ACK from sid: {} is from a different epoch - current {} rec{w} {}", Plain, wrong_ack),
    ("Unexpected exception in LearnerHandler", Plain, |_| Sign::LostLearner),
    ("Unexpected exception causing shutdown", Plain, |_| Sign::LostLearner),
    ("Closing connection to peer due to transaction timeout", Plain, |_| Sign::DroppedLearner),
    ("Server failed to authenticate quorum learner", Plain, |_| Sign::HandshakeFailed),
    ("Exception while connecting to quorum learner", Plain, |_| Sign::HandshakeFailed),
    ("Failed to verify host", Plain, |_| Sign::HandshakeFailed),
    // Learner, Follower, Observer
    ("Successfully connected to leader, using address: {*}", Subject, |_| Sign::ReachedLeader),
    ("Unexpected exception, {*}connecting to {*}", Subject, |_| Sign::CannotReachLeader),
    ("Exception when following the leader", Plain, |_| Sign::LostLeader),
    ("Exception when observing the leader", Plain, |_| Sign::LostLeader),
    // FileTxnLog, DataTree, ZooKeeperServer, JvmPauseMonitor
    ("fsync-ing the write ahead log in {*}took {}ms", Amount, |_| Sign::SlowFsync),
    ("Current zxid {} is <= {}", Amount, |_| Sign::LoggedAgain),
    ("Detected pause in JVM or host machine{*}approximately {}", Amount, |_| Sign::Paused),
    // The client port's NIOServerCnxn and NettyServerCnxn, with their factories
    ("Exception causing close of session {*}ZooKeeperServer not running", Plain, |_| Sign::NotServing),
    ("Exception causing close of session {*}Len error {}", Length, |f| match of_length(f.numbers[0]) {
        Reason::TooLarge => Sign::RequestTooLarge,
        _ => Sign::Other,
    }),
    ("Too many connections {*}max is", Says(Reason::NoHandles), |_| Sign::Other),
    ("Error accepting new connection: Too many", Says(Reason::NoHandles), |_| Sign::Other),
    ("Message: Error accepting new connection: Too many", Says(Reason::NoHandles), |_| Sign::Other),
    ("Exception caught", Plain, |_| Sign::Other),
];

static TABLE: LazyLock<Vec<(Template, Role, Meaning)>> = LazyLock::new(|| {
    WORDINGS.iter().map(|&(text, role, meaning)| (Template::new(text), role, meaning)).collect()
});

/// What a message tells.
pub(super) struct Trouble<'a> {
    pub sign: Sign,
    /// The id of the server that logged it.
    pub myid: Option<Sid>,
    subject: &'a str,
    amount: u64,
    reason: Option<Reason>,
}

impl Trouble<'_> {
    pub const UNKNOWN: Trouble<'static> =
        Trouble { sign: Sign::Other, myid: None, subject: "", amount: 0, reason: None };

    pub fn symptom(&self, text: &str, at: Position, time: Option<Time>) -> Symptom {
        // Some layouts put the logger after the message.
        let text = text.rfind(" (org.apache.zookeeper").map_or(text, |end| &text[..end]);
        let mut symptom = Symptom::new(self.sign, excerpt(text), at, time);
        (symptom.subject, symptom.amount) = (excerpt(self.subject).into(), self.amount);
        symptom.thrown = self.reason.map(|reason| Thrown::new(reason, at, excerpt(text)));
        symptom
    }
}

/// Reads the message that `text` starts with.
pub(super) fn read(text: &str) -> Option<Trouble<'_>> {
    TABLE.iter().filter(|(template, ..)| template.may_open(text)).find_map(|(template, role, meaning)| {
        let (fields, _) = template.matches(text)?;
        let mut trouble = Trouble { sign: meaning(&fields), ..Trouble::UNKNOWN };
        match *role {
            Plain => {}
            Amount => trouble.amount = *fields.numbers.last()?,
            Subject => trouble.subject = fields.texts.last()?.split([' ', '"', ',', '#', '\\']).next()?,
            MyId(place) => trouble.myid = Some(fields.numbers[place]),
            Length => {
                trouble.amount = *fields.numbers.last()?;
                trouble.reason = Some(of_length(trouble.amount)).filter(|reason| *reason == Reason::Tls);
            }
            Says(reason) => trouble.reason = Some(reason),
        }
        if trouble.sign == Sign::Listening {
            trouble.myid = fields.numbers.first().copied();
        }
        Some(trouble)
    })
}

fn release(fields: &Fields<'_>) -> Sign {
    let [major, minor, patch] = [0, 1, 2].map(|place| u8::try_from(fields.numbers[place]).unwrap_or(u8::MAX));
    Sign::Runs(Release(major, minor, patch))
}

/// An acknowledgement that is really of another epoch is a stale follower's, and harmless.
fn wrong_ack(fields: &Fields<'_>) -> Sign {
    let is_proposal = fields.numbers[2] as u32 != 0;
    if is_proposal { Sign::WrongAck(fields.numbers[0]) } else { Sign::Other }
}
