//! `shrink` writes a behaviour of the spec that breaks what the trace broke.

use serde_json::Value;

use crate::support::{Run, Scratch, corpus, fixture, tlatrace, tlatrace_reading};

/// The arguments for the bank, with these lines for the end of its model.
fn bank(scratch: &Scratch, demands: &str) -> Vec<String> {
    let config = scratch
        .write("Bank.cfg", format!("CONSTANT Teller = {{ann, bob, cy}}\nINIT Init\nNEXT Next\n{demands}"));
    vec!["--spec".into(), fixture("shrink/Bank.tla"), "--config".into(), config]
}

fn on(command: &str, model: &[String], more: &[&str], input: &str) -> Run {
    let args = [command].into_iter().chain(model.iter().map(String::as_str)).chain(more.iter().copied());
    tlatrace_reading(args.chain((command != "simulate").then_some("-")), input)
}

fn walk(model: &[String], seed: u64) -> String {
    on("simulate", model, &["--steps", "400", "--seed", &seed.to_string()], "").exits(0).out
}

fn result(model: &[String], trace: &str) -> Value {
    on("check", model, &["--format", "json"], trace).result()
}

/// Shrinks a trace, asserts that just the last step breaks what the trace broke, and returns the length.
#[track_caller]
fn shrunk(model: &[String], options: &[&str], trace: &str) -> u64 {
    let (before, after) =
        (result(model, trace), result(model, &on("shrink", model, options, trace).exits(0).out));
    assert_eq!(after["verdict"], "violates", "{after:#}");
    assert_eq!(after["finding"]["invariant"], before["finding"]["invariant"]);
    assert_eq!(after["finding"]["at"], after["length"]);
    after["length"].as_u64().unwrap()
}

/// Some of the random walks that break the model.
fn counterexamples(model: &[String]) -> Vec<String> {
    let walks = (0..40).map(|seed| walk(model, seed));
    let found: Vec<_> = walks.filter(|trace| result(model, trace)["verdict"] == "violates").take(3).collect();
    assert_eq!(found.len(), 3);
    found
}

#[test]
fn a_small_model_gets_the_shortest_counterexample_in_each_format() {
    let scratch = Scratch::new();
    let model = bank(&scratch, "INVARIANT NothingLost");
    for trace in counterexamples(&model) {
        assert_eq!((shrunk(&model, &[], &trace), shrunk(&model, &["--to", "itf"], &trace)), (5, 5));
        on("shrink", &model, &[], &trace).says("Invariant NothingLost is violated").says("none is shorter");
    }
}

#[test]
fn with_little_budget_it_drops_steps_and_claims_no_more() {
    let scratch = Scratch::new();
    let model = bank(&scratch, "INVARIANT LittleLost");
    for trace in counterexamples(&model) {
        // The best way has one teller overwrite nine deposits of three, in 21 states.
        assert!((21..30).contains(&shrunk(&model, &["--budget", "40000"], &trace)));
        on("shrink", &model, &["--budget", "100"], &trace).says("a larger --budget");
        shrunk(&model, &["--budget", "0"], &trace);
    }
}

#[test]
fn the_way_there_breaks_no_other_invariant_and_keeps_the_constraints() {
    let scratch = Scratch::new();
    let spec = "---- MODULE Hop ----\nEXTENDS Naturals\nVARIABLE x\nInit == x = 0\nNext == x' \\in {x + 1, x + 5}\n\
                NotTen == x # 10\nNotFive == x # 5\nSmall == x' # x + 5\n====";
    let states = |values: &[u32]| -> String {
        values
            .iter()
            .zip(1..)
            .map(|(x, n)| {
                format!("State {n}: <{}>\nx = {x}\n\n", if n == 1 { "Initial predicate" } else { "Next" })
            })
            .collect()
    };
    let length = |demands: &str, values: &[u32]| {
        let config = scratch.write("Hop.cfg", format!("INIT Init\nNEXT Next\nINVARIANT NotTen {demands}"));
        shrunk(
            &["--spec".into(), scratch.write("Hop.tla", spec), "--config".into(), config],
            &[],
            &states(values),
        )
    };
    let (hops, steps) = ([0, 1, 2, 7, 8, 9, 10, 11], Vec::from_iter(0..=10));
    assert_eq!((length("", &hops), length("NotFive", &hops)), (3, 7));
    // As in TLC, the state that breaks the invariant may lie beyond the constraint.
    assert_eq!((length("ACTION_CONSTRAINT Small", &steps), length("ACTION_CONSTRAINT Small", &hops)), (7, 3));
}

#[test]
fn a_property_of_steps_is_kept_too() {
    let scratch = Scratch::new();
    let model = bank(&scratch, "PROPERTY NeverFalls");
    assert_eq!(shrunk(&model, &[], &counterexamples(&model)[0]), 5);
}

#[test]
fn what_breaks_nothing_is_refused() {
    tlatrace(["shrink", &fixture("zab/first-commit.out")]).exits(2).says("breaks no invariant");
    tlatrace(["shrink", &fixture("zab/epoch-reused.out.gz")]).exits(2).says(":4502").says("says diverges");
    tlatrace(["shrink", &fixture("tlc/continue.out")]).exits(2).says("FILE#N");
}

#[test]
fn a_typed_model_shrinks_the_counterexample_of_the_corpus() {
    let Some(corpus) = corpus() else { return };
    let path = format!("{corpus}/traces/zk-3.7/Sim5-02.trace.gz");
    let trace = tlatrace(["convert", "--to", "tlc", &path]).exits(0).out;
    let model =
        ["--spec", "zk-3.7", "--config", &format!("{corpus}/specs/zk-3.7/Sim5.cfg")].map(String::from);
    assert!(shrunk(&model, &["--budget", "400000"], &trace) < 200);
}
