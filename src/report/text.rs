//! The report for a terminal.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use tlatrace_checker::zookeeper::diagnosis::Cause;

use super::ensemble::{self, Reasons, Story};
use super::outcome::{Outcome, Status};
use super::summary::{Case, Summary};
use crate::terminal::{count, paint, plain};

const PLACE: Style = AnsiColor::Blue.on_default().bold();
const ASIDE: Style = Style::new().dimmed();
/// How many of an ensemble's causes, and of the notes on its files, are shown without `--verbose`.
const MOST_CAUSES: usize = 4;
const MOST_WARNINGS: usize = 3;

pub fn write(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    summary.cases.iter().try_for_each(|case| write_case(out, case, summary.verbose))?;
    for coverage in summary.coverage() {
        writeln!(
            out,
            "{}: {}, {}",
            paint(PLACE, "coverage"),
            plain(&coverage.set),
            plain(&coverage.figure())
        )?;
        if let Some(complaint) = coverage.complaint() {
            writeln!(out, "{}: {}", paint(Status::Failure.style(), "uncovered"), plain(&complaint))?;
            writeln!(out, "  {} {}", paint(PLACE, "-->"), plain(&coverage.at.to_string()))?;
        }
    }
    summary.tally().map_or(Ok(()), |tally| writeln!(out, "{tally}"))
}

fn write_case(out: &mut dyn Write, case: &Case, is_verbose: bool) -> io::Result<()> {
    let outcome = &case.outcome;
    let (verdict, style) = (outcome.report.verdict, case.status().style());
    // A gate is read for what went wrong, so what went as expected takes one line.
    if case.expected.is_some() && case.passes() {
        let aside = if outcome.report.finding.is_some() { " as expected" } else { "" };
        return writeln!(out, "{}{aside}: {}", paint(style, verdict), plain(&outcome.headline()));
    }
    writeln!(out, "{}: {}", paint(style, verdict), plain(&outcome.headline()))?;
    let Reasons { losses, first, evidence } = Reasons::new(outcome.story.as_ref(), case.reasons());
    losses.iter().try_for_each(|line| writeln!(out, "  {}", paint(Status::Failure.style(), plain(line))))?;
    if let Some(position) = outcome.report.finding.as_ref().and_then(|finding| finding.position) {
        writeln!(out, "  {} {}", paint(PLACE, "-->"), plain(&position.to_string()))?;
    }
    first.iter().try_for_each(|line| writeln!(out, "  {}", plain(line)))?;
    if let Some(story) = &outcome.story {
        write_story(out, story, is_verbose)?;
    }
    if !evidence.is_empty() {
        writeln!(out, "\n  {}", paint(ASIDE, "the verdict rests on:"))?;
        evidence.iter().try_for_each(|line| writeln!(out, "  {}", plain(line)))?;
    }
    let remarks = match &outcome.story {
        Some(story) if !is_verbose => brief_remarks(outcome, story),
        _ => outcome.remarks().collect(),
    };
    if let Some(table) = outcome.table.as_ref().filter(|table| !table.rows.is_empty()) {
        writeln!(out)?;
        write_rows(out, &table.columns, &table.rows)?;
        if !remarks.is_empty() {
            writeln!(out)?;
        }
    }
    remarks.iter().try_for_each(|remark| writeln!(out, "  {}", paint(ASIDE, plain(remark))))
}

/// Whether the ensemble serves, the top cause in full, and the next few in a line each.
fn write_story(out: &mut dyn Write, story: &Story, is_verbose: bool) -> io::Result<()> {
    let (health, label, service) = story.service();
    writeln!(out, "  {}: {}", paint(Status::from(health).style(), label), plain(&service))?;
    let causes = &story.diagnosis.causes;
    let shown = if is_verbose { causes.len() } else { MOST_CAUSES };
    for (place, cause) in causes.iter().take(shown).enumerate() {
        write_cause(out, cause, "  ", is_verbose || place == 0 && ensemble::calls_for_action(cause))?;
    }
    if is_verbose && !story.diagnosis.servers.is_empty() {
        writeln!(out)?;
        write_rows(out, &ensemble::SERVER_COLUMNS, &story.server_rows())?;
    }
    Ok(())
}

/// A cause in one line, or in full with its line of the log and what to do.
pub fn write_cause(out: &mut dyn Write, cause: &Cause, indent: &str, is_full: bool) -> io::Result<()> {
    let style = if cause.is_ongoing { Status::Failure.style() } else { Status::Inconclusive.style() };
    let (label, message, place) =
        (paint(style, ensemble::label(cause)), plain(&cause.message), cause.at.to_string());
    if !is_full {
        return writeln!(out, "{indent}{label}: {message} {}", paint(ASIDE, format!("({})", plain(&place))));
    }
    writeln!(out, "{indent}{label}: {message}\n{indent}  {} {}", paint(PLACE, "-->"), plain(&place))?;
    if !cause.quote.is_empty() {
        writeln!(out, "{indent}    {} {}", paint(PLACE, "|"), plain(&cause.quote))?;
    }
    writeln!(out, "{indent}  {}: {}", paint(PLACE, "to do"), plain(&cause.advice))
}

/// What reading left out, and one line for the rest.
fn brief_remarks(outcome: &Outcome, story: &Story) -> Vec<String> {
    let is_said = |warning: &str| outcome.explanation().any(|line| line.contains(warning));
    let unsaid = story.warnings.iter().filter(|warning| !is_said(warning));
    let mut remarks: Vec<String> =
        unsaid.take(MOST_WARNINGS).map(|warning| format!("note: {warning}")).collect();
    let hidden = [
        (story.diagnosis.causes.len().saturating_sub(MOST_CAUSES), "more cause"),
        (outcome.report.allowances.len(), "allowance"),
        (outcome.report.notes.len().saturating_sub(remarks.len()), "note"),
    ];
    let parts: Vec<String> =
        hidden.iter().filter(|(many, _)| *many > 0).map(|(many, noun)| count(many, noun)).collect();
    remarks.extend((!parts.is_empty()).then(|| format!("--verbose shows {}", parts.join(", "))));
    remarks
}

fn write_rows(out: &mut dyn Write, columns: &[&str], rows: &[Vec<String>]) -> io::Result<()> {
    let heading: Vec<String> = columns.iter().map(ToString::to_string).collect();
    let rows = || std::iter::once(&heading).chain(rows);
    let width = |column: usize| {
        rows().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..heading.len()).map(width).collect();
    rows().try_for_each(|row| {
        let cells: Vec<String> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{:width$}", plain(cell))).collect();
        writeln!(out, "  {}", cells.join("  ").trim_end())
    })
}
