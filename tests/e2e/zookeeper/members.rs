//! Ensembles whose members change, or whose quorums are no plain majority.

use serde_json::json;

use super::recording::{OPERATIONS, Recording};
use crate::support::{fixture, tlatrace};

#[test]
fn routine_operations_conform() {
    for name in OPERATIONS {
        tlatrace(["check", &fixture(&format!("zookeeper/{name}"))]).exits(0);
        Recording::load(name).check().exits(0);
    }
}

#[test]
fn the_model_is_told_of_each_change() {
    let allowances = |name: &str| {
        let folder = fixture(&format!("zookeeper/operations/{name}"));
        tlatrace(["check", "--format", "json", &folder]).result()["allowances"].clone()
    };
    assert!(allowances("grow_by_restart")["membership-change"].as_u64() >= Some(1));
    assert!(allowances("hierarchical")["named-quorum"].as_u64() >= Some(1));
    assert_eq!(allowances("upgrade")["membership-change"], json!(null));
}

#[test]
fn a_loss_fails_through_any_change_of_members() {
    for (name, leader, base, less) in [
        ("reconfig", 2, "0x100000015", "0x100000011"),
        ("weighted", 3, "Zxid=0x10000001a", "Zxid=0x100000011"),
    ] {
        Recording::load(&format!("operations/{name}"))
            .replace(leader, base, less)
            .check()
            .exits(1)
            .says("lost: ");
    }
}

#[test]
fn a_later_change_does_not_hide_an_earlier_loss() {
    for message in
        ["Incremental reconfig", "Follower sid: 7 not in the current config 0", "Oracle is set to /oracle"]
    {
        let recording = Recording::load("epoch_before_history");
        let end = recording.0[&1].len();
        recording
            .insert(1, end, message)
            .check()
            .exits(1)
            .says("server 1 holds epoch 2 without that epoch's history");
    }
}

#[test]
fn a_small_quorum_needs_weights_or_the_proof_that_there_are_none() {
    let mut recording = Recording::load("operations/hierarchical");
    for log in recording.0.values_mut() {
        log.retain(|line| !line.contains("QuorumHierarchical") && !line.contains("Reading configuration"));
    }
    assert_ne!(recording.check().code, 1);
    let mut alone =
        Recording::load("failover_trace").replace(3, "[[1, 3]]", "[[3]]").replace(2, "[[1, 2]]", "[[2, 3]]");
    alone.0.values_mut().for_each(|log| log.retain(|line| !line.contains("Reading configuration")));
    alone.check().exits(3).says("weights may make it one");
}

#[test]
fn a_quorum_of_two_lists_is_one_quorum() {
    for printed in ["[[1, 2],[1, 2]]", "[ 1,2,1,2 ]"] {
        let run = Recording::load("trunc").replace(2, "[[1, 2]]", printed).check().exits(0);
        run.says("1,2 ");
    }
}

#[test]
fn data_that_is_outvoted_wiped_or_restored_fails() {
    for (name, words) in [
        ("scale_up_loss", "lost: the committed transactions 0x1..0x1a"),
        ("all_wiped", "lost: what was written before"),
        ("restored_backup", "lost: the committed transactions 0x100000008..0x100000015"),
    ] {
        tlatrace(["check", &fixture(&format!("diagnosis/{name}"))]).exits(1).says(words);
    }
}

/// Production logs seldom reach back to the election of the epoch that was lost.
#[test]
fn a_wipe_or_a_restore_fails_from_the_lines_around_it() {
    let around = |before: [&str; 2], zxid: &str, epoch: &str| {
        let log = |id: u64| {
            let vote = format!(
                "Notification: 1 (message format version), {id} (n.leader), {zxid} (n.zxid), 0x1 (n.round), LOOKING \
                 (n.state), {id} (n.sid), 0x0 (n.peerEpoch) LOOKING (my state)"
            );
            let stood = format!("New election. My id =  {id}, proposed zxid={zxid}");
            let quorum = format!(
                "Have quorum of supporters, sids: [ 2,3 ]; starting up and setting last processed zxid: {epoch}"
            );
            let offer = format!(
                "Synchronizing with Follower sid: 2 maxCommittedLog={zxid} minCommittedLog=0x0 peerLastZxid={zxid}"
            );
            let mut lines = vec![
                (0, before[0]),
                (10, before[1]),
                (9000, "Starting quorum peer"),
                (9500, "LOOKING"),
                (9501, &stood),
            ];
            lines.extend((zxid == "0x0").then_some((9502, vote.as_str())));
            match id {
                3 => lines.extend([(9750, "LEADING"), (10_760, offer.as_str()), (10_790, quorum.as_str())]),
                _ => lines.push((9750, "FOLLOWING")),
            }
            let line = |(millis, message): (u32, &str)| {
                let (seconds, millis) = (millis / 1000, millis % 1000);
                format!(
                    "2024-03-01 10:00:{seconds:02},{millis:03} [myid:{id}] - INFO  [main:QuorumPeer@1] - {message}"
                )
            };
            (id, lines.into_iter().map(line).collect())
        };
        Recording((1..=3).map(log).collect()).check()
    };
    let before =
        ["Snapshotting: 0x500012000 to /data/snapshot.500012000", "Creating new log file: log.500012002"];
    around(before, "0x0", "0x100000000").exits(1).says("lost: ");
    around(before, "0x500000700", "0x600000000")
        .exits(1)
        .says("lost: the committed transactions 0x500000701..0x500012001");
    around(before, "0x500012345", "0x600000000").exits(0);
}
