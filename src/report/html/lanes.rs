//! A timeline as HTML: one row a step, with a small drawing of the lanes beside its label.

use std::io::{self, Write};

use super::page::{escape, write_lines};
use crate::report::timeline::{Arrow, Role, Row, RowKind, Standing, Timeline};
use crate::terminal::count;

/// A long run is folded into parts of so many rows, and a browser lays out only the open ones.
const PART: usize = 250;
const LANE_WIDTH: usize = 120;
const ROW_HEIGHT: usize = 28;
const MIDDLE: usize = ROW_HEIGHT / 2;

/// Draws the timeline. `id` tells its anchors from those of others on the page.
pub fn write_timeline(out: &mut dyn Write, timeline: &Timeline, id: usize) -> io::Result<()> {
    let failing = timeline.rows.iter().position(|row| row.kind == RowKind::Failing);
    write!(out, r#"<p class="aside">"#)?;
    if failing.is_some() {
        write!(out, r##"<a href="#marked-{id}">Go to the marked step.</a> "##)?;
    }
    if timeline.skipped > 0 {
        write!(out, "Not drawn: {} before these. ", count(timeline.skipped, "step"))?;
    }
    write!(out, "Click a step to see what it changed.")?;
    if timeline.rows.iter().flat_map(|row| &row.standings).any(|standing| standing.role != Role::Unknown) {
        for role in [Role::Leading, Role::Following, Role::Looking, Role::Down] {
            write!(out, r#" <span class="key {0}">{0}</span>"#, class(role))?;
        }
    }
    write!(out, r#"</p><div class="lanes"><div class="head"><span class="n"></span>"#)?;
    timeline
        .lanes
        .iter()
        .try_for_each(|lane| write!(out, r#"<b style="width:{LANE_WIDTH}px">{}</b>"#, escape(lane)))?;
    writeln!(out, "</div>")?;

    let is_folded = timeline.rows.len() > PART;
    for (start, rows) in (0..).step_by(PART).zip(timeline.rows.chunks(PART)) {
        if is_folded {
            let open = if (start..start + PART).contains(&failing.unwrap_or(0)) { " open" } else { "" };
            let mut numbers = rows.iter().map(|row| row.number.as_str()).filter(|number| !number.is_empty());
            let (first, last) = (numbers.next().unwrap_or(""), numbers.next_back().unwrap_or(""));
            writeln!(
                out,
                r#"<details class="part"{open}><summary>steps {} to {}</summary>"#,
                escape(first),
                escape(last)
            )?;
        }
        for at in start..start + rows.len() {
            write_row(out, timeline, at, (Some(at) == failing).then_some(id))?;
        }
        if is_folded {
            writeln!(out, "</details>")?;
        }
    }
    writeln!(out, "</div>")
}

fn write_row(out: &mut dyn Write, timeline: &Timeline, at: usize, anchor: Option<usize>) -> io::Result<()> {
    let row = &timeline.rows[at];
    let attributes = match row.kind {
        RowKind::Plain => r#"class="step""#,
        RowKind::Inferred => r#"class="step inferred""#,
        RowKind::Differing => r#"class="step differing""#,
        RowKind::Failing => r#"class="step failing" open"#,
    };
    let anchor = anchor.map(|id| format!(r#" id="marked-{id}""#)).unwrap_or_default();
    write!(out, r#"<details {attributes}{anchor}><summary><span class="n">{}</span>"#, escape(&row.number))?;
    let earlier = at
        .checked_sub(1)
        .filter(|_| !at.is_multiple_of(PART))
        .map_or(&[][..], |at| &timeline.rows[at].standings);
    draw(out, timeline.lanes.len(), row, earlier)?;
    write!(out, "<span>{}</span></summary><div>", escape(&row.label))?;
    if let Some(source) = row.source {
        write!(out, r#"<p class="aside">{}</p>"#, escape(&source.to_string()))?;
    }
    write_lines(out, &row.lines)?;
    if !row.changes.is_empty() {
        write!(out, "<table>")?;
        for change in &row.changes {
            write!(
                out,
                r#"<tr><td>{}<td class="old">{}<td class="new">{}"#,
                escape(&change.path),
                escape(&change.left),
                escape(&change.right)
            )?;
        }
        write!(out, "</table>")?;
    }
    writeln!(out, "</div></details>")
}

fn draw(out: &mut dyn Write, lanes: usize, row: &Row, earlier: &[Standing]) -> io::Result<()> {
    write!(out, r#"<svg width="{}" height="{ROW_HEIGHT}">"#, lanes * LANE_WIDTH)?;
    for lane in 0..lanes {
        let (x, standing) = (centre(lane), row.standings.get(lane).cloned().unwrap_or_default());
        write!(out, r#"<path class="lane {}" d="M{x} 0v{ROW_HEIGHT}"/>"#, class(standing.role))?;
        if let Some(epoch) =
            standing.epoch.filter(|_| earlier.get(lane).is_none_or(|earlier| earlier.epoch != standing.epoch))
        {
            write!(out, r#"<text class="epoch" x="{}" y="{}">epoch {epoch}</text>"#, x + 8, ROW_HEIGHT - 2)?;
        }
    }
    row.messages.iter().try_for_each(|arrow| draw_arrow(out, arrow))?;
    if let Some(actor) = row.actor {
        write!(out, r#"<circle cx="{}" cy="{MIDDLE}" r="5"/>"#, centre(actor))?;
    }
    write!(out, "</svg>")
}

fn draw_arrow(out: &mut dyn Write, arrow: &Arrow) -> io::Result<()> {
    let (from, to) = (centre(arrow.from), centre(arrow.to));
    let (tip, back, label) =
        if from < to { (to - 3, -7, to - LANE_WIDTH / 2) } else { (to + 3, 7, to + LANE_WIDTH / 2) };
    write!(out, r#"<path class="arrow" d="M{from} {MIDDLE}H{tip}l{back} -3v6l{} -3"/>"#, -back)?;
    write!(out, r#"<text x="{label}" y="{}">{}</text>"#, MIDDLE - 4, escape(&arrow.label))
}

fn centre(lane: usize) -> usize {
    lane * LANE_WIDTH + LANE_WIDTH / 2
}

fn class(role: Role) -> &'static str {
    match role {
        Role::Unknown => "",
        Role::Looking => "looking",
        Role::Following => "following",
        Role::Leading => "leading",
        Role::Down => "down",
    }
}
