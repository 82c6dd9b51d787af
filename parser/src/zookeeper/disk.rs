//! The files of a `version-2` folder: transaction logs, epoch files, and the names of snapshots.
//!
//! A transaction log is a header and then records: an Adler-32 checksum, a length, the transaction,
//! and a closing byte. ZooKeeper fills the file with zeros ahead of time, and a crash may tear the
//! last record.

use std::io::{self, BufRead, BufReader, Read};
use std::str::FromStr;

use tlatrace_traces::zookeeper::{Content, Ensemble, Epoch, Sid, Transactions, Zxid};
use tlatrace_traces::{Name, Position};

use crate::input::Source;
use crate::{ReadError, limits};

pub(super) const LOG_MAGIC: &[u8] = b"ZKLG";
pub(super) const SNAPSHOT_MAGIC: &[u8] = b"ZKSN";
/// The magic, a version and a database id.
const FILE_HEADER_BYTES: usize = 16;
/// The checksum and the length.
const RECORD_HEADER_BYTES: usize = 12;
const END_OF_RECORD: u8 = b'B';
/// A version and a hash of the data tree.
const DIGEST_BYTES: usize = 12;

/// One file of a data folder.
#[derive(Debug)]
pub(super) enum Data {
    Transactions { runs: Vec<Transactions>, torn: bool },
    Snapshot(Zxid),
    CurrentEpoch(Epoch),
    AcceptedEpoch(Epoch),
}

/// Whether the file starts with these bytes.
pub(super) fn has_magic(source: &Source, magic: &[u8]) -> bool {
    let mut head = Vec::new();
    source.without_progress().raw().is_ok_and(|mut stream| fill(&mut stream, &mut head, magic.len()).is_ok())
        && head == magic
}

/// The one number that a file holds.
pub(super) fn number<T: FromStr>(source: &Source) -> Result<T, ReadError> {
    let text = source.text()?;
    text.trim().parse().map_err(|_| ReadError::at(source.line(1), "the file should hold one whole number"))
}

/// What stands where a record should.
enum Record {
    Whole,
    Torn,
    End,
}

pub(super) fn transaction_log(source: &Source) -> Result<Data, ReadError> {
    let (file, stream) = (source.name(), &mut BufReader::with_capacity(64 << 10, source.raw()?));
    let (mut runs, mut bytes) = (Vec::new(), Vec::new());
    fill(stream, &mut bytes, FILE_HEADER_BYTES)
        .map_err(|error| ReadError::in_file(file, format!("cannot be read: {error}")))?;
    // A crash may leave a new file without its header.
    if !bytes.starts_with(LOG_MAGIC) && bytes.iter().any(|&byte| byte != 0) {
        return Err(ReadError::in_file(file, "a transaction log should start with ZKLG"));
    }
    let mut number = 0u32;
    loop {
        number = number.saturating_add(1);
        let at = Position { file, line: number.into() };
        let fault = |error: io::Error| ReadError::at(at, format!("record {number} {error}"));
        match next_record(stream, &mut bytes).map_err(fault)? {
            Record::Whole => {
                let (zxid, content) = transaction(&bytes, number).map_err(fault)?;
                append(&mut runs, file, zxid, content);
            }
            end => return Ok(Data::Transactions { runs, torn: matches!(end, Record::Torn) }),
        }
    }
}

/// Reads a record, and leaves its transaction in `bytes`.
fn next_record(stream: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<Record> {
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
            return if is_sound { Ok(Record::Whole) } else { Err(io::Error::other("fails its checksum")) };
        }
        // A whole transaction that is followed by more shows that the length is wrong, not the tail torn.
        if has_whole_prefix(bytes, sum) {
            return Err(io::Error::other("has a corrupt length"));
        }
    }
    if !only_zeros(stream)? {
        return Err(io::Error::other("is corrupt, and more follows it"));
    }
    Ok(if is_blank { Record::End } else { Record::Torn })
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
fn fill(stream: &mut impl Read, bytes: &mut Vec<u8>, length: usize) -> io::Result<()> {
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

/// A transaction starts with its session, the client's request number, its zxid, a time and its type.
fn transaction(bytes: &[u8], number: u32) -> io::Result<(Zxid, Content)> {
    let header =
        bytes.first_chunk::<32>().ok_or_else(|| io::Error::other("is too short for a transaction"))?;
    let field =
        |start: usize, end: usize| header[start..end].iter().fold(0, |n, &byte| n << 8 | u64::from(byte));
    let zxid = Zxid(field(12, 20));
    if zxid.0.cast_signed() < 0 {
        return Err(io::Error::other("has a negative zxid"));
    }
    let (body, digest) = bytes.split_at(bytes.len() - DIGEST_BYTES);
    let mut crc = flate2::Crc::new();
    crc.update(body);
    let without_digest = crc.sum();
    crc.update(digest);
    let request = request_checksum(field(0, 8), field(8, 12) as u32, field(28, 32) as i32);
    Ok((zxid, Content { line: number, request, whole: crc.sum(), without_digest }))
}

pub(super) fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

pub(super) fn request_checksum(session: u64, cxid: u32, kind: i32) -> u32 {
    let packed = u128::from(session) << 64 | u128::from(cxid) << 32 | u128::from(kind.cast_unsigned());
    checksum(&packed.to_be_bytes())
}

/// Adds a transaction to the last run, or starts a run with it.
pub(super) fn append(runs: &mut Vec<Transactions>, file: Name, zxid: Zxid, content: Content) {
    match runs.last_mut() {
        Some(run) if run.last().next() == zxid => run.contents.push(content),
        _ => runs.push(Transactions { file, first: zxid, contents: vec![content] }),
    }
}

impl Data {
    /// Adds this, the content of `file`, to the disk of server `id`.
    pub fn add_to(self, ensemble: &mut Ensemble, id: Sid, file: Name) -> Result<(), ReadError> {
        let disk = &mut ensemble.servers.entry(id).or_default().disk;
        let (slot, epoch) = match self {
            Data::Transactions { runs, torn } => {
                // Files go by their first zxid, and the runs of one file stay as they were written.
                let first = runs.first().map(|run| run.first);
                let files = disk.transactions.chunk_by(|a, b| a.file == b.file);
                let before: usize =
                    files.take_while(|file| Some(file[0].first) <= first).map(<[_]>::len).sum();
                disk.transactions.splice(before..before, runs);
                ensemble
                    .notes
                    .extend(torn.then(|| format!("{file} ends in a torn record, which was left out")));
                return Ok(());
            }
            Data::Snapshot(zxid) => {
                disk.snapshots.push(zxid);
                return Ok(());
            }
            Data::CurrentEpoch(epoch) => (&mut disk.current_epoch, epoch),
            Data::AcceptedEpoch(epoch) => (&mut disk.accepted_epoch, epoch),
        };
        match slot.replace((epoch, file)) {
            Some((_, other)) => Err(ReadError::in_file(file, format!("server {id} already has {other}"))),
            None => Ok(()),
        }
    }
}
