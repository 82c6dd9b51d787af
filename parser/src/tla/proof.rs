//! Proofs, which are read and dropped. Steps are taken in a row, whatever their levels.

use super::cursor::{Parsed, Parser};
use super::lexer::Kind;
use super::{Expr, ExprKind};

impl Parser {
    /// The proof of a theorem, which may be absent.
    pub(super) fn proof(&mut self) -> Parsed<()> {
        loop {
            match self.peek() {
                Kind::Symbol("PROOF" | "OBVIOUS" | "OMITTED") => self.advance(),
                Kind::Symbol("BY") => self.facts()?,
                Kind::Step => self.step()?,
                _ => return Ok(()),
            }
        }
    }

    fn step(&mut self) -> Parsed<()> {
        self.advance();
        match self.symbol() {
            "QED" => self.advance(),
            "USE" | "HIDE" => self.facts()?,
            "INSTANCE" => drop(self.instance(None, Vec::new(), false)?),
            "SUFFICES" | "CASE" | "HAVE" | "WITNESS" => {
                self.advance();
                self.commas(Parser::claim)?;
            }
            "TAKE" | "PICK" => {
                self.advance();
                self.commas(Parser::binder)?;
                if self.eat(":") {
                    self.expression()?;
                }
            }
            _ if self.eat("DEFINE") || self.at_definition() => {
                while self.at_definition() {
                    self.definition(false)?;
                }
            }
            _ => drop(self.claim()?),
        }
        Ok(())
    }

    /// Whether the next tokens are the left-hand side of a definition.
    fn at_definition(&self) -> bool {
        let mut depth = 0_usize;
        let closes = |ahead: &usize| {
            match self.symbol_at(*ahead) {
                "(" | "[" => depth += 1,
                ")" | "]" | "]_" => depth = depth.saturating_sub(1),
                _ => {}
            }
            depth == 0 || self.peek_at(*ahead) == Kind::End
        };
        matches!(self.peek(), Kind::Identifier(_))
            && match self.symbol_at(1) {
                "==" => true,
                "(" | "[" => (1..).find(closes).is_some_and(|close| self.symbol_at(close + 1) == "=="),
                "" => false,
                _ => self.symbol_at(3) == "==",
            }
    }

    /// `BY`, `USE` or `HIDE`, with its facts and definitions.
    pub(super) fn facts(&mut self) -> Parsed<()> {
        let fact = |parser: &mut Parser| match parser.eat("MODULE") {
            true => parser.identifier().map(drop),
            false => parser.argument().map(drop),
        };
        self.advance();
        self.eat("ONLY");
        if self.symbol() != "DEF" {
            self.commas(fact)?;
        }
        if self.eat("DEF") {
            self.commas(fact)?;
        }
        Ok(())
    }

    /// An expression, or `ASSUME ... PROVE ...`.
    pub(super) fn claim(&mut self) -> Parsed<Expr> {
        let first = self.next;
        if self.symbol_at(1) == "::" && self.symbol_at(2) == "ASSUME" {
            self.advance();
            self.advance();
        }
        if !self.eat("ASSUME") {
            return self.expression();
        }
        self.nested(|parser| parser.commas(Parser::hypothesis))?;
        self.expect("PROVE")?;
        self.expression()?;
        self.node(first, ExprKind::Opaque)
    }

    fn hypothesis(&mut self) -> Parsed<()> {
        let is_new = self.eat("NEW");
        let has_level = ["CONSTANT", "VARIABLE", "STATE", "ACTION", "TEMPORAL"].iter().any(|it| self.eat(it));
        if !is_new && !has_level {
            return self.claim().map(drop);
        }
        self.declaration()?;
        if self.eat(r"\in") {
            self.expression()?;
        }
        Ok(())
    }
}
