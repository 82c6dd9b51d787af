//! Running a program and telling what it cost.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

use crate::Options;

/// Short runs are noisy, so each of ours is the best of so many, or of fewer once they have taken so long.
const REPEATS: usize = 5;
const PATIENCE: Duration = Duration::from_secs(4);

/// Wall time with process start, and peak resident memory.
#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
    /// Whether it met its time limit, and had not finished.
    pub was_stopped: bool,
}

/// Runs a command, which must exit with `code` and print `expected`, so that no failure is timed.
fn run(command: &mut Command, code: i32, expected: &str, limit: Duration) -> Result<Cost> {
    let start = Instant::now();
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let (output, (sender, ended)) = (child.stdout.take().context("no pipe")?, mpsc::channel());
    std::thread::spawn(move || sender.send(io::read_to_string(output)));
    let in_time = ended.recv_timeout(limit).ok();
    let was_stopped = in_time.is_none();
    if was_stopped {
        child.kill()?;
    }
    let (used, seconds) = (child.wait4()?, start.elapsed().as_secs_f64());
    let printed = in_time.map_or_else(|| ended.recv(), Ok)??;
    let is_right = match was_stopped {
        true => !printed.contains("Error"),
        false => used.status.code() == Some(code) && printed.contains(expected),
    };
    ensure!(is_right, "{command:?} did not say {expected:?}:\n{printed:.4000}");
    Ok(Cost { seconds, megabytes: used.rusage.maxrss as f64 / 1e6, was_stopped })
}

/// The cost of `tlatrace` with these arguments, run in `folder`.
pub fn tlatrace(folder: &Path, args: &[&str], code: i32, expected: &str) -> Result<Cost> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tlatrace"));
    command.current_dir(folder).args(args);
    let start = Instant::now();
    let mut best = run(&mut command, code, expected, Duration::MAX)?;
    // The first run may pay for inputs that were just written.
    for _ in (1..REPEATS).take_while(|&done| done == 1 || start.elapsed() < PATIENCE) {
        let cost = run(&mut command, code, expected, Duration::MAX)?;
        best = std::cmp::min_by(best, cost, |a, b| a.seconds.total_cmp(&b.seconds));
    }
    Ok(best)
}

/// The cost of TLC with these arguments, run once in `folder`, if a jar was named.
pub fn tlc(options: &Options, folder: &Path, args: &[&str], expected: &str) -> Result<Option<Cost>> {
    if options.tlc.is_empty() {
        return Ok(None);
    }
    let whole = |jar: &PathBuf| jar.canonicalize().with_context(|| jar.display().to_string());
    let jars = std::env::join_paths(options.tlc.iter().map(whole).collect::<Result<Vec<_>>>()?)?;
    let mut command = Command::new("java");
    command.current_dir(folder).args(["-XX:+UseParallelGC", "-cp"]).arg(jars).arg("tlc2.TLC").args(args);
    run(&mut command, 0, expected, options.tlc_seconds.map_or(Duration::MAX, Duration::from_secs)).map(Some)
}

/// Copies the files in the folder `inside` of `root` into `folder`, and says whether there is a root.
pub fn copy_files(root: Option<&Path>, inside: &str, folder: &Path) -> Result<bool> {
    let Some(from) = root.map(|root| root.join(inside)) else { return Ok(false) };
    for entry in from.read_dir().with_context(|| from.display().to_string())? {
        let entry = entry?;
        if entry.path().is_file() {
            fs::write(folder.join(entry.file_name()), fs::read(entry.path())?)?;
        }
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

/// `0.0062`, `1.3`, `11.2` or `2,180`.
pub fn figure(number: f64) -> String {
    match number {
        ..1.0 => format!("{number:.*}", (1.0 - number.max(1e-6).log10().floor()) as usize),
        ..15.0 => format!("{number:.1}"),
        _ => whole(number.round() as u64),
    }
}

/// `2,180`.
pub fn whole(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", whole(number / 1000), number % 1000) }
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
    let (speed, ratio) = (bytes as f64 / 1e6 / cost.seconds, cost.seconds / start.elapsed().as_secs_f64());
    Ok(format!("{} MB/s, {} times the cost of reading the bytes", figure(speed), figure(ratio)))
}

/// `9.8 times the time`.
pub fn growth(small: Cost, large: Cost) -> String {
    format!("{} times the time", figure(large.seconds / small.seconds))
}

/// `25 times as fast as TLC`.
pub fn against_tlc(cost: Cost, tlc: Option<Cost>) -> String {
    let compare = |tlc: Cost| {
        let bound = if tlc.was_stopped { "at least " } else { "" };
        format!("{bound}{} times as fast as TLC", figure(tlc.seconds / cost.seconds))
    };
    tlc.map(compare).unwrap_or_default()
}
