//! The examples in the manual show what the command prints.

use std::path::Path;

use crate::support::command;

/// Each page, with the folder that its examples run in.
const PAGES: [(&str, &str); 5] = [
    ("README.md", "."),
    ("docs/check.md", "."),
    ("docs/diff.md", "."),
    ("docs/zookeeper.md", "."),
    ("docs/your-own-spec.md", "fixtures/lock"),
];

/// Whether `printed` has the `shown` lines, where `...` stands for any number of others.
fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if line.trim() == "..." => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

#[test]
fn every_example_on_the_fixtures_prints_what_the_manual_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for (page, folder) in PAGES {
        let text = std::fs::read_to_string(root.join(page)).unwrap();
        let examples: Vec<&str> = text.split("\n$ tlatrace ").skip(1).collect();
        assert!(!examples.is_empty(), "{page}");
        for example in examples {
            let lines: Vec<&str> = example.lines().take_while(|line| *line != "```").collect();
            let args = lines[0].split(' ').map(|word| word.trim_matches('\''));
            let output = command().current_dir(root.join(folder)).args(args).output().unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            assert!(
                fits(&lines[1..], &printed.lines().collect::<Vec<_>>()),
                "{page}: {} prints\n{printed}",
                lines[0]
            );
        }
    }
}
