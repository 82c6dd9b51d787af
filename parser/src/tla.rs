//! TLA+ modules, from text to a syntax tree.
//!
//! The grammar is the one SANY accepts, proofs and Unicode included. Names are not resolved here,
//! so a module parses without the modules that it extends.

mod brackets;
mod cursor;
mod data;
mod expression;
pub(crate) mod lexer;
mod module;
mod operators;
mod proof;
mod tree;

use std::path::Path;

pub(crate) use cursor::Parser;
pub use data::Data;
use tlatrace_traces::{Name, Position};
pub use tree::*;

use crate::ReadError;
use crate::input::Source;

impl Module {
    /// Reads the module in a file.
    pub fn read(path: &Path) -> Result<Module, ReadError> {
        let (file, text) = read_text(path)?;
        Module::parse(file, &text)
    }

    /// Parses the first module in `text`, and ignores what stands before and after it.
    pub fn parse(file: Name, text: &str) -> Result<Module, ReadError> {
        let missing = || ReadError::in_file(file, "not a TLA+ module: no line reads `---- MODULE Name ----`");
        let (start, _) = lexer::headers(text).next().ok_or_else(missing)?;
        Parser::new(lexer::module_tokens(file, text, start)?).module()
    }

    /// Reads the module `name`, if a file that may hold several has it.
    pub fn read_named(path: &Path, name: Name) -> Result<Option<Module>, ReadError> {
        let (file, text) = read_text(path)?;
        Module::parse_named(file, &text, name)
    }

    /// Parses the module `name`, if a text that may hold several has it.
    pub fn parse_named(file: Name, text: &str, name: Name) -> Result<Option<Module>, ReadError> {
        let header = lexer::headers(text).find(|(_, found)| **found == *name);
        header.map(|(start, _)| Parser::new(lexer::module_tokens(file, text, start)?).module()).transpose()
    }
}

impl Expr {
    /// Parses `text`, which starts at `at`, as one expression.
    pub fn parse(at: Position, text: &str) -> Result<Expr, ReadError> {
        Parser::whole(at, text, Parser::expression)
    }
}

/// The name of a file for messages, and its decoded text.
pub(crate) fn read_text(path: &Path) -> Result<(Name, String), ReadError> {
    let source = Source::file(path);
    Ok((source.name(), source.text()?))
}
