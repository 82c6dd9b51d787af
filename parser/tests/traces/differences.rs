//! Paths to the parts in which two values differ.

use tlatrace_parser::parse_value;
use tlatrace_traces::{Name, Value, differences};

fn between(left: &str, right: &str) -> Vec<String> {
    let found = differences(Name::new("v"), &parse_value(left).unwrap(), &parse_value(right).unwrap());
    let side = |value: &Option<Value>| value.as_ref().map_or("-".to_owned(), Value::to_string);
    found.iter().map(|it| format!("{} {} {}", it.path, side(&it.left), side(&it.right))).collect()
}

#[test]
fn paths_lead_to_the_smallest_part() {
    assert_eq!(
        between("(s2 :> <<0, [n |-> 1, m |-> 2]>>)", "(s2 :> <<0, [n |-> 3, m |-> 2]>>)"),
        ["v[s2][2].n 1 3"]
    );
    assert_eq!(between("<<>>", r#"("a b" :> 1)"#), [r#"v["a b"] - 1"#]);
    assert_eq!(between("{}", "<<>>"), ["v {} <<>>"]);
    assert!(between("{1}", "1..1").is_empty());
}

#[test]
fn sequences_are_aligned_but_tuples_are_not() {
    assert_eq!(between("<<a, b, c, d>>", "<<b, c, d, e>>"), ["v[1] a -", "v[4] - e"]);
    assert_eq!(between("<<a, c>>", "<<a, b, c>>"), ["v[2] - b"]);
    assert_eq!(between("<<1, 2>>", "<<2, 3>>"), ["v[1] 1 2", "v[2] 2 3"]);
}

#[test]
fn a_record_that_changed_in_a_set_is_named_by_a_field() {
    let set = |up| format!("{{[sid |-> s1, n |-> 0, up |-> TRUE], [sid |-> s2, n |-> 0, up |-> {up}]}}");
    assert_eq!(between(&set("TRUE"), &set("FALSE")), ["v{sid: s2}.up TRUE FALSE"]);
    assert_eq!(between("{1, 2}", "{2, 3}"), ["v 1 -", "v - 3"]);
}
