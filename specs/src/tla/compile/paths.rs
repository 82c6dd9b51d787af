//! Names with `!`: the definitions of instances, and the parts of definitions.

use std::sync::Arc;

use tlatrace_parser::tla::{Expr, ExprKind, Segment, Unit};
use tlatrace_traces::Name;

use super::overrides::Reach;
use super::scope::{Entity, Env};
use super::site::{Argument, Site, Supply, written, wrong_count};
use super::{Compiler, unsupported};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::term::{Kind, Named, Term};

fn arguments_of<'a>(segment: &'a Segment, count: usize, supply: &mut Supply<'a>) -> Vec<Argument<'a>> {
    match segment.arguments.is_empty() {
        true => supply.drain(..count.min(supply.len())).collect(),
        false => written(&segment.arguments),
    }
}

impl<'a> Compiler<'a> {
    /// `I(a)!Op(b)`, or a part of a definition such as `Inv!2`.
    pub(super) fn path(
        &mut self,
        segments: &'a [Segment],
        env: Env,
        mut supply: Supply<'a>,
        site: Site,
    ) -> Evaluated<Term> {
        let Some((segment, rest)) = segments.split_first() else {
            return Err(Fault::wrong(
                site.span.at,
                "this is an instance: name one of its definitions with `!`",
            ));
        };
        let Some(entity) = self.find(segment.selector, env) else {
            return self.unknown(segment.selector, env, site.span);
        };
        let count = match &entity {
            Entity::Family(instance, _) => instance.parameters.len(),
            _ if rest.is_empty() => supply.len(),
            _ => self.arity(&entity).unwrap_or(0),
        };
        let arguments = arguments_of(segment, count, &mut supply);
        match entity {
            Entity::Instance(module) => {
                let module = Env::all_of(module);
                // What is named from outside speaks of what the instance's variables stand for.
                let enabling = self.enabling.filter(|&it| Some(it) != self.setting(module).instance);
                self.enabling_in(enabling, |compiler| compiler.path(rest, module, supply, site))
            }
            Entity::Family(instance, env) => {
                let scope = self.open(env);
                let names = || instance.parameters.iter().map(|parameter| parameter.name.name);
                self.bind_all(names(), arguments, site, scope)?;
                let module = self.instantiate(instance, Env::all_of(scope), Some(scope))?;
                let term = self.path(rest, Env::all_of(module), supply, site)?;
                if let Kind::Named(named) = &term.peeled().kind
                    && let Some(parameters) = self.parameters.get_mut(&named.name)
                {
                    parameters.splice(..0, names());
                }
                let term =
                    self.with_first_arguments(term, &self.parameters_in(&instance.parameters, scope), site)?;
                self.scoped(scope, term)
            }
            Entity::Closure(closure) if !rest.is_empty() => {
                let scope = self.bind_parameters(closure, arguments, site)?;
                let term = self.part(self.closures[closure].body, rest, scope, supply, site)?;
                self.scoped(scope, term)
            }
            _ if !rest.is_empty() => Ok(unsupported(site.span, "a part of what is no definition")),
            _ if !supply.is_empty() => Err(wrong_count(0, supply.len(), site.span)),
            Entity::Closure(closure) if self.override_of(closure, Reach::Everywhere).is_none() => {
                self.apply_closure(closure, arguments, site)
            }
            _ => self.apply(entity, arguments, site),
        }
    }

    /// Puts the arguments of an instance before those of its action, as TLC does in a label.
    fn with_first_arguments(&mut self, term: Term, first: &[Argument<'a>], site: Site) -> Evaluated<Term> {
        let kind = match &term.kind {
            Kind::Let(slots, body) => {
                Kind::Let(slots.clone(), self.with_first_arguments(body.clone(), first, site)?)
            }
            Kind::Named(named) => {
                let mut arguments: Vec<_> =
                    first.iter().map(|it| self.operand(it, site)).collect::<Evaluated<_>>()?;
                arguments.extend(named.arguments.iter().cloned());
                Kind::Named(Arc::new(Named {
                    arguments,
                    body: named.body.clone(),
                    is_label: false.into(),
                    ..**named
                }))
            }
            _ => return Ok(term),
        };
        self.make(kind, term.span)
    }

    /// The part of `expr` that `selectors` lead to. The names met on the way are added to `scope`.
    fn part(
        &mut self,
        mut expr: &'a Expr,
        mut selectors: &'a [Segment],
        scope: usize,
        mut supply: Supply<'a>,
        site: Site,
    ) -> Evaluated<Term> {
        while let Some((segment, mut rest)) = selectors.split_first() {
            let labelled = way_to_label(expr, segment.selector);
            while let (ExprKind::Label(_, inner), None) = (&expr.kind, &labelled) {
                expr = inner;
            }
            if let (ExprKind::Let(units, _), None) = (&expr.kind, &labelled) {
                self.declare_local(units, scope)?;
                if self.scopes[scope].entries.contains_key(&segment.selector) {
                    return self.path(selectors, Env::all_of(scope), supply, site);
                }
            }
            let mut bind = |compiler: &mut Self, names: Vec<Name>| {
                let arguments = arguments_of(segment, names.len(), &mut supply);
                compiler.bind_all(names.into_iter(), arguments, site, scope)
            };
            let part = match (segment.selector.as_str(), &expr.kind) {
                _ if let Some((label, lets)) = labelled => {
                    bind(self, parameters_of(label))?;
                    lets.into_iter().try_for_each(|units| self.declare_local(units, scope))?;
                    label.kind.children().pop()
                }
                (":", _) => Some(expr),
                ("" | "@", ExprKind::Binding(_, binders, body)) => {
                    bind(self, binders.iter().flat_map(|binder| &binder.names).map(|it| it.name).collect())?;
                    Some(&**body)
                }
                (_, ExprKind::Case(arms, other)) => rest.split_off_first().and_then(|side| {
                    let arms = arms.iter().map(|(guard, value)| [Some(guard), Some(value)]);
                    let arm = arms.chain([[None, other.as_deref()]]).nth(place(segment.selector)?)?;
                    *arm.get(place(side.selector)?)?
                }),
                _ => place(segment.selector).and_then(|place| operand(expr, place)),
            };
            let Some(part) = part else {
                return Ok(unsupported(site.span, "this way to name a part of a definition"));
            };
            (expr, selectors) = (part, rest);
        }
        if !supply.is_empty() {
            return Err(wrong_count(0, supply.len(), site.span));
        }
        self.term(expr, Env::all_of(scope), site.mode)
    }
}

/// The expression with this label, and the definitions of the `LET`s around it, the outermost first.
fn way_to_label(expr: &Expr, label: Name) -> Option<(&Expr, Vec<&[Unit]>)> {
    let mut pending = vec![(expr, Vec::new())];
    while let Some((expr, mut lets)) = pending.pop() {
        match &expr.kind {
            ExprKind::Label(name, _) if *name == label => return Some((expr, lets)),
            ExprKind::Let(units, body) => {
                lets.push(&units[..]);
                pending.push((body, lets));
            }
            other => pending.extend(other.children().into_iter().map(|child| (child, lets.clone()))),
        }
    }
    None
}

/// The names in `label(x, y) :: e`. Only its text has them.
fn parameters_of(label: &Expr) -> Vec<Name> {
    let head = label.span.text.split([':', '∷']).next().unwrap_or_default();
    let words = head.split(['(', ',', ')']).map(str::trim).filter(|word| !word.is_empty());
    words.skip(1).map(Name::new).collect()
}

/// The place, from 0, that `<<`, `>>` or a number names.
fn place(selector: Name) -> Option<usize> {
    match selector.as_str() {
        "<<" => Some(0),
        ">>" => Some(1),
        digits => digits.parse::<usize>().ok()?.checked_sub(1),
    }
}

fn operand(expr: &Expr, place: usize) -> Option<&Expr> {
    match &expr.kind {
        // Infix, `a /\ b /\ c` has two operands, and the tree does not keep them.
        ExprKind::And(items) | ExprKind::Or(items)
            if items.len() > 2 && !expr.span.text.starts_with(['/', '\\', '∧', '∨']) =>
        {
            None
        }
        ExprKind::Except(function, _) => (place == 0).then_some(&**function),
        ExprKind::Apply(name, operands) if matches!(name.as_str(), "WF_" | "SF_") => {
            operands.iter().nth_back(place)
        }
        other => other.children().get(place).copied(),
    }
}
