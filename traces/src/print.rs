//! Values in TLA+ syntax, on one line, as TLC reads and writes them.

use std::fmt::{self, Write};

use crate::{NameOrder, Value};

impl Value {
    /// Prints as `Display` does, with the keys of functions in `order`.
    pub fn in_order<'a>(&'a self, order: &'a NameOrder) -> impl fmt::Display + 'a {
        fmt::from_fn(move |f| print(self, order, f))
    }

    /// The TLA+ text, cut to about `width` characters for a message.
    pub fn brief(&self, width: usize) -> String {
        let mut text = Capped { text: String::new(), room: width };
        if write!(text, "{self}").is_err() {
            text.text.push_str("...");
        }
        text.text
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(self, &NameOrder::default(), f)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn print(value: &Value, order: &NameOrder, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match value {
        Value::Bool(truth) => f.write_str(if *truth { "TRUE" } else { "FALSE" }),
        Value::Int(number) => write!(f, "{number}"),
        Value::BigInt(name) | Value::Model(name) => f.write_str(name),
        Value::Str(text) => quoted(text, f),
        Value::Set(items) => list(["{", ", ", "}"], items.each(), f, |item, f| print(item, order, f)),
        Value::Seq(items) => list(["<<", ", ", ">>"], items.each(), f, |item, f| print(item, order, f)),
        Value::Map(map) => {
            let mut pairs: Vec<_> = map.iter().collect();
            pairs.sort_by_key(|(key, _)| key.as_name().map(|name| order.rank(name)));
            let is_record =
                map.keys().each().all(|key| matches!(key, Value::Str(text) if is_identifier(text)));
            let marks = if is_record { ["[", ", ", "]"] } else { ["(", " @@ ", ")"] };
            list(marks, pairs.into_iter(), f, |(key, value), f| {
                match key {
                    Value::Str(field) if is_record => write!(f, "{field} |-> ")?,
                    _ => write!(f, "{} :> ", key.in_order(order))?,
                }
                print(value, order, f)
            })
        }
    }
}

fn list<T>(
    [open, separator, close]: [&str; 3],
    items: impl Iterator<Item = T>,
    f: &mut fmt::Formatter<'_>,
    mut each: impl FnMut(T, &mut fmt::Formatter<'_>) -> fmt::Result,
) -> fmt::Result {
    f.write_str(open)?;
    for (at, item) in items.enumerate() {
        if at > 0 {
            f.write_str(separator)?;
        }
        each(item, f)?;
    }
    f.write_str(close)
}

fn quoted(text: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_char('"')?;
    for character in text.chars() {
        match character {
            '"' => f.write_str("\\\"")?,
            '\\' => f.write_str("\\\\")?,
            '\n' => f.write_str("\\n")?,
            '\r' => f.write_str("\\r")?,
            '\t' => f.write_str("\\t")?,
            '\x0c' => f.write_str("\\f")?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('"')
}

/// Whether `text` can stand as a field name without quotes.
pub(crate) fn is_identifier(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && text.bytes().any(|byte| byte.is_ascii_alphabetic())
}

/// Fails once it is full, which stops the printing of a huge value early.
struct Capped {
    text: String,
    room: usize,
}

impl Write for Capped {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            self.text.push(character);
        }
        Ok(())
    }
}
