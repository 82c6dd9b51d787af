//! Why no step takes the next entry.

use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashSet;
use tlatrace_traces::{Action, Name, Value, name};

use super::TraceSpec;
use super::cursor::lookups;
use crate::tla::eval::explain::{Nearest, one_line};
use crate::tla::eval::step::{Labels, Search};
use crate::tla::model::State;
use crate::tla::reading::parts;
use crate::tla::term::{Kind, Term, variable_bit};
use crate::{Query, Refusal, Spec};

/// How many steps from one state are held against the constraints.
const MOST_STEPS: usize = 2000;

impl TraceSpec {
    /// For each action that could have taken the next entry from one of `states`, the conjunct that was
    /// false, the nearest first. With no states, why none is initial.
    pub fn refusals(&self, states: &[&State]) -> Vec<Refusal> {
        let model = &*self.model;
        self.mark_labels();
        let starts: Vec<_> =
            if states.is_empty() { vec![None] } else { states.iter().copied().map(Some).collect() };
        let mut all: Vec<_> = starts.iter().flat_map(|&state| self.by_constraints(state)).collect();
        if all.is_empty() {
            all = starts.iter().flat_map(|&state| self.by_guards(state, &model.next)).collect();
        } else {
            // Taken as an action, a constraint fails at a guard, and not at the first value that another step lacks.
            let asked =
                states.iter().flat_map(|&state| model.action_constraints.iter().map(move |it| (state, it)));
            let named: HashSet<_> = all.iter().map(|refusal| refusal.action.name).collect();
            let guards = asked.flat_map(|(state, constraint)| self.by_guards(Some(state), constraint));
            all.splice(..0, guards.filter(|refusal| named.contains(&refusal.action.name)));
        }
        all.sort_by_key(|refusal| Reverse(refusal.guards_passed));
        // An action that fails on the entry alone is one for another kind of entry.
        let cursors = self.lanes.iter().fold(0, |bits, lane| bits | variable_bit(lane.cursor.variable));
        let (best, mut names) = (all.first().map(|it| it.guards_passed), HashSet::new());
        all.retain(|it| {
            (Some(it.guards_passed) == best || it.reads & !cursors != 0) && names.insert(it.action.name)
        });
        all
    }

    /// Lets more definitions name a refusal than name a step: those in the second half of a composition,
    /// and each alternative that looks at the log.
    fn mark_labels(&self) {
        let model = &*self.model;
        for term in parts(model.action_constraints.iter().chain([&model.next]), &[]) {
            let alternatives = match &term.kind {
                Kind::Compose(_, second) => {
                    Labels::mark(second, model.root);
                    continue;
                }
                Kind::Or(items) => &items[..],
                Kind::Exists(binder) => std::slice::from_ref(&binder.body),
                _ => continue,
            };
            for alternative in alternatives {
                if let Kind::Named(named) = &alternative.peeled().kind
                    && !lookups(model, [alternative]).is_empty()
                {
                    named.is_label.store(true, Relaxed);
                }
            }
        }
    }

    fn by_guards(&self, state: Option<&State>, next: &Term) -> Vec<Refusal> {
        let model = &*self.model;
        let (action, name) = if state.is_some() { (next, model.root) } else { (&model.init, name!("Init")) };
        model.leaving(state, |machine| {
            Search::asking(machine, &Query::default()).nearest_refusals(action, name)
        })
    }

    fn by_constraints(&self, before: Option<&State>) -> Vec<Refusal> {
        let (model, mut steps) = (&*self.model, Vec::new());
        let _ = model.steps(before, &Query::default(), &mut |_, state| {
            steps.push(state);
            if steps.len() < MOST_STEPS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let taken = before.map_or(0, |before| self.taken(before));
        let refusal = |state: &State| {
            let (constraint, current) = model.failing_constraint(before, state, |_| true).ok()??;
            let Nearest { passed, action, explanation } =
                model.between(current, state, |machine| Nearest::of(machine, constraint));
            let action = action.unwrap_or_else(|| Action::new("the constraint", []));
            Some(Refusal {
                source: Some(explanation.conjunct.at),
                values: explanation.values,
                guards_passed: passed,
                ..Refusal::new(action, one_line(explanation.conjunct.text))
            })
        };
        steps
            .iter()
            .filter(|state| before.is_none() || self.taken(state) > taken)
            .filter_map(refusal)
            .collect()
    }

    /// The fields of the model's `ALIAS` in `state` that are not just its variables, or how TLC is to print.
    pub fn alias(&self, state: &State) -> Vec<(Name, Value)> {
        let model = &*self.model;
        let record =
            self.alias.as_ref().and_then(|alias| model.between(state, state, |it| it.value(alias).ok()));
        let is_variable = |name: Name, value: &Value| {
            model.variables().iter().zip(state.values()).any(|(&known, own)| known == name && own == value)
        };
        let fields = record.iter().flat_map(|record| record.pairs().into_iter().flatten());
        fields
            .filter_map(|(key, value)| Some((key.as_name()?, value.clone())))
            .filter(|(name, value)| *name != name!("_format") && !is_variable(*name, value))
            .collect()
    }
}
