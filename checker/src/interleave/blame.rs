//! Why each process is stuck, and which of them is the cause.
//!
//! One impossible event soon stops the processes that wait for what comes after it. Such a process
//! gets on again once the others pass over the events that they are stuck at, and the cause does not.

use std::ops::ControlFlow;

use hashbrown::HashSet;
use tlatrace_specs::{Query, Reach, Spec};
use tlatrace_traces::mapped::{Event, Part};
use tlatrace_traces::{Action, Fidelity, Name, Value, differences, listed, restore};

use super::steps::{Head, Steps};
use super::woven::{Guide, Outcome, Place};
use crate::expectation::Expectation;
use crate::search::{Rules, Tried};
use crate::{Finding, Options, explain};

/// For how many processes it is found out whether they only wait, and with how many steps each.
const MOST_STUDIED: usize = 16;
const EFFORT: usize = 5000;
/// From how many states a reason is looked for, where there are hidden steps.
const MOST_NEARBY: usize = 2000;

/// Each process that the outcome leaves unfinished and that may go next, the likely cause first.
/// If a better order may exist, `reach` tells which of them no order takes further.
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
        (reach.is_some_and(|reach| reach.events[process] != place), waits, at, head)
    });
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_unstable();
    let rules = Rules { spec: steps.spec, invariants: &[], options, fidelity: Fidelity::Json };
    let unfinished =
        end.cut.iter().zip(&steps.run.processes).filter(|(taken, it)| (**taken as usize) < it.events.len());
    let is_held_back = unfinished.count() > steps.heads(&end.cut).len();
    let states = if ranked.is_empty() { Vec::new() } else { nearby(steps.spec, &end.state, &options.hidden) };
    let findings = ranked.into_iter().map(|(.., head)| {
        let mut finding = why(steps, rules, &states, steps.event(head));
        let skew = "the map's `skew` keeps other processes' later lines from coming first";
        finding.details.extend((is_held_back && finding.variables.is_empty()).then(|| skew.to_owned()));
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

/// `state`, and some of the states to which hidden steps lead from it.
fn nearby<S: Spec>(spec: &S, state: &S::State, hidden: &[Name]) -> Vec<S::State> {
    let (mut states, mut seen, mut next) = (vec![state.clone()], HashSet::<_>::from_iter([state.clone()]), 0);
    while let Some(from) = states.get(next).cloned().filter(|_| states.len() < MOST_NEARBY) {
        for &name in hidden {
            let _ = spec.successors(&from, &Query::of(Some(&Action::new(name, []))), &mut |_, state| {
                states.extend(seen.insert(state.clone()).then_some(state));
                if states.len() < MOST_NEARBY { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        }
        next += 1;
    }
    states
}

/// Why `event` is no step from any of `states`.
fn why<S: Spec>(steps: &Steps<'_, S>, rules: Rules<'_, S>, states: &[S::State], event: &Event) -> Finding {
    let mut nearest: Option<(_, Vec<(&Part, Value)>)> = None;
    for (state, action) in
        states.iter().flat_map(|state| steps.readings(&event.action).map(move |it| (state, it)))
    {
        let _ = steps.of_action(state, action.as_ref().unwrap_or(&event.action), &[], &mut |action, next| {
            let wholes = event.parts.iter().map(|part| (part, steps.whole(&next, part)));
            let missed: Vec<_> = wholes.filter(|(part, whole)| !part.holds_of(whole)).collect();
            // One that misses nothing is a step that the search had no budget left for.
            if !missed.is_empty() && nearest.as_ref().is_none_or(|(_, least)| missed.len() < least.len()) {
                nearest = Some((action, missed));
            }
            ControlFlow::Continue(())
        });
    }
    let Some((action, missed)) = nearest else {
        let tried = Tried {
            states: states.iter().take(MOST_STUDIED).cloned().collect(),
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
        message: format!("{action} leads to other values of {}", listed(&variables)),
        details: lines.collect(),
        variables,
        ..Finding::default()
    }
}
