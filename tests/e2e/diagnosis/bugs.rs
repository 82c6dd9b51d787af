//! A known bug is named by its signature, and only for a release that has it.

use serde_json::Value;

use super::script::{Log, causes_with, founders, leads_with, result, result_of};
use crate::support::fixture;

const DIED: &str = "Severe unrecoverable error, from thread : ";
const LOST: &str = "Exception when following the leader";

fn tickets(result: &Value) -> Vec<String> {
    causes_with(result, "cause", "known-bug")
        .iter()
        .map(|own| own["ticket"].as_str().unwrap().to_owned())
        .collect()
}

fn null_in(method: &str) -> String {
    format!("java.lang.NullPointerException\n\tat org.apache.zookeeper.server.quorum.{method}(A.java:1)")
}

/// Asserts that a server's story shows the ticket on one release, and none on the next.
#[track_caller]
fn is_fixed_between(ticket: &str, id: u64, [broken, fixed]: [&str; 2], story: impl Fn(Log) -> Log) {
    assert_eq!(tickets(&result(&[story(Log::founder(id, broken))])), [format!("ZOOKEEPER-{ticket}")]);
    assert_eq!(tickets(&result(&[story(Log::founder(id, fixed))])), [""; 0]);
}

#[test]
fn the_recorded_bugs_are_named_with_their_fixes() {
    let message = leads_with(&result_of(&fixture("zookeeper/epoch_before_history")), "known-bug", &[1], true);
    assert!(message.starts_with("ZOOKEEPER-4643, fixed in 3.8.5 and 3.9.2"), "{message}");
    let message = leads_with(&result_of(&fixture("zookeeper/hole_on_disk")), "known-bug", &[2], true);
    assert!(message.starts_with("ZOOKEEPER-4409, fixed in 3.9.3"), "{message}");
}

#[test]
fn a_loss_without_a_signature_names_no_bug() {
    for name in ["all_wiped", "restored_backup", "scale_up_loss"] {
        assert_eq!(tickets(&result_of(&fixture(&format!("diagnosis/{name}")))), [""; 0]);
    }
    let elsewhere = Log::founder(1, "3.8.0").warn(&format!("{DIED}SyncThread:1"), &null_in("Follower.other"));
    assert_eq!(tickets(&result(&[elsewhere])), [""; 0]);
}

#[test]
fn exceptions_that_are_signatures() {
    let dies = |log: Log| log.warn(&format!("{DIED}SyncThread:1"), &null_in("SendAckRequestProcessor.flush"));
    is_fixed_between("4409", 1, ["3.8.6", "3.9.3"], dies);
    is_fixed_between("4394", 1, ["3.7.2", "3.9.3"], |log| log.warn(LOST, &null_in("Learner.syncWithLeader")));
    let exits = |log: Log, exception: &str| log.warn("Unexpected exception, exiting abnormally", exception);
    is_fixed_between("4846", 1, ["3.9.3", "3.8.5"], |log| {
        exits(log, "java.lang.RuntimeException: Failed to fetch acls for 3")
    });
    let below = "java.io.IOException: The accepted epoch, 4 is less than the current epoch, 5";
    is_fixed_between("2307", 1, ["3.6.2", "3.7.0"], |log| exits(log, below));
}

#[test]
fn an_acknowledgement_of_a_proposal_for_that_of_newleader() {
    let acknowledges = |log: Log, zxid: &str| {
        log.warn(
            &format!(
                "NEWLEADER ACK from sid: 1 is from a different epoch - current 0x200000000 received {zxid}"
            ),
            "",
        )
    };
    is_fixed_between("4685", 3, ["3.8.4", "3.8.5"], |log| acknowledges(log, "0x100000007"));
    assert_eq!(tickets(&result(&[acknowledges(Log::founder(3, "3.8.4"), "0x100000000")])), [""; 0]);
}

#[test]
fn a_leader_that_outlives_a_thread() {
    let loses =
        |log: Log, thread: &str| log.at(10).warn(&format!("{DIED}{thread}"), "java.io.IOException: failed");
    let lingers = |log: Log| log.at(60).info("Processing ruok command from /127.0.0.1:1");
    is_fixed_between("2247", 3, ["3.4.8", "3.4.9"], |log| lingers(loses(log, "SyncThread:3")));
    assert_eq!(result(&[lingers(loses(Log::founder(3, "3.4.8"), "SyncThread:3"))])["serving"], false);
    let deaf = loses(Log::founder(3, "3.9.5"), "LearnerCnxAcceptor-/10.0.0.3:2888");
    assert!(
        leads_with(&result(&[lingers(deaf.clone())]), "known-bug", &[3], true)
            .starts_with("ZOOKEEPER-4203, no fix")
    );
    assert_eq!(tickets(&result(&[lingers(deaf.stands(0))])), [""; 0]);
}

#[test]
fn a_server_that_is_called_back_at_the_wildcard() {
    let story = |release: &str| {
        let log = Log::new(1).starts(release).info("My election bind port: /0.0.0.0:3888").stands(0);
        let calls = "Have smaller server identifier, so dropping the connection: (2, 1)";
        result(&[(1..9).fold(log, |log, at| log.at(at * 4).info(calls))])
    };
    assert_eq!(tickets(&story("3.5.7")), ["ZOOKEEPER-2164"]);
    leads_with(&story("3.5.8"), "unreachable-peer", &[1], true);
}

#[test]
fn a_release_from_before_the_faulty_code_is_not_blamed() {
    let dies = |log: Log| log.warn(&format!("{DIED}SyncThread:1"), &null_in("SendAckRequestProcessor.flush"));
    is_fixed_between("4409", 1, ["3.7.0", "3.6.4"], dies);
    let fails = |log: Log| log.warn(LOST, &null_in("Learner.syncWithLeader"));
    is_fixed_between("4394", 1, ["3.5.10", "3.6.2"], fails);
}

#[test]
fn a_follower_that_logs_again_what_it_did_not_own_up_to() {
    let story = |log: Log, stood: u64| {
        let log = log.stands(stood).info("FOLLOWING").info("Getting a diff from the leader 0x100000009");
        log.warn("Current zxid 4294967300 is <= 4294967303 for create2", "")
    };
    is_fixed_between("4712", 1, ["3.8.6", "3.9.3"], |log| story(log, 0x1_0000_0003));
    // With a zxid that is issued twice, it stood with all that it had.
    assert_eq!(tickets(&result(&[story(Log::founder(1, "3.8.6"), 0x1_0000_0007)])), [""; 0]);
    let leads = Log::founder(1, "3.8.6").stands(0x1_0000_0007).info("LEADING");
    assert_eq!(
        tickets(&result(&[leads.warn("Current zxid 4294967297 is <= 4294967303 for create2", "")])),
        [""; 0]
    );
}

#[test]
fn a_leader_that_is_established_without_its_acceptor_in_a_shared_file() {
    let [mut all, two, mut three] = founders();
    let death = format!(
        "2026-01-02 03:00:00,010 [myid:] - ERROR [Acceptor:Thread@1] - {DIED}LearnerCnxAcceptor-/10.0.0.3:2888\n\
         java.io.IOException: failed\n"
    );
    three.text.insert_str(three.text.trim_end().rfind('\n').unwrap() + 1, &death);
    let mut records: Vec<String> = [&all, &two, &three]
        .iter()
        .flat_map(|log| log.text.split("2026-01-02 "))
        .map(str::to_owned)
        .collect();
    records.sort_by_key(|record| record.get(..12).map(str::to_owned));
    all.text = records.join("2026-01-02 ");
    assert!(leads_with(&result(&[all]), "known-bug", &[3], true).starts_with("ZOOKEEPER-4203"));
}

#[test]
fn a_diff_with_a_hole() {
    is_fixed_between("4925", 1, ["3.9.3", "3.9.2"], |log| {
        let log =
            log.stands(0x1_0000_0002).info("FOLLOWING").info("Getting a diff from the leader 0x100000009");
        log.warn("Got zxid 0x100000003 expected 0x1", "")
            .warn("Got zxid 0x100000008 expected 0x100000004", "")
    });
}

#[test]
fn a_leader_that_keeps_its_name_unresolved() {
    let story = |release: &str, address: &str| {
        let log = Log::new(1).starts(release);
        let log =
            log.info(&format!("1 is accepting connections now, my election bind port: zk1/{address}:3888"));
        let log = log.stands(0).info("LEADING");
        result(&[log
            .warn("Couldn't bind to zk1/<unresolved>:2888", "java.net.SocketException: Unresolved address")])
    };
    assert_eq!(tickets(&story("3.8.3", "10.0.0.1")), ["ZOOKEEPER-4728"]);
    leads_with(&story("3.8.4", "10.0.0.1"), "cannot-bind", &[1], true);
    leads_with(&story("3.8.3", "<unresolved>"), "cannot-bind", &[1], true);
}

#[test]
fn a_follower_that_fails_on_its_leaders_address() {
    let story = |release: &str, trace: &str| {
        result(&[Log::new(1).starts(release).stands(0).info("FOLLOWING").warn(LOST, trace)])
    };
    let bare = "java.lang.IllegalArgumentException";
    assert!(leads_with(&story("3.6.0", bare), "known-bug", &[1], true).starts_with("ZOOKEEPER-3758"));
    for result in [story("3.6.1", bare), story("3.6.0", &format!("{bare}: something else"))] {
        assert!(leads_with(&result, "no-quorum", &[1], true).contains("fails to join"));
    }
    assert_eq!(story("3.6.0", "java.lang.InterruptedException")["diagnosis"], serde_json::json!([]));
}
