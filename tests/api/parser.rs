//! What `tlatrace-parser` has promised.

use crate::Shareable;
use std::fmt::{Debug, Display};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use tlatrace_parser::cfg::{Assignment, Meaning};
use tlatrace_parser::input::{Block, Lines, Source, Stream};
use tlatrace_parser::limits::{
    EXPRESSION_NESTING, INTERVAL_ELEMENTS, LARGE_INTERVAL_ELEMENTS, LINE_BYTES, NESTING, TEXT_BYTES,
    VALUE_BYTES,
};
use tlatrace_parser::tla::{
    Binder, Binding, Declaration, Definition, Expr, ExprKind, Identifier, Instance, Module, Segment, Unit,
};
use tlatrace_parser::zookeeper::{File, assemble, read, recognises};
use tlatrace_parser::{
    Kind, ReadError, TraceReader, ValueError, cfg, detect, has_clock, parse_value, read_traces, tla,
};
use tlatrace_traces::zookeeper::{Ensemble, Sid};
use tlatrace_traces::{Ending, Format, Header, Name, NameOrder, Observation, Position, Trace, Value};

fields!(cfg::Config {
    assignments: Vec<Assignment>,
    specification: Option<Expr>,
    init: Option<Expr>,
    next: Option<Expr>,
    invariants: Vec<Expr>,
    properties: Vec<Expr>,
    constraints: Vec<Expr>,
    action_constraints: Vec<Expr>,
    postconditions: Vec<Expr>,
    view: Option<Expr>,
    symmetry: Option<Expr>,
    alias: Option<Expr>,
    symmetry_sets: Vec<Name>,
    definitions: Vec<Unit>,
    model_values: Vec<Name>,
    order: NameOrder,
} and more);
fields!(Assignment { name: Identifier, module: Option<Name>, meaning: Meaning } and more);
variants!(Meaning {
    Value(a: Value),
    Case(a: Vec<Value>, b: Value),
    Expression(a: Vec<Declaration>, b: Expr),
});
fields!(Block<'static> { text: &'static str, start: Position } and more);
const _: fn(Stream) -> Box<dyn Read + Send> = |same| same;
const _: usize = LINE_BYTES;
const _: usize = TEXT_BYTES;
const _: usize = VALUE_BYTES;
const _: usize = NESTING;
const _: usize = EXPRESSION_NESTING;
const _: usize = INTERVAL_ELEMENTS;
const _: usize = LARGE_INTERVAL_ELEMENTS;
fields!(Module {
    name: Identifier,
    extends: Vec<Identifier>,
    units: Vec<Unit>,
    words: Vec<Name>,
    strings: Vec<Name>,
} and more);
fields!(Identifier { name: Name, at: Position });
variants!(Unit {
    Constants(a: Vec<Declaration>),
    Variables(a: Vec<Identifier>),
    Recursive(a: Vec<Declaration>),
    Definition(a: Definition),
    Instance(a: Instance),
    Assume(a: Expr),
    Module(a: Module),
});
fields!(Declaration { name: Identifier, arity: usize });
fields!(Definition {
    name: Identifier,
    parameters: Vec<Declaration>,
    body: Expr,
    is_function: bool,
    is_local: bool,
} and more);
fields!(Instance {
    name: Option<Identifier>,
    parameters: Vec<Declaration>,
    module: Identifier,
    substitutions: Vec<(Identifier, Expr)>,
    is_local: bool,
} and more);
fields!(tla::Span { at: Position, text: &'static str });
fields!(Expr { kind: ExprKind, span: tla::Span } and more);
variants!(ExprKind {
    Number(a: i64),
    String(a: Name),
    Apply(a: Name, b: Vec<Expr>),
    Path(a: Vec<Segment>),
    And(a: Vec<Expr>),
    Or(a: Vec<Expr>),
    If(a: Box<[Expr; 3]>),
    Case(a: Vec<(Expr, Expr)>, b: Option<Box<Expr>>),
    Let(a: Vec<Unit>, b: Box<Expr>),
    Binding(a: Binding, b: Vec<Binder>, c: Box<Expr>),
    Lambda(a: Vec<Declaration>, b: Box<Expr>),
    Set(a: Vec<Expr>),
    Tuple(a: Vec<Expr>),
    Product(a: Vec<Expr>),
    Record(a: Vec<(Name, Expr)>),
    RecordSet(a: Vec<(Name, Expr)>),
    FunctionSet(a: Box<[Expr; 2]>),
    Index(a: Box<[Expr; 2]>),
    Except(a: Box<Expr>, b: Vec<(Vec<Expr>, Expr)>),
    Label(a: Name, b: Box<Expr>),
    Opaque,
});
variants!(Binding { ForAll, Exists, Temporal, Choose, Filter, Image, Function });
fields!(Binder { names: Vec<Identifier>, is_tuple: bool, set: Option<Expr> });
fields!(Segment { selector: Name, arguments: Vec<Expr> });
fields!(ReadError { file: Name, line: Option<u64>, message: String } and more);
variants!(Kind { Traces(a: Format), Unknown });
fields!(ValueError { offset: usize, message: String } and more);

signatures! {
    fn => cfg::Config::read(path: &Path) -> Result<cfg::Config, ReadError>;
    fn => cfg::Config::parse(file: Name, text: &str) -> Result<cfg::Config, ReadError>;
    fn['s] => cfg::Config::assignment(this: &'s cfg::Config, name: &str) -> Option<&'s Assignment>;
    fn => Lines::next_line(this: &mut Lines) -> Result<Option<&str>, ReadError>;
    fn => Lines::next_block(this: &mut Lines) -> Result<Option<Block<'_>>, ReadError>;
    fn => Lines::position(this: &Lines) -> Position;
    fn => Lines::is_terminated(this: &Lines) -> bool;
    fn => Source::file(path: impl Into<PathBuf>) -> Source;
    fn => Source::named(name: &str, path: impl Into<PathBuf>) -> Source;
    fn => Source::bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Source;
    fn => Source::with_progress(this: Source, counter: Arc<AtomicU64>) -> Source;
    fn => Source::without_progress(this: &Source) -> Source;
    fn => Source::name(this: &Source) -> Name;
    fn => Source::path(this: &Source) -> Option<&Path>;
    fn => Source::lines(this: &Source) -> Result<Lines, ReadError>;
    fn => Source::text(this: &Source) -> Result<String, ReadError>;
    fn => Source::raw(this: &Source) -> Result<Stream, ReadError>;
    fn['s] => Module::definition(this: &'s Module, name: &str) -> Option<&'s Definition>;
    fn => Module::read(path: &Path) -> Result<Module, ReadError>;
    fn => Module::parse(file: Name, text: &str) -> Result<Module, ReadError>;
    fn => Module::read_named(path: &Path, name: Name) -> Result<Option<Module>, ReadError>;
    fn => Module::parse_named(file: Name, text: &str, name: Name) -> Result<Option<Module>, ReadError>;
    fn => Expr::as_name(this: &Expr) -> Option<Name>;
    fn => Expr::literal(this: &Expr) -> Option<Value>;
    fn => Expr::parse(at: Position, text: &str) -> Result<Expr, ReadError>;
    fn => ExprKind::children(this: &ExprKind) -> Vec<&Expr>;
    fn => recognises(source: &Source) -> bool;
    fn => read(source: &Source) -> Result<File, ReadError>;
    fn => assemble(files: Vec<File>, ids: &[(Sid, String)]) -> Result<Ensemble, ReadError>;
    fn => ReadError::at(at: Position, message: impl ToString) -> ReadError;
    fn => ReadError::in_file(file: Name, message: impl ToString) -> ReadError;
    fn => TraceReader::open(source: &Source) -> Result<TraceReader, ReadError>;
    fn => TraceReader::merged(sources: &[Source]) -> Result<TraceReader, ReadError>;
    fn => TraceReader::next_trace(this: &mut TraceReader) -> Result<Option<Header>, ReadError>;
    fn => TraceReader::next_observation(this: &mut TraceReader) -> Result<Option<Observation>, ReadError>;
    fn => TraceReader::ending(this: &TraceReader) -> &Ending;
    fn => TraceReader::passed_over(this: &TraceReader, key: Name) -> Option<Position>;
    fn => TraceReader::read_trace(this: &mut TraceReader) -> Result<Option<Trace>, ReadError>;
    fn => TraceReader::read_rest(this: &mut TraceReader, header: Header) -> Result<Trace, ReadError>;
    fn => detect(source: &Source) -> Result<Kind, ReadError>;
    fn => has_clock(source: &Source) -> Result<bool, ReadError>;
    fn => read_traces(source: &Source) -> Result<Vec<Trace>, ReadError>;
    fn => parse_value(text: &str) -> Result<Value, ValueError>;
}

implements! {
    cfg::Config: Debug, Default, Shareable;
    Assignment: Debug, Shareable;
    Meaning: Debug, Shareable;
    Block<'static>: Copy, Debug, Shareable;
    Lines: Send, Unpin;
    Source: Clone, Debug, Shareable;
    Module: Debug, Shareable;
    Identifier: Copy, Debug, Shareable;
    Unit: Debug, Shareable;
    Declaration: Copy, Debug, Shareable;
    Definition: Debug, Shareable;
    Instance: Debug, Shareable;
    tla::Span: Copy, Debug, Shareable;
    Expr: Debug, Shareable;
    ExprKind: Debug, Shareable;
    Binding: Copy, Debug, Eq, Shareable;
    Binder: Debug, Shareable;
    Segment: Debug, Shareable;
    File: Debug, Shareable;
    ReadError: Clone, Debug, Eq, std::error::Error, Display, Shareable;
    Kind: Copy, Debug, Eq, Shareable;
    TraceReader: Send, Unpin;
    ValueError: Clone, Debug, Eq, std::error::Error, Display, Shareable;
}
