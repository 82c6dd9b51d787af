//! Steps by name, and steps that are checked against an observation instead of enumerated.

use std::collections::BTreeSet;

use tlatrace_specs::tla::{Model, State};
use tlatrace_specs::{Query, Spec, SpecError};
use tlatrace_traces::{Action, Fidelity, Name, Value};

use crate::support::{action, assert_unsupported, first_state, initial, load, steps, value};

const NAMED: &str = r#"VARIABLES x, box
---- MODULE Inner ----
VARIABLE n
Bump(by) == n' = n + by
====
I == INSTANCE Inner WITH n <- x
Init == x = 0 /\ box = {5, 6}
Put(m) == box' = box \cup {m}
Reset == x' = -1 /\ box' = {}
Send(m) == x = 0 /\ Put(m) /\ x' = 1
Take(m) == box' = box \ {m} /\ x' = m
Even(m) == m % 2 = 0 /\ Take(m)
Odd(m) == m % 2 = 1 /\ Take(m)
Receive == \E m \in box : Even(m) \/ Odd(m)
Crash == x = 0 /\ Reset
Idle == UNCHANGED <<x, box>>
Busy == x' = 9 /\ UNCHANGED box
Next == \/ \E m \in {1, 2} : Send(m)
        \/ Receive
        \/ x >= 0 /\ Crash
        \/ IF x = 0 THEN Idle ELSE Busy
        \/ I!Bump(3) /\ UNCHANGED box
        \/ x' = 7 /\ UNCHANGED box
Spec == Init /\ [][Next]_<<x, box>>"#;

fn labels(model: &Model, wanted: Option<&str>) -> String {
    let wanted = wanted.map(action);
    let steps = steps(model, &first_state(model), &Query::of(wanted.as_ref())).unwrap();
    steps.iter().map(|(action, _)| action.to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_step_is_reported_under_its_alternative_and_not_under_a_helper() {
    let model = load(NAMED, "").unwrap();
    assert_eq!(labels(&model, None), "Send(1) Send(2) Odd(5) Even(6) Crash Idle I!Bump(3) Next");
    assert_eq!(
        model.actions(),
        ["Send", "Even", "Odd", "Crash", "Idle", "Busy", "I!Bump", "Next"].map(Name::new)
    );
}

#[test]
fn a_query_may_name_any_action_on_the_way_and_gets_its_steps_alone() {
    let model = load(NAMED, "").unwrap();
    let all = labels(&model, None);
    for (wanted, expected) in [
        ("Send", "Send(1) Send(2)"),
        ("Send(2)", "Send(2)"),
        ("Send(3)", ""),
        ("Send(2, 2)", ""),
        ("Put(1)", "Send(1)"),
        ("Receive", "Odd(5) Even(6)"),
        ("Take(6)", "Even(6)"),
        ("Even(5)", ""),
        ("Reset", "Crash"),
        ("Busy", ""),
        ("I!Bump(3)", "I!Bump(3)"),
        ("Bump", "I!Bump(3)"),
        ("Next", &all),
        ("Spec", &all),
    ] {
        assert!(model.has_action(action(wanted).name), "{wanted}");
        assert_eq!(labels(&model, Some(wanted)), expected, "{wanted}");
    }
    assert!(!model.has_action("Init".into()));
}

/// The next values of `x`, from `x = start`, given the action and the value that were observed.
fn solve(
    start: &str,
    next: &str,
    wanted: &str,
    seen: &str,
    fidelity: Fidelity,
) -> Result<Vec<Value>, SpecError> {
    // `y` is never observed, so that no answer rests on a guess.
    let body = format!(
        "CONSTANT Node VARIABLES x, y\nSet(v) == x' = v\nInit == x = {start} /\\ y = 0\nNext == y' = y /\\ {next}"
    );
    let model = load(&body, "CONSTANT Node = {a, b}").unwrap();
    let (wanted, after) =
        ((!wanted.is_empty()).then(|| action(wanted)), [(!seen.is_empty()).then(|| value(seen)), None]);
    let steps = steps(&model, &first_state(&model), &Query::of(wanted.as_ref()).ending_in(&after, fidelity))?;
    Ok(steps.iter().map(|(_, state)| model.value(state, 0)).collect())
}

#[test]
fn an_observed_value_stands_in_for_an_infinite_choice() {
    for (start, next, possible, impossible) in [
        ("0", r"x' \in Nat", "1000000", "-1"),
        ("0", r"x' \in 0..99999999999", "99999999999", "100000000000"),
        ("0", r"x' > x", "5", "0"),
        ("0", r"x' \in SUBSET (1..100)", "{1, 100}", "{0}"),
        ("5", r"\E n \in Nat : x' = x + 2 * n", "11", "12"),
        ("5", r"\E n \in Int : n # 2 /\ x' = x - n", "9", "3"),
        (
            "0",
            r"\E n, m \in Nat : n < m /\ x' = [low |-> n, high |-> m]",
            "[low |-> 1, high |-> 8]",
            "[low |-> 8, high |-> 1]",
        ),
        ("<<1>>", r"\E s \in STRING : x' = Append(x, s)", r#"<<1, "new">>"#, "<<1, 2>>"),
        (
            "{1}",
            r"\E m \in [to : Node, n : Nat] : x' = x \cup {m}",
            "{1, [to |-> a, n |-> 9]}",
            "{[to |-> a, n |-> 9]}",
        ),
        ("{1, 2}", r"\E n \in Nat : x' = x \ {n}", "{1}", "{}"),
        ("<<1, 2>>", r"\E n \in Nat, k \in 1..2 : x' = [x EXCEPT ![k] = @ + n]", "<<1, 70>>", "<<5, 70>>"),
        ("<<>>", r"\E k, v \in Nat : x' = (k :> v) @@ x", "<<4>>", "<<4, 4>>"),
        ("0", r"\E n \in Nat : (x = 1 /\ x' = n % 7) \/ x' = -1 \/ Set(<<n>>)", "<<3>>", "3"),
        ("0", r"\E n : x' = <<n, n>>", "<<{}, {}>>", "<<1, 2>>"),
    ] {
        let found = |seen| {
            solve(start, next, "", seen, Fidelity::Exact).unwrap_or_else(|error| panic!("{next}: {error}"))
        };
        assert_eq!(found(possible), [value(possible)], "{next}");
        assert_eq!(found(impossible), [], "{next}");
    }
}

#[test]
fn so_does_an_argument_of_the_action() {
    let next = r"\E n \in Nat \ {3}, node \in Node : Set(<<node, n + 1>>)";
    assert_eq!(solve("0", next, r#"Set(<<"b", 8>>)"#, "", Fidelity::Json), Ok(vec![value("<<b, 8>>")]));
    assert_eq!(solve("0", next, r#"Set(<<"b", 4>>)"#, "", Fidelity::Json), Ok(vec![]));
}

#[test]
fn the_set_restores_the_types_that_json_lost() {
    for (set, seen, expected) in [
        ("SUBSET (Node \\cup Nat)", r#"<<"b", 7>>"#, vec!["{b, 7}"]),
        (
            "Seq([to : Node, all : SUBSET Nat])",
            r#"<<[to |-> "a", all |-> <<2, 1>>]>>"#,
            vec!["<<[to |-> a, all |-> {1, 2}]>>"],
        ),
        ("Seq(Nat) \\cup SUBSET Nat", "<<1>>", vec!["{1}", "<<1>>"]),
        ("SUBSET (Node \\cup Nat)", r#"<<"c">>"#, vec![]),
    ] {
        let expected = expected.into_iter().map(value).collect();
        assert_eq!(solve("0", &format!(r"x' \in {set}"), "", seen, Fidelity::Json), Ok(expected), "{set}");
    }
}

#[test]
fn a_choice_that_nothing_confines_is_unsupported_unless_a_guess_gives_the_whole_state() {
    let next = r"\E n \in Nat : x' = n % 7";
    assert_unsupported(solve("0", next, "", "3", Fidelity::Exact), "`Nat` is infinite");
    let model = load(&format!("VARIABLE x Init == x = 0 Next == {next}"), "").unwrap();
    let found = |seen| {
        steps(
            &model,
            &first_state(&model),
            &Query::default().ending_in(&[Some(value(seen))], Fidelity::Exact),
        )
    };
    assert_eq!(found("3").unwrap().len(), 1);
    assert_unsupported(found("9"), "`Nat` is infinite");
}

#[test]
fn an_observed_initial_state_is_checked_and_not_searched_for() {
    let model =
        load(r"VARIABLES x, y Init == x \in [1..3 -> Nat] /\ y \in 0..x[1] Next == FALSE", "").unwrap();
    let found = |x| {
        initial(&model, &Query::default().ending_in(&[Some(value(x)), None], Fidelity::Exact)).unwrap().len()
    };
    assert_eq!((found("<<4, 0, 900>>"), found("<<4, 0>>")), (5, 0));
}

/// What plain JSON keeps of a value.
fn as_json(value: &Value) -> Value {
    let text = |key: &Value| Value::Str(key.as_name().unwrap_or_else(|| Name::new(&key.to_string())));
    match value {
        Value::Model(_) => text(value),
        Value::Set(items) | Value::Seq(items) => Value::seq(items.iter().map(as_json)),
        Value::Map(map) => Value::map(map.iter().map(|(key, value)| (text(key), as_json(value)))),
        _ => value.clone(),
    }
}

#[test]
fn narrowing_by_an_observation_loses_no_step_that_enumeration_finds() {
    let values = [
        "n",
        "m",
        "c",
        "7",
        "n + m",
        "3 - n",
        "n * m",
        "n % 5",
        "<<n, c>>",
        "{n, m}",
        "{{c}, {n}}",
        "[a |-> n, b |-> {c}]",
        r"{1, 2} \cup {n}",
        r"{1, 2} \ {n}",
        r"{1, 2} \ {n, m}",
        r"{1, 2} \cap {n}",
        "Append(<<m>>, n)",
        r"<<n>> \o <<4>>",
        "(n :> c) @@ (0 :> 0)",
        "(0 :> m) @@ (n :> 1)",
        "(<<n, c>> :> 1)",
        "[<<1, 2>> EXCEPT ![m] = @ + n]",
        "[<<1, 2>> EXCEPT ![n] = 9]",
        "[<<1, 2>> EXCEPT ![1] = n, ![m] = 0]",
        "IF n > m THEN n ELSE <<m>>",
        "LET k == n + 1 IN <<k, k>>",
        r"[k \in 1..2 |-> n]",
    ];
    let guards = [
        "TRUE",
        "n < 3",
        "n > 30",
        "m <= n",
        r"n \in {m, 20}",
        "n = m + 1",
        r"(n < 2 \/ n = 33)",
        "c # Boss",
    ];
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..150 {
        let mut disjunct =
            || format!(r"({} /\ Set({}))", random.choice(guards).unwrap(), random.choice(values).unwrap());
        let next =
            format!(r"y' = y /\ \E n \in 0..34, m \in 0..2, c \in Node : {} \/ {}", disjunct(), disjunct());
        let body = format!(
            "CONSTANTS Node, Boss VARIABLES x, y Set(v) == x' = v Init == x = 0 /\\ y = 0 Next == {next}"
        );
        let model = load(&body, "CONSTANTS Node = {a, b} Boss = a").unwrap();
        let start = first_state(&model);
        let all = steps(&model, &start, &Query::default()).unwrap();
        let target = model.value(&random.choice(&all).unwrap().1, 0);
        for (seen, fidelity) in [(target.clone(), Fidelity::Exact), (as_json(&target), Fidelity::Json)] {
            let (after, named) = ([Some(seen.clone()), None], Action::new("Set", [as_json(&target)]));
            for (query, seen, fidelity) in [
                (Query::default().ending_in(&after, fidelity), &seen, fidelity),
                (Query::of(Some(&named)), &named.args[0], Fidelity::Json),
            ] {
                let ends = |steps: &[(Action, State)]| {
                    steps.iter().map(|it| model.value(&it.1, 0)).collect::<BTreeSet<_>>()
                };
                let mut expected = ends(&all);
                expected.retain(|end| fidelity.matches(end, seen));
                assert_eq!(ends(&steps(&model, &start, &query).unwrap()), expected, "{next} with {seen}");
            }
        }
    }
}
