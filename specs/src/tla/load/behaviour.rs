//! Taking a model's specification apart.

use tlatrace_parser::cfg::Config;
use tlatrace_parser::tla::Span;
use tlatrace_traces::{Name, name};

use super::loader::{Formula, Loader};
use crate::tla::compile::{Detail, Mode};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Level, Term};

pub struct Behaviour<'a> {
    pub init: Term,
    pub next: Term,
    /// What TLC calls a step that has no name.
    pub root: Name,
    /// The specification, if it has further temporal conjuncts.
    pub fair: Option<Formula<'a>>,
}

impl<'a> Loader<'a> {
    pub(super) fn behaviour(&mut self) -> Evaluated<Behaviour<'a>> {
        if !self.compiler.has_variables() {
            let nothing = Term::new(Kind::Literal(false.into()), Span { at: self.at, text: "FALSE" });
            return Ok(Behaviour { init: nothing.clone(), next: nothing, root: name!("Next"), fair: None });
        }
        let Config { specification, init, next, .. } = self.config;
        let (init, next) = match (specification, init, next) {
            (Some(specification), None, None) => return self.specification(Formula::Written(specification)),
            (None, Some(init), Some(next)) => (Formula::Written(init), Formula::Written(next)),
            (None, None, None) if self.compiler.defines(name!("Spec")) => {
                return self.specification(Formula::Conventional(name!("Spec")));
            }
            (None, None, None) => {
                (Formula::Conventional(name!("Init")), Formula::Conventional(name!("Next")))
            }
            (Some(written), ..) | (_, Some(written), _) | (.., Some(written)) => {
                return Err(Fault::wrong(
                    written.span.at,
                    "a model has either a SPECIFICATION, or an INIT and a NEXT",
                ));
            }
        };
        let (init, action) = (self.formula(init, Mode::Next)?, self.formula(next, Mode::Current)?);
        if let Some(temporal) = [&init, &action].into_iter().find(|term| term.facts.level == Level::Temporal)
        {
            return Err(Fault::wrong(temporal.span.at, "a temporal formula belongs under SPECIFICATION"));
        }
        Ok(Behaviour { init, next: action, root: next.name(), fair: None })
    }

    /// Takes `Init /\ [][Next]_vars /\ Fairness` apart.
    fn specification(&mut self, formula: Formula<'a>) -> Evaluated<Behaviour<'a>> {
        let whole = self.formula(formula, Mode::Current)?;
        let mut temporal = conjuncts(&whole);
        temporal.retain(|conjunct| conjunct.facts.level == Level::Temporal);
        let mut actions: Vec<_> = temporal.iter().filter_map(action_of).collect();
        let (Some(next), true) = (actions.pop(), actions.is_empty()) else {
            let message = format!(
                "only a specification of the form `Init /\\ [][Next]_vars /\\ ...` is supported, and `{}` is not",
                formula.name()
            );
            return Err(Fault::unsupported(whole.span.at, message));
        };
        let mut initial = conjuncts(&self.formula(formula, Mode::Next)?);
        initial.retain(|conjunct| conjunct.facts.level != Level::Temporal);
        let init = self.compiler.make(Kind::And(initial), whole.span)?;
        Ok(Behaviour { init, next, root: formula.name(), fair: (temporal.len() > 1).then_some(formula) })
    }

    /// The conjuncts of a specification besides `Init` and `[][Next]_vars`.
    pub(super) fn fairness(&mut self, specification: Formula<'a>) -> Vec<Term> {
        self.compiler.detail = Detail::Fairness;
        let mut all = conjuncts(&self.or_failing(specification));
        let is_failure = |term: &Term| matches!(term.kind, Kind::Fail(_));
        all.retain(|it| is_failure(it) || (it.facts.level == Level::Temporal && action_of(it).is_none()));
        all
    }
}

/// The conjuncts of a temporal formula, each within the `LET`s around it.
fn conjuncts(formula: &Term) -> Vec<Term> {
    with_stack(|| match &formula.kind {
        _ if formula.facts.level != Level::Temporal => vec![formula.clone()],
        Kind::And(items) => items.iter().flat_map(conjuncts).collect(),
        Kind::Let(slots, body) => conjuncts(body).into_iter().map(|it| within(slots, it)).collect(),
        _ => vec![formula.clone()],
    })
}

/// The `A` of `[][A]_v`.
fn action_of(formula: &Term) -> Option<Term> {
    match &formula.kind {
        Kind::Temporal(action) => action.clone(),
        Kind::Let(slots, body) => with_stack(|| action_of(body)).map(|action| within(slots, action)),
        _ => None,
    }
}

fn within(slots: &[usize], body: Term) -> Term {
    let span = body.span;
    Term::new(Kind::Let(slots.to_vec(), body), span)
}
