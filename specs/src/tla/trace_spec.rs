//! A trace spec: a model that reads a log, and each of whose behaviours takes some of its entries.
//!
//! TLC can only be told "some behaviour takes the whole log" in roundabout ways: by the diameter, by the
//! length of its queue, by an invariant that success breaks. Here the spec's text is searched for the
//! log and the cursor that walks through it, which says the same directly and names the entry at which
//! a behaviour is stuck. Those idioms are then set aside, and confirmed on the behaviour that is found.

mod cursor;
mod idioms;
mod lanes;
mod lines;
mod stuck;

use std::path::Path;
use std::sync::Arc;

use idioms::Subject;
use lanes::Lane;
use tlatrace_traces::{Name, Position, Value};

use super::environment::Environment;
use super::eval::Cause;
use super::eval::explain::Explanation;
use super::load::Loaded;
use super::model::{Model, State};
use super::property::Property;
use super::term::{Level, Term};
use crate::{Progress, Spec, SpecError, Violation};

/// A model, with the log that it reads and its place in that log.
pub struct TraceSpec {
    model: Arc<Model>,
    /// One, unless each process has a log and a cursor of its own.
    lanes: Vec<Lane>,
    /// The temporal idioms, by the property that each is a part of.
    idioms: Vec<(Name, Property)>,
    postconditions: Vec<(Name, Term)>,
    alias: Option<Term>,
}

/// An entry of a log, as the spec sees it after any filter or sorting.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its line in the file, if it is found there.
    pub position: Option<Position>,
    /// What it holds.
    pub value: Value,
}

impl TraceSpec {
    /// Loads a trace spec as [`Model::load_in`] does, and with it the log.
    ///
    /// # Errors
    ///
    /// Also if the log cannot be read, or the spec has no cursor in a log.
    pub fn load(
        module: &Path,
        config: Option<&Path>,
        environment: &Environment,
    ) -> Result<TraceSpec, SpecError> {
        let mut loaded = Loaded::new(module, config, environment, true)?;
        let assumed = loaded.check_assumptions();
        let Loaded { mut model, postconditions, alias, .. } = loaded;
        let lanes = lanes::find(&model);
        // Few assumptions hold of an empty log, and that it is empty is the better thing to say.
        if !lanes.as_ref().is_ok_and(|lanes| lanes.iter().all(|lane| lane.entries.is_empty())) {
            assumed?;
        }
        let lanes = lanes?;
        if let Some(log) = environment.log.as_ref().map(|log| log.name())
            && model.world.files().iter().all(|file| file.name != log)
        {
            let read: Vec<_> = model.world.files().iter().map(|file| file.name.as_str()).collect();
            return Err(SpecError::Invalid(format!(
                "{} reads {} and not {log}; does it take the log's path from another variable?",
                model.name,
                read.join(" and ")
            )));
        }
        let idioms = set_idioms_aside(&mut model, &lanes);
        Ok(TraceSpec { model: Arc::new(model), lanes, idioms, postconditions, alias })
    }

    /// The model, without the invariants and properties that only ask for the whole log to be taken.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The file that has the log, or the first of them.
    pub fn file(&self) -> Option<Name> {
        self.lanes.iter().find_map(|lane| lane.file)
    }

    /// All the files that the spec has read.
    pub fn files(&self) -> Vec<Name> {
        self.model.world.files().iter().map(|file| file.name).collect()
    }

    /// How many records the log's files have, before the spec drops any.
    pub fn records(&self) -> usize {
        let files = self.model.world.files();
        let logs = files.iter().filter(|file| self.lanes.iter().any(|lane| lane.file == Some(file.name)));
        logs.map(|file| file.data.lines.len()).sum()
    }

    /// How many entries the log has.
    pub fn length(&self) -> usize {
        self.lanes.iter().map(|lane| lane.entries.len()).sum()
    }

    /// How many of them lie behind the cursor.
    pub fn taken(&self, state: &State) -> usize {
        self.lanes.iter().map(|lane| lane.taken(state)).sum()
    }

    /// The entry at each cursor that is not at its end; with no state, the first entry.
    pub fn next_entries(&self, state: Option<&State>) -> Vec<Entry> {
        self.lanes.iter().filter_map(|lane| lane.entry(state.map_or(0, |state| lane.taken(state)))).collect()
    }

    /// The entry that the step takes, or the last if it takes several.
    pub fn entry_taken(&self, before: Option<&State>, state: &State) -> Option<Entry> {
        let has_moved = |lane: &&Lane| lane.taken(state) > before.map_or(0, |before| lane.taken(before));
        self.lanes.iter().find(has_moved).and_then(|lane| lane.entry(lane.taken(state) - 1))
    }

    /// Whether the step is within the constraints. One that only keeps the cursor inside the log does
    /// not stand in the way of the last entry.
    pub fn admits(&self, before: Option<&State>, state: &State) -> Result<bool, SpecError> {
        let is_last = self.taken(state) == self.length();
        let counts = |constraint: &Term| {
            !is_last || !Subject::of(&self.model, &self.lanes, [constraint]).is_progress()
        };
        Ok(self.model.failing_constraint(before, state, counts)?.is_none())
    }

    /// Like [`Spec::interchangeable`](crate::Spec::interchangeable), with the constraints as a part of the spec.
    pub fn interchangeable(&self) -> Vec<Vec<Value>> {
        let Model { init, next, invariants, constraints, action_constraints, .. } = &*self.model;
        let invariants = self.model.default_invariants.iter().map(|&place| &invariants[place]);
        let roots = [init, next].into_iter().chain(invariants).chain(constraints).chain(action_constraints);
        match &self.lanes[..] {
            [lane] if !self.model.depends_on_level || self.model.level == Some(lane.cursor.variable) => {
                self.model.interchangeable_in(roots.chain(self.model.property_terms()))
            }
            _ => Vec::new(),
        }
    }

    /// The first `POSTCONDITION` or idiom that is false once a behaviour of so many `states` has taken the
    /// whole log and ended in `last`. A diameter may leave out the hidden steps.
    pub fn unmet_condition(&self, last: &State, states: usize) -> Result<Option<Violation>, SpecError> {
        match self.unmet_at(last, states)? {
            Some(unmet) if self.unmet_at(last, states.min(self.length() + 1))?.is_some() => Ok(Some(unmet)),
            _ => Ok(None),
        }
    }

    /// Whether the spec's guards on its cursor let it go no further than `state`.
    pub fn stops_at(&self, state: &State) -> bool {
        self.lanes.iter().all(|lane| lane.taken(state) >= lane.reach)
    }

    /// Whether it has a condition of success, and that holds of a behaviour that ends short of the log.
    pub fn is_content_with(&self, last: &State, states: usize) -> Result<bool, SpecError> {
        let has_condition =
            !self.postconditions.is_empty() || self.idioms.iter().any(|(_, idiom)| idiom.is_temporal());
        Ok(has_condition
            && (self.unmet_at(last, states)?.is_none()
                || self.unmet_at(last, states.min(self.taken(last) + 1))?.is_none()))
    }

    fn unmet_at(&self, last: &State, diameter: usize) -> Result<Option<Violation>, SpecError> {
        let (model, diameter) = (&self.model, diameter as u64);
        *model.world.progress() = Some(Progress {
            diameter,
            distinct: diameter,
            generated: diameter,
            initial: 1,
            ..Progress::default()
        });
        for (name, idiom) in &self.idioms {
            if let Some(reason) = idiom.broken_on(&model.program, &[last.values(); 2], 0)? {
                return Ok(Some(Violation::new(*name, reason)));
            }
        }
        for (name, condition) in self.postconditions.iter().filter(|(_, it)| it.facts.level <= Level::State) {
            let reason = model.between(last, last, |machine| match machine.holds(condition) {
                Ok(holds) => Ok((!holds).then(|| Explanation::of(machine, condition).reason())),
                Err(fault) if fault.cause == Cause::Wrong => Ok(Some(format!("it has no value: {fault}"))),
                Err(fault) => Err(fault),
            });
            if let Some(reason) = reason? {
                return Ok(Some(Violation::new(*name, reason)));
            }
        }
        Ok(None)
    }
}

impl Model {
    /// Whether its steps look up entries of a file, as those of a trace spec do.
    pub fn reads_a_log(&self) -> bool {
        !cursor::lookups(self, self.action_constraints.iter().chain([&self.next])).is_empty()
    }
}

/// Takes the idioms out of the model, and returns those that must hold at the end of the log.
fn set_idioms_aside(model: &mut Model, lanes: &[Lane]) -> Vec<(Name, Property)> {
    let (aside, invariants): (Vec<_>, _) = (model.default_invariants.iter())
        .partition(|&&place| Subject::of(model, lanes, [&model.invariants[place]]).is_idiom());
    for place in aside {
        let name = model.invariants()[place];
        model
            .caveats
            .push(format!("{name} only marks the end of the log, so it is not checked as an invariant"));
    }
    model.default_invariants = invariants;
    let mut idioms = Vec::new();
    let names = std::mem::take(&mut model.property_names);
    for (name, property) in names.into_iter().zip(std::mem::take(&mut model.properties)) {
        let (aside, conjuncts): (_, Vec<_>) = property
            .conjuncts
            .into_iter()
            .partition(|conjunct| Subject::of(model, lanes, conjunct.terms()).is_idiom());
        idioms.push((name, Property { conjuncts: aside }));
        if !conjuncts.is_empty() {
            model.property_names.push(name);
            model.properties.push(Property { conjuncts });
        }
    }
    idioms
}

impl std::fmt::Debug for TraceSpec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TraceSpec").field("model", &self.model).finish_non_exhaustive()
    }
}
