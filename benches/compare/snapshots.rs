//! ZooKeeper's data folders: three servers whose snapshots are of different zxids, with the logs between them.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use adler2::{Adler32, adler32_slice};
use anyhow::Result;

use crate::Options;
use crate::measure::{against_reading, create, growth, tlatrace};
use crate::table::Table;

/// How many transactions each server's logs have. The znode `/n7` is created by the seventh of epoch 1.
const LOGGED: u64 = 10_000;
const DATA: [u8; 100] = [b'x'; 100];

pub fn run(_: &Options, folder: &Path, table: &mut Table) -> Result<()> {
    let check = |znodes: u64, missing: Option<u64>| {
        let write = |id| write_folder(folder, id, znodes, missing.filter(|_| id == 2));
        let files = (1..=3).map(write).collect::<Result<Vec<_>>>()?;
        let cost = match missing {
            Some(number) => tlatrace(folder, &["check", "."], 1, &format!("server 2 lacks /n{number}"))?,
            None => tlatrace(folder, &["check", "--verbose", "."], 3, "data trees")?,
        };
        anyhow::Ok((cost, against_reading(cost, &files)?))
    };
    let ((small, _), (large, rate)) = (check(100_000, None)?, check(1_000_000, None)?);
    table.add("100,000 znodes", small, "");
    table.add("1,000,000 znodes", large, &format!("{}; {rate}", growth(small, large)));
    let (differing, _) = check(1_000_000, Some(900_000))?;
    table.add("the same, and one server lacks a znode", differing, &growth(large, differing));
    Ok(())
}

/// Writes one server's files, and gives the path of its snapshot.
fn write_folder(root: &Path, id: u64, znodes: u64, missing: Option<u64>) -> Result<PathBuf> {
    let folder = root.join(format!("zk{id}/version-2"));
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    let (first, taken) = (znodes - LOGGED + 1, znodes - id * LOGGED / 4);
    // A server begins a new log with each snapshot.
    for mut numbers in [first..=taken, taken + 1..=znodes] {
        create(folder.join(format!("log.{:x}", zxid(*numbers.start()))), |out| {
            out.write_all(&Jute::header(b"ZKLG").0)?;
            numbers.try_for_each(|number| out.write_all(&record(number)))
        })?;
    }
    let numbers = (1..=taken).filter(|&number| Some(number) != missing);
    create(folder.join(format!("snapshot.{:x}", zxid(taken))), |out| write_snapshot(out, numbers, taken))
}

fn zxid(number: u64) -> u64 {
    1 << 32 | number
}

fn record(number: u64) -> Vec<u8> {
    const CREATE: u32 = 1;
    let mut body = Jute::default();
    body.long(1).int(number as u32).long(zxid(number)).long(0).int(CREATE);
    body.buffer(format!("/n{number}").as_bytes()).buffer(&DATA);
    // The open ACL, not ephemeral, and the parent's count of changes.
    body.int(1).int(31).buffer(b"world").buffer(b"anyone").bytes(&[0]).int(number as u32);
    let mut record = Jute::default();
    record.long(adler32_slice(&body.0).into()).buffer(&body.0).bytes(b"B");
    record.0
}

/// Writes a znode at a time, since a child process's peak memory starts at that of this one.
fn write_snapshot(out: &mut impl Write, numbers: impl Iterator<Item = u64>, last: u64) -> io::Result<()> {
    let (mut part, mut sum) = (Jute::header(b"ZKSN"), Adler32::new());
    // No sessions, and no ACL but the open one.
    part.int(0).int(0).znode("", &[], 0, zxid(last));
    for number in numbers {
        part.znode(&format!("/n{number}"), &DATA, zxid(number), zxid(number));
        sum.write_slice(&part.0);
        out.write_all(&part.0)?;
        part.0.clear();
    }
    sum.write_slice(&part.buffer(b"/").0);
    out.write_all(&part.long(sum.checksum().into()).buffer(b"/").0)
}

/// ZooKeeper's binary encoding.
#[derive(Default)]
struct Jute(Vec<u8>);

impl Jute {
    fn header(magic: &[u8]) -> Jute {
        let mut header = Jute::default();
        header.bytes(magic).int(2).long(0);
        header
    }

    fn znode(&mut self, path: &str, data: &[u8], created: u64, children_changed: u64) {
        self.buffer(path.as_bytes()).buffer(data).long(u64::MAX).long(created).long(created);
        // Two times, three versions and no owner.
        self.bytes(&[0; 36]).long(children_changed);
    }

    fn bytes(&mut self, bytes: &[u8]) -> &mut Jute {
        self.0.extend(bytes);
        self
    }

    fn int(&mut self, number: u32) -> &mut Jute {
        self.bytes(&number.to_be_bytes())
    }

    fn long(&mut self, number: u64) -> &mut Jute {
        self.bytes(&number.to_be_bytes())
    }

    fn buffer(&mut self, bytes: &[u8]) -> &mut Jute {
        self.int(bytes.len() as u32).bytes(bytes)
    }
}
