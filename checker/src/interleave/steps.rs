//! The steps of a spec that an event can be.

use std::ops::ControlFlow::{self, Break, Continue};

use hashbrown::HashMap;
use smallvec::SmallVec;
use tlatrace_specs::{Domain, Query, Spec, SpecError};
use tlatrace_traces::mapped::{Event, Part, Run, other_reading};
use tlatrace_traces::{Action, Fidelity, Name, Op, Update, Value, no_such};

use crate::CheckError;

/// How many arguments of one event are tried in both their readings.
const MOST_DOUBTS: usize = 8;

/// An event, by the place of its process and its own place there.
pub(super) type Head = (usize, usize);

/// By process, how many of its events have been taken.
pub(super) type Cut = SmallVec<[u32; 6]>;

pub(super) type Found<'f, State> = &'f mut dyn FnMut(Action, State) -> ControlFlow<()>;

pub(super) struct Steps<'a, S> {
    pub spec: &'a S,
    pub run: &'a Run,
    /// By action, the places of the parameters whose type the spec does not tell beforehand.
    untyped: HashMap<Name, Vec<usize>>,
}

impl<'a, S: Spec> Steps<'a, S> {
    /// Gives each argument the reading that its parameter has room for.
    pub fn new(spec: &'a S, run: &'a mut Run) -> Result<Self, CheckError> {
        let mut domains = HashMap::<(Name, usize), Option<Domain<'_>>>::new();
        for Event { at, action, parts, .. } in
            run.processes.iter_mut().flat_map(|process| &mut process.events)
        {
            if let Some(part) = parts.iter().find(|part| !spec.variables().contains(&part.variable)) {
                return Err(CheckError::Foreign(
                    *at,
                    no_such(spec.name(), "variable", &part.variable, spec.variables()),
                ));
            }
            for (place, seen) in action.args.iter_mut().enumerate().filter(|(_, it)| !Action::is_unknown(it))
            {
                let domain =
                    domains.entry((action.name, place)).or_insert_with(|| spec.domain(action.name, place));
                if let Some(has) = domain.as_ref().filter(|has| !has(seen))
                    && let Some(other) = other_reading(seen).filter(|other| has(other))
                {
                    *seen = other;
                }
            }
        }
        let mut untyped = HashMap::<_, Vec<_>>::new();
        for ((action, place), _) in domains.into_iter().filter(|(_, domain)| domain.is_none()) {
            untyped.entry(action).or_default().push(place);
        }
        untyped.values_mut().for_each(|places| places.sort_unstable());
        Ok(Steps { spec, run, untyped })
    }

    pub fn length(&self) -> usize {
        self.run.processes.iter().map(|process| process.events.len()).sum()
    }

    /// Whether some event could have failed.
    pub fn constrains(&self) -> bool {
        let mut events = self.run.processes.iter().flat_map(|process| &process.events);
        events.any(|event| !event.action.is_stuttering() || !event.parts.is_empty())
    }

    pub fn event(&self, (process, place): Head) -> &'a Event {
        &self.run.processes[process].events[place]
    }

    /// The next event of each process, unless trusted clocks put another's before it.
    pub fn heads(&self, cut: &[u32]) -> SmallVec<[Head; 8]> {
        let next = cut.iter().enumerate().map(|(process, &taken)| (process, taken as usize));
        let mut heads: SmallVec<_> =
            next.filter(|&(process, place)| place < self.run.processes[process].events.len()).collect();
        if let Some((skew, first)) =
            self.run.skew.zip(heads.iter().filter_map(|&head| self.event(head).time).min())
        {
            heads.retain(|head| self.event(*head).time.is_none_or(|time| time <= first.saturating_add(skew)));
        }
        heads
    }

    /// One state that `event` leads to, if it can be taken.
    pub fn first(&self, state: &S::State, event: &Event) -> Option<S::State> {
        let mut first = None;
        let _ = self.each(state, event, &mut |_, next| {
            first = Some(next);
            Break(())
        });
        first
    }

    /// Yields the steps that `event` can be. After an error there may be more than it has yielded.
    pub fn each(&self, state: &S::State, event: &Event, found: Found<'_, S::State>) -> Result<(), SpecError> {
        let mut first_error = None;
        for action in self.readings(&event.action) {
            let mut has_steps = false;
            let mut sift = |action, next| {
                if !event.parts.iter().all(|part| part.holds_of(&self.whole(&next, part))) {
                    return Continue(());
                }
                has_steps = true;
                found(action, next)
            };
            let result =
                self.of_action(state, action.as_ref().unwrap_or(&event.action), &event.parts, &mut sift);
            // No parameter takes both a number and its digits, since TLC could not compare them.
            if has_steps {
                return result;
            }
            first_error = first_error.or(Some(result));
        }
        first_error.unwrap_or(Ok(()))
    }

    /// `None` for the action as it is, and then each with some arguments in their other reading.
    pub fn readings(&self, action: &'a Action) -> impl Iterator<Item = Option<Action>> {
        let others = std::iter::once_with(move || {
            let places = self.untyped.get(&action.name).into_iter().flatten();
            let others = places.filter_map(|&place| Some((place, other_reading(action.args.get(place)?)?)));
            let others: Vec<(usize, Value)> = others.take(MOST_DOUBTS).collect();
            (1..1usize << others.len()).map(move |choice| {
                let mut reading = action.clone();
                let chosen = others.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1);
                chosen.for_each(|(_, (place, other))| reading.args[*place] = other.clone());
                Some(reading)
            })
        });
        std::iter::once(None).chain(others.flatten())
    }

    fn place(&self, part: &Part) -> usize {
        self.spec.variables().iter().position(|&name| name == part.variable).unwrap_or_default()
    }

    /// The value of the variable that `part` is of.
    pub fn whole(&self, state: &S::State, part: &Part) -> Value {
        self.spec.value(state, self.place(part))
    }

    /// Yields at least the steps of `action` after which `parts` hold.
    pub fn of_action(
        &self,
        state: &S::State,
        action: &Action,
        parts: &[Part],
        found: Found<'_, S::State>,
    ) -> Result<(), SpecError> {
        if action.is_stuttering() {
            let _ = found(action.clone(), state.clone());
            return Ok(());
        }
        let query = Query::of(Some(action));
        let is_whole = |part: &Part| {
            part.path.is_empty()
                && !self.spec.grows(self.place(part))
                && is_of_one_kind(&self.whole(state, part), &part.value)
        };
        // The values may show an argument that ranges over an infinite set.
        let after = self.values_after(state, parts.iter().filter(|part| is_whole(part)));
        match self.spec.successors(state, &query.ending_in(&after, Fidelity::Json), found) {
            // So may a part, if the rest of its variable stays. Other steps remain unknown.
            Err(unlisted @ SpecError::Unsupported(_)) if !parts.iter().all(is_whole) => {
                let after = self.values_after(state, parts.iter());
                self.spec
                    .successors(state, &query.ending_in(&after, Fidelity::Json), found)
                    .and(Err(unlisted))
            }
            result => result,
        }
    }

    /// By variable, its value if the `parts` are all that changes in it.
    fn values_after<'p>(
        &self,
        state: &S::State,
        parts: impl Iterator<Item = &'p Part>,
    ) -> Vec<Option<Value>> {
        let mut after: Vec<Option<Value>> = Vec::new();
        for part in parts {
            after.resize(self.spec.variables().len(), None);
            let (place, Part { variable, path, value }) = (self.place(part), part.clone());
            let before = after[place].take().unwrap_or_else(|| self.whole(state, part));
            after[place] =
                Update { variable, path, op: Op::Update, args: vec![value] }.apply(&before, None).ok();
        }
        after
    }
}

/// Whether a variable that was `before` can take `seen` in no other reading than its plain one.
fn is_of_one_kind(before: &Value, seen: &Value) -> bool {
    match (before, seen) {
        (Value::Int(_), Value::Int(_))
        | (Value::Set(_) | Value::Seq(_) | Value::Map(_), Value::Seq(_) | Value::Map(_)) => true,
        _ => seen.as_name().is_some() && other_reading(seen).is_none(),
    }
}
