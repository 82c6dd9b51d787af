//! Text a line or a block at a time. A block is validated once, and lines are slices of it.

use std::io::{self, Read};
use std::mem;

use memchr::{memchr, memchr_iter, memrchr};
use tlatrace_traces::{Name, Position};

use super::block::{self, BLOCK_BYTES, Block};
use super::stream::Stream;
use super::tail::{Tail, Watch};
use crate::{ReadError, limits};

/// The lines of a [`Source`](super::Source).
pub struct Lines {
    stream: Stream,
    /// What is read in place of the stream, if the file is still being written.
    growing: Option<Box<(Tail, Watch)>>,
    /// Whole lines, of which those before `offset` have been handed out.
    block: String,
    offset: usize,
    /// The start of the line that follows the block.
    partial: Vec<u8>,
    /// A fault that is reported once the lines before it have been handed out.
    fault: Option<io::Error>,
    at: Position,
    terminated: bool,
}

impl Lines {
    pub(super) fn new(file: Name, stream: Stream) -> Lines {
        let at = Position { file, line: 0 };
        let (block, partial) = (String::new(), Vec::new());
        Lines { stream, growing: None, block, offset: 0, partial, fault: None, at, terminated: true }
    }

    pub(super) fn growing(file: Name, tail: Tail, watch: Watch) -> Lines {
        Lines { growing: Some(Box::new((tail, watch))), ..Lines::new(file, Box::new(io::empty())) }
    }

    /// The next line, without its end.
    #[inline]
    pub fn next_line(&mut self) -> Result<Option<&str>, ReadError> {
        if self.offset == self.block.len() && !self.refill()? {
            return Ok(None);
        }
        let rest = &self.block[self.offset..];
        let end = memchr(b'\n', rest.as_bytes());
        self.terminated = end.is_some();
        self.offset += end.map_or(rest.len(), |end| end + 1);
        self.at.line += 1;
        let line = rest[..end.unwrap_or(rest.len())].trim_end_matches('\r');
        // Files that were joined keep their byte-order marks.
        Ok(Some(line.strip_prefix('\u{feff}').unwrap_or(line)))
    }

    /// As many of the next lines as are at hand. Calls may be mixed with [`Lines::next_line`].
    pub fn next_block(&mut self) -> Result<Option<Block<'_>>, ReadError> {
        if self.offset == self.block.len() && !self.refill()? {
            return Ok(None);
        }
        let (text, start) = (&self.block[self.offset..], self.next_position());
        self.offset = self.block.len();
        self.terminated = text.ends_with('\n');
        self.at.line += memchr_iter(b'\n', text.as_bytes()).count() as u64 + u64::from(!self.terminated);
        Ok(Some(Block { text, start }))
    }

    /// Where the last line that was handed out is; line 0 before the first.
    #[inline]
    pub fn position(&self) -> Position {
        self.at
    }

    /// Whether that line had an end. If not, it is the file's last, and may be cut off.
    pub fn is_terminated(&self) -> bool {
        self.terminated
    }

    fn next_position(&self) -> Position {
        Position { line: self.at.line + 1, ..self.at }
    }

    /// Replaces the block with the next lines, and says whether there are any.
    fn refill(&mut self) -> Result<bool, ReadError> {
        if let Some((tail, watch)) = self.growing.as_deref_mut() {
            let Some(Block { text, start }) = tail.wait_for_block(watch)? else { return Ok(false) };
            text.clone_into(&mut self.block);
            (self.offset, self.at) = (0, Position { line: start.line - 1, ..start });
            return Ok(true);
        }
        let mut bytes = mem::take(&mut self.block).into_bytes();
        self.offset = 0;
        bytes.clear();
        bytes.append(&mut self.partial);
        let end = self.read_whole_lines(&mut bytes)?;
        self.partial.extend_from_slice(&bytes[end..]);
        bytes.truncate(end);
        self.block = block::text(bytes);
        Ok(end > 0)
    }

    /// Reads until `bytes` holds a whole line or the rest of the file, and returns where the last
    /// whole line ends.
    fn read_whole_lines(&mut self, bytes: &mut Vec<u8>) -> Result<usize, ReadError> {
        loop {
            if let Some(fault) = &self.fault {
                return Err(ReadError::at(self.next_position(), fault));
            }
            let old = bytes.len();
            bytes.reserve(BLOCK_BYTES);
            match self.stream.by_ref().take(BLOCK_BYTES as u64).read_to_end(bytes) {
                Ok(0) => return Ok(old),
                Ok(_) => {}
                Err(fault) => self.fault = Some(fault),
            }
            let new = &bytes[old..];
            if old + memchr(b'\n', new).unwrap_or(new.len()) > limits::LINE_BYTES {
                self.fault = Some(block::too_long());
            } else if let Some(end) = memrchr(b'\n', new) {
                return Ok(old + end + 1);
            }
        }
    }
}
