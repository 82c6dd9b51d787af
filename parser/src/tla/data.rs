//! The files that a spec reads for itself, each as TLC's operator for it does.
//!
//! JSON here is not a trace's JSON: no key has a special meaning, and a fraction is cut off.

mod binary;
mod json;

use hashbrown::HashSet;
use regex::Regex;
use tlatrace_traces::{Name, Position, Value};

use crate::ReadError;
use crate::input::Source;

/// What a file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Data {
    /// All of it.
    pub value: Value,
    /// If that is a sequence, the line on which each element starts, where the format has lines.
    pub lines: Vec<u64>,
    /// Its strings, in the order in which it first has them.
    pub strings: Vec<Name>,
}

impl Data {
    /// A sequence of the JSON values in the lines that are not blank: `ndJsonDeserialize`.
    pub fn json_lines(source: &Source) -> Result<Data, ReadError> {
        let mut reader = json::Reader::default();
        let (value, lines) = each_line(source, |text, at| match text.trim() {
            "" => Ok(None),
            text => reader.read(text).map(Some).map_err(|error| ReadError::at(at, error.message)),
        })?;
        Ok(Data { value, lines, strings: reader.strings.in_order })
    }

    /// One JSON value: `JsonDeserialize`.
    pub fn json(source: &Source) -> Result<Data, ReadError> {
        let (text, mut reader) = (source.text()?, json::Reader::default());
        let value = reader.read(&text).map_err(|error| {
            let breaks = text.bytes().take(error.offset).filter(|&byte| byte == b'\n').count();
            ReadError::at(Position { file: source.name(), line: breaks as u64 + 1 }, error.message)
        })?;
        Ok(Data { value, lines: json::lines_of_elements(&text), strings: reader.strings.in_order })
    }

    /// A record of strings for each line, which is split at the pattern `delimiter`: `CSVRead`.
    pub fn csv(source: &Source, columns: &[Name], delimiter: &str) -> Result<Data, ReadError> {
        let delimiter = Regex::new(delimiter).map_err(|_| {
            ReadError::in_file(source.name(), format!("the delimiter `{delimiter}` is no regular expression"))
        })?;
        let mut strings = Strings::default();
        let (value, lines) = each_line(source, |text, at| {
            let fields: Vec<_> = delimiter.split(text).map(|field| strings.value(field)).collect();
            if fields.len() < columns.len() {
                let message = format!("expected {} fields, found {}", columns.len(), fields.len());
                return Err(ReadError::at(at, message));
            }
            Ok(Some(Value::record(columns.iter().copied().zip(fields))))
        })?;
        Ok(Data { value, lines, strings: strings.in_order })
    }

    /// A value that TLC wrote with `IOSerialize`: `IODeserialize`.
    pub fn binary(source: &Source) -> Result<Data, ReadError> {
        let mut strings = Strings::default();
        let value = binary::read(source.raw()?, &mut strings);
        let value = value.map_err(|message| ReadError::in_file(source.name(), message))?;
        Ok(Data { value, lines: Vec::new(), strings: strings.in_order })
    }
}

/// The sequence of the values that `read` makes of lines, and the numbers of those lines.
fn each_line(
    source: &Source,
    mut read: impl FnMut(&str, Position) -> Result<Option<Value>, ReadError>,
) -> Result<(Value, Vec<u64>), ReadError> {
    let (mut lines, mut values, mut numbers) = (source.lines()?, Vec::new(), Vec::new());
    let mut at = Position { file: source.name(), line: 0 };
    while let Some(text) = lines.next_line()? {
        at.line += 1;
        if let Some(value) = read(text, at)? {
            values.push(value);
            numbers.push(at.line);
        }
    }
    Ok((Value::seq(values), numbers))
}

/// The strings met so far.
#[derive(Default)]
struct Strings {
    known: HashSet<Name>,
    in_order: Vec<Name>,
}

impl Strings {
    fn value(&mut self, text: &str) -> Value {
        let name = Name::new(text);
        if self.known.insert(name) {
            self.in_order.push(name);
        }
        Value::Str(name)
    }
}
