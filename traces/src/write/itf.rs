//! A trace as one ITF document. What ITF has no place for goes under `#meta`.

use std::io::{self, Write};

use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};

use super::json::{All, Dialect, Style};
use super::states::{lossy_origin, state_of};
use crate::{Action, Ending, Fidelity, Format, Header, Name, NameOrder, Observation, State};

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct DocumentMeta<'a> {
    format: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    claim: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    converted_from: Option<&'static str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    names_in_order: &'a [Name],
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct StateMeta<'a> {
    index: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    action: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    args: Option<All<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    loop_action: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    loop_args: Option<All<'a>>,
}

pub(super) fn begin(out: &mut impl Write, header: &Header, first: &State) -> io::Result<()> {
    let meta = DocumentMeta {
        format: "ITF",
        claim: header.claim.as_ref().map(ToString::to_string),
        converted_from: lossy_origin(header, Fidelity::Itf).map(Format::name),
        names_in_order: header.order.names(),
    };
    let variables: Vec<Name> = first.iter().map(|(variable, _)| variable).collect();
    let (meta, variables) = (serde_json::to_string(&meta)?, serde_json::to_string(&variables)?);
    write!(out, r##"{{"#meta":{meta},"vars":{variables},"states":["##)
}

/// `back` is the action that leads from this state back into a loop.
pub(super) fn state(
    out: &mut impl Write,
    order: &NameOrder,
    index: usize,
    step: &Observation,
    back: Option<&Action>,
) -> io::Result<()> {
    let (state, style) = (state_of(step)?, Style { dialect: Dialect::Itf, order });
    let [(action, args), (loop_action, loop_args)] = [step.action.as_ref(), back].map(|action| {
        let args = action.filter(|action| !action.args.is_empty()).map(|action| style.all(&action.args));
        (action.map(|action| action.name), args)
    });
    out.write_all(if index == 0 { b"" } else { b"," })?;
    let mut json = serde_json::Serializer::new(out);
    let mut object = json.serialize_map(None)?;
    object.serialize_entry("#meta", &StateMeta { index, action, args, loop_action, loop_args })?;
    state.iter().try_for_each(|(variable, value)| object.serialize_entry(&variable, &style.one(value)))?;
    Ok(object.end()?)
}

pub(super) fn end(
    out: &mut impl Write,
    order: &NameOrder,
    index: usize,
    last: &Observation,
    ending: &Ending,
) -> io::Result<()> {
    let (loop_start, back) = match ending {
        Ending::Finite => (None, None),
        Ending::Stuttering => (Some(index), None),
        Ending::Lasso { back_to, step } => (Some(back_to.saturating_sub(1)), step.action.as_ref()),
    };
    state(out, order, index, last, back)?;
    match loop_start {
        Some(start) => writeln!(out, r#"],"loop":{start}}}"#),
        None => writeln!(out, "]}}"),
    }
}
