//! The reference corpus's recordings, against what their clients saw.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::recording::Recording;
use crate::support::{Scratch, corpus, tlatrace};

/// Each recording of a kind: its name, its folder and its truth.
fn recordings(kind: &str) -> Vec<(String, String, Value)> {
    let Some(corpus) = corpus() else { return Vec::new() };
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        let entry = entry.unwrap();
        let truth = serde_json::from_slice(&std::fs::read(entry.path().join("truth.json")).unwrap()).unwrap();
        (entry.file_name().into_string().unwrap(), entry.path().to_str().unwrap().to_owned(), truth)
    };
    let all: Vec<_> = std::fs::read_dir(format!("{corpus}/{kind}")).unwrap().map(read).collect();
    assert!(!all.is_empty());
    all
}

fn lost_paths(result: &Value) -> BTreeSet<&str> {
    result["lost"].as_array().unwrap().iter().filter_map(|lost| lost["path"].as_str()).collect()
}

fn truly_lost(truth: &Value) -> BTreeSet<&str> {
    truth["lost"].as_object().unwrap().keys().map(String::as_str).collect()
}

/// The JSON result with the data folders and what the clients were told.
fn with_acked(folder: &str, truth: &Value) -> Value {
    let line = |(path, zxid)| format!("{}\n", json!({ "zxid": zxid, "path": path }));
    let (scratch, lines) = (Scratch::new(), truth["acknowledged"].as_object().unwrap().iter().map(line));
    let acked = scratch.write("acked.jsonl", lines.collect::<String>());
    tlatrace(["check", "--format", "json", folder, "--acked", &acked]).result()
}

#[test]
fn runs_under_faults_fail_if_they_lost_a_write() {
    for (name, folder, truth) in recordings("zookeeper") {
        let code = i32::from(truth["lost"] != json!({}));
        let result = tlatrace(["check", "--format", "json", &folder]).exits(code).result();
        assert_eq!(lost_paths(&result), truly_lost(&truth), "{name}");
        Recording::in_folder(&folder).check().exits(code);
    }
}

#[test]
fn incidents_fail_if_they_lost_a_write_or_split_the_replicas() {
    for (name, folder, truth) in recordings("incidents") {
        let is_faulty = truth["lost"] != json!({}) || truth["cause"] == "replicas-differ";
        Recording::in_folder(&folder).check().exits(is_faulty.into());
        if is_faulty || truth["cause"].is_null() {
            tlatrace(["check", &folder]).exits(is_faulty.into());
            assert_eq!(lost_paths(&with_acked(&folder, &truth)), truly_lost(&truth), "{name}");
        }
    }
}

#[test]
fn each_planted_bug_is_caught_by_the_evidence_that_shows_it() {
    for (name, folder, truth) in recordings("planted-bugs") {
        let codes = match &*name {
            "logged_not_applied" | "applies_other_data" => [0, 1],
            "commit_without_quorum" | "ack_before_log" => [0, 0],
            _ => [1, 1],
        };
        Recording::in_folder(&folder).check().exits(codes[0]);
        tlatrace(["check", &folder]).exits(codes[1]);
        let result = with_acked(&folder, &truth);
        assert!(["diverges", "violates"].contains(&result["verdict"].as_str().unwrap()), "{name}");
        assert_eq!(lost_paths(&result), truly_lost(&truth), "{name}");
    }
}

#[test]
fn public_logs_get_a_verdict_or_a_cause() {
    let Some(corpus) = corpus() else { return };
    let check = |name| tlatrace(["check", &format!("{corpus}/public/zookeeper/{name}")]);
    check("3.4.9-three-servers-one-file.log").exits(0).says("1: DIFF, 3: SNAP");
    check("3.3.3-nazuhifu-zk1.log").exits(3).says("3.3 or older");
    for name in [
        "3.4-confluent-bracket.excerpt.log",
        "3.4-confluent-compose.excerpt.log",
        "3.5.0-julyke-overwritten.out",
        "3.6-compose-5nodes.excerpt.log",
    ] {
        check(name).exits(3).says("no quorum activity");
    }
}
