//! What a test harness's clients were told: JSON lines such as `{"zxid": "0x100000007", "path": "/w7"}`.

use serde_json::{Map, Value};
use tlatrace_traces::zookeeper::{Acked, Zxid};

use crate::ReadError;
use crate::input::Source;

/// Reads a file of acknowledged writes. A zxid is a whole number, or a string of one in decimal or
/// with `0x` in hexadecimal. The path is optional, and other keys are ignored.
pub fn read_acked(source: &Source) -> Result<Vec<Acked>, ReadError> {
    let (mut lines, mut acked) = (source.lines()?, Vec::new());
    while let Some(line) = lines.next_line()? {
        if line.trim().is_empty() {
            continue;
        }
        let (object, at) = (serde_json::from_str::<Map<String, Value>>(line), lines.position());
        let object = object.map_err(|_| {
            ReadError::at(at, r#"expected one JSON object on the line, such as {"zxid": "0x100000007"}"#)
        })?;
        let given = object.get("zxid").ok_or_else(|| ReadError::at(at, r#"the line has no "zxid""#))?;
        let zxid = zxid(given).ok_or_else(|| {
            ReadError::at(
                at,
                r#""zxid" should be that of a transaction, such as "0x100000007" or 4294967303"#,
            )
        })?;
        let path = match object.get("path") {
            None | Some(Value::Null) => None,
            Some(Value::String(path)) => Some(path.as_str()),
            Some(_) => return Err(ReadError::at(at, r#""path" should be a string"#)),
        };
        acked.push(Acked::new(zxid, path, at));
    }
    // A harness that failed to write the file must not pass for one that lost nothing.
    if acked.is_empty() {
        return Err(ReadError::in_file(source.name(), "it lists no acknowledged write"));
    }
    Ok(acked)
}

fn zxid(value: &Value) -> Option<Zxid> {
    let number = match value {
        Value::String(text) => match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
            Some(hex) => i64::from_str_radix(hex, 16).ok()?,
            None => text.parse().ok()?,
        },
        number => number.as_i64()?,
    };
    // An epoch's transactions are counted from 1.
    Some(Zxid(number.try_into().ok()?)).filter(|zxid| zxid.counter() > 0)
}
