//! Running the binary, and finding the files to run it on.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value as Json;
use tempfile::TempDir;

/// What one run of the binary did.
#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, code, "\n{}{}", self.out, self.err);
        self
    }

    /// Asserts that standard output or standard error has this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Run {
        assert!(
            self.out.contains(text) || self.err.contains(text),
            "no {text:?} in\n{}{}",
            self.out,
            self.err
        );
        self
    }

    /// Asserts that standard output does not have this text.
    #[track_caller]
    pub fn lacks(self, text: &str) -> Run {
        assert!(!self.out.contains(text), "{text:?} in\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error} in\n{}{}", self.out, self.err))
    }

    /// The only result of a JSON report.
    #[track_caller]
    pub fn result(&self) -> Json {
        let report = self.json();
        assert_eq!(report["results"].as_array().map(Vec::len), Some(1), "{report:#}");
        report["results"][0].clone()
    }
}

/// The binary, set to run in the project's root.
pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tlatrace"));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).env_remove("CLICOLOR_FORCE");
    command
}

pub fn tlatrace(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
    tlatrace_reading(args, b"")
}

/// Runs the binary with `input` on its standard input.
pub fn tlatrace_reading(args: impl IntoIterator<Item = impl AsRef<OsStr>>, input: impl AsRef<[u8]>) -> Run {
    let mut child = command()
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The binary may have stopped, rightly, before it read anything.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let code = output.status.code().unwrap_or_else(|| panic!("killed: {}", text(&output.stderr)));
    Run { code, out: text(&output.stdout), err: text(&output.stderr) }
}

/// The full path of a file under `fixtures/`.
pub fn fixture(path: &str) -> String {
    format!("{}/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The folder that `TLATRACE_CORPUS` names. A test that needs it returns early without it.
pub fn corpus() -> Option<String> {
    let Some(folder) = std::env::var_os("TLATRACE_CORPUS") else {
        eprintln!("skipped: TLATRACE_CORPUS is not set");
        return None;
    };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    assert!(folder.is_dir(), "TLATRACE_CORPUS names no folder: {}", folder.display());
    Some(folder.to_string_lossy().into_owned())
}

/// The rows of a tab-separated file, by the names in its first line.
pub fn table(path: &str) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(path).unwrap();
    let mut rows = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let columns: Vec<String> = rows.next().unwrap().collect();
    let rows: Vec<_> = rows.map(|row| columns.iter().cloned().zip(row).collect()).collect();
    assert!(!rows.is_empty(), "{path} has no rows");
    rows
}

/// A folder that is removed when the test ends.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    /// The full path of `name` in the folder; of the folder itself for `""`.
    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_string_lossy().into_owned()
    }

    /// Writes a file, with any folders above it, and returns its full path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = PathBuf::from(self.path(name));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        self.path(name)
    }
}
