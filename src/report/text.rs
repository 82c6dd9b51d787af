//! The report for a terminal.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::outcome::{Status, Table};
use super::summary::{Case, Summary};
use crate::terminal::{paint, plain};

const PLACE: Style = AnsiColor::Blue.on_default().bold();
const ASIDE: Style = Style::new().dimmed();

pub fn write(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    summary.cases.iter().try_for_each(|case| write_case(out, case))?;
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

fn write_case(out: &mut dyn Write, case: &Case) -> io::Result<()> {
    let outcome = &case.outcome;
    let (verdict, style) = (outcome.report.verdict, case.status().style());
    // A gate is read for what went wrong, so what went as expected takes one line.
    if case.expected.is_some() && case.passes() {
        let aside = if outcome.report.finding.is_some() { " as expected" } else { "" };
        return writeln!(out, "{}{aside}: {}", paint(style, verdict), plain(&outcome.headline()));
    }
    writeln!(out, "{}: {}", paint(style, verdict), plain(&outcome.headline()))?;
    if let Some(position) = outcome.report.finding.as_ref().and_then(|finding| finding.position) {
        writeln!(out, "  {} {}", paint(PLACE, "-->"), plain(&position.to_string()))?;
    }
    case.reasons().iter().try_for_each(|line| writeln!(out, "  {}", plain(line)))?;
    if let Some(table) = outcome.table.as_ref().filter(|table| !table.rows.is_empty()) {
        write_table(out, table)?;
    }
    outcome.remarks().try_for_each(|remark| writeln!(out, "  {}", paint(ASIDE, plain(&remark))))
}

fn write_table(out: &mut dyn Write, table: &Table) -> io::Result<()> {
    let heading: Vec<String> = table.columns.iter().map(ToString::to_string).collect();
    let rows = || std::iter::once(&heading).chain(&table.rows);
    let width = |column: usize| {
        rows().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..heading.len()).map(width).collect();
    writeln!(out)?;
    for row in rows() {
        let cells: Vec<String> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{:width$}", plain(cell))).collect();
        writeln!(out, "  {}", cells.join("  ").trim_end())?;
    }
    writeln!(out)
}
