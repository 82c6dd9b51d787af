//! Recordings of real servers get the cause that was staged, and healthy ones none that is ongoing.

use serde_json::{Value, json};
use tlatrace_parser::input::Source;

use super::script::{has_nothing_ongoing, leads_with, result_of};
use crate::support::{Scratch, corpus, fixture, tlatrace};

/// Each fixture with its cause, that cause's servers, and the servers that serve at the end.
const INCIDENTS: [(&str, &str, &[u64], &[u64]); 15] = [
    ("accepted_epoch_ahead", "epoch-files", &[3], &[1, 2]),
    ("all_wiped", "data-went-back", &[1, 2, 3], &[1, 2, 3]),
    ("corrupt_txn_log", "corrupt-data", &[3], &[1, 2]),
    ("current_epoch_behind", "epoch-files", &[3], &[1, 2]),
    ("duplicate_id", "duplicate-id", &[1], &[1, 2, 3]),
    ("id_not_listed", "bad-config", &[3], &[1, 2]),
    ("leader_stalls", "stalled", &[3], &[1, 2, 3]),
    ("lists_differ", "member-lists-differ", &[3], &[1, 2]),
    ("majority_down", "no-quorum", &[1, 3], &[]),
    ("port_taken", "cannot-bind", &[3], &[1, 2]),
    ("replicas_differ", "replicas-differ", &[3], &[1, 2, 3]),
    ("restored_backup", "data-went-back", &[1, 2, 3], &[1, 2, 3]),
    ("scale_up_loss", "empty-server-voted", &[2, 3], &[1, 2, 3]),
    ("snapshots_deleted", "missing-snapshot", &[3], &[1, 2]),
    ("wrong_quorum_port", "unreachable-peer", &[3], &[1, 2]),
];

fn serving(result: &Value) -> Value {
    let servers = result["servers"].as_array().unwrap().iter();
    servers.filter(|server| server["serving"] == true).map(|server| server["id"].clone()).collect()
}

fn log(name: &str, id: u64) -> Option<String> {
    Source::file(fixture(&format!("diagnosis/{name}/zk{id}.log.gz"))).text().ok()
}

#[test]
fn each_incident_leads_with_its_cause() {
    for (name, cause, servers, expected) in INCIDENTS {
        let result = result_of(&fixture(&format!("diagnosis/{name}")));
        leads_with(&result, cause, servers, cause != "stalled");
        assert_eq!(
            (serving(&result), &result["serving"]),
            (json!(expected), &json!(!expected.is_empty())),
            "{name}"
        );
    }
}

#[test]
fn further_mishaps_lead_with_their_causes() {
    let mishaps: [(&str, &str, &[u64], bool); 11] = [
        // This one also sets off ZOOKEEPER-4409 and 4712, which come after it.
        ("slow_sync", "sync-too-slow", &[1], true),
        ("heap", "out-of-resources", &[1], true),
        ("maxbuffer", "packet-too-large", &[1], true),
        ("sasl", "auth-failed", &[2], true),
        ("tls", "auth-failed", &[1], true),
        ("unresolved", "unreachable-peer", &[1], true),
        ("short_list", "member-lists-differ", &[1], true),
        ("newcomer", "member-lists-differ", &[4], true),
        ("follower_stalls", "stalled", &[1], false),
        ("outage_over", "no-quorum", &[1, 3], false),
        ("one_restored", "data-went-back", &[1], false),
    ];
    for (name, cause, servers, is_ongoing) in mishaps {
        leads_with(&result_of(&fixture(&format!("diagnosis/{name}"))), cause, servers, is_ongoing);
    }
}

#[test]
fn clocks_in_other_zones_change_nothing() {
    for (name, cause, servers, expected) in INCIDENTS.into_iter().filter(|(name, ..)| *name != "duplicate_id")
    {
        let scratch = Scratch::new();
        for (id, hour) in [(1, " 17:"), (2, " 02:"), (3, " 09:")] {
            scratch.write(&format!("zk{id}.log"), log(name, id).unwrap().replace(" 09:", hour));
        }
        let result = result_of(&scratch.path(""));
        leads_with(&result, cause, servers, cause != "stalled");
        assert_eq!(serving(&result), json!(expected), "{name}");
    }
}

#[test]
fn the_log_of_the_afflicted_server_is_enough() {
    let by_itself =
        INCIDENTS.into_iter().filter(|(name, _, servers, _)| servers == &[3] && *name != "leader_stalls");
    for (name, cause, servers, _) in by_itself {
        leads_with(&result_of(&fixture(&format!("diagnosis/{name}/zk3.log.gz"))), cause, servers, true);
    }
    let survivor = result_of(&fixture("diagnosis/majority_down/zk2.log.gz"));
    assert_eq!(survivor["verdict"], "inconclusive");
    leads_with(&survivor, "no-quorum", &[1, 3], true);
    leads_with(&result_of(&fixture("diagnosis/leader_stalls/zk1.log.gz")), "stalled", &[3], false);
}

#[test]
fn a_server_has_the_state_of_its_last_line() {
    let states = |name: &str| -> Value {
        let result = result_of(&fixture(&format!("diagnosis/{name}")));
        result["servers"].as_array().unwrap().iter().map(|own| json!([own["state"], own["epoch"]])).collect()
    };
    assert_eq!(states("corrupt_txn_log"), json!([["following", 2], ["leading", 2], ["down", 2]]));
    assert_eq!(states("majority_down"), json!([["following", 1], ["looking", 1], ["leading", 1]]));
    assert_eq!(states("voter_to_observer")[0], json!(["observing", 4]));
}

#[test]
fn healthy_recordings_have_nothing_ongoing() {
    let healthy =
        ["trunc", "failover_trace", "chaos_5", "storm", "release_3_4", "release_3_5", "release_3_9"];
    let cut_off = std::fs::read_dir(fixture("zookeeper/cut_off")).unwrap();
    let paths = cut_off.map(|entry| entry.unwrap().path().display().to_string());
    let paths = paths.chain(healthy.map(|name| fixture(&format!("zookeeper/{name}"))));
    paths
        .chain([fixture("diagnosis/voter_to_observer")])
        .for_each(|path| has_nothing_ongoing(&result_of(&path)));
}

#[test]
fn the_incidents_of_the_corpus_lead_with_their_causes() {
    let Some(corpus) = corpus() else { return };
    for entry in std::fs::read_dir(format!("{corpus}/incidents")).unwrap() {
        let folder = entry.unwrap().path().display().to_string();
        let truth: Value =
            serde_json::from_slice(&std::fs::read(format!("{folder}/truth.json")).unwrap()).unwrap();
        for result in [result_of(&folder), result_of_logs(&folder)] {
            match truth["cause"].as_str() {
                Some(cause) => {
                    let servers: Vec<u64> = serde_json::from_value(truth["servers"].clone()).unwrap();
                    leads_with(&result, cause, &servers, cause != "stalled");
                }
                None => has_nothing_ongoing(&result),
            }
        }
    }
}

#[test]
fn a_wiped_disk_that_cost_writes_is_not_over_when_the_server_has_synced() {
    let Some(corpus) = corpus() else { return };
    let result = result_of_logs(&format!("{corpus}/zookeeper/wiped_disk"));
    leads_with(&result, "data-went-back", &[2], true);
    assert!(result["diagnosis"][0]["advice"].as_str().unwrap().contains("Stop writes"));
}

/// The result for a recording without its data folders.
fn result_of_logs(folder: &str) -> Value {
    let files =
        walkdir::WalkDir::new(folder).into_iter().flatten().map(|file| file.path().display().to_string());
    let logs = files.filter(|path| path.contains("/zookeeper.log"));
    tlatrace(["check", "--format", "json"].map(str::to_owned).into_iter().chain(logs)).result()
}
