//! Seeded damage to real files: the trace readers answer with a trace or an error, never a panic,
//! and a file that is cut short never yields a value that it did not have.

use fastrand::Rng;
use tlatrace_parser::input::Source;
use tlatrace_parser::{ReadError, read_traces};
use tlatrace_traces::{DiffOptions, Likeness, Output, Trace, diff, group};

use crate::support::fixture;

const TLC_FILES: [&str; 10] = [
    "lasso.out",
    "lasso-tool-2.15.out",
    "reply-difftrace.out",
    "continue.out",
    "initial.out",
    "simulate-file.tla",
    "lasso.json",
    "lasso.tla",
    "lasso-plain.tla",
    "lasso_TTrace.tla",
];

const TOKENS: [&str; 28] = [
    "<<",
    ">>",
    "{",
    "}",
    "[",
    "]",
    "(",
    ")",
    ",",
    ":",
    "\"",
    "\\",
    "\n",
    "\r",
    "..",
    "-",
    "é",
    "\u{a0}",
    "\x1b[",
    "/\\ ",
    "0",
    "99999999999999999999",
    "null",
    "State 1: <A>\n",
    "Back to state 0\n",
    "{\"#map\":[",
    "\"#meta\":",
    "1.5",
];

fn read(bytes: &[u8]) -> Result<Vec<Trace>, ReadError> {
    read_traces(&Source::bytes("f", bytes))
}

fn written(trace: &Trace, output: Output) -> Vec<u8> {
    let mut bytes = Vec::new();
    trace.write(&mut bytes, output).unwrap();
    bytes
}

/// TLC's files, and one as ITF and, without its labels, as an event log of updates.
fn samples() -> Vec<Vec<u8>> {
    let mut samples = TLC_FILES.map(|name| std::fs::read(fixture(&format!("tlc/{name}"))).unwrap()).to_vec();
    let mut trace = read(&samples[0]).unwrap().remove(0);
    samples.push(written(&trace, Output::Itf));
    trace.observations.iter_mut().step_by(2).for_each(|step| step.action = None);
    samples.push(written(&trace, Output::Ndjson));
    samples
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let start = rng.usize(..=bytes.len());
    let length = if rng.bool() { rng.usize(..4) } else { rng.usize(..200) };
    let range = start..(start + length).min(bytes.len());
    let new = match rng.u8(..4) {
        0 => Vec::new(),
        1 => vec![rng.u8(..)],
        2 => TOKENS[rng.usize(..TOKENS.len())].into(),
        _ => bytes[range.clone()].repeat(2),
    };
    bytes.splice(range, new);
}

/// `TLATRACE_MUTATIONS` sets the rounds for each sample, for a longer run.
#[test]
fn damage_never_panics() {
    let rounds = std::env::var("TLATRACE_MUTATIONS").map_or(400, |rounds| rounds.parse().unwrap());
    let mut options = DiffOptions::default();
    options.symmetry = true;
    for sample in samples() {
        let (original, mut refused) = (read(&sample).unwrap().remove(0), 0);
        for seed in 0..rounds {
            let (mut rng, mut bytes) = (Rng::with_seed(seed), sample.clone());
            (0..rng.u8(1..4)).for_each(|_| mutate(&mut bytes, &mut rng));
            let Ok(mut traces) = read(&bytes).inspect_err(|_| refused += 1) else { continue };
            for trace in &traces {
                let rows = diff(&original, trace, &options).rows;
                let covered = |side: usize| rows.iter().filter_map(move |row| row.indexes()[side]);
                assert!(covered(0).eq(0..original.observations.len()), "seed {seed}");
                assert!(covered(1).eq(0..trace.observations.len()), "seed {seed}");
                // TLC's text has no place for events, for some names, or for a colour code in a string.
                let mut text = Vec::new();
                if trace.write(&mut text, Output::Tlc).is_ok() && !text.contains(&0x1b) {
                    let again = read(&text);
                    let states = |trace: &Trace| {
                        trace.observations.iter().map(|it| it.seen.clone()).collect::<Vec<_>>()
                    };
                    assert_eq!(again.map(|again| states(&again[0])), Ok(states(trace)), "seed {seed}");
                }
            }
            traces.push(original.clone());
            assert_eq!(
                group(&traces, &[], Likeness::Steps).iter().flat_map(|group| &group.members).count(),
                traces.len()
            );
        }
        assert!(refused > 0);
    }
}

#[test]
fn a_cut_file_is_an_error_or_a_true_beginning() {
    for sample in samples() {
        let whole = read(&sample).unwrap();
        for end in (0..sample.len()).step_by(3) {
            for (cut, whole) in read(&sample[..end]).unwrap_or_default().iter().zip(&whole) {
                let text = || String::from_utf8_lossy(&sample[..end]);
                match (&cut.observations[..], whole.observations[0].state()) {
                    // Only a spec can tell that a lone state lacks some variables.
                    ([only], Some(first)) => {
                        assert!(
                            only.state().unwrap().iter().all(|(name, value)| first.get(name) == Some(value)),
                            "{}",
                            text()
                        );
                    }
                    (cut, _) => assert!(whole.observations.starts_with(cut), "{}", text()),
                }
            }
        }
    }
}
