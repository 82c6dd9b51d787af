//! The expressions that stand in brackets: sets, tuples, functions, records and subscripted actions.
//!
//! Several begin alike, so the first expression is parsed before the form is known, and turned
//! into a binder afterwards if it was one. Nothing is parsed twice.

use tlatrace_traces::Name;

use super::cursor::{Parsed, Parser};
use super::expression::application;
use super::lexer::Kind;
use super::{Binder, Binding, Expr, ExprKind, Identifier};
use crate::ReadError;

impl Parser {
    /// Takes an opening bracket, `rule` and `close`. Alignment does not end a bracket.
    pub(super) fn enclosed<T>(
        &mut self,
        close: &str,
        rule: impl FnOnce(&mut Parser) -> Parsed<T>,
    ) -> Parsed<T> {
        self.advance();
        self.fenced(0, |parser| {
            let inside = rule(parser)?;
            parser.expect(close)?;
            Ok(inside)
        })
    }

    pub(super) fn parenthesised(&mut self) -> Parsed<Expr> {
        self.enclosed(")", Parser::expression)
    }

    /// `.field` or `[a, b]`, as the key that it selects.
    pub(super) fn key(&mut self) -> Parsed<Expr> {
        let first = self.next;
        if self.eat(".") {
            let field = self.field()?;
            return self.node(first + 1, ExprKind::String(field));
        }
        let mut keys = self.enclosed("]", |parser| parser.commas(Parser::expression))?;
        if keys.len() == 1 { Ok(keys.remove(0)) } else { self.node(first, ExprKind::Tuple(keys)) }
    }

    /// The name of a field, which may be a keyword.
    fn field(&mut self) -> Parsed<Name> {
        if self.symbol().starts_with(char::is_alphabetic) {
            return Ok(self.take_as(self.text()).name);
        }
        Ok(self.identifier()?.name)
    }

    pub(super) fn braces(&mut self) -> Parsed<ExprKind> {
        self.enclosed("}", |parser| {
            if parser.symbol() == "}" {
                return Ok(ExprKind::Set(Vec::new()));
            }
            let in_parentheses = parser.symbol() == "(";
            let mut items = parser.commas(Parser::expression)?;
            if items.len() > 1 || !parser.eat(":") {
                return Ok(ExprKind::Set(items));
            }
            let head = items.remove(0);
            let head = if in_parentheses { Err(head) } else { into_binder(head) };
            Ok(match head {
                Ok(binder) => {
                    ExprKind::Binding(Binding::Filter, vec![binder], Box::new(parser.expression()?))
                }
                Err(body) => {
                    ExprKind::Binding(Binding::Image, parser.commas(Parser::binder)?, Box::new(body))
                }
            })
        })
    }

    pub(super) fn angle_brackets(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let mut items = self.fenced(0, |parser| match parser.symbol() {
            ">>" => Ok(Vec::new()),
            _ => parser.commas(Parser::expression),
        })?;
        if items.len() == 1 && self.symbol() == ">>_" {
            return self.subscripted(items.remove(0));
        }
        self.fenced(0, |parser| parser.expect(">>"))?;
        Ok(ExprKind::Tuple(items))
    }

    fn subscripted(&mut self, action: Expr) -> Parsed<ExprKind> {
        let bracket = self.symbol();
        self.advance();
        Ok(application(bracket, vec![action, self.nested(Parser::primary)?]))
    }

    pub(super) fn square_brackets(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let kind = match self.fenced(0, Parser::inside_square_brackets)? {
            Inside::Complete(kind) => kind,
            Inside::Action(action) => return self.subscripted(action),
        };
        self.fenced(0, |parser| parser.expect("]"))?;
        Ok(kind)
    }

    fn inside_square_brackets(&mut self) -> Parsed<Inside> {
        let kind = match (self.peek(), self.symbol_at(1)) {
            (_, "|->") => ExprKind::Record(self.fields("|->")?),
            (_, ":") => ExprKind::RecordSet(self.fields(":")?),
            (Kind::Identifier(_), ",") => self.function(Vec::new())?,
            _ => {
                let head = self.expression()?;
                match self.symbol() {
                    "]_" => return Ok(Inside::Action(head)),
                    "EXCEPT" => self.except(head)?,
                    "->" => {
                        self.advance();
                        ExprKind::FunctionSet(Box::new([head, self.expression()?]))
                    }
                    _ => {
                        let binder =
                            into_binder(head).map_err(|_| self.expected("`EXCEPT`, `->` or `]_`"))?;
                        self.function(vec![binder])?
                    }
                }
            }
        };
        Ok(Inside::Complete(kind))
    }

    fn fields(&mut self, separator: &str) -> Parsed<Vec<(Name, Expr)>> {
        let mut seen = hashbrown::HashSet::new();
        self.commas(|parser| {
            let (at, field) = (parser.position(), parser.field()?);
            if !seen.insert(field) {
                return Err(ReadError::at(at, format!("the field `{field}` is given twice")));
            }
            parser.expect(separator)?;
            Ok((field, parser.expression()?))
        })
    }

    /// The rest of `[x \in S, y \in T |-> e]`, after the `binders` already read.
    fn function(&mut self, mut binders: Vec<Binder>) -> Parsed<ExprKind> {
        if binders.is_empty() || self.eat(",") {
            binders.extend(self.commas(Parser::binder)?);
        }
        self.expect("|->")?;
        Ok(ExprKind::Binding(Binding::Function, binders, Box::new(self.expression()?)))
    }

    fn except(&mut self, base: Expr) -> Parsed<ExprKind> {
        self.advance();
        let changes = self.commas(|parser| {
            parser.expect("!")?;
            let mut path = Vec::new();
            while matches!(parser.symbol(), "[" | ".") {
                path.push(parser.key()?);
            }
            if path.is_empty() {
                return Err(parser.expected("`[` or `.`"));
            }
            parser.expect("=")?;
            Ok((path, parser.expression()?))
        })?;
        Ok(ExprKind::Except(Box::new(base), changes))
    }
}

enum Inside {
    Complete(ExprKind),
    /// The `A` of `[A]_v`.
    Action(Expr),
}

/// Reads `x \in S` or `<<x, y>> \in S` as a binder, and gives any other expression back.
fn into_binder(mut expr: Expr) -> Result<Binder, Expr> {
    let ExprKind::Apply(operator, operands) = &mut expr.kind else { return Err(expr) };
    let (r"\in", [element, _]) = (operator.as_str(), &operands[..]) else { return Err(expr) };
    let (is_tuple, parts) = match &element.kind {
        ExprKind::Tuple(parts) => (true, &parts[..]),
        _ => (false, std::slice::from_ref(element)),
    };
    let names = parts.iter().map(|part| Some(Identifier { name: part.as_name()?, at: part.span.at }));
    match names.collect() {
        Some(names) => Ok(Binder { names, is_tuple, set: operands.pop() }),
        None => Err(expr),
    }
}
