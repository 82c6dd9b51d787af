//! A spec and a run woven into one spec, whose observed step is "the next event of some process".

use std::convert::Infallible;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::OnceLock;

use rpds::ListSync;
use tlatrace_specs::{Query, Spec, SpecError, Violation};
use tlatrace_traces::mapped::Run;
use tlatrace_traces::{Action, Format, Header, Name, Observation, Position, Seen, Value, name};

use super::steps::{Cut, Head, Steps};
use crate::{Behaviour, CheckError, Checked, Options, Report, Verdict, check};

/// What says which event to try first. None is trusted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Guide {
    Time,
    /// The time since a process's first event, which holds even if its clock is set wrong.
    Elapsed,
    /// The order of the lines in a file that the processes share.
    Line,
    /// The process that is least far through its log.
    Share,
}

impl Guide {
    /// Those that the run has, the best first.
    pub fn of(run: &Run) -> Vec<Guide> {
        let events = || run.processes.iter().flat_map(|process| &process.events);
        let file = events().next().map(|event| event.at.file);
        let has = |guide: &Guide| match guide {
            Guide::Time | Guide::Elapsed => events().all(|event| event.time.is_some()),
            Guide::Line => events().all(|event| Some(event.at.file) == file),
            Guide::Share => true,
        };
        [Guide::Time, Guide::Line, Guide::Elapsed, Guide::Share].into_iter().filter(has).collect()
    }

    pub fn rank(self, run: &Run, (process, place): Head) -> (i64, u64) {
        let events = &run.processes[process].events;
        let share = ((2 * place as u64 + 1) << 24) / events.len() as u64;
        let time = |place: usize| events[place].time.unwrap_or_default();
        match self {
            Guide::Time => (time(place), events[place].at.line),
            Guide::Elapsed => (time(place).saturating_sub(time(0)), 0),
            Guide::Line => (0, events[place].at.line),
            Guide::Share => (0, share),
        }
    }
}

/// Which events are taken as soon as they can be, with no other process's event tried in their place.
#[derive(Clone, Copy)]
pub(super) enum Boldness<'a> {
    /// All but those of these actions. Orders are missed, so only finding one proves anything.
    Except(&'a [Name]),
    /// Those that are marked, by process. They concern no other, so no dead end comes of it.
    Only(&'a [Vec<bool>]),
    None,
}

/// A state, and how far the processes are.
#[derive(Clone)]
pub(super) struct Place<State> {
    pub state: State,
    pub cut: Cut,
    /// The process of each event so far, newest first. It does not tell places apart.
    past: ListSync<u32>,
}

impl<State> Place<State> {
    /// The event with this number in the order that led here.
    fn event(&self, number: usize) -> Option<Head> {
        let mut past = self.past.iter().skip(self.past.len().checked_sub(number)?);
        let process = past.next()?;
        Some((*process as usize, past.filter(|&it| it == process).count()))
    }

    pub fn last_event(&self) -> Option<Head> {
        self.past.first().map(|&process| (process as usize, self.cut[process as usize] as usize - 1))
    }
}

impl<State: PartialEq> PartialEq for Place<State> {
    fn eq(&self, other: &Self) -> bool {
        self.cut == other.cut && self.state == other.state
    }
}

impl<State: Eq> Eq for Place<State> {}

impl<State: Hash> Hash for Place<State> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.cut, &self.state).hash(hasher);
    }
}

/// What one attempt came to.
pub(super) struct Outcome<State> {
    pub report: Report,
    pub behaviour: Behaviour<Place<State>>,
    /// The first event that could not be evaluated in some order. It was passed over there.
    pub fault: Option<(Position, SpecError)>,
}

impl<State> Outcome<State> {
    pub fn verdict(&self) -> Verdict {
        self.report.verdict
    }

    pub fn end(&self) -> Option<&Place<State>> {
        self.behaviour.steps.last().map(|step| &step.state)
    }

    pub fn last(&self) -> Option<&State> {
        self.end().map(|place| &place.state)
    }

    /// By process, how many of its events are explained.
    pub fn explained(&self, run: &Run) -> Vec<usize> {
        self.end().map_or(vec![0; run.processes.len()], |end| end.cut.iter().map(|&it| it as usize).collect())
    }

    /// The number of the event at which an order of all events breaks something.
    pub fn breaks_at(&self) -> Option<usize> {
        self.report
            .finding
            .as_ref()
            .filter(|finding| finding.invariant.is_some())
            .map(|it| it.at.unwrap_or(0))
    }

    /// That event, and the place of the invariant.
    pub fn breach(&self, spec: &impl Spec) -> Option<(Head, usize)> {
        let invariant = self.report.finding.as_ref()?.invariant?;
        self.end()?.event(self.breaks_at()?).zip(spec.invariants().iter().position(|&it| it == invariant))
    }
}

pub(super) struct Woven<'a, S: Spec> {
    steps: &'a Steps<'a, S>,
    guide: Guide,
    boldness: Boldness<'a>,
    fault: OnceLock<(Position, SpecError)>,
}

/// The action of every observation. No spec can have it.
fn next_event() -> Name {
    name!("the next event")
}

impl<'a, S: Spec> Woven<'a, S> {
    pub fn new(steps: &'a Steps<'a, S>, guide: Guide, boldness: Boldness<'a>) -> Self {
        Woven { steps, guide, boldness, fault: OnceLock::new() }
    }

    pub fn search(self, options: &Options) -> Result<Outcome<S::State>, CheckError> {
        let (at, action) = (Position { file: next_event(), line: 1 }, Some(Action::new(next_event(), [])));
        let next = Ok::<_, Infallible>(Observation { at, action, seen: Seen::Updates(Vec::new()) });
        let observations = std::iter::repeat_n(next, self.steps.length());
        let Checked { report, behaviour } =
            check(&self, &Header::new(Format::EventLog), observations, options)?;
        let mut outcome = Outcome { report, behaviour, fault: self.fault.into_inner() };
        let head = outcome.report.finding.as_ref().and_then(|finding| outcome.end()?.event(finding.at?));
        if let Some(finding) = &mut outcome.report.finding {
            finding.position = head.map(|head| self.steps.event(head).at);
            finding.action.take_if(|action| **action == *next_event());
        }
        Ok(outcome)
    }

    fn observed(
        &self,
        place: &Place<S::State>,
        found: &mut dyn FnMut(Action, Place<S::State>) -> ControlFlow<()>,
    ) {
        let is_bold = |head: Head| match self.boldness {
            Boldness::Except(contested) => !contested.contains(&self.steps.event(head).action.name),
            Boldness::Only(is_private) => is_private[head.0].get(head.1) == Some(&true),
            Boldness::None => false,
        };
        let mut heads = self.steps.heads(&place.cut);
        heads.sort_by_key(|&head| (!is_bold(head), self.guide.rank(self.steps.run, head)));
        for head @ (process, _) in heads {
            let (event, mut flow) = (self.steps.event(head), None);
            let result = self.steps.each(&place.state, event, &mut |action, state| {
                let mut cut = place.cut.clone();
                cut[process] += 1;
                *flow.insert(found(action, Place { state, cut, past: place.past.push_front(process as u32) }))
            });
            if let Err(error) = result {
                self.fault.get_or_init(|| (event.at, error));
            }
            if flow.is_some_and(|flow| flow.is_break() || is_bold(head)) {
                return;
            }
        }
    }
}

impl<S: Spec> Spec for Woven<'_, S> {
    type State = Place<S::State>;

    fn initial_states(
        &self,
        query: &Query<'_>,
        found: &mut dyn FnMut(Self::State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        let cut = Cut::from_elem(0, self.steps.run.processes.len());
        let mut place = |state| found(Place { state, cut: cut.clone(), past: ListSync::new_sync() });
        self.steps.spec.initial_states(query, &mut place)
    }

    fn successors(
        &self,
        place: &Self::State,
        query: &Query<'_>,
        found: &mut dyn FnMut(Action, Self::State) -> ControlFlow<()>,
    ) -> Result<(), SpecError> {
        if query.action.is_none_or(|action| action.name == next_event()) {
            self.observed(place, found);
            return Ok(());
        }
        let mut stay =
            |action, state| found(action, Place { state, cut: place.cut.clone(), past: place.past.clone() });
        self.steps.spec.successors(&place.state, query, &mut stay)
    }

    fn violation(
        &self,
        before: Option<&Self::State>,
        place: &Self::State,
        chosen: &[usize],
    ) -> Result<Option<Violation>, SpecError> {
        self.steps.spec.violation(before.map(|before| &before.state), &place.state, chosen)
    }

    fn has_action(&self, name: Name) -> bool {
        name == next_event() || self.steps.spec.has_action(name)
    }

    fn value(&self, place: &Self::State, variable: usize) -> Value {
        self.steps.spec.value(&place.state, variable)
    }

    fn name(&self) -> &str {
        self.steps.spec.name()
    }

    fn variables(&self) -> &[Name] {
        self.steps.spec.variables()
    }

    fn actions(&self) -> &[Name] {
        self.steps.spec.actions()
    }

    fn invariants(&self) -> &[Name] {
        self.steps.spec.invariants()
    }

    fn default_invariants(&self) -> Vec<usize> {
        self.steps.spec.default_invariants()
    }

    fn properties(&self) -> &[Name] {
        self.steps.spec.properties()
    }

    fn has_liveness(&self, place: usize) -> bool {
        self.steps.spec.has_liveness(place)
    }

    fn caveats(&self) -> Vec<String> {
        self.steps.spec.caveats()
    }
}
