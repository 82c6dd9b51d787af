//! The event log of a healthy three-server run of Zab.tla, of any length.

use std::io::{self, Write};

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
