//! Expressions: operators by precedence, bulleted lists, names and the keyword forms.

use tlatrace_traces::Name;

use super::cursor::{Parsed, Parser};
use super::lexer::Kind;
use super::operators::{Fixity, Operator, operator};
use super::{Binder, Binding, Declaration, Expr, ExprKind, Segment};
use crate::ReadError;

impl Parser {
    pub(crate) fn expression(&mut self) -> Parsed<Expr> {
        self.operand_of(None)
    }

    /// The longest expression that binds more tightly than `outer`.
    fn operand_of(&mut self, outer: Option<Operator>) -> Parsed<Expr> {
        self.nested(|parser| {
            let first = parser.next;
            let mut left = parser.prefixed()?;
            while let Some(infix) = parser.infix_within(outer)? {
                let mut operands = vec![left];
                let flattens = matches!(infix.symbol, r"/\" | r"\/" | r"\X");
                while (flattens || operands.len() < 2) && parser.eat(infix.symbol) {
                    operands.push(parser.operand_of(Some(infix))?);
                }
                left = parser.node(first, application(infix.symbol, operands))?;
            }
            Ok(left)
        })
    }

    /// The next token, if it is an infix operator that binds more tightly than `outer`.
    fn infix_within(&self, outer: Option<Operator>) -> Parsed<Option<Operator>> {
        let next = self.operator().filter(|next| matches!(next.fixity, Fixity::Infix | Fixity::Chain));
        let (Some(next), Some(outer)) = (next, outer) else { return Ok(next) };
        let chains = next.symbol == outer.symbol && next.fixity == Fixity::Chain;
        if next.low > outer.high {
            Ok(Some(next))
        } else if outer.low > next.high || chains || outer.fixity == Fixity::Prefix {
            Ok(None)
        } else {
            let message = format!("`{}` after `{}` needs parentheses", next.symbol, outer.symbol);
            Err(ReadError::at(self.position(), message))
        }
    }

    fn prefixed(&mut self) -> Parsed<Expr> {
        let first = self.next;
        let symbol = if self.symbol() == "-" { "-." } else { self.symbol() };
        let Some(prefix) = operator(symbol).filter(|next| next.fixity == Fixity::Prefix) else {
            return self.postfixed();
        };
        self.advance();
        let operand = self.operand_of(Some(prefix))?;
        self.node(first, application(symbol, vec![operand]))
    }

    fn postfixed(&mut self) -> Parsed<Expr> {
        let first = self.next;
        let mut operand = self.primary()?;
        loop {
            let kind = match self.operator() {
                Some(Operator { fixity: Fixity::Postfix, symbol, .. }) => {
                    self.advance();
                    application(symbol, vec![operand])
                }
                _ if matches!(self.symbol(), "[" | ".") => ExprKind::Index(Box::new([operand, self.key()?])),
                _ => return Ok(operand),
            };
            operand = self.node(first, kind)?;
        }
    }

    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        let first = self.next;
        let kind = match self.peek() {
            Kind::Number(number) => self.leaf(ExprKind::Number(number)),
            Kind::String(text) => self.leaf(ExprKind::String(text)),
            Kind::Decimal => self.leaf(ExprKind::Opaque),
            Kind::Step => self.step_reference()?,
            Kind::Identifier(_) => self.reference(true)?,
            Kind::Symbol("@") => self.leaf(application("@", Vec::new())),
            Kind::Symbol("(") => return self.parenthesised(),
            Kind::Symbol("{") => self.fenced(0, Parser::braces)?,
            Kind::Symbol("[") => self.square_brackets()?,
            Kind::Symbol("<<") => self.angle_brackets()?,
            Kind::Symbol(bullet @ (r"/\" | r"\/")) => self.bulleted_list(bullet)?,
            Kind::Symbol("IF") => self.conditional()?,
            Kind::Symbol("CASE") => self.case()?,
            Kind::Symbol("LET") => self.let_in()?,
            Kind::Symbol("LAMBDA") => self.lambda()?,
            Kind::Symbol(r"\A") => self.quantified(Binding::ForAll)?,
            Kind::Symbol(r"\E") => self.quantified(Binding::Exists)?,
            Kind::Symbol(r"\AA" | r"\EE") => self.quantified(Binding::Temporal)?,
            Kind::Symbol("CHOOSE") => self.quantified(Binding::Choose)?,
            Kind::Symbol(strength @ ("WF_" | "SF_")) => self.fairness(strength)?,
            // `+(a, b)`.
            _ if let Some(next) = self.operator().filter(|_| self.symbol_at(1) == "(") => {
                self.advance();
                application(next.symbol, self.arguments()?)
            }
            _ => return Err(self.expected("an expression")),
        };
        self.node(first, kind)
    }

    fn leaf(&mut self, kind: ExprKind) -> ExprKind {
        self.advance();
        kind
    }

    fn bulleted_list(&mut self, bullet: &'static str) -> Parsed<ExprKind> {
        let column = self.token(0).column;
        let mut items = Vec::new();
        while self.token(0).column == column && self.eat(bullet) {
            items.push(self.fenced(column, Parser::expression)?);
        }
        Ok(application(bullet, items))
    }

    /// A name that stands alone, as in a configuration file.
    pub(crate) fn bare_name(&mut self) -> Parsed<Expr> {
        let first = self.next;
        let kind = self.reference(false)?;
        self.node(first, kind)
    }

    /// A name, or the symbol of an operator, that stands alone.
    pub(crate) fn name_or_symbol(&mut self) -> Parsed<Expr> {
        let Some(next) = self.operator() else { return self.bare_name() };
        self.advance();
        self.node(self.next - 1, ExprKind::Apply(next.symbol.into(), Vec::new()))
    }

    /// `Op`, `Op(a)`, `I(a)!Op(b)` or `label(a) :: e`.
    fn reference(&mut self, takes_arguments: bool) -> Parsed<ExprKind> {
        let selector = self.identifier()?.name;
        let arguments = if takes_arguments { self.arguments()? } else { Vec::new() };
        if self.eat("::") {
            return Ok(ExprKind::Label(selector, Box::new(self.expression()?)));
        }
        if self.symbol() != "!" {
            return Ok(ExprKind::Apply(selector, arguments));
        }
        let mut segments = vec![Segment { selector, arguments }];
        while self.eat("!") {
            segments.push(self.segment(takes_arguments)?);
        }
        Ok(ExprKind::Path(segments))
    }

    fn step_reference(&mut self) -> Parsed<ExprKind> {
        self.advance();
        while self.eat("!") {
            self.segment(true)?;
        }
        Ok(ExprKind::Opaque)
    }

    fn segment(&mut self, takes_arguments: bool) -> Parsed<Segment> {
        let selector = match self.peek() {
            Kind::Symbol("(") => Name::new(""),
            Kind::Identifier(_) | Kind::Number(_) => self.take_as(self.text()).name,
            Kind::Symbol(symbol) => self.take_as(symbol).name,
            _ => return Err(self.expected("a name after `!`")),
        };
        Ok(Segment { selector, arguments: if takes_arguments { self.arguments()? } else { Vec::new() } })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        if self.symbol() != "(" {
            return Ok(Vec::new());
        }
        self.enclosed(")", |parser| parser.commas(Parser::argument))
    }

    /// An expression, or the symbol of an operator that is passed as one.
    pub(crate) fn argument(&mut self) -> Parsed<Expr> {
        let starts_expression = |next: Operator| {
            let leads = next.fixity == Fixity::Prefix || matches!(next.symbol, "-" | r"/\" | r"\/");
            self.symbol_at(1) == "(" || (leads && !matches!(self.symbol_at(1), "," | ")"))
        };
        match self.operator() {
            Some(next) if !starts_expression(next) => self.name_or_symbol(),
            _ => self.expression(),
        }
    }

    fn after(&mut self, keyword: &str) -> Parsed<Expr> {
        self.expect(keyword)?;
        self.expression()
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        Ok(ExprKind::If(Box::new([self.after("IF")?, self.after("THEN")?, self.after("ELSE")?])))
    }

    fn case(&mut self) -> Parsed<ExprKind> {
        let mut arms = vec![(self.after("CASE")?, self.after("->")?)];
        while self.eat("[]") {
            if self.eat("OTHER") {
                return Ok(ExprKind::Case(arms, Some(Box::new(self.after("->")?))));
            }
            arms.push((self.expression()?, self.after("->")?));
        }
        Ok(ExprKind::Case(arms, None))
    }

    fn let_in(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let mut units = Vec::new();
        while units.is_empty() || self.symbol() != "IN" {
            units.push(if self.symbol() == "RECURSIVE" {
                self.recursive()?
            } else {
                self.definition(false)?
            });
        }
        Ok(ExprKind::Let(units, Box::new(self.after("IN")?)))
    }

    fn lambda(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let parameters = self.commas(|parser| Ok(Declaration { name: parser.identifier()?, arity: 0 }))?;
        Ok(ExprKind::Lambda(parameters, Box::new(self.after(":")?)))
    }

    fn quantified(&mut self, binding: Binding) -> Parsed<ExprKind> {
        self.advance();
        let binders = self.commas(Parser::binder)?;
        Ok(ExprKind::Binding(binding, binders, Box::new(self.after(":")?)))
    }

    pub(super) fn binder(&mut self) -> Parsed<Binder> {
        let is_tuple = self.eat("<<");
        let names = self.commas(Parser::identifier)?;
        if is_tuple {
            self.expect(">>")?;
        }
        let set = if self.eat(r"\in") { Some(self.expression()?) } else { None };
        Ok(Binder { names, is_tuple, set })
    }

    fn fairness(&mut self, strength: &str) -> Parsed<ExprKind> {
        self.advance();
        let subscript = match self.peek() {
            Kind::Identifier(_) => self.bare_name()?,
            _ => self.nested(Parser::primary)?,
        };
        if self.symbol() != "(" {
            return Err(self.expected("`(`"));
        }
        Ok(application(strength, vec![self.parenthesised()?, subscript]))
    }
}

pub(super) fn application(symbol: &str, operands: Vec<Expr>) -> ExprKind {
    match symbol {
        r"/\" => ExprKind::And(operands),
        r"\/" => ExprKind::Or(operands),
        r"\X" => ExprKind::Product(operands),
        _ => ExprKind::Apply(symbol.into(), operands),
    }
}
