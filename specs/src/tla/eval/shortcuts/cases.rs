//! Evaluation with some bound names left unknown. It gives cases: what the term comes to for the
//! elements that pass a clause. Every element passes the clause of a case that is true of it.

use tlatrace_traces::{Items, Value};

use super::selection::Selection;
use crate::tla::eval::memory::clause::{Clause, Demand, Part, Sort, Step};
use crate::tla::eval::memory::domain::Domain;
use crate::tla::eval::{Binary, Machine, Unary};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Slot, Term};

/// Past this many cases, a term counts as opaque.
const MOST_CASES: usize = 96;

/// A known set or function of this size is taken apart, element by element.
pub const FEW: usize = 8;

#[derive(Clone)]
pub enum Form {
    Known(Value),
    /// A part plus a number, or an error where there is no such part.
    Part(Part, i64),
    /// A record or a tuple, whose fields all have values.
    Record(Items, Vec<Form>),
    Failed,
    /// Any value, or an error.
    Opaque,
}

#[derive(Clone, Default)]
pub struct Cases(pub(super) Vec<(Clause, Form)>);

impl Form {
    pub fn truth(&self) -> Option<bool> {
        if let Form::Known(Value::Bool(truth)) = self { Some(*truth) } else { None }
    }
}

impl From<Form> for Cases {
    fn from(form: Form) -> Cases {
        Cases(vec![(Clause::default(), form)])
    }
}

impl From<bool> for Cases {
    fn from(truth: bool) -> Cases {
        Form::Known(truth.into()).into()
    }
}

impl Cases {
    pub(super) fn or(mut self, clause: Clause, form: Form) -> Cases {
        self.0.push((clause, form));
        self
    }

    /// Adds that it is an error if `form` is a part and not of `sort`.
    pub(super) fn needing(self, form: &Form, sort: Sort) -> Cases {
        match form {
            Form::Part(part, _) if !(part.is_whole() && sort == Sort::Any) => {
                self.or(part.must(Demand::Not(sort)), Form::Failed)
            }
            _ => self,
        }
    }

    /// Goes on from each case that has a value.
    pub(super) fn then(self, mut next: impl FnMut(Form) -> Cases) -> Cases {
        let mut all = Vec::new();
        for (clause, form) in self.0 {
            if matches!(form, Form::Failed | Form::Opaque) {
                all.push((clause, form));
                continue;
            }
            let more = next(form).0;
            if all.len() + more.len() > MOST_CASES {
                all.push((clause, Form::Opaque));
            } else {
                all.extend(
                    more.into_iter().filter_map(|(further, form)| Some((clause.and(&further)?, form))),
                );
            }
        }
        Cases(all)
    }

    /// Goes on with `next` where this predicate has `truth`: a conjunction or a disjunction.
    pub fn where_it_is(self, truth: bool, next: impl FnOnce() -> Cases) -> Cases {
        if !self.0.iter().any(|(_, form)| form.truth() == Some(truth)) {
            return self;
        }
        let next = next();
        self.then(|form| if form.truth() == Some(truth) { next.clone() } else { form.into() })
    }

    /// Goes on with what `branch` gives for the truth of this predicate.
    pub fn branching(self, mut branch: impl FnMut(bool) -> Cases) -> Cases {
        let mut branches = [None, None];
        self.then(|form| {
            let truth = form.truth() == Some(true);
            branches[usize::from(truth)].get_or_insert_with(|| branch(truth)).clone()
        })
    }

    /// The cases of a choice among `alternatives` that are all tried. It may be false anywhere.
    pub fn any_of(alternatives: impl Iterator<Item = Cases>) -> Cases {
        let open = alternatives.flat_map(|cases| cases.0).filter(|(_, form)| form.truth() != Some(false));
        Cases(open.collect()).or(Clause::default(), Form::Known(false.into()))
    }

    pub(super) fn negated(mut self, negates: bool) -> Cases {
        for (_, form) in &mut self.0 {
            form.truth().inspect(|&truth| *form = Form::Known((truth != negates).into()));
        }
        self
    }

    /// A hash of the values that this predicate looks for.
    pub(super) fn sought(&self) -> u64 {
        let tests = self.0.iter().flat_map(|(clause, _)| clause.tests());
        let values =
            tests.filter_map(|test| if let Demand::Equal(value) = &test.demand { Some(value) } else { None });
        values.fold(0, |hash: u64, value| hash.rotate_left(7) ^ value.fingerprint())
    }

    /// The clauses under which this predicate may have `truth`.
    pub(super) fn allowing(&self, truth: bool) -> impl Iterator<Item = &Clause> {
        let allows = move |form: &Form| matches!(form, Form::Opaque) || form.truth() == Some(truth);
        self.0.iter().filter(move |(_, form)| allows(form)).map(|(clause, _)| clause)
    }
}

pub fn is_known(term: &Term, unknown: &[Slot]) -> bool {
    !term.facts.free.iter().any(|slot| unknown.contains(slot))
}

impl<'a> Machine<'a> {
    /// The elements of `domain` for which a predicate with these `cases` may be anything but `truth`.
    pub fn selection(&self, domain: &Domain, slot: Slot, cases: &Cases, truth: bool) -> Selection<'a> {
        let clauses =
            cases.0.iter().filter(|(_, form)| form.truth() != Some(truth)).map(|(clause, _)| clause.clone());
        Selection::new(&self.program.memory, domain, slot, clauses.collect())
    }

    /// The cases of `\E` over `domain`, from those of its body with the name at `slot` unknown.
    pub fn for_some(&self, domain: &Domain, slot: Slot, Cases(cases): Cases) -> Cases {
        let memory = &self.program.memory;
        let is_possible = |(clause, form): &(Clause, Form)| {
            let is_plain = clause.tests_of(slot).all(|test| test.part.is_whole());
            form.truth() != Some(false)
                && (!is_plain || Selection::new(memory, domain, slot, vec![clause.clone()]).next().is_some())
        };
        let mut open: Vec<_> = cases.into_iter().filter(is_possible).collect();
        open.iter_mut().for_each(|(clause, _)| clause.forget(slot));
        Cases(open).or(Clause::default(), Form::Known(false.into()))
    }

    /// The cases of a predicate: each is true, false, failed or opaque.
    pub fn truths(&mut self, term: &'a Term, unknown: &[Slot]) -> Cases {
        let cases = self.cases(term, unknown);
        if cases
            .0
            .iter()
            .all(|(_, form)| form.truth().is_some() || matches!(form, Form::Failed | Form::Opaque))
        {
            return cases;
        }
        cases.then(|form| match &form {
            Form::Known(Value::Bool(_)) => form.into(),
            Form::Part(part, 0) => {
                let is = |truth: bool| (part.must(Demand::Equal(truth.into())), Form::Known(truth.into()));
                Cases(vec![is(false), is(true)])
                    .needing(&form, Sort::Among(Items::new([false.into(), true.into()])))
            }
            _ => Form::Opaque.into(),
        })
    }

    pub(super) fn cases(&mut self, term: &'a Term, unknown: &[Slot]) -> Cases {
        if self.spend(1, term.span.at).is_err() {
            return Form::Opaque.into();
        } else if is_known(term, unknown) {
            return self.value(term).map_or(Form::Opaque, Form::Known).into();
        }
        with_stack(|| match &term.kind {
            Kind::Local(slot) => Form::Part(Part::whole(*slot), 0).into(),
            Kind::Shared(_, inner) => self.cases(inner, unknown),
            Kind::Let(slots, body) => {
                self.clear(slots);
                self.cases(body, unknown)
            }
            Kind::Index(function, key) => self.both(function, key, unknown, application),
            Kind::Unary(Unary::Len, operand) => self.cases(operand, unknown).then(|form| match form {
                Form::Part(part, 0) if !part.path.contains(&Step::Length) => {
                    Form::Part(part.then(Step::Length), 0).into()
                }
                Form::Known(Value::Seq(items)) => Form::Known(Value::Int(items.len() as i64)).into(),
                _ => Form::Opaque.into(),
            }),
            Kind::Binary(operator @ (Binary::Add | Binary::Subtract), a, b) => {
                self.both(a, b, unknown, |a, b| sum(a, b, *operator == Binary::Add))
            }
            Kind::Record(keys, fields) => {
                fields.iter().fold(Form::Record(keys.clone(), Vec::new()).into(), |so_far: Cases, field| {
                    let field = self.cases(field, unknown);
                    so_far.then(|record| field.clone().then(|field| with_field(&record, field)))
                })
            }
            Kind::Not(inner) => self.truths(inner, unknown).negated(true),
            Kind::And(items) | Kind::Or(items) => {
                let neutral = matches!(term.kind, Kind::And(_));
                items.iter().fold(neutral.into(), |so_far: Cases, it| {
                    so_far.where_it_is(neutral, || self.truths(it, unknown))
                })
            }
            Kind::If(condition, then, otherwise) => self
                .truths(condition, unknown)
                .branching(|truth| self.cases(if truth { then } else { otherwise }, unknown)),
            Kind::ForAll(binder) => self.quantified(binder, true, unknown),
            Kind::Exists(binder) => self.quantified(binder, false, unknown),
            _ => self.compared(term, unknown),
        })
    }

    pub(super) fn both(
        &mut self,
        a: &'a Term,
        b: &'a Term,
        unknown: &[Slot],
        join: impl Fn(&Form, &Form) -> Cases,
    ) -> Cases {
        let (a, b) = (self.cases(a, unknown), self.cases(b, unknown));
        a.then(|a| b.clone().then(|b| join(&a, &b)))
    }

    /// The domain of `binder`, if it does not depend on what is unknown.
    pub fn known_domain(&mut self, binder: &'a Binder, unknown: &[Slot]) -> Option<Domain> {
        is_known(&binder.set, unknown).then(|| self.domain(&binder.set))?
    }

    pub(super) fn domain(&mut self, set: &'a Term) -> Option<Domain> {
        Domain::of(&self.elements(set).ok()?)
    }

    fn quantified(&mut self, binder: &'a Binder, neutral: bool, unknown: &[Slot]) -> Cases {
        match self.known_domain(binder, unknown) {
            Some(domain) if neutral && let Some(cases) = self.bounded_by_all(binder, &domain, unknown) => {
                cases
            }
            Some(domain) if domain.len() <= FEW => {
                domain.each().fold(neutral.into(), |so_far: Cases, element| {
                    self.bind(binder.slot, element);
                    so_far.where_it_is(neutral, || self.truths(&binder.body, unknown))
                })
            }
            _ => Form::Opaque.into(),
        }
    }
}

fn with_field(record: &Form, field: Form) -> Cases {
    let Form::Record(keys, fields) = record else { return Form::Opaque.into() };
    let fields = fields.iter().cloned().chain([field.clone()]).collect();
    Cases::from(Form::Record(keys.clone(), fields)).needing(&field, Sort::Any)
}

fn application(function: &Form, key: &Form) -> Cases {
    let known = |value: Option<&Value>| value.cloned().map_or(Form::Failed, Form::Known);
    match (function, key) {
        (Form::Known(function), Form::Known(key)) => known(function.get(key)).into(),
        (Form::Part(part, 0), Form::Known(key)) => Form::Part(part.then(Step::Key(key.clone())), 0).into(),
        (Form::Record(keys, fields), Form::Known(key)) => {
            keys.search(key).map_or(Form::Failed, |at| fields[at].clone()).into()
        }
        (Form::Known(function), Form::Part(part, shift)) if part.is_whole() => {
            let row =
                Cases::from(Form::Part(Part { source: Some((function.clone(), *shift)), ..part.clone() }, 0));
            match function {
                Value::Seq(items) => {
                    let after = (items.len() as i64 + 1).saturating_sub(*shift);
                    let outside = [(i64::MIN, shift.saturating_neg()), (after, i64::MAX)];
                    let failing = outside.map(|(low, high)| part.must(Demand::Within(low, high)));
                    failing
                        .into_iter()
                        .fold(row, |all, it| all.or(it, Form::Failed))
                        .needing(key, Sort::Integer)
                }
                Value::Map(map) if *shift == 0 => row.needing(key, Sort::Among(map.keys().clone())),
                _ => Form::Opaque.into(),
            }
        }
        (Form::Known(Value::Map(map)), Form::Part(part, 0)) if map.keys().len() <= FEW => {
            let each =
                map.iter().map(|(key, value)| (part.must(Demand::Equal(key.clone())), known(Some(value))));
            Cases(each.collect()).needing(key, Sort::Among(map.keys().clone()))
        }
        _ => Form::Opaque.into(),
    }
}

/// `a + b`, or else `a - b`.
fn sum(a: &Form, b: &Form, adds: bool) -> Cases {
    let join = if adds { i64::checked_add } else { i64::checked_sub };
    let (part, plus, number) = match (a, b) {
        (Form::Known(Value::Int(a)), Form::Known(Value::Int(b))) => {
            return join(*a, *b).map_or(Form::Opaque, |sum| Form::Known(sum.into())).into();
        }
        (Form::Part(part, plus), Form::Known(Value::Int(number))) => (part, plus, number),
        (Form::Known(Value::Int(number)), Form::Part(part, plus)) if adds => (part, plus, number),
        _ => return Form::Opaque.into(),
    };
    let form = join(*plus, *number).map_or(Form::Opaque, |plus| Form::Part(part.clone(), plus));
    Cases::from(form.clone()).needing(&form, Sort::Integer)
}
