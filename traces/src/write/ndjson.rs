//! A trace as an event log: each step's action or, if it has none, the variables that it changed.

use std::io::{self, Write};

use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};

use super::json::{All, Dialect, Style};
use crate::{Action, Name, NameOrder, Observation, Op, Seen, State, Update};

#[derive(Serialize)]
struct Operation<'a> {
    op: &'static str,
    path: All<'a>,
    args: All<'a>,
}

pub(super) fn event(
    out: &mut impl Write,
    order: &NameOrder,
    last: Option<&Observation>,
    step: &Observation,
) -> io::Result<()> {
    let (style, action) = (Style { dialect: Dialect::Plain, order }, step.action.as_ref());
    match (&step.seen, last) {
        (Seen::Updates(updates), _) => line(out, style, action, updates),
        (_, None) => Ok(()),
        (_, Some(_)) if action.is_some() => line(out, style, action, &[]),
        (Seen::State(after) | Seen::Return(after), Some(last)) => match &changes(last.state(), after)[..] {
            [] => line(out, style, Some(&Action::stuttering()), &[]),
            changes => line(out, style, None, changes),
        },
    }
}

fn changes(before: Option<&State>, after: &State) -> Vec<Update> {
    let changed =
        after.iter().filter(|&(variable, value)| before.and_then(|state| state.get(variable)) != Some(value));
    changed
        .map(|(variable, value)| Update {
            variable,
            path: Vec::new(),
            op: Op::Update,
            args: vec![value.clone()],
        })
        .collect()
}

fn line(
    out: &mut impl Write,
    style: Style<'_>,
    action: Option<&Action>,
    updates: &[Update],
) -> io::Result<()> {
    let mut json = serde_json::Serializer::new(&mut *out);
    let mut object = json.serialize_map(None)?;
    if let Some(action) = action {
        if !action.is_unnamed() {
            object.serialize_entry("event", &action.name)?;
        }
        if !action.args.is_empty() {
            object.serialize_entry("event_args", &style.all(&action.args))?;
        }
    }
    let mut by_variable: Vec<(Name, Vec<Operation<'_>>)> = Vec::new();
    for update in updates {
        let operation =
            Operation { op: update.op.name(), path: style.all(&update.path), args: style.all(&update.args) };
        match by_variable.iter_mut().find(|(variable, _)| *variable == update.variable) {
            Some((_, operations)) => operations.push(operation),
            None => by_variable.push((update.variable, vec![operation])),
        }
    }
    by_variable.iter().try_for_each(|(variable, operations)| object.serialize_entry(variable, operations))?;
    object.end()?;
    writeln!(out)
}
