//! A [`Model`]'s answers to the checker.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use tlatrace_traces::mapped::Run;
use tlatrace_traces::{Action, Name, NameOrder, Value, name};

use super::eval::Machine;
use super::eval::step::Search;
use super::model::{Model, State};
use super::property::Change;
use crate::{Attempt, Domain, Lasso, Progress, Query, Reach, Refusal, Spec, SpecError, Violation};

impl Spec for Model {
    type State = State;

    fn name(&self) -> &str {
        &self.name
    }

    fn variables(&self) -> &[Name] {
        &self.program.variables[..self.own_variables]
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
        self.default_invariants.clone()
    }

    fn properties(&self) -> &[Name] {
        &self.property_names
    }

    fn parameters(&self, action: Name) -> Option<Vec<Name>> {
        self.parameters.get(&action).cloned().or_else(|| self.is_root(action).then(Vec::new))
    }

    fn domain(&self, action: Name, place: usize) -> Option<Domain<'_>> {
        self.domain_of(action, place)
    }

    fn reach(&self, run: &Run, attempt: &Attempt<'_>) -> Option<Reach> {
        self.reach_of(run, attempt)
    }

    fn value(&self, state: &State, variable: usize) -> Value {
        state.values[variable].clone()
    }

    fn surely_unchanged(&self, before: &State, after: &State, variable: usize) -> bool {
        before.values[variable] == after.values[variable]
    }

    fn initial_states(
        &self,
        query: &Query<'_>,
        found: &mut dyn FnMut(State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        Ok(self.steps(None, &Query { action: None, ..*query }, &mut |_, state| found(state))?)
    }

    fn successors(
        &self,
        state: &State,
        query: &Query<'_>,
        found: &mut dyn FnMut(Action, State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        Ok(self.steps(Some(state), &self.narrowing(query), &mut |action, state| {
            found(action.unwrap_or_else(|| Action::new(self.root, [])), state)
        })?)
    }

    fn refusals(&self, state: Option<&State>, query: &Query<'_>) -> Vec<Refusal> {
        let (action, name, query) = match state {
            Some(_) => (&self.next, self.root, self.narrowing(query)),
            None => (&self.init, name!("Init"), Query { action: None, ..*query }),
        };
        self.leaving(state, |machine| Search::asking(machine, &query).refusals(action, name))
    }

    fn violation(
        &self,
        before: Option<&State>,
        state: &State,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        if chosen.is_empty() {
            return Ok(None);
        }
        let change = Change::new(&self.program, before.map(State::values), state.values());
        let count = self.invariants.len();
        let invariants = chosen
            .iter()
            .filter(|&&place| place < count)
            .map(|&at| (self.invariant_names[at], &self.invariants[at]));
        if let Some((name, reason)) = change.first_broken(invariants)? {
            return Ok(Some(Violation::new(name, reason)));
        }
        self.first_of_properties(chosen, |place, property| {
            let breach = |state: Option<&State>, next| match state.and_then(|it| Some((it, it.debts(place)?)))
            {
                Some((state, debts)) => property.breach(&self.program, state.values(), debts, next),
                None => Ok(None),
            };
            match property.broken_by(&change)? {
                None if let Some(reason) = breach(before, state.values())? => Ok(Some(reason)),
                None => breach(Some(state), &[]),
                broken => Ok(broken),
            }
        })
    }

    fn past(&self, state: &State) -> Option<u64> {
        state.debts.clone().map(|debts| Value::Seq(debts).fingerprint())
    }

    fn is_temporal(&self, place: usize) -> bool {
        place.checked_sub(self.invariants.len()).is_some_and(|place| self.properties[place].is_temporal())
    }

    fn temporal_violation(
        &self,
        lasso: &Lasso<'_, State>,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        let states: Vec<_> = lasso.states.iter().map(|state| state.values()).collect();
        self.first_of_properties(chosen, |_, property| {
            property.broken_on(&self.program, &states, lasso.returns_to)
        })
    }

    fn has_liveness(&self, place: usize) -> bool {
        place.checked_sub(self.invariants.len()).is_some_and(|place| self.properties[place].has_liveness())
    }

    fn unfairness(&self, lasso: &Lasso<'_, State>) -> Result<Option<String>, SpecError> {
        let states: Vec<_> = lasso.states.iter().map(|state| state.values()).collect();
        Ok(self.fairness.broken_on(&self.program, &states, lasso.returns_to)?)
    }

    fn has_effects(&self) -> bool {
        self.has_effects
    }

    fn note_progress(&self, progress: &Progress) -> ControlFlow<()> {
        *self.world.progress() = Some(*progress);
        if self.world.wants_exit.swap(false, Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn within_constraints(&self, before: Option<&State>, state: &State) -> Result<bool, SpecError> {
        Ok(self.failing_constraint(before, state, |_| true)?.is_none())
    }

    fn view(&self, state: &State) -> Result<Option<Value>, SpecError> {
        self.view_of(state.values())
    }

    fn view_of(&self, values: &[Value]) -> Result<Option<Value>, SpecError> {
        let group = self.symmetry.group(&self.program)?;
        let Some(view) = &self.view else {
            let own = &values[..self.variables().len()];
            let without_level = || self.depends_on_level.then(|| own.to_vec());
            return Ok(group.map(|group| group.representative(own)).or_else(without_level).map(Value::seq));
        };
        if values.len() < self.program.variables.len() {
            return self.view_of(&[values, &[Value::Int(1)]].concat());
        }
        // Which state of its class a view sees matters, so it has to be the one that TLC takes.
        let least = group.map(|group| group.least_image(values, &self.program.order));
        let current = least.as_deref().unwrap_or(values);
        Ok(Some(Machine::run(&self.program, current, |machine| machine.value(view))?))
    }

    fn interchangeable(&self) -> Vec<Vec<Value>> {
        let roots = [&self.init, &self.next].into_iter().chain(&self.invariants).chain(self.property_terms());
        self.interchangeable_in(roots)
    }

    fn name_order(&self) -> NameOrder {
        self.program.order.names().clone()
    }

    fn caveats(&self) -> Vec<String> {
        self.caveats.clone()
    }
}
