//! A few lines, of the kinds that people paste into a report.

use super::script::{Log, REFUSED, causes_with, founders, has_nothing_ongoing, leads_with, result};
use crate::support::tlatrace_reading;

#[test]
fn a_server_that_only_turns_clients_away_has_no_leader() {
    let forms = [
        ("Close of session 0x0", "java.io.IOException: ZooKeeperServer not running"),
        ("Exception causing close of session 0x0: ZooKeeperServer not running", ""),
        (
            "Exception causing close of session 0x0 due to java.io.IOException: ZooKeeperServer not running",
            "",
        ),
    ];
    for (message, trace) in forms {
        let result = result(&[Log::new(3).warn(message, trace)]);
        assert!(leads_with(&result, "no-quorum", &[], true).contains("server 3 has had no leader"));
        assert_eq!(result["servers"][0]["state"], "looking");
    }
    let mut logs = founders();
    logs[0].text.insert_str(0, &Log::new(1).warn(forms[1].0, "").text);
    has_nothing_ongoing(&result(&logs));
}

#[test]
fn a_name_that_does_not_resolve() {
    let log = Log::new(1)
        .warn("Failed to resolve address: zk-1.zk.test", "java.net.UnknownHostException: zk-1.zk.test");
    assert!(
        leads_with(&result(&[log]), "unreachable-peer", &[1], true).contains("cannot resolve zk-1.zk.test")
    );
}

#[test]
fn the_wildcard_under_another_id_is_a_wrong_myid() {
    let tries =
        |log: Log| log.stands(0).warn("Cannot open channel to 3 at election address /0.0.0.0:3888", REFUSED);
    assert!(leads_with(&result(&[tries(Log::new(1))]), "bad-config", &[1], true).ends_with("should be 3"));
    // On one machine, every line may have it.
    let beside = tries(Log::new(1).info("My election bind port: /0.0.0.0:3881"));
    leads_with(&result(&[beside]), "unreachable-peer", &[1], true);
}

#[test]
fn a_client_that_is_ahead_by_an_epochs_start_shows_no_loss() {
    let refuses = |seen: u64, last: u64| {
        result(&[Log::new(1).info(&format!(
            "Refusing session request for client /10.0.0.9:1 as it has seen zxid {seen:#x} our last zxid is \
             {last:#x} client must try another server"
        ))])
    };
    for seen in [0x5_0000_0000, 0x5_0000_0001, 0x4_0000_0009] {
        has_nothing_ongoing(&refuses(seen, 0x4_0000_0007));
    }
    for (seen, last) in [(0x5_0000_0020, 0x1_0000_0002), (0x200, 0x10), (0x1_0000_0020, 0)] {
        leads_with(&refuses(seen, last), "data-went-back", &[1], true);
    }
}

#[test]
fn an_empty_transaction_log_costs_no_data() {
    let trace = "java.io.EOFException\n\tat java.io.DataInputStream.readInt(A.java:1)\n\tat a.B.readInt(B.java:1)\n\
                 \tat org.apache.zookeeper.server.persistence.FileHeader.deserialize(FileHeader.java:1)";
    let result = result(&[Log::new(2).warn("Unable to load database on disk", trace)]);
    assert!(leads_with(&result, "corrupt-data", &[2], true).contains("a transaction log is empty"));
    assert!(result["diagnosis"][0]["advice"].as_str().unwrap().contains("move aside just the log.* files"));
}

#[test]
fn a_fatal_line_of_an_old_layout_is_enough() {
    let text = "2026-01-02 03:00:00,000 - FATAL [SyncThread:0:Processor@1] - Severe unrecoverable error, exiting\n\
                java.io.IOException: No space left on device\n";
    leads_with(
        &tlatrace_reading(["check", "--format", "json", "-"], text).result(),
        "out-of-resources",
        &[],
        true,
    );
}

#[test]
fn the_stack_of_a_shutdown_gives_its_reason_and_is_no_crash() {
    let stack = |reason: &str| format!("java.lang.Exception: shutdown Leader! reason: {reason}");
    let [one, two, three] = founders();
    let stopped = three
        .clone()
        .at(9)
        .warn("QuorumPeer main thread exited", "")
        .warn("Shutdown called", &stack("quorum Peer shutdown"));
    has_nothing_ongoing(&result(&[stopped]));
    let deserted = three.at(9).warn("Shutdown called", &stack("Not sufficient followers synced")).stands(0);
    let result = result(&[one, two, deserted.at(30).misses(1, REFUSED).misses(2, REFUSED)]);
    assert_eq!(result["epochs"][0]["ended"]["why"], "quorum lost");
}

#[test]
fn logs_that_end_in_the_first_election_show_no_outage() {
    let voting = |id| {
        (1..=3).fold(Log::new(id).starts("3.8.0").stands(0), |log, from| log.hears(from, "LOOKING", 3, 0, 0))
    };
    has_nothing_ongoing(&result(&[1, 2, 3].map(voting)));
}

#[test]
fn a_paste_without_its_layout_is_known_by_a_class_or_a_folder() {
    let unbound =
        "Couldn't bind to zk-0.zk.test/<unresolved>:2888 (org.apache.zookeeper.server.quorum.Leader)";
    let unwritable = "Unable to create data directory /srv/zk/version-2";
    let pastes = [
        (format!("it says:  ERROR {unbound}\n"), "cannot-bind", "does not resolve"),
        (format!("{unbound}\njava.net.SocketException: Unresolved address\n"), "cannot-bind", "does not resolve"),
        (format!("Jan  2 03:04:05 node start[7]: java.io.IOException: {unwritable}\n"), "bad-config", "cannot write"),
        (
            "[WARN] 2026-01-02 03:04:05,678 [loop-1] org.apache.zookeeper.server.Factory method - Exception caught\n\
             javax.net.ssl.SSLHandshakeException: Empty chain\n"
                .to_owned(),
            "auth-failed",
            "handshake",
        ),
    ];
    for (paste, cause, words) in pastes {
        let result = tlatrace_reading(["check", "--format", "json", "-"], &paste).exits(3).result();
        assert!(leads_with(&result, cause, &[], true).contains(words), "{paste}");
    }
    let others = [
        "2026-01-02 03:04:05,678 ERROR Couldn't bind to /0.0.0.0:80 (org.example.Web)\n",
        "2026-01-02 03:04:05,678 WARN Session lost (org.apache.zookeeper.ClientCnxn)\n\
         java.io.IOException: No space left on device\n\tat org.apache.zookeeper.ClientCnxn.run(A.java:1)\n",
    ];
    for other in others {
        tlatrace_reading(["check", "-"], other).exits(2);
    }
}

#[test]
fn a_crash_is_understood_without_its_caused_by() {
    let exits = "Unexpected exception, exiting abnormally";
    let crashes = [
        (
            exits,
            "java.io.IOException: Could not configure server because SASL failed",
            "auth-failed",
            "login",
        ),
        (exits, "java.io.IOException: No JAAS configuration section named 'Server'", "auth-failed", "login"),
        (exits, "a.b.X509Exception$KeyManagerException: no such file", "auth-failed", "key store"),
        (
            exits,
            "java.lang.RuntimeException: java.io.IOException: CRC check failed",
            "corrupt-data",
            "damaged",
        ),
        (
            "Unable to start AdminServer, exiting abnormally",
            "a.b.AdminServer$AdminServerException: Problem starting AdminServer on address 0.0.0.0, port 8080",
            "cannot-bind",
            "admin server",
        ),
    ];
    for (message, trace, cause, words) in crashes {
        let result = result(&[Log::new(1).warn(message, trace)]);
        assert!(leads_with(&result, cause, &[1], true).contains(words), "{trace}");
        assert_eq!(result["diagnosis"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_peer_that_hangs_up_before_any_vote_is_out_of_reach() {
    let breaks = |log: Log| log.warn("Connection broken for id 1, my id = 2", "java.io.EOFException");
    let looking = Log::new(2).starts("3.8.0").stands(0);
    let cut = breaks(breaks(looking.clone()).at(9));
    assert!(leads_with(&result(&[cut]), "unreachable-peer", &[2], true).contains("before any vote"));
    has_nothing_ongoing(&result(&[breaks(looking.clone())]));
    has_nothing_ongoing(&result(&[breaks(breaks(looking).hears(1, "LOOKING", 1, 0, 0))]));
}

#[test]
fn no_server_is_called_missing_that_no_line_names() {
    let result = result(&[Log::new(2).misses(1, REFUSED)]);
    assert_eq!(causes_with(&result, "cause", "no-quorum")[0]["servers"], serde_json::json!([1]));
}

#[test]
fn followers_that_are_only_seen_to_lose_their_leader_show_no_outage() {
    let leaves =
        |id, at| Log::new(id).at(at).warn("Exception when following the leader", "java.io.EOFException");
    let result = result(&[leaves(1, 0), leaves(2, 400)]);
    has_nothing_ongoing(&result);
    assert!(result["serving"].is_null());
}
