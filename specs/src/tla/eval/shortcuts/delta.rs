//! For which elements a term may differ between an earlier evaluation and the present one.
//!
//! Both evaluations go the same way up to the first place where they differ, and the earlier one met
//! no error. So a place that had no value before was not reached, and needs no thought: a new index
//! of a sequence, say, concerns no element that was evaluated then.

use smallvec::SmallVec;
use tlatrace_traces::Value;

use super::cases::{FEW, is_known};
use super::comparisons::FAR;
use super::growth::only_grew;
use super::selection::Selection;
use super::turn::Turn;
use crate::tla::eval::machine::Machine;
use crate::tla::eval::memory::Snapshot;
use crate::tla::eval::memory::clause::{Clause, Demand};
use crate::tla::eval::{Binary, Cause, Unary};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Level, Slot, Study, Term, variable_bit};

pub struct Delta<'m, 'a, 'o> {
    pub new: &'m mut Machine<'a>,
    pub old: &'m mut Machine<'o>,
    /// The [`variable_bit`]s of the variables that differ where they are read, and the slots that do.
    variables: u64,
    slots: SmallVec<[Slot; 2]>,
    pub unknown: SmallVec<[Slot; 4]>,
}

/// The elements that a term may differ for, each with its old and new value if those are known.
/// For any other element it is the same.
pub type Changes = Vec<(Clause, Option<(Value, Value)>)>;

/// Anything may have changed for any element.
pub fn anything() -> Changes {
    vec![(Clause::default(), None)]
}

impl<'a> Machine<'a> {
    /// Lends `work` the difference since `snapshot` was taken of the term that has this `study`.
    pub(super) fn since<'o, T>(
        &mut self,
        snapshot: &'o Snapshot,
        study: &Study,
        work: impl FnOnce(&mut Delta<'_, 'a, 'o>) -> T,
    ) -> T
    where
        'a: 'o,
    {
        let slots = snapshot
            .slots
            .iter()
            .filter(|(slot, old)| *old != self.frame.slots[*slot])
            .map(|it| it.0)
            .collect();
        self.since_state(&snapshot.current, study, |delta| {
            let frame = &mut delta.old.frame;
            snapshot.slots.iter().for_each(|(slot, value)| frame.slots[*slot].clone_from(value));
            frame.next[..snapshot.next.len()].clone_from_slice(&snapshot.next);
            delta.slots = slots;
            work(delta)
        })
    }

    /// The same since the state `before`, for a term that reads no bound name and no next state.
    pub(super) fn since_state<'o, T>(
        &mut self,
        before: &'o [Value],
        study: &Study,
        work: impl FnOnce(&mut Delta<'_, 'a, 'o>) -> T,
    ) -> T
    where
        'a: 'o,
    {
        let pairs = before.iter().zip(self.current).enumerate();
        let variables = pairs
            .filter(|&(at, (old, new))| !only_grew(old, new, study.depths[at]))
            .fold(0, |bits, (at, _)| bits | variable_bit(at));
        Machine::run(self.program, before, |old| {
            old.clear(&study.stores);
            (old.is_speculating, old.depth) = (true, self.depth);
            work(&mut Delta { new: self, old, variables, slots: SmallVec::new(), unknown: SmallVec::new() })
        })
    }
}

impl<'a: 'o, 'o> Delta<'_, 'a, 'o> {
    /// Runs `work`, whose errors do not count, with `budget` in each of the two evaluations.
    pub fn speculating<T>(&mut self, budget: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let saved = self.new.begin_speculation(budget);
        (self.old.fuel, self.old.held) = (self.new.fuel, 0);
        let result = work(self);
        self.new.end_speculation(saved);
        result
    }

    /// The clauses that `look` gives with the name of `binder` unknown; none if they rule nothing out.
    pub fn about_each<T>(
        &mut self,
        binder: &'a Binder,
        budget: usize,
        look: impl FnOnce(&mut Self) -> Vec<(Clause, T)>,
    ) -> Option<Vec<Clause>> {
        self.unknown.push(binder.slot);
        let found = self.speculating(budget, look);
        self.unknown.pop();
        found.into_iter().map(|(clause, _)| (!clause.ignores(binder.slot)).then_some(clause)).collect()
    }

    pub fn may_differ(&self, term: &Term) -> bool {
        term.facts.reads & self.variables != 0
            || term.facts.level >= Level::Action
            || term.facts.free.iter().any(|slot| self.slots.contains(slot))
    }

    pub fn is_known(&self, term: &Term) -> bool {
        is_known(term, &self.unknown)
    }

    pub fn bind(&mut self, slot: Slot, element: Value) {
        self.old.bind(slot, element.clone());
        self.new.bind(slot, element);
    }

    /// What `term` stands for, with the values of its `LET`s forgotten.
    pub fn inside(&mut self, mut term: &'a Term) -> &'a Term {
        loop {
            term = match &term.kind {
                Kind::Shared(_, inner) => inner,
                Kind::Named(named) => &named.body,
                Kind::Let(slots, body) => {
                    self.old.clear(slots);
                    self.new.clear(slots);
                    body
                }
                _ => return term,
            };
        }
    }

    pub fn changes(&mut self, term: &'a Term) -> Changes {
        if !self.may_differ(term) {
            return Changes::new();
        } else if self.new.spend(1, term.span.at).is_err() {
            return anything();
        } else if self.is_known(term) {
            return self.known_change(term);
        }
        let term = self.inside(term);
        with_stack(|| match &term.kind {
            _ if self.is_known(term) => self.changes(term),
            Kind::Index(function, key) => self.application(function, key),
            Kind::Binary(Binary::Slice, whole, bounds) if let Kind::Record(_, ends) = &bounds.kind => {
                let mut changes = self.stretch(whole, &ends[1]);
                changes.extend(unvalued(self.changes(bounds)));
                changes
            }
            Kind::Unary(operator, operand) if *operator != Unary::Union => {
                let order = &self.new.program.order;
                mapped(self.changes(operand), |value| operator.apply(value, order, term.span.at).ok())
            }
            Kind::Binary(operator, a, b) if let Some(second) = self.steady(b) => {
                mapped(self.changes(a), |first| operator.apply(first, &second, term.span.at).ok())
            }
            Kind::Binary(operator, a, b) if let Some(first) = self.steady(a) => {
                mapped(self.changes(b), |second| operator.apply(&first, second, term.span.at).ok())
            }
            Kind::If(condition, then, otherwise) => {
                let mut changes = unvalued(self.turns(condition, Turn::ANY));
                changes.extend(self.branches(condition, [otherwise, then], Self::changes));
                changes
            }
            Kind::And(_) | Kind::Or(_) | Kind::Not(_) | Kind::ForAll(_) | Kind::Exists(_) => {
                unvalued(self.turns(term, Turn::ANY))
            }
            Kind::Equal(..) | Kind::Less(..) | Kind::AtMost(..) | Kind::In(..) => {
                unvalued(self.turns(term, Turn::ANY))
            }
            Kind::Filter(binder) | Kind::Choose(binder) => {
                unvalued(self.quantifier(binder, true, Turn::ANY, false))
            }
            Kind::Image(binder) | Kind::Function(binder) => {
                let mut changes = unvalued(self.changes(&binder.set));
                changes.extend(unvalued(self.for_lasting(binder, |delta| delta.changes(&binder.body))));
                changes
            }
            Kind::Call(routine, _) if !self.is_steady_routine(*routine) => anything(),
            Kind::Call(..)
            | Kind::Set(_)
            | Kind::Record(..)
            | Kind::Merge(..)
            | Kind::Unary(..)
            | Kind::Binary(..)
            | Kind::Range(..)
            | Kind::Subsets(_)
            | Kind::Sequences(_)
            | Kind::Functions(..)
            | Kind::Records(..) => {
                term.kind.children().flat_map(|operand| unvalued(self.changes(operand))).collect()
            }
            _ => anything(),
        })
    }

    fn known_change(&mut self, term: &'a Term) -> Changes {
        if let (Some(old), Some(new)) = (self.old.peek(term), self.new.peek(term)) {
            return Vec::from_iter(
                (old != new).then(|| (Clause::default(), Some((old.clone(), new.clone())))),
            );
        }
        // These may have been asked about by their form, and so without an error that building them meets.
        let is_lazy =
            term.is_symbolic || matches!(term.unshared().kind, Kind::Image(_) | Kind::Set(_) | Kind::Let(..));
        match self.old.value(term) {
            Err(fault) if fault.cause == Cause::Wrong && !is_lazy => Changes::new(),
            Ok(old) if let Ok(new) = self.new.value(term) => {
                if old == new {
                    Changes::new()
                } else {
                    vec![(Clause::default(), Some((old, new)))]
                }
            }
            _ => anything(),
        }
    }

    /// The value of a term that is known and has not changed.
    pub fn steady(&mut self, term: &'a Term) -> Option<Value> {
        (self.is_known(term) && self.changes(term).is_empty()).then(|| self.new.value(term).ok())?
    }

    fn is_steady_routine(&self, routine: usize) -> bool {
        let routines = &self.new.program.routines;
        let body = &routines[routine].body;
        let calls_its_caller = |at: usize| at != routine && body.facts.free.contains(&routines[at].marker);
        !self.may_differ(body) && !(0..routines.len()).any(calls_its_caller)
    }

    fn application(&mut self, function: &'a Term, key: &'a Term) -> Changes {
        let mut changes = self.changes(key);
        if !changes.is_empty() {
            let steady = self.steady(function);
            changes = mapped(changes, |key| steady.as_ref()?.get(key).cloned());
        }
        // A sequence that has only grown has all its old values, and that is the usual change.
        if self.is_known(function)
            && let (Some(Value::Seq(old)), Some(Value::Seq(new))) =
                (self.old.peek(function), self.new.peek(function))
            && new.has_grown_from(old)
        {
            return changes;
        }
        let mut keys = None;
        for (clause, values) in self.changes(function) {
            let Some((old, new)) = values else {
                changes.push((clause, None));
                continue;
            };
            let differing = match self.is_known(key) {
                true => self.new.value(key).ok().map(|key| vec![key]),
                false => old.differing_keys(&new, 8 * self.new.fuel),
            };
            let Some(differing) = differing else {
                changes.push((clause, None));
                continue;
            };
            for at in differing {
                let Some(before) = old.get(&at).filter(|before| new.get(&at) != Some(before)) else {
                    continue;
                };
                let values = new.get(&at).map(|after| (before.clone(), after.clone()));
                for (case, form) in &keys.get_or_insert_with(|| self.new.cases(key, &self.unknown)).0 {
                    let clause = form.equal_to(&at).and_then(|is_at| clause.and(case)?.and(&is_at));
                    changes.extend(clause.map(|clause| (clause, values.clone())));
                }
            }
        }
        changes
    }

    /// The changes of a stretch of the sequence `whole` that ends at `end`.
    fn stretch(&mut self, whole: &'a Term, end: &'a Term) -> Changes {
        let mut changes = Changes::new();
        for (clause, values) in self.changes(whole) {
            let first = values.and_then(|(old, new)| {
                match (&old, &new, old.differing_keys(&new, 8 * self.new.fuel)?.first()) {
                    (Value::Seq(old), Value::Seq(_), Some(&Value::Int(first))) => {
                        Some((first, old.len() as i64))
                    }
                    _ => None,
                }
            });
            match first {
                Some((first, length)) if first > length => {}
                Some((first, _)) => {
                    changes.extend(self.new.cases(end, &self.unknown).0.iter().filter_map(|(case, form)| {
                        Some((clause.and(case)?.and(&form.within(first.into(), FAR)?)?, None))
                    }))
                }
                None => changes.push((clause, None)),
            }
        }
        changes
    }

    /// What `look` finds in the false and the true branch, for the elements that now take each.
    pub fn branches<T: Clone>(
        &mut self,
        condition: &'a Term,
        branches: [&'a Term; 2],
        mut look: impl FnMut(&mut Self, &'a Term) -> Vec<(Clause, T)>,
    ) -> Vec<(Clause, T)> {
        let (cases, mut found) = (self.new.truths(condition, &self.unknown), Vec::new());
        for (truth, branch) in [false, true].into_iter().zip(branches) {
            if cases.allowing(truth).next().is_some() {
                found.extend(under(cases.allowing(truth), &look(self, branch)));
            }
        }
        found
    }

    /// What `look` finds in the body of an inner loop, for the elements that it had before and has now.
    pub fn for_lasting<T>(
        &mut self,
        binder: &'a Binder,
        mut look: impl FnMut(&mut Self) -> Vec<(Clause, T)>,
    ) -> Vec<(Clause, T)> {
        if !self.may_differ(&binder.body) {
            return Vec::new();
        }
        let domains =
            self.old.known_domain(binder, &self.unknown).zip(self.new.known_domain(binder, &self.unknown));
        let elements: Vec<Value> = match &domains {
            Some((_, new)) if new.len() <= FEW => new.each().collect(),
            _ => {
                self.unknown.push(binder.slot);
                let mut found = look(self);
                self.unknown.pop();
                let clauses = found.iter().map(|(clause, _)| clause);
                let few = match &domains {
                    Some((_, new)) => {
                        Selection::new(&self.new.program.memory, new, binder.slot, clauses.cloned().collect())
                            .few()
                    }
                    None => clauses.map(|clause| only_element(clause, binder.slot)).collect(),
                };
                let Some(few) = few else {
                    found.iter_mut().for_each(|(clause, _)| clause.forget(binder.slot));
                    return found;
                };
                few
            }
        };
        let mut found = Vec::new();
        for element in
            elements.into_iter().filter(|it| domains.as_ref().is_none_or(|(old, _)| old.search(it).is_ok()))
        {
            self.bind(binder.slot, element);
            found.extend(look(self));
        }
        found
    }
}

fn only_element(clause: &Clause, slot: Slot) -> Option<Value> {
    clause.tests_of(slot).find_map(|test| match &test.demand {
        Demand::Equal(value) if test.part.is_whole() => Some(value.clone()),
        _ => None,
    })
}

/// Each of `found` under each of `conditions`.
pub fn under<'c, T: Clone>(
    conditions: impl Iterator<Item = &'c Clause>,
    found: &[(Clause, T)],
) -> Vec<(Clause, T)> {
    const MOST: usize = 256;
    let both = conditions
        .flat_map(|first| found.iter().filter_map(|(clause, it)| Some((first.and(clause)?, it.clone()))));
    let both: Vec<_> = both.take(MOST).collect();
    if both.len() < MOST { both } else { found.to_vec() }
}

fn unvalued<T>(found: Vec<(Clause, T)>) -> Changes {
    found.into_iter().map(|(clause, _)| (clause, None)).collect()
}

/// The changes of `function` of a term that has these `changes`.
fn mapped(changes: Changes, mut function: impl FnMut(&Value) -> Option<Value>) -> Changes {
    let mapped = changes
        .into_iter()
        .map(|(clause, values)| (clause, values.and_then(|(old, new)| function(&old).zip(function(&new)))));
    mapped.filter(|(_, values)| values.as_ref().is_none_or(|(old, new)| old != new)).collect()
}
