//! Every form of TLC's real output, through the readers, `convert` and `show`.

use serde_json::{Value as Json, json};
use tlatrace_parser::input::Source;
use tlatrace_parser::read_traces;
use tlatrace_traces::{Ending, Trace};

use crate::support::{corpus, fixture, table, tlatrace, tlatrace_reading};

fn traces(name: &str) -> Vec<Trace> {
    read_traces(&Source::file(fixture(&format!("tlc/{name}")))).unwrap()
}

fn outline(trace: &Trace) -> String {
    let ending = match &trace.ending {
        Ending::Lasso { back_to, .. } => format!(" back to {back_to}"),
        Ending::Stuttering => " stuttering".to_owned(),
        _ => String::new(),
    };
    let claim = trace.header.claim.as_ref().map(|claim| format!(": {claim}")).unwrap_or_default();
    format!("{}{ending}{claim}", trace.observations.len())
}

#[test]
fn each_form_has_its_states_ending_and_claim() {
    let expected: [(&[&str], &str); 15] = [
        (
            &["invariant.out", "difftrace.out", "difftrace-2.15.out"],
            "5: Invariant SomeoneIsDeaf is violated.",
        ),
        (&["simulate-violation.out"], "5: Invariant SomeoneIsDeaf is violated."),
        (&["simulate-violation-2.15.out"], "3: Invariant SomeoneIsDeaf is violated."),
        (&["simulate-file.tla"], "7"),
        (&["print.out"], "5: Invariant Chatty is violated."),
        (&["initial.out", "initial-2.15.out", "initial-tool.out"], "1: Invariant NeverIdle is violated."),
        (&["deadlock.out"], "1: Deadlock reached."),
        (&["evaluation-error.out"], "5: Evaluating an expression failed."),
        (&["action-property.out"], "6: Property NoToggle is violated."),
        (&["lasso.out", "lasso-tool.out"], "6 back to 5: Property Settles is violated."),
        (&["lasso-2.15.out", "lasso-tool-2.15.out"], "6 back to 5: Temporal properties were violated."),
        (&["lasso.json", "lasso.tla", "lasso_TTrace.tla"], "6 back to 5"),
        (&["stuttering.out", "stuttering-tool.out"], "5 stuttering: Property Settles is violated."),
        (&["stuttering-tool-2.15.out"], "5 stuttering: Temporal properties were violated."),
        (&["stuttering.json"], "5 stuttering"),
    ];
    for (names, expected) in expected {
        for name in names {
            assert_eq!(traces(name).iter().map(outline).collect::<Vec<_>>(), [expected], "{name}");
        }
    }
    for name in ["continue.out", "continue-2.15.out"] {
        assert_eq!(
            traces(name).iter().map(|trace| trace.observations.len()).collect::<Vec<_>>(),
            [3, 3, 4, 4, 5, 6]
        );
    }
    assert_eq!(traces("simulate.out"), []);
}

/// In `reply-difftrace.out`, state 3 leaves out `msgs`, which is back to its value in state 1.
#[test]
fn a_difftrace_has_the_states_of_the_whole_trace() {
    let states =
        |name| traces(name).remove(0).observations.into_iter().map(|state| state.seen).collect::<Vec<_>>();
    assert_eq!(states("difftrace.out"), states("invariant.out"));
    assert_eq!(states("difftrace-2.15.out"), states("invariant.out"));
    assert_eq!(states("reply-difftrace.out"), states("reply.out"));
}

fn documents(path: &str) -> Vec<Json> {
    let itf = tlatrace(["convert", "--to", "itf", path]).exits(0).out;
    itf.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn convert_writes_standard_itf_with_the_rest_under_meta() {
    let [document] = &documents(&fixture("tlc/lasso.out"))[..] else { panic!("not one document") };
    assert_eq!(
        (&document["vars"], &document["loop"]),
        (&json!(["heard", "last", "load", "msgs", "slots"]), &json!(4))
    );
    let third = &document["states"][2];
    assert_eq!(third["#meta"], json!({"index": 2, "action": "Receive", "args": ["n1", "n2"]}));
    assert_eq!(third["heard"], json!({"#map": [["n2", {"#set": []}], ["n1", {"#set": ["n2"]}]]}));
    assert_eq!(third["load"]["#map"][0], json!([["n1", "n2"], {"#bigint": "-1"}]));
    assert_eq!(documents(&fixture("tlc/continue.out")).len(), 6);
}

#[test]
fn what_convert_writes_is_the_same_trace() {
    for name in ["lasso.out", "lasso.json", "stuttering.out", "continue.out", "initial.json"] {
        let path = fixture(&format!("tlc/{name}"));
        for to in ["itf", "tlc"] {
            let converted = tlatrace(["convert", "--to", to, &path]).exits(0).out;
            tlatrace_reading(["diff", &path, "-"], converted).exits(0);
        }
    }
}

#[test]
fn convert_refuses_what_the_output_cannot_hold() {
    let several = fixture("tlc/continue.out");
    let log = tlatrace(["convert", "--to", "ndjson", &format!("{several}#2")]).exits(0).out;
    assert_eq!(log.lines().next(), Some(r#"{"event":"Send","event_args":["n2","n1"]}"#));
    tlatrace_reading(["convert", "--to", "itf", "-"], log).exits(2).says("an event log has no states");
    tlatrace(["convert", "--to", "ndjson", &several]).exits(2).says("holds one trace");
    tlatrace(["convert", "--to", "itf", &format!("{several}#7")]).exits(2).says("has 6 traces");
    tlatrace(["convert", "--to", "itf", &fixture("tlc/simulate.out")]).exits(2).says("no trace");
}

#[test]
fn show_prints_just_what_each_step_changed() {
    let shown = tlatrace(["show", "--ignore", "msgs,load", "fixtures/tlc/lasso.out"]).exits(0).out;
    let end = "    5  Receive(n2, n1)
         heard[n2] gained n1
         last[n2]: Nobody -> n1
    6  Toggle
         slots.used[0]: FALSE -> TRUE
 then  goes back to state 5 by Toggle
         slots.used[0]: TRUE -> FALSE
";
    assert!(shown.starts_with("fixtures/tlc/lasso.out: Property Settles is violated.\n"), "{shown}");
    assert!(shown.ends_with(end), "{shown}");
}

#[test]
fn public_files_have_the_states_that_their_sources_list() {
    let Some(corpus) = corpus() else { return };
    for row in
        table(&format!("{corpus}/public/SOURCES.tsv")).iter().filter(|row| row["file"].starts_with("tlc/"))
    {
        let documents = documents(&format!("{corpus}/public/{}", row["file"]));
        let lengths: Vec<usize> = documents.iter().map(|it| it["states"].as_array().unwrap().len()).collect();
        let counts: Vec<String> = lengths.iter().map(usize::to_string).collect();
        let ending = match documents[0]["loop"].as_u64() {
            Some(index) if documents[0]["states"][lengths[0] - 1]["#meta"]["loop-action"].is_string() => {
                format!("back-to-{}", index + 1)
            }
            Some(_) => "stuttering".to_owned(),
            None => "-".to_owned(),
        };
        assert_eq!(
            (&counts.join(","), &ending),
            (&row["states in each trace"], &row["ending"]),
            "{}",
            row["file"]
        );
    }
}
