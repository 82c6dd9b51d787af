//! The report as JUnit XML: a suite for each set, a test case for each run.

use std::io::{self, Write};

use html_escape::{encode_double_quoted_attribute, encode_text};
use tlatrace_traces::Position;

use super::coverage::Coverage;
use super::ensemble::Story;
use super::outcome::Status;
use super::summary::{Case, Summary};
use crate::terminal::plain;

struct Test<'a> {
    suite: &'a str,
    name: String,
    at: Option<Position>,
    status: Status,
    kind: String,
    reasons: Vec<String>,
    output: Vec<String>,
}

pub fn write(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let required = summary.coverage().iter().filter(|coverage| coverage.is_required);
    let tests: Vec<Test<'_>> =
        summary.cases.iter().map(run_test).chain(required.map(coverage_test)).collect();
    let mut suites: Vec<&str> = Vec::new();
    for test in &tests {
        if !suites.contains(&test.suite) {
            suites.push(test.suite);
        }
    }
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<testsuites name="tlatrace" {}>"#, counts(tests.iter()))?;
    for suite in suites {
        let mut own = tests.iter().filter(|test| test.suite == suite);
        writeln!(out, r#"  <testsuite name="{}" {}>"#, attribute(suite), counts(own.clone()))?;
        own.try_for_each(|test| write_test(out, test))?;
        writeln!(out, "  </testsuite>")?;
    }
    writeln!(out, "</testsuites>")
}

fn run_test(case: &Case) -> Test<'_> {
    let outcome = &case.outcome;
    let at = outcome.report.finding.as_ref().and_then(|finding| finding.position);
    let headline = format!("{}: {}", outcome.report.verdict, outcome.headline());
    Test {
        suite: case.expected.as_ref().map_or("tlatrace", |expected| &expected.set),
        name: outcome.title(),
        at,
        status: case.status(),
        kind: outcome.report.verdict.to_string(),
        reasons: case.reasons().into_iter().chain(at.map(|at| format!("at {at}"))).collect(),
        output: [headline]
            .into_iter()
            .chain(outcome.story.iter().flat_map(Story::lines))
            .chain(outcome.remarks())
            .collect(),
    }
}

fn coverage_test(coverage: &Coverage) -> Test<'_> {
    Test {
        suite: &coverage.set,
        name: "action coverage".to_owned(),
        at: Some(coverage.at),
        status: if coverage.missing.is_empty() { Status::Success } else { Status::Failure },
        kind: "uncovered".to_owned(),
        reasons: coverage.complaint().into_iter().collect(),
        output: vec![coverage.figure()],
    }
}

/// An inconclusive run fails rather than being skipped, since CI systems show a skip as green.
fn element(status: Status) -> Option<&'static str> {
    match status {
        Status::Success => None,
        Status::Failure | Status::Inconclusive => Some("failure"),
        Status::Error => Some("error"),
    }
}

fn counts<'a>(tests: impl Iterator<Item = &'a Test<'a>> + Clone) -> String {
    let with = |name| tests.clone().filter(|test| element(test.status) == Some(name)).count();
    format!(r#"tests="{}" failures="{}" errors="{}""#, tests.clone().count(), with("failure"), with("error"))
}

fn write_test(out: &mut dyn Write, test: &Test<'_>) -> io::Result<()> {
    let place = test
        .at
        .map(|at| format!(r#" file="{}" line="{}""#, attribute(&at.file), at.line))
        .unwrap_or_default();
    writeln!(
        out,
        r#"    <testcase classname="{}" name="{}"{place}>"#,
        attribute(test.suite),
        attribute(&test.name)
    )?;
    if let Some(element) = element(test.status) {
        let message = attribute(test.reasons.first().map_or("", String::as_str));
        writeln!(
            out,
            r#"      <{element} type="{}" message="{message}">{}</{element}>"#,
            test.kind,
            text(&test.reasons)
        )?;
    }
    writeln!(out, "      <system-out>{}</system-out>", text(&test.output))?;
    writeln!(out, "    </testcase>")
}

fn attribute(value: &str) -> String {
    encode_double_quoted_attribute(&plain(value)).into_owned()
}

fn text(lines: &[String]) -> String {
    lines.iter().map(|line| encode_text(&plain(line)).into_owned()).collect::<Vec<_>>().join("\n")
}
