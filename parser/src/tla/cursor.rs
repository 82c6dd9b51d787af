//! The parser's place among the tokens, and the steps that every production shares.

use tlatrace_traces::{Name, NameOrder, Position};

use super::lexer::{self, Kind, Token, Tokens};
use super::operators::{Operator, operator};
use super::{Expr, ExprKind, Identifier, Span};
use crate::ReadError;
use crate::limits::EXPRESSION_NESTING;

pub(crate) type Parsed<T> = Result<T, ReadError>;

pub(crate) struct Parser {
    source: Tokens,
    /// The next token.
    pub(super) next: usize,
    /// The column of the innermost bullet. A token at or left of it ends the bullet's item.
    fence: usize,
    depth: usize,
}

/// Runs `work` on a stack with room, so that nesting is bounded by our limit and not by the thread's.
pub(super) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, work)
}

impl Parser {
    pub(crate) fn new(source: Tokens) -> Parser {
        Parser { source, next: 0, fence: 0, depth: 0 }
    }

    /// Parses all of `text`, which starts at `at`, with one production.
    pub(crate) fn whole<T>(
        at: Position,
        text: &str,
        rule: impl FnOnce(&mut Parser) -> Parsed<T>,
    ) -> Parsed<T> {
        let mut parser = Parser::new(lexer::tokens(at, text)?);
        let parsed = rule(&mut parser)?;
        if parser.peek() == Kind::End { Ok(parsed) } else { Err(parser.expected("nothing more")) }
    }

    /// The token `ahead` places on, wherever it stands on its line.
    pub(super) fn token(&self, ahead: usize) -> Token {
        self.source.tokens[(self.next + ahead).min(self.source.tokens.len() - 1)]
    }

    pub(crate) fn peek(&self) -> Kind {
        self.peek_at(0)
    }

    pub(super) fn peek_at(&self, ahead: usize) -> Kind {
        let token = self.token(ahead);
        if token.column <= self.fence { Kind::End } else { token.kind }
    }

    /// The next token's symbol, or the empty string if it is none.
    pub(crate) fn symbol(&self) -> &'static str {
        self.symbol_at(0)
    }

    pub(super) fn symbol_at(&self, ahead: usize) -> &'static str {
        if let Kind::Symbol(symbol) = self.peek_at(ahead) { symbol } else { "" }
    }

    pub(super) fn operator(&self) -> Option<Operator> {
        operator(self.symbol())
    }

    pub(crate) fn position(&self) -> Position {
        Position { file: self.source.file, line: self.token(0).line }
    }

    pub(crate) fn advance(&mut self) {
        self.next = (self.next + 1).min(self.source.tokens.len() - 1);
    }

    pub(crate) fn eat(&mut self, symbol: &str) -> bool {
        let found = self.symbol() == symbol;
        if found {
            self.advance();
        }
        found
    }

    pub(crate) fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// The text of the next token.
    pub(crate) fn text(&self) -> &'static str {
        let token = self.token(0);
        &self.source.text[token.start..token.end]
    }

    pub(crate) fn expected(&self, what: &str) -> ReadError {
        let text: String = self.text().chars().take(40).collect();
        let found = match (self.token(0).kind, self.peek()) {
            (Kind::End, _) => "the end of the text".to_owned(),
            (_, Kind::End) => format!("`{text}`, which is not indented past the bullet above it"),
            _ => format!("`{text}`"),
        };
        ReadError::at(self.position(), format!("expected {what}, found {found}"))
    }

    pub(crate) fn identifier(&mut self) -> Parsed<Identifier> {
        match self.peek() {
            Kind::Identifier(name) => Ok(self.take_as(name)),
            _ => Err(self.expected("a name")),
        }
    }

    /// Takes the next token for the name `name`.
    pub(super) fn take_as(&mut self, name: impl Into<Name>) -> Identifier {
        let at = self.position();
        self.advance();
        Identifier { name: name.into(), at }
    }

    /// One `item` or more, with commas between.
    pub(crate) fn commas<T>(&mut self, mut item: impl FnMut(&mut Parser) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Runs `rule` one level deeper.
    pub(crate) fn nested<T>(&mut self, rule: impl FnOnce(&mut Parser) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= EXPRESSION_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = with_stack(|| rule(self));
        self.depth -= 1;
        parsed
    }

    /// Runs `rule` on the tokens right of `column`.
    pub(super) fn fenced<T>(&mut self, column: usize, rule: impl FnOnce(&mut Parser) -> T) -> T {
        let outer = std::mem::replace(&mut self.fence, column);
        let parsed = rule(self);
        self.fence = outer;
        parsed
    }

    /// The expression whose text runs from token `first` to the last one taken.
    pub(super) fn node(&self, first: usize, kind: ExprKind) -> Parsed<Expr> {
        let height = 1 + kind.children().iter().map(|child| child.height).max().unwrap_or(0);
        if height > EXPRESSION_NESTING {
            return Err(self.too_deep());
        }
        let (first, last) = (self.source.tokens[first], self.source.tokens[self.next - 1]);
        let at = Position { file: self.source.file, line: first.line };
        Ok(Expr { kind, span: Span { at, text: &self.source.text[first.start..last.end] }, height })
    }

    fn too_deep(&self) -> ReadError {
        ReadError::at(self.position(), format!("this nests more than {EXPRESSION_NESTING} levels deep"))
    }

    /// The words and the strings from token `first` to the last one taken, each once.
    pub(super) fn words_and_strings(&self, first: usize) -> (Vec<Name>, Vec<Name>) {
        let (mut words, mut strings) = (Vec::new(), Vec::new());
        for token in &self.source.tokens[first..self.next] {
            match token.kind {
                Kind::Identifier(word) => words.push(word),
                Kind::Number(_) => words.push(Name::new(&self.source.text[token.start..token.end])),
                Kind::String(text) => strings.push(text),
                _ => {}
            }
        }
        let distinct = |names: Vec<Name>| NameOrder::from_iter(names).names().to_vec();
        (distinct(words), distinct(strings))
    }
}
