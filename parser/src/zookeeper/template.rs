//! Matching a message against the format string that logged it.
//!
//! In a template, `{}` is a number in decimal or with `0x`, `{x}` one in bare hexadecimal, `{w}` a
//! word, and `{*}` any text up to the template's next literal. A space stands for any number of
//! spaces, since releases differ in those. Matching by hand is several times faster than capturing
//! with a regex, which matters at DEBUG level, where every transaction has its lines.

use smallvec::SmallVec;

/// A parsed template.
pub(super) struct Template {
    parts: Vec<Part>,
}

enum Part {
    Literal(&'static str),
    Spaces,
    Number,
    Hex,
    Word,
    Any,
}

/// What stood in a template's placeholders.
#[derive(Default)]
pub(super) struct Fields<'a> {
    /// For each `{}` and `{x}`. A negative number is in two's complement, as Java prints it in hex.
    pub numbers: SmallVec<[u64; 8]>,
    /// For each `{w}` and `{*}`.
    pub texts: SmallVec<[&'a str; 4]>,
}

impl Template {
    pub fn new(mut text: &'static str) -> Template {
        let mut parts = Vec::new();
        while !text.is_empty() {
            let (part, length) = match text.as_bytes() {
                [b' ', ..] => (Part::Spaces, 1),
                [b'{', b'}', ..] => (Part::Number, 2),
                [b'{', b'x', ..] => (Part::Hex, 3),
                [b'{', b'w', ..] => (Part::Word, 3),
                [b'{', ..] => (Part::Any, 3),
                _ => {
                    let length = text.find([' ', '{']).unwrap_or(text.len());
                    (Part::Literal(&text[..length]), length)
                }
            };
            parts.push(part);
            text = &text[length..];
        }
        Template { parts }
    }

    /// A quick test that every text passes which matches.
    #[inline]
    pub fn may_open(&self, text: &str) -> bool {
        match self.parts.first() {
            Some(Part::Literal(literal)) => literal.as_bytes().first() == text.as_bytes().first(),
            _ => true,
        }
    }

    /// Matches the start of `text`, and returns the fields and the rest.
    pub fn matches<'a>(&self, mut text: &'a str) -> Option<(Fields<'a>, &'a str)> {
        let mut fields = Fields::default();
        for (place, part) in self.parts.iter().enumerate() {
            text = match part {
                Part::Literal(literal) => text.strip_prefix(literal)?,
                Part::Spaces => text.trim_ascii_start(),
                Part::Number | Part::Hex => {
                    let (value, rest) =
                        if matches!(part, Part::Hex) { digits(text, 16) } else { number(text) }?;
                    fields.numbers.push(value);
                    rest
                }
                Part::Word | Part::Any => {
                    let (field, rest) = text.split_at(self.text_length(place, text)?);
                    fields.texts.push(field);
                    rest
                }
            };
        }
        Some((fields, text))
    }

    fn text_length(&self, place: usize, text: &str) -> Option<usize> {
        if matches!(self.parts[place], Part::Word) {
            return Some(text.bytes().take_while(u8::is_ascii_alphanumeric).count());
        }
        match self.parts.get(place + 1) {
            Some(Part::Literal(literal)) => text.find(literal),
            _ => Some(text.len()),
        }
    }
}

fn number(text: &str) -> Option<(u64, &str)> {
    if let Some(text) = text.strip_prefix('-') {
        return digits(text, 10).map(|(value, rest)| (value.wrapping_neg(), rest));
    }
    text.strip_prefix("0x").map_or_else(|| digits(text, 10), |text| digits(text, 16))
}

/// The number that `text` starts with, and the rest.
#[inline]
pub(super) fn digits(text: &str, radix: u32) -> Option<(u64, &str)> {
    let (mut value, mut length) = (0u64, 0);
    for digit in text.bytes().map_while(|byte| char::from(byte).to_digit(radix)) {
        value = value.checked_mul(radix.into())?.checked_add(digit.into())?;
        length += 1;
    }
    (length > 0).then(|| (value, &text[length..]))
}

/// As much of a message or an exception as is kept for reports.
pub(super) fn excerpt(text: &str) -> &str {
    &text[..text.floor_char_boundary(240)]
}
