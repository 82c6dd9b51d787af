//! JSON as TLC's `Json` module reads it: an array is a sequence and an object a record.

use std::fmt;

use hashbrown::HashMap;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use tlatrace_traces::{Items, Name, Value, name};

use super::Strings;
use crate::ValueError;
use crate::limits::NESTING;
use crate::value::json::{self, Any};

#[derive(Default)]
pub(super) struct Reader {
    pub(super) strings: Strings,
    /// The keys of the records so far, which those of one shape share.
    domains: HashMap<Vec<Value>, Items>,
    depth: usize,
}

impl Reader {
    pub(super) fn read(&mut self, text: &str) -> Result<Value, ValueError> {
        json::read(text, |json| {
            self.depth = 0;
            Any(&mut *self).deserialize(json)
        })
    }

    fn nested<T, E: Error>(&mut self, read: impl FnOnce(&mut Reader) -> Result<T, E>) -> Result<T, E> {
        self.depth += 1;
        if self.depth > NESTING {
            return Err(E::custom(format!("a value nests more than {NESTING} levels")));
        }
        let read = read(self);
        self.depth -= 1;
        read
    }

    /// Of two fields with one key, the last counts.
    fn record(&mut self, mut fields: Vec<(Value, Value)>) -> Value {
        // This is how the text is given to us again if it has an integer past 64 bits.
        if let [(Value::Str(key), Value::Str(digits))] = fields[..]
            && key == name!("#bigint")
        {
            return Value::BigInt(digits);
        }
        fields.reverse();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        fields.dedup_by(|a, b| a.0 == b.0);
        let (keys, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let domain = self.domains.entry(keys).or_insert_with_key(|keys| Items::new(keys.iter().cloned()));
        Value::function(domain.clone(), values)
    }
}

impl<'de> Visitor<'de> for &mut Reader {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::nil())
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(i64::try_from(number).map_or_else(|_| Value::BigInt(Name::new(&number.to_string())), Value::Int))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Value, E> {
        match number.abs() < i64::MAX as f64 {
            true => Ok(Value::Int(number as i64)),
            false => Err(E::custom("a number does not fit in 64 bits")),
        }
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(self.strings.value(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Value, A::Error> {
        self.nested(|reader| {
            let mut elements = Vec::new();
            while let Some(element) = array.next_element_seed(Any(&mut *reader))? {
                elements.push(element);
            }
            Ok(Value::seq(elements))
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        self.nested(|reader| {
            let mut fields = Vec::new();
            while let Some(key) = object.next_key_seed(Any(&mut *reader))? {
                fields.push((key, object.next_value_seed(Any(&mut *reader))?));
            }
            Ok(reader.record(fields))
        })
    }
}

/// The line of each element of the array in `text`, which is valid JSON. None if it is no array.
pub(super) fn lines_of_elements(text: &str) -> Vec<u64> {
    let (mut lines, mut line, mut depth, mut awaits_element) = (Vec::new(), 1, 0, false);
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        line += u64::from(byte == b'\n');
        if byte.is_ascii_whitespace() {
            continue;
        }
        if std::mem::take(&mut awaits_element) && byte != b']' {
            lines.push(line);
        }
        match byte {
            b'{' if depth == 0 => break,
            b'[' | b'{' => (awaits_element, depth) = (depth == 0, depth + 1),
            b']' | b'}' => depth -= 1,
            b',' => awaits_element = depth == 1,
            b'"' => {
                while bytes.find(|byte| b"\"\\".contains(byte)) == Some(b'\\') {
                    bytes.next();
                }
            }
            _ => {}
        }
    }
    lines
}
