//! Archives are checked as the folders that they would unpack to.

use std::io::{Cursor, Read, Write};

use flate2::{Compression, read::GzEncoder};
use walkdir::WalkDir;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::{Scratch, fixture, tlatrace, tlatrace_reading};

const LOSS: &str = "zookeeper/epoch_before_history";

fn tar_gz(folder: &str) -> Vec<u8> {
    let (mut tar, mut bytes) = (tar::Builder::new(Vec::new()), Vec::new());
    tar.append_dir_all(".", fixture(folder)).unwrap();
    GzEncoder::new(&tar.into_inner().unwrap()[..], Compression::fast()).read_to_end(&mut bytes).unwrap();
    bytes
}

fn zip(folder: &str) -> Vec<u8> {
    let (mut zip, top) = (ZipWriter::new(Cursor::new(Vec::new())), fixture(folder));
    for file in
        WalkDir::new(&top).into_iter().map(|entry| entry.unwrap().into_path()).filter(|path| path.is_file())
    {
        zip.start_file_from_path(file.strip_prefix(&top).unwrap(), SimpleFileOptions::default()).unwrap();
        zip.write_all(&std::fs::read(file).unwrap()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// The JSON report, with `@` for the input's name.
fn report(path: &str) -> (i32, String) {
    let run = tlatrace(["check", "--format", "json", path]);
    (run.code, run.out.replace(path, "@"))
}

#[test]
fn the_report_is_that_of_the_folder_line_for_line() {
    let scratch = Scratch::new();
    for (folder, code) in [(LOSS, 1), ("zookeeper/hole_on_disk", 1), ("zookeeper/trunc", 0)] {
        let unpacked = report(&fixture(folder));
        assert_eq!(unpacked.0, code);
        assert_eq!(report(&scratch.write("bundle.tar.gz", tar_gz(folder))), unpacked);
        assert_eq!(report(&scratch.write("upload", zip(folder))), unpacked);
        let piped = tlatrace_reading(["check", "--format", "json", "-"], zip(folder));
        assert_eq!((piped.code, piped.out.replace("<stdin>", "@")), unpacked);
    }
}

#[test]
fn a_folder_may_hold_an_archive_for_each_server() {
    let scratch = Scratch::new();
    scratch.write("a.tgz", tar_gz(&format!("{LOSS}/zk1")));
    scratch.write("b.zip", zip(&format!("{LOSS}/zk2")));
    scratch.write("c.tgz", tar_gz(&format!("{LOSS}/zk3")));
    scratch.write("lib/some.jar", zip("zab"));
    let run = tlatrace(["check", "--format", "json", &scratch.path("")]).exits(1).says("a.tgz/zookeeper.log");
    assert_eq!(
        (run.result()["verdict"].as_str(), run.json()["skipped"].as_u64()),
        (Some("diverges"), Some(1))
    );
}

#[test]
fn an_archive_beside_its_own_files_is_not_read_twice() {
    let scratch = Scratch::new();
    let bundle = tar_gz("lock/logs");
    scratch.write("logs.tar.gz", &bundle);
    tar::Archive::new(flate2::read::GzDecoder::new(&bundle[..])).unpack(scratch.path("logs")).unwrap();
    let run =
        tlatrace(["check", "--spec", &fixture("lock/Lock.tla"), "--hidden", "Expire", &scratch.path("")]);
    run.exits(0).says("skipped 1 file").lacks("tar.gz");
}

#[test]
fn a_gate_and_show_take_archives_and_a_witness_does_not_replace_one() {
    let scratch = Scratch::new();
    scratch.write("loss.zip", zip(LOSS));
    tlatrace(["gate", &scratch.write("tlatrace.toml", "[[set]]\ntraces = '*.zip'\nexpect = 'fails'")])
        .exits(0);
    let logs = scratch.write("logs.tgz", tar_gz("lock/logs"));
    tlatrace(["show", &logs]).exits(0).says("logs.tgz/handover.ndjson");
    tlatrace(["check", "--witness", &logs, &logs]).exits(2).says("would overwrite an input");
}

#[test]
fn a_zip_of_an_unknown_method_is_to_be_unpacked() {
    const LZMA: u8 = 14;
    let mut bytes = zip("lock/logs");
    let directory = bytes.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    bytes[directory + 10] = LZMA;
    tlatrace_reading(["check", "-"], bytes).exits(2).says("unpack the archive first");
}

#[test]
fn a_damaged_or_empty_archive_is_an_error() {
    let (scratch, whole) = (Scratch::new(), tar_gz("zookeeper/trunc"));
    tlatrace(["check", &scratch.write("in/cut.tgz", &whole[..whole.len() - 9])])
        .exits(2)
        .says("cut.tgz")
        .says("cut off");
    tlatrace(["check", &scratch.path("in")]).exits(2).says("cut off");
    let empty = ZipWriter::new(Cursor::new(Vec::new())).finish().unwrap().into_inner();
    tlatrace(["check", &scratch.write("empty.zip", empty)]).exits(2).says("nothing to check");
}
