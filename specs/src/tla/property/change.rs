//! What one state or step can break.

use std::fmt::Write;

use tlatrace_traces::{Name, Value};

use super::formula::Leaf;
use crate::tla::eval::explain::{Explanation, Nearest, one_line};
use crate::tla::eval::step;
use crate::tla::eval::{Cause, Evaluated, Machine, Program};
use crate::tla::limits::WORK;
use crate::tla::term::{Kind, Term, variable_bit};

/// A state, with the one before it unless it is initial. All that is asked of it held there.
pub struct Change<'a> {
    program: &'a Program,
    pub(super) before: Option<&'a [Value]>,
    state: &'a [Value],
    /// The variables that differ, as bits.
    changed: Option<u64>,
}

impl<'a> Change<'a> {
    pub fn new(program: &'a Program, before: Option<&'a [Value]>, state: &'a [Value]) -> Change<'a> {
        let changed =
            before.map(|before| differing(before, state).fold(0, |bits, it| bits | variable_bit(it)));
        Change { program, before, state, changed }
    }

    /// The first of the `invariants` that the state breaks, and why.
    pub fn first_broken(
        &self,
        mut invariants: impl Iterator<Item = (Name, &'a Term)>,
    ) -> Evaluated<Option<(Name, String)>> {
        Machine::run(self.program, self.state, |machine| {
            let mut broken = |(name, term)| {
                let reason = self.program.profile.charging("invariant", name, || self.breaks(machine, term));
                Some(reason.transpose()?.map(|why| (name, why)))
            };
            invariants.find_map(&mut broken).transpose()
        })
    }

    pub(super) fn breaks_in_state(&self, leaf: &'a Leaf) -> Evaluated<Option<String>> {
        leaf.within(self.program, self.state, &[], |machine| self.breaks(machine, &leaf.term))
    }

    fn breaks(&self, machine: &mut Machine<'a>, term: &'a Term) -> Evaluated<Option<String>> {
        (machine.fuel, machine.held) = (WORK, 0);
        let holds = still_holds(machine, term, self.before.zip(self.changed));
        reason_unless(holds, || Explanation::of(machine, term).reason())
    }

    pub(super) fn breaks_in_step(&self, leaf: &'a Leaf) -> Evaluated<Option<String>> {
        let Some(before) = self.before else { return Ok(None) };
        leaf.within(self.program, before, self.state, |machine| {
            reason_unless(step::is_taken(machine, &leaf.term), || {
                let nearest = Nearest::of(machine, leaf.action.as_ref().unwrap_or(&leaf.term));
                let mut reason = format!("this step is not one of {}\n", one_line(leaf.term.span.text));
                if let Some(action) = nearest.action {
                    let _ = write!(reason, "the nearest is {}, where ", action.name);
                }
                let changed = differing(before, self.state).map(|it| self.program.variables[it].as_str());
                let changed: Vec<_> = changed.filter(|name| !name.starts_with("TLCGet(")).collect();
                format!("{reason}{}\nthe step changes {}", nearest.explanation.reason(), changed.join(", "))
            })
        })
    }
}

fn differing<'s>(before: &'s [Value], after: &'s [Value]) -> impl Iterator<Item = usize> + 's {
    (0..after.len()).filter(|&variable| before[variable] != after[variable])
}

fn reason_unless(holds: Evaluated<bool>, reason: impl FnOnce() -> String) -> Evaluated<Option<String>> {
    match holds {
        Ok(holds) => Ok((!holds).then(reason)),
        Err(fault) if fault.cause == Cause::Wrong => Ok(Some(format!("it has no value: {fault}"))),
        Err(fault) => Err(fault),
    }
}

/// Whether `predicate` holds, given that it did in a state from which these variables have `changed`.
fn still_holds<'a>(
    machine: &mut Machine<'a>,
    predicate: &'a Term,
    changed: Option<(&[Value], u64)>,
) -> Evaluated<bool> {
    let Some((before, bits)) =
        changed.filter(|_| predicate.facts.free.is_empty() && !predicate.facts.is_impure)
    else {
        return machine.holds(predicate);
    };
    match &predicate.unshared().kind {
        _ if predicate.facts.reads & bits == 0 => Ok(true),
        Kind::And(items) => {
            items.iter().try_fold(true, |so_far, item| Ok(so_far && still_holds(machine, item, changed)?))
        }
        _ => machine.holds_again(predicate, before),
    }
}
