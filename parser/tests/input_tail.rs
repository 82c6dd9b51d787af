//! A growing file gives each line once, however it is rotated.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use tempfile::TempDir;
use tlatrace_parser::input::{Source, Tail, Watch};
use tlatrace_traces::Name;

struct Log {
    folder: TempDir,
    /// Each write is a second after the last, since a file system's clock is coarse.
    clock: SystemTime,
    rotations: usize,
}

impl Log {
    fn new() -> Log {
        let mut log = Log { folder: TempDir::new().unwrap(), clock: SystemTime::UNIX_EPOCH, rotations: 0 };
        log.write("");
        log
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("run.log")
    }

    fn write(&mut self, text: &str) {
        let mut file = File::options().create(true).append(true).open(self.path()).unwrap();
        file.write_all(text.as_bytes()).unwrap();
        self.clock += Duration::from_secs(1);
        file.set_modified(self.clock).unwrap();
    }

    fn rotate(&mut self, by_copy: bool) {
        self.rotations += 1;
        let old = self.path().with_extension(format!("log.{}", self.rotations));
        if by_copy {
            fs::copy(self.path(), &old).unwrap();
            File::options().write(true).open(old).unwrap().set_modified(self.clock).unwrap();
            File::create(self.path()).unwrap();
        } else {
            fs::rename(self.path(), old).unwrap();
        }
    }

    fn tail(&self) -> Tail {
        Tail::open(Name::new("run.log"), &self.path()).unwrap()
    }
}

/// The new lines, each after its number.
fn news(tail: &mut Tail) -> Vec<String> {
    let mut lines = Vec::new();
    while let Some(block) = tail.next_block().unwrap() {
        lines.extend(
            block.text.lines().zip(block.start.line..).map(|(line, number)| format!("{number} {line}")),
        );
    }
    lines
}

#[test]
fn half_a_line_waits_and_a_new_file_counts_from_one() {
    let mut log = Log::new();
    let mut tail = log.tail();
    log.write("a\nb");
    assert_eq!(news(&mut tail), ["1 a"]);
    log.write("c\n");
    log.rotate(false);
    assert_eq!(news(&mut tail), ["2 bc"]);
    log.write("d\n");
    assert_eq!(news(&mut tail), ["1 d"]);
    fs::write(log.path(), "longer than before\n").unwrap();
    assert_eq!(news(&mut tail), ["1 longer than before"]);
}

#[test]
fn seeded_rotations_lose_and_repeat_nothing() {
    for seed in 0..200 {
        let (mut rng, mut log) = (fastrand::Rng::with_seed(seed), Log::new());
        let (mut tail, mut read, by_copy) = (log.tail(), Vec::new(), rng.bool());
        for line in 0..40 {
            log.write(&format!("line {line}\n"));
            if rng.u8(..5) == 0 {
                read.extend(news(&mut tail));
            }
            if rng.u8(..6) == 0 {
                log.rotate(by_copy);
            }
        }
        read.extend(news(&mut tail));
        let numbers: Vec<usize> =
            read.iter().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect();
        assert_eq!(numbers, Vec::from_iter(0..40), "seed {seed}");
    }
}

#[test]
fn a_growing_source_waits_for_its_lines_and_a_look_ahead_does_not() {
    let (mut log, watch) = (Log::new(), Watch::default());
    log.write("a\nb");
    let source = Source::file(log.path()).growing(&watch).unwrap();
    assert_eq!(source.without_progress().text().unwrap(), "a\n");
    let reader = std::thread::spawn(move || source.text().unwrap());
    log.write("c\n");
    watch.end();
    assert_eq!(reader.join().unwrap(), "a\nbc\n");
}
