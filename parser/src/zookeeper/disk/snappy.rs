//! The stream format of snappy-java: a header, and then raw blocks with a length in front of each.

use std::io::{self, Cursor, Read};

use super::transaction_log::fill;
use crate::input::Stream;
use crate::limits;

const MAGIC: &[u8] = b"\x82SNAPPY\0";
/// The magic and two versions.
const HEADER_BYTES: usize = 16;

/// The stream's bytes, uncompressed if they are in this format.
pub(super) fn uncompressed(mut stream: Stream) -> io::Result<Stream> {
    let mut head = Vec::new();
    fill(&mut stream, &mut head, HEADER_BYTES)?;
    Ok(if head.starts_with(MAGIC) {
        Box::new(Blocks { stream, compressed: head, block: Cursor::default() })
    } else {
        Box::new(Cursor::new(head).chain(stream))
    })
}

struct Blocks {
    stream: Stream,
    compressed: Vec<u8>,
    block: Cursor<Vec<u8>>,
}

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64 {
            fill(&mut self.stream, &mut self.compressed, 4)?;
            let Some(&length) = self.compressed.first_chunk() else { return Ok(0) };
            fill(&mut self.stream, &mut self.compressed, bounded(u32::from_be_bytes(length) as usize)?)?;
            bounded(snap::raw::decompress_len(&self.compressed)?)?;
            self.block = Cursor::new(snap::raw::Decoder::new().decompress_vec(&self.compressed)?);
        }
        self.block.read(buffer)
    }
}

fn bounded(length: usize) -> io::Result<usize> {
    if length <= limits::VALUE_BYTES { Ok(length) } else { Err(io::Error::other("a block is too long")) }
}
