//! A temporal formula as a tree over state and action formulas, with its quantifiers written out.

use std::sync::Arc;

use tlatrace_parser::tla::Span;
use tlatrace_traces::{Name, Value};

use crate::tla::eval::explain::one_line;
use crate::tla::eval::{Evaluated, Fault, Machine, Next, Program};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Level, Role, Slot, Term};

/// The size and the height of a formula that is written out.
const MOST_FORMULAS: usize = 1_000_000;
const MOST_LEVELS: usize = 200;

pub struct Formula {
    pub span: Span,
    pub scope: Arc<Scope>,
    pub form: Form,
}

pub enum Form {
    Leaf(Leaf),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Always(Box<Formula>),
    Eventually(Box<Formula>),
    Unsupported(Box<Fault>),
}

/// What the temporal formulas around a part have bound.
#[derive(Clone, Default)]
pub struct Scope {
    pub bindings: Vec<(Name, Slot, Value)>,
    /// The slots of their `LET`s, whose values hold for one state only.
    kept: Vec<Slot>,
}

/// A state or an action formula.
pub struct Leaf {
    pub term: Term,
    /// The `A`, if it is `[A]_v`.
    pub action: Option<Term>,
    scope: Arc<Scope>,
}

impl Scope {
    fn enter(&self, machine: &mut Machine<'_>) {
        machine.clear(&self.kept);
        self.bindings.iter().for_each(|(_, slot, value)| machine.bind(*slot, value.clone()));
    }
}

impl Leaf {
    /// Runs `work` where the leaf can be evaluated in `state`, with `next` after it if that is not empty.
    pub fn within<'a, T>(
        &self,
        program: &'a Program,
        state: &'a [Value],
        next: &[Value],
        work: impl FnOnce(&mut Machine<'a>) -> T,
    ) -> T {
        Machine::run(program, state, |machine| {
            self.scope.enter(machine);
            machine.frame.next.iter_mut().zip(next).for_each(|(slot, value)| *slot = Next::Is(value.clone()));
            work(machine)
        })
    }
}

impl Formula {
    pub fn parts(&self) -> &[Formula] {
        match &self.form {
            Form::Leaf(_) | Form::Unsupported(_) => &[],
            Form::Not(inner) | Form::Always(inner) | Form::Eventually(inner) => std::slice::from_ref(inner),
            Form::And(all) | Form::Or(all) => all,
        }
    }

    pub fn leaves(&self) -> Vec<&Leaf> {
        match &self.form {
            Form::Leaf(leaf) => vec![leaf],
            _ => self.parts().iter().flat_map(Formula::leaves).collect(),
        }
    }

    /// `[](A /\ B)` has two, and `[][]A` is `[]A`.
    pub fn conjuncts(self) -> Vec<Formula> {
        let span = self.span;
        let always = |inner: Formula| match inner.form {
            Form::Always(_) => inner,
            _ => Formula { span, scope: inner.scope.clone(), form: Form::Always(Box::new(inner)) },
        };
        match self.form {
            Form::And(all) => all.into_iter().flat_map(Formula::conjuncts).collect(),
            Form::Always(inner) => inner.conjuncts().into_iter().map(always).collect(),
            _ => vec![self],
        }
    }
}

pub struct Expander<'m, 'a> {
    machine: &'m mut Machine<'a>,
    scope: Arc<Scope>,
    formulas: usize,
    levels: usize,
}

impl<'m, 'a> Expander<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>) -> Self {
        Expander { machine, scope: Arc::default(), formulas: 0, levels: 0 }
    }

    pub fn formula(&mut self, term: &'a Term) -> Formula {
        if let Kind::Let(slots, body) = &term.kind
            && term.facts.level == Level::Temporal
        {
            return with_stack(|| self.under(body, |scope| scope.kept.extend(slots)));
        }
        (self.formulas, self.levels) = (self.formulas + 1, self.levels + 1);
        let form = with_stack(|| self.form(term)).unwrap_or_else(Form::Unsupported);
        self.levels -= 1;
        self.made(form, term.span)
    }

    fn made(&self, form: Form, span: Span) -> Formula {
        Formula { span, scope: self.scope.clone(), form }
    }

    fn under(&mut self, term: &'a Term, widen: impl FnOnce(&mut Scope)) -> Formula {
        let outer = self.scope.clone();
        widen(Arc::make_mut(&mut self.scope));
        let formula = self.formula(term);
        self.scope = outer;
        formula
    }

    fn form(&mut self, term: &'a Term) -> Evaluated<Form> {
        let span = term.span;
        if self.formulas > MOST_FORMULAS || self.levels > MOST_LEVELS {
            return Err(Fault::limit(span.at, "this temporal formula is too large"));
        }
        Ok(match &term.kind {
            Kind::Fail(fault) => return Err(fault.clone()),
            _ if term.facts.level < Level::Temporal => self.leaf(term.clone(), None),
            Kind::Not(inner) => Form::Not(Box::new(self.formula(inner))),
            Kind::And(items) => Form::And(items.iter().map(|item| self.formula(item)).collect()),
            Kind::Or(items) => Form::Or(items.iter().map(|item| self.formula(item)).collect()),
            Kind::ForAll(binder) => Form::And(self.for_each(binder)?),
            Kind::Exists(binder) => Form::Or(self.for_each(binder)?),
            Kind::If(condition, then, otherwise) if condition.facts.level == Level::Constant => {
                self.scope.enter(self.machine);
                let branch = if self.machine.holds(condition)? { then } else { otherwise };
                Form::And(vec![self.formula(branch)])
            }
            Kind::If(condition, then, otherwise) if otherwise.literal() == Some(&true.into()) => {
                Form::Or(vec![self.signed(condition, false), self.formula(then)])
            }
            Kind::If(condition, then, otherwise) => {
                self.cases(condition, (then, true), (otherwise, true), span)
            }
            Kind::Equal(a, b) => self.cases(a, (b, true), (b, false), span),
            Kind::Native(native, operands) if native.role == Role::Always => {
                Form::Always(Box::new(self.formula(&operands[0])))
            }
            Kind::Native(native, operands) if native.role == Role::Eventually => {
                Form::Eventually(Box::new(self.formula(&operands[0])))
            }
            Kind::Temporal(Some(step)) if let Kind::Or(parts) = &step.peeled().kind => {
                // That nothing changes is the quicker to tell.
                let stutter_first = Term::new(Kind::Or(parts.iter().rev().cloned().collect()), step.span);
                let leaf = self.leaf(stutter_first, parts.first().cloned());
                Form::Always(Box::new(self.made(leaf, step.span)))
            }
            _ => return Err(not_supported(span)),
        })
    }

    fn leaf(&self, term: Term, action: Option<Term>) -> Form {
        Form::Leaf(Leaf { term, action, scope: self.scope.clone() })
    }

    fn signed(&mut self, term: &'a Term, sign: bool) -> Formula {
        let formula = self.formula(term);
        if sign { formula } else { self.made(Form::Not(Box::new(formula)), term.span) }
    }

    fn cases(
        &mut self,
        condition: &'a Term,
        then: (&'a Term, bool),
        otherwise: (&'a Term, bool),
        span: Span,
    ) -> Form {
        let cases = [(true, then), (false, otherwise)].map(|(truth, (term, sign))| {
            let both = vec![self.signed(condition, truth), self.signed(term, sign)];
            self.made(Form::And(both), span)
        });
        Form::Or(cases.into())
    }

    fn for_each(&mut self, binder: &'a Binder) -> Evaluated<Vec<Formula>> {
        if binder.set.facts.level > Level::Constant {
            let message = "a temporal formula can be quantified over a constant set only";
            return Err(Fault::unsupported(binder.set.span.at, message));
        }
        self.scope.enter(self.machine);
        let elements = self.machine.elements(&binder.set)?;
        if elements.remaining() > MOST_FORMULAS.saturating_sub(self.formulas) as u64 {
            return Err(Fault::limit(binder.set.span.at, "this temporal formula is too large"));
        }
        let each = |it| self.under(&binder.body, |scope| scope.bindings.push((binder.name, binder.slot, it)));
        Ok(elements.map(each).collect())
    }
}

fn not_supported(span: Span) -> Box<Fault> {
    Fault::unsupported(
        span.at,
        format_args!("the temporal formula `{}` is not supported", one_line(span.text)),
    )
}
