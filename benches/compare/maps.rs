//! A program's own logs through a map: lines that no rule takes, and processes with no common clock.

#[path = "../../tests/e2e/maps/replicas.rs"]
mod replicas;

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;

use crate::Options;
use crate::measure::{against_reading, create, growth, tlatrace};
use crate::table::Table;

const ROUNDS: usize = 50_000;

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    for (name, text) in
        [("Replicas.tla", replicas::SPEC), ("Replicas.cfg", replicas::CONFIG), ("map.toml", replicas::MAP)]
    {
        fs::write(folder.join(name), text)?;
    }
    let check = |path, code, expected: &str| {
        tlatrace(folder, &["check", "--spec", "Replicas.tla", "--map", "map.toml", path], code, expected)
    };

    let skip = |lines| {
        let log = create(folder.join("noisy.log"), |out| write_noise(out, lines))?;
        let cost = check("noisy.log", 0, "1 event ")?;
        anyhow::Ok((cost, against_reading(cost, &[log])?))
    };
    let ((small, _), (large, rate)) = (skip(400_000)?, skip(4_000_000)?);
    table.add("400,000 lines of JSON that no rule takes", small, "");
    table.add("ten times as many", large, &format!("{}; {rate}", growth(small, large)));

    fs::create_dir(folder.join("logs"))?;
    let write = |rounds, forged: Option<usize>| {
        (1..=5).try_for_each(|node| {
            let log = folder.join(format!("logs/n{node}.log"));
            create(log, |out| replicas::write_log(out, node, rounds, forged.filter(|_| node == 4))).map(drop)
        })
    };
    write(ROUNDS / 10, None)?;
    let small = check("logs", 0, "conforms")?;
    write(ROUNDS, None)?;
    let sound = check("logs", 0, "500000 events")?;
    table.add("five processes of 10,000 lines", small, "");
    table.add("five of 100,000", sound, &growth(small, sound));
    write(ROUNDS, Some(ROUNDS - 1))?;
    let forged = check("logs", 1, &format!("n4.log:{}", 2 * ROUNDS - 3))?;
    table.add("the same, with a value forged near the end", forged, &growth(sound, forged));
    Ok(())
}

/// One in ten of the lines has a rule's word in another message, and so must be parsed.
fn write_noise(out: &mut impl Write, lines: usize) -> io::Result<()> {
    for line in 0..lines {
        let message = if line % 10 == 0 { "snapshot stored" } else { "heartbeat from a peer" };
        let head = r#""timestamp":"2026-01-05T10:00:00.000000Z","level":"DEBUG""#;
        writeln!(
            out,
            r#"{{{head},"fields":{{"message":"{message}","sequence":{line}}},"target":"store","span":{{"id":"n1"}}}}"#
        )?;
    }
    writeln!(out, r#"{{"fields":{{"message":"stored","value":7}},"span":{{"id":"n1"}}}}"#)
}
