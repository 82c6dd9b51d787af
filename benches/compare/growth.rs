//! How time grows with the log, for the specs in `fixtures/styles` with all their invariants.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;

use crate::measure::{Cost, copy_files, create, growth, tlatrace, whole};
use crate::table::Table;
use crate::{Options, styles};

const SIZES: [usize; 3] = [10_000, 100_000, 1_000_000];

const MAP: &str = r#"version = 1
rule = [
  { where = { "fields.message" = "proposed" }, action = "Propose", args = { v = "fields.value" } },
  { where = { "fields.message" = "copied" }, action = "Copy", args = { n = "span.id" } },
  { where = { "fields.message" = "committed" }, action = "Commit", args = { n = "span.id" }, state = { "commit[n]" = "fields.index" } },
]"#;

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    copy_files(Some(Path::new(env!("CARGO_MANIFEST_DIR"))), "fixtures/styles", folder)?;
    create(folder.join("map.toml"), |out| out.write_all(MAP.as_bytes()))?;
    let check = |spec: &str, options: &[&str]| {
        tlatrace(
            folder,
            &[&["check", "--spec", &format!("{spec}.tla"), "run.log"], options].concat(),
            0,
            "conforms",
        )
    };
    add_rows(table, "Replication through a map", &SIZES[1..], |events| {
        create(folder.join("run.log"), |out| write_own_log(out, events / 6))?;
        check("Replication", &["--map", "map.toml"])
    })?;
    styles::STYLES.into_iter().try_for_each(|(name, round, run)| {
        add_rows(table, name, if name == "Replication" { &SIZES } else { &SIZES[..2] }, |events| {
            create(folder.join("run.log"), |out| styles::write_log(out, run, events / round).map(drop))?;
            check(name, &[])
        })
    })
}

fn add_rows(
    table: &mut Table,
    work: &str,
    sizes: &[usize],
    check: impl Fn(usize) -> Result<Cost>,
) -> Result<()> {
    let mut fewer = None;
    for &events in sizes {
        let cost = check(events)?;
        let comparison = fewer.replace(cost).map(|fewer| growth(fewer, cost)).unwrap_or_default();
        table.add(&format!("{work}, {} events", whole(events as u64)), cost, &comparison);
    }
    Ok(())
}

/// The run of Replication as a service would log it with the `tracing` crate, heartbeats included.
fn write_own_log(out: &mut impl Write, rounds: usize) -> io::Result<()> {
    for index in 1..=rounds {
        let mut log = |node: &str, message: &str, more: &str| {
            writeln!(
                out,
                r#"{{"timestamp": "2026-01-05T10:00:00.{index:06}Z", "level": "INFO", "fields": {{"message": "{message}"{more}}}, "target": "store::raft", "span": {{"id": "{node}", "name": "node"}}}}"#
            )
        };
        log("n1", "heartbeat", "")?;
        log("n1", "proposed", &format!(r#", "value": {}"#, 7 * index % 1000))?;
        ["n2", "n3"].iter().try_for_each(|node| log(node, "copied", ""))?;
        ["n1", "n2", "n3"]
            .iter()
            .try_for_each(|node| log(node, "committed", &format!(r#", "index": {index}"#)))?;
    }
    Ok(())
}
