//! Temporal formulas: a model's properties, and its spec's fairness.
//!
//! A formula is split into its conjuncts. `P`, `[]P` and `[][A]_v` are checked as states come, like
//! invariants; any other needs the whole behaviour.

mod change;
mod course;
mod formula;

use std::fmt::Write;

pub use change::Change;
use formula::{Expander, Form, Formula, Leaf};
use tlatrace_traces::Value;

use super::eval::{Evaluated, Machine, Program};
use super::term::{Level, Term};

#[derive(Default)]
pub struct Property {
    pub conjuncts: Vec<Conjunct>,
}

pub struct Conjunct(Formula);

enum Shape<'a> {
    Initially(&'a Leaf),
    InEachState(&'a Leaf),
    InEachStep(&'a Leaf),
    Temporal,
}

impl Property {
    /// The conjunction of `terms`.
    pub fn new<'a>(program: &'a Program, terms: impl IntoIterator<Item = &'a Term>) -> Property {
        Machine::run(program, &[], |machine| {
            let mut expander = Expander::new(machine);
            let formulas = terms.into_iter().flat_map(|term| expander.formula(term).conjuncts());
            Property { conjuncts: formulas.map(Conjunct).collect() }
        })
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.conjuncts.iter().flat_map(Conjunct::terms)
    }

    pub fn is_temporal(&self) -> bool {
        self.conjuncts.iter().any(Conjunct::is_temporal)
    }

    /// Whether no start of a behaviour can break the conjuncts that [`Property::broken_by`] leaves.
    pub fn is_liveness(&self) -> bool {
        self.conjuncts.iter().all(|it| !it.is_temporal() || !course::a_start_can_make(&it.0, false))
    }

    /// Why the state or the step breaks it.
    pub fn broken_by<'a>(&'a self, change: &Change<'a>) -> Evaluated<Option<String>> {
        for conjunct in &self.conjuncts {
            let reason = match conjunct.shape() {
                Shape::Initially(leaf) if change.before.is_none() => change.breaks_in_state(leaf)?,
                Shape::InEachState(leaf) => change.breaks_in_state(leaf)?,
                Shape::InEachStep(leaf) => change.breaks_in_step(leaf)?,
                Shape::Initially(_) | Shape::Temporal => None,
            };
            if let Some(reason) = reason {
                return Ok(Some(with_bindings(reason, &conjunct.0)));
            }
        }
        Ok(None)
    }

    /// Why the behaviour through `states` breaks one of the conjuncts that [`Property::broken_by`] leaves.
    pub fn broken_on(
        &self,
        program: &Program,
        states: &[&[Value]],
        returns_to: Option<usize>,
    ) -> Evaluated<Option<String>> {
        let mut undecided = None;
        for conjunct in self.conjuncts.iter().filter(|it| it.is_temporal()) {
            match course::culprit(&conjunct.0, program, states, returns_to) {
                Ok(None) => {}
                Ok(Some((reason, formula))) => return Ok(Some(with_bindings(reason, formula))),
                Err(fault) => drop(undecided.get_or_insert(fault)),
            }
        }
        undecided.map_or(Ok(None), Err)
    }
}

impl Conjunct {
    /// The state and action formulas in it.
    pub fn terms(&self) -> Vec<&Term> {
        self.0.leaves().into_iter().map(|leaf| &leaf.term).collect()
    }

    pub fn is_temporal(&self) -> bool {
        matches!(self.shape(), Shape::Temporal)
    }

    fn shape(&self) -> Shape<'_> {
        let is_of_state = |leaf: &Leaf| leaf.term.facts.level <= Level::State;
        match &self.0.form {
            Form::Leaf(leaf) if is_of_state(leaf) => Shape::Initially(leaf),
            Form::Always(inner) => match &inner.form {
                Form::Leaf(leaf) if is_of_state(leaf) => Shape::InEachState(leaf),
                Form::Leaf(leaf) => Shape::InEachStep(leaf),
                _ => Shape::Temporal,
            },
            _ => Shape::Temporal,
        }
    }
}

/// Adds what the quantifiers around `formula` stand at, unless the reason has it.
fn with_bindings(mut reason: String, formula: &Formula) -> String {
    for (name, _, value) in &formula.scope.bindings {
        let line = format!("{name} = {}", value.brief(200));
        if !reason.lines().any(|known| known == line) {
            let _ = write!(reason, "\n{line}");
        }
    }
    reason
}
