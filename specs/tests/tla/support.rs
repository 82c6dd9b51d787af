//! Loading specs from text, and asking them for states.

use std::collections::HashSet;
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;

use tempfile::TempDir;
use tlatrace_parser::tla::Expr;
use tlatrace_specs::tla::{Model, State};
use tlatrace_specs::{Query, Spec, SpecError};
use tlatrace_traces::{Action, Position, Value, name};

/// The text of a file in `modules/`.
pub fn module(file: &str) -> String {
    std::fs::read_to_string(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/tla/modules").join(file))
        .unwrap()
}

/// Loads the first of `files`, with the second as its configuration.
pub fn load_files(files: &[(&str, &str)]) -> Result<Model, SpecError> {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let config = files.get(1).map(|(name, _)| folder.path().join(name));
    Model::load(&folder.path().join(files[0].0), config.as_deref())
}

/// The module `M` of `body`, whose first line is line 3.
pub fn text_of(body: &str) -> String {
    format!("---- MODULE M ----\nEXTENDS Integers, Sequences, FiniteSets, TLC\n{body}\n====")
}

pub fn load(body: &str, config: &str) -> Result<Model, SpecError> {
    load_files(&[("M.tla", &text_of(body)), ("M.cfg", config)])
}

/// The value of a literal, in which names are model values.
pub fn value(text: &str) -> Value {
    Expr::parse(Position { file: name!("test"), line: 1 }, text).unwrap().literal().unwrap()
}

/// The action written as `Name` or `Name(1, "a")`.
pub fn action(text: &str) -> Action {
    let (name, arguments) = text.split_once('(').unwrap_or((text, ")"));
    let Value::Seq(arguments) = value(&format!("<<{}>>", &arguments[..arguments.len() - 1])) else {
        panic!("{text}")
    };
    Action::new(name, arguments.to_vec())
}

pub fn initial<S: Spec>(spec: &S, query: &Query<'_>) -> Result<Vec<S::State>, SpecError> {
    let mut states = Vec::new();
    spec.initial_states(query, &mut |state| {
        states.push(state);
        Continue(())
    })?;
    Ok(states)
}

pub fn first_state(model: &Model) -> State {
    initial(model, &Query::default()).unwrap().remove(0)
}

pub fn steps<S: Spec>(
    spec: &S,
    state: &S::State,
    query: &Query<'_>,
) -> Result<Vec<(Action, S::State)>, SpecError> {
    let mut steps = Vec::new();
    spec.successors(state, query, &mut |action, state| {
        steps.push((action, state));
        Continue(())
    })?;
    Ok(steps)
}

/// How many states TLC would count.
pub fn count(model: &Model) -> Result<usize, SpecError> {
    let mut pending: Vec<_> =
        initial(model, &Query::default())?.into_iter().map(|state| (None, state)).collect();
    let mut seen = HashSet::new();
    while let Some((before, state)) = pending.pop() {
        let view = model.view(&state)?;
        let key = (view.is_none().then(|| state.clone()), view);
        if model.within_constraints(before.as_ref(), &state)? && seen.insert(key) {
            pending.extend(
                steps(model, &state, &Query::default())?.into_iter().map(|it| (Some(state.clone()), it.1)),
            );
        }
    }
    Ok(seen.len())
}

#[track_caller]
pub fn assert_invalid<T: std::fmt::Debug>(result: Result<T, SpecError>, text: &str) {
    assert!(
        matches!(&result, Err(SpecError::Invalid(message)) if message.contains(text)),
        "{text}: {result:?}"
    );
}

#[track_caller]
pub fn assert_unsupported<T: std::fmt::Debug>(result: Result<T, SpecError>, text: &str) {
    assert!(
        matches!(&result, Err(SpecError::Unsupported(message)) if message.contains(text)),
        "{text}: {result:?}"
    );
}
