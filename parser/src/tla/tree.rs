//! The syntax tree of a module. Proofs are checked for syntax and left out.

use tlatrace_traces::{Name, Position, Value};

/// A module.
#[derive(Debug)]
#[non_exhaustive]
pub struct Module {
    /// Its name.
    pub name: Identifier,
    /// The modules that it extends.
    pub extends: Vec<Identifier>,
    /// What it declares and defines, in order.
    pub units: Vec<Unit>,
    /// Its identifiers and numerals as they first occur. TLC orders a string of the same text by that.
    pub words: Vec<Name>,
    /// Its strings as they first occur. TLC orders them after the words of all modules.
    pub strings: Vec<Name>,
}

impl Module {
    /// The operator `name`, if this module's own text defines it.
    pub fn definition(&self, name: &str) -> Option<&Definition> {
        self.units.iter().find_map(|unit| match unit {
            Unit::Definition(definition) if *definition.name.name == *name => Some(definition),
            _ => None,
        })
    }
}

/// A name where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Identifier {
    /// The name; for a symbol, its usual ASCII spelling.
    pub name: Name,
    /// The line.
    pub at: Position,
}

/// A statement of a module or of a `LET`.
#[derive(Debug)]
pub enum Unit {
    /// `CONSTANTS`.
    Constants(Vec<Declaration>),
    /// `VARIABLES`.
    Variables(Vec<Identifier>),
    /// `RECURSIVE`.
    Recursive(Vec<Declaration>),
    /// An operator, a function, or a theorem or assumption that has a name.
    Definition(Definition),
    /// `INSTANCE`.
    Instance(Instance),
    /// `ASSUME`; for one that has a name, a use of that name.
    Assume(Expr),
    /// A module inside a module.
    Module(Module),
}

/// A constant or a parameter: `N`, `Op(_, _)` or `_ + _`.
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// Its name.
    pub name: Identifier,
    /// How many arguments it takes.
    pub arity: usize,
}

/// `name(parameters) == body`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Definition {
    /// What is defined.
    pub name: Identifier,
    /// Its parameters.
    pub parameters: Vec<Declaration>,
    /// Its meaning.
    pub body: Expr,
    /// Whether it is written `f[x \in S] == e`, so that the function `body` may refer to itself.
    pub is_function: bool,
    /// Whether it is `LOCAL`.
    pub is_local: bool,
}

/// `name(parameters) == INSTANCE module WITH substitutions`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Instance {
    /// The prefix of its definitions, if they get one.
    pub name: Option<Identifier>,
    /// The prefix's parameters.
    pub parameters: Vec<Declaration>,
    /// The module.
    pub module: Identifier,
    /// What its constants and variables stand for.
    pub substitutions: Vec<(Identifier, Expr)>,
    /// Whether it is `LOCAL`.
    pub is_local: bool,
}

/// A stretch of source text.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The line on which it starts.
    pub at: Position,
    /// The text. Like every [`Name`], source text is kept until the process ends.
    pub text: &'static str,
}

/// An expression.
#[derive(Debug)]
pub struct Expr {
    /// Its form.
    pub kind: ExprKind,
    /// Its text.
    pub span: Span,
    pub(super) height: usize,
}

/// The forms of expression.
#[derive(Debug)]
pub enum ExprKind {
    /// An integer.
    Number(i64),
    /// A string.
    String(Name),
    /// A name or a symbol with its operands, if any: `x`, `Op(a)`, `a + b`, `x'`, `TRUE`.
    /// Negation is called `-.`; `[A]_v`, `<<A>>_v` and `WF_v(A)` apply `]_`, `>>_` and `WF_` to `A, v`.
    Apply(Name, Vec<Expr>),
    /// `I(a)!Op(b)` or `Inv!2`: two segments or more.
    Path(Vec<Segment>),
    /// A conjunction, bulleted or infix.
    And(Vec<Expr>),
    /// A disjunction, bulleted or infix.
    Or(Vec<Expr>),
    /// `IF a THEN b ELSE c`.
    If(Box<[Expr; 3]>),
    /// `CASE`, with its `OTHER`.
    Case(Vec<(Expr, Expr)>, Option<Box<Expr>>),
    /// `LET`.
    Let(Vec<Unit>, Box<Expr>),
    /// A form that binds names in a body.
    Binding(Binding, Vec<Binder>, Box<Expr>),
    /// `LAMBDA`.
    Lambda(Vec<Declaration>, Box<Expr>),
    /// `{a, b}`.
    Set(Vec<Expr>),
    /// `<<a, b>>`.
    Tuple(Vec<Expr>),
    /// `A \X B \X C`.
    Product(Vec<Expr>),
    /// `[a |-> x]`.
    Record(Vec<(Name, Expr)>),
    /// `[a : S]`.
    RecordSet(Vec<(Name, Expr)>),
    /// `[S -> T]`.
    FunctionSet(Box<[Expr; 2]>),
    /// `f[key]`. The key of `f[a, b]` is a tuple, and that of `r.field` a string.
    Index(Box<[Expr; 2]>),
    /// `[f EXCEPT ![a][b] = e]`: each change is a path of keys and a value, in which `@` is a name.
    Except(Box<Expr>, Vec<(Vec<Expr>, Expr)>),
    /// `label :: e`.
    Label(Name, Box<Expr>),
    /// What has no value for TLC: a decimal, a proof step, or `ASSUME ... PROVE`.
    Opaque,
}

/// The forms that bind names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// `\A`.
    ForAll,
    /// `\E`.
    Exists,
    /// `\AA` or `\EE`.
    Temporal,
    /// `CHOOSE`.
    Choose,
    /// `{x \in S : body}`.
    Filter,
    /// `{body : x \in S}`.
    Image,
    /// `[x \in S |-> body]`.
    Function,
}

/// `x, y \in S` or `<<x, y>> \in S`.
#[derive(Debug)]
pub struct Binder {
    /// The names.
    pub names: Vec<Identifier>,
    /// Whether they take one element apart.
    pub is_tuple: bool,
    /// The set, unless the names are unbounded.
    pub set: Option<Expr>,
}

/// What stands between two `!`.
#[derive(Debug)]
pub struct Segment {
    /// A name, a label, the digits of a position, or one of `<<`, `>>`, `:` and `@`. Empty in `Op!(a)`.
    pub selector: Name,
    /// Its arguments.
    pub arguments: Vec<Expr>,
}

impl Expr {
    /// The name, if this is a name alone.
    pub fn as_name(&self) -> Option<Name> {
        match &self.kind {
            ExprKind::Apply(name, operands) if operands.is_empty() => Some(*name),
            _ => None,
        }
    }

    /// The value, if this is built of numbers, strings, sets, tuples and records alone. Names other
    /// than `TRUE` and `FALSE` are taken for model values.
    pub fn literal(&self) -> Option<Value> {
        let all = |items: &[Expr]| items.iter().map(Expr::literal).collect::<Option<Vec<_>>>();
        super::cursor::with_stack(|| match &self.kind {
            ExprKind::Number(number) => Some(Value::Int(*number)),
            ExprKind::String(text) => Some(Value::Str(*text)),
            ExprKind::Apply(name, operands) => match (name.as_str(), &operands[..]) {
                ("TRUE" | "FALSE", []) => Some(Value::Bool(name.as_str() == "TRUE")),
                (_, []) => Some(Value::Model(*name)),
                ("-.", [Expr { kind: ExprKind::Number(number), .. }]) => Some(Value::Int(-number)),
                _ => None,
            },
            ExprKind::Set(items) => all(items).map(Value::set),
            ExprKind::Tuple(items) => all(items).map(Value::seq),
            ExprKind::Record(fields) => {
                let fields = fields.iter().map(|(field, value)| Some((*field, value.literal()?)));
                fields.collect::<Option<Vec<_>>>().map(Value::record)
            }
            _ => None,
        })
    }
}

impl ExprKind {
    /// The expressions directly inside, in the order in which `Op!1`, `Op!2` count them.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match self {
            Number(_) | String(_) | Opaque => Vec::new(),
            Apply(_, items) | And(items) | Or(items) | Set(items) | Tuple(items) | Product(items) => {
                items.iter().collect()
            }
            Path(segments) => segments.iter().flat_map(|segment| &segment.arguments).collect(),
            If(parts) => parts.iter().collect(),
            FunctionSet(parts) | Index(parts) => parts.iter().collect(),
            Case(arms, other) => arms.iter().flat_map(|(a, b)| [a, b]).chain(other.as_deref()).collect(),
            Let(units, body) => std::iter::once(&**body).chain(units.iter().flat_map(Unit::parts)).collect(),
            Binding(_, binders, body) => binders.iter().flat_map(|b| &b.set).chain([&**body]).collect(),
            Lambda(_, body) | Label(_, body) => vec![body],
            Record(fields) | RecordSet(fields) => fields.iter().map(|(_, value)| value).collect(),
            Except(base, changes) => {
                let changes = changes.iter().flat_map(|(path, value)| path.iter().chain([value]));
                std::iter::once(&**base).chain(changes).collect()
            }
        }
    }
}

impl Unit {
    fn parts(&self) -> Vec<&Expr> {
        match self {
            Unit::Definition(definition) => vec![&definition.body],
            Unit::Instance(instance) => instance.substitutions.iter().map(|(_, value)| value).collect(),
            _ => Vec::new(),
        }
    }
}
