//! What the built-in operators do to values. None of them copies a long operand to change a little of it.

mod bags;

use smallvec::SmallVec;
use tlatrace_traces::{Items, Name, Position, Value};

use super::order::Order;
use crate::tla::limits::{ELEMENTS, STRING_BYTES};
use crate::tla::term::{Binary, Evaluated, Fault, Unary, shown};

/// Holds the elements of a collection while it is built, most often without an allocation.
pub type Buffer = SmallVec<[Value; 8]>;

/// The same for the pairs of a function.
pub type Pairs = SmallVec<[(Value, Value); 8]>;

impl Unary {
    pub fn apply(self, operand: &Value, order: &Order, at: Position) -> Evaluated<Value> {
        let empty = |what| Fault::wrong(at, format_args!("an empty {what} has no such element"));
        Ok(match self {
            Unary::Cardinality => count(set(operand, at)?.len()),
            Unary::IsFinite => set(operand, at).map(|_| Value::Bool(true))?,
            Unary::Union => union_of_all(set(operand, at)?, at)?,
            Unary::Least => integer(set(operand, at)?.first().ok_or_else(|| empty("set"))?, at)?.into(),
            Unary::Greatest => integer(set(operand, at)?.last().ok_or_else(|| empty("set"))?, at)?.into(),
            Unary::SetToSeq => Value::Seq(order.listed(set(operand, at)?)),
            Unary::Domain => Value::Set(domain(operand, at)?),
            Unary::Values => match operand {
                Value::Map(map) => Value::Seq(map.value_items()),
                _ => size(operand, at).map(|_| operand.clone())?,
            },
            Unary::Len => match operand {
                Value::Str(text) => count(text.chars().count()),
                _ => count(sequence(operand, at)?.len()),
            },
            Unary::Head => sequence(operand, at)?.first().ok_or_else(|| empty("sequence"))?.clone(),
            Unary::Tail if let Value::Str(text) = operand => {
                if order.exchanged.get().is_some_and(|constants| constants.contains(operand)) {
                    return Err(Fault::unsupported(
                        at,
                        "`Tail` of this constant is not supported; use `SubSeq`",
                    ));
                }
                let first =
                    text.chars().next().ok_or_else(|| Fault::wrong(at, "an empty string has no tail"))?;
                string(&text[first.len_utf8()..], at)?
            }
            Unary::Tail => match sequence(operand, at)? {
                items if items.is_empty() => return Err(Fault::wrong(at, "an empty sequence has no tail")),
                items => Value::Seq(items.slice(1..items.len())),
            },
            Unary::ToString => {
                // Printing stops early in a value that is too long.
                string(&operand.brief(STRING_BYTES), at)?;
                string(&operand.in_order(order.names()).to_string(), at)?
            }
        })
    }
}

impl Binary {
    pub fn apply(self, a: &Value, b: &Value, at: Position) -> Evaluated<Value> {
        Ok(match self {
            Binary::Union => Value::Set(union(set(a, at)?, set(b, at)?)),
            Binary::Intersection | Binary::Difference => {
                let second = set(b, at)?;
                Value::Set(self.on_sets(set(a, at)?, second))
            }
            Binary::Append => {
                Value::Seq(sequence(a, at).map(|items| items.inserted(items.len(), b.clone()))?)
            }
            Binary::Concat => match (a, b) {
                (Value::Str(a), Value::Str(b)) => string(&format!("{a}{b}"), at)?,
                _ => Value::Seq(joined(sequence(a, at)?, sequence(b, at)?)),
            },
            Binary::BagSum => bags::sum(a, b, at)?,
            Binary::BagDifference => bags::difference(a, b, at)?,
            Binary::Slice => slice(a, sequence(b, at)?, at)?,
            Binary::Pair => Value::function(Items::new([a.clone()]), [b.clone()]),

            _ => Value::Int(self.calculate(integer(a, at)?, integer(b, at)?, at)?),
        })
    }

    /// The union, intersection or difference.
    pub fn on_sets(self, a: &Items, b: &Items) -> Items {
        match self {
            Binary::Union => union(a, b),
            Binary::Intersection if b.len() < a.len() => self.on_sets(b, a),
            Binary::Difference if is_much_longer(a, b) => {
                b.each().fold(a.clone(), |left, it| toggled(&left, it, false))
            }
            _ => {
                let kept: Buffer =
                    a.each().filter(|element| self.keeps(true, has(b, element))).cloned().collect();
                if kept.len() == a.len() { a.clone() } else { Items::new(kept) }
            }
        }
    }

    /// Whether the result of [`Binary::on_sets`] has an element, given whether the operands do.
    pub fn keeps(self, in_first: bool, in_second: bool) -> bool {
        match self {
            Binary::Union => in_first || in_second,
            Binary::Intersection => in_first && in_second,
            _ => in_first && !in_second,
        }
    }

    fn calculate(self, a: i64, b: i64, at: Position) -> Evaluated<i64> {
        let undefined = |message| Err(Fault::wrong(at, message));
        let result = match self {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide if b == 0 => return undefined("division by zero"),
            Binary::Divide => a.checked_div(b).map(|it| it - i64::from(a % b != 0 && (a < 0) != (b < 0))),
            Binary::Remainder if b <= 0 => return undefined("the second operand of `%` must be positive"),
            Binary::Remainder => Some(a.rem_euclid(b)),
            Binary::Power if b < 0 || (a, b) == (0, 0) => return undefined("this power is undefined"),
            Binary::Power => u32::try_from(b).ok().and_then(|exponent| a.checked_pow(exponent)),
            _ => Some(a & b),
        };
        result.ok_or_else(|| Fault::limit(at, "this integer does not fit in 64 bits"))
    }
}

#[inline]
pub fn integer(value: &Value, at: Position) -> Evaluated<i64> {
    if let Value::Int(number) = value { Ok(*number) } else { Err(Fault::expected(at, "an integer", value)) }
}

#[inline]
pub fn set(value: &Value, at: Position) -> Evaluated<&Items> {
    if let Value::Set(elements) = value { Ok(elements) } else { Err(Fault::expected(at, "a set", value)) }
}

pub fn sequence(value: &Value, at: Position) -> Evaluated<&Items> {
    if let Value::Seq(items) = value { Ok(items) } else { Err(Fault::expected(at, "a sequence", value)) }
}

/// The size of a function's domain.
#[inline]
pub fn size(function: &Value, at: Position) -> Evaluated<usize> {
    match function {
        Value::Seq(items) => Ok(items.len()),
        Value::Map(map) => Ok(map.keys().len()),
        _ => Err(Fault::expected(at, "a function", function)),
    }
}

pub fn domain(function: &Value, at: Position) -> Evaluated<Items> {
    match function {
        Value::Map(map) => Ok(map.keys().clone()),
        _ => Ok(Items::integers(1..=size(function, at)? as i64)),
    }
}

#[inline]
pub fn index<'v>(function: &'v Value, key: &Value, at: Position) -> Evaluated<&'v Value> {
    function.get(key).ok_or_else(|| match size(function, at) {
        Ok(_) => Fault::wrong(at, format_args!("{} is not in the domain of {}", shown(key), shown(function))),
        Err(fault) => fault,
    })
}

/// Whether the sorted `elements` include `element`.
#[inline]
pub fn has(elements: &Items, element: &Value) -> bool {
    // Equality is often decided by a pointer, and order is not.
    const SCAN: usize = 8;
    if elements.len() <= SCAN { elements.contains(element) } else { elements.search(element).is_ok() }
}

/// `set` with `element` or without it.
pub fn toggled(set: &Items, element: &Value, is_in: bool) -> Items {
    match set.search(element) {
        Ok(place) if !is_in => set.removed(place),
        Err(place) if is_in => set.inserted(place, element.clone()),
        _ => set.clone(),
    }
}

/// Whether one edit of `long` for each item of `short` is cheaper than a copy of both.
#[inline]
fn is_much_longer(long: &Items, short: &Items) -> bool {
    is_worth_editing(long.len(), short.len())
}

#[inline]
pub fn is_worth_editing(length: usize, edits: usize) -> bool {
    edits <= 1 || length / 32 >= edits
}

/// The set of `elements`, in any order.
pub fn set_of(mut elements: Buffer) -> Value {
    elements.sort_unstable();
    elements.dedup();
    Value::Set(Items::new(elements))
}

fn count(size: usize) -> Value {
    Value::Int(size as i64)
}

fn string(text: &str, at: Position) -> Evaluated<Value> {
    if text.len() > STRING_BYTES {
        return Err(Fault::limit(at, format_args!("this string is longer than {STRING_BYTES} bytes")));
    }
    Ok(Value::Str(Name::new(text)))
}

fn joined(a: &Items, b: &Items) -> Items {
    if is_much_longer(a, b) {
        return b.each().fold(a.clone(), |all, item| all.inserted(all.len(), item.clone()));
    } else if is_much_longer(b, a) {
        return a.each().enumerate().fold(b.clone(), |all, (place, item)| all.inserted(place, item.clone()));
    }
    Items::new(a.each().chain(b.each()).cloned().collect::<Buffer>())
}

fn union(a: &Items, b: &Items) -> Items {
    let (large, small) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    if is_much_longer(large, small) {
        return small.each().fold(large.clone(), |all, element| toggled(&all, element, true));
    }
    let mut all: Buffer = small.each().filter(|element| !has(large, element)).cloned().collect();
    if all.is_empty() {
        return large.clone();
    }
    // The sort merges the two runs.
    all.extend(large.each().cloned());
    all.sort();
    Items::new(all)
}

fn union_of_all(sets: &Items, at: Position) -> Evaluated<Value> {
    let mut elements = Buffer::new();
    for one in sets.each() {
        elements.extend(set(one, at)?.each().cloned());
        if elements.len() > ELEMENTS {
            return Err(Fault::limit(at, format_args!("this union has more than {ELEMENTS} elements")));
        }
    }
    Ok(set_of(elements))
}

fn slice(whole: &Value, bounds: &[Value], at: Position) -> Evaluated<Value> {
    let (from, to) = (integer(&bounds[0], at)?, integer(&bounds[1], at)?);
    let range = |length: usize| match from > to {
        true => Ok(0..0),
        false if from >= 1 && to <= length as i64 => Ok(from as usize - 1..to as usize),
        false => Err(Fault::wrong(at, format_args!("{from}..{to} is not in the domain of {}", shown(whole)))),
    };
    if let Value::Str(text) = whole {
        let characters: Vec<char> = text.chars().collect();
        return string(&String::from_iter(&characters[range(characters.len())?]), at);
    }
    let items = sequence(whole, at)?;
    Ok(Value::Seq(items.slice(range(items.len())?)))
}

/// `function` with `changes` laid over it, of which the first for each key counts.
pub fn overlay(changes: &mut Pairs, function: &Value, at: Position) -> Evaluated<Value> {
    if is_worth_editing(size(function, at)?, changes.len()) {
        let edited = changes
            .drain(..)
            .rev()
            .try_fold(function.clone(), |all, (key, value)| all.with_pair(&key, value));
        return edited.ok_or_else(|| Fault::expected(at, "a function", function));
    }
    if let Value::Map(map) = function
        && let Some(places) =
            changes.iter().map(|(key, _)| map.position(key)).collect::<Option<SmallVec<[_; 8]>>>()
    {
        let mut values = map.iter().map(|(_, value)| value.clone()).collect::<Buffer>();
        places.into_iter().zip(changes.drain(..)).rev().for_each(|(place, (_, value))| values[place] = value);
        return Ok(Value::function(map.keys().clone(), values));
    }
    changes.extend(function.pairs().into_iter().flatten().map(|(key, value)| (key, value.clone())));
    Ok(Value::map(changes.drain(..)))
}
