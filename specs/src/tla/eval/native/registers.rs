//! `TLCGet` and `TLCSet`: registers, and what TLC says of its own run.
//!
//! A spec is told that it runs breadth first on one worker, which is what trace specs assume.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{SystemTime, UNIX_EPOCH};

use tlatrace_traces::{Name, Value, name};

use super::{Call, Operator, Role};
use crate::Progress;
use crate::tla::eval::{Cause, Evaluated, Fault, Machine};
use crate::tla::term::Term;

pub const TLC: &[Operator] = &[
    Operator::new("TLCSet", 2, set).with(Role::SetsRegister),
    Operator::new("JavaTime", 0, now).with(Role::GetsRegister),
];

pub const TLC_EXT: &[Operator] = &[
    Operator::new("TLCGetOrDefault", 2, |operands, call| {
        Ok(call.world.registers().get(&operands[0]).unwrap_or(&operands[1]).clone())
    })
    .with(Role::GetsRegister),
    Operator::new("TLCModelValue", 1, |operands, call| call.text(&operands[0]).map(Value::Model)),
    Operator::new("TLCFP", 1, |operands, _| Ok(Value::Int((operands[0].fingerprint() as i32).into()))),
    Operator::lazy("AssertError", 2, fails),
];

/// Its operand is the variable that counts the levels, primed.
pub const NEXT_LEVEL: Operator = Operator::lazy("TLCGet'", 1, next_level).with(Role::NextLevel);

/// `TLCGet`, for a key that the text may show.
pub fn getter(key: Option<&Value>) -> Operator {
    let role = match key.and_then(Value::as_name).map(Name::as_str) {
        Some(key) if key == "config" || key.starts_with("-D") => Role::Configuration,
        Some("stats" | "diameter" | "distinct" | "generated" | "queue" | "duration") => Role::Statistic,
        _ => Role::GetsRegister,
    };
    Operator::new("TLCGet", 1, get).with(role)
}

fn is_register(key: &Value) -> bool {
    matches!(key, Value::Int(0..)) || matches!(key, Value::Str(name) if name.starts_with("s:"))
}

fn get(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let key = &operands[0];
    let stored = call.world.registers().get(key).cloned();
    if is_register(key) {
        return stored.ok_or_else(|| Fault::wrong(call.at, format_args!("the register {key} was never set")));
    }
    let unsupported = || Fault::unsupported(call.at, format_args!("`TLCGet({key})` is not supported here"));
    let statistics = || call.world.progress().as_ref().map(statistics).ok_or_else(unsupported);
    match call.text(key)?.as_str() {
        "config" => Ok(configuration()),
        "stats" => statistics(),
        "-Dtlc2.tool.impl.Tool.cdot" => Ok(Value::string("true")),
        "all" => Ok(all(call, |key| matches!(key, Value::Int(_)))),
        "all:named" => Ok(all(call, |key| is_register(key) && key.as_name().is_some())),
        property if property.starts_with("-D") => Ok(stored.unwrap_or_else(|| key.clone())),
        _ => statistics()?.get(key).cloned().ok_or_else(unsupported),
    }
}

fn set(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let (key, value) = (&operands[0], &operands[1]);
    match key.as_name().map(Name::as_str) {
        _ if is_register(key) => drop(call.world.registers().insert(key.clone(), value.clone())),
        Some("exit") => drop(call.world.wants_exit.fetch_or(*value == Value::Bool(true), Relaxed)),
        Some("pause") => {}
        Some(property) if property.starts_with("-D") => {
            let text = call.string(&value.to_string())?;
            call.world.registers().insert(key.clone(), text);
        }
        _ => return Err(Fault::expected(call.at, "the number or the name of a register", key)),
    }
    Ok(true.into())
}

/// By register, its value on each worker.
fn all(call: &Call<'_>, is_wanted: fn(&Value) -> bool) -> Value {
    let registers = call.world.registers();
    let wanted = registers.iter().filter(|(key, _)| is_wanted(key));
    Value::map(wanted.map(|(key, value)| (key.clone(), Value::seq([value.clone()]))))
}

fn configuration() -> Value {
    Value::record([
        (name!("mode"), Value::string("bfs")),
        (name!("worker"), 1.into()),
        (name!("deadlock"), false.into()),
        (name!("seed"), Value::string("0")),
        (name!("fingerprint"), Value::string("0")),
        (name!("install"), Value::string("")),
    ])
}

fn statistics(progress: &Progress) -> Value {
    let figures = [
        (name!("diameter"), progress.diameter),
        (name!("distinct"), progress.distinct),
        (name!("generated"), progress.generated),
        (name!("initial"), progress.initial),
        (name!("queue"), progress.queue),
        (name!("duration"), progress.seconds),
        (name!("worker"), 0),
    ];
    Value::record(figures.map(|(name, figure)| (name, Value::Int(figure as i64))))
}

fn now(_: &[Value], _: &Call<'_>) -> Evaluated<Value> {
    Ok(Value::Int(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs() as i64)))
}

/// TLC gives the initial predicate level 0, and the initial state level 1.
fn next_level<'a>(machine: &mut Machine<'a>, operands: &'a [Term], _: &Call<'_>) -> Evaluated<Value> {
    if machine.current.is_empty() { Ok(0.into()) } else { machine.value(&operands[0]) }
}

/// Whether the second operand has no value. Our messages are not TLC's, so the first is not compared.
fn fails<'a>(machine: &mut Machine<'a>, operands: &'a [Term], _: &Call<'_>) -> Evaluated<Value> {
    match machine.value(&operands[1]) {
        Err(fault) if fault.cause != Cause::Wrong => Err(fault),
        value => Ok(value.is_err().into()),
    }
}
