//! `check` on event logs of Zab.

use crate::steady;
use crate::support::{Run, Scratch, tlatrace, tlatrace_reading};

fn steady_log(transactions: usize) -> String {
    let mut log = Vec::new();
    steady::write_log(&mut log, transactions).unwrap();
    String::from_utf8(log).unwrap()
}

fn without(log: &str, actions: &[&str]) -> String {
    log.lines()
        .filter(|line| !actions.iter().any(|action| line.contains(&format!("\"{action}\""))))
        .flat_map(|line| [line, "\n"])
        .collect()
}

fn check(options: &[&str], log: &str) -> Run {
    tlatrace_reading(["check", "-"].iter().chain(options), log)
}

#[test]
fn a_long_healthy_log_conforms() {
    check(&[], &steady_log(5000)).exits(0).says("40017 events of zab, 10 invariants checked");
}

#[test]
fn updates_of_a_long_history_are_checked_at_their_own_index() {
    let mut log = Vec::new();
    steady::write_log_with_updates(&mut log, 2000).unwrap();
    let log = String::from_utf8(log).unwrap();
    check(&[], &log).exits(0).says("16017 events of zab");
    check(&[], &log.replace(r#""value":1499,"#, r#""value":7,"#))
        .exits(1)
        .says("event 12010 of")
        .says("history[s1][1500].value    spec 1499    trace 7");
    check(&[], &log.replace(r#"["s1",1500,"ackSid"]"#, r#"["s1",3,"ackSid"]"#))
        .exits(1)
        .says("event 12013 of")
        .says("history[s1][1500].ackSid");
}

#[test]
fn a_commit_before_its_quorum_is_found_at_its_line() {
    let log = without(&steady_log(1), &["LeaderProcessACK"]);
    check(&[], &log)
        .exits(1)
        .says("<stdin>:22")
        .says("requires that the next message from s1 to s2 is a COMMIT");
}

#[test]
fn hidden_actions_are_inferred_and_the_witness_has_them() {
    let scratch = Scratch::new();
    let log = without(&steady_log(3), &["LeaderProcessACK", "LeaderProcessRequest"]);
    let witness = scratch.path("witness.out");
    check(&["--hidden", "LeaderProcessACK,LeaderProcessRequest", "--witness", &witness], &log).exits(0);
    let actions = tlatrace(["check", "--format", "json", &witness]).exits(0).result()["actions"].to_string();
    assert!(actions.contains("\"LeaderProcessACK\"") && actions.contains("LeaderProcessRequest"));
}

#[test]
fn endless_hidden_steps_make_a_failure_inconclusive_and_finite_ones_do_not() {
    let log = steady_log(1) + r#"{"event": "UpdateLeader", "event_args": ["s1"]}"#;
    check(&["--hidden", "LeaderProcessRequest", "--budget", "5000"], &log)
        .exits(3)
        .says("event 26")
        .says("ran out of budget");
    check(&["--hidden", "LeaderProcessACK"], &log).exits(1).says("event 26");
}

#[test]
fn a_failure_far_into_a_log_with_hidden_steps_is_still_proved() {
    let log = without(&steady_log(1000), &["FollowerProcessCOMMIT"])
        + r#"{"event": "UpdateLeader", "event_args": ["s1"]}"#;
    check(&["--hidden", "FollowerProcessCOMMIT"], &log).exits(1).says("event 6018");
}

#[test]
fn arguments_are_optional_given_the_servers() {
    let scratch = Scratch::new();
    let log: String =
        steady_log(20).lines().map(|line| format!("{}}}\n", line.split(',').next().unwrap())).collect();
    check(&[], &log).exits(2).says("names no server");
    let config = scratch.write("M.cfg", "CONSTANT Server = {s1, s2, s3}");
    check(&["--config", &config], &log).exits(0);
    check(&["--config", &config], &(log + r#"{"event": "LeaderProcessACK"}"#)).exits(1).says("event 178");
}

#[test]
fn updates_alone_identify_a_step_and_can_contradict_it() {
    let log = |epoch: u8| {
        steady_log(0).replacen(
            r#"{"event": "LeaderProcessCEPOCH", "event_args": ["s1", "s2"]}"#,
            &format!(r#"{{"acceptedEpoch": [{{"op": "Add", "path": ["s1"], "args": [{epoch}]}}]}}"#),
            1,
        )
    };
    check(&[], &log(1)).exits(0);
    check(&[], &log(2))
        .exits(1)
        .says("event 4")
        .says("the nearest is LeaderProcessCEPOCH(s1, s2)")
        .says("acceptedEpoch[s1]    spec 1    trace 2");
    check(&[], &log(1).replace("acceptedEpoch", "acceptedEpok"))
        .exits(2)
        .says("<stdin>:4")
        .says("did you mean acceptedEpoch?");
}

#[test]
fn a_server_that_is_named_late_still_counts_for_quorums() {
    let late = |server: &str| format!("{{\"event\": \"Restart\", \"event_args\": [\"{server}\"]}}\n");
    check(&[], &(steady_log(1000) + &late("s3"))).exits(0);
    check(&[], &(steady_log(1000) + &late("s4") + &late("s5"))).exits(1).says("event 5 of 8019");
}

#[test]
fn logs_with_clocks_are_merged() {
    let scratch = Scratch::new();
    let log = steady_log(2);
    for (file, at_leader) in [("leader", true), ("followers", false)] {
        let own = log.lines().enumerate().filter(|(_, line)| line.contains("[\"s1\"") == at_leader);
        scratch.write(
            file,
            own.map(|(clock, line)| format!("{{\"clock\": {clock}, {}\n", &line[1..])).collect::<String>(),
        );
    }
    tlatrace(["check", &scratch.path("")]).exits(0).says("33 events");
    tlatrace(["check", &scratch.path("followers"), &scratch.path("leader")]).exits(0).says("33 events");
    tlatrace(["check", "--separate", &scratch.path("")]).exits(1);
}

#[test]
fn an_unknown_action_diverges() {
    check(&[], &steady_log(1).replace("LeaderBroadcastPROPOSE", "LeaderBroadcastPropose"))
        .exits(1)
        .says("event 19")
        .says("did you mean LeaderBroadcastPROPOSE?");
}

#[test]
fn damage_after_the_first_divergence_is_still_an_error() {
    check(&[], &(without(&steady_log(1000), &["LeaderProcessACK"]) + "{\"event\": \"Resta"))
        .exits(2)
        .says("<stdin>:6018");
}

#[test]
fn epochs_go_past_maxepoch_in_an_unbounded_run() {
    let election = steady_log(0).replace("UpdateLeader", "FollowLeader");
    let term = format!("{{\"event\": \"Restart\", \"event_args\": [\"s1\"]}}\n{election}");
    let last = r#"{"event": "Stuttering", "currentEpoch": [{"op": "Update", "path": ["s3"], "args": [13]}]}"#;
    check(&[], &(steady_log(1) + &term.repeat(12) + last)).exits(0);
}

#[test]
fn every_operation_does_what_the_format_says() {
    // The variable before, the operation, its path and arguments, and the variable after.
    let cases = [
        ("7", "Init", "[]", "[]", "7"),
        ("7", "Update", "[]", r#"[["m"]]"#, "{m}"),
        ("{1}", "AddElement", "[]", r#"["m"]"#, "{1, m}"),
        ("{m}", "AddElements", "[]", r#"[["m", 2]]"#, "{m, 2}"),
        ("{m, 2}", "RemoveElement", "[]", r#"["m"]"#, "{2}"),
        ("{m}", "Clear", "[]", "[]", "{}"),
        ("m :> 1", "AddElementToBag", "[]", r#"["m"]"#, "m :> 2"),
        ("m :> 1", "RemoveElementFromBag", "[]", r#"["m"]"#, "m :> 0"),
        ("<<>>", "AddToBag", "[]", r#"["m"]"#, "m :> 1"),
        ("m :> 1", "RemoveFromBag", "[]", r#"["m"]"#, "<<>>"),
        ("m :> 1", "ClearBag", "[]", "[]", "<<>>"),
        ("m :> <<1>>", "AppendElement", r#"["m"]"#, "[2]", "m :> <<1, 2>>"),
        ("m :> 1", "ResetKey", "[]", r#"["m"]"#, "m :> \"null\""),
        ("0 :> 1", "SetKey", "[]", "[0, 5]", "0 :> 5"),
        ("[a |-> 1, b |-> 2]", "UpdateRec", "[]", r#"[{"b": 3, "c": 4}]"#, "[a |-> 1, b |-> 3]"),
        ("[a |-> 1]", "InitRec", "[]", "[]", "[a |-> 1]"),
        ("<<1, 4294967296>>", "Add", "[2]", "[1]", "<<1, 4294967297>>"),
        ("7", "Sub", "[]", "[9]", "-2"),
        ("7", "Unchanged", "[]", "[]", "7"),
    ];
    let scratch = Scratch::new();
    scratch.write("M.cfg", "CONSTANT m = m\nINIT Init\nNEXT Next");
    for (before, op, path, args, after) in cases {
        let event =
            format!(r#"{{"event": "Next", "x": [{{"op": "{op}", "path": {path}, "args": {args}}}]}}"#);
        for (next, code) in [(after, 0), ("99", 1)] {
            let module = format!(
                "---- MODULE M ----\nEXTENDS Integers, TLC\nCONSTANT m\nVARIABLE x\nInit == x = ({before})\nNext == x' = ({next})\n===="
            );
            let run = check(&["--spec", &scratch.write("M.tla", module)], &event);
            assert_eq!(run.code, code, "{op}: {}", run.out);
        }
    }
}

#[test]
fn arguments_without_a_name_still_bind() {
    let log = |args: &str| {
        steady_log(1).replacen(
            r#""event": "FollowerProcessNEWEPOCH", "event_args": ["s2", "s1"]"#,
            &format!("\"event_args\": {args}"),
            1,
        )
    };
    check(&[], &log(r#"["s2", "s1"]"#)).exits(0);
    check(&[], &log(r#"["s2", "s3"]"#)).exits(1).says("event 5");
}

#[test]
fn a_variable_may_have_its_plain_value() {
    let log = |leader| {
        steady_log(0) + &format!(r#"{{"event": "Stuttering", "thread": "main", "leaderOracle": "{leader}"}}"#)
    };
    check(&[], &log("s1")).exits(0);
    check(&[], &log("s3")).exits(1).says("<stdin>:18").says("leaderOracle");
    check(&["--ignore", "leaderOracle"], &log("s3")).exits(0);
}

#[test]
fn arguments_by_name_and_empty_values() {
    let spec = crate::support::fixture("lock/Lock.tla");
    let run = |last: &str| {
        let first = r#"{"event": "Request", "event_args": {"c": "ann"}, "queue": ["ann"], "holders": []}"#;
        check(&["--spec", &spec], &format!("{first}\n{{\"event\": \"Grant\", {last}}}\n"))
    };
    run(r#""event_args": {"t": 7}, "queue": [], "holders": ["ann"], "token": 7"#).exits(0);
    run(r#""event_args": {"t": 7, "c": "bob"}"#).exits(1).says("Grant(bob, 7) is not enabled");
    run(r#""event_args": {"t": 7}, "holders": []"#).exits(1).says("other values of holders");
    run(r#""event_args": {"token": 7}"#)
        .exits(2)
        .says("<stdin>:2: Grant has no parameter token; it has c and t");
    // In a log of operations, an empty list is no operation.
    let operations = r#"{"event": "Request", "queue": [], "token": [{"op": "Unchanged"}]}"#;
    check(&["--spec", &spec], operations).exits(0);
}
