//! The order of the replay, from causality alone: no clock has a say.
//!
//! Each server's own steps form a chain, and a step that takes two servers is in both chains. Of
//! the orders that this allows, the replay takes the one in which a follower stays for as long as
//! it can and a term ends before the next begins, so that each step meets the state that it needs.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Reversed};
use tlatrace_traces::zookeeper::Sid;

use super::timeline::{Term, Timeline};

/// A step of the replay. Terms, sessions and stints go by their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Milestone {
    /// A server begins a stint.
    Stand {
        server: Sid,
        stint: usize,
    },
    /// A leader is elected and agrees on its epoch with its first followers.
    Open {
        term: usize,
    },
    Sync {
        term: usize,
        session: usize,
    },
    /// A quorum has acknowledged NEWLEADER.
    Establish {
        term: usize,
    },
    /// The leader has committed all that it will.
    Drain {
        term: usize,
    },
    Leave {
        term: usize,
        session: usize,
    },
    Close {
        term: usize,
    },
}

/// The milestones in order, as far as they have one.
pub(super) struct Schedule {
    pub milestones: Vec<Milestone>,
    /// The next one, if it would have to come before itself.
    pub impossible: Option<Milestone>,
}

#[derive(Default)]
struct Causes {
    graph: DiGraph<Milestone, ()>,
    nodes: BTreeMap<Milestone, NodeIndex>,
}

impl Causes {
    fn node(&mut self, milestone: Milestone) -> NodeIndex {
        *self.nodes.entry(milestone).or_insert_with(|| self.graph.add_node(milestone))
    }

    fn chain(&mut self, milestones: impl IntoIterator<Item = Milestone>) {
        let nodes: Vec<NodeIndex> = milestones.into_iter().map(|milestone| self.node(milestone)).collect();
        for pair in nodes.windows(2) {
            self.graph.add_edge(pair[0], pair[1], ());
        }
    }
}

/// One server's milestones: those in its stints, and those before and after its log.
#[derive(Default)]
struct Life {
    before: Vec<Milestone>,
    logged: BTreeMap<usize, Vec<Milestone>>,
    after: Vec<Milestone>,
}

impl Life {
    fn part(&mut self, stint: Option<usize>, precedes_log: bool) -> &mut Vec<Milestone> {
        match stint {
            Some(stint) => self.logged.entry(stint).or_default(),
            None if precedes_log && self.logged.is_empty() => &mut self.before,
            None => &mut self.after,
        }
    }
}

pub(super) fn schedule(timeline: &Timeline<'_>) -> Schedule {
    let mut causes = Causes::default();
    let mut lives: BTreeMap<Sid, Life> =
        timeline.members.voters.iter().map(|&id| (id, Life::default())).collect();
    for (place, term) in timeline.terms.iter().enumerate() {
        causes.chain(milestones_of(place, term));
        let open = Milestone::Open { term: place };
        let precedes_log = |id| timeline.precedes_log(id, term.epoch);
        // A log that begins in the middle of a term has no vote before it.
        let stint = term.stint.filter(|_| term.has_beginning);
        let leader = lives.entry(term.leader).or_default().part(stint, precedes_log(term.leader));
        leader.extend([open, Milestone::Close { term: place }]);
        let founders: BTreeSet<usize> = term.founders().map(|(session, _)| session).collect();
        for (session, own) in term.sessions.iter().enumerate() {
            let life = lives.entry(own.follower).or_default();
            let follower = life.part(own.stint, precedes_log(own.follower) || !own.is_finished);
            follower.extend(founders.contains(&session).then_some(open));
            follower.extend([
                Milestone::Sync { term: place, session },
                Milestone::Leave { term: place, session },
            ]);
        }
    }
    for (&server, life) in &mut lives {
        let mut chain = std::mem::take(&mut life.before);
        for stint in 0..timeline.stints(server).len() {
            chain.push(Milestone::Stand { server, stint });
            chain.extend(life.logged.remove(&stint).into_iter().flatten());
        }
        causes.chain(chain.into_iter().chain(life.after.drain(..)));
    }
    in_order(&causes, timeline.terms.len())
}

/// A term's milestones. A follower leaves just before it returns, or else at the end.
fn milestones_of(term: usize, own: &Term<'_>) -> Vec<Milestone> {
    let founding = own.sessions.iter().rposition(|session| session.is_founding).map_or(0, |last| last + 1);
    let mut milestones = vec![Milestone::Open { term }];
    let mut attending = BTreeMap::new();
    for session in 0..=own.sessions.len() {
        milestones.extend((session == founding).then_some(Milestone::Establish { term }));
        let Some(next) = own.sessions.get(session) else { break };
        milestones.extend(
            attending.insert(next.follower, session).map(|session| Milestone::Leave { term, session }),
        );
        milestones.push(Milestone::Sync { term, session });
    }
    milestones.push(Milestone::Drain { term });
    milestones.extend(attending.into_values().map(|session| Milestone::Leave { term, session }));
    milestones.push(Milestone::Close { term });
    milestones
}

/// Takes the terms in turn, each after all that it depends on, and then the rest.
fn in_order(causes: &Causes, terms: usize) -> Schedule {
    let graph = &causes.graph;
    let circular: BTreeSet<NodeIndex> =
        kosaraju_scc(graph).into_iter().filter(|part| part.len() > 1).flatten().collect();
    let closes = (0..terms).map(|term| causes.nodes[&Milestone::Close { term }]);
    let mut walk = DfsPostOrder::empty(Reversed(graph));
    let mut milestones = Vec::new();
    for goal in closes.chain(causes.nodes.values().copied()) {
        walk.move_to(goal);
        while let Some(node) = walk.next(Reversed(graph)) {
            if circular.contains(&node) {
                return Schedule { milestones, impossible: Some(graph[node]) };
            }
            milestones.push(graph[node]);
        }
    }
    Schedule { milestones, impossible: None }
}
