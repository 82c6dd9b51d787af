//! Event logs of a healthy Zab run, with all ten invariants.

use std::path::Path;

use anyhow::Result;

use crate::measure::{against_reading, against_tlc, copy_zab, create, growth, tlatrace, tlc};
use crate::{Options, steady};

pub fn run(options: &Options, folder: &Path) -> Result<()> {
    let check = |transactions: usize| {
        create(folder.join("log.ndjson"), |out| steady::write_log(out, transactions))?;
        tlatrace(
            folder,
            &["check", "log.ndjson"],
            0,
            &format!("{} events of zab, 10 invariants", 17 + 8 * transactions),
        )
    };
    let short = check(25)?;
    let peer = if copy_zab(options, folder)? {
        tlc(options, folder, "TraceZab", "218 distinct states")?
    } else {
        None
    };
    peer.inspect(|peer| peer.report("TLC, 217 events", ""));
    short.report("217 events", &against_tlc(short, peer));

    let million = check(125_000)?;
    million.report("a million events", &against_reading(million, &[folder.join("log.ndjson")])?);
    let ten_million = check(1_250_000)?;
    ten_million.report("ten million events", &growth(million, ten_million));
    Ok(())
}
