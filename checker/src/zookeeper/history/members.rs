//! Who votes, and who did in each epoch.
//!
//! No line lists the members, and they change: by `reconfig`, or by rolling restarts during which
//! servers disagree. What counts in an epoch is its leader's list, and the quorum that the leader
//! names bounds that: a majority of *q* is one of at most 2*q* − 1.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Ensemble, Event, Feature, Sid};

use super::term::Term;
use crate::zookeeper::facts::{self, Line, Log, Stint};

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
    /// Whether the list changed within an epoch, which for a while takes a quorum of each.
    pub is_reconfigured: bool,
    /// A line of 3.3 or older.
    pub old_protocol: Option<Line<'a>>,
}

impl<'a> Members<'a> {
    pub fn find(ensemble: &Ensemble, logs: &[Log<'a>], size: Option<usize>) -> Members<'a> {
        let (voters, observers, unlisted) = Default::default();
        let is_reconfigured = ensemble.servers.values().any(|own| !own.disk.reconfigs.is_empty());
        let mut members = Members {
            voters,
            observers,
            unlisted,
            size,
            is_weighted: false,
            is_reconfigured,
            old_protocol: None,
        };
        // A server's own last word on whether it observes outweighs what its peers say.
        let (mut own_word, mut unreached) = (BTreeMap::new(), BTreeSet::new());
        for line in logs.iter().flatten().flat_map(Stint::lines) {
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
                    members.is_reconfigured |= heard.members_since.is_some_and(|zxid| zxid.counter() > 0);
                }
                Event::Established { ref quorum, .. } => members.voters.extend(quorum.iter().flatten()),
                Event::Voter(id) => _ = members.voters.insert(id),
                Event::Unreached(id) => _ = unreached.insert(id),
                Event::Unlisted(id) => _ = members.unlisted.insert(id),
                Event::Unsupported(Feature::MembershipChange) => members.is_reconfigured = true,
                Event::Unsupported(Feature::WeightedQuorums) => members.is_weighted = true,
                Event::Unsupported(_) => members.old_protocol = members.old_protocol.or(Some(line)),
                _ => {}
            }
        }
        members.voters.extend(ensemble.servers.keys().filter(|id| !members.observers.contains(id)));
        unreached.retain(|id| !members.voters.contains(id) && !members.observers.contains(id));
        members.observers.retain(|id| own_word.get(id) != Some(&false));
        members.add_silent(unreached, logs);
        members
    }

    /// Adds the servers that were only called in vain, and those that no line may mention.
    fn add_silent(&mut self, mut unreached: BTreeSet<Sid>, logs: &[Log<'_>]) {
        // A server also fails to reach an observer that is down. An even count is the sign of one.
        let count = self.voters.len() + unreached.len();
        if count.is_multiple_of(2) && count > self.size.unwrap_or(2) {
            unreached.pop_last();
        }
        self.voters.extend(unreached);
        // A server in an election writes to every voter. With none in the logs, an even count more likely lacks one.
        let has_election = logs.iter().flatten().any(|own| own.vote.is_some());
        let size = self.size.or((!has_election && !self.voters.is_empty()).then_some(self.voters.len() | 1));
        let missing = size.unwrap_or(0).min(MOST_VOTERS + 1).saturating_sub(self.voters.len());
        let unnamed = (1..).filter(|id| !self.voters.contains(id) && !self.observers.contains(id));
        let unnamed: Vec<Sid> = unnamed.take(missing).collect();
        self.voters.extend(unnamed);
    }

    /// How many servers surely make a quorum in a term, if a count can say.
    pub fn sure_quorum(&self, term: Option<&Term<'_>>) -> Option<usize> {
        // The list may have grown since, so a majority of all is asked for too.
        let named = term.and_then(|term| term.quorum).map_or(2, <[Sid]>::len);
        (!self.is_weighted).then_some(named.max(self.voters.len() / 2 + 1))
    }

    /// The voters of a term that fit its quorum: first those that it names, then those of `earlier`.
    pub fn of(&self, term: Option<&Term<'_>>, earlier: &BTreeSet<Sid>) -> BTreeSet<Sid> {
        let Some(term) = term else { return earlier.clone() };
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
