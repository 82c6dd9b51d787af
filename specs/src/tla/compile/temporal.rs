//! The temporal operators, all in terms of `[]` and `<>`.

use tlatrace_parser::tla::{Expr, ExprKind, Span};

use super::builtins::{Primitive, Tense, negated};
use super::site::{Argument, Site, wrong_count};
use super::{Compiler, Mode, literal};
use crate::tla::eval::Evaluated;
use crate::tla::eval::native::{ALWAYS, EVENTUALLY, Operator};
use crate::tla::term::{Kind, Term};

/// What is wanted of a temporal formula. The rest of it becomes a bare [`Kind::Temporal`], which saves
/// compiling the next-state relation several times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// The `A` of each `[][A]_v`.
    Steps,
    /// All but those.
    Fairness,
    /// All. The operand of a [`Kind::Temporal`] is then `[A]_v`.
    Whole,
}

impl<'a> Compiler<'a> {
    pub(super) fn temporal(
        &mut self,
        tense: Tense,
        arguments: &[Argument<'a>],
        site: Site,
    ) -> Evaluated<Term> {
        let span = site.span;
        let kind = match (tense, arguments) {
            _ if site.mode != Mode::Current || self.refuses_actions => Kind::Temporal(None),
            (Tense::Always, [formula @ Argument::Written(expr)]) if let Some(action) = boxed_action(expr) => {
                Kind::Temporal(Some(match self.detail {
                    Detail::Steps => self.term(action, site.env, site.mode)?,
                    Detail::Fairness => literal(true, span),
                    Detail::Whole => self.operand(formula, site)?,
                }))
            }
            _ if self.detail == Detail::Steps => Kind::Temporal(None),
            (Tense::Guarantees, _) => Kind::Temporal(None),
            (Tense::Always, [formula]) => ALWAYS.of(vec![self.operand(formula, site)?]),
            (Tense::Eventually, [formula]) => EVENTUALLY.of(vec![self.operand(formula, site)?]),
            (Tense::LeadsTo, [cause, effect]) => {
                let (cause, effect) = (self.operand(cause, site)?, self.operand(effect, site)?);
                let follows = Kind::If(cause, self.under(&[EVENTUALLY], effect, span), literal(true, span));
                ALWAYS.of(vec![Term::new(follows, span)])
            }
            (Tense::WeaklyFair | Tense::StronglyFair, [_, _]) => {
                let step = self.action(Primitive::AndChanges, arguments, site)?;
                let possible =
                    self.under_enabled(site, |it| it.action(Primitive::AndChanges, arguments, site))?;
                let disabled = negated(Term::new(Kind::Enabled(possible), span));
                let excuse = if matches!(tense, Tense::WeaklyFair) {
                    [ALWAYS, EVENTUALLY]
                } else {
                    [EVENTUALLY, ALWAYS]
                };
                Kind::Or(vec![
                    self.under(&[ALWAYS, EVENTUALLY], step, span),
                    self.under(&excuse, disabled, span),
                ])
            }
            _ => return Err(wrong_count(1, arguments.len(), span)),
        };
        self.make(kind, span)
    }

    /// `formula` under these operators, the outermost first.
    fn under(&self, operators: &[Operator], formula: Term, span: Span) -> Term {
        operators.iter().rfold(formula, |inner, operator| Term::new(operator.of(vec![inner]), span))
    }
}

/// The `A` of `[A]_v`.
fn boxed_action(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Apply(bracket, parts) if bracket.as_str() == "]_" => parts.first(),
        _ => None,
    }
}
