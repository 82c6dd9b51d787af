//! TLC's text: a real 214-state trace of zk-3.7, many times over in one file.

use std::io::{Read, Write};
use std::path::Path;

use anyhow::Result;

use crate::Options;
use crate::measure::{against_reading, create, growth, tlatrace};
use crate::table::Table;

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    let mut trace = Vec::new();
    flate2::read::GzDecoder::new(&include_bytes!("../../fixtures/zab/zk-3.7.trace.gz")[..])
        .read_to_end(&mut trace)?;
    let check = |copies: usize| {
        create(folder.join("traces.out"), |out| (0..copies).try_for_each(|_| out.write_all(&trace)))?;
        tlatrace(folder, &["check", "traces.out"], 0, &format!("conforms {copies}"))
    };
    let small = check(20)?;
    table.add(
        &format!("{} MB", 20 * trace.len() / 1_000_000),
        small,
        &against_reading(small, &[folder.join("traces.out")])?,
    );
    let large = check(200)?;
    table.add("ten times as much", large, &growth(small, large));
    Ok(())
}
