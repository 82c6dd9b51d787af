//! `(+)` and `(-)`. A few messages enter or leave a long bag without a copy of it.

use tlatrace_traces::{Position, Value};

use super::{integer, is_worth_editing, size};
use crate::tla::term::{Evaluated, Fault};

pub fn sum(a: &Value, b: &Value, at: Position) -> Evaluated<Value> {
    let (long, short) = if size(a, at)? < size(b, at)? { (b, a) } else { (a, b) };
    let total = |item: &Value| fitting(copies(a, item, at)?.checked_add(copies(b, item, at)?), at);
    if is_editable(long, short, at)? {
        return items(short).try_fold(long.clone(), |bag, item| {
            edited(bag.with_pair(&item, total(&item)?.into()), &bag, at)
        });
    }
    let pairs = items(long).chain(items(short)).map(|item| total(&item).map(|count| (item, count.into())));
    pairs.collect::<Evaluated<Vec<_>>>().map(Value::map)
}

pub fn difference(a: &Value, b: &Value, at: Position) -> Evaluated<Value> {
    let left = |item: &Value| fitting(copies(a, item, at)?.checked_sub(copies(b, item, at)?), at);
    if is_editable(a, b, at)? {
        return items(b).filter(|item| a.get(item).is_some()).try_fold(a.clone(), |bag, item| {
            let count = left(&item)?;
            edited(
                if count > 0 { bag.with_pair(&item, count.into()) } else { bag.without_key(&item) },
                &bag,
                at,
            )
        });
    }
    let pairs = items(a).map(|item| left(&item).map(|count| (item, count))).collect::<Evaluated<Vec<_>>>()?;
    Ok(Value::map(
        pairs.into_iter().filter(|(_, count)| *count > 0).map(|(item, count)| (item, count.into())),
    ))
}

/// Whether the items of `bag` that `changes` does not have can stay as they are, and are worth sharing.
fn is_editable(bag: &Value, changes: &Value, at: Position) -> Evaluated<bool> {
    Ok(is_worth_editing(size(bag, at)?, size(changes, at)?) && bag.is_bag())
}

fn items(bag: &Value) -> impl Iterator<Item = Value> {
    bag.pairs().into_iter().flatten().map(|(item, _)| item)
}

fn copies(bag: &Value, item: &Value, at: Position) -> Evaluated<i64> {
    bag.get(item).map_or(Ok(0), |count| integer(count, at))
}

fn fitting(count: Option<i64>, at: Position) -> Evaluated<i64> {
    count.ok_or_else(|| Fault::limit(at, "this integer does not fit in 64 bits"))
}

fn edited(result: Option<Value>, bag: &Value, at: Position) -> Evaluated<Value> {
    result.ok_or_else(|| Fault::expected(at, "a bag", bag))
}
