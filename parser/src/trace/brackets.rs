//! Finds where a value ends by its brackets and quotes alone, in TLA+ text or JSON.
//!
//! That is several times faster than parsing, and most values need no parsing: their text is
//! what it was in the state before.

/// The state of a scan, which may be fed its text in pieces.
#[derive(Default)]
pub(super) struct Brackets {
    /// `<<` counts as two.
    depth: usize,
    in_string: bool,
    escaped: bool,
    /// The last byte of the piece before.
    last: u8,
}

const SIGNIFICANT: [bool; 256] = {
    let (marks, mut table, mut at) = (b"\",([{<>}])", [false; 256], 0);
    while at < marks.len() {
        table[marks[at] as usize] = true;
        at += 1;
    }
    table
};

impl Brackets {
    /// Where the comma or closing bracket that follows the value is, if it is in this piece.
    pub(super) fn scan(&mut self, piece: &[u8]) -> Option<usize> {
        let mut at = if self.in_string { self.past_string(piece, 0) } else { 0 };
        while let Some(skipped) = piece[at..].iter().position(|&byte| SIGNIFICANT[usize::from(byte)]) {
            at += skipped;
            match piece[at] {
                b'"' => at = self.past_string(piece, at + 1) - 1,
                b'(' | b'[' | b'{' | b'<' => self.depth += 1,
                // The arrows `:>` and `|->` close nothing.
                b'>' if matches!(at.checked_sub(1).map_or(self.last, |at| piece[at]), b':' | b'-') => {}
                _ if self.depth == 0 => return Some(at),
                b',' => {}
                _ => self.depth -= 1,
            }
            at += 1;
        }
        self.last = piece.last().copied().unwrap_or(self.last);
        None
    }

    /// Whether a bracket is open, and no string is.
    pub(super) fn is_open(&self) -> bool {
        self.depth > 0 && !self.in_string
    }

    fn past_string(&mut self, piece: &[u8], start: usize) -> usize {
        for (at, &byte) in piece.iter().enumerate().skip(start) {
            if byte == b'"' && !self.escaped {
                self.in_string = false;
                return at + 1;
            }
            self.escaped = byte == b'\\' && !self.escaped;
        }
        self.in_string = true;
        piece.len()
    }
}
