//! The elements worth trying for `\E m \in msgs : A`, where the set is long and at hand.
//!
//! The guards that `A` starts with, and the arguments of the wanted action, are looked up in an index.

use super::Search;
use crate::tla::eval::Elements;
use crate::tla::eval::memory::domain::Domain;
use crate::tla::eval::shortcuts::{Cases, FEW, Form, Selection, budget};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Level, Slot, Term};

impl<'a> Search<'_, 'a> {
    /// Those of `elements` for which the search may get past the guards of the body, or meet an error.
    #[inline]
    pub(super) fn selected(
        &mut self,
        binder: &'a Binder,
        elements: &Elements<'a>,
        focus: bool,
    ) -> Option<Selection<'a>> {
        // An explanation needs the search to meet the false guard.
        let is_worthwhile = self.machine.is_long(tries(binder, elements)) && self.refusals.is_none();
        let domain = Domain::of(is_worthwhile.then_some(elements)?)?;
        let saved = self.machine.begin_speculation(budget(domain.len(), 0));
        let cases = self.guards(&binder.body, &[binder.slot], focus);
        self.machine.end_speculation(saved);
        Some(self.machine.selection(&domain, binder.slot, &cases, false))
    }

    /// The cases of an action. It is false where a guard stops it before it does anything.
    fn guards(&mut self, term: &'a Term, unknown: &[Slot], focus: bool) -> Cases {
        if focus && !self.may_hold_wanted(term) {
            return false.into();
        } else if self.machine.spend(1, term.span.at).is_err() {
            return Form::Opaque.into();
        }
        with_stack(|| match &term.kind {
            _ if !term.is_action() => self.guard(term, unknown),
            Kind::And(items) => {
                let holder = self.only_holder(items, focus);
                let named = holder.map_or(true.into(), |holder| self.arguments(holder, unknown));
                items.iter().fold(named, |so_far, item| {
                    let focus = holder.is_some_and(|holder| std::ptr::eq(holder, item));
                    so_far.where_it_is(true, || self.guards(item, unknown, focus))
                })
            }
            Kind::Or(items) => Cases::any_of(items.iter().map(|item| self.guards(item, unknown, focus))),
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                self.guards(body, unknown, focus)
            }
            Kind::Named(named) => {
                let arguments = if focus { self.arguments(term, unknown) } else { true.into() };
                let focus = focus && self.wanted_as(named).is_none();
                arguments.where_it_is(true, || self.guards(&named.body, unknown, focus))
            }
            Kind::If(condition, then, otherwise) => {
                let condition = self.guard(condition, unknown);
                condition.branching(|truth| self.guards(if truth { then } else { otherwise }, unknown, focus))
            }
            Kind::Exists(binder) if self.machine.may_speculate_on(&binder.set) => {
                let Some(domain) = self.machine.known_domain(binder, unknown) else {
                    return Form::Opaque.into();
                };
                if domain.len() > FEW {
                    let cases = self.guards(&binder.body, &[unknown, &[binder.slot]].concat(), focus);
                    return self.machine.for_some(&domain, binder.slot, cases);
                }
                Cases::any_of(domain.each().map(|element| {
                    self.machine.bind(binder.slot, element);
                    self.guards(&binder.body, unknown, focus)
                }))
            }
            _ => Form::Opaque.into(),
        })
    }

    fn guard(&mut self, term: &'a Term, unknown: &[Slot]) -> Cases {
        if self.machine.may_speculate_on(term) {
            self.machine.truths(term, unknown)
        } else {
            Form::Opaque.into()
        }
    }

    /// Where `term` is not the wanted action with other arguments: see [`Search::has_other_arguments`].
    fn arguments(&mut self, term: &'a Term, unknown: &[Slot]) -> Cases {
        match &term.kind {
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                self.arguments(body, unknown)
            }
            Kind::Named(named)
                if let Some(action) =
                    self.wanted_as(named).filter(|_| !self.may_hold_wanted(&named.body)) =>
            {
                let given = named.given(action);
                if given
                    .clone()
                    .any(|(it, _)| it.facts.level >= Level::Action || !self.machine.may_speculate_on(it))
                {
                    return true.into();
                }
                given.fold(true.into(), |so_far: Cases, (argument, seen)| {
                    so_far.where_it_is(true, || self.machine.likeness(argument, seen, unknown))
                })
            }
            _ => true.into(),
        }
    }
}

/// About how often the loop tries its action. `\E a, b \in low..high` does so for each pair.
#[inline]
pub fn tries(binder: &Binder, elements: &Elements<'_>) -> usize {
    let count = elements.remaining() as usize;
    match (elements, &binder.body.kind) {
        (Elements::Integers(_), Kind::Exists(_)) => count.saturating_mul(count),
        _ => count,
    }
}
