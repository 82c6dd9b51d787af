//! The trace spec of etcd-io/raft on its example log, with its own invariants and properties.

use std::path::Path;

use anyhow::Result;

use crate::Options;
use crate::measure::{against_tlc, copy_files, tlatrace, tlc};
use crate::table::Table;

pub fn run(options: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    if !copy_files(options.etcd_raft.as_deref(), "tla", folder)? {
        return Ok(());
    }
    let cost = tlatrace(folder, &["check", "--spec", "Traceetcdraft.tla"], 0, "conforms")?;
    // The spec assumes one worker, and prints its progress.
    let peer = tlc(options, folder, &["-lncheck", "final", "Traceetcdraft"], r#""Progress %:", 100"#)?;
    peer.inspect(|&peer| table.add("TLC", peer, ""));
    table.add("`tlatrace`", cost, &against_tlc(cost, peer));
    Ok(())
}
