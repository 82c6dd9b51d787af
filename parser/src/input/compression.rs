//! Undoing gzip, xz, bzip2 and zstd, as the first bytes of a stream announce them.

use std::io::{self, Read};

use liblzma::stream::CONCATENATED;

use super::stream::{Stream, head, rejoined};
use crate::limits;

/// The longest signature below.
pub(super) const SIGNATURE_BYTES: u64 = 10;

pub(super) enum Compression {
    Gzip,
    Xz,
    Bzip2,
    Zstd,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Compression> {
        match head {
            [0x1f, 0x8b, ..] => Some(Compression::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Compression::Xz),
            // `BZh9` could be text, so the mark of the first block, or of the end, must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', mark @ ..] if mark == b"1AY&SY" || mark == b"\x17rE8P\x90" => {
                Some(Compression::Bzip2)
            }
            // The second form is a frame to skip, with which `pzstd` starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Compression::Zstd),
            _ => None,
        }
    }
}

/// The content of each compressed part in turn, or the stream itself if it is not compressed.
pub(super) fn undone(mut stream: Stream) -> io::Result<Stream> {
    let head = head(&mut stream, SIGNATURE_BYTES)?;
    let (compression, whole) = (Compression::of(&head), rejoined(head, stream));
    let (format, decoder): (_, Stream) = match compression {
        None => return Ok(whole),
        Some(Compression::Gzip) => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(whole))),
        Some(Compression::Bzip2) => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(whole))),
        Some(Compression::Xz) => {
            let decoder =
                liblzma::stream::Stream::new_stream_decoder(limits::WINDOW_BYTES as u64, CONCATENATED)?;
            ("xz", Box::new(liblzma::read::XzDecoder::new_stream(whole, decoder)))
        }
        Some(Compression::Zstd) => {
            let mut decoder = zstd::Decoder::new(whole)?;
            decoder.window_log_max(limits::WINDOW_BYTES.ilog2())?;
            ("zstd", Box::new(decoder))
        }
    };
    Ok(Box::new(Decoder { format, decoder }))
}

/// Says that a fault is the compression's.
struct Decoder {
    format: &'static str,
    decoder: Stream,
}

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let format = self.format;
        self.decoder.read(buffer).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            io::ErrorKind::UnexpectedEof => io::Error::other(format!("the {format} data is cut off")),
            _ => io::Error::other(format!("the {format} data is corrupt ({error})")),
        })
    }
}
