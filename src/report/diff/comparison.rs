//! Two traces, compared. Every format opens with the answer, which is worded here.

use tlatrace_traces::{Difference, Ending, Format, Observation, Reordering, Row, Trace, TraceDiff};

use crate::report::outcome::Status;
use crate::report::steps::{Width, change_words, ending_words, label};
use crate::terminal::count;

/// What reports call the two traces.
pub const SIDES: [&str; 2] = ["A", "B"];

/// How many of the steps that only one side has are named in the answer.
const NAMED_STEPS: usize = 5;

/// Two traces, compared.
pub struct Comparison<'a> {
    pub names: [&'a str; 2],
    pub diff: &'a TraceDiff,
    /// Which pair of how many it is, if the paths hold several traces; those before are the same.
    pub pair: usize,
    pub pairs: usize,
}

impl Comparison<'_> {
    pub(super) fn traces(&self) -> [&Trace; 2] {
        [&self.diff.left, &self.diff.right]
    }

    pub(super) fn verdict(&self) -> (Status, &'static str) {
        if self.diff.is_equal() { (Status::Success, "same") } else { (Status::Failure, "different") }
    }

    pub(super) fn headline(&self) -> String {
        let side = |at: usize| format!("{} = {} ({})", SIDES[at], self.names[at], length(self.traces()[at]));
        format!("{}, {}", side(0), side(1))
    }

    /// The answer, a sentence a line.
    pub(super) fn answer(&self) -> Vec<String> {
        let (diff, mut lines) = (self.diff, Vec::new());
        if self.pairs > 1 {
            let same = self.pair - usize::from(!diff.is_equal());
            lines.push(format!("each path holds {} traces, and the first {same} are the same", self.pairs));
        }
        if !diff.renaming.is_empty() {
            let pairs: Vec<_> = diff.renaming.iter().map(|(old, new)| format!("{old} -> {new}")).collect();
            lines.push(format!("renamed in B: {}", pairs.join(", ")));
        }
        if let Some(first) = diff.first_difference() {
            lines.push(format!("common prefix: {}", count(diff.common_prefix, unit(&diff.left))));
            lines.extend(self.first_difference(first));
            lines.extend([0, 1].into_iter().filter_map(|side| self.only_in(side)));
            let changed = diff.rows.iter().filter(|row| matches!(row, Row::Changed(..))).count();
            lines
                .extend((changed > 0).then(|| format!("in both, but different: {}", count(changed, "step"))));
            lines.extend(self.order().map(str::to_owned));
            lines.extend(self.ends());
        }
        lines.extend(diff.caveats.iter().map(|caveat| format!("note: {caveat}")));
        lines
    }

    fn first_difference(&self, number: usize) -> Option<String> {
        let places = self.traces().map(|trace| trace.observations.get(self.diff.common_prefix));
        let places: Vec<_> = places.iter().flatten().map(|step| step.at.to_string()).collect();
        (!places.is_empty()).then(|| {
            format!("first difference: {} {number}, at {}", unit(&self.diff.left), places.join(" and "))
        })
    }

    fn only_in(&self, side: usize) -> Option<String> {
        let steps: Vec<_> = self.steps_only_in(side).collect();
        let named =
            steps.iter().take(NAMED_STEPS).map(|&(at, step)| format!("{} {}", at + 1, label(step, at)));
        let named: Vec<_> = named.chain((steps.len() > NAMED_STEPS).then(|| "...".to_owned())).collect();
        (!steps.is_empty()).then(|| {
            format!("only in {}: {} ({})", SIDES[side], count(steps.len(), "step"), named.join("; "))
        })
    }

    pub(super) fn steps_only_in(&self, side: usize) -> impl Iterator<Item = (usize, &Observation)> {
        let alone =
            self.diff.rows.iter().map(|row| row.indexes()).filter(move |indexes| indexes[1 - side].is_none());
        alone
            .filter_map(move |indexes| indexes[side])
            .map(move |at| (at, &self.traces()[side].observations[at]))
    }

    fn order(&self) -> Option<&'static str> {
        self.diff.reordering.map(|reordering| match reordering {
            Reordering::Independent => "the steps differ only in the order of independent steps",
            _ => "the actions are the same, in another sequence",
        })
    }

    fn ends(&self) -> Vec<String> {
        let (diff, mut lines) = (self.diff, Vec::new());
        lines.extend(diff.same_last_state.map(|same| match same {
            true => "both end in the same state".to_owned(),
            false => format!("the last states differ in {}", count(diff.last_differences().len(), "place")),
        }));
        let claims = self.traces().map(|trace| trace.header.claim.as_ref());
        match (diff.same_claim, claims) {
            (Some(true), [Some(claim), _]) => lines.push(format!("both show the same violation: {claim}")),
            (_, [None, None]) => {}
            _ => lines.extend(SIDES.iter().zip(claims).map(|(side, claim)| match claim {
                Some(claim) => format!("violation in {side}: {claim}"),
                None => format!("violation in {side}: none stated"),
            })),
        }
        if !diff.same_ending || diff.left.ending != Ending::Finite {
            let [left, right] = self.traces().map(|trace| ending_words(&trace.ending));
            lines.push(format!("then A {left}, and B {right}"));
        }
        lines
    }

    /// The observation on each side of a row, with its index.
    pub(super) fn steps(&self, row: Row) -> [Option<(usize, &Observation)>; 2] {
        [0, 1].map(|side| row.indexes()[side].map(|at| (at, &self.traces()[side].observations[at])))
    }

    /// What to call a row; both names, if its sides take different actions.
    pub(super) fn row_label(&self, row: Row) -> String {
        let steps: Vec<_> = self.steps(row).into_iter().flatten().collect();
        let named = steps.iter().filter_map(|(_, step)| step.action.as_ref().map(ToString::to_string));
        match &named.collect::<Vec<_>>()[..] {
            [left, right] if left != right && matches!(row, Row::Changed(..)) => format!("{left} | {right}"),
            [.., last] => last.clone(),
            [] => steps.first().map(|&(at, step)| label(step, at)).unwrap_or_default(),
        }
    }

    /// One of a row's details.
    pub(super) fn detail_words(&self, row: Row, detail: &Difference, width: Width) -> String {
        match self.steps(row) {
            [Some((_, step)), None] | [None, Some((_, step))] => change_words(detail, step, width),
            _ => difference_words(detail, width),
        }
    }
}

pub fn difference_words(difference: &Difference, width: Width) -> String {
    let path = &difference.path;
    match [&difference.left, &difference.right].map(|side| side.as_ref().map(|value| width.of(value))) {
        [Some(left), Some(right)] => format!("{path}    A {left}    B {right}"),
        [Some(left), None] => format!("{path}    only A has {left}"),
        [None, right] => format!("{path}    only B has {}", right.unwrap_or_default()),
    }
}

pub fn mark(row: Row) -> char {
    match row {
        Row::Same(..) => ' ',
        Row::Changed(..) => '~',
        Row::Left(_) => '-',
        Row::Right(_) => '+',
    }
}

pub fn unit(trace: &Trace) -> &'static str {
    if trace.header.format == Format::EventLog { "event" } else { "state" }
}

pub fn length(trace: &Trace) -> String {
    count(trace.observations.len(), unit(trace))
}
