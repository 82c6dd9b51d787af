//! Why an observation cannot be explained: the guard that was false, or the paths that differ.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use tlatrace_specs::{Query, Refusal, Spec};
use tlatrace_traces::{Action, Difference, Name, Value, differences, listed, no_such, restore};

use crate::Finding;
use crate::expectation::Expectation;
use crate::search::{Rules, Tried};

/// How many steps are compared with the observation, from each state.
const STEPS_COMPARED: usize = 2000;
const PATHS_SHOWN: usize = 12;
const ACTIONS_SHOWN: usize = 3;
const VALUE_WIDTH: usize = 160;

/// A step that the spec has, and how its result differs from the observation.
struct NearMiss {
    action: Option<Action>,
    variables: Vec<Name>,
    paths: Vec<Difference>,
    /// How many variables were compared.
    compared: usize,
    /// How many of those that differ the step leaves alone: one that at least touches them is nearer.
    untouched: usize,
}

/// What the spec can do instead of the observed step, and why it cannot do that.
#[derive(Default)]
struct Evidence {
    misses: Vec<NearMiss>,
    refusals: Vec<Refusal>,
    /// Another action than the named one, which does lead to the observed values.
    alternative: Option<Action>,
    /// An event's update that does not apply.
    bad_update: Option<(Name, String)>,
}

pub(crate) fn divergence<S: Spec>(
    rules: Rules<'_, S>,
    expectation: &Expectation,
    tried: &Tried<S::State>,
) -> Finding {
    let (spec, mut finding) = (rules.spec, expectation.finding());
    if let Some(action) = expectation.action.as_ref().filter(|action| {
        !expectation.is_initial()
            && !action.is_stuttering()
            && !action.is_unnamed()
            && !spec.has_action(action.name)
    }) {
        finding.message = no_such(spec.name(), "action", &action.name, spec.actions());
        return finding;
    }
    let evidence = gather(rules, expectation, tried);
    if let Some(nearest) = evidence.misses.first() {
        describe_miss(nearest, &evidence, expectation, &mut finding);
    } else if let Some(nearest) = evidence.refusals.first() {
        finding.message =
            format!("{} is not enabled: it requires that {}", nearest.action, one_line(&nearest.guard));
        finding.action = Some(nearest.action.to_string());
        finding.details.extend(refusal_lines(nearest));
        let others = evidence.refusals[1..].iter().take(ACTIONS_SHOWN - 1);
        finding
            .details
            .extend(others.map(|other| {
                format!("nor is {}: it requires that {}", other.action, one_line(&other.guard))
            }));
    } else if let Some((variable, error)) = evidence.bad_update {
        (finding.message, finding.variables) = (error, vec![variable]);
    } else if expectation.is_initial() || tried.count == 0 {
        finding.message = "the spec has no such initial state".to_owned();
    } else {
        finding.message = "the spec has no such step".to_owned();
    }
    finding.details.extend(evidence.alternative.map(|action| format!("{action} would lead to these values")));
    if tried.count > 1 {
        finding
            .details
            .push(format!("{} states were possible before this step; this is from the nearest", tried.count));
    }
    finding
}

pub(crate) fn budget_spent<S: Spec>(
    rules: Rules<'_, S>,
    expectation: &Expectation,
    tried: &Tried<S::State>,
) -> Finding {
    let mut finding = divergence(rules, expectation, tried);
    let summary = format!(
        "the search ran out of budget ({} states) before it could explain this step or rule it out",
        rules.options.budget
    );
    let nearest = std::mem::replace(&mut finding.message, summary);
    finding.details.insert(0, format!("in the states tried, {nearest}"));
    finding
}

fn gather<S: Spec>(rules: Rules<'_, S>, expectation: &Expectation, tried: &Tried<S::State>) -> Evidence {
    let mut evidence = Evidence::default();
    if expectation.is_initial() {
        evidence.misses = near_misses(rules, None, None, &expectation.values);
        evidence.refusals =
            rules.spec.refusals(None, &Query::default().ending_in(&expectation.values, rules.fidelity));
    }
    for before in &tried.states {
        let after = match expectation
            .values_after(|variable| Some(rules.spec.value(before, variable)), &tried.initial)
        {
            Ok(after) => after,
            Err((variable, error)) => {
                evidence.bad_update.get_or_insert((variable, error.to_string()));
                continue;
            }
        };
        for action in expectation.readings(rules.spec.actions()) {
            let action = action.as_deref();
            evidence.misses.extend(near_misses(rules, Some(before), action, &after));
            evidence.refusals.extend(
                rules.spec.refusals(Some(before), &Query::of(action).ending_in(&after, rules.fidelity)),
            );
        }
        if expectation.allows_stuttering() {
            evidence.misses.push(compare(rules, Some(Action::stuttering()), Some(before), before, &after));
        }
        if expectation.action.is_some() && !after.is_empty() && evidence.alternative.is_none() {
            let exact = near_misses(rules, Some(before), None, &after)
                .into_iter()
                .find(|miss| miss.variables.is_empty());
            evidence.alternative = exact.and_then(|miss| miss.action);
        }
    }
    // A miss with no difference is a step that the search had no budget left for.
    evidence.misses.retain(|miss| !miss.variables.is_empty());
    evidence.misses.sort_by_key(|miss| (miss.variables.len(), miss.untouched, miss.paths.len()));
    evidence.refusals.sort_by_key(|refusal| Reverse(refusal.guards_passed));
    keep_first_of_each(&mut evidence.misses, |miss| miss.action.clone());
    keep_first_of_each(&mut evidence.refusals, |refusal| refusal.action.clone());
    evidence
}

fn keep_first_of_each<T, K: std::hash::Hash + Eq>(items: &mut Vec<T>, key: impl Fn(&T) -> K) {
    let mut seen = hashbrown::HashSet::new();
    items.retain(|item| seen.insert(key(item)));
}

/// The steps of `action` from `before`, or with no such state the initial states.
fn near_misses<S: Spec>(
    rules: Rules<'_, S>,
    before: Option<&S::State>,
    action: Option<&Action>,
    after: &[Option<Value>],
) -> Vec<NearMiss> {
    let mut misses = Vec::new();
    let mut add = |action, state| {
        misses.push(compare(rules, action, before, &state, after));
        if misses.len() < STEPS_COMPARED { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    // A spec may be unable to list steps whose result it is not told. Its refusals then speak alone.
    let _ = match before {
        Some(before) => {
            rules.spec.successors(before, &Query::of(action), &mut |action, state| add(Some(action), state))
        }
        None => rules.spec.initial_states(&Query::default(), &mut |state| add(None, state)),
    };
    misses
}

fn compare<S: Spec>(
    rules: Rules<'_, S>,
    action: Option<Action>,
    before: Option<&S::State>,
    state: &S::State,
    after: &[Option<Value>],
) -> NearMiss {
    let mut miss = NearMiss { action, variables: Vec::new(), paths: Vec::new(), compared: 0, untouched: 0 };
    for (at, (&name, seen)) in rules.spec.variables().iter().zip(after).enumerate() {
        let Some(seen) = seen else { continue };
        let actual = rules.spec.value(state, at);
        miss.compared += 1;
        if !rules.fidelity.matches(&actual, seen) {
            miss.variables.push(name);
            miss.untouched +=
                usize::from(before.is_some_and(|before| rules.spec.value(before, at) == actual));
            miss.paths.extend(differences(name, &actual, &restore(seen, &actual, rules.fidelity)));
        }
    }
    miss
}

fn describe_miss(nearest: &NearMiss, evidence: &Evidence, expectation: &Expectation, finding: &mut Finding) {
    let differing = listed(&nearest.variables);
    finding.message = match (&expectation.action, &nearest.action) {
        (_, None) => format!("this is no initial state of the spec: the nearest differs in {differing}"),
        (Some(named), Some(action)) if named.name == action.name => {
            format!("{action} leads to other values of {differing}")
        }
        (_, Some(action)) => {
            format!("no action leads to these values: the nearest is {action}, which differs in {differing}")
        }
    };
    finding.action = nearest.action.as_ref().map(Action::to_string);
    finding.variables.clone_from(&nearest.variables);
    finding.details.extend(path_lines(&nearest.paths));
    match nearest.compared - nearest.variables.len() {
        0 => {}
        1 => finding.details.push("the other variable agrees".to_owned()),
        agreeing => finding.details.push(format!("the other {agreeing} variables agree")),
    }
    let is_its_own =
        |refusal: &&Refusal| nearest.action.as_ref().is_none_or(|action| *action == refusal.action);
    if let Some(refusal) =
        evidence.refusals.iter().filter(is_its_own).find(|refusal| refusal.source.is_some())
    {
        finding.details.push(format!("the spec requires that {}", one_line(&refusal.guard)));
        finding.details.extend(refusal_lines(refusal));
    }
    for other in evidence.misses[1..].iter().take(ACTIONS_SHOWN - 1) {
        finding.details.extend(
            other.action.iter().map(|action| {
                format!("next nearest: {action}, which differs in {}", listed(&other.variables))
            }),
        );
    }
}

pub(crate) fn path_lines(paths: &[Difference]) -> Vec<String> {
    // Short values line up in a column; a long one is not worth pushing the others aside for.
    const COLUMN: usize = 40;
    let side = |value: &Option<Value>| {
        value.as_ref().map_or_else(|| "(nothing)".to_owned(), |value| value.brief(VALUE_WIDTH))
    };
    let rows: Vec<_> = paths
        .iter()
        .take(PATHS_SHOWN)
        .map(|path| (&path.path, side(&path.left), side(&path.right)))
        .collect();
    let path_width = rows.iter().map(|row| row.0.len()).filter(|&width| width <= COLUMN).max().unwrap_or(0);
    let spec_width = rows.iter().map(|row| row.1.len()).filter(|&width| width <= COLUMN).max().unwrap_or(0);
    let mut lines: Vec<String> = rows
        .iter()
        .map(|(path, spec, trace)| format!("{path:path_width$}    spec {spec:spec_width$}    trace {trace}"))
        .collect();
    if paths.len() > PATHS_SHOWN {
        lines.push(format!("and {} more paths", paths.len() - PATHS_SHOWN));
    }
    lines
}

pub(crate) fn refusal_lines(refusal: &Refusal) -> impl Iterator<Item = String> {
    let values = refusal
        .values
        .iter()
        .map(|(expression, value)| format!("{} = {}", one_line(expression), value.brief(VALUE_WIDTH)));
    refusal.source.map(|source| format!("which is false at {source}")).into_iter().chain(values)
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
