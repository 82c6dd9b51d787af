//! Clients that a server turns away at its client port, however well the ensemble does.

use std::collections::BTreeMap;

use tlatrace_traces::zookeeper::{Reason, Sign, Symptom};

use super::cause::{Cause, CauseKind, Proof};
use super::life::{Life, Phase};
use super::scene::{GRACE, Scene};
use super::words;

/// A port scan or a slip is refused once or twice, and a client that is set up wrongly keeps trying.
const STRAYS: u64 = 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    TooMany,
    Handshake,
    TlsAtPlainPort,
    PlainAtTlsPort,
}

pub fn refusal(symptom: &Symptom) -> Option<Refusal> {
    let thrown = symptom.thrown.as_ref().filter(|_| symptom.sign == Sign::Other)?;
    let says = |words| thrown.text.contains(words);
    match thrown.reason {
        Reason::NoHandles if says("Too many connections") => Some(Refusal::TooMany),
        Reason::Tls if says("Len error") => Some(Refusal::TlsAtPlainPort),
        Reason::Tls if says("not an SSL/TLS record") => Some(Refusal::PlainAtTlsPort),
        Reason::Tls => Some(Refusal::Handshake),
        _ => None,
    }
}

pub fn causes(scene: &Scene<'_>) -> Vec<Cause> {
    let mut found: BTreeMap<Refusal, Vec<(&Life<'_>, &Symptom)>> = BTreeMap::new();
    for life in scene.lives.iter().chain(&scene.scraps) {
        for (refusal, symptom) in life.symptoms().filter_map(|own| Some((refusal(own)?, own))) {
            found.entry(refusal).or_default().push((life, symptom));
        }
    }
    found.into_iter().filter_map(|(refusal, cases)| explain(scene, refusal, &cases)).collect()
}

fn explain(scene: &Scene<'_>, refusal: Refusal, cases: &[(&Life<'_>, &Symptom)]) -> Option<Cause> {
    let &(life, symptom) = cases.iter().max_by_key(|(life, own)| life.last(own).when)?;
    let times = cases.iter().map(|(_, own)| own.times).sum();
    let is_recent = life.last(symptom).when.is_none_or(|when| scene.age(Some(when)) < 12 * GRACE);
    let is_ongoing = is_recent && (times > STRAYS || life.now().phase == Phase::Unknown);
    let (kind, what, advice) = match refusal {
        Refusal::TooMany => (
            CauseKind::OutOfResources,
            "turned clients away at the limit on connections",
            "Look for a client that leaks connections, at the address in the line. If many clients share that \
             address, as behind NAT or a proxy, raise maxClientCnxns. The limit for all addresses is maxCnxns.",
        ),
        Refusal::Handshake => (
            CauseKind::AuthFailed,
            "failed the TLS handshake with a client",
            "Check that neither side's certificate has expired, and that each trusts the other's authority. \
             \"Received fatal alert\" means that the client refused the server. After a renewal, restart both.",
        ),
        Refusal::TlsAtPlainPort => (
            CauseKind::AuthFailed,
            "dropped a client that speaks TLS to the plain client port",
            "The length in the line is the start of a TLS handshake, so jute.maxbuffer is not at fault. Point the \
             client at secureClientPort, or turn its TLS off.",
        ),
        Refusal::PlainAtTlsPort => (
            CauseKind::AuthFailed,
            "dropped a client that speaks no TLS to the secure client port",
            "Set zookeeper.client.secure=true and the Netty socket on the client, or point it at clientPort. A health \
             probe may be that client.",
        ),
    };
    let servers = || cases.iter().filter_map(|(life, _)| life.id);
    let message = format!("{} {what}{}", words::servers(servers()), words::times(times));
    let cause = Cause::new(kind, servers(), Proof::exception(life, symptom), message, advice);
    Some(cause.ongoing(is_ongoing).ranked(CauseKind::NoQuorum))
}
