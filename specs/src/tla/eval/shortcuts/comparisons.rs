//! The cases of `=`, `<`, `<=` and `\in`, where an unknown meets something known.

use tlatrace_traces::{Fidelity, Items, Value};

use super::cases::{Cases, FEW, Form, is_known};
use crate::tla::eval::Machine;
use crate::tla::eval::memory::clause::{Clause, Demand, Part, Sort, shifted};
use crate::tla::eval::memory::domain::Domain;
use crate::tla::eval::memory::index::Lookup;
use crate::tla::term::{Binder, Kind, Slot, Term};

impl Form {
    /// What it takes for this to be `value`; none if it cannot be.
    pub(super) fn equal_to(&self, value: &Value) -> Option<Clause> {
        match self {
            Form::Known(own) => (own == value).then(Clause::default),
            Form::Part(part, plus) => Some(part.must(Demand::Equal(shifted(value, plus.checked_neg()?)?))),
            Form::Record(keys, fields) if value.pairs()?.len() == keys.len() => {
                let mut fields = keys.iter().zip(fields);
                fields.try_fold(Clause::default(), |all, (key, field)| {
                    all.and(&field.equal_to(value.get(key)?)?)
                })
            }
            Form::Record(..) | Form::Failed => None,
            Form::Opaque => Some(Clause::default()),
        }
    }

    /// What it takes for this to be an integer from `low` to `high`; none if it cannot be.
    pub(super) fn within(&self, low: i128, high: i128) -> Option<Clause> {
        match self {
            _ if low > high => None,
            Form::Known(Value::Int(own)) => (low..=high).contains(&i128::from(*own)).then(Clause::default),
            Form::Part(part, plus) => {
                let [low, high] =
                    [low, high].map(|it| (it - i128::from(*plus)).clamp(i64::MIN.into(), i64::MAX.into()));
                Some(part.must(Demand::Within(low as i64, high as i64)))
            }
            Form::Opaque => Some(Clause::default()),
            _ => None,
        }
    }
}

/// Beyond any integer, with room to calculate.
pub const FAR: i128 = 1 << 70;

/// True under each of `clauses`, and perhaps false under `otherwise`.
fn true_if(clauses: impl IntoIterator<Item = Clause>, otherwise: Option<Clause>) -> Cases {
    let case = |truth: bool| move |clause| (clause, Form::Known(truth.into()));
    Cases(clauses.into_iter().map(case(true)).chain(otherwise.map(case(false))).collect())
}

fn either() -> Cases {
    true_if([Clause::default()], Some(Clause::default()))
}

/// Whether `form` is one of `values`. That it is none is worth an index only if they never change.
fn one_of(form: &Form, values: &[Value], is_constant: bool) -> Cases {
    let otherwise = match form {
        Form::Known(value) => return values.contains(value).into(),
        Form::Part(part, 0) if is_constant => {
            part.must(Demand::Not(Sort::Among(Items::new(values.to_vec()))))
        }
        _ => Clause::default(),
    };
    true_if(values.iter().filter_map(|value| form.equal_to(value)), Some(otherwise)).needing(form, Sort::Any)
}

/// `low + gap <= high`.
fn ordered(low: &Form, high: &Form, gap: i128) -> Cases {
    let cases = match (low, high) {
        (Form::Part(..) | Form::Known(Value::Int(_)), &Form::Known(Value::Int(high))) => {
            let most = i128::from(high) - gap;
            true_if(low.within(-FAR, most), low.within(most + 1, FAR))
        }
        (&Form::Known(Value::Int(low)), Form::Part(..)) => {
            let least = i128::from(low) + gap;
            true_if(high.within(least, FAR), high.within(-FAR, least - 1))
        }
        (Form::Part(..), Form::Part(..)) => either(),
        _ => return Form::Opaque.into(),
    };
    cases.needing(low, Sort::Integer).needing(high, Sort::Integer)
}

impl<'a> Machine<'a> {
    /// The cases of a comparison. Any other term is opaque.
    pub(super) fn compared(&mut self, term: &'a Term, unknown: &[Slot]) -> Cases {
        match &term.kind {
            Kind::Equal(a, b) => {
                let is_constant = a.is_constant() || b.is_constant();
                self.both(a, b, unknown, |a, b| match (a, b) {
                    (form, Form::Known(value)) | (Form::Known(value), form) => {
                        one_of(form, std::slice::from_ref(value), is_constant)
                    }
                    _ => either().needing(a, Sort::Any).needing(b, Sort::Any),
                })
            }
            Kind::Less(a, b) => self.both(a, b, unknown, |a, b| ordered(a, b, 1)),
            Kind::AtMost(a, b) => self.both(a, b, unknown, |a, b| ordered(a, b, 0)),
            Kind::In(element, set) => self.membership(element, set, unknown),
            _ => Form::Opaque.into(),
        }
    }

    fn membership(&mut self, element: &'a Term, set: &'a Term, unknown: &[Slot]) -> Cases {
        match &set.unshared().kind {
            Kind::Universe(_) => self.cases(element, unknown).then(|it| either().needing(&it, Sort::Any)),
            Kind::Range(low, high) if is_known(set, unknown) => {
                let (Ok(low), Ok(high)) = (self.integer(low), self.integer(high)) else {
                    return Form::Opaque.into();
                };
                let (low, high) = (i128::from(low), i128::from(high));
                self.cases(element, unknown).then(|form| {
                    let mut cases = true_if(form.within(low, high), form.within(-FAR, low - 1));
                    cases.0.extend(true_if([], form.within(high + 1, FAR)).0);
                    match &form {
                        // What is no integer is not in the range, and left to the plain evaluation.
                        Form::Part(part, _) => cases.or(part.must(Demand::Not(Sort::Integer)), Form::Opaque),
                        Form::Known(Value::Int(_)) => cases,
                        _ => false.into(),
                    }
                })
            }
            // Too large to build, as likely as not.
            _ if set.is_symbolic && !matches!(set.unshared().kind, Kind::Filter(_)) => Form::Opaque.into(),
            _ => self.both(element, set, unknown, |element, elements| match (element, elements) {
                (_, Form::Known(Value::Set(all))) if all.len() <= FEW => {
                    one_of(element, all, set.is_constant())
                }
                (Form::Known(element), Form::Known(Value::Set(all))) => all.search(element).is_ok().into(),
                (_, Form::Known(Value::Set(_)) | Form::Part(_, 0)) => {
                    either().needing(element, Sort::Any).needing(elements, Sort::Set)
                }
                _ => Form::Opaque.into(),
            }),
        }
    }

    /// The cases of `\A y \in S : x.a <= y.b` and its like, by which a `CHOOSE` takes an extreme.
    pub(super) fn bounded_by_all(
        &mut self,
        binder: &'a Binder,
        domain: &Domain,
        unknown: &[Slot],
    ) -> Option<Cases> {
        let mut body = &binder.body;
        while let Kind::Let(slots, inner) = &body.kind {
            self.clear(slots);
            body = inner;
        }
        let (Kind::Less(low, high) | Kind::AtMost(low, high)) = &body.kind else { return None };
        let gap = i128::from(matches!(body.kind, Kind::Less(..)));
        let is_below = is_known(low, &[binder.slot]);
        let (own, each) = if is_below { (low, high) } else { (high, low) };
        if !is_known(own, &[binder.slot]) || !is_known(each, unknown) {
            return None;
        }
        let mut cases = self.cases(each, &[binder.slot]);
        let (always, Form::Part(part, 0)) = cases.0.drain(..1.min(cases.0.len())).next()? else {
            return None;
        };
        if !always.ignores(binder.slot)
            || cases.0.iter().any(|(_, form)| !matches!(form, Form::Failed))
            || self.selection(domain, binder.slot, &cases, true).next().is_some()
        {
            return None;
        }
        let (least, most) = self.extremes(&part, domain)?;
        let [least, most] = [least, most].map(|it| Form::Known(it.into()));
        Some(
            self.cases(own, unknown)
                .then(|own| if is_below { ordered(&own, &least, gap) } else { ordered(&most, &own, gap) }),
        )
    }

    /// The least and the greatest value of `part` in `domain`, if all are integers.
    fn extremes(&mut self, part: &Part, domain: &Domain) -> Option<(i64, i64)> {
        let (first, last) = (domain.at(0)?, domain.last()?);
        let collection = match (&part.source, domain, &first, &last) {
            (_, _, Value::Int(least), Value::Int(most)) if part.is_whole() => return Some((*least, *most)),
            (None, Domain::Listed(set), ..) => Value::Set(set.clone()),
            (Some((all @ Value::Seq(items), 0)), Domain::Integers(1, count), ..) if *count == items.len() => {
                all.clone()
            }
            _ => return None,
        };
        let memory = &self.program.memory;
        let lookup = Lookup {
            tests: &[],
            keys: (first, last),
            batch: domain.len(),
            is_eager: memory.thresholds.work == 0,
        };
        memory.with_catalog(&collection, |catalog| catalog.extremes(&collection, &part.path, &lookup))
    }

    /// Whether `term` has a value that matches what JSON kept as `seen`. Having none is no error.
    pub fn likeness(&mut self, term: &'a Term, seen: &Value, unknown: &[Slot]) -> Cases {
        let Cases(cases) = self.cases(term, unknown);
        let like = cases.iter().filter_map(|(clause, form)| clause.and(&like(form, seen)?));
        true_if(like, Some(Clause::default()))
    }
}

fn like(form: &Form, seen: &Value) -> Option<Clause> {
    match (form, seen) {
        (_, Value::Int(_) | Value::Bool(_)) => form.equal_to(seen),
        (Form::Known(value), _) => Fidelity::Json.matches(value, seen).then(Clause::default),
        (Form::Part(part, 0), _)
            if part.is_whole() || (seen.as_name().is_some() && *seen != Value::nil()) =>
        {
            Some(part.must(Demand::Like(seen.clone())))
        }
        _ => Some(Clause::default()),
    }
}
