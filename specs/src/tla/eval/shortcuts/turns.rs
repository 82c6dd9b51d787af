//! For which elements a predicate may have turned, and which way.
//!
//! The direction is what makes growth free: `a.index <= Len(log)` can only turn true as the log
//! grows, and so can `\E m \in msgs : ...` as messages are added. Neither then threatens an invariant.

use tlatrace_traces::Value;

use super::cases::{Cases, Form};
use super::delta::{Delta, under};
use super::turn::Turn;
use crate::tla::eval::memory::clause::{Clause, Demand};
use crate::tla::eval::memory::domain::Domain;
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Term};

pub type Turns = Vec<(Clause, Turn)>;

/// How the set of a loop changed.
struct Shift {
    lost: Vec<Value>,
    gained: Vec<Value>,
    /// No element that it had is greater than this.
    end: Option<Value>,
}

impl<'a: 'o, 'o> Delta<'_, 'a, 'o> {
    /// The elements for which `term` may have taken one of the `wanted` turns.
    pub fn turns(&mut self, term: &'a Term, wanted: Turn) -> Turns {
        if !self.may_differ(term) {
            return Turns::new();
        } else if self.new.spend(1, term.span.at).is_err() {
            return vec![(Clause::default(), wanted)];
        }
        let term = if self.is_known(term) { term } else { self.inside(term) };
        let mut turns = with_stack(|| match &term.kind {
            _ if self.is_known(term) => self.turns_by_value(term),
            Kind::Not(inner) => negated(self.turns(inner, wanted.negated(true)), true),
            Kind::And(items) => self.conjunction(items.iter().map(|item| (item, false)), wanted),
            Kind::Or(items) => {
                negated(self.conjunction(items.iter().map(|item| (item, true)), wanted.negated(true)), true)
            }
            Kind::If(condition, then, otherwise) if otherwise.literal() == Some(&Value::Bool(true)) => {
                negated(
                    self.conjunction([(condition, false), (then, true)].into_iter(), wanted.negated(true)),
                    true,
                )
            }
            Kind::If(condition, then, otherwise) => {
                let mut turns: Turns =
                    self.turns(condition, Turn::ANY).into_iter().map(|it| (it.0, Turn::ANY)).collect();
                turns
                    .extend(self.branches(condition, [otherwise, then], |delta, it| delta.turns(it, wanted)));
                turns
            }
            Kind::ForAll(binder) => self.quantifier(binder, false, wanted, true),
            Kind::Exists(binder) => negated(self.quantifier(binder, true, wanted.negated(true), true), true),
            Kind::Equal(a, b) | Kind::Less(a, b) | Kind::AtMost(a, b) | Kind::In(a, b) => {
                self.comparison(term, [a, b], wanted)
            }
            _ => self.turns_by_value(term),
        });
        turns.retain_mut(|(_, turn)| {
            *turn = *turn & wanted;
            *turn != Turn::NONE
        });
        turns
    }

    fn turns_by_value(&mut self, term: &'a Term) -> Turns {
        let turn = |values| match values {
            Some((Value::Bool(old), Value::Bool(new))) => Turn::between(old, new),
            _ => Turn::ANY,
        };
        self.changes(term).into_iter().map(|(clause, values)| (clause, turn(values))).collect()
    }

    /// The turns of a conjunction of terms, each perhaps negated.
    fn conjunction(
        &mut self,
        items: impl ExactSizeIterator<Item = (&'a Term, bool)> + Clone,
        wanted: Turn,
    ) -> Turns {
        let (mut turns, count) = (Turns::new(), items.len());
        let relevant = items
            .clone()
            .enumerate()
            .filter(|(_, (item, _))| self.may_differ(item))
            .last()
            .map_or(0, |it| it.0 + 1);
        // Which elements get past the first so many conjuncts. It is worked out only when needed.
        let (mut reach, mut reached) = (None, 0);
        for (at, (item, negates)) in items.clone().enumerate().take(relevant) {
            let is_last = at + 1 == count;
            let own = self.turns(item, if is_last { wanted } else { wanted.of_conjunct() }.negated(negates));
            if !own.is_empty() {
                let mut cases = reach.take().unwrap_or_else(|| Cases::from(true));
                for (earlier, negates) in items.clone().take(at).skip(reached) {
                    cases =
                        cases.where_it_is(true, || self.new.truths(earlier, &self.unknown).negated(negates));
                }
                let own = under(cases.allowing(true), &negated(own, negates));
                turns.extend(
                    own.into_iter()
                        .map(|(clause, it)| (clause, if is_last { it } else { it.of_conjunction() })),
                );
                (reach, reached) = (Some(cases), at);
            }
            if at + 1 < relevant
                && self.is_known(item)
                && self.new.holds(item).is_ok_and(|holds| holds == negates)
            {
                break;
            }
        }
        turns
    }

    /// The turns of `\A` over the body of `binder`, perhaps negated. Unless it `stops` at the first
    /// false element, they are the ways in which the set of the false ones can change.
    pub fn quantifier(&mut self, binder: &'a Binder, negates: bool, wanted: Turn, stops: bool) -> Turns {
        let mut turns = Turns::new();
        for (clause, shift) in self.shifts(&binder.set) {
            let Some(Shift { lost, gained, end }) = shift else {
                turns.push((clause, Turn::ANY));
                continue;
            };
            let sample = end.as_ref().filter(|_| stops && self.is_known(&binder.set));
            let mut own = Turns::new();
            for element in gained {
                let comes_last = stops && end.as_ref().is_some_and(|end| *end < element);
                let possible =
                    if comes_last { Turn::from(true) } else { Turn::from(true) | Turn::FALSE_FAILS };
                if wanted.meets(possible) {
                    own.extend(self.arrival(binder, element, negates, wanted & possible, sample));
                }
            }
            for element in lost.into_iter().filter(|_| wanted.meets(Turn::from(false))) {
                self.old.bind(binder.slot, element);
                let cases = self.old.truths(&binder.body, &self.unknown);
                own.extend(cases.allowing(negates).map(|clause| (clause.clone(), Turn::from(false))));
            }
            turns.extend(under([&clause].into_iter(), &own));
        }
        let of_body = wanted.of_conjunct().negated(negates);
        let lasting = self.for_lasting(binder, |delta| delta.turns(&binder.body, of_body));
        turns.extend(
            negated(lasting, negates).into_iter().map(|(clause, turn)| (clause, turn.of_conjunction())),
        );
        turns
    }

    /// What a new `element` can do to such a `\A`. If that was true, it was so of the old `sample`.
    fn arrival(
        &mut self,
        binder: &'a Binder,
        element: Value,
        negates: bool,
        wanted: Turn,
        sample: Option<&Value>,
    ) -> Turns {
        self.new.bind(binder.slot, element);
        let (mut turns, mut before) = (Turns::new(), None);
        for (clause, form) in self.new.truths(&binder.body, &self.unknown).0 {
            let turn = wanted
                & match form.truth() {
                    Some(truth) => Turn::between(true, truth != negates),
                    None if matches!(form, Form::Failed) => Turn::TRUE_FAILS | Turn::FALSE_FAILS,
                    None => Turn::ANY,
                };
            let is_narrow = clause.tests().any(|test| matches!(test.demand, Demand::Equal(Value::Int(_))));
            match sample.filter(|_| turn == Turn::FALLS && !is_narrow) {
                Some(sample) => {
                    let before = before.get_or_insert_with(|| {
                        self.old.bind(binder.slot, sample.clone());
                        self.old.truths(&binder.body, &self.unknown)
                    });
                    turns.extend(under(before.allowing(!negates), &[(clause, turn)]));
                }
                None => turns.extend((turn != Turn::NONE).then_some((clause, turn))),
            }
        }
        turns
    }

    fn shifts(&mut self, set: &'a Term) -> Vec<(Clause, Option<Shift>)> {
        let effort = self.new.fuel;
        let between = |old: Domain, new: Domain| {
            let [lost, gained] = old.differences(&new, effort.saturating_mul(2))?;
            Some(Shift { lost, gained, end: old.last() })
        };
        if !self.may_differ(set) {
            return Vec::new();
        } else if self.is_known(set) {
            let domains = self.old.domain(set).zip(self.new.domain(set));
            return vec![(Clause::default(), domains.and_then(|(old, new)| between(old, new)))];
        }
        let Kind::Range(low, high) = &self.inside(set).kind else {
            let shift = |values| match values {
                Some((Value::Set(old), Value::Set(new))) => {
                    between(Domain::of_set(&old), Domain::of_set(&new))
                }
                _ => None,
            };
            return self.changes(set).into_iter().map(|(clause, values)| (clause, shift(values))).collect();
        };
        let mut shifts = Vec::new();
        for (bound, is_high) in [(low, false), (high, true)] {
            shifts.extend(self.changes(bound).into_iter().map(|(clause, values)| {
                let Some((Value::Int(old), Value::Int(new))) = values else { return (clause, None) };
                let passed = (old.abs_diff(new) < effort as u64).then(|| {
                    let passed =
                        (old.min(new)..old.max(new)).map(|it| Value::Int(it + i64::from(is_high))).collect();
                    let (lost, gained) =
                        if (old < new) == is_high { (Vec::new(), passed) } else { (passed, Vec::new()) };
                    Shift { lost, gained, end: is_high.then_some(Value::Int(old)) }
                });
                (clause, passed)
            }));
        }
        shifts
    }
}

fn negated(mut turns: Turns, negates: bool) -> Turns {
    turns.iter_mut().for_each(|(_, turn)| *turn = turn.negated(negates));
    turns
}
