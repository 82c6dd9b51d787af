//! One unit of search: the steps from one candidate, and the candidates that they give.

use std::rc::Rc;

use tlatrace_specs::{Spec, SpecError, Violation};
use tlatrace_traces::{Action, Fidelity};

use super::level::{Candidate, Task};
use super::sieve::{Catch, Sieve};
use super::{Rules, Search};
use crate::behaviour::{Step, Trail};
use crate::expectation::Expectation;
use crate::{Finding, fingerprint};

/// Where a step starts and ends, by place among the levels, and how far-fetched it is.
#[derive(Clone, Copy)]
struct Route {
    from: usize,
    to: usize,
    strain: usize,
    is_forced: bool,
}

impl<S: Spec> Search<'_, S> {
    /// Puts the initial states on `level`: 1 if the first observation is of them, else 0.
    pub(super) fn start(&mut self, level: usize) -> Result<(), SpecError> {
        let spec = self.rules.spec;
        let after = self.levels[0].expectation.as_ref().map_or(&[][..], |first| &first.values);
        let for_steps = self.budget.withhold_half();
        let mut sieve = Sieve::new(self.rules, None, after, self.budget);
        sieve.sift(None)?;
        let Catch { steps, budget, is_partial } = sieve.catch;
        (self.budget, self.gave_up, self.gave_up_sound) = (budget, is_partial, is_partial);
        self.budget.give(for_steps);
        if let Some(((_, first), others)) = steps.split_first() {
            for (variable, initial) in self.initial.iter_mut().enumerate() {
                let value = spec.value(first, variable);
                *initial =
                    others.iter().all(|(_, other)| spec.value(other, variable) == value).then_some(value);
            }
        }
        let is_forced = steps.len() == 1;
        steps.into_iter().try_for_each(|(_, state)| {
            self.arrive(None, None, state, Route { from: 0, to: level, strain: 0, is_forced })
        })
    }

    /// Tries the most promising candidate of a level, and says whether there was one.
    pub(super) fn try_next(&mut self, at: usize, sound_only: bool) -> Result<bool, SpecError> {
        let is_open = !self.budget.is_spent() && self.levels[at].is_open(sound_only);
        let Some((candidate, task)) = is_open.then(|| self.levels[at].take_next()).flatten() else {
            return Ok(false);
        };
        let (Catch { steps, budget, is_partial }, to) = match task {
            Task::Observed => (self.observed_steps(at, &candidate.state)?, at + 1),
            Task::Hidden => (self.hidden_steps(&candidate.state)?, at),
        };
        self.budget = budget;
        self.gave_up |= is_partial;
        self.gave_up_sound |= is_partial && candidate.broken.is_none();
        let is_choice = steps.len() > 1;
        let is_forced = candidate.is_forced && steps.iter().skip(1).all(|(_, state)| *state == steps[0].1);
        for (action, state) in steps {
            let strain = match (task, &self.levels[at].expectation) {
                (Task::Observed, Some(expectation)) if is_choice => {
                    self.strain(expectation, &candidate.state, &state)
                }
                _ => usize::from(task == Task::Hidden),
            };
            self.arrive(Some(&candidate), action, state, Route { from: at, to, strain, is_forced })?;
        }
        if task == Task::Observed {
            if self.levels[to].arrivals == 0 {
                self.levels[at].note_tried(&candidate);
            }
            if !self.rules.options.hidden.is_empty() {
                self.levels[at].schedule(candidate, Task::Hidden);
            }
        }
        Ok(true)
    }

    /// How odd a reading of an event this step is. It only orders the search: a named action
    /// tends to change something, and an event with no name tends to mention all that changed.
    fn strain(&self, expectation: &Expectation, before: &S::State, after: &S::State) -> usize {
        let spec = self.rules.spec;
        let mut changed =
            (0..spec.variables().len()).filter(|&variable| !spec.surely_unchanged(before, after, variable));
        match expectation.action {
            Some(_) => usize::from(changed.next().is_none()),
            None => changed.filter(|&variable| !expectation.mentions(variable)).count(),
        }
    }

    fn observed_steps(&self, at: usize, before: &S::State) -> Result<Catch<S::State>, SpecError> {
        let spec = self.rules.spec;
        let Some(expectation) = &self.levels[at].expectation else { return Ok(Catch::nothing(self.budget)) };
        self.require_initial_values(expectation)?;
        let value = |variable| (!spec.grows(variable)).then(|| spec.value(before, variable));
        let Ok(after) = expectation.values_after(value, &self.initial) else {
            return Ok(Catch::nothing(self.budget));
        };
        let growing = expectation.updates_of(|variable| spec.grows(variable));
        let mut sieve = Sieve::new(self.rules, Some(before), &after, self.budget);
        (sieve.growing, sieve.initial) = (&growing, &self.initial);
        if self.rules.options.hidden.is_empty() {
            sieve.settled = &expectation.repeated;
        }
        sieve.sift_readings(expectation)?;
        if expectation.is_return && sieve.catch.steps.is_empty() && spec.view(before)?.is_some() {
            return self.steps_to_the_same_view(expectation, before);
        }
        Ok(sieve.catch)
    }

    /// TLC closes a loop at any state that its `VIEW` or `SYMMETRY` does not tell from an earlier one.
    fn steps_to_the_same_view(
        &self,
        expectation: &Expectation,
        before: &S::State,
    ) -> Result<Catch<S::State>, SpecError> {
        let Rules { spec, fidelity, .. } = self.rules;
        let values = expectation.values.iter().cloned().collect::<Option<Vec<_>>>();
        let view = values.filter(|_| fidelity == Fidelity::Exact).map(|values| spec.view_of(&values));
        let Some(view) = view.transpose()?.flatten() else {
            return Err(SpecError::Unsupported(
                "this step back may hold under the model's VIEW or SYMMETRY, but only TLC's text with all variables shows that".to_owned(),
            ));
        };
        let mut sieve = Sieve::new(self.rules, Some(before), &[], self.budget);
        sieve.sift_readings(expectation)?;
        let mut catch = sieve.catch;
        for (action, state) in std::mem::take(&mut catch.steps) {
            if spec.view(&state)?.as_ref() == Some(&view) {
                catch.steps.push((action, state));
            }
        }
        Ok(catch)
    }

    fn hidden_steps(&self, before: &S::State) -> Result<Catch<S::State>, SpecError> {
        let mut sieve = Sieve::new(self.rules, Some(before), &[], self.budget);
        for &name in &self.rules.options.hidden {
            sieve.sift(Some(&Action::new(name, [])))?;
        }
        Ok(sieve.catch)
    }

    fn require_initial_values(&self, expectation: &Expectation) -> Result<(), SpecError> {
        match expectation
            .updates
            .iter()
            .find(|(variable, update)| update.reads_initial() && self.initial[*variable].is_none())
        {
            Some((_, update)) => Err(SpecError::Unsupported(format!(
                "{} goes back to the initial value of {}, and the spec has more than one",
                update.op.name(),
                update.variable
            ))),
            None => Ok(()),
        }
    }

    /// Adds the candidate that a step gives, unless its level has its like.
    fn arrive(
        &mut self,
        parent: Option<&Candidate<S::State>>,
        action: Option<Action>,
        state: S::State,
        Route { from, to, strain, is_forced }: Route,
    ) -> Result<(), SpecError> {
        let Rules { spec, invariants, options, .. } = self.rules;
        let mut broken = parent.and_then(|parent| parent.broken.clone());
        let (level, symmetry) = (&mut self.levels[to], self.symmetry.as_ref());
        let explained = level.explained;
        let key = |state: &S::State| {
            symmetry
                .and_then(|symmetry| symmetry.key(spec, state, explained))
                .unwrap_or_else(|| fingerprint(state))
        };
        let Some(key) = level.vet(&state, broken.is_none(), key) else {
            self.budget.forgive_repeat();
            return Ok(());
        };

        let expectation = self.levels[from].expectation.as_ref();
        if broken.is_none()
            && let Some(violation) = spec.violation(parent.map(|parent| &parent.state), &state, invariants)?
        {
            broken = Some(Rc::new(violation_finding(violation, expectation, action.as_ref(), from != to)));
        }
        let mut actions = parent.map_or_else(Rc::default, |parent| parent.actions.clone());
        if let Some(action) = action.as_ref().filter(|action| !actions.contains(&action.name)) {
            actions = actions.iter().copied().chain([action.name]).collect();
        }
        let explains =
            expectation.filter(|_| from != to).map(|expectation| (expectation.number, expectation.at));
        let step = || Step { action, state: state.clone(), explains };
        let trail = parent.map_or(&Trail::new(), |parent| &parent.trail).then(options.steps_kept, step);
        let strain = strain + parent.map_or(0, |parent| parent.strain);
        self.levels[to].admit(Candidate { state, broken, actions, strain, is_forced, trail }, key);
        Ok(())
    }
}

fn violation_finding(
    violation: Violation,
    expectation: Option<&Expectation>,
    action: Option<&Action>,
    is_observed: bool,
) -> Finding {
    let when = match (is_observed, action) {
        (true, _) => "",
        (false, Some(_)) => " by a hidden step before this one",
        (false, None) => " in the initial state",
    };
    let place = expectation.map_or_else(Finding::default, Expectation::finding);
    Finding { action: action.map(Action::to_string), ..place }.of_violation(&violation, when)
}
