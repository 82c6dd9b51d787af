//! The causes that no recording shows, and what must not be taken for one.

use super::script::{Log, REFUSED, causes_with, founders, has_nothing_ongoing, leads_with, result};

const TIMED_OUT: &str = "java.net.SocketTimeoutException: Read timed out";
const LOST: &str = "Exception when following the leader";
const EXITS: &str = "Unexpected exception, exiting abnormally";

#[test]
fn a_crash_log_gives_the_deepest_cause() {
    let wrapped = |cause: &str| {
        format!("java.lang.RuntimeException: Unable to run\n\tat a.B.c(B.java:1)\nCaused by: {cause}")
    };
    let crashes = [
        ("java.io.IOException: No space left on device", "out-of-resources"),
        ("java.lang.OutOfMemoryError: Java heap space", "out-of-resources"),
        ("java.io.FileNotFoundException: /data/version-2/log.1 (Too many open files)", "out-of-resources"),
        ("java.io.FileNotFoundException: /data/version-2/log.1 (Permission denied)", "bad-config"),
        ("java.lang.IllegalArgumentException: /data/myid file is missing", "bad-config"),
        ("java.net.BindException: Cannot assign requested address (Bind failed)", "cannot-bind"),
        ("java.net.SocketException: Unresolved address", "cannot-bind"),
        ("java.io.IOException: Unreasonable length = 1048700", "packet-too-large"),
        ("java.io.EOFException", "corrupt-data"),
        ("java.io.IOException: Found  in /data/version-2/currentEpoch", "epoch-files"),
        ("java.io.IOException: The accepted epoch, 4 is less than the current epoch, 5", "epoch-files"),
        ("javax.security.auth.login.LoginException: No password provided", "auth-failed"),
        ("java.lang.IllegalStateException: something new", "restarted"),
    ];
    for (exception, cause) in crashes {
        let result = result(&[Log::new(2).starts("3.9.5").warn(EXITS, &wrapped(exception))]);
        leads_with(&result, cause, &[2], true);
        assert_eq!(
            (&result["verdict"], &result["servers"][0]["state"]),
            (&"inconclusive".into(), &"down".into())
        );
        assert_eq!(result["diagnosis"][0]["line"], 7, "{exception}");
    }
}

#[test]
fn a_crash_that_a_later_start_gets_past_is_over() {
    let [one, two, three] = founders();
    let mut crashed = Log::new(1).starts("3.8.0").warn(EXITS, "java.io.IOException: CRC check failed");
    crashed.text = crashed.text.replace(" 03:", " 02:") + &one.text;
    leads_with(&result(&[crashed, two, three]), "corrupt-data", &[1], false);
}

#[test]
fn advice_that_removes_data_says_what_to_copy_and_who_has_the_history() {
    let [one, two, three] = founders();
    let one = one.at(60).starts("3.8.0").warn(EXITS, "java.io.IOException: CRC check failed");
    let advice = |logs: &[Log]| result(logs)["diagnosis"][0]["advice"].as_str().unwrap().to_owned();
    assert!(
        advice(&[one.clone(), two, three])
            .starts_with("First copy the version-2 folders of every server; the leader, server 3,")
    );
    assert!(advice(&[one]).contains("no other server with the history"));
}

#[test]
fn a_refusal_counts_only_while_the_peer_is_up() {
    let [one, two, three] = founders();
    let tries = |log: Log| {
        (60..80).fold(log.at(60).starts("3.8.0").stands(0), |log, at| log.at(at + 1).misses(3, REFUSED))
    };
    let busy = three.clone().at(85).info("Processing srvr command from /127.0.0.1:1");
    let message =
        leads_with(&result(&[tries(one.clone()), two.clone(), busy]), "unreachable-peer", &[1], true);
    assert!(
        message.contains("10.0.0.3:3888 (zk3)") && message.contains("(20 times), though it is up"),
        "{message}"
    );
    let restarting = result(&[tries(one), two, three.at(90).starts("3.8.0")]);
    assert_eq!(causes_with(&restarting, "cause", "unreachable-peer").len(), 0);
}

#[test]
fn names_that_do_not_resolve_come_before_the_missing_quorum() {
    let unknown = "java.net.UnknownHostException: zk";
    let result = result(&[Log::new(1).starts("3.6.4").stands(0).misses(2, unknown).misses(3, unknown)]);
    assert!(leads_with(&result, "unreachable-peer", &[1], true).contains("does not resolve"));
    assert_eq!(causes_with(&result, "cause", "no-quorum")[0]["servers"], serde_json::json!([2, 3]));
}

#[test]
fn an_ensemble_that_is_stopped_has_nothing_ongoing() {
    let [one, two, three] = founders();
    let last = one.at(60).warn(LOST, "java.io.EOFException").stands(0).misses(2, REFUSED).misses(3, REFUSED);
    has_nothing_ongoing(&result(&[last.clone(), two.clone(), three.clone()]));
    let message =
        leads_with(&result(&[last.at(3660).misses(2, REFUSED), two, three]), "no-quorum", &[2, 3], true);
    assert!(message.contains("for 60 min"), "{message}");
}

#[test]
fn a_sync_is_too_slow_when_it_outlasts_the_limit() {
    let fails_after = |seconds: u64| {
        let log = Log::new(1).starts("3.8.0").info("tickTime set to 2000").info("initLimit set to 5");
        (0..3).fold(log, |log, round| {
            let log = log
                .at(round * 20 + 1)
                .stands(0)
                .info("FOLLOWING")
                .info("Getting a snapshot from leader 0x100000009");
            log.at(round * 20 + 1 + seconds).warn(LOST, "java.net.SocketException: Broken pipe")
        })
    };
    assert!(
        leads_with(&result(&[fails_after(11)]), "sync-too-slow", &[1], true).contains("initLimit of 10 s")
    );
    assert_eq!(causes_with(&result(&[fails_after(2)]), "cause", "sync-too-slow").len(), 0);
}

#[test]
fn a_slow_disk_comes_before_the_silence_that_it_caused() {
    let [one, two, three] = founders();
    let three = three.at(60).warn("Unexpected exception in LearnerHandler: ", TIMED_OUT);
    let back = |log: Log| {
        let log =
            log.warn(LOST, "java.io.EOFException").stands(0).hears(3, "LEADING", 3, 1, 0).info("FOLLOWING");
        log.info("Getting a diff from the leader 0x0").info("Learner received UPTODATE message")
    };
    leads_with(&result(&[back(one.clone().at(62)), two.clone(), three.clone()]), "stalled", &[1], false);
    let slow = one
        .at(62)
        .warn("fsync-ing the write ahead log in SyncThread:1 took 12400ms which will adversely effect", "");
    assert!(leads_with(&result(&[back(slow), two, three]), "slow-disk", &[1], false).contains("12 s"));
}

#[test]
fn a_failed_handshake_is_auth_unless_the_peer_went_away() {
    let tries =
        |trace: &str| result(&[Log::new(2).starts("3.8.0").stands(0).misses(1, trace).misses(3, trace)]);
    let handshake = "javax.net.ssl.SSLHandshakeException: failed\nCaused by: ";
    let expired = tries(&format!("{handshake}java.security.cert.CertificateExpiredException: NotAfter"));
    assert!(leads_with(&expired, "auth-failed", &[2], true).starts_with("TLS"));
    leads_with(&tries(&format!("{handshake}java.io.EOFException: closed")), "unreachable-peer", &[2], true);
}

#[test]
fn a_long_request_is_a_cause_and_a_stray_http_request_is_not() {
    let closes = |length: u64| {
        let [one, two, three] = founders();
        result(&[
            one.warn("Close of session 0x1", &format!("java.io.IOException: Len error {length}")),
            two,
            three,
        ])
    };
    leads_with(&closes(2_000_000), "packet-too-large", &[1], false);
    assert_eq!(closes(1_195_725_856)["diagnosis"], serde_json::json!([]));
}

#[test]
fn a_server_that_is_not_listed_or_runs_alone_is_the_odd_one() {
    let [one, two, three] = founders();
    let logs = [one.clone().at(60).warn("Invalid server id: 4", ""), two.clone(), three.clone()];
    leads_with(&result(&logs), "member-lists-differ", &[4], true);
    let alone =
        Log::new(1).warn("Either no config or no quorum defined in config, running in standalone mode", "");
    let waiting = Log::new(2).at(5).starts("3.8.0").stands(0).misses(1, REFUSED).at(20).misses(1, REFUSED);
    assert!(leads_with(&result(&[alone, waiting]), "member-lists-differ", &[1], true).contains("standalone"));
}

#[test]
fn a_server_that_is_ahead_of_an_empty_leader_is_not_told_to_drop_its_data() {
    let refused = "java.io.IOException: Leaders epoch, 1 is less than accepted epoch, 7";
    let log = (0..9).fold(Log::new(1).starts("3.8.0"), |log, at| {
        let log =
            log.at(at + 1).stands(0x7_0000_0020).hears(2, "FOLLOWING", 3, 1, 0).hears(3, "LEADING", 3, 1, 0);
        log.info("FOLLOWING").warn(LOST, refused)
    });
    let result = result(&[log]);
    leads_with(&result, "empty-server-voted", &[2, 3], true);
    assert_eq!(causes_with(&result, "cause", "epoch-files").len(), 0);
}
