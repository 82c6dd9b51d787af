//! Uses of names: passing arguments, expanding operators, and sharing what has no parameters.

use std::sync::Arc;

use tlatrace_parser::tla::{Binding, Declaration, Expr, ExprKind, Segment, Span};
use tlatrace_traces::{Name, Value};

use super::scope::{Closure, Entity, Env, Export, Form};
use super::site::{Argument, Site, written, wrong_count};
use super::{Compiler, Mode, literal, unsupported};
use crate::tla::eval::native::chance;
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::limits::EXPANDED_TERMS;
use crate::tla::reading::Reading;
use crate::tla::term::{Facts, Kind, Level, Named, Store, Term};

impl<'a> Compiler<'a> {
    pub(super) fn use_name(&mut self, name: Name, arguments: &'a [Expr], site: Site) -> Evaluated<Term> {
        match self.meaning(name, site.env, site.span) {
            Some(entity) => self.apply(entity, written(arguments), site),
            None => self.unknown(name, site.env, site.span),
        }
    }

    pub(super) fn unknown(&self, name: Name, env: Env, span: Span) -> Evaluated<Term> {
        match self.setting(env).unknown_module {
            Some(module) => {
                Ok(unsupported(span, format_args!("`{name}`, if it comes from a module such as {module},")))
            }
            None => Err(Fault::wrong(span.at, format_args!("`{name}` is not defined"))),
        }
    }

    /// What a parameter stands for when `expr` is passed for it.
    pub(super) fn argument(&mut self, expr: &'a Expr, env: Env, owner: Option<usize>) -> Entity<'a> {
        let alias = match &expr.kind {
            ExprKind::Lambda(parameters, body) => {
                Some(Entity::Closure(self.close(parameters, body, env, None)))
            }
            ExprKind::Path(segments) => self.operator_at(segments, env).filter(
                |entity| !matches!(entity, Entity::Closure(it) if self.closures[*it].parameters.is_empty()),
            ),
            _ => expr.as_name().and_then(|name| self.meaning(name, env, expr.span)),
        };
        alias.unwrap_or_else(|| Entity::Closure(self.close(&[], expr, env, owner)))
    }

    /// The definition that `I!J!Op` names, if the path has no arguments.
    fn operator_at(&self, segments: &[Segment], env: Env) -> Option<Entity<'a>> {
        let (first, others) =
            segments.split_first().filter(|_| segments.iter().all(|it| it.arguments.is_empty()))?;
        others.iter().try_fold(self.find(first.selector, env)?, |entity, segment| match entity {
            Entity::Instance(scope) => self.find(segment.selector, Env::all_of(scope)),
            _ => None,
        })
    }

    pub(super) fn operand(&mut self, argument: &Argument<'a>, site: Site) -> Evaluated<Term> {
        match argument {
            Argument::Written(expr) => self.term(expr, site.env, site.mode),
            Argument::Made(entity) => self.apply(entity.clone(), Vec::new(), site),
        }
    }

    pub(super) fn entity_of(&mut self, argument: Argument<'a>, env: Env, owner: Option<usize>) -> Entity<'a> {
        match argument {
            Argument::Written(expr) => self.argument(expr, env, owner),
            Argument::Made(entity) => entity,
        }
    }

    pub(super) fn apply(
        &mut self,
        entity: Entity<'a>,
        arguments: Vec<Argument<'a>>,
        site: Site,
    ) -> Evaluated<Term> {
        let span = site.span;
        if let Some(replacement) = self.replacement(&entity, site.env) {
            // A value may stand for an operator, whatever its arguments.
            let arguments = if matches!(replacement, Entity::Rigid(_)) { Vec::new() } else { arguments };
            let term = self.deeper(span.at, |it| it.apply(replacement, arguments.clone(), site))?;
            let Entity::Closure(closure) = entity else { return Ok(term) };
            return self.named(closure, &arguments, term, site);
        }
        match entity {
            Entity::Closure(closure) | Entity::Original(closure) => {
                self.apply_closure(closure, arguments, site)
            }
            Entity::Substitute(substitute) => self.substituted(substitute, arguments, site),
            Entity::Primitive(name, primitive) => self.primitive(name, primitive, arguments, site),
            Entity::Table(table) => {
                let key = arguments.iter().map(|it| self.operand(it, site)).collect::<Evaluated<_>>()?;
                let key = self.tuple(key, span)?;
                self.make(Kind::Index(literal(table, span), key), span)
            }
            _ if !arguments.is_empty() => Err(wrong_count(0, arguments.len(), span)),
            Entity::Variable(variable) if site.mode == Mode::Next => self.make(Kind::Primed(variable), span),
            Entity::Variable(variable) => self.make(Kind::Variable(variable), span),
            Entity::Rigid(term) => Ok(term.at(span)),
            Entity::Parameter(slot, routine) => {
                self.drafts[routine].note_use(site.mode);
                self.make(Kind::Local(slot), span)
            }
            Entity::Constant(name) => {
                Err(Fault::wrong(span.at, format_args!("`{name}` is declared but never defined")))
            }
            Entity::Instance(_) | Entity::Family(..) | Entity::Module(..) => {
                Err(Fault::wrong(span.at, "this is an instance: name one of its definitions with `!`"))
            }
        }
    }

    pub(super) fn apply_closure(
        &mut self,
        closure: usize,
        arguments: Vec<Argument<'a>>,
        site: Site,
    ) -> Evaluated<Term> {
        let Closure { name, parameters, body, form, env, .. } = self.closures[closure];
        if let (ExprKind::Path(segments), None, [], [_, ..]) = (&body.kind, name, parameters, &arguments[..])
        {
            let supply =
                arguments.into_iter().map(|it| Argument::Made(self.entity_of(it, site.env, None))).collect();
            return self.path(segments, env, supply, Site { env, ..site });
        }
        if parameters.len() != arguments.len() {
            return Err(wrong_count(parameters.len(), arguments.len(), site.span));
        }
        let is_first_order = parameters.iter().all(|parameter| parameter.arity == 0);
        let is_too_much = self.terms > EXPANDED_TERMS && !parameters.is_empty() && is_first_order;
        let term = if form == Form::Recursive || (is_too_much && !self.is_action(closure, site)?) {
            let operands = arguments.iter().map(|it| self.operand(it, site)).collect::<Evaluated<_>>()?;
            let call = self.call(closure, operands, site)?;
            self.named(closure, &arguments, call, site)?
        } else if parameters.is_empty() {
            self.shared(closure, site)?
        } else {
            let scope = self.bind_parameters(closure, arguments, site)?;
            let term = self.term(body, Env::all_of(scope), site.mode)?;
            let term = self.named(closure, &self.parameters_in(parameters, scope), term, site)?;
            self.scoped(scope, term)?
        };
        // An explanation shows the text of a predicate's definition, and the name of any other value.
        let is_users_argument = self.setting(site.env).is_built_in && !self.setting(env).is_built_in;
        Ok(if is_users_argument || (term.is_predicate && term.literal().is_none()) {
            term
        } else {
            term.at(site.span)
        })
    }

    /// The scope of one expansion of `closure`.
    pub(super) fn bind_parameters(
        &mut self,
        closure: usize,
        arguments: Vec<Argument<'a>>,
        site: Site,
    ) -> Evaluated<usize> {
        let Closure { parameters, env, .. } = self.closures[closure];
        let scope = self.open(env);
        if self.setting(env).is_built_in && self.setting(env).call.is_none() {
            self.scopes[scope].setting.call = Some(site.span);
        }
        self.bind_all(parameters.iter().map(|parameter| parameter.name.name), arguments, site, scope)?;
        Ok(scope)
    }

    pub(super) fn bind_all(
        &mut self,
        names: impl ExactSizeIterator<Item = Name>,
        arguments: Vec<Argument<'a>>,
        site: Site,
        scope: usize,
    ) -> Evaluated<()> {
        if names.len() != arguments.len() {
            return Err(wrong_count(names.len(), arguments.len(), site.span));
        }
        for (name, argument) in names.zip(arguments) {
            let entity = self.entity_of(argument, site.env, Some(scope));
            self.define(scope, name, entity, Export::None);
        }
        Ok(())
    }

    /// The arguments of an expansion, up to the first that is an operator.
    pub(super) fn parameters_in(&self, parameters: &[Declaration], scope: usize) -> Vec<Argument<'a>> {
        let plain = parameters.iter().take_while(|parameter| parameter.arity == 0);
        plain.filter_map(|it| self.find(it.name.name, Env::all_of(scope))).map(Argument::Made).collect()
    }

    /// Gives `body` the name of `closure`, if it is an action and a definition of the user's.
    fn named(
        &mut self,
        closure: usize,
        arguments: &[Argument<'a>],
        body: Term,
        site: Site,
    ) -> Evaluated<Term> {
        let Closure { name, env, .. } = self.closures[closure];
        let is_wanted = body.is_action() && site.mode != Mode::Next && !self.setting(env).is_built_in;
        let Some(bare_name) = name.filter(|_| is_wanted) else { return Ok(body) };
        let name = self.setting(env).prefix.map_or(bare_name, |it| Name::new(&format!("{it}{bare_name}")));
        let fresh = 1 << (self.action_bits.len() % 128);
        let bit = *self.action_bits.entry(bare_name).or_insert(fresh);
        let parameters = self.closures[closure].parameters;
        self.parameters.insert(name, parameters.iter().map(|parameter| parameter.name.name).collect());
        let arguments = arguments.iter().map_while(|argument| self.operand(argument, site).ok()).collect();
        let named = Named { name, bare_name, bit, arguments, body, is_label: false.into() };
        self.make(Kind::Named(Arc::new(named)), site.span)
    }

    /// `body` with the values that `scope` owns forgotten before each evaluation.
    pub(super) fn scoped(&mut self, scope: usize, body: Term) -> Evaluated<Term> {
        let owned =
            self.scopes[scope].owned.iter().filter_map(|&closure| self.closures[closure].slots.as_ref());
        let slots: Vec<_> = owned.flatten().copied().collect();
        if slots.is_empty() || body.literal().is_some() {
            return Ok(body);
        }
        let span = body.span;
        self.make(Kind::Let(slots, body), span)
    }

    /// The term of a closure without parameters, which its uses share.
    fn shared(&mut self, closure: usize, site: Site) -> Evaluated<Term> {
        let Closure { body, env, form, name, ref terms, .. } = self.closures[closure];
        if let Some(term) = &terms[site.mode as usize] {
            return Ok(term.clone());
        }
        let term = match name {
            _ if form == Form::RecursiveFunction => self.recursive_function(closure, site)?,
            Some(name) if is_fresh_value(body) => {
                self.model_values.insert(name);
                literal(Value::Model(name), body.span)
            }
            _ => self.term(body, env, site.mode)?,
        };
        // The search for steps may be inside two uses of an action at once, so each needs its own slots.
        if term.is_action() {
            return self.named(closure, &[], term, site);
        }
        // How much of a temporal formula is compiled depends on what it is wanted for.
        if self.is_unfinished(closure, site.mode) || term.facts.level == Level::Temporal {
            return Ok(term);
        }
        let term = self.stored(closure, term, site.mode)?;
        self.closures[closure].terms[site.mode as usize] = Some(term.clone());
        Ok(term)
    }

    /// `term` with a place to keep its value, for as long as that cannot change.
    fn stored(&mut self, closure: usize, term: Term, mode: Mode) -> Evaluated<Term> {
        let is_cheap = term.is_place && !matches!(term.kind, Kind::Index(..));
        let store = match term.facts.level {
            _ if is_cheap => return Ok(term),
            Level::Constant if term.facts.free.is_empty() => return Ok(term),
            Level::State if term.facts.is_impure => return self.stored_once(closure, term, mode),
            Level::State if term.facts.free.is_empty() => {
                self.state_stores += 1;
                Store::State(self.state_stores - 1)
            }
            Level::State if mode == Mode::Passing => return Ok(term),
            Level::Constant | Level::State if let Some(slots) = &mut self.closures[closure].slots => {
                slots.push(self.slots);
                Store::Local(self.slot())
            }
            _ => return Ok(term),
        };
        let span = term.span;
        self.make(Kind::Shared(store, term), span)
    }

    /// As in TLC, an impure argument or `LET` definition is evaluated once in its scope, and a
    /// definition that is constant but for its random draws once in all.
    fn stored_once(&mut self, closure: usize, term: Term, mode: Mode) -> Evaluated<Term> {
        let span = term.span;
        if let Some(slots) = self.closures[closure].slots.as_mut().filter(|_| mode != Mode::Passing) {
            slots.push(self.slots);
            let store = Store::Local(self.slot());
            return self.make(Kind::Shared(store, term), span);
        }
        let reading = Reading::of(&term, &[]);
        if !term.facts.free.is_empty()
            || reading.is_partial
            || !reading.variables.is_empty()
            || reading.has_effects()
        {
            return Ok(term);
        }
        let drawn = Term::new(chance::FOR_GOOD.of(vec![term]), span);
        let constant = Term::new(Kind::Shared(Store::Constant(Arc::default()), drawn), span);
        Ok(constant.with(|node| node.facts = Facts::default()))
    }
}

/// Whether `body` is `CHOOSE x : x \notin S`, for which the Toolbox too substitutes a model value.
fn is_fresh_value(body: &Expr) -> bool {
    let ExprKind::Binding(Binding::Choose, binders, condition) = &body.kind else { return false };
    let ExprKind::Apply(operator, operands) = &condition.kind else { return false };
    binders[0].set.is_none()
        && operator.as_str() == r"\notin"
        && operands[0].as_name() == Some(binders[0].names[0].name)
}
