//! From syntax to terms: names are looked up, instances substituted and operators expanded.
//!
//! An argument or a `LET` definition is compiled where it is first used, once unprimed and once
//! primed if need be, and its uses share the term and its value. That is TLC's lazy evaluation.

mod actions;
mod builtins;
mod expressions;
mod infinite;
mod modules;
mod operators;
mod overrides;
mod paths;
mod primitives;
mod routines;
mod scope;
mod site;
mod substitutes;
mod temporal;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
pub use scope::Env;
use scope::{Closure, Entity, Scope};
pub use temporal::Detail;
use tlatrace_parser::cfg::Config;
use tlatrace_parser::tla::{Expr, Identifier, Span};
use tlatrace_traces::{Name, Position, Value};

use super::eval::{Evaluated, Fault, Order, Program};
use super::limits::{LEVELS_PER_STACK_CHECK, TERM_HEIGHT, TERMS};
use super::sources::Sources;
use super::term::{Kind, Level, Slot, Store, Term};
use super::world::World;

/// Which state the variables in an expression refer to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Current,
    /// Under a prime, or in the initial predicate, whose variables are the ones to be given values.
    Next,
    /// A state that changes within one evaluation, as on the right of `\cdot`.
    Passing,
}

pub struct Compiler<'a> {
    sources: &'a Sources,
    config: &'a Config,
    scopes: Vec<Scope<'a>>,
    closures: Vec<Closure<'a>>,
    drafts: Vec<routines::Draft>,
    /// The built-in modules that have been declared. They have no parameters, so once will do.
    built_in: HashMap<Name, usize>,
    overrides: HashMap<overrides::Overridden, Entity<'a>>,
    /// The modules that are being declared, outermost first.
    importing: Vec<Name>,
    /// The spec's own constants.
    constants: Vec<Identifier>,
    /// The spec's own, and then those that the compiler adds.
    variables: Vec<Name>,
    pub own_variables: usize,
    substitutes: Vec<substitutes::Substitute<'a>>,
    /// The instance whose `ENABLED` is being compiled, if its variables need stand-ins there.
    enabling: Option<usize>,
    pub assumptions: Vec<(&'a Expr, Env)>,
    model_values: HashSet<Name>,
    /// What the model's own expressions see.
    pub root: Env,
    slots: usize,
    state_stores: usize,
    terms: usize,
    depth: usize,
    /// Set while only a state predicate is of interest, so that anything else is given up early.
    refuses_actions: bool,
    /// Which temporal formulas are compiled in full.
    pub detail: Detail,
    world: Arc<World>,
    /// The variable that stands for `TLCGet("level")`. It follows the spec's own.
    pub level: Option<usize>,
    /// Whether a term needed that variable, and there is none.
    pub lacks_level: bool,
    /// By action, the names of its parameters.
    pub parameters: HashMap<Name, Vec<Name>>,
    action_bits: HashMap<Name, u128>,
}

impl<'a> Compiler<'a> {
    pub fn new(sources: &'a Sources, config: &'a Config, world: &Arc<World>) -> Evaluated<Compiler<'a>> {
        let mut compiler = Compiler {
            sources,
            config,
            scopes: Vec::new(),
            closures: Vec::new(),
            drafts: Vec::new(),
            built_in: HashMap::new(),
            overrides: HashMap::new(),
            importing: Vec::new(),
            constants: Vec::new(),
            variables: Vec::new(),
            own_variables: 0,
            substitutes: Vec::new(),
            enabling: None,
            assumptions: Vec::new(),
            model_values: HashSet::new(),
            root: Env::all_of(0),
            slots: 0,
            state_stores: 0,
            terms: 0,
            depth: 0,
            refuses_actions: false,
            detail: Detail::Steps,
            world: world.clone(),
            level: None,
            lacks_level: false,
            parameters: HashMap::new(),
            action_bits: HashMap::new(),
        };
        compiler.declare_root()?;
        Ok(compiler)
    }

    pub fn finish(self, order: Order) -> Program {
        let routines = self.drafts.into_iter().map(routines::Draft::finish).collect();
        let Compiler { variables, slots, state_stores, model_values, action_bits, world, .. } = self;
        let (memory, profile) = Default::default();
        Program {
            variables,
            routines,
            slots,
            state_stores,
            order,
            model_values,
            action_bits,
            world,
            memory,
            profile,
        }
    }

    /// Adds the variable that counts levels. No term may have been made yet.
    pub fn count_levels(&mut self) {
        self.level = Some(self.variables.len());
        self.variables.push(Name::new(r#"TLCGet("level")"#));
    }

    pub fn has_variables(&self) -> bool {
        self.own_variables > 0
    }

    pub fn defines(&self, name: Name) -> bool {
        self.find(name, self.root).is_some()
    }

    /// The term of `name`, used at `at`, if the model can see such a definition or constant.
    pub fn by_name(&mut self, name: Name, at: Position, mode: Mode) -> Evaluated<Option<Term>> {
        let Some(entity) = self.find(name, self.root) else { return Ok(None) };
        let site = site::Site { env: self.root, span: Span { at, text: name.as_str() }, mode };
        self.apply(entity, Vec::new(), site).map(Some)
    }

    /// The definitions that are predicates of one state.
    pub fn state_predicates(&mut self) -> Vec<(Name, Term)> {
        self.refuses_actions = true;
        let compiled = self.plain_definitions().into_iter().filter_map(|(name, at)| {
            let term = self.by_name(name, at, Mode::Current).ok()??;
            (term.is_predicate && term.facts.level <= Level::State).then_some((name, term))
        });
        let predicates = compiled.collect();
        self.refuses_actions = false;
        predicates
    }

    fn slot(&mut self) -> Slot {
        self.slots += 1;
        self.slots - 1
    }

    /// Makes a term. One that is constant is evaluated once.
    pub fn make(&mut self, kind: Kind, span: Span) -> Evaluated<Term> {
        let is_leaf = kind.children().next().is_none();
        let keeps_form = matches!(kind, Kind::Shared(..) | Kind::Temporal(_));
        self.finished(Term::new(kind, span), !is_leaf && !keeps_form)
    }

    fn finished(&mut self, mut term: Term, may_be_kept: bool) -> Evaluated<Term> {
        let span = term.span;
        self.terms += 1;
        if self.terms > TERMS || term.height > TERM_HEIGHT {
            return Err(too_large(span.at));
        }
        if may_be_kept && term.facts.level == Level::Constant && term.facts.free.is_empty() {
            term = Term::new(Kind::Shared(Store::Constant(Default::default()), term), span);
        }
        if term.unchecked_height >= LEVELS_PER_STACK_CHECK {
            term = Term::new(Kind::Let(Vec::new(), term), span);
        }
        Ok(term)
    }
}

fn literal(value: impl Into<Value>, span: Span) -> Term {
    Term::new(Kind::Literal(value.into()), span)
}

/// A term that is an error only if it is evaluated.
fn unsupported(span: Span, what: impl std::fmt::Display) -> Term {
    Term::new(Kind::Fail(Fault::unsupported(span.at, format_args!("{what} is not supported"))), span)
}

fn too_large(at: Position) -> Box<Fault> {
    Fault::limit(at, "the definitions used here nest too deeply or expand too far; does one refer to itself?")
}
