//! The operators that are built into the evaluator, by module and name, each to its term.

use tlatrace_parser::tla::{ExprKind, Span};
use tlatrace_traces::{Name, Value, name};

use super::expressions::domain;
use super::operators::{Argument, Site, wrong_count};
use super::scope::Entity;
use super::{Compiler, Mode, literal, unsupported};
use crate::tla::eval::{Binary, Evaluated, Fault, Unary};
use crate::tla::term::{Kind, Level, Term, Universe};

#[derive(Clone, Copy)]
pub enum Primitive {
    Constant(fn() -> Kind),
    One(fn(Term) -> Kind),
    Two(fn(Term, Term) -> Kind),
    /// The negation of what the function makes.
    Not(fn(Term, Term) -> Kind),
    OnValue(Unary),
    OnValues(Binary),
    SubSeq,
    FoldLeft,
    Prime,
    Unchanged,
    /// `[A]_v`.
    OrStutters,
    /// `<<A>>_v`.
    AndChanges,
    Enabled,
    Compose,
    Always,
    Temporal,
    Unsupported,
}

use Primitive::*;

/// By module. Those of the module with no name need no `EXTENDS`, and those of `_` are seen by the
/// built-in modules alone.
const TABLE: &[(&str, &[(&str, Primitive)])] = &[
    ("", LANGUAGE),
    (
        "Naturals",
        &[
            ("Nat", Constant(|| Kind::Universe(Universe::Nat))),
            ("+", OnValues(Binary::Add)),
            ("-", OnValues(Binary::Subtract)),
            ("*", OnValues(Binary::Multiply)),
            (r"\div", OnValues(Binary::Divide)),
            ("%", OnValues(Binary::Remainder)),
            ("^", OnValues(Binary::Power)),
            ("<", Two(Kind::Less)),
            ("<=", Two(Kind::AtMost)),
            (">", Two(|a, b| Kind::Less(b, a))),
            (">=", Two(|a, b| Kind::AtMost(b, a))),
            ("..", Two(Kind::Range)),
        ],
    ),
    ("Integers", &[("Int", Constant(|| Kind::Universe(Universe::Int))), ("-.", One(negation))]),
    ("Reals", &[("Real", Unsupported), ("/", Unsupported), ("Infinity", Unsupported)]),
    (
        "Sequences",
        &[
            ("Seq", One(Kind::Sequences)),
            ("Len", OnValue(Unary::Len)),
            ("Head", OnValue(Unary::Head)),
            ("Tail", OnValue(Unary::Tail)),
            ("Append", OnValues(Binary::Append)),
            (r"\o", OnValues(Binary::Concat)),
            ("SubSeq", SubSeq),
        ],
    ),
    (
        "FiniteSets",
        &[("Cardinality", OnValue(Unary::Cardinality)), ("IsFiniteSet", OnValue(Unary::IsFinite))],
    ),
    (
        "TLC",
        &[
            (":>", OnValues(Binary::Pair)),
            ("@@", Two(Kind::Merge)),
            ("Assert", Two(Kind::Assert)),
            ("ToString", OnValue(Unary::ToString)),
            ("Any", Constant(|| Kind::Universe(Universe::Anything))),
            ("TLCGet", Unsupported),
            ("JavaTime", Unsupported),
            ("RandomElement", Unsupported),
        ],
    ),
    ("FiniteSetsExt", &[("Min", OnValue(Unary::Least)), ("Max", OnValue(Unary::Greatest))]),
    ("SequencesExt", &[("SetToSeq", OnValue(Unary::SetToSeq)), ("FoldLeft", FoldLeft)]),
    ("Bitwise", &[("&", OnValues(Binary::BitAnd))]),
    ("_", &[("ValuesInOrder", OnValue(Unary::Values))]),
];

const LANGUAGE: &[(&str, Primitive)] = &[
    ("TRUE", Constant(|| Kind::Literal(true.into()))),
    ("FALSE", Constant(|| Kind::Literal(false.into()))),
    ("BOOLEAN", Constant(|| Kind::Literal(Value::set([false.into(), true.into()])))),
    ("STRING", Constant(|| Kind::Universe(Universe::String))),
    ("~", One(Kind::Not)),
    (r"/\", Two(|a, b| Kind::And(vec![a, b]))),
    (r"\/", Two(|a, b| Kind::Or(vec![a, b]))),
    ("=>", Two(|a, b| Kind::If(a.clone(), b, literal(true, a.span)))),
    ("<=>", Two(|a, b| Kind::Equal(negated(a), negated(b)))),
    ("=", Two(equality)),
    ("#", Not(equality)),
    (r"\in", Two(membership)),
    (r"\notin", Not(membership)),
    (r"\subseteq", Two(|a, b| Kind::In(a, Term::new(Kind::Subsets(b.clone()), b.span)))),
    (r"\cup", OnValues(Binary::Union)),
    (r"\cap", OnValues(Binary::Intersection)),
    (r"\", OnValues(Binary::Difference)),
    ("SUBSET", One(Kind::Subsets)),
    ("UNION", OnValue(Unary::Union)),
    ("DOMAIN", One(domain)),
    ("'", Prime),
    ("UNCHANGED", Unchanged),
    ("]_", OrStutters),
    (">>_", AndChanges),
    ("ENABLED", Enabled),
    (r"\cdot", Compose),
    ("[]", Always),
    ("<>", Temporal),
    ("~>", Temporal),
    ("-+->", Temporal),
    ("WF_", Temporal),
    ("SF_", Temporal),
];

/// Each primitive with its module and its name.
pub fn all() -> impl Iterator<Item = (&'static str, Name, Primitive)> {
    TABLE
        .iter()
        .flat_map(|(module, entries)| entries.iter().map(|(name, it)| (*module, Name::new(name), *it)))
}

fn negation(operand: Term) -> Kind {
    match operand.literal() {
        Some(Value::Int(number)) if let Some(negative) = number.checked_neg() => {
            Kind::Literal(negative.into())
        }
        _ => Kind::Binary(Binary::Subtract, literal(0, Span { text: "0", ..operand.span }), operand),
    }
}

fn negated(predicate: Term) -> Term {
    let span = predicate.span;
    Term::new(Kind::Not(predicate), span)
}

fn equality(a: Term, b: Term) -> Kind {
    match (a.literal(), b.literal()) {
        (Some(a), Some(b)) => Kind::Literal((a == b).into()),
        _ => Kind::Equal(a, b),
    }
}

fn membership(element: Term, set: Term) -> Kind {
    match (element.literal(), set.literal()) {
        (Some(element), Some(Value::Set(elements))) => Kind::Literal(elements.contains(element).into()),
        _ => Kind::In(element, set),
    }
}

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
            (Temporal, _) => Kind::Temporal(None),
            (Always, [formula]) => Kind::Temporal(self.action_of(formula, site)?),
            (Unsupported, _) => return Ok(unsupported(span, format_args!("`{name}`"))),
            (Enabled, [action]) => self.enabled(action, site)?,
            (Prime | Unchanged, [_]) | (OrStutters | AndChanges | Compose, [_, _]) => {
                return self.action(primitive, &arguments, site);
            }
            (Constant(_), _) => return Err(wrong_count(0, arguments.len(), span)),
            (SubSeq | FoldLeft, _) => return Err(wrong_count(3, arguments.len(), span)),
            (One(_) | OnValue(_), _) => return Err(wrong_count(1, arguments.len(), span)),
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

    /// The `A` of `[][A]_v`.
    fn action_of(&mut self, formula: &Argument<'a>, site: Site) -> Evaluated<Option<Term>> {
        match formula {
            Argument::Written(expr) if site.mode == Mode::Current && !self.refuses_actions => {
                match &expr.kind {
                    ExprKind::Apply(bracket, parts) if bracket.as_str() == "]_" => {
                        self.term(&parts[0], site.env, site.mode).map(Some)
                    }
                    _ => Ok(None),
                }
            }
            _ => Ok(None),
        }
    }

    fn enabled(&mut self, action: &Argument<'a>, site: Site) -> Evaluated<Kind> {
        let refused = std::mem::replace(&mut self.refuses_actions, false);
        let action = self.operand(
            action,
            Site { mode: if site.mode == Mode::Next { Mode::Passing } else { site.mode }, ..site },
        );
        self.refuses_actions = refused;
        let enabled = Kind::Enabled(action?);
        Ok(if site.mode == Mode::Next { Kind::Afterwards(Term::new(enabled, site.span)) } else { enabled })
    }

    /// The operators that make an action.
    fn action(&mut self, primitive: Primitive, arguments: &[Argument<'a>], site: Site) -> Evaluated<Term> {
        let span = site.span;
        if site.mode == Mode::Next || self.refuses_actions {
            return Err(Fault::wrong(
                span.at,
                "this is an action, and only a state's expression can stand here",
            ));
        }
        let kind = match primitive {
            Prime => return Ok(self.operand(&arguments[0], Site { mode: Mode::Next, ..site })?.at(span)),
            Unchanged => return self.unchanged(&arguments[0], site),
            Compose => {
                let second = self.operand(&arguments[1], Site { mode: Mode::Passing, ..site })?;
                Kind::Compose(self.operand(&arguments[0], site)?, second)
            }
            _ => match (self.operand(&arguments[0], site)?, self.unchanged(&arguments[1], site)?) {
                (action, stutters) if matches!(primitive, OrStutters) => Kind::Or(vec![action, stutters]),
                (action, stutters) => Kind::And(vec![action, negated(stutters)]),
            },
        };
        self.make(kind, span)
    }

    fn unchanged(&mut self, argument: &Argument<'a>, site: Site) -> Evaluated<Term> {
        let (before, mut variables) = (self.operand(argument, site)?, Vec::new());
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
}
