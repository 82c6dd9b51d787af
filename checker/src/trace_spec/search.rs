//! The search among a trace spec's behaviours.
//!
//! Level *k* holds the states that have taken *k* entries of the log. The search dives: it goes on from
//! whatever takes the next entry, and leaves the alternatives waiting. Hidden steps can make a level
//! endless, so once the nearest alternatives have long been of no use, it draws the level to dive from,
//! the nearer the more often. Invariants are evaluated only on the steps that it follows.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;

use fastrand::Rng;
use hashbrown::HashMap;
use tlatrace_specs::tla::{Entry, Model, State, TraceSpec};
use tlatrace_specs::{Progress, Query, Spec, SpecError};
use tlatrace_traces::{Action, Name};

use crate::behaviour::{Step, Trail};
use crate::demands::Demands;
use crate::search::{Budget, Symmetry};
use crate::{Finding, fingerprint};

/// How many dives in a row may get no further, before the search looks for symmetry and draws levels.
const PATIENCE: usize = 256;
/// How many of the furthest states are kept, to explain a failure from.
const SAMPLE: usize = 16;

/// A behaviour, by its last state.
pub struct Path {
    pub state: State,
    /// How many states it has.
    pub length: usize,
    /// The first invariant or property that it breaks. A path without one is sound.
    pub broken: Option<Rc<Finding>>,
    /// The distinct actions that it takes.
    pub actions: Rc<[Name]>,
    pub trail: Trail<State>,
}

#[derive(Default)]
pub struct Found {
    /// A path that takes the whole log, and a sound one if any was found.
    pub whole: Option<Rc<Path>>,
    /// Some of those that take the most entries, the sound ones first, and how many there are.
    pub furthest: Vec<Rc<Path>>,
    pub arrivals: usize,
    /// Where the spec had no value, and why.
    pub fault: Option<(SpecError, Option<Rc<Path>>)>,
    /// Whether every path that could change the answer was tried.
    pub is_complete: bool,
}

/// A step that is still to be followed.
struct Waiting {
    from: Option<Rc<Path>>,
    action: Option<Action>,
    state: State,
    keys: Keys,
}

/// A state adds nothing if an earlier one had its view, or differed from it in names alone.
type Keys = [Option<u64>; 2];

/// The order within a level: sound paths, then those with the fewest hidden steps, then the latest.
type Rank = (bool, usize, Reverse<u64>);

pub struct Search<'a> {
    spec: &'a TraceSpec,
    model: &'a Model,
    demands: &'a Demands,
    steps_kept: usize,
    budget: Budget,
    /// By level, the furthest first.
    waiting: BTreeMap<(Reverse<usize>, Rank), Waiting>,
    /// The keys of the states that were reached, and whether by a sound path.
    seen: HashMap<u64, bool>,
    symmetry: Option<Symmetry>,
    front: usize,
    fruitless_dives: usize,
    progress: Progress,
    found: Found,
}

impl<'a> Search<'a> {
    pub fn new(spec: &'a TraceSpec, demands: &'a Demands, budget: u64, steps_kept: usize) -> Search<'a> {
        Search {
            spec,
            model: spec.model(),
            demands,
            steps_kept,
            budget: Budget::new(budget),
            waiting: BTreeMap::new(),
            seen: HashMap::new(),
            symmetry: None,
            front: 0,
            fruitless_dives: 0,
            progress: Progress::default(),
            found: Found { is_complete: true, ..Found::default() },
        }
    }

    pub fn run(mut self) -> Found {
        let mut rng = Rng::with_seed(0);
        let mut lead = self.leave(None);
        while !self.is_over() {
            let level = lead.unwrap_or_else(|| self.level_to_dive_from(&mut rng));
            let nearest = self.waiting.range((Reverse(level), (false, 0, Reverse(u64::MAX)))..).next();
            let Some((&key, _)) = nearest.or_else(|| self.waiting.last_key_value()) else { break };
            lead = self.waiting.remove(&key).and_then(|step| self.follow(step, key.0.0));
        }
        self.found
    }

    fn is_over(&mut self) -> bool {
        let is_sound = |path: Option<&Rc<Path>>| path.is_none_or(|path| path.broken.is_none());
        let is_faulty = self.found.fault.as_ref().is_some_and(|(_, path)| is_sound(path.as_ref()));
        self.found.is_complete &= !is_faulty && (self.waiting.is_empty() || !self.budget.is_spent());
        !self.found.is_complete || self.found.whole.as_ref().is_some_and(|path| path.broken.is_none())
    }

    fn level_to_dive_from(&mut self, rng: &mut Rng) -> usize {
        self.fruitless_dives += 1;
        if self.fruitless_dives < PATIENCE {
            return usize::MAX;
        }
        self.symmetry.get_or_insert_with(|| Symmetry::new(self.spec.interchangeable()));
        let distance = (self.front as f64 + 2.0).powf(rng.f64()) as usize - 1;
        self.front.saturating_sub(distance)
    }

    /// Takes a step onto `level`. Returns the later level to which one from there leads, if any does.
    fn follow(&mut self, step: Waiting, level: usize) -> Option<usize> {
        let from = step.from.clone();
        match self.arrive(step) {
            Ok(None) => self.budget.forgive_repeat(),
            Ok(Some(path)) if level == self.spec.length() => self.found.whole = Some(path),
            Ok(Some(path)) => {
                self.note_arrival(&path, level);
                return self.leave(Some(&path)).filter(|&next| next > level);
            }
            Err(error) => self.note_fault(error, from),
        }
        None
    }

    /// The path that ends in this step, unless it adds nothing.
    fn arrive(&mut self, step: Waiting) -> Result<Option<Rc<Path>>, SpecError> {
        let Waiting { from, action, state, keys } = step;
        let (before, mut broken) =
            (from.as_ref().map(|it| &it.state), from.as_ref().and_then(|it| it.broken.clone()));
        if !self.is_news(keys, broken.is_none()) {
            return Ok(None);
        }
        let (number, entry) = (self.spec.taken(&state), self.spec.entry_taken(before, &state));
        if broken.is_none()
            && let Some(violation) = self.model.violation(before, &state, &self.demands.all)?
        {
            let (at, entry, when) = match (before, entry.clone()) {
                (Some(_), Some(entry)) => (number, Some(entry), ""),
                (Some(_), None) => {
                    (number + 1, self.next_entry(&state), " by a hidden step before this line")
                }
                (None, entry) => {
                    (number.max(1), entry.or_else(|| self.next_entry(&state)), " in the initial state")
                }
            };
            let (position, action) =
                (entry.and_then(|it| it.position), action.as_ref().map(Action::to_string));
            let place = Finding { at: Some(at), position, action, ..Finding::default() };
            broken = Some(Rc::new(place.of_violation(&violation, when)));
            if !self.is_news(keys, false) {
                return Ok(None);
            }
        }
        self.seen.extend(keys.into_iter().flatten().map(|key| (key, broken.is_none())));
        let mut actions = from.as_ref().map_or_else(Rc::default, |from| from.actions.clone());
        if let Some(action) = action.as_ref().filter(|action| !actions.contains(&action.name)) {
            actions = actions.iter().copied().chain([action.name]).collect();
        }
        let explains = entry.and_then(|entry| Some((number, entry.position?)));
        let step = || Step { action, state: state.clone(), explains };
        Ok(Some(Rc::new(Path {
            trail: from.as_ref().map_or(&Trail::new(), |from| &from.trail).then(self.steps_kept, step),
            length: from.as_ref().map_or(0, |from| from.length) + 1,
            state,
            broken,
            actions,
        })))
    }

    fn next_entry(&self, state: &State) -> Option<Entry> {
        self.spec.next_entries(Some(state)).into_iter().next()
    }

    /// Whether a path to a state with these keys can still matter.
    fn is_news(&self, keys: Keys, is_sound: bool) -> bool {
        let adds = |key: &u64| self.seen.get(key).is_none_or(|&was_sound| is_sound && !was_sound);
        (is_sound || self.found.whole.is_none()) && keys.iter().flatten().all(adds)
    }

    fn note_arrival(&mut self, path: &Rc<Path>, level: usize) {
        if level > self.front {
            (self.front..level).for_each(|_| self.budget.refill());
            (self.front, self.fruitless_dives, self.found.arrivals) = (level, 0, 0);
            self.found.furthest.clear();
        }
        if level == self.front {
            let furthest = &mut self.found.furthest;
            furthest.insert(
                furthest.partition_point(|it| it.broken.is_some() <= path.broken.is_some()),
                path.clone(),
            );
            furthest.truncate(SAMPLE);
            self.found.arrivals += 1;
        }
    }

    fn note_fault(&mut self, error: SpecError, path: Option<Rc<Path>>) {
        if self.found.fault.is_none() || path.as_ref().is_none_or(|path| path.broken.is_none()) {
            self.found.fault = Some((error, path));
        }
    }

    /// Lets the steps from `path` wait, or else the initial states. Returns the furthest level among them.
    fn leave(&mut self, path: Option<&Rc<Path>>) -> Option<usize> {
        self.progress.diameter = self.progress.diameter.max(path.map_or(0, |path| path.length as u64));
        (self.progress.distinct, self.progress.queue) = (self.seen.len() as u64, self.waiting.len() as u64);
        // A spec asks for an end when it has taken its log, which the search sees for itself.
        let _ = self.model.note_progress(&self.progress);
        let mut steps = self.steps(path.map(|path| &path.state)).unwrap_or_else(|error| {
            self.note_fault(error, path.cloned());
            Vec::new()
        });
        let is_sound = path.is_none_or(|path| path.broken.is_none());
        let mut furthest = None;
        while let Some((action, state, keys)) = steps.pop() {
            self.progress.generated += 1;
            if !self.is_news(keys, is_sound) {
                self.budget.forgive_repeat();
                continue;
            }
            let level = self.spec.taken(&state);
            let rank = (!is_sound, path.map_or(0, |path| path.length), Reverse(self.progress.generated));
            let step = Waiting { from: path.cloned(), action, state, keys };
            self.waiting.insert((Reverse(level), rank), step);
            furthest = furthest.max(Some(level));
        }
        furthest
    }

    /// The steps within the constraints, as far as the budget goes.
    fn steps(&mut self, before: Option<&State>) -> Result<Vec<(Option<Action>, State, Keys)>, SpecError> {
        let (model, mut steps, mut outcome) = (self.model, Vec::new(), Ok(()));
        let mut offer = |action, state| {
            self.found.is_complete &= !self.budget.is_spent();
            outcome = self.keys(before, &state).map(|keys| {
                self.budget.charge(keys.is_some());
                steps.extend(keys.map(|keys| (action, state, keys)));
            });
            if outcome.is_ok() && self.found.is_complete {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        match before {
            Some(before) => model
                .successors(before, &Query::default(), &mut |action, state| offer(Some(action), state))?,
            None => model.initial_states(&Query::default(), &mut |state| offer(None, state))?,
        }
        outcome.map(|()| steps)
    }

    /// None if the step is outside the constraints.
    fn keys(&self, before: Option<&State>, state: &State) -> Result<Option<Keys>, SpecError> {
        if !self.spec.admits(before, state)? {
            return Ok(None);
        }
        let level = self.spec.taken(state);
        // No step leaves the end of the log, where a view may have no value.
        let view = if level < self.spec.length() { self.model.view(state)? } else { None };
        let own = view.map_or_else(|| fingerprint(state), |view| view.fingerprint());
        let past = self.demands.past(self.model, state);
        let alike = self.symmetry.as_ref().and_then(|symmetry| symmetry.key(self.model, state, 0));
        Ok(Some([Some(own), alike].map(|key| key.map(|key| fingerprint(&(level, key, past))))))
    }
}
