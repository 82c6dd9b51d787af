//! The event log of a healthy three-server run of Zab.tla, of any length.

use std::io::{self, Write};

use serde_json::json;

/// Writes one election of 17 events, and then eight events a transaction.
pub fn write_log(out: &mut impl Write, transactions: usize) -> io::Result<()> {
    let mut event =
        |name: &str, servers: &[&str]| writeln!(out, r#"{{"event": "{name}", "event_args": {servers:?}}}"#);
    let followers = ["s2", "s3"];
    event("UpdateLeader", &["s1"])?;
    for follower in followers {
        event("FollowLeader", &[follower])?;
        event("ConnectAndFollowerSendCEPOCH", &["s1", follower])?;
        for (request, reply) in [("CEPOCH", "NEWEPOCH"), ("ACKEPOCH", "NEWLEADER"), ("ACKLD", "COMMITLD")] {
            event(&format!("LeaderProcess{request}"), &["s1", follower])?;
            event(&format!("FollowerProcess{reply}"), &[follower, "s1"])?;
        }
    }
    for _ in 0..transactions {
        event("LeaderProcessRequest", &["s1"])?;
        event("LeaderBroadcastPROPOSE", &["s1"])?;
        for follower in followers {
            event("FollowerProcessPROPOSE", &[follower, "s1"])?;
            event("LeaderProcessACK", &["s1", follower])?;
        }
        followers.iter().try_for_each(|follower| event("FollowerProcessCOMMIT", &[follower, "s1"]))?;
    }
    Ok(())
}

/// The same run, where each event also says what it did to `history` and `lastCommitted`.
pub fn write_log_with_updates(out: &mut impl Write, transactions: usize) -> io::Result<()> {
    write_log(out, 0)?;
    for index in 1..=transactions {
        let append = |server: &str, acks: &[&str]| {
            let entry = json!({"zxid": [1, index], "value": index - 1, "ackSid": acks, "epoch": 1});
            json!([{"op": "AppendElement", "path": [server], "args": [entry]}])
        };
        let ack =
            |server: &str| json!([{"op": "AddElement", "path": ["s1", index, "ackSid"], "args": [server]}]);
        let commit = |server: &str| json!([{"op": "Update", "path": [server], "args": [{"index": index, "zxid": [1, index]}]}]);
        for event in [
            json!({"event": "LeaderProcessRequest", "event_args": ["s1"], "history": append("s1", &["s1"])}),
            json!({"event": "LeaderBroadcastPROPOSE", "event_args": ["s1"]}),
            json!({"event": "FollowerProcessPROPOSE", "event_args": ["s2", "s1"], "history": append("s2", &[])}),
            json!({"event": "LeaderProcessACK", "event_args": ["s1", "s2"], "history": ack("s2"), "lastCommitted": commit("s1")}),
            json!({"event": "FollowerProcessPROPOSE", "event_args": ["s3", "s1"], "history": append("s3", &[])}),
            json!({"event": "LeaderProcessACK", "event_args": ["s1", "s3"], "history": ack("s3")}),
            json!({"event": "FollowerProcessCOMMIT", "event_args": ["s2", "s1"], "lastCommitted": commit("s2")}),
            json!({"event": "FollowerProcessCOMMIT", "event_args": ["s3", "s1"], "lastCommitted": commit("s3")}),
        ] {
            writeln!(out, "{event}")?;
        }
    }
    Ok(())
}
