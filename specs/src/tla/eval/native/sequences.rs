//! Searching and reordering sequences, and strings taken as sequences.

use std::collections::VecDeque;

use hashbrown::HashMap;
use tlatrace_traces::Value;

use super::{Call, Operator};
use crate::tla::eval::{Evaluated, Fault};
use crate::tla::limits::ELEMENTS;

pub const SEQUENCES_EXT: &[Operator] = &[
    Operator::new("ReplaceFirstSubSeq", 3, |operands, call| replace(operands, 1, call)),
    Operator::new("ReplaceAllSubSeqs", 3, |operands, call| replace(operands, usize::MAX, call)),
];

pub const HELPERS: &[Operator] = &[
    Operator::new("CausalPlaces", 1, causal_places),
    Operator::new("IsFunction", 1, |operands, _| Ok(operands[0].pairs().is_some().into())),
    Operator::new("Fingerprint", 1, |operands, _| Ok(Value::Int(operands[0].fingerprint() as i64))),
];

/// The third operand with the first in place of the second, so many `times` at most.
fn replace(operands: &[Value], times: usize, call: &Call<'_>) -> Evaluated<Value> {
    if let [Value::Str(new), Value::Str(old), Value::Str(whole)] = operands {
        let [new, old, whole] = [new, old, whole].map(|text| text.chars().collect::<Vec<_>>());
        return call.string(&String::from_iter(replaced(&new, &old, &whole, times, call)?));
    }
    let (new, old) = (call.sequence(&operands[0])?, call.sequence(&operands[1])?);
    replaced(new, old, call.sequence(&operands[2])?, times, call).map(Value::seq)
}

/// What is empty occurs before each element, and once in what is empty.
fn replaced<T: Clone + PartialEq>(
    new: &[T],
    old: &[T],
    mut rest: &[T],
    mut times: usize,
    call: &Call<'_>,
) -> Evaluated<Vec<T>> {
    let mut result = Vec::new();
    loop {
        let occurs = times > 0 && rest.starts_with(old);
        if occurs {
            result.extend_from_slice(new);
            (rest, times) = (&rest[old.len()..], times - 1);
        }
        if let Some((first, later)) = rest.split_first().filter(|_| !occurs || old.is_empty()) {
            result.push(first.clone());
            rest = later;
        }
        if result.len() > ELEMENTS {
            return Err(Fault::limit(call.at, format_args!("this builds more than {ELEMENTS} elements")));
        }
        if rest.is_empty() {
            return Ok(result);
        }
    }
}

/// An entry of a log, as far as its place in time goes.
struct Stamp {
    place: usize,
    time: i64,
    /// The other nodes, each with the time that this entry knows of it.
    knows: Vec<(usize, i64)>,
}

/// For a sequence of `<<node, clock>>`, its places in an order in which each entry follows all that
/// its clock has seen. The nodes take turns, as in TLC. A clock may skip a time, so that a log which
/// lacks a line fails where that line is missed.
fn causal_places(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let entries = call.sequence(&operands[0])?.iter().map(|entry| call.sequence(entry));
    let entries = entries.collect::<Evaluated<Vec<_>>>()?;
    let Value::Set(nodes) = Value::set(entries.iter().map(|entry| entry[0].clone())) else {
        unreachable!("a set was built")
    };
    let numbers: HashMap<&Value, usize> = call.order.sorted(&nodes).into_iter().zip(0..).collect();
    let mut queues: Vec<VecDeque<Stamp>> = (0..nodes.len()).map(|_| VecDeque::new()).collect();
    for (place, entry) in (1..).zip(&entries) {
        let (node, clock) = (&entry[0], &entry[1]);
        let lacking =
            || Fault::wrong(call.at, format_args!("the clock of entry {place} has no time for {node}"));
        let mut stamp =
            Stamp { place, time: call.integer(clock.get(node).ok_or_else(lacking)?)?, knows: Vec::new() };
        for (other, time) in clock.pairs().into_iter().flatten().filter(|(other, _)| other != node) {
            let time = call.integer(time)?;
            stamp.knows.extend(numbers.get(&other).map(|&other| (other, time)));
        }
        queues[numbers[node]].push_back(stamp);
    }
    queues.iter_mut().for_each(|queue| queue.make_contiguous().sort_by_key(|stamp| stamp.time));
    let mut places = Vec::new();
    while let Some(waiting) = queues.iter().find_map(|queue| Some(queue.front()?.place)) {
        let before = places.len();
        for node in 0..queues.len() {
            let is_past =
                |&(other, time): &(usize, i64)| queues[other].front().is_none_or(|it| it.time > time);
            if queues[node].front().is_some_and(|stamp| stamp.knows.iter().all(is_past)) {
                places.extend(queues[node].pop_front().map(|stamp| Value::Int(stamp.place as i64)));
            }
        }
        if places.len() == before {
            let message = format!("the vector clocks contradict each other, at or before entry {waiting}");
            return Err(Fault::wrong(call.at, message));
        }
    }
    Ok(Value::seq(places))
}
