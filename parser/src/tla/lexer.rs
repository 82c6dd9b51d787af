//! Text to tokens. Each token knows its column, since bulleted lists end by alignment.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, hex_digit1, multispace0, oct_digit1, one_of};
use nom::combinator::{not, opt, value};
use nom::error::ErrorKind;
use nom::sequence::preceded;
use nom::{IResult, Parser};
use tlatrace_traces::{Name, Position};

use super::operators::{LONGEST_SYMBOL, symbol};
use crate::ReadError;

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Identifier(Name),
    /// A keyword, an operator or punctuation, in its usual spelling.
    Symbol(&'static str),
    Number(i64),
    Decimal,
    String(Name),
    /// The number of a proof step, such as `<1>2.`
    Step,
    /// The end of the text.
    End,
}

#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub kind: Kind,
    pub line: u64,
    pub column: usize,
    pub start: usize,
    pub end: usize,
}

/// A text with its tokens, of which the last is [`Kind::End`].
pub(crate) struct Tokens {
    pub file: Name,
    pub text: &'static str,
    pub tokens: Vec<Token>,
}

/// Where each `---- MODULE Name` in `text` starts, with the name.
pub(super) fn headers(text: &str) -> impl Iterator<Item = (usize, &str)> {
    memchr::memchr_iter(b'-', text.as_bytes()).filter_map(|at| {
        let keyword = (tag("----"), multispace0::<_, ()>, tag("MODULE"), multispace0);
        Some((at, preceded(keyword, take_while(is_word_character)).parse(&text[at..]).ok()?.1))
    })
}

/// The tokens of the module whose header is at the byte `start`.
pub(super) fn module_tokens(file: Name, text: &str, start: usize) -> Result<Tokens, ReadError> {
    let mut lexer = Lexer::new(Position { file, line: 1 }, text);
    lexer.advance(start);
    lexer.run()
}

/// The tokens of `text`, which starts at `at`.
pub(crate) fn tokens(at: Position, text: &str) -> Result<Tokens, ReadError> {
    Lexer::new(at, text).run()
}

struct Lexer {
    text: &'static str,
    offset: usize,
    at: Position,
    column: usize,
}

impl Lexer {
    fn new(at: Position, text: &str) -> Lexer {
        Lexer { text: Name::new(text).as_str(), offset: 0, at, column: 1 }
    }

    fn run(mut self) -> Result<Tokens, ReadError> {
        let mut tokens = Vec::new();
        let mut open_modules = 0;
        loop {
            self.skip_blanks()?;
            let token = self.token()?;
            tokens.push(token);
            match token.kind {
                Kind::End => break,
                Kind::Symbol("MODULE") if is_rule(tokens.iter().nth_back(1)) => open_modules += 1,
                Kind::Symbol("====") if open_modules == 1 => {
                    tokens.push(Token { kind: Kind::End, ..token });
                    break;
                }
                Kind::Symbol("====") => open_modules -= 1,
                _ => {}
            }
        }
        Ok(Tokens { file: self.at.file, text: self.text, tokens })
    }

    fn rest(&self) -> &'static str {
        &self.text[self.offset..]
    }

    fn advance(&mut self, bytes: usize) {
        const TAB_WIDTH: usize = 8;
        let rest = self.rest();
        for (at, character) in rest[..bytes].char_indices() {
            match character {
                '\r' if rest[at..].starts_with("\r\n") => {}
                '\n' | '\r' => (self.at.line, self.column) = (self.at.line + 1, 1),
                '\t' => self.column = self.column.next_multiple_of(TAB_WIDTH) + 1,
                _ => self.column += 1,
            }
        }
        self.offset += bytes;
    }

    fn skip_blanks(&mut self) -> Result<(), ReadError> {
        loop {
            let rest = self.rest();
            let length = if rest.starts_with(r"\*") {
                rest.find(['\n', '\r']).unwrap_or(rest.len())
            } else if rest.starts_with("(*") {
                comment_length(rest).ok_or_else(|| ReadError::at(self.at, "this comment is never closed"))?
            } else {
                rest.len() - rest.trim_start().len()
            };
            if length == 0 {
                return Ok(());
            }
            self.advance(length);
        }
    }

    fn token(&mut self) -> Result<Token, ReadError> {
        let (rest, line, column, start) = (self.rest(), self.at.line, self.column, self.offset);
        let (after, kind) = match rest.chars().next() {
            None => (rest, Kind::End),
            Some(first) => alt((rule, string, step, radix_number, decimal, word, punctuation))
                .parse(rest)
                .map_err(|_| ReadError::at(self.at, complaint(first)))?,
        };
        self.advance(rest.len() - after.len());
        Ok(Token { kind, line, column, start, end: self.offset })
    }
}

fn is_rule(token: Option<&Token>) -> bool {
    token.is_some_and(|token| token.kind == Kind::Symbol("----"))
}

fn complaint(first: char) -> String {
    match first {
        '"' => "this string is not closed on its line".to_owned(),
        '0'..='9' | '\\' => "this number does not fit in 64 bits".to_owned(),
        _ => format!("unexpected character {first:?}"),
    }
}

/// The length of the comment that starts `text`, with the comments nested in it.
fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"(*" => (depth, at) = (depth + 1, at + 2),
            b"*)" if depth == 1 => return Some(at + 2),
            b"*)" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

type Lexed<'a> = IResult<&'a str, Kind>;

fn failure(input: &str) -> nom::Err<nom::error::Error<&str>> {
    nom::Err::Failure(nom::error::Error::new(input, ErrorKind::Fail))
}

fn rule(input: &str) -> Lexed<'_> {
    let run = |mark: char| take_while_m_n(4, usize::MAX, move |character| character == mark);
    alt((value(Kind::Symbol("----"), run('-')), value(Kind::Symbol("===="), run('=')))).parse(input)
}

fn string(input: &str) -> Lexed<'_> {
    let mut characters = char('"')(input)?.0.chars();
    let mut text = String::new();
    loop {
        match characters.next() {
            None | Some('\n' | '\r') => return Err(failure(input)),
            Some('"') => return Ok((characters.as_str(), Kind::String(Name::new(&text)))),
            Some('\\') => match characters.next() {
                Some('n') => text.push('\n'),
                Some('t') => text.push('\t'),
                Some('r') => text.push('\r'),
                Some('f') => text.push('\x0c'),
                Some(quoted @ ('"' | '\\')) => text.push(quoted),
                other => text.extend(std::iter::once('\\').chain(other)),
            },
            Some(character) => text.push(character),
        }
    }
}

fn is_word_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn step(input: &str) -> Lexed<'_> {
    let level = (char('<'), alt((digit1, tag("*"), tag("+"))), char('>'), not(char('>')));
    let name = (take_while(is_word_character), opt(one_of("*-")), take_while(|character| character == '.'));
    value(Kind::Step, (level, name)).parse(input)
}

fn number<'a>(digits: &'a str, radix: u32, rest: &'a str) -> Lexed<'a> {
    Ok((rest, Kind::Number(i64::from_str_radix(digits, radix).map_err(|_| failure(digits))?)))
}

fn radix_number(input: &str) -> Lexed<'_> {
    let binary = preceded(one_of("bB"), take_while1(|digit| matches!(digit, '0' | '1')));
    let (octal, hexadecimal) = (preceded(one_of("oO"), oct_digit1), preceded(one_of("hH"), hex_digit1));
    let digits = alt((binary.map(|d| (d, 2)), octal.map(|d| (d, 8)), hexadecimal.map(|d| (d, 16))));
    let (rest, (digits, radix)) = preceded(char('\\'), digits).parse(input)?;
    number(digits, radix, rest)
}

fn decimal(input: &str) -> Lexed<'_> {
    value(Kind::Decimal, (digit1, char('.'), digit1)).parse(input)
}

fn word(input: &str) -> Lexed<'_> {
    let set = |letter, name| char(letter).map(move |_| name);
    let fairness = alt((tag("WF_"), tag("SF_")));
    let sets = alt((set('ℕ', "Nat"), set('ℤ', "Int"), set('ℝ', "Real")));
    let (rest, word) = alt((fairness, take_while1(is_word_character), sets)).parse(input)?;
    if word.bytes().all(|byte| byte.is_ascii_digit()) {
        return number(word, 10, rest);
    }
    Ok((rest, symbol(word).map_or_else(|| Kind::Identifier(Name::new(word)), Kind::Symbol)))
}

fn punctuation(input: &str) -> Lexed<'_> {
    let known = |length| Some((input.get(length..)?, Kind::Symbol(symbol(&input[..length])?)));
    (1..=LONGEST_SYMBOL).rev().find_map(known).ok_or_else(|| failure(input))
}
