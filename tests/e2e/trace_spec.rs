//! Trace specs: modules that read their log themselves.

use serde_json::{Value as Json, json};

use crate::support::{Run, Scratch, command, fixture, tlatrace, tlatrace_reading};

fn check_cache(log: &str) -> Run {
    tlatrace(["check", "--spec", &fixture("cache/CacheTrace.tla"), "--trace-env", "LOG", log])
}

/// The module `T`, in which `Log` is the file that `LOG` names.
struct Spec(Scratch);

impl Spec {
    fn new(body: &str, config: &str) -> Spec {
        let scratch = Scratch::new();
        let head =
            "EXTENDS Integers, Sequences, TLC, Json, IOUtils, CSV\nLog == ndJsonDeserialize(IOEnv.LOG)";
        scratch.write("T.tla", format!("---- MODULE T ----\n{head}\n{body}\n===="));
        scratch.write("T.cfg", config);
        Spec(scratch)
    }

    fn run(&self, log: &str, more: &[&str]) -> Run {
        let (spec, log) = (self.0.path("T.tla"), self.0.write("run.ndjson", log));
        tlatrace(["check", "--spec", &spec, "--trace-env", "LOG", &log].iter().chain(more))
    }

    /// The verdict, and the line of the finding.
    fn judge(&self, log: &str) -> Json {
        let result = self.run(log, &["--format", "json"]).result();
        json!([result["verdict"], result["finding"]["line"]])
    }
}

fn counts(values: &[i64]) -> String {
    values.iter().map(|value| format!("{{\"n\": {value}}}\n")).collect()
}

/// Each entry has the value of `x` after it goes up by one.
const COUNTER: &str = r"VARIABLES x, l
    Init == x = 0 /\ l = 1
    Next == l <= Len(Log) /\ l' = l + 1 /\ x' = x + 1 /\ x' = Log[l].n
    Spec == Init /\ [][Next]_<<x, l>>
";

#[test]
fn the_line_that_no_behaviour_takes_is_named_with_the_false_conjunct() {
    check_cache(&fixture("cache/good.ndjson")).exits(0).says("6 events of CacheTrace");
    let run = check_cache(&fixture("cache/stale.ndjson")).exits(1).says("stale.ndjson:6");
    run.says("IsLoad requires that cache'[line.key] = line.value").says("line.value = 1");
}

#[test]
fn a_spec_finds_its_log_as_under_tlc_or_reads_standard_input() {
    let spec = fixture("cache/CacheTrace.tla");
    for (log, code) in [("cache/good.ndjson", 0), ("cache/stale.ndjson", 1), ("cache/none.ndjson", 2)] {
        let output = command().args(["check", "--spec", &spec]).env("LOG", fixture(log)).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{output:?}");
    }
    let stale = std::fs::read(fixture("cache/stale.ndjson")).unwrap();
    tlatrace_reading(["check", "--spec", &spec, "--trace-env", "LOG", "-"], stale).exits(1).says(":6");
}

#[test]
fn a_gate_sets_the_variables() {
    tlatrace(["gate", &fixture("cache/tlatrace.toml")]).exits(0).says("diverges as expected");
}

#[test]
fn a_log_with_nothing_to_check_never_passes() {
    let scratch = Scratch::new();
    check_cache(&scratch.write("empty", "")).exits(3).says("is empty");
    check_cache(&scratch.write("blank", "\n\n")).exits(3).says("is empty");
    check_cache(&scratch.write("other", "{\"level\": 1}\n")).exits(3).says("keeps nothing of");
    check_cache(&scratch.path("missing")).exits(2);
    check_cache(&scratch.write("cut", "{\"level\": 1}\n{\"op\": ")).exits(2).says("cut:2");
}

#[test]
fn a_log_that_the_spec_does_not_read_never_passes() {
    let spec = Spec::new(
        &COUNTER.replace("Log", "Own").replace("Init ==", "Own == ndJsonDeserialize(\"own\") Init =="),
        "",
    );
    spec.0.write("own", counts(&[1]));
    spec.run(&counts(&[1]), &[]).exits(2).says("another variable");
    tlatrace(["check", "--spec", &spec.0.path("T.tla"), &spec.0.path("own")]).says("add --trace-env");
    tlatrace(["check", "--spec", &fixture("cache/Cache.tla")]).exits(2).says("is no trace spec");
}

#[test]
fn each_way_to_tell_tlc_of_success_means_the_same() {
    for (definition, config) in [
        (r#"It == TLCGet("stats").diameter - 1 = Len(Log)"#, "POSTCONDITION It"),
        (r#"It == [](l <= Len(Log) => [](TLCGet("queue") = 1 \/ l > Len(Log)))"#, "PROPERTY It"),
        ("It == <>(l > Len(Log))", "PROPERTY It"),
        ("It == l <= Len(Log)", "INVARIANT It"),
        ("It == l <= Len(Log)", "CONSTRAINT It"),
        (r#"It == l = Len(Log) => TLCSet("exit", TRUE)"#, "CONSTRAINT It"),
        ("It == l <= Len(Log) => ENABLED Next", "INVARIANT It"),
        (r#"It == <<x, TLCGet("level")>>"#, "VIEW It"),
        ("", "CHECK_DEADLOCK TRUE"),
    ] {
        let spec = Spec::new(&format!("{COUNTER}{definition}"), config);
        assert_eq!(spec.judge(&counts(&[1, 2, 3])), json!(["conforms", null]), "{definition}");
        assert_eq!(spec.judge(&counts(&[1, 2, 4])), json!(["diverges", 3]), "{definition}");
        assert_eq!(spec.judge(""), json!(["inconclusive", null]), "{definition}");
    }
}

#[test]
fn a_claim_about_the_run_is_never_taken_for_the_end_of_the_log() {
    let plain =
        r"VARIABLES x, l  Init == x = 0 /\ l = 1  Next == l <= Len(Log) /\ l' = l + 1 /\ x' = Log[l].n";
    let record = r"VARIABLE s  Init == s = [l |-> 1, x |-> 0]
        Next == s.l <= Len(Log) /\ s' = [l |-> s.l + 1, x |-> Log[s.l].n]";
    let history =
        r"VARIABLE h  Init == h = <<>>  Next == Len(h) < Len(Log) /\ h' = Append(h, Log[Len(h) + 1].n)";
    let rest = r"VARIABLE r  Init == r = Log  Next == r # <<>> /\ Head(r).n > 0 /\ r' = Tail(r)";
    let judge = |body, claim, kind| {
        Spec::new(&format!("{body}\nIt == {claim}"), &format!("{kind} It")).judge(&counts(&[1, 2, 7, 4]))
    };
    for (body, claim, kind, line) in [
        (plain, r"\A i \in 1..Len(Log) : i < l => Log[i].n = i", "INVARIANT", 3),
        (plain, r"[](\A i \in 1..l - 1 : Log[i].n = i)", "PROPERTY", 3),
        (plain, "l <= 3", "INVARIANT", 3),
        (plain, r#"TLCGet("distinct") < 1000 /\ x < 5"#, "INVARIANT", 3),
        (record, r"s.l <= Len(Log) => s.x < 5", "INVARIANT", 3),
        (record, "[][s'.x > s.x]_s", "PROPERTY", 4),
        (history, r"\A i \in 1..Len(h) : h[i] < 5", "INVARIANT", 3),
        (rest, "Len(r) = 2 => r[1].n < 5", "INVARIANT", 2),
    ] {
        assert_eq!(judge(body, claim, kind), json!(["violates", line]), "{claim}");
    }
    assert_eq!(judge(plain, r"\A i \in 1..l - 1 : Log[i].n # 4", "CONSTRAINT"), json!(["diverges", 4]));
    assert_eq!(judge(record, "s.x # 4", "CONSTRAINT"), json!(["diverges", 4]));
    for (body, end, kind) in [
        (plain, r"l \in DOMAIN Log", "INVARIANT"),
        (plain, "l <= 4", "CONSTRAINT"),
        (record, "s.l <= Len(Log)", "INVARIANT"),
        (history, "Len(h) < Len(Log)", "INVARIANT"),
        (rest, "r # <<>>", "INVARIANT"),
        (rest, "Len(r) > 0", "INVARIANT"),
    ] {
        assert_eq!(judge(body, end, kind), json!(["conforms", null]), "{end}");
    }
    let spec = Spec::new(&format!("{plain} It == l <= Len(Log)"), "INVARIANT It");
    spec.run(&counts(&[1]), &[]).exits(0).says("It only marks the end of the log");
}

#[test]
fn a_diameter_counts_no_entry_that_was_jumped_over() {
    let body = COUNTER.replace("l + 1", "l + 2") + r#"It == TLCGet("stats").diameter - 1 = Len(Log)"#;
    assert_eq!(Spec::new(&body, "POSTCONDITION It").judge(&counts(&[1, 9, 2, 9])), json!(["violates", null]));
}

#[test]
fn each_kind_of_cursor_is_found() {
    for (body, config) in [
        (
            r"VARIABLES x, l  Init == x = 0 /\ l = 0
           Next == l < Len(Log) /\ l' = l + 1 /\ x' = x + 1 /\ x' = Log[l'].n",
            "",
        ),
        (
            r"VARIABLES x, rest  Init == x = 0 /\ rest = Log
           Next == rest # <<>> /\ rest' = Tail(rest) /\ x' = x + 1 /\ x' = Head(rest).n",
            "",
        ),
        (
            r#"VARIABLE x  Init == x = 0  Next == x' \in {x + 1, x - 5}
            Fits == TLCGet("level") <= Len(Log) /\ x' = Log[TLCGet("level")].n"#,
            "ACTION_CONSTRAINT Fits",
        ),
    ] {
        let spec = Spec::new(body, config);
        assert_eq!(spec.judge(&counts(&[1, 2, 3])), json!(["conforms", null]), "{body}");
        assert_eq!(spec.judge(&counts(&[2, 3, 4])), json!(["diverges", 1]), "{body}");
        assert_eq!(spec.judge(&counts(&[1, 2, 2])), json!(["diverges", 3]), "{body}");
    }
}

#[test]
fn a_refusal_names_the_action_also_in_a_composition_or_a_constraint() {
    let actions = r#"VARIABLES x, l  Init == x = 0 /\ l = 1  Idle == UNCHANGED <<x, l>>
        Up == x < 1 /\ x' = x + 1  Down == x' = x - 1
        IsUp == l <= Len(Log) /\ Log[l].n = 1 /\ Up /\ l' = l + 1
        IsDown == l <= Len(Log) /\ Log[l].n = -1 /\ Down /\ l' = l + 1
        Fits == IsUp \/ IsDown
    "#;
    for (next, config) in
        [(r"Next == Idle \cdot Fits", ""), (r"Next == (Up \/ Down) /\ l' = l + 1", "ACTION_CONSTRAINT Fits")]
    {
        let spec = Spec::new(&format!("{actions}{next}"), config);
        spec.run(&counts(&[1, 1]), &[]).exits(1).says("IsUp requires that x < 1");
    }
}

#[test]
fn each_process_may_have_a_cursor_of_its_own() {
    let body = r#"VARIABLES x, at
        Logs == [p \in {0, 1} |-> SelectSeq(Log, LAMBDA entry : entry.n % 2 = p)]
        Init == x = 0 /\ at = [p \in {0, 1} |-> 1]
        Next == \E p \in {0, 1} : /\ at[p] <= Len(Logs[p]) /\ at' = [at EXCEPT ![p] = @ + 1]
                                  /\ x' = x + 1 /\ x' = Logs[p][at[p]].n"#;
    let spec = Spec::new(body, "");
    assert_eq!(spec.judge(&counts(&[2, 4, 1, 3])), json!(["conforms", null]));
    assert_eq!(spec.judge(&counts(&[2, 4, 1, 3, 7])), json!(["diverges", 5]));
}

#[test]
fn an_invariant_that_is_broken_only_on_a_dead_end_is_no_violation() {
    let body = r"VARIABLES guess, l  Init == guess = 0 /\ l = 1
        Next == l <= Len(Log) /\ l' = l + 1 /\ IF l = 1 THEN guess' \in 1..3 ELSE guess = Log[l].n /\ guess' = guess
        Even == guess % 2 = 0";
    let spec = Spec::new(body, "INVARIANT Even");
    assert_eq!(spec.judge(&counts(&[0, 2])), json!(["conforms", null]));
    assert_eq!(spec.judge(&counts(&[0, 3])), json!(["violates", 1]));
    assert_eq!(spec.judge(&counts(&[0, 3, 2])), json!(["diverges", 3]));
    spec.run(&counts(&[0, 3, 2]), &[]).says("the behaviour that gets this far breaks Even");
    spec.run(&counts(&[0, 3]), &["--invariants", "none"]).exits(0);
}

#[test]
fn properties_and_postconditions_of_the_run_are_checked() {
    for (definition, config, line) in [
        ("It == [][x' < 3]_x", "PROPERTY It", json!(3)),
        ("It == [](x = 1 => [](x < 3))", "PROPERTY It", json!(3)),
        ("It == Len(Log) < 3", "POSTCONDITION It", json!(null)),
    ] {
        let spec = Spec::new(&format!("{COUNTER}{definition}"), config);
        assert_eq!(spec.judge(&counts(&[1, 2])), json!(["conforms", null]), "{definition}");
        assert_eq!(spec.judge(&counts(&[1, 2, 3, 4])), json!(["violates", line]), "{definition}");
    }
}

/// `x` goes up unseen, without an end.
const DRIFT: &str = r"VARIABLES x, up, l  Init == x = 0 /\ up \in BOOLEAN /\ l = 1
    Drift == x' = (IF up THEN x + 1 ELSE x - 1) /\ UNCHANGED <<up, l>>
    Seen == l <= Len(Log) /\ x = Log[l].n /\ l' = l + 1 /\ UNCHANGED <<x, up>>
    Next == Drift \/ Seen";

#[test]
fn hidden_steps_take_no_stack_and_an_endless_branch_hides_no_other() {
    let spec = Spec::new(DRIFT, "");
    assert_eq!(spec.judge(&counts(&[0, 0, 30_000])), json!(["conforms", null]));
    assert_eq!(spec.judge(&counts(&[0, 0, -400])), json!(["conforms", null]));
    spec.run(&counts(&[0, 5, 4]), &["--budget", "2000"]).exits(3).says("out of budget").says("run.ndjson:3");
}

#[test]
fn a_spec_that_is_written_to_stop_early_says_so_and_needs_a_condition_of_its_own() {
    let body =
        format!("{}It == TLCGet(\"stats\").diameter = Len(Log)", COUNTER.replace("l <= Len", "l < Len"));
    Spec::new(&body, "POSTCONDITION It")
        .run(&counts(&[1, 2, 9]), &[])
        .exits(0)
        .says("run.ndjson:3, which is not checked");
    assert_eq!(Spec::new(&body, "POSTCONDITION It").judge(&counts(&[1, 9, 9])), json!(["diverges", 2]));
    assert_eq!(Spec::new(&body, "").judge(&counts(&[1, 2, 3])), json!(["inconclusive", 3]));
}

#[test]
fn a_spec_that_mostly_looks_ahead_must_still_take_its_last_line() {
    let ahead = r"Log[l].n /\ (l < Len(Log) => Log[l + 1].n > 0 /\ Log[l + 1].n < 9 /\ Log[l + 1].n # 7)";
    let spec = Spec::new(&COUNTER.replace("Log[l].n", ahead), "");
    assert_eq!(spec.judge(&counts(&[1, 2, 3])), json!(["conforms", null]));
    assert_eq!(spec.judge(&counts(&[1, 2, 4])), json!(["diverges", 3]));
}

#[test]
fn a_header_alone_or_a_postcondition_that_is_refused_is_inconclusive() {
    Spec::new(&COUNTER.replace("l = 1", "l = 2"), "")
        .run(&counts(&[0]), &[])
        .exits(3)
        .says("no step was checked");
    let writing = Spec::new(&format!("{COUNTER}It == JsonSerialize(IOEnv.LOG, <<>>)"), "POSTCONDITION It");
    writing.run(&counts(&[1]), &[]).exits(3).says("may not write a file");
}

#[test]
fn an_entry_on_which_the_spec_has_no_value_is_an_error_at_its_line() {
    let spec = Spec::new(COUNTER, "");
    assert_eq!(spec.judge("{\"n\": 1}\n\n{\"m\": 2}\n"), json!(["error", 3]));
}

#[test]
fn json_keeps_64_bits_and_null() {
    let body = r#"VARIABLE l  Init == l = 1
        Next == /\ l <= Len(Log) /\ l' = l + 1
                /\ Log[l].big - 1 = 2^62 /\ ToString(Log[l].none) = "Nil" /\ Log[l].none # "Nil" /\ Log[l].real = -2"#;
    let line = |big: u64| format!("{{\"big\": {big}, \"none\": null, \"real\": -2.7}}\n");
    assert_eq!(
        Spec::new(body, "").judge(&[line((1 << 62) + 1), line(1 << 62)].concat()),
        json!(["diverges", 2])
    );
}

#[test]
fn a_log_may_be_csv() {
    let table = "Rows == CSVRead(<<\"who\", \"n\">>, \",\", IOEnv.LOG)\nVARIABLES";
    let spec = Spec::new(
        &COUNTER
            .replace("Log[l].n", "atoi(Rows[l].n)")
            .replace("(Log)", "(Rows)")
            .replace("VARIABLES", table),
        "",
    );
    assert_eq!(spec.judge("a,1\nb,2\n"), json!(["conforms", null]));
    assert_eq!(spec.judge("a,1\nb,3\n"), json!(["diverges", 2]));
}

#[test]
fn a_spec_runs_no_command_and_writes_no_file() {
    let scratch = Scratch::new();
    let target = scratch.path("made");
    for deed in [
        format!("IOExec(<<\"touch\", {target:?}>>).exitValue = 0"),
        format!("JsonSerialize({target:?}, <<x>>)"),
    ] {
        let spec = Spec::new(&COUNTER.replace("Log[l].n", &format!("Log[l].n /\\ {deed}")), "");
        spec.run(&counts(&[1]), &[]).exits(3).says("is refused");
        assert!(!std::path::Path::new(&target).exists());
    }
}

#[test]
fn modules_are_found_in_a_library() {
    let scratch = Scratch::new();
    let copy = |name: &str| scratch.write(name, std::fs::read(fixture(&format!("cache/{name}"))).unwrap());
    let (spec, _, log) = (copy("CacheTrace.tla"), copy("CacheTrace.cfg"), copy("good.ndjson"));
    let check =
        |more: &[&str]| tlatrace(["check", "--spec", &spec, "--trace-env", "LOG", &log].iter().chain(more));
    check(&[]).exits(2).says("--lib");
    check(&["--lib", &fixture("cache")]).exits(0);
    check(&[&format!("-DTLA-Library={}", fixture("cache"))]).exits(0);
}

#[test]
fn the_witness_has_the_hidden_steps_and_never_replaces_the_log() {
    let scratch = Scratch::new();
    let log = scratch.write("run.ndjson", std::fs::read(fixture("cache/good.ndjson")).unwrap());
    let check = |witness: &str| {
        let arguments = ["check", "--spec", &fixture("cache/CacheTrace.tla"), "--witness", witness];
        command().args(arguments).env("LOG", &log).output().unwrap().status.code()
    };
    assert_eq!((check(&log), check(&scratch.path("found.out"))), (Some(2), Some(0)));
    assert!(std::fs::read_to_string(scratch.path("found.out")).unwrap().contains("Flush"));
    assert_eq!(std::fs::read(&log).unwrap(), std::fs::read(fixture("cache/good.ndjson")).unwrap());
}
