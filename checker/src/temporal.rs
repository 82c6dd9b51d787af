//! What only a whole behaviour shows: fairness, liveness, and formulas such as `[](P => []Q)`.

use tlatrace_specs::{Course, Spec, SpecError};
use tlatrace_traces::{Action, Ending};

use crate::behaviour::{Behaviour, Step};
use crate::demands::Demands;
use crate::{Finding, Report, Verdict, explain};

/// A behaviour that explains the input and breaks nothing in any one step.
pub(crate) struct Whole<'a, S: Spec> {
    pub spec: &'a S,
    pub demands: &'a Demands,
    pub behaviour: &'a Behaviour<S::State>,
    /// Whether the input allows no other.
    pub is_forced: bool,
}

/// Whether a run must be remembered from its start, if it `may_loop` or else has an end.
pub(crate) fn needs_all_steps<S: Spec>(spec: &S, demands: &Demands, may_loop: bool) -> bool {
    demands.properties().iter().any(|&it| spec.is_temporal(it) && (may_loop || !spec.is_liveness(it)))
}

impl<S: Spec> Whole<'_, S> {
    /// Changes a report of `conforms` to what the temporal properties make of it.
    pub fn judge(&self, ending: &Ending, report: &mut Report) -> Result<(), SpecError> {
        let temporal = self.demands.property_names(self.spec, |place| self.spec.is_temporal(place));
        if temporal.is_empty() || report.verdict != Verdict::Conforms {
            return Ok(());
        }
        match self.failure(ending) {
            Ok(Some((verdict, finding))) => (report.verdict, report.finding) = (verdict, Some(finding)),
            Ok(None) if *ending == Ending::Finite => report.notes.push(format!(
                "not decided, since the run has an end: the liveness in {}",
                explain::list(&temporal)
            )),
            Ok(None) => {}
            Err(SpecError::Unsupported(reason)) => {
                (report.verdict, report.finding) = (Verdict::Inconclusive, Some(Finding::new(reason)))
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn failure(&self, ending: &Ending) -> Result<Option<(Verdict, Finding)>, SpecError> {
        let Behaviour { steps, skipped: 0 } = self.behaviour else { return Ok(None) };
        let Some(last) = steps.last() else { return Ok(None) };
        let mut states: Vec<_> = steps.iter().map(|step| &step.state).collect();
        let returns_to = match ending {
            Ending::Stuttering => {
                states.push(&last.state);
                Some(steps.len() - 1)
            }
            Ending::Lasso { back_to, .. } => {
                steps.iter().position(|step| step.explains.is_some_and(|(number, _)| number == *back_to))
            }
            _ => None,
        };
        let Some(start) = returns_to else { return self.failure_of_start(&states) };
        let (course, place) = (Course::new(&states, returns_to), place_of(last));
        let is_closed = (0..self.spec.variables().len())
            .all(|it| self.spec.value(states[start], it) == self.spec.value(&last.state, it));
        if !is_closed && self.spec.view(&last.state)?.is_none() {
            let message = "the variables that the trace does not show differ after its loop, so its temporal properties are not decided";
            return Ok(Some((Verdict::Inconclusive, Finding { message: message.to_owned(), ..place })));
        }
        if let Some(reason) = self.spec.unfairness(&course)? {
            let message = "the spec's fairness does not let a behaviour end in this loop".to_owned();
            let details = reason.lines().map(str::to_owned).collect();
            // A loop that only a view closes is TLC's approximation of one.
            let verdict = if is_closed { Verdict::Diverges } else { Verdict::Inconclusive };
            return Ok(Some(self.if_forced(verdict, Finding { message, details, ..place })));
        }
        let when = match (ending, steps[start].explains) {
            (Ending::Lasso { .. }, Some((number, _))) => format!(" by the loop from state {number} on"),
            _ => " by staying in this state for ever".to_owned(),
        };
        let violation = self.spec.temporal_violation(&course, self.demands.properties())?;
        Ok(violation.map(|it| self.if_forced(Verdict::Violates, place.of_violation(&it, &when))))
    }

    /// The shortest start of the behaviour that breaks a property, whatever follows it.
    fn failure_of_start(&self, states: &[&S::State]) -> Result<Option<(Verdict, Finding)>, SpecError> {
        let broken_by = |length: usize| {
            self.spec.temporal_violation(&Course::new(&states[..length], None), self.demands.properties())
        };
        let Some(mut violation) = broken_by(states.len())? else { return Ok(None) };
        let (mut sound, mut broken) = (0, states.len());
        while broken - sound > 1 {
            let middle = sound.midpoint(broken);
            match broken_by(middle)? {
                Some(earlier) => (broken, violation) = (middle, earlier),
                None => sound = middle,
            }
        }
        let steps = &self.behaviour.steps;
        let seen = steps[broken - 1..].iter().find(|step| step.explains.is_some());
        let finding = place_of(seen.unwrap_or(&steps[broken - 1])).of_violation(&violation, "");
        Ok(Some(self.if_forced(Verdict::Violates, finding)))
    }

    /// The search keeps one past for each state, so it cannot rule out that another would do.
    fn if_forced(&self, verdict: Verdict, mut finding: Finding) -> (Verdict, Finding) {
        if self.is_forced {
            return (verdict, finding);
        }
        finding.details.push("that is so of one behaviour that fits; the input allows others".to_owned());
        (Verdict::Inconclusive, finding)
    }
}

fn place_of<State>(step: &Step<State>) -> Finding {
    let (at, position) = step.explains.unzip();
    Finding { at, position, action: step.action.as_ref().map(Action::to_string), ..Finding::default() }
}
