//! Long event logs of a healthy Zab run, against the typed model with all ten invariants.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use anyhow::Result;

use crate::measure::{against_reading, create, figure, growth, tlatrace};
use crate::table::Table;
use crate::{Options, steady};

type Writer = fn(&mut BufWriter<File>, usize) -> io::Result<()>;

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    let log = folder.join("log.ndjson");
    let check = |write: Writer, events: usize| {
        create(log.clone(), |out| write(out, events / 8))?;
        tlatrace(
            folder,
            &["check", "log.ndjson"],
            0,
            &format!("{} events of zab, 10 invariants", 17 + events),
        )
    };
    let plain = check(steady::write_log, 1_000_000)?;
    table.add("a million events", plain, &against_reading(plain, std::slice::from_ref(&log))?);
    let longer = check(steady::write_log, 10_000_000)?;
    table.add("ten times as many", longer, &growth(plain, longer));
    let updating = check(steady::write_log_with_updates, 1_000_000)?;
    let speed = format!("{} of the speed of those without", figure(plain.seconds / updating.seconds));
    table.add("a million that also update `history` and `lastCommitted`", updating, &speed);
    Ok(())
}
