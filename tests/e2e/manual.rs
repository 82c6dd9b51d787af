//! The sessions that the manual shows are what the command prints.

use crate::support::tlatrace;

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
    for page in ["README.md", "docs/check.md", "docs/diff.md", "docs/zookeeper.md"] {
        let text = std::fs::read_to_string(format!("{}/{page}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let examples: Vec<&str> = text.split("\n$ tlatrace ").skip(1).collect();
        assert!(!examples.is_empty(), "{page}");
        for example in examples {
            let lines: Vec<&str> = example.lines().take_while(|line| *line != "```").collect();
            let printed = tlatrace(lines[0].split(' ').map(|word| word.trim_matches('\''))).out;
            assert!(
                fits(&lines[1..], &printed.lines().collect::<Vec<_>>()),
                "{page}: {} prints\n{printed}",
                lines[0]
            );
        }
    }
}
