//! Event logs of healthy runs of the specs in `fixtures/styles`, of any length.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value as Json, json};

/// Gives each event of so many rounds, as an action and its arguments.
type Run = fn(usize, &mut dyn FnMut(&str, Json));

/// Each spec's name, with the events in a round of its run.
pub const STYLES: [(&str, usize, Run); 4] =
    [("Replication", 6, replication), ("Paxos", 5, paxos), ("Raft", 8, raft), ("Store", 1, store)];

/// How many rounds pass between two changes of leader.
const REIGN: usize = 500;

/// Writes the log of `run`, and says how many events it has.
pub fn write_log(out: &mut impl Write, run: Run, rounds: usize) -> io::Result<usize> {
    let (mut written, mut events) = (Ok(()), 0);
    run(rounds, &mut |action, args| {
        events += 1;
        if written.is_ok() {
            written = writeln!(out, r#"{{"event": "{action}", "event_args": {args}}}"#);
        }
    });
    written.map(|()| events)
}

fn replication(rounds: usize, event: &mut dyn FnMut(&str, Json)) {
    for index in 1..=rounds {
        event("Propose", json!([7 * index % 1000]));
        ["n2", "n3"].iter().for_each(|node| event("Copy", json!([node])));
        ["n1", "n2", "n3"].iter().for_each(|node| event("Commit", json!([node, index])));
    }
}

fn paxos(rounds: usize, event: &mut dyn FnMut(&str, Json)) {
    let acceptors = ["a1", "a2", "a3"];
    for slot in 0..rounds {
        let ballot = slot / REIGN;
        if slot % REIGN == 0 {
            event("Prepare", json!([ballot]));
            acceptors.iter().for_each(|acceptor| event("Promise", json!([acceptor, ballot])));
        }
        event("Propose", json!([ballot, slot, 7 * slot % 1000]));
        acceptors[..2].iter().for_each(|acceptor| event("Accept", json!([acceptor, slot])));
        event("Learn", json!([slot]));
        event("Accept", json!([acceptors[2], slot]));
    }
}

fn raft(rounds: usize, event: &mut dyn FnMut(&str, Json)) {
    let servers = ["s1", "s2", "s3"];
    for round in 0..rounds {
        let leader = servers[round / REIGN % 3];
        if round % REIGN == 0 {
            event("Elect", json!([leader, servers]));
        }
        event("Request", json!([leader, 7 * round % 1000]));
        for follower in servers.into_iter().filter(|server| *server != leader) {
            event("Replicate", json!([leader, follower]));
            event("Store", json!([follower]));
            event("Note", json!([leader]));
        }
        event("Advance", json!([leader]));
    }
}

fn store(rounds: usize, event: &mut dyn FnMut(&str, Json)) {
    let (mut random, mut values) = (fastrand::Rng::with_seed(1), BTreeMap::new());
    for round in 0..rounds {
        let (client, key) = (["c1", "c2", "c3"][random.usize(..3)], random.u8(..20));
        match random.u8(..20) {
            0 if values.remove(&key).is_some() => event("Delete", json!([client, key])),
            0..10 => {
                values.insert(key, round as i64);
                event("Put", json!([client, key, round]));
            }
            _ => event("Get", json!([client, key, values.get(&key).unwrap_or(&-1)])),
        }
    }
}
