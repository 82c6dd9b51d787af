//! Quantifiers over many elements: looking for the first at which the body has a given truth.

use tlatrace_traces::Value;

use super::delta::Delta;
use super::recall::Run;
use super::selection::Selection;
use super::study::budget;
use super::turn::Turn;
use crate::tla::eval::memory::Outcome;
use crate::tla::eval::memory::domain::Domain;
use crate::tla::eval::{Elements, Evaluated, Machine};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Term};

impl<'a> Machine<'a> {
    /// [`Machine::first_with`], for a loop that is long enough to be worth a shortcut.
    #[inline(never)]
    pub(in crate::tla::eval) fn first_among_many(
        &mut self,
        truth: bool,
        binder: &'a Binder,
        elements: Elements<'a>,
    ) -> Evaluated<bool> {
        let Some(mut run) = self.start(binder, &elements) else {
            return self.watching(&binder.body, |machine| machine.first_with(truth, binder, elements));
        };
        if run.earlier.is_none() {
            let mut exceptions = self.exceptions(&mut run, !truth);
            if exceptions.is_small() {
                let is_found = self.first_with(truth, binder, exceptions)?;
                return Ok(self.finish_search(run, truth, is_found));
            }
            self.recall_alike(&mut run);
        }
        let is_found = self.search_again(truth, &mut run)?;
        Ok(self.finish_search(run, truth, is_found))
    }

    fn finish_search(&mut self, run: Run<'a>, truth: bool, is_found: bool) -> bool {
        let witness = self.witness(run.binder, is_found);
        self.finish(run, Outcome::Witness(truth, witness), 0);
        is_found
    }

    /// The elements before the earlier witness were passed, and only those that may have turned are tried.
    fn search_again(&mut self, truth: bool, run: &mut Run<'a>) -> Evaluated<bool> {
        let (binder, mut passed) = (run.binder, 0);
        if let Some(earlier) = run.earlier.clone()
            && let Outcome::Witness(sought, witness) = &earlier.outcome
            && *sought == truth
        {
            passed = witness.as_ref().map_or(run.domain.len(), |witness| run.domain.below(witness));
            let is_found = self.since(&earlier.snapshot, run.study, |delta| {
                let suspects =
                    delta.suspects(binder, [&earlier.domain, &run.domain], Turn::from(!truth), earlier.work);
                let suspects = suspects.unwrap_or_else(|| delta.new.exceptions(run, !truth));
                delta.first_to_turn(
                    truth,
                    binder,
                    &earlier.domain,
                    suspects.within(0..passed),
                    Some(earlier.work),
                )
            })?;
            if is_found || self.first_with(truth, binder, run.domain.at(passed).into_iter())? {
                return Ok(true);
            }
            passed += 1;
        }
        if passed >= run.domain.len() {
            return Ok(false);
        }
        let rest = self.exceptions(run, !truth).within(passed..run.domain.len());
        self.first_with(truth, binder, rest)
    }
}

impl<'a: 'o, 'o> Delta<'_, 'a, 'o> {
    /// The elements that a loop has gained, and those for which its body may have taken such a `turn`.
    /// None if that may be any of them.
    pub fn suspects(
        &mut self,
        binder: &'a Binder,
        [old, new]: [&Domain; 2],
        turn: Turn,
        work: usize,
    ) -> Option<Selection<'a>> {
        let [_, gained] = old.differences(new, budget(new.len(), 0))?;
        let clauses =
            self.about_each(binder, budget(new.len(), work), |delta| delta.turns(&binder.body, turn))?;
        Some(Selection::new(&self.new.program.memory, new, binder.slot, clauses).and_also(gained))
    }

    /// As [`Machine::first_with`], where the body was not `truth` of those elements that `old` has.
    fn first_to_turn(
        &mut self,
        truth: bool,
        binder: &'a Binder,
        old: &Domain,
        elements: impl Iterator<Item = Value>,
        work: Option<usize>,
    ) -> Evaluated<bool> {
        for element in elements {
            let holds = if binder.body.has_loop && old.search(&element).is_ok() {
                self.new.spend(1, binder.set.span.at)?;
                self.bind(binder.slot, element);
                let held = self.new.held;
                let holds = self.holds_now(&binder.body, !truth, work)?;
                self.new.held = held;
                holds
            } else {
                self.new.satisfies(binder, element)?
            };
            if holds == truth {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether `term` holds, given whether it `held` before. Inner loops then also skip what is as it was.
    /// `work` is what the long loop around it took, if there is one.
    pub fn holds_now(&mut self, term: &'a Term, held: bool, work: Option<usize>) -> Evaluated<bool> {
        if !self.may_differ(term) {
            return Ok(held);
        } else if !term.has_loop || matches!(term.kind, Kind::Shared(..)) {
            return self.new.holds(term);
        }
        let term = self.inside(term);
        with_stack(|| match &term.kind {
            Kind::Not(inner) => Ok(!self.holds_now(inner, !held, work)?),
            Kind::And(items) | Kind::Or(items) => {
                let neutral = matches!(term.kind, Kind::And(_));
                let mut was_reached = true;
                for (at, item) in items.iter().enumerate() {
                    let before = match was_reached {
                        true if held == neutral || at + 1 == items.len() => Some(held),
                        true if !item.has_loop => self.held_before(item, work),
                        _ => None,
                    };
                    was_reached = before == Some(neutral);
                    let holds = match before {
                        Some(held) => self.holds_now(item, held, work)?,
                        None => self.new.holds(item)?,
                    };
                    if holds != neutral {
                        return Ok(!neutral);
                    }
                }
                Ok(neutral)
            }
            Kind::If(condition, then, otherwise) => {
                let holds = self.new.holds(condition)?;
                let branch = if holds { then } else { otherwise };
                let is_worth_asking = work.is_some() || !condition.has_loop;
                let is_as_before = branch.has_loop
                    && (!self.may_differ(condition)
                        || (is_worth_asking && self.held_before(condition, work) == Some(holds)));
                if is_as_before { self.holds_now(branch, held, work) } else { self.new.holds(branch) }
            }
            Kind::ForAll(binder) | Kind::Exists(binder) if held == matches!(term.kind, Kind::ForAll(_)) => {
                self.loop_holds_now(term, binder, held, work)
            }
            _ => self.new.holds(term),
        })
    }

    /// The same for a quantifier that went through all its elements.
    fn loop_holds_now(
        &mut self,
        term: &'a Term,
        binder: &'a Binder,
        held: bool,
        work: Option<usize>,
    ) -> Evaluated<bool> {
        let (elements, spare) = (self.new.elements(&binder.set)?, work.unwrap_or(0));
        let (is_long, is_nested) = (self.new.is_many(&elements), binder.body.has_loop);
        // Of long loops inside each other, the outer one remembers how much work is worth risking.
        let is_worthwhile = if is_long { work.is_some() || !is_nested } else { is_nested };
        let Some(new) = Domain::of(&elements).filter(|_| is_worthwhile) else {
            return self.new.finds_in(!held, binder, elements).map(|is_found| is_found != held);
        };
        let old = match self.may_differ(&binder.set) {
            true => self.speculating(budget(0, spare), |delta| delta.old.domain(&binder.set)),
            false => Some(new.clone()),
        };
        let Some(old) = old else { return self.new.holds(term) };
        let suspects = is_long.then(|| self.suspects(binder, [&old, &new], Turn::from(held), spare));
        let has_turned = match suspects.flatten() {
            Some(suspects) => self.first_to_turn(!held, binder, &old, suspects, work)?,
            None if is_nested => self.first_to_turn(!held, binder, &old, elements, work)?,
            None => self.new.finds_in(!held, binder, elements)?,
        };
        Ok(held != has_turned)
    }

    fn held_before(&mut self, term: &'a Term, work: Option<usize>) -> Option<bool> {
        self.speculating(budget(0, work.unwrap_or(0)), |delta| delta.old.holds(term).ok())
    }
}
