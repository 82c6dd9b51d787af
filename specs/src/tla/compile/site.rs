//! A use of a name: where it stands, and what it is applied to.

use std::collections::VecDeque;

use tlatrace_parser::tla::{Expr, Span};

use super::Mode;
use super::scope::{Entity, Env};
use crate::tla::eval::Fault;
use crate::tla::eval::explain::one_line;

/// Where a name is used.
#[derive(Clone, Copy)]
pub struct Site {
    pub env: Env,
    pub span: Span,
    pub mode: Mode,
}

/// What an operator is applied to.
#[derive(Clone)]
pub enum Argument<'a> {
    /// Text at the site.
    Written(&'a Expr),
    Made(Entity<'a>),
}

pub fn written(arguments: &[Expr]) -> Vec<Argument<'_>> {
    arguments.iter().map(Argument::Written).collect()
}

/// The arguments of a path that is used as an operator, such as `Op!@`. Each segment takes those that it lacks.
pub type Supply<'a> = VecDeque<Argument<'a>>;

pub fn wrong_count(expected: usize, found: usize, span: Span) -> Box<Fault> {
    let text = one_line(span.text);
    Fault::wrong(span.at, format_args!("`{text}` has {found} arguments, and needs {expected}"))
}
