//! Times the `tlatrace` binary beside its peers on the same work: TLC, and reading the bytes.
//!
//! `cargo bench -- --tlc tla2tools.jar --corpus DIR` prints the tables of docs/performance.md.

mod diff;
mod events;
mod explore;
mod maps;
mod measure;
#[path = "../../tests/e2e/steady.rs"]
mod steady;
mod text;
mod zookeeper;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

/// Compares tlatrace with TLC and with the cost of reading its input.
#[derive(Parser)]
struct Options {
    /// TLC's tla2tools.jar; without it, TLC is left out
    #[arg(long, value_name = "JAR")]
    tlc: Option<PathBuf>,

    /// A folder whose specs/zab has Zab.tla, MC2 and TraceZab; TLC and the evaluator need it
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,

    /// The size of the large ZooKeeper logs
    #[arg(long, value_name = "MB", default_value_t = 500)]
    zookeeper_megabytes: u64,

    /// Run only the groups whose name contains this
    #[arg(default_value = "")]
    filter: String,

    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

type Group = fn(&Options, &std::path::Path) -> Result<()>;

const GROUPS: &[(&str, Group)] = &[
    ("events", events::run),
    ("explore", explore::run),
    ("text", text::run),
    ("maps", maps::run),
    ("zookeeper", zookeeper::run),
    ("diff", diff::run),
];

fn main() -> Result<()> {
    let options = Options::parse();
    for (name, run) in GROUPS.iter().filter(|(name, _)| name.contains(&options.filter)) {
        println!(
            "\n## {name}\n\n| work | time | peak memory | against its peer |\n| --- | --- | --- | --- |"
        );
        run(&options, tempfile::tempdir()?.path())?;
    }
    Ok(())
}
