//! Every way to store a text gives the same lines.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::{Compression, write::GzEncoder};
use tlatrace_parser::input::Source;
use tlatrace_parser::limits;

const TEXT: &str = "first é\n\nthird line\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn text(bytes: impl Into<Vec<u8>>) -> Result<String, String> {
    Source::bytes("f", bytes).text().map_err(|error| error.to_string())
}

#[test]
fn encodings_line_ends_and_gzip_are_undone() {
    let marked = format!("\u{feff}{TEXT}");
    let forms = [
        marked.clone().into_bytes(),
        TEXT.replace('\n', "\r\n").into_bytes(),
        TEXT.replace('\n', "\r").into_bytes(),
        TEXT.trim_end().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(TEXT, u16::to_le_bytes),
        utf16(TEXT, u16::to_be_bytes),
        gzip(&utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        [gzip(&TEXT.as_bytes()[..3]), gzip(&TEXT.as_bytes()[3..])].concat(),
    ];
    for form in forms {
        assert_eq!(text(form.clone()).as_deref(), Ok(TEXT), "{form:?}");
    }
}

#[test]
fn a_legacy_code_page_spoils_its_own_characters_only() {
    assert_eq!(text(b"caf\xe9\nok\n").unwrap(), "caf\u{fffd}\nok\n");
}

#[test]
fn damaged_gzip_is_an_error() {
    let mut whole = gzip(TEXT.repeat(1000).as_bytes());
    assert_eq!(text(&whole[..whole.len() - 3]).unwrap_err(), "f:3001: the gzip data is cut off");
    let checksum = whole.len() - 6;
    whole[checksum] ^= 1;
    assert!(text(whole).unwrap_err().contains("the gzip data is corrupt"));
}

#[test]
fn an_endless_line_is_an_error() {
    let endless = [gzip(b"short\n"), gzip(&[b'x'; 1 << 20]).repeat((limits::LINE_BYTES >> 20) + 1)].concat();
    assert_eq!(text(endless).unwrap_err(), "f:2: the line is longer than 64 MiB");
}

#[test]
fn binary_is_not_text_but_can_be_read_raw() {
    let bytes = b"ZKLG\0\0\0\x02\0\0\0\0";
    assert_eq!(text(bytes).unwrap_err(), "f:1: the file is binary, not text");
    let mut raw = Vec::new();
    Source::bytes("f", gzip(bytes)).raw().unwrap().read_to_end(&mut raw).unwrap();
    assert_eq!(raw, bytes);
}

#[test]
fn blocks_hold_whole_lines_and_count_them() {
    let whole: String = (1..=100_000).map(|number| format!("{number}\n")).chain(["100001".into()]).collect();
    let read = Arc::new(AtomicU64::new(0));
    let mut lines = Source::bytes("f", whole.clone()).with_progress(Arc::clone(&read)).lines().unwrap();
    let mut joined = format!("{}\n", lines.next_line().unwrap().unwrap());
    while let Some(block) = lines.next_block().unwrap() {
        assert_eq!(block.text.lines().next(), Some(&*block.start.line.to_string()));
        joined.push_str(block.text);
    }
    assert!(joined == whole);
    assert_eq!((lines.position().line, lines.is_terminated()), (100_001, false));
    assert_eq!(read.load(Relaxed), whole.len() as u64);
}
