//! The logs of stock etcd and RabbitMQ, as they are and forged.

use std::path::Path;

use tlatrace_parser::input::Source;

use crate::support::{Run, Scratch, corpus, fixture, tlatrace};

/// The three logs in a folder, with `n1.log` at place 0.
fn logs(folder: &str) -> Vec<String> {
    let path = |node| {
        ["log", "log.gz"]
            .map(|it| format!("{folder}/logs/n{node}.{it}"))
            .into_iter()
            .find(|it| Path::new(it).exists())
    };
    (1..=3).map(|node| Source::file(path(node).unwrap()).text().unwrap()).collect()
}

fn check(folder: &str, spec: &str, logs: &[String], options: &[&str]) -> Run {
    let scratch = Scratch::new();
    (1..).zip(logs).for_each(|(node, log)| drop(scratch.write(&format!("logs/n{node}.log"), log)));
    let (spec, map) = (format!("{folder}/{spec}.tla"), format!("{folder}/map.toml"));
    tlatrace([&["check", "--spec", &spec, "--map", &map, &scratch.path("logs")], options].concat())
}

/// The word before `wording` in a line, and the term in which the line ends.
fn member_and_term<'a>(line: &'a str, wording: &str) -> Option<(&'a str, &'a str)> {
    let (before, after) = line.split_once(wording)?;
    Some((
        before.rsplit('"').next()?.split(' ').next()?,
        after.rsplit(' ').next()?.trim_end_matches(['"', '}']),
    ))
}

/// After each vote, the voter claims that term, or votes for a third member too. Either fails at that line.
fn forged_elections_fail_at_their_lines(folder: &str, spec: &str) {
    let sound = logs(folder);
    check(folder, spec, &sound, &[]).exits(0).says("3 processes were interleaved");
    let members: Vec<&str> = sound
        .iter()
        .map(|log| log.lines().find_map(|it| member_and_term(it, " became follower")).unwrap().0)
        .collect();
    let mut forgeries = 0;
    for (node, log) in sound.iter().enumerate() {
        for (at, line) in log.lines().enumerate() {
            let Some((voter, term)) = member_and_term(line, " cast MsgVote for") else { continue };
            let candidate = members.iter().find(|it| line.contains(&format!("for {it}"))).unwrap();
            let third = members.iter().find(|it| ![voter, candidate].contains(it)).unwrap();
            for forged in [
                format!(r#"{{"msg":"{voter} became leader at term {term}"}}"#),
                line.replace(candidate, third),
            ] {
                let (mut logs, mut lines) = (sound.clone(), log.lines().collect::<Vec<_>>());
                lines.insert(at + 1, &forged);
                logs[node] = lines.join("\n");
                let finding = &check(folder, spec, &logs, &["--format", "json"]).exits(1).result()["finding"];
                assert!(
                    finding["file"].as_str().unwrap().ends_with(&format!("n{}.log", node + 1)),
                    "{finding}"
                );
                assert_eq!(finding["line"], at + 2, "{finding}");
                forgeries += 1;
            }
        }
    }
    assert!(forgeries >= 12, "{forgeries}");
}

#[test]
fn etcd() {
    forged_elections_fail_at_their_lines(&fixture("etcd"), "Terms");
    if let Some(corpus) = corpus() {
        forged_elections_fail_at_their_lines(&format!("{corpus}/own-logs/etcd"), "Election");
    }
}

#[test]
fn rabbitmq() {
    let Some(corpus) = corpus() else { return };
    let (folder, lib) = (fixture("rabbitmq"), format!("{corpus}/specs/osiris"));
    let (mut logs, options) = (logs(&folder), ["--lib", &lib, "--hidden", "Unlogged"]);
    check(&folder, "Streams", &logs, &options).exits(0).says("23 events of Streams, 4 invariants");
    logs[1] = logs[1].replace("last offset: 0 ", "last offset: -1 ");
    check(&folder, "Streams", &logs, &options)
        .exits(1)
        .says("n2.log:29")
        .says("rep_ler[r2][offset]    spec 1    trace 0");
}

#[test]
fn the_corpus_service_that_logs_with_tracing() {
    let Some(corpus) = corpus() else { return };
    let line = |node, fields| format!(r#"{{"fields":{{"message":{fields}}},"span":{{"id":"n{node}"}}}}"#);
    let log = |node, first: &str| {
        let round =
            |index| [line(node, first.to_owned()), line(node, format!(r#""committed","index":{index}"#))];
        (1..=50).flat_map(round).collect::<Vec<_>>().join("\n")
    };
    let sound = [log(1, r#""proposed","value":7"#), log(2, r#""copied""#), log(3, r#""copied""#)];
    let run = |logs: &[String]| check(&format!("{corpus}/own-logs/replication"), "Replication", logs, &[]);
    run(&sound).exits(0).says("300 events of Replication, 4 invariants");
    let mut forged = sound.clone();
    forged[0] = sound[0].replace(":20}", ":21}");
    run(&forged).exits(1).says("n1.log:40\n").says("commit[n1]    spec 20    trace 21");
    forged = sound.clone();
    forged[2] += &format!("\n{}", line(3, r#""copied""#.to_owned()));
    run(&forged).exits(1).says("n3.log:101\n");
}
