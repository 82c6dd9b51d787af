//! One case of each kind on which TLC's regression models, or the community modules' tests, disagreed with us.

use tlatrace_specs::Spec;
use tlatrace_specs::tla::Model;

use crate::support::{
    assert_invalid, assert_unsupported, count, first_state, load, load_files, steps, text_of,
};

/// Asserts that each fact holds after `definitions`, and that its negation does not.
#[track_caller]
fn assert_facts(definitions: &str, config: &str, facts: &[&str]) {
    for fact in facts {
        let assuming = |claim: &str| load(&format!("{definitions}\nASSUME {claim}"), config);
        assert_eq!(
            assuming(fact).unwrap_or_else(|error| panic!("{fact}: {error}")).caveats(),
            [""; 0],
            "{fact}"
        );
        assert_invalid(assuming(&format!("~({fact})")), "is false");
    }
}

#[test]
fn a_function_on_an_infinite_set_can_be_changed_nested_and_put_in_a_record() {
    let definitions = r"twice == [n \in Nat |-> 2 * n]  times == [a \in Int |-> [b \in Int |-> a * b]]";
    assert_facts(
        definitions,
        "",
        &[
            "[twice EXCEPT ![4] = @ + 1][4] = 9",
            "[twice EXCEPT ![4] = 0, ![5] = 0][6] = 12",
            "times[6][7] = 42",
            "[times EXCEPT ![6] = 0][6] = 0",
            "[times EXCEPT ![6][7] = @ + 1, ![6][7] = @ * 2][6][7] = 86",
            r"[twice EXCEPT ![4] = [n \in Nat |-> @ + n]][4][100] = 108",
            "[table |-> times, size |-> 3].table[2][5] = 10",
        ],
    );
    assert_invalid(load(&format!("{definitions} ASSUME [twice EXCEPT ![-1] = 0][-2] = 0"), ""), "domain");
}

#[test]
fn a_recursive_function_may_use_its_own_row_and_another_function() {
    let definitions = r"
        paths[down \in 0..4] == [right \in 0..4 |-> IF down * right = 0 THEN 1 ELSE paths[down][right - 1] + paths[down - 1][right]]
        RECURSIVE odd
        even[n \in Nat] == n = 0 \/ odd[n - 1]
        odd[n \in Nat] == n > 0 /\ even[n - 1]";
    assert_facts(
        definitions,
        "",
        &["paths[4][4] = 70", "paths[1] = [n \\in 0..4 |-> n + 1]", "even[10] /\\ odd[7]"],
    );
}

#[test]
fn a_part_of_a_definition_can_be_named_and_passed_as_an_operator() {
    let definitions = r"
        Above(floor) == \A n \in 1..3 : inner(n) :: LET Gap(by) == n - floor + by IN Gap(0) > 0
        Sign == CASE 1 < 0 -> 10 [] OTHER -> 20
        Point == [y |-> 5, x |-> 6]
        Fair == WF_(7)(8)
        Both(Op(_, _), a, b) == Op(a, b)
        Three(Op(_, _, _)) == Op(1, 10, 100)";
    assert_facts(
        definitions,
        "",
        &[
            r"Above(2)!inner(3) /\ ~Above(2)!inner(2)",
            "Above(2)!(9)!Gap(1) = 8",
            r"Both(Above!@, 4, 5) /\ ~Both(Above!inner, 5, 4)",
            "Three(Above!@!Gap) = 109",
            "<<Sign!1!2, Sign!2!2, Point!1, Fair!1>> = <<10, 20, 5, 7>>",
        ],
    );
}

#[test]
fn an_infix_operator_can_stand_before_its_operands_and_in_a_model() {
    assert_facts(
        "CONSTANT Join(_, _)",
        "CONSTANT Join <- +",
        &["Join(2, 3) = *(1, 5)", r"<(1, 2) /\ \in(1, {1})"],
    );
}

#[test]
fn a_replacement_may_use_what_it_replaces() {
    let definitions = "Cost(n) == n + 1  Twice(Op(_), n) == Op(Op(n))  Dear(n) == 10 * Twice(Cost, Cost(n))";
    assert_facts(definitions, "CONSTANT Cost <- Dear", &["Cost(0) = 30", "Cost(Cost(0)) = 330"]);
}

#[test]
fn sets_of_subsets_are_compared_by_their_bases() {
    assert_facts(
        "",
        "",
        &[r"SUBSET (1..50) \subseteq SUBSET Nat", r"~(SUBSET (0..50) \subseteq SUBSET (1..60))"],
    );
}

#[test]
fn library_operators_take_odd_operands_as_tlc_does() {
    let modules = "INSTANCE Bags INSTANCE SequencesExt INSTANCE Json INSTANCE TLCExt Seven == 7";
    assert_facts(
        modules,
        "",
        &[
            r"~IsABag(TRUE) /\ ~IsABag({1}) /\ IsABag(<<2>>)",
            r#"Tail("word") = "ord" /\ FlattenSeq("") = """#,
            r"Cardinality(kSubset(39, 1..40)) = 40 /\ kSubset(3, {1}) = {}",
            r#"ToJsonObject(<<5>>) = "{\"0\":5}" /\ ToJsonObject([n \in {1} |-> 5]) = "[5]""#,
            r#"TLCEvalDefinition("Seven") = 7"#,
        ],
    );
    let graph = "[node |-> 1..3, edge |-> {<<1>>, <<1, 2, 3>>, <<2, 3>>}]";
    assert_facts(
        "INSTANCE Graphs",
        "",
        &[&format!("~AreConnectedIn(1, 2, {graph}) /\\ AreConnectedIn(2, 3, {graph})")],
    );
    let parts = "ConnectedComponents([node |-> 1..3, edge |-> {{}, 1..3, {1, 2}, {3, 4}}]) = {{1, 2}, {3}}";
    assert_facts("INSTANCE UndirectedGraphs", "", &[parts]);
    assert_invalid(load("INSTANCE BagsExt ASSUME SumBag(1 :> -1) = 0", ""), "no negative counts");
}

#[test]
fn the_tail_of_a_constant_is_refused_once_a_search_may_exchange_it() {
    let body = r#"CONSTANT P VARIABLE x Init == x \in P Next == x' = Tail(x)"#;
    let model = load(body, r#"CONSTANT P = {"p1", "p2"}"#).unwrap();
    let step = || steps(&model, &first_state(&model), &Default::default()).map(|all| all.len());
    assert_eq!((step(), model.interchangeable().len()), (Ok(1), 1));
    assert_unsupported(step(), "use `SubSeq`");
}

#[test]
fn enabled_in_an_instance_asks_about_the_instances_variables() {
    let inner = r"---- MODULE Pair ----
        EXTENDS Integers
        VARIABLES a, b
        Split == a' = a /\ b' = b + 1
        CanSplit == ENABLED Split
        CanKeep == ENABLED (UNCHANGED <<a, b>> /\ a = b)
        Can(action) == ENABLED action
        ====";
    for (substitutes, guard, holds) in [
        ("a <- x, b <- x", r"P!CanSplit /\ P!CanKeep", true),
        ("a <- x, b <- x", "ENABLED P!Split", false),
        ("a <- x, b <- x", "P!Can(P!Split)", false),
        ("a <- x + 1, b <- 2 * x", "P!CanSplit", true),
        ("a <- x + 1, b <- 2 * x", "P!CanKeep", false),
    ] {
        let body = format!(
            "VARIABLE x P == INSTANCE Pair WITH {substitutes} Init == x = 0 Next == {guard} /\\ x' = 1"
        );
        let model = load_files(&[("M.tla", &text_of(&body)), ("M.cfg", ""), ("Pair.tla", inner)]).unwrap();
        assert_eq!((count(&model), model.variables().len()), (Ok(1 + usize::from(holds)), 1), "{guard}");
    }
}

#[test]
fn a_model_may_stand_in_the_modules_own_file() {
    let folder = tempfile::TempDir::new().unwrap();
    let (path, module) =
        (folder.path().join("M.tla"), text_of("CONSTANT N VARIABLE x Init == x \\in 1..N Next == FALSE"));
    std::fs::write(&path, format!("{module}\n---- CONFIG M ----\nCONSTANT N = 3\n====")).unwrap();
    for config in [None, Some(&*path)] {
        assert_eq!(count(&Model::load(&path, config).unwrap()), Ok(3));
    }
    std::fs::write(&path, format!("{module}\n---- CONFIG M ----\nCONSTANT N\n3\n====")).unwrap();
    assert_invalid(Model::load(&path, None), "M.tla:7");
    std::fs::write(&path, module).unwrap();
    assert_invalid(Model::load(&path, Some(&path)), "---- CONFIG Name ----");
}

#[test]
fn a_conjunct_of_the_specification_that_no_step_is_held_to_is_named() {
    let model = load(r"VARIABLE x Spec == x = 0 /\ [][x' = 1]_x /\ [](x < 1) /\ WF_x(x' = 1)", "").unwrap();
    assert_eq!(model.caveats(), ["`[](x < 1)` in the SPECIFICATION was not checked; list it as a PROPERTY"]);
}

#[test]
fn an_explanation_shows_the_operands_of_a_built_in_operator_and_not_its_workings() {
    let body =
        "INSTANCE SequencesExt VARIABLE x Init == x = <<7, [n |-> 8]>> Next == FALSE It == Last(x).n = 9";
    let model = load(body, "INVARIANT It").unwrap();
    let reason = model.violation(None, &first_state(&model), &[0]).unwrap().unwrap().reason;
    assert_eq!(reason.lines().skip(2).collect::<Vec<_>>(), ["Last(x).n = 8", "x = <<7, [n |-> 8]>>"]);
}

#[test]
fn a_module_without_variables_has_no_states() {
    assert_eq!(count(&load("Spec == [][TRUE]_<<>>", "SPECIFICATION Spec").unwrap()), Ok(0));
}
