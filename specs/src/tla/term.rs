//! The compiled form of a spec: expressions with every name resolved.
//!
//! Operators are expanded where they are used, so a term holds no names, no operator arguments and
//! no primes on anything but variables. Bound names are slots of one frame, each used by one binder.
//! Recursion alone remains as calls.

mod fault;
mod native;
mod operator;

use std::ops::{Deref, Range};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

pub use fault::{Cause, Evaluated, Fault, shown};
pub use native::{Native, Role};
pub use operator::{Binary, Unary};
use smallvec::SmallVec;
use tlatrace_parser::tla::Span;
use tlatrace_traces::{Items, Name, Value};

use super::limits::with_stack;

/// A place in the frame.
pub type Slot = usize;

/// An operator that is called and not expanded.
pub struct Routine {
    /// The slots that a call must save: the parameters, then those of the body.
    pub slots: Range<Slot>,
    pub body: Term,
    /// A slot that is free in the calls that were compiled before the body was, whose facts are not whole.
    pub marker: Slot,
    /// Set once a call has taken much work.
    pub is_costly: OnceLock<()>,
}

/// A shared expression.
#[derive(Clone)]
pub struct Term(Arc<Node>);

#[derive(Clone)]
pub struct Node {
    pub kind: Kind,
    pub span: Span,
    pub facts: Facts,
    /// Whether the value is Boolean by its form.
    pub is_predicate: bool,
    /// Whether it is a set or function that may be too large to build, and can be asked about without.
    pub is_symbolic: bool,
    /// Whether the value may lie somewhere already, so that it can be borrowed.
    pub is_place: bool,
    /// Whether a binder is inside.
    pub has_loop: bool,
    /// Set once a loop over this body, or a use of this set, has proved costly.
    pub study: OnceLock<Option<Box<Study>>>,
    /// Of the first 64 variables, those that are `UNCHANGED` in each step of this action, as bits.
    pub keeps: u64,
    pub height: usize,
    /// The height down to the nearest terms that make room on the stack.
    pub unchecked_height: usize,
}

/// What shortcuts need to know of a term.
#[derive(Clone)]
pub struct Study {
    /// No other study has this number.
    pub number: u64,
    /// The [`Store::Local`] slots that its evaluation may read.
    pub stores: Vec<Slot>,
    /// By variable, the fewest keys that it is applied to wherever it is read.
    pub depths: Vec<u8>,
}

/// What a term depends on.
#[derive(Clone, Default)]
pub struct Facts {
    pub level: Level,
    /// The [`variable_bit`] of each variable that it reads.
    pub reads: u64,
    /// The [`Named::bit`] of each named action inside.
    pub actions: u128,
    /// The slots that it reads and does not bind.
    pub free: SmallVec<[Slot; 2]>,
    /// Whether it holds an impure [`Native`], so that no evaluation of it may be skipped or remembered.
    pub is_impure: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    Constant,
    State,
    Action,
    Temporal,
}

#[derive(Clone)]
pub enum Kind {
    Literal(Value),
    Variable(usize),
    Primed(usize),
    Local(Slot),
    /// A term that is evaluated on first use only.
    Shared(Store, Term),
    /// Empties the [`Store::Local`] slots that its body uses. With none, it makes room on the stack.
    Let(Vec<Slot>, Term),
    Named(Arc<Named>),
    Call(usize, Vec<Term>),
    Native(Arc<Native>, Vec<Term>),
    /// An error, should it ever be evaluated.
    Fail(Box<Fault>),
    /// `Assert(condition, message)`.
    Assert(Term, Term),

    And(Vec<Term>),
    Or(Vec<Term>),
    Not(Term),
    /// Also `CASE` and `=>`.
    If(Term, Term, Term),
    Equal(Term, Term),
    Less(Term, Term),
    AtMost(Term, Term),
    In(Term, Term),
    ForAll(Binder),
    Exists(Binder),

    Choose(Binder),
    Filter(Binder),
    Image(Binder),
    Function(Binder),
    /// Runs the binder over a sequence, with the result so far in the slot, starting from the term.
    Fold(Binder, Slot, Term),
    Set(Vec<Term>),
    /// A record or a tuple: its keys in order, and a value for each.
    Record(Items, Vec<Term>),
    Index(Term, Term),
    /// One change of an `EXCEPT`: the function, the path, the slot of `@` and the new value.
    Except(Term, Vec<Term>, Slot, Term),
    /// `@@`.
    Merge(Term, Term),
    Unary(Unary, Term),
    Binary(Binary, Term, Term),

    Universe(Universe),
    Range(Term, Term),
    Subsets(Term),
    Sequences(Term),
    Functions(Term, Term),
    /// A set of records or a product: the keys in order, and a set for each.
    Records(Items, Vec<Term>),

    Unchanged(Vec<usize>),
    Enabled(Term),
    /// `A \cdot B`.
    Compose(Term, Term),
    /// A state predicate that holds `ENABLED`, in the next state.
    Afterwards(Term),
    /// `[][A]_v` with its action, or any other temporal formula.
    Temporal(Option<Term>),
}

/// Where a [`Kind::Shared`] term keeps its value, and so for how long.
#[derive(Clone)]
pub enum Store {
    Constant(Arc<Constant>),
    State(usize),
    Local(Slot),
}

#[derive(Default)]
pub struct Constant {
    pub value: OnceLock<Value>,
    /// Set once building the value has proved too costly to do on the off chance.
    pub is_large: AtomicBool,
}

/// The infinite sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Universe {
    Nat,
    Int,
    String,
    /// What an unbounded name ranges over.
    Anything,
}

#[derive(Clone)]
pub struct Binder {
    pub name: Name,
    pub slot: Slot,
    /// One past the last slot that the body uses.
    pub end: Slot,
    pub set: Term,
    pub body: Term,
    /// If the body is an action, the cheap guards that it starts with. Most elements fail these,
    /// and can be dropped without a search.
    pub screen: Vec<Term>,
}

/// A use of a definition that is an action.
pub struct Named {
    /// With the prefix of its instance, if any.
    pub name: Name,
    /// Its name without that.
    pub bare_name: Name,
    /// Stands for the bare name. Names share a bit only in a spec with more than 128 of them.
    pub bit: u128,
    pub arguments: Vec<Term>,
    pub body: Term,
    /// Whether steps through here are reported under this name, unless a deeper one claims them.
    pub is_label: AtomicBool,
}

/// Several variables may share a bit.
pub fn variable_bit(variable: usize) -> u64 {
    1 << (variable % 64)
}

/// `Op` for `I!Op`.
pub fn without_prefix(name: Name) -> &'static str {
    name.as_str().rsplit('!').next().unwrap_or_default()
}

impl Facts {
    pub fn absorb(&mut self, other: &Facts) {
        self.level = self.level.max(other.level);
        self.reads |= other.reads;
        self.actions |= other.actions;
        self.is_impure |= other.is_impure;
        for slot in &other.free {
            if !self.free.contains(slot) {
                self.free.push(*slot);
            }
        }
    }

    fn of(kind: &Kind) -> Facts {
        let mut facts = Facts::default();
        kind.children().for_each(|child| facts.absorb(&child.facts));
        match kind {
            Kind::Variable(variable) => (facts.level, facts.reads) = (Level::State, variable_bit(*variable)),
            Kind::Primed(_) | Kind::Unchanged(_) | Kind::Afterwards(_) => facts.level = Level::Action,
            Kind::Compose(..) => (facts.level, facts.actions) = (Level::Action, 0),
            Kind::Enabled(_) => (facts.level, facts.reads, facts.actions) = (Level::State, u64::MAX, 0),
            Kind::Temporal(_) => facts.level = Level::Temporal,
            Kind::Native(native, _) => {
                facts.level = facts.level.max(native.level);
                if native.is_impure {
                    (facts.is_impure, facts.reads) = (true, u64::MAX);
                }
            }
            Kind::Local(slot) => facts.free.push(*slot),
            Kind::Named(named) => facts.actions |= named.bit,
            Kind::Except(_, _, bound, _) | Kind::Fold(_, bound, _) => facts.free.retain(|slot| slot != bound),
            _ => {}
        }
        if let Some(binder) = kind.binder() {
            facts.free.retain(|slot| *slot != binder.slot);
        }
        facts
    }
}

impl Term {
    pub fn new(kind: Kind, span: Span) -> Term {
        Term(Arc::new(Node {
            facts: Facts::of(&kind),
            is_predicate: kind.is_predicate(),
            is_symbolic: kind.is_symbolic(),
            is_place: kind.is_place(),
            has_loop: kind.binder().is_some() || kind.children().any(|child| child.has_loop),
            study: OnceLock::new(),
            keeps: kind.keeps(),
            height: 1 + kind.children().map(|child| child.height).max().unwrap_or(0),
            unchecked_height: match &kind {
                Kind::Let(slots, _) if slots.is_empty() => 0,
                _ => 1 + kind.children().map(|child| child.unchecked_height).max().unwrap_or(0),
            },
            kind,
            span,
        }))
    }

    /// A copy, changed by `change`.
    pub fn with(mut self, change: impl FnOnce(&mut Node)) -> Term {
        change(Arc::make_mut(&mut self.0));
        self
    }

    /// The same term, shown as the text at `span`.
    pub fn at(self, span: Span) -> Term {
        self.with(|node| node.span = span)
    }

    /// Whether it is an action, which may give variables their next values, and not only a guard.
    #[inline]
    pub fn is_action(&self) -> bool {
        self.is_predicate && self.facts.level == Level::Action
    }

    /// Whether it has one value throughout a run.
    pub fn is_constant(&self) -> bool {
        self.facts.level == Level::Constant && self.facts.free.is_empty()
    }

    pub fn literal(&self) -> Option<&Value> {
        if let Kind::Literal(value) = &self.kind { Some(value) } else { None }
    }

    /// What is inside the [`Kind::Shared`] layers.
    pub fn unshared(&self) -> &Term {
        let mut term = self;
        while let Kind::Shared(_, inner) = &term.kind {
            term = inner;
        }
        term
    }

    /// The `e` of a function that is written as `[x \in S |-> e]`, perhaps inside another.
    fn result(&self) -> Option<&Term> {
        match &self.unshared().kind {
            Kind::Function(binder) => Some(&binder.body),
            Kind::Index(function, _) if self.is_symbolic => function.result()?.result(),
            _ => None,
        }
    }

    /// The cheap guards that an action starts with, as far as they use none of its own slots.
    pub fn leading_guards(&self) -> Vec<Term> {
        match &self.kind {
            _ if !self.is_action() => Vec::new(),
            Kind::Named(named) => named.body.leading_guards(),
            Kind::Let(_, body) => with_stack(|| body.leading_guards()),
            Kind::And(items) => items.iter().take_while(|item| item.is_cheap()).cloned().collect(),
            Kind::Exists(Binder { slot, screen, .. }) => {
                screen.iter().take_while(|guard| !guard.facts.free.contains(slot)).cloned().collect()
            }
            _ => Vec::new(),
        }
    }

    fn is_cheap(&self) -> bool {
        use Kind::*;
        const HEIGHT: usize = 8;
        match &self.kind {
            Literal(_) | Variable(_) | Local(_) => true,
            Shared(Store::Constant(_) | Store::State(_), _) => true,
            And(_)
            | Not(_)
            | Equal(..)
            | Less(..)
            | AtMost(..)
            | In(..)
            | Index(..)
            | Unary(self::Unary::Len, _) => self.height <= HEIGHT && self.kind.children().all(Term::is_cheap),
            _ => false,
        }
    }

    /// Tells shared terms apart.
    pub fn identity(&self) -> *const Node {
        Arc::as_ptr(&self.0)
    }
}

impl Deref for Term {
    type Target = Node;

    #[inline]
    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Kind {
    pub fn binder(&self) -> Option<&Binder> {
        use Kind::*;
        match self {
            ForAll(it) | Exists(it) | Choose(it) | Filter(it) | Image(it) | Function(it) | Fold(it, ..) => {
                Some(it)
            }
            _ => None,
        }
    }

    pub fn children(&self) -> impl Iterator<Item = &Term> {
        use Kind::*;
        let (few, many): ([Option<&Term>; 3], &[Term]) = match self {
            Literal(_) | Variable(_) | Primed(_) | Local(_) | Fail(_) | Universe(_) | Unchanged(_) => {
                ([None; 3], &[])
            }
            Shared(_, a)
            | Let(_, a)
            | Not(a)
            | Unary(_, a)
            | Subsets(a)
            | Sequences(a)
            | Enabled(a)
            | Afterwards(a) => ([Some(a), None, None], &[]),
            Assert(a, b) | Equal(a, b) | Less(a, b) | AtMost(a, b) | In(a, b) | Index(a, b) => {
                ([Some(a), Some(b), None], &[])
            }
            Binary(_, a, b) | Range(a, b) | Functions(a, b) | Merge(a, b) | Compose(a, b) => {
                ([Some(a), Some(b), None], &[])
            }
            If(a, b, c) => ([Some(a), Some(b), Some(c)], &[]),
            Native(_, all) => ([None; 3], all),
            Call(_, all) | And(all) | Or(all) | Set(all) | Record(_, all) | Records(_, all) => {
                ([None; 3], all)
            }
            ForAll(it) | Exists(it) | Choose(it) | Filter(it) | Image(it) | Function(it) => {
                ([Some(&it.set), Some(&it.body), None], &[])
            }
            Fold(it, _, start) => ([Some(&it.set), Some(&it.body), Some(start)], &[]),
            Except(function, path, _, value) => ([Some(function), Some(value), None], path),
            Named(named) => ([Some(&named.body), None, None], &named.arguments),
            Temporal(action) => ([action.as_ref(), None, None], &[]),
        };
        few.into_iter().flatten().chain(many)
    }

    fn is_predicate(&self) -> bool {
        use Kind::*;
        match self {
            Literal(value) => matches!(value, Value::Bool(_)),
            Shared(_, inner) | Let(_, inner) => inner.is_predicate,
            If(_, then, otherwise) => then.is_predicate || otherwise.is_predicate,
            Unary(operator, _) => *operator == self::Unary::IsFinite,
            Native(native, _) => native.is_predicate,
            And(_) | Or(_) | Not(_) | Equal(..) | Less(..) | AtMost(..) | In(..) | ForAll(_) | Exists(_) => {
                true
            }
            Named(_) | Assert(..) | Unchanged(_) | Enabled(_) | Compose(..) | Afterwards(_) | Temporal(_) => {
                true
            }
            _ => false,
        }
    }

    fn is_symbolic(&self) -> bool {
        use Kind::*;
        match self {
            Universe(_) | Range(..) | Subsets(_) | Sequences(_) | Functions(..) | Records(..)
            | Function(_) => true,
            Shared(_, inner) | Let(_, inner) => inner.is_symbolic,
            If(_, a, b) => a.is_symbolic || b.is_symbolic,
            Binary(operator, a, b) => operator.is_on_sets() && (a.is_symbolic || b.is_symbolic),
            Filter(binder) => binder.set.is_symbolic,
            Index(function, _) => {
                function.result().is_some_and(|it| matches!(it.unshared().kind, Function(_)))
            }
            Unary(self::Unary::Union, sets) => match &sets.unshared().kind {
                Image(binder) => binder.body.is_symbolic,
                Set(sets) => sets.iter().any(|set| set.is_symbolic),
                _ => false,
            },
            _ => false,
        }
    }

    fn keeps(&self) -> u64 {
        match self {
            Kind::Unchanged(all) => all.iter().filter(|&&it| it < 64).fold(0, |bits, it| bits | 1 << it),
            Kind::And(items) => items.iter().fold(0, |bits, item| bits | item.keeps),
            Kind::Or(items) => items.iter().fold(u64::MAX, |bits, item| bits & item.keeps),
            Kind::If(_, then, otherwise) => then.keeps & otherwise.keeps,
            Kind::Let(_, body) | Kind::Exists(Binder { body, .. }) => body.keeps,
            Kind::Named(named) => named.body.keeps,
            _ => 0,
        }
    }

    fn is_place(&self) -> bool {
        match self {
            Kind::Literal(_) | Kind::Variable(_) | Kind::Primed(_) | Kind::Local(_) | Kind::Shared(..) => {
                true
            }
            Kind::Index(function, key) => function.is_place && key.is_place,
            _ => false,
        }
    }
}
