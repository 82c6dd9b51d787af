//! An ensemble over wall time: a lane a server, with leaderless spans, causes and the failure marked.

use std::io::{self, Write};

use tlatrace_checker::zookeeper::diagnosis::{
    CauseKind, Diagnosis, Period, ServerSummary, State, duration, name_servers,
};
use tlatrace_traces::zookeeper::Time;

use super::page::escape;
use crate::report::ensemble::{self, Story};
use crate::terminal::count;

const WIDTH: f64 = 1200.0;
/// The room for the servers' names, and for half a label at the right.
const LEFT: f64 = 80.0;
const RIGHT: f64 = 40.0;
/// The room for the labels above the lanes.
const TOP: usize = 22;
const LANE: usize = 40;
const BAR: usize = 18;
/// An election is drawn at least so wide, however long the logs.
const NARROWEST: f64 = 1.5;
/// The steps between two labels of the axis, in seconds.
const STEPS: [i64; 14] = [1, 2, 5, 10, 30, 60, 300, 900, 3600, 10_800, 21_600, 86_400, 604_800, 2_592_000];

/// Draws the chart, unless the logs have no times. `id` tells its anchors from others on the page.
pub fn write(out: &mut dyn Write, story: &Story, id: usize) -> io::Result<()> {
    let diagnosis = &story.diagnosis;
    let lanes: Vec<&ServerSummary> = diagnosis.servers.iter().filter(|own| !own.periods.is_empty()).collect();
    let periods = || lanes.iter().flat_map(|server| &server.periods);
    let span = periods().map(|own| own.from).min().zip(periods().map(|own| own.until).max());
    let Some((start, end)) = span else { return Ok(()) };
    let axis = Axis { start: start.millis(), end: end.millis().max(start.millis() + 1) };
    let bottom = TOP + lanes.len() * LANE;
    write!(out, r#"<svg class="chart" viewBox="0 0 {WIDTH} {}" role="img">"#, bottom + 20)?;
    axis.write(out, bottom)?;
    write_leaderless(out, diagnosis, axis, bottom)?;
    let rows = || lanes.iter().zip((TOP + LANE - BAR - 4..).step_by(LANE));
    for (server, y) in rows() {
        write!(out, r#"<text class="name" x="0" y="{}">{}</text>"#, y + 13, name_servers(server.id))?;
        write_periods(out, &server.periods, axis, y)?;
    }
    if let Some(failure) = diagnosis.failure {
        let x = axis.x(failure);
        let label = if !story.lost.is_empty() {
            format!("{} lost", count(story.lost.len(), "transaction"))
        } else {
            "the failure".to_owned()
        };
        write!(out, r#"<path class="loss" d="M{x:.1} {TOP}V{bottom}"/>"#)?;
        write!(out, r#"<text class="alarm" x="{:.1}" y="9">{label}</text>"#, x.min(WIDTH - 2.0 * RIGHT))?;
    }
    // Last, since the failure's line mostly runs through its cause's number.
    for (lane, (server, y)) in rows().enumerate() {
        write_causes(out, diagnosis, server, lane == 0, (axis, y), id)?;
    }
    write!(out, "</svg>\n<p class=\"aside\">From {start} to {end}. A number marks a cause below.")?;
    for state in ["leading", "following", "observing", "standalone", "looking", "down"] {
        if periods().any(|period| period.state.to_string() == state) {
            write!(out, r#" <span class="key {state}">{state}</span>"#)?;
        }
    }
    if periods().any(|period| period.state == State::Unknown) {
        write!(out, r#" <span class="key">starting or unknown</span>"#)?;
    }
    writeln!(out, r#" <span class="key leaderless">no leader</span></p>"#)
}

/// The span that is drawn, in milliseconds.
#[derive(Clone, Copy)]
struct Axis {
    start: i64,
    end: i64,
}

impl Axis {
    fn x(self, time: Time) -> f64 {
        let share = (time.millis() - self.start) as f64 / (self.end - self.start) as f64;
        LEFT + share.clamp(0.0, 1.0) * (WIDTH - LEFT - RIGHT)
    }

    fn write(self, out: &mut dyn Write, bottom: usize) -> io::Result<()> {
        let least = (self.end - self.start) / 10;
        let step = STEPS.iter().map(|seconds| seconds * 1000).find(|&step| step > least).unwrap_or(least);
        // Of `2026-01-02 03:04:05`, the part that changes from one label to the next.
        let part = match step / 1000 {
            ..900 => 11..19,
            900..86_400 => 5..16,
            _ => 0..10,
        };
        for tick in self.start.div_euclid(step) + 1..=self.end.div_euclid(step) {
            let time = Time::from_millis(tick * step);
            let (x, text) = (self.x(time), time.to_string());
            write!(out, r#"<path class="tick" d="M{x:.1} {TOP}V{}"/>"#, bottom + 4)?;
            write!(
                out,
                r#"<text x="{x:.1}" y="{}">{}</text>"#,
                bottom + 16,
                text.get(part.clone()).unwrap_or_default()
            )?;
        }
        Ok(())
    }
}

fn write_leaderless(out: &mut dyn Write, diagnosis: &Diagnosis, axis: Axis, bottom: usize) -> io::Result<()> {
    let mut spans: Vec<_> = diagnosis
        .endings
        .iter()
        .flatten()
        .filter_map(|own| Some((own.time?, own.leaderless?, own.why)))
        .collect();
    spans.sort_by_key(|(from, ..)| *from);
    let mut drawn = 0.0;
    for (from, lasted, why) in spans {
        let (x, end) = (axis.x(from), axis.x(Time::from_millis(from.millis() + lasted)));
        if end < drawn {
            continue;
        }
        let (width, lasted) = ((end - x).max(2.0 * NARROWEST), duration(lasted));
        drawn = x + width;
        write!(
            out,
            r#"<rect class="leaderless" x="{x:.1}" y="{TOP}" width="{width:.1}" height="{}">"#,
            bottom - TOP
        )?;
        write!(out, "<title>no leader for {lasted} from {from}: {why}</title></rect>")?;
        if width > 30.0 {
            write!(out, r#"<text x="{:.1}" y="{}">{lasted}</text>"#, x + width / 2.0, TOP - 3)?;
        }
    }
    Ok(())
}

fn write_periods(out: &mut dyn Write, periods: &[Period], axis: Axis, y: usize) -> io::Result<()> {
    let mut drawn = 0.0;
    for &Period { state, epoch, at, from, until, .. } in periods {
        let (x, end) = (axis.x(from).max(drawn), axis.x(until));
        // What lies under an earlier period's least width would not be seen.
        if end < drawn {
            continue;
        }
        let (width, epoch) = ((end - x).max(NARROWEST), epoch.map(|epoch| format!("epoch {epoch}")));
        drawn = x + width;
        let during = epoch.as_ref().map(|epoch| format!(" in {epoch}")).unwrap_or_default();
        write!(out, r#"<rect class="{state}" x="{x:.1}" y="{y}" width="{width:.1}" height="{BAR}">"#)?;
        writeln!(
            out,
            "<title>{state}{during}, from {from} to {until}\n{}</title></rect>",
            escape(&at.to_string())
        )?;
        if let Some(epoch) = epoch.filter(|epoch| width > 7.0 * epoch.len() as f64) {
            write!(out, r#"<text class="within" x="{:.1}" y="{}">{epoch}</text>"#, x + width / 2.0, y + 13)?;
        }
    }
    Ok(())
}

/// Marks the causes of a server above its bar. The first lane also has those of servers with no lane.
fn write_causes(
    out: &mut dyn Write,
    diagnosis: &Diagnosis,
    server: &ServerSummary,
    is_first: bool,
    (axis, y): (Axis, usize),
    id: usize,
) -> io::Result<()> {
    const RADIUS: f64 = 8.0;
    let has_lane = |id| diagnosis.servers.iter().any(|own| own.id == Some(id) && !own.periods.is_empty());
    let mut taken: Vec<f64> = Vec::new();
    for (number, cause) in (1..).zip(&diagnosis.causes) {
        let is_here = server.id.is_some_and(|id| cause.servers.contains(&id))
            || is_first && !cause.servers.iter().copied().any(has_lane);
        // Each server stops at a time of its own, and the cause has only the last.
        let is_another = cause.kind == CauseKind::Restarted
            && diagnosis.servers.iter().any(|own| own.at.is_some_and(|at| at.file == cause.at.file))
            && server.at.is_some_and(|at| at.file != cause.at.file);
        let Some(time) = cause.time.or(diagnosis.end).filter(|_| is_here && !is_another) else { continue };
        let mut x = axis.x(time);
        while taken.iter().any(|other| (other - x).abs() < 2.0 * RADIUS - 0.5) {
            x += 2.0 * RADIUS;
        }
        taken.push(x);
        let class = if cause.is_ongoing { "ongoing" } else { "earlier" };
        write!(
            out,
            r##"<a href="#cause-{id}-{number}"><circle class="{class}" cx="{x:.1}" cy="{}" r="{RADIUS}">"##,
            y - 8
        )?;
        write!(out, "<title>{}: {}</title></circle>", ensemble::label(cause), escape(&cause.message))?;
        writeln!(out, r#"<text class="within" x="{x:.1}" y="{}">{number}</text></a>"#, y - 4)?;
    }
    Ok(())
}
