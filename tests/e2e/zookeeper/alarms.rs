//! What the servers themselves report, added to healthy logs. Each has a routine twin that must pass.
//!
//! In `trunc`, epoch 1 ends at 0x100000008. Server 2 leads epoch 2, and server 1 follows it.

use super::recording::Recording;

fn with(id: u64, message: &str) -> Recording {
    let recording = Recording::load("trunc");
    let end = recording.0[&id].len();
    recording.insert(id, end, message)
}

/// Server 3 gets a SNAP in place of its TRUNC, and logs `message` next.
fn after_snap(message: &str) -> Recording {
    let mut recording = Recording::load("trunc").replace(
        3,
        "Truncating log to get in sync with the leader 0x100000008",
        "Getting a snapshot from leader 0x200000002",
    );
    recording
        .log(3)
        .retain(|line| !line.contains("highest zxid is 0x100000008") && !line.contains("0x200000001 exp"));
    let snap = recording.find(3, "Getting a snapshot", 0);
    recording.insert(3, snap + 1, message)
}

fn refusal(seen: &str, last: &str) -> String {
    format!(
        "Refusing session request for client /10.0.0.7:4711 as it has seen zxid {seen} our last zxid is {last} client \
         must try another server"
    )
}

#[test]
fn a_digest_mismatch_fails() {
    with(1, "First digest mismatch on txn: 72057,5,8589934597,1797845467883,1")
        .check()
        .exits(1)
        .says("server 1 finds that its data differs from its leader's at 0x200000005");
}

#[test]
fn a_digest_mismatch_is_routine_only_in_the_fuzzy_range_of_a_snap() {
    const MISMATCH: &str = "First digest mismatch on txn: 72057,5,8589934595,1797845467883,1";
    const REPEAT: &str = "[9 times] Message: Digests are not matching. Value is Zxid. Last value:8589934601";
    let fuzzy = after_snap(MISMATCH);
    fuzzy.check().exits(0).lacks("replicas-differ");

    for landmark in ["Getting a snapshot", "received NEWLEADER"] {
        let mut cut = fuzzy.clone();
        cut.log(3).retain(|line| !line.contains(landmark));
        cut.check().exits(3).says("fuzzy snapshot");
    }
    let mut grep = fuzzy.clone();
    grep.0
        .values_mut()
        .for_each(|log| log.retain(|line| !line.contains("Learner@") && !line.contains("following -")));
    grep.log(3).retain(|line| !line.contains("FOLLOWING"));
    grep.check().exits(3).says("fuzzy snapshot");
    let end = fuzzy.0[&3].len();
    fuzzy
        .insert(3, end, REPEAT)
        .check()
        .exits(1)
        .says("server 3 finds that its data differs")
        .lacks("possibly lost");

    let trunc = Recording::load("trunc");
    trunc.clone().insert(3, trunc.find(3, "Truncating log", 0) + 1, MISMATCH).check().exits(1);
}

#[test]
fn a_proposal_out_of_turn_fails_unless_it_opens_an_epoch() {
    for message in [
        "Got zxid 0x200000007 expected 0x200000005",
        "DIFF sync got proposal 0x200000007, last queued 0x200000004, expected 0x200000005",
    ] {
        with(1, message).check().exits(1).says("never gets 0x200000005..0x200000006");
    }
    with(1, "Got zxid 0x200000001 expected 0x100000007")
        .check()
        .exits(1)
        .says("never gets 0x100000007..0x100000008");
    with(1, "Got zxid 0x200000001 expected 0x10000000a").check().exits(1).says("which epoch 2 began without");
    with(1, "Got zxid 0x200000003 expected 0x200000005").check().exits(1).says("out of order");
    with(1, "Got zxid 0x200000001 expected 0x100000009").check().exits(0);
    with(1, "Got zxid 0x200000007 expected 0x1").check().exits(0);
}

#[test]
fn a_snapshot_must_be_followed_by_the_next_transaction() {
    let sync = |first| after_snap(first).check();
    sync("Got zxid 0x200000006 expected 0x1").exits(1).says("never gets 0x200000003..0x200000005");
    sync("Got zxid 0x200000003 expected 0x1").exits(0);
}

#[test]
fn a_leader_may_not_send_a_stale_snapshot() {
    let sending = |zxid: &str| {
        let offer = "Synchronizing with Learner sid: 1 maxCommittedLog=0x200000009 minCommittedLog=0x200000005 \
                     lastProcessedZxid=0x200000009 peerLastZxid=0x200000002";
        let recording = with(2, offer);
        let sent = format!(
            "Sending snapshot last zxid of peer is 0x200000002, zxid of leader is 0x200000009, send zxid of db as {zxid}"
        );
        recording.clone().insert(2, recording.0[&2].len(), &sent).check()
    };
    sending("0x200000004").exits(1).says("lacks the committed transactions 0x200000005..0x200000009");
    sending("0x200000009").exits(0);
}

#[test]
fn a_commit_out_of_turn_fails() {
    for (id, message) in [
        (1, "Committing 0x200000005, but next proposal is 0x200000004"),
        (1, "Committing zxid 0x200000005 but next pending txn 0x200000004"),
        (2, "Committing zxid 0x200000005 from /10.0.0.1:2888 not first!"),
    ] {
        with(id, message).check().exits(1).says("another transaction than its oldest pending one");
    }
    with(2, "Commiting zxid 0x200000000 from /10.0.0.1:2888 not first!").check().exits(0);
}

#[test]
fn a_client_that_is_ahead_fails_unless_the_server_only_lags() {
    with(1, &refusal("0x200000009", "0x200000007")).check().exits(0);
    with(2, &refusal("0x200000040", "0x200000009")).check().exits(1).says("a client has seen 0x200000040");
    with(1, &refusal("0x700000040", "0x200000009")).check().exits(1).says("a client has seen 0x700000040");
    // One server may be cut off from a quorum that has moved on, but a quorum may not.
    let one = with(1, &refusal("0x300000004", "0x200000009"));
    one.check().exits(3).says("a later epoch may have begun");
    one.clone().insert(3, one.0[&3].len(), &refusal("0x300000004", "0x200000009")).check().exits(1);
}

#[test]
fn what_a_client_has_seen_is_committed() {
    let recording = Recording::load("trunc");
    let restart = recording.find(1, "Reading configuration", 1);
    let forged = recording.insert(1, restart, &refusal("0x100000009", "0x100000008"));
    forged.check().exits(1).says("lost: the committed transactions 0x100000009");
}
