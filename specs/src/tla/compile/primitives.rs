//! The operators that are built into the evaluator, by module and name, each to its term.

use tlatrace_parser::tla::Span;
use tlatrace_traces::{Name, Value, name};

use super::expressions::domain;
use super::operators::{Argument, Site, wrong_count};
use super::scope::Entity;
use super::temporal::Tense;
use super::{Compiler, Mode, literal, unsupported};
use crate::tla::eval::{Binary, Cause, Evaluated, Fault, Unary};
use crate::tla::native::{OPERATORS, Operator, registers};
use crate::tla::term::{Kind, Term, Universe};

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
    Temporal(Tense),
    Native(Operator),
    /// `TLCGet`.
    Get,
    /// `TLCEvalDefinition`.
    Definition,
    /// `IOEnv`.
    Variables,
    Unsupported,
    /// It would do this, and a spec never does.
    Refused(&'static str),
}

use Primitive::*;

const WRITES: Primitive = Refused("write a file");
const RUNS: Primitive = Refused("run a command");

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
            ("TLCGet", Get),
        ],
    ),
    (
        "TLCExt",
        &[
            ("Trace", Unsupported),
            ("CounterExample", Unsupported),
            ("ToTrace", Unsupported),
            ("TLCEvalDefinition", Definition),
        ],
    ),
    ("Json", &[("JsonSerialize", WRITES), ("ndJsonSerialize", WRITES)]),
    ("CSV", &[("CSVWrite", WRITES), ("CSVWriteRecord", WRITES)]),
    ("IOUtils", &[("IOEnv", Variables), ("IOSerialize", WRITES), ("Serialize", WRITES)]),
    (
        "IOUtils",
        &[("IOExec", RUNS), ("IOEnvExec", RUNS), ("IOExecTemplate", RUNS), ("IOEnvExecTemplate", RUNS)],
    ),
    ("SVG", &[("SVGSerialize", WRITES), ("NodesOfDirectedMultiGraph", Unsupported)]),
    ("FiniteSetsExt", &[("Min", OnValue(Unary::Least)), ("Max", OnValue(Unary::Greatest))]),
    ("SequencesExt", &[("SetToSeq", OnValue(Unary::SetToSeq)), ("FoldLeft", FoldLeft)]),
    ("Bitwise", &[("&", OnValues(Binary::BitAnd))]),
    (
        "_",
        &[
            ("ValuesInOrder", OnValue(Unary::Values)),
            ("SumOfBags", OnValues(Binary::BagSum)),
            ("DifferenceOfBags", OnValues(Binary::BagDifference)),
        ],
    ),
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
    (r"\subseteq", Two(inclusion)),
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
    ("[]", Temporal(Tense::Always)),
    ("<>", Temporal(Tense::Eventually)),
    ("~>", Temporal(Tense::LeadsTo)),
    ("-+->", Temporal(Tense::Guarantees)),
    ("WF_", Temporal(Tense::WeaklyFair)),
    ("SF_", Temporal(Tense::StronglyFair)),
];

/// Each primitive with its module and its name.
pub fn all() -> impl Iterator<Item = (&'static str, Name, Primitive)> {
    let core = TABLE
        .iter()
        .flat_map(|(module, entries)| entries.iter().map(|(name, it)| (*module, Name::new(name), *it)));
    core.chain(OPERATORS.iter().flat_map(|(module, operators)| {
        operators.iter().map(|operator| (*module, Name::new(operator.name), Native(*operator)))
    }))
}

fn negation(operand: Term) -> Kind {
    match operand.literal() {
        Some(Value::Int(number)) if let Some(negative) = number.checked_neg() => {
            Kind::Literal(negative.into())
        }
        _ => Kind::Binary(Binary::Subtract, literal(0, Span { text: "0", ..operand.span }), operand),
    }
}

pub fn negated(predicate: Term) -> Term {
    let span = predicate.span;
    Term::new(Kind::Not(predicate), span)
}

fn equality(a: Term, b: Term) -> Kind {
    match (a.literal(), b.literal()) {
        (Some(a), Some(b)) => Kind::Literal((a == b).into()),
        _ => Kind::Equal(a, b),
    }
}

fn inclusion(part: Term, whole: Term) -> Kind {
    match (&part.unshared().kind, &whole.unshared().kind) {
        (Kind::Subsets(part), Kind::Subsets(whole)) => inclusion(part.clone(), whole.clone()),
        _ => Kind::In(part, Term::new(Kind::Subsets(whole.clone()), whole.span)),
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
            (Temporal(tense), _) => return self.temporal(tense, &arguments, site),
            (Native(operator), _) if operator.arity != arguments.len() => {
                return Err(wrong_count(operator.arity, arguments.len(), span));
            }
            (Native(operator), _) => {
                operator.of(arguments.iter().map(term).collect::<Evaluated<_>>()?, &self.world)
            }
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
            return registers::getter(key.literal()).of(vec![key], &self.world);
        }
        self.lacks_level |= self.level.is_none() && !self.refuses_actions;
        match self.level {
            None => Kind::Fail(Fault::unsupported(
                site.span.at,
                "the level is counted only if the model reads it",
            )),
            Some(level) if site.mode == Mode::Next => {
                registers::NEXT_LEVEL.of(vec![Term::new(Kind::Primed(level), site.span)], &self.world)
            }
            Some(level) => Kind::Variable(level),
        }
    }

    fn variables_of_environment(&self) -> Value {
        let variables = self.world.environment.variables.iter();
        Value::map(variables.map(|(name, value)| (Value::string(name), Value::string(value))))
    }
}
