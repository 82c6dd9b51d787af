//! The operators that are built into the evaluator, by module and name.

use tlatrace_parser::tla::Span;
use tlatrace_traces::{Name, Value};

use super::literal;
use crate::tla::eval::native::{OPERATORS, Operator};
use crate::tla::term::{Binary, Kind, Term, Unary, Universe};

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

#[derive(Clone, Copy)]
pub enum Tense {
    Always,
    Eventually,
    LeadsTo,
    Guarantees,
    WeaklyFair,
    StronglyFair,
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

/// `DOMAIN function`, without building a function whose text shows its domain.
pub fn domain(function: Term) -> Kind {
    match &function.unshared().kind {
        Kind::Function(binder) => Kind::Let(Vec::new(), binder.set.clone()),
        Kind::Literal(Value::Map(map)) => Kind::Literal(Value::Set(map.keys().clone())),
        _ => Kind::Unary(Unary::Domain, function),
    }
}
