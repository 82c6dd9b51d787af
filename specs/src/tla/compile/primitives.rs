//! Uses of the operators that are built into the evaluator, each to its term.

use tlatrace_parser::tla::Span;
use tlatrace_traces::{Name, Value, name};

use super::builtins::Primitive::{self, *};
use super::scope::Entity;
use super::site::{Argument, Site, wrong_count};
use super::{Compiler, Mode, unsupported};
use crate::tla::eval::native::registers;
use crate::tla::eval::{Binary, Cause, Evaluated, Fault};
use crate::tla::term::{Kind, Term};

impl<'a> Compiler<'a> {
    pub(super) fn primitive(
        &mut self,
        name: Name,
        primitive: Primitive,
        arguments: Vec<Argument<'a>>,
        site: Site,
    ) -> Evaluated<Term> {
        let span = site.span;
        let mut term = |argument| self.operand(argument, site);
        let kind = match (primitive, &arguments[..]) {
            (Constant(kind), []) => kind(),
            (One(kind), [a]) => kind(term(a)?),
            (Two(kind), [a, b]) => kind(term(a)?, term(b)?),
            (Not(kind), [a, b]) => Kind::Not(Term::new(kind(term(a)?, term(b)?), span)),
            (OnValue(operator), [a]) => Kind::Unary(operator, term(a)?),
            (OnValues(operator), [a, b]) => Kind::Binary(operator, term(a)?, term(b)?),
            (SubSeq, [whole, from, to]) => {
                let (whole, bounds) = (term(whole)?, vec![term(from)?, term(to)?]);
                Kind::Binary(Binary::Slice, whole, self.tuple(bounds, Span { text: "", ..span })?)
            }
            (FoldLeft, [operator, start, sequence]) => self.fold(operator, start, sequence, site)?,
            (Temporal(tense), _) => return self.temporal(tense, &arguments, site),
            (Native(operator), _) if operator.arity != arguments.len() => {
                return Err(wrong_count(operator.arity, arguments.len(), span));
            }
            (Native(operator), _) => operator.of(arguments.iter().map(term).collect::<Evaluated<_>>()?),
            (Get, [key]) => term(key).map(|key| self.get(key, site))?,
            (Definition, [text]) => {
                let Some(&Value::Str(text)) = term(text)?.literal() else {
                    return Ok(unsupported(span, format_args!("`{name}` of a computed name")));
                };
                match self.deeper(span.at, |it| it.use_name(text, &[], Site { env: it.root, ..site })) {
                    Err(fault) if fault.cause != Cause::Limit => Kind::Fail(fault),
                    term => return term,
                }
            }
            (Variables, []) => Kind::Literal(self.variables_of_environment()),
            (Refused(deed), _) => Kind::Fail(Fault::unsupported(
                span.at,
                format_args!("`{name}` is refused: a spec may not {deed}"),
            )),
            (Unsupported, _) => return Ok(unsupported(span, format_args!("`{name}`"))),
            (Enabled, [action]) => self.enabled(action, site)?,
            (Prime | Unchanged, [_]) | (OrStutters | AndChanges | Compose, [_, _]) => {
                return self.action(primitive, &arguments, site);
            }
            (Constant(_) | Variables, _) => return Err(wrong_count(0, arguments.len(), span)),
            (SubSeq | FoldLeft, _) => return Err(wrong_count(3, arguments.len(), span)),
            (One(_) | OnValue(_) | Get | Definition, _) => return Err(wrong_count(1, arguments.len(), span)),
            _ => return Err(wrong_count(2, arguments.len(), span)),
        };
        self.make(kind, span)
    }

    fn fold(
        &mut self,
        operator: &Argument<'a>,
        start: &Argument<'a>,
        sequence: &Argument<'a>,
        site: Site,
    ) -> Evaluated<Kind> {
        let (start, sequence, so_far) =
            (self.operand(start, site)?, self.operand(sequence, site)?, self.slot());
        let operator = self.entity_of(operator.clone(), site.env, None);
        let binder = self.bind(name!("item"), sequence, site, |compiler, _, item| {
            let operands = [Term::new(Kind::Local(so_far), site.span), item];
            compiler.apply(operator, operands.map(|it| Argument::Made(Entity::Rigid(it))).into(), site)
        })?;
        Ok(Kind::Fold(binder, so_far, start))
    }

    /// `TLCGet(key)`. The level is a variable of its own, so that what reads it stays pure.
    fn get(&mut self, key: Term, site: Site) -> Kind {
        if key.literal() != Some(&Value::string("level")) {
            return registers::getter(key.literal()).of(vec![key]);
        }
        self.lacks_level |= self.level.is_none() && !self.refuses_actions;
        match self.level {
            None => Kind::Fail(Fault::unsupported(
                site.span.at,
                "the level is counted only if the model reads it",
            )),
            Some(level) if site.mode == Mode::Next => {
                registers::NEXT_LEVEL.of(vec![Term::new(Kind::Primed(level), site.span)])
            }
            Some(level) => Kind::Variable(level),
        }
    }

    fn variables_of_environment(&self) -> Value {
        let variables = self.world.environment.variables.iter();
        Value::map(variables.map(|(name, value)| (Value::string(name), Value::string(value))))
    }
}
