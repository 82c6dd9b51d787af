//! A comparison as a page: the answer, and the steps of both traces on one set of lanes.

use std::io::{self, Write};

use tlatrace_traces::{Observation, Row, Trace};

use super::comparison::{Comparison, difference_words, mark};
use crate::report::html::{badge, escape, write_lines, write_page, write_timeline};
use crate::report::steps::Width;
use crate::report::timeline::{self, Lanes, MOST_STEPS, RowKind, Timeline};

/// How many differences a step shows.
const DETAILS: usize = 40;

impl Comparison<'_> {
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let ((status, word), headline) = (self.verdict(), self.headline());
        write_page(out, &format!("{word}: {headline}"), |out| {
            writeln!(out, "<h1>{} {}</h1>", badge(status, word), escape(&headline))?;
            write_lines(out, &self.answer())?;
            let last = self.diff.last_differences();
            if !last.is_empty() {
                writeln!(out, "<details><summary>The last states</summary>")?;
                write_lines(
                    out,
                    &last.iter().map(|it| difference_words(it, Width::new(false))).collect::<Vec<_>>(),
                )?;
                writeln!(out, "</details>")?;
            }
            write_timeline(out, &self.timeline(), 0)
        })
    }

    /// The rows from a little before the first difference on.
    fn timeline(&self) -> Timeline {
        let (rows, lanes) = (&self.diff.rows, lanes(&self.diff.left));
        let skipped = self
            .diff
            .common_prefix
            .saturating_sub(MOST_STEPS / 10)
            .min(rows.len().saturating_sub(MOST_STEPS));
        let drawn = rows.iter().enumerate().skip(skipped).take(MOST_STEPS);
        let drawn = drawn.map(|(at, &row)| self.drawn(&lanes, row, at == self.diff.common_prefix));
        Timeline { lanes: lanes.names(), rows: drawn.collect(), skipped }
    }

    fn drawn(&self, lanes: &Lanes, row: Row, is_first_difference: bool) -> timeline::Row {
        let (side, at) = match row {
            Row::Same(at, _) | Row::Changed(at, _) | Row::Left(at) => (0, at),
            Row::Right(at) => (1, at),
        };
        let mut drawn = step(lanes, &self.traces()[side].observations, at);
        drawn.number = format!("{} {}", mark(row), at + 1);
        drawn.label = self.row_label(row);
        drawn.kind = match row {
            Row::Same(..) => RowKind::Plain,
            _ if is_first_difference => RowKind::Failing,
            _ => RowKind::Differing,
        };
        match row {
            Row::Same(..) => {}
            Row::Changed(..) => {
                let details = self.diff.details(row);
                drawn.lines =
                    details.iter().take(DETAILS).map(|it| difference_words(it, Width::new(false))).collect();
                drawn.changes.clear();
            }
            Row::Left(_) | Row::Right(_) => {
                drawn.label += &format!(", only in {}", super::comparison::SIDES[side])
            }
        }
        drawn
    }
}

pub(super) fn lanes(trace: &Trace) -> Lanes {
    trace.observations.last().and_then(Observation::state).map(Lanes::of).unwrap_or_default()
}

/// The row for the observation at this index.
pub(super) fn step(lanes: &Lanes, observations: &[Observation], at: usize) -> timeline::Row {
    let mut row = lanes.row(observations[..at].last(), &observations[at]);
    if observations[at].state().is_none() {
        row.changes = tlatrace_traces::changes(None, &observations[at]).iter().map(Into::into).collect();
    }
    timeline::Row { number: (at + 1).to_string(), source: Some(observations[at].at), ..row }
}
