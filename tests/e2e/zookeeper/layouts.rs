//! The same recordings in other layouts, wordings, clocks and files get the same verdicts.

use serde_json::json;

use super::recording::{Parts, Recording, check, gzip};
use crate::support::{Run, Scratch, tlatrace, tlatrace_reading};

const QUORUM: &str = "org.apache.zookeeper.server.quorum";

/// Asserts that `check` finds the same in a healthy recording and a broken one as in the originals.
#[track_caller]
fn holds(check: impl Fn(Recording) -> Run) {
    check(Recording::load("trunc")).exits(0).says("1: DIFF, 3: TRUNC to 0x100000008");
    check(Recording::load("failover_trace")).exits(0).says("0x200000001..0x20000000a");
    let broken = check(Recording::load("epoch_before_history")).exits(1);
    broken
        .says("server 1 holds epoch 2 without")
        .says("lost: the committed transactions 0x100000008..0x10000000e");
}

fn standard(Parts { server, time, level, thread, class, .. }: Parts<'_>, message: &str) -> String {
    format!("{time} [myid:{server}] - {level:5} [{thread}:{class}@1] - {message}")
}

fn kafka(Parts { time, level, class, message, .. }: Parts<'_>) -> Option<String> {
    Some(format!("[{time}] {level} {message} ({QUORUM}.{class})"))
}

fn logback(Parts { time, level, thread, class, message, .. }: Parts<'_>) -> Option<String> {
    Some(format!("{time} [myid:] - {level:5} [{thread}:o.a.z.s.q.{class}@1] - {message}"))
}

/// All servers' lines in one text, in the order of their times, each behind its server's prefix.
fn merged(
    recording: &Recording,
    layout: fn(Parts<'_>) -> Option<String>,
    prefix: fn(u64) -> String,
) -> String {
    let timed = recording
        .rewrite(|parts| Some(format!("{}\0{}{}", parts.time, prefix(parts.server), layout(parts)?)));
    let mut lines: Vec<_> = timed.0.values().flatten().filter_map(|line| line.split_once('\0')).collect();
    lines.sort_by_key(|(time, _)| *time);
    lines.into_iter().flat_map(|(_, line)| [line, "\n"]).collect()
}

#[test]
fn any_layout() {
    let layouts: [fn(Parts<'_>) -> Option<String>; 10] = [
        kafka,
        logback,
        |p| Some(logback(p)?.replace(" - ", " \u{2013} ").replace(' ', "\u{a0}")),
        |p| Some(format!("{} - {:5} [{}:{}@1] - {}", p.time, p.level, p.thread, p.class, p.message)),
        |p| Some(format!("{} {} {} ({QUORUM}.{}) [{}]", p.time, p.level, p.message, p.class, p.thread)),
        |p| {
            Some(format!(
                "{}+0000 [{}] {:5} {QUORUM}.{} - {}",
                p.time.replace(' ', "T"),
                p.thread,
                p.level,
                p.class,
                p.message
            ))
        },
        |p| Some(format!("{} {}", p.level, p.message)),
        |p| Some(format!("\x1b[32m{} {}\x1b[0m {}\x1b[0m\r", p.time, p.level, p.message)),
        |p| {
            Some(json!({ "@timestamp": p.time, "level": p.level, "thread_name": p.thread, "message": p.message }).to_string())
        },
        |p| {
            Some(
                json!({ "log": logback(p)? + "\n", "stream": "stdout", "time": "2026-01-02T03:04:05.678Z" })
                    .to_string(),
            )
        },
    ];
    for layout in layouts {
        holds(|recording| recording.rewrite(layout).check());
    }
}

#[test]
fn one_file_with_a_prefix_for_each_container() {
    let prefixes: [fn(u64) -> String; 5] = [
        |id| format!("zoo{id}_1  | "),
        |id| format!("[pod/zk-{}/zookeeper] 2026-01-02T03:04:05.123456789Z ", id - 1),
        |id| format!("Jan 2, 2026 @ 00:04:05.679\tdemo-zookeeper-{}\t", id - 1),
        |id| format!("Jan 02 03:04:05 node{} java[{id}234]: ", id + 6),
        |id| format!("10.0.0.{id} 2026-01-01 22:04:05 "),
    ];
    for prefix in prefixes {
        holds(|recording| tlatrace_reading(["check", "-"], merged(&recording, kafka, prefix)));
    }
}

#[test]
fn one_file_with_no_prefix() {
    holds(|recording| tlatrace_reading(["check", "-"], merged(&recording, logback, |_| String::new())));
    holds(|recording| {
        let recording = recording.rewrite(kafka);
        tlatrace_reading(["check", "-"], (1..=3).map(|id| recording.text(id)).collect::<String>())
    });
    let nameless = merged(&Recording::load("trunc"), kafka, |_| String::new());
    tlatrace_reading(["check", "-"], nameless).exits(3).says("mixes the lines of several servers");
}

#[test]
fn the_wording_of_3_4() {
    let reword = |parts: Parts<'_>| {
        let message = parts.message;
        let field = |name: &str| {
            message.split([' ', ',', ';']).find_map(|word| word.strip_prefix(name)).unwrap_or_default()
        };
        let new = match message.split(' ').take(2).collect::<Vec<_>>()[..] {
            ["Peer", "state"] | ["Snapshot", _] | ["Learner", "received"] | ["Sending", "DIFF" | "TRUNC"] => {
                return None;
            }
            ["Starting", "quorum"] => "Starting quorum peer".to_owned(),
            ["Getting", "a"] if message.contains("snapshot") => "Getting a snapshot from leader".to_owned(),
            ["Have", "quorum"] => message.replace("[[", "[ ").replace("]]", " ]"),
            ["Synchronizing", _] => message
                .replace("Learner", "Follower")
                .replace(&format!(" lastProcessedZxid={}", field("lastProcessedZxid=")), ""),
            ["Notification:", _] => {
                let [leader, zxid, round, state, sid, epoch, own] =
                    ["n.leader:", "n.zxid:", "n.round:", "n.state:", "n.sid:", "n.peerEpoch:", "state:"]
                        .map(field);
                format!(
                    "Notification: 1 (message format version), {leader} (n.leader), {zxid} (n.zxid), {round} (n.round), \
                     {state} (n.state), {sid} (n.sid), {epoch} (n.peerEpoch) {own} (my state)"
                )
            }
            _ => message.to_owned(),
        };
        Some(standard(parts, &new))
    };
    holds(|recording| recording.rewrite(reword).check());
}

#[test]
fn clocks_in_other_zones() {
    let shift = |parts: Parts<'_>| {
        let (time, message) =
            (parts.time.replace(" 05:", ["", " 23:", " 01:", " 12:"][parts.server as usize]), parts.message);
        Some(standard(Parts { time: &time, ..parts }, message))
    };
    holds(|recording| recording.rewrite(shift).check());
}

#[test]
fn rotated_and_compressed_files() {
    let names: [fn(usize) -> String; 3] = [
        |age| format!("zookeeper.log.{age}"),
        |age| format!("zookeeper.log.2026-12-{}.gz", 30 - age),
        |age| format!("zookeeper-{}.log", 30 - age),
    ];
    for name in names {
        holds(|recording| {
            let scratch = Scratch::new();
            for (id, log) in &recording.rewrite(kafka).0 {
                for (age, lines) in log.rchunks(log.len() / 12).enumerate() {
                    let (name, text) = (
                        if age == 0 { "zookeeper.log".to_owned() } else { name(age) },
                        lines.join("\n") + "\n",
                    );
                    let bytes = if name.ends_with(".gz") { gzip(text) } else { text.into_bytes() };
                    scratch.write(&format!("host-{}/{name}", ["", "a", "b", "c"][*id as usize]), bytes);
                }
            }
            check(&scratch)
        });
    }
}

#[test]
fn a_missing_rotated_file_is_noted_and_convicts_nobody() {
    let recording = Recording::load("chaos_5");
    let scratch = recording.clone().without(1).write();
    let log = &recording.0[&1];
    for (age, lines) in log.rchunks(log.len() / 5 + 1).enumerate().filter(|(age, _)| *age != 2) {
        scratch.write(&format!("one/zookeeper.log.{}", age + 1), lines.join("\n") + "\n");
    }
    check(&scratch).exits(0).says("zookeeper.log.3 is missing");
}

#[test]
fn a_log_that_the_console_repeats() {
    holds(|recording| {
        let scratch = recording.write();
        scratch.write("console.out", recording.0[&1][150..].join("\n") + "\n");
        check(&scratch)
    });
}

#[test]
fn two_ensembles_in_one_folder_are_an_error() {
    let scratch = Recording::load("trunc").write();
    let other = Recording::load("trunc").replace(1, "05:25:44,", "05:25:43,");
    scratch.write("other.txt", other.text(1));
    check(&scratch).exits(2).says("check one ensemble at a time");
}

#[test]
fn a_log_that_does_not_name_its_server() {
    let mut recording = Recording::load("trunc").rewrite(kafka);
    let elected = recording.find(2, "ELECTION TOOK", 1);
    recording.log(2).drain(..elected);
    let scratch = recording.write();
    check(&scratch)
        .exits(3)
        .says("host-b.txt: nothing says which ZooKeeper server wrote this")
        .says("--myid");
    tlatrace(["check", "--myid", "2=host-b.txt", &scratch.path("")]).exits(0);
    for (name, myid) in [("zk2.log", None), ("b/logs/server.out", Some("b/data/myid"))] {
        let scratch = recording.clone().without(2).write();
        scratch.write(name, recording.text(2));
        myid.map(|myid| scratch.write(myid, "2\n"));
        check(&scratch).exits(0).says("1: DIFF, 3: TRUNC");
    }
}

#[test]
fn a_clients_words_are_no_message() {
    let recording = Recording::load("trunc");
    let place = recording.find(1, "Got zxid", 0);
    let recording = recording.insert(1, place, "Invalid path /LEADING");
    recording.insert(1, place, "Error Path:/a Starting quorum peer").check().exits(0);
}
