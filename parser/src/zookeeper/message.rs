//! The messages that bear on the protocol, in the wording of each release from 3.4.0 to 3.9.

use std::sync::LazyLock;

use regex::Regex;
use tlatrace_traces::zookeeper::{Catchup, Epoch, Event, Feature, Notification, Sid, Span, Step, Vote, Zxid};

use super::disk::{checksum, request_checksum};
use super::template::{Fields, Template, digits};

/// What a message means.
pub(super) struct Message {
    /// `None` for a message that only says whose log this is, or nothing at all.
    pub event: Option<Event>,
    /// The id of the server that logged it.
    pub myid: Option<Sid>,
    /// The checksums of the transaction that it prints: `Content`'s `request` and `whole`.
    pub content: Option<(u32, u32)>,
}

impl From<Event> for Message {
    fn from(event: Event) -> Message {
        Message { event: Some(event), ..NOTHING }
    }
}

const NOTHING: Message = Message { event: None, myid: None, content: None };

/// The outcome of reading from a place where a message may start.
pub(super) enum Reading {
    /// The message, and its length.
    Known(Message, usize),
    /// It begins as a known message and goes on otherwise.
    Damaged,
    Other,
}

type Meaning = fn(&Fields<'_>) -> Message;

/// Each wording with its meaning, grouped by the class that logs it. Where two match, the first holds.
const WORDINGS: &[(&str, Meaning)] = &[
    // QuorumPeerMain, QuorumPeer, ZKDatabase
    ("Starting quorum peer, myid={}", |f| Message { myid: Some(f.numbers[0]), ..Event::Started.into() }),
    ("Starting quorum peer", |_| Event::Started.into()),
    ("Snapshot loaded in {} ms, highest zxid is {}, digest is {}", |f| with_data(zxid(f, 1), Event::Loaded)),
    ("Either no config or no quorum defined in config{*}", |_| Event::Standalone.into()),
    ("Read-only server started", |_| Event::ReadOnly.into()),
    ("LOOKING", |_| Event::Looking.into()),
    ("LEADING", |_| Event::Leading.into()),
    ("FOLLOWING", |_| Event::Following.into()),
    ("OBSERVING", |_| Event::Observing.into()),
    ("LEADING - LEADER ELECTION TOOK{*}", |_| Event::Leading.into()),
    ("FOLLOWING - LEADER ELECTION TOOK{*}", |_| Event::Following.into()),
    ("Peer state changed: leading - broadcast", |_| Event::Serving.into()),
    ("Peer state changed: following - broadcast", |_| Event::UpToDate.into()),
    ("Peer state changed: observing{*}", |_| Event::Observing.into()),
    // FastLeaderElection, QuorumCnxManager
    ("New election. My id = {}, {w} zxid = {}", |f| Message {
        myid: Some(f.numbers[0]),
        ..candidacy(zxid(f, 1))
    }),
    (
        "Notification: my state:{w}; n.sid:{}, n.state:{w}, n.leader:{}, n.round:{}, n.peerEpoch:{}, \
         n.zxid:{}, message{*}",
        |f| notification(f, [0, 1, 2, 3, 4], f.texts[1]),
    ),
    (
        "Notification: {x} (message format version), {} (n.leader), {} (n.zxid), {} (n.round), \
         {w} (n.state), {} (n.sid), {} (n.peerE{*}",
        |f| notification(f, [4, 1, 3, 5, 2], f.texts[0]),
    ),
    (
        "Notification: {} (n.leader), {} (n.zxid), {} (n.round), {w} (n.state), {} (n.sid), {} (n.peerE{*}",
        |f| notification(f, [3, 0, 2, 4, 1], f.texts[0]),
    ),
    (
        "Notification: {} (n.leader), {} (n.zxid), {} (n.round), {w} (n.state), {} (n.sid), {w} (my state)",
        |_| Event::Unsupported(Feature::OldProtocol).into(),
    ),
    ("Cannot open channel to {} at election address{*}", |f| Event::Unreached(f.numbers[0]).into()),
    ("Cannot open secure channel to {} at election address{*}", |f| Event::Unreached(f.numbers[0]).into()),
    // LearnerHandler
    ("Follower sid: {} : info : {*}", learner_info),
    ("Follower sid: {} not in the current config{*}", |f| Event::Unlisted(f.numbers[0]).into()),
    (
        "Synchronizing with {w} sid: {} maxCommittedLog={} minCommittedLog={} lastProcessedZxid={} \
         peerLastZxid={}",
        |f| comparing(f, Some(zxid(f, 3)), zxid(f, 4)),
    ),
    ("Synchronizing with {w} sid: {} maxCommittedLog={} minCommittedLog={} peerLastZxid={}", |f| {
        comparing(f, None, zxid(f, 3))
    }),
    ("Synchronizing with {w} sid: {} maxCommittedLog = {x} minCommittedLog = {x} peerLastZxid = {x}", |f| {
        comparing(f, None, zxid(f, 3))
    }),
    ("Sending DIFF zxid={} for peer sid: {}", |f| {
        Event::Sent(f.numbers[1], Catchup::Diff(zxid(f, 0))).into()
    }),
    ("Sending TRUNC zxid={} for peer sid: {}", truncating),
    ("Sending TRUNC to follower zxidToSend={} for peer sid: {}", truncating),
    ("Sending TRUNC to follower zxidToSend={} updates={}", |_| NOTHING),
    ("Sending snapshot last zxid of peer is {}{*}as {}{*}", |f| {
        Event::SentSnapshot { last: zxid(f, 0), snapshot: zxid(f, 1) }.into()
    }),
    // Leader
    ("Have quorum of supporters, sids: {*}; starting up and setting last processed zxid: {}", |f| {
        Event::Established { quorum: Some(supporters(f.texts[0])), epoch: zxid(f, 0).epoch() }.into()
    }),
    ("Have quorum of supporters; starting up and setting last processed zxid: {}", |f| {
        Event::Established { quorum: None, epoch: zxid(f, 0).epoch() }.into()
    }),
    ("Proposing:: sessionid:{} type:{*}cxid:{} zxid:{} txntype:{}{*}", |f| request(f, Step::Propose)),
    ("Commiting zxid {} from {*}not first!", committed_early),
    ("Committing zxid {} from {*}not first!", committed_early),
    ("Ack zxid: {}", |f| broadcast(Step::Acknowledge, zxid(f, 0))),
    // Learner, Follower, FollowerZooKeeperServer, CommitProcessor
    ("Getting a diff from the leader {}", |f| Event::CatchingUp(Catchup::Diff(zxid(f, 0))).into()),
    ("Getting a snapshot from leader {}", |f| Event::CatchingUp(Catchup::Snap(Some(zxid(f, 0)))).into()),
    ("Getting a snapshot from leader", |_| Event::CatchingUp(Catchup::Snap(None)).into()),
    ("Truncating log to get in sync with the leader {}", |f| {
        Event::CatchingUp(Catchup::Trunc(zxid(f, 0))).into()
    }),
    ("Learner received NEWLEADER message", |_| Event::NewLeader.into()),
    ("Learner received UPTODATE message", |_| Event::UpToDate.into()),
    ("Set the current epoch to {}", |f| Event::StoredEpoch(f.numbers[0] as Epoch).into()),
    ("Got zxid {} expected {}", |f| received(zxid(f, 0), Zxid(f.numbers[1].saturating_sub(1)))),
    ("DIFF sync got first proposal {}", |f| received(zxid(f, 0), Zxid(0))),
    ("DIFF sync got proposal {}, last queued {}, expected {}", |f| received(zxid(f, 0), zxid(f, 1))),
    ("DIFF sync got new epoch proposal {}, last queued {}, expected {}", |f| {
        received(zxid(f, 0), zxid(f, 1))
    }),
    ("Committing {w}, but next proposal is {w}", |_| Event::CommitOutOfTurn.into()),
    ("Committing {w}, but got no proposal", |_| Event::CommitOutOfTurn.into()),
    ("Committing {w} without seeing txn", |_| NOTHING),
    ("Committing zxid {} but next pending txn {}", |_| Event::CommitOutOfTurn.into()),
    ("Committing request:: sessionid:{} type:{*}cxid:{} zxid:{} txntype:{}{*}", |f| request(f, Step::Commit)),
    ("Committing request:: sessionid:{} type:{*}txntype:unknown{*}", |_| NOTHING),
    ("Setting leader epoch {x}", |_| Event::Unsupported(Feature::OldProtocol).into()),
    // FileTxnLog, FileTxnSnapLog, ZooKeeperServer
    ("Creating new log file: log.{x}", |f| Event::Rolled(zxid(f, 0)).into()),
    ("Snapshotting: {} to {*}", |f| with_data(zxid(f, 0), Event::Snapshotting)),
    ("Snapshotting: {x}", |f| with_data(zxid(f, 0), Event::Snapshotting)),
    ("Snapshot taken in {} ms", |_| Event::SnapshotTaken.into()),
    ("Refusing session{*}as it has seen zxid {} our last zxid is {} client must try another server", |f| {
        Event::ClientAhead { seen: zxid(f, 0), last: zxid(f, 1) }.into()
    }),
    ("Refusing session request for not-read-only{*}", |_| NOTHING),
    // DataTree
    ("First digest mismatch on txn: {},{},{},{*}", |f| Event::DigestMismatch(Some(zxid(f, 2))).into()),
    ("First digest mismatch{*}", |_| Event::DigestMismatch(None).into()),
    ("Message:Digests are not matching{*}", |_| Event::DigestMismatch(None).into()),
    // `RateLogger` words the repeats so, a quarter of an hour apart.
    ("Message: Digests are not matching{*}", |_| Event::DigestMismatch(None).into()),
    // Reconfiguration and other kinds of quorum
    ("Incremental reconfig", |_| Event::Unsupported(Feature::MembershipChange).into()),
    ("Non-incremental reconfig", |_| Event::Unsupported(Feature::MembershipChange).into()),
    ("Committing a reconfiguration{*}", |_| Event::Unsupported(Feature::MembershipChange).into()),
    ("Becoming a{*}", |_| Event::Unsupported(Feature::MembershipChange).into()),
    ("Oracle is set to{*}", |_| Event::Unsupported(Feature::WeightedQuorums).into()),
];

/// The class that logs weighted quorums. Its message is three bare numbers, so its name is the sign.
pub(super) const WEIGHTED_QUORUMS: &str = "QuorumHierarchical";

/// Long enough to be rare in other messages, and short enough that wordings share them.
const NEEDLE_BYTES: usize = 14;

struct Wording {
    /// The text before the first placeholder.
    opening: &'static str,
    template: Template,
    meaning: Meaning,
}

impl Wording {
    fn needle(&self) -> &'static str {
        &self.opening[..self.opening.len().min(NEEDLE_BYTES)]
    }
}

static TABLE: LazyLock<Vec<Wording>> = LazyLock::new(|| {
    let wording = |&(text, meaning): &(&'static str, Meaning)| {
        let opening = &text[..text.find('{').unwrap_or(text.len())];
        Wording { opening, template: Template::new(text), meaning }
    };
    WORDINGS.iter().map(wording).collect()
});

/// Finds the places where a known message may start. It is a set of literals, which the regex crate
/// searches with vector instructions, so the lines of client traffic are never looked at one by one.
pub(super) static NEEDLES: LazyLock<Regex> = LazyLock::new(|| {
    let mut needles: Vec<_> = TABLE.iter().map(Wording::needle).chain([WEIGHTED_QUORUMS]).collect();
    needles.sort_unstable();
    needles.dedup_by(|longer, shorter| longer.starts_with(*shorter));
    let needles: Vec<_> = needles.into_iter().map(regex::escape).collect();
    Regex::new(&needles.join("|")).expect("escaped literals form a regex")
});

/// Reads the message that `text` starts with. `text` runs to the end of the line.
pub(super) fn read(text: &str) -> Reading {
    let mut reading = Reading::Other;
    let first = text.as_bytes().first();
    for wording in TABLE.iter().filter(|wording| wording.opening.as_bytes().first() == first) {
        if !text.starts_with(wording.needle()) {
            continue;
        }
        match wording.template.matches(text) {
            Some((fields, rest)) if ends_message(rest) => {
                return Reading::Known((wording.meaning)(&fields), text.len() - rest.len());
            }
            // Other messages start with the same single word.
            _ if wording.opening.trim_end().contains(' ') && text.starts_with(wording.opening) => {
                reading = Reading::Damaged
            }
            _ => {}
        }
    }
    reading
}

/// Some layouts put the logger, the thread or more fields after the message.
fn ends_message(rest: &str) -> bool {
    let trailer = rest.trim_ascii_start();
    let is_apart = trailer.len() < rest.len();
    trailer.is_empty() || trailer.starts_with('"') || is_apart && trailer.starts_with(['(', '[', '{', '|'])
}

fn zxid(fields: &Fields<'_>, place: usize) -> Zxid {
    Zxid(fields.numbers[place])
}

/// A negative zxid is an observer's, or that of a server which distrusts its empty disk.
fn is_negative(number: u64) -> bool {
    number.cast_signed() < 0
}

fn with_data(zxid: Zxid, event: fn(Zxid) -> Event) -> Message {
    event(if is_negative(zxid.0) { Zxid(0) } else { zxid }).into()
}

/// A server that has no vote stands with the least number that Java has.
fn candidacy(zxid: Zxid) -> Message {
    if zxid.0.cast_signed() == i64::MIN { Event::Observing.into() } else { with_data(zxid, Event::Stood) }
}

/// A follower counts from 0 in each sync, and again when it starts to serve.
fn received(to: Zxid, from: Zxid) -> Message {
    if from == Zxid(0) { Event::Received(to) } else { Event::Jumped { from, to } }.into()
}

/// Up to 3.4.5, NEWLEADER counts as a proposal with the counter 0, and is never the first.
fn committed_early(fields: &Fields<'_>) -> Message {
    if zxid(fields, 0).counter() == 0 { NOTHING } else { Event::CommitOutOfTurn.into() }
}

/// `places` are those of the sender, the candidate, the round, the epoch and the zxid.
fn notification(fields: &Fields<'_>, places: [usize; 5], state: &str) -> Message {
    let [from, leader, round, epoch, zxid] = places.map(|place| fields.numbers[place]);
    if state == "OBSERVING" || is_negative(leader) {
        return Event::Observer(from).into();
    }
    match Epoch::try_from(epoch) {
        Ok(epoch) if !is_negative(zxid) => {
            let vote = Vote { epoch, zxid: Zxid(zxid), leader };
            let members_since = fields.texts.last().and_then(|rest| config_version(rest));
            Event::Notified(Notification { from, looking: state == "LOOKING", round, vote, members_since })
                .into()
        }
        _ => Event::Voter(from).into(),
    }
}

/// While it knows two lists of members, a leader prints a quorum of each.
fn supporters(text: &str) -> Vec<Sid> {
    let ids = text.split(|c: char| !c.is_ascii_digit()).filter_map(|id| id.parse().ok());
    ids.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

fn config_version(rest: &str) -> Option<Zxid> {
    let (_, version) = rest.split_once("n.config version:0x").or_else(|| rest.split_once("(my state)"))?;
    digits(version, 16).map(|(version, _)| Zxid(version))
}

fn learner_info(fields: &Fields<'_>) -> Message {
    match fields.texts[0] {
        info if info.contains(":observer") => Event::Observer(fields.numbers[0]).into(),
        info if info.contains(":participant") => Event::Voter(fields.numbers[0]).into(),
        info if info.starts_with("null") => Event::Unlisted(fields.numbers[0]).into(),
        _ => NOTHING,
    }
}

fn comparing(fields: &Fields<'_>, applied: Option<Zxid>, last: Zxid) -> Message {
    let last = if is_negative(last.0) { Zxid(0) } else { last };
    Event::Comparing { learner: fields.numbers[0], last, committed: zxid(fields, 1), applied }.into()
}

fn truncating(fields: &Fields<'_>) -> Message {
    Event::Sent(fields.numbers[1], Catchup::Trunc(zxid(fields, 0))).into()
}

/// The acknowledgement of UPTODATE has the counter 0, and is no transaction's.
fn broadcast(step: Step, zxid: Zxid) -> Message {
    if zxid.counter() == 0 || is_negative(zxid.0) {
        return NOTHING;
    }
    Event::Broadcast(step, Span { first: zxid, last: zxid }).into()
}

fn request(fields: &Fields<'_>, step: Step) -> Message {
    /// A request that fails keeps its own name on the leader, and is an `error` on the followers.
    const ERROR: i32 = -1;
    let (session, cxid, kind) = (fields.numbers[0], fields.numbers[1] as u32, fields.numbers[3] as i32);
    let name = if kind == ERROR { "" } else { fields.texts[0] };
    let content = (request_checksum(session, cxid, kind), checksum(name.as_bytes()));
    Message { content: Some(content), ..broadcast(step, zxid(fields, 2)) }
}
