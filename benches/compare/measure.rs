//! Running a program and telling what it cost.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use wait4::Wait4;

use crate::Options;

/// Short runs are noisy, so each of ours is the best of so many.
const REPEATS: usize = 3;

/// Wall time with process start, and peak resident memory.
#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
}

impl Cost {
    /// Prints a row of the table.
    pub fn report(self, work: &str, comparison: &str) {
        println!("| {work} | {:.3} s | {:.0} MB | {comparison} |", self.seconds, self.megabytes);
    }
}

/// Runs a command, which must exit with `code` and print `expected`, so that no failure is timed.
fn run(command: &mut Command, code: i32, expected: &str) -> Result<Cost> {
    let mut output = tempfile::NamedTempFile::new()?;
    let start = Instant::now();
    let used = command.stdout(output.reopen()?).stderr(Stdio::null()).spawn()?.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    let printed = io::read_to_string(&mut output)?;
    ensure!(
        used.status.code() == Some(code) && printed.contains(expected),
        "{command:?} did not say {expected:?}:\n{printed:.2000}"
    );
    Ok(Cost { seconds, megabytes: used.rusage.maxrss as f64 / 1e6 })
}

/// The cost of `tlatrace` with these arguments, run in `folder`.
pub fn tlatrace(folder: &Path, args: &[&str], code: i32, expected: &str) -> Result<Cost> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tlatrace"));
    command.current_dir(folder).args(args);
    let mut best = run(&mut command, code, expected)?;
    for _ in 1..REPEATS {
        best = std::cmp::min_by(best, run(&mut command, code, expected)?, |a, b| {
            a.seconds.total_cmp(&b.seconds)
        });
    }
    Ok(best)
}

/// The cost of TLC on all cores, run once in `folder`, if a jar was named.
pub fn tlc(options: &Options, folder: &Path, module: &str, expected: &str) -> Result<Option<Cost>> {
    let Some(jar) = &options.tlc else { return Ok(None) };
    let mut command = Command::new("java");
    command.current_dir(folder).args(["-XX:+UseParallelGC", "-cp"]).arg(jar.canonicalize()?);
    run(command.args(["tlc2.TLC", "-deadlock", "-workers", "auto", module]), 0, expected).map(Some)
}

/// Copies the Zab spec and its models into `folder`, and says whether there is a corpus to copy from.
pub fn copy_zab(options: &Options, folder: &Path) -> Result<bool> {
    let Some(corpus) = &options.corpus else { return Ok(false) };
    for entry in corpus.join("specs/zab").read_dir()? {
        let entry = entry?;
        std::fs::write(folder.join(entry.file_name()), std::fs::read(entry.path())?)?;
    }
    Ok(true)
}

/// Writes a file of input.
pub fn create(path: PathBuf, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<PathBuf> {
    let mut file = BufWriter::new(File::create(&path)?);
    fill(&mut file)?;
    file.flush()?;
    Ok(path)
}

/// `250 MB/s, 20 times the cost of reading the bytes`.
pub fn against_reading(cost: Cost, files: &[PathBuf]) -> Result<String> {
    let (start, mut buffer, mut bytes) = (Instant::now(), vec![0; 1 << 17], 0);
    for path in files {
        let mut file = File::open(path)?;
        while let count @ 1.. = io::Read::read(&mut file, &mut buffer)? {
            bytes += count;
        }
    }
    let ratio = cost.seconds / start.elapsed().as_secs_f64();
    Ok(format!(
        "{:.0} MB/s, {ratio:.0} times the cost of reading the bytes",
        bytes as f64 / 1e6 / cost.seconds
    ))
}

/// `9.8 times the time, 1.0 times the memory`.
pub fn growth(small: Cost, large: Cost) -> String {
    format!(
        "{:.1} times the time, {:.1} times the memory",
        large.seconds / small.seconds,
        large.megabytes / small.megabytes
    )
}

/// `25 times as fast as TLC`.
pub fn against_tlc(cost: Cost, tlc: Option<Cost>) -> String {
    tlc.map(|tlc| format!("{:.0} times as fast as TLC", tlc.seconds / cost.seconds)).unwrap_or_default()
}
