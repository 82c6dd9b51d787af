//! One line of an event log, read straight into an action and its updates.
//!
//! A key whose value is a list of operations is a variable, and so is one that the caller says is.
//! Apart from `event`, `event_args` and `clock`, any other key is the logger's own business.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;
use tlatrace_traces::{Action, Name, Op, Update, Value};

use crate::limits;
use crate::value::Builder;
use crate::value::json::{self, Any, Plain, Text};

/// The keys that are the format's, even if a spec has such a variable.
const OWN_KEYS: [&str; 5] = ["event", "clock", "desc", "logger", "sender"];

#[derive(Clone)]
pub(super) struct Event {
    pub(super) action: Option<Action>,
    pub(super) updates: Vec<Update>,
    /// The variables that have a plain value.
    pub(super) values: Vec<(Name, Value)>,
    pub(super) clock: Option<Clock>,
    /// The keys that the format does not know, and that hold no operations.
    pub(super) other_keys: Vec<Name>,
}

/// A reading of a logical or a real clock.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Clock {
    whole: i128,
    /// The bits of a float in `0..1`, which order as it does.
    fraction: u64,
}

impl Clock {
    pub(super) fn whole(whole: i128) -> Clock {
        Clock { whole, fraction: 0 }
    }
}

pub(super) fn parse(text: &str, variables: &[Name], builder: &mut Builder) -> Result<Event, String> {
    if text.len() > limits::VALUE_BYTES {
        return Err(format!("the event is longer than {}", limits::in_mebibytes(limits::VALUE_BYTES)));
    }
    let event = json::read(text, |json| {
        builder.begin_state();
        builder.begin_value();
        Any(Line(builder, variables)).deserialize(json)
    });
    event.map_err(|error| match error.offset == text.len() {
        true => {
            "the line ends inside its event: it is cut off, or the log is not one event a line".to_owned()
        }
        false => error.message,
    })
}

struct Line<'a>(&'a mut Builder, &'a [Name]);

impl<'de> Visitor<'de> for Line<'_> {
    type Value = Event;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an event, which is a JSON object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Event, A::Error> {
        let (mut name, mut args, mut description) = (None, Given::InOrder(SmallVec::new()), None);
        let mut values = Vec::new();
        let (mut updates, mut clock, mut other_keys) = (Vec::new(), None, Vec::new());
        while let Some(key) = object.next_key_seed(Any(Text))? {
            if key == "event_args" {
                args = object.next_value_seed(Any(Arguments(self.0)))?;
                continue;
            } else if let Some(&variable) =
                self.1.iter().find(|&&it| *it == *key && !OWN_KEYS.contains(&&*key))
            {
                let text = object.next_value::<&RawValue>()?.get();
                let value = plain_value(variable, text, self.0, &mut updates).map_err(Error::custom)?;
                values.extend(value.map(|value| (variable, value)));
                continue;
            }
            let field = Field { key: &key, builder: self.0, updates: &mut updates, depth: 0 };
            match (&*key, object.next_value_seed(Any(field))?) {
                ("event", Found::Text(_)) if name.is_some() => return Err(Error::duplicate_field("event")),
                ("event", Found::Text(text)) => name = (!text.is_empty()).then(|| Name::new(&text)),
                ("event", Found::Number(_) | Found::Other) => {
                    return Err(Error::custom("`event` is not the name of an action"));
                }
                ("clock", Found::Number(number)) => clock = Some(number),
                ("desc", Found::Text(text)) => description = Some(text),
                ("clock" | "desc" | "logger" | "sender", _) | (_, Found::Operations | Found::Nothing) => {}
                (other, _) => other_keys.push(Name::new(other)),
            }
        }
        if name.as_deref() == Some("__exception") {
            let description = description.unwrap_or(Cow::Borrowed("no description"));
            return Err(Error::custom(format!("the program logged an exception: {description:?}")));
        }
        let action = match (name, args) {
            (Some(name), Given::InOrder(args)) => Some(Action { name, args }),
            (Some(name), Given::ByName(record)) => Some(Action::by_name(name, record)),
            (None, Given::InOrder(args)) => (!args.is_empty()).then(|| Action::unnamed(args)),
            (None, Given::ByName(_)) => return Err(Error::custom("arguments by name need an `event`")),
        };
        Ok(Event { action, updates, values, clock, other_keys })
    }
}

/// The value of a variable, unless `text` is of operations, which go to `updates`.
fn plain_value(
    variable: Name,
    text: &str,
    builder: &mut Builder,
    updates: &mut Vec<Update>,
) -> Result<Option<Value>, String> {
    let has_operands = || text.contains("\"args\"") || text.contains("\"path\"");
    if text.contains("\"op\"") || text.contains("\"args\"") {
        let before = updates.len();
        let read = json::read(text, |json| {
            updates.truncate(before);
            let found = Any(Field { key: &variable, builder, updates, depth: 0 }).deserialize(json)?;
            Ok(matches!(found, Found::Operations))
        });
        match read {
            Ok(true) => return Ok(None),
            Err(error) if has_operands() => return Err(error.message),
            // A spec's own records may have a field `op`.
            _ => updates.truncate(before),
        }
    }
    json::parse(text, builder).map(Some).map_err(|error| error.message)
}

enum Given {
    InOrder(SmallVec<[Value; 2]>),
    ByName(Value),
}

struct Arguments<'a>(&'a mut Builder);

impl<'de> Visitor<'de> for Arguments<'_> {
    type Value = Given;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list or an object for `event_args`")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Given::InOrder(SmallVec::new()))
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Given, A::Error> {
        Plain(self.0).visit_map(object).map(Given::ByName)
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Self::Value, A::Error> {
        let mut arguments = SmallVec::new();
        while let Some(argument) = array.next_element_seed(Any(Plain(self.0)))? {
            arguments.push(argument);
        }
        Ok(Given::InOrder(arguments))
    }
}

/// What the value of a key turned out to be.
enum Found<'de> {
    Operations,
    Text(Cow<'de, str>),
    Number(Clock),
    Nothing,
    Other,
}

/// The value of a key, or at depth 1 an element of it. Operations go to `updates`.
struct Field<'a> {
    key: &'a str,
    builder: &'a mut Builder,
    updates: &'a mut Vec<Update>,
    depth: u8,
}

impl<'de> Visitor<'de> for Field<'_> {
    type Value = Found<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Found<'de>, E> {
        Ok(Found::Nothing)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Found<'de>, E> {
        Ok(Found::Other)
    }

    fn visit_i64<E>(self, number: i64) -> Result<Found<'de>, E> {
        Ok(Found::Number(Clock::whole(number.into())))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Found<'de>, E> {
        Ok(Found::Number(Clock::whole(number.into())))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Found<'de>, E> {
        let whole = number.floor();
        Ok(Found::Number(Clock { whole: whole as i128, fraction: (number - whole).to_bits() }))
    }

    #[inline]
    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Found<'de>, E> {
        Ok(Found::Text(Cow::Borrowed(text)))
    }

    fn visit_str<E>(self, text: &str) -> Result<Found<'de>, E> {
        Ok(Found::Text(Cow::Owned(text.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Found<'de>, A::Error> {
        let Field { key, builder, updates, depth } = self;
        if depth > 0 {
            return IgnoredAny.visit_seq(array).map(|_| Found::Other);
        }
        let (mut operations, mut others) = (false, false);
        while let Some(found) = array.next_element_seed(Any(Field { key, builder, updates, depth: 1 }))? {
            *(if matches!(found, Found::Operations) { &mut operations } else { &mut others }) = true;
        }
        match (operations, others) {
            (true, true) => Err(Error::custom(format!("an update of {key} has no `op`"))),
            (false, true) => Ok(Found::Other),
            (_, false) => Ok(Found::Operations),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Found<'de>, A::Error> {
        let mut parts = Parts::default();
        while let Some(key) = object.next_key_seed(Any(Text))? {
            match &*key {
                "op" => parts.op = Some(object.next_value_seed(Any(Plain(self.builder)))?),
                "path" => parts.path = Some(object.next_value_seed(Any(Plain(self.builder)))?),
                "args" => parts.args = Some(object.next_value_seed(Any(Plain(self.builder)))?),
                other => {
                    parts.mapped |= other == "map";
                    object.next_value::<IgnoredAny>()?;
                }
            }
        }
        // Outside a list, only a known `op` tells an operation from the logger's own record.
        let in_list = self.depth > 0 && (parts.op.is_some() || parts.path.is_some() && parts.args.is_some());
        if !in_list && parts.known_op().is_none() {
            return Ok(Found::Other);
        }
        self.updates.push(parts.into_update(Name::new(self.key)).map_err(Error::custom)?);
        Ok(Found::Operations)
    }
}

/// The fields of what may be an operation.
#[derive(Default)]
struct Parts {
    op: Option<Value>,
    path: Option<Value>,
    args: Option<Value>,
    /// Whether it asks a trace spec's `MapArgs` to rewrite the arguments.
    mapped: bool,
}

impl Parts {
    fn known_op(&self) -> Option<Op> {
        Op::named(&self.op.as_ref()?.as_name()?)
    }

    fn into_update(self, variable: Name) -> Result<Update, String> {
        let op = self.known_op().ok_or_else(|| match &self.op {
            Some(op) => format!("an update of {variable} has the unknown op {}", op.brief(40)),
            None => format!("an update of {variable} has no `op`"),
        })?;
        let list = |field: &str, value: Option<Value>| match value {
            Some(Value::Seq(items)) => Ok(items.to_vec()),
            Some(other) if other != Value::nil() => {
                Err(format!("`{field}` in an update of {variable} is not a list"))
            }
            _ => Ok(Vec::new()),
        };
        let (path, args) = (list("path", self.path)?, list("args", self.args)?);
        if args.len() < op.arity() {
            let (name, wanted, found) = (op.name(), op.arity(), args.len());
            return Err(format!("{name} on {variable} needs {wanted} in `args`, and has {found}"));
        }
        if self.mapped {
            return Err(format!(
                "an update of {variable} has a `map`, whose meaning only a trace spec knows"
            ));
        }
        Ok(Update { variable, path, op, args })
    }
}
