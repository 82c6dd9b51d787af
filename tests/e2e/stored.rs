//! What the first release wrote is still read, and its reports have only gained keys.

use serde_json::Value as Json;

use crate::support::{fixture, tlatrace};

/// The keys whose values a program may have acted on.
const ANSWERS: [&str; 8] =
    ["version", "verdict", "passed", "expected", "input", "equal", "distinct_states", "first_difference"];

/// Asserts that `new` has each key of `old`, with a value of the same type.
fn assert_extends(new: &Json, old: &Json, path: &str) {
    match (new, old) {
        (Json::Object(new), Json::Object(old)) if !path.ends_with("allowances") => {
            for (key, old) in old {
                let new = new.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                assert!(
                    !ANSWERS.contains(&key.as_str()) || new == old,
                    "{path}.{key} was {old}, and is {new}"
                );
                assert_extends(new, old, &format!("{path}.{key}"));
            }
        }
        (Json::Array(new), Json::Array(old)) => {
            assert!(!path.ends_with("results") || new.len() == old.len(), "{path} has another length");
            new.iter().zip(old).for_each(|(new, old)| assert_extends(new, old, path));
        }
        (_, Json::Null) => {}
        _ => assert_eq!(
            std::mem::discriminant(new),
            std::mem::discriminant(old),
            "{path} was {old}, and is {new}"
        ),
    }
}

#[test]
fn reports_keep_their_keys_and_answers() {
    let commands = [
        ("gate", "gate fixtures/stored/tlatrace.toml", 0),
        ("check", "check fixtures/zab/epoch-reused.out.gz fixtures/zookeeper/trunc", 1),
        ("diff", "diff fixtures/tlc/invariant.out fixtures/tlc/action-property.out", 1),
        ("groups", "diff fixtures/tlc/continue.out", 1),
        ("explore", "explore --spec zab --config fixtures/zab/Small.cfg --depth 5", 0),
    ];
    for (name, command, code) in commands {
        let old = std::fs::read(fixture(&format!("stored/{name}.json"))).unwrap();
        let new = tlatrace(command.split(' ').chain(["--format", "json"])).exits(code).json();
        assert_extends(&new, &serde_json::from_slice(&old).unwrap(), name);
    }
}

/// They are of `check --witness FILE fixtures/zab/steady.ndjson`.
#[test]
fn witnesses_still_conform_and_are_one_behaviour() {
    let [text, itf] = ["stored/witness.out.gz", "stored/witness.itf.json.gz"].map(fixture);
    for witness in [&text, &itf] {
        tlatrace(["check", witness]).exits(0).says("34 states");
    }
    tlatrace(["diff", &text, &itf]).exits(0);
}
