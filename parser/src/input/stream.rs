//! Streams of bytes, and a look at their start.

use std::io::{self, Cursor, Read};

/// A stream of bytes that can move to another thread.
pub type Stream = Box<dyn Read + Send>;

/// Takes the first `length` bytes, or all if there are fewer.
pub(super) fn head(stream: &mut Stream, length: u64) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(length as usize);
    stream.take(length).read_to_end(&mut head)?;
    Ok(head)
}

/// Puts back what [`head`] took.
pub(super) fn rejoined(head: Vec<u8>, rest: Stream) -> Stream {
    Box::new(Cursor::new(head).chain(rest))
}
