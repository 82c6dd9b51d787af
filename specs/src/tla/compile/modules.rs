//! Declaring modules: their constants, variables and definitions, `EXTENDS` and `INSTANCE`.

use hashbrown::{HashMap, HashSet};
use tlatrace_parser::tla::{Declaration, Definition, Expr, Identifier, Instance, Module, Unit};
use tlatrace_traces::Name;

use super::overrides::Overridden;
use super::scope::{Entity, Env, Export, Form, Scope, Setting};
use super::{Compiler, builtins};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::library;
use crate::tla::limits::TERMS;

/// The scope of the operators that need no module.
const LANGUAGE: usize = 0;
/// The scope of all primitives, which the built-in modules see.
const PRIMITIVES: usize = 1;

/// How deeply modules may import each other.
const IMPORT_DEPTH: usize = 100;

/// One module with all that it extends: the spec itself, or an instance.
struct Context<'a> {
    /// The instance, the scope of its parameters, and the scope that owns its substitutions' values.
    instance: Option<(&'a Instance, Env, Option<usize>)>,
    /// The number of that instance.
    number: Option<usize>,
    prefix: Option<Name>,
    /// Where to look for modules inside modules.
    outside: Env,
    declared: HashMap<Name, usize>,
}

impl<'a> Compiler<'a> {
    pub(super) fn declare_root(&mut self) -> Evaluated<()> {
        self.scopes.push(Scope::default());
        self.open(Env::all_of(LANGUAGE));
        for (module, name, primitive) in builtins::all() {
            let scope = if module.is_empty() { LANGUAGE } else { PRIMITIVES };
            self.define(scope, name, Entity::Primitive(name, primitive), Export::All);
        }
        let mut context = Context {
            instance: None,
            number: None,
            prefix: None,
            outside: self.root,
            declared: HashMap::new(),
        };
        let module = self.import(self.sources.root.name, &mut context)?;
        let model = self.open(Env::all_of(module));
        self.root = Env::all_of(model);
        self.declare_model_values(model);
        self.declare_units(&self.config.definitions, model, Some(&mut context))?;
        self.own_variables = self.variables.len();
        self.config.assignments.iter().try_for_each(|assignment| self.assign(assignment))?;
        match self.constants.iter().find(|it| !self.overrides.contains_key(&Overridden::Constant(it.name))) {
            Some(Identifier { name, at }) => {
                let message = format!(
                    "the constant `{name}` has no value; give it one in a .cfg: `CONSTANT {name} = ...`"
                );
                Err(Fault::wrong(*at, message))
            }
            None => Ok(()),
        }
    }

    /// Declares the module `name` in `context`, and gives its scope.
    fn import(&mut self, Identifier { name, at }: Identifier, context: &mut Context<'a>) -> Evaluated<usize> {
        if let Some(&scope) = context.declared.get(&name).or(self.built_in.get(&name)) {
            return Ok(scope);
        }
        if self.importing.contains(&name) || self.importing.len() > IMPORT_DEPTH || self.scopes.len() > TERMS
        {
            return Err(Fault::wrong(
                at,
                format_args!("the module `{name}` imports itself, or too many others"),
            ));
        }
        let (module, parent, is_built_in) = match (
            self.find(module_key(name), context.outside),
            self.sources.get(name),
        ) {
            (Some(Entity::Module(module, env)), _) => (Some(module), env, false),
            (_, Some((module, false))) => (Some(module), Env::all_of(LANGUAGE), false),
            (_, Some((module, true))) => (Some(module), Env::all_of(PRIMITIVES), true),
            _ if library::is_known_by_name(name) => (None, Env::all_of(LANGUAGE), true),
            _ => {
                let message = format!(
                    "the module `{name}` is not built in, and there is no {name}.tla beside the spec or in a library (--lib)"
                );
                return Err(Fault::wrong(at, message));
            }
        };
        let scope = self.open(parent);
        let prefix = context.prefix.filter(|_| !is_built_in);
        let instance = context.number.filter(|_| !is_built_in);
        self.scopes[scope].setting =
            Setting { module: Some(name), prefix, is_built_in, instance, ..self.setting(parent) };
        self.importing.push(name);
        let declared = self.declare_module(module, scope, context);
        self.importing.pop();
        declared?;
        if is_built_in { &mut self.built_in } else { &mut context.declared }.insert(name, scope);
        Ok(scope)
    }

    fn declare_module(
        &mut self,
        module: Option<&'a Module>,
        scope: usize,
        context: &mut Context<'a>,
    ) -> Evaluated<()> {
        let setting = &mut self.scopes[scope].setting;
        let Some(module) = module else {
            setting.unknown_module = setting.module;
            return Ok(());
        };
        if setting.is_built_in {
            setting.unknown_module = setting.module.filter(|&name| library::is_partial(name));
            for (_, name, primitive) in builtins::all().filter(|(home, ..)| **home == *module.name.name) {
                self.define(scope, name, Entity::Primitive(name, primitive), Export::All);
            }
        }
        for &extended in &module.extends {
            let from = self.import(extended, context)?;
            self.copy_names(from, scope, |export| Some(export).filter(|&export| export != Export::None));
        }
        self.declare_units(&module.units, scope, Some(context))?;
        self.use_originals(module, scope, context)
    }

    /// Gives a copy of a community module the built-in operators where TLC would run Java.
    fn use_originals(&mut self, copy: &Module, scope: usize, context: &mut Context<'a>) -> Evaluated<()> {
        let is_copy = !self.scopes[scope].setting.is_built_in;
        let overridden =
            library::overridden(copy).filter(|(_, it)| is_copy && self.sources.get(*it).is_some());
        let Some((names, original)) = overridden else { return Ok(()) };
        let original = self.import(Identifier { name: original, ..copy.name }, context)?;
        for name in names {
            let (built_in, own) =
                (self.find(name, Env::all_of(original)), self.scopes[scope].entries.get(&name));
            if let (Some(built_in), Some(own)) = (built_in, own.cloned())
                && self.arity(&built_in).is_none_or(|arity| Some(arity) == self.arity(&own.entity))
            {
                self.define(scope, name, built_in, own.export);
            }
        }
        Ok(())
    }

    fn copy_names(&mut self, from: usize, to: usize, exported: impl Fn(Export) -> Option<Export>) {
        let mut entries: Vec<_> = self.scopes[from].entries.clone().into_iter().collect();
        entries.sort_by_key(|(_, entry)| entry.order);
        for (name, entry) in entries {
            // Older community modules export less, so a spec's own modules may define the same names.
            let is_new = self.scopes[to].entries.get(&name).is_none_or(|earlier| {
                earlier.export == Export::None
                    || (self.is_built_in(&earlier.entity) && !self.is_built_in(&entry.entity))
            });
            if let Some(export) = exported(entry.export).filter(|_| is_new) {
                self.define(to, name, entry.entity, export);
            }
        }
        let unknown = self.scopes[from].setting.unknown_module;
        let setting = &mut self.scopes[to].setting;
        let both = [setting.unknown_module, unknown].into_iter().flatten();
        setting.unknown_module = both.min_by_key(|&module| library::is_partial(module));
    }

    /// Declares the definitions of a `LET` in `scope`, which owns their values.
    pub(super) fn declare_local(&mut self, units: &'a [Unit], scope: usize) -> Evaluated<()> {
        self.declare_units(units, scope, None)
    }

    fn declare_units(
        &mut self,
        units: &'a [Unit],
        scope: usize,
        mut context: Option<&mut Context<'a>>,
    ) -> Evaluated<()> {
        let owner = context.is_none().then_some(scope);
        let mut recursive = HashSet::new();
        for unit in units {
            match (unit, &mut context) {
                (Unit::Constants(constants), Some(context)) => {
                    constants
                        .iter()
                        .try_for_each(|it| self.declare_parameter(it.name, false, scope, context))?;
                }
                (Unit::Variables(variables), Some(context)) => {
                    variables.iter().try_for_each(|&it| self.declare_parameter(it, true, scope, context))?;
                }
                (Unit::Recursive(declarations), _) => {
                    for Declaration { name, .. } in declarations {
                        recursive.insert(name.name);
                        // It is visible from here on. Its definition takes this place.
                        self.define(scope, name.name, Entity::Constant(name.name), Export::None);
                    }
                }
                (Unit::Definition(definition), _) => {
                    self.declare_definition(
                        definition,
                        recursive.contains(&definition.name.name),
                        scope,
                        owner,
                    );
                }
                (Unit::Instance(instance), _) => self.declare_instance(instance, scope, owner)?,
                (Unit::Module(module), _) => {
                    let entity = Entity::Module(module, self.so_far(scope));
                    self.define(scope, module_key(module.name.name), entity, Export::All);
                }
                (Unit::Assume(claim), Some(Context { instance: None, .. })) => {
                    self.assumptions.push((claim, self.so_far(scope)));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn declare_parameter(
        &mut self,
        name: Identifier,
        is_variable: bool,
        scope: usize,
        context: &Context<'a>,
    ) -> Evaluated<()> {
        let entity = match context.instance {
            None if is_variable => {
                self.variables.push(name.name);
                Entity::Variable(self.variables.len() - 1)
            }
            None => {
                self.constants.push(name);
                Entity::Constant(name.name)
            }
            Some((instance, env, owner)) => {
                match instance.substitutions.iter().find(|(it, _)| it.name == name.name) {
                    Some((_, substitute)) => self.argument(substitute, env, owner),
                    None => self.find(name.name, env).ok_or_else(|| {
                        let (module, name) = (instance.module, name.name);
                        Fault::wrong(module.at, format_args!("this instance needs `WITH {name} <- ...`"))
                    })?,
                }
            }
        };
        let entity = match context.number {
            Some(instance) if is_variable => self.substitute(instance, name.name, entity),
            _ => entity,
        };
        self.define(scope, name.name, entity, Export::ByExtends);
        Ok(())
    }

    fn declare_definition(
        &mut self,
        definition: &'a Definition,
        is_recursive: bool,
        scope: usize,
        owner: Option<usize>,
    ) {
        let name = definition.name.name;
        let form = match definition.is_function {
            true if is_recursive || mentions(&definition.body, name) => Form::RecursiveFunction,
            false if is_recursive => Form::Recursive,
            _ => Form::Plain,
        };
        let closure = self.close(&definition.parameters, &definition.body, self.so_far(scope), owner);
        self.define(scope, name, Entity::Closure(closure), exported(definition.is_local));
        if form == Form::RecursiveFunction {
            self.closures[closure].env = self.so_far(scope);
        }
        (self.closures[closure].name, self.closures[closure].form) = (Some(name), form);
    }

    fn declare_instance(
        &mut self,
        instance: &'a Instance,
        scope: usize,
        owner: Option<usize>,
    ) -> Evaluated<()> {
        let (env, export) = (self.so_far(scope), exported(instance.is_local));
        match instance.name {
            Some(name) if !instance.parameters.is_empty() => {
                self.define(scope, name.name, Entity::Family(instance, env), export);
            }
            Some(name) => {
                let module = self.instantiate(instance, env, owner)?;
                self.define(scope, name.name, Entity::Instance(module), export);
            }
            None => {
                let module = self.instantiate(instance, env, owner)?;
                self.copy_names(module, scope, |own| (own == Export::All).then_some(export));
            }
        }
        Ok(())
    }

    /// Declares the module of `instance` with its substitutions taken in `env`, and gives its scope.
    pub(super) fn instantiate(
        &mut self,
        instance: &'a Instance,
        env: Env,
        owner: Option<usize>,
    ) -> Evaluated<usize> {
        let outer = self.setting(env).prefix;
        let own =
            instance.name.map(|it| Name::new(&format!("{}{}!", outer.as_deref().unwrap_or(""), it.name)));
        let instance_in_env = Some((instance, env, owner));
        let mut context = Context {
            instance: instance_in_env,
            number: Some(self.scopes.len()),
            prefix: own.or(outer),
            outside: env,
            declared: HashMap::new(),
        };
        self.import(instance.module, &mut context)
    }
}

/// Modules have names of their own, apart from those of operators.
fn module_key(name: Name) -> Name {
    Name::new(&format!("MODULE {name}"))
}

fn exported(is_local: bool) -> Export {
    if is_local { Export::None } else { Export::All }
}

pub fn mentions(expr: &Expr, name: Name) -> bool {
    let mut pending = vec![expr];
    while let Some(expr) = pending.pop() {
        if expr.as_name() == Some(name) {
            return true;
        }
        pending.extend(expr.kind.children());
    }
    false
}
