//! Learning from a failed attempt which actions get in the way of others. It only guides the next.

use tlatrace_specs::Spec;
use tlatrace_traces::Name;

use super::steps::{Head, Steps};
use super::woven::Outcome;

/// How many of an attempt's last steps are looked at, and how many processes in each.
pub(super) const STEPS_STUDIED: usize = 512;
const HEADS_STUDIED: usize = 6;

/// The actions that were seen to disable an event, to give another state when two change places, or
/// to break an invariant.
pub(super) fn seen<S: Spec>(steps: &Steps<'_, S>, outcome: &Outcome<S::State>) -> Vec<Name> {
    let Some(end) = outcome.end().filter(|_| outcome.report.finding.is_some()) else { return Vec::new() };
    let (mut heads_seen, after) =
        (Vec::new(), |state: &S::State, head: Head| steps.first(state, steps.event(head)));
    heads_seen.extend(outcome.breach(steps.spec).map(|(head, _)| head));
    let all = &outcome.behaviour.steps;
    let recent = &all[all.len().saturating_sub(STEPS_STUDIED)..];
    for place in recent.iter().map(|step| &step.state) {
        let heads = steps.heads(&place.cut).into_iter();
        let enabled = heads.filter_map(|head| Some((head, after(&place.state, head)?)));
        let enabled: Vec<_> = enabled.take(HEADS_STUDIED).collect();
        for (at, (a, after_a)) in enabled.iter().enumerate() {
            for (b, after_b) in &enabled[..at] {
                let (a_first, b_first) = (after(after_a, *b), after(after_b, *a));
                let differ = a_first.as_ref().zip(b_first.as_ref()).is_some_and(|(one, other)| one != other);
                heads_seen.extend((differ || a_first.is_none()).then_some(*a));
                heads_seen.extend((differ || b_first.is_none()).then_some(*b));
            }
        }
    }
    // A process may have come too late for an event that was possible once.
    for stuck in steps.heads(&end.cut).into_iter().take(HEADS_STUDIED) {
        let spoiling = recent.windows(2).rfind(|pair| after(&pair[0].state.state, stuck).is_some());
        let spoiler =
            spoiling.and_then(|pair| pair[1].state.last_event().filter(|_| pair[1].explains.is_some()));
        heads_seen.extend(spoiler.filter(|spoiler| spoiler.0 != stuck.0));
    }
    let mut actions: Vec<Name> = heads_seen.into_iter().map(|head| steps.event(head).action.name).collect();
    actions.sort_unstable();
    actions.dedup();
    actions
}
