//! Operators that are called and not expanded: recursive operators and recursive functions.
//!
//! While a routine's body is compiled, what it depends on is not known. Calls made meanwhile count
//! the routine's marker among their free slots, so that none is taken for a constant.

use std::ops::Range;

use tlatrace_parser::tla::{Binder, Binding, Expr, ExprKind, Span};

use super::modules::mentions;
use super::scope::{Closure, Entity, Env, Export, Form};
use super::site::Site;
use super::{Compiler, Mode, literal, unsupported};
use crate::tla::eval::Evaluated;
use crate::tla::term::{Facts, Kind, Level, Routine, Slot, Term};

pub struct Draft {
    closure: usize,
    mode: Mode,
    marker: Slot,
    slots: Range<Slot>,
    body: Term,
    is_finished: bool,
    /// What a call depends on, besides its arguments.
    facts: Facts,
    is_predicate: bool,
    /// Whether the body primes a parameter, which holds a value and not the argument's text.
    primes_parameter: bool,
}

impl Draft {
    pub fn note_use(&mut self, mode: Mode) {
        self.primes_parameter |= mode != self.mode;
    }

    pub fn finish(self) -> Routine {
        Routine { slots: self.slots, body: self.body, marker: self.marker, is_costly: Default::default() }
    }
}

/// The binders of a recursive function and of the functions that it is written to give, and what is inside.
/// With `f[i \in S] == [j \in T |-> e]`, the routine takes both keys, so `e` may use `f[i][j - 1]`.
fn layers<'a>(function: &Closure<'a>) -> (Vec<&'a [Binder]>, &'a Expr) {
    let (mut layers, mut body) = (Vec::new(), function.body);
    let is_recursive = |set: &Expr| function.name.is_some_and(|name| mentions(set, name));
    while let ExprKind::Binding(Binding::Function, binders, value) = &body.kind
        && (layers.is_empty() || !binders.iter().flat_map(|binder| &binder.set).any(is_recursive))
    {
        layers.push(&binders[..]);
        body = value;
    }
    (layers, body)
}

impl<'a> Compiler<'a> {
    pub(super) fn call(&mut self, closure: usize, arguments: Vec<Term>, site: Site) -> Evaluated<Term> {
        let routine = self.routine(closure, site)?;
        if self.drafts[routine].primes_parameter {
            if arguments.iter().any(|argument| argument.facts.level > Level::Constant) {
                return Ok(unsupported(
                    site.span,
                    "passing a variable to a recursive operator that primes its parameter",
                ));
            }
            // An argument may be a parameter of the caller's.
            self.drafts
                .iter_mut()
                .filter(|it| !it.is_finished)
                .for_each(|caller| caller.primes_parameter = true);
        }
        let draft = &self.drafts[routine];
        let call = Term::new(Kind::Call(routine, arguments), site.span).with(|call| {
            call.facts.absorb(&draft.facts);
            call.is_predicate = draft.is_predicate;
        });
        self.finished(call, true)
    }

    /// Whether `closure` is an action whatever its arguments.
    pub(super) fn is_action(&mut self, closure: usize, site: Site) -> Evaluated<bool> {
        let routine = self.routine(closure, site)?;
        Ok(self.drafts[routine].facts.level >= Level::Action && self.drafts[routine].is_predicate)
    }

    pub(super) fn is_unfinished(&self, closure: usize, mode: Mode) -> bool {
        self.closures[closure].routines[mode as usize]
            .is_some_and(|routine| !self.drafts[routine].is_finished)
    }

    /// `f[x \in S] == e` as `[x \in S |-> F(x)]`, where the routine `F(x)` is `e`.
    pub(super) fn recursive_function(&mut self, closure: usize, site: Site) -> Evaluated<Term> {
        let Closure { body, env, .. } = self.closures[closure];
        let site = Site { env, span: self.span_of(body, env), ..site };
        self.layered(closure, &layers(&self.closures[closure]).0, Vec::new(), site)
    }

    fn layered(
        &mut self,
        closure: usize,
        layers: &[&'a [Binder]],
        mut keys: Vec<Term>,
        site: Site,
    ) -> Evaluated<Term> {
        let Some((binders, inner)) = layers.split_first() else { return self.call(closure, keys, site) };
        let binder = self.bind_together(binders, site, |compiler, env, key| {
            keys.push(key);
            compiler
                .deeper(site.span.at, |compiler| compiler.layered(closure, inner, keys, Site { env, ..site }))
        })?;
        self.make(Kind::Function(binder), site.span)
    }

    fn routine(&mut self, closure: usize, site: Site) -> Evaluated<usize> {
        if let Some(routine) = self.closures[closure].routines[site.mode as usize] {
            return Ok(routine);
        }
        let (routine, marker) = (self.drafts.len(), self.slot());
        self.drafts.push(Draft {
            closure,
            mode: site.mode,
            marker,
            slots: 0..0,
            body: literal(false, site.span),
            is_finished: false,
            facts: Facts { free: [marker].into_iter().collect(), ..Facts::default() },
            is_predicate: false,
            primes_parameter: false,
        });
        self.closures[closure].routines[site.mode as usize] = Some(routine);
        let compiled = self.compile_routine(routine, site.span);
        if compiled.is_err() {
            self.forget_from(routine);
        }
        compiled.map(|()| routine)
    }

    fn compile_routine(&mut self, routine: usize, span: Span) -> Evaluated<()> {
        self.compile_body(routine, span)?;
        if self.drafts[routine].body.facts.level == Level::Action {
            // Its own calls were taken for guards, whose values could be kept.
            let draft = &mut self.drafts[routine];
            (draft.facts.level, draft.is_predicate) = (Level::Action, draft.body.is_predicate);
            self.forget_from(routine + 1);
            self.compile_body(routine, span)?;
        }
        let draft = &mut self.drafts[routine];
        let (marker, mut facts) = (draft.marker, Facts { actions: 0, ..draft.body.facts.clone() });
        facts.free.retain(|slot| *slot != marker && !draft.slots.contains(slot));
        (draft.facts, draft.is_predicate, draft.is_finished) = (facts.clone(), draft.body.is_predicate, true);
        for caller in self.drafts[routine + 1..].iter_mut().filter(|it| it.facts.free.contains(&marker)) {
            caller.facts.free.retain(|slot| *slot != marker);
            caller.facts.absorb(&facts);
        }
        Ok(())
    }

    fn compile_body(&mut self, routine: usize, span: Span) -> Evaluated<()> {
        let Draft { closure, mode, .. } = self.drafts[routine];
        let Closure { parameters, mut body, env, form, .. } = self.closures[closure];
        let (first, scope) = (self.slots, self.open(env));
        if self.setting(env).is_built_in {
            self.scopes[scope].setting.call.get_or_insert(span);
        }
        for parameter in parameters {
            let entity = Entity::Parameter(self.slot(), routine);
            self.define(scope, parameter.name.name, entity, Export::None);
        }
        if form == Form::RecursiveFunction {
            let (layers, value) = layers(&self.closures[closure]);
            for binders in layers {
                let key = Term::new(Kind::Local(self.slot()), span);
                self.take_apart(binders, key, scope);
            }
            body = value;
        }
        self.drafts[routine].body = self.term(body, Env::all_of(scope), mode)?;
        self.drafts[routine].slots = first..self.slots;
        Ok(())
    }

    /// Has the routines from `first` on compiled anew when they are next called.
    fn forget_from(&mut self, first: usize) {
        for draft in &mut self.drafts[first..] {
            draft.is_finished = true;
            self.closures[draft.closure].routines[draft.mode as usize] = None;
        }
    }
}
