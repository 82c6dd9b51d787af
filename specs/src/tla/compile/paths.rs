//! Names with `!`: the definitions of instances, and the parts of definitions.

use std::sync::Arc;

use tlatrace_parser::tla::{Expr, ExprKind, Segment};
use tlatrace_traces::Name;

use super::operators::{Argument, Site, written};
use super::overrides::Reach;
use super::scope::{Entity, Env};
use super::{Compiler, unsupported};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::term::{Kind, Named, Term};

impl<'a> Compiler<'a> {
    /// `I(a)!Op(b)`, or a part of a definition such as `Inv!2`.
    pub(super) fn path(&mut self, segments: &'a [Segment], env: Env, site: Site) -> Evaluated<Term> {
        let Some((Segment { selector, arguments }, rest)) = segments.split_first() else {
            return Err(Fault::wrong(
                site.span.at,
                "this is an instance: name one of its definitions with `!`",
            ));
        };
        match self.find(*selector, env) {
            None => self.unknown(*selector, env, site.span),
            Some(Entity::Instance(module)) => self.path(rest, Env::all_of(module), site),
            Some(Entity::Family(instance, env)) => {
                let scope = self.open(env);
                let names = || instance.parameters.iter().map(|parameter| parameter.name.name);
                self.bind_all(names(), written(arguments), site, scope)?;
                let module = self.instantiate(instance, Env::all_of(scope), Some(scope))?;
                let term = self.path(rest, Env::all_of(module), site)?;
                if let Kind::Named(named) = &term.peeled().kind
                    && let Some(parameters) = self.parameters.get_mut(&named.name)
                {
                    parameters.splice(..0, names());
                }
                let term =
                    self.with_first_arguments(term, &self.parameters_in(&instance.parameters, scope), site)?;
                self.scoped(scope, term)
            }
            Some(Entity::Closure(closure)) if !rest.is_empty() => {
                let scope = self.bind_parameters(closure, written(arguments), site)?;
                let term = self.part(self.closures[closure].body, rest, scope, site)?;
                self.scoped(scope, term)
            }
            Some(Entity::Closure(closure)) if self.override_of(closure, Reach::Everywhere).is_none() => {
                self.apply_closure(closure, written(arguments), site)
            }
            Some(entity) if rest.is_empty() => self.apply(entity, written(arguments), site),
            Some(_) => Ok(unsupported(site.span, "a part of what is no definition")),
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
        selectors: &'a [Segment],
        scope: usize,
        site: Site,
    ) -> Evaluated<Term> {
        for (at, Segment { selector, arguments }) in selectors.iter().enumerate() {
            while let ExprKind::Label(_, inner) = &expr.kind {
                expr = inner;
            }
            if let ExprKind::Let(units, _) = &expr.kind {
                self.declare_local(units, scope)?;
                if self.scopes[scope].entries.contains_key(selector) {
                    return self.path(&selectors[at..], Env::all_of(scope), site);
                }
            }
            let part = match (selector.as_str(), &expr.kind) {
                (":", _) => Some(expr),
                ("", ExprKind::Binding(_, binders, body)) => {
                    let names: Vec<_> =
                        binders.iter().flat_map(|binder| &binder.names).map(|it| it.name).collect();
                    self.bind_all(names.into_iter(), written(arguments), site, scope)?;
                    Some(&**body)
                }
                _ => selected(expr, *selector),
            };
            let Some(part) = part else {
                return Ok(unsupported(site.span, "this way to name a part of a definition"));
            };
            expr = part;
        }
        self.term(expr, Env::all_of(scope), site.mode)
    }
}

/// The operand at a position, or the one with a label.
fn selected(expr: &Expr, selector: Name) -> Option<&Expr> {
    let position = match selector.as_str() {
        "<<" => Some(1),
        ">>" => Some(2),
        digits => digits.parse::<usize>().ok(),
    };
    let Some(position) = position else {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::Label(label, inner) if *label == selector => return Some(inner),
                ExprKind::Binding(..) | ExprKind::Let(..) => {}
                other => pending.extend(other.children()),
            }
        }
        return None;
    };
    match &expr.kind {
        // Infix, `a /\ b /\ c` has two operands, and the tree does not keep them.
        ExprKind::And(items) | ExprKind::Or(items)
            if items.len() > 2 && !expr.span.text.starts_with(['/', '\\', '∧', '∨']) =>
        {
            None
        }
        ExprKind::Case(..) | ExprKind::Record(_) | ExprKind::RecordSet(_) | ExprKind::Except(..) => None,
        other => other.children().get(position.checked_sub(1)?).copied(),
    }
}
