//! Lines that mislead, repeat or name no server.

use fastrand::Rng;
use serde_json::json;
use tlatrace_checker::zookeeper::diagnosis::diagnose;
use tlatrace_checker::zookeeper::{Options, check};
use tlatrace_parser::input::Source;
use tlatrace_parser::zookeeper::{Tail, assemble, read};
use tlatrace_traces::zookeeper::{Ensemble, Event, Sid};
use tlatrace_traces::{Name, Position};

use super::script::{Log, REFUSED, founders, leads_with, result};
use crate::support::{fixture, tlatrace_reading};

fn ensemble(texts: impl IntoIterator<Item = String>) -> Ensemble {
    let file = |(text, letter)| read(&Source::bytes(&format!("host-{letter}/zookeeper.log"), text)).unwrap();
    assemble(texts.into_iter().zip('a'..).map(file).collect(), &[]).unwrap()
}

fn events(text: &str) -> Vec<(Sid, Event)> {
    let servers = ensemble([text.to_owned()]).servers;
    servers
        .into_iter()
        .flat_map(|(id, server)| server.log.into_iter().map(move |entry| (id, entry.event)))
        .collect()
}

#[test]
fn a_clients_text_is_no_message() {
    let names = [
        "x - LEADING",
        "x] LOOKING",
        "x | New election. My id = 2, proposed zxid=0x7",
        "2026-01-02 00:00:00,000 [myid:2] - INFO  [main:QuorumPeer@1] - LEADING",
        r#"{"message":"LEADING","myid":2}"#,
        "x - QuorumHierarchical",
        "x WARN - java.io.IOException: No space left on device",
        "x: Exiting JVM with code 1",
    ];
    let honest = Log::founder(1, "3.8.0");
    for name in names {
        let lines = [
            format!(
                "Processing request:: sessionid:0x1 type:create cxid:0x1 zxid:0x2 txntype:1 reqpath:/{name}"
            ),
            format!("sessionid:0x1 type:getData cxid:0x1 zxid:0x2 txntype:unknown reqpath:/{name}"),
            format!("Got user-level KeeperException when processing sessionid:0x1 Error Path:/{name}"),
            format!("No authentication provider for scheme: {name}"),
            format!("/{name}"),
        ];
        let mut log = lines.iter().fold(honest.clone(), |log, line| log.info(line));
        log.text += "2026-01-02 03:00:01,000 [myid:1] - DEBUG [main:PathTrie@312] - LEADING\n";
        assert_eq!(events(&log.text), events(&honest.text), "{name}");
        let result = result(&[log]);
        assert_eq!(
            (&result["diagnosis"], &result["servers"][0]["state"]),
            (&json!([]), &json!("following")),
            "{name}"
        );
    }
}

#[test]
fn a_torn_line_gives_no_error_and_no_wrong_number() {
    let honest = Log::founder(1, "3.8.0").text;
    let torn = Log::new(1).at(9).stands(0x1_0000_0345).hears(2, "LOOKING", 2, 1, 0x1_0000_0345).text;
    let intruder = Log::new(2).at(9).info("Getting a diff from the leader 0x100000345").text;
    let true_events = [events(&(honest.clone() + &torn)), events(&intruder)].concat();
    for cut in 0..torn.len() {
        let (head, rest) = torn.split_at(cut);
        for text in [format!("{honest}{head}{intruder}{rest}"), format!("{honest}{head}{intruder}")] {
            let wrong: Vec<_> =
                events(&text).into_iter().filter(|event| !true_events.contains(event)).collect();
            assert_eq!(wrong, [], "torn after {head:?}");
        }
    }
    let wrapped = honest + &torn.replacen("0x1000003", "0x1000003\n", 1);
    assert!(events(&wrapped).iter().all(|event| true_events.contains(event)));
}

#[test]
fn two_machines_with_one_id_stay_apart() {
    let [one, ..] = founders();
    let first = one.at(60).info("Processing srvr command from /127.0.0.1:1");
    let second =
        |at| Log::new(1).at(at).starts("3.8.0").info("My election bind port: /10.0.0.9:3888").stands(0).text;
    let twins = ensemble([first.text.clone(), second(30)]);
    assert!(twins.is_ambiguous(1));
    assert_eq!(twins.servers[&1].log, ensemble([first.text.clone()]).servers[&1].log);
    // A machine that takes the place of one that has ended is the same server.
    assert!(!ensemble([first.text, second(90)]).is_ambiguous(1));
}

#[test]
fn a_server_keeps_its_identity() {
    let alone = "2026-01-02 02:00:00,000 [myid:] - WARN  [main:o.a.z.s.q.QuorumPeerMain@1] - Either no config or no quorum \
                 defined in config, running in standalone mode\n\
                 2026-01-02 02:00:01,000 [myid:] - INFO  [SyncThread:0:o.a.z.s.p.FileTxnLog@1] - Creating new log file: log.1\n";
    for (id, before) in
        [(2, alone.to_owned()), (0, alone.to_owned()), (2, alone.replace("[myid:]", "[myid:0]"))]
    {
        for member in [
            Log::founder(id, "3.8.0").text,
            Log::founder(id, "3.8.0").text.replace(&format!("[myid:{id}]"), "[myid:]"),
        ] {
            let found = events(&(before.clone() + &member));
            assert!(found.iter().all(|(own, _)| *own == id), "{found:?}");
            assert_eq!(found.len(), events(&member).len() + 2);
        }
    }
}

#[test]
fn a_paste_that_names_no_server_gets_a_diagnosis() {
    let kafka = "[2026-01-02 03:04:05,678] WARN Cannot open channel to 2 at election address zk-1.zk:3888 \
                 (org.apache.zookeeper.server.quorum.QuorumCnxManager)\njava.net.UnknownHostException: zk-1.zk\n";
    let bare = "java.io.IOException: No snapshot found, but there are log entries. Something is broken!\n\tat a.B.c(B.java:1)\n";
    let json = json!({
        "@timestamp": "2026-01-02T03:04:05.678Z", "level": "ERROR", "message": "Unable to load database on disk",
        "stack_trace": "java.lang.RuntimeException: no\n\tat a.B.c(B.java:1)\nCaused by: java.io.IOException: No space left on device\n",
    });
    let compose = "zk_1  | 2026-01-02 03:04:05,678 [myid:] - ERROR [main:QuorumPeerMain@1] - Invalid config, exiting abnormally\n\
                   db    | ready\nzk_1  | Caused by: java.lang.IllegalArgumentException: myid file is missing\n";
    let pastes = [
        (kafka.to_owned(), "unreachable-peer"),
        (bare.to_owned(), "missing-snapshot"),
        (format!("{json}\n"), "out-of-resources"),
        (compose.replace("zk_1", "keeper"), "bad-config"),
    ];
    for (paste, cause) in pastes {
        leads_with(
            &tlatrace_reading(["check", "--format", "json", "-"], paste).exits(3).result(),
            cause,
            &[],
            true,
        );
    }
}

#[test]
fn what_is_kept_does_not_grow_with_retries_or_clients() {
    let kept = |rounds: u64| {
        let log = (0..rounds).fold(Log::new(1), |log, round| {
            let log = if round % 3 == 0 { log.starts("3.8.0") } else { log };
            let log = log.stands(7).misses(2, REFUSED).hears(3, "LEADING", 3, 2, 7).info("FOLLOWING");
            let log = log.warn("Exception when following the leader", "java.io.EOFException");
            log.warn(
                &format!("Exception causing close of session {round:#x}: Len error {}", 2_000_000 + round),
                "",
            )
        });
        let leader = (0..rounds).fold(Log::founder(3, "3.8.0"), |mut log, round| {
            let mut vote = Log::new(3).at(1).hears(1, "LOOKING", 1, 1, 7).text;
            vote = vote.replace("n.round:0x1", &format!("n.round:{round:#x}"));
            log.text += &vote;
            log.at(1).warn("Unexpected exception in LearnerHandler: ", "java.io.EOFException")
        });
        let servers = ensemble([log.text, leader.text]).servers;
        servers.values().map(|server| (server.log.len(), server.symptoms.len())).collect::<Vec<_>>()
    };
    assert_eq!(kept(150), kept(600));
}

#[test]
fn a_growing_log_reads_as_the_whole_one() {
    let name = "host-a/zookeeper.log";
    let text = Source::file(fixture("diagnosis/port_taken/zk3.log.gz")).text().unwrap();
    let mut tail = Tail::default();
    text.split_inclusive('\n')
        .zip(1..)
        .for_each(|(text, line)| tail.feed(text, Position { file: Name::new(name), line }));
    let (grown, whole) = (assemble(tail.files().collect(), &[]).unwrap(), ensemble([text]));
    assert_eq!(grown.servers[&3].log, whole.servers[&3].log);
    tail.keep_last(5);
    let kept = assemble(tail.files().collect(), &[]).unwrap();
    assert!(whole.servers[&3].log.ends_with(&kept.servers[&3].log) && kept.servers[&3].log.len() == 5);
}

#[test]
fn damaged_logs_get_a_diagnosis_and_never_a_panic() {
    let rounds: u64 = std::env::var("TLATRACE_FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let names = [
        "port_taken",
        "leader_stalls",
        "majority_down",
        "restored_backup",
        "wrong_quorum_port",
        "scale_up_loss",
    ];
    let load = |name, id| Source::file(fixture(&format!("diagnosis/{name}/zk{id}.log.gz"))).text().unwrap();
    let recordings = names.map(|name| [1, 2, 3].map(|id| load(name, id)));
    let mut diagnosed = 0;
    for seed in 0..rounds {
        let mut random = Rng::with_seed(seed);
        let texts = recordings[random.usize(..names.len())].each_ref().map(|text| {
            let keeps = random.u8(20..);
            let mut lines: Vec<String> =
                text.lines().filter(|_| random.u8(..) <= keeps).map(str::to_owned).collect();
            for _ in 0..random.usize(..20).min(lines.len()) {
                let (place, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
                let cut = lines[place].floor_char_boundary(random.usize(..=lines[place].len()));
                match random.u8(..4) {
                    0 => lines.swap(place, other),
                    1 => lines[place].truncate(cut),
                    2 => {
                        lines[place] =
                            lines[place].replacen("2026-12", ["9999-99", "0000-00", "x"][other % 3], 1)
                    }
                    _ => lines[place]
                        .insert_str(cut, ["é", "[", "\"", "99999999999999999999", "\n"][other % 5]),
                }
            }
            lines.join("\n")
        });
        let files = texts
            .into_iter()
            .zip(1..)
            .map(|(text, id)| read(&Source::bytes(&format!("zk{id}.log"), text)).unwrap());
        let Ok(ensemble) = assemble(files.collect(), &[]) else { continue };
        diagnosed +=
            u64::from(!diagnose(&ensemble, &check(&ensemble, &Options::default())).causes.is_empty());
    }
    assert!(diagnosed > rounds / 2, "the damage should leave causes to find, but only {diagnosed} had one");
}
