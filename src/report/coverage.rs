//! Which of a spec's actions a set of traces takes.

use std::collections::BTreeSet;

use tlatrace_traces::{Name, Position};

use super::outcome::Outcome;

pub struct Coverage {
    pub set: String,
    pub at: Position,
    pub taken: BTreeSet<Name>,
    pub not_taken: BTreeSet<Name>,
    /// The actions that the set must cover and does not.
    pub missing: BTreeSet<Name>,
    pub is_required: bool,
}

impl Coverage {
    /// `cover` has the actions that the set must take; `all` stands for every one.
    pub fn of(set: &str, at: Position, cover: &[Name], outcomes: &[Outcome]) -> Coverage {
        let taken: BTreeSet<Name> =
            outcomes.iter().flat_map(|outcome| &outcome.report.actions).copied().collect();
        let untaken = |names: &[Name]| {
            names.iter().copied().filter(|name| !taken.contains(name)).collect::<BTreeSet<_>>()
        };
        let not_taken: BTreeSet<Name> =
            outcomes.iter().flat_map(|outcome| untaken(&outcome.spec_actions)).collect();
        let missing = if cover == [Name::new("all")] { not_taken.clone() } else { untaken(cover) };
        Coverage { set: set.to_owned(), at, taken, not_taken, missing, is_required: !cover.is_empty() }
    }

    /// `16 of 17 actions; not taken: Restart`.
    pub fn figure(&self) -> String {
        let figure = format!("{} of {} actions", self.taken.len(), self.taken.len() + self.not_taken.len());
        if self.not_taken.is_empty() {
            figure
        } else {
            format!("{figure}; not taken: {}", list(&self.not_taken))
        }
    }

    /// Why the set fails the gate, if it does.
    pub fn complaint(&self) -> Option<String> {
        (!self.missing.is_empty())
            .then(|| format!("no trace of the set {} takes {}", self.set, list(&self.missing)))
    }
}

fn list(names: &BTreeSet<Name>) -> String {
    names.iter().map(|name| name.as_str()).collect::<Vec<_>>().join(", ")
}
