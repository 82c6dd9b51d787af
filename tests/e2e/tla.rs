//! `--spec FILE.tla`: the corpus through the evaluator, and the files of docs/your-own-spec.md.

use crate::corpus::{assert_counts, assert_verdicts};
use crate::support::{Scratch, corpus, fixture, tlatrace};

#[path = "../../fixtures/lock/server.rs"]
mod server;

const FOLDERS: [&str; 3] = ["zab", "osiris", "elasticsearch"];

#[test]
fn every_trace_gets_tlcs_verdict_from_the_specs_text() {
    let Some(corpus) = corpus() else { return };
    for folder in FOLDERS {
        assert_verdicts(&format!("{corpus}/traces/{folder}"), |model| {
            vec!["--spec".to_owned(), format!("{corpus}/specs/{folder}/{model}.tla")]
        });
    }
}

#[test]
fn so_does_each_elasticsearch_trace_with_the_toolboxs_model() {
    let Some(corpus) = corpus() else { return };
    assert_verdicts(&format!("{corpus}/traces/elasticsearch"), |model| {
        let spec = format!("{corpus}/specs/elasticsearch/{}", &model["MC".len()..]);
        vec![
            "--spec".to_owned(),
            format!("{spec}.tla"),
            "--config".to_owned(),
            format!("{spec}___model.launch"),
        ]
    });
}

#[test]
fn explore_counts_what_tlc_counts_from_the_specs_text() {
    let Some(corpus) = corpus() else { return };
    for folder in FOLDERS {
        assert_counts(&corpus, folder, |model| format!("{corpus}/specs/{folder}/{model}.tla"));
    }
}

fn read(path: &str) -> String {
    std::fs::read_to_string(fixture(path)).unwrap()
}

#[test]
fn the_guides_server_writes_the_guides_log() -> std::io::Result<()> {
    let mut server = server::Server::<Vec<u8>>::default();
    server.request("ann")?;
    server.request("bob")?;
    server.grant(1700)?;
    server.expire();
    server.grant(1760)?;
    server.release()?;
    let events =
        |text: &str| text.lines().map(|line| line.parse().unwrap()).collect::<Vec<serde_json::Value>>();
    assert_eq!(events(&String::from_utf8_lossy(&server.log)), events(&read("lock/logs/handover.ndjson")));
    Ok(())
}

#[test]
fn the_guide_shows_the_files_as_they_are() {
    let guide = read("../docs/your-own-spec.md");
    for file in ["Lock.tla", "Lock.cfg", "logs/handover.ndjson", "tlatrace.toml"] {
        assert!(guide.contains(&read(&format!("lock/{file}"))), "{file}");
    }
}

#[test]
fn a_witness_conforms_and_so_does_a_simulation_in_every_format() {
    let (scratch, spec, log) =
        (Scratch::new(), fixture("lock/Lock.tla"), fixture("lock/logs/handover.ndjson"));
    tlatrace(["check", "--spec", &spec, "--hidden", "Expire", "--witness", &scratch.path("w"), &log])
        .exits(0);
    tlatrace(["check", "--spec", &spec, &scratch.path("w")]).exits(0).says("7 states of Lock");

    scratch.write("Lock.tla", read("lock/Lock.tla"));
    scratch.write("MC.cfg", read("lock/Lock.cfg") + "CONSTANT Nat <- Tokens");
    let bounded = scratch.write("MC.tla", "---- MODULE MC ----\nEXTENDS Lock\nTokens == 0..20\n====");
    for format in ["tlc", "itf", "ndjson"] {
        let run = tlatrace(["simulate", "--spec", &bounded, "--steps", "30", "--seed", "1", "--to", format])
            .exits(0);
        tlatrace(["check", "--spec", &spec, &scratch.write("run", run.out)]).exits(0);
    }
}

#[test]
fn a_lasso_closes_under_the_models_view() {
    let scratch = Scratch::new();
    let text = "---- MODULE M ----\nEXTENDS Naturals VARIABLE x\nInit == x = 0\nNext == x' = x + 1\nParity == x % 2\n====";
    let spec = scratch.write("M.tla", text);
    let lasso = |back_to| {
        let states =
            "State 1: <Initial predicate>\nx = 0\n\nState 2: <Next>\nx = 1\n\nState 3: <Next>\nx = 2\n";
        scratch.write("run.out", format!("{states}\nBack to state {back_to}: <Next>\n"))
    };
    tlatrace(["check", "--spec", &spec, &lasso(2)]).exits(1).says("the step back");
    scratch.write("M.cfg", "VIEW Parity");
    tlatrace(["check", "--spec", &spec, &lasso(1)]).exits(1).says("the step back");
    tlatrace(["check", "--spec", &spec, &lasso(2)]).exits(0);
    let itf = tlatrace(["convert", "--to", "itf", &lasso(2)]).exits(0).out;
    tlatrace(["check", "--spec", &spec, &scratch.write("run.json", itf)]).exits(3).says("VIEW");
}

#[test]
fn a_trace_printed_with_an_alias_points_to_it() {
    let scratch = Scratch::new();
    let text = "---- MODULE M ----\nVARIABLE x\nInit == x = 0\nNext == x' = x\nShown == [x |-> <<x>>]\n====";
    let spec = scratch.write("M.tla", text);
    scratch.write("M.cfg", "ALIAS Shown");
    let check = |state| {
        tlatrace([
            "check",
            "--spec",
            &spec,
            &scratch.write("run.out", format!("State 1: <Initial predicate>\n{state}\n\n")),
        ])
    };
    check("x = <<0>>").exits(1).says("ALIAS Shown was not applied");
    check("y = 0").exits(2).says("with an ALIAS");
}

#[test]
fn a_walk_that_gets_stuck_says_so() {
    let text =
        "---- MODULE M ----\nEXTENDS Naturals VARIABLE x\nInit == x = 0\nNext == x < 2 /\\ x' = x + 1\n====";
    let scratch = Scratch::new();
    let simulate =
        |steps| tlatrace(["simulate", "--spec", &scratch.write("M.tla", text), "--steps", steps]).exits(0);
    assert!(simulate("3").err.contains("the walk ends after 2 steps"));
    assert_eq!(simulate("2").err, "");
}

#[test]
fn a_spec_saved_on_windows_gives_the_same_report() {
    let (scratch, log) = (Scratch::new(), fixture("lock/stale-token.ndjson"));
    for file in ["Lock.tla", "Lock.cfg"] {
        let text = format!("\u{feff}{}", read(&format!("lock/{file}")).replace('\n', "\r\n"));
        scratch.write(file, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
    tlatrace(["check", "--spec", &scratch.path("Lock.tla"), &log])
        .exits(1)
        .says("t > token")
        .says("Lock.tla:16");
}

#[test]
fn a_spec_past_a_limit_is_an_error_and_an_unsupported_one_is_inconclusive() {
    let scratch = Scratch::new();
    let explore = |set: &str| {
        let text = format!(
            "---- MODULE M ----\nEXTENDS Naturals VARIABLE x\nInit == x \\in {set}\nNext == x' = x\n===="
        );
        tlatrace(["explore", "--spec", &scratch.write("M.tla", text)])
    };
    explore("0..99999999999").exits(2).says("M.tla:3: `0..99999999999` is too large");
    explore("Nat").exits(3).says("M.tla:3: `Nat` is infinite");
}
