//! The forms of expression, each to its term.

use tlatrace_parser::tla::{self as syntax, Binding, Expr, ExprKind, Span};
use tlatrace_traces::{Items, Name, Position, Value, name};

use super::scope::{Entity, Env, Export};
use super::site::{Site, Supply};
use super::{Compiler, Mode, literal, too_large, unsupported};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::limits::{TERM_HEIGHT, weight, with_stack};
use crate::tla::term::{Binder, Kind, Term, Universe};

/// A name, or a tuple of names, that ranges over a set.
struct Bound<'a> {
    names: &'a [syntax::Identifier],
    is_tuple: bool,
    set: Option<&'a Expr>,
}

/// `x, y \in S` is two of them.
fn bounds(binders: &[syntax::Binder]) -> Vec<Bound<'_>> {
    let split = binders.iter().flat_map(|binder| {
        let groups = binder.names.chunks(if binder.is_tuple { binder.names.len().max(1) } else { 1 });
        groups.map(|names| Bound { names, is_tuple: binder.is_tuple, set: binder.set.as_ref() })
    });
    split.collect()
}

impl<'a> Compiler<'a> {
    pub fn term(&mut self, expr: &'a Expr, env: Env, mode: Mode) -> Evaluated<Term> {
        let site = Site { env, span: self.span_of(expr, env), mode };
        self.deeper(site.span.at, |compiler| compiler.form(expr, site))
    }

    pub(super) fn span_of(&self, expr: &Expr, env: Env) -> Span {
        self.setting(env).call.unwrap_or(expr.span)
    }

    pub(super) fn deeper<T>(
        &mut self,
        at: Position,
        work: impl FnOnce(&mut Self) -> Evaluated<T>,
    ) -> Evaluated<T> {
        if self.depth > TERM_HEIGHT {
            return Err(too_large(at));
        }
        self.depth += 1;
        let result = with_stack(|| work(self));
        self.depth -= 1;
        result
    }

    fn form(&mut self, expr: &'a Expr, site: Site) -> Evaluated<Term> {
        let Site { env, span, mode } = site;
        let kind = match &expr.kind {
            ExprKind::Number(number) => Kind::Literal(Value::Int(*number)),
            ExprKind::String(text) => Kind::Literal(Value::Str(*text)),
            ExprKind::Apply(name, arguments) => return self.use_name(*name, arguments, site),
            ExprKind::Path(segments) => return self.path(segments, env, Supply::new(), site),
            ExprKind::Label(_, inner) => return self.term(inner, env, mode),
            ExprKind::And(items) | ExprKind::Or(items) if items.len() == 1 => {
                return self.term(&items[0], env, mode);
            }
            ExprKind::And(items) => Kind::And(self.terms_of(items, site)?),
            ExprKind::Or(items) => Kind::Or(self.terms_of(items, site)?),
            ExprKind::If(parts) => return self.cases([(&parts[0], &parts[1])], Some(&parts[2]), site),
            ExprKind::Case(arms, other) => {
                return self.cases(arms.iter().map(|(a, b)| (a, b)), other.as_deref(), site);
            }
            ExprKind::Let(units, body) => {
                let scope = self.open(env);
                self.declare_local(units, scope)?;
                let body = self.term(body, Env::all_of(scope), mode)?;
                return self.scoped(scope, body);
            }
            ExprKind::Binding(binding, binders, body) => return self.binding(*binding, binders, body, site),
            ExprKind::Set(items) => {
                let items = self.terms_of(items, site)?;
                literals(&items).map_or(Kind::Set(items), |values| Kind::Literal(Value::set(values)))
            }
            ExprKind::Tuple(items) => record(positions(items.len()), self.terms_of(items, site)?),
            ExprKind::Product(sets) => Kind::Records(positions(sets.len()), self.terms_of(sets, site)?),
            ExprKind::Record(fields) => {
                self.fields(fields, site).map(|(keys, values)| record(keys, values))?
            }
            ExprKind::RecordSet(fields) => {
                self.fields(fields, site).map(|(keys, sets)| Kind::Records(keys, sets))?
            }
            ExprKind::FunctionSet(sets) => {
                Kind::Functions(self.term(&sets[0], env, mode)?, self.term(&sets[1], env, mode)?)
            }
            ExprKind::Index(parts) => {
                let (function, key) = (self.term(&parts[0], env, mode)?, self.term(&parts[1], env, mode)?);
                return self.applied(function, key, span);
            }
            ExprKind::Except(function, changes) => return self.except(function, changes, site),
            ExprKind::Lambda(..) => {
                return Err(Fault::wrong(span.at, "a LAMBDA can only be an operator's argument"));
            }
            ExprKind::Opaque => return Ok(unsupported(span, "a real number or a part of a proof")),
        };
        self.make(kind, span)
    }

    fn terms_of(&mut self, items: impl IntoIterator<Item = &'a Expr>, site: Site) -> Evaluated<Vec<Term>> {
        items.into_iter().map(|item| self.term(item, site.env, site.mode)).collect()
    }

    pub(super) fn tuple(&mut self, items: Vec<Term>, span: Span) -> Evaluated<Term> {
        self.make(record(positions(items.len()), items), span)
    }

    fn fields(&mut self, fields: &'a [(Name, Expr)], site: Site) -> Evaluated<(Items, Vec<Term>)> {
        let mut fields: Vec<_> = fields.iter().collect();
        fields.sort_by_key(|(name, _)| *name);
        let keys = Items::new(fields.iter().map(|(name, _)| Value::Str(*name)));
        Ok((keys, self.terms_of(fields.into_iter().map(|(_, value)| value), site)?))
    }

    /// The first arm whose condition holds. Arms that the text alone rules out are left out.
    fn cases(
        &mut self,
        arms: impl IntoIterator<Item = (&'a Expr, &'a Expr)>,
        mut other: Option<&'a Expr>,
        Site { env, span, mode }: Site,
    ) -> Evaluated<Term> {
        let mut open = Vec::new();
        for (condition, value) in arms {
            let condition = self.term(condition, env, mode)?;
            match condition.literal() {
                Some(Value::Bool(false)) => {}
                Some(Value::Bool(true)) => {
                    other = Some(value);
                    break;
                }
                _ => open.push((condition, self.term(value, env, mode)?)),
            }
        }
        let last = match other {
            Some(other) => self.term(other, env, mode)?,
            None => Term::new(Kind::Fail(Fault::wrong(span.at, "no arm of this CASE applies")), span),
        };
        open.into_iter().rev().try_fold(last, |otherwise, (condition, then)| {
            self.make(Kind::If(condition, then, otherwise), span)
        })
    }

    fn except(
        &mut self,
        function: &'a Expr,
        changes: &'a [(Vec<Expr>, Expr)],
        site: Site,
    ) -> Evaluated<Term> {
        let function = self.term(function, site.env, site.mode)?;
        changes.iter().try_fold(function, |function, (path, value)| {
            let (path, old, scope) = (self.terms_of(path, site)?, self.slot(), self.open(site.env));
            self.define(
                scope,
                name!("@"),
                Entity::Rigid(Term::new(Kind::Local(old), site.span)),
                Export::None,
            );
            let value = self.term(value, Env::all_of(scope), site.mode)?;
            self.make(Kind::Except(function, path, old, value), site.span)
        })
    }

    fn binding(
        &mut self,
        binding: Binding,
        binders: &'a [syntax::Binder],
        body: &'a Expr,
        site: Site,
    ) -> Evaluated<Term> {
        let kind: fn(Binder) -> Kind = match binding {
            Binding::Temporal => return self.make(Kind::Temporal(None), site.span),
            Binding::ForAll => return self.quantify(Kind::ForAll, &bounds(binders), body, site),
            Binding::Exists => return self.quantify(Kind::Exists, &bounds(binders), body, site),
            Binding::Choose => Kind::Choose,
            Binding::Filter => Kind::Filter,
            Binding::Image => Kind::Image,
            Binding::Function => Kind::Function,
        };
        let binder =
            self.bind_together(binders, site, |compiler, env, _| compiler.term(body, env, site.mode))?;
        self.make(kind(binder), site.span)
    }

    /// One quantifier for each of `bounds`, nested.
    fn quantify(
        &mut self,
        kind: fn(Binder) -> Kind,
        bounds: &[Bound<'a>],
        body: &'a Expr,
        site: Site,
    ) -> Evaluated<Term> {
        let Some((bound, inner)) = bounds.split_first() else { return self.term(body, site.env, site.mode) };
        let set = self.set_of(bound, site)?;
        let binder =
            self.bind(pattern(std::slice::from_ref(bound)), set, site, |compiler, scope, element| {
                compiler.name_parts(bound, element, scope);
                let site = Site { env: Env::all_of(scope), ..site };
                compiler.deeper(site.span.at, |compiler| compiler.quantify(kind, inner, body, site))
            })?;
        self.make(kind(binder), site.span)
    }

    /// One binder for all the names, over the product of their sets.
    pub(super) fn bind_together(
        &mut self,
        binders: &'a [syntax::Binder],
        site: Site,
        body: impl FnOnce(&mut Self, Env, Term) -> Evaluated<Term>,
    ) -> Evaluated<Binder> {
        let bounds = bounds(binders);
        let mut sets = bounds.iter().map(|bound| self.set_of(bound, site)).collect::<Evaluated<Vec<_>>>()?;
        let set = match sets.len() {
            1 => sets.remove(0),
            count => self.make(Kind::Records(positions(count), sets), site.span)?,
        };
        self.bind(pattern(&bounds), set, site, |compiler, scope, element| {
            compiler.take_apart(binders, element.clone(), scope);
            body(compiler, Env::all_of(scope), element)
        })
    }

    /// A binder whose `body` is given a new scope and the bound element.
    pub(super) fn bind(
        &mut self,
        name: Name,
        set: Term,
        site: Site,
        body: impl FnOnce(&mut Self, usize, Term) -> Evaluated<Term>,
    ) -> Evaluated<Binder> {
        let (slot, scope) = (self.slot(), self.open(site.env));
        let body = body(self, scope, Term::new(Kind::Local(slot), site.span))?;
        Ok(Binder { name, slot, end: self.slots, screen: body.leading_guards(), set, body })
    }

    fn set_of(&mut self, bound: &Bound<'a>, site: Site) -> Evaluated<Term> {
        match bound.set {
            Some(set) => self.term(set, site.env, site.mode),
            None => self.make(
                Kind::Universe(Universe::Anything),
                Span { text: bound.names[0].name.as_str(), ..site.span },
            ),
        }
    }

    /// Defines the names of `binders` in `scope` as the parts of one `element` of their product.
    pub(super) fn take_apart(&mut self, binders: &'a [syntax::Binder], element: Term, scope: usize) {
        match &bounds(binders)[..] {
            [only] => self.name_parts(only, element, scope),
            several => {
                (1..).zip(several).for_each(|(at, bound)| self.name_parts(bound, part(&element, at), scope))
            }
        }
    }

    fn name_parts(&mut self, bound: &Bound<'a>, element: Term, scope: usize) {
        for (at, name) in (1..).zip(bound.names) {
            let term = if bound.is_tuple { part(&element, at) } else { element.clone() };
            self.define(scope, name.name, Entity::Rigid(term), Export::None);
        }
    }
}

/// What an explanation calls the element that `bounds` take apart.
fn pattern(bounds: &[Bound<'_>]) -> Name {
    match &bounds.iter().flat_map(|bound| bound.names).map(|it| it.name.as_str()).collect::<Vec<_>>()[..] {
        [only] => Name::new(only),
        several => Name::new(&format!("<<{}>>", several.join(", "))),
    }
}

fn part(tuple: &Term, position: i64) -> Term {
    Term::new(Kind::Index(tuple.clone(), literal(position, Span { text: "", ..tuple.span })), tuple.span)
}

fn positions(count: usize) -> Items {
    Items::new((0..count).map(|index| Value::Int(index as i64 + 1)))
}

fn literals(terms: &[Term]) -> Option<Vec<Value>> {
    // A literal that nests deeply is left to be built, and measured, like any other value.
    let is_shallow = |value: &&Value| weight(value, 1000).is_some();
    terms.iter().map(|term| term.literal().filter(is_shallow).cloned()).collect()
}

fn record(keys: Items, values: Vec<Term>) -> Kind {
    match literals(&values) {
        Some(values) => Kind::Literal(Value::function(keys, values)),
        None => Kind::Record(keys, values),
    }
}

/// `function[key]`, or its value where the text shows it.
pub fn index(function: Term, key: Term) -> Kind {
    // The usual message would show the other variables, and some of them are secrets.
    if let (Some(variables), Some(name), "IOEnv") = (function.literal(), key.literal(), function.span.text)
        && variables.get(name).is_none()
    {
        return Kind::Fail(Fault::wrong(
            function.span.at,
            format_args!("the environment variable {name} is not set"),
        ));
    }
    let known = key.literal().and_then(|key| match &function.unshared().kind {
        Kind::Literal(function) => function.get(key),
        Kind::Record(keys, values) => values[keys.iter().position(|it| it == key)?].literal(),
        _ => None,
    });
    known.cloned().map_or_else(|| Kind::Index(function, key), Kind::Literal)
}
