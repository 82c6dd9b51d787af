//! Who votes in the ensemble, and from when on the spec cannot say.
//!
//! No log line lists the members. But a server in an election writes to every voter, and so logs
//! either its answer or the failure to reach it.

use std::collections::BTreeSet;

use tlatrace_traces::zookeeper::{Ensemble, Epoch, Event, Feature, Sid};

use super::evidence::{Checked, Fact, Failure, Line, servers};
use super::stint::{Logs, Stint, notifications};

pub(super) struct Members<'a> {
    pub voters: BTreeSet<Sid>,
    pub observers: BTreeSet<Sid>,
    /// Whether no voter can have gone unmentioned.
    pub is_complete: bool,
    /// The first epoch that the spec has no notion of, and why.
    pub limit: Option<Fact<'a, (Epoch, Feature)>>,
}

impl<'a> Members<'a> {
    pub fn find(ensemble: &Ensemble, logs: &Logs<'a>, size: Option<usize>) -> Members<'a> {
        let stints = || logs.values().flatten();
        let limit =
            stints().filter_map(unsupported).chain(changed_members(logs)).min_by_key(|limit| limit.value.0);
        let observers: BTreeSet<Sid> = stints().flat_map(Stint::lines).filter_map(observer).collect();
        let lines: Vec<Line<'_>> = match limit {
            Some(limit) if limit.value.0 > 0 => lines_before(logs, limit.value.0),
            _ => stints().flat_map(Stint::lines).collect(),
        };
        let mut voters: BTreeSet<Sid> = lines.iter().flat_map(|&line| heard_of(line)).collect();
        if limit.is_none() {
            voters.extend(ensemble.servers.keys());
        }
        voters.retain(|id| !observers.contains(id));
        let named = lines.iter().filter_map(|line| {
            if let Event::Voter(id) | Event::Unreached(id) = line.event() { Some(*id) } else { None }
        });
        let mut silent: BTreeSet<Sid> =
            named.filter(|id| !voters.contains(id) && !observers.contains(id)).collect();
        // A server also fails to reach an observer that is down. An even count is the sign of one.
        if (voters.len() + silent.len()).is_multiple_of(2) && voters.len() + silent.len() > size.unwrap_or(2)
        {
            silent.pop_last();
        }
        voters.extend(silent);
        let is_complete =
            size.is_some() || stints().any(|stint| stint.zxid.is_some() && stint.role.is_some());
        // With no whole election in the logs, an even count is more likely to lack a server.
        let size = size.or((!is_complete && !voters.is_empty()).then_some(voters.len() | 1));
        let missing = size.unwrap_or(0).min(MOST_VOTERS + 1).saturating_sub(voters.len());
        let unnamed: Vec<Sid> =
            (1..).filter(|id| !voters.contains(id) && !observers.contains(id)).take(missing).collect();
        voters.extend(unnamed);
        Members { voters, observers, is_complete, limit }
    }

    pub fn quorum(&self) -> usize {
        self.voters.len() / 2 + 1
    }

    pub fn is_quorum(&self, ids: impl IntoIterator<Item = Sid>) -> bool {
        ids.into_iter().filter(|id| self.voters.contains(id)).collect::<BTreeSet<_>>().len() >= self.quorum()
    }

    pub fn check_size(&self, given: Option<usize>) -> Checked {
        let named = || servers(self.voters.iter().copied());
        Err(Failure::inconclusive(match self.voters.len() {
            0 | 1 => format!("the logs show no quorum activity: of the voters they name {}", named()),
            found if found > MOST_VOTERS => {
                format!("no more than {MOST_VOTERS} voting servers can be checked")
            }
            found if given.is_some_and(|given| given < found) => {
                format!("the logs name {} as voters, which is more than the size given", named())
            }
            _ => return Ok(()),
        }))
    }
}

/// What the model's sets of servers hold.
const MOST_VOTERS: usize = 64;

fn observer(line: Line<'_>) -> Option<Sid> {
    match line.event() {
        Event::Observing => Some(line.server),
        Event::Observer(id) => Some(*id),
        _ => None,
    }
}

/// The servers that a line shows to take part.
fn heard_of(line: Line<'_>) -> Vec<Sid> {
    match line.event() {
        Event::Leading | Event::Following => vec![line.server],
        Event::Notified(heard) => vec![line.server, heard.from, heard.vote.leader],
        Event::Established { quorum: Some(quorum), .. } => quorum.clone(),
        _ => Vec::new(),
    }
}

/// The elections before `epoch`, as those servers logged them that formed a quorum by then.
fn lines_before<'a>(logs: &Logs<'a>, epoch: Epoch) -> Vec<Line<'a>> {
    let established =
        logs.values().flatten().filter_map(Stint::established).filter(|fact| fact.value.epoch <= epoch);
    let mut lines: Vec<Line<'_>> = established.map(|fact| fact.line).collect();
    let founders: BTreeSet<Sid> =
        lines.iter().flat_map(|&line| heard_of(line).into_iter().chain([line.server])).collect();
    let stints = founders.iter().filter_map(|id| logs.get(id)).flatten();
    lines.extend(
        stints
            .filter(|stint| stint.epoch.is_some_and(|own| own.value < epoch))
            .flat_map(Stint::election_lines),
    );
    lines
}

fn unsupported<'a>(stint: &Stint<'a>) -> Option<Fact<'a, (Epoch, Feature)>> {
    let epoch = stint.established().map(|fact| fact.value.epoch).or(stint.epoch.map(|epoch| epoch.value));
    stint.lines().find_map(|line| match *line.event() {
        Event::Unsupported(feature @ Feature::MembershipChange) => {
            Some(line.shows((epoch.unwrap_or(0), feature)))
        }
        Event::Unsupported(feature) => Some(line.shows((0, feature))),
        _ => None,
    })
}

/// A change of members that only the notifications show, as when its leader's log is missing.
fn changed_members<'a>(logs: &Logs<'a>) -> Option<Fact<'a, (Epoch, Feature)>> {
    let versions = || {
        let heard = notifications(logs.values().flatten().flat_map(Stint::lines));
        heard.filter_map(|heard| Some(heard.line.shows(heard.value.members_since?)))
    };
    let oldest = versions().map(|version| version.value).min()?;
    // The first leader dates the list from its epoch's start, which changes nothing.
    let changes = versions().filter(|version| version.value > oldest && version.value.counter() > 0);
    changes
        .min_by_key(|version| version.value)
        .map(|first| first.line.shows((first.value.epoch(), Feature::MembershipChange)))
}
