//! The epochs that a stint can be in.
//!
//! Most lines name no epoch. But a server's `acceptedEpoch` and `currentEpoch` only rise, so the
//! lines that do name one bound those before and after them, whatever is missing in between.

use tlatrace_traces::zookeeper::{Epoch, Event};

use crate::zookeeper::facts::{Fact, Role, Stint, highest};

/// The epochs from `first` to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub first: Epoch,
    pub last: Epoch,
}

impl Window {
    /// Its epoch, if it has only one.
    pub fn only(self) -> Option<Epoch> {
        (self.first == self.last).then_some(self.first)
    }
}

/// A stint, with what the rest of its log says of it.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    pub stint: &'a Stint<'a>,
    /// The epochs that its role can be in, if it got so far.
    pub window: Window,
    /// An epoch that the server had stored as its current one before the stint.
    pub entered: Option<Fact<'a, Epoch>>,
    /// An epoch that it had accepted before the stint's own epoch is named.
    pub accepted: Option<Fact<'a, Epoch>>,
    /// The last epoch that it can have accepted when the stint begins.
    pub accepted_at_most: Epoch,
}

/// Places one log's stints. Where a log contradicts itself, which is a fault, it is read afresh.
pub fn place<'a>(stints: &'a [Stint<'a>]) -> Vec<Placed<'a>> {
    let mut past = Past::default();
    let mut placed: Vec<Placed<'a>> = stints.iter().map(|stint| past.place(stint)).collect();
    let mut future = Future::UNBOUNDED;
    placed.iter_mut().rev().for_each(|own| future.bound(own));
    placed
}

/// The greatest epochs that the rest of a server's log allows.
struct Future {
    entered: Epoch,
    accepted: Epoch,
    /// What it can have accepted before the election that it next won.
    before_election: Epoch,
    /// What it can have led before it next followed.
    before_following: Epoch,
}

impl Future {
    const UNBOUNDED: Future = Future {
        entered: Epoch::MAX,
        accepted: Epoch::MAX,
        before_election: Epoch::MAX,
        before_following: Epoch::MAX,
    };

    fn bound(&mut self, Placed { stint, window, accepted_at_most, .. }: &mut Placed<'_>) {
        if stint.role == Some(Role::Learner) {
            self.accepted = self.accepted.min(self.before_election);
        }
        let mut last = if stint.has_entered() { self.accepted.min(self.entered) } else { self.accepted };
        if stint.role == Some(Role::Leader) {
            last = last.min(self.before_following);
        }
        if stint.epoch.is_some() || stint.has_accepted() && last < window.first {
            *self = Future { accepted: window.last, ..Future::UNBOUNDED };
        } else if stint.has_accepted() {
            (window.last, self.accepted) = (last, last);
        }
        let below = window.last.saturating_sub((window.last < Epoch::MAX).into());
        if stint.established.is_some() || stint.has_accepted() && stint.has(&Event::Leading) {
            self.before_election = below;
        } else if stint.role == Some(Role::Learner) && stint.has_accepted() {
            self.before_following = below;
        }
        if stint.election_lines().any(|line| matches!(line.event(), Event::Looking | Event::Stood(_))) {
            self.accepted = self.accepted.min(self.before_election);
        }
        *accepted_at_most = self.accepted;
        self.entered = stint.vote.map_or(self.entered, |vote| vote.value.epoch);
    }
}

/// The least epochs that a server's log shows so far.
#[derive(Default)]
struct Past<'a> {
    entered: Option<Fact<'a, Epoch>>,
    accepted: Option<Fact<'a, Epoch>>,
    /// The last epoch that it led, in which it cannot follow.
    led: Epoch,
    /// While it is seen to lead, an epoch that it must be above.
    leading_above: Option<Epoch>,
}

impl<'a> Past<'a> {
    fn place(&mut self, stint: &'a Stint<'a>) -> Placed<'a> {
        // A server does not start with data of a later epoch than its current one.
        for line in stint.election_lines() {
            if let Event::Loaded(zxid) = *line.event() {
                self.enter(line.shows(zxid.epoch()));
            }
        }
        let entered = self.entered;
        if let Some(vote) = stint.vote.map(|vote| vote.line.shows(vote.value.epoch)) {
            if entered.is_some_and(|entered| vote.value < entered.value) {
                *self = Past::default();
            }
            self.enter(vote);
        }
        let mut accepted = None;
        for line in stint.lines() {
            if stint.epoch.is_some_and(|own| std::ptr::eq(own.line.entry, line.entry)) {
                accepted = self.accepted;
            }
            match line.event() {
                Event::Leading => self.leading_above = Some(self.floor()),
                Event::Started
                | Event::Looking
                | Event::Stood(_)
                | Event::Following
                | Event::CatchingUp(_) => self.leading_above = None,
                _ => {}
            }
            self.accepted = highest(
                self.accepted.into_iter().chain(line.own_zxid().map(|zxid| line.shows(zxid.epoch()))),
            );
        }
        let window = match stint.epoch {
            Some(own) => {
                if own.value < self.floor() {
                    *self = Past::default();
                }
                Window { first: own.value, last: own.value }
            }
            None => {
                let above = match stint.role {
                    Some(Role::Learner) => Some(self.led),
                    Some(Role::Leader) => self.leading_above,
                    None => None,
                };
                Window {
                    first: self.floor().max(above.map_or(0, |epoch| epoch.saturating_add(1))),
                    last: Epoch::MAX,
                }
            }
        };
        if let Some(line) = stint.epoch.map(|own| own.line).or(stint.confirmed) {
            self.enter(line.shows(window.first));
        }
        if let Some(own) = stint.epoch.filter(|_| stint.role == Some(Role::Leader)) {
            self.led = own.value;
        }
        Placed { stint, window, entered, accepted, accepted_at_most: Epoch::MAX }
    }

    fn floor(&self) -> Epoch {
        self.accepted.map_or(0, |epoch| epoch.value)
    }

    fn enter(&mut self, epoch: Fact<'a, Epoch>) {
        self.entered = highest(self.entered.into_iter().chain([epoch]));
        self.accepted = highest(self.accepted.into_iter().chain([epoch]));
    }
}
