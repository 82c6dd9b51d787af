//! How time grows with the log, for the specs in `fixtures/styles` with all their invariants.

use std::path::Path;

use anyhow::Result;

use crate::measure::{Cost, copy_files, create, growth, tlatrace, whole};
use crate::table::Table;
use crate::{Options, styles};

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    copy_files(Some(Path::new(env!("CARGO_MANIFEST_DIR"))), "fixtures/styles", folder)?;
    for (name, round, run) in styles::STYLES {
        let sizes: &[usize] =
            if name == "Replication" { &[10_000, 100_000, 1_000_000] } else { &[10_000, 100_000] };
        let mut fewer: Option<Cost> = None;
        for &events in sizes {
            create(folder.join("log.ndjson"), |out| styles::write_log(out, run, events / round).map(drop))?;
            let cost =
                tlatrace(folder, &["check", "--spec", &format!("{name}.tla"), "log.ndjson"], 0, "conforms")?;
            let comparison = fewer.replace(cost).map(|fewer| growth(fewer, cost)).unwrap_or_default();
            table.add(&format!("{name}, {} events", whole(events as u64)), cost, &comparison);
        }
    }
    Ok(())
}
