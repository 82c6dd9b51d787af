//! Event logs.

use tlatrace_parser::input::Source;
use tlatrace_parser::{ReadError, TraceReader, has_clock};

use crate::{brief, error, read, source};

#[test]
fn action_arguments_and_variables_are_each_optional() {
    let log = r#"Run of Tuesday

{"event": "Send", "event_args": ["a", 1], "desc": "first", "took": 0.5, "hosts": [{"path": "/"}]}
# restarted
2026-01-31T23:59:59Z {"msgs": [{"op": "Clear"}, {"args": [{"to": "a"}], "path": ["a", 2], "op": "AddElement"}]}
{"event": "", "clock": [{"op": "Add", "path": [], "args": [99999999999999999999]}], "tags": []}
{}"#;
    let updates = r#"msgs[].Clear[] msgs["a", 2].AddElement[[to |-> "a"]]"#;
    assert_eq!(read(log), [r#"Send("a", 1)"#, updates, "clock[].Add[99999999999999999999]", ""]);
}

#[test]
fn faults_are_placed_and_named() {
    let second = |line: &str| error(&format!("{{\"event\": \"A\", \"clock\": 5}}\n{line}\n"));
    assert_eq!(
        second(r#"{"x": [{"op": "Set", "args": [1]}]}"#),
        r#"f:2: an update of x has the unknown op "Set""#
    );
    assert_eq!(
        second(r#"{"x": [{"op": "SetKey", "args": [1]}]}"#),
        "f:2: SetKey on x needs 2 in `args`, and has 1"
    );
    assert_eq!(second(r#"{"x": [{"path": [], "args": [1]}]}"#), "f:2: an update of x has no `op`");
    assert_eq!(second(r#"{"event": 7}"#), "f:2: `event` is not the name of an action");
    assert_eq!(
        second(r#"{"event": "__exception", "desc": "oops"}"#),
        r#"f:2: the program logged an exception: "oops""#
    );
    assert!(second(r#"{"event": "B", "event_args": ["a"#).starts_with("f:2: the line ends inside its event"));
    assert!(second(r#"{"clock": 4}"#).starts_with("f:2: the `clock` goes back"));
    assert!(second("panic: out of memory").starts_with("f:2: invalid JSON"));
}

#[test]
fn lines_that_differ_in_a_clock_alone_are_told_apart() {
    let inner = |n| format!("{{\"event_args\": [{{\"clock\": {n}}}], \"event\": \"A\", \"clock\": 1}}\n");
    assert_eq!(read(&(inner(1) + &inner(2))), ["A([clock |-> 1])", "A([clock |-> 2])"]);
    assert_eq!(merged(&[&[("A", "1"), ("A", "3"), ("A", "5")], &[("B", "2"), ("B", "4")]]).unwrap(), "ABABA");
    assert_eq!(merged(&[&[("A", "0e1"), ("A", "3e1")], &[("B", "4")]]).unwrap(), "ABA");
    assert!(merged(&[&[("A", "1"), ("A", "02")], &[]]).unwrap_err().message.starts_with("invalid JSON"));
}

fn merged(logs: &[&[(&str, &str)]]) -> Result<String, ReadError> {
    let line = |(name, clock): &(&str, &str)| format!("{{\"event\": \"{name}\", \"clock\": {clock}}}\n");
    let sources: Vec<Source> =
        logs.iter().map(|log| source(&log.iter().map(line).collect::<String>())).collect();
    let trace = TraceReader::merged(&sources)?.read_trace()?.unwrap();
    Ok(trace.observations.iter().map(brief).collect())
}

#[test]
fn logs_merge_by_clock_and_ties_keep_their_order() {
    assert_eq!(
        merged(&[&[("A", "1"), ("C", "3"), ("D", "3")], &[], &[("B", "2.5"), ("E", "3")]]).unwrap(),
        "ABCDE"
    );
    assert_eq!(merged(&[&[("C", "10"), ("A", "-1")], &[("B", "9")]]).unwrap(), "ABC");
    assert!(merged(&[&[("A", "1")], &[("B", "null")]]).unwrap_err().message.contains("no numeric `clock`"));
    assert_eq!(has_clock(&source(r#"{"clock": 1}"#)), Ok(true));
    assert_eq!(has_clock(&source(r#"{"event": "A"}"#)), Ok(false));
}
