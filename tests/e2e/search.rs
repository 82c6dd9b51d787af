//! Logs that leave a wide choice at every step, against a spec with many interchangeable parts.

use crate::support::{Run, Scratch, tlatrace_reading};

const BARRIER: &str = r"---- MODULE Barrier ----
CONSTANT Worker
VARIABLES arrived, counted, released
Init == arrived = {} /\ counted = {} /\ released = FALSE
Arrive(w) == w \notin arrived /\ arrived' = arrived \cup {w} /\ UNCHANGED <<counted, released>>
Count(w) == w \in arrived /\ counted' = counted \cup {w} /\ UNCHANGED <<arrived, released>>
Release == counted = Worker /\ released' = TRUE /\ UNCHANGED <<arrived, counted>>
Next == Release \/ \E w \in Worker : Arrive(w) \/ Count(w)
====";

const WORKERS: usize = 24;

fn check(events: impl Iterator<Item = String>) -> Run {
    let scratch = Scratch::new();
    let workers: Vec<String> = (0..WORKERS).map(|worker| format!("w{worker}")).collect();
    scratch.write("Barrier.cfg", format!("CONSTANT Worker = {{{}}} INIT Init NEXT Next", workers.join(", ")));
    tlatrace_reading(
        ["check", "--spec", &scratch.write("Barrier.tla", BARRIER), "-"],
        events.collect::<Vec<_>>().join("\n"),
    )
}

fn named(action: &str, times: usize) -> impl Iterator<Item = String> {
    std::iter::repeat_n(format!(r#"{{"event": "{action}"}}"#), times)
}

#[test]
fn symmetry_proves_a_divergence_among_millions_of_candidates() {
    let log = |counts| named("Arrive", WORKERS).chain(named("Count", counts)).chain(named("Release", 1));
    check(log(WORKERS)).exits(0);
    check(log(WORKERS - 1)).exits(1).says("event 48").says("counted = Worker");
}

#[test]
fn a_worker_that_is_named_later_is_not_traded_for_another() {
    let count_last = format!(r#"{{"event": "Count", "event_args": ["w{}"]}}"#, WORKERS - 1);
    check(named("Arrive", 3).chain([count_last.clone()])).exits(0);
    check(named("Arrive", 3).chain([count_last]).chain(named("Release", 1))).exits(1).says("event 5");
}

#[test]
fn the_plain_reading_of_a_log_is_tried_first() {
    let add = |variable: &str, worker| {
        format!(r#"{{"{variable}": [{{"op": "AddElement", "path": [], "args": ["w{worker}"]}}]}}"#)
    };
    check((0..WORKERS).flat_map(|worker| [add("arrived", worker), add("counted", 0), add("counted", 0)]))
        .exits(0);

    let arrive = |worker| format!(r#"{{"event": "Arrive", "event_args": ["w{worker}"]}}"#);
    let recount = |worker| format!(r#"{{"event": "Count", "event_args": ["w{worker}"]}}"#);
    let log = (0..WORKERS).map(arrive).chain(named("Count", WORKERS)).chain(named("Release", 1));
    check(log.chain((0..WORKERS).map(recount))).exits(0);
}
