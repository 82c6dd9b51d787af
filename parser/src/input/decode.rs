//! Undoing compression and text encodings, as the first bytes of a stream announce them.

use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::Stream;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// How many bytes show the encoding and the line ends.
const SAMPLE: u64 = 4096;

/// The content of every gzip member in turn, or the stream itself if it is not gzip.
pub(super) fn gunzipped(mut stream: Stream) -> io::Result<Stream> {
    let head = head(&mut stream, GZIP_MAGIC.len() as u64)?;
    let is_gzip = head == GZIP_MAGIC;
    let whole = rejoined(head, stream);
    Ok(if is_gzip { Box::new(Gunzip(MultiGzDecoder::new(whole))) } else { whole })
}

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

fn head(stream: &mut Stream, length: u64) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(length as usize);
    stream.take(length).read_to_end(&mut head)?;
    Ok(head)
}

fn rejoined(head: Vec<u8>, rest: Stream) -> Stream {
    Box::new(Cursor::new(head).chain(rest))
}

/// Says that a fault is the compression's.
struct Gunzip(MultiGzDecoder<Stream>);

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::other("the gzip data is cut off"),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                io::Error::other(format!("the gzip data is corrupt ({error})"))
            }
            _ => error,
        })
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
