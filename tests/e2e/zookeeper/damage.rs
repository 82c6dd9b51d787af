//! Damaged files get a verdict or an error, never a panic, and never a false alarm from a torn line.

use fastrand::Rng;
use tlatrace_checker::Verdict;
use tlatrace_parser::input::Source;

use super::recording::{Recording, check, gzip, outcome};
use crate::support::fixture;

const NUMBERS: [&str; 12] = [
    "0",
    "1",
    "2",
    "4",
    "99",
    "-1",
    "0x0",
    "0x200000000",
    "0x1ffffffff",
    "0xffffffff00000001",
    "0x7fffffffffffffff",
    "18446744073709551615",
];

fn rounds() -> u64 {
    std::env::var("TLATRACE_FUZZ_ROUNDS").map_or(1000, |rounds| rounds.parse().unwrap())
}

/// Changes one line of a log, or the order of its lines.
fn mutate_log(log: &mut Vec<String>, random: &mut Rng) {
    let (place, other) = (random.usize(..log.len()), random.usize(..log.len()));
    let line = log[place].clone();
    let boundary = line.floor_char_boundary(random.usize(..=line.len()));
    match random.u8(..8) {
        0 => log.swap(place, other),
        1 => log.insert(other, line),
        2 => log[place].clear(),
        3 => log[place].truncate(boundary),
        4 => {
            log[place].insert_str(boundary, ["é", "\0", "{\"", "\x1b[", " - LEADING", "|"][random.usize(..6)])
        }
        _ => {
            let numbers: Vec<&str> = line
                .split([' ', '=', ':', ',', '[', ']', '.'])
                .filter(|word| word.starts_with(|c: char| c.is_ascii_digit()))
                .collect();
            if let Some(number) = random.choice(numbers.into_iter().rev().take(6).collect::<Vec<_>>()) {
                let start = number.as_ptr().addr() - line.as_ptr().addr();
                log[place].replace_range(start..start + number.len(), NUMBERS[random.usize(..NUMBERS.len())]);
            }
        }
    }
}

#[test]
fn mutated_logs_never_panic() {
    let is_telling = |line: &String| {
        ["zxid", "Zxid", "ING", "Starting quorum", "received", "0x"].iter().any(|word| line.contains(word))
    };
    let mut recordings = ["trunc", "failover_trace", "epoch_before_history", "chaos_5"].map(Recording::load);
    recordings
        .iter_mut()
        .flat_map(|recording| recording.0.values_mut())
        .for_each(|log| log.retain(is_telling));
    let mut failures = 0;
    for seed in 0..rounds() {
        let mut random = Rng::with_seed(seed);
        let mut recording = recordings[random.usize(..recordings.len())].clone();
        for _ in 0..random.usize(1..30) {
            mutate_log(recording.log(random.u64(1..=3)), &mut random);
        }
        failures +=
            u64::from(recording.outcome().is_ok_and(|outcome| outcome.report.verdict == Verdict::Diverges));
    }
    assert!(failures > rounds() / 10, "the mutations should reach the replay, but only {failures} failed it");
}

#[test]
fn mutated_transaction_logs_never_panic() {
    let path = "zk1/version-2/log.100000001";
    let whole = std::fs::read(fixture(&format!("zookeeper/trunc/{path}"))).unwrap();
    let used = whole.iter().rposition(|&byte| byte != 0).unwrap();
    for seed in 0..rounds() {
        let (mut random, mut bytes) = (Rng::with_seed(seed), whole.clone());
        // The file's own header has no checksum.
        let place = random.usize(16..used);
        bytes[place] ^= random.u8(1..);
        let notes = outcome([Source::bytes(path, bytes.clone())].into_iter()).unwrap().report.notes;
        let is_noticed = notes.iter().any(|note| note.contains("left out"));
        assert!(is_noticed, "a changed byte at {place} went unnoticed");
        bytes.truncate(random.usize(..used));
        (0..random.usize(..4)).for_each(|_| bytes.insert(random.usize(..=bytes.len()), random.u8(..)));
        let verdict = outcome([Source::bytes(path, bytes)].into_iter()).map(|outcome| outcome.report.verdict);
        assert_ne!(verdict, Ok(Verdict::Conforms));
    }
}

#[test]
fn a_log_that_is_cut_inside_a_line_raises_no_alarm() {
    let recording = Recording::load("trunc");
    let text = recording.text(3);
    let start = text.rfind("Snapshot loaded in 28").unwrap();
    let ends = text[start..].match_indices("0x10000000").flat_map(|(at, _)| start + at - 30..start + at + 14);
    for end in ends {
        let log = |id: u64| if id == 3 { text[..end].to_owned() } else { recording.text(id) };
        let report =
            outcome((1..=3).map(|id| Source::bytes(&format!("zk{id}.log"), log(id)))).unwrap().report;
        assert_eq!(report.verdict, Verdict::Conforms, "cut after {:?}: {report:?}", &text[end - 40..end]);
    }
}

#[test]
fn a_damaged_line_is_left_out() {
    let damaged =
        Recording::load("trunc").replace(1, "diff from the leader 0x0", "diff from the leader 0\0\0");
    damaged.check().exits(0).says("damaged lines were left out: 1");
}

#[test]
fn a_cut_off_archive_is_an_error() {
    let recording = Recording::load("chaos_5");
    let scratch = recording.clone().without(1).write();
    let archive = gzip(recording.text(1));
    scratch.write("one.log.gz", &archive[..archive.len() - 100]);
    check(&scratch).exits(2).says("one.log.gz").says("cut off");
}
