//! Deciding that a term gets shortcuts, and working on it within a budget.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashSet;
use tlatrace_traces::Items;

use super::growth;
use crate::tla::eval::elements::Elements;
use crate::tla::eval::machine::Machine;
use crate::tla::eval::memory::Snapshot;
use crate::tla::term::{Fault, Kind, Level, Slot, Store, Study, Term};

/// What a speculation puts back when it ends.
pub struct Suspended {
    fuel: usize,
    held: usize,
    deferred: Option<Box<Fault>>,
    was_speculating: bool,
}

impl<'a> Machine<'a> {
    #[inline]
    pub(in crate::tla::eval) fn is_many(&self, elements: &Elements<'_>) -> bool {
        elements.remaining() >= self.program.memory.thresholds.elements as u64
    }

    #[inline]
    pub fn is_long(&self, size: usize) -> bool {
        self.program.memory.is_long(size)
    }

    /// Whether `term` can be evaluated ahead of its turn, without effect and with the same result.
    pub fn may_speculate_on(&self, term: &'a Term) -> bool {
        term.facts.level < Level::Action && self.study(term).is_some()
    }

    /// Runs `work` plainly, and has `term` studied if it proves costly.
    #[inline]
    pub(super) fn watching<T>(&mut self, term: &'a Term, work: impl FnOnce(&mut Self) -> T) -> T {
        let fuel = self.fuel;
        let result = work(self);
        if fuel.saturating_sub(self.fuel) >= self.program.memory.thresholds.work {
            self.study(term);
        }
        result
    }

    /// What shortcuts need to know of `term`; none if it can have none.
    pub(super) fn study(&self, term: &'a Term) -> Option<&'a Study> {
        static STUDIES: AtomicU64 = AtomicU64::new(0);
        let routines = &self.program.routines;
        let study = || {
            // What a recursive call reads was not known when the terms around it were made.
            if term.facts.is_impure
                || routines.iter().any(|routine| term.facts.free.contains(&routine.marker))
            {
                return None;
            }
            let (mut pending, mut seen, mut stores) = (vec![term], HashSet::new(), Vec::new());
            while let Some(term) = pending.pop() {
                match &term.kind {
                    Kind::Shared(Store::Local(slot), _) => stores.push(*slot),
                    Kind::Call(routine, _) if seen.insert(routines[*routine].body.identity()) => {
                        pending.push(&routines[*routine].body);
                    }
                    _ => {}
                }
                pending.extend(term.kind.children().filter(|child| seen.insert(child.identity())));
            }
            let depths = growth::depths(term, routines, self.program.variables.len());
            Some(Box::new(Study { number: STUDIES.fetch_add(1, Relaxed), stores, depths }))
        };
        term.study.get_or_init(study).as_deref()
    }

    /// Runs `work`, whose errors do not count, with at most `budget` of the fuel.
    pub fn speculating<T>(&mut self, budget: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let suspended = self.begin_speculation(budget);
        let result = work(self);
        self.end_speculation(suspended);
        result
    }

    pub fn begin_speculation(&mut self, budget: usize) -> Suspended {
        let fuel = self.fuel.saturating_sub(budget);
        self.fuel -= fuel;
        let was_speculating = std::mem::replace(&mut self.is_speculating, true);
        Suspended { fuel, held: self.held, deferred: self.deferred.clone(), was_speculating }
    }

    pub fn end_speculation(&mut self, Suspended { fuel, held, deferred, was_speculating }: Suspended) {
        (self.is_speculating, self.held, self.deferred) = (was_speculating, held, deferred);
        self.fuel += fuel;
    }

    /// What `term` can read now, but for a name that is `bound` anew each time.
    pub(super) fn snapshot(&mut self, term: &Term, bound: Option<Slot>) -> Snapshot {
        Snapshot {
            current: self
                .shared_state
                .get_or_insert_with(|| Items::new(self.current.iter().cloned()))
                .clone(),
            next: if term.facts.level >= Level::Action { self.frame.next.clone() } else { Vec::new() },
            slots: term
                .facts
                .free
                .iter()
                .filter(|&&slot| Some(slot) != bound)
                .map(|&slot| (slot, self.frame.slots[slot].clone()))
                .collect(),
        }
    }
}

/// The work that is risked on avoiding a loop over so many elements, which last took `work`.
pub fn budget(elements: usize, work: usize) -> usize {
    (4 * elements).saturating_add(work).saturating_add(400)
}
