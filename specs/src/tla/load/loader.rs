//! The terms of the formulas that a configuration names.

use tlatrace_parser::cfg::Config;
use tlatrace_parser::tla::{Expr, Span};
use tlatrace_traces::{Name, Position, name};

use crate::tla::compile::{Compiler, Mode};
use crate::tla::eval::explain::one_line;
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::reading::Reading;
use crate::tla::term::{Kind, Level, Term};

pub fn names(formulas: &[Expr]) -> Vec<Name> {
    formulas.iter().map(|formula| Name::new(&one_line(formula.span.text))).collect()
}

pub struct Loader<'a> {
    pub compiler: Compiler<'a>,
    pub config: &'a Config,
    /// The head of the root module.
    pub at: Position,
}

/// A formula of the model, or a definition that stands in for one by its name.
#[derive(Clone, Copy)]
pub enum Formula<'a> {
    Written(&'a Expr),
    Conventional(Name),
}

impl<'a> Loader<'a> {
    pub fn formula(&mut self, formula: Formula<'a>, mode: Mode) -> Evaluated<Term> {
        match formula {
            Formula::Written(expr) => self.compiler.term(expr, self.compiler.root, mode),
            Formula::Conventional(name) => self.compiler.by_name(name, self.at, mode)?.ok_or_else(|| {
                let message = format!("the module defines no `{name}`; name the spec in a .cfg, with SPECIFICATION or with INIT and NEXT");
                Fault::wrong(self.at, message)
            }),
        }
    }

    /// The terms of `formulas`, none of which may be above `level`.
    pub fn all(&mut self, formulas: &'a [Expr], level: Level) -> Evaluated<Vec<Term>> {
        let compile = |expr: &'a Expr| match self.formula(Formula::Written(expr), Mode::Current)? {
            term if term.facts.level <= level => Ok(term),
            term if level == Level::Constant && Reading::of(&term, &[]).variables.is_empty() => Ok(term),
            _ => {
                let what = ["a constant", "a formula of one state", "an action"][level as usize];
                Err(Fault::wrong(expr.span.at, format_args!("`{}` is not {what}", one_line(expr.span.text))))
            }
        };
        formulas.iter().map(compile).collect()
    }

    /// The terms of those of `names` that are constants without parameters.
    pub fn constants(&mut self, names: impl Iterator<Item = Name>) -> Vec<Term> {
        let terms = names.filter_map(|name| self.compiler.by_name(name, self.at, Mode::Current).ok()?);
        terms.filter(|term| term.facts.level == Level::Constant).collect()
    }

    /// The term of a formula that may never be needed, or one that fails with why there is none.
    pub fn or_failing(&mut self, formula: Formula<'a>) -> Term {
        let span = Span { at: self.at, text: formula.name().as_str() };
        self.formula(formula, Mode::Current).unwrap_or_else(|fault| Term::new(Kind::Fail(fault), span))
    }
}

impl Formula<'_> {
    pub fn name(self) -> Name {
        match self {
            Formula::Written(expr) => expr.as_name().unwrap_or(name!("Next")),
            Formula::Conventional(name) => name,
        }
    }
}
