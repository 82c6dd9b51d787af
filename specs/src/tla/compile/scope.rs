//! What names mean while a spec is compiled.

use hashbrown::HashMap;
use tlatrace_parser::tla::{Declaration, Expr, Instance, Module, Span};
use tlatrace_traces::{Name, Position, Value};

use super::Compiler;
use super::builtins::Primitive;
use crate::tla::term::{Slot, Term};

/// A scope as far as it was declared at some point. A definition sees only what precedes it.
#[derive(Clone, Copy)]
pub struct Env {
    pub(super) scope: usize,
    visible: usize,
}

impl Env {
    pub(super) fn all_of(scope: usize) -> Env {
        Env { scope, visible: usize::MAX }
    }
}

#[derive(Default)]
pub struct Scope<'a> {
    parent: Option<Env>,
    pub entries: HashMap<Name, Entry<'a>>,
    /// The closures whose values last as long as one evaluation of this scope.
    pub owned: Vec<usize>,
    pub setting: Setting,
}

/// What a scope passes on to those inside it.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    pub module: Option<Name>,
    /// The `I!` of the instance.
    pub prefix: Option<Name>,
    /// The number of the instance that it is in.
    pub instance: Option<usize>,
    pub is_built_in: bool,
    /// In a built-in operator, the user's text that called it, which errors point at.
    pub call: Option<Span>,
    /// An imported module that we know by name only. Any unknown name may be one of its.
    pub unknown_module: Option<Name>,
}

#[derive(Clone)]
pub struct Entry<'a> {
    pub entity: Entity<'a>,
    pub order: usize,
    pub export: Export,
}

/// Which modules get a name from the one that has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Export {
    None,
    /// A constant or a variable: an instance replaces it, and does not import it.
    ByExtends,
    All,
}

#[derive(Clone)]
pub enum Entity<'a> {
    Variable(usize),
    /// A constant of the spec, which the model gives a meaning.
    Constant(Name),
    /// A bound name or a value, which a prime does not change.
    Rigid(Term),
    /// A parameter of a routine: its slot and the routine.
    Parameter(Slot, usize),
    /// An operator that a model gives case by case.
    Table(Value),
    Closure(usize),
    /// A definition as it is written, for the one that the model puts in its place.
    Original(usize),
    /// A variable of an instantiated module, by its place among the substitutes.
    Substitute(usize),
    Primitive(Name, Primitive),
    /// A named instance without parameters, and the scope of its module.
    Instance(usize),
    /// One with parameters, which is declared anew for each use.
    Family(&'a Instance, Env),
    /// A module inside a module.
    Module(&'a Module, Env),
}

/// A definition, a `LAMBDA` or an argument, with the names that it sees.
pub struct Closure<'a> {
    /// The name of a definition.
    pub name: Option<Name>,
    pub parameters: &'a [Declaration],
    pub body: &'a Expr,
    pub env: Env,
    pub form: Form,
    /// The slots in which its values are kept, if a scope owns it.
    pub slots: Option<Vec<Slot>>,
    /// By mode, its term if it has no parameters.
    pub terms: [Option<Term>; 3],
    /// By mode, its routine if it is called.
    pub routines: [Option<usize>; 3],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Plain,
    Recursive,
    RecursiveFunction,
}

impl<'a> Compiler<'a> {
    pub(super) fn open(&mut self, parent: Env) -> usize {
        let setting = self.setting(parent);
        self.scopes.push(Scope { parent: Some(parent), setting, ..Scope::default() });
        self.scopes.len() - 1
    }

    pub(super) fn setting(&self, env: Env) -> Setting {
        self.scopes[env.scope].setting
    }

    /// What has been declared in `scope` so far.
    pub(super) fn so_far(&self, scope: usize) -> Env {
        Env { scope, visible: self.scopes[scope].entries.len() }
    }

    pub(super) fn define(&mut self, scope: usize, name: Name, entity: Entity<'a>, export: Export) {
        let entries = &mut self.scopes[scope].entries;
        let order = entries.get(&name).map_or(entries.len(), |earlier| earlier.order);
        entries.insert(name, Entry { entity, order, export });
    }

    pub(super) fn find(&self, name: Name, env: Env) -> Option<Entity<'a>> {
        std::iter::successors(Some(env), |env| self.scopes[env.scope].parent).find_map(|env| {
            let entry = self.scopes[env.scope].entries.get(&name)?;
            (entry.order < env.visible).then(|| entry.entity.clone())
        })
    }

    pub(super) fn is_built_in(&self, entity: &Entity<'a>) -> bool {
        match entity {
            Entity::Closure(closure) => self.setting(self.closures[*closure].env).is_built_in,
            _ => matches!(entity, Entity::Primitive(..)),
        }
    }

    /// How many parameters a definition has.
    pub(super) fn arity(&self, entity: &Entity<'a>) -> Option<usize> {
        if let Entity::Closure(closure) = entity {
            Some(self.closures[*closure].parameters.len())
        } else {
            None
        }
    }

    /// A closure whose value is kept for one evaluation of `owner`, if there is one.
    pub(super) fn close(
        &mut self,
        parameters: &'a [Declaration],
        body: &'a Expr,
        env: Env,
        owner: Option<usize>,
    ) -> usize {
        let (slots, terms, routines) = (owner.map(|_| Vec::new()), Default::default(), Default::default());
        self.closures.push(Closure {
            name: None,
            parameters,
            body,
            env,
            form: Form::Plain,
            slots,
            terms,
            routines,
        });
        if let Some(owner) = owner {
            self.scopes[owner].owned.push(self.closures.len() - 1);
        }
        self.closures.len() - 1
    }

    /// The user's own definitions without parameters, in order.
    pub(super) fn plain_definitions(&self) -> Vec<(Name, Position)> {
        let scopes = std::iter::successors(Some(self.root), |env| self.scopes[env.scope].parent);
        let entries =
            scopes.flat_map(|env| self.scopes[env.scope].entries.iter().map(move |it| (env.scope, it)));
        let mut found: Vec<_> = entries
            .filter_map(|(scope, (name, entry))| {
                let Entity::Closure(closure) = entry.entity else { return None };
                let Closure { parameters, body, env, .. } = self.closures[closure];
                let is_plain = parameters.is_empty() && !self.setting(env).is_built_in;
                is_plain.then_some(((scope, entry.order), (*name, body.span.at)))
            })
            .collect();
        found.sort_by_key(|(order, _)| *order);
        found.into_iter().map(|(_, definition)| definition).collect()
    }
}
