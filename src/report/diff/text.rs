//! A comparison on the terminal: the answer, and then the steps that differ.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use tlatrace_traces::Row;

use super::comparison::{Comparison, difference_words, mark, unit};
use crate::report::steps::{BOLD, Width};
use crate::terminal::{count, paint, plain};

/// Without `--full`, how many steps are printed, and how many lines for each.
const STEPS: usize = 30;
const DETAILS: usize = 12;

const FAINT: Style = Style::new().dimmed();

impl Comparison<'_> {
    pub fn write_text(&self, out: &mut dyn Write, full: bool) -> io::Result<()> {
        let (status, word) = self.verdict();
        writeln!(out, "{}: {}", paint(status.style(), word), plain(&self.headline()))?;
        self.answer().iter().try_for_each(|line| writeln!(out, "  {}", plain(line)))?;
        if self.diff.rows.iter().all(is_same) {
            return Ok(());
        }
        writeln!(out, "\n{}", paint(FAINT, format_args!("{:>7}{:>7}", "A", "B")))?;
        self.write_rows(out, full)?;
        let last = self.diff.last_differences();
        if !last.is_empty() {
            writeln!(out, "\n{}", paint(BOLD, "the last states"))?;
            write_lines(
                out,
                2,
                last.iter().map(|difference| difference_words(difference, Width::new(full))),
                full,
            )?;
        }
        Ok(())
    }

    fn write_rows(&self, out: &mut dyn Write, full: bool) -> io::Result<()> {
        let mut shown = 0;
        for rows in self.diff.rows.chunk_by(|a, b| is_same(a) && is_same(b)) {
            if is_same(&rows[0]) {
                writeln!(
                    out,
                    "{:16}{}",
                    "",
                    paint(FAINT, format_args!("({} alike)", count(rows.len(), unit(&self.diff.left))))
                )?;
            } else if full || shown < STEPS {
                self.write_row(out, rows[0], full)?;
                shown += 1;
            } else {
                let more = self.diff.rows.iter().filter(|row| !is_same(row)).count() - shown;
                return writeln!(out, "{:16}and {more} more that differ; --full prints them", "");
            }
        }
        Ok(())
    }

    fn write_row(&self, out: &mut dyn Write, row: Row, full: bool) -> io::Result<()> {
        let colour = match row {
            Row::Left(_) => AnsiColor::Red,
            Row::Right(_) => AnsiColor::Green,
            Row::Same(..) | Row::Changed(..) => AnsiColor::Yellow,
        };
        let [left, right] = row.indexes().map(|at| at.map(|at| (at + 1).to_string()).unwrap_or_default());
        let line = format!("{}{left:>6} {right:>6}  {}", mark(row), plain(&self.row_label(row)));
        writeln!(out, "{}", paint(colour.on_default(), line))?;
        let details = self.diff.details(row);
        if details.is_empty() && matches!(row, Row::Changed(..)) {
            return writeln!(out, "{:18}{}", "", paint(FAINT, "no new difference in the variables"));
        }
        write_lines(
            out,
            18,
            details.iter().map(|detail| self.detail_words(row, detail, Width::new(full))),
            full,
        )
    }
}

fn is_same(row: &Row) -> bool {
    matches!(row, Row::Same(..))
}

fn write_lines(
    out: &mut dyn Write,
    indent: usize,
    lines: impl ExactSizeIterator<Item = String>,
    full: bool,
) -> io::Result<()> {
    let (total, shown) = (lines.len(), if full { lines.len() } else { DETAILS });
    lines.take(shown).try_for_each(|line| writeln!(out, "{:indent$}{}", "", plain(&line)))?;
    if total > shown { writeln!(out, "{:indent$}and {} more", "", total - shown) } else { Ok(()) }
}
