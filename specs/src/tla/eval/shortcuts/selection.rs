//! The elements of a domain that may pass one of some clauses, in order.
//!
//! They are found in batches that grow, so a loop that ends early pays for little more than it used.

use std::ops::Range;

use smallvec::SmallVec;
use tlatrace_traces::{Fidelity, Value};

use crate::tla::eval::memory::clause::{Clause, Demand, Sort, Test, shifted};
use crate::tla::eval::memory::domain::Domain;
use crate::tla::eval::memory::index::Lookup;
use crate::tla::eval::memory::{Memory, Thresholds};
use crate::tla::term::Slot;

pub struct Selection<'a> {
    memory: &'a Memory,
    thresholds: Thresholds,
    domain: Domain,
    slot: Slot,
    clauses: Vec<Clause>,
    /// The places that have not been looked at.
    window: Range<usize>,
    /// The elements that were found and not handed out, last first.
    ready: Vec<Value>,
    /// Elements that are selected whatever the clauses say.
    also: Vec<Value>,
    batch: usize,
}

impl<'a> Selection<'a> {
    pub(super) fn new(
        memory: &'a Memory,
        domain: &Domain,
        slot: Slot,
        clauses: Vec<Clause>,
    ) -> Selection<'a> {
        let (thresholds, window) = (memory.thresholds, 0..domain.len());
        let batch = 2 * thresholds.elements.max(1);
        Selection {
            memory,
            thresholds,
            domain: domain.clone(),
            slot,
            clauses,
            window,
            ready: Vec::new(),
            also: Vec::new(),
            batch,
        }
    }

    pub(super) fn within(mut self, places: Range<usize>) -> Selection<'a> {
        self.window = common(&self.window, &places);
        self
    }

    /// With these `elements` of the domain too.
    pub(super) fn and_also(self, elements: Vec<Value>) -> Selection<'a> {
        Selection { also: elements, ..self }
    }

    /// All of them, if one batch holds them.
    pub(super) fn few(mut self) -> Option<Vec<Value>> {
        self.is_small().then(|| self.collect())
    }

    /// Whether the first batch holds all of them.
    pub(super) fn is_small(&mut self) -> bool {
        if self.ready.is_empty() && !self.window.is_empty() {
            self.refill();
        }
        self.window.is_empty()
    }

    fn refill(&mut self) {
        let mut found =
            if self.clauses.is_empty() { std::mem::take(&mut self.also) } else { self.also.clone() };
        let horizons = self.clauses.iter().map(|clause| self.look_up(clause, &mut found));
        let horizon = horizons.min().unwrap_or(self.window.end);
        if self.window.start > 0
            && let Some(least) = self.domain.at(self.window.start)
        {
            found.retain(|element| *element >= least);
        }
        if horizon < self.domain.len()
            && let Some(beyond) = self.domain.at(horizon)
        {
            found.retain(|element| *element < beyond);
        }
        found.sort_unstable_by(|a, b| b.cmp(a));
        found.dedup();
        (self.ready, self.window.start, self.batch) = (found, horizon, (4 * self.batch).min(1 << 16));
    }

    /// Adds elements that may pass `clause`, and returns a place below which there are no more.
    fn look_up(&self, clause: &Clause, found: &mut Vec<Value>) -> usize {
        let (domain, mut window) = (&self.domain, self.window.clone());
        let mut listed: Option<Vec<Value>> = None;
        for test in clause.tests_of(self.slot).filter(|test| test.part.is_whole()) {
            match (&test.demand, domain) {
                (Demand::Equal(value), _) | (Demand::Like(value), Domain::Integers(..)) => {
                    window = common(&window, &(domain.below(value)..domain.through(value)));
                }
                (Demand::Within(low, high), _) => window = common(&window, &domain.within(*low, *high)),
                (Demand::Like(seen), Domain::Listed(set)) => {
                    listed = Some(Fidelity::Json.matching(set, seen).into_iter().cloned().collect());
                }
                (Demand::Not(Sort::Any), _) => window = 0..0,
                (Demand::Not(Sort::Integer), _) if domain.has_only_integers() => window = 0..0,
                (Demand::Not(Sort::Among(set)), _) if set.len() > self.batch => {
                    let lone = domain.differences(&Domain::of_set(set), 32 * self.batch);
                    listed = lone.map(|[outside, _]| outside).or(listed);
                }
                (Demand::Not(_), _) => {}
            }
        }
        if window.len() <= self.thresholds.elements {
            listed = Some(window.clone().filter_map(|place| domain.at(place)).collect());
        }
        let (keys, horizon) = listed.map_or_else(|| self.by_index(clause, &window), |all| (all, None));
        found.extend(keys.into_iter().filter(|key| horizon.is_some() || clause.passes(self.slot, key)));
        horizon.unwrap_or(self.window.end)
    }

    /// The elements in `window` that may pass, and if they are not all, the place that they reach.
    fn by_index(&self, clause: &Clause, window: &Range<usize>) -> (Vec<Value>, Option<usize>) {
        let proper = || clause.tests_of(self.slot).filter(|test| !test.part.is_whole());
        let mut best: Option<(Vec<Value>, usize)> = None;
        for (at, first) in proper().enumerate() {
            let is_alike = |test: &&Test| test.part.has_source_of(&first.part);
            if proper().take(at).any(|earlier| is_alike(&earlier)) {
                continue;
            }
            match self.by_source(&proper().filter(is_alike).collect::<SmallVec<[_; 4]>>(), window) {
                Some((elements, None)) => return (elements, None),
                Some((elements, Some(reach))) if best.as_ref().is_none_or(|best| best.1 < reach) => {
                    best = Some((elements, reach));
                }
                _ => {}
            }
        }
        let (elements, reach) = best.unwrap_or_else(|| {
            let reach = window.end.min(window.start + self.batch);
            ((window.start..reach).filter_map(|place| self.domain.at(place)).collect(), reach)
        });
        (elements, (reach < window.end).then_some(reach))
    }

    /// The same, by `tests` of the rows of one collection, if it has an index for them.
    fn by_source(&self, tests: &[&Test], window: &Range<usize>) -> Option<(Vec<Value>, Option<usize>)> {
        let (collection, shift) = match (&tests[0].part.source, &self.domain) {
            (Some(source), _) => source.clone(),
            (None, Domain::Listed(set)) => (Value::Set(set.clone()), 0),
            (None, Domain::Integers(..)) => return None,
        };
        let key_at = |place| shifted(&self.domain.at(place)?, shift);
        let keys = (key_at(window.start)?, key_at(window.end - 1)?);
        let lookup = Lookup { tests, keys, batch: self.batch, is_eager: self.thresholds.work == 0 };
        let found = self.memory.with_catalog(&collection, |it| it.find(&collection, &lookup))?;
        let mut elements: Vec<Value> =
            found.keys.into_iter().filter_map(|key| shifted(&key, shift.checked_neg()?)).collect();
        let reach = if found.is_all { None } else { Some(self.domain.through(elements.last()?)) };
        // A function may have rows at keys that are not in the domain.
        elements.retain(|element| tests[0].part.source.is_none() || self.domain.search(element).is_ok());
        Some((elements, reach))
    }
}

impl Iterator for Selection<'_> {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        while self.ready.is_empty() && !self.window.is_empty() {
            if self.clauses.iter().any(|clause| clause.ignores(self.slot)) {
                return self.domain.at(self.window.next()?);
            }
            self.refill();
        }
        self.ready.pop()
    }
}

fn common(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}
