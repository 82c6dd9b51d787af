//! What a refusal and a violation say.

use tlatrace_specs::{Query, Spec};
use tlatrace_traces::{Fidelity, Name};

use crate::support::{action, first_state, load, steps, value};

const BANK: &str = r#"VARIABLES balance, pending
Init == balance = [ann |-> 5, bob |-> 0] /\ pending = {}
Covers(who, amount) == balance[who] >= amount
Withdraw(who, amount) ==
  /\ amount > 0 \* a comment
  /\ Covers(who, amount)
  /\ balance' = [balance EXCEPT ![who] = @ - amount]
  /\ UNCHANGED pending
Settle(order) == pending' = pending \ {order} /\ UNCHANGED balance
Next == \/ \E who \in DOMAIN balance, amount \in Nat : amount <= 9 /\ Withdraw(who, amount)
        \/ \E order \in pending : Settle(order)
Rich == \A who \in DOMAIN balance :
          /\ who # "eve"
          /\ who = "ann" => balance[who] > 2
Partial == pending = {} /\ balance.eve > 0
Quiet == pending # {}
Total == balance.ann + balance.bob"#;

fn refusals(wanted: &str, pending: Option<&str>) -> Vec<String> {
    let (model, wanted, after) = (load(BANK, "").unwrap(), action(wanted), [None, pending.map(value)]);
    let refusals = model
        .refusals(Some(&first_state(&model)), &Query::of(Some(&wanted)).ending_in(&after, Fidelity::Exact));
    let lines = refusals.iter().map(|refusal| {
        let values: String =
            refusal.values.iter().map(|(text, value)| format!("; {text} = {value}")).collect();
        format!("{} line {}: {}{values}", refusal.action, refusal.source.unwrap().line, refusal.guard)
    });
    lines.collect()
}

#[test]
fn a_refusal_has_the_false_conjunct_its_line_and_its_values() {
    assert_eq!(
        refusals(r#"Withdraw("ann", 7)"#, None),
        [r#"Withdraw("ann", 7) line 5: balance[who] >= amount; amount = 7; balance[who] = 5; who = "ann""#]
    );
    assert_eq!(
        refusals(r#"Withdraw("ann", 70)"#, None),
        [r#"Withdraw("ann", 70) line 12: amount <= 9; amount = 70"#]
    );
    assert_eq!(
        refusals("Settle(1)", None),
        [r"Settle(1) line 13: \E order \in pending : Settle(order); pending = {}"]
    );
    assert_eq!(
        refusals(r#"Withdraw("ann", 1)"#, Some("{1}")),
        [r#"Withdraw("ann", 1) line 10: UNCHANGED pending; pending = {}; pending' = {1}"#]
    );
    assert_eq!(refusals(r#"Withdraw("ann", 1)"#, None), [""; 0]);
}

#[test]
fn a_guard_outside_the_action_is_shown_for_the_arguments_that_were_asked_for() {
    let model =
        load(r"VARIABLE x Init == x = 5 Go(n) == x' = n Next == \E n \in 1..3 : n > x /\ Go(n)", "").unwrap();
    let refusals = model.refusals(Some(&first_state(&model)), &Query::of(Some(&action("Go(2)"))));
    assert_eq!(refusals.len(), 1);
    assert!(refusals[0].values.contains(&("n".to_owned(), 2.into())), "{refusals:?}");
}

#[test]
fn a_violation_has_the_false_conjunct_and_its_witnesses() {
    let model = load(BANK, "INVARIANT Quiet").unwrap();
    assert_eq!(model.invariants(), ["Quiet", "Init", "Rich", "Partial"].map(Name::new));
    assert_eq!(model.default_invariants(), [0]);
    let start = first_state(&model);
    let (_, poorer) =
        steps(&model, &start, &Query::of(Some(&action(r#"Withdraw("ann", 4)"#)))).unwrap().remove(0);
    let reason =
        |before, invariant| model.violation(before, &poorer, &[invariant]).unwrap().map(|it| it.reason);

    assert_eq!(model.violation(None, &start, &[2]), Ok(None));
    let rich = reason(Some(&start), 2).unwrap();
    assert!(rich.starts_with("balance[who] > 2 is false\n"), "{rich}");
    assert!(rich.ends_with("M.tla:16\nwho = \"ann\"\nbalance[who] = 1"), "{rich}");
    assert!(reason(Some(&start), 3).unwrap().contains(r#"M.tla:17: "eve" is not in the domain"#));
    // The step did not touch `pending`, so only a look at the state alone finds this one.
    assert_eq!((reason(Some(&start), 0).is_some(), reason(None, 0).is_some()), (false, true));
}
