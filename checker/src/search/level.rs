//! The candidates that explain the same number of observations.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use hashbrown::HashMap;
use tlatrace_traces::Name;

use crate::Finding;
use crate::behaviour::Trail;
use crate::expectation::Expectation;

/// How many tried candidates a level keeps, to explain a failure from.
const SAMPLE: usize = 16;

/// The end of a behaviour that explains the input so far.
#[derive(Clone)]
pub(crate) struct Candidate<State> {
    pub state: State,
    /// The first invariant that the behaviour breaks. A candidate without one is sound.
    pub broken: Option<Rc<Finding>>,
    /// The distinct actions that it takes.
    pub actions: Rc<[Name]>,
    /// How far-fetched it is: one for each hidden step, and more for each odd reading of an event.
    pub strain: usize,
    /// Whether each of its steps was the only one that fitted.
    pub is_forced: bool,
    pub trail: Trail<State>,
}

/// What is still to be tried from a candidate. Hidden steps wait their turn, so a log that needs
/// none pays for none.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    Observed,
    Hidden,
}

struct Waiting<State> {
    /// Boxed, since the heap moves its entries about.
    candidate: Box<Candidate<State>>,
    task: Task,
    arrival: usize,
}

pub(super) struct Level<State> {
    pub explained: usize,
    /// The observation that leads on; none at the end of the input, or before it is read.
    pub expectation: Option<Expectation>,
    pub arrivals: usize,
    waiting: BinaryHeap<Waiting<State>>,
    /// The keys of the states that arrived, and whether a sound candidate had that state.
    seen: HashMap<u64, bool>,
    tried: Vec<Candidate<State>>,
}

impl<State: Clone> Level<State> {
    pub fn new(explained: usize) -> Level<State> {
        Level {
            explained,
            expectation: None,
            arrivals: 0,
            waiting: BinaryHeap::new(),
            seen: HashMap::new(),
            tried: Vec::new(),
        }
    }

    /// Whether a candidate in `state` would add anything, given that it is at best `sound`.
    /// Returns what [`Level::admit`] needs. A level's first candidate, often its only one, is not
    /// hashed until a second comes.
    pub fn vet(&mut self, state: &State, sound: bool, key: impl Fn(&State) -> u64) -> Option<Option<u64>> {
        if self.arrivals == 0 {
            return Some(None);
        }
        if self.seen.is_empty() {
            let earlier = self.waiting.iter().map(|waiting| &*waiting.candidate).chain(&self.tried);
            self.seen.extend(earlier.map(|candidate| (key(&candidate.state), candidate.broken.is_none())));
        }
        let key = key(state);
        self.seen.get(&key).is_none_or(|&was_sound| sound && !was_sound).then_some(Some(key))
    }

    pub fn admit(&mut self, candidate: Candidate<State>, key: Option<u64>) {
        let sound = candidate.broken.is_none();
        if key.and_then(|key| self.seen.insert(key, sound)).is_none() || sound {
            self.arrivals += 1;
            self.schedule(Box::new(candidate), Task::Observed);
        }
    }

    pub fn schedule(&mut self, candidate: Box<Candidate<State>>, task: Task) {
        self.waiting.push(Waiting { candidate, task, arrival: self.arrivals });
    }

    /// Whether a candidate is left to try; with `sound_only`, a sound one.
    pub fn is_open(&self, sound_only: bool) -> bool {
        self.expectation.is_some()
            && if sound_only { self.has_sound_candidate() } else { !self.waiting.is_empty() }
    }

    pub fn has_sound_candidate(&self) -> bool {
        self.waiting.peek().is_some_and(|best| best.candidate.broken.is_none())
    }

    pub fn take_next(&mut self) -> Option<(Box<Candidate<State>>, Task)> {
        self.waiting.pop().map(|waiting| (waiting.candidate, waiting.task))
    }

    pub fn note_tried(&mut self, candidate: &Candidate<State>) {
        if self.tried.len() < SAMPLE {
            self.tried.push(candidate.clone());
        }
    }

    pub fn forget_tried(&mut self) {
        self.tried = Vec::new();
    }

    pub fn tried_states(&self) -> Vec<State> {
        self.tried.iter().map(|candidate| candidate.state.clone()).collect()
    }

    pub fn take_best(&mut self) -> Option<Candidate<State>> {
        self.tried.drain(..).next().or_else(|| self.waiting.pop().map(|best| *best.candidate))
    }
}

impl<State> Waiting<State> {
    /// Sound candidates come first, then the least far-fetched.
    fn rank(&self) -> impl Ord + use<State> {
        (self.candidate.broken.is_some(), self.candidate.strain, self.task, self.arrival)
    }
}

impl<State> Ord for Waiting<State> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank().cmp(&self.rank())
    }
}

impl<State> PartialOrd for Waiting<State> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<State> PartialEq for Waiting<State> {
    fn eq(&self, other: &Self) -> bool {
        self.rank() == other.rank()
    }
}

impl<State> Eq for Waiting<State> {}
