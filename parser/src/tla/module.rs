//! Modules and their statements: declarations, definitions, instances and assumptions.

use super::cursor::{Parsed, Parser};
use super::lexer::Kind;
use super::operators::Fixity;
use super::{Binding, Declaration, Definition, Expr, ExprKind, Identifier, Instance, Module, Unit};

impl Parser {
    pub(super) fn module(&mut self) -> Parsed<Module> {
        let first = self.next;
        self.expect("----")?;
        self.expect("MODULE")?;
        let name = self.identifier()?;
        self.expect("----")?;
        let extends = if self.eat("EXTENDS") { self.commas(Parser::identifier)? } else { Vec::new() };
        let units = self.units()?;
        self.expect("====")?;
        let (words, strings) = self.words_and_strings(first);
        Ok(Module { name, extends, units, words, strings })
    }

    /// The statements up to the end of the module or of the text.
    pub(crate) fn units(&mut self) -> Parsed<Vec<Unit>> {
        let mut units = Vec::new();
        while !matches!(self.peek(), Kind::End | Kind::Symbol("====")) {
            match self.symbol() {
                "----" if self.symbol_at(1) != "MODULE" => self.advance(),
                "----" => units.push(Unit::Module(self.nested(Parser::module)?)),
                "ASSUME" => self.assumption(&mut units)?,
                "THEOREM" => units.extend(self.theorem()?),
                "USE" | "HIDE" => self.facts()?,
                _ => units.push(self.unit()?),
            }
        }
        Ok(units)
    }

    fn unit(&mut self) -> Parsed<Unit> {
        if self.eat("CONSTANT") {
            Ok(Unit::Constants(self.commas(Parser::declaration)?))
        } else if self.eat("VARIABLE") {
            Ok(Unit::Variables(self.commas(Parser::identifier)?))
        } else if self.symbol() == "RECURSIVE" {
            self.recursive()
        } else {
            let is_local = self.eat("LOCAL");
            match self.symbol() {
                "INSTANCE" => self.instance(None, Vec::new(), is_local),
                _ => self.definition(is_local),
            }
        }
    }

    pub(super) fn recursive(&mut self) -> Parsed<Unit> {
        self.advance();
        Ok(Unit::Recursive(self.commas(Parser::declaration)?))
    }

    /// `N`, `Op(_, _)`, `_ + _`, `-. _` or `_ ^+`.
    pub(super) fn declaration(&mut self) -> Parsed<Declaration> {
        let has_left = self.eat("_");
        if let Some(operator) = self.operator() {
            let name = self.take_as(operator.symbol);
            let has_right = operator.fixity != Fixity::Postfix;
            if has_right {
                self.expect("_")?;
            }
            return Ok(Declaration { name, arity: usize::from(has_left) + usize::from(has_right) });
        }
        let name = self.identifier()?;
        let arity = match self.symbol() {
            "(" => self.enclosed(")", |parser| parser.commas(|parser| parser.expect("_")))?.len(),
            _ => 0,
        };
        Ok(Declaration { name, arity })
    }

    pub(super) fn definition(&mut self, is_local: bool) -> Parsed<Unit> {
        if self.symbol_at(1) == "[" {
            return self.function_definition(is_local);
        }
        let (name, parameters) = self.left_hand_side()?;
        self.expect("==")?;
        if self.symbol() == "INSTANCE" {
            return self.instance(Some(name), parameters, is_local);
        }
        let body = self.expression()?;
        Ok(Unit::Definition(Definition { name, parameters, body, is_function: false, is_local }))
    }

    fn left_hand_side(&mut self) -> Parsed<(Identifier, Vec<Declaration>)> {
        let operand = |name| Declaration { name, arity: 0 };
        if let Some(prefix) = self.operator().filter(|next| next.fixity == Fixity::Prefix) {
            return Ok((self.take_as(prefix.symbol), vec![operand(self.identifier()?)]));
        }
        let first = self.identifier().map_err(|_| self.expected("a definition"))?;
        Ok(match self.operator() {
            Some(next) if next.fixity == Fixity::Postfix => (self.take_as(next.symbol), vec![operand(first)]),
            Some(next) if self.symbol_at(2) == "==" => {
                (self.take_as(next.symbol), vec![operand(first), operand(self.identifier()?)])
            }
            _ if self.symbol() == "(" => (first, self.enclosed(")", |it| it.commas(Parser::declaration))?),
            _ => (first, Vec::new()),
        })
    }

    fn function_definition(&mut self, is_local: bool) -> Parsed<Unit> {
        let first = self.next;
        let name = self.identifier()?;
        let binders = self.enclosed("]", |parser| parser.commas(Parser::binder))?;
        self.expect("==")?;
        let value = Box::new(self.expression()?);
        let body = self.node(first, ExprKind::Binding(Binding::Function, binders, value))?;
        Ok(Unit::Definition(Definition { name, parameters: Vec::new(), body, is_function: true, is_local }))
    }

    pub(super) fn instance(
        &mut self,
        name: Option<Identifier>,
        parameters: Vec<Declaration>,
        is_local: bool,
    ) -> Parsed<Unit> {
        self.advance();
        let module = self.identifier()?;
        let substitutions = if self.eat("WITH") { self.commas(Parser::substitution)? } else { Vec::new() };
        Ok(Unit::Instance(Instance { name, parameters, module, substitutions, is_local }))
    }

    fn substitution(&mut self) -> Parsed<(Identifier, Expr)> {
        let name = self.operator_name()?;
        self.expect("<-")?;
        Ok((name, self.argument()?))
    }

    /// An identifier, or the symbol of an operator.
    pub(crate) fn operator_name(&mut self) -> Parsed<Identifier> {
        match self.operator() {
            Some(operator) => Ok(self.take_as(operator.symbol)),
            None => self.identifier(),
        }
    }

    fn assumption(&mut self, units: &mut Vec<Unit>) -> Parsed<()> {
        self.advance();
        let name = self.statement_name()?;
        let first = self.next;
        let mut claim = self.expression()?;
        if let Some(name) = name {
            units.push(named(name, claim));
            claim = self.node(first, ExprKind::Apply(name.name, Vec::new()))?;
        }
        units.push(Unit::Assume(claim));
        Ok(())
    }

    fn theorem(&mut self) -> Parsed<Option<Unit>> {
        self.advance();
        let name = self.statement_name()?;
        let claim = self.claim()?;
        self.proof()?;
        Ok(name.map(|name| named(name, claim)))
    }

    fn statement_name(&mut self) -> Parsed<Option<Identifier>> {
        if self.symbol_at(1) != "==" {
            return Ok(None);
        }
        let name = self.identifier()?;
        self.advance();
        Ok(Some(name))
    }
}

fn named(name: Identifier, body: Expr) -> Unit {
    Unit::Definition(Definition { name, parameters: Vec::new(), body, is_function: false, is_local: false })
}
