//! Long logs against a user's own spec, and the profile.

mod styles;

use serde_json::{Value as Json, json};

use crate::support::{Run, Scratch, fixture, tlatrace};

/// Long enough for every collection to be a tree and every loop to take its shortcuts.
const EVENTS: usize = 2400;

fn log_of(style: &str, events: usize) -> String {
    let (_, round, run) = styles::STYLES.into_iter().find(|(name, ..)| *name == style).unwrap();
    let mut log = Vec::new();
    assert!(styles::write_log(&mut log, run, events / round).unwrap() >= events);
    String::from_utf8(log).unwrap()
}

/// Checks `log` against the spec of `style`, with one piece of its text replaced.
fn check(style: &str, (old, new): (&str, &str), log: &str, options: &[&str]) -> Run {
    let scratch = Scratch::new();
    let read = |extension| std::fs::read_to_string(fixture(&format!("styles/{style}.{extension}"))).unwrap();
    assert!(read("tla").contains(old));
    scratch.write(&format!("{style}.cfg"), read("cfg"));
    let spec = scratch.write(&format!("{style}.tla"), read("tla").replacen(old, new, 1));
    tlatrace([&["check", "--spec", &spec, &scratch.write("log.ndjson", log)], options].concat())
}

const AS_IT_IS: (&str, &str) = ("", "");
const JSON: &[&str] = &["--format", "json"];

#[test]
fn a_long_healthy_run_of_each_style_conforms() {
    for (style, ..) in styles::STYLES {
        check(style, AS_IT_IS, &log_of(style, EVENTS), &[]).exits(0).says("conforms");
    }
}

/// Each bug strikes once, late in the run and deep in what was checked long before.
#[test]
fn a_late_change_of_an_old_entry_is_found_at_its_event() {
    let bugs = [
        (
            "Replication",
            "Prefix",
            6 * 300 + 2,
            "![n] = Append(@, log[Leader][Len(@) + 1])]",
            "![n] = Append(IF Len(@) = 300 THEN [@ EXCEPT ![17] = 0] ELSE @, log[Leader][Len(@) + 1])]",
        ),
        (
            "Replication",
            "Acked",
            6 * 300 + 1,
            "index |-> Len(log[Leader]) + 1]",
            "index |-> Len(log[Leader]) + 1 + (Len(log[Leader]) \\div 300)]",
        ),
        (
            "Paxos",
            "VotesWereAskedFor",
            4 + 5 * 300 + 1,
            r"Send(m) == msgs' = msgs \cup {m}",
            r#"Send(m) == msgs' = (msgs \cup {m}) \ IF m.type = "2a" /\ m.slot = 300
                                                THEN {[m EXCEPT !.slot = 17, !.val = 119]} ELSE {}"#,
        ),
        (
            "Raft",
            "LogMatching",
            1 + 8 * 200 + 1,
            "![s] = Append(@, [term",
            "![s] = Append(IF Len(@) = 200 THEN [@ EXCEPT ![17].value = 0] ELSE @, [term",
        ),
        (
            "Store",
            "TimesRise",
            2001,
            "Append(history, [client",
            "Append(IF Len(history) = 2000 THEN [history EXCEPT ![17].time = 18] ELSE history, [client",
        ),
    ];
    for (style, invariant, at, old, new) in bugs {
        let result = check(style, (old, new), &log_of(style, EVENTS), JSON).exits(1).result();
        assert_eq!(
            (&result["finding"]["invariant"], &result["finding"]["at"]),
            (&json!(invariant), &json!(at))
        );
    }
}

#[test]
fn the_profile_counts_each_action_and_invariant() {
    let log = log_of("Replication", 600);
    let result = check("Replication", AS_IT_IS, &log, &["--profile", "--format", "json"]).exits(0).result();
    let parts = result["profile"].as_array().unwrap();
    let count = |kind: &str, name: &str| {
        parts.iter().find(|it| it["kind"] == kind && it["name"] == name).map(|it| it["evaluations"].clone())
    };
    assert_eq!((count("action", "Copy"), count("invariant", "Agree")), (Some(json!(200)), Some(json!(601))));
    assert!(parts.iter().map(|it| it["seconds"].as_f64().unwrap()).is_sorted_by(|a, b| a >= b));

    check("Replication", AS_IT_IS, &log, &["--profile"])
        .says("601          invariant Agree")
        .says("reading and searching");
    assert_eq!(check("Replication", AS_IT_IS, &log, JSON).result()["profile"], Json::Null);
}

#[test]
fn a_built_in_model_says_that_it_has_no_profile() {
    let trace = fixture("zab/zk-3.7.trace.gz");
    tlatrace(["check", "--profile", &trace]).exits(0).says("no profile of a built-in model");
}
