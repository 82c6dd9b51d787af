//! Taking lines, files or servers away never convicts a healthy ensemble, and seldom changes a verdict.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use rayon::prelude::*;
use tlatrace_checker::{Report, Verdict};
use tlatrace_parser::input::Source;

use super::recording::{HEALTHY, OPERATIONS, Recording, outcome};
use crate::support::{corpus, fixture};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cut {
    /// From 20 to 200 consecutive lines of one log.
    Gap,
    Tenth,
    Half,
    /// A few gaps in every log.
    Gaps,
    /// The start and the end of every log, as when rotated files are missing.
    Ends,
    Grep,
    /// Some servers' logs, and some servers' data folders.
    Servers,
}

const CUTS: [Cut; 7] = [Cut::Gap, Cut::Tenth, Cut::Half, Cut::Gaps, Cut::Ends, Cut::Grep, Cut::Servers];
const WORDS: [&str; 14] = [
    "LEADING",
    "FOLLOWING",
    "LOOKING",
    "quorum",
    "zxid",
    "WARN",
    "Learner",
    "Notification",
    "Snapshot",
    "Leader",
    "Getting",
    "0x",
    "Synchronizing",
    "Starting",
];

/// A recording, with the files of each server's data folder.
struct Sample {
    name: String,
    logs: Recording,
    folders: BTreeMap<u64, Vec<Source>>,
}

impl Sample {
    fn load(folder: &str) -> Sample {
        let logs = Recording::in_folder(folder);
        let files = |id: u64| {
            let entries = std::fs::read_dir(format!("{folder}/zk{id}/version-2")).into_iter().flatten();
            let myid = std::fs::read(format!("{folder}/zk{id}/myid"))
                .map(|text| Source::bytes(&format!("zk{id}/myid"), text));
            let source = |path: &Path| {
                let name = format!("zk{id}/version-2/{}", path.file_name().unwrap().display());
                Source::bytes(&name, std::fs::read(path).unwrap())
            };
            (id, entries.map(|entry| source(&entry.unwrap().path())).chain(myid).collect())
        };
        Sample { name: folder.to_owned(), folders: logs.0.keys().copied().map(files).collect(), logs }
    }

    /// The report on what is left after a cut. One in four also has some of the data folders.
    fn check(&self, cut: Cut, seed: u64) -> Report {
        let mut random = Rng::with_seed(seed);
        let chosen = *random.choice(self.logs.0.keys()).unwrap();
        let words = random.choose_multiple(WORDS, 1 + seed as usize % 4);
        let has_folders = cut == Cut::Servers || random.u8(..4) == 0;
        let mut sources = Vec::new();
        for (&id, log) in &self.logs.0 {
            let mut lines: Vec<&str> = log.iter().map(String::as_str).collect();
            let mut gap = |lines: &mut Vec<&str>| {
                let start = random.usize(..=lines.len());
                lines.drain(start..lines.len().min(start + random.usize(20..=200)));
            };
            match cut {
                Cut::Gap if id == chosen => gap(&mut lines),
                Cut::Gaps => (0..=seed % 4).for_each(|_| gap(&mut lines)),
                Cut::Tenth => lines.retain(|_| random.u8(..10) > 0),
                Cut::Half => lines.retain(|_| random.bool()),
                Cut::Ends => {
                    lines.drain(..random.usize(..=lines.len() / 2));
                    lines.truncate(random.usize(..=2 * lines.len()));
                }
                Cut::Grep => lines.retain(|line| words.iter().any(|word| line.contains(word))),
                Cut::Servers if random.u8(..3) == 0 => lines.clear(),
                Cut::Gap | Cut::Servers => {}
            }
            sources.push(Source::bytes(&format!("zk{id}/zookeeper.log"), lines.join("\n") + "\n"));
            if has_folders && random.bool() {
                sources.extend(self.folders[&id].iter().cloned());
            }
        }
        // Two folders with one id are an error where no log is left to tell them apart.
        outcome(sources.into_iter())
            .map_or_else(|_| Report::new(Verdict::Error, None), |outcome| outcome.report)
    }
}

/// The recordings of the corpus, and of the folder that `TLATRACE_RECORDINGS` names, that get this
/// answer from their logs when those are whole.
fn others(is_wanted: fn(Verdict) -> bool) -> Vec<Sample> {
    let kinds = corpus()
        .into_iter()
        .flat_map(|corpus| ["zookeeper", "incidents", "planted-bugs"].map(|kind| format!("{corpus}/{kind}")));
    let folders =
        kinds.chain(std::env::var("TLATRACE_RECORDINGS")).flat_map(|kind| std::fs::read_dir(kind).unwrap());
    let mut samples: Vec<_> =
        folders.map(|entry| Sample::load(entry.unwrap().path().to_str().unwrap())).collect();
    samples.sort_by(|a, b| a.name.cmp(&b.name));
    samples.retain(|sample| is_wanted(sample.logs.outcome().unwrap().report.verdict));
    samples
}

fn is_alarm(verdict: Verdict) -> bool {
    matches!(verdict, Verdict::Diverges | Verdict::Violates)
}

/// Checks so many cuts, and gives for each kind the share of them whose report passes `test`.
fn shares(
    samples: &[Sample],
    cuts: &[Cut],
    rounds: u64,
    test: impl Fn(&Sample, Cut, u64, &Report) -> bool + Sync,
) -> BTreeMap<Cut, f64> {
    let passed = |seed: u64| {
        let cut = cuts[seed as usize % cuts.len()];
        let sample = &samples[seed as usize / cuts.len() % samples.len()];
        (cut, test(sample, cut, seed, &sample.check(cut, seed)))
    };
    let results: Vec<_> = (0..rounds).into_par_iter().map(passed).collect();
    let share = |&cut: &Cut| {
        let own = results.iter().filter(|(own, _)| *own == cut);
        (cut, own.clone().filter(|(_, passed)| *passed).count() as f64 / own.count() as f64)
    };
    let shares = cuts.iter().map(share).collect();
    println!("{rounds} cuts of {} recordings: {shares:.3?}", samples.len());
    shares
}

fn rounds(usual: u64) -> u64 {
    std::env::var("TLATRACE_CUTS").map_or(usual, |rounds| rounds.parse().unwrap())
}

#[test]
fn no_cut_convicts_a_healthy_ensemble() {
    let own =
        HEALTHY.iter().chain(&OPERATIONS).map(|name| Sample::load(&fixture(&format!("zookeeper/{name}"))));
    let mut samples: Vec<Sample> = own.chain(others(|verdict| verdict == Verdict::Conforms)).collect();
    // Two machines with one id are no healthy ensemble: where the first one's log ends early, it is a wipe.
    samples.retain(|sample| !sample.name.ends_with("duplicate_id"));
    // Some faults show in the data folders alone.
    for sample in &mut samples {
        let logs = sample.logs.sources();
        if outcome(logs.chain(sample.folders.values().flatten().cloned())).unwrap().report.verdict
            != Verdict::Conforms
        {
            sample.folders.values_mut().for_each(Vec::clear);
        }
    }
    let alarms = std::sync::Mutex::new(Vec::new());
    let conforming = shares(&samples, &CUTS, rounds(10_000), |sample, cut, seed, report| {
        if is_alarm(report.verdict) {
            alarms.lock().unwrap().push(format!("{} {cut:?} {seed}: {:#?}", sample.name, report.finding));
        }
        report.verdict == Verdict::Conforms
    });
    let alarms = alarms.into_inner().unwrap();
    assert!(
        alarms.is_empty(),
        "{} false alarms:\n{}",
        alarms.len(),
        alarms[..alarms.len().min(30)].join("\n")
    );
    assert!(conforming[&Cut::Gap] >= 0.8 && conforming[&Cut::Tenth] >= 0.8, "{conforming:?}");
}

#[test]
fn most_cuts_leave_a_fault_proven() {
    let own = ["epoch_before_history", "vote_without_history"];
    let own = own.iter().map(|name| Sample::load(&fixture(&format!("zookeeper/{name}"))));
    let samples: Vec<Sample> = own.chain(others(is_alarm)).collect();
    let failing =
        shares(&samples, &[Cut::Gap, Cut::Tenth], rounds(1000), |_, _, _, report| is_alarm(report.verdict));
    assert!(failing.values().all(|&share| share >= 0.8), "{failing:?}");
}

#[test]
fn a_whole_term_may_be_hidden_in_a_winners_wait() {
    let recording = Recording::load("operations/hierarchical");
    let won = recording.find(2, "LEADING - LEADER ELECTION TOOK", 1);
    for end in won + 1..recording.0[&2].len().min(won + 200) {
        let mut cut = recording.clone();
        cut.log(2).drain(won + 1..end);
        assert!(!is_alarm(cut.outcome().unwrap().report.verdict), "without lines {} to {end}", won + 2);
    }
}

#[test]
fn a_diff_that_skips_convicts_only_if_no_quick_rejoin_explains_it() {
    let coming_with = |last: &str| {
        let recording = Recording::load("trunc");
        let (stood, offer) = (recording.find(1, "New election", 1), recording.find(2, "Learner sid: 1", 0));
        let diff = recording.find(1, "Getting a diff", 1);
        let mut recording = recording
            .replace_from(1, stood, "zxid=0x100000008", "zxid=0x100000003")
            .replace_from(2, offer, "peerLastZxid=0x100000008", &format!("peerLastZxid={last}"))
            .insert(1, diff + 1, "Got zxid 0x100000007 expected 0x1");
        let follows = recording.find(1, "- FOLLOWING", 2);
        recording.log(1).drain(stood + 1..follows);
        let is_noise =
            |line: &String| line.contains("Notification") || line.contains("highest zxid is 0x100000008");
        recording.0.values_mut().for_each(|log| log.retain(|line| !is_noise(line)));
        // Without its notifications, only a quick election is of one piece.
        recording.replace(1, "05:25:45,227", "05:25:45,700").check()
    };
    coming_with("0x100000003").exits(1).says("never gets 0x100000004..0x100000006");
    coming_with("0x100000006").exits(3).says("synced once before");
}

#[test]
fn a_win_that_nobody_backs_may_follow_a_quick_rejoin() {
    let recording = Recording::load("trunc");
    let (stood, won) = (recording.find(2, "New election", 1), recording.find(2, "- LEADING", 0));
    let mut cut = recording.replace_from(2, stood, "proposed zxid=0x100000008", "proposed zxid=0x100000006");
    cut.log(2).drain(stood + 1..won);
    let is_older = |line: &String| line.contains("highest zxid is 0x100000008");
    cut.log(2).retain(|line| !is_older(line));
    cut.check().exits(3);
    cut.replace(2, "05:25:45,432", "05:25:45,510")
        .check()
        .exits(1)
        .says("wins its election with 0x100000006");
}
