//! The elements worth trying for `\E x \in S : A`, where `S` is large or infinite.
//!
//! `A` is searched for something that confines `x`: an argument of the wanted action, an equation
//! with an observed value, a membership or a bound. An answer always includes every `x` that can
//! satisfy `A`. To learn whether a term depends on `x`, it is evaluated while `x` has no value.

use tlatrace_traces::{Fidelity, Value};

use super::Search;
use super::invert::Confined;
use crate::tla::eval::{Binary, Elements, Evaluated};
use crate::tla::limits::{ELEMENTS, with_stack};
use crate::tla::term::{Binder, Kind, Slot, Term, Universe};

/// A set of this size is as quick to go through as to avoid.
const FEW: u64 = 32;

/// The largest set that the analysis itself goes through.
const MOST_CASES: u64 = 10_000;

impl<'a> Search<'_, 'a> {
    /// The elements of the binder's set that may satisfy its body.
    #[inline]
    pub(super) fn candidates(&mut self, binder: &'a Binder, focus: bool) -> Evaluated<Elements<'a>> {
        if binder.set.is_symbolic {
            self.candidates_by_form(binder, focus)
        } else {
            self.machine.elements(&binder.set)
        }
    }

    fn candidates_by_form(&mut self, binder: &'a Binder, focus: bool) -> Evaluated<Elements<'a>> {
        let is_informed = self.wanted.is_some() || !self.machine.observed.0.is_empty();
        if self.machine.most_elements(&binder.set)? > if is_informed { FEW } else { ELEMENTS as u64 } {
            self.machine.clear(&[binder.slot]);
            let confined = self.confine_body(binder, &binder.body, focus);
            if let Some(elements) = self.members(&binder.set, confined)? {
                return Ok(elements);
            }
        }
        match self.machine.elements(&binder.set) {
            // A guess that gives a step settles the matter. If none does, the error stands.
            Err(fault) if self.goes_past_errors => {
                self.error.get_or_insert(fault);
                self.guesses(&binder.set)
            }
            elements => elements,
        }
    }

    fn members(&mut self, set: &'a Term, confined: Confined) -> Evaluated<Option<Elements<'a>>> {
        let mut members = Vec::new();
        match confined {
            Confined::To(listed) => {
                for (seen, fidelity) in listed {
                    members.extend(self.machine.readings(set, &seen, fidelity)?);
                }
            }
            Confined::Within(low, high) => {
                let Some((least, most)) = self.integer_bounds(set)? else { return Ok(None) };
                let integers = Elements::Integers(low.max(least)..=high.min(most));
                if integers.remaining()
                    > (ELEMENTS as u64).min(self.machine.most_elements(set)?.saturating_sub(1))
                {
                    return Ok(None);
                }
                for integer in integers {
                    members.extend(self.machine.contains(set, &integer)?.then_some(integer));
                }
            }
        }
        Ok(Some(Elements::listed(members)))
    }

    /// Bounds on `set`, if by its form it holds integers alone.
    fn integer_bounds(&mut self, set: &'a Term) -> Evaluated<Option<(i64, i64)>> {
        Ok(match &self.machine.unfold(set)?.kind {
            Kind::Universe(Universe::Nat) => Some((0, i64::MAX)),
            Kind::Universe(Universe::Int) => Some((i64::MIN, i64::MAX)),
            Kind::Range(low, high) => Some((self.machine.integer(low)?, self.machine.integer(high)?)),
            Kind::Filter(Binder { set, .. })
            | Kind::Binary(Binary::Difference | Binary::Intersection, set, _) => {
                with_stack(|| self.integer_bounds(set))?
            }
            _ => None,
        })
    }

    /// The elements of `set` that occur somewhere in the observation or the state.
    fn guesses(&mut self, set: &'a Term) -> Evaluated<Elements<'a>> {
        let (after, fidelity) = self.machine.observed;
        let arguments = self.wanted.iter().flat_map(|(action, _)| &action.args);
        let mut parts: Vec<Value> =
            arguments.chain(after.iter().flatten()).chain(self.machine.current).cloned().collect();
        parts.extend([0, 1].map(Value::Int));
        let mut guesses = Vec::new();
        for at in 0..MOST_CASES as usize {
            let Some(part) = parts.get(at).cloned() else { break };
            match &part {
                Value::Set(items) | Value::Seq(items) => parts.extend(items.iter().cloned()),
                Value::Map(map) => parts.extend(map.keys().iter().chain(map.values()).cloned()),
                _ => {}
            }
            guesses.extend(self.machine.readings(set, &part, fidelity).unwrap_or_default());
        }
        Ok(Elements::listed(guesses))
    }

    /// Like [`Search::confine`], for a term that is all that the binder's name can occur in.
    fn confine_body(&mut self, binder: &'a Binder, term: &'a Term, focus: bool) -> Confined {
        match &term.kind {
            Kind::Or(items) => {
                self.either(items, |it, item| with_stack(|| it.confine_body(binder, item, focus)))
            }
            _ if term.facts.free.contains(&binder.slot) => self.confine(binder.slot, term, focus),
            // Any one element will do.
            _ => [Value::Int(0), Value::Int(1), Value::string(""), Value::seq([]), Value::set([])]
                .into_iter()
                .find(|sample| self.machine.contains(&binder.set, sample).unwrap_or(false))
                .map_or(Confined::FREE, |sample| Confined::To(vec![(sample, Fidelity::Exact)])),
        }
    }

    /// What `unknown` must be for `term` to hold.
    fn confine(&mut self, unknown: Slot, term: &'a Term, focus: bool) -> Confined {
        if focus && !self.may_hold_wanted(term) {
            return Confined::IMPOSSIBLE;
        }
        if !term.facts.free.contains(&unknown) {
            // An explanation has to reach the false guard.
            let is_false = self.refusals.is_none() && matches!(self.machine.holds(term), Ok(false));
            return if is_false { Confined::IMPOSSIBLE } else { Confined::FREE };
        }
        with_stack(|| match &term.kind {
            Kind::And(items) => {
                let holder = self.only_holder(items, focus);
                let has_focus = |item| holder.is_some_and(|holder| std::ptr::eq(holder, item));
                items.iter().fold(Confined::FREE, |all, it| all.and(self.confine(unknown, it, has_focus(it))))
            }
            Kind::Or(items) => self.either(items, |search, item| search.confine(unknown, item, focus)),
            Kind::Exists(binder) => {
                self.for_some(binder, |search| search.confine(unknown, &binder.body, focus))
            }
            Kind::Named(named) => {
                let wanted = self.wanted_as(named);
                let is_the_one = focus && !self.may_hold_wanted(&named.body);
                let arguments = wanted.filter(|_| is_the_one).into_iter().flat_map(|it| named.given(it));
                let by_arguments = arguments.fold(Confined::FREE, |all, (it, seen)| {
                    all.and(self.invert(unknown, it, seen, Fidelity::Json))
                });
                match by_arguments.is_listed() {
                    true => by_arguments,
                    false => self.confine(unknown, &named.body, focus && wanted.is_none()),
                }
            }
            Kind::Equal(a, b) => self.equate(unknown, a, b).and(self.equate(unknown, b, a)),
            Kind::In(element, set) => self.confine_to_set(unknown, element, set),
            Kind::Less(low, high) => self.bound(unknown, low, high, 1),
            Kind::AtMost(low, high) => self.bound(unknown, low, high, 0),
            _ => self.inside(term, |search, inner| search.confine(unknown, inner, focus)),
        })
    }

    pub(super) fn either<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut confine: impl FnMut(&mut Self, T) -> Confined,
    ) -> Confined {
        cases.into_iter().fold(Confined::IMPOSSIBLE, |any, case| any.or(confine(self, case)))
    }

    /// Looks through a term that only stands for another, or for one of two.
    pub(super) fn inside(
        &mut self,
        term: &'a Term,
        mut confine: impl FnMut(&mut Self, &'a Term) -> Confined,
    ) -> Confined {
        match &term.kind {
            Kind::Shared(_, inner) => confine(self, inner),
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                confine(self, body)
            }
            Kind::If(condition, then, otherwise) => match self.machine.holds(condition) {
                Ok(holds) => confine(self, if holds { then } else { otherwise }),
                Err(_) => self.either([then, otherwise], confine),
            },
            _ => Confined::FREE,
        }
    }

    /// Confines by the body of an inner `\E`: for each of its elements if they are few, else for any.
    fn for_some(&mut self, binder: &'a Binder, mut confine: impl FnMut(&mut Self) -> Confined) -> Confined {
        self.machine.clear(&[binder.slot]);
        let for_any = confine(self);
        match self.few_elements(&binder.set).filter(|_| !for_any.is_listed()) {
            None => for_any,
            Some(elements) => self.either(elements, |search, element| {
                search.machine.bind(binder.slot, element);
                confine(search)
            }),
        }
    }

    fn few_elements(&mut self, set: &'a Term) -> Option<Elements<'a>> {
        self.machine.spend(1, set.span.at).ok()?;
        self.machine.most_elements(set).ok().filter(|&size| size <= MOST_CASES)?;
        self.machine.elements(set).ok()
    }

    fn equate(&mut self, unknown: Slot, known: &'a Term, other: &'a Term) -> Confined {
        match (self.machine.small_value(known), &known.kind) {
            (Some(value), _) => self.invert(unknown, other, &value, Fidelity::Exact),
            (None, Kind::Primed(variable)) if let Some((seen, fidelity)) = self.machine.seen(*variable) => {
                self.invert(unknown, other, seen, fidelity)
            }
            _ => Confined::FREE,
        }
    }

    fn confine_to_set(&mut self, unknown: Slot, element: &'a Term, set: &'a Term) -> Confined {
        match self.few_elements(set) {
            Some(elements) => {
                self.either(elements, |it, value| it.invert(unknown, element, &value, Fidelity::Exact))
            }
            None => Confined::FREE,
        }
    }

    /// What `low + gap <= high` says.
    fn bound(&mut self, unknown: Slot, low: &'a Term, high: &'a Term, gap: i64) -> Confined {
        let is_unknown = |term: &Term| matches!(term.unshared().kind, Kind::Local(slot) if slot == unknown);
        match (self.machine.integer(low), self.machine.integer(high)) {
            (Ok(low), _) if is_unknown(high) => Confined::Within(low.saturating_add(gap), i64::MAX),
            (_, Ok(high)) if is_unknown(low) => Confined::Within(i64::MIN, high.saturating_sub(gap)),
            _ => Confined::FREE,
        }
    }
}
