//! The operators that make an action, and `ENABLED`.

use super::builtins::{Primitive, negated};
use super::site::{Argument, Site};
use super::{Compiler, Mode};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::term::{Kind, Level, Term};

impl<'a> Compiler<'a> {
    pub(super) fn enabled(&mut self, action: &Argument<'a>, site: Site) -> Evaluated<Kind> {
        let refused = std::mem::replace(&mut self.refuses_actions, false);
        let mode = if site.mode == Mode::Next { Mode::Passing } else { site.mode };
        let action = self.under_enabled(site, |compiler| compiler.operand(action, Site { mode, ..site }));
        self.refuses_actions = refused;
        let enabled = Kind::Enabled(action?);
        Ok(if site.mode == Mode::Next { Kind::Afterwards(Term::new(enabled, site.span)) } else { enabled })
    }

    /// The operators that make an action.
    pub(super) fn action(
        &mut self,
        primitive: Primitive,
        arguments: &[Argument<'a>],
        site: Site,
    ) -> Evaluated<Term> {
        let span = site.span;
        if site.mode == Mode::Next || self.refuses_actions {
            return Err(Fault::wrong(
                span.at,
                "this is an action, and only a state's expression can stand here",
            ));
        }
        let kind = match primitive {
            Primitive::Prime => {
                return Ok(self.operand(&arguments[0], Site { mode: Mode::Next, ..site })?.at(span));
            }
            Primitive::Unchanged => return self.unchanged(&arguments[0], site),
            Primitive::Compose => {
                let second = self.operand(&arguments[1], Site { mode: Mode::Passing, ..site })?;
                Kind::Compose(self.operand(&arguments[0], site)?, second)
            }
            _ => match (self.operand(&arguments[0], site)?, self.unchanged(&arguments[1], site)?) {
                (action, stutters) if matches!(primitive, Primitive::OrStutters) => {
                    Kind::Or(vec![action, stutters])
                }
                (action, stutters) => Kind::And(vec![action, negated(stutters)]),
            },
        };
        self.make(kind, span)
    }

    pub(super) fn unchanged(&mut self, argument: &Argument<'a>, site: Site) -> Evaluated<Term> {
        let (before, mut variables) = (self.operand(argument, site)?, Vec::new());
        if self.enabling.is_some() {
            let after = self.operand(argument, Site { mode: Mode::Next, ..site })?;
            return self.equal_by_parts(after, before, site);
        }
        let mut others = Vec::new();
        let mut pending = vec![before.clone()];
        while let Some(part) = pending.pop() {
            match &part.kind {
                Kind::Variable(variable) => variables.push(*variable),
                Kind::Record(_, parts) => pending.extend(parts.iter().rev().cloned()),
                Kind::Shared(_, inner) | Kind::Let(_, inner) => pending.push(inner.clone()),
                _ => others.push(part),
            }
        }
        let kept = self.make(Kind::Unchanged(variables), site.span)?;
        if others.iter().all(|part| part.facts.level == Level::Constant && part.facts.free.is_empty()) {
            return Ok(kept);
        }
        let after = self.operand(argument, Site { mode: Mode::Next, ..site })?;
        let same = self.make(Kind::Equal(after, before), site.span)?;
        self.make(Kind::And(vec![kept, same]), site.span)
    }

    /// `<<x', y'>> = <<a, b>>` as `x' = a /\ y' = b`, which gives the variables their values.
    fn equal_by_parts(&mut self, after: Term, before: Term, site: Site) -> Evaluated<Term> {
        let (mut pending, mut equations) = (vec![(after, before)], Vec::new());
        while let Some((after, before)) = pending.pop() {
            match (&after.unshared().kind, &before.unshared().kind) {
                (Kind::Record(keys, new), Kind::Record(same, old)) if keys == same => {
                    pending.extend(new.iter().cloned().zip(old.iter().cloned()).rev())
                }
                _ => equations.push(self.make(Kind::Equal(after, before), site.span)?),
            }
        }
        self.make(Kind::And(equations), site.span)
    }
}
