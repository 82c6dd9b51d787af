//! What only an endless behaviour shows: fairness and liveness.

use tlatrace_specs::{Lasso, Spec, SpecError};
use tlatrace_traces::{Action, Ending, listed};

use crate::behaviour::Step;
use crate::demands::Demands;
use crate::{Finding, Verdict};

/// What to say of a run that has an end.
pub(crate) fn undecided_note<S: Spec>(spec: &S, demands: &Demands) -> Option<String> {
    let names = demands.property_names(spec, |place| spec.has_liveness(place));
    (!names.is_empty())
        .then(|| format!("not decided, since the run has an end: the liveness in {}", listed(&names)))
}

/// The place among `steps` of the one that an endless behaviour returns to, or stays at.
pub(crate) fn start_of_loop<State>(steps: &[Step<State>], ending: &Ending) -> Option<usize> {
    match ending {
        Ending::Lasso { back_to, .. } => {
            steps.iter().position(|step| step.explains.is_some_and(|(number, _)| number == *back_to))
        }
        _ => steps.len().checked_sub(1),
    }
}

/// How the behaviour of all these `steps` fails, if it goes on as `ending` says and no start of it fails.
pub(crate) fn failure<S: Spec>(
    spec: &S,
    demands: &Demands,
    steps: &[Step<S::State>],
    ending: &Ending,
) -> Result<Option<(Verdict, Finding)>, SpecError> {
    let Some(last) = steps.last() else { return Ok(None) };
    let mut states: Vec<_> = steps.iter().map(|step| &step.state).collect();
    let when = if let Ending::Lasso { back_to, .. } = ending {
        format!(" by the loop from state {back_to} on")
    } else {
        states.push(&last.state);
        " by staying in this state for ever".to_owned()
    };
    let start = start_of_loop(steps, ending).unwrap_or(states.len());
    let (at, position) = last.explains.unzip();
    let action = last.action.as_ref().filter(|_| *ending != Ending::Stuttering).map(Action::to_string);
    let place = Finding { at, position, action, ..Finding::default() };
    let failing = |verdict, message: &str, reason: &str| {
        let details = reason.lines().map(str::to_owned).collect();
        Ok(Some((verdict, Finding { message: message.to_owned(), details, ..place.clone() })))
    };
    let Some(lasso) = Lasso::new(&states, start) else {
        return failing(Verdict::Inconclusive, "the loop returns to no state of the trace", "");
    };
    let is_closed =
        (0..spec.variables().len()).all(|it| spec.value(states[start], it) == spec.value(&last.state, it));
    if !is_closed && spec.view(&last.state)?.is_none() {
        let message =
            "the variables that the trace does not show differ after its loop, so liveness is not decided";
        return failing(Verdict::Inconclusive, message, "");
    }
    if let Some(reason) = spec.unfairness(&lasso)? {
        // A loop that only a view closes is TLC's approximation of one.
        let verdict = if is_closed { Verdict::Diverges } else { Verdict::Inconclusive };
        return failing(verdict, &format!("the spec's fairness is broken{when}"), &reason);
    }
    let violation = spec.temporal_violation(&lasso, demands.properties())?;
    Ok(violation.map(|violation| (Verdict::Violates, place.of_violation(&violation, &when))))
}
