//! Times the `tlatrace` binary beside its peers on the same work: TLC, and reading the bytes.
//!
//! Each group prints one table of docs/performance.md.

mod diff;
mod etcd;
mod events;
mod explore;
mod growth;
mod maps;
mod measure;
mod snapshots;
#[path = "../../tests/e2e/steady.rs"]
mod steady;
#[path = "../../tests/e2e/cost/styles.rs"]
mod styles;
mod table;
mod text;
mod zab;
mod zookeeper;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use clap::builder::PossibleValuesParser;

use crate::table::Table;

/// Compares tlatrace with TLC and with the cost of reading its input.
#[derive(Parser)]
struct Options {
    /// TLC's tla2tools.jar, and again for the CommunityModules that etcd needs; without it, TLC is left out
    #[arg(long, value_name = "JAR")]
    tlc: Vec<PathBuf>,

    /// Stop each run of TLC after so long, and give the ratio as "at least"
    #[arg(long, value_name = "SECONDS")]
    tlc_seconds: Option<u64>,

    /// A folder whose specs/zab has Zab.tla, MC2 and TraceZab, for the groups zab and explore
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,

    /// A checkout of github.com/etcd-io/raft, for the group etcd
    #[arg(long, value_name = "DIR")]
    etcd_raft: Option<PathBuf>,

    /// The size of the large ZooKeeper logs
    #[arg(long, value_name = "MB", default_value_t = 500)]
    zookeeper_megabytes: u64,

    /// Also put each table in this page, in place of the one under its heading
    #[arg(long, value_name = "FILE.md")]
    update: Option<PathBuf>,

    /// The groups to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(GROUPS.iter().map(|(name, ..)| name)))]
    groups: Vec<String>,

    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// Works in a folder of its own. It adds no row if an input that it needs was not named.
type Group = fn(&Options, &Path, &mut Table) -> Result<()>;

/// Each group's name and heading.
const GROUPS: &[(&str, &str, Group)] = &[
    ("growth", "Your own spec", growth::run),
    ("maps", "A program's own logs", maps::run),
    ("etcd", "A trace spec", etcd::run),
    ("zab", "Zab against TLC", zab::run),
    ("explore", "Exploring", explore::run),
    ("events", "Long event logs", events::run),
    ("text", "TLC's text", text::run),
    ("zookeeper", "ZooKeeper's logs", zookeeper::run),
    ("snapshots", "ZooKeeper's snapshots", snapshots::run),
    ("diff", "Diff", diff::run),
];

fn main() -> Result<()> {
    let options = Options::parse();
    let is_wanted = |name: &str| options.groups.is_empty() || options.groups.iter().any(|it| it == name);
    for (name, heading, run) in GROUPS.iter().filter(|(name, ..)| is_wanted(name)) {
        let mut table = Table::new(heading);
        run(&options, tempfile::tempdir()?.path(), &mut table)?;
        if table.is_empty() {
            eprintln!("\n{name} is left out, for want of an input; see --help");
        } else if let Some(page) = &options.update {
            table.put_in(page)?;
        }
    }
    Ok(())
}
