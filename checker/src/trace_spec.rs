//! Running a trace spec: is there a behaviour of it that takes the whole of its log?

mod search;

use search::{Found, Path, Search};
use tlatrace_specs::tla::{State, TraceSpec};
use tlatrace_specs::{Spec, SpecError};

use tlatrace_traces::{Action, Value};

use crate::behaviour::Behaviour;
use crate::explain::refusal_lines;
use crate::temporal;
use crate::{CheckError, Checked, Finding, Options, Report, Verdict};

const ACTIONS_SHOWN: usize = 4;
const ENTRY_WIDTH: usize = 400;
const ARGUMENT_WIDTH: usize = 24;
const VALUE_WIDTH: usize = 160;

/// Checks the log that `spec` has read. The spec has its own hidden steps, so `options.hidden` must be empty.
pub fn check_trace_spec(spec: &TraceSpec, options: &Options) -> Result<Checked<State>, CheckError> {
    let model = &**spec.model();
    if !options.hidden.is_empty() {
        return Err(CheckError::Unknown("a trace spec says by itself which steps are hidden".to_owned()));
    }
    let demands = options.demands(model).map_err(CheckError::Unknown)?;
    if spec.length() == 0 {
        let report = Report::new(Verdict::Inconclusive, Some(Finding::new(nothing_to_check(spec))));
        return Ok(Checked { report, behaviour: Behaviour::default() });
    }
    let found = Search::new(spec, &demands, options.budget, options.steps_kept).run();
    let (mut report, path) = match judge(spec, &found, options) {
        Err(SpecError::Unsupported(reason)) => {
            (Report::new(Verdict::Inconclusive, Some(Finding::new(reason))), found.whole.as_deref())
        }
        judged => judged?,
    };
    demands.list_in(model, &mut report);
    let behaviour = path.map_or_else(Behaviour::default, |path| {
        report.explained = spec.taken(&path.state);
        report.actions.extend(path.actions.iter().copied());
        path.trail.clone().into_behaviour(options.steps_kept)
    });
    report
        .notes
        .extend(temporal::undecided_note(model, &demands).filter(|_| report.verdict == Verdict::Conforms));
    if let (Some(file), left_out @ 1..) = (spec.file(), spec.records().saturating_sub(spec.length())) {
        report
            .notes
            .push(format!("the spec leaves out {left_out} of the {} records in {file}", spec.records()));
    }
    report.notes.extend(model.caveats());
    Ok(Checked { report, behaviour })
}

fn nothing_to_check(spec: &TraceSpec) -> String {
    let file = spec.file().map_or("the log", |file| file.as_str());
    match spec.records() {
        0 => format!("{file} is empty, so there is nothing to check"),
        _ => {
            format!("the spec keeps nothing of {file}, so there is nothing to check")
        }
    }
}

/// The verdict, and the behaviour that shows it.
fn judge<'a>(
    spec: &TraceSpec,
    found: &'a Found,
    options: &Options,
) -> Result<(Report, Option<&'a Path>), SpecError> {
    let failing = |verdict, finding| Report::new(verdict, Some(finding));
    let broken = |path: &Path| path.broken.as_deref().cloned();
    if let Some(path) = found.whole.as_deref().filter(|path| path.broken.is_none() || found.is_complete) {
        return Ok((at_the_end(spec, path)?, Some(path)));
    }
    if let Some((error, path)) = &found.fault {
        let path = path.as_deref();
        // What a spec does after one of its invariants is broken need not make sense.
        let report = match (path.and_then(broken).filter(|_| found.is_complete), error) {
            (Some(finding), _) => failing(Verdict::Violates, finding),
            (None, SpecError::Unsupported(_)) => failing(Verdict::Inconclusive, faulty(spec, path, error)),
            (None, _) => failing(Verdict::Error, faulty(spec, path, error)),
        };
        return Ok((report, path));
    }
    let out_of_budget = format!("the search ran out of budget ({} states) before it", options.budget);
    if let Some(path) = found.whole.as_deref() {
        let mut finding = broken(path).unwrap_or_default();
        finding.details.push(format!("{out_of_budget} ruled out a behaviour that breaks nothing"));
        return Ok((failing(Verdict::Inconclusive, finding), Some(path)));
    }
    let path = found.furthest.first().map(|path| &**path);
    if let Some(path) = path.filter(|path| spec.stops_at(&path.state)) {
        return Ok((short_of_the_end(spec, path)?, Some(path)));
    }
    let mut finding = stuck(spec, found);
    if found.is_complete {
        return Ok((failing(Verdict::Diverges, finding), path));
    }
    finding.message = format!("{out_of_budget} could take this line or rule it out");
    Ok((failing(Verdict::Inconclusive, finding), path))
}

/// For a behaviour that has taken the whole log.
fn at_the_end(spec: &TraceSpec, path: &Path) -> Result<Report, SpecError> {
    if path.broken.is_none()
        && let Some(unmet) = spec.unmet_condition(&path.state, path.length)?
    {
        let finding = Finding::default().of_violation(&unmet, " though the whole log is taken");
        return Ok(Report::new(Verdict::Violates, Some(finding)));
    }
    Ok(accepted(path))
}

/// Some specs are written to stop before the last entry. Their own condition of success then decides.
fn short_of_the_end(spec: &TraceSpec, path: &Path) -> Result<Report, SpecError> {
    let (mut finding, stop) = (place_after(spec, Some(path)), "the spec is written to stop before");
    if !spec.is_content_with(&path.state, path.length)? {
        finding.message = format!("{stop} this line, and no condition of its own says that this is success");
        return Ok(Report::new(Verdict::Inconclusive, Some(finding)));
    }
    let mut report = accepted(path);
    let place = finding.position.map_or_else(|| "the end of its log".to_owned(), |it| it.to_string());
    report.notes.push(format!("{stop} {place}, which is not checked"));
    Ok(report)
}

fn accepted(path: &Path) -> Report {
    match (&path.broken, path.length) {
        (Some(finding), _) => Report::new(Verdict::Violates, Some(Finding::clone(finding))),
        (None, 1) => {
            let message = "the spec starts at the end of its log, so no step was checked";
            Report::new(Verdict::Inconclusive, Some(Finding::new(message)))
        }
        (None, _) => Report::new(Verdict::Conforms, None),
    }
}

/// A finding at the entry that `path` is to take next.
fn place_after(spec: &TraceSpec, path: Option<&Path>) -> Finding {
    let entries = spec.next_entries(path.map(|path| &path.state));
    let shown = entries.iter().map(|entry| match (entries.len(), entry.position) {
        (2.., Some(position)) => format!("{position} is {}", entry.value.brief(ENTRY_WIDTH)),
        _ => format!("it is {}", entry.value.brief(ENTRY_WIDTH)),
    });
    Finding {
        at: Some(path.map_or(0, |path| spec.taken(&path.state)) + 1),
        position: entries.first().and_then(|entry| entry.position),
        details: shown.collect(),
        ..Finding::default()
    }
}

fn faulty(spec: &TraceSpec, path: Option<&Path>, error: &SpecError) -> Finding {
    let mut finding = place_after(spec, path);
    finding.message = "the spec cannot be evaluated on this line".to_owned();
    finding.details.push(error.to_string());
    finding
}

fn stuck(spec: &TraceSpec, found: &Found) -> Finding {
    let path = found.furthest.first().map(|path| &**path);
    let mut finding = place_after(spec, path);
    finding.message =
        if path.is_some() { "no behaviour takes this line" } else { "the spec has no initial state" }
            .to_owned();
    let refusals = spec.refusals(&found.furthest.iter().map(|path| &path.state).collect::<Vec<_>>());
    finding.action = refusals.first().map(|nearest| briefly(&nearest.action));
    for refusal in refusals.iter().take(ACTIONS_SHOWN) {
        finding.details.push(format!("{} requires that {}", briefly(&refusal.action), refusal.guard));
        finding.details.extend(refusal_lines(refusal).map(|line| format!("  {line}")));
    }
    if found.arrivals > 1 {
        finding
            .details
            .push(format!("{} states were possible before it; this is from one of them", found.arrivals));
    }
    if let Some(Finding { invariant: Some(name), position, .. }) = path.and_then(|it| it.broken.as_deref()) {
        let place = position.map(|it| format!(" at {it}")).unwrap_or_default();
        finding.details.push(format!("the behaviour that gets this far breaks {name}{place}"));
    }
    let alias = path.map(|path| spec.alias(&path.state)).unwrap_or_default();
    finding
        .details
        .extend(alias.iter().map(|(name, it)| format!("ALIAS {name} = {}", it.brief(VALUE_WIDTH))));
    finding
}

/// An argument may be a whole entry of the log, which the finding has shown already.
fn briefly(action: &Action) -> String {
    let text = |argument: &Value| {
        Some(argument.brief(ARGUMENT_WIDTH + 1))
            .filter(|text| text.len() <= ARGUMENT_WIDTH)
            .unwrap_or_else(|| "...".to_owned())
    };
    match &action.args[..] {
        [] => action.name.to_string(),
        arguments => {
            format!("{}({})", action.name, arguments.iter().map(text).collect::<Vec<_>>().join(", "))
        }
    }
}
