//! Values in JSON: tagged as ITF asks, or plain as in an event log.

use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::print::is_identifier;
use crate::{Map, NameOrder, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Itf,
    Plain,
}

/// How to write values.
#[derive(Clone, Copy)]
pub(super) struct Style<'a> {
    pub(super) dialect: Dialect,
    pub(super) order: &'a NameOrder,
}

impl<'a> Style<'a> {
    pub(super) fn one(self, value: &'a Value) -> One<'a> {
        One(value, self)
    }

    pub(super) fn all(self, values: &'a [Value]) -> All<'a> {
        All(values, self)
    }
}

pub(super) struct One<'a>(&'a Value, Style<'a>);

pub(super) struct All<'a>(&'a [Value], Style<'a>);

impl Serialize for All<'_> {
    fn serialize<S: Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
        json.collect_seq(self.0.iter().map(|value| self.1.one(value)))
    }
}

impl Serialize for One<'_> {
    fn serialize<S: Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
        let &One(value, style) = self;
        match (value, style.dialect) {
            (Value::Bool(truth), _) => json.serialize_bool(*truth),
            (Value::Int(number), Dialect::Plain) => json.serialize_i64(*number),
            (Value::Int(_) | Value::BigInt(_), _) => tagged(json, "#bigint", &value.to_string()),
            (Value::Model(_), Dialect::Plain) if *value == Value::nil() => json.serialize_unit(),
            (Value::Str(name) | Value::Model(name), _) => json.serialize_str(name),
            (Value::Set(items), Dialect::Itf) => tagged(json, "#set", &style.all(items)),
            (Value::Set(items) | Value::Seq(items), _) => style.all(items).serialize(json),
            (Value::Map(map), _) => function(json, map, style),
        }
    }
}

fn function<S: Serializer>(json: S, map: &Map, style: Style<'_>) -> Result<S::Ok, S::Error> {
    let mut pairs: Vec<_> = map.iter().collect();
    pairs.sort_by_key(|(key, _)| key.as_name().map(|name| style.order.rank(name)));
    let fits_an_object = |key: &Value| match (key, style.dialect) {
        (Value::Str(name), Dialect::Itf) => is_identifier(name),
        // The others would be read back as a tag, or as a printed value.
        (Value::Str(name) | Value::Model(name), Dialect::Plain) => {
            !name.starts_with(['#', '<', '[', '{', '('])
        }
        _ => false,
    };
    if map.keys().iter().all(fits_an_object) {
        return json.collect_map(pairs.iter().map(|(key, value)| (key.as_name(), style.one(value))));
    }
    // Keys that differ in type alone must stay apart.
    let tagging = Style { dialect: Dialect::Itf, ..style };
    tagged(
        json,
        "#map",
        &pairs.iter().map(|(key, value)| [tagging.one(key), style.one(value)]).collect::<Vec<_>>(),
    )
}

fn tagged<S: Serializer>(json: S, tag: &str, content: &impl Serialize) -> Result<S::Ok, S::Error> {
    let mut object = json.serialize_map(Some(1))?;
    object.serialize_entry(tag, content)?;
    object.end()
}
