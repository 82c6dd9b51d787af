//! Why each process is stuck, and which of them is the cause.
//!
//! One impossible event soon stops the processes that wait for what comes after it. Such a process
//! gets on again once the others pass over the events that they are stuck at, and the cause does not.

use std::ops::ControlFlow;

use tlatrace_specs::{Reach, Spec};
use tlatrace_traces::mapped::{Event, Part};
use tlatrace_traces::{Fidelity, Name, Value, differences, restore};

use super::steps::{Head, Steps};
use super::woven::{Guide, Outcome, Place};
use crate::expectation::Expectation;
use crate::search::{Rules, Tried};
use crate::{Finding, Options, explain};

/// For how many processes it is found out whether they only wait, and with how many steps each.
const MOST_STUDIED: usize = 16;
const EFFORT: usize = 5000;

/// Each process that the outcome leaves unfinished and that may go next, the likely cause first.
pub(super) fn stuck<S: Spec>(
    steps: &Steps<'_, S>,
    options: &Options,
    outcome: &Outcome<S::State>,
    reach: Option<&Reach>,
) -> Vec<(usize, Finding)> {
    let Some(end) = outcome.end() else { return Vec::new() };
    let (mut heads, guide) = (steps.heads(&end.cut), Guide::of(steps.run)[0]);
    heads.retain(|head| steps.first(&end.state, steps.event(*head)).is_none());
    heads.sort_by_key(|&head| guide.rank(steps.run, head));
    let ranked = heads.iter().enumerate().map(|(at, &head @ (process, place))| {
        let waits = heads.len() > 1 && (at >= MOST_STUDIED || only_waits(steps, end, head));
        (waits, reach.is_none_or(|reach| reach.events[process] != place), at, head)
    });
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_unstable();
    let rules = Rules { spec: steps.spec, invariants: &[], options, fidelity: Fidelity::Json };
    let unfinished =
        end.cut.iter().zip(&steps.run.processes).filter(|(taken, it)| (**taken as usize) < it.events.len());
    let is_held_back = unfinished.count() > steps.heads(&end.cut).len();
    let findings = ranked.into_iter().map(|(.., head)| {
        let mut finding = why(steps, rules, &end.state, steps.event(head));
        finding
            .details
            .extend(is_held_back.then(|| "the map's `skew` keeps later lines from coming first".to_owned()));
        (head.0, finding)
    });
    findings.collect()
}

fn only_waits<S: Spec>(steps: &Steps<'_, S>, end: &Place<S::State>, waiting: Head) -> bool {
    let (mut state, mut effort) = (end.state.clone(), EFFORT);
    let others =
        steps.run.processes.iter().zip(&end.cut).enumerate().filter(|(process, _)| *process != waiting.0);
    let mut rests: Vec<&[Event]> =
        others.map(|(_, (process, &taken))| &process.events[taken as usize..]).collect();
    while effort > 0 && rests.iter().any(|rest| !rest.is_empty()) {
        let mut has_moved = false;
        for rest in &mut rests {
            effort = effort.saturating_sub(1);
            if let Some(next) = rest.first().and_then(|event| steps.first(&state, event)) {
                (state, *rest, has_moved) = (next, &rest[1..], true);
                if steps.first(&state, steps.event(waiting)).is_some() {
                    return true;
                }
            }
        }
        if !has_moved {
            rests.iter_mut().for_each(|rest| *rest = rest.get(1..).unwrap_or_default());
        }
    }
    false
}

/// Why `event` is no step from `state`.
fn why<S: Spec>(steps: &Steps<'_, S>, rules: Rules<'_, S>, state: &S::State, event: &Event) -> Finding {
    let mut nearest: Option<(_, Vec<(&Part, Value)>)> = None;
    for action in steps.readings(&event.action) {
        let _ = steps.of_action(state, action.as_ref().unwrap_or(&event.action), &[], &mut |action, next| {
            let wholes = event.parts.iter().map(|part| (part, steps.whole(&next, part)));
            let missed: Vec<_> = wholes.filter(|(part, whole)| !part.holds_of(whole)).collect();
            if nearest.as_ref().is_none_or(|(_, least)| missed.len() < least.len()) {
                nearest = Some((action, missed));
            }
            ControlFlow::Continue(())
        });
    }
    let Some((action, missed)) = nearest else {
        let tried = Tried {
            states: vec![state.clone()],
            count: 1,
            initial: vec![None; steps.spec.variables().len()],
        };
        return Finding { at: None, ..explain::divergence(rules, &Expectation::of_event(event), &tried) };
    };
    let mut variables: Vec<Name> = missed.iter().map(|(part, _)| part.variable).collect();
    variables.dedup();
    let lines = missed.iter().flat_map(|(part, whole)| {
        let keys =
            part.path.iter().map(|key| key.as_name().map_or(format!("[{key}]"), |name| format!("[{name}]")));
        let path = Name::new(&format!("{}{}", part.variable, keys.collect::<String>()));
        let Some(actual) = part.of(whole) else { return vec![format!("there is no {path}")] };
        explain::path_lines(&differences(path, actual, &restore(&part.value, actual, Fidelity::Json)))
    });
    Finding {
        position: Some(event.at),
        action: Some(action.to_string()),
        message: format!("{action} leads to other values of {}", tlatrace_traces::listed(&variables)),
        details: lines.collect(),
        variables,
        ..Finding::default()
    }
}
