//! `check --follow` on files that a test writes while it runs.
#![cfg(unix)]

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use tlatrace_parser::input::Source;

use crate::support::{Run, Scratch, command, fixture, tlatrace, tlatrace_reading};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

struct Follower {
    child: Child,
    lines: Receiver<String>,
    out: String,
}

impl Follower {
    fn start(args: &[&str]) -> Follower {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = command();
        command.args(["check", "--follow"]).args(args).stdin(Stdio::null());
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(reader).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        let mut follower = Follower { child, lines, out: String::new() };
        follower.says("note: following");
        follower
    }

    /// Waits for a line with this text, and says whether there was one before the output ended.
    fn read_until(&mut self, text: &str) -> bool {
        loop {
            let line = match self.lines.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Disconnected) => return false,
                line => line.unwrap_or_else(|_| panic!("still no {text:?} after\n{}", self.out)),
            };
            self.out.extend([&line, "\n"]);
            if line.contains(text) {
                return true;
            }
        }
    }

    #[track_caller]
    fn says(&mut self, text: &str) {
        assert!(self.read_until(text), "no {text:?} in\n{}", self.out);
    }

    fn ends(mut self) -> Run {
        self.read_until("\0");
        Run { code: self.child.wait().unwrap().code().unwrap(), out: self.out.clone(), err: String::new() }
    }

    fn interrupt(self) -> Run {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -INT {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
        self.ends()
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        // It has mostly ended by itself.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn append(path: &str, text: &str) {
    File::options().create(true).append(true).open(path).unwrap().write_all(text.as_bytes()).unwrap();
}

/// The records of a recording's logs in the order of their times, each with its server's number.
fn records(recording: &str) -> Vec<(usize, String)> {
    let files = walkdir::WalkDir::new(fixture(recording)).sort_by_file_name().into_iter().flatten();
    let logs = files.filter(|file| file.file_name().to_string_lossy().contains(".log"));
    let mut records: Vec<(usize, String)> = Vec::new();
    for (log, number) in logs.zip(1..) {
        for line in Source::file(log.path()).text().unwrap().split_inclusive('\n') {
            match records.last_mut().filter(|(own, _)| *own == number && !line.starts_with("20")) {
                Some((_, record)) => record.push_str(line),
                None => records.push((number, line.to_owned())),
            }
        }
    }
    records.sort_by_key(|(_, record)| record.get(..23).map(str::to_owned));
    records
}

/// Writes records, and rotates each log after so many of them all: by renaming, or server 2's by copying.
fn play(scratch: &Scratch, records: &[(usize, String)], rotation: usize) {
    for (chunk, round) in records.chunks(rotation).zip(0..) {
        for number in (1..=3).filter(|_| round > 0) {
            let log = scratch.path(&format!("zk{number}.log"));
            let free = (1..).map(|old| format!("{log}.{old}")).find(|old| !fs::exists(old).unwrap()).unwrap();
            match number {
                _ if !fs::exists(&log).unwrap() => {}
                2 => fs::copy(&log, free).and_then(|_| fs::write(&log, "")).unwrap(),
                _ => fs::rename(&log, free).unwrap(),
            }
        }
        chunk.iter().for_each(|(number, record)| append(&scratch.path(&format!("zk{number}.log")), record));
        std::thread::sleep(Duration::from_millis(150));
    }
}

#[test]
fn an_ensemble_tells_each_epoch_and_cause_once_through_rotations() {
    let (scratch, records) = (Scratch::new(), records("diagnosis/corrupt_txn_log"));
    let mut follower = Follower::start(&[&scratch.path("")]);
    let first_epoch = records.iter().rposition(|(_, record)| record.contains("log.100000001")).unwrap();
    play(&scratch, &records[..first_epoch], usize::MAX);
    follower.says("epoch 1: led by server 3");
    play(&scratch, &records[first_epoch..], 60);
    follower.says("corrupt-data: server 3");
    let run = follower.interrupt().exits(0).says("epoch 1 ended: leader stopped").says("\nconforms: ");
    for news in ["\nepoch 1: ", "\nepoch 2: led by server 2", "\ncorrupt-data: "] {
        assert_eq!(run.out.matches(news).count(), 1, "{news} in\n{}", run.out);
    }
    assert!(!run.out.contains("no-quorum") && run.out.contains("(before its last"), "{}", run.out);
}

#[test]
fn an_ensemble_exits_at_its_first_failure() {
    let (scratch, records) = (Scratch::new(), records("zookeeper/epoch_before_history"));
    let (sound, rest) =
        records.split_at(records.iter().rposition(|(_, record)| record.contains("log.100000001")).unwrap());
    play(&scratch, sound, 200);
    let mut follower = Follower::start(&[&scratch.path("")]);
    follower.says("epoch 1: ");
    play(&scratch, rest, usize::MAX);
    follower.ends().exits(1).says("0x100000008");
}

#[test]
fn an_outage_is_news_once_it_lasts() {
    let mut follower = Follower::start(&[&fixture("diagnosis/majority_down"), "--format", "json"]);
    follower.says("no-quorum: ");
    follower.says("not serving: ");
    follower.interrupt().exits(0).says(r#""serving": false"#);
}

#[test]
fn an_event_log_is_followed_from_empty_and_through_rotation() {
    let scratch = Scratch::new();
    let (path, log) =
        (scratch.write("run.ndjson", ""), fs::read_to_string(fixture("zab/steady.ndjson")).unwrap());
    let follower = Follower::start(&[&path]);
    let lines: Vec<&str> = log.split_inclusive('\n').collect();
    // The first lines name too few servers, so the check has to begin again.
    for line in &lines[..4] {
        append(&path, line);
        std::thread::sleep(Duration::from_millis(100));
    }
    append(&path, &lines[4..].concat());
    follower.interrupt().exits(0).says(&format!("{} events of zab", lines.len()));

    let model = ["--spec", &fixture("lock/Lock.tla"), "--config", &fixture("lock/Lock.cfg")];
    let request = "{\"event\": \"Request\", \"event_args\": [\"ann\"]}\n";
    let path = scratch.write("lock.ndjson", request);
    let follower = Follower::start(&[&model[..], &[&path]].concat());
    std::thread::sleep(Duration::from_secs(1));
    fs::rename(&path, format!("{path}.1")).unwrap();
    append(&path, &(request.replace("ann", "bob") + request));
    follower.ends().exits(1).says("event 3 of 3, Request").says("lock.ndjson:2");
}

#[test]
fn a_broken_invariant_ends_it_without_another_event() {
    let scratch = Scratch::new();
    let event =
        |name: &str, teller: &str| format!("{{\"event\": \"{name}\", \"event_args\": [\"{teller}\"]}}\n");
    let model = ["--spec", &fixture("shrink/Bank.tla"), "--config", &fixture("shrink/Bank.cfg")];
    for hidden in [&[][..], &["--hidden", "Audit", "--budget", "2000"]] {
        let path = scratch
            .write("run.ndjson", event("Read", "ann") + &event("Read", "bob") + &event("Write", "ann"));
        let follower = Follower::start(&[&model[..], hidden, &[&path]].concat());
        append(&path, &event("Write", "bob"));
        let (followed, whole) =
            (follower.ends(), tlatrace([&["check"], &model[..], hidden, &[&path]].concat()));
        followed.exits(whole.code).says(&whole.out).says("NothingLost");
    }
}

#[test]
fn logs_with_clocks_are_merged_as_they_grow() {
    let scratch = Scratch::new();
    let event = |clock: u32, name: &str, teller: &str| {
        format!("{{\"clock\": {clock}, \"event\": \"{name}\", \"event_args\": [\"{teller}\"]}}\n")
    };
    let (ann, bob) = (
        scratch.write("a.ndjson", event(1, "Read", "ann") + &event(3, "Write", "ann")),
        scratch.write("b.ndjson", ""),
    );
    let args = ["--spec", &fixture("shrink/Bank.tla"), "--config", &fixture("shrink/Bank.cfg"), &ann, &bob];
    let follower = Follower::start(&args);
    append(&bob, &(event(2, "Read", "bob") + &event(4, "Write", "bob") + &event(6, "Read", "bob")));
    append(&ann, &event(5, "Read", "ann"));
    follower.ends().exits(1).says("event 4 of 4").says("b.ndjson:2");
    fs::write(&bob, event(2, "Read", "bob") + &event(0, "Write", "bob")).unwrap();
    Follower::start(&args).ends().exits(2).says("b.ndjson:2: the `clock` goes back");
}

#[test]
fn a_pipe_is_followed_to_its_end() {
    let log = fs::read_to_string(fixture("zab/steady.ndjson")).unwrap();
    tlatrace_reading(["check", "--follow", "-"], log.trim_end())
        .exits(0)
        .says(&format!("{} events", log.lines().count()));
    let crash = Source::file(fixture("diagnosis/id_not_listed/zk3.log.gz")).text().unwrap();
    tlatrace_reading(["check", "--follow", "-"], crash).says("\nbad-config: server 3");
    tlatrace_reading(["check", "--follow", "-"], "hello\n").exits(2).says("nothing to check");
}

#[test]
fn what_cannot_be_followed_is_refused() {
    tlatrace(["check", "--follow", &fixture("zab/first-commit.out")]).exits(2).says("not traces");
    tlatrace(["check", "--follow", "no-such.log"]).exits(2).says("no-such.log: cannot be read");
    tlatrace(["check", "--follow", "--witness", "w.out", "x"]).exits(2).says("cannot be used with");
}
