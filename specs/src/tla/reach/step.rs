//! The ways in which an event may be a step, and what each writes.

use tlatrace_traces::mapped::{Part, reads_as};
use tlatrace_traces::{Action, Value};

use super::guess::Guess;
use super::known::{Edit, Known};
use super::members::{Wanted, is_the_one, may_hold, only_holder};
use super::store::{Change, Outcome};
use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Level, Term};

/// How many branches of an action are followed for one event.
const MOST_BRANCHES: usize = 100_000;
const MOST_OUTCOMES: usize = 256;

struct Step<'s, 'm, 'a> {
    guess: &'s mut Guess<'m, 'a>,
    parts: &'s [Part],
    outcomes: Vec<Outcome>,
    branches: usize,
    /// The elements that this branch needs the sets of some cells to have.
    present: Vec<(usize, Value)>,
}

/// What is left to do once a term may be true.
type Rest<'r, 's, 'm, 'a> = &'r mut dyn FnMut(&mut Step<'s, 'm, 'a>);

/// What the steps of `action` in `next` may write, if the `parts` are to hold after them. `None` if
/// there are too many ways.
pub fn outcomes<'a>(
    guess: &mut Guess<'_, 'a>,
    next: &'a Term,
    action: Option<&Action>,
    parts: &[Part],
) -> Option<Vec<Outcome>> {
    let wanted = action.map(|action| (action, guess.machine.program.action_bit(action.name)));
    let mut step = Step { guess, parts, outcomes: Vec::new(), branches: 0, present: Vec::new() };
    if action.is_some_and(Action::is_stuttering) {
        step.keep(&Vec::from_iter(0..step.guess.store.variables()), &mut Step::end);
    } else {
        step.follow(next, wanted, &mut Step::end);
    }
    let Step { outcomes, branches, .. } = step;

    (branches <= MOST_BRANCHES && outcomes.len() <= MOST_OUTCOMES).then_some(outcomes)
}

impl<'s, 'm, 'a> Step<'s, 'm, 'a> {
    /// Runs `rest` for each way in which `term` may be true. If an action is `wanted`, no other term
    /// on this branch can hold it.
    fn follow(&mut self, term: &'a Term, wanted: Option<Wanted<'_>>, rest: Rest<'_, 's, 'm, 'a>) {
        self.branches += 1;
        if wanted.is_some_and(|wanted| !may_hold(term, wanted)) || self.branches > MOST_BRANCHES {
            return;
        }
        with_stack(|| match &term.kind {
            Kind::And(items) if term.is_action() => {
                self.conjuncts(items, only_holder(items, wanted).zip(wanted), rest)
            }
            Kind::Or(items) if term.is_action() => {
                items.iter().for_each(|item| self.follow(item, wanted, rest))
            }
            Kind::Let(_, body) => self.follow(body, wanted, rest),
            Kind::If(condition, then, otherwise) if term.is_action() => {
                let holds = self.guess.holds(condition);
                for (_, branch) in
                    [(true, then), (false, otherwise)].into_iter().filter(|(it, _)| holds != Some(!it))
                {
                    self.follow(branch, wanted, rest);
                }
            }
            Kind::Exists(binder) if term.is_action() => {
                let members = self.guess.candidates(binder, Some(&binder.body), wanted);
                let elements = match members.filter(|members| members.len() <= MOST_OUTCOMES) {
                    Some(members) => members.into_iter().map(|member| member.value).collect(),
                    None => {
                        self.guess.give_up(term);
                        vec![Guess::any_element(&binder.set)]
                    }
                };
                for element in elements {
                    self.guess.slots[binder.slot] = element.clone();
                    self.given(element, &binder.set, &mut |step| step.follow(&binder.body, wanted, rest));
                }
            }
            Kind::Named(named) => {
                let given = wanted
                    .filter(|&it| is_the_one(named, it))
                    .into_iter()
                    .flat_map(|(action, _)| named.given(action));
                if given
                    .into_iter()
                    .all(|(argument, seen)| self.guess.plain(argument).logged_as(seen).is_some())
                {
                    let is_other = |(action, _): &Wanted<'_>| {
                        action.name != named.name && action.name != named.bare_name
                    };
                    self.follow(&named.body, wanted.filter(is_other), rest);
                }
            }
            Kind::Equal(target, value) if let Some(variable) = self.open(target) => {
                self.guess.next[variable] = Some(self.guess.value(value));
                rest(self);
                self.guess.next[variable] = None;
            }
            Kind::Unchanged(variables) => self.keep(variables, rest),
            _ if self.guess.holds(term) == Some(false) => {}
            Kind::In(element, set) if !term.is_action() => {
                let element = self.guess.plain(element);
                self.given(element, set, rest);
            }
            // A variable to which only such a term gives its value is left open, and may become anything.
            _ => rest(self),
        })
    }

    /// Runs `rest` on a branch that needs `element` to be in `set`.
    fn given(&mut self, element: Known, set: &'a Term, rest: Rest<'_, 's, 'm, 'a>) {
        let before = self.present.len();
        if let Known::Is(element) = element
            && set.facts.level == Level::State
            && matches!(set.peeled().kind, Kind::Variable(_) | Kind::Index(..))
            && let Known::Cell(cell, edits) = self.guess.value(set)
            && edits.list.is_empty()
        {
            self.present.push((cell, element));
        }
        rest(self);
        self.present.truncate(before);
    }

    fn conjuncts(
        &mut self,
        items: &'a [Term],
        holder: Option<(&'a Term, Wanted<'_>)>,
        rest: Rest<'_, 's, 'm, 'a>,
    ) {
        let Some((item, later)) = items.split_first() else { return rest(self) };
        let wanted = holder.filter(|(holder, _)| std::ptr::eq(*holder, item)).map(|(_, wanted)| wanted);
        self.follow(item, wanted, &mut |step| step.conjuncts(later, holder, rest));
    }

    fn open(&self, term: &Term) -> Option<usize> {
        if let Kind::Primed(variable) = term.kind {
            self.guess.next[variable].is_none().then_some(variable)
        } else {
            None
        }
    }

    fn keep(&mut self, variables: &[usize], rest: Rest<'_, 's, 'm, 'a>) {
        let is_open = |&it: &usize| it < self.guess.store.variables() && self.guess.next[it].is_none();
        let open: smallvec::SmallVec<[usize; 16]> = variables.iter().copied().filter(is_open).collect();
        open.iter().for_each(|&variable| self.guess.next[variable] = Some(Known::cell(variable)));
        rest(self);
        open.iter().for_each(|&variable| self.guess.next[variable] = None);
    }

    /// Adds the outcome of the branch, unless the event says otherwise.
    fn end(&mut self) {
        let mut outcome = Outcome::new();
        for variable in 0..self.guess.store.variables() {
            self.add_changes(variable, self.guess.next[variable].clone().unwrap_or(Known::Any), &mut outcome);
        }
        let parts = self.parts;
        if parts.iter().all(|part| self.may_bear_out(part, &mut outcome))
            && self.outcomes.len() <= MOST_OUTCOMES
            && !self.outcomes.contains(&outcome)
        {
            self.outcomes.push(outcome);
        }
    }

    fn add_changes(&mut self, cell: usize, after: Known, outcome: &mut Outcome) {
        match (after, self.guess.store.parts(cell).cloned()) {
            (Known::Cell(same, mut edits), _) if same == cell => {
                let removal = edits.list.iter_mut().find(|edit| matches!(edit, Edit::Remove(..)));
                if let Some(Edit::Remove(element, was_there)) = removal {
                    *was_there = self.present.iter().any(|(set, it)| *set == cell && it == element);
                }
                outcome.extend((!edits.list.is_empty()).then_some((cell, Change::Edit(edits))));
            }
            (after, None) => outcome.push((cell, Change::Overwrite(self.guess.lasting(after)))),
            (after, Some((keys, parts))) => {
                let after = self.guess.look(after);
                let has_keys = match &after {
                    Known::Parts(own, _) => *own == keys,
                    Known::Is(value) => {
                        value.pairs().is_some_and(|pairs| pairs.map(|(key, _)| key).eq(keys.each().cloned()))
                    }
                    _ => false,
                };
                if !has_keys {
                    return self.guess.store.join_parts(cell);
                }
                keys.each()
                    .zip(parts)
                    .for_each(|(key, part)| self.add_changes(part, self.guess.index(&after, key), outcome));
            }
        }
    }

    /// Whether `part` may hold after the outcome, which learns from it.
    fn may_bear_out(&self, part: &Part, outcome: &mut Outcome) -> bool {
        let Guess { store, machine, .. } = &*self.guess;
        let variable = machine.program.variables.iter().position(|&name| name == part.variable);
        let (Some(mut cell), mut path) = (variable, &part.path[..]) else { return true };
        while let Some(((keys, parts), (key, deeper))) = store.parts(cell).zip(path.split_first()) {
            let is_it = |actual: &Value| reads_as(actual, key);
            let Some(place) = keys.search(key).ok().or_else(|| keys.each().position(is_it)) else { break };
            (cell, path) = (parts.start + place, deeper);
        }
        store.note_reader(self.guess.viewer, cell);
        let change = outcome.iter_mut().find(|(changed, _)| *changed == cell).map(|(_, change)| change);
        let after = match change {
            _ if store.parts(cell).is_some() => {
                self.guess.next[variable.unwrap_or(cell)].clone().filter(|_| part.path.is_empty())
            }
            Some(Change::Overwrite(value)) if path.is_empty() => {
                return value.logged_as(&part.value).map(|narrowed| *value = narrowed).is_some();
            }
            Some(Change::Overwrite(value)) => Some(value.clone()),
            Some(Change::Edit(edits)) => Some(Known::Cell(cell, edits.clone())),
            None => Some(Known::cell(cell)),
        };
        let after = self.guess.lasting(after.unwrap_or(Known::Any));
        if path.is_empty() {
            return after.logged_as(&part.value).is_some();
        }
        let inner = Part { path: path.to_vec(), ..part.clone() };
        after.ask(|whole| Some(inner.holds_of(whole))) != Some(false)
    }
}
