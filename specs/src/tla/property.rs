//! Temporal formulas: a model's properties, and its spec's fairness.
//!
//! A formula is split into its conjuncts. `P`, `[]P` and `[][A]_v` are checked as states come, like
//! invariants. Any other is watched for as much as a start can break, and evaluated on a behaviour that loops.

mod change;
mod course;
mod formula;
mod watch;

use std::fmt::Write;

pub use change::Change;
use formula::{Expander, Form, Formula, Leaf};
use tlatrace_parser::tla::Span;
use tlatrace_traces::Value;
use watch::Watch;

use super::eval::{Evaluated, Machine, Program};
use super::term::{Level, Term};

#[derive(Default)]
pub struct Property {
    pub conjuncts: Vec<Conjunct>,
}

pub struct Conjunct {
    formula: Formula,
    /// Whether states carry a debt for it.
    is_watched: bool,
}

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
            Property { conjuncts: formulas.map(Conjunct::new).collect() }
        })
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.conjuncts.iter().flat_map(Conjunct::terms)
    }

    pub fn is_temporal(&self) -> bool {
        self.conjuncts.iter().any(Conjunct::is_temporal)
    }

    /// Whether an endless behaviour can break it though none of its starts does.
    pub fn has_liveness(&self) -> bool {
        self.conjuncts.iter().any(|conjunct| watch::has_liveness(&conjunct.formula, true))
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
                return Ok(Some(with_bindings(reason, &conjunct.formula)));
            }
        }
        Ok(None)
    }

    /// The conjuncts that states carry a debt for.
    fn watched(&self) -> impl Iterator<Item = &Formula> {
        self.conjuncts.iter().filter(|it| it.is_watched).map(|it| &it.formula)
    }

    pub fn is_watched(&self) -> bool {
        self.watched().next().is_some()
    }

    /// What `state` owes, given the state `before` it and what that owed.
    pub fn debts(&self, program: &Program, before: Option<(&[Value], &Value)>, state: &[Value]) -> Value {
        let Some((before, debts)) = before else {
            return Value::seq(self.watched().map(|_| watch::first_debt()));
        };
        Value::seq(
            self.owed(debts)
                .map(|(formula, debt)| Watch::new(formula, program, before, state).debt_after(debt)),
        )
    }

    fn owed<'a>(&'a self, debts: &'a Value) -> impl Iterator<Item = (&'a Formula, &'a Value)> {
        self.watched().zip(debts.pairs().into_iter().flatten().map(|(_, debt)| debt))
    }

    /// Why `state` cannot pay its `debts`, with `next` after it if that is not empty.
    pub fn breach(
        &self,
        program: &Program,
        state: &[Value],
        debts: &Value,
        next: &[Value],
    ) -> Evaluated<Option<String>> {
        let breach = |(formula, debt)| {
            let reason = Watch::new(formula, program, state, next).breach(debt).transpose()?;
            Some(reason.map(|reason| with_bindings(reason, formula)))
        };
        self.owed(debts).find_map(breach).transpose()
    }

    /// Why a behaviour breaks one of the temporal conjuncts. The last of its `states` repeats that at `returns_to`.
    pub fn broken_on(
        &self,
        program: &Program,
        states: &[&[Value]],
        returns_to: usize,
    ) -> Evaluated<Option<String>> {
        let mut undecided = None;
        for conjunct in self.conjuncts.iter().filter(|it| it.is_temporal()) {
            match course::culprit(&conjunct.formula, program, states, returns_to) {
                Ok(None) => {}
                Ok(Some((reason, formula))) => return Ok(Some(with_bindings(reason, formula))),
                Err(fault) => drop(undecided.get_or_insert(fault)),
            }
        }
        undecided.map_or(Ok(None), Err)
    }
}

impl Conjunct {
    fn new(formula: Formula) -> Conjunct {
        let conjunct = Conjunct { formula, is_watched: false };
        let is_watched = conjunct.is_temporal() && watch::a_start_can_make(&conjunct.formula, false);
        Conjunct { is_watched, ..conjunct }
    }

    pub fn span(&self) -> Span {
        self.formula.span
    }

    /// The state and action formulas in it.
    pub fn terms(&self) -> Vec<&Term> {
        self.formula.leaves().into_iter().map(|leaf| &leaf.term).collect()
    }

    pub fn is_temporal(&self) -> bool {
        matches!(self.shape(), Shape::Temporal)
    }

    fn shape(&self) -> Shape<'_> {
        let is_of_state = |leaf: &Leaf| leaf.term.facts.level <= Level::State;
        match &self.formula.form {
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
