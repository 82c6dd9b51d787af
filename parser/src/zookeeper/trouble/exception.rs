//! The lines of a stack trace that name an exception.

use tlatrace_traces::Position;
use tlatrace_traces::zookeeper::{Epoch, Reason, Thrown};

use crate::zookeeper::template::{digits, excerpt};

/// How the messages of exceptions begin. Only beginnings count, since a client's words may follow.
const MESSAGES: &[(&str, Reason)] = &[
    ("Connection refused", Reason::Refused),
    ("Connection timed out", Reason::TimedOut),
    ("Operation timed out", Reason::TimedOut),
    ("Connection reset", Reason::Closed),
    ("Socket closed", Reason::Closed),
    ("Failed to fetch acls for", Reason::AclMissing),
    ("Broken pipe", Reason::Closed),
    ("Network is unreachable", Reason::NoRoute),
    ("Address already in use", Reason::PortTaken),
    ("Address in use", Reason::PortTaken),
    ("Cannot assign requested address", Reason::NotLocal),
    ("Can't assign requested address", Reason::NotLocal),
    ("Address not available", Reason::NotLocal),
    ("Unresolved address", Reason::Unresolved),
    ("Address unresolved", Reason::Unresolved),
    ("Unable to canonicalize address", Reason::Unresolved),
    ("Unable to create data directory", Reason::Denied),
    ("Unable to create snap directory", Reason::Denied),
    ("Cannot write to data directory", Reason::Denied),
    ("Cannot write to snap directory", Reason::Denied),
    ("Unreasonable length", Reason::TooLarge),
    ("Len error", Reason::TooLarge),
    ("My id ", Reason::NotListed),
    ("myid file is missing", Reason::NoMyId),
    ("serverid ", Reason::NoMyId),
    ("CRC check failed", Reason::Corrupt),
    ("CRC corruption", Reason::Corrupt),
    ("Transaction log: ", Reason::Corrupt),
    ("Not able to find valid snapshots", Reason::Corrupt),
    ("Failed to process transaction type", Reason::Corrupt),
    ("Invalid Datatree", Reason::Corrupt),
    ("No snapshot found, but there are log entries", Reason::NoSnapshot),
    ("The accepted epoch, ", Reason::AcceptedEpochBehind),
    ("Timeout while waiting for epoch", Reason::NoFollowers),
    ("Timeout while waiting for NEWLEADER", Reason::FollowersNotSynced),
    ("shutdown Leader! reason: Not sufficient followers", Reason::TooFewFollowers),
    ("shutdown Leader! reason: Only ", Reason::TooFewFollowers),
    ("shutdown Leader! reason: zxid lower 32 bits", Reason::RolledOver),
    ("ZooKeeperServer not running", Reason::NotServing),
    ("changes proposed in reconfig", Reason::Reconfigured),
    ("Authentication failed against server", Reason::Sasl),
    ("Failed to authenticate using SASL", Reason::Sasl),
    ("Could not configure server because SASL", Reason::Sasl),
    ("No JAAS configuration section named", Reason::Sasl),
];

/// What the operating system says of a file. Java puts it after the path.
const FILE_ERRORS: &[(&str, Reason)] = &[
    ("No space left on device", Reason::NoSpace),
    ("Disk quota exceeded", Reason::NoSpace),
    ("Too many open files", Reason::NoHandles),
    ("Permission denied", Reason::Denied),
    ("Read-only file system", Reason::Denied),
    ("myid file is missing", Reason::NoMyId),
];

/// Parts of the names of classes that say enough by themselves.
const CLASSES: &[(&str, Reason)] = &[
    ("java.net.ConnectException", Reason::Refused),
    ("SocketTimeoutException", Reason::TimedOut),
    ("EOFException", Reason::Closed),
    ("UnknownHostException", Reason::Unresolved),
    ("UnresolvedAddressException", Reason::Unresolved),
    ("NoRouteToHostException", Reason::NoRoute),
    ("AccessDeniedException", Reason::Denied),
    ("OutOfMemoryError", Reason::NoMemory),
    ("javax.net.ssl.", Reason::Tls),
    ("java.security.cert.", Reason::Tls),
    ("X509Exception", Reason::Tls),
    ("NotSslRecordException", Reason::Tls),
    ("SaslException", Reason::Sasl),
    ("LoginException", Reason::Sasl),
    ("$ConfigException", Reason::Misconfigured),
    ("ContentCheckException", Reason::Misconfigured),
    ("$DatadirException", Reason::Misconfigured),
];

/// The class and the message of the exception that `text` starts with.
fn split(text: &str) -> Option<(&str, &str)> {
    let text = match text.strip_prefix("Exception in thread \"") {
        Some(rest) => rest.split_once("\" ")?.1,
        None => text.strip_prefix("Caused by: ").unwrap_or(text),
    };
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '$' | '_'));
    let (class, rest) = text.split_at(end.unwrap_or(text.len()));
    let is_class = class.contains('.') && (class.ends_with("Exception") || class.ends_with("Error"));
    (is_class && !rest.starts_with(['(', '@'])).then(|| (class, rest.trim_start_matches([':', ' '])))
}

/// Whether `text` starts with an exception.
pub fn is_exception(text: &str) -> bool {
    split(text).is_some()
}

/// The exception that `text` starts with. `after` is the text from the next line on.
pub fn thrown(text: &str, after: &str, at: Position) -> Option<Thrown> {
    let (mut class, mut message) = split(text)?;
    // A wrapper's message is the exception that it wraps, and a paste may end before the `Caused by`.
    if !class.contains("KeeperException")
        && !CLASSES.iter().any(|(part, _)| class.contains(part))
        && let Some(wrapped) = split(message)
    {
        (class, message) = wrapped;
    }
    // What these say is the client's.
    if class.contains("KeeperException")
        || class.ends_with("IllegalArgumentException") && message.contains('"')
    {
        return None;
    }
    let by_start = || MESSAGES.iter().find(|(start, _)| message.starts_with(start));
    let by_end = || FILE_ERRORS.iter().find(|(end, _)| message.trim_end_matches(')').ends_with(end));
    let by_class = || CLASSES.iter().find(|(part, _)| class.contains(part));
    let listed = by_start().or_else(by_end).or_else(by_class).map(|(_, reason)| *reason);
    let reason = match listed.or_else(|| of_epochs(message)) {
        Some(Reason::TooLarge) => stated_length(message).map_or(Reason::TooLarge, of_length),
        Some(Reason::Closed)
            if after.lines().take(3).any(|frame| frame.contains("FileHeader.deserialize")) =>
        {
            Reason::EmptyLog
        }
        Some(reason) => reason,
        // Older releases log the stack of every shutdown, at INFO.
        None if message.starts_with("shutdown ") => return None,
        None if class.ends_with("NullPointerException") => of_frame(after),
        None => Reason::Other,
    };
    Some(Thrown::new(reason, at, excerpt(text.trim_start_matches("Caused by: "))))
}

fn of_epochs(message: &str) -> Option<Reason> {
    if let Some(rest) = message.strip_prefix("Leaders epoch, ") {
        return Some(Reason::AcceptedEpochAbove(Epoch::try_from(digits(rest, 10)?.0).ok()?));
    }
    if message.starts_with("The current epoch, ") {
        // 3.4.6 has the two names the wrong way round.
        let is_behind = message.contains("older than the last zxid");
        return Some(if is_behind { Reason::CurrentEpochBehind } else { Reason::AcceptedEpochBehind });
    }
    (message.starts_with("Found ") && message.ends_with("Epoch")).then_some(Reason::EpochUnreadable)
}

/// What a refused length shows. It may be the first four bytes of some other protocol.
pub fn of_length(length: u64) -> Reason {
    match length {
        ..0x1000_0000 => Reason::TooLarge,
        0x1603_0000..0x1603_0500 => Reason::Tls,
        _ => Reason::Other,
    }
}

fn stated_length(message: &str) -> Option<u64> {
    message.split([' ', '=']).find_map(|word| word.parse().ok()).map(i64::cast_unsigned)
}

/// Where a null pointer was met, by the first frame of the stack.
fn of_frame(after: &str) -> Reason {
    let frame = after.split_once('(').map_or("", |(frame, _)| frame);
    match frame.rsplit_once("server.quorum.").map(|(_, method)| method) {
        Some(method) if method.starts_with("SendAckRequestProcessor.") => Reason::NullInAck,
        Some("Learner.syncWithLeader") => Reason::NullInSync,
        _ => Reason::Other,
    }
}

/// The exceptions of a record that has its stack trace on its own line, as in JSON or from syslog.
pub fn exceptions_within(line: &str, at: Position) -> impl Iterator<Item = Thrown> {
    const BREAKS: [&str; 5] = ["\\n", "#012", "\":\"", "\": \"", "challenge: "];
    let mut starts: Vec<usize> = Vec::new();
    for mark in BREAKS {
        starts.extend(line.match_indices(mark).map(|(start, _)| start + mark.len()));
    }
    starts.sort_unstable();
    starts.into_iter().filter_map(move |start| {
        let rest = &line[start..];
        split(rest)?;
        let ends = ["\\n", "#012", "\",", "\"}", " (org.apache"].map(|mark| excerpt(rest).find(mark));
        let (text, after) = rest.split_at(ends.into_iter().flatten().min().unwrap_or(rest.len()));
        thrown(text, after, at)
    })
}

/// Keeps the deeper of two exceptions of one stack trace, unless it says less.
pub fn keep_most_telling(kept: &mut Option<Thrown>, deeper: Thrown) {
    let weight = |thrown: &Thrown| match thrown.reason {
        Reason::Other => 0,
        Reason::Closed | Reason::Refused | Reason::TimedOut => 1,
        _ => 2,
    };
    // A handshake that failed because the peer went away has nothing to do with certificates.
    let is_unmasked =
        |kept: &Thrown| matches!(kept.reason, Reason::Tls | Reason::Sasl) && weight(&deeper) == 1;
    let is_detail = |kept: &Thrown| kept.reason == Reason::Misconfigured && deeper.reason == Reason::Other;
    match kept {
        Some(kept) if is_detail(kept) => (kept.at, kept.text) = (deeper.at, deeper.text),
        Some(kept) if weight(kept) > weight(&deeper) && !is_unmasked(kept) => {}
        _ => *kept = Some(deeper),
    }
}
