//! `PROPERTY` in `check` and `explore`, and `--deadlock`.

use crate::support::{Run, Scratch, fixture, tlatrace, tlatrace_reading};

/// Checks a trace that TLC wrote for `Relay`.
fn check_relay(model: &str, trace: &str) -> Run {
    let scratch = Scratch::new();
    let config = scratch.write("M.cfg", format!("CONSTANTS Node = {{n2, n1}} Nobody = Nobody {model}"));
    tlatrace([
        "check",
        "--spec",
        &fixture("tlc/Relay.tla"),
        "--config",
        &config,
        &fixture(&format!("tlc/{trace}")),
    ])
}

/// `x` goes round 0, 1, 2, and may stop for good at 2.
const RING: &str = r"---- MODULE Ring ----
EXTENDS Naturals
VARIABLE x
Init == x = 0
Turn == x < 3 /\ x' = (x + 1) % 3
Stop == x = 2 /\ x' = 3
Next == Turn \/ Stop
Free == Init /\ [][Next]_x
Weak == Free /\ WF_x(Turn) /\ WF_x(Stop)
Strong == Free /\ WF_x(Turn) /\ SF_x(Stop)
Lamp == INSTANCE Lamp WITH on <- x = 1
It == PROPERTY
====
---- MODULE Lamp ----
VARIABLE on
Flip == on' = ~on
Safe == ~on /\ [][Flip]_on
Live == Safe /\ WF_on(Flip)
Stays == ~on /\ [][on']_on
====";

struct Ring(Scratch);

impl Ring {
    fn new(specification: &str, property: &str) -> Ring {
        let scratch = Scratch::new();
        scratch.write("Ring.tla", RING.replace("PROPERTY", property));
        scratch.write("Ring.cfg", format!("SPECIFICATION {specification} PROPERTY It"));
        Ring(scratch)
    }

    fn run(&self, command: &str, more: &[&str], input: &str) -> Run {
        tlatrace_reading([command, "--spec", &self.0.path("Ring.tla")].iter().chain(more), input)
    }

    /// Checks the trace through these values of `x`, with `ending` after it.
    fn check(&self, values: &[u8], ending: &str) -> Run {
        let states = (1..).zip(values).map(|(number, x)| format!("State {number}: <Next>\nx = {x}\n\n"));
        self.run("check", &["-"], &(states.collect::<String>() + ending))
    }
}

const BACK: &str = "Back to state 1: <Next>\n";

#[test]
fn tlcs_counterexamples_to_properties_violate_them_in_every_form() {
    for trace in
        ["lasso.out", "lasso-tool.out", "lasso-2.15.out", "lasso-tool-2.15.out", "lasso.json", "lasso.tla"]
    {
        check_relay("SPECIFICATION FairSpec PROPERTY Settles", trace)
            .exits(1)
            .says("violates")
            .says("Settles");
        check_relay("SPECIFICATION FairSpec", trace).exits(0);
    }
    for trace in ["stuttering.out", "stuttering-tool.out", "stuttering-tool-2.15.out", "stuttering.json"] {
        check_relay("SPECIFICATION Spec PROPERTY Settles", trace).exits(1).says("violates").says("for ever");
    }
    check_relay("SPECIFICATION Spec PROPERTY NoToggle", "action-property.out")
        .exits(1)
        .says("NoToggle is broken");
}

#[test]
fn safety_is_broken_at_the_state_that_breaks_it_and_explore_finds_that() {
    for (property, state) in [
        ("x = 1", 1),
        ("[](x < 2)", 3),
        ("[][x' > x]_x", 4),
        ("[](x = 1 => [](x > 0))", 4),
        ("~<>(x = 2)", 3),
        (r"[](x # 1) \/ [](x # 2)", 3),
        (r"\A n \in 1..2 : [](x = n => [][x' # 1]_x)", 5),
        ("Lamp!Stays", 3),
    ] {
        let (ring, trace) = (Ring::new("Free", property), [0, 1, 2, 0, 1, 2]);
        ring.check(&trace, "").exits(1).says("violates").says(&format!("state {state} of 6"));
        if state > 1 {
            assert!(!ring.check(&trace[..state - 1], "").exits(0).out.contains("not decided"), "{property}");
        }
        let found = ring.run("explore", &[], "").exits(1).says("violates: It").out;
        ring.run("check", &["-"], &found).exits(1).says(&format!("state {state} of {state}"));
        ring.run("check", &["--properties", "none", "-"], &found).exits(0);
        ring.run("explore", &["--properties", "none"], "").exits(0).says("4 distinct states");
    }
}

#[test]
fn a_property_that_holds_changes_no_count() {
    for property in ["Lamp!Safe", "[](x = 3 => [](x = 3))", "[](x = 1 => [](x < 4))", "[]<>(x = 0)"] {
        Ring::new("Free", property).run("explore", &[], "").exits(0).says("4 distinct states in 4 levels");
    }
    Ring::new("Free", "[]<>(x = 0)")
        .run("explore", &[], "")
        .says("the liveness in PROPERTY It was not checked");
}

#[test]
fn liveness_is_decided_on_a_loop_and_only_there() {
    for (property, holds) in [
        ("[]<>(x = 0)", true),
        ("x = 1 ~> x = 0", true),
        ("WF_x(Stop)", true),
        ("Lamp!Live", true),
        ("<>[](x = 0)", false),
        ("<>(x = 3)", false),
        ("x = 1 ~> x = 3", false),
        ("SF_x(Stop)", false),
        ("[]<><<Stop>>_x", false),
    ] {
        let ring = Ring::new("Free", property);
        ring.check(&[0, 1, 2], BACK).exits(i32::from(!holds));
        ring.check(&[0, 1, 2], "").exits(0).says("not decided");
    }
    // The lamp could flip, though no value of `x'` is named.
    Ring::new("Free", "Lamp!Live").check(&[0, 1, 2, 3], "State 5: Stuttering\n").exits(1).says("WF_on(Flip)");
    Ring::new("Free", "[](x = 2 => [](x # 1))").check(&[0, 1, 2], BACK).exits(1).says("violates");
}

#[test]
fn a_loop_that_the_spec_calls_unfair_is_no_counterexample() {
    Ring::new("Weak", "<>(x = 3)").check(&[0, 1, 2], BACK).exits(1).says("violates");
    Ring::new("Strong", "<>(x = 3)").check(&[0, 1, 2], BACK).exits(1).says("diverges").says("SF_x(Stop)");
    Ring::new("Weak", "<>(x = 3)").check(&[0, 1], "State 3: Stuttering\n").exits(1).says("diverges");
}

#[test]
fn a_witness_keeps_its_loop() {
    let ring = Ring::new("Free", "<>(x = 3)");
    for (ending, file, said) in [
        (BACK, "a.out", "loop from state 1"),
        (BACK, "b.json", "loop from state 1"),
        ("State 4: Stuttering", "c.out", "for ever"),
    ] {
        let (witness, states) = (
            ring.0.path(file),
            "State 1: <Init>\nx = 0\n\nState 2: <Turn>\nx = 1\n\nState 3: <Turn>\nx = 2\n\n",
        );
        ring.run("check", &["--witness", &witness, "-"], &format!("{states}{ending}")).exits(1).says(said);
        ring.run("check", &[&witness], "").exits(1).says(said);
    }
}

#[test]
fn a_counterexample_that_has_lost_its_loop_is_inconclusive() {
    let trace = "Error: Temporal properties were violated.\n\nState 1: <Initial predicate>\nx = 0\n\n";
    Ring::new("Free", "<>(x = 3)").run("check", &["-"], trace).exits(3).says("its loop is missing");
}

#[test]
fn a_log_violates_only_if_every_behaviour_that_fits_does() {
    let ring = Ring::new("Free", "[](x = 2 => [](x > 1))");
    let log =
        |events: &[&str]| events.iter().map(|it| format!("{{\"event\": \"{it}\"}}\n")).collect::<String>();
    ring.run("check", &["-"], &log(&["Next"; 3])).exits(0);
    ring.run("check", &["-"], &log(&["Next"; 4])).exits(1).says("violates");
}

#[test]
fn a_deadlock_fails_only_if_asked() {
    let ring = Ring::new("Free", "TRUE");
    ring.run("explore", &[], "").exits(0);
    let found = ring.run("explore", &["--deadlock"], "").exits(1).says("deadlock").out;
    ring.run("check", &["-"], &found).exits(0).says("4 states");
    let report = ring.run("explore", &["--deadlock", "--format", "json"], "").exits(1).json();
    assert_eq!(report["deadlock"]["actions"], serde_json::json!(["Turn", "Turn", "Stop"]));
    ring.run("explore", &["--deadlock", "--depth", "3"], "").exits(0);
    tlatrace(["explore", "--deadlock", "--properties", "none", "--spec", &fixture("cache/Cache.tla")])
        .exits(0);
}

#[test]
fn an_unknown_property_is_an_error() {
    Ring::new("Free", "TRUE")
        .run("explore", &["--properties", "Other"], "")
        .exits(2)
        .says("has no PROPERTY Other");
}

#[test]
fn a_spec_may_draw_at_random_and_end_the_search_itself() {
    let scratch = Scratch::new();
    let spec = scratch.write(
        "Dice.tla",
        r#"---- MODULE Dice ----
        EXTENDS Naturals, TLC
        VARIABLES throws, face
        Init == throws = 0 /\ face = 0
        Next == throws' = throws + 1 /\ face' = RandomElement(1..500) /\ TLCSet("exit", TLCGet("diameter") >= 5)
        ===="#,
    );
    tlatrace(["explore", "--spec", &spec]).exits(0).says("6 distinct states").says("more may lie deeper");
    let walk = |seed| tlatrace(["simulate", "--spec", &spec, "--steps", "3", "--seed", seed]).exits(0).out;
    assert_ne!(walk("1"), walk("2"));
    tlatrace_reading(
        [
            "check",
            "--spec",
            &scratch.write(
                "Plain.tla",
                std::fs::read_to_string(&spec).unwrap().replace(r#"TLCGet("diameter")"#, "0"),
            ),
            "-",
        ],
        walk("1"),
    )
    .exits(0);
}
