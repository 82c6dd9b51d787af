//! The values of expressions, and the errors of those that have none.

use tlatrace_specs::{Spec, SpecError};

use crate::support::{assert_invalid, assert_unsupported, count, load, load_files, module};

fn load_expressions(text: &str) -> Result<tlatrace_specs::tla::Model, SpecError> {
    load_files(&[("Expressions.tla", text), ("Expressions.cfg", &module("Expressions.cfg"))])
}

/// Evaluates `expression`, on line 4, as the initial value of a variable.
pub fn evaluate(definitions: &str, expression: &str) -> Result<usize, SpecError> {
    count(&load(&format!("VARIABLE x {definitions}\nInit == x = ({expression})\nNext == FALSE"), "")?)
}

#[test]
fn every_fact_that_tlc_accepts_is_evaluated_and_holds() {
    assert_eq!(load_expressions(&module("Expressions.tla")).unwrap().caveats(), [""; 0]);
}

#[test]
fn the_negation_of_any_of_them_is_refused() {
    let text = module("Expressions.tla");
    for fact in text.lines().filter_map(|line| line.strip_prefix("ASSUME ")) {
        assert_invalid(load_expressions(&text.replace(fact, &format!("~({fact})"))), "is false");
    }
}

#[test]
fn some_facts_hold_that_tlc_cannot_evaluate() {
    for fact in [
        "2^62 > 4294967296",
        r"<<7, 7>> \in UNION {[1..n -> Nat] : n \in 0..2}",
        r"1 # {} /\ 1 \notin Seq(Nat)",
        r"Cardinality(SUBSET (1..40)) = 2^40",
    ] {
        assert_eq!(load(&format!("ASSUME {fact}"), "").unwrap().caveats(), [""; 0], "{fact}");
    }
}

#[test]
fn an_expression_without_a_value_is_an_error_with_its_line() {
    for (expression, message) in [
        ("<<1>>[2]", "2 is not in the domain of <<1>>"),
        ("[a |-> 1].b", r#""b" is not in the domain of [a |-> 1]"#),
        (r"[n \in Nat |-> n][-1]", "-1 is not in the function's domain, `Nat`"),
        (r#"1 + "a""#, r#"expected an integer, found "a""#),
        ("IF 1 THEN 2 ELSE 3", "expected TRUE or FALSE, found 1"),
        (r"1 \div 0", "division by zero"),
        ("2^63", "this integer does not fit in 64 bits"),
        ("Head(<<>>)", "an empty sequence has no such element"),
        ("SubSeq(<<1>>, 1, 2)", "1..2 is not in the domain of <<1>>"),
        ("SelectSeq({1}, LAMBDA n : TRUE)", "expected a sequence, found {1}"),
        (r"CHOOSE n \in 1..3 : n > 3", "no element satisfies this CHOOSE"),
        ("CASE FALSE -> 1", "no arm of this CASE applies"),
        (r#"Assert(FALSE, "why")"#, r#"an assertion fails: "why""#),
        ("Lenn(<<>>)", "`Lenn` is not defined"),
        ("Len(1, 2)", "`Len(1, 2)` has 2 arguments, and needs 1"),
        ("LET a == a + 1 IN a", "`a` is not defined"),
    ] {
        assert_invalid(evaluate("", expression), &format!("M.tla:4: {message}"));
    }
}

#[test]
fn what_is_unsupported_is_named_with_its_line_and_only_when_evaluated() {
    for (definitions, expression, message) in [
        ("", r#"TLCGet("spec")"#, r#"`TLCGet("spec")` is not supported"#),
        ("", "1.5", "a real number"),
        ("", r"{n + 1 : n \in Nat}", "`Nat` is infinite, and cannot be enumerated"),
        (
            "INSTANCE Apalache",
            "Gen(1)",
            "`Gen`, if it comes from a module such as Apalache, is not supported",
        ),
    ] {
        assert_unsupported(evaluate(definitions, expression), &format!("M.tla:4: {message}"));
        assert_eq!(evaluate(definitions, &format!("IF 1 < 2 THEN 0 ELSE {expression}")), Ok(1));
    }
}
