//! Values from the text that TLC prints: literals only, with one function a production.

mod builder;
pub(crate) mod json;

use nom::bytes::complete::{tag, take_till, take_while1};
use nom::character::complete::{char, digit1};
use nom::combinator::{opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::{Finish, IResult, Offset, Parser};
use tlatrace_traces::{Name, Value};

pub(crate) use builder::Builder;

/// Why a text is not a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ValueError {
    /// How many bytes into the text the fault is.
    pub offset: usize,
    /// What is wrong.
    pub message: String,
}

/// Reads a value as TLC prints it, such as `[zxid |-> <<1, 2>>, acks |-> {s1}]`.
pub fn parse_value(text: &str) -> Result<Value, ValueError> {
    parse(text, &mut Builder::default())
}

/// Reads all of `text` as one value.
pub(crate) fn parse(text: &str, builder: &mut Builder) -> Result<Value, ValueError> {
    let (rest, value) = parse_start(text, builder)?;
    match blank(rest) {
        "" => Ok(value),
        rest => Err(Fault::expected("the end of the value", rest).within(text)),
    }
}

/// Reads the value that `text` starts with, and returns what follows it too.
pub(crate) fn parse_start<'a>(text: &'a str, builder: &mut Builder) -> Result<(&'a str, Value), ValueError> {
    builder.begin_value();
    value(text, builder).finish().map_err(|fault| fault.within(text))
}

type Parsed<'a, T> = IResult<&'a str, T, Fault<'a>>;

fn value<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let input = blank(input);
    match input.as_bytes() {
        [b'"', ..] => string(&input[1..]),
        [b'<', b'<', ..] => nested(&input[2..], builder, sequence),
        [b'{', ..] => nested(&input[1..], builder, set),
        [b'[', ..] => nested(&input[1..], builder, record),
        [b'(', ..] => nested(&input[1..], builder, function),
        [b'-', ..] => number_or_interval(input, builder),
        _ => atom(input, builder),
    }
}

#[inline]
fn nested<'a>(
    input: &'a str,
    builder: &mut Builder,
    inside: impl FnOnce(&'a str, &mut Builder) -> Parsed<'a, Value>,
) -> Parsed<'a, Value> {
    builder.descend().map_err(|why| refuse(why, input))?;
    let parsed = inside(input, builder)?;
    builder.ascend();
    Ok(parsed)
}

fn sequence<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let start = builder.mark();
    let (rest, ()) = list(input, [",", ">>"], builder, element)?;
    Ok((rest, builder.sequence(start)))
}

fn set<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let start = builder.mark();
    let (rest, ()) = list(input, [",", "}"], builder, element)?;
    Ok((rest, builder.set(start)))
}

fn record<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let start = builder.mark();
    let (rest, ()) = list(input, [",", "]"], builder, field)?;
    Ok((rest, builder.function(start).map_err(|why| refuse(why, input))?))
}

/// `(k :> v @@ ...)`, or a value in parentheses.
fn function<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let start = builder.mark();
    let (mut rest, mut key) = value(input, builder)?;
    if let Some(rest) = blank(rest).strip_prefix(')') {
        return Ok((rest, key));
    }
    loop {
        builder.push_key(key);
        (rest, ()) = element(symbol(rest, ":>")?.0, builder)?;
        match separator(rest, ["@@", ")"])? {
            (next, true) => (rest, key) = value(next, builder)?,
            (rest, false) => return Ok((rest, builder.function(start).map_err(|why| refuse(why, input))?)),
        }
    }
}

#[inline]
fn list<'a>(
    mut input: &'a str,
    marks: [&'static str; 2],
    builder: &mut Builder,
    item: impl Fn(&'a str, &mut Builder) -> Parsed<'a, ()>,
) -> Parsed<'a, ()> {
    if let Some(rest) = blank(input).strip_prefix(marks[1]) {
        return Ok((rest, ()));
    }
    let mut more = true;
    while more {
        (input, more) = separator(item(input, builder)?.0, marks)?;
    }
    Ok((input, ()))
}

/// Whether the list goes on.
#[inline]
fn separator<'a>(input: &'a str, [between, close]: [&'static str; 2]) -> Parsed<'a, bool> {
    let input = blank(input);
    match input.strip_prefix(between) {
        Some(rest) => Ok((rest, true)),
        None => match input.strip_prefix(close) {
            Some(rest) => Ok((rest, false)),
            None => Err(expected(&format!("`{between}` or `{close}`"), input)),
        },
    }
}

#[inline]
fn element<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, ()> {
    let (rest, value) = value(input, builder)?;
    builder.push(value);
    Ok((rest, ()))
}

/// `name |-> value`. TLC prints a name that came from JSON as it is, identifier or not.
fn field<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, ()> {
    let input = blank(input);
    let (rest, name) =
        take_till(|next| matches!(next, '|' | ',' | '"' | '[' | ']' | '\n' | '\u{fffd}'))(input)?;
    let (rest, ()) = symbol(rest, "|->").map_err(|fault| match name.contains("\\in") {
        true => refuse("TLC printed a function's formula instead of its values".to_owned(), input),
        false => fault,
    })?;
    builder.push_key(Value::string(name.trim_end()));
    element(rest, builder)
}

fn atom<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let (rest, word) = take_while1(is_word)(input)?;
    match word {
        "TRUE" => Ok((rest, Value::Bool(true))),
        "FALSE" => Ok((rest, Value::Bool(false))),
        _ if word.bytes().all(|byte| byte.is_ascii_digit()) => number_or_interval(input, builder),
        _ => Ok((rest, Value::model(word))),
    }
}

fn number_or_interval<'a>(input: &'a str, builder: &mut Builder) -> Parsed<'a, Value> {
    let (rest, low) = number(input)?;
    let Some(upper) = blank(rest).strip_prefix("..") else {
        return Ok((rest, low));
    };
    let (rest, high) = number(blank(upper))?;
    Ok((rest, builder.interval(&low, &high).map_err(|why| refuse(why, input))?))
}

fn number(input: &str) -> Parsed<'_, Value> {
    recognize((opt(char('-')), digit1)).map_opt(integer).parse(input)
}

/// What follows the opening quote.
fn string(mut input: &str) -> Parsed<'_, Value> {
    let mut unescaped = String::new();
    loop {
        let (rest, plain) = take_till(|next| matches!(next, '"' | '\\' | '\n' | '\u{fffd}'))(input)?;
        let mut after = rest.chars();
        let escaped = match after.next() {
            Some('"') if unescaped.is_empty() => return Ok((after.as_str(), Value::string(plain))),
            Some('"') => return Ok((after.as_str(), Value::string(&(unescaped + plain)))),
            Some('\\') => after.next().and_then(escape),
            Some('\u{fffd}') => return Err(refuse(NOT_UTF8.to_owned(), rest)),
            _ => return Err(expected("a closing quote", rest)),
        };
        unescaped.push_str(plain);
        unescaped.push(escaped.ok_or_else(|| expected("one of TLA+'s escapes", rest))?);
        input = after.as_str();
    }
}

pub(crate) const NOT_UTF8: &str =
    "a string is not valid UTF-8, and its code page is unknown; save the file as UTF-8";

fn escape(letter: char) -> Option<char> {
    match letter {
        '"' | '\\' => Some(letter),
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        'f' => Some('\x0c'),
        _ => None,
    }
}

/// The integer with this decimal text, however long.
pub(crate) fn integer(text: &str) -> Option<Value> {
    text.parse().ok().map(Value::Int).or_else(|| {
        let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
        (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| Value::BigInt(Name::new(&format!("{sign}{}", digits.trim_start_matches('0')))))
    })
}

#[inline]
fn symbol<'a>(input: &'a str, symbol: &'static str) -> Parsed<'a, ()> {
    let input = blank(input);
    let found: Parsed<'a, &str> = tag(symbol)(input);
    found.map(|(rest, _)| (rest, ())).map_err(|_| expected(&format!("`{symbol}`"), input))
}

/// Whether an identifier may hold this character.
#[inline]
pub(crate) fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// Skips white space, which in text copied from a web page includes no-break spaces.
#[inline]
pub(crate) fn blank(input: &str) -> &str {
    let input = input.trim_ascii_start();
    if input.as_bytes().first().is_some_and(|byte| !byte.is_ascii()) { input.trim_start() } else { input }
}

/// A fault at the start of `rest`; with no message, a value was expected there.
#[derive(Debug)]
struct Fault<'a> {
    rest: &'a str,
    message: Option<Box<str>>,
}

impl<'a> Fault<'a> {
    #[cold]
    fn expected(what: &str, rest: &'a str) -> Fault<'a> {
        Fault { rest, message: Some(mismatch(what, rest).into()) }
    }

    fn within(self, text: &str) -> ValueError {
        let message = self.message.map_or_else(|| mismatch("a value", self.rest), String::from);
        ValueError { offset: text.offset(self.rest), message }
    }
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    fn from_error_kind(rest: &'a str, _: ErrorKind) -> Self {
        Fault { rest, message: None }
    }

    fn append(_: &'a str, _: ErrorKind, first: Self) -> Self {
        first
    }
}

fn expected<'a>(what: &str, rest: &'a str) -> nom::Err<Fault<'a>> {
    nom::Err::Failure(Fault::expected(what, rest))
}

fn refuse(why: String, rest: &str) -> nom::Err<Fault<'_>> {
    nom::Err::Failure(Fault { rest, message: Some(why.into()) })
}

/// Says what was expected, and quotes the start of what is there.
pub(crate) fn mismatch(wanted: &str, rest: &str) -> String {
    let found: String = rest.chars().take(24).take_while(|&next| next != '\n').collect();
    match found.trim_end() {
        "" => format!("expected {wanted}, and found nothing"),
        found => format!("expected {wanted}, and found `{}`", found.replace(char::is_control, "\u{fffd}")),
    }
}
