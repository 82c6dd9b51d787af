//! Any TLA+ spec as a [`Spec`], from its own text.
//!
//! `sources` finds the modules, `compile` turns them into terms in which every name is resolved,
//! `eval` gives terms their values, and `step` finds the steps that an action allows. TLC is the
//! reference for what each construct means, down to the element that `CHOOSE` takes.

mod compile;
mod eval;
mod explain;
mod limits;
mod load;
mod native;
mod sources;
mod step;
mod symmetry;
mod term;

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::path::Path;

use eval::{Cause, Evaluated, Machine, Next, Program};
use explain::{Explanation, one_line};
use step::{Labels, Search};
use symmetry::Symmetry;
use term::{Kind, Term, variable_bit};
use tlatrace_traces::{Action, Items, Name, NameOrder, Value, name};

use crate::{Query, Refusal, Spec, SpecError, Violation};

/// A TLA+ module with values for its constants.
pub struct Model {
    name: Name,
    program: Program,
    init: Term,
    next: Term,
    /// The name of a step that no definition names.
    root: Name,
    labels: Labels,
    invariant_names: Vec<Name>,
    invariants: Vec<Term>,
    /// How many of the invariants, from the first, the configuration lists.
    default_invariants: usize,
    constraints: Vec<Term>,
    action_constraints: Vec<Term>,
    view: Option<Term>,
    symmetry: Symmetry,
    /// What the configuration assigns.
    constants: Vec<Term>,
    caveats: Vec<String>,
}

/// A state of a [`Model`].
#[derive(Clone, PartialEq, Eq)]
pub struct State(Items);

impl Model {
    /// Loads `module` with a TLC `.cfg` or a Toolbox `.launch` file.
    ///
    /// Without `config`, the `.cfg` of the same name beside the module is used. If there is none, or
    /// it names no behaviour, the spec is `Spec`, or else `Init` and `Next`. The modules that `module`
    /// imports are looked for beside it, and then among the built-in ones.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or parsed, a name is undefined, a constant has no value, or an
    /// `ASSUME` is false.
    pub fn load(module: &Path, config: Option<&Path>) -> Result<Model, SpecError> {
        load::load(module, config)
    }

    /// Whether TLC gives this name to any step that no definition names.
    fn is_root(&self, name: Name) -> bool {
        (name == self.root || name == name!("Action")) && !self.labels.known.contains(&name)
    }

    /// `query`, without an action that every step is one of.
    fn narrowing<'a>(&self, query: &Query<'a>) -> Query<'a> {
        Query { action: query.action.filter(|action| !self.is_root(action.name)), ..*query }
    }
}

impl Spec for Model {
    type State = State;

    fn name(&self) -> &str {
        &self.name
    }

    fn variables(&self) -> &[Name] {
        &self.program.variables
    }

    fn actions(&self) -> &[Name] {
        &self.labels.reported
    }

    fn has_action(&self, name: Name) -> bool {
        self.labels.known.contains(&name) || self.is_root(name)
    }

    fn invariants(&self) -> &[Name] {
        &self.invariant_names
    }

    fn default_invariants(&self) -> Vec<usize> {
        (0..self.default_invariants).collect()
    }

    fn value(&self, state: &State, variable: usize) -> Value {
        state.0[variable].clone()
    }

    fn surely_unchanged(&self, before: &State, after: &State, variable: usize) -> bool {
        before.0[variable] == after.0[variable]
    }

    fn initial_states(
        &self,
        query: &Query<'_>,
        found: &mut dyn FnMut(State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        let query = Query { action: None, ..*query };
        Ok(Machine::run(&self.program, &[], |machine| {
            Search::asking(machine, &query).run(&self.init, &mut |_, state| found(State(Items::new(state))))
        })?)
    }

    fn successors(
        &self,
        state: &State,
        query: &Query<'_>,
        found: &mut dyn FnMut(Action, State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        Ok(Machine::run(&self.program, &state.0, |machine| {
            Search::asking(machine, &self.narrowing(query)).run(&self.next, &mut |action, state| {
                found(action.unwrap_or_else(|| Action::new(self.root, [])), State(Items::new(state)))
            })
        })?)
    }

    fn refusals(&self, state: Option<&State>, query: &Query<'_>) -> Vec<Refusal> {
        let (current, action, name, query): (&[Value], _, _, _) = match state {
            Some(state) => (&state.0, &self.next, self.root, self.narrowing(query)),
            None => (&[], &self.init, name!("Init"), Query { action: None, ..*query }),
        };
        Machine::run(&self.program, current, |machine| Search::asking(machine, &query).refusals(action, name))
    }

    fn violation(
        &self,
        before: Option<&State>,
        state: &State,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        let changed = before.map(|before| {
            let differing = (0..state.0.len()).filter(|&variable| before.0[variable] != state.0[variable]);
            differing.fold(0, |bits, variable| bits | variable_bit(variable))
        });
        Machine::run(&self.program, &state.0, |machine| {
            for &invariant in chosen {
                let term = &self.invariants[invariant];
                (machine.fuel, machine.held) = (limits::WORK, 0);
                let reason = match still_holds(machine, term, changed) {
                    Ok(true) => continue,
                    Ok(false) => reason(&Explanation::of(machine, term)),
                    Err(fault) if fault.cause == Cause::Wrong => format!("it has no value: {fault}"),
                    Err(fault) => return Err(fault.into()),
                };
                return Ok(Some(Violation::new(self.invariant_names[invariant], reason)));
            }
            Ok(None)
        })
    }

    fn within_constraints(&self, before: Option<&State>, state: &State) -> Result<bool, SpecError> {
        let all_hold = |terms: &[Term], current: &[Value], next: &[Value]| -> Evaluated<bool> {
            if terms.is_empty() {
                return Ok(true);
            }
            Machine::run(&self.program, current, |machine| {
                machine
                    .frame
                    .next
                    .iter_mut()
                    .zip(next)
                    .for_each(|(slot, value)| *slot = Next::Is(value.clone()));
                terms.iter().try_fold(true, |so_far, term| Ok(so_far && machine.holds(term)?))
            })
        };
        Ok(all_hold(&self.constraints, &state.0, &[])?
            && before.map_or(Ok(true), |before| all_hold(&self.action_constraints, &before.0, &state.0))?)
    }

    fn view(&self, state: &State) -> Result<Option<Value>, SpecError> {
        self.view_of(&state.0)
    }

    fn view_of(&self, values: &[Value]) -> Result<Option<Value>, SpecError> {
        let group = self.symmetry.group(&self.program)?;
        let Some(view) = &self.view else {
            return Ok(group.map(|group| Value::seq(group.representative(values))));
        };
        // Which state of its class a view sees matters, so it has to be the one that TLC takes.
        let least = group.map(|group| group.least_image(values, &self.program.order));
        let current = least.as_deref().unwrap_or(values);
        Ok(Some(Machine::run(&self.program, current, |machine| machine.value(view))?))
    }

    fn interchangeable(&self) -> Vec<Vec<Value>> {
        let roots = [&self.init, &self.next].into_iter().chain(&self.invariants);
        symmetry::interchangeable(&self.program, roots, &self.constants)
    }

    fn name_order(&self) -> NameOrder {
        self.program.order.names().clone()
    }

    fn caveats(&self) -> Vec<String> {
        self.caveats.clone()
    }
}

/// Whether `predicate` holds, given that it did before the variables in `changed` changed.
fn still_holds<'a>(machine: &mut Machine<'a>, predicate: &'a Term, changed: Option<u64>) -> Evaluated<bool> {
    let Some(bits) = changed.filter(|_| predicate.facts.free.is_empty()) else {
        return machine.holds(predicate);
    };
    match &predicate.unshared().kind {
        _ if predicate.facts.reads & bits == 0 => Ok(true),
        Kind::And(items) => {
            items.iter().try_fold(true, |so_far, item| Ok(so_far && still_holds(machine, item, changed)?))
        }
        _ => machine.holds(predicate),
    }
}

/// The false conjunct on the first line, and its place and values on the next.
fn reason(Explanation { conjunct, values }: &Explanation) -> String {
    let mut reason = format!("{} is false\nat {}", one_line(conjunct.text), conjunct.at);
    for (text, value) in values {
        let _ = write!(reason, "\n{text} = {}", value.brief(200));
    }
    reason
}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Value::Seq(self.0.clone()).hash(hasher);
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter()).finish()
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name).finish_non_exhaustive()
    }
}
