//! A short event log of a healthy Zab run: TLC, the typed model, and Zab.tla from its file.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::measure::{against_tlc, copy_files, create, growth, tlatrace, tlc};
use crate::table::Table;
use crate::{Options, steady};

pub fn run(options: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    if !copy_files(options.corpus.as_deref(), "specs/zab", folder)? {
        return Ok(());
    }
    // The constants and invariants that TLC gets, without its trace spec.
    let config = fs::read_to_string(folder.join("TraceZab.cfg"))?;
    fs::write(folder.join("Plain.cfg"), config.replace("Trace", "").replace("POSTCONDITION Accepted", ""))?;
    fs::write(
        folder.join("Plain.tla"),
        "---- MODULE Plain ----\nEXTENDS Zab\nUnbounded == [none |-> 0]\n====",
    )?;
    let check = |transactions: usize, args: &[&str]| {
        create(folder.join("log.ndjson"), |out| steady::write_log(out, transactions))?;
        tlatrace(folder, &[&["check", "log.ndjson"], args].concat(), 0, "conforms")
    };

    let from_file = ["--spec", "Plain.tla"];
    let (typed, evaluated) = (check(50, &[])?, check(50, &from_file)?);
    let peer = tlc(options, folder, &["-deadlock", "-workers", "auto", "TraceZab"], "418 distinct states")?;
    peer.inspect(|&peer| table.add("TLC, 417 events", peer, ""));
    table.add("the typed model, 417 events", typed, &against_tlc(typed, peer));
    table.add("Zab.tla from its file, 417 events", evaluated, &against_tlc(evaluated, peer));
    let longer = check(200, &from_file)?;
    table.add("four times as many", longer, &growth(evaluated, longer));

    let without_invariants = [from_file, ["--invariants", "none"]].concat();
    let (small, large) = (check(50, &without_invariants)?, check(500, &without_invariants)?);
    table.add("the same 417 events with no invariants", small, "");
    table.add("ten times as many", large, &growth(small, large));
    Ok(())
}
