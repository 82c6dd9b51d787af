//! The built-in operators that take values and give a value.

use smallvec::SmallVec;
use tlatrace_traces::{Items, Name, Position, Value};

use super::fault::{Evaluated, Fault, shown};
use super::order::Order;
use crate::tla::limits::{ELEMENTS, STRING_BYTES};

/// Holds the elements of a collection while it is built, most often without an allocation.
pub type Buffer = SmallVec<[Value; 8]>;

/// The same for the pairs of a function.
pub type Pairs = SmallVec<[(Value, Value); 8]>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Cardinality,
    IsFinite,
    Union,
    Least,
    Greatest,
    SetToSeq,
    Domain,
    /// The values of a function on integers, in the order of its keys.
    Values,
    Len,
    Head,
    Tail,
    ToString,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    BitAnd,
    Union,
    Intersection,
    Difference,
    Append,
    Concat,
    /// `SubSeq`, with its bounds as a pair.
    Slice,
    /// `:>`.
    Pair,
}

impl Unary {
    pub fn apply(self, operand: &Value, order: &Order, at: Position) -> Evaluated<Value> {
        let empty = |what| Fault::wrong(at, format_args!("an empty {what} has no such element"));
        Ok(match self {
            Unary::Cardinality => count(set(operand, at)?.len()),
            Unary::IsFinite => set(operand, at).map(|_| Value::Bool(true))?,
            Unary::Union => union_of_all(set(operand, at)?, at)?,
            Unary::Least => integer(set(operand, at)?.first().ok_or_else(|| empty("set"))?, at)?.into(),
            Unary::Greatest => integer(set(operand, at)?.last().ok_or_else(|| empty("set"))?, at)?.into(),
            Unary::SetToSeq => Value::Seq(Items::new(order.sorted(set(operand, at)?).into_iter().cloned())),
            Unary::Domain => Value::Set(domain(operand, at)?),
            Unary::Values => Value::Seq(Items::new(values(operand, at)?.iter().cloned())),
            Unary::Len => match operand {
                Value::Str(text) => count(text.chars().count()),
                _ => count(sequence(operand, at)?.len()),
            },
            Unary::Head => sequence(operand, at)?.first().ok_or_else(|| empty("sequence"))?.clone(),
            Unary::Tail if matches!(operand, Value::Str(_)) => {
                return Err(Fault::unsupported(at, "`Tail` of a string is not supported; use `SubSeq`"));
            }
            Unary::Tail => match sequence(operand, at)?.split_first() {
                Some((_, tail)) => Value::Seq(Items::new(tail.iter().cloned())),
                None => return Err(Fault::wrong(at, "an empty sequence has no tail")),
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
    pub fn is_on_sets(self) -> bool {
        matches!(self, Binary::Union | Binary::Intersection | Binary::Difference)
    }

    pub fn apply(self, a: &Value, b: &Value, at: Position) -> Evaluated<Value> {
        Ok(match self {
            Binary::Union => Value::Set(union(set(a, at)?, set(b, at)?)),
            Binary::Intersection | Binary::Difference => {
                let (others, wanted) = (set(b, at)?, self == Binary::Intersection);
                let kept = set(a, at)?.iter().filter(|element| has(others, element) == wanted);
                subset(set(a, at)?, kept.cloned().collect())
            }
            Binary::Append => Value::Seq(joined(sequence(a, at)?, std::slice::from_ref(b))),
            Binary::Concat => match (a, b) {
                (Value::Str(a), Value::Str(b)) => string(&format!("{a}{b}"), at)?,
                _ => Value::Seq(joined(sequence(a, at)?, sequence(b, at)?)),
            },
            Binary::Slice => slice(a, sequence(b, at)?, at)?,
            Binary::Pair => Value::function(Items::new([a.clone()]), [b.clone()]),

            _ => Value::Int(self.calculate(integer(a, at)?, integer(b, at)?, at)?),
        })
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

/// The values of a function, in the order of its keys.
pub fn values(function: &Value, at: Position) -> Evaluated<&[Value]> {
    match function {
        Value::Seq(items) => Ok(items),
        Value::Map(map) => Ok(map.values()),
        _ => Err(Fault::expected(at, "a function", function)),
    }
}

pub fn domain(function: &Value, at: Position) -> Evaluated<Items> {
    match function {
        Value::Map(map) => Ok(map.keys().clone()),
        _ => Ok(Items::new((0..values(function, at)?.len()).map(|index| count(index + 1)))),
    }
}

#[inline]
pub fn index<'v>(function: &'v Value, key: &Value, at: Position) -> Evaluated<&'v Value> {
    function.get(key).ok_or_else(|| match values(function, at) {
        Ok(_) => Fault::wrong(at, format_args!("{} is not in the domain of {}", shown(key), shown(function))),
        Err(fault) => fault,
    })
}

/// Whether the sorted `elements` include `element`.
#[inline]
pub fn has(elements: &[Value], element: &Value) -> bool {
    // Equality is often decided by a pointer, and order is not.
    const SCAN: usize = 8;
    if elements.len() <= SCAN { elements.contains(element) } else { elements.binary_search(element).is_ok() }
}

/// The set of `elements`, in any order.
pub fn set_of(mut elements: Buffer) -> Value {
    elements.sort_unstable();
    elements.dedup();
    Value::Set(Items::new(elements))
}

/// The set of the elements `kept` of `whole`, which is shared if they are all of it.
pub fn subset(whole: &Items, kept: Buffer) -> Value {
    Value::Set(if kept.len() == whole.len() { whole.clone() } else { Items::new(kept) })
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

fn joined(a: &[Value], b: &[Value]) -> Items {
    Items::new((0..a.len() + b.len()).map(|at| a.get(at).unwrap_or_else(|| &b[at - a.len()]).clone()))
}

fn union(a: &Items, b: &Items) -> Items {
    let (large, small) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let place = |element| Some((large.binary_search(element).err()?, element));
    let added: SmallVec<[(usize, &Value); 8]> = small.iter().filter_map(place).collect();
    if added.is_empty() {
        return large.clone();
    }
    let mut taken = 0;
    Items::new((0..large.len() + added.len()).map(|at| match added.get(taken) {
        Some(&(before, element)) if before + taken == at => {
            taken += 1;
            element.clone()
        }
        _ => large[at - taken].clone(),
    }))
}

fn union_of_all(sets: &[Value], at: Position) -> Evaluated<Value> {
    let mut elements = Buffer::new();
    for one in sets {
        elements.extend(set(one, at)?.iter().cloned());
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
    Ok(Value::Seq(Items::new(items[range(items.len())?].iter().cloned())))
}

/// `function` with `changes` laid over it, of which the first for each key counts.
pub fn overlay(changes: &mut Pairs, function: &Value, at: Position) -> Evaluated<Value> {
    let values = values(function, at)?;
    if let Value::Map(map) = function
        && let Some(places) =
            changes.iter().map(|(key, _)| map.position(key)).collect::<Option<SmallVec<[_; 8]>>>()
    {
        let mut values = Buffer::from(values);
        places.into_iter().zip(changes.drain(..)).rev().for_each(|(place, (_, value))| values[place] = value);
        return Ok(Value::function(map.keys().clone(), values));
    }
    changes.extend(function.pairs().into_iter().flatten().map(|(key, value)| (key, value.clone())));
    Ok(Value::map(changes.drain(..)))
}
