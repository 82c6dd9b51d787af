//! Finds the renaming of model values that brings one trace closest to another.
//!
//! Trying all permutations is out of the question, so names are matched by what they do. Each
//! fact that both traces have, names aside, is a vote for pairing its names. The best pair is
//! fixed, which makes the facts that mention it more telling, and the vote is held again. Swaps
//! then improve the result for as long as more facts agree.

use hashbrown::HashMap;

use super::facts::{self, Fact};
use super::names::Census;
use super::sameness::is_same;
use super::steps::{hash, label};
use super::{align, walk};
use crate::value::mix;
use crate::{Name, Trace, Value};

/// With more names, pairs are fixed several at a time and swaps are not tried.
const FEW_NAMES: usize = 32;

/// A fact that this many names share says nothing about any of them.
const CROWD: usize = 256;

/// `right` with some of the sorted `names` exchanged, and each name that changed with its new name.
pub(super) fn closest(left: &Trace, right: &Trace, names: &[Name]) -> (Trace, Vec<(Name, Name)>) {
    let evidence = Evidence::of(left, right, names);
    let mut image = evidence.by_votes();
    let mut renamed = rename(right, names, &image);
    if !is_same(left, &renamed) {
        evidence.improve(&mut image);
        let identity: Vec<u32> = (0..names.len() as u32).collect();
        if evidence.agreement(&image, &evidence.right) <= evidence.agreement(&identity, &evidence.right) {
            return (right.clone(), Vec::new());
        }
        renamed = rename(right, names, &image);
    }
    let used = Census::of([right]).models;
    let pairs = names.iter().zip(image).map(|(&name, image)| (name, names[image as usize]));
    (renamed, pairs.filter(|(old, new)| old != new && used.contains(old)).collect())
}

fn rename(trace: &Trace, names: &[Name], image: &[u32]) -> Trace {
    let new = |atom: &Value| match atom {
        Value::Model(name) if let Ok(at) = names.binary_search(name) => {
            Value::Model(names[image[at] as usize])
        }
        _ => atom.clone(),
    };
    walk::rewrite(trace, |_, value| value.map_atoms(&new))
}

/// The facts of both traces, with how often each occurs.
struct Evidence {
    left: HashMap<Fact, u32>,
    right: Vec<(Fact, u32)>,
    names: usize,
}

impl Evidence {
    /// A fact counts once for the whole trace, and again for its step if the other trace has a
    /// step that corresponds.
    fn of(left: &Trace, right: &Trace, names: &[Name]) -> Evidence {
        let has_arguments =
            |trace: &Trace| trace.observations.iter().filter_map(label).any(|action| !action.args.is_empty());
        let with_actions = has_arguments(left) && has_arguments(right);
        let steps = [left, right].map(|trace| facts::of_steps(trace, names, with_actions));
        let outlines =
            steps.each_ref().map(|steps| steps.iter().map(|facts| facts::outline(facts)).collect::<Vec<_>>());
        let pairs = align::common(&outlines[0], &outlines[1]);
        let [left, right] = [0, 1].map(|side| {
            let mut counts: HashMap<Fact, u32> = HashMap::new();
            let timed =
                pairs.iter().zip(1..).map(|(pair, time)| (&steps[side][[pair.0, pair.1][side]], time));
            for (facts, time) in timed.chain(steps[side].iter().map(|facts| (facts, 0))) {
                for fact in facts.iter().filter(|fact| !fact.names.is_empty()) {
                    *counts
                        .entry(Fact { pattern: mix(fact.pattern, time), names: fact.names.clone() })
                        .or_default() += 1;
                }
            }
            counts
        });
        Evidence { left, right: right.into_iter().collect(), names: names.len() }
    }

    /// For each name on the right, its name on the left.
    fn by_votes(&self) -> Vec<u32> {
        let (mut image, mut taken) = (vec![None; self.names], vec![false; self.names]);
        loop {
            let mut votes: Vec<_> = self.votes(&image, &taken).into_iter().collect();
            if votes.is_empty() {
                return complete(&image, taken);
            }
            // Of equally good pairs, one that renames nothing comes first.
            votes.sort_unstable_by_key(|&((right, left), score)| {
                (std::cmp::Reverse(score), right != left, right, left)
            });
            let open = taken.iter().filter(|taken| !**taken).count();
            let mut quota = if open > FEW_NAMES { open / 2 } else { 1 };
            for ((right, left), _) in votes {
                if quota > 0 && image[right as usize].is_none() && !taken[left as usize] {
                    (image[right as usize], taken[left as usize]) = (Some(left), true);
                    quota -= 1;
                }
            }
        }
    }

    /// The score of each pair of open names, right then left: the share of their roles that both
    /// have, in millionths.
    fn votes(&self, image: &[Option<u32>], taken: &[bool]) -> HashMap<(u32, u32), i64> {
        let left = roles(self.left.iter(), |name| taken[name as usize].then_some(name));
        let right = roles(self.right.iter().map(|(fact, count)| (fact, count)), |name| image[name as usize]);
        let mut votes: HashMap<(u32, u32), i64> = HashMap::new();
        let mut rest = &left[..];
        for holders in right.chunk_by(|a, b| a.role == b.role) {
            rest = &rest[rest.iter().take_while(|held| held.role < holders[0].role).count()..];
            let others = &rest[..rest.iter().take_while(|held| held.role == holders[0].role).count()];
            for holder in holders.iter().filter(|_| others.len() <= CROWD) {
                for other in others {
                    *votes.entry((holder.name, other.name)).or_default() += 2 * holder.count.min(other.count);
                }
            }
        }
        let [on_left, on_right] = [left, right].map(|roles| {
            let mut totals = vec![0; self.names];
            roles.iter().for_each(|held| totals[held.name as usize] += held.count);
            totals
        });
        for (&(right, left), score) in &mut votes {
            *score = *score * 1_000_000 / (on_right[right as usize] + on_left[left as usize]);
        }
        votes
    }

    fn improve(&self, image: &mut [u32]) {
        let mut improved = self.names <= FEW_NAMES;
        while std::mem::take(&mut improved) {
            for (a, b) in (0..self.names).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let mentions = |(fact, _): &&(Fact, u32)| {
                    fact.names.iter().any(|&name| name as usize == a || name as usize == b)
                };
                let before = self.agreement(image, self.right.iter().filter(mentions));
                image.swap(a, b);
                if self.agreement(image, self.right.iter().filter(mentions)) > before {
                    improved = true;
                } else {
                    image.swap(a, b);
                }
            }
        }
    }

    /// How many of these facts of the right trace the left one has, once they are renamed.
    fn agreement<'a>(&self, image: &[u32], facts: impl IntoIterator<Item = &'a (Fact, u32)>) -> u64 {
        let shared = |(fact, count): &(Fact, u32)| {
            let names = fact.names.iter().map(|&name| image[name as usize]).collect();
            self.left.get(&Fact { pattern: fact.pattern, names }).map_or(0, |other| *other.min(count))
        };
        facts.into_iter().map(|fact| u64::from(shared(fact))).sum()
    }
}

/// How often a name has a role: a place in a pattern, beside certain fixed names.
struct Held {
    role: u64,
    name: u32,
    count: i64,
}

/// The roles of the names that are not yet `fixed`, sorted.
fn roles<'a>(
    facts: impl Iterator<Item = (&'a Fact, &'a u32)>,
    fixed: impl Fn(u32) -> Option<u32>,
) -> Vec<Held> {
    let mut roles = Vec::new();
    for (fact, &count) in facts {
        for &name in fact.names.iter().filter(|&&name| fixed(name).is_none()) {
            let role = fact
                .names
                .iter()
                .fold(fact.pattern, |role, &other| hash((role, other == name, fixed(other))));
            roles.push(Held { role, name, count: count.into() });
        }
    }
    roles.sort_unstable_by_key(|held| (held.role, held.name));
    roles.dedup_by(|later, first| {
        let same = (later.role, later.name) == (first.role, first.name);
        first.count += if same { later.count } else { 0 };
        same
    });
    roles
}

/// Extends a partial renaming to a permutation that moves as few other names as it can.
fn complete(image: &[Option<u32>], mut taken: Vec<bool>) -> Vec<u32> {
    let stays = |(name, image): (usize, &Option<u32>)| {
        image.or_else(|| (!std::mem::replace(&mut taken[name], true)).then_some(name as u32))
    };
    let image: Vec<_> = image.iter().enumerate().map(stays).collect();
    let mut free = (0..).zip(taken).filter(|(_, taken)| !taken).map(|(name, _)| name);
    image.into_iter().filter_map(|image| image.or_else(|| free.next())).collect()
}
