//! What a model assigns to constants, and puts in the place of definitions.

use tlatrace_parser::cfg::{Assignment, Meaning};
use tlatrace_parser::tla::{Expr, Identifier, Span};
use tlatrace_traces::{Name, Value};

use super::scope::{Closure, Entity, Env, Export, Setting};
use super::{Compiler, literal};
use crate::tla::eval::{Evaluated, Fault};

/// What a model can give another meaning.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Overridden {
    Constant(Name),
    /// A definition, by the address of its body.
    Definition(*const Expr, Reach),
    /// A primitive, everywhere or where one module uses it.
    Primitive(Name, Option<Name>),
}

/// Which uses of a definition an override reaches. These are TLC's rules.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reach {
    /// With `[Module]`: all.
    Everywhere,
    /// For one of the spec's own modules: all but `I!Op`, by which the override can use the original.
    ByName,
    /// For a module that is only instantiated: those outside the instance.
    OutsideInstances,
}

impl<'a> Compiler<'a> {
    /// Lets the expressions of a Toolbox model name its model values.
    pub(super) fn declare_model_values(&mut self, scope: usize) {
        let mut names = self.config.model_values.clone();
        for assignment in &self.config.assignments {
            if let Meaning::Value(value) | Meaning::Case(_, value) = &assignment.meaning {
                value.for_each_atom(&mut |atom| {
                    names.extend(atom.as_name().filter(|_| matches!(atom, Value::Model(_))))
                });
            }
        }
        for name in names {
            self.model_values.insert(name);
            if self.find(name, self.root).is_none() {
                let value =
                    literal(Value::Model(name), Span { at: self.sources.root.name.at, text: name.as_str() });
                self.define(scope, name, Entity::Rigid(value), Export::None);
            }
        }
    }

    pub(super) fn assign(&mut self, assignment: &'a Assignment) -> Evaluated<()> {
        let Identifier { name, at } = assignment.name;
        let Some(target) = self.overridden(assignment) else {
            return match assignment.meaning {
                // As in TLC, `a = a` may declare a model value that the spec does not name.
                Meaning::Value(_) => Ok(()),
                _ => Err(Fault::wrong(at, format_args!("the spec has no constant or definition `{name}`"))),
            };
        };
        let entity = match &assignment.meaning {
            Meaning::Value(value) => Entity::Rigid(literal(value.clone(), Span { at, text: name.as_str() })),
            Meaning::Case(arguments, value) => {
                let earlier = match self.overrides.get(&target) {
                    Some(Entity::Table(table)) => {
                        table.pairs().into_iter().flatten().map(|(k, v)| (k, v.clone())).collect()
                    }
                    _ => Vec::new(),
                };
                Entity::Table(Value::map(
                    earlier.into_iter().chain([(Value::seq(arguments.clone()), value.clone())]),
                ))
            }
            Meaning::Expression(parameters, body) if parameters.is_empty() => {
                self.argument(body, self.root, None)
            }
            Meaning::Expression(parameters, body) => {
                Entity::Closure(self.close(parameters, body, self.root, None))
            }
        };
        self.overrides.insert(target, entity);
        Ok(())
    }

    fn overridden(&self, assignment: &Assignment) -> Option<Overridden> {
        let (name, module) = (assignment.name.name, assignment.module);
        let own = module.and_then(|module| self.sources.get(module)?.0.definition(&name));
        if let Some(definition) = own {
            return Some(Overridden::Definition(&definition.body, Reach::Everywhere));
        }
        let in_module =
            module.and_then(|_| self.scopes.iter().position(|scope| scope.setting.module == module));
        match self.find(name, in_module.map_or(self.root, Env::all_of))? {
            Entity::Constant(name) => Some(Overridden::Constant(name)),
            Entity::Closure(closure) => {
                let Closure { body, env, .. } = self.closures[closure];
                let reach = match module {
                    Some(_) => Reach::Everywhere,
                    None if self.setting(env).instance.is_some() => Reach::OutsideInstances,
                    None => Reach::ByName,
                };
                Some(Overridden::Definition(body, reach))
            }
            Entity::Primitive(name, _) => Some(Overridden::Primitive(name, module)),
            _ => None,
        }
    }

    /// What the model puts in the place of `entity`, where `env` uses it.
    pub(super) fn replacement(&self, entity: &Entity<'a>, env: Env) -> Option<Entity<'a>> {
        let find = |key| self.overrides.get(&key).cloned();
        match (entity, self.setting(env)) {
            (Entity::Constant(name), _) => find(Overridden::Constant(*name)),
            (Entity::Closure(closure), Setting { instance, .. }) => {
                let reaching = |reach| self.override_of(*closure, reach);
                (reaching(Reach::Everywhere).or_else(|| reaching(Reach::ByName)))
                    .or_else(|| reaching(Reach::OutsideInstances).filter(|_| instance.is_none()))
            }
            (Entity::Primitive(name, _), Setting { is_built_in: false, module, .. }) => {
                find(Overridden::Primitive(*name, module))
                    .or_else(|| find(Overridden::Primitive(*name, None)))
            }
            _ => None,
        }
    }

    /// What `name` means where `span` uses it. Inside its own replacement, that is the original.
    pub(super) fn meaning(&self, name: Name, env: Env, span: Span) -> Option<Entity<'a>> {
        let entity = self.find(name, env)?;
        let is_inside = |closure: usize| {
            self.closures[closure].body.span.text.as_bytes().as_ptr_range().contains(&span.text.as_ptr())
        };
        Some(match (&entity, self.replacement(&entity, env)) {
            (Entity::Closure(original), Some(Entity::Closure(new))) if is_inside(new) => {
                Entity::Original(*original)
            }
            _ => entity,
        })
    }

    pub(super) fn override_of(&self, closure: usize, reach: Reach) -> Option<Entity<'a>> {
        self.overrides.get(&Overridden::Definition(self.closures[closure].body, reach)).cloned()
    }
}
