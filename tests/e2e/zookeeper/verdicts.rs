//! What real recordings get, whole and in part, and what the report says of them.

use serde_json::json;
use tlatrace_checker::Verdict;

use super::recording::{HEALTHY, Parts, Recording};
use crate::support::{fixture, tlatrace};

const LOST: &str = "lost: the committed transactions 0x100000008..0x10000000e";

fn folder(name: &str) -> String {
    fixture(&format!("zookeeper/{name}"))
}

#[test]
fn healthy_ensembles_conform() {
    for name in HEALTHY {
        tlatrace(["check", "--verbose", &folder(name)])
            .exits(0)
            .says("note: elections are checked by their outcome");
    }
}

#[test]
fn an_epoch_without_its_history_is_named_with_the_lost_range() {
    let with_data = tlatrace(["check", &folder("epoch_before_history")]);
    for run in [with_data, Recording::load("epoch_before_history").check()] {
        run.exits(1).says("server 1 holds epoch 2 without that epoch's history").says(LOST).says(":485");
    }
}

#[test]
fn a_vote_without_the_epochs_history_fails_even_if_nothing_is_lost() {
    tlatrace(["check", &folder("vote_without_history")])
        .exits(1)
        .says("server 2 holds epoch 2 without that epoch's history")
        .says("no later epoch is seen to lack a committed transaction");
}

#[test]
fn a_follower_that_skipped_transactions_on_disk_fails() {
    tlatrace(["check", &folder("hole_on_disk")])
        .exits(1)
        .says("has 0x400000025 straight after 0x400000021")
        .says("a restart of server 2 would lose 0x400000022..0x400000024");
}

#[test]
fn a_follower_that_kept_dropped_transactions_on_disk_fails() {
    tlatrace(["check", &folder("dropped_tail_on_disk")])
        .exits(1)
        .says("a restart of server 3 would bring back the dropped 0x60000004b..0x60000004e");
}

#[test]
fn the_json_report_has_the_epochs_and_the_allowances() {
    let result = tlatrace(["check", "--format", "json", &folder("trunc")]).exits(0).result();
    let second = &result["epochs"][1];
    assert_eq!(
        (&second["epoch"], &second["leader"], &second["quorum"]),
        (&json!(2), &json!(2), &json!([1, 2]))
    );
    assert_eq!(second["base"], "0x100000008");
    assert_eq!(second["committed"], json!({ "first": "0x200000001", "last": "0x200000009" }));
    let truncated = &second["syncs"][1];
    assert_eq!(
        [&truncated["mode"], &truncated["from"], &truncated["to"]],
        ["TRUNC", "0x100000009", "0x100000008"]
    );
    assert_eq!(result["allowances"]["epoch-zxid"], 1);
    for action in ["LeaderProcessACKEPOCH", "FollowerProcessNEWLEADER", "LeaderProcessRequest", "NodeCrash"] {
        assert!(result["actions"].as_array().unwrap().contains(&json!(action)), "{action}");
    }
}

#[test]
fn the_html_report_has_a_lane_for_each_server() {
    let run = tlatrace(["check", "--format", "html", &folder("epoch_before_history")]).exits(1);
    run.says(">server 3</b>").says("server 1 leads epoch 3 from 0x100000007").says("step failing");
}

#[test]
fn a_strict_check_makes_no_allowance() {
    tlatrace(["check", "--strict", &folder("trunc")]).exits(1).says("needs the allowance");
}

#[test]
fn options_apply_or_are_refused() {
    let check = |options: &[&str]| tlatrace(["check", &folder("trunc")].iter().chain(options));
    check(&["--invariants", "Leadership1,Agreement"]).exits(0).says("2 invariants checked");
    check(&["--invariants", "Agrement"]).exits(2).says("Agreement");
    check(&["--spec", "zab"]).exits(2).says("zk-3.7");
    check(&["--servers", "3"]).exits(0);
    check(&["--servers", "5"]).exits(1).says("no quorum of the 5 voters");
    check(&["--servers", "2"]).exits(3).says("more than the size given");
    tlatrace(["check", "--invariants", "none", &folder("epoch_before_history")]).exits(1);
}

#[test]
fn any_one_log_may_be_missing() {
    for name in HEALTHY {
        let recording = Recording::load(name);
        for &id in recording.0.keys() {
            recording.clone().without(id).check().exits(0).says(&format!("any election of server {id}"));
        }
    }
    for id in 1..=3 {
        Recording::load("epoch_before_history").without(id).check().exits(1);
    }
}

#[test]
fn too_few_logs_or_no_quorum_activity_is_inconclusive() {
    Recording::load("trunc").without(1).without(2).check().exits(3).says("no quorum of the 3 voters");
    let mut recording = Recording::load("trunc");
    for id in 1..=3 {
        let elected = recording.find(id, "ELECTION TOOK", 0);
        recording.log(id).truncate(elected);
    }
    recording.check().exits(3).says("no quorum activity");
}

#[test]
fn logs_that_begin_or_end_anywhere_raise_no_alarm() {
    let mut random = fastrand::Rng::with_seed(1);
    for name in HEALTHY {
        let (whole, mut conforming) = (Recording::load(name), 0);
        for round in 0..200 {
            let mut cut = whole.clone();
            for log in cut.0.values_mut() {
                log.drain(..random.usize(..log.len() / 2));
                log.truncate(log.len() - random.usize(..=log.len() * (round % 2)));
            }
            let report = cut.outcome().unwrap().report;
            assert!(
                matches!(report.verdict, Verdict::Conforms | Verdict::Inconclusive),
                "{name} {round}: {report:?}"
            );
            conforming += usize::from(report.verdict == Verdict::Conforms);
        }
        assert!(conforming > 120, "{name}: {conforming}");
    }
}

#[test]
fn a_sync_that_only_one_side_logged_is_put_where_it_fits() {
    for (name, syncs) in [
        ("before_reelection", "1: DIFF, 3: DIFF"),
        ("before_rejoin", "2: DIFF, 4: DIFF, 5: DIFF, 4: DIFF, 1: DIFF"),
        ("after_a_retry", "1: DIFF, 3: DIFF, 3: DIFF, 3: DIFF"),
        ("in_mid_term", "2: DIFF, 1: DIFF, 1: DIFF"),
        ("during_a_rejoin", "1: DIFF, 1: DIFF, 1: DIFF (cut short), 2: DIFF"),
        ("during_a_snap", "3: TRUNC to 0x100000038"),
    ] {
        tlatrace(["check", &folder(&format!("cut_off/{name}"))]).exits(0).says(syncs);
    }
}

#[test]
fn a_leader_may_fall_back_from_a_diff_to_a_snapshot() {
    let truncation = "Truncating log to get in sync with the leader 0x100000008";
    let recording =
        Recording::load("trunc").replace(3, truncation, "Getting a snapshot from leader 0x200000000");
    let place = recording.find(2, "peerLastZxid=0x100000009", 0) + 1;
    let snapshot = "Sending snapshot last zxid of peer is 0x100000009, zxid of leader is 0x200000000, send zxid of db as 0x200000000";
    let recording = recording.insert(2, place, snapshot).insert(
        2,
        place,
        "Sending DIFF zxid=0x100000008 for peer sid: 3",
    );
    recording.check().exits(0).says("3: SNAP");
    recording.without(3).check().exits(0).says("3: SNAP");
}

#[test]
fn what_follows_a_trunc_need_not_be_acknowledged() {
    tlatrace(["check", "--verbose", &folder("release_3_4")])
        .exits(0)
        .says("3: TRUNC to 0x100000024")
        .says("trunc-without-acks (2)");
}

#[test]
fn a_voter_that_no_line_mentions_may_have_acknowledged() {
    let mut recording = Recording::load("failover_trace").without(1);
    for (id, text) in [(2, "Follower sid: 3"), (3, "Getting a diff")] {
        let place = recording.find(id, text, 0);
        recording.log(id).drain(..place);
        recording.log(id).retain(|line| line.contains(" INFO ") && !line.contains("Notification"));
    }
    let behind = recording.replace(2, "peerLastZxid=0x100000004", "peerLastZxid=0x200000001");
    behind.check().exits(0).says("checked for servers 1, 2 and 3");
}

#[test]
fn a_loss_is_found_in_logs_that_begin_after_its_cause() {
    let mut recording = Recording::load("epoch_before_history");
    for (id, start) in [(1, 2), (2, 1), (3, 2)] {
        let place = recording.find(id, "Starting quorum peer", start);
        recording.log(id).drain(..place);
    }
    recording.check().exits(1).says("server 1 holds epoch 2 without that epoch's history");
}

#[test]
fn logs_at_warn_level_are_inconclusive() {
    let warnings = |parts: Parts<'_>| {
        (parts.level == "WARN").then(|| format!("{} [myid:{}] - {}", parts.time, parts.server, parts.message))
    };
    let mut recording = Recording::load("trunc").rewrite(warnings);
    recording.log(3).extend_from_within(..);
    recording.check().exits(3).says("no quorum activity");
}

#[test]
fn billions_of_transactions_are_replayed_in_bulk() {
    let more = |recording: Recording, id| recording.replace(id, "100000008", "1f0000008");
    let recording = (1..=3).fold(Recording::load("trunc"), more);
    let recording = recording.replace(2, "100000009", "1f0000009").replace(3, "100000009", "1f0000009");
    recording.check().exits(0).says("0x100000001..0x1f0000008");
}

#[test]
fn an_observer_is_in_no_quorum() {
    let mut recording = Recording::load("trunc");
    let observer =
        recording.0[&1].iter().map(|line| line.replace("myid:1", "myid:4").replace("id = 1", "id = 4"));
    let observer = observer.filter(|line| !line.contains("myid=1") || line.contains("FOLLOWING"));
    recording.0.insert(4, observer.map(|line| line.replace("FOLLOWING", "OBSERVING")).collect());
    recording.check().exits(0).says("as observing: server 4");
    recording.replace(2, "[[1, 2]]", "[[2, 4]]").check().exits(1).says("no quorum of the 3 voters");
}
