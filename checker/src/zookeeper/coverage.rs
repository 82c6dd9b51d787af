//! How far the verdict reaches: when the evidence is too thin for one, and what the logs left out.

use tlatrace_traces::zookeeper::{Ensemble, Epoch, Feature, Sid, Step, Zxid};

use super::evidence::{Checked, Fact, Failure, servers};
use super::lineage::Lineage;
use super::timeline::{Session, Term, Timeline};
use crate::Verdict;

/// Turns the replay's result into the verdict.
pub(super) fn qualify(
    result: Checked,
    ensemble: &Ensemble,
    timeline: &Timeline<'_>,
    lineage: &Lineage<'_>,
) -> Checked {
    let limit = timeline.members.limit;
    let is_within = |failure: &Failure| {
        limit.is_none_or(|limit| failure.epoch.is_some_and(|epoch| epoch < limit.value.0))
    };
    let mut failure = match (result, limit) {
        (Err(failure), _) if failure.verdict == Verdict::Error => return Err(failure),
        (Err(failure), _) if is_within(&failure) => failure,
        (_, Some(limit)) => return Err(unsupported(limit)),
        (result, None) => {
            return result
                .and_then(|()| check_empty_voters(timeline, lineage))
                .and_then(|()| check_evidence(timeline));
        }
    };
    if failure.verdict == Verdict::Inconclusive {
        return Err(failure);
    }
    failure.finding.details.extend(lineage.consequences(failure.epoch));
    let damaged = ensemble.damaged.first().map(|at| format!("{at} is damaged"));
    let gap = ensemble.missing.first().map(|file| format!("{file} is missing")).or(damaged);
    if let Some(gap) = gap.filter(|_| failure.epoch.is_some() && !lineage.shows_a_loss()) {
        failure.finding.message += &format!("; but {gap}, and may have held the explanation");
        failure.verdict = Verdict::Inconclusive;
    }
    Err(failure)
}

fn unsupported(limit: Fact<'_, (Epoch, Feature)>) -> Box<Failure> {
    let message = match limit.value {
        (_, Feature::OldProtocol) => {
            "these logs are from ZooKeeper 3.3 or older, whose protocol is not the spec's".to_owned()
        }
        (_, Feature::WeightedQuorums) => {
            "the ensemble has weighted or oracle quorums, and the spec only majorities".to_owned()
        }
        (0, _) => "the ensemble's members change, which the spec has no notion of".to_owned(),
        (epoch, _) => format!(
            "the members change in or after epoch {epoch}, which the spec has no notion of; the epochs before it conform"
        ),
    };
    Failure::at(limit.line, message).with_verdict(Verdict::Inconclusive)
}

/// A server that lost its disk looks like a new one unless its earlier log is there. That matters
/// if it helps a leader to drop transactions.
fn check_empty_voters(timeline: &Timeline<'_>, lineage: &Lineage<'_>) -> Checked {
    for term in timeline.terms.iter().filter(|term| timeline.established.contains(&term.epoch)) {
        let mut empty =
            term.founders().filter(|(_, own)| is_first_seen(timeline, own)).filter_map(|(_, own)| {
                let vote = timeline.follower_stint(own).and_then(|stint| stint.zxid);
                vote.or(own.offer.map(|offer| offer.line.shows(offer.last)))
                    .filter(|last| last.value == Zxid(0))
                    .map(|last| (own.follower, last.line))
            });
        if let Some(((id, line), dropped)) = empty.next().zip(lineage.dropped_by(term.epoch)) {
            let message = format!(
                "server {id} helps to establish epoch {} with no data, and the logs do not show whether it had any before; add its older logs",
                term.epoch
            );
            let mut failure = Failure::at(line, message).with_verdict(Verdict::Inconclusive);
            failure.finding.details.push(dropped);
            return Err(failure);
        }
    }
    Ok(())
}

/// Whether the follower's own log shows no earlier vote.
fn is_first_seen(timeline: &Timeline<'_>, session: &Session<'_>) -> bool {
    let earlier = &timeline.stints(session.follower)[..session.stint.unwrap_or(0)];
    earlier.iter().all(|stint| stint.zxid.is_none() || stint.role.is_none())
}

fn check_evidence(timeline: &Timeline<'_>) -> Checked {
    let is_shown =
        |term: &Term<'_>| term.stint.is_some() || term.sessions.iter().any(|session| session.stint.is_some());
    let logged = || with_logs(timeline);
    if let Some(Fact { value: epoch, line }) = timeline.skipped.first() {
        let message = format!("the logs show too few of the servers in epoch {epoch} to replay it");
        Err(Failure::at(*line, message).with_verdict(Verdict::Inconclusive))
    } else if !timeline.terms.iter().any(|term| timeline.established.contains(&term.epoch) && is_shown(term))
    {
        Err(Failure::inconclusive(
            "the logs show no quorum activity: no leader is seen to form a quorum or to sync a follower; add older logs, back to an election",
        ))
    } else if !timeline.members.is_quorum(logged()) {
        let (logged, voters) = (servers(logged()), timeline.members.voters.len());
        Err(Failure::inconclusive(format!(
            "nothing is wrong in the logs of {logged}, but that is no quorum of the {voters} voters; add the others' logs"
        )))
    } else {
        Ok(())
    }
}

fn with_logs<'t>(timeline: &'t Timeline<'_>) -> impl Iterator<Item = Sid> + 't {
    timeline.members.voters.iter().copied().filter(|&id| !timeline.stints(id).is_empty())
}

/// What was checked, and what the logs could not show.
pub(super) fn notes(ensemble: &Ensemble, timeline: &Timeline<'_>) -> Vec<String> {
    let mut notes = Vec::new();
    if !timeline.terms.is_empty() {
        notes.push(format!(
            "checked for {}: each epoch's discovery, syncs and quorum, and what each server kept through its failures",
            servers(timeline.members.voters.iter().copied())
        ));
        notes.push("elections are checked by their outcome, not message by message".to_owned());
        notes.extend(transaction_notes(ensemble, timeline));
        notes.extend(server_notes(timeline));
    }
    if let Some(first) = ensemble.damaged.first() {
        notes.push(format!("damaged lines were left out: {}, the first at {first}", ensemble.damaged.len()));
    }
    notes.extend(ensemble.missing.iter().map(|file| format!("{file} is missing")));
    notes.extend(ensemble.notes.iter().cloned());
    notes
}

fn transaction_notes(ensemble: &Ensemble, timeline: &Timeline<'_>) -> Vec<String> {
    let has = |step| timeline.logs.values().flatten().any(|stint| stint.spans(step).next().is_some());
    let steps = match (has(Step::Commit), has(Step::Acknowledge)) {
        (_, true) => {
            "the order of proposals and commits, and their acknowledgements, were checked line by line"
        }
        (true, false) => {
            "the order of proposals and commits was checked line by line; acknowledgements need TRACE level"
        }
        (false, false) => {
            "not shown at INFO level: single proposals, acknowledgements and commits, which were inferred"
        }
    };
    let with_contents = ensemble
        .servers
        .iter()
        .filter(|(_, own)| !own.disk.transactions.is_empty() || !own.logged.is_empty());
    let with_contents: Vec<Sid> = with_contents.map(|(&id, _)| id).collect();
    let contents = match with_contents.len() {
        0 | 1 => {
            "not shown: the contents of transactions; add the servers' version-2 folders to compare them"
                .to_owned()
        }
        _ => format!("the contents of transactions were compared among {}", servers(with_contents)),
    };
    vec![steps.to_owned(), contents]
}

fn server_notes(timeline: &Timeline<'_>) -> Vec<String> {
    let members = timeline.members;
    let voters = || members.voters.iter().copied();
    let unlogged: Vec<Sid> = voters().filter(|&id| !timeline.has_voted(id)).collect();
    let mid_life: Vec<Sid> =
        voters().filter(|&id| timeline.has_voted(id) && timeline.precedes_log(id, 1)).collect();
    let observers: Vec<Sid> = members.observers.iter().copied().collect();
    let about = |ids: Vec<Sid>, note: &str| (!ids.is_empty()).then(|| note.replace("{}", &servers(ids)));
    let inferred = timeline.terms.iter().filter(|term| !term.has_beginning).count();
    [
        about(unlogged, "not shown: any election of {}, whose part was inferred from the other logs"),
        about(mid_life, "not shown: the time before the first logged vote of {}, which was taken on trust"),
        about(observers, "left out of the replay and of all quorums, as observing: {}"),
        (inferred > 0).then(|| format!("not shown: how the leader was elected, in {inferred} of the epochs")),
    ]
    .into_iter()
    .flatten()
    .collect()
}
