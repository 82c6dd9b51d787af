//! The ten safety invariants, which the three specs state alike but for one name and one epoch.
//!
//! As written, some take time quartic in a history's length. Here they work on runs, and most
//! follow at once from two facts that are cheap to know: the delivered sequences are prefixes of
//! one another, and zxids ascend. `literal` holds the written forms, and tests that the two agree.

#[cfg(test)]
mod literal;

use hashbrown::HashMap;
use tlatrace_traces::Name;

use super::config::{Config, Variant};
use super::encode::Encode;
use super::runs::{Element, Runs, Span};
use super::server::ServerId;
use super::state::{Fault, Node, Phase, Role, State};
use super::zxid::{Index, Txn};

/// `Err` says what breaks the invariant.
type Holds = Result<(), String>;

type Invariant = fn(&Survey<'_>) -> Holds;

const INVARIANTS: [(&str, Invariant); 10] = [
    ("ShouldNotBeTriggered", no_fault_flagged),
    ("Leadership1", one_leader_at_a_time),
    ("Leadership2", one_leader_an_epoch),
    ("PrefixConsistency", |survey| survey.prefixes.clone()),
    ("Integrity", integrity),
    ("Agreement", agreement),
    ("TotalOrder", total_order),
    // Its `\E txn1, txn2` is satisfied by txn1 = txn2, so as written it is true in every state.
    ("LocalPrimaryOrder", |_| Ok(())),
    ("GlobalPrimaryOrder", global_primary_order),
    ("PrimaryIntegrity", primary_integrity),
];

pub(crate) fn names(variant: Variant) -> Vec<Name> {
    let mut names: Vec<Name> = INVARIANTS.iter().map(|(name, _)| Name::new(name)).collect();
    if variant == Variant::Zk37 {
        names[0] = Name::new("CheckDuringAction");
    }
    names
}

/// The first of the `chosen` invariants that is false or has no value, and why.
pub(crate) fn first_broken(config: &Config, state: &State, chosen: &[usize]) -> Option<(usize, String)> {
    if chosen.is_empty() {
        return None;
    }
    let mut survey = Survey { config, state, prefixes: Ok(()) };
    survey.prefixes = prefix_consistency(&survey);
    chosen.iter().find_map(|&at| Some((at, INVARIANTS[at].1(&survey).err()?)))
}

/// Whether a step leaves alone all that the invariants read, as most in the broadcast phase do.
/// The proposal log only grows, which can break none of them.
pub(crate) fn are_unaffected(before: &State, after: &State) -> bool {
    let standing = |node: &Node| {
        (
            node.role,
            node.phase,
            node.accepted_epoch,
            node.current_epoch,
            node.leader,
            node.learners,
            node.last_committed.index,
        )
    };
    let is_alike = |old: &Node, new: &Node| {
        standing(old) == standing(new)
            && old.history.txns().common_prefix(new.history.txns()) >= old.last_committed.index
    };
    (before.audit.faults, before.audit.contested) == (after.audit.faults, after.audit.contested)
        && before
            .nodes
            .iter()
            .zip(after.nodes.iter())
            .all(|(old, new)| old.is_same(new) || is_alike(old, new))
}

/// A state, and what several invariants need to know of it.
struct Survey<'a> {
    config: &'a Config,
    state: &'a State,
    prefixes: Holds,
}

/// The transactions that a server has delivered: the first `len` of `txns`.
#[derive(Clone, Copy)]
struct Delivered<'a> {
    server: ServerId,
    txns: &'a Runs<Txn>,
    len: Index,
}

impl<'a> Survey<'a> {
    fn servers(&self) -> impl Iterator<Item = Delivered<'a>> + Clone + use<'a> {
        let state = self.state;
        self.config.servers().iter().map(move |&server| {
            let node = &state[server];
            Delivered { server, txns: node.history.txns(), len: node.last_committed.index }
        })
    }

    fn with_role(&self, role: Role) -> impl Iterator<Item = Delivered<'a>> + Clone + use<'a> {
        let state = self.state;
        self.servers().filter(move |delivered| state[delivered.server].role == role)
    }
}

impl Delivered<'_> {
    fn within_history(self) -> Holds {
        let (server, len, held) = (self.server, self.len, self.txns.len());
        if (0..=held).contains(&len) {
            return Ok(());
        }
        Err(format!("{server} has committed up to index {len}, but its history has {held} entries"))
    }

    /// The runs after those that it shares with `other` from the start.
    fn beyond(self, other: Delivered<'_>) -> impl Iterator<Item = Span<Txn>> {
        self.txns.spans(self.txns.common_prefix(other.txns).min(other.len) + 1, self.len)
    }

    /// The first transaction of `span` that this server has not delivered.
    fn first_lacking(self, span: Span<Txn>) -> Option<Txn> {
        let mut covered = 0;
        while covered < span.len {
            let txn = span.first.advanced(covered);
            let holds = |own: &Span<Txn>| {
                let steps = txn.zxid.counter - own.first.zxid.counter;
                (0..own.len).contains(&steps) && own.first.advanced(steps) == txn
            };
            match self.txns.spans(1, self.len).find(holds) {
                Some(own) => covered += own.last().zxid.counter - txn.zxid.counter + 1,
                None => return Some(txn),
            }
        }
        None
    }
}

fn no_fault_flagged(survey: &Survey<'_>) -> Holds {
    match Fault::ALL.into_iter().find(|&fault| survey.state.audit.faults[fault as usize]).map(Fault::describe)
    {
        Some((field, meaning)) => Err(format!("violatedInvariants.{field} is set: {meaning}")),
        None => Ok(()),
    }
}

fn one_leader_at_a_time(survey: &Survey<'_>) -> Holds {
    let established = survey.config.servers().iter().filter_map(|&server| {
        let node = &survey.state[server];
        let epoch =
            if survey.config.variant == Variant::Zab { node.current_epoch } else { node.accepted_epoch };
        (node.role == Role::Leading && matches!(node.phase, Phase::Synchronization | Phase::Broadcast))
            .then_some((server, epoch))
    });
    for (i, epoch) in established.clone() {
        if let Some((j, _)) = established.clone().find(|&(j, other)| j > i && other == epoch) {
            return Err(format!("{i} and {j} both lead epoch {epoch}"));
        }
    }
    Ok(())
}

fn one_leader_an_epoch(survey: &Survey<'_>) -> Holds {
    let audit = &survey.state.audit;
    match audit.contested {
        Some(epoch) => {
            Err(format!("epoch {epoch} has had the leaders {}", audit.leaders[&epoch].encode(survey.config)))
        }
        None => Ok(()),
    }
}

/// It is enough to compare each server with the one that has delivered most.
fn prefix_consistency(survey: &Survey<'_>) -> Holds {
    survey.servers().try_for_each(Delivered::within_history)?;
    let Some(longest) = survey.servers().max_by_key(|delivered| delivered.len) else { return Ok(()) };
    for delivered in survey.servers().filter(|delivered| delivered.server != longest.server) {
        let index = delivered.txns.common_prefix(longest.txns) + 1;
        if index <= delivered.len
            && let (Some(ours), Some(theirs)) = (delivered.txns.get(index), longest.txns.get(index))
        {
            let (i, j) = (delivered.server, longest.server);
            return Err(format!("at index {index}, {i} has committed {ours} and {j} has committed {theirs}"));
        }
    }
    Ok(())
}

fn integrity(survey: &Survey<'_>) -> Holds {
    for follower in survey.with_role(Role::Following).filter(|follower| follower.len > 0) {
        follower.within_history()?;
        if let Some((index, txn)) = survey.state.audit.proposals.first_missing(follower.txns, follower.len) {
            return Err(format!(
                "{} has delivered {txn} at index {index}, which no leader proposed",
                follower.server
            ));
        }
    }
    Ok(())
}

fn agreement(survey: &Survey<'_>) -> Holds {
    if survey.prefixes.is_ok() {
        return Ok(());
    }
    let followers = survey.with_role(Role::Following).filter(|follower| follower.len > 0);
    followers.clone().try_for_each(Delivered::within_history)?;
    let only_at = |a: Delivered<'_>, b: Delivered<'_>| a.beyond(b).find_map(|span| b.first_lacking(span));
    for (a, b) in pairs(followers) {
        if let (Some(ours), Some(theirs)) = (only_at(a, b), only_at(b, a)) {
            return Err(format!(
                "of {0} and {1}, only {0} has delivered {ours} and only {1} has delivered {theirs}",
                a.server, b.server
            ));
        }
    }
    Ok(())
}

fn total_order(survey: &Survey<'_>) -> Holds {
    if survey.prefixes.is_ok() && survey.servers().all(|delivered| delivered.txns.is_ascending()) {
        return Ok(());
    }
    let servers = survey.servers().filter(|delivered| delivered.len >= 2);
    servers.clone().try_for_each(Delivered::within_history)?;
    pairs(servers).try_for_each(|(a, b)| keeps_order_of(a, b))
}

/// Whatever `a` delivered before a transaction, `b` did too, if it delivered that transaction.
fn keeps_order_of(a: Delivered<'_>, b: Delivered<'_>) -> Holds {
    // Where nothing repeats, a shared prefix is in order and stands before all the rest.
    let is_distinct = a.txns.is_ascending() && b.txns.is_ascending();
    let from = if is_distinct { a.txns.common_prefix(b.txns).min(b.len) + 1 } else { 1 };
    let rest = |delivered: Delivered<'_>| delivered.txns.spans(from, delivered.len).flat_map(Span::elements);
    let mut places: HashMap<Txn, (usize, usize)> = HashMap::new();
    for (place, txn) in rest(b).enumerate() {
        places.entry(txn).or_insert((place, place)).1 = place;
    }
    // Of what `a` has delivered so far, the one that `b` delivers latest, or never.
    let mut latest: Option<(usize, Txn)> = None;
    for txn in rest(a) {
        let (first, last) = places.get(&txn).map_or((usize::MAX, None), |&(first, last)| (first, Some(last)));
        if let (Some((place, earlier)), Some(last)) = (latest, last)
            && place >= last
        {
            return Err(format!(
                "{} has delivered {earlier} before {txn}, but {} has delivered the second without the first before it",
                a.server, b.server
            ));
        }
        latest = latest.filter(|&(place, _)| place > first).or(Some((first, txn)));
    }
    Ok(())
}

fn global_primary_order(survey: &Survey<'_>) -> Holds {
    for delivered in survey.servers().filter(|delivered| delivered.len >= 2) {
        delivered.within_history()?;
        if delivered.txns.is_ascending() {
            continue;
        }
        let firsts: Vec<_> = delivered.txns.spans(1, delivered.len).map(|span| span.first.zxid).collect();
        if let Some([earlier, later]) = firsts.windows(2).find(|pair| pair[0].epoch > pair[1].epoch) {
            return Err(format!("{} has delivered zxid {earlier} before zxid {later}", delivered.server));
        }
    }
    Ok(())
}

fn primary_integrity(survey: &Survey<'_>) -> Holds {
    let is_serving = |delivered: &Delivered<'_>| survey.state[delivered.server].phase == Phase::Broadcast;
    for leader in survey.with_role(Role::Leading).filter(is_serving) {
        let (i, node) = (leader.server, &survey.state[leader.server]);
        let is_its = |follower: &Delivered<'_>| {
            node.learners.contains(follower.server) && survey.state[follower.server].leader == Some(i)
        };
        for follower in survey.with_role(Role::Following).filter(is_serving).filter(is_its) {
            if follower.len <= 0 || (survey.prefixes.is_ok() && follower.len <= leader.len) {
                continue;
            }
            follower.within_history()?;
            let mut older = follower.beyond(leader).filter(|span| span.first.zxid.epoch < node.current_epoch);
            if let Some(txn) = older.find_map(|span| leader.first_lacking(span)) {
                return Err(format!(
                    "{} has delivered {txn}, which its leader {i} of epoch {} has not",
                    follower.server, node.current_epoch
                ));
            }
        }
    }
    Ok(())
}

fn pairs<T: Copy>(items: impl Iterator<Item = T> + Clone) -> impl Iterator<Item = (T, T)> {
    items.clone().flat_map(move |a| items.clone().map(move |b| (a, b)))
}
