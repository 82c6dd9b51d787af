//! Running one action: the state being changed, and guards that can say why they failed.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use tlatrace_traces::Value;

use super::config::Config;
use super::encode::Encode;
use super::history::History;
use super::server::ServerId;
use super::state::{Phase, Role, State};
use super::zxid::{Index, Mark};

/// A step in progress. It reads as the state, which is copied at the first write, so an action
/// that is refused costs no copy.
pub(crate) struct Step<'a> {
    pub config: &'a Config,
    state: Cow<'a, State>,
    /// Whether a refusal is worth putting into words.
    explain: bool,
    guards_passed: Cell<usize>,
}

/// The result of an action, or of a part of one that has guards.
pub(crate) type Outcome<T = ()> = Result<T, Refused>;

/// A false guard; in words only if the step was asked to explain.
#[derive(Debug)]
pub(crate) struct Refused(pub Option<Box<Reason>>);

#[derive(Debug)]
pub(crate) struct Reason {
    pub guard: String,
    pub values: Vec<(String, Value)>,
    pub guards_passed: usize,
}

/// Ends the action: `refuse!(step, "what had to hold", "expression" => its value, ...)`.
macro_rules! refuse {
    ($step:expr, $guard:literal $(, $label:literal => $value:expr)* $(,)?) => {
        return Err($step.refusal(|| {
            (format!($guard), vec![$((format!($label), $crate::zab::encode::Encode::encode(&$value, $step.config))),*])
        }))
    };
}

/// A guard: [`refuse!`] unless the condition holds.
macro_rules! require {
    ($step:expr, $condition:expr, $($why:tt)+) => {
        match $condition {
            true => $step.pass(),
            false => refuse!($step, $($why)+),
        }
    };
}

/// A guard that binds the next message from one server to another, and leaves it in its channel.
macro_rules! pending {
    ($step:expr, $from:ident => $to:ident, $kind:literal, $message:pat) => {
        let Some($message) = $step.net.peek($from, $to) else {
            return Err($step.unexpected($from, $to, $kind));
        };
        $step.pass();
    };
}

impl<'a> Step<'a> {
    pub fn new(config: &'a Config, state: Cow<'a, State>, explain: bool) -> Step<'a> {
        Step { config, state, explain, guards_passed: Cell::new(0) }
    }

    pub fn finish(self) -> State {
        self.state.into_owned()
    }

    pub fn pass(&self) {
        self.guards_passed.set(self.guards_passed.get() + 1);
    }

    pub fn refusal(&self, words: impl FnOnce() -> (String, Vec<(String, Value)>)) -> Refused {
        Refused(self.explain.then(|| {
            let (guard, values) = words();
            Box::new(Reason { guard, values, guards_passed: self.guards_passed.get() })
        }))
    }

    /// The refusal of a step that wants a message of another kind.
    pub fn unexpected(&self, from: ServerId, to: ServerId, kind: &str) -> Refused {
        self.refusal(|| {
            let found = match self.net.peek(from, to) {
                Some(message) => (format!("msgs[{from}][{to}][1]"), message.encode(self.config)),
                None => (format!("msgs[{from}][{to}]"), Value::seq([])),
            };
            (format!("the next message from {from} to {to} is {kind}"), vec![found])
        })
    }

    pub fn require_role(&self, i: ServerId, role: Role) -> Outcome {
        let doing = match role {
            Role::Looking => "looking",
            Role::Following => "following",
            Role::Leading => "leading",
        };
        require!(self, self[i].role == role, "{i} is {doing}", "state[{i}]" => self[i].role);
        Ok(())
    }

    pub fn require_phase(&self, i: ServerId, phase: Phase) -> Outcome {
        let name = match phase {
            Phase::Election => "election",
            Phase::Discovery => "discovery",
            Phase::Synchronization => "synchronization",
            Phase::Broadcast => "broadcast",
        };
        require!(self, self[i].phase == phase, "{i} is in the {name} phase", "zabState[{i}]" => self[i].phase);
        Ok(())
    }

    /// `i` leads, and `j` is connected to it.
    pub fn require_leader_of(&self, i: ServerId, j: ServerId) -> Outcome {
        self.require_role(i, Role::Leading)?;
        require!(self, self[i].learners.contains(j), "{j} is a learner of {i}", "learners[{i}]" => self[i].learners);
        Ok(())
    }

    /// `i` follows, and is connected to `j`.
    pub fn require_follower_of(&self, i: ServerId, j: ServerId) -> Outcome {
        self.require_role(i, Role::Following)?;
        require!(self, self[i].leader == Some(j), "{i} is connected to {j}", "the leader of {i}" => self[i].leader);
        Ok(())
    }

    /// One of the model's bounds has room.
    pub fn require_below(&self, counter: &str, count: i64, parameter: &str, bound: Option<i64>) -> Outcome {
        let Some(bound) = bound.filter(|&bound| count >= bound) else { return Ok(()) };
        refuse!(self, "recorder.{counter} is below the model's {parameter}", "recorder.{counter}" => count, "{parameter}" => bound);
    }

    pub fn require_timeouts_left(&self) -> Outcome {
        self.require_below(
            "nTimeout",
            self.recorder.timeouts,
            "MaxTimeoutFailures",
            self.config.bounds.timeouts,
        )
    }

    pub fn require_epochs_left(&self) -> Outcome {
        self.require_below("maxEpoch", self.recorder.max_epoch.0, "MaxEpoch", self.config.bounds.epoch)
    }

    /// The mark at `index`. Where there is none TLC stops with an error, so there is no step.
    pub fn require_mark(&self, i: ServerId, history: &History, index: Index) -> Outcome<Mark> {
        match history.mark(index) {
            Some(mark) => Ok(mark),
            None => refuse!(self, "the history of {i} has an entry {index}", "its length" => history.len()),
        }
    }
}

impl Deref for Step<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Step<'_> {
    fn deref_mut(&mut self) -> &mut State {
        self.state.to_mut()
    }
}

/// An action of `Next`, by its parameters.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    One(fn(&mut Step<'_>, ServerId) -> Outcome),
    Two(fn(&mut Step<'_>, ServerId, ServerId) -> Outcome),
    /// One parameter, and a second server that the action picks. It leaves `recorder` alone.
    Picking(fn(&mut Step<'_>, ServerId, ServerId) -> Outcome),
}
