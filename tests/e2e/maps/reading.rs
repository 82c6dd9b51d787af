//! What a map makes of lines, and of its own mistakes.

use serde_json::json;

use super::check;
use crate::support::{Run, fixture};

const TEXT: &str = r#"
[[rule]]
match = '^(?<c>\w+) waits$'
action = "Request"

[[rule]]
match = '^(?<c>\w+) holds <(?<t>\w+)>$'
action = "Grant"
"#;

fn lock(map: &str, log: &str, options: &[&str]) -> Run {
    check("lock/Lock.tla", map, &[("a.log", log)], options)
}

#[test]
fn behind_any_prefix_and_in_any_envelope() {
    let wrappings: [fn(&str) -> String; 10] = [
        |line| format!("{line}\r"),
        |line| format!("\x1b[32m{}\x1b[0m", line.replace(' ', "\x1b[1m ")),
        |line| format!("locks-1  | {line}"),
        |line| format!("[pod/locks-0/main] 2026-01-02T03:04:05.123456789Z {line}"),
        |line| format!("Jan 02 03:04:05 host locks[{}]: {line}", line.len()),
        |line| format!("Jan 2, 2026 @ 00:04:05.679\tlocks-0\t{line}"),
        |line| format!("2026-01-02T03:04:05.1Z stderr F {line}"),
        |line| json!({ "log": format!("{line}\n"), "stream": "stdout" }).to_string().replace('<', "\\u003c"),
        |line| json!({ "log": line.replace(' ', "\x1b[1m ") }).to_string(),
        |line| json!({ "message": line, "kubernetes": { "pod_name": "locks-0" } }).to_string(),
    ];
    let tracing =
        ["map.toml", "server.log"].map(|it| std::fs::read_to_string(fixture(&format!("lock/{it}"))).unwrap());
    for wrap in wrappings {
        let wrapped = |log: &str| log.lines().map(|line| wrap(line) + "\n").collect::<String>();
        lock(TEXT, &wrapped("starts\nann waits\nann holds <7>"), &[]).exits(0).says("2 events");
        lock(TEXT, &wrapped("starts\nann waits\nbob holds <7>"), &[]).exits(1).says("a.log:3\n");
        lock(&tracing[0], &wrapped(&tracing[1]), &["--hidden", "Expire"]).exits(0).says("5 events");
    }
}

#[test]
fn json_as_python_writes_it() {
    let map = "[[rule]]\nwhere = { msg = 'queued' }\naction = 'Request'\nargs = { c = 'who' }";
    lock(map, "{\"load\": [NaN, -Infinity], \"msg\": \"queued\", \"who\": \"ann\"}\n", &[]).exits(0);
}

#[test]
fn logfmt() {
    let map = "[[rule]]\nwhere = { msg = ['in line', 'queued'] }\naction = 'Request'\nargs = { c = 'who' }";
    let log =
        "level=info note=\"a \\\" who=bob\" msg=\"in line\" who=ann\nmsg=other who=ann\nmsg=queued who=";
    lock(map, &format!("{log}bob"), &[]).exits(0).says("2 events");
    lock(map, &format!("{log}\"ann\""), &[]).exits(1).says("a.log:3\n");
}

#[test]
fn text_is_read_as_what_the_spec_wants() {
    let spec = r#"CONSTANT m
        VARIABLES seen, last
        Init == seen = {"5"} /\ last = [id |-> "1", n |-> 0]
        Set(id, n, flag, who) == flag /\ last' = [id |-> id, n |-> n] /\ UNCHANGED seen
        Drop(id) == seen' = seen \ {id} /\ UNCHANGED last
        Next == \/ \E id \in {"1", "007"}, n \in Nat, flag \in BOOLEAN, who \in {m} : Set(id, n, flag, who)
                \/ \E id \in seen : Drop(id)
        ==== CONSTANT m = m"#;
    let map = r#"
        values = { yes = true, "m@host" = "m" }
        [[rule]]
        match = 'set (?<id>\S+) (?<n>\S+) (?<flag>\S+) (?<who>\S+) next (?<next>\d+)'
        action = "Set"
        state = { "last.id" = "id", 'last["n"]' = "next - 1" }
        [[rule]]
        match = 'drop (?<id>\d+)'
        action = "Drop"
    "#;
    let run = |log| check(spec, map, &[("a.log", log)], &[]);
    run("set 1 007 true m next 8\nset 007 0x1f yes m@host next 32\ndrop 5").exits(0);
    run("set 7 1 TRUE m next 2").exits(1);
    run("set 1 1 False m next 2").exits(1);
    run("set 1 1 true m next 3").exits(1).says("last[n]    spec 1    trace 2");
    run("drop 5\ndrop 5").exits(1).says("a.log:2\n");
}

#[test]
fn a_part_says_nothing_of_the_rest_of_its_variable() {
    let spec = "VARIABLE x\nInit == x = <<0, 0>>\nBoth == x' = <<x[1] + 1, x[2] + 2>>\nNext == Both\n====";
    let map = "[[rule]]\nmatch = '(?<k>\\d) is (?<v>\\d)'\naction = 'Both'\nstate = { 'x[k]' = 'v' }";
    let run = |log, options: &[&str]| check(spec, map, &[("a.log", log)], options);
    run("1 is 1\n2 is 4", &[]).exits(0);
    run("1 is 1\n3 is 4", &[]).exits(1).says("there is no x[3]");
    run("1 is 5", &["--ignore", "x"]).exits(0);
}

#[test]
fn a_mistake_is_an_error_at_its_line() {
    let mistakes = [
        ("\"Grant\"", "\"Grnat\"", "map.toml:8: Lock has no action Grnat; did you mean Grant?"),
        ("<t>", "<token>", "map.toml:7: Grant has no parameter token; it has c and t"),
        ("<t>\\w+)", "<t>\\w+", "map.toml:7: regex parse error"),
        ("\"Grant\"", "'Grant'\nargs = { cc = 'c' }", "map.toml:9: Grant has no parameter cc"),
        (
            "\"Grant\"",
            "'Grant'\nstate = { tokne = 't' }",
            "map.toml:9: Lock has no variable tokne; did you mean token?",
        ),
        (
            "<t>\\w+)>$'",
            "<token>\\w+)>$'\nargs = { t = 'tokne' }",
            "map.toml:8: the rule's `match` has no group tokne; did you mean token?",
        ),
        ("\"Grant\"", "'Grant'\nstate = { token = 'tt' }", "a.log:2 has no group or field tt"),
        ("\"Grant\"", "'Grant'\nstate = { 'queue[' = 't' }", "map.toml:9: expected `[key]` or `.field`"),
        ("action = \"Grant\"", "actoin = 'Grant'", "map.toml:8: unknown field `actoin`"),
        ("action = \"Grant\"", "", "map.toml:6: a rule has either an `action` or `skip = true`"),
        ("\n", "skew = '1s'\n", "map.toml:2: with `skew`, each rule needs a `time`"),
        ("\n", "version = 2\n", "map.toml:1: this tlatrace reads maps up to version 1"),
    ];
    for (right, wrong, message) in mistakes {
        lock(&TEXT.replacen(right, wrong, 1), "ann waits\nann holds <7>\n", &[]).exits(2).says(message);
    }
}

#[test]
fn the_report_says_what_became_of_the_lines() {
    let map = format!("[[rule]]\nmatch = '^eve'\nskip = true\n{TEXT}");
    let log = "tick 1\neve waits\ntick 22\nann waits\n{\"msg\": \"bob waits";
    let result = lock(&map, log, &["--format", "json", "--verbose"]).exits(0).result();
    let lines: Vec<_> =
        result["rules"].as_array().unwrap().iter().map(|rule| rule["lines"].clone()).collect();
    assert_eq!((json!(lines), &result["skipped_lines"]), (json!([1, 1, 0]), &json!(3)));
    assert_eq!(result["skipped_shapes"][0], json!({ "shape": "tick #", "lines": 2 }));
    lock(&map, log, &[]).says("map.toml:9 took no line");
    lock(&map, &format!("{log}\n"), &[]).exits(3).says("a.log:5\n").says("broken JSON");
    lock(TEXT, "nothing\n", &[]).exits(3).says("nothing was checked");
}

#[test]
fn a_line_whose_fields_cannot_be_read_is_not_passed_over() {
    let rest = "\naction = 'Request'\nargs = { c = 'who' }";
    for rule in ["where = { msg = 'queued' }", "in = 'msg'\nmatch = '^queued'"] {
        let run = |line: &str| {
            lock(&format!("[[rule]]\n{rule}{rest}"), &format!("msg=queued who=ann\n{line}\n"), &[])
        };
        for line in [
            r#"size=5" msg=queued who=ann"#,
            r#"who=ann msg="queued"#,
            r#"  "msg": "queued","#,
            r#"[{"msg":"queued","who":"ann"}]"#,
            r#"{ "msg":"queued","who":"ann""#,
            r#"INFO {"msg":"queued","who":"ann""#,
            "{'msg': 'queued', 'who': 'ann'}",
        ] {
            run(line).exits(3).says("a.log:2\n");
        }
        for line in [
            "nothing is queued",
            "last_msg=queued who=ann",
            r#"msg="saw msg=queued" who=ann"#,
            r#"{"other": {"msg": "queued"}}"#,
        ] {
            run(line).exits(0).says("1 event");
        }
    }
}

#[test]
fn of_two_files_named_as_copies_neither_is_dropped_unless_they_are() {
    let run = |second| {
        let files = [("a-2026-01-04.log", "ann waits\n"), ("a.log.2026-01-04", second)];
        check("lock/Lock.tla", TEXT, &files, &[])
    };
    run("ann waits\n").exits(0).says("1 event");
    run("bob holds <7>\n").exits(2).says("its lines differ");
}

#[test]
fn a_number_too_large_to_compute_with_convicts_nobody() {
    lock(TEXT, "ann waits\nann holds <18446744073709551621>\n", &[]).exits(3).says("too large");
}

#[test]
fn rotated_files_are_one_log() {
    let run = |old, new| {
        check(
            "lock/Lock.tla",
            TEXT,
            &[(old, "ann holds <7>"), (new, "ann waits"), ("db", "\x01\x02 ann waits")],
            &[],
        )
    };
    run("a.log.1", "a.log").exits(1).says("were read as one log").says("skipped 1 file");
    run("a-2026-01-04.log", "a.log").exits(1);
    run("a.log.9", "a.log.10").exits(0);
    run("a.1.log", "a.2.log").exits(0).says("2 processes");
}
