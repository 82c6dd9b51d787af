//! `diff`, on TLC's real output and on traces made to differ in one way.

use serde_json::{Value as Json, json};

use crate::support::{Run, Scratch, corpus, fixture, tlatrace};

fn tlc(name: &str) -> String {
    fixture(&format!("tlc/{name}"))
}

fn diff_texts(options: &[&str], left: &str, right: &str) -> Run {
    let scratch = Scratch::new();
    let paths = [scratch.write("a", left), scratch.write("b", right)];
    tlatrace(["diff"].iter().chain(options).copied().chain(paths.iter().map(String::as_str)))
}

fn report(options: &[&str], left: &str, right: &str) -> Json {
    diff_texts(&[options, &["--format", "json"]].concat(), left, right).json()
}

/// TLC's text for a run of two counters and a clock, in which each step is named for its counter.
fn counters(steps: &str, labelled: bool) -> String {
    let state = |at: usize| {
        let [x, y] = ['x', 'y'].map(|counter| steps[..at].matches(counter).count());
        let label = steps[..at]
            .chars()
            .last()
            .filter(|_| labelled)
            .map_or("Next".to_owned(), |it| format!("Inc{it}"));
        format!("State {}: <{label}>\n/\\ x = {x}\n/\\ y = {y}\n/\\ clock = {at}\n\n", at + 1)
    };
    (0..=steps.len()).map(state).collect()
}

/// A behaviour of Zab with seven servers.
fn seven_servers(seed: &str, to: &str) -> String {
    let scratch = Scratch::new();
    let config = scratch.write("MC.cfg", "CONSTANTS Server = {s1, s2, s3, s4, s5, s6, s7}");
    tlatrace(["simulate", "--spec", "zab", "--config", &config, "--steps", "60", "--seed", seed, "--to", to])
        .exits(0)
        .out
}

/// Renames each server to the next, and the last to the first.
fn rotated(text: &str) -> String {
    (1..=7)
        .fold(text.to_owned(), |text, n| text.replace(&format!("s{n}"), &format!("\0{}", n % 7 + 1)))
        .replace('\0', "s")
}

#[test]
fn one_trace_is_the_same_in_every_form() {
    let forms = ["lasso.out", "lasso.json", "lasso.tla", "lasso-plain.tla", "lasso_TTrace.tla"].map(tlc);
    for left in &forms {
        for right in &forms {
            let report = tlatrace(["diff", "--format", "json", left, right]).exits(0).json();
            assert_eq!((&report["equal"], &report["first_difference"]), (&json!(true), &Json::Null));
        }
    }
    let Some(corpus) = corpus() else { return };
    for file in std::fs::read_dir(format!("{corpus}/traces/formats")).unwrap() {
        tlatrace([
            "diff",
            &format!("{corpus}/traces/formats/dumptrace.json"),
            file.unwrap().path().to_str().unwrap(),
        ])
        .exits(0);
    }
}

#[test]
fn the_report_opens_with_the_answer() {
    let run = tlatrace(["diff", "fixtures/tlc/invariant.out", "fixtures/tlc/action-property.out"]).exits(1);
    let expected = "\
different: A = fixtures/tlc/invariant.out (5 states), B = fixtures/tlc/action-property.out (6 states)
  common prefix: 5 states
  first difference: state 6, at fixtures/tlc/action-property.out:42
  only in B: 1 step (6 Toggle)
  the last states differ in 1 place
  violation in A: Invariant SomeoneIsDeaf is violated.
  violation in B: Property NoToggle is violated.

      A      B
                (5 states alike)
+            6  Toggle
                  slots.used[0]: FALSE -> TRUE

the last states
  slots.used[0]    A FALSE    B TRUE
";
    assert_eq!(run.out, expected);
}

#[test]
fn one_altered_value_is_found_at_its_path_even_against_json() {
    let [text, json] =
        ["invariant.out", "invariant.json"].map(|name| std::fs::read_to_string(tlc(name)).unwrap());
    let altered =
        text.replacen("heard = (n2 :> {n1} @@ n1 :> {})", "heard = (n2 :> {n1, n2} @@ n1 :> {})", 1);
    for original in [&text, &json] {
        let report = report(&[], original, &altered);
        assert_eq!((&report["first_difference"], &report["same_final_state"]), (&json!(3), &json!(true)));
        assert_eq!(
            report["steps"][0]["differences"],
            json!([{"path": "heard[n2]", "left": null, "right": "n2"}])
        );
        diff_texts(&["--ignore", "heard"], original, &altered).exits(0);
    }
    diff_texts(&["--ignore", "herd"], &text, &altered).exits(2).says("the variables are heard, last");
}

#[test]
fn inserted_steps_show_once_and_shift_nothing() {
    for labelled in [true, false] {
        for options in [&[][..], &["--ignore", "clock"]] {
            let report =
                report(options, &counters("xxyxxxyxxx", labelled), &counters("xxyxyxxyxxyx", labelled));
            let inserted: Vec<_> =
                report["only_right"].as_array().unwrap().iter().map(|step| &step["at"]).collect();
            assert_eq!((json!(inserted), &report["only_left"]), (json!([6, 12]), &json!([])), "{report:#}");
            assert_eq!(report["steps"].as_array().unwrap().len(), 2, "{report:#}");
        }
    }
}

#[test]
fn a_reordering_is_of_independent_steps_only_if_no_part_can_tell() {
    let reordered = |left: &str, right: &str| report(&[], left, right)["reordered"] == true;
    assert!(reordered(&counters("xxyy", true), &counters("xyxy", true)));
    assert!(reordered(&counters("xxyy", false), &counters("yyxx", false)));
    assert!(!reordered(&counters("xxyy", true), &counters("xyxx", true)));
    let visits = |values: [u8; 5]| {
        (1..).zip(values).map(|(at, x)| format!("State {at}: <Next>\nx = {x}\n\n")).collect::<String>()
    };
    assert!(!reordered(&visits([0, 1, 0, 2, 0]), &visits([0, 2, 0, 1, 0])));
    tlatrace(["diff", &tlc("invariant.json"), &tlc("stuttering.json")])
        .exits(1)
        .says("only in the order of independent steps");
}

#[test]
fn endings_claims_and_labels_count_where_both_files_have_them() {
    let lasso = std::fs::read_to_string(tlc("lasso.out")).unwrap();
    let first_difference =
        |old: &str, new: &str| report(&[], &lasso, &lasso.replacen(old, new, 1))["first_difference"].clone();
    assert_eq!(first_difference("Back to state 5", "Back to state 4"), 7);
    assert_eq!(first_difference("Back to state 5", "Gone"), 7);
    assert_eq!(first_difference("Settles", "Other"), 6);
    assert_eq!(first_difference("<Send(", "<Post("), 2);
    assert_eq!(first_difference("<Send(n2,n1)", "<Action"), Json::Null);
}

#[test]
fn symmetry_finds_the_renaming_of_seven_servers() {
    let back = json!({"s1": "s7", "s2": "s1", "s3": "s2", "s4": "s3", "s5": "s4", "s6": "s5", "s7": "s6"});
    for seed in ["1", "2", "3"] {
        let text = seven_servers(seed, "tlc");
        diff_texts(&[], &text, &rotated(&text)).exits(1);
        for right in [rotated(&text), rotated(&seven_servers(seed, "itf"))] {
            let report = report(&["--symmetry"], &text, &right);
            assert_eq!((&report["equal"], &report["renaming"]), (&json!(true), &back));
        }
        let log = seven_servers(seed, "ndjson");
        let shorter: String = rotated(&log).lines().skip(3).flat_map(|line| [line, "\n"]).collect();
        let report = report(&["--symmetry"], &log, &shorter);
        let mut used = back.clone();
        used.as_object_mut().unwrap().retain(|server, _| shorter.contains(server));
        assert_eq!((report["only_left"].as_array().unwrap().len(), &report["renaming"]), (3, &used));
    }
}

#[test]
fn symmetry_renames_servers_but_not_roles() {
    let role = |role: &str| {
        format!("State 1: <Init>\nr = (s1 :> LOOKING)\n\nState 2: <Next>\nr = (s1 :> {role})\n\n")
    };
    diff_texts(&["--symmetry"], &role("LEADING"), &role("FOLLOWING")).exits(1);
    diff_texts(&["--symmetry"], &role("LEADING"), &role("LEADING").replace("s1", "n9"))
        .exits(0)
        .says("n9 -> s1");
    let report =
        tlatrace(["diff", "--symmetry", "--format", "json", &tlc("invariant.json"), &tlc("lasso.json")])
            .json();
    assert_eq!(
        (&report["common_prefix"], &report["renaming"]),
        (&json!(5), &json!({"n1": "n2", "n2": "n1"}))
    );
}

#[test]
fn symmetry_sees_through_the_order_of_sets_in_tlcs_json() {
    let dump = |sets: [&str; 3]| {
        let state = |at: usize| {
            format!(r#"[{}, {{"up": {{"s1": true, "s2": true}}, "seen": {}}}]"#, at + 1, sets[at])
        };
        format!(r#"{{"state": [{}, {}, {}], "action": []}}"#, state(0), state(1), state(2))
    };
    let (left, right) =
        (dump(["[]", r#"["s1"]"#, r#"["s1", "s2"]"#]), dump(["[]", r#"["s2"]"#, r#"["s1", "s2"]"#]));
    diff_texts(&["--symmetry"], &left, &right).exits(0).says("s1 -> s2").says("which arrays are sets");
    // Names that are out of TLC's order show a sequence.
    diff_texts(&["--symmetry"], &left, &dump(["[]", r#"["s1"]"#, r#"["s2", "s1"]"#])).exits(1);
}

#[test]
fn counterexamples_are_grouped_up_to_renaming() {
    let sizes = |options: &[&str]| {
        let report = tlatrace([&["diff", "--format", "json"], options].concat()).exits(1).json();
        let group =
            |group: &Json| [&group["size"], &group["shortest"]["length"]].map(|it| it.as_u64().unwrap());
        report["groups"].as_array().unwrap().iter().map(group).collect::<Vec<_>>()
    };
    assert_eq!(sizes(&[&tlc("continue.out")]), [[2, 3], [1, 4], [1, 4], [1, 5], [1, 6]]);
    assert_eq!(sizes(&["--ignore", "msgs,load,slots", &tlc("continue.out")]), [[4, 3], [2, 5]]);
    assert_eq!(sizes(&["--by", "end", "--ignore", "slots", &tlc("continue.out")]), [[2, 3], [2, 4], [2, 5]]);

    let (folder, text) = (Scratch::new(), seven_servers("1", "tlc"));
    folder.write("a", &text);
    folder.write("b", rotated(&seven_servers("1", "itf")));
    folder.write("notes.txt", "not a trace");
    tlatrace(["diff", &folder.path("")]).exits(0).says("2 traces in 1 group");
    folder.write("c", seven_servers("2", "tlc"));
    assert_eq!(sizes(&[&folder.path("")]), [[2, 61], [1, 61]]);
}

#[test]
fn an_event_log_compares_with_states_by_its_actions() {
    let [text, log] = ["tlc", "ndjson"].map(|to| seven_servers("1", to));
    diff_texts(&[], &text, &log).exits(0).says("only the actions are compared");
    diff_texts(&[], &text, &rotated(&log)).exits(1);
}

#[test]
fn trouble_is_exit_2() {
    tlatrace(["diff", &tlc("lasso.out"), &tlc("Relay.tla")]).exits(2).says("Relay.tla:1: the file is not");
    tlatrace(["diff", &tlc("lasso.out"), &tlc("continue.out")]).exits(2).says("choose one with FILE#N");
}

#[test]
fn text_from_inputs_stays_text() {
    let trace = |text: &str| json!({"vars": [text], "states": [{text: "a"}, {text: text}]}).to_string();
    let (left, right) = (trace("x"), trace("<script>\x1b]0;title\x07\u{9b}"));
    let scratch = Scratch::new();
    let shown = crate::support::command()
        .env("CLICOLOR_FORCE", "1")
        .args(["show", &scratch.write("t", &right)])
        .output()
        .unwrap();
    for out in [diff_texts(&[], &left, &right).exits(1).out, String::from_utf8(shown.stdout).unwrap()] {
        assert!(out.contains("\\u{1b}]0;title") && !out.contains(['\x07', '\u{9b}']), "{out:?}");
    }
    let page = diff_texts(&["--format", "html"], &left, &right).exits(1).says("&lt;script&gt;").out;
    assert!(!page.contains("<script"));
}
