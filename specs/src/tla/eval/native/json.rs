//! A value as JSON text, in the form that TLC's `Json` module gives it.

use std::fmt::Write;

use tlatrace_traces::Value;

use super::{Call, Operator};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::limits::STRING_BYTES;
use crate::tla::term::Kind;

pub const JSON: &[Operator] = &[
    Operator::new("ToJson", 1, |operands, call| text_of(&operands[0], call)),
    Operator::new("ToJsonArray", 1, |operands, call| match &operands[0] {
        collection @ (Value::Set(_) | Value::Seq(_) | Value::Map(_)) => text_of(collection, call),
        other => Err(Fault::expected(call.at, "a set or a function", other)),
    }),
    Operator::lazy("ToJsonObject", 1, |machine, operands, call| match &machine.value(&operands[0])? {
        // TLC tells a tuple from a function on `1..n` here, and only the text shows which it is.
        Value::Seq(items) if !matches!(operands[0].peeled().kind, Kind::Function(_)) => {
            text_of_object(items, call)
        }
        function @ (Value::Seq(_) | Value::Map(_)) => text_of(function, call),
        other => Err(Fault::expected(call.at, "a function", other)),
    }),
];

fn text_of(value: &Value, call: &Call<'_>) -> Evaluated<Value> {
    let mut writer = Writer { text: String::new(), call };
    writer.value(value)?;
    call.string(&writer.text)
}

/// A tuple's keys count from 0 here.
fn text_of_object(items: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let mut writer = Writer { text: String::new(), call };
    writer.object((0..).map(Value::Int).zip(items))?;
    call.string(&writer.text)
}

struct Writer<'c> {
    text: String,
    call: &'c Call<'c>,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value) -> Evaluated<()> {
        match value {
            _ if self.text.len() > STRING_BYTES => return Err(self.call.too_long()),
            Value::Bool(truth) => self.text += if *truth { "true" } else { "false" },
            Value::Int(_) | Value::BigInt(_) => self.text += &value.to_string(),
            Value::Str(text) | Value::Model(text) => self.string(text),
            Value::Set(items) => self.list(['[', ']'], self.call.order.sorted(items), Writer::value)?,
            Value::Seq(items) => self.list(['[', ']'], items.iter(), Writer::value)?,
            Value::Map(_) => self.object(self.call.pairs(value)?)?,
        }
        Ok(())
    }

    fn object<'v>(&mut self, pairs: impl IntoIterator<Item = (Value, &'v Value)>) -> Evaluated<()> {
        self.list(['{', '}'], pairs, |writer, (key, value)| {
            match key {
                Value::Str(text) => writer.string(&text),
                other => writer.string(&other.in_order(writer.call.order.names()).to_string()),
            }
            writer.text.push(':');
            writer.value(value)
        })
    }

    fn list<T>(
        &mut self,
        [open, close]: [char; 2],
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Evaluated<()>,
    ) -> Evaluated<()> {
        self.text.push(open);
        for (at, item) in items.into_iter().enumerate() {
            self.text.extend((at > 0).then_some(','));
            write(self, item)?;
        }
        self.text.push(close);
        Ok(())
    }

    fn string(&mut self, text: &str) {
        self.text.push('"');
        for character in text.chars() {
            match "\"\\\n\r\t\u{8}\u{c}".find(character) {
                Some(at) => self.text.extend(['\\', char::from(b"\"\\nrtbf"[at])]),
                None if character < ' ' => drop(write!(self.text, "\\u{:04x}", character as u32)),
                None => self.text.push(character),
            }
        }
        self.text.push('"');
    }
}
