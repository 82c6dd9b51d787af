//! The built-in specs against TLC's own answers in the reference corpus.

use crate::support::{Run, Scratch, corpus, table, tlatrace};

const BUILT_IN: [&str; 3] = ["zab", "zab-fle-sync", "zk-3.7"];

/// Holds `check`, given the options for a row's model, to every row of a folder's `expected.tsv`.
pub fn assert_verdicts(folder: &str, options: impl Fn(&str) -> Vec<String>) {
    for row in table(&format!("{folder}/expected.tsv")) {
        let file = format!("{folder}/{}", row["file"]);
        let run = tlatrace(
            ["check", "--format", "json", &file].map(String::from).into_iter().chain(options(&row["model"])),
        );
        let (result, state, note) = (run.result(), row["state"].parse::<u64>().unwrap(), &row["note"]);
        assert_eq!(result["verdict"], row["verdict"], "{result:#}");
        if row["verdict"] == "conforms" {
            assert_eq!((run.code, &result["explained"]), (0, &state.into()), "{result:#}");
            continue;
        }
        let finding = &result["finding"];
        assert_eq!((run.code, &finding["at"]), (1, &state.into()), "{result:#}");
        let is_named = finding["invariant"] == *note
            || finding["variables"].as_array().unwrap().contains(&note.as_str().into());
        assert!(note.is_empty() || is_named, "{note} is not named in {result:#}");
    }
}

/// Holds `explore`, given the spec for a row's model, to a folder's rows of `counts.tsv`.
pub fn assert_counts(corpus: &str, folder: &str, spec: impl Fn(&str) -> String) {
    let rows: Vec<_> = table(&format!("{corpus}/specs/counts.tsv"))
        .into_iter()
        .filter(|row| row["folder"] == folder)
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let (spec, config) = (spec(&row["model"]), format!("{corpus}/specs/{folder}/{}.cfg", row["model"]));
        let depth = (row["depth"] != "all").then_some(["--depth", &row["depth"]]);
        let run = tlatrace(
            ["explore", "--format", "json", "--spec", &spec, "--config", &config]
                .into_iter()
                .chain(depth.into_iter().flatten()),
        );
        assert_eq!(run.exits(0).json()["distinct_states"].to_string(), row["distinct_states"], "{config}");
    }
}

#[test]
fn every_trace_gets_tlcs_verdict_at_tlcs_state() {
    let Some(corpus) = corpus() else { return };
    for spec in BUILT_IN {
        let folder = format!("{corpus}/traces/{spec}");
        assert_verdicts(&folder, |_| Vec::new());
        assert_verdicts(&folder, |model| {
            ["--spec", spec, "--config", &format!("{corpus}/specs/{spec}/{model}.cfg")]
                .map(String::from)
                .into()
        });
    }
}

#[test]
fn explore_counts_what_tlc_counts() {
    let Some(corpus) = corpus() else { return };
    for spec in BUILT_IN {
        assert_counts(&corpus, spec, |_| spec.to_owned());
    }
}

#[test]
fn every_output_form_conforms_with_no_flags_and_so_does_its_witness() {
    let Some(corpus) = corpus() else { return };
    let witness = Scratch::new();
    let files: Vec<_> = std::fs::read_dir(format!("{corpus}/traces/formats")).unwrap().collect();
    assert!(files.len() >= 9);
    for file in files {
        let conforms = |run: Run| run.exits(0).says("15 states of zab");
        conforms(tlatrace([
            "check",
            "--witness",
            &witness.path("w"),
            file.unwrap().path().to_str().unwrap(),
        ]));
        conforms(tlatrace(["check", &witness.path("w")]));
    }
}
