//! Notes, while a search runs, the guards that stop it: for each action, the last one reached.

use hashbrown::HashMap;
use tlatrace_traces::{Action, Name};

use super::{Flow, Halt, Search};
use crate::Refusal;
use crate::tla::eval::explain::{Explanation, Nearest, one_line, weight};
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
    /// Whether a false guard is followed into the alternative that comes nearest to holding.
    looks_inside: bool,
}

impl Refusals {
    pub fn new(root: Name) -> Refusals {
        Refusals { root, by_action: HashMap::new(), short_of_wanted: None, count: 0, looks_inside: false }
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
    /// Like [`Search::refusals`], for an action whose guards compare a log with each way to take it.
    pub fn nearest_refusals(mut self, action: &'a Term, name: Name) -> Vec<Refusal> {
        self.refusals = Some(Refusals { looks_inside: true, ..Refusals::new(name) });
        self.goes_past_errors = true;
        let _ = self.step(action, false, &mut |search| search.note_success());
        self.refusals.map(Refusals::into_list).unwrap_or_default()
    }

    pub(super) fn note_success(&mut self) -> Flow {
        let action = if self.ends_as_wanted() { self.action_here() } else { None };
        let Some(refusals) = &mut self.refusals else { return Ok(()) };
        refusals.count += 1;
        refusals.by_action.extend(action.map(|action| (action, (0, None))));
        if refusals.count < MOST_NOTES { Ok(()) } else { Err(Halt::Enough) }
    }

    #[cold]
    pub(super) fn note_guard(&mut self, guard: &'a Term, holds: bool) {
        let looks_inside = self.refusals.as_ref().is_some_and(|it| it.looks_inside && it.count < MOST_NOTES);
        let described = |explanation: Explanation| (one_line(explanation.conjunct.text), explanation);
        if holds {
            self.way.guards_passed += if looks_inside { weight(guard) } else { 1 };
        } else if looks_inside {
            let nearest = Nearest::of(self.machine, guard);
            self.way.guards_passed += nearest.passed;
            self.note(|_| described(nearest.explanation));
        } else {
            self.note(|search| described(Explanation::of(search.machine, guard)));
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
            (text, Explanation::of_whole(search.machine, condition))
        });
    }

    /// Notes that a `\E` had no element to try, or none that leads to the wanted action.
    #[cold]
    pub(super) fn note_no_element(&mut self, binder: &'a Binder) {
        self.note(|search| {
            let (set, body) = (binder.set.span, binder.body.span);
            let text = format!(r"\E {} \in {} : {}", binder.name, one_line(set.text), one_line(body.text));
            (text, Explanation::of_whole(search.machine, &binder.set))
        });
    }

    fn note(&mut self, describe: impl FnOnce(&mut Self) -> (String, Explanation)) {
        let (Some(action), Some(mut refusals)) = (self.action_here(), self.refusals.take()) else { return };
        refusals.count += 1;
        let (guards_passed, is_short) = (self.way.guards_passed, !self.way.is_wanted);
        let is_deeper = |earlier: &Refusal| earlier.guards_passed < guards_passed;
        let refusal = || {
            let (guard, Explanation { conjunct, values, reads }) = describe(self);
            Some(Refusal {
                source: Some(conjunct.at),
                reads,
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
