//! Checking a program's own logs, through a map.

use anyhow::{Context, Result, bail};
use serde_json::json;
use tlatrace_checker::{Finding, Interleaved, Options, Report, Verdict, interleave};
use tlatrace_parser::input::Source;
use tlatrace_parser::map::{Map, Tally, Vocabulary};
use tlatrace_specs::Spec;
use tlatrace_traces::mapped::Run;
use tlatrace_traces::{Name, Position, listed};

use super::profile;
use super::runner::Runner;
use super::settings::names;
use crate::model::{Given, with_spec};
use crate::report::outcome::{Outcome, Table};
use crate::terminal::count;

/// How many stuck processes the text of a finding tells of, besides the first.
const MOST_STUCK: usize = 10;

/// Checks the run whose logs these are, which reports call `name`.
pub fn check(runner: &Runner<'_>, name: &str, logs: &[Source]) -> Result<Outcome> {
    let Given::Whole(model) = runner.given else {
        bail!("with a map, a built-in spec needs a --config that lists its servers");
    };
    let options = runner.options(model)?;
    profile::noted(runner, model, || {
        with_spec!(model, |spec| check_against(runner, spec, name, logs, &options))
    })
}

fn check_against<S: Spec>(
    runner: &Runner<'_>,
    spec: &S,
    name: &str,
    logs: &[Source],
    options: &Options,
) -> Result<Outcome> {
    let parameters = |action| spec.has_action(action).then(|| spec.parameters(action).unwrap_or_default());
    let vocabulary = Vocabulary {
        spec: spec.name(),
        variables: spec.variables(),
        actions: spec.actions(),
        parameters: &parameters,
    };
    let map = Source::file(runner.settings.map.as_ref().context("there is no map")?);
    let (mut run, tally) = Map::read(&map, &vocabulary)?.apply(logs, runner.verbose)?;
    let ignored = names(&runner.settings.ignore);
    for event in run.processes.iter_mut().flat_map(|process| &mut process.events) {
        event.parts.retain(|part| !ignored.contains(&part.variable));
    }
    let mut outcome = if run.processes.is_empty() {
        let message = format!("no rule of {} makes an event of any line, so nothing was checked", map.name());
        let mut outcome =
            Outcome::new(name.to_owned(), Report::new(Verdict::Inconclusive, Some(Finding::new(message))));
        outcome.spec = Some(spec.name().to_owned());
        outcome
    } else {
        let mut found = interleave(spec, &mut run, options)?;
        add_other_processes(&mut found);
        let mut outcome =
            runner.outcome(name, spec, found.checked.report.clone(), &found.checked.behaviour)?;
        outcome.extra.insert("processes".to_owned(), processes(&run, &found));
        outcome
    };
    tally.damaged.into_iter().for_each(|(at, lines)| doubt(&mut outcome.report, at, lines));
    outcome.length = run.processes.iter().map(|process| process.events.len()).sum();
    outcome.report.notes.splice(..0, notes(&run, &tally, runner.verbose));
    outcome.table = Some(table(&tally));
    outcome.extra.extend(keys(&tally));
    Ok(outcome)
}

/// A line that may have been an event and could not be read leaves any verdict open.
fn doubt(report: &mut Report, at: Position, lines: u64) {
    let mut finding = Finding::new(
        "this line has a rule's words and is broken JSON or logfmt; mend it, or give it a rule with `skip`",
    );
    finding.position = Some(at);
    finding.details.extend((lines > 1).then(|| format!("there are {lines} such lines")));
    let place =
        report.finding.as_ref().and_then(|it| it.position).map_or(String::new(), |at| format!(" at {at}"));
    finding.details.push(format!("without it, the verdict is `{}`{place}", report.verdict));
    (report.verdict, report.finding) = (Verdict::Inconclusive, Some(finding));
}

/// Adds to the finding where the other processes are stuck.
fn add_other_processes<State>(found: &mut Interleaved<State>) {
    let Some(finding) = &mut found.checked.report.finding else { return };
    let others = found.stuck.iter().map(|(_, it)| it).filter(|it| it.position != finding.position);
    let mut lines: Vec<String> =
        others.filter_map(|it| Some(format!("also stuck at {}: {}", it.position?, it.message))).collect();
    if let Some(more @ 1..) = lines.len().checked_sub(MOST_STUCK) {
        lines.splice(MOST_STUCK.., [format!("and {more} more")]);
    }
    finding.details.extend(lines);
}

fn processes<State>(run: &Run, found: &Interleaved<State>) -> serde_json::Value {
    let processes = run.processes.iter().enumerate().map(|(place, process)| {
        let stuck = found.stuck.iter().find(|(stuck, _)| *stuck == place).map(|(_, it)| {
            let (file, line) = it.position.map(|at| (at.file, at.line)).unzip();
            json!({ "file": file, "line": line, "action": it.action, "message": it.message, "details": it.details })
        });
        json!({ "name": process.name, "length": process.events.len(), "explained": found.explained[place], "stuck": stuck })
    });
    processes.collect()
}

fn keys(tally: &Tally) -> [(String, serde_json::Value); 3] {
    let rules = tally
        .rules
        .iter()
        .map(|it| json!({ "file": it.at.file, "line": it.at.line, "action": it.action, "lines": it.lines }));
    let shapes = tally.shapes.iter().map(|(shape, lines)| json!({ "shape": shape, "lines": lines }));
    [
        ("rules", rules.collect()),
        ("skipped_lines", json!(tally.skipped)),
        ("skipped_shapes", shapes.collect()),
    ]
    .map(|(key, value)| (key.to_owned(), value))
}

fn table(tally: &Tally) -> Table {
    let of_rules = tally.rules.iter().map(|rule| {
        [rule.lines.to_string(), rule.at.to_string(), rule.action.map_or("(skip)", Name::as_str).to_owned()]
            .into()
    });
    let skipped = vec![tally.skipped.to_string(), "(none)".to_owned()];
    Table { columns: vec!["lines", "rule", "action"], rows: of_rules.chain([skipped]).collect() }
}

fn notes(run: &Run, tally: &Tally, is_verbose: bool) -> Vec<String> {
    let idle = tally.rules.iter().filter(|rule| rule.lines == 0);
    let mut notes: Vec<String> = idle.map(|rule| format!("the rule at {} took no line", rule.at)).collect();
    if !is_verbose && !notes.is_empty() {
        notes.push("--verbose shows the commonest shapes of the lines that no rule took".to_owned());
    }
    if !tally.silent.is_empty() && !run.processes.is_empty() {
        notes.push(format!("no event came from {}", listed(&tally.silent)));
    }
    notes.extend(
        tally.rotated.iter().map(|files| format!("{} were read as one log, in that order", listed(files))),
    );
    if let many @ 2.. = run.processes.len() {
        let clocks =
            if run.skew.is_some() { "clocks trusted to within the map's `skew`" } else { "no clock trusted" };
        notes.push(format!("{many} processes were interleaved, with {clocks}"));
    }
    notes.extend(
        tally.shapes.iter().map(|(shape, lines)| format!("skipped {} like: {shape}", count(lines, "line"))),
    );
    notes
}
