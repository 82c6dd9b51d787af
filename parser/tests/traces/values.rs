//! Values in TLA+ text.

use tlatrace_parser::{limits, parse_value};

fn reprinted(text: &str) -> String {
    parse_value(text).map_or_else(|error| format!("{}: {error}", error.offset), |value| value.to_string())
}

#[test]
fn values_take_their_canonical_form() {
    assert_eq!(reprinted("( 2 :> b @@\n  1 :> a )"), "<<a, b>>");
    assert_eq!(reprinted(r#"("b" :> {2,1,2} @@ "a" :> -1..1)"#), "[a |-> {-1, 0, 1}, b |-> {1, 2}]");
    assert_eq!(reprinted("<<<<>>, 3..2, (TRUE), 1a>>"), "<<<<>>, {}, TRUE, 1a>>");
    assert_eq!(reprinted("[rm-0 |-> 1]"), r#"("rm-0" :> 1)"#);
    assert_eq!(
        reprinted("<<-9223372036854775808, 09223372036854775808>>"),
        "<<-9223372036854775808, 9223372036854775808>>"
    );
}

#[test]
fn faults_are_placed_and_named() {
    assert_eq!(reprinted("{1, 2"), "5: expected `,` or `}`, and found nothing");
    assert_eq!(reprinted("<<1,>>"), "4: expected a value, and found `>>`");
    assert_eq!(reprinted("1 2"), "2: expected the end of the value, and found `2`");
    assert_eq!(reprinted("[a |-> 1, a |-> 2]"), "1: the key \"a\" occurs twice");
    assert!(reprinted("\"caf\u{fffd}\"").contains("not valid UTF-8"));
    assert!(reprinted("[caf\u{fffd} |-> 1]").starts_with("4: expected `|->`"));
    assert!(reprinted("[i \\in {1, 2} |-> <expression line 1>]").contains("formula"));
}

#[test]
fn limits_hold() {
    let nested = |depth: usize| format!("{}{}", "{".repeat(depth), "}".repeat(depth));
    assert_eq!(reprinted(&nested(limits::NESTING)), nested(limits::NESTING));
    assert!(reprinted(&nested(1_000_000)).contains("nests more than"));
    assert!(reprinted("0..99999999999").contains("too large"));
    assert!(reprinted("-9223372036854775808..9223372036854775807").contains("too large"));
    assert!(reprinted("<<1..3000000, 1..3000000>>").starts_with("14: 1..3000000 is too large"));
}
