//! An epoch as its leader logged it.

use std::collections::{BTreeMap, BTreeSet};

use tlatrace_traces::zookeeper::{Epoch, Event, Sid, Zxid};

use super::window::Placed;
use crate::zookeeper::facts::{Fact, Line, Offer, Role, Stint};

/// The stints of one leader that can be in no other epoch.
pub struct Term<'a> {
    pub epoch: Epoch,
    pub leader: Sid,
    pub stints: Vec<&'a Stint<'a>>,
    /// The line that best shows it.
    pub line: Line<'a>,
    /// Who the leader says acknowledged NEWLEADER. It logs the first set that is a quorum.
    pub quorum: Option<&'a [Sid]>,
}

impl<'a> Term<'a> {
    /// The last zxid with which the leader began.
    pub fn base(&self) -> Option<Fact<'a, Zxid>> {
        let founded = self.stints.iter().position(|stint| stint.established.is_some());
        let early = &self.stints[..founded.map_or(self.stints.len(), |place| place + 1)];
        early.iter().rev().find_map(|stint| stint.base(self.epoch))
    }

    pub fn offers(&self) -> impl Iterator<Item = &'a Offer<'a>> {
        self.stints.iter().flat_map(|stint| &stint.offers)
    }

    /// The servers that the leader counted as voters, each with a line that shows it. A server does
    /// not log the vote of one that it does not count.
    pub fn voters(&self) -> BTreeMap<Sid, Line<'a>> {
        let mut voters = BTreeMap::from([(self.leader, self.line)]);
        voters.extend(self.quorum.into_iter().flatten().map(|&id| (id, self.line)));
        let founded = self.stints.iter().flat_map(|stint| stint.lines());
        for line in founded.take_while(|line| !matches!(line.event(), Event::Established { .. })) {
            match *line.event() {
                Event::Voter(id) => _ = voters.entry(id).or_insert(line),
                Event::Notified(heard) => _ = voters.entry(heard.from).or_insert(line),
                _ => {}
            }
        }
        voters
    }

    pub fn lists(&self, id: Sid) -> bool {
        self.quorum.is_some_and(|quorum| quorum.contains(&id))
    }

    pub fn is_disjoint(&self, other: &Term<'_>) -> bool {
        let own: BTreeSet<Sid> = self.quorum.into_iter().flatten().copied().collect();
        !own.is_empty() && other.quorum.is_some_and(|theirs| theirs.iter().all(|id| !own.contains(id)))
    }
}

/// Of two leaders of one epoch, which is a fault, the term is that of the one with a right to it.
pub fn gather<'p, 'a: 'p>(placed: impl Iterator<Item = &'p Placed<'a>> + Clone) -> BTreeMap<Epoch, Term<'a>> {
    let leading = placed.filter(|own| own.stint.role == Some(Role::Leader) && own.stint.has_accepted());
    let leading = leading.filter_map(|own| Some((own.window.only()?, own)));
    let mut founders: Vec<_> = leading.clone().collect();
    founders.sort_by_key(|(epoch, own)| {
        (own.stint.established.is_none(), own.accepted.is_some_and(|accepted| accepted.value >= *epoch))
    });
    let mut terms = BTreeMap::new();
    for (epoch, &Placed { stint, .. }) in founders {
        terms.entry(epoch).or_insert_with(|| Term {
            epoch,
            leader: stint.server,
            stints: Vec::new(),
            line: stint.established.map_or(stint.line(), |own| own.line),
            quorum: stint.established.and_then(|own| own.value.quorum),
        });
    }
    for (epoch, &Placed { stint, .. }) in leading {
        let is_rival =
            |term: &Term<'_>| stint.established.is_some_and(|own| own.line.entry.at != term.line.entry.at);
        if let Some(term) =
            terms.get_mut(&epoch).filter(|term| term.leader == stint.server && !is_rival(term))
        {
            term.stints.push(stint);
        }
    }
    terms
}
