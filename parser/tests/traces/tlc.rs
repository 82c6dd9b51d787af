//! TLC's text forms, whole and damaged.

use tlatrace_parser::{Kind, TraceReader, detect, read_traces};
use tlatrace_traces::{Ending, Name};

use crate::{brief, error, read, source, trace};

const TRACE: &str = "\
Error: Invariant Small is violated.
Error: The behavior up to this point is:
State 1: <Initial predicate>
/\\ x = 0
/\\ f = ( b :> {} @@
  a :> {} )

State 2: <Inc(a) line 1, col 1 to line 1, col 9 of module M>
/\\ x = 1
/\\ f = ( b :> {} @@
  a :> {} )

State 3: <Action line 2, col 1 to line 2, col 9 of module M>
/\\ x = 12
/\\ f = (b :> {1} @@ a :> {})

";

#[test]
fn states_have_their_line_label_and_order() {
    let states =
        ["f=(a :> {} @@ b :> {}) x=0", "Inc(a) f=(a :> {} @@ b :> {}) x=1", "f=(a :> {} @@ b :> {1}) x=12"];
    assert_eq!(read(TRACE), states);
    let trace = trace(TRACE);
    assert_eq!(trace.observations.iter().map(|state| state.at.line).collect::<Vec<_>>(), [3, 8, 13]);
    assert_eq!(trace.header.order.names(), [Name::new("b"), Name::new("a")]);
}

#[test]
fn margins_and_colours_change_nothing() {
    let margins: [fn(usize, &str) -> String; 9] = [
        |at, line| format!("2026-01-31T23:59:{at:02}.1234567Z {line}"),
        |at, line| format!("tlc\tRun TLC\t2026-01-31T23:59:{at:02}.1Z {line}"),
        |at, line| format!("[2026-01-31T23:59:{at:02}.123Z] {line}"),
        |at, line| format!("23:59:{at:02}  {line}"),
        |at, line| format!("#12 {at}.5 {line}"),
        |_, line| format!("     [java] {line}"),
        |_, line| format!("> {line}"),
        |_, line| format!("\u{a0} \t{line}  "),
        |_, line| format!("\x1b[1;31m{}\x1b[0m\x1b[K", line.replacen(':', "\x1b[m:", 1)),
    ];
    for margin in margins {
        let text: String = TRACE.lines().enumerate().map(|(at, line)| margin(at, line) + "\n").collect();
        assert_eq!(trace(&text), trace(TRACE), "{text}");
    }
}

#[test]
fn noise_and_blank_lines_change_nothing() {
    let noise =
        "\"State 9: <Fake>\"\n<< \"seen\",\n   [ x |-> 1 ] >>\nx = 7\n1: <<2>>\nProgress(3) at noon\n";
    assert_eq!(read(&TRACE.replace("\n\n", &format!("\n{noise}\n{noise}"))), read(TRACE));
    assert_eq!(read(&TRACE.replace("/\\ f", &format!("{noise}/\\ f"))), read(TRACE));
    assert_eq!(read(&TRACE.replace('\n', "\n\n")), read(TRACE));
    assert_eq!(read(TRACE.trim_end()), read(TRACE));
    assert_eq!(read(&format!("{}{TRACE}", "compiling something\n".repeat(300_000))), read(TRACE));
}

#[test]
fn damage_is_an_error_at_its_line() {
    let damaged = |old: &str, new: &str| error(&TRACE.replacen(old, new, 1));
    assert_eq!(damaged("State 3", "State 4"), "f:13: state 4 follows state 2");
    assert_eq!(damaged("State 1", "State 7"), "f:3: the trace starts at state 7: its beginning is missing");
    assert_eq!(damaged("State 3", "Stale"), "f:14: state 2 gives x a second value");
    assert_eq!(damaged("/\\ x = 1\n", ""), "f:8: state 2 lacks the variable x");
    assert_eq!(damaged("/\\ x = 12\n", ""), "f:13: state 3 lacks the variable x");
    assert_eq!(damaged("x = 12", "y = 12"), "f:14: state 3 has the variable y, which state 1 lacks");
    assert_eq!(
        damaged("a :> {} )", "a :> {}"),
        "f:8: expected `@@` or `)`, and found `State 2: <Inc(a) line 1,`"
    );
    assert_eq!(
        error(&format!("{TRACE}Back to state 4\n")),
        "f:17: the trace goes back to state 4, which it lacks"
    );
}

#[test]
fn a_file_cut_inside_a_state_is_an_error() {
    let last = TRACE.find("State 3: <").unwrap() + "State 3: <".len();
    for end in last + 1..TRACE.trim_end().len() {
        assert!(read_traces(&source(&TRACE[..end])).is_err(), "{}", &TRACE[..end]);
    }
    assert!(error("State 1: <Initial predicate>\nx = 12").contains("may be cut off"));
}

#[test]
fn short_text_cannot_stand_for_endless_values() {
    let states: String = (1..100).map(|at| format!("State {at}: <Next>\nx = {at}..3000000\n\n")).collect();
    let mut reader = TraceReader::open(&source(&states)).unwrap();
    reader.next_trace().unwrap();
    let error = reader.next_trace().unwrap_err().to_string();
    assert_eq!(error, "f:41: the file's large intervals hold more than 40000000 integers");
}

#[test]
fn output_with_no_trace_has_none() {
    let text = source("TLC2 Version 2.15\nModel checking completed. No error has been found.\n");
    assert_eq!(read_traces(&text).unwrap(), []);
}

#[test]
fn other_files_are_unknown() {
    let others = [
        "",
        "State 1:\n/\\ x = 0\n\nState 2:\n/\\ x = 5\n",
        "---- MODULE M ----\nTrace == <<[x |-> 1]>>\n====\n",
        "# Logging\n\n```json\n{\"event\": \"Send\"}\n```\n",
        "Log this:\n\n    {\"event\": \"Send\"}\n\nAnd go on.\n",
        r#"{"level": "INFO", "logger": "QuorumPeer", "event": "state", "message": "LOOKING"}"#,
        r#"{"scenario": "steady", "events": ["start 1"], "states": [{"a": 1}]}"#,
        "ZKLG\0\0\0\x02 State 1: <Initial predicate>\n",
    ];
    for text in others {
        assert_eq!(detect(&source(text)), Ok(Kind::Unknown), "{text}");
    }
    assert_eq!(error("\0\0\0\x01"), "f:1: the file is binary, not text");
    assert_eq!(error(&"a".repeat(65 << 20)), "f:1: the line is longer than 64 MiB");
    assert_eq!(error(" \n"), "f:1: the file is empty");
}

#[test]
fn the_toolbox_copy_may_have_prose_between_its_states() {
    let state = |number: usize, name: &str| {
        format!("[\n _TEAction |-> [\n position |-> {number},\n name |-> \"{name}\"\n ],\n x |-> {number}\n]")
    };
    let text = |second| {
        format!(
            "A bug\n<<\n{},\n[See](here), >> then:\n{}\n>>\n",
            state(1, "Initial predicate"),
            state(second, "Inc")
        )
    };
    assert_eq!(read(&text(2)), ["x=1", "Inc x=2"]);
    assert_eq!(error(&text(3)), "f:11: state 3 follows state 1");
    assert_eq!(read("<<[x |-> 1], [x |-> 2]>>"), ["x=1", "x=2"]);
}

#[test]
fn a_lasso_may_return_to_a_state_that_was_not_kept() {
    let padding = "a".repeat(100_000);
    let states: String = (1..=40)
        .map(|at| format!("State {at}: <Next>\n/\\ x = {at}\n/\\ y = \"{padding}{at}\"\n\n"))
        .collect();
    let mut reader =
        TraceReader::open(&source(&format!("{TRACE}{states}Back to state 39: <Next>\n"))).unwrap();
    reader.next_trace().unwrap();
    let Ending::Lasso { back_to: 39, step } = reader.read_trace().unwrap().unwrap().ending else { panic!() };
    assert!(brief(&step).starts_with("Next x=39 "));
}
