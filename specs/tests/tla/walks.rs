//! The typed Zab models against the text of their specs: on seeded random walks, both must give the
//! same steps under the same names, and break the same invariants.
//!
//! `TLATRACE_CORPUS` has Zab.tla and the models. `TLATRACE_ZAB_FLE_SYNC` and `TLATRACE_ZK_3_7` name the
//! folders of the other two specs, and `TLATRACE_WALKS` says how many walks to take for each model.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use tlatrace_specs::zab::{self, Variant};
use tlatrace_specs::{Query, Spec, tla};
use tlatrace_traces::{Name, Value};

use crate::support::{initial, steps};

const STEPS: usize = 400;

#[test]
fn zab_has_the_steps_of_its_text() {
    compare(Variant::Zab, folder("TLATRACE_CORPUS").map(|corpus| corpus.join("specs/zab")));
}

#[test]
fn zab_fle_sync_has_the_steps_of_its_text() {
    compare(Variant::FleSync, folder("TLATRACE_ZAB_FLE_SYNC"));
}

#[test]
fn zk_3_7_has_the_steps_of_its_mended_text() {
    compare(Variant::Zk37, folder("TLATRACE_ZK_3_7"));
}

/// The folder that an environment variable names, from the project's root.
fn folder(variable: &str) -> Option<PathBuf> {
    let folder =
        std::env::var_os(variable).map(|path| Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path));
    if folder.is_none() {
        eprintln!("skipped: {variable} is not set");
    }
    folder
}

fn compare(variant: Variant, modules: Option<PathBuf>) {
    let (Some(modules), Some(corpus)) = (modules, folder("TLATRACE_CORPUS")) else { return };
    let scratch = TempDir::new().unwrap();
    for folder in [modules, corpus.join("specs").join(variant.name())] {
        for path in
            std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).filter(|it| it.is_file())
        {
            let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap())
                .replace("history[last", "history[i][last");
            std::fs::write(scratch.path().join(path.file_name().unwrap()), text).unwrap();
        }
    }
    let walks = std::env::var("TLATRACE_WALKS").map_or(20, |walks| walks.parse().unwrap());
    for model in ["MC2", "Sim3", "Sim5"] {
        let module = scratch.path().join(format!("{model}.tla"));
        let text = tla::Model::load(&module, None).unwrap();
        let typed = zab::Model::new(zab::Config::load(variant, &module.with_extension("cfg")).unwrap());
        let mut taken = BTreeMap::new();
        (0..walks).for_each(|seed| walk(&typed, &text, seed, &mut taken));
        let total: u64 = taken.values().sum();
        assert!(total > 10 * walks, "the walks end too soon: {taken:?}");
        let untaken: Vec<_> = typed.actions().iter().filter(|name| !taken.contains_key(name)).collect();
        println!("{} {model}: {total} steps; never taken: {untaken:?}", variant.name());
    }
}

fn walk(typed: &zab::Model, text: &tla::Model, seed: u64, taken: &mut BTreeMap<Name, u64>) {
    let mut random = fastrand::Rng::with_seed(seed);
    // Each walk makes other actions rare. If all were as likely, faults and elections would crowd out the rest.
    let slowness: BTreeMap<_, _> = typed.actions().iter().map(|&name| (name, 3 * random.u8(..4))).collect();
    let mut ours = initial(typed, &Query::default()).unwrap().remove(0);
    let mut theirs = initial(text, &Query::default()).unwrap().remove(0);
    assert_eq!(values(typed, &ours), values(text, &theirs));
    for number in 1..=STEPS {
        let (mut our_steps, mut their_steps) =
            (steps_by_content(typed, &ours), steps_by_content(text, &theirs));
        let (a, b): (BTreeSet<_>, BTreeSet<_>) = (our_steps.keys().collect(), their_steps.keys().collect());
        assert!(a == b, "seed {seed}, step {number}\ntyped only: {:?}\ntext only: {:?}", &a - &b, &b - &a);
        let delays = a.into_iter().map(|key| (random.u64(1..1000) << slowness[&key.0], key));
        let Some(key) = delays.min().map(|(_, key)| key.clone()) else { return };
        *taken.entry(key.0).or_default() += 1;
        let (our_next, their_next) = (our_steps.remove(&key).unwrap(), their_steps.remove(&key).unwrap());
        let broken = first_broken(typed, &ours, &our_next, typed.invariants());
        assert_eq!(
            broken,
            first_broken(text, &theirs, &their_next, typed.invariants()),
            "seed {seed}, step {number}"
        );
        if broken.is_some() {
            return;
        }
        (ours, theirs) = (our_next, their_next);
    }
}

/// An action's name, its arguments, and the values that it leads to.
type Step = (Name, Vec<Value>, BTreeMap<Name, Value>);

fn steps_by_content<S: Spec>(spec: &S, state: &S::State) -> BTreeMap<Step, S::State> {
    let steps = steps(spec, state, &Query::default()).unwrap().into_iter();
    steps.map(|(action, next)| ((action.name, action.args.to_vec(), values(spec, &next)), next)).collect()
}

fn values<S: Spec>(spec: &S, state: &S::State) -> BTreeMap<Name, Value> {
    spec.variables().iter().enumerate().map(|(variable, &name)| (name, spec.value(state, variable))).collect()
}

fn first_broken<S: Spec>(spec: &S, before: &S::State, state: &S::State, names: &[Name]) -> Option<Name> {
    let place = |name| {
        spec.invariants().iter().position(|known| known == name).unwrap_or_else(|| panic!("no {name}"))
    };
    let chosen: Vec<_> = names.iter().map(place).collect();
    spec.violation(Some(before), state, &chosen).unwrap().map(|violation| violation.invariant)
}
