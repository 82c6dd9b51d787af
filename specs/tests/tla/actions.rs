//! The states that actions reach, against TLC's counts for `modules/Actions.tla`.

use crate::support::{assert_invalid, assert_unsupported, count, load, load_files, module};

fn count_with(config: &str) -> usize {
    let config = format!("CONSTANT Nodes = {{a, b, c}}\n{config}");
    count(&load_files(&[("Actions.tla", &module("Actions.tla")), ("Actions.cfg", &config)]).unwrap()).unwrap()
}

#[test]
fn each_form_of_action_reaches_what_it_does_in_tlc() {
    for (next, states) in [
        ("ByParameter", 6),
        ("FromSets", 7),
        ("FromSubsets", 10),
        ("ReadsItsOwnValue", 4),
        ("SecondEquationTests", 3),
        ("Branches", 7),
        ("Implied", 8),
        ("ForEach", 10),
        ("Recursively", 8),
        ("WhenStuck", 10),
        ("StuckAfterwards", 12),
        ("KeepsSum", 8),
        ("MustChange", 8),
        ("MayStutter", 8),
        ("Composed", 4),
        ("Instances", 12),
    ] {
        assert_eq!(count_with(&format!("INIT Init NEXT {next}")), states, "{next}");
    }
}

#[test]
fn constraints_views_and_symmetry_count_as_in_tlc() {
    for (config, states) in [
        ("SPECIFICATION Spec", 16),
        ("SPECIFICATION Spec CONSTRAINT Small", 8),
        ("SPECIFICATION Spec ACTION_CONSTRAINT Rising", 8),
        ("INIT Start NEXT Collects", 64),
        ("INIT Start NEXT Collects SYMMETRY Swaps", 20),
        ("INIT Start NEXT Collects VIEW Size", 4),
    ] {
        assert_eq!(count_with(config), states, "{config}");
    }
}

#[test]
fn a_step_that_cannot_be_listed_is_an_error_and_never_dropped() {
    let count_of = |next: &str| {
        count(&load(&format!("VARIABLES x, y\nInit == x = 0 /\\ y = 0\nNext == {next}"), "").unwrap())
    };
    assert_invalid(count_of("x' = 1"), "M.tla:5: `y` is given no value");
    assert_unsupported(count_of(r"x' > x /\ y' = y"), "M.tla:5: the new value of `x` is read before");
    assert_unsupported(count_of(r"x' \in Nat /\ y' = y"), "M.tla:5: `Nat` is infinite");
    assert_eq!(count_of(r"\E n \in Nat : n < 3 /\ x' = n /\ y' = y"), Ok(3));
}
