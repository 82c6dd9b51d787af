//! Logs with no common clock.

use super::{check, replicas};
use crate::support::{Run, Scratch, tlatrace};

const SHARED: &str = r#"
VARIABLES x, version, ticks, mail, inside
P == {"a", "b", "c"}
Init == x = 0 /\ version = 0 /\ ticks = [p \in P |-> 0] /\ mail = {} /\ inside = {}
Write(p, v) == v = version + 1 /\ version' = v /\ x' = v % 7 /\ UNCHANGED <<ticks, mail, inside>>
Read(p, v) == version = v /\ UNCHANGED <<x, version, ticks, mail, inside>>
Tick(p, v) == ticks' = [ticks EXCEPT ![p] = v] /\ UNCHANGED <<x, version, mail, inside>>
Post(p, v) == mail' = mail \cup {[id |-> v]} /\ UNCHANGED <<x, version, ticks, inside>>
Take(p, v) == \E m \in mail : m.id = v /\ mail' = mail \ {m} /\ UNCHANGED <<x, version, ticks, inside>>
Enter(p, v) == inside' = inside \cup {p} /\ UNCHANGED <<x, version, ticks, mail>>
Leave(p, v) == inside' = inside \ {p} /\ UNCHANGED <<x, version, ticks, mail>>
Next == \E p \in P, v \in Nat :
  Write(p, v) \/ Read(p, v) \/ Tick(p, v) \/ Post(p, v) \/ Take(p, v) \/ Enter(p, v) \/ Leave(p, v)
Alone == Cardinality(inside) <= 1
Modest == \A p \in P : ticks[p] < 1000000
==== INVARIANTS Alone Modest"#;

/// Checks logs whose lines are such as `Write 3`, under a map that starts with `head`.
fn shared(head: &str, logs: [&str; 3], options: &[&str]) -> Run {
    let rule = |action| format!("[[rule]]\nmatch = '{action} (?<v>\\d+)'\naction = '{action}'\n");
    let rules = ["Write", "Read", "Tick", "Post", "Take", "Enter", "Leave"].map(rule).concat();
    let files = [("a.log", logs[0]), ("b.log", logs[1]), ("c.log", logs[2])];
    check(SHARED, &format!("file = '(?<p>\\w)\\.log'\n{head}\n{rules}"), &files, options)
}

fn rounds(count: usize, round: impl Fn(usize) -> String) -> String {
    (1..=count).map(round).collect()
}

#[test]
fn five_processes_need_no_budget_whether_sound_or_not() {
    let run = |forged| {
        let scratch = Scratch::new();
        for node in 1..=5 {
            let mut log = Vec::new();
            replicas::write_log(&mut log, node, 1000, Some(700).filter(|_| node == forged)).unwrap();
            scratch.write(&format!("logs/n{node}.log"), log);
        }
        scratch.write("Replicas.cfg", replicas::CONFIG);
        let (spec, map) =
            (scratch.write("Replicas.tla", replicas::SPEC), scratch.write("map.toml", replicas::MAP));
        tlatrace(["check", "--spec", &spec, "--map", &map, "--budget", "100", &scratch.path("logs")])
    };
    run(0).exits(0).says("10000 events");
    run(4).exits(1).says("event 9399 of 10000").says("n4.log:1399\n");
}

#[test]
fn a_write_waits_for_the_reads_that_need_the_old_value() {
    let writer = rounds(300, |it| format!("Write {it}\n"));
    let reader = rounds(300, |it| format!("Tick {it}\nTick {it}\nRead {}\n", it - 1));
    shared("", [&writer, &reader, &reader], &[]).exits(0);
    let stale = reader.replace("Read 250\n", "Read 240\n");
    shared("", [&writer, &reader, &stale], &["--budget", "20000"]).exits(1).says("c.log:753\n");
}

#[test]
fn a_message_is_taken_once_for_each_time_that_it_is_sent() {
    let (posts, takes) =
        (rounds(2000, |it| format!("Post {it}\n")), rounds(2000, |it| format!("Take {it}\n")));
    let (twice, options) = (takes.replace("Take 1500\n", "Take 1500\nTake 1500\n"), ["--budget", "100"]);
    shared("", [&posts, &takes, ""], &options).exits(0).says("no event came from");
    shared("", [&posts, &twice, ""], &options).exits(1).says("b.log:1501\n");
    shared("", [&posts, &twice, "Post 1500"], &[]).exits(0);
}

#[test]
fn an_invariant_is_broken_only_if_every_order_breaks_it() {
    let (turns, options) = (rounds(500, |_| "Enter 0\nLeave 0\n".to_owned()), ["--budget", "100"]);
    shared("", [&turns; 3], &options).exits(0);
    let (ticks, stays) = (rounds(2000, |it| format!("Tick {it}\n")), "Enter 0\n");
    shared("", [&(ticks.clone() + stays), &(ticks.clone() + stays), &ticks], &options)
        .exits(1)
        .says("Alone is broken");
    let spike = ticks.replace("Tick 900\n", "Tick 1000000\n");
    shared("", [&ticks, &spike, &ticks], &options).exits(1).says("b.log:900\n").says("Modest is broken");
}

#[test]
fn what_the_budget_does_not_decide_is_inconclusive() {
    let (posts, takes) = (rounds(300, |it| format!("Post {it}\n")), rounds(300, |it| format!("Take {it}\n")));
    let run = shared("", [&posts, &takes, "Take 300"], &["--budget", "100"]);
    run.exits(3).says("ran out of budget");
}

#[test]
fn clocks_count_only_with_a_skew() {
    let logs = ["2026-01-05T10:00:05Z Write 1", "2026-01-05T10:00:02Z Read 1", ""];
    shared("time = '@time'", logs, &[]).exits(0).says("no clock trusted");
    shared("time = '@time'\nskew = '3s'", logs, &[]).exits(0);
    shared("time = '@time'\nskew = '2999ms'", logs, &[]).exits(1).says("b.log:1\n").says("`skew` keeps");
}

#[test]
fn a_merged_file_is_in_order_unless_it_tells_its_processes_apart() {
    let rule = |action| {
        format!(
            "[[rule]]\nwhere = {{ do = '{action}' }}\naction = '{action}'\nargs = {{ p = 'p', v = 'v' }}\n"
        )
    };
    let run = |head: &str, log| {
        check(
            SHARED,
            &format!("{head}\n{}{}", rule("Write"), rule("Read")),
            &[("all.log", log)],
            &["--format", "json"],
        )
    };
    let merged = "do=Read p=b v=1\ndo=Write p=a v=1\n";
    run("", merged).exits(1);
    run("process = 'p'", merged).exits(0);
    run("", "b-1  | do=Read p=b v=1\na-1  | do=Write p=a v=1\n").exits(0);
    let processes =
        &run("process = 'p'", "do=Read p=b v=2\ndo=Write p=a v=1\n").exits(1).result()["processes"];
    assert_eq!((&processes[0]["stuck"]["line"], &processes[1]["explained"]), (&1.into(), &1.into()));
}
