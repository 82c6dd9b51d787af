//! States that list only some variables, as with `-difftrace`.
//!
//! A variable that is left out has the value that it had a state ago, with one exception: in a
//! counterexample from breadth-first search, recent TLC compares the last state but one with the
//! state *two* before it. So a partial state is held back until its place in the trace is known.

use std::collections::VecDeque;

use tlatrace_traces::{Name, Observation, Seen, State};

use crate::ReadError;
use crate::trace::format::Step;
use crate::trace::states::{Listing, lacks};

#[derive(Default)]
pub(super) struct Difftrace {
    held: VecDeque<(Observation, Listing)>,
    end: Option<Step>,
    released: usize,
    /// The last two states released, the older first, while the trace may be a difftrace.
    recent: [Option<State>; 2],
    /// Whether a released state listed a variable that had not changed.
    ruled_out: bool,
    expects_skew: bool,
}

impl Difftrace {
    pub(super) fn push(&mut self, observation: Observation, listing: Listing) {
        self.held.push_back((observation, listing));
    }

    /// `expects_skew` is whether TLC's version and its claim say that the exception applies.
    pub(super) fn close(&mut self, end: Step, expects_skew: bool) {
        (self.end, self.expects_skew) = (Some(end), expects_skew);
    }

    /// The next step, if enough has been read to know it.
    pub(super) fn pop(&mut self) -> Result<Option<Step>, ReadError> {
        let undecided = self.end.is_none() && self.held.len() < 3 && !self.ruled_out;
        if undecided && self.held.front().is_some_and(|(_, listing)| !listing.omitted.is_empty()) {
            return Ok(None);
        }
        let Some((mut observation, listing)) = self.held.pop_front() else {
            return Ok(self.end.take());
        };
        self.released += 1;
        if let (Some(&omitted), Seen::State(state)) = (listing.omitted.first(), &mut observation.seen) {
            match self.skewed_base(state, &listing) {
                Some(base) => *state = refill(state, &listing.omitted, base),
                None if self.ruled_out || listing.repeats => {
                    return Err(lacks(self.released, omitted, observation.at));
                }
                None => {}
            }
        }
        self.ruled_out |= listing.repeats;
        let state = observation.state().filter(|_| !self.ruled_out).cloned();
        self.recent = [self.recent[1].take().filter(|_| !self.ruled_out), state];
        Ok(Some(Step::Seen(observation)))
    }

    /// The state two before this one, if that is what TLC compared it with.
    fn skewed_base(&self, state: &State, listing: &Listing) -> Option<&State> {
        let base = self.recent[0].as_ref()?;
        let precedes_the_last =
            self.end.is_some() && self.held.len() == 1 && self.held[0].1.omitted.is_empty();
        let mut listed = state.iter().filter(|(name, _)| !listing.omitted.contains(name));
        let fits = precedes_the_last && listed.all(|(name, value)| base.get(name) != Some(value));
        (fits && (listing.repeats || self.expects_skew)).then_some(base)
    }
}

fn refill(state: &State, omitted: &[Name], base: &State) -> State {
    let omitted = base.iter().filter(|(name, _)| omitted.contains(name));
    omitted.chain(state.iter()).map(|(name, value)| (name, value.clone())).collect()
}
