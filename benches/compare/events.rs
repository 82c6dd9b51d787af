//! Event logs of a healthy Zab run, with all ten invariants.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::Path;

use anyhow::Result;

use crate::measure::{Cost, against_reading, against_tlc, copy_zab, create, growth, tlatrace, tlc};
use crate::{Options, steady};

type Writer = fn(&mut BufWriter<File>, usize) -> io::Result<()>;

pub fn run(options: &Options, folder: &Path) -> Result<()> {
    let check = |write: Writer, transactions: usize| {
        create(folder.join("log.ndjson"), |out| write(out, transactions))?;
        let expected = format!("{} events of zab, 10 invariants", 17 + 8 * transactions);
        tlatrace(folder, &["check", "log.ndjson"], 0, &expected)
    };
    let has_spec = copy_zab(options, folder)?;
    for (transactions, events) in [(25, 217), (50, 417)] {
        let cost = check(steady::write_log, transactions)?;
        let count = format!("{} distinct states", events + 1);
        let peer = if has_spec { tlc(options, folder, "TraceZab", &count)? } else { None };
        peer.inspect(|peer| peer.report(&format!("TLC, {events} events"), ""));
        cost.report(&format!("{events} events"), &against_tlc(cost, peer));
        if has_spec {
            let cost = evaluate(folder, transactions, &[])?;
            cost.report(&format!("{events} events through the evaluator"), &against_tlc(cost, peer));
        }
    }
    if has_spec {
        let (small, large) = (
            evaluate(folder, 50, &["--invariants", "none"])?,
            evaluate(folder, 500, &["--invariants", "none"])?,
        );
        small.report("417 events through the evaluator, with no invariants", "");
        large.report("ten times as many", &growth(small, large));
    }

    let logs: [(&str, Writer, usize); 2] = [
        ("a million events", steady::write_log, 125_000),
        (
            "100,000 events that also update `history` and `lastCommitted`",
            steady::write_log_with_updates,
            12_500,
        ),
    ];
    for (work, write, transactions) in logs {
        let small = check(write, transactions)?;
        small.report(work, &against_reading(small, &[folder.join("log.ndjson")])?);
        let large = check(write, 10 * transactions)?;
        large.report("ten times as many", &growth(small, large));
    }
    Ok(())
}

/// The cost of a log against the text of Zab.tla, with the constants and invariants that TLC gets.
fn evaluate(folder: &Path, transactions: usize, options: &[&str]) -> Result<Cost> {
    create(folder.join("log.ndjson"), |out| steady::write_log(out, transactions))?;
    let config = fs::read_to_string(folder.join("TraceZab.cfg"))?;
    fs::write(folder.join("Plain.cfg"), config.replace("Trace", "").replace("POSTCONDITION Accepted", ""))?;
    fs::write(
        folder.join("Plain.tla"),
        "---- MODULE Plain ----\nEXTENDS Zab\nUnbounded == [none |-> 0]\n====",
    )?;
    tlatrace(folder, &[&["check", "--spec", "Plain.tla", "log.ndjson"], options].concat(), 0, "conforms")
}
