//! The `version-2` folders of the `trunc` recording, altered.

use std::fs;
use std::ops::Range;

use super::recording::check;
use crate::support::{Run, Scratch, fixture};

const LOG: &str = "zk1/version-2/log.200000001";

fn copy() -> Scratch {
    let (scratch, folder) = (Scratch::new(), fixture("zookeeper/trunc"));
    for entry in
        walkdir::WalkDir::new(&folder).into_iter().map(Result::unwrap).filter(|entry| entry.path().is_file())
    {
        scratch.write(
            entry.path().strip_prefix(&folder).unwrap().to_str().unwrap(),
            fs::read(entry.path()).unwrap(),
        );
    }
    scratch
}

/// Where each record of a transaction log is.
fn records(bytes: &[u8]) -> Vec<Range<usize>> {
    let record_at = |start: usize| {
        let length = u32::from_be_bytes(bytes.get(start + 8..start + 12)?.try_into().unwrap()) as usize;
        (length > 0).then(|| start..start + 12 + length + 1)
    };
    std::iter::successors(record_at(16), |record| record_at(record.end)).collect()
}

/// A copy with one transaction log changed, given its bytes and where each record is.
fn with_log(change: impl FnOnce(&mut Vec<u8>, &[Range<usize>])) -> Scratch {
    let scratch = copy();
    let mut bytes = fs::read(scratch.path(LOG)).unwrap();
    let records = records(&bytes);
    change(&mut bytes, &records);
    scratch.write(LOG, bytes);
    scratch
}

#[test]
fn one_zxid_with_two_contents_fails() {
    let forged = with_log(|bytes, records| {
        let Range { start, end } = records[2];
        bytes[start + 12 + 38] ^= 1;
        let sum = u64::from(adler2::adler32_slice(&bytes[start + 12..end - 1]));
        bytes[start..start + 8].copy_from_slice(&sum.to_be_bytes());
    });
    check(&forged).exits(1).says("zxid 0x200000003 has two contents").says("at record 3");
}

#[test]
fn a_hole_in_a_transaction_log_fails() {
    let forged = with_log(|bytes, records| drop(bytes.drain(records[2].clone())));
    check(&forged).exits(1).says("has 0x200000004 straight after 0x200000002");
}

#[test]
fn a_torn_tail_is_left_out() {
    let cut = with_log(|bytes, records| bytes.truncate(records[records.len() - 1].end - 9));
    let zeroed = with_log(|bytes, records| bytes[records[records.len() - 1].end - 9..].fill(0));
    for torn in [cut, zeroed] {
        check(&torn).exits(0).says("ends in a torn record");
    }
}

#[test]
fn corruption_is_inconclusive_and_names_the_record() {
    check(&with_log(|bytes, records| bytes[records[1].start + 20] ^= 1))
        .exits(3)
        .says("record 2 fails its checksum");
    check(&with_log(|bytes, records| bytes[records[1].start + 9] = 1))
        .exits(3)
        .says("record 2 has a corrupt length");
    check(&with_log(|bytes, records| bytes[records[1].start + 8] = 0x7f))
        .exits(3)
        .says("record 2 is longer than");
    check(&with_log(|bytes, records| bytes[records[1].clone()].fill(0))).exits(3).says("record 2 is corrupt");
    check(&with_log(|bytes, _| bytes[0] = b'X')).exits(3).says("should start with ZKLG");
}

#[test]
fn epoch_files_agree_with_the_logs_and_each_other() {
    let with = |file: &str, content: &str| {
        let scratch = copy();
        scratch.write(&format!("zk1/version-2/{file}"), content);
        check(&scratch)
    };
    with("currentEpoch", "1").exits(1).says("is in epoch 1, but the server had entered epoch 2");
    with("acceptedEpoch", "1").exits(1).says("has accepted only epoch 1");
    with("currentEpoch", "two").exits(3).says("currentEpoch:1: the file should hold one whole number");
}

#[test]
fn a_folder_finds_its_server_without_a_myid_file() {
    let scratch = copy();
    for (id, host) in [(1, "alpha"), (2, "beta"), (3, "gamma")] {
        fs::remove_file(scratch.path(&format!("zk{id}/myid"))).unwrap();
        fs::rename(scratch.path(&format!("zk{id}")), scratch.path(host)).unwrap();
    }
    check(&scratch).exits(0).says("compared among servers 1, 2 and 3");
}

#[test]
fn data_folders_alone_are_inconclusive() {
    let scratch = copy();
    (1..=3).for_each(|id| fs::remove_file(scratch.path(&format!("zk{id}/zookeeper.log"))).unwrap());
    check(&scratch).exits(3).says("no quorum activity");
}

/// A copy of `trunc` with some of its files changed.
fn with_files(change: impl Fn(&dyn Fn(&str) -> String)) -> Run {
    let scratch = copy();
    change(&|path| scratch.path(path));
    check(&scratch)
}

#[test]
fn a_deleted_first_transaction_log_fails() {
    with_files(|path| fs::remove_file(path("zk1/version-2/log.100000001")).unwrap())
        .exits(1)
        .says("a restart of server 1 would lose 0x100000001..0x100000008");
}

#[test]
fn a_snapshot_covers_a_hole_only_if_it_is_valid() {
    let purged = |snapshot: fn(Vec<u8>) -> Vec<u8>| {
        with_files(|path| {
            let newest = path("zk2/version-2/snapshot.100000008");
            fs::write(&newest, snapshot(fs::read(&newest).unwrap())).unwrap();
            fs::remove_file(path("zk2/version-2/log.100000001")).unwrap();
        })
    };
    purged(|whole| whole).exits(0);
    purged(|_| Vec::new()).exits(1).says("a restart of server 2 would lose 0x100000001..0x100000008");
    purged(|whole| whole[..whole.len() / 2].to_vec()).exits(1).says("would lose");
}

#[test]
fn a_snapshot_that_was_not_handed_over_convicts_nobody() {
    let files = ["zk2/version-2/snapshot.100000008", "zk2/version-2/log.100000001"];
    with_files(|path| files.iter().for_each(|file| fs::remove_file(path(file)).unwrap())).exits(0);
}

#[test]
fn a_folder_must_have_the_history_of_its_epoch() {
    with_files(|path| {
        let first = path("zk1/version-2/log.100000001");
        let mut bytes = fs::read(&first).unwrap();
        bytes.truncate(records(&bytes)[4].start);
        fs::write(first, bytes).unwrap();
        fs::remove_file(path(LOG)).unwrap();
    })
    .exits(1)
    .says("is in epoch 2 and ends at 0x100000004, without that epoch's history");
}

#[test]
fn a_folder_may_not_keep_what_a_trunc_dropped() {
    with_files(|path| {
        // The record of 0x100000008 serves as that of the transaction after it.
        let first = path("zk3/version-2/log.100000001");
        let mut bytes = fs::read(&first).unwrap();
        let last = records(&bytes).pop().unwrap();
        let mut record = bytes[last.clone()].to_vec();
        record[12 + 19] += 1;
        let sum = u64::from(adler2::adler32_slice(&record[12..record.len() - 1]));
        record[..8].copy_from_slice(&sum.to_be_bytes());
        bytes.splice(last.end.., record);
        fs::write(first, bytes).unwrap();
        fs::remove_file(path("zk3/version-2/log.200000001")).unwrap();
    })
    .exits(1)
    .says("a restart of server 3 would bring back the dropped 0x100000009");
}
