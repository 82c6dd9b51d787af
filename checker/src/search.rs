//! The search for a behaviour that explains the input.
//!
//! Level *k* holds the candidates that explain *k* observations. An observed step leads to the
//! next level and a hidden step stays on its own. Usually a level is small and is finished before
//! the next is read, so memory does not grow with the input. But hidden steps can make a level
//! endless, so the search moves on as soon as it can and leaves the level open. When it is stuck
//! it returns to the open levels, the nearest most, with twice the effort each time. It says
//! "stuck" only when every level is finished.

mod budget;
mod level;
mod sieve;
mod step;
mod symmetry;

use std::collections::VecDeque;

use tlatrace_specs::{Spec, SpecError};
use tlatrace_traces::{Fidelity, Value};

use crate::expectation::Expectation;
use crate::feed::Feed;
use crate::{CheckError, Options};
pub(crate) use budget::Budget;
pub(crate) use level::Candidate;
use level::Level;
pub(crate) use symmetry::Symmetry;

/// How many candidates of a level are tried before the search may leave it open.
const FIRST_EFFORT: usize = 256;
/// How many levels may be open. The oldest is then finished, or given up.
const WINDOW: usize = 4096;
/// How many candidates are tried to finish it.
const CLOSING_EFFORT: usize = 20_000;
/// A level this wide is worth reducing by symmetry, if no more input than `LOOKAHEAD` is left.
const CROWD: usize = 32;
const LOOKAHEAD: usize = 100_000;

/// What stays the same throughout a search.
pub(crate) struct Rules<'a, S> {
    pub spec: &'a S,
    pub invariants: &'a [usize],
    pub options: &'a Options,
    pub fidelity: Fidelity,
}

impl<S> Clone for Rules<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Rules<'_, S> {}

/// How a search ends.
pub(crate) enum End<State> {
    /// The best candidate explains everything; if it breaks an invariant, so do all that do.
    Explained,
    /// No behaviour explains this observation.
    Stuck {
        expectation: Expectation,
        tried: Tried<State>,
    },
    /// The budget ran out: at this observation, or in the search for a behaviour that breaks nothing.
    GaveUp {
        expectation: Option<Expectation>,
        tried: Tried<State>,
    },
    Unsupported {
        expectation: Option<Expectation>,
        reason: String,
    },
}

/// Where an observation could not be explained from.
pub(crate) struct Tried<State> {
    /// Some of the states; none if it is of the initial state.
    pub states: Vec<State>,
    /// How many there were.
    pub count: usize,
    /// By variable, the initial value that `Init` updates go back to.
    pub initial: Vec<Option<Value>>,
}

/// The end, how many observations were explained, and a candidate that explains them.
type Conclusion<State> = (End<State>, usize, Option<Candidate<State>>);

pub(crate) struct Search<'a, S: Spec> {
    rules: Rules<'a, S>,
    /// The levels from the oldest open one to the furthest reached, and an empty one after that.
    levels: VecDeque<Level<S::State>>,
    /// By variable, its value in the initial states if they agree on it.
    initial: Vec<Option<Value>>,
    budget: Budget,
    /// Whether a candidate was given up untried, and whether one of those broke no invariant.
    gave_up: bool,
    gave_up_sound: bool,
    symmetry: Option<Symmetry>,
}

impl<'a, S: Spec> Search<'a, S> {
    pub fn run<E>(
        rules: Rules<'a, S>,
        feed: &mut Feed<'_, E>,
    ) -> Result<Conclusion<S::State>, CheckError<E>> {
        let mut search = Search {
            rules,
            levels: VecDeque::from([Level::new(0), Level::new(1)]),
            initial: vec![None; rules.spec.variables().len()],
            budget: Budget::new(rules.options.budget),
            gave_up: false,
            gave_up_sound: false,
            symmetry: None,
        };
        let end = match search.explain(feed) {
            Err(CheckError::Spec(SpecError::Unsupported(reason))) => {
                End::Unsupported { expectation: search.front().expectation.take(), reason }
            }
            other => other?,
        };
        let front = search.front();
        Ok((end, front.explained, front.take_best()))
    }

    fn explain<E>(&mut self, feed: &mut Feed<'_, E>) -> Result<End<S::State>, CheckError<E>> {
        self.front().expectation = feed.next()?;
        if self.front().expectation.as_ref().is_some_and(Expectation::is_initial) {
            self.start(1)?;
        } else {
            self.start(0)?;
            self.press_on(feed)?;
        }
        while self.has_advanced() {
            self.move_up(feed)?;
            self.press_on(feed)?;
        }
        if self.front().expectation.is_none() && !self.front().has_sound_candidate() {
            self.backtrack(feed, true)?;
        }
        Ok(self.conclude())
    }

    /// The furthest level that has been reached.
    fn front(&mut self) -> &mut Level<S::State> {
        let at = self.levels.len() - 2;
        &mut self.levels[at]
    }

    fn has_advanced(&self) -> bool {
        self.levels.back().is_some_and(|next| next.arrivals > 0)
    }

    /// Works until some candidate explains the next observation, or none can be found.
    fn press_on<E>(&mut self, feed: &mut Feed<'_, E>) -> Result<(), CheckError<E>> {
        if self.front().expectation.is_none() {
            return Ok(());
        }
        let front = self.levels.len() - 2;
        let can_finish = front == 0 && self.rules.options.hidden.is_empty();
        for _ in 0..FIRST_EFFORT {
            if (!can_finish && self.has_advanced()) || !self.try_next(front, false)? {
                break;
            }
        }
        if self.has_advanced() { Ok(()) } else { self.backtrack(feed, false) }
    }

    /// Returns to the open levels until the next observation is explained or, at the end of the
    /// input, until a sound candidate gets there.
    fn backtrack<E>(&mut self, feed: &mut Feed<'_, E>, sound_only: bool) -> Result<(), CheckError<E>> {
        let front = self.levels.len() - 2;
        let mut effort = 16;
        while !self.budget.is_spent() && self.levels.iter().any(|level| level.is_open(sound_only)) {
            self.look_for_symmetry(feed)?;
            for at in front.saturating_sub(effort)..=front {
                for _ in 0..=effort / (front - at + 1) {
                    if self.has_advanced() || (sound_only && self.front().has_sound_candidate()) {
                        return Ok(());
                    }
                    if !self.try_next(at, sound_only)? {
                        break;
                    }
                }
            }
            effort = effort.saturating_mul(2);
        }
        Ok(())
    }

    /// Makes the newest level the front, and lets go of those that are finished or too old.
    fn move_up<E>(&mut self, feed: &mut Feed<'_, E>) -> Result<(), CheckError<E>> {
        let explained = self.front().explained + 1;
        self.front().forget_tried();
        self.levels.push_back(Level::new(explained + 1));
        if self.rules.options.is_live && !self.front().has_sound_candidate() {
            self.backtrack(feed, true)?;
            if !self.front().has_sound_candidate() {
                return Ok(());
            }
        }
        self.front().expectation = feed.next()?;
        self.budget.refill();
        if self.levels.len() > WINDOW {
            self.close_oldest()?;
        }
        while self.levels.len() > 2 && !self.levels[0].is_open(false) {
            self.levels.pop_front();
        }
        if self.front().arrivals > CROWD {
            self.look_for_symmetry(feed)?;
        }
        Ok(())
    }

    fn close_oldest(&mut self) -> Result<(), SpecError> {
        // Once anything is given up, finishing a level can no longer prove a divergence.
        let effort = if self.gave_up { 0 } else { CLOSING_EFFORT };
        for _ in 0..effort {
            if !self.budget.is_ample() || !self.try_next(0, false)? {
                break;
            }
        }
        if let Some(oldest) = self.levels.pop_front() {
            self.gave_up |= oldest.is_open(false);
            self.gave_up_sound |= oldest.is_open(true);
        }
        Ok(())
    }

    fn look_for_symmetry<E>(&mut self, feed: &mut Feed<'_, E>) -> Result<(), CheckError<E>> {
        if self.symmetry.is_some() || self.rules.options.is_live {
            return Ok(());
        }
        let mut symmetry = Symmetry::new(self.rules.spec.interchangeable());
        if !symmetry.is_trivial() {
            let Some(rest) = feed.rest(LOOKAHEAD)? else { return Ok(()) };
            rest.for_each(|(number, observation)| {
                observation.for_each_atom(&mut |atom| symmetry.mention(atom, number))
            });
            self.levels
                .iter()
                .flat_map(|level| &level.expectation)
                .for_each(|expectation| symmetry.mention_all(expectation));
        }
        self.symmetry = Some(symmetry);
        Ok(())
    }

    fn conclude(&mut self) -> End<S::State> {
        let is_complete = |search: &Self, sound_only: bool| {
            let gave_up = if sound_only { search.gave_up_sound } else { search.gave_up };
            !gave_up && !search.levels.iter().any(|level| level.is_open(sound_only))
        };
        let (ruled_out_all, ruled_out_sound) = (is_complete(self, false), is_complete(self, true));
        let initial = std::mem::take(&mut self.initial);
        let front = self.front();
        let tried = Tried { states: front.tried_states(), count: front.arrivals, initial };
        match front.expectation.take() {
            None if front.has_sound_candidate() || ruled_out_sound => End::Explained,
            Some(expectation) if ruled_out_all => End::Stuck { expectation, tried },
            expectation => End::GaveUp { expectation, tried },
        }
    }
}
