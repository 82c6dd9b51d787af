//! The diagnosis in each report format.

use serde_json::json;

use super::script::{Log, result_of, run};
use crate::support::{Run, fixture, tlatrace};

fn report(name: &str, options: &[&str]) -> Run {
    tlatrace(["check", &format!("fixtures/{name}")].iter().chain(options))
}

#[test]
fn the_text_opens_with_the_verdict_the_service_and_the_top_cause() {
    let out = report("diagnosis/majority_down", &[]).exits(0).out;
    let starts = [
        "conforms: ",
        "  not serving: for ",
        "  no-quorum: ",
        "    --> ",
        "      | Cannot open channel",
        "    to do: ",
    ];
    assert!(out.lines().zip(starts).all(|(line, start)| line.starts_with(start)), "{out}");
}

#[test]
fn a_failure_leads_with_what_was_lost_and_ends_with_its_evidence() {
    let out = report("zookeeper/epoch_before_history", &[]).exits(1).out;
    assert!(out.lines().nth(1).unwrap().starts_with("  lost: "), "{out}");
    let places =
        ["  serving: ", "  known-bug: ", "  the verdict rests on:"].map(|text| out.find(text).expect(text));
    assert!(places.is_sorted(), "{out}");
}

#[test]
fn a_healthy_report_fits_on_half_a_screen_and_verbose_has_the_rest() {
    let brief = report("zookeeper/trunc", &[]).exits(0).says("--verbose shows");
    assert!(brief.out.lines().count() <= 12 && !brief.out.contains("allowed:"), "{}", brief.out);
    report("zookeeper/trunc", &["--verbose"]).says("allowed: ").says("note: ").says("shown by");
}

#[test]
fn an_epoch_says_why_it_ended_and_how_long_there_was_no_leader() {
    let ended = |name: &str| result_of(&fixture(&format!("diagnosis/{name}")))["epochs"][0]["ended"].clone();
    assert_eq!(ended("leader_stalls")["why"], "leader fell silent");
    assert_eq!(ended("voter_to_observer")["why"], "quorum lost");
    let killed = ended("port_taken");
    assert_eq!((&killed["why"], &killed["leaderless_ms"]), (&json!("leader stopped"), &json!(342)));
    assert_eq!(ended("duplicate_id"), json!(null));
    report("diagnosis/port_taken", &[]).says("leader stopped  342 ms");
}

#[test]
fn every_format_has_the_cause() {
    let message = "server 3 cannot listen on 127.0.0.1:21823: another process has it";
    for format in ["text", "json", "junit", "github", "html"] {
        report("diagnosis/port_taken", &["--format", format])
            .exits(0)
            .says("cannot-bind")
            .says(message)
            .says("ss -ltnp");
    }
    report("diagnosis/port_taken", &["--format", "github"])
        .says("::warning file=fixtures/diagnosis/port_taken/zk3.log.gz,line=");
}

#[test]
fn the_page_has_a_lane_for_each_server_and_marks_what_happened() {
    let page = report("zookeeper/epoch_before_history", &["--format", "html"]).exits(1).out;
    assert_eq!(page.matches(r#"<text class="name""#).count(), 3);
    for mark in [
        r#"<rect class="leading""#,
        r#"<rect class="leaderless""#,
        r#"<path class="loss""#,
        r##"href="#cause-0-1""##,
    ] {
        assert!(page.contains(mark), "no {mark}");
    }
}

#[test]
fn a_logs_text_stays_text() {
    let log = Log::new(1).stands(0).warn("Cannot open channel to 2 at election address <b>\x07:1", "");
    let page = run(std::slice::from_ref(&log), &["--format", "html"]).says("&lt;b&gt;").out;
    assert!(!page.contains("<b>\x07") && !run(&[log], &[]).says("\\u{7}").out.contains('\x07'));
}
