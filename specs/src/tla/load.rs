//! Putting a model together from a module and its configuration.

use std::path::{Path, PathBuf};

use tlatrace_parser::cfg::Config;
use tlatrace_parser::tla::{Expr, Span};
use tlatrace_traces::{Name, Position, name};

use super::Model;
use super::compile::{Compiler, Mode};
use super::eval::{Cause, Evaluated, Fault, Machine, Order, Program};
use super::explain::{Explanation, one_line};
use super::limits::with_stack;
use super::sources::Sources;
use super::step::Labels;
use super::symmetry::Symmetry;
use super::term::{Kind, Level, Term};
use crate::SpecError;

pub(super) fn load(module: &Path, config: Option<&Path>) -> Result<Model, SpecError> {
    let sources = Sources::read(module)?;
    let beside = || Some(module.with_extension("cfg")).filter(|path| path.is_file());
    let config = config.map(PathBuf::from).or_else(beside).map(|path| Config::read(&path)).transpose()?;
    let config = config.unwrap_or_default();
    let compiler = Compiler::new(&sources, &config)?;
    Ok(Loader { compiler, config: &config, at: sources.root.name.at, caveats: Vec::new() }.model(&sources)?)
}

struct Loader<'a> {
    compiler: Compiler<'a>,
    config: &'a Config,
    /// The head of the root module.
    at: Position,
    caveats: Vec<String>,
}

/// A formula of the model, or a definition that stands in for one by its name.
#[derive(Clone, Copy)]
enum Formula<'a> {
    Written(&'a Expr),
    Conventional(Name),
}

impl<'a> Loader<'a> {
    fn model(mut self, sources: &Sources) -> Evaluated<Model> {
        let config = self.config;
        let (init, next, root) = self.behaviour()?;
        let mut invariants = self.chosen_invariants()?;
        let default_invariants = invariants.len();
        let constraints = self.all(&config.constraints, Level::State)?;
        let action_constraints = self.all(&config.action_constraints, Level::Action)?;
        let view = self.all(config.view.as_slice(), Level::State)?.pop();
        let symmetry = self.all(config.symmetry.as_slice(), Level::Constant)?.pop();
        let symmetry_sets = self.constants(config.symmetry_sets.iter().copied());
        let constants = self.constants(config.assignments.iter().map(|assignment| assignment.name.name));
        let assumptions = self.compiler.assumptions.clone().into_iter();
        let assumptions = assumptions.map(|(claim, env)| self.compiler.term(claim, env, Mode::Current));
        let assumptions: Vec<Term> = assumptions.collect::<Evaluated<_>>()?;
        for (name, predicate) in self.compiler.state_predicates() {
            if invariants.iter().all(|(chosen, _)| *chosen != name) {
                invariants.push((name, predicate));
            }
        }
        self.note_unchecked("PROPERTY", &config.properties);
        self.note_unchecked("POSTCONDITION", &config.postconditions);
        self.caveats.extend(config.alias.as_ref().map(|alias| {
            format!(
                "ALIAS {} was not applied: --ignore what it adds to TLC's traces or changes",
                one_line(alias.span.text)
            )
        }));

        let order =
            Order::new(config.order.names().iter().chain(&sources.names_in_order()).copied().collect());
        let (program, mut caveats) = (self.compiler.finish(order), self.caveats);
        for assumption in &assumptions {
            caveats.extend(check_assumption(&program, assumption)?);
        }
        let (invariant_names, invariants) = invariants.into_iter().unzip();
        Ok(Model {
            name: sources.root.name.name,
            labels: Labels::mark(&next, root),
            symmetry: Symmetry::new(symmetry, symmetry_sets),
            program,
            init,
            next,
            root,
            invariant_names,
            invariants,
            default_invariants,
            constraints,
            action_constraints,
            view,
            constants,
            caveats,
        })
    }

    fn formula(&mut self, formula: Formula<'a>, mode: Mode) -> Evaluated<Term> {
        match formula {
            Formula::Written(expr) => self.compiler.term(expr, self.compiler.root, mode),
            Formula::Conventional(name) => self.compiler.by_name(name, self.at, mode)?.ok_or_else(|| {
                let message = format!("the module defines no `{name}`; name the spec in a .cfg, with SPECIFICATION or with INIT and NEXT");
                Fault::wrong(self.at, message)
            }),
        }
    }

    /// The terms of `formulas`, none of which may be above `level`.
    fn all(&mut self, formulas: &'a [Expr], level: Level) -> Evaluated<Vec<Term>> {
        let compile = |expr: &'a Expr| match self.formula(Formula::Written(expr), Mode::Current)? {
            term if term.facts.level <= level => Ok(term),
            _ => {
                let what = ["a constant", "a formula of one state", "an action"][level as usize];
                Err(Fault::wrong(expr.span.at, format_args!("`{}` is not {what}", one_line(expr.span.text))))
            }
        };
        formulas.iter().map(compile).collect()
    }

    /// The terms of those of `names` that are constants without parameters.
    fn constants(&mut self, names: impl Iterator<Item = Name>) -> Vec<Term> {
        let terms = names.filter_map(|name| self.compiler.by_name(name, self.at, Mode::Current).ok()?);
        terms.filter(|term| term.facts.level == Level::Constant).collect()
    }

    fn chosen_invariants(&mut self) -> Evaluated<Vec<(Name, Term)>> {
        let names = self.config.invariants.iter().map(|expr| Name::new(&one_line(expr.span.text)));
        Ok(names.zip(self.all(&self.config.invariants, Level::State)?).collect())
    }

    fn note_unchecked(&mut self, keyword: &str, formulas: &[Expr]) {
        let names: Vec<String> = formulas.iter().map(|formula| one_line(formula.span.text)).collect();
        if !names.is_empty() {
            self.caveats.push(format!(
                "{keyword} {} was not checked: only steps and invariants are",
                names.join(", ")
            ));
        }
    }

    /// The initial predicate, the next-state relation, and what TLC calls a step that has no name.
    fn behaviour(&mut self) -> Evaluated<(Term, Term, Name)> {
        let Config { specification, init, next, .. } = self.config;
        let (init, next) = match (specification, init, next) {
            (Some(specification), None, None) => return self.specification(Formula::Written(specification)),
            (None, Some(init), Some(next)) => (Formula::Written(init), Formula::Written(next)),
            (None, None, None) if !self.compiler.has_variables() => {
                let nothing = Term::new(Kind::Literal(false.into()), Span { at: self.at, text: "FALSE" });
                return Ok((nothing.clone(), nothing, name!("Next")));
            }
            (None, None, None) if self.compiler.defines(name!("Spec")) => {
                return self.specification(Formula::Conventional(name!("Spec")));
            }
            (None, None, None) => {
                (Formula::Conventional(name!("Init")), Formula::Conventional(name!("Next")))
            }
            (Some(written), ..) | (_, Some(written), _) | (.., Some(written)) => {
                return Err(Fault::wrong(
                    written.span.at,
                    "a model has either a SPECIFICATION, or an INIT and a NEXT",
                ));
            }
        };
        let (init, action) = (self.formula(init, Mode::Next)?, self.formula(next, Mode::Current)?);
        if let Some(temporal) = [&init, &action].into_iter().find(|term| term.facts.level == Level::Temporal)
        {
            return Err(Fault::wrong(temporal.span.at, "a temporal formula belongs under SPECIFICATION"));
        }
        Ok((init, action, next.name()))
    }

    /// Takes `Init /\ [][Next]_vars /\ Fairness` apart.
    fn specification(&mut self, formula: Formula<'a>) -> Evaluated<(Term, Term, Name)> {
        let (whole, mut actions, mut others) =
            (self.formula(formula, Mode::Current)?, Vec::new(), Vec::new());
        for conjunct in conjuncts(&whole).into_iter().filter(|it| it.facts.level == Level::Temporal) {
            match action_of(&conjunct) {
                Some(action) => actions.push(action),
                None => others.push(one_line(conjunct.span.text)),
            }
        }
        let (Some(next), true) = (actions.pop(), actions.is_empty()) else {
            let message = format!(
                "only a specification of the form `Init /\\ [][Next]_vars /\\ ...` is supported, and `{}` is not",
                formula.name()
            );
            return Err(Fault::unsupported(whole.span.at, message));
        };
        if !others.is_empty() {
            let formulas = one_line(&others.join(", "));
            self.caveats
                .push(format!("liveness was not checked, nor the spec's temporal conditions: {formulas}"));
        }
        let mut initial = conjuncts(&self.formula(formula, Mode::Next)?);
        initial.retain(|conjunct| conjunct.facts.level != Level::Temporal);
        Ok((self.compiler.make(Kind::And(initial), whole.span)?, next, formula.name()))
    }
}

impl Formula<'_> {
    fn name(self) -> Name {
        match self {
            Formula::Written(expr) => expr.as_name().unwrap_or(name!("Next")),
            Formula::Conventional(name) => name,
        }
    }
}

/// The conjuncts of a temporal formula, each within the `LET`s around it.
fn conjuncts(formula: &Term) -> Vec<Term> {
    with_stack(|| match &formula.kind {
        _ if formula.facts.level != Level::Temporal => vec![formula.clone()],
        Kind::And(items) => items.iter().flat_map(conjuncts).collect(),
        Kind::Let(slots, body) => conjuncts(body).into_iter().map(|it| within(slots, it)).collect(),
        _ => vec![formula.clone()],
    })
}

/// The `A` of `[][A]_v`.
fn action_of(formula: &Term) -> Option<Term> {
    match &formula.kind {
        Kind::Temporal(action) => action.clone(),
        Kind::Let(slots, body) => with_stack(|| action_of(body)).map(|action| within(slots, action)),
        _ => None,
    }
}

fn within(slots: &[usize], body: Term) -> Term {
    let span = body.span;
    Term::new(Kind::Let(slots.to_vec(), body), span)
}

/// A false assumption is an error, and one that we cannot evaluate gives a caveat.
fn check_assumption(program: &Program, claim: &Term) -> Evaluated<Option<String>> {
    if claim.facts.level != Level::Constant {
        return Err(Fault::wrong(claim.span.at, "an assumption can speak of constants only"));
    }
    Machine::run(program, &[], |machine| match machine.holds(claim) {
        Ok(true) => Ok(None),
        Ok(false) => {
            let Explanation { conjunct, values } = Explanation::of(machine, claim);
            let values: String =
                values.iter().map(|(text, value)| format!("; {text} is {}", value.brief(80))).collect();
            Err(Fault::wrong(
                conjunct.at,
                format_args!("the assumption `{}` is false{values}", one_line(conjunct.text)),
            ))
        }
        Err(fault) if fault.cause == Cause::Unsupported => {
            Ok(Some(format!("an ASSUME was not checked: {fault}")))
        }
        Err(fault) => Err(fault),
    })
}
