//! The problems that a server can have by itself: which lines show each, and what to do about it.

use tlatrace_traces::zookeeper::{Reason, Sid, Sign, Symptom};

use crate::zookeeper::diagnosis::cause::{Cause, CauseKind, Proof};
use crate::zookeeper::diagnosis::scene::Scene;
use crate::zookeeper::diagnosis::{clients, words};

/// What a symptom comes to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Problem {
    NotListed,
    NoMyId,
    NoAccess,
    UnknownHost,
    Setting,
    Login,
    Stores,
    AdminPort,
    PortTaken,
    NotLocal,
    OwnNameUnknown,
    NoListener,
    CurrentEpoch,
    AcceptedBelow,
    AcceptedAbove,
    EpochUnreadable,
    Corrupt,
    EmptyLog,
    Unloadable,
    NoSnapshot,
    NoSpace,
    NoMemory,
    NoHandles,
    LargeRecord,
    LargeRequest,
    Crash,
    LostThread,
}

impl Problem {
    /// Whether it is what is left when nothing says more.
    pub fn is_vague(self) -> bool {
        matches!(self, Problem::NoListener | Problem::Unloadable | Problem::Crash | Problem::LostThread)
    }
}

pub fn problem(symptom: &Symptom) -> Option<Problem> {
    use {Problem as P, Reason as R, Sign as S};
    let says = |words| symptom.thrown.as_ref().is_some_and(|thrown| thrown.text.contains(words));
    Some(match (symptom.sign, symptom.reason()) {
        _ if clients::refusal(symptom).is_some() => return None,
        (_, Some(R::NoSpace)) => P::NoSpace,
        (_, Some(R::NoMemory)) => P::NoMemory,
        (_, Some(R::NoHandles)) => P::NoHandles,
        (_, Some(R::NotListed)) => P::NotListed,
        (_, Some(R::NoMyId)) => P::NoMyId,
        (S::CannotReach(_) | S::CannotReachLeader, _) => return None,
        // The admin server's port is optional, unless the server exits over it.
        (S::Other, Some(R::PortTaken)) if symptom.text.contains("AdminServer") => return None,
        (S::Crashed, reason)
            if symptom.text.contains("AdminServer")
                && (reason == Some(R::PortTaken) || says("Failed to bind") || says("Problem starting")) =>
        {
            P::AdminPort
        }
        (S::Crashed, Some(R::Sasl)) => P::Login,
        (S::Crashed, Some(R::Tls)) => P::Stores,
        (_, Some(R::PortTaken)) => P::PortTaken,
        (_, Some(R::NotLocal)) => P::NotLocal,
        (S::CannotBind, Some(R::Unresolved)) => P::OwnNameUnknown,
        (S::CannotBind, None) if symptom.subject.contains("<unresolved>") => P::OwnNameUnknown,
        (S::Crashed | S::Other, Some(R::Unresolved)) if says("Unresolved") => P::OwnNameUnknown,
        (S::BadConfig | S::Crashed, Some(R::Unresolved)) => P::UnknownHost,
        (S::CannotBind, _) => P::NoListener,
        (S::Crashed, Some(R::Denied)) if says("java.net.") => P::NoListener,
        (S::BadConfig | S::Crashed | S::CannotLoad | S::ThreadDied, Some(R::Denied)) => P::NoAccess,
        (S::Other, Some(R::Denied)) if symptom.text.is_empty() || says("DatadirException") => P::NoAccess,
        (_, Some(R::CurrentEpochBehind)) => P::CurrentEpoch,
        (_, Some(R::AcceptedEpochBehind)) => P::AcceptedBelow,
        (_, Some(R::AcceptedEpochAbove(_))) => P::AcceptedAbove,
        (_, Some(R::EpochUnreadable)) => P::EpochUnreadable,
        (_, Some(R::NoSnapshot)) => P::NoSnapshot,
        (S::RequestTooLarge, _) => P::LargeRequest,
        (S::Other, Some(R::TooLarge)) if !symptom.text.is_empty() => P::LargeRequest,
        (_, Some(R::TooLarge)) => P::LargeRecord,
        // A server passes over a snapshot that a crash left unfinished.
        (S::Other, Some(R::Corrupt)) if symptom.text.contains("snap") => return None,
        (S::CannotLoad | S::Crashed, Some(R::EmptyLog)) => P::EmptyLog,
        (_, Some(R::Corrupt)) | (S::CannotLoad | S::Crashed, Some(R::AclMissing)) => P::Corrupt,
        (S::CannotLoad | S::Crashed, Some(R::Closed)) if says("EOFException") => P::Corrupt,
        (S::CannotLoad, _) => P::Unloadable,
        (S::BadConfig, _) | (_, Some(R::Misconfigured)) => P::Setting,
        (S::Crashed, Some(R::Other)) => P::Crash,
        (S::ThreadDied, Some(R::Other)) => P::LostThread,
        _ => return None,
    })
}

/// The cause that a problem of some servers is, with what to do.
pub fn explain(
    scene: &Scene<'_>,
    problem: Problem,
    servers: Vec<Sid>,
    proof: Proof<'_>,
    (symptom, port): (&Symptom, &str),
) -> Cause {
    use {CauseKind as K, Problem as P};
    let who = words::servers(servers.iter().copied());
    let port = match port {
        "" => "one of its ports".to_owned(),
        subject => words::address(subject),
    };
    let resync = format!(
        "{} Then stop {who}, move its version-2 folders aside, keep myid, and start it: it takes a snapshot from \
         the leader. Do this to one server at a time, while a quorum serves.",
        scene.precaution(&servers)
    );
    #[rustfmt::skip]
    let (kind, what, advice): (K, String, String) = match problem {
        P::NotListed => (K::BadConfig,
            "cannot start: the id in myid is not among the server.N lines".into(),
            "Make myid match this machine's server.N line, in zoo.cfg or its dynamic file. On Kubernetes, \
             check that the replica count and the list grew together.".into()),
        P::NoMyId => (K::BadConfig,
            "cannot start: the myid file is missing, or holds no number".into(),
            "Write the N of this machine's server.N line, and nothing else, to the file myid in dataDir.".into()),
        P::NoAccess => (K::BadConfig, "cannot write to a data folder".into(),
            "Let the user that runs ZooKeeper own dataDir and dataLogDir (fsGroup on Kubernetes), and \
             check that the volume is not read-only.".into()),
        P::UnknownHost => (K::BadConfig,
            "cannot start: a host in the configuration has no address".into(),
            "Correct the name, or have it resolve before the server starts.".into()),
        P::Setting => (K::BadConfig, "cannot start: the configuration is rejected".into(),
            "Correct the setting that the line names, in zoo.cfg or its dynamic file.".into()),
        P::Login => (K::AuthFailed, "cannot start: its own SASL login fails".into(),
            "Check that the JAAS file has the section that the line names, by default Server. With Kerberos, \
             \"No password provided\" means that the keytab is unreadable or lacks the principal.".into()),
        P::Stores => (K::AuthFailed, "cannot start: its TLS key store or trust store cannot be loaded".into(),
            "Check the location, type and password of each in the ssl.* and ssl.quorum.* settings, and that the \
             user that runs ZooKeeper can read the files.".into()),
        P::AdminPort => (K::CannotBind, "cannot start: the admin server does not get its port".into(),
            "That is 8080 by default, which other programs often have. Set admin.serverPort to a free one, or \
             admin.enableServer=false.".into()),
        P::PortTaken => (K::CannotBind, format!("cannot listen on {port}: another process has it"),
            "Find that process with `ss -ltnp`; it is often an earlier ZooKeeper. Otherwise give the \
             client, quorum, election and admin (8080) ports numbers of their own.".into()),
        P::NotLocal => (K::CannotBind,
            format!("cannot listen on {port}: that is not an address of its machine"),
            "Check that myid picks this machine's server.N line. Behind NAT or a service address, set \
             quorumListenOnAllIPs=true.".into()),
        P::OwnNameUnknown => (K::CannotBind,
            format!("cannot listen on {port}: its own name does not resolve"),
            "Have the name resolve before the server is ready (publishNotReadyAddresses on Kubernetes), \
             or set quorumListenOnAllIPs=true. Then restart it.".into()),
        P::NoListener => (K::CannotBind, format!("cannot listen on {port}"),
            "Check that the address in its own server.N line is this machine's, and that the port is free \
             and allowed. Then restart it.".into()),
        P::CurrentEpoch => (K::EpochFiles,
            "cannot start: currentEpoch is behind the epoch of the last transaction".into(), resync),
        P::AcceptedBelow => (K::EpochFiles,
            "cannot start: acceptedEpoch is below currentEpoch, as after a failed write".into(), resync),
        P::EpochUnreadable => (K::EpochFiles,
            "cannot start: an epoch file holds no number, as after a full disk".into(), resync),
        P::AcceptedAbove => (K::EpochFiles,
            "cannot join: acceptedEpoch is ahead of the leader's epoch".into(),
            format!("If the others were wiped or restored, this server may have the only good data. {resync}")),
        P::Corrupt => (K::CorruptData,
            "cannot load the data folder: a snapshot or transaction log is damaged".into(), resync),
        P::EmptyLog => (K::CorruptData,
            "cannot load the data folder: a transaction log is empty, as after a full disk or a crash".into(),
            format!("{} Then move aside just the log.* files that are too short for their header of 16 bytes, which \
             hold no transaction, make room on the disk, and start it.", scene.precaution(&servers))),
        P::Unloadable => (K::CorruptData, "cannot load the data folder".into(),
            format!("If the exception points to the disk, mend that and start it again. Otherwise: {resync}")),
        P::NoSnapshot => (K::MissingSnapshot,
            "cannot start: there are transaction logs and no snapshot".into(),
            format!("After an upgrade from 3.4, start once with snapshot.trust.empty=true. If the snapshots were \
             deleted or dataDir moved, do not. {resync}")),
        P::NoSpace => (K::OutOfResources, "ran out of disk space".into(),
            "Enlarge the volume, or run zkCleanup.sh and set autopurge.purgeInterval. Do not delete the \
             newest snapshot or any log by hand. Then restart.".into()),
        P::NoMemory => (K::OutOfResources, "ran out of memory".into(),
            "Raise the heap (-Xmx) to well above a snapshot's size, or the limit on threads if the line \
             names that. Then restart.".into()),
        P::NoHandles => (K::OutOfResources, "ran out of file handles".into(),
            "Raise the limit on open files, and look for a client that leaks connections \
             (maxClientCnxns).".into()),
        P::LargeRecord => (K::PacketTooLarge,
            "cannot read a transaction or snapshot: a record is longer than jute.maxbuffer".into(),
            "Set -Djute.maxbuffer above that length, to the same value on every server, and restart. If \
             no client writes that much, the file is damaged.".into()),
        P::LargeRequest => (K::PacketTooLarge,
            "dropped a client whose request is longer than jute.maxbuffer".into(),
            "Have the client send less (data, a multi, or watches on reconnecting), or raise \
             -Djute.maxbuffer on every server and client.".into()),
        P::Crash => (K::Restarted,
            "ended on an error".into(), "The exception's stack trace is all that the logs say of it.".into()),
        P::LostThread => (K::Restarted, format!("lost its thread {} on an error", symptom.subject),
            "See what the exception points to, mostly the disk, and restart it unless it serves again.".into()),
    };
    let cause = Cause::new(kind, servers, proof, format!("{who} {what}"), advice);
    match problem {
        P::Crash | P::LostThread => cause.ranked(K::CorruptData),
        P::LargeRequest => cause.ranked(K::NoQuorum),
        _ => cause,
    }
}
