//! `gate`.

use crate::support::{Run, Scratch, fixture, tlatrace};

/// A project with two sound traces under `good/` and a known bug under `bugs/`.
pub fn project(manifest: &str) -> Scratch {
    let scratch = Scratch::new();
    for (to, from) in [
        ("good/a.out", "first-commit.out"),
        ("good/b.ndjson", "steady.ndjson"),
        ("bugs/c.gz", "epoch-reused.out.gz"),
    ] {
        scratch.write(to, std::fs::read(fixture(&format!("zab/{from}"))).unwrap());
    }
    scratch.write("tlatrace.toml", manifest);
    scratch
}

fn gate_in(project: &Scratch, options: &[&str]) -> Run {
    tlatrace(["gate", &project.path("tlatrace.toml")].iter().chain(options))
}

fn gate(manifest: &str) -> Run {
    gate_in(&project(manifest), &[])
}

const BOTH: &str = "[[set]]\ntraces = 'good/*'\n[[set]]\ntraces = ['bugs/*']\nexpect = 'diverges'\n";

#[test]
fn the_projects_own_fixtures_pass() {
    tlatrace(["gate"]).exits(0).says("the gate passes");
}

#[test]
fn a_known_bug_is_expected_to_fail_and_tells_when_it_stops() {
    gate(BOTH).exits(0).says("diverges as expected").says("3 of 3 runs as expected");
    gate("[[set]]\ntraces = 'bugs/*'").exits(1).says("c.gz:4502").says("expects \"conforms\"");
    gate("[[set]]\ntraces = 'good/*'\nexpect = 'fails'").exits(1).says("if the bug is fixed");
    gate("[[set]]\ntraces = 'bugs/*'\nexpect = 'violates'").exits(1);
}

#[test]
fn what_checks_nothing_fails() {
    gate("").exits(2).says("no [[set]]");
    gate("[[set]]\nspec = 'zab'").exits(2).says("tlatrace.toml:1").says("no `traces`");
    gate("\n[[set]]\ntraces = ['good/*', 'god/*']").exits(2).says("tlatrace.toml:2").says("matches nothing");
    gate("[[set]]\ntraces = 'good/*'\nexpekt = 'fails'").exits(2).says("tlatrace.toml:3").says("expekt");
    gate("[[set]]\ntraces = 'good/*'\nexpect = 'inconclusive'").exits(2).says("tlatrace.toml:3");
    gate("version = 2\n[[set]]\ntraces = 'good/*'").exits(2).says("version 2");

    let project = project(
        "[[set]]\ntraces = 'more/*'\nexpect = 'fails'\nhidden = 'LeaderProcessRequest'\nbudget = 100",
    );
    project.write("more/run", "");
    gate_in(&project, &[]).exits(2).says("more/run");
    let log = std::fs::read_to_string(fixture("zab/steady.ndjson")).unwrap();
    project.write("more/run", log + r#"{"event": "UpdateLeader", "event_args": ["s1"]}"#);
    gate_in(&project, &[]).exits(3).says("the gate fails");
}

#[test]
fn coverage_is_reported_and_can_be_required() {
    let covering =
        |actions: &str| gate(&format!("[[set]]\nname = 'sound'\ntraces = 'good/*'\ncover = {actions}"));
    covering("['LeaderProcessACK']")
        .exits(0)
        .says("sound, 14 of 17 actions; not taken: FilterNonexistentMessage, Restart, Timeout");
    covering("['LeaderProcessACK', 'Restart']").exits(1).says("no trace of the set sound takes Restart\n");
    covering("'all'").exits(1).says("takes FilterNonexistentMessage, Restart, Timeout");
}

#[test]
fn shards_split_the_work_without_loss_or_overlap() {
    let inputs = |project: &Scratch, shard: &str| -> Vec<String> {
        let report = gate_in(project, &["--format", "json", "--shard", shard]).exits(0).json();
        report["results"].as_array().unwrap().iter().map(|result| result["input"].to_string()).collect()
    };
    let split = project(BOTH);
    let all = inputs(&split, "1/1");
    assert!(all[0].contains("a.out") && all[1].contains("b.ndjson") && all[2].contains("c.gz"));
    assert_eq!(
        [inputs(&split, "1/2"), inputs(&split, "2/2")],
        [vec![all[0].clone(), all[2].clone()], vec![all[1].clone()]]
    );
    gate_in(&split, &["--shard", "3/2"]).exits(2);

    let covered = project("[[set]]\ntraces = 'good/*'\ncover = 'LeaderProcessACK'");
    assert_eq!([inputs(&covered, "1/2").len(), inputs(&covered, "2/2").len()], [2, 0]);
}
