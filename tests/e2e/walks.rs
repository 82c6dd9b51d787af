//! Properties of the typed models and the checker, on seeded random behaviours.

use std::collections::BTreeSet;

use fastrand::Rng;
use tlatrace_checker::{Options, Report, Verdict, check_trace, simulate};
use tlatrace_specs::Spec;
use tlatrace_specs::zab::{Config, Model, Variant};
use tlatrace_traces::{Ending, Format, Header, Seen, Trace, Value};

use crate::support::{fixture, tlatrace, tlatrace_reading};

fn model(variant: Variant) -> Model {
    Model::new(Config::new(variant, &["s1", "s2", "s3"].map(Value::model)).unwrap())
}

fn walk(model: &Model, seed: u64, states: usize) -> Trace {
    let observations =
        simulate(model, seed).take(states).map(|step| step.unwrap().observation(model)).collect();
    Trace { header: Header::new(Format::TlcText), observations, ending: Ending::Finite }
}

/// Checks the steps alone, since zk-3.7 has behaviours that break its own invariants.
fn check_steps(model: &Model, trace: &Trace) -> Report {
    let mut options = Options::default();
    options.invariants = Some(Vec::new());
    check_trace(model, trace, &options).unwrap().report
}

/// `value` with one leaf changed, or one element added where it is empty.
fn alter(value: &Value, rng: &mut Rng) -> Value {
    let mut alter_one = |items: &[Value]| {
        let mut items = items.to_vec();
        match items.len() {
            0 => items.push(Value::Int(0)),
            len => {
                let at = rng.usize(..len);
                items[at] = alter(&items[at], rng);
            }
        }
        items
    };
    match value {
        Value::Bool(truth) => Value::Bool(!truth),
        Value::Int(number) => Value::Int(number + 1),
        Value::Set(items) => Value::set(alter_one(items)),
        Value::Seq(items) => Value::seq(alter_one(items)),
        Value::Map(map) => Value::function(map.keys().clone(), alter_one(map.values())),
        _ => Value::model("Other"),
    }
}

#[test]
fn walks_reach_every_action_of_every_spec() {
    for &variant in Variant::ALL {
        let model = model(variant);
        let mut unreached: BTreeSet<_> = model.actions().iter().copied().collect();
        // No behaviour of a sound spec has a stray message; a unit test plants one.
        unreached.retain(|action| action.as_str() != "FilterNonexistentMessage");
        for step in (0..200).flat_map(|seed| simulate(&model, seed).take(2000)) {
            unreached.retain(|&name| {
                step.as_ref().unwrap().action.as_ref().is_none_or(|action| action.name != name)
            });
            if unreached.is_empty() {
                break;
            }
        }
        assert_eq!(unreached, BTreeSet::new(), "{variant:?}");
    }
}

#[test]
fn every_simulated_behaviour_conforms_and_one_altered_value_is_found_at_its_state() {
    let mut rng = Rng::with_seed(6);
    for (&variant, seed) in Variant::ALL.iter().flat_map(|variant| (0..6).map(move |seed| (variant, seed))) {
        let model = model(variant);
        let mut trace = walk(&model, seed, 300);
        if seed % 2 == 0 {
            trace.observations.iter_mut().for_each(|observation| observation.action = None);
        }
        assert_eq!(check_steps(&model, &trace).verdict, Verdict::Conforms);
        for _ in 0..20 {
            let (at, variable) =
                (rng.usize(..trace.observations.len()), *rng.choice(model.variables()).unwrap());
            let mut damaged = trace.clone();
            let state = trace.observations[at].state().unwrap().iter();
            damaged.observations[at].seen = Seen::State(
                state
                    .map(|(name, value)| {
                        (name, if name == variable { alter(value, &mut rng) } else { value.clone() })
                    })
                    .collect(),
            );
            let finding = check_steps(&model, &damaged).finding.unwrap();
            assert_eq!(
                (finding.at, &finding.variables[..]),
                (Some(at + 1), &[variable][..]),
                "{variant:?}, seed {seed}"
            );
        }
    }
}

#[test]
fn what_simulate_writes_checks_in_every_format_and_depends_on_the_seed_alone() {
    for (spec, format) in ["zab", "zab-fle-sync", "zk-3.7"]
        .into_iter()
        .flat_map(|spec| ["tlc", "itf", "ndjson"].map(|format| (spec, format)))
    {
        let simulate = |seed| {
            tlatrace(["simulate", "--spec", spec, "--steps", "150", "--seed", seed, "--to", format])
                .exits(0)
                .out
        };
        let result = tlatrace_reading(["check", "--format", "json", "-"], simulate("1")).exits(0).result();
        assert_eq!(
            (result["spec"].as_str(), result["length"].as_u64()),
            (Some(spec), Some(if format == "ndjson" { 150 } else { 151 }))
        );
        assert!(simulate("1") == simulate("1") && simulate("1") != simulate("2"));
    }
}

/// The counts are TLC's, for the upstream specs under the same model.
#[test]
fn explore_counts_a_small_model() {
    let explore = |spec, depth| {
        tlatrace([
            "explore",
            "--format",
            "json",
            "--spec",
            spec,
            "--config",
            &fixture("zab/Small.cfg"),
            "--depth",
            depth,
        ])
        .exits(0)
        .json()
    };
    assert_eq!(explore("zk-3.7", "18")["distinct_states"], 38771);
    assert_eq!(explore("zab-fle-sync", "22")["distinct_states"], 15774);
    assert_eq!(explore("zab", "100")["complete"], true);
    tlatrace(["explore", "--spec", "zab"]).exits(2).says("--config or --depth");
}
