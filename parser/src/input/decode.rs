//! Undoing text encodings, as the first bytes of a stream announce them.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::stream::{Stream, head, rejoined};

/// How many bytes show the encoding and the line ends.
const SAMPLE: u64 = 4096;

/// The text in UTF-8, with no byte-order mark, and with `\n` in each line end.
pub(super) fn in_utf8(mut stream: Stream) -> io::Result<Stream> {
    let mut head = head(&mut stream, SAMPLE)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(io::Error::other("the file is in UTF-32; save it as UTF-8"));
    }
    let (encoding, mark) = Encoding::for_bom(&head).unwrap_or_else(|| (unmarked_encoding(&head), 0));
    head.drain(..mark);
    let only_returns = !head.contains(&b'\n') && head.iter().rev().skip(2).any(|&byte| byte == b'\r');
    let mut text = rejoined(head, stream);
    if encoding != UTF_8 {
        text = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(text));
    }
    Ok(if only_returns { Box::new(ReturnsAsNewlines { text, after_return: false }) } else { text })
}

/// UTF-16 that is mostly ASCII has a zero in one half of most units, and seldom in the other.
fn unmarked_encoding(head: &[u8]) -> &'static Encoding {
    let units = head.len() / 2;
    let zeros = |half: usize| head.chunks_exact(2).filter(|unit| unit[half] == 0).count();
    let is_high = |half: usize| zeros(half) * 2 > units && zeros(1 - half) * 50 <= units;
    match (is_high(0), is_high(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// For text whose lines end in a bare `\r`.
struct ReturnsAsNewlines {
    text: Stream,
    after_return: bool,
}

impl Read for ReturnsAsNewlines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.text.read(buffer)?, 0);
            for at in 0..count {
                let byte = buffer[at];
                if !(self.after_return && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
