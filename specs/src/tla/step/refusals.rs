//! Notes, while a search runs, the guards that stop it: for each action, the last one reached.

use hashbrown::HashMap;
use tlatrace_parser::tla::Span;
use tlatrace_traces::{Action, Name, Value};

use super::{Flow, Halt, Search};
use crate::Refusal;
use crate::tla::explain::{Explanation, one_line};
use crate::tla::term::{Binder, Term};

/// After this many guards and steps, an explanation makes do with what it has.
const MOST_NOTES: usize = 200_000;

pub struct Refusals {
    /// The name of steps that have none of their own.
    root: Name,
    /// By action, when it was first met and its refusal; none if it gives a step.
    by_action: HashMap<Action, (usize, Option<Refusal>)>,
    /// The refusal on the way to the wanted action. It matters only if no branch gets there.
    short_of_wanted: Option<Refusal>,
    count: usize,
}

impl Refusals {
    pub fn new(root: Name) -> Refusals {
        Refusals { root, by_action: HashMap::new(), short_of_wanted: None, count: 0 }
    }

    /// How many branches have ended, in a step or at a guard.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn into_list(self) -> Vec<Refusal> {
        if self.by_action.is_empty() {
            return self.short_of_wanted.into_iter().collect();
        }
        let mut entries: Vec<_> = self.by_action.into_values().collect();
        entries.sort_by_key(|(first_met, _)| *first_met);
        entries.into_iter().filter_map(|(_, refusal)| refusal).collect()
    }
}

impl<'a> Search<'_, 'a> {
    pub(super) fn note_success(&mut self) -> Flow {
        let action = if self.ends_as_wanted() { self.action_here() } else { None };
        let Some(refusals) = &mut self.refusals else { return Ok(()) };
        refusals.count += 1;
        refusals.by_action.extend(action.map(|action| (action, (0, None))));
        if refusals.count < MOST_NOTES { Ok(()) } else { Err(Halt::Enough) }
    }

    #[cold]
    pub(super) fn note_guard(&mut self, guard: &'a Term, holds: bool) {
        if holds {
            self.way.guards_passed += 1;
        } else {
            self.note(|search| {
                let explanation = Explanation::of(search.machine, guard);
                (one_line(explanation.conjunct.text), explanation.conjunct, explanation.values)
            });
        }
    }

    /// Notes that the wanted action lies in the branch of an `IF` whose condition is `needed`.
    #[cold]
    pub(super) fn note_condition(&mut self, condition: &'a Term, needed: bool) {
        if needed {
            return self.note_guard(condition, false);
        }
        self.note(|search| {
            let text = format!("~({})", one_line(condition.span.text));
            (text, condition.span, Explanation::values_in(search.machine, condition))
        });
    }

    /// Notes that a `\E` had no element to try, or none that leads to the wanted action.
    #[cold]
    pub(super) fn note_no_element(&mut self, binder: &'a Binder) {
        self.note(|search| {
            let (set, body) = (binder.set.span, binder.body.span);
            let text = format!(r"\E {} \in {} : {}", binder.name, one_line(set.text), one_line(body.text));
            (text, set, Explanation::values_in(search.machine, &binder.set))
        });
    }

    fn note(&mut self, describe: impl FnOnce(&mut Self) -> (String, Span, Vec<(String, Value)>)) {
        let (Some(action), Some(mut refusals)) = (self.action_here(), self.refusals.take()) else { return };
        refusals.count += 1;
        let (guards_passed, is_short) = (self.way.guards_passed, !self.way.is_wanted);
        let is_deeper = |earlier: &Refusal| earlier.guards_passed < guards_passed;
        let refusal = || {
            let (guard, span, values) = describe(self);
            Some(Refusal {
                source: Some(span.at),
                values,
                guards_passed,
                ..Refusal::new(action.clone(), guard)
            })
        };
        match refusals.by_action.get_mut(&action) {
            _ if is_short && refusals.short_of_wanted.as_ref().is_none_or(is_deeper) => {
                refusals.short_of_wanted = refusal()
            }
            _ if is_short || refusals.count >= MOST_NOTES => {}
            Some((_, earlier)) if earlier.as_ref().is_some_and(is_deeper) => *earlier = refusal(),
            Some(_) => {}
            None => drop(refusals.by_action.insert(action.clone(), (refusals.count, refusal()))),
        }
        self.refusals = Some(refusals);
    }

    /// The action that this branch is an attempt at.
    fn action_here(&mut self) -> Option<Action> {
        match self.wanted {
            Some((action, _)) if !self.way.is_wanted => Some(action.clone()),
            _ => self.label().or_else(|| Some(Action::new(self.refusals.as_ref()?.root, []))),
        }
    }
}
