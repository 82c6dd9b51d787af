//! A loaded model and its states.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::{HashMap, HashSet};
use tlatrace_traces::{Action, Items, Name, Value, name};

use super::eval::native::chance;
use super::eval::step::{Labels, Search};
use super::eval::{Evaluated, Fault, Machine, Next, Profile, Program};
use super::property::Property;
use super::symmetry::{self, Symmetry};
use super::term::Term;
use super::world::World;
use crate::{Query, SpecError, Violation};

/// A TLA+ module with values for its constants.
pub struct Model {
    pub(super) name: Name,
    pub(super) program: Program,
    pub(super) world: Arc<World>,
    /// How many of the program's variables are the spec's.
    pub(super) own_variables: usize,
    pub(super) init: Term,
    pub(super) next: Term,
    pub(super) fairness: Property,
    /// The name of a step that no definition names.
    pub(super) root: Name,
    pub(super) labels: Labels,
    pub(super) parameters: HashMap<Name, Vec<Name>>,
    pub(super) invariant_names: Vec<Name>,
    pub(super) invariants: Vec<Term>,
    /// Those that the configuration lists.
    pub(super) default_invariants: Vec<usize>,
    pub(super) property_names: Vec<Name>,
    pub(super) properties: Vec<Property>,
    pub(super) constraints: Vec<Term>,
    pub(super) action_constraints: Vec<Term>,
    pub(super) view: Option<Term>,
    pub(super) symmetry: Symmetry,
    /// What the configuration assigns.
    pub(super) constants: Vec<Term>,
    /// The variable that stands for `TLCGet("level")`, after those of the spec.
    pub(super) level: Option<usize>,
    /// Whether the level matters to which steps there are or to what holds, and not only to bounds.
    pub(super) depends_on_level: bool,
    /// Whether it draws at random.
    pub(super) draws: bool,
    pub(super) has_effects: bool,
    pub(super) caveats: Vec<String>,
}

/// A state of a [`Model`].
#[derive(Clone)]
pub struct State {
    pub(super) values: Items,
    /// By property, what it still asks of the behaviour, if any property needs that.
    pub(super) debts: Option<Items>,
    /// How many of the values tell states apart.
    telling: usize,
}

type Found<'f> = &'f mut dyn FnMut(Option<Action>, State) -> ControlFlow<()>;

impl Model {
    /// Where the time of its evaluations goes.
    pub fn profile(&self) -> &Profile {
        &self.program.profile
    }

    /// Whether TLC gives this name to any step that no definition names.
    pub(super) fn is_root(&self, name: Name) -> bool {
        (name == self.root || name == name!("Action")) && !self.labels.known.contains(&name)
    }

    /// `query`, without an action that every step is one of.
    pub(super) fn narrowing<'a>(&self, query: &Query<'a>) -> Query<'a> {
        Query { action: query.action.filter(|action| !self.is_root(action.name)), ..*query }
    }

    /// The state and action formulas inside the properties.
    pub(super) fn property_terms(&self) -> impl Iterator<Item = &Term> {
        self.properties.iter().flat_map(Property::terms)
    }

    /// Runs `work` on the way from `state` to the next one, or else to an initial one.
    pub(super) fn leaving<'a, T>(
        &'a self,
        state: Option<&'a State>,
        work: impl FnOnce(&mut Machine<'a>) -> T,
    ) -> T {
        Machine::run(&self.program, state.map_or(&[], State::values), |machine| {
            if let Some(level) = self.level {
                let reached = if let Some(&Value::Int(it)) = machine.current.get(level) { it } else { 0 };
                machine.frame.next[level] = Next::Is(Value::Int(reached + 1));
            }
            // The stand-ins have a value only inside `ENABLED`.
            let stand_ins = self.own_variables + usize::from(self.level.is_some());
            machine.frame.next[stand_ins..].fill(Next::Is(Value::Int(0)));
            work(machine)
        })
    }

    fn state_after(&self, before: Option<&State>, values: Items) -> State {
        let debts = self.has_debts().then(|| {
            Items::new(self.properties.iter().enumerate().map(|(place, property)| {
                let owed = before.and_then(|before| Some((before.values(), before.debts(place)?)));
                property.debts(&self.program, owed, &values)
            }))
        });
        State { values, debts, telling: self.own_variables + usize::from(self.depends_on_level) }
    }

    fn has_debts(&self) -> bool {
        self.properties.iter().any(Property::is_watched)
    }

    /// The constants that none of `roots` tells apart. A debt may name one, and cannot be renamed.
    pub(super) fn interchangeable_in<'a>(
        &'a self,
        roots: impl IntoIterator<Item = &'a Term>,
    ) -> Vec<Vec<Value>> {
        if self.has_debts() {
            Vec::new()
        } else {
            symmetry::interchangeable(&self.program, roots, &self.constants)
        }
    }

    /// Yields the steps from `state`, or else the initial states.
    pub(super) fn steps(&self, state: Option<&State>, query: &Query<'_>, found: Found<'_>) -> Evaluated<()> {
        let action = if state.is_some() { &self.next } else { &self.init };
        let search = |found: Found<'_>| {
            self.leaving(state, |machine| {
                Search::asking(machine, query).run(action, &mut |action, values| {
                    found(action, self.state_after(state, Items::new(values)))
                })
            })
        };
        if !self.draws {
            return search(found);
        }
        if let Some(seed) = query.seed {
            let seed = seed ^ state.map_or(0, |state| Value::Seq(state.values.clone()).fingerprint());
            return chance::sampled(seed, || search(found));
        }
        self.steps_of_all_draws(query, found, search).and_then(|count| {
            match count == 0 && self.world.has_random_constant.load(Relaxed) {
                true => Err(Fault::unsupported(
                    action.span.at,
                    "this depends on a constant that is drawn at random",
                )),
                false => Ok(()),
            }
        })
    }

    /// Yields each step that `search` finds with some outcome of its draws, and counts them.
    fn steps_of_all_draws(
        &self,
        query: &Query<'_>,
        found: Found<'_>,
        search: impl Fn(Found<'_>) -> Evaluated<()>,
    ) -> Evaluated<usize> {
        let is_one_state = !query.after.is_empty() && query.after.iter().all(Option::is_some);
        let mut seen = HashSet::new();
        chance::every_way(self.next.span.at, || {
            let mut flow = ControlFlow::Continue(());
            search(&mut |action, state| {
                if seen.insert((action.clone(), state.clone())) {
                    flow = found(action, state);
                }
                flow
            })?;
            Ok(if is_one_state && !seen.is_empty() { ControlFlow::Break(()) } else { flow })
        })?;
        Ok(seen.len())
    }

    /// Runs `work` in the state `before`, with `after` as the next one.
    pub(super) fn between<'a, T>(
        &'a self,
        before: &'a State,
        after: &State,
        work: impl FnOnce(&mut Machine<'a>) -> T,
    ) -> T {
        Machine::run(&self.program, before.values(), |machine| {
            machine
                .frame
                .next
                .iter_mut()
                .zip(after.values())
                .for_each(|(next, it)| *next = Next::Is(it.clone()));
            work(machine)
        })
    }

    /// The first constraint that `counts` and that the step to `state` breaks, with the state that it is read in.
    pub(super) fn failing_constraint<'a>(
        &'a self,
        before: Option<&'a State>,
        state: &'a State,
        counts: impl Fn(&Term) -> bool,
    ) -> Evaluated<Option<(&'a Term, &'a State)>> {
        let of_state = self.constraints.iter().map(|term| (term, state));
        let of_step =
            before.into_iter().flat_map(|it| self.action_constraints.iter().map(move |term| (term, it)));
        for (term, current) in of_state.chain(of_step).filter(|(term, _)| counts(term)) {
            if !self.between(current, state, |machine| machine.holds(term))? {
                return Ok(Some((term, current)));
            }
        }
        Ok(None)
    }

    /// The first of the `chosen` properties for which `broken` has a reason.
    pub(super) fn first_of_properties<'a>(
        &'a self,
        chosen: &[usize],
        mut broken: impl FnMut(usize, &'a Property) -> Evaluated<Option<String>>,
    ) -> Result<Option<Violation>, SpecError> {
        for place in chosen.iter().filter_map(|place| place.checked_sub(self.invariants.len())) {
            let name = self.property_names[place];
            if let Some(reason) =
                self.profile().charging("property", name, || broken(place, &self.properties[place]))?
            {
                return Ok(Some(Violation::new(name, reason)));
            }
        }
        Ok(None)
    }
}

impl State {
    pub(super) fn values(&self) -> &[Value] {
        &self.values
    }

    pub(super) fn debts(&self, property: usize) -> Option<&Value> {
        self.debts.as_ref()?.get(property)
    }

    /// The values that tell it apart, unless all do.
    fn identity(&self) -> Option<&[Value]> {
        (self.telling < self.values.len()).then(|| &self.values[..self.telling])
    }
}

impl PartialEq for State {
    fn eq(&self, other: &State) -> bool {
        self.debts == other.debts
            && self
                .identity()
                .map_or_else(|| self.values == other.values, |own| Some(own) == other.identity())
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self.identity() {
            Some(identity) => identity.hash(hasher),
            None => Value::Seq(self.values.clone()).hash(hasher),
        }
        self.debts.iter().for_each(|debts| Value::Seq(debts.clone()).hash(hasher));
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.values()).finish()
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name).finish_non_exhaustive()
    }
}
