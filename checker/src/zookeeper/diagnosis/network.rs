//! Causes between the servers: peers that cannot be reached, or are refused.
//!
//! A failure to connect is routine while the peer is down. It counts when the peer's own log shows it
//! up, or when there is no such log.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Reason, Sid, Sign, Symptom};

use super::cause::{Cause, CauseKind, Proof};
use super::life::{Life, Phase, State};
use super::scene::{GRACE, SLACK, Scene};
use super::words;

/// `found` are the causes so far, which may explain why a server cannot connect.
pub fn causes(scene: &Scene<'_>, found: &[Cause]) -> Vec<Cause> {
    let mut causes: Vec<Cause> = refusal(scene).into_iter().collect();
    let kinds =
        [CauseKind::BadConfig, CauseKind::MemberListsDiffer, CauseKind::AuthFailed, CauseKind::KnownBug];
    let is_explained =
        |life: &&Life<'_>| found.iter().chain(&causes).any(|cause| cause.afflicts(life.id, &kinds));
    let failures =
        scene.lives.iter().filter(|life| !is_explained(life)).filter_map(|life| unreachable(scene, life));
    // Servers that fail in the same way are one cause.
    let mut alike: BTreeMap<(bool, String), Cause> = BTreeMap::new();
    for cause in failures {
        let servers = cause.servers.clone();
        let kept = alike.entry((cause.is_ongoing, cause.advice.clone())).or_insert(cause);
        if !servers.iter().all(|id| kept.servers.contains(id)) {
            kept.message += &format!("; {} likewise", words::servers(servers.iter().copied()));
            kept.servers.extend(servers);
        }
    }
    causes.extend(alike.into_values());
    causes
}

/// A failed attempt to reach a peer.
struct Attempt<'s, 'a> {
    symptom: &'a Symptom,
    peer: Option<Sid>,
    /// The peer's log, if it left one.
    other: Option<&'s Life<'a>>,
}

fn attempt<'s, 'a>(scene: &'s Scene<'a>, life: &Life<'a>, symptom: &'a Symptom) -> Option<Attempt<'s, 'a>> {
    let peer = match symptom.sign {
        Sign::CannotReach(peer) => Some(peer),
        Sign::CannotReachLeader => {
            let before = life.stretches[..=life.index_of(life.last(symptom))].iter().rev().take(2);
            before.filter_map(|stretch| stretch.leader).next()
        }
        _ => return None,
    };
    Some(Attempt { symptom, peer, other: peer.and_then(|peer| scene.life(peer)) })
}

/// For how long the peer had been up when it was last tried in vain, if it was and stayed so.
fn uptime(scene: &Scene<'_>, life: &Life<'_>, symptom: &Symptom, peer: &Life<'_>) -> Option<i64> {
    let (first, last) = (life.first(symptom).when?, life.last(symptom).when?);
    let index = peer.index_at(Some(last))?;
    let is_up = |phase| match symptom.sign {
        Sign::CannotReachLeader => {
            matches!(phase, Phase::Joining(State::Leading) | Phase::Serving(State::Leading))
        }
        _ => !matches!(phase, Phase::Starting | Phase::Down | Phase::Serving(State::Standalone)),
    };
    let began = peer.stretches[..=index].iter().rev().take_while(|own| is_up(own.phase)).last()?.from.when?;
    let is_restarted = peer.stretches.get(index + 1).is_some_and(|next| next.phase == Phase::Starting);
    let lived_on = match index + 1 == peer.stretches.len() || is_restarted {
        true => {
            super::servers::last_line(peer, index) >= Some(last - SLACK / 10)
                || !is_restarted && scene.serves(peer)
        }
        false => true,
    };
    (lived_on && last - began > SLACK).then_some(last - first.max(began))
}

fn unreachable(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let is_about_network =
        |own: &Attempt<'_, '_>| !matches!(own.symptom.reason(), Some(Reason::Tls | Reason::Sasl));
    let unreached = scene.unreached(life);
    let present =
        scene.present_symptoms(life).filter(|_| scene.is_stuck(life) && life.now().phase != Phase::Down);
    let present =
        present.filter_map(|symptom| attempt(scene, life, symptom)).filter(is_about_network).filter(|own| {
            let is_open = own.symptom.sign == Sign::CannotReachLeader
                || own.peer.is_some_and(|peer| unreached.contains(&peer));
            is_open && own.other.is_none_or(|other| uptime(scene, life, own.symptom, other).is_some())
        });
    let present: Vec<Attempt<'_, '_>> = present.collect();
    let weight = |own: &&Attempt<'_, '_>| {
        (
            own.other.is_some(),
            own.symptom.sign == Sign::CannotReachLeader,
            own.symptom.reason() != Some(Reason::Refused),
        )
    };
    if let Some(chief) = present.iter().rev().max_by_key(weight) {
        let cause = describe(scene, life, chief, &present).ongoing(true);
        // A peer that answered before and now refuses has most likely stopped, and the news is the lost quorum.
        let has_stopped = |own: &Attempt<'_, '_>| {
            let is_refused = matches!(own.symptom.reason(), Some(Reason::Refused) | None);
            own.other.is_none() && is_refused && own.peer.is_some_and(|peer| scene.was_heard(peer))
        };
        return Some(if present.iter().all(has_stopped) { cause.ranked(CauseKind::NoQuorum) } else { cause });
    }
    if let Some(cause) =
        uncalled(scene, life).or_else(|| cut_off(scene, life)).or_else(|| unresolved(scene, life))
    {
        return Some(cause.ongoing(true));
    }
    let past = life.symptoms().filter_map(|symptom| attempt(scene, life, symptom)).filter(is_about_network);
    let mut past = past.filter(|own| {
        let lasted = || Some(life.last(own.symptom).when? - life.first(own.symptom).when?);
        let is_refused = matches!(own.symptom.reason(), Some(Reason::Refused) | None);
        let lasted = own.other.map_or_else(
            || lasted().filter(|_| !is_refused),
            |other| uptime(scene, life, own.symptom, other),
        );
        lasted > Some(GRACE)
    });
    past.next_back().map(|own| describe(scene, life, &own, &[]))
}

fn uncalled(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let (peers, symptoms): (Vec<Sid>, Vec<&Symptom>) = awaited_calls(scene, life).unzip();
    let (who, peers) = (words::servers(life.id), words::servers(peers));
    let message = format!("{who} asks {peers} to call back, and gets no call");
    let advice = format!(
        "The server with the higher id opens the connection. Check from {peers} that {who} is listed, and that its \
         address resolves and is open. A proxy or service mesh may take a connection that it cannot pass on."
    );
    Some(Cause::new(
        CauseKind::UnreachablePeer,
        life.id,
        Proof::message(life, symptoms.first()?),
        message,
        advice,
    ))
}

/// A peer whose port takes each connection and closes it before any vote, as a proxy does with nothing behind it.
fn cut_off(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let now = life.now();
    let mut present =
        scene.present_symptoms(life).filter(|_| now.phase == Phase::Looking && scene.is_stuck(life));
    let (peer, symptom) = present.find_map(|symptom| {
        let Sign::Disconnected(peer) = symptom.sign else { return None };
        let is_silent = life.heard_since(now.from).all(|(_, heard)| heard.from != peer);
        let is_up = scene.life(peer).is_none_or(|other| uptime(scene, life, symptom, other).is_some());
        let is_repeated = symptom.times > 1 && life.last(symptom).order > now.from.order;
        (is_repeated && is_silent && is_up && Some(peer) != life.id).then_some((peer, symptom))
    })?;
    let (who, times) = (words::servers(life.id), words::times(symptom.times));
    let message =
        format!("{who} connects to server {peer}, and the connection is closed before any vote comes{times}");
    Some(Cause::new(CauseKind::UnreachablePeer, life.id, Proof::message(life, symptom), message, CHECK_PROXY))
}

const CHECK_PROXY: &str = "Check for a proxy or service mesh on the quorum and election ports: a sidecar that forwards \
                           to localhost needs quorumListenOnAllIPs=true. Otherwise the peer's log says why it hangs up.";

/// A name that fails to resolve, in a log that does not show what was tried with it.
fn unresolved(scene: &Scene<'_>, life: &Life<'_>) -> Option<Cause> {
    let says_more = life.symptoms().any(|own| matches!(own.sign, Sign::CannotReach(_) | Sign::CannotBind));
    let mut present = scene.present_symptoms(life).filter(|_| !says_more && scene.is_stuck(life));
    let symptom = present.find(|own| own.sign == Sign::CannotResolve)?;
    let message = format!(
        "{} cannot resolve {}, a name in its list of members",
        words::servers(life.id),
        symptom.subject
    );
    Some(Cause::new(CauseKind::UnreachablePeer, life.id, Proof::message(life, symptom), message, CHECK_DNS))
}

const CHECK_DNS: &str = "Check the name in the server.N line against DNS. On Kubernetes, the headless service needs \
                         publishNotReadyAddresses, and the cluster's domain must match.";

/// The peers with higher ids that a server has asked to call back, time after time, and never heard from.
pub fn awaited_calls<'a>(scene: &Scene<'a>, life: &Life<'a>) -> impl Iterator<Item = (Sid, &'a Symptom)> {
    let now = life.now();
    let present =
        scene.present_symptoms(life).filter(move |_| now.phase == Phase::Looking && scene.is_stuck(life));
    present.filter_map(move |symptom| {
        let Sign::AwaitsCall(peer) = symptom.sign else { return None };
        let is_silent = life.heard_since(now.from).all(|(_, heard)| heard.from != peer);
        let is_last = life
            .latest(|sign| sign == Sign::CannotReach(peer))
            .is_none_or(|own| life.last(own).order < life.last(symptom).order);
        (symptom.times > 1 && is_silent && is_last).then_some((peer, symptom))
    })
}

fn describe(scene: &Scene<'_>, life: &Life<'_>, chief: &Attempt<'_, '_>, all: &[Attempt<'_, '_>]) -> Cause {
    let Attempt { symptom, peer, other } = *chief;
    let is_leader = symptom.sign == Sign::CannotReachLeader;
    let whom = match (peer, is_leader) {
        (Some(peer), true) => format!("its leader, server {peer},"),
        (Some(peer), false) => format!("server {peer}"),
        (None, _) => "its leader".to_owned(),
    };
    let (how, advice) = match symptom.reason() {
        Some(Reason::Unresolved) => (": the name does not resolve", CHECK_DNS),
        Some(Reason::TimedOut | Reason::NoRoute) => (
            ": nothing answers",
            "Check that the address is still that machine's, and that no firewall, security group or network policy blocks \
             the quorum and election ports.",
        ),
        Some(Reason::Closed) => (": the connection is closed at once", CHECK_PROXY),
        reason => (
            if reason == Some(Reason::Refused) { ": the connection is refused" } else { "" },
            "Check that the peer runs, and compare the host and both ports in the two machines' server.N lines. A peer whose \
             own name resolves to loopback or to another interface listens only there; quorumListenOnAllIPs=true mends that.",
        ),
    };
    let elsewhere = match is_leader {
        true => scene.others(life).filter(|own| own.now().leader == peer).find_map(|own| {
            let reached = own.latest(|sign| sign == Sign::ReachedLeader)?;
            Some(format!(
                ", while {} reaches it at {}",
                words::servers(own.id),
                words::address(&reached.subject)
            ))
        }),
        false => other
            .and_then(|other| other.latest(|sign| sign == Sign::Listening))
            .map(|listens| format!(", though it is up and listens on {}", words::address(&listens.subject))),
    };
    let elsewhere = elsewhere.or(other.map(|_| ", though it is up".to_owned())).unwrap_or_default();
    let more: BTreeSet<Sid> =
        all.iter().filter_map(|own| own.peer).filter(|&own| Some(own) != peer).collect();
    let more = if more.is_empty() { String::new() } else { format!("; nor {}", words::servers(more)) };
    let (who, address) = (words::servers(life.id), words::address(&symptom.subject));
    let message = format!(
        "{who} cannot reach {whom} at {address}{how}{}{elsewhere}{more}",
        words::times(symptom.times)
    );
    Cause::new(CauseKind::UnreachablePeer, life.id, Proof::message(life, symptom), message, advice)
}

/// SASL or TLS between peers, as either side logs it.
fn refusal(scene: &Scene<'_>) -> Option<Cause> {
    let failures = scene.lives.iter().flat_map(|life| life.symptoms().map(move |symptom| (life, symptom)));
    let failures = failures.filter(|(life, symptom)| match (symptom.sign, symptom.reason()) {
        (
            Sign::CannotReach(_) | Sign::CannotReachLeader | Sign::LostLeader | Sign::HandshakeFailed,
            reason,
        ) => {
            matches!(reason, Some(Reason::Tls | Reason::Sasl)) || symptom.text.starts_with("Failed to verify")
        }
        (Sign::Other, Some(Reason::Sasl)) => scene.is_stuck(life) && !life.serves_after(life.last(symptom)),
        _ => false,
    });
    let is_current =
        |life: &Life<'_>, symptom: &Symptom| scene.is_stuck(life) && !life.serves_after(life.last(symptom));
    let is_own = |symptom: &Symptom| symptom.sign != Sign::HandshakeFailed;
    let failures: Vec<_> = failures.collect();
    let &(life, symptom) =
        failures.iter().rev().max_by_key(|(life, own)| (is_current(life, own), is_own(own)))?;
    let mut refused: Vec<Option<Sid>> = failures
        .iter()
        .filter(|(life, own)| is_current(life, own) && is_own(own))
        .map(|(life, _)| life.id)
        .collect();
    if refused.is_empty() {
        let tried_then = |other: &&Life<'_>| {
            scene.is_stuck(other) && other.idle_since().is_some_and(|own| own.when <= life.last(symptom).when)
        };
        refused.extend(scene.lives.iter().filter(tried_then).map(|other| other.id));
    }
    let is_ongoing =
        !refused.is_empty() || symptom.times > 2 && scene.age(life.last(symptom).when) < 12 * GRACE;
    let servers: Vec<Sid> =
        refused.into_iter().flatten().chain(life.id.filter(|_| is_own(symptom))).collect();
    let (method, advice) = match symptom.reason() {
        Some(Reason::Sasl) => (
            "SASL",
            "Compare the QuorumServer and QuorumLearner sections of the JAAS files, and the quorum.auth \
                                        settings, on both sides. To turn SASL on, enable it everywhere before requiring it.",
        ),
        _ if symptom.text.starts_with("Failed to verify") => (
            "TLS",
            "A certificate must name its server's address, or the name that a reverse lookup of that address gives. \
             Compare the names in the line. On Kubernetes, check the cluster's DNS domain.",
        ),
        _ => (
            "TLS",
            "Check that each certificate is valid, is trusted by the peers, and names the host as its address resolves in \
                      both directions, and that sslQuorum is the same everywhere.",
        ),
    };
    let whom = if servers.is_empty() { "a peer".to_owned() } else { words::servers(servers.iter().copied()) };
    let message = format!("{method} between the servers fails for {whom}{}", words::times(symptom.times));
    Some(
        Cause::new(CauseKind::AuthFailed, servers, Proof::exception(life, symptom), message, advice)
            .ongoing(is_ongoing),
    )
}
