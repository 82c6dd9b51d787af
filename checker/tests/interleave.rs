//! Interleaving, on short random logs whose right answers trying all orders can tell.

use std::collections::HashSet;
use std::ops::ControlFlow::Continue;
use std::path::Path;

use fastrand::Rng;
use tlatrace_checker::{Options, Verdict, interleave};
use tlatrace_specs::tla::{Model, State};
use tlatrace_specs::{Attempt, Query, Spec};
use tlatrace_traces::mapped::{Event, Part, Process, Run};
use tlatrace_traces::{Action, Name, Position, Value};

const THEMES: [&str; 7] = ["X", "Own", "Set", "Log", "Queue", "Store", "Rec"];

fn steps(spec: &Model, state: &State, action: &Action) -> Vec<(Action, State)> {
    let mut steps = Vec::new();
    let mut add = |action, next| {
        steps.push((action, next));
        Continue(())
    };
    spec.successors(state, &Query::of(Some(action)), &mut add).unwrap();
    steps
}

fn initial(spec: &Model) -> State {
    let mut states = Vec::new();
    let mut add = |state| {
        states.push(state);
        Continue(())
    };
    spec.initial_states(&Query::default(), &mut add).unwrap();
    states.remove(0)
}

/// The logs of a random walk on a few actions, perhaps damaged, and the options to check them with.
fn case(spec: &Model, rng: &mut Rng) -> (Run, Options) {
    let themes = [THEMES[rng.usize(..THEMES.len())], THEMES[rng.usize(..THEMES.len())]];
    let is_chosen = |name: &&Name| {
        name.starts_with(themes[0]) && rng.u8(..3) > 0 || name.starts_with(themes[1]) && rng.u8(..4) == 0
    };
    let actions: Vec<Name> = spec.actions().iter().filter(is_chosen).copied().collect();
    let mut options = Options::default();
    options.hidden.extend(rng.choice(&actions).filter(|_| rng.u8(..6) == 0));
    options.invariants = Some(spec.invariants().iter().filter(|_| rng.u8(..3) == 0).copied().collect());
    let (mut state, mut logs) = (initial(spec), vec![Vec::new(); 3]);
    // Where one process alone takes an action, more can be said without trying orders.
    let has_owners = rng.bool();
    for line in 1..rng.u64(6..20) {
        let Some(&name) = rng.choice(&actions) else { break };
        let process = if has_owners { name.len() % 3 } else { rng.usize(..3) };
        let asked = Action::new(name, [Value::model(&format!("p{process}"))]);
        let Some((mut action, next)) = rng.choice(steps(spec, &state, &asked)) else { continue };
        state = next;
        match rng.u8(..12) {
            0 => action.args.truncate(1),
            1 => action.args[0] = Action::unknown(),
            _ => {}
        }
        let mut event = Event::new(Position { file: Name::new(&format!("p{process}")), line }, action);
        event.time = Some(line as i64 + rng.i64(0..3));
        if rng.u8(..6) == 0 {
            let place = rng.usize(..2);
            let (variable, whole) = (spec.variables()[place], spec.value(&state, place));
            let path = Vec::from_iter((place == 1).then(|| Value::string(&format!("p{}", rng.usize(..3)))));
            let mut part = Part { variable, path, value: whole.clone() };
            part.value = part.of(&whole).unwrap().clone();
            event.parts.push(part);
        }
        logs[process].extend((!options.hidden.contains(&name)).then_some(event));
    }
    (0..rng.usize(..3)).for_each(|_| damage(&mut logs[rng.usize(..3)], rng));
    let mut run = Run::default();
    run.processes =
        logs.into_iter().filter(|log| !log.is_empty()).map(|log| Process::new("p", log)).collect();
    run.skew = (rng.u8(..8) == 0).then_some(3);
    (run, options)
}

fn damage(log: &mut Vec<Event>, rng: &mut Rng) {
    let Some((at, other)) = rng.choice(0..log.len()).zip(rng.choice(0..log.len())) else { return };
    match rng.u8(..5) {
        0 => drop(log.remove(at)),
        1 => log.insert(other, log[at].clone()),
        2 => log.swap(at, other),
        3 => log[at].parts.iter_mut().for_each(|part| part.value = Value::Int(rng.i64(0..3))),
        _ => log[at].action.args.iter_mut().skip(1).for_each(|it| *it = Value::Int(rng.i64(0..3))),
    }
}

/// The ends of all orders and of all their starts: how far each process is, the state, and whether
/// the way there kept the invariants. `None` if they are too many.
fn all_orders(spec: &Model, run: &Run, options: &Options) -> Option<HashSet<(Vec<usize>, State, bool)>> {
    const MOST_ENDS: usize = 1500;
    let is_chosen =
        |place: &usize| options.invariants.iter().flatten().any(|&it| it == spec.invariants()[*place]);
    let chosen: Vec<usize> = (0..spec.invariants().len()).filter(is_chosen).collect();
    let (mut pending, mut seen) = (vec![(vec![0; run.processes.len()], initial(spec), true)], HashSet::new());
    while let Some((cut, state, was_sound)) = pending.pop() {
        let is_sound = was_sound && spec.violation(None, &state, &chosen).unwrap().is_none();
        if !seen.insert((cut.clone(), state.clone(), is_sound)) {
            continue;
        } else if seen.len() > MOST_ENDS {
            return None;
        }
        for &name in &options.hidden {
            let hidden = steps(spec, &state, &Action::new(name, []));
            pending.extend(hidden.into_iter().map(|(_, next)| (cut.clone(), next, is_sound)));
        }
        let heads = || {
            (0..cut.len())
                .filter_map(|process| Some((process, run.processes[process].events.get(cut[process])?)))
        };
        for (process, event) in heads() {
            if run
                .skew
                .is_some_and(|skew| heads().any(|(_, other)| other.time.map(|it| it + skew) < event.time))
            {
                continue;
            }
            for (_, next) in steps(spec, &state, &event.action) {
                let holds =
                    |part: &Part| part.holds_of(&spec.value(&next, usize::from(!part.path.is_empty())));
                let mut cut = cut.clone();
                cut[process] += 1;
                pending.extend(event.parts.iter().all(holds).then(|| (cut, next.clone(), is_sound)));
            }
        }
    }
    Some(seen)
}

#[test]
fn each_verdict_and_each_bound_is_that_of_trying_all_orders() {
    let spec =
        Model::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/modules/Mixed.tla"), None).unwrap();
    let rounds = std::env::var("TLATRACE_WALKS").map_or(1500, |rounds| rounds.parse().unwrap());
    let (mut verdicts, mut bounded, mut short_of_budget) = (Vec::new(), 0, 0);
    for seed in 0..rounds {
        let (mut run, mut options) = case(&spec, &mut Rng::with_seed(seed));
        let lengths: Vec<usize> = run.processes.iter().map(|process| process.events.len()).collect();
        let Some(ends) = all_orders(&spec, &run, &options).filter(|_| !lengths.is_empty()) else { continue };
        let whole = || ends.iter().filter(|(cut, ..)| *cut == lengths);
        let expected = match whole().map(|&(.., is_sound)| is_sound).max() {
            Some(true) => Verdict::Conforms,
            Some(false) => Verdict::Violates,
            None => Verdict::Diverges,
        };
        let context = format!("seed {seed}: {options:?}\n{:#?}", brief(&run));

        let reach =
            spec.reach(&run, &Attempt::new(&options.hidden, &vec![0; lengths.len()])).expect(&context);
        let is_within = |cut: &[usize]| cut.iter().zip(&reach.events).all(|(taken, most)| taken <= most);
        assert!(ends.iter().all(|(cut, ..)| is_within(cut)), "{reach:?} of {context}");
        for &invariant in &reach.settled {
            let truths: HashSet<_> = whole()
                .map(|(_, state, _)| spec.violation(None, state, &[invariant]).unwrap().is_none())
                .collect();
            assert!(truths.len() < 2, "{reach:?} of {context}");
        }
        bounded += usize::from(reach.events != lengths);

        let found = interleave(&spec, &mut run, &options).unwrap();
        assert_eq!(found.checked.report.verdict, expected, "{context}");
        assert!(ends.iter().any(|(cut, ..)| *cut == found.explained), "{context}");
        assert_eq!(found.stuck.is_empty(), expected != Verdict::Diverges, "{context}");

        options.budget = 1 + seed % 5;
        let hurried = interleave(&spec, &mut run, &options).unwrap().checked.report.verdict;
        assert!(hurried == expected || hurried == Verdict::Inconclusive, "{hurried} for {context}");
        short_of_budget += usize::from(hurried == Verdict::Inconclusive);
        verdicts.push(expected);
    }
    let share = |verdict| verdicts.iter().filter(|&&it| it == verdict).count();
    let (diverging, least) = (share(Verdict::Diverges), verdicts.len() / 50);
    eprintln!("{} runs: {diverging} diverge, {bounded} of them without trying orders", verdicts.len());
    assert!(
        share(Verdict::Conforms).min(share(Verdict::Violates)).min(diverging).min(short_of_budget) > least
    );
    assert!(bounded > diverging / 3, "{bounded} of {diverging}");
}

fn brief(run: &Run) -> Vec<Vec<String>> {
    let line = |event: &Event| format!("{} {:?} {:?} {:?}", event.action, event.parts, event.time, run.skew);
    run.processes.iter().map(|process| process.events.iter().map(line).collect()).collect()
}
