//! Every shortcut against the plain evaluation, on seeded random walks. Steps with their order,
//! violations with their witnesses, and errors with their text must all be the same.
//!
//! `TLATRACE_WALKS` raises the number of walks. `TLATRACE_CORPUS` and `TLATRACE_EXAMPLES` add specs.

mod formulas;

use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};

use fastrand::Rng;
use tempfile::TempDir;
use tlatrace_traces::{Action, Value};

use crate::tla::eval::memory::Thresholds;
use crate::tla::eval::{Machine, step};
use crate::tla::term::Kind;
use crate::tla::{Model, State};
use crate::{Query, Spec, SpecError};

const PLAIN: Thresholds = Thresholds { elements: usize::MAX, work: usize::MAX };

/// Shortcuts for everything, so that small models take them, and then a mixture.
const EAGER: [Thresholds; 2] = [Thresholds { elements: 0, work: 0 }, Thresholds { elements: 2, work: 6 }];

/// The successors of a state that are compared.
const MOST_STEPS: usize = 300;

fn walks(least: u64) -> u64 {
    std::env::var("TLATRACE_WALKS").map_or(least, |walks| walks.parse().unwrap())
}

fn from_root(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// One spec, loaded once for the plain evaluation and once for each use of shortcuts.
struct Rivals {
    plain: Model,
    others: Vec<Model>,
    /// How often an invariant held, was false, and had no value.
    outcomes: [usize; 3],
}

impl Rivals {
    fn load(module: &Path, config: Option<&Path>) -> Result<Rivals, SpecError> {
        let load = |thresholds| {
            let mut model = Model::load(module, config)?;
            model.program.memory.thresholds = thresholds;
            Ok::<_, SpecError>(model)
        };
        Ok(Rivals {
            plain: load(PLAIN)?,
            others: EAGER.map(load).into_iter().collect::<Result<_, _>>()?,
            outcomes: [0; 3],
        })
    }

    /// The plain answer, which all must give. Shortcuts may only get further before a limit.
    fn agreed<T: PartialEq + std::fmt::Debug>(
        &self,
        context: &dyn Fn() -> String,
        ask: impl Fn(&Model) -> Result<T, SpecError>,
    ) -> Result<T, SpecError> {
        let plain = ask(&self.plain);
        for other in self.others.iter().filter(|_| !is_limit(&plain)) {
            assert_eq!(ask(other), plain, "{}", context());
        }
        plain
    }

    /// Takes so many steps, now and then from an earlier state, as a search would. Says how many it took.
    fn walk(&mut self, seed: u64, length: usize, name: &str) -> usize {
        let mut random = Rng::with_seed(seed);
        let first = self.agreed(&|| name.to_owned(), |model| {
            let mut states = Vec::new();
            let found = model.initial_states(&Query::default(), &mut |state| {
                states.push(state);
                if states.len() < MOST_STEPS { Continue(()) } else { Break(()) }
            });
            found.map(|()| states)
        });
        let Some(first) = random.choice(first.unwrap_or_default()) else { return 0 };
        // Each state, with the place of the one before it.
        let mut path = vec![(first, None)];
        for _ in 0..length {
            let back = if random.u8(..12) == 0 { random.usize(..path.len().min(30)) } else { 0 };
            let place = path.len() - 1 - back;
            let state = path[place].0.clone();
            let before = path[place].1.map(|before: usize| &path[before].0);
            let context = || format!("{name}, seed {seed}, in {state:?}\nafter {before:?}");
            for invariant in 0..self.plain.invariants().len() {
                // A predicate that is skipped now and then has several steps to catch up with.
                if random.u8(..5) > 0 {
                    let context = || format!("{}: {}", self.plain.invariants()[invariant], context());
                    let _ = self.agreed(&context, |model| sides(model, &state, invariant));
                    let alone = self.agreed(&context, |model| breach(model, None, &state, invariant));
                    if before.is_some_and(|it| self.plain.violation(None, it, &[invariant]) == Ok(None)) {
                        let again = self.agreed(&context, |model| breach(model, before, &state, invariant));
                        assert!(
                            is_limit(&alone) || again == alone,
                            "{again:?}, not {alone:?}: {}",
                            context()
                        );
                    }
                    match alone {
                        Ok(None) => self.outcomes[0] += 1,
                        Ok(Some(reason)) if !reason.contains("no value") => self.outcomes[1] += 1,
                        _ => self.outcomes[2] += 1,
                    }
                }
            }
            let steps = self.agreed(&context, |model| steps(model, &state, None)).unwrap_or_default();
            // By name first, or the actions with many arguments would crowd out the rest.
            let Some(&name) = random.choice(Vec::from_iter(
                self.plain.actions().iter().filter(|&&name| steps.iter().any(|it| it.0.name == name)),
            )) else {
                break;
            };
            let (action, next) =
                random.choice(Vec::from_iter(steps.iter().filter(|it| it.0.name == name))).unwrap();
            let logged =
                action.args.iter().map(|arg| arg.map_atoms(&|atom| Value::Str(atom.as_name().unwrap())));
            let logged = Action::new(name, logged.take(random.usize(..4)));
            let _ = self.agreed(&|| format!("{logged}: {}", context()), |model| {
                self::steps(model, &state, Some(&logged))
            });
            for after in [next, &path[random.usize(..path.len())].0] {
                self.agree_on_step(&context, &state, after);
            }
            path.push((next.clone(), Some(place)));
        }
        path.len() - 1
    }

    /// Holds the check of `[][Next]_v` to the value of `Next`, where that has one.
    fn agree_on_step(&self, context: &dyn Fn() -> String, before: &State, after: &State) {
        let plain = &self.plain;
        let Ok(holds) = plain.between(before, after, |machine| machine.holds(&plain.next)) else { return };
        for model in self.others.iter().chain([plain]) {
            let is_taken = model.between(before, after, |machine| step::is_taken(machine, &model.next));
            assert_eq!(is_taken.ok(), Some(holds), "to {after:?}: {}", context());
        }
    }
}

fn is_limit<T>(answer: &Result<T, SpecError>) -> bool {
    answer.as_ref().is_err_and(|error| error.to_string().contains("more than"))
}

/// Why the invariant is broken, with the values of plain names. Those of longer terms are shown only if
/// they take little work, which is what a shortcut changes.
fn breach(
    model: &Model,
    before: Option<&State>,
    state: &State,
    invariant: usize,
) -> Result<Option<String>, SpecError> {
    let is_of_name =
        |line: &&str| line.split_once(" = ").is_some_and(|(name, _)| name.chars().all(char::is_alphanumeric));
    Ok(model.violation(before, state, &[invariant])?.map(|broken| {
        let lines = broken.reason.lines();
        lines.clone().take(2).chain(lines.skip(2).take_while(is_of_name)).collect()
    }))
}

/// The two sides of an invariant that is an equation. Its explanation would cut a long value short.
fn sides(model: &Model, state: &State, invariant: usize) -> Result<Vec<Value>, SpecError> {
    let Kind::Equal(a, b) = &model.invariants[invariant].unshared().kind else { return Ok(Vec::new()) };
    Machine::run(&model.program, state.values(), |machine| Ok(vec![machine.value(a)?, machine.value(b)?]))
}

fn steps(model: &Model, state: &State, action: Option<&Action>) -> Result<Vec<(Action, State)>, SpecError> {
    let mut steps = Vec::new();
    let found = model.successors(state, &Query::of(action), &mut |action, state| {
        steps.push((action, state));
        if steps.len() < MOST_STEPS { Continue(()) } else { Break(()) }
    });
    found.map(|()| steps)
}

#[test]
fn random_formulas_have_their_plain_values() {
    let (folder, mut outcomes) = (TempDir::new().unwrap(), [0; 3]);
    for seed in 0..walks(30) {
        let (module, text) = (folder.path().join("Random.tla"), formulas::module(seed));
        std::fs::write(&module, &text).unwrap();
        let mut rivals = Rivals::load(&module, None).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert!(rivals.walk(seed, 60, &text) > 0);
        outcomes = std::array::from_fn(|at| outcomes[at] + rivals.outcomes[at]);
    }
    let total: usize = outcomes.iter().sum();
    assert!(
        outcomes.iter().all(|&count| count * 25 > total),
        "true, false and errors are all common: {outcomes:?}"
    );
}

#[test]
fn bags_are_added_and_subtracted_as_they_are_defined() {
    let folder = TempDir::new().unwrap();
    let module = folder.path().join("Post.tla");
    std::fs::write(&module, BAGS).unwrap();
    let mut rivals = Rivals::load(&module, None).unwrap();
    assert_eq!(rivals.walk(1, 60, "Post"), 60);
    assert!(rivals.outcomes[0] > 30 && rivals.outcomes[2] == 0, "{:?}", rivals.outcomes);
}

const BAGS: &str = r"---- MODULE Post ----
EXTENDS Integers, Bags, TLC
VARIABLE bag
Some == {<<>>, 1 :> 1, 7 :> 2, 41 :> 1, 50 :> 0, 3 :> -1, [n \in 30..45 |-> 2]}
Init == bag = [n \in 1..40 |-> 1 + (n % 2)]
Next == \E other \in Some : bag' = bag (+) other \/ bag' = bag (-) other
Sum(a, b) == [n \in DOMAIN a \cup DOMAIN b |-> CopiesIn(n, a) + CopiesIn(n, b)]
Left(a, b) == [n \in {n \in DOMAIN a : a[n] > CopiesIn(n, b)} |-> a[n] - CopiesIn(n, b)]
Adds(a, b) == a (+) b = Sum(a, b) /\ b (+) a = Sum(a, b)
Subtracts(a, b) == a (-) b = Left(a, b) /\ b (-) a = Left(b, a)
AsDefined == \A other \in Some : Assert(Adds(bag, other) /\ Subtracts(bag, other), other)
====";

#[test]
fn the_usual_styles_have_their_plain_values() {
    let folder = TempDir::new().unwrap();
    for (name, bounds) in [("Paxos", "0..3"), ("Raft", "0..1"), ("Store", "0..2"), ("Replication", "0..99")] {
        for file in [format!("{name}.tla"), format!("{name}.cfg")] {
            let text = std::fs::read_to_string(from_root("fixtures/styles").join(&file)).unwrap();
            let bounded = text
                .replace("== Nat", &format!("== {bounds}"))
                .replace(r"\in Nat :", &format!(r"\in {bounds} :"));
            std::fs::write(folder.path().join(file), bounded).unwrap();
        }
        let mut rivals = Rivals::load(&folder.path().join(format!("{name}.tla")), None).unwrap();
        for seed in 0..walks(2).min(50) {
            assert_eq!(rivals.walk(seed, 120, name), 120);
        }
    }
}

/// Walks each model under the folder that `variable` names.
fn walk_models(variable: &str, folder: &str, length: usize) {
    let Some(root) = std::env::var_os(variable) else { return eprintln!("skipped: {variable} is not set") };
    let (mut pending, mut models, mut taken) = (vec![from_root(root).join(folder)], 0, 0);
    while let Some(path) = pending.pop() {
        pending.extend(path.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()));
        if path.extension().is_some_and(|it| it == "cfg")
            && let Ok(mut rivals) = Rivals::load(&path.with_extension("tla"), Some(&path))
            && rivals.plain.program.routines.iter().all(|it| !it.body.facts.is_impure)
            && ![&rivals.plain.init, &rivals.plain.next]
                .into_iter()
                .chain(&rivals.plain.invariants)
                .any(|it| it.facts.is_impure)
        {
            eprintln!("{}", path.display());
            models += 1;
            taken += (0..walks(1).min(20))
                .map(|seed| rivals.walk(seed, length, &path.to_string_lossy()))
                .sum::<usize>();
        }
    }
    println!("{taken} steps in {models} models");
    assert!(taken > 10 * models && models > 0);
}

#[test]
fn the_corpus_has_its_plain_values() {
    walk_models("TLATRACE_CORPUS", "specs", 60);
}

#[test]
fn the_examples_have_their_plain_values() {
    walk_models("TLATRACE_EXAMPLES", "specifications", 40);
}
