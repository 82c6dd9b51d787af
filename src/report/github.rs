//! The report as GitHub Actions workflow commands, which annotate the failing lines.

use std::io::{self, Write};

use tlatrace_traces::Position;

use super::ensemble::{self, Story};
use super::summary::Summary;
use crate::terminal::plain;

pub fn write(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    for case in &summary.cases {
        let outcome = &case.outcome;
        let headline = format!("{}: {}", outcome.report.verdict, outcome.headline());
        if case.passes() {
            log(out, &headline)?;
        } else {
            let at = outcome.report.finding.as_ref().and_then(|finding| finding.position);
            annotate(out, "error", at, &outcome.input, &headline, &case.reasons())?;
        }
        outcome.story.iter().try_for_each(|story| write_story(out, story))?;
    }
    for coverage in summary.coverage() {
        log(out, &format!("coverage: {}, {}", coverage.set, coverage.figure()))?;
        if let Some(complaint) = coverage.complaint() {
            annotate(out, "error", Some(coverage.at), "", "uncovered actions", &[complaint])?;
        }
    }
    summary.tally().map_or(Ok(()), |tally| log(out, &tally))
}

/// A cause fails no job, so one that is ongoing is a warning.
fn write_story(out: &mut dyn Write, story: &Story) -> io::Result<()> {
    let (_, label, service) = story.service();
    log(out, &format!("{label}: {service}"))?;
    story.diagnosis.causes.iter().try_for_each(|cause| match cause.is_ongoing {
        true => {
            let lines = [cause.message.clone(), cause.advice.clone()];
            annotate(out, "warning", Some(cause.at), "", &cause.kind.to_string(), &lines)
        }
        false => log(out, &format!("{}: {} ({})", ensemble::label(cause), cause.message, cause.at)),
    })
}

/// A plain line. It never starts with `::`, and the runner's older `##[command]` form is defused.
fn log(out: &mut dyn Write, line: &str) -> io::Result<()> {
    writeln!(out, "{}", plain(line).replace("##[", "## ["))
}

fn annotate(
    out: &mut dyn Write,
    level: &str,
    at: Option<Position>,
    input: &str,
    title: &str,
    lines: &[String],
) -> io::Result<()> {
    let place = at.map_or_else(
        || format!("file={}", property(input)),
        |at| format!("file={},line={}", property(&at.file), at.line),
    );
    let message: Vec<String> = lines.iter().map(|line| data(line)).collect();
    writeln!(out, "::{level} {place},title={}::{}", property(title), message.join("%0A"))
}

fn data(text: &str) -> String {
    plain(text).replace('%', "%25")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
