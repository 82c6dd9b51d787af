//! Runaway specs end in errors, on a test thread's small stack.

use crate::expressions::evaluate;
use crate::support::{assert_invalid, count, load, load_files, module};

#[test]
fn huge_values_are_errors() {
    for (expression, message) in [
        ("0..99999999999", "too large to enumerate"),
        (r"\E n \in 0..99999999999 : FALSE", "too large to enumerate"),
        ("SUBSET (1..64)", "too large to enumerate"),
        ("[1..30 -> 1..30]", "too large to enumerate"),
        ("SUBSET (1..23)", "builds more than"),
        (r"[n \in 1..1000000 |-> 1..n + 1000000]", "builds more than"),
    ] {
        assert_invalid(evaluate("", expression), message);
    }
}

#[test]
fn runaway_recursion_is_an_error() {
    for (definitions, expression, message) in [
        ("RECURSIVE F(_) F(n) == 1 + F(n + 1)", "F(0)", "calls deep"),
        ("RECURSIVE F F == F + 1", "F", "calls deep"),
        (r"f[n \in Nat] == f[n + 1]", "f[0]", "calls deep"),
        ("RECURSIVE F(_) F(s) == F(<<s>>)", "F(0)", "nests more than"),
        ("RECURSIVE F(_) F(n) == IF n = 0 THEN 0 ELSE {F(n - 1)}", "F(9000)", "nests more than"),
        (r"RECURSIVE F(_) F(s) == F(s \o s)", "F(<<0>>)", "builds more than"),
        (r"RECURSIVE F(_) F(s) == F(s \o s)", r#"F("a")"#, "string is longer"),
    ] {
        assert_invalid(evaluate(definitions, expression), message);
    }
    let count_of = |next| count(&load(&format!("VARIABLE x Init == x = 0 {next}"), "").unwrap());
    assert_invalid(count_of("Next == x' = <<x>>"), "nests more than");
    assert_invalid(count_of(r"RECURSIVE A(_) A(n) == x' = x /\ A(n + 1) Next == A(0)"), "calls deep");
    assert_invalid(
        load("VARIABLE x A == 1 C == A + 1 B == C Init == x = A Next == FALSE", "CONSTANT A <- B"),
        "refer to itself",
    );
}

#[test]
fn deep_and_long_specs_within_the_limits_work() {
    assert_eq!(evaluate("RECURSIVE F(_) F(n) == IF n = 0 THEN 0 ELSE 1 + F(n - 1)", "F(19000)"), Ok(1));
    assert_eq!(evaluate("", &format!(r"\A n \in {{1}} : 0 < {}n", "n + ".repeat(1900))), Ok(1));
    let chain = |length, body: &str| {
        (1..=length)
            .map(|n| format!("D{n}(a) == {} ", body.replace('#', &(n - 1).to_string())))
            .collect::<String>()
    };
    assert_eq!(evaluate(&format!("D0(a) == a {}", chain(900, "D#(a) + 1")), "D900(0)"), Ok(1));
    assert_invalid(
        evaluate(&format!("D0(a) == a {}", chain(9000, "D#(a) + 1")), "D9000(0)"),
        "nest too deeply",
    );
    // Expanded in full, this would have 2^60 terms.
    let doubling = chain(60, "IF a > 0 THEN D#(a) ELSE D#(a + 1)");
    assert_eq!(evaluate(&format!("D0(a) == a {doubling}"), r"{D60(n) : n \in 0..1}"), Ok(1));
}

#[test]
fn mutated_specs_give_an_answer_or_an_error_that_names_a_file() {
    let mut random = fastrand::Rng::with_seed(7);
    let (text, config) = (module("Expressions.tla"), module("Expressions.cfg"));
    let (head, facts) = text.split_at(text.find("ASSUME").unwrap());
    let facts: Vec<Vec<&str>> =
        facts.lines().filter(|line| line.starts_with("ASSUME")).map(|it| it.split(' ').collect()).collect();
    for _ in 0..1500 {
        let (mut words, other) = (random.choice(&facts).unwrap().clone(), random.choice(&facts).unwrap());
        let at = random.usize(1..words.len());
        words[at] = random.choice(&other[1..]).unwrap();
        let text = format!("{head}{}\n====", words.join(" "));
        if let Err(error) = load_files(&[("Expressions.tla", &text), ("Expressions.cfg", &config)]) {
            assert!(error.to_string().contains("Expressions."), "{}: {error}", words.join(" "));
        }
    }
}
