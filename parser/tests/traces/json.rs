//! ITF and TLC's JSON.

use tlatrace_parser::{limits, read_traces};
use tlatrace_traces::Ending;

use crate::{error, read, source, trace};

fn itf(value: &str) -> String {
    format!("{{\"vars\": [\"x\"],\n\"states\": [{{\"x\": {value}}}]}}")
}

#[test]
fn json_is_read_plainly_and_tags_exactly() {
    let value = |json: &str| read(&itf(json)).remove(0);
    assert_eq!(
        value(r#"{"b": [2, 1], "a": null, "<<n1, 2>>": {}}"#),
        r#"x=(<<n1, 2>> :> <<>> @@ "a" :> Nil @@ "b" :> <<2, 1>>)"#
    );
    assert_eq!(
        value(r##"{"#map": [[{"#tup": [1]}, {"#set": [2, {"#bigint": "1"}]}]]}"##),
        "x=(<<1>> :> {1, 2})"
    );
    assert_eq!(
        value(r#"[-99999999999999999999, "99999999999999999999"]"#),
        r#"x=<<-99999999999999999999, "99999999999999999999">>"#
    );
    assert_eq!(
        value(r#"{"[not a value": 18446744073709551615}"#),
        r#"x=("[not a value" :> 18446744073709551615)"#
    );
}

#[test]
fn faults_are_placed_and_named() {
    assert_eq!(
        error(&itf("[1,\n2.5]")),
        "f:3: a number has a fraction or an exponent, and TLA+ has integers only"
    );
    assert_eq!(error(&itf("1}, {")), "f:2: state 2 lacks the variable x");
    assert_eq!(
        error(&itf("1").replace("[\"x\"]", "[\"x\", \"y\"]")),
        "f:2: `vars` lists y, which the states lack"
    );
    assert_eq!(error(r#"{"vars": [], "states": []}"#), "f:1: the trace has no states");
    let nested =
        |depth: usize| itf(&format!("{}1{}", r##"{"#map": [[1, "##.repeat(depth), "]]}".repeat(depth)));
    assert_eq!(read(&nested(limits::NESTING - 1)).len(), 1);
    assert!(error(&nested(100_000)).contains("nests more than"));
}

#[test]
fn quint_names_its_actions_and_itf_its_loop() {
    let text = r#"{"loop": 0, "params": ["N"], "states": [
        {"N": 3, "x": 1, "mbt::actionTaken": "init", "mbt::nondetPicks": {}},
        {"x": 2, "mbt::actionTaken": "inc", "mbt::nondetPicks": {}}], "vars": ["x", "mbt::actionTaken"]}"#;
    assert_eq!(read(text), ["x=1", "inc x=2"]);
    assert!(matches!(trace(text).ending, Ending::Lasso { back_to: 1, .. }));
}

const DUMP: &str = r#"{"state": [[1, {"x": 0}], [2, {"x": 5}]],
"action": [[[1, {"x": 0}], {"name": "Add", "context": {"b": 3, "a": 2}, "parameters": ["a", "b"]}, [2, {"x": 5}]]]}"#;

#[test]
fn a_dump_must_agree_with_itself() {
    assert_eq!(read(DUMP), ["x=0", "Add(2, 3) x=5"]);
    assert_eq!(error(&DUMP.replacen('5', "6", 1)), "f:1: the file's copies of state 2 differ");
    assert_eq!(
        error(&DUMP.replacen(r#", [2, {"x": 5}]"#, "", 1)),
        "f:1: an action leads to state 2, but the states end at 1"
    );
}

#[test]
fn a_document_that_is_cut_anywhere_is_an_error() {
    for text in [DUMP, &itf("[10, 20]")] {
        for end in 0..text.len() {
            assert!(read_traces(&source(&text[..end])).is_err(), "{}", &text[..end]);
        }
    }
}
