//! A transaction log: a header and then records, each an Adler-32 checksum, a length, the
//! transaction, and a closing byte.
//!
//! ZooKeeper fills the file with zeros ahead of time, and a crash may tear the last record.

use std::io::{self, BufRead, BufReader, Read};

use tlatrace_traces::zookeeper::{Content, Corrupt, Reconfig, Stored, Transaction, Transactions, Zxid};
use tlatrace_traces::{Name, Position};

use super::transaction::Record;
use crate::input::{Source, Stream};
use crate::{ReadError, limits};

pub(in crate::zookeeper) const LOG_MAGIC: &[u8] = b"ZKLG";
/// The magic, a version and a database id.
const FILE_HEADER_BYTES: usize = 16;
/// The checksum and the length.
const RECORD_HEADER_BYTES: usize = 12;
const END_OF_RECORD: u8 = b'B';

/// What is kept of one file.
#[derive(Clone, Debug)]
pub(in crate::zookeeper) struct TransactionLog {
    pub(super) runs: Vec<Transactions>,
    pub(super) records: Stored<Transaction>,
    pub(super) reconfigs: Vec<Reconfig>,
    pub(super) is_torn: bool,
    pub(super) corrupt: Option<Corrupt>,
}

pub(super) fn read(source: &Source) -> Result<TransactionLog, ReadError> {
    let (file, mut reader) = (source.name(), Reader::new(source)?);
    let (mut runs, mut reconfigs) = (Vec::new(), Vec::new());
    let corrupt = loop {
        let number = reader.count.saturating_add(1);
        let at = Position { file, line: number.into() };
        match reader.next_record() {
            Ok(Some(record)) => {
                append(&mut runs, file, record.zxid, record.content(number));
                let config = record.config().map(String::from_utf8_lossy);
                reconfigs.extend(config.map(|config| Reconfig::new(record.zxid, &config, at)));
            }
            Ok(None) => break None,
            Err(reason) => break Some(Corrupt::new(at, reason)),
        }
    };
    let source = source.without_progress();
    let records = Stored::new(move || {
        let mut reader = Reader::new(&source).ok();
        std::iter::from_fn(move || Some(reader.as_mut()?.next_record().ok()??.transaction())).fuse()
    });
    Ok(TransactionLog { runs, records, reconfigs, is_torn: reader.is_torn, corrupt })
}

/// Adds a transaction to the last run, or starts a run with it.
pub(in crate::zookeeper) fn append(runs: &mut Vec<Transactions>, file: Name, zxid: Zxid, content: Content) {
    match runs.last_mut() {
        Some(run) if run.last().next() == zxid => run.contents.push(content),
        _ => runs.push(Transactions { file, first: zxid, contents: vec![content] }),
    }
}

struct Reader {
    stream: BufReader<Stream>,
    bytes: Vec<u8>,
    /// The records that have been begun.
    count: u32,
    is_torn: bool,
}

impl Reader {
    fn new(source: &Source) -> Result<Reader, ReadError> {
        let stream = BufReader::with_capacity(64 << 10, source.raw()?);
        Ok(Reader { stream, bytes: Vec::new(), count: 0, is_torn: false })
    }

    /// The next record, or what is wrong with it.
    fn next_record(&mut self) -> Result<Option<Record<'_>>, String> {
        if self.count == 0 {
            fill(&mut self.stream, &mut self.bytes, FILE_HEADER_BYTES)
                .map_err(|error| format!("cannot be read: {error}"))?;
            // A crash may leave a new file without its header.
            if !self.bytes.starts_with(LOG_MAGIC) && self.bytes.iter().any(|&byte| byte != 0) {
                return Err("a transaction log should start with ZKLG".to_owned());
            }
        }
        self.count = self.count.saturating_add(1);
        let number = self.count;
        match find(&mut self.stream, &mut self.bytes).map_err(|error| format!("record {number} {error}"))? {
            Found::Whole => match Record::new(&self.bytes) {
                Some(record) if record.zxid.0.cast_signed() >= 0 => Ok(Some(record)),
                Some(_) => Err(format!("record {number} has a negative zxid")),
                None => Err(format!("record {number} is too short for a transaction")),
            },
            end => {
                self.is_torn = matches!(end, Found::Torn);
                Ok(None)
            }
        }
    }
}

/// What stands where a record should.
enum Found {
    Whole,
    Torn,
    End,
}

/// Reads a record, and leaves its transaction in `bytes`.
fn find(stream: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<Found> {
    fill(stream, bytes, RECORD_HEADER_BYTES)?;
    let is_blank = bytes.iter().all(|&byte| byte == 0);
    let header = bytes.split_first_chunk().and_then(|(sum, rest)| Some((*sum, *rest.first_chunk()?)));
    let (sum, length) =
        header.map_or((0, 0), |(sum, length)| (u64::from_be_bytes(sum), u32::from_be_bytes(length)));
    let length = length as usize;
    if length > limits::VALUE_BYTES {
        return Err(io::Error::other(format!(
            "is longer than {}",
            limits::in_mebibytes(limits::VALUE_BYTES)
        )));
    }
    if length > 0 {
        fill(stream, bytes, length + 1)?;
        if bytes.len() > length && bytes.pop() == Some(END_OF_RECORD) {
            let is_sound = u64::from(adler2::adler32_slice(bytes)) == sum;
            return if is_sound { Ok(Found::Whole) } else { Err(io::Error::other("fails its checksum")) };
        }
        // A whole transaction that is followed by more shows that the length is wrong, not the tail torn.
        if has_whole_prefix(bytes, sum) {
            return Err(io::Error::other("has a corrupt length"));
        }
    }
    if !only_zeros(stream)? {
        return Err(io::Error::other("is corrupt, and more follows it"));
    }
    Ok(if is_blank { Found::End } else { Found::Torn })
}

fn has_whole_prefix(bytes: &[u8], sum: u64) -> bool {
    let mut adler = adler2::Adler32::new();
    bytes.split_inclusive(|&byte| byte == END_OF_RECORD).any(|part| {
        let (body, last) = part.split_at(part.len() - 1);
        adler.write_slice(body);
        let is_whole = last == [END_OF_RECORD] && u64::from(adler.checksum()) == sum;
        adler.write_slice(last);
        is_whole
    })
}

/// Reads up to `length` bytes in place of those in `bytes`.
pub(super) fn fill(stream: &mut impl Read, bytes: &mut Vec<u8>, length: usize) -> io::Result<()> {
    bytes.clear();
    stream.take(length as u64).read_to_end(bytes).map(drop)
}

fn only_zeros(stream: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = stream.fill_buf()?;
        let length = bytes.len();
        if length == 0 || bytes.iter().fold(0, |any, byte| any | byte) != 0 {
            return Ok(length == 0);
        }
        stream.consume(length);
    }
}
