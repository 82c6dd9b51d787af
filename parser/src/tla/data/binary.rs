//! TLC's own encoding of a value, which `IOSerialize` writes.
//!
//! A value starts with a byte for its kind. Strings and collections are numbered as they start, and
//! one that occurs again is given by its number.

use std::io::{BufReader, Read};

use tlatrace_traces::Value;

use super::Strings;
use crate::limits::{INTERVAL_ELEMENTS, NESTING};

const BOOLEAN: u8 = 0;
const INTEGER: u8 = 1;
const STRING: u8 = 3;
const RECORD: u8 = 4;
const SET: u8 = 5;
const TUPLE: u8 = 7;
const FUNCTION: u8 = 9;
const MODEL_VALUE: u8 = 21;
const INTERVAL: u8 = 23;
const REPEAT: u8 = 26;

/// How many values a file may stand for, with its repeats written out.
const MOST_VALUES: usize = 20 * INTERVAL_ELEMENTS;

const FOREIGN: &str = "this is not a value that IOSerialize wrote";

pub(super) fn read(bytes: impl Read, strings: &mut Strings) -> Result<Value, String> {
    let mut reader =
        Reader { bytes: BufReader::new(bytes), strings, numbered: Vec::new(), size: 0, depth: 0 };
    reader.value(0)
}

struct Reader<'a, R> {
    bytes: R,
    strings: &'a mut Strings,
    /// Each finished value, with how many values it stands for and how deeply it nests.
    numbered: Vec<Option<(Value, usize, usize)>>,
    size: usize,
    /// The deepest level within the value that is being read.
    depth: usize,
}

impl<R: Read> Reader<'_, R> {
    fn value(&mut self, level: usize) -> Result<Value, String> {
        self.grow(1, level)?;
        match self.take::<1>()?[0] {
            BOOLEAN => Ok((self.take::<1>()? != [0]).into()),
            INTEGER => Ok(self.integer()?.into()),
            INTERVAL => Ok(Value::set(self.interval(level)?)),
            MODEL_VALUE => Err("it has a model value, whose name only the run that wrote it knew".to_owned()),
            REPEAT => {
                let number = self.natural()?;
                let (value, size, height) = self.numbered.get(number).cloned().flatten().ok_or(FOREIGN)?;
                self.grow(size, level + height).map(|()| value)
            }
            kind => {
                let (number, size) = (self.numbered.len(), self.size);
                let outer = std::mem::replace(&mut self.depth, level);
                self.numbered.push(None);
                let value = self.compound(kind, level + 1)?;
                self.numbered[number] = Some((value.clone(), self.size - size, self.depth - level));
                self.depth = self.depth.max(outer);
                Ok(value)
            }
        }
    }

    fn compound(&mut self, kind: u8, level: usize) -> Result<Value, String> {
        Ok(match kind {
            STRING => {
                self.take::<8>()?;
                let length = self.integer()?;
                let text = (0..length).map(|_| self.take::<1>().map(|[byte]| char::from(byte)));
                let text: String = text.collect::<Result<_, _>>()?;
                self.strings.value(&text)
            }
            // The sign of a size says whether the elements are sorted.
            SET => {
                Value::set(self.integer().and_then(|size| self.values(size.unsigned_abs() as usize, level))?)
            }
            RECORD => self.integer().and_then(|size| self.pairs(size.unsigned_abs() as usize, level))?,
            TUPLE => Value::seq(self.natural().and_then(|size| self.values(size, level))?),
            FUNCTION => match (self.natural()?, self.take::<1>()?) {
                (size, [0]) => Value::map(self.interval(level)?.zip(self.values(size, level)?)),
                (size, _) => self.pairs(size, level)?,
            },
            _ => return Err(FOREIGN.to_owned()),
        })
    }

    fn values(&mut self, count: usize, level: usize) -> Result<Vec<Value>, String> {
        (0..count).map(|_| self.value(level)).collect()
    }

    fn pairs(&mut self, count: usize, level: usize) -> Result<Value, String> {
        let pairs = (0..count).map(|_| Ok((self.value(level)?, self.value(level)?)));
        pairs.collect::<Result<Vec<_>, _>>().map(Value::map)
    }

    fn interval(&mut self, level: usize) -> Result<impl Iterator<Item = Value> + use<R>, String> {
        let (low, high) = (self.integer()?, self.integer()?);
        // An element that no byte of the file pays for counts for more.
        let size = (high - low + 1).max(0) as usize * (MOST_VALUES / INTERVAL_ELEMENTS);
        self.grow(size, level).map(|()| (low..=high).map(Value::Int))
    }

    fn grow(&mut self, size: usize, level: usize) -> Result<(), String> {
        (self.size, self.depth) = (self.size + size, self.depth.max(level));
        match self.size > MOST_VALUES || level > NESTING {
            true => Err(format!("its value is too large, or nests more than {NESTING} levels")),
            false => Ok(()),
        }
    }

    fn integer(&mut self) -> Result<i64, String> {
        self.take().map(|bytes| i32::from_be_bytes(bytes).into())
    }

    /// Two bytes, or the negation in four.
    fn natural(&mut self) -> Result<usize, String> {
        let [a, b] = self.take()?;
        if a < 0x80 {
            return Ok(u16::from_be_bytes([a, b]).into());
        }
        self.take().map(|[c, d]| i32::from_be_bytes([a, b, c, d]).unsigned_abs() as usize)
    }

    fn take<const COUNT: usize>(&mut self) -> Result<[u8; COUNT], String> {
        let mut bytes = [0; COUNT];
        self.bytes.read_exact(&mut bytes).map_err(|error| format!("{FOREIGN}: {error}"))?;
        Ok(bytes)
    }
}
