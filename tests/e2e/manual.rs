//! The manual and the help show what the command does.

use std::path::{Path, PathBuf};
use std::process::Command;

use walkdir::WalkDir;

use crate::support::{Scratch, tlatrace};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    docs.chain([Path::new(ROOT).join("README.md")]).collect()
}

/// Each command after a `$`, with the lines shown under it.
fn examples(page: &str) -> Vec<(String, Vec<&str>)> {
    let examples = page.split("\n$ ").skip(1).map(|example| {
        let mut lines = example.lines().take_while(|line| *line != "```");
        let mut command = lines.next().unwrap().to_owned();
        while command.ends_with('\\') {
            command.extend(["\n", lines.next().unwrap()]);
        }
        (command, lines.collect())
    });
    examples.collect()
}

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

/// What the examples need of a clone, in a place where they may write.
fn copy_of_fixtures() -> Scratch {
    let scratch = Scratch::new();
    let files =
        ["fixtures", "tlatrace.toml"].into_iter().flat_map(|top| WalkDir::new(Path::new(ROOT).join(top)));
    for file in files.map(|entry| entry.unwrap().into_path()).filter(|path| path.is_file()) {
        scratch.write(file.strip_prefix(ROOT).unwrap().to_str().unwrap(), std::fs::read(&file).unwrap());
    }
    scratch
}

/// A page's examples start in the clone's root, and `cd` holds for the rest of the page.
#[cfg(unix)]
#[test]
fn every_example_prints_what_the_manual_shows() {
    let (clone, mut faults, mut count) = (copy_of_fixtures(), Vec::new(), 0);
    let binaries = Path::new(env!("CARGO_BIN_EXE_tlatrace")).parent().unwrap();
    for page in pages() {
        let (text, mut folder) = (std::fs::read_to_string(&page).unwrap(), PathBuf::from(clone.path("")));
        for (command, shown) in examples(&text) {
            if let Some(next) = command.strip_prefix("cd ").filter(|next| !next.contains(' ')) {
                folder.push(next);
                continue;
            }
            let script = format!("exec 2>&1; PATH=$0:$PATH; unset CLICOLOR_FORCE\n{command}");
            let output = Command::new("bash")
                .args(["-c", &script])
                .arg(binaries)
                .current_dir(&folder)
                .output()
                .unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            if !fits(&shown, &printed.lines().collect::<Vec<_>>()) {
                faults.push(format!("{}: `{command}` prints\n{printed}", page.display()));
            }
            count += 1;
        }
    }
    assert!(faults.is_empty() && count >= 10, "of {count} examples:\n{}", faults.join("\n"));
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let mut broken = Vec::new();
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        // Code stands between backticks, and may look like a link.
        let prose = text.split('`').step_by(2).collect::<String>();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section =
                |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == section);
            if !target.exists()
                || !section.is_empty() && !has_section(std::fs::read_to_string(target).unwrap())
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn each_command_has_an_example_and_all_its_flags_in_the_man_page_and_the_manual() {
    let (help, man) = (tlatrace(["--help"]).exits(0).out, tlatrace(["man"]).exits(0).out.replace("\\-", "-"));
    let manual: String = pages().iter().map(|page| std::fs::read_to_string(page).unwrap()).collect();
    let listed =
        help.split_once("Commands:\n").unwrap().1.lines().map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert!(commands.len() >= 10, "{help}");
    for command in commands {
        let help = tlatrace([command, "--help"]).exits(0).says(&format!("\n  tlatrace {command}")).out;
        let section = man
            .split("\n.SH ")
            .find(|section| section.starts_with(&format!("\"TLATRACE {}\"", command.to_uppercase())));
        let section = section.unwrap_or_else(|| panic!("the man page lacks {command}"));
        for flag in help.split_whitespace().filter(|word| word.starts_with("--") && *word != "--help") {
            let flag = flag.trim_end_matches(|c: char| !c.is_alphabetic());
            assert!(section.contains(flag), "the man page lacks {command} {flag}");
            assert!(manual.contains(flag), "the manual lacks {command} {flag}");
        }
    }
}
