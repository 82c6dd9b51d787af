//! Healthy logs, edited to show a broken protocol. Each must fail, and for its own reason.
//!
//! In `trunc`, server 3 leads epoch 1 up to 0x100000008 and logs 0x100000009 alone. All restart,
//! server 2 leads epoch 2 with server 1, and server 3 returns and is truncated.

use super::recording::Recording;

fn trunc() -> Recording {
    Recording::load("trunc")
}

/// `trunc`, with the zxid altered that a server restarts with, in its own log and its leader's.
fn restarting_with(id: u64, old: &str, new: &str) -> Recording {
    let mut recording = trunc();
    let (start, end) =
        (recording.find(id, "Starting quorum peer", 1), recording.find(id, "ELECTION TOOK", 1));
    let is_own = |line: &&mut String| !line.contains("n.leader:") || line.contains(&format!("n.leader:{id}"));
    recording.log(id)[start..end].iter_mut().filter(is_own).for_each(|line| *line = line.replace(old, new));
    match id {
        2 => recording,
        _ => recording.replace(2, &format!("peerLastZxid={old}"), &format!("peerLastZxid={new}")),
    }
}

#[test]
fn an_epoch_with_two_leaders() {
    trunc()
        .replace(2, "zxid: 0x200000000", "zxid: 0x100000000")
        .check()
        .exits(1)
        .says("epoch 1 has two leaders");
    let end = trunc().0[&1].len();
    let claim =
        "Have quorum of supporters, sids: [[1, 3]]; starting up and setting last processed zxid: 0x200000000";
    trunc().insert(1, end, claim).check().exits(1).says("epoch 2 has two leaders: server 2 and server 1");
}

#[test]
fn a_quorum_of_one() {
    for alone in ["[[2]]", "[[1]]", "[[2, 2]]"] {
        trunc().replace(2, "[[1, 2]]", alone).check().exits(1).says("which is no quorum of the 3 voters");
    }
}

#[test]
fn a_quorum_with_a_server_that_came_later() {
    trunc()
        .replace(2, "[[1, 2]]", "[[2, 3]]")
        .check()
        .exits(1)
        .says("counts server 3 in the quorum of epoch 2");
}

#[test]
fn a_truncation_below_the_commit_point() {
    let forged = trunc().replace(3, "with the leader 0x100000008", "with the leader 0x100000005");
    forged.check().exits(1).says("drops the committed transactions 0x100000006..0x100000008");
    forged.without(2).check().exits(1).says("drops the committed transactions");
}

#[test]
fn a_truncation_in_a_sync_that_is_cut_short() {
    let mut recording = Recording::load("chaos_5");
    let place = recording.find(2, "Getting a diff", 1);
    let line = &mut recording.log(2)[place];
    *line = format!(
        "{}Truncating log to get in sync with the leader 0x100000002",
        line.split("Getting").next().unwrap()
    );
    recording.check().exits(1).says("0x100000003..0x100000026");
}

#[test]
fn a_diff_that_keeps_what_the_leader_lacks() {
    let forged =
        trunc().replace(3, "Truncating log to get in sync with the leader", "Getting a diff from the leader");
    forged.check().exits(1).says("keeps 0x100000009, which epoch 2 began without");
}

#[test]
fn a_snapshot_that_lacks_committed_transactions() {
    let forged = trunc().replace(
        3,
        "Truncating log to get in sync with the leader 0x100000008",
        "Getting a snapshot from leader 0x100000002",
    );
    forged.check().exits(1).says("lacks the committed transactions 0x100000003..0x100000008");
}

#[test]
fn a_restart_that_forgets_its_epoch() {
    let restart = trunc().find(1, "Starting quorum peer", 1);
    let forged = trunc().replace_from(
        1,
        restart,
        "n.leader:1, n.round:0x1, n.peerEpoch:0x1",
        "n.leader:1, n.round:0x1, n.peerEpoch:0x0",
    );
    forged.check().exits(1).says("server 1 forgets: it stands in epoch 0");
    // The same, where the log begins after the server's first election.
    let mut cut = forged;
    let synced = cut.find(1, "Got zxid", 0);
    cut.log(1).drain(..synced);
    cut.check().exits(1).says("server 1 forgets: it stands in epoch 0");
}

#[test]
fn a_restart_that_forgets_what_it_voted_with() {
    let mut recording = trunc();
    let end = recording.0[&1].len();
    for message in ["New election. My id = 1, proposed zxid=0x100000003", "Starting quorum peer"] {
        recording = recording.insert(1, end, message);
    }
    recording.check().exits(1).says("server 1 forgets 0x100000004..0x100000008");
}

#[test]
fn a_diff_that_begins_too_late() {
    let short = restarting_with(1, "0x100000008", "0x100000003");
    let sync = short.find(1, "Getting a diff", 1) + 1;
    let beginning =
        |first: &str| short.clone().insert(1, sync, &format!("Got zxid {first} expected 0x1")).check();
    // Its vote is too long before the sync to be proven of the same election.
    beginning("0x100000006").exits(3).says("is sent 0x100000006 as the next transaction after 0x100000003");
    beginning("0x100000004").exits(0);
}

#[test]
fn a_restart_with_a_transaction_that_no_leader_sent() {
    restarting_with(3, "0x100000009", "0x500000009").check().exits(1).says("it had already accepted epoch 5");
}

#[test]
fn a_winner_that_leads_from_another_zxid_than_its_vote() {
    restarting_with(2, "0x100000008", "0x100000006")
        .check()
        .exits(1)
        .says("wins its election with 0x100000006, and leads from 0x100000008");
}

#[test]
fn a_voter_that_backs_a_worse_vote_than_its_own() {
    let mut forged = restarting_with(1, "0x100000008", "0x100000009").without(2).without(3);
    // Between its two votes there is time for a sync that cut its log short.
    forged.check().exits(3).says("a worse vote than its own; but lines that are missing");
    let (start, end) = (forged.find(1, "New election", 1), forged.find(1, "ELECTION TOOK", 1));
    let time = forged.log(1)[start][.."2026-12-20 05:25:45,000".len()].to_owned();
    let dated = forged.log(1)[start..end].iter_mut().filter(|line| line.starts_with(&time[..10]));
    dated.for_each(|line| line.replace_range(..time.len(), &time));
    forged.check().exits(1).says("a worse vote than its own");
}

#[test]
fn a_winner_that_is_behind_its_quorum() {
    let mut forged = restarting_with(1, "0x100000008", "0x100000009");
    let restart = forged.find(1, "Starting quorum peer", 1);
    let later = forged.log(1).split_off(restart);
    forged.log(1).extend(later.into_iter().filter(|line| !line.contains("n.leader:2")));
    forged.check().exits(1).says("lost: the committed transactions 0x100000009");
}

#[test]
fn one_zxid_with_two_contents_at_debug_level() {
    let forged = Recording::load("failover_trace").replace(
        1,
        "cxid:0x2 zxid:0x200000007",
        "cxid:0x9 zxid:0x200000007",
    );
    forged.check().exits(1).says("zxid 0x200000007 has two contents");
}

#[test]
fn commits_out_of_order() {
    let mut recording = Recording::load("failover_trace");
    let [first, second] = [1, 2].map(|nth| recording.find(1, "Committing request", nth));
    recording.log(1).swap(first, second);
    recording.check().exits(1).says("server 1 commits 0x100000002 after 0x100000003");
}

/// Server 3 shows, at the end of epoch 1, that it has committed `zxid`.
fn committing(recording: Recording, zxid: &str) -> Recording {
    let end = recording.find(3, "Reading configuration", 1);
    let sync = format!(
        "Synchronizing with Learner sid: 1 maxCommittedLog={zxid} minCommittedLog=0x100000001 \
         lastProcessedZxid={zxid} peerLastZxid=0x100000002"
    );
    recording.insert(3, end, &sync)
}

#[test]
fn a_commit_that_the_next_leader_lacks() {
    committing(trunc(), "0x100000009").check().exits(1).says("lost: the committed transactions 0x100000009");
    committing(trunc(), "0x100000008").check().exits(0);
}

#[test]
fn a_commit_that_only_the_next_leader_kept() {
    let short = trunc().without(1).replace(2, "peerLastZxid=0x100000008", "peerLastZxid=0x100000004");
    let mut short =
        committing(short, "0x100000008").replace(2, "peerLastZxid=0x100000009", "peerLastZxid=0x100000004");
    let restart = short.find(3, "Reading configuration", 1);
    short.log(3).truncate(restart);
    let outcome = short.outcome().unwrap();
    let message = outcome.report.finding.unwrap().message;
    assert!(message.starts_with("0x100000008 is committed in epoch 1, but no quorum kept it"), "{message}");
}

/// The line could be that of a failed attempt to lead, whose election is missing.
#[test]
fn a_fault_that_missing_lines_could_explain_is_inconclusive() {
    let recording = trunc();
    let end = recording.find(3, "Reading configuration", 1);
    let forged = recording.insert(3, end, "Snapshotting: 0x100000009 to /data/snapshot.100000009");
    forged
        .check()
        .exits(3)
        .says("without the committed transactions 0x100000009; but lines that are missing");
}

#[test]
fn a_run_of_commits_is_cited_at_its_last_line() {
    let recording = Recording::load("failover_trace");
    let last = recording.find(1, "Committing request", 3) + 1;
    let forged = recording.without(3).replace(2, "0x100000004", "0x100000002");
    forged.check().exits(1).says(&format!("host-a.txt:{last}: server 1 commits 0x100000004"));
}
