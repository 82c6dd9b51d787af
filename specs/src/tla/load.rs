//! Putting a model together from a module and its configuration.

mod behaviour;
mod loader;

use std::path::Path;
use std::sync::Arc;

use loader::{Formula, Loader, names};
use tlatrace_parser::cfg::Config;
use tlatrace_traces::{Name, Value};

use super::compile::{Compiler, Detail, Mode};
use super::environment::Environment;
use super::eval::explain::{Explanation, one_line};
use super::eval::native::chance;
use super::eval::step::Labels;
use super::eval::{Cause, Evaluated, Fault, Machine, Order};
use super::model::Model;
use super::property::Property;
use super::reading::Reading;
use super::sources::Sources;
use super::symmetry::Symmetry;
use super::term::{Level, Role, Term, without_prefix};
use super::world::World;
use crate::SpecError;

/// A model whose assumptions are still to be checked, with what only a trace spec has a use for.
pub struct Loaded {
    pub model: Model,
    assumptions: Vec<Term>,
    pub postconditions: Vec<(Name, Term)>,
    pub alias: Option<Term>,
}

impl Model {
    /// Loads `module` with a TLC `.cfg` or a Toolbox `.launch` file.
    ///
    /// Without `config`, the `.cfg` of the same name beside the module is used, or else the `CONFIG`
    /// section of its file. If there is none, or it names no behaviour, the spec is `Spec`, or else `Init` and `Next`. The modules that `module`
    /// imports are looked for beside it, and then among the built-in ones.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or parsed, a name is undefined, a constant has no value, or an
    /// `ASSUME` is false.
    pub fn load(module: &Path, config: Option<&Path>) -> Result<Model, SpecError> {
        Model::load_in(module, config, &Environment::of_process())
    }

    /// Like [`Model::load`], with libraries of modules and with other environment variables.
    pub fn load_in(
        module: &Path,
        config: Option<&Path>,
        environment: &Environment,
    ) -> Result<Model, SpecError> {
        let mut loaded = Loaded::new(module, config, environment, false)?;
        loaded.check_assumptions()?;
        Ok(loaded.model)
    }
}

impl Loaded {
    pub fn new(
        module: &Path,
        config: Option<&Path>,
        environment: &Environment,
        is_trace_spec: bool,
    ) -> Result<Loaded, SpecError> {
        let sources = Sources::read(module, &environment.libraries)?;
        let config = config.map_or_else(|| Config::of_module(module), |path| Config::read(path).map(Some))?;
        let (config, world) = (config.unwrap_or_default(), Arc::new(World::new(module, environment.clone())));
        let mut counts_levels = false;
        loop {
            let mut compiler = Compiler::new(&sources, &config, &world)?;
            if counts_levels {
                compiler.count_levels();
            }
            let loader = Loader { compiler, config: &config, at: sources.root.name.at };
            match assemble(loader, &sources, &world, is_trace_spec)? {
                Some(loaded) => return Ok(loaded),
                None => counts_levels = true,
            }
        }
    }

    /// A false assumption is an error, and one that we cannot evaluate gives a caveat.
    pub fn check_assumptions(&mut self) -> Evaluated<()> {
        for claim in &self.assumptions {
            let caveat = chance::sampled(0, || check_assumption(&self.model, claim))?;
            self.model.caveats.extend(caveat);
        }
        Ok(())
    }
}

/// None if the model reads the level, and the compiler does not count it.
fn assemble(
    mut loader: Loader<'_>,
    sources: &Sources,
    world: &Arc<World>,
    is_trace_spec: bool,
) -> Evaluated<Option<Loaded>> {
    let config = loader.config;
    let behaviour = loader.behaviour()?;
    let mut invariant_names = names(&config.invariants);
    let mut invariants = loader.all(&config.invariants, Level::State)?;
    let constraints = loader.all(&config.constraints, Level::State)?;
    let action_constraints = loader.all(&config.action_constraints, Level::Action)?;
    let view = loader.all(config.view.as_slice(), Level::State)?.pop();
    let symmetry = loader.all(config.symmetry.as_slice(), Level::Constant)?.pop();
    let symmetry_sets = loader.constants(config.symmetry_sets.iter().copied());
    let constants = loader.constants(config.assignments.iter().map(|assignment| assignment.name.name));
    let assumptions = loader.compiler.assumptions.clone().into_iter();
    let assumptions = assumptions.map(|(claim, env)| loader.compiler.term(claim, env, Mode::Current));
    let assumptions: Vec<Term> = assumptions.collect::<Evaluated<_>>()?;
    let mut parameters = std::mem::take(&mut loader.compiler.parameters);
    let unprefixed = parameters.iter().map(|(&name, its)| (without_prefix(name).into(), its.clone()));
    for (name, its) in unprefixed.collect::<Vec<_>>() {
        parameters.entry(name).or_insert(its);
    }
    loader.compiler.detail = Detail::Whole;
    let properties = loader.all(&config.properties, Level::Temporal)?;
    let [postconditions, alias] = [&config.postconditions[..], config.alias.as_slice()].map(|formulas| {
        let wanted = formulas.iter().filter(|_| is_trace_spec);
        wanted.map(|formula| loader.or_failing(Formula::Written(formula))).collect::<Vec<_>>()
    });
    let fairness = behaviour.fair.map(|formula| loader.fairness(formula)).unwrap_or_default();
    if loader.compiler.lacks_level {
        return Ok(None);
    }
    let in_use = [&behaviour.init, &behaviour.next].into_iter().chain(&invariants).chain(&properties);
    let in_use: Vec<Term> = in_use.cloned().collect();
    for (name, predicate) in loader.compiler.state_predicates() {
        if !invariant_names.contains(&name) {
            invariant_names.push(name);
            invariants.push(predicate);
        }
    }

    let order = Order::new(config.order.names().iter().chain(&sources.names_in_order()).copied().collect());
    let (level, own_variables) = (loader.compiler.level, loader.compiler.own_variables);
    let program = loader.compiler.finish(order);
    let reading = Reading::of_all(&in_use, &program.routines);
    let bounds =
        Reading::of_all(constraints.iter().chain(&action_constraints).chain(&view), &program.routines);
    let fairness = Property::new(&program, &fairness);
    let mut caveats = if is_trace_spec { Vec::new() } else { unused(config) };
    caveats.extend(fairness.conjuncts.iter().filter(|it| !it.is_temporal()).map(|it| {
        format!("`{}` in the SPECIFICATION was not checked; list it as a PROPERTY", one_line(it.span().text))
    }));
    caveats.dedup();
    let model = Model {
        name: sources.root.name.name,
        labels: Labels::mark(&behaviour.next, behaviour.root),
        symmetry: Symmetry::new(symmetry, symmetry_sets),
        property_names: names(&config.properties),
        properties: properties.iter().map(|term| Property::new(&program, [term])).collect(),
        fairness,
        default_invariants: (0..config.invariants.len()).collect(),
        depends_on_level: level.is_some_and(|level| reading.variables.contains(&level)),
        draws: reading.uses(Role::Chance),
        has_effects: reading.has_effects() || bounds.has_effects(),
        caveats,
        world: world.clone(),
        init: behaviour.init,
        next: behaviour.next,
        root: behaviour.root,
        program,
        own_variables,
        level,
        parameters,
        invariant_names,
        invariants,
        constraints,
        action_constraints,
        view,
        constants,
    };
    let postconditions = names(&config.postconditions).into_iter().zip(postconditions).collect();
    Ok(Some(Loaded { model, assumptions, postconditions, alias: alias.into_iter().next() }))
}

/// Notes on what the configuration has for TLC's report alone.
fn unused(config: &Config) -> Vec<String> {
    let postconditions = names(&config.postconditions).into_iter().map(|name| {
        format!("POSTCONDITION {name} was not checked: that is done for a trace spec, run with no PATH or with --trace-env")
    });
    let alias = names(config.alias.as_slice()).into_iter().map(|name| {
        format!("ALIAS {name} was not applied: --ignore what it adds to TLC's traces or changes")
    });
    postconditions.chain(alias).collect()
}

fn check_assumption(model: &Model, claim: &Term) -> Evaluated<Option<String>> {
    let reading = Reading::of(claim, &model.program.routines);
    if claim.facts.level > Level::State || reading.variables.iter().any(|&it| Some(it) != model.level) {
        return Err(Fault::wrong(claim.span.at, "an assumption can speak of constants only"));
    }
    // Of these, only the level is read.
    let state = vec![Value::Int(0); model.program.variables.len()];
    Machine::run(&model.program, &state, |machine| match machine.holds(claim) {
        Ok(true) => Ok(None),
        Ok(false) => {
            let Explanation { conjunct, values, .. } = Explanation::of(machine, claim);
            let text = one_line(conjunct.text);
            if reading.uses(Role::Configuration) && text.contains("TLCGet") {
                return Ok(Some(format!(
                    "{}: `{text}` is about how TLC is run, and was passed over",
                    conjunct.at
                )));
            }
            let values: String =
                values.iter().map(|(text, value)| format!("; {text} is {}", value.brief(80))).collect();
            Err(Fault::wrong(conjunct.at, format_args!("the assumption `{text}` is false{values}")))
        }
        Err(fault) if fault.cause == Cause::Unsupported => {
            Ok(Some(format!("an ASSUME was not checked: {fault}")))
        }
        Err(fault) => Err(fault),
    })
}
