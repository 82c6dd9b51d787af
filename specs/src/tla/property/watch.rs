//! Temporal formulas that the start of a behaviour can break, such as `[](P => []Q)`.
//!
//! A state carries what the formula still asks of the behaviour from there on, its debt, and each step
//! turns one debt into the next. So a search needs no past, and tells apart paths that owe different things.
//! A debt is a set of alternatives, each a set of parts of the formula that must all hold. A part that
//! only an endless behaviour can break is never owed.

use tlatrace_traces::Value;

use super::formula::{Form, Formula, Leaf};
use crate::tla::eval::explain::{Explanation, one_line};
use crate::tla::eval::{Cause, Evaluated, Fault, Program};
use crate::tla::term::Level;

const MOST_ALTERNATIVES: usize = 10_000;

/// Each alternative is sorted. With none, the formula is broken.
type Debt = Vec<Vec<usize>>;

/// Whether a finite part of a behaviour can give `formula` this `truth`.
pub fn a_start_can_make(formula: &Formula, truth: bool) -> bool {
    let mut parts = formula.parts().iter();
    match &formula.form {
        Form::Leaf(_) => true,
        Form::Unsupported(_) => false,
        Form::Not(inner) => a_start_can_make(inner, !truth),
        Form::Always(inner) => !truth && a_start_can_make(inner, truth),
        Form::Eventually(inner) => truth && a_start_can_make(inner, truth),
        form if matches!(form, Form::And(_)) == truth => parts.all(|part| a_start_can_make(part, truth)),
        _ => parts.any(|part| a_start_can_make(part, truth)),
    }
}

/// Whether `formula` can lack this `truth` in a way that no start of the behaviour shows.
pub fn has_liveness(formula: &Formula, truth: bool) -> bool {
    match (&formula.form, truth) {
        (Form::Unsupported(_), _) | (Form::Always(_), false) | (Form::Eventually(_), true) => true,
        (Form::Not(inner), _) => has_liveness(inner, !truth),
        _ => formula.parts().iter().any(|part| has_liveness(part, truth)),
    }
}

/// The debt of an initial state: the whole formula.
pub fn first_debt() -> Value {
    encoded(vec![vec![0]])
}

fn encoded(debt: Debt) -> Value {
    Value::set(debt.into_iter().map(|all| Value::set(all.into_iter().map(|part| Value::Int(part as i64)))))
}

/// One step of a behaviour, as one formula sees it.
pub struct Watch<'a> {
    program: &'a Program,
    state: &'a [Value],
    /// Empty while it is not known.
    next: &'a [Value],
    /// What can be owed, with the truth that it must have: the formula, and each `[]` and `<>` in it.
    parts: Vec<(&'a Formula, bool)>,
    /// The last leaf that did not have the truth that was wanted of it.
    culprit: Option<(&'a Leaf, bool)>,
}

impl<'a> Watch<'a> {
    pub fn new(formula: &'a Formula, program: &'a Program, state: &'a [Value], next: &'a [Value]) -> Self {
        let (mut parts, mut pending) = (Vec::new(), vec![(formula, true)]);
        while let Some((part, truth)) = pending.pop() {
            if parts.is_empty() || matches!(part.form, Form::Always(_) | Form::Eventually(_)) {
                parts.push((part, truth));
            }
            pending
                .extend(part.parts().iter().map(|inner| (inner, truth != matches!(part.form, Form::Not(_)))));
        }
        Watch { program, state, next, parts, culprit: None }
    }

    /// The debt of the next state. One that has no value is kept as it was, for [`Watch::breach`] to report.
    pub fn debt_after(mut self, debt: &Value) -> Value {
        self.paid(debt).map_or_else(|_| debt.clone(), encoded)
    }

    /// Why no behaviour that goes on from here pays `debt`.
    pub fn breach(mut self, debt: &Value) -> Evaluated<Option<String>> {
        let span = self.parts[0].0.span;
        let reason = format!("{} is false\nat {}", one_line(span.text), span.at);
        match self.paid(debt) {
            Ok(left) if !left.is_empty() => Ok(None),
            Ok(_) => Ok(Some(match self.culprit {
                Some((leaf, true)) => {
                    let why = leaf
                        .within(self.program, self.state, self.next, |it| Explanation::of(it, &leaf.term));
                    format!("{reason}\nsince here {}", why.reason())
                }
                Some((leaf, false)) => {
                    format!("{reason}\nsince here {} is true", one_line(leaf.term.span.text))
                }
                None => reason,
            })),
            Err(fault) if fault.cause == Cause::Wrong => Ok(Some(format!("it has no value: {fault}"))),
            Err(fault) => Err(fault),
        }
    }

    fn paid(&mut self, debt: &Value) -> Evaluated<Debt> {
        let members = |set: &Value| if let Value::Set(items) = set { items.to_vec() } else { Vec::new() };
        self.joined(false, members(debt), |watch, all| {
            watch.joined(true, members(&all), |watch, part| {
                let (formula, truth) =
                    watch.parts[if let Value::Int(place) = part { place as usize } else { 0 }];
                watch.left_of(formula, truth)
            })
        })
    }

    /// What the next state owes, for `formula` to have this `truth` here.
    fn left_of(&mut self, formula: &'a Formula, truth: bool) -> Evaluated<Debt> {
        let settled = |holds: bool| Ok(if holds { vec![Vec::new()] } else { Vec::new() });
        match &formula.form {
            _ if !a_start_can_make(formula, !truth) => settled(true),
            Form::Leaf(leaf) if self.next.is_empty() && leaf.term.facts.level == Level::Action => {
                settled(true)
            }
            Form::Leaf(leaf) => {
                let holds = leaf.within(self.program, self.state, self.next, |it| it.holds(&leaf.term))?;
                if holds != truth {
                    self.culprit = Some((leaf, truth));
                }
                settled(holds == truth)
            }
            Form::Not(inner) => self.left_of(inner, !truth),
            Form::Always(inner) | Form::Eventually(inner) => {
                let place = self.parts.iter().position(|(part, _)| std::ptr::eq(*part, formula));
                let now = self.left_of(inner, truth)?;
                self.joined(true, [now, vec![Vec::from_iter(place)]], |_, debt| Ok(debt))
            }
            form => self.joined(matches!(form, Form::And(_)) == truth, formula.parts(), |it, part| {
                it.left_of(part, truth)
            }),
        }
    }

    /// The debt of owing `all` of those of the `items`, or else any one. It stops where that is settled.
    fn joined<T>(
        &mut self,
        all: bool,
        items: impl IntoIterator<Item = T>,
        debt_of: impl Fn(&mut Self, T) -> Evaluated<Debt>,
    ) -> Evaluated<Debt> {
        let mut debt: Debt = if all { vec![Vec::new()] } else { Vec::new() };
        for item in items {
            if if all { debt.is_empty() } else { debt.iter().any(Vec::is_empty) } {
                break;
            }
            let own = debt_of(self, item)?;
            if debt.len().max(1) * own.len() > MOST_ALTERNATIVES {
                return Err(Fault::limit(
                    self.parts[0].0.span.at,
                    "this temporal formula has too many alternatives",
                ));
            }
            debt = match all {
                true => debt.iter().flat_map(|a| own.iter().map(|b| [&a[..], b].concat())).collect(),
                false => [debt, own].concat(),
            };
            debt = least(debt);
        }
        Ok(debt)
    }
}

/// Without the alternatives that ask for more than another does.
fn least(mut debt: Debt) -> Debt {
    for all in &mut debt {
        all.sort_unstable();
        all.dedup();
    }
    debt.sort_by_key(Vec::len);
    let mut kept: Debt = Vec::new();
    for all in debt {
        if !kept.iter().any(|fewer| fewer.iter().all(|part| all.binary_search(part).is_ok())) {
            kept.push(all);
        }
    }
    kept
}
