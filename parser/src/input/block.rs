//! Whole lines, many at once.

use std::io;

use tlatrace_traces::Position;

use crate::limits;

/// Small enough to stay in the processor's cache between reading and searching.
pub(super) const BLOCK_BYTES: usize = 128 << 10;

/// Whole lines, for a reader that searches many at once.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// The lines with their ends, `\n` or `\r\n`. The file's last line may have none.
    pub text: &'a str,
    /// Where the first of them is.
    pub start: Position,
}

/// The bytes as text, with U+FFFD for those that are not UTF-8.
pub(super) fn text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|invalid| String::from_utf8_lossy(invalid.as_bytes()).into_owned())
}

pub(super) fn too_long() -> io::Error {
    io::Error::other(format!("the line is longer than {}", limits::in_mebibytes(limits::LINE_BYTES)))
}
