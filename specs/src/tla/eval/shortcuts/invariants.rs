//! Invariants that held one step ago.
//!
//! One with a long loop is evaluated on what the step changed. One with short loops alone is
//! remembered by the variables that it reads, whose values come back again and again in a search.

use tlatrace_traces::Value;

use crate::tla::eval::{Evaluated, Machine};
use crate::tla::term::{Term, variable_bit};

impl<'a> Machine<'a> {
    /// Whether a pure invariant with no bound name around it holds, given that it did in the state `before`.
    pub fn holds_again(&mut self, invariant: &'a Term, before: &[Value]) -> Evaluated<bool> {
        if let Some(Some(study)) = invariant.study.get() {
            return self
                .since_state(before, study, |delta| delta.holds_now(invariant.unshared(), true, None));
        } else if !invariant.has_loop {
            return self.holds(invariant);
        }
        let (memory, key) = (&self.program.memory, invariant.identity() as u64);
        let read =
            self.current.iter().enumerate().filter(|(at, _)| invariant.facts.reads & variable_bit(*at) != 0);
        let inputs = || read.map(|(_, value)| value.clone()).collect();
        let Some(inputs) = memory.with(|kept| kept.verdicts.entry(key).or_default().miss(inputs)) else {
            return Ok(true);
        };
        self.has_met_long_loop = false;
        let holds = self.holds(invariant)?;
        if self.has_met_long_loop {
            self.study(invariant);
        } else if let Some(inputs) = inputs.filter(|_| holds) {
            memory.with(|kept| kept.verdicts.entry(key).or_default().held.insert(inputs, (), 0));
        }
        Ok(holds)
    }
}
