//! Who votes, and who did in each epoch.
//!
//! No line lists the members, and they change: by `reconfig`, or by rolling restarts during which
//! servers disagree. What counts in an epoch is its leader's list, and the quorum that the leader
//! names bounds that: a majority of *q* is one of at most 2*q* − 1.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Ensemble, Epoch, Event, Feature, Sid, Zxid};

use super::term::Term;
use super::window::Placed;
use crate::zookeeper::facts::{self, Line};

pub struct Members<'a> {
    /// Every server that may have been a voter at some time.
    pub voters: BTreeSet<Sid>,
    /// The servers that were last seen as observers.
    pub observers: BTreeSet<Sid>,
    /// The learners that a leader did not list.
    pub unlisted: BTreeSet<Sid>,
    /// The number of voters that the user gave.
    pub size: Option<usize>,
    /// Whether quorums go by group and weight, or by an oracle.
    pub is_weighted: bool,
    /// The epochs within which the list changed, which for a while takes a quorum of each.
    pub reconfigured: BTreeSet<Epoch>,
    /// A line of 3.3 or older.
    pub old_protocol: Option<Line<'a>>,
}

impl<'a> Members<'a> {
    pub fn find(ensemble: &Ensemble, logs: &[Vec<Placed<'a>>], size: Option<usize>) -> Members<'a> {
        let (voters, observers, unlisted) = Default::default();
        let reconfigs = ensemble.servers.values().flat_map(|own| &own.disk.reconfigs);
        let reconfigured = reconfigs.map(|change| change.zxid.epoch()).collect();
        let mut members = Members {
            voters,
            observers,
            unlisted,
            size,
            is_weighted: false,
            reconfigured,
            old_protocol: None,
        };
        // A server's own last word on whether it observes outweighs what its peers say.
        let (mut own_word, mut unreached) = (BTreeMap::new(), BTreeSet::new());
        let mut counted: BTreeSet<Sid> = ensemble.servers.keys().copied().collect();
        let placed = logs.iter().flatten();
        for (line, epoch) in placed.flat_map(|own| own.stint.lines().map(|line| (line, own.window.first))) {
            members.observers.extend(facts::observer(line));
            match *line.event() {
                Event::Observing => _ = own_word.insert(line.server, true),
                Event::Leading | Event::Following => {
                    own_word.insert(line.server, false);
                    members.voters.insert(line.server);
                }
                Event::Notified(heard) => {
                    members.voters.extend([heard.from, heard.vote.leader]);
                    // The first leader dates the list from its epoch's start, which changes nothing.
                    members
                        .reconfigured
                        .extend(heard.members_since.filter(|zxid| zxid.counter() > 0).map(Zxid::epoch));
                }
                Event::Established { ref quorum, .. } => counted.extend(quorum.iter().flatten()),
                Event::Voter(id) => _ = members.voters.insert(id),
                Event::Unreached(id) => _ = unreached.insert(id),
                Event::Unlisted(id) => _ = members.unlisted.insert(id),
                Event::Unsupported(Feature::MembershipChange) => _ = members.reconfigured.insert(epoch),
                Event::Unsupported(Feature::WeightedQuorums) => members.is_weighted = true,
                Event::Unsupported(_) => members.old_protocol = members.old_protocol.or(Some(line)),
                _ => {}
            }
        }
        members.voters.extend(counted.difference(&members.observers));
        unreached.retain(|id| !members.voters.contains(id) && !members.observers.contains(id));
        members.observers.retain(|id| own_word.get(id) != Some(&false));
        members.add_silent(unreached, logs);
        members
    }

    /// Adds the servers that were only called in vain, and those that no line may mention.
    fn add_silent(&mut self, mut unreached: BTreeSet<Sid>, logs: &[Vec<Placed<'_>>]) {
        // A server also fails to reach an observer that is down. An even count is the sign of one.
        let count = self.voters.len() + unreached.len();
        if count.is_multiple_of(2) && count > self.size.unwrap_or(2) {
            unreached.pop_last();
        }
        self.voters.extend(unreached);
        // A server in an election writes to every voter. With none in the logs, an even count more likely lacks one.
        let has_election = logs.iter().flatten().any(|own| own.stint.vote.is_some());
        let size = self.size.or((!has_election && !self.voters.is_empty()).then_some(self.voters.len() | 1));
        let missing = size.unwrap_or(0).min(MOST_VOTERS + 1).saturating_sub(self.voters.len());
        let unnamed = (1..).filter(|id| !self.voters.contains(id) && !self.observers.contains(id));
        let unnamed: Vec<Sid> = unnamed.take(missing).collect();
        self.voters.extend(unnamed);
    }

    /// How many servers make a quorum under any list, if a count can say.
    pub fn sure_quorum(&self) -> Option<usize> {
        (!self.is_weighted).then_some((self.voters.len() / 2 + 1).max(2))
    }

    /// Some servers, and how many of them surely make a quorum throughout a term.
    pub fn quorums_of(&self, term: &Term<'_>) -> Option<(BTreeSet<Sid>, usize)> {
        let named = term.quorum.filter(|_| !self.reconfigured.contains(&term.epoch))?;
        let listed = term
            .stints
            .iter()
            .flat_map(|stint| stint.lines())
            .filter_map(|line| if let Event::Voter(id) = *line.event() { Some(id) } else { None });
        let voters: BTreeSet<Sid> = term.voters().into_keys().chain(listed).collect();
        let is_majority = !self.is_weighted && 2 * named.len() > voters.len().max(2);
        let voters = if is_majority { voters } else { named.iter().copied().collect() };
        (!named.is_empty()).then_some((voters, named.len()))
    }

    /// The voters of a term that fit its quorum: first those that it names, then those of `earlier`.
    pub fn of(&self, term: Option<&Term<'_>>, earlier: &BTreeSet<Sid>) -> BTreeSet<Sid> {
        let Some(term) = term.filter(|_| !self.is_weighted) else { return earlier.clone() };
        let mut voters: BTreeSet<Sid> = term.voters().into_keys().collect();
        let joined = term.offers().map(|offer| offer.follower).filter(|id| !self.unlisted.contains(id));
        let others = joined.chain(earlier.iter().copied()).chain(self.voters.iter().copied());
        let most = term.quorum.map_or(earlier.len(), |quorum| (2 * quorum.len()).saturating_sub(1));
        for id in others.filter(|id| self.voters.contains(id)) {
            if voters.len() < most {
                voters.insert(id);
            }
        }
        voters
    }
}

/// What the model's sets of servers hold.
pub const MOST_VOTERS: usize = 64;
