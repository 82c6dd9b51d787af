//! Which constants a spec cannot tell apart.

use tlatrace_specs::Spec;
use tlatrace_traces::Value;

use crate::support::load;

#[test]
fn constants_are_interchangeable_until_the_text_can_tell_them_apart() {
    for (guard, expected) in [
        ("TRUE", r#"{a, b, c} {"r1", "r2", "r33"}"#),
        ("Boss \\in x", r#"{b, c} {"r1", "r2", "r33"}"#),
        (r#""r1" \notin x"#, r#"{a, b, c} {"r2", "r33"}"#),
        ("[r2 |-> x] # x", r#"{a, b, c} {"r1", "r33"}"#),
        ("x \\in {{Boss, CHOOSE n \\in Node \\ {Boss} : TRUE}}", r#"{a, b} {"r1", "r2", "r33"}"#),
        ("\\A r \\in x : Len(r) = 2", r#"{a, b, c} {"r1", "r2"}"#),
        (r#"\A r \in x : r \o "!" # "r1!""#, "{a, b, c}"),
        ("0 = CHOOSE n \\in x : \\A m \\in x : n <= m", r#"{a, b, c} {"r1", "r2", "r33"}"#),
        ("x # {CHOOSE n \\in x : TRUE}", ""),
        (r#"ToString(x) # """#, ""),
    ] {
        let body = format!(
            "CONSTANTS Node, Name, Boss VARIABLE x\nInit == x = {{}}\nNext == \\E n \\in Node \\cup Name : ({guard}) /\\ x' = x \\cup {{n}}"
        );
        let model = load(&body, r#"CONSTANTS Node = {a, b, c} Name = {"r1", "r2", "r33"} Boss = a"#).unwrap();
        let classes: Vec<_> =
            model.interchangeable().into_iter().map(|class| Value::set(class).to_string()).collect();
        assert_eq!(classes.join(" "), expected, "{guard}");
    }
}
