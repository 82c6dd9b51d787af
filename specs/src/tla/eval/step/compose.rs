//! `A \cdot B`: a step of `A` and then one of `B`, taken as one.
//!
//! As in TLC, neither half has to mention every variable. One that `A` leaves open keeps its value in
//! the state between, and one that `B` leaves open is left to the conjuncts around the composition.

use tlatrace_traces::Value;

use super::{Flow, Halt, Search, Way};
use crate::tla::eval::{Evaluated, Fault, Machine, Next};
use crate::tla::limits::STATES;
use crate::tla::term::Term;

/// What one way through an action says of the variables.
struct Half {
    values: Vec<Option<Value>>,
    guards_passed: usize,
}

impl Half {
    fn completed_by(self, state: &[Value]) -> Vec<Value> {
        self.values.into_iter().zip(state).map(|(new, old)| new.unwrap_or_else(|| old.clone())).collect()
    }
}

/// Whether the step to the next state, which is known, is one of `first \cdot second`.
pub fn is_composed<'a>(machine: &mut Machine<'a>, first: &'a Term, second: &'a Term) -> Evaluated<bool> {
    let (current, last) = (machine.current, machine.next_state(second.span.at)?);
    for half in Search::new(machine, None).halves(current, first, &[], 0)? {
        let holds = machine.starting_from(&half.completed_by(current), |machine| {
            machine.frame.next = last.iter().cloned().map(Next::Is).collect();
            machine.holds(second)
        });
        if holds? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl<'m, 'a> Search<'m, 'a> {
    pub(super) fn compose(
        &mut self,
        first: &'a Term,
        second: &'a Term,
        rest: super::Rest<'_, 'm, 'a>,
    ) -> Flow {
        let current = self.machine.current;
        let given: Vec<_> = (0..current.len()).map(|it| self.machine.assigned(it).cloned()).collect();
        for half in self.halves(current, first, &[], self.way.guards_passed)? {
            let passed = half.guards_passed;
            for last in self.halves(&half.completed_by(current), second, &given, passed)? {
                self.branch(|search| {
                    search.way.guards_passed = last.guards_passed;
                    let mut values = (0..).zip(last.values).filter_map(|(at, value)| Some((at, value?)));
                    let fits = values.all(|(variable, value)| search.assign(variable, Next::Is(value)));
                    if fits { rest(search) } else { Ok(()) }
                })?;
            }
        }
        Ok(())
    }

    /// The ways through `action` from the state `from` that agree with the next values already `given`.
    fn halves(
        &mut self,
        from: &[Value],
        action: &'a Term,
        given: &[Option<Value>],
        guards_passed: usize,
    ) -> Evaluated<Vec<Half>> {
        let (way, mut halves) = (self.way, Vec::new());
        let mut refusals = self.refusals.take_if(|_| way.is_wanted);
        let flow = self.machine.starting_from(from, |machine| {
            for (next, value) in machine.frame.next.iter_mut().zip(given) {
                *next = value.clone().map_or(Next::Open, Next::Is);
            }
            let mut inner = Search::new(machine, None);
            (inner.way, inner.refusals) = (Way { guards_passed, is_wanted: true, ..way }, refusals.take());
            let flow = inner.step(action, false, &mut |search| {
                if halves.len() == STATES {
                    let message = format!("this allows more than {STATES} states at once");
                    return Err(Fault::limit(action.span.at, message).into());
                }
                let values = (0..from.len()).map(|it| search.machine.assigned(it).cloned()).collect();
                halves.push(Half { values, guards_passed: search.way.guards_passed });
                Ok(())
            });
            refusals = inner.refusals;
            flow
        });
        self.refusals = self.refusals.take().or(refusals);
        if let Err(Halt::Fault(fault)) = flow { Err(fault) } else { Ok(halves) }
    }
}
