//! The operators that read a file.

use std::io::{self, Read};
use std::sync::Arc;

use tlatrace_parser::ReadError;
use tlatrace_parser::input::Source;
use tlatrace_parser::limits::TEXT_BYTES;
use tlatrace_parser::tla::Data;
use tlatrace_traces::{Position, Value, name};

use super::{Call, Operator, Role};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::world::DataFile;

pub const JSON: &[Operator] = &[
    Operator::new("ndJsonDeserialize", 1, json_lines).with(Role::ReadsFile),
    Operator::new("JsonDeserialize", 1, json).with(Role::ReadsFile),
];

pub const CSV: &[Operator] = &[
    Operator::new("CSVRead", 3, csv).with(Role::ReadsFile),
    Operator::new("CSVRecords", 1, count_lines).with(Role::ReadsFile),
];

pub const IO_UTILS: &[Operator] = &[
    Operator::new("IODeserialize", 2, binary).with(Role::ReadsFile),
    Operator::new("Deserialize", 2, by_format).with(Role::ReadsFile),
];

fn json_lines(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    read("ndjson", &operands[..1], call, Data::json_lines)
}

fn json(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    read("json", operands, call, Data::json)
}

fn binary(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    read("binary", &operands[..1], call, Data::binary)
}

/// A file that does not exist has no records.
fn csv(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let columns = call.sequence(&operands[0])?.iter().map(|column| call.text(column));
    let (columns, delimiter) = (columns.collect::<Evaluated<Vec<_>>>()?, call.text(&operands[1])?);
    if is_missing(&call.world.source(&call.text(&operands[2])?)) {
        return Ok(Value::seq([]));
    }
    read("csv", operands, call, |source| Data::csv(source, &columns, &delimiter))
}

fn is_missing(source: &Source) -> bool {
    source.path().is_some_and(|path| !path.exists())
}

fn count_lines(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let source = call.world.source(&call.text(&operands[0])?);
    if is_missing(&source) {
        return Ok(0.into());
    }
    let count = || -> Result<u64, ReadError> {
        let mut lines = source.lines()?;
        while lines.next_line()?.is_some() {}
        Ok(lines.position().line)
    };
    count().map(|count| Value::Int(count as i64)).map_err(|error| Fault::wrong(call.at, error))
}

/// `Deserialize(file, options)`, which reports a text that cannot be read in its result.
fn by_format(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    if operands[1].field(name!("format")) != Some(&Value::string("TXT")) {
        return Err(Fault::unsupported(call.at, "`Deserialize` is supported for the format \"TXT\" only"));
    }
    let bytes = call.world.source(&call.text(&operands[0])?).raw().map_err(io::Error::other);
    let (code, text, error) = match bytes.and_then(|bytes| io::read_to_string(bytes.take(TEXT_BYTES as u64)))
    {
        Ok(text) => (0, text, String::new()),
        Err(error) => (1, String::new(), error.to_string()),
    };
    Ok(Value::record([
        (name!("exitValue"), Value::Int(code)),
        (name!("stdout"), Value::string(&text)),
        (name!("stderr"), Value::string(&error)),
    ]))
}

/// The value in the file that the last of `operands` names.
fn read(
    format: &'static str,
    operands: &[Value],
    call: &Call<'_>,
    parse: impl FnOnce(&Source) -> Result<Data, ReadError>,
) -> Evaluated<Value> {
    let (mut files, request) = (call.world.files(), (format, operands.to_vec()));
    if let Some(file) = files.iter().find(|file| file.request == request) {
        return Ok(file.data.value.clone());
    }
    let source = call.world.source(&call.text(&operands[operands.len() - 1])?);
    let data = parse(&source).map_err(|error| match error.line {
        Some(line) => Fault::wrong(Position { file: error.file, line }, error.message),
        None => Fault::wrong(call.at, error),
    })?;
    call.order.meet(&data.strings);
    let value = data.value.clone();
    files.push(Arc::new(DataFile { request, name: source.name(), data }));
    Ok(value)
}
