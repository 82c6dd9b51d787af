//! Values from JSON, built as the text is read, with no tree in between.
//!
//! The reading is plain: an array is a sequence and an object a record, unless one of ITF's tags
//! (`#set`, `#map`, `#tup`, `#bigint`) says otherwise. `Fidelity` makes up for what that loses.

use std::borrow::Cow;
use std::fmt;

use regex::Captures;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::de::StrRead;
use tlatrace_traces::{Name, Value};

use super::builder::Mark;
use super::{Builder, NOT_UTF8, ValueError, integer};
use crate::pattern::pattern;

const FLOAT: &str = "a number has a fraction or an exponent, and TLA+ has integers only";

/// Reads all of `text` as one value.
pub(crate) fn parse(text: &str, builder: &mut Builder) -> Result<Value, ValueError> {
    read(text, |json| {
        builder.begin_value();
        Any(Plain(builder)).deserialize(json)
    })
}

/// Reads all of `text` with `reader`, which may be called twice.
#[inline]
pub(crate) fn read<T>(
    text: &str,
    mut reader: impl FnMut(&mut serde_json::Deserializer<StrRead<'_>>) -> serde_json::Result<T>,
) -> Result<T, ValueError> {
    let mut attempt = |text: &str| {
        let mut json = serde_json::Deserializer::from_str(text);
        // The builder has a limit of its own, which counts values rather than JSON's brackets.
        json.disable_recursion_limit();
        reader(&mut json).and_then(|read| json.end().map(|()| read)).map_err(|error| locate(&error, text))
    };
    attempt(text).or_else(|error| match tag_big_integers(text) {
        Cow::Owned(tagged) if tagged != text => attempt(&tagged),
        _ => Err(error),
    })
}

/// `serde_json` rounds an integer past 64 bits to a float, so such a text is read again with
/// those integers in ITF's notation.
fn tag_big_integers(text: &str) -> Cow<'_, str> {
    if !text.as_bytes().split(|byte| !byte.is_ascii_digit()).any(|digits| digits.len() >= 19) {
        return Cow::Borrowed(text);
    }
    pattern!(r#""(?:[^"\\]|\\.)*"|-?[0-9][0-9.eE+-]*"#).replace_all(
        text,
        |token: &Captures<'_>| match integer(&token[0]) {
            Some(Value::BigInt(digits)) => format!(r##"{{"#bigint":"{digits}"}}"##),
            _ => token[0].to_owned(),
        },
    )
}

fn locate(error: &serde_json::Error, text: &str) -> ValueError {
    let before: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let offset = if error.is_eof() { text.len() } else { before + error.column().saturating_sub(1) };
    let whole = error.to_string();
    let reason = whole.rsplit_once(" at line ").map_or(&*whole, |(reason, _)| reason);
    let message = if error.is_data() { reason.to_owned() } else { format!("invalid JSON: {reason}") };
    ValueError { offset, message }
}

/// Hands whatever comes next to a visitor.
pub(crate) struct Any<V>(pub(crate) V);

impl<'de, V: Visitor<'de>> DeserializeSeed<'de> for Any<V> {
    type Value = V::Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<V::Value, D::Error> {
        json.deserialize_any(self.0)
    }
}

/// A string, borrowed unless it has escapes.
pub(crate) struct Text;

impl<'de> Visitor<'de> for Text {
    type Value = Cow<'de, str>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    #[inline]
    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
        Ok(Cow::Borrowed(text))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Cow::Owned(text.to_owned()))
    }
}

/// Any value.
pub(crate) struct Plain<'a>(pub(crate) &'a mut Builder);

impl<'de> Visitor<'de> for Plain<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::nil())
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(Value::Bool(truth))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Int(number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(i64::try_from(number).map_or_else(|_| Value::BigInt(Name::new(&number.to_string())), Value::Int))
    }

    fn visit_f64<E: Error>(self, _: f64) -> Result<Value, E> {
        Err(E::custom(FLOAT))
    }

    #[inline]
    fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
        if !text.is_ascii() && text.contains('\u{fffd}') {
            return Err(E::custom(NOT_UTF8));
        }
        Ok(Value::string(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, array: A) -> Result<Value, A::Error> {
        self.0.descend().map_err(Error::custom)?;
        let sequence = Elements(self.0, Builder::sequence).visit_seq(array)?;
        self.0.ascend();
        Ok(sequence)
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Value, A::Error> {
        self.0.descend().map_err(Error::custom)?;
        let value = tagged_or_record(object, self.0)?;
        self.0.ascend();
        Ok(value)
    }
}

fn tagged_or_record<'de, A: MapAccess<'de>>(mut object: A, builder: &mut Builder) -> Result<Value, A::Error> {
    let (start, mut tagged, mut entries) = (builder.mark(), None, 0);
    while let Some(key) = object.next_key_seed(Any(Text))? {
        entries += 1;
        match &*key {
            "#set" => tagged = Some(object.next_value_seed(Any(Elements(builder, Builder::set)))?),
            "#tup" => tagged = Some(object.next_value_seed(Any(Elements(builder, Builder::sequence)))?),
            "#map" => tagged = Some(object.next_value_seed(Any(Pairs(builder)))?),
            "#bigint" => {
                let number = integer(&object.next_value_seed(Any(Text))?);
                tagged = Some(number.ok_or_else(|| Error::custom("a `#bigint` is not an integer"))?);
            }
            "#unserializable" => tagged = Some(Value::string(&object.next_value_seed(Any(Text))?)),
            "#meta" => {
                object.next_value::<IgnoredAny>()?;
                entries -= 1;
            }
            _ => {
                let key = composite(&key, builder).map_or_else(|| Plain(builder).visit_str(&key), Ok)?;
                builder.push_key(key);
                let value = object.next_value_seed(Any(Plain(builder)))?;
                builder.push(value);
            }
        }
    }
    match tagged {
        Some(value) if entries == 1 => Ok(value),
        Some(_) => Err(Error::custom("an object has other keys beside its tag")),
        None => builder.function(start).map_err(Error::custom),
    }
}

/// TLC writes a key that is not a string as its TLA+ text.
#[inline]
fn composite(key: &str, builder: &mut Builder) -> Option<Value> {
    if !key.starts_with(['<', '[', '{', '(']) {
        return None;
    }
    let value =
        builder.aside(|builder| super::value(key, builder).ok().filter(|(rest, _)| rest.is_empty()))?.1;
    matches!(value, Value::Set(_) | Value::Seq(_) | Value::Map(_)).then_some(value)
}

/// An array, as the collection that the function makes of it.
struct Elements<'a>(&'a mut Builder, fn(&mut Builder, Mark) -> Value);

impl<'de> Visitor<'de> for Elements<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Value, A::Error> {
        let Elements(builder, collect) = self;
        let start = builder.mark();
        while let Some(element) = array.next_element_seed(Any(Plain(builder)))? {
            builder.push(element);
        }
        Ok(collect(builder, start))
    }
}

/// The array of a `#map`.
struct Pairs<'a>(&'a mut Builder);

impl<'de> Visitor<'de> for Pairs<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array of pairs")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Value, A::Error> {
        let start = self.0.mark();
        while array.next_element_seed(Any(Pair(self.0)))?.is_some() {}
        self.0.function(start).map_err(Error::custom)
    }
}

struct Pair<'a>(&'a mut Builder);

impl<'de> Visitor<'de> for Pair<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key and a value")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pair: A) -> Result<(), A::Error> {
        for push in [Builder::push_key, Builder::push] {
            let part = pair.next_element_seed(Any(Plain(self.0)))?;
            push(self.0, part.ok_or_else(|| Error::custom("an entry of a `#map` needs a key and a value"))?);
        }
        Ok(())
    }
}
