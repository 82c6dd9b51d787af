//! `check` on TLC's traces of the Zab specs.

use std::io::Read;

use serde_json::json;

use crate::support::{Scratch, command, fixture, tlatrace, tlatrace_reading};

fn first_commit() -> String {
    std::fs::read_to_string(fixture("zab/first-commit.out")).unwrap()
}

/// The counterexample with the first `old` after the header of `state` replaced.
fn altered(state: usize, old: &str, new: &str) -> String {
    let text = first_commit();
    let (before, rest) = text.split_at(text.find(&format!("State {state}:")).unwrap());
    assert!(rest.contains(old));
    format!("{before}{}", rest.replacen(old, new, 1))
}

fn without_labels(text: &str) -> String {
    let unlabelled = |line: &str| match line.split_once(": <") {
        Some((state, _)) if state.starts_with("State ") => {
            format!("{state}: <Action line 1, col 1 to line 1, col 2 of module Zab>\n")
        }
        _ => format!("{line}\n"),
    };
    text.lines().map(unlabelled).collect()
}

#[test]
fn each_spec_is_recognised_by_its_variables() {
    for (file, spec) in [
        ("first-commit.out", "zab"),
        ("first-commit.json.gz", "zab"),
        ("fle-sync.trace.gz", "zab-fle-sync"),
        ("zk-3.7.trace.gz", "zk-3.7"),
    ] {
        let result =
            tlatrace(["check", "--format", "json", &fixture(&format!("zab/{file}"))]).exits(0).result();
        assert_eq!((&result["spec"], &result["finding"]), (&json!(spec), &json!(null)));
    }
}

#[test]
fn a_divergence_shows_the_line_the_action_and_the_paths() {
    let expected = "\
diverges: fixtures/zab/epoch-reused.out.gz, state 61 of 106, LeaderProcessCEPOCH(s1, s3)
  --> fixtures/zab/epoch-reused.out.gz:4502
  LeaderProcessCEPOCH(s1, s3) leads to other values of acceptedEpoch, msgs and recorder
  acceptedEpoch[s1]         spec 2    trace 1
  msgs[s1][s3][1].mepoch    spec 2    trace 1
  recorder.maxEpoch         spec 2    trace 1
  the other 15 variables agree
";
    assert_eq!(tlatrace(["check", "fixtures/zab/epoch-reused.out.gz"]).exits(1).out, expected);
}

#[test]
fn a_labelled_state_must_follow_by_that_action() {
    let relabelled = altered(3, "FollowLeader(s2)", "FollowLeader(s1)");
    tlatrace_reading(["check", "-"], relabelled)
        .exits(1)
        .says("requires that s1 is looking")
        .says("state[s1] = LEADING")
        .says("FollowLeader(s2) would lead to these values");
}

#[test]
fn with_no_action_named_the_nearest_is_shown() {
    tlatrace_reading(["check", "-"], without_labels(&first_commit())).exits(0);
    let damaged = without_labels(&altered(12, "sendCounter = (s1 :> 1", "sendCounter = (s1 :> 7"));
    tlatrace_reading(["check", "-"], damaged)
        .exits(1)
        .says("state 12 of 15")
        .says("the nearest is LeaderBroadcastPROPOSE(s1)")
        .says("sendCounter[s1]    spec 1    trace 7");
}

#[test]
fn the_first_state_must_be_initial() {
    let damaged = altered(1, "leaderOracle = NullPoint", "leaderOracle = s1");
    tlatrace_reading(["check", "-"], damaged).exits(1).says("state 1 of 15").says("no initial state");
}

#[test]
fn in_tla_text_a_sequence_is_no_set() {
    tlatrace_reading(["check", "-"], altered(2, "learners = (s1 :> {s1}", "learners = (s1 :> <<s1>>"))
        .exits(1)
        .says("state 2 of 15");
}

#[test]
fn an_invariant_that_the_model_lacks_is_mentioned() {
    tlatrace(["check", &fixture("zab/first-commit.out")])
        .exits(0)
        .says("NothingDelivered, an invariant that zab does not know");
}

#[test]
fn a_variable_that_the_spec_lacks_is_unexplained_until_it_is_ignored() {
    let extended = first_commit().replace("/\\ leaderOracle", "/\\ extra = 1\n/\\ leaderOracle");
    tlatrace_reading(["check", "-"], &extended).exits(3).says("zab has no variable extra");
    tlatrace_reading(["check", "--ignore", "extra", "-"], &extended).exits(0);
}

#[test]
fn a_lasso_must_close_by_a_step_of_the_spec() {
    let text = first_commit();
    let states = &text[text.find("State 1:").unwrap()..text.find("State 4:").unwrap()];
    let lasso = format!(
        "Error: Temporal properties were violated.\n{states}Back to state 2: <Restart(s2) line 1, col 1 to line 1, col 2 of module Zab>\n"
    );
    tlatrace_reading(["check", "-"], lasso).exits(1).says("the step back from state 3");
}

#[test]
fn the_servers_order_comes_from_the_trace_and_survives_in_the_witness() {
    let mut text = String::new();
    flate2::read::GzDecoder::new(&std::fs::read(fixture("zab/zk-3.7.trace.gz")).unwrap()[..])
        .read_to_string(&mut text)
        .unwrap();
    let scratch = Scratch::new();
    for witness in [scratch.path("w.out"), scratch.path("w.json")] {
        tlatrace_reading(
            ["check", "--witness", &witness, "-"],
            text.replace("s1", "zulu").replace("s3", "alpha"),
        )
        .exits(0);
        tlatrace(["check", &witness]).exits(0).says("214 states");
    }
}

#[test]
fn a_config_gives_the_servers_and_the_bounds() {
    let trace = fixture("zab/first-commit.out");
    tlatrace(["check", "--config", &fixture("zab/Small.cfg"), &trace]).exits(0);
    let scratch = Scratch::new();
    let config = scratch.write("M.cfg", "CONSTANTS Server = {s1, s2}\nParameters <- P");
    tlatrace(["check", "--config", &config, &trace]).exits(2).says("M.cfg:2: no definition of P");
    scratch.write("M.tla", "---- MODULE M ----\nP == [MaxTransactionNum |-> 0]\n====");
    tlatrace(["check", "--config", &config, &trace])
        .exits(1)
        .says("state 11 of 15")
        .says("MaxTransactionNum = 0");
    scratch.write("M.cfg", "CONSTANTS Server = {s1, s2}\nIsQuorum <- Anyone");
    tlatrace(["check", "--config", &config, &trace]).exits(3).says("cannot redefine IsQuorum");
}

#[test]
fn over_several_inputs_the_exit_code_is_the_gravest() {
    let scratch = Scratch::new();
    let thin = scratch.write("thin.ndjson", "{\"event\": \"Stuttering\"}\n");
    let (good, bad) = (fixture("zab/steady.ndjson"), fixture("zab/epoch-reused.out.gz"));
    let check = |paths: &[&str]| {
        tlatrace(
            ["check", "--config", &scratch.write("M.cfg", "CONSTANT Server = {s1, s2, s3}"), "--spec", "zab"]
                .iter()
                .chain(paths),
        )
    };
    check(&[&good, &thin]).exits(3);
    check(&[&thin, &bad, &good]).exits(1);
    check(&[&bad, "no-such-file"]).exits(2).says("no-such-file");
}

#[test]
fn a_folder_skips_what_it_does_not_know_but_must_hold_something() {
    let scratch = Scratch::new();
    let notes = scratch.write("notes.txt", "nothing to see\n");
    tlatrace(["check", &scratch.path("")]).exits(2).says("nothing to check");
    tlatrace(["check", &notes]).exits(2);
    scratch.write("deep/run", first_commit());
    assert_eq!(tlatrace(["check", "--format", "json", &scratch.path("")]).exits(0).json()["skipped"], 1);
}

#[test]
fn a_witness_never_overwrites_an_input() {
    let scratch = Scratch::new();
    let trace = scratch.write("run.out", first_commit());
    tlatrace(["check", "--witness", &trace, &trace]).exits(2).says("would overwrite an input");
    assert_eq!(std::fs::read_to_string(trace).unwrap(), first_commit());
}

#[test]
fn unknown_names_in_options_are_errors_with_a_hint() {
    let trace = fixture("zab/first-commit.out");
    tlatrace(["check", "--invariants", "Agrement", &trace]).exits(2).says("did you mean Agreement?");
    tlatrace(["check", "--hidden", "Restarts", &trace]).exits(2).says("did you mean Restart?");
    tlatrace(["check", "--spec", "raft", &trace]).exits(2).says("zab, zab-fle-sync, zk-3.7");
}

#[test]
fn a_closed_pipe_ends_quietly_and_keeps_the_verdict() {
    for (args, code) in [
        (["check", "fixtures/zab/epoch-reused.out.gz"].as_slice(), 1),
        (&["simulate", "--spec", "zab"], 0),
        (&["completions", "bash"], 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command().args(args).stdout(writer).output().unwrap();
        assert_eq!(
            (output.status.code(), String::from_utf8_lossy(&output.stderr).as_ref()),
            (Some(code), "")
        );
    }
}
