//! A typed model's constants, from a TLC model and the module beside it.

use std::path::{Path, PathBuf};

use tlatrace_parser::cfg::{self, Assignment, Meaning};
use tlatrace_parser::tla::{Expr, Module};
use tlatrace_traces::{Name, Value};

use super::config::{Bounds, Config, Variant};
use super::invariants;
use crate::SpecError;

const OWN_TEXT: &str = "give the spec's .tla file in place of the built-in one";

impl Config {
    /// Reads a `.cfg` or Toolbox `.launch` file. A definition that it refers to, as in
    /// `Parameters <- MCParameters`, is taken from the module of the same name beside it.
    pub fn load(variant: Variant, path: &Path) -> Result<Config, SpecError> {
        let model = Loader { model: cfg::Config::read(path)?, path };
        let mut config = Config::new(variant, &model.servers()?)?;
        for assignment in &model.model.assignments {
            model.assign(assignment, &mut config)?;
        }
        model.choose_invariants(&mut config);
        for constraint in model.model.constraints.iter().chain(&model.model.action_constraints) {
            match constraint.span.text {
                "CheckStateConstraints" => config.stops_at_bounds = true,
                other => {
                    config.foreign_constraint = Some(format!(
                        "{}: the constraint {other} is not built in; {OWN_TEXT}",
                        constraint.span.at
                    ))
                }
            }
        }
        let formulas =
            [(&model.model.specification, "Spec"), (&model.model.init, "Init"), (&model.model.next, "Next")];
        for (formula, usual) in formulas {
            let other = formula.iter().map(|formula| formula.span.text).filter(|&text| text != usual);
            config
                .caveats
                .extend(other.map(|text| format!("the model names {text}; the spec's own {usual} was used")));
        }
        let properties = model.model.properties.iter();
        config.caveats.extend(
            properties.map(|property| format!("the property {} was not checked", property.span.text)),
        );
        Ok(config)
    }
}

struct Loader<'a> {
    model: cfg::Config,
    path: &'a Path,
}

impl Loader<'_> {
    fn servers(&self) -> Result<Vec<Value>, SpecError> {
        let missing =
            || SpecError::Invalid(format!("{}: the model gives no value to Server", self.path.display()));
        let assignment = self.model.assignment("Server").ok_or_else(missing)?;
        let (value, words) = self.evaluate(assignment)?;
        let Value::Set(servers) = value else { return Err(invalid(assignment, "a set")) };
        let mut servers = servers.to_vec();
        let met: Vec<Name> = self.model.order.names().iter().copied().chain(words).collect();
        servers.sort_by_key(|server| met.iter().position(|&name| Some(name) == server.as_name()));
        Ok(servers)
    }

    fn assign(&self, assignment: &Assignment, config: &mut Config) -> Result<(), SpecError> {
        match (assignment.name.name.as_str(), &assignment.meaning) {
            // Only TypeOK reads `Value`.
            ("Server" | "Value", _) => {}
            ("Parameters", _) => {
                config.bounds = bounds(&self.evaluate(assignment)?.0)
                    .ok_or_else(|| invalid(assignment, "a record of integers"))?
            }
            ("MAXEPOCH", _) => match self.evaluate(assignment)?.0 {
                Value::Int(epochs @ 0..=1_000_000) => config.epochs_shown = epochs as usize,
                _ => return Err(invalid(assignment, "a number from 0 to a million")),
            },
            (_, Meaning::Value(value)) if value.as_name() == Some(assignment.name.name) => {}
            (name, _) => {
                let at = assignment.name.at;
                return Err(SpecError::Unsupported(format!(
                    "{at}: a built-in spec cannot redefine {name}; {OWN_TEXT}"
                )));
            }
        }
        Ok(())
    }

    /// The model's invariants are the default, unless it lists none that is built in.
    fn choose_invariants(&self, config: &mut Config) {
        let known = invariants::names(config.variant);
        for text in self.model.invariants.iter().map(|invariant| invariant.span.text) {
            match known.iter().position(|name| name.as_str() == text) {
                Some(at) => config.invariants.get_or_insert_default().push(at),
                None => config
                    .caveats
                    .push(format!("the model's invariant {text} is not built in, and was not checked")),
            }
        }
    }

    /// The value assigned, with the words of the module that gave it, in order.
    fn evaluate(&self, assignment: &Assignment) -> Result<(Value, Vec<Name>), SpecError> {
        let literal = |expression: &Expr| {
            let at = expression.span.at;
            expression.literal().ok_or_else(|| {
                SpecError::Unsupported(format!(
                    "{at}: a built-in spec takes only plain values here; {OWN_TEXT}"
                ))
            })
        };
        let expression = match &assignment.meaning {
            Meaning::Value(value) => return Ok((value.clone(), Vec::new())),
            Meaning::Expression(_, expression) => expression,
            Meaning::Case(..) => return Err(invalid(assignment, "a constant")),
        };
        let Some(name) = expression.as_name() else { return Ok((literal(expression)?, Vec::new())) };
        let first = self.path.with_extension("tla");
        let mut modules: Vec<PathBuf> = vec![first.clone()];
        let mut next = 0;
        while let Some(path) = modules.get(next).cloned() {
            next += 1;
            if !path.is_file() {
                continue;
            }
            let module = Module::read(&path)?;
            if let Some(definition) = module.definition(&name) {
                return Ok((literal(&definition.body)?, [&module.words[..], &module.strings].concat()));
            }
            for parent in
                module.extends.iter().map(|parent| path.with_file_name(format!("{}.tla", parent.name)))
            {
                if !modules.contains(&parent) {
                    modules.push(parent);
                }
            }
        }
        Err(SpecError::Invalid(format!(
            "{}: no definition of {name} was found in {}",
            expression.span.at,
            first.display()
        )))
    }
}

fn invalid(assignment: &Assignment, wanted: &str) -> SpecError {
    SpecError::Invalid(format!("{}: {} must be {wanted}", assignment.name.at, assignment.name.name))
}

/// A parameter that is left out bounds nothing.
fn bounds(parameters: &Value) -> Option<Bounds> {
    parameters.pairs().map(drop)?;
    let bound = |field: &str| match parameters.field(Name::new(field)) {
        None => Some(None),
        Some(Value::Int(bound)) => Some(Some(*bound)),
        Some(_) => None,
    };
    Some(Bounds {
        timeouts: bound("MaxTimeoutFailures")?,
        transactions: bound("MaxTransactionNum")?,
        epoch: bound("MaxEpoch")?,
        restarts: bound("MaxRestarts")?,
        crashes: bound("MaxCrashes")?,
        partitions: bound("MaxPartitions")?,
    })
}
