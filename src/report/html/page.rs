//! The frame of a page, and the pieces that every page has.

use std::fmt::Display;
use std::io::{self, Write};

use crate::report::outcome::Status;
use crate::terminal::plain;

/// Writes a whole page around what `body` writes.
pub fn write_page(
    out: &mut dyn Write,
    title: &str,
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    writeln!(out, r#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">"#)?;
    writeln!(out, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
    writeln!(
        out,
        r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
    )?;
    writeln!(
        out,
        "<title>{}</title><style>\n{}</style></head><body>",
        escape(title),
        include_str!("page.css")
    )?;
    body(out)?;
    writeln!(out, "</body></html>")
}

/// Text from an input, safe in an element or a quoted attribute.
pub fn escape(text: &str) -> impl Display + use<> {
    html_escape::encode_quoted_attribute(&plain(text)).into_owned()
}

/// A verdict as a coloured badge.
pub fn badge(status: Status, word: impl Display) -> String {
    let class = match status {
        Status::Success => "good",
        Status::Inconclusive => "unsure",
        Status::Failure | Status::Error => "bad",
    };
    format!(r#"<span class="badge {class}">{word}</span>"#)
}

/// Lines of text, as a terminal would show them.
pub fn write_lines(out: &mut dyn Write, lines: &[String]) -> io::Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    write!(out, "<pre>")?;
    lines.iter().try_for_each(|line| writeln!(out, "{}", escape(line)))?;
    writeln!(out, "</pre>")
}
