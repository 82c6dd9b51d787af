//! Named actions on the way of a search: the one that a query wants, and the one that labels a step.

use std::sync::atomic::Ordering::Relaxed;

use tlatrace_traces::{Action, Fidelity, Value};

use super::{Flow, Rest, Search};
use crate::tla::eval::Cause;
use crate::tla::term::{Kind, Level, Named, Term};

impl<'m, 'a> Search<'m, 'a> {
    pub(super) fn may_hold_wanted(&self, term: &Term) -> bool {
        self.wanted.is_some_and(|(_, bit)| term.facts.actions & bit != 0)
    }

    /// Under `focus`, the one conjunct that may hold the wanted action, if there is but one.
    pub(super) fn only_holder(&self, items: &'a [Term], focus: bool) -> Option<&'a Term> {
        if !focus {
            return None;
        }
        let mut holders = items.iter().filter(|item| self.may_hold_wanted(item));
        holders.next().filter(|_| holders.next().is_none())
    }

    pub(super) fn named(&mut self, named: &'a Named, mut focus: bool, rest: Rest<'_, 'm, 'a>) -> Flow {
        if let Some(action) = self.wanted_as(named) {
            if is_undecided(named, action) {
                self.undecided.push(named);
                focus = false;
            } else if self.has_arguments(named, action) {
                (self.way.is_wanted, focus) = (true, false);
            }
        }
        if named.is_label.load(Relaxed) {
            self.way.label = Some(named);
            if self.wanted.is_none() {
                return self
                    .machine
                    .program
                    .profile
                    .charging("action", named.name, || self.step(&named.body, focus, rest));
            }
        }
        self.step(&named.body, focus, rest)
    }

    /// The wanted action, if it has this name and has not been met yet.
    #[inline]
    pub(super) fn wanted_as(&self, named: &Named) -> Option<&'a Action> {
        let (action, _) = self.wanted.filter(|_| !self.way.is_wanted)?;
        (action.name == named.name || action.name == named.bare_name).then_some(action)
    }

    fn has_arguments(&mut self, named: &'a Named, action: &Action) -> bool {
        action.args.len() <= named.arguments.len()
            && named.given(action).all(|(argument, seen)| {
                match self.machine.value(argument) {
                    Ok(value) => Fidelity::Json.matches(&value, seen),
                    // An infinite set, which TLC prints by its name.
                    Err(fault) => fault.cause == Cause::Unsupported && argument.is_symbolic,
                }
            })
    }

    /// Whether `term` is the wanted action with other arguments, so that the guards before it are moot.
    pub(super) fn has_other_arguments(&mut self, term: &'a Term) -> bool {
        match &term.kind {
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                self.has_other_arguments(body)
            }
            Kind::Named(named) if !self.may_hold_wanted(&named.body) => self
                .wanted_as(named)
                .is_some_and(|action| !is_undecided(named, action) && !self.has_arguments(named, action)),
            _ => false,
        }
    }

    pub(super) fn ends_as_wanted(&mut self) -> bool {
        let Some((action, _)) = self.wanted.filter(|_| !self.way.is_wanted) else { return true };
        self.undecided.clone().into_iter().any(|named| self.has_arguments(named, action))
    }

    /// The name of the step that this branch takes, with the arguments that have a value.
    pub(super) fn label(&mut self) -> Option<Action> {
        let named = self.way.label?;
        Some(Action::new(named.name, named.arguments.iter().map_while(|it| self.machine.small_value(it))))
    }
}

impl Named {
    /// Each argument that the observed `action` gives, with the term that it stands for.
    pub fn given<'a, 'b>(
        &'a self,
        action: &'b Action,
    ) -> impl Iterator<Item = (&'a Term, &'b Value)> + Clone {
        self.arguments.iter().zip(&action.args).filter(|(_, seen)| !Action::is_unknown(seen))
    }
}

/// Whether an argument that `action` gives depends on the next state.
fn is_undecided(named: &Named, action: &Action) -> bool {
    named.given(action).any(|(argument, _)| argument.facts.level == Level::Action)
}
