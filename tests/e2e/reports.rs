//! The report formats, and that text from an input stays text in each.

use std::process::Command;

use crate::gate::project;
use crate::support::{Run, Scratch, command, fixture, tlatrace, tlatrace_reading};

const BUG: &str = "fixtures/zab/epoch-reused.out.gz";

fn hostile(format: &str) -> Run {
    let log = std::fs::read_to_string(fixture("zab/steady.ndjson")).unwrap();
    let event = r#"{"event": "<script>x</script>\"&\u001b[31m\u0001%0A\n::stop-commands::x"}"#;
    tlatrace_reading(["check", "--format", format, "-"], log + event).exits(1)
}

#[test]
fn json_has_the_documented_keys() {
    let report = tlatrace(["check", "--format", "json", BUG]).exits(1).json();
    let (result, finding) = (&report["results"][0], &report["results"][0]["finding"]);
    assert_eq!(report["version"], 1);
    assert_eq!([&result["input"], &result["spec"], &result["verdict"]], [BUG, "zab", "diverges"]);
    assert_eq!(result["allowances"], serde_json::json!({}));
    assert_eq!([&finding["at"], &finding["line"]], [61, 4502]);
    assert_eq!(
        [&finding["file"], &finding["action"], &finding["variables"][0]],
        [BUG, "LeaderProcessCEPOCH(s1, s3)", "acceptedEpoch"]
    );
    assert!(finding["invariant"].is_null() && finding["message"].is_string());
}

#[test]
fn junit_has_a_suite_a_set_and_a_case_a_run() {
    let project = project(
        "[[set]]\nname = 'good'\ntraces = 'good/*'\ncover = 'Restart'\n[[set]]\nname = 'bugs'\ntraces = 'bugs/*'",
    );
    let xml = tlatrace(["gate", "--format", "junit", &project.path("tlatrace.toml")]).exits(1).out;
    let document = roxmltree::Document::parse(&xml).unwrap();
    let all = |tag| document.descendants().filter(move |node| node.has_tag_name(tag));
    let suites: Vec<_> = all("testsuite")
        .map(|suite| ["name", "tests", "failures"].map(|key| suite.attribute(key).unwrap()))
        .collect();
    assert_eq!(suites, [["good", "3", "1"], ["bugs", "1", "1"]]);
    assert_eq!(all("testcase").next_back().unwrap().attribute("line"), Some("4502"));
}

#[test]
fn github_annotates_the_failing_line() {
    let run = tlatrace(["check", "--format", "github", BUG]).exits(1);
    assert!(run.out.starts_with(&format!("::error file={BUG},line=4502,title=diverges%3A")), "{}", run.out);
    assert_eq!(run.out.lines().count(), 1);
}

#[test]
fn text_from_an_input_stays_text() {
    let xml = hostile("junit").out;
    let document = roxmltree::Document::parse(&xml).unwrap();
    assert!(
        document
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.contains("<script>x</script>\"&")))
    );
    hostile("html").lacks("<script");
    assert_eq!(hostile("github").says("%250A").out.lines().count(), 1);
    assert!(!hostile("text").says("\\u{1b}[31m").out.contains(['\u{1b}', '\u{1}']));
}

#[test]
fn colour_needs_a_terminal_or_force_and_yields_to_no_color() {
    let is_coloured = |variables: &[(&str, &str)]| {
        command()
            .args(["check", BUG])
            .env_remove("NO_COLOR")
            .envs(variables.iter().copied())
            .output()
            .unwrap()
            .stdout
            .contains(&0x1b)
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    for subcommand in ["check", "gate", "explore", "simulate"] {
        tlatrace([subcommand, "--help"]).exits(0).says(&format!("Examples:\n  tlatrace {subcommand}"));
    }
    tlatrace(["completions", "zsh"]).exits(0).says("--invariants");
}

#[test]
fn a_long_page_opens_only_the_part_that_fails() {
    let mut log = Vec::new();
    crate::steady::write_log(&mut log, 100).unwrap();
    log.extend(br#"{"event": "UpdateLeader", "event_args": ["s1"]}"#);
    let page = tlatrace_reading(["check", "--format", "html", "-"], log).exits(1).out;
    assert_eq!(
        [page.matches(r#"class="part""#).count(), page.matches(r#"class="part" open"#).count()],
        [4, 1]
    );
    assert!(page.contains("open><summary>steps 750 to 818"));
}

/// Runs in a frame around the page, and writes what a reader would see into the frame's title.
const PROBE: &str = r#"<iframe src="page.html" width="1200" height="800"></iframe><script>
onload = () => {
  const page = frames[0].document, shows = step => step.querySelector("td").checkVisibility();
  const lanes = [...page.querySelectorAll(".head b")].map(lane => lane.textContent);
  const failing = page.querySelector(".failing pre"), step = page.querySelectorAll(".step")[1];
  const before = shows(step);
  step.querySelector("summary").click();
  document.title = [lanes, failing.checkVisibility(), before, shows(step), page.querySelectorAll(".arrow").length > 9].join(" ");
};
</script>"#;

/// Needs `TLATRACE_BROWSER` to name Chromium.
#[test]
fn the_page_works_in_a_browser() {
    let Some(browser) = std::env::var_os("TLATRACE_BROWSER") else {
        return eprintln!("skipped: TLATRACE_BROWSER is not set");
    };
    let scratch = Scratch::new();
    scratch.write("page.html", tlatrace(["check", "--format", "html", BUG]).exits(1).out);
    let mut chromium = Command::new(browser);
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args([
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]);
    // Chromium will not start its sandbox as root.
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        chromium.arg("--no-sandbox");
    }
    chromium
        .arg(format!("--user-data-dir={}", scratch.path("profile")))
        .arg(format!("file://{}", scratch.write("probe.html", PROBE)));
    let seen = String::from_utf8(chromium.output().unwrap().stdout).unwrap();
    assert!(seen.contains("<title>s1,s2,s3 true false true true</title>"), "{seen}");
}
