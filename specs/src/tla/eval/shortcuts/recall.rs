//! Finding an earlier run of a loop to start from, and keeping the present one for the next.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;
use smallvec::SmallVec;
use tlatrace_traces::Value;

use super::cases::Cases;
use super::selection::Selection;
use super::study::budget;
use crate::tla::eval::memory::domain::Domain;
use crate::tla::eval::memory::shelf::size;
use crate::tla::eval::memory::{Outcome, Recollection};
use crate::tla::eval::{Elements, Machine};
use crate::tla::term::{Binder, Slot, Study};

/// One run of a loop that has proved costly.
pub struct Run<'a> {
    pub binder: &'a Binder,
    pub study: &'a Study,
    pub domain: Domain,
    /// Where it is kept: first by all the bound names around it, then by fewer.
    keys: SmallVec<[u64; 4]>,
    pub earlier: Option<Arc<Recollection>>,
    cases: Option<Cases>,
    fuel: usize,
}

impl<'a> Machine<'a> {
    /// Starts a run, with the last one in which the names around the loop had the same values.
    pub(super) fn start(&mut self, binder: &'a Binder, elements: &Elements<'a>) -> Option<Run<'a>> {
        let (study, domain) = (binder.body.study.get()?.as_deref()?, Domain::of(elements)?);
        self.has_met_long_loop = true;
        let around = binder.body.facts.free.iter().chain(&binder.set.facts.free);
        let keys = [self.hash_of(study.number, binder, around)].into_iter().collect();
        let mut run = Run { binder, study, domain, keys, earlier: None, cases: None, fuel: self.fuel };
        self.recall(&mut run, 0);
        Some(run)
    }

    /// Settles for an earlier run that is merely alike: in the names that its body reads, in the
    /// values that it looks for, or in nothing but the text.
    pub(super) fn recall_alike(&mut self, run: &mut Run<'a>) {
        if run.earlier.is_some() {
            return;
        }
        let (binder, hasher) = (run.binder, FixedState::default());
        let origin = hasher.hash_one((run.study.number, run.domain.at(0)));
        let sought = run.cases.as_ref().map(|cases| hasher.hash_one((origin, cases.sought())));
        run.keys.push(self.hash_of(origin, binder, binder.body.facts.free.iter()));
        run.keys.extend(sought.into_iter().chain([origin, hasher.hash_one(run.study.number)]));
        self.recall(run, 1);
    }

    fn recall(&mut self, run: &mut Run<'a>, from: usize) {
        let is_ours = |earlier: &Arc<Recollection>| earlier.slot == run.binder.slot;
        run.earlier = self.program.memory.with(|kept| {
            let runs = kept.loops.get(&run.study.number)?;
            run.keys[from..].iter().find_map(|key| runs.get(key).filter(is_ours))
        });
    }

    fn hash_of<'s>(&self, seed: u64, binder: &Binder, slots: impl Iterator<Item = &'s Slot>) -> u64 {
        // A long collection is most likely a later version of the one that was there before.
        const LONG: usize = 32;
        let values =
            slots.filter(|&&slot| slot != binder.slot).filter_map(|&slot| self.frame.slots[slot].as_ref());
        let words = values.filter(|value| size(value) < LONG).map(Value::fingerprint);
        words
            .chain([binder.slot as u64])
            .fold(seed, |hash, word| FixedState::default().hash_one((hash, word)))
    }

    /// The elements for which the body, a predicate, may be anything but `truth`.
    pub(super) fn exceptions(&mut self, run: &mut Run<'a>, truth: bool) -> Selection<'a> {
        let (binder, budget) = (run.binder, budget(run.domain.len(), 0));
        let cases = run
            .cases
            .get_or_insert_with(|| self.speculating(budget, |it| it.truths(&binder.body, &[binder.slot])));
        self.selection(&run.domain, binder.slot, cases, truth)
    }

    /// Keeps the run if it was costly or built on another. `built` counts the elements that it made.
    pub(super) fn finish(&mut self, run: Run<'a>, outcome: Outcome, built: usize) {
        let work =
            run.fuel.saturating_sub(self.fuel).max(run.earlier.as_ref().map_or(0, |earlier| earlier.work));
        if work >= self.program.memory.thresholds.work {
            let (study, slot, domain) = (run.study.number, run.binder.slot, run.domain);
            let snapshot = self.snapshot(&run.binder.body, Some(slot));
            let recollection = Arc::new(Recollection { slot, snapshot, domain, outcome, work });
            self.program.memory.with(|kept| {
                let runs = kept.loops.entry(study).or_default();
                run.keys.iter().for_each(|&key| runs.insert(key, recollection.clone(), built))
            });
        }
    }
}
