//! The places where a spec looks into a sequence with a variable: `Log[l]`, `Log[l' + 1]`,
//! `Logs[n][at[n]]`, `Log[TLCGet("level")]`, `Head(rest)`.

use tlatrace_traces::Value;

use crate::tla::eval::{Binary, Unary};
use crate::tla::model::Model;
use crate::tla::reading::{Reading, parts};
use crate::tla::term::{Kind, Role, Slot, Term};

/// How a state says where it is in a log.
#[derive(Clone, PartialEq, Eq)]
pub struct Cursor {
    pub variable: usize,
    pub form: Form,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Form {
    /// The variable is the place.
    Whole,
    /// This part of it is.
    Part(Value),
    /// It has a part for each value of a bound name.
    Parts(Slot),
    /// It is a sequence that grows by one for each entry.
    Length,
    /// It is what is left of the log.
    Rest,
}

/// A step from a state whose cursor is at `c` reads entry `c + offset` of `log`.
pub struct Lookup<'a> {
    pub log: &'a Term,
    pub cursor: Cursor,
    pub offset: i64,
}

impl Cursor {
    /// Where it is in a log of this `length`.
    pub fn place(&self, state: &[Value], length: usize) -> Option<i64> {
        match (&self.form, &state[self.variable]) {
            (Form::Whole, &Value::Int(place)) => Some(place),
            (Form::Part(key), whole) if let Some(&Value::Int(place)) = whole.get(key) => Some(place),
            (Form::Length, Value::Seq(items)) => Some(items.len() as i64),
            (Form::Rest, Value::Seq(items)) => Some(length as i64 - items.len() as i64),
            _ => None,
        }
    }
}

/// One for each use, in `terms`, of an entry of a sequence that comes from outside the spec.
pub fn lookups<'a>(model: &'a Model, terms: impl IntoIterator<Item = &'a Term>) -> Vec<Lookup<'a>> {
    let users = parts(terms, &model.program.routines)
        .filter(|it| !matches!(it.kind, Kind::Shared(..) | Kind::Let(..)));
    let mut verdicts = hashbrown::HashMap::new();
    let mut is_log =
        |log: &Term| *verdicts.entry(log.peeled().identity()).or_insert_with(|| is_from_outside(model, log));
    let found = users.flat_map(|user| user.kind.children()).filter_map(|used| lookup(model, used.peeled()));
    let is_closed =
        |it: &Lookup<'_>| it.log.facts.free.iter().all(|&slot| it.cursor.form == Form::Parts(slot));
    found.filter(|it| is_closed(it) && is_log(it.log)).collect()
}

/// Whether `term` comes from a file or a register, and not from the state.
pub fn is_from_outside(model: &Model, term: &Term) -> bool {
    let reading = Reading::of(term, &model.program.routines);
    reading.variables.is_empty() && (reading.uses(Role::ReadsFile) || reading.uses(Role::GetsRegister))
}

fn lookup<'a>(model: &'a Model, term: &'a Term) -> Option<Lookup<'a>> {
    let rest = |sequence: &Term, entry: i64| {
        let (variable, steps) = variable_of(sequence)?;
        let cursor = Cursor { variable, form: Form::Rest };
        Some(Lookup { log: initial_value(model, variable)?, cursor, offset: entry + steps })
    };
    match &term.kind {
        Kind::Unary(Unary::Head, sequence) => rest(sequence, 1),
        Kind::Index(sequence, key) if key.literal() == Some(&Value::Int(1)) => rest(sequence, 1),
        Kind::Index(sequence, key) => {
            let (cursor, offset) = place_of(key)?;
            let log = variable_of(sequence).map_or(Some(sequence), |(it, _)| initial_value(model, it))?;
            Some(Lookup { log, cursor, offset })
        }
        _ => None,
    }
}

/// The variable that `term` is, and how many steps ahead.
fn variable_of(term: &Term) -> Option<(usize, i64)> {
    match &term.peeled().kind {
        Kind::Variable(variable) => Some((*variable, 0)),
        Kind::Primed(variable) => Some((*variable, 1)),
        Kind::Native(native, operands) if native.role == Role::NextLevel => variable_of(&operands[0]),
        _ => None,
    }
}

/// `key` as a cursor and what is added to it. A step is taken to move a cursor by one.
pub fn place_of(key: &Term) -> Option<(Cursor, i64)> {
    let of = |term, form| variable_of(term).map(|(variable, steps)| (Cursor { variable, form }, steps));
    let shifted = |term, by: i64| place_of(term).and_then(|(it, offset)| Some((it, offset.checked_add(by)?)));
    let number =
        |term: &Term| if let Some(&Value::Int(number)) = term.literal() { Some(number) } else { None };
    match &key.peeled().kind {
        Kind::Binary(Binary::Add, a, b) if let Some(by) = number(b) => shifted(a, by),
        Kind::Binary(Binary::Add, a, b) => shifted(b, number(a)?),
        Kind::Binary(Binary::Subtract, a, b) => shifted(a, number(b)?.checked_neg()?),
        Kind::Unary(Unary::Len, sequence) => of(sequence, Form::Length),
        Kind::Index(whole, part) => match &part.peeled().kind {
            Kind::Literal(part) => of(whole, Form::Part(part.clone())),
            Kind::Local(slot) => of(whole, Form::Parts(*slot)),
            _ => None,
        },
        _ => of(key, Form::Whole),
    }
}

/// The `e` of `variable = e` in the initial predicate.
fn initial_value(model: &Model, variable: usize) -> Option<&Term> {
    let mut pending = vec![&model.init];
    while let Some(term) = pending.pop() {
        match &term.peeled().kind {
            Kind::And(items) => pending.extend(items),
            Kind::Equal(target, value) if variable_of(target) == Some((variable, 1)) => return Some(value),
            _ => {}
        }
    }
    None
}
