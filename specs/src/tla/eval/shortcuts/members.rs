//! Whole collections against sets: type invariants, and the union or difference of two long sets.

use tlatrace_traces::{Items, Value};

use super::cases::FEW;
use super::delta::Delta;
use super::study::budget;
use crate::tla::eval::memory::Memory;
use crate::tla::eval::memory::shelf::{self, Entry};
use crate::tla::eval::operators::toggled;
use crate::tla::eval::{Binary, Evaluated, Machine};
use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Term};

impl<'a> Machine<'a> {
    /// Whether `set` has every element of the set `collection`, or every value of that function.
    /// If it had those of an earlier version and has only grown, the new ones alone are asked about.
    #[inline(never)]
    pub(in crate::tla::eval) fn contains_many(
        &mut self,
        set: &'a Term,
        collection: &Value,
    ) -> Evaluated<bool> {
        let memory = &self.program.memory;
        let Some(study) = self.study(set) else { return self.contains_each(set, collection) };
        let earlier = memory.with(|kept| kept.members.entry(study.number).or_default().take(collection));
        let earlier = earlier.filter(|(entry, _)| {
            set.is_constant()
                || self.since(&entry.known, study, |delta| {
                    let lost =
                        delta.speculating(budget(shelf::size(collection), 0), |delta| delta.losses(set));
                    let is_harmless =
                        |lost| matches!(collection, Value::Set(_)) && shelf::row(collection, lost).is_none();
                    lost.as_ref().is_some_and(|lost| lost.iter().all(is_harmless))
                })
        });
        let holds = match &earlier {
            Some((_, keys)) => {
                let fresh: Vec<Value> =
                    keys.iter().filter_map(|key| shelf::row(collection, key)).cloned().collect();
                self.contains_all(set, &fresh)?
            }
            None => self.contains_each(set, collection)?,
        };
        let mut entry = earlier.map(|(entry, _)| entry);
        if holds {
            entry = Some(Entry::after(entry, collection.clone(), self.snapshot(set, None)));
        }
        memory.with(|kept| entry.map(|entry| kept.members.entry(study.number).or_default().put(entry)));
        Ok(holds)
    }
}

impl Memory {
    /// The union, intersection or difference of two sets at `term`.
    #[inline]
    pub fn combined(&self, term: &Term, operator: Binary, a: &Items, b: &Items) -> Items {
        if self.is_long(a.len().min(b.len())) {
            self.recombined(term, operator, a, b)
        } else {
            operator.on_sets(a, b)
        }
    }

    /// The union of a few sets, if some are long.
    pub fn union_of_long(&self, term: &Term, sets: &Items) -> Option<Items> {
        let is_worthwhile =
            sets.len() <= 2 * FEW && sets.last().is_some_and(|largest| self.is_long(shelf::size(largest)));
        let sets = sets.each().map(|set| if let Value::Set(elements) = set { Some(elements) } else { None });
        let sets: Vec<&Items> = is_worthwhile.then(|| sets.collect::<Option<_>>())??;
        Some(sets.into_iter().fold(Items::new([]), |all, set| self.combined(term, Binary::Union, &all, set)))
    }

    /// Amends the result for earlier versions of the two sets, if there is one.
    #[inline(never)]
    fn recombined(&self, term: &Term, operator: Binary, a: &Items, b: &Items) -> Items {
        let (key, first) = (term.identity() as u64, Value::Set(a.clone()));
        self.with(|kept| {
            let shelf = kept.combinations.entry(key).or_default();
            let earlier = shelf.take(&first);
            let amended = earlier.as_ref().and_then(|(entry, touched)| {
                let (old_operator, second, result) = &entry.known;
                let [lost, gained] =
                    second.differing_elements(b, 400 + b.len() / 4).filter(|_| *old_operator == operator)?;
                let is_in = |element| operator.keeps(a.search(element).is_ok(), b.search(element).is_ok());
                Some(
                    touched
                        .iter()
                        .chain(&lost)
                        .chain(&gained)
                        .fold(result.clone(), |set, it| toggled(&set, it, is_in(it))),
                )
            });
            let result = amended.unwrap_or_else(|| operator.on_sets(a, b));
            shelf.put(Entry::after(earlier.map(|it| it.0), first, (operator, b.clone(), result.clone())));
            result
        })
    }
}

impl<'a: 'o, 'o> Delta<'_, 'a, 'o> {
    /// The elements that `set` has lost, if they can be listed.
    fn losses(&mut self, set: &'a Term) -> Option<Vec<Value>> {
        if !self.may_differ(set) {
            return Some(Vec::new());
        }
        let form = if set.is_symbolic { self.inside(set) } else { set };
        let mut grows = |part| with_stack(|| self.losses(part)).is_some_and(|lost| lost.is_empty());
        match &form.kind {
            Kind::Records(..) | Kind::Subsets(_) | Kind::Sequences(_) | Kind::Binary(Binary::Union, ..)
                if form.is_symbolic =>
            {
                form.kind.children().all(grows).then(Vec::new)
            }
            Kind::Functions(keys, values) => (grows(values) && self.changes(keys).is_empty()).then(Vec::new),
            _ => {
                let (old, new) = self.old.domain(form).zip(self.new.domain(form))?;
                old.differences(&new, self.new.fuel).map(|[lost, _]| lost)
            }
        }
    }
}
