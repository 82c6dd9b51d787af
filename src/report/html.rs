//! The report as one HTML page. It has no script and loads nothing, so it works offline and
//! under the strictest policy of a CI system's artefact viewer.

mod chart;
mod lanes;
mod page;

use std::io::{self, Write};

use super::ensemble::{self, Reasons, Story};
use super::outcome::Status;
use super::summary::{Case, Summary};
pub use lanes::write_timeline;
pub use page::{badge, escape, write_lines, write_page};

/// How many lost transactions the page lists.
const MOST_LOST: usize = 200;

pub(super) fn write(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let only = summary
        .cases
        .first()
        .map(|case| format!("{}: {}", case.outcome.report.verdict, case.outcome.title()));
    let title = summary.tally().filter(|_| summary.cases.len() != 1).or(only).unwrap_or_default();
    write_page(out, &title, |out| {
        writeln!(out, "<h1>tlatrace <small>{}</small></h1>", escape(&summary.tally().unwrap_or_default()))?;
        for coverage in summary.coverage() {
            let complaint = coverage
                .complaint()
                .map(|complaint| format!("{} {}. ", badge(Status::Failure, "uncovered"), escape(&complaint)));
            writeln!(
                out,
                r#"<p class="aside">{}{}: {}</p>"#,
                complaint.unwrap_or_default(),
                escape(&coverage.set),
                escape(&coverage.figure())
            )?;
        }
        summary
            .cases
            .iter()
            .enumerate()
            .try_for_each(|(at, case)| write_case(out, case, at, summary.cases.len() == 1))
    })
}

fn write_case(out: &mut dyn Write, case: &Case, id: usize, is_alone: bool) -> io::Result<()> {
    let outcome = &case.outcome;
    let open = if is_alone || !case.passes() { " open" } else { "" };
    let verdict = badge(case.status(), outcome.report.verdict);
    writeln!(
        out,
        r#"<details class="run"{open}><summary>{verdict} {}</summary>"#,
        escape(&outcome.headline())
    )?;
    let place =
        outcome.report.finding.as_ref().and_then(|finding| finding.position).map(|at| format!("--> {at}"));
    let Reasons { losses, first, evidence } = Reasons::new(outcome.story.as_ref(), case.reasons());
    write_lines(out, &losses.into_iter().chain(place).chain(first).collect::<Vec<_>>())?;
    if let Some(story) = &outcome.story {
        write_story(out, story, id)?;
    }
    if !evidence.is_empty() {
        write!(out, r#"<p class="aside">The verdict rests on:</p>"#)?;
        write_lines(out, &evidence)?;
    }
    if let Some(table) = &outcome.table {
        write_table(out, &table.columns, &table.rows)?;
    }
    outcome.remarks().try_for_each(|remark| writeln!(out, r#"<p class="aside">{}</p>"#, escape(&remark)))?;
    if let Some(timeline) =
        outcome.timeline.as_ref().filter(|own| outcome.story.is_none() || !own.rows.is_empty())
    {
        write_timeline(out, timeline, id)?;
    }
    writeln!(out, "</details>")
}

fn write_story(out: &mut dyn Write, story: &Story, id: usize) -> io::Result<()> {
    let (health, label, service) = story.service();
    writeln!(out, "<p>{} {}</p>", badge(health.into(), label), escape(&service))?;
    chart::write(out, story, id)?;
    write!(out, r#"<ol class="causes">"#)?;
    let mut advised = None;
    for (number, cause) in (1..).zip(&story.diagnosis.causes) {
        let status = if cause.is_ongoing { Status::Failure } else { Status::Inconclusive };
        let label = badge(status, ensemble::label(cause));
        write!(out, r#"<li id="cause-{id}-{number}">{label} {}"#, escape(&cause.message))?;
        let lines = [format!("--> {}", cause.at), cause.quote.clone()];
        write_lines(out, &lines[..if cause.quote.is_empty() { 1 } else { 2 }])?;
        if advised.replace(&cause.advice) != Some(&cause.advice) {
            write!(out, "<p>{}</p>", escape(&cause.advice))?;
        }
        writeln!(out, "</li>")?;
    }
    writeln!(out, "</ol>")?;
    let lost = story.lost.iter().take(MOST_LOST).map(|own| {
        vec![own.zxid.to_string(), own.op.clone().unwrap_or_default(), own.path.clone().unwrap_or_default()]
    });
    let more = story
        .lost
        .len()
        .checked_sub(MOST_LOST + 1)
        .map(|more| vec![format!("{} more in the JSON report", more + 1)]);
    write_table(out, &["lost", "operation", "znode"], &lost.chain(more).collect::<Vec<_>>())?;
    write_table(out, &ensemble::SERVER_COLUMNS, &story.server_rows())
}

fn write_table(out: &mut dyn Write, columns: &[&str], rows: &[Vec<String>]) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    write!(out, "<table><tr>")?;
    columns.iter().try_for_each(|column| write!(out, "<th>{column}"))?;
    for row in rows {
        write!(out, "\n<tr>")?;
        row.iter().try_for_each(|cell| write!(out, "<td>{}", escape(cell)))?;
    }
    writeln!(out, "</table>")
}
