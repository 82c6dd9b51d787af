//! The whole state space of Zab's MC2 model, with all ten invariants, on all cores.

use std::path::Path;

use anyhow::Result;

use crate::Options;
use crate::measure::{against_tlc, copy_files, tlatrace, tlc};
use crate::table::Table;

const COUNT: &str = "72613 distinct states";

pub fn run(options: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    if !copy_files(options.corpus.as_deref(), "specs/zab", folder)? {
        return Ok(());
    }
    let peer = tlc(options, folder, &["-deadlock", "-workers", "auto", "MC2"], COUNT)?;
    peer.inspect(|&peer| table.add("TLC", peer, ""));
    for (work, spec) in [("the typed model", "zab"), ("Zab.tla from its file", "MC2.tla")] {
        let cost = tlatrace(folder, &["explore", "--spec", spec, "--config", "MC2.cfg"], 0, COUNT)?;
        table.add(work, cost, &against_tlc(cost, peer));
    }
    Ok(())
}
