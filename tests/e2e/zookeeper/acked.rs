//! `--acked`: losses that leave no trace in any server's files.

use serde_json::json;
use tlatrace_parser::input::Source;
use tlatrace_parser::zookeeper::read_acked;

use crate::support::{Run, Scratch, fixture, tlatrace};

fn check_trunc(acked: &str) -> Run {
    let scratch = Scratch::new();
    tlatrace(["check", &fixture("zookeeper/trunc"), "--acked", &scratch.write("acked.jsonl", acked)])
}

#[test]
fn a_write_that_no_quorum_logged_is_lost() {
    let (folder, acked) =
        (fixture("zookeeper/planted/ack_before_log"), fixture("zookeeper/planted/ack_before_log.acked"));
    tlatrace(["check", &folder]).exits(0);
    let result = tlatrace(["check", "--format", "json", &folder, "--acked", &acked]).exits(1).result();
    let lost = result["lost"].as_array().unwrap();
    assert_eq!(lost.len(), 9);
    assert_eq!(lost[0], json!({ "zxid": "0x10000000d", "op": null, "path": "/w10" }));
    assert!(
        result["finding"]["message"]
            .as_str()
            .unwrap()
            .contains("0x10000000d..0x100000015 (/w10, /w11, /w12 and 6 more)")
    );
}

#[test]
fn the_same_tail_may_be_dropped_if_no_client_was_told() {
    check_trunc("{\"zxid\": \"0x100000002\", \"path\": \"/w1\"}\n{\"zxid\": 8589934595}\n").exits(0);
    check_trunc("{\"zxid\": \"0x100000009\"}\n")
        .exits(1)
        .says("lost: the committed transactions 0x100000009")
        .says("acked.jsonl:1");
}

#[test]
fn a_zxid_that_now_stands_for_another_write_is_lost() {
    check_trunc("{\"zxid\": \"0x100000002\", \"path\": \"/other\"}\n").exits(1).says("told of (/other)");
}

#[test]
fn a_write_beyond_every_file_does_not_pass() {
    for zxid in ["0x200000100", "0x900000001"] {
        check_trunc(&format!("{{\"zxid\": \"{zxid}\"}}\n"))
            .exits(3)
            .says("beyond all that the servers' files show");
    }
}

#[test]
fn a_bad_line_is_an_error_at_that_line() {
    for bad in [
        "[]",
        "{}",
        "{\"zxid\": \"seven\"}",
        "{\"zxid\": -1}",
        "{\"zxid\": 7, \"path\": 7}",
        "{\"zxid\": \"0x100000000\"}",
    ] {
        check_trunc(&format!("{{\"zxid\": 4294967298}}\n{bad}\n")).exits(2).says("acked.jsonl:2");
    }
}

#[test]
fn a_file_with_no_write_is_an_error() {
    check_trunc("\n").exits(2).says("lists no acknowledged write");
}

#[test]
fn mutated_files_never_panic() {
    let whole = std::fs::read(fixture("zookeeper/planted/ack_before_log.acked")).unwrap();
    let mut refused = 0;
    for seed in 0..2000 {
        let (mut random, mut bytes) = (fastrand::Rng::with_seed(seed), whole.clone());
        (0..random.usize(1..4)).for_each(|_| bytes[random.usize(..whole.len())] = random.u8(..));
        bytes.truncate(random.usize(1..2 * whole.len()));
        refused += usize::from(read_acked(&Source::bytes("acked", bytes)).is_err());
    }
    assert!(refused > 1000, "{refused}");
}
