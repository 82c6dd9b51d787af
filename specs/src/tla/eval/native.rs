//! Operators that are written in Rust and are no part of the evaluator's core.
//!
//! They are those that TLA+ cannot define (files, registers, chance) or defines only at great cost.
//! Each module below lists its own; `library` has the rest of the built-in modules.

pub mod chance;
mod files;
mod json;
mod numbers;
pub mod registers;
mod sequences;

use std::sync::{Arc, LazyLock};

use tlatrace_traces::{Name, Position, Value};

use super::{Evaluated, Fault, Machine, Order};
use crate::tla::limits::STRING_BYTES;
use crate::tla::term::{Kind, Level, Native, Role, Term};
use crate::tla::world::World;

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

/// Those of the modules, and those that only the compiler uses. No two have one name.
static ALL: LazyLock<Vec<Operator>> = LazyLock::new(|| {
    let unlisted = [ALWAYS, EVENTUALLY, chance::FOR_GOOD, registers::NEXT_LEVEL, registers::getter(None)];
    OPERATORS.iter().flat_map(|(_, operators)| operators.iter().copied()).chain(unlisted).collect()
});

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

    /// A use of the operator.
    pub fn of(self, operands: Vec<Term>) -> Kind {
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
            place: ALL.iter().position(|it| it.name == self.name).expect("every operator is listed"),
        };
        Kind::Native(Arc::new(native), operands)
    }
}

pub fn apply<'a>(
    machine: &mut Machine<'a>,
    native: &Native,
    operands: &'a [Term],
    at: Position,
) -> Evaluated<Value> {
    let call = Call { at, order: &machine.program.order, world: &machine.program.world };
    match ALL[native.place].function {
        Function::OnTerms(function) => function(machine, operands, &call),
        Function::OnValues(function) => {
            function(&operands.iter().map(|it| machine.value(it)).collect::<Evaluated<Vec<_>>>()?, &call)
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

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_finds_one_operator() {
        let names: std::collections::HashSet<_> = super::ALL.iter().map(|operator| operator.name).collect();
        assert_eq!(names.len(), super::ALL.len());
    }
}
