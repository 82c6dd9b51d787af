//! Operators that are written in Rust and are no part of the evaluator's core.
//!
//! They are those that TLA+ cannot define (files, registers, chance) or defines only at great cost.
//! Each module below lists its own; `compile/library` has the rest of the built-in modules.

pub mod chance;
mod files;
mod json;
mod numbers;
pub mod registers;
mod sequences;
mod world;

use std::sync::Arc;

use tlatrace_traces::{Name, Position, Value};
pub use world::{DataFile, World};

use super::eval::{Evaluated, Fault, Machine, Order};
use super::limits::STRING_BYTES;
use super::term::{Kind, Level, Term};

/// An operator with what the evaluator must know of it. It evaluates its own operands.
pub struct Native {
    /// The least level of a use, whatever its operands.
    pub level: Level,
    pub is_predicate: bool,
    /// Whether two evaluations may differ, or one has an effect: then none may be skipped or remembered.
    pub is_impure: bool,
    /// Whether its value may depend on the spelling or the order of strings and model values.
    pub tells_names_apart: bool,
    pub role: Role,
    function: Function,
    world: Arc<World>,
}

/// What an operator does besides computing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    ReadsFile,
    /// `TLCGet("config")`, or a Java property.
    Configuration,
    /// A figure of the search, such as `TLCGet("queue")`.
    Statistic,
    GetsRegister,
    SetsRegister,
    Chance,
    /// `TLCGet("level")` in the next or the initial state.
    NextLevel,
    Always,
    Eventually,
}

/// A line of a module's table.
#[derive(Clone, Copy)]
pub struct Operator {
    pub name: &'static str,
    pub arity: usize,
    pub role: Role,
    function: Function,
}

#[derive(Clone, Copy)]
enum Function {
    OnValues(fn(&[Value], &Call<'_>) -> Evaluated<Value>),
    OnTerms(for<'a> fn(&mut Machine<'a>, &'a [Term], &Call<'_>) -> Evaluated<Value>),
}

/// What one use of an operator has at hand.
struct Call<'a> {
    at: Position,
    order: &'a Order,
    world: &'a World,
}

/// By module. Those of `_` are seen by the built-in modules alone.
pub const OPERATORS: &[(&str, &[Operator])] = &[
    ("TLC", registers::TLC),
    ("TLC", chance::TLC),
    ("TLCExt", registers::TLC_EXT),
    ("Randomization", chance::RANDOMIZATION),
    ("Json", json::JSON),
    ("Json", files::JSON),
    ("CSV", files::CSV),
    ("IOUtils", files::IO_UTILS),
    ("IOUtils", numbers::IO_UTILS),
    ("Statistics", numbers::STATISTICS),
    ("SVG", numbers::SVG),
    ("SequencesExt", sequences::SEQUENCES_EXT),
    ("_", sequences::HELPERS),
];

pub const ALWAYS: Operator = Operator::new("[]", 1, temporal).with(Role::Always);
pub const EVENTUALLY: Operator = Operator::new("<>", 1, temporal).with(Role::Eventually);

fn temporal(_: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    Err(Fault::unsupported(call.at, "a temporal formula has no value in a state or a step"))
}

impl Operator {
    const fn new(
        name: &'static str,
        arity: usize,
        function: fn(&[Value], &Call<'_>) -> Evaluated<Value>,
    ) -> Operator {
        Operator { name, arity, role: Role::Plain, function: Function::OnValues(function) }
    }

    const fn lazy(
        name: &'static str,
        arity: usize,
        function: for<'a> fn(&mut Machine<'a>, &'a [Term], &Call<'_>) -> Evaluated<Value>,
    ) -> Operator {
        Operator { name, arity, role: Role::Plain, function: Function::OnTerms(function) }
    }

    const fn with(self, role: Role) -> Operator {
        Operator { role, ..self }
    }

    /// A use of the operator by a spec that sees `world`.
    pub fn of(self, operands: Vec<Term>, world: &Arc<World>) -> Kind {
        use Role::*;
        let role = self.role;
        let is_impure = matches!(role, Statistic | GetsRegister | SetsRegister | Chance);
        let native = Native {
            level: match role {
                Always | Eventually => Level::Temporal,
                _ if is_impure => Level::State,
                _ => Level::Constant,
            },
            is_predicate: matches!(role, SetsRegister | Always | Eventually),
            is_impure,
            tells_names_apart: matches!(role, Plain | ReadsFile | GetsRegister | Chance),
            role,
            function: self.function,
            world: world.clone(),
        };
        Kind::Native(Arc::new(native), operands)
    }
}

impl Native {
    pub fn apply<'a>(
        &self,
        machine: &mut Machine<'a>,
        operands: &'a [Term],
        at: Position,
    ) -> Evaluated<Value> {
        let call = Call { at, order: &machine.program.order, world: &self.world };
        match self.function {
            Function::OnTerms(function) => function(machine, operands, &call),
            Function::OnValues(function) => {
                function(&operands.iter().map(|it| machine.value(it)).collect::<Evaluated<Vec<_>>>()?, &call)
            }
        }
    }
}

impl Call<'_> {
    fn text(&self, value: &Value) -> Evaluated<Name> {
        if let Value::Str(text) = value {
            Ok(*text)
        } else {
            Err(Fault::expected(self.at, "a string", value))
        }
    }

    fn integer(&self, value: &Value) -> Evaluated<i64> {
        if let Value::Int(it) = value { Ok(*it) } else { Err(Fault::expected(self.at, "an integer", value)) }
    }

    fn sequence<'v>(&self, value: &'v Value) -> Evaluated<&'v [Value]> {
        if let Value::Seq(items) = value {
            Ok(items)
        } else {
            Err(Fault::expected(self.at, "a sequence", value))
        }
    }

    /// The pairs of a function, with the keys in TLC's order.
    fn pairs<'v>(&self, function: &'v Value) -> Evaluated<Vec<(Value, &'v Value)>> {
        let pairs = function.pairs().ok_or_else(|| Fault::expected(self.at, "a function", function))?;
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_by(|a, b| self.order.compare(&a.0, &b.0));
        Ok(pairs)
    }

    fn string(&self, text: &str) -> Evaluated<Value> {
        if text.len() > STRING_BYTES {
            return Err(self.too_long());
        }
        Ok(Value::string(text))
    }

    fn too_long(&self) -> Box<Fault> {
        Fault::limit(self.at, format_args!("this string is longer than {STRING_BYTES} bytes"))
    }
}
