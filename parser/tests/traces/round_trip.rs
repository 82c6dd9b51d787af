//! What is printed or written reads back as it was.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tlatrace_parser::input::Source;
use tlatrace_parser::{parse_value, read_traces};
use tlatrace_traces::{
    Action, Claim, Ending, Fidelity, Format, Header, Name, Observation, Output, Position, Seen, Trace, Value,
};

fn value() -> impl Strategy<Value = Value> {
    let text = proptest::string::string_regex(r#"[ab1 "\\\n\t#<>{}\[\],:|é-]{0,4}"#).unwrap();
    let leaf = prop_oneof![
        any::<bool>().prop_map(Value::Bool),
        prop_oneof![0..4i64, any::<i64>()].prop_map(Value::Int),
        any::<u64>().prop_map(|low| Value::BigInt(Name::new(&format!("-1{low:020}")))),
        text.prop_map(|text| Value::string(&text)),
        "[mn_][a-z0-9]{0,2}".prop_map(|name| Value::model(&name)),
    ];
    leaf.prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::set),
            vec(inner.clone(), 0..4).prop_map(Value::seq),
            vec((inner.clone(), inner.clone()), 0..4).prop_map(Value::map),
            vec(("[a-c]".prop_map(|field| Name::new(&field)), inner), 0..4).prop_map(Value::record),
        ]
    })
}

fn nowhere() -> Position {
    Position { file: Name::new("f"), line: 0 }
}

fn observation() -> impl Strategy<Value = Observation> {
    let action = proptest::option::of(("Send|Next", vec(value(), 0..3)));
    (action, value(), value()).prop_map(|(action, x, y)| Observation {
        at: nowhere(),
        action: action.map(|(name, args)| Action::new(&*name, args)),
        seen: Seen::State([(Name::new("x"), x), (Name::new("bank::y"), y)].into_iter().collect()),
    })
}

fn trace() -> impl Strategy<Value = Trace> {
    let name = Name::new("P");
    let claims = [
        Claim::Invariant(name),
        Claim::Property(Some(name)),
        Claim::Property(None),
        Claim::Deadlock,
        Claim::EvaluationError,
    ];
    let format = prop_oneof![Just(Format::TlcText), Just(Format::Itf), Just(Format::TlcJson)];
    (vec(observation(), 2..5), format, 0..6usize, 0..3).prop_map(
        move |(mut observations, format, claim, ending)| {
            let mut header = Header::new(format);
            header.claim = claims.get(claim).cloned();
            header.order = ["n", "b", "m", "a"].map(Name::new).into_iter().collect();
            let step = Box::new(observations[0].clone());
            observations[0].action = None;
            let endings = [Ending::Finite, Ending::Stuttering, Ending::Lasso { back_to: 1, step }];
            Trace { header, observations, ending: endings[ending as usize].clone() }
        },
    )
}

fn written_and_read(trace: &Trace, output: Output) -> Trace {
    let mut text = Vec::new();
    trace.write(&mut text, output).unwrap();
    let mut read = read_traces(&Source::bytes("f", text)).unwrap().remove(0);
    read.observations.iter_mut().for_each(|observation| observation.at = nowhere());
    if let Ending::Lasso { step, .. } = &mut read.ending {
        step.at = nowhere();
    }
    read
}

/// The trace with strings for its model values, which is all that ITF loses.
fn in_strings(mut trace: Trace) -> Trace {
    let plain = |value: &Value| value.map_atoms(&|atom| Value::Str(atom.as_name().unwrap()));
    let back = if let Ending::Lasso { step, .. } = &mut trace.ending { Some(&mut **step) } else { None };
    for step in trace.observations.iter_mut().chain(back) {
        step.action.iter_mut().flat_map(|action| &mut action.args).for_each(|arg| *arg = plain(arg));
        step.seen =
            Seen::State(step.state().unwrap().iter().map(|(name, value)| (name, plain(value))).collect());
    }
    trace
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn print_then_parse_is_the_identity(value in value()) {
        prop_assert_eq!(parse_value(&value.to_string()), Ok(value));
    }

    #[test]
    fn tlc_text_keeps_everything(trace in trace()) {
        prop_assert_eq!(written_and_read(&trace, Output::Tlc), trace);
    }

    #[test]
    fn itf_keeps_everything_but_model_values(trace in trace()) {
        let mut expected = in_strings(trace.clone());
        if trace.header.format == Format::TlcText {
            expected.header.format = Format::Itf;
        }
        prop_assert_eq!(written_and_read(&trace, Output::Itf), expected);
    }

    #[test]
    fn an_event_log_explains_its_trace(trace in trace()) {
        let log = written_and_read(&trace, Output::Ndjson).observations;
        prop_assert_eq!(log.len(), trace.observations.len() - usize::from(!matches!(trace.ending, Ending::Lasso { .. })));
        for (event, pair) in log.iter().zip(trace.observations.windows(2)) {
            let Seen::Updates(updates) = &event.seen else { panic!("an event has no state") };
            if let Some(action) = &pair[1].action {
                prop_assert!(event.action.as_ref().is_some_and(|seen| seen.admits(action.name, &action.args)));
                continue;
            }
            for ((name, before), (_, after)) in pair[0].state().unwrap().iter().zip(pair[1].state().unwrap().iter()) {
                let seen = updates.iter().find(|update| update.variable == name).map_or(before, |update| &update.args[0]);
                prop_assert!(Fidelity::Json.matches(after, seen), "{after} became {seen}");
            }
        }
    }
}
