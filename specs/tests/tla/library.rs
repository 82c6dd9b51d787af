//! The library modules: their values, registers and random draws.

use std::collections::HashSet;

use tlatrace_specs::{Query, Spec};

use crate::support::{assert_invalid, first_state, load, load_files, module, steps};

#[test]
fn every_fact_that_tlc_accepts_holds_and_its_negation_does_not() {
    let text = module("Library.tla");
    assert_eq!(load_files(&[("Library.tla", &text)]).unwrap().caveats(), [""; 0]);
    for fact in text.lines().filter_map(|line| line.strip_prefix("ASSUME ")) {
        // What speaks of how TLC is run is passed over.
        if !fact.contains("\"config\"") {
            assert_invalid(
                load_files(&[("Library.tla", &text.replace(fact, &format!("~({fact})")))]),
                "is false",
            );
        }
    }
}

#[test]
fn a_run_may_have_drawn_anything_and_a_sample_draws_once() {
    let body = "INSTANCE Randomization VARIABLE x Init == x = 0 Next == x' = <<RandomElement(1..3), RandomSubset(2, 1..4)>>";
    let model = load(body, "").unwrap();
    let ends = |query: Query<'_>| {
        let all = steps(&model, &first_state(&model), &query).unwrap();
        all.iter().map(|(_, state)| model.value(state, 0)).collect::<HashSet<_>>()
    };
    let (all, sample) = (ends(Query::default()), ends(Query::sampling(7)));
    assert_eq!((all.len(), sample.len()), (3 * 6, 1));
    assert!(sample.is_subset(&all) && sample == ends(Query::sampling(7)));
    assert!((0..9).any(|seed| ends(Query::sampling(seed)) != sample));
}

#[test]
fn a_register_that_was_never_set_is_an_error() {
    assert_invalid(load("ASSUME TLCGet(1) = 0", ""), "M.tla:3: the register 1 was never set");
}

#[test]
fn an_assumption_about_how_tlc_is_run_stops_nothing() {
    let caveats = |claim: &str| load(&format!("ASSUME {claim}"), "").unwrap().caveats().join("\n");
    assert_eq!(caveats(r#"TLCGet("-Dtlc2.tool.impl.Tool.cdot") = "true""#), "");
    for claim in [r#"TLCGet("-Dmy.flag") = "on""#, r#"TLCGet("config").mode = "simulate""#] {
        assert!(caveats(claim).contains("is about how TLC is run"), "{claim}");
    }
}
