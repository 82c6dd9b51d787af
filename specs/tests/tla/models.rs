//! Modules and configurations: what is found where, overridden, assumed and left unchecked.

use tlatrace_specs::Spec;

use crate::support::{assert_invalid, assert_unsupported, count, load, load_files, text_of};

const COUNTER: &str = r"CONSTANT Top VARIABLE x
Step == 1
Init == x = 0
Next == x < Top /\ x' = x + Step
Spec == Init /\ [][Next]_x /\ WF_x(Next)
Two == 2
Ends == <>(x = Top)";

#[test]
fn a_model_assigns_constants_and_overrides_definitions() {
    for (config, states) in [
        ("CONSTANT Top = 6", 7),
        ("CONSTANT Top <- Two INIT Init NEXT Next", 3),
        ("CONSTANTS Top = 6 Step <- Two SPECIFICATION Spec", 4),
        ("CONSTANTS Top = 6 Step = 3 unused = unused", 3),
    ] {
        assert_eq!(count(&load(COUNTER, config).unwrap()), Ok(states), "{config}");
    }
}

#[test]
fn a_toolbox_model_gives_expressions() {
    let launch = r#"<launchConfiguration>
        <stringAttribute key="modelBehaviorSpec" value="Spec"/>
        <stringAttribute key="modelParameterNewDefinitions" value="Ten == 5 * Two"/>
        <stringAttribute key="modelParameterContraint" value="x &lt; Top - 3"/>
        <listAttribute key="modelParameterConstants"><listEntry value="Top;;Ten + 1;0;0"/></listAttribute>
        <listAttribute key="modelParameterDefinitions"><listEntry value="Step;;Two;0;0"/></listAttribute>
        <listAttribute key="modelCorrectnessInvariants"><listEntry value="1x % 2 = 0"/></listAttribute>
        </launchConfiguration>"#;
    let model = load_files(&[("M.tla", &text_of(COUNTER)), ("M.launch", launch)]).unwrap();
    assert_eq!((count(&model), model.invariants()[0].as_str()), (Ok(4), "x % 2 = 0"));
}

#[test]
fn modules_are_found_beside_the_spec_or_below_it_and_keep_their_local_names() {
    let root = "---- MODULE Root ----\nEXTENDS Left, Right\nHidden == 9\nI == INSTANCE Range\n\
        Init == x \\in I!Some \\cup Nat \\cup {Hidden, Shown}\nNext == FALSE\nFew == {20}\nPair == {30, 31}\n====\n\
        ---- MODULE Right ----\nEXTENDS Base\n====";
    let model = load_files(&[
        ("Root.tla", root),
        ("Root.cfg", "CONSTANTS Nat <- Few  Some <- [Range] Pair"),
        ("Left.tla", "---- MODULE Left ----\nEXTENDS Base\nLOCAL Hidden == 1\nShown == Hidden\n===="),
        ("Base.tla", "---- MODULE Base ----\nEXTENDS Naturals\nVARIABLE x\n===="),
        ("Range.tla", "---- MODULE Range ----\nSome == {}\n===="),
    ]);
    assert_eq!(model.as_ref().map(|model| model.variables().len()), Ok(1));
    assert_eq!(count(&model.unwrap()), Ok(5));
}

#[test]
fn an_override_can_use_the_original_through_an_instance() {
    let root = "---- MODULE Root ----\nEXTENDS M\nOriginal == INSTANCE M\nLonger == 3 * Original!Step\n====";
    let files =
        [("Root.tla", root), ("Root.cfg", "CONSTANTS Top = 6 Step <- Longer"), ("M.tla", &text_of(COUNTER))];
    assert_eq!(count(&load_files(&files).unwrap()), Ok(3));
}

#[test]
fn names_are_in_the_order_of_tlcs_table_of_strings() {
    let root = r#"---- MODULE Root ---- EXTENDS Naturals, A, B CONSTANT K I == INSTANCE C
        Root1 == {"inRoot", "b", "wordB", "a"} ===="#;
    let module =
        |name: &str, head: &str| format!("---- MODULE {name} ---- {head} word{name} == \"in{name}\" ====");
    let texts = [module("A", "EXTENDS Deep"), module("B", ""), module("C", ""), module("Deep", "")];
    let mut files = vec![("Root.tla", root), ("Root.cfg", r#"CONSTANT K = {second, "first"}"#)];
    files.extend(["A.tla", "B.tla", "C.tla", "Deep.tla"].into_iter().zip(texts.iter().map(String::as_str)));
    let order = load_files(&files).unwrap().name_order();
    let expected = "second first Root1 a b wordA wordB wordDeep wordC inDeep inA inB inC inRoot";
    let ranks: Vec<_> = expected.split(' ').map(|name| order.rank(name.into())).collect();
    assert!(ranks.is_sorted() && !ranks.contains(&usize::MAX), "{order:?}");
}

#[test]
fn a_faulty_model_is_refused_with_its_line() {
    assert_invalid(load(COUNTER, ""), "M.tla:3: the constant `Top` has no value");
    assert_invalid(
        load(COUNTER, "CONSTANTS Top = 1\nSetp <- Two"),
        "M.cfg:2: the spec has no constant or definition `Setp`",
    );
    assert_invalid(load(COUNTER, "CONSTANT Top = 1\nINVARIANT Nope"), "M.cfg:2: `Nope` is not defined");
    assert_invalid(
        load(COUNTER, "CONSTANT Top = 1\nINVARIANT Next"),
        "M.cfg:2: `Next` is not a formula of one state",
    );
    assert_invalid(load(COUNTER, "CONSTANT Top = 1\nINIT Init"), "M.cfg:2: a model has either");
    assert_invalid(
        load("CONSTANT N\nASSUME N > 1", "CONSTANT N = 1"),
        "M.tla:4: the assumption `N > 1` is false; N is 1",
    );
    assert_invalid(load("INSTANCE Absent", ""), "M.tla:3: the module `Absent` is not built in");
    assert_invalid(load("INSTANCE M", ""), "M.tla:3: the module `M` imports itself");
    assert_invalid(load("VARIABLE x", ""), "the module defines no `Init`");
    assert_unsupported(
        load(COUNTER, "CONSTANT Top = 1 SPECIFICATION Ends"),
        "M.tla:9: only a specification of the form",
    );
}

#[test]
fn what_is_not_checked_is_a_caveat() {
    let body = format!("{COUNTER}\nASSUME \\A n \\in Nat : n >= 0");
    let caveats = load(&body, "CONSTANT Top = 1 POSTCONDITION Init ALIAS Init").unwrap().caveats().join("\n");
    for part in
        ["POSTCONDITION Init was not checked", "ALIAS Init was not applied", "M.tla:10: `Nat` is infinite"]
    {
        assert!(caveats.contains(part), "{part}: {caveats}");
    }
    assert_eq!(load(COUNTER, "CONSTANT Top = 1 INIT Init NEXT Next").unwrap().caveats(), [""; 0]);
}

#[test]
fn a_value_chosen_from_outside_a_set_is_a_model_value() {
    let model =
        load(r"VARIABLE x None == CHOOSE v : v \notin Nat Init == x = None Next == FALSE", "").unwrap();
    assert_eq!(model.value(&crate::support::first_state(&model), 0), crate::support::value("None"));
}
