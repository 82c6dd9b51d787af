//! One table of docs/performance.md.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::measure::{Cost, figure};

const HEAD: &str = "| work | time | memory | against its peer |\n| --- | --- | --- | --- |\n";

pub struct Table {
    heading: String,
    rows: String,
}

impl Table {
    pub fn new(heading: &str) -> Table {
        Table { heading: format!("\n## {heading}\n"), rows: String::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Adds a row, and prints it.
    pub fn add(&mut self, work: &str, cost: Cost, comparison: &str) {
        if self.is_empty() {
            print!("{}\n{HEAD}", self.heading);
        }
        let (seconds, megabytes) = (figure(cost.seconds), figure(cost.megabytes));
        let time =
            if cost.was_stopped { format!("stopped after {seconds} s") } else { format!("{seconds} s") };
        let row = format!("| {work} | {time} | {megabytes} MB | {comparison} |\n").replace("|  |", "| |");
        print!("{row}");
        self.rows += &row;
    }

    /// Replaces the rows under this heading in `page`.
    pub fn put_in(&self, page: &Path) -> Result<()> {
        let mut text = fs::read_to_string(page).with_context(|| page.display().to_string())?;
        let start = text.find(&self.heading).and_then(|at| Some(at + text[at..].find(HEAD)? + HEAD.len()));
        let start = start
            .with_context(|| format!("{} has no table under {}", page.display(), self.heading.trim()))?;
        let old = text[start..].split_inclusive('\n').take_while(|line| line.starts_with('|'));
        text.replace_range(start..start + old.map(str::len).sum::<usize>(), &self.rows);
        Ok(fs::write(page, text)?)
    }
}
