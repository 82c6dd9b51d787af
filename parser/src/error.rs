//! The one error of every reader.

use tlatrace_traces::{Name, Position};

/// Why a file cannot be read, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {message}", line.map(|line| format!(":{line}")).unwrap_or_default())]
#[non_exhaustive]
pub struct ReadError {
    /// The file, as the user named it.
    pub file: Name,
    /// The line, unless the fault is the whole file's.
    pub line: Option<u64>,
    /// What is wrong.
    pub message: String,
}

impl ReadError {
    /// A fault on one line.
    pub fn at(at: Position, message: impl ToString) -> ReadError {
        ReadError { file: at.file, line: Some(at.line), message: message.to_string() }
    }

    /// A fault of the whole file.
    pub fn in_file(file: Name, message: impl ToString) -> ReadError {
        ReadError { file, line: None, message: message.to_string() }
    }
}
