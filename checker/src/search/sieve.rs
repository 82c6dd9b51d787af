//! Picking, from the steps that a spec offers, those that end in the expected values.

use std::ops::ControlFlow::{self, Break, Continue};

use smallvec::SmallVec;
use tlatrace_specs::{Query, Spec, SpecError};
use tlatrace_traces::{Action, Fidelity, Update, Value};

use super::Rules;
use super::budget::Budget;
use crate::expectation::Expectation;

/// The steps that fit.
pub(super) struct Catch<State> {
    /// Each with its action, unless it is an initial state or stuttering.
    pub steps: SmallVec<[(Option<Action>, State); 1]>,
    /// What is left of the budget, and whether it ended before the steps did.
    pub budget: Budget,
    pub is_partial: bool,
}

impl<State> Catch<State> {
    pub fn nothing(budget: Budget) -> Catch<State> {
        Catch { steps: SmallVec::new(), budget, is_partial: false }
    }
}

pub(super) struct Sieve<'a, S: Spec> {
    rules: Rules<'a, S>,
    before: Option<&'a S::State>,
    after: &'a [Option<Value>],
    /// By variable, whether the expected value is known to match the state before.
    pub settled: &'a [bool],
    /// The updates of variables that grow, which `after` leaves out, and by variable what an
    /// `Init` among them goes back to.
    pub growing: &'a [(usize, Vec<Update>)],
    pub initial: &'a [Option<Value>],
    pub catch: Catch<S::State>,
}

impl<'a, S: Spec> Sieve<'a, S> {
    pub fn new(
        rules: Rules<'a, S>,
        before: Option<&'a S::State>,
        after: &'a [Option<Value>],
        budget: Budget,
    ) -> Self {
        Sieve {
            rules,
            before,
            after,
            settled: &[],
            growing: &[],
            initial: &[],
            catch: Catch::nothing(budget),
        }
    }

    /// Sifts the steps of `action`, or all of them; with no state before, the initial states.
    pub fn sift(&mut self, action: Option<&Action>) -> Result<(), SpecError> {
        let (spec, query) = (self.rules.spec, Query::of(action).ending_in(self.after, self.rules.fidelity));
        match self.before {
            Some(before) => {
                spec.successors(before, &query, &mut |action, state| self.offer(Some(action), state))
            }
            None => spec.initial_states(&query, &mut |state| self.offer(None, state)),
        }
    }

    /// Sifts the steps that an observation's action can mean, stuttering included.
    pub fn sift_readings(&mut self, expectation: &Expectation) -> Result<(), SpecError> {
        let spec = self.rules.spec;
        for action in expectation.readings(spec.actions()) {
            if action.as_ref().is_none_or(|action| spec.has_action(action.name)) {
                self.sift(action.as_deref())?;
            }
        }
        if let Some(before) = self.before.filter(|_| expectation.allows_stuttering() && !self.is_done()) {
            let _ = self.offer(None, before.clone());
        }
        Ok(())
    }

    fn offer(&mut self, action: Option<Action>, state: S::State) -> ControlFlow<()> {
        if self.catch.budget.is_spent() {
            self.catch.is_partial = true;
            return Break(());
        }
        let fits = self.fits(&state);
        self.catch.budget.charge(fits);
        if fits {
            self.catch.steps.push((action, state));
        }
        if self.is_done() { Break(()) } else { Continue(()) }
    }

    fn fits(&self, state: &S::State) -> bool {
        let Rules { spec, fidelity, .. } = self.rules;
        let is_settled = |variable| {
            self.settled.get(variable) == Some(&true)
                && self.before.is_some_and(|before| spec.surely_unchanged(before, state, variable))
        };
        let mut expected =
            self.after.iter().enumerate().filter_map(|(variable, value)| Some((variable, value.as_ref()?)));
        let has_grown_so = |&(variable, ref updates): &(usize, Vec<Update>)| {
            let initial = self.initial[variable].as_ref();
            self.before.is_some_and(|before| spec.updates_fit(before, state, variable, updates, initial))
        };
        expected.all(|(variable, value)| {
            is_settled(variable) || fidelity.matches(&spec.value(state, variable), value)
        }) && self.growing.iter().all(has_grown_so)
    }

    /// Exact values for all variables leave room for one state only.
    fn is_done(&self) -> bool {
        let is_whole = !self.after.is_empty() && self.after.iter().all(Option::is_some);
        !self.catch.steps.is_empty() && self.rules.fidelity == Fidelity::Exact && is_whole
    }
}
