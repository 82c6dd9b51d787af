//! The whole state space of Zab's MC2 model, with all ten invariants, on all cores.

use std::path::Path;

use anyhow::Result;

use crate::Options;
use crate::measure::{against_tlc, copy_zab, tlatrace, tlc};

const COUNT: &str = "72613 distinct states";

pub fn run(options: &Options, folder: &Path) -> Result<()> {
    if !copy_zab(options, folder)? {
        println!("| needs --corpus | | | |");
        return Ok(());
    }
    let peer = tlc(options, folder, "MC2", COUNT)?;
    peer.inspect(|peer| peer.report("TLC, 72,613 states", ""));
    for (work, spec) in [("the typed model", "zab"), ("the evaluator", "MC2.tla")] {
        let cost = tlatrace(folder, &["explore", "--spec", spec, "--config", "MC2.cfg"], 0, COUNT)?;
        cost.report(work, &against_tlc(cost, peer));
    }
    Ok(())
}
