//! The elements of a set, one at a time, so that a power set or a function set need not be built.

use tlatrace_traces::{Items, Value};

pub enum Elements<'a> {
    /// A short set that outlasts the loop, and what is left of it.
    Borrowed(&'a Items, std::slice::Iter<'a, Value>),
    /// A set, and how many of its elements were taken.
    Listed(Items, usize),
    Integers(std::ops::RangeInclusive<i64>),
    /// The subsets of a set, each as the bits of a number.
    Subsets(Items, std::ops::Range<u64>),
    /// The functions from some keys to a choice for each, each as a number of mixed radix.
    Functions(Box<(Items, Vec<Items>)>, std::ops::Range<u64>),
}

impl Elements<'_> {
    pub fn listed(elements: impl IntoIterator<Item = Value>) -> Self {
        let mut elements: Vec<Value> = elements.into_iter().collect();
        elements.sort_unstable();
        elements.dedup();
        Elements::Listed(Items::new(elements), 0)
    }

    pub(super) fn subsets(of: Items) -> Self {
        let count = 2_u64.saturating_pow(of.len() as u32);
        Elements::Subsets(of, 0..count)
    }

    pub(super) fn functions(keys: Items, choices: Vec<Items>) -> Self {
        let count = choices.iter().fold(1_u64, |count, choice| count.saturating_mul(choice.len() as u64));
        Elements::Functions(Box::new((keys, choices)), 0..count)
    }

    /// How many are left, or `u64::MAX` if more.
    #[inline]
    pub fn remaining(&self) -> u64 {
        match self {
            Elements::Borrowed(_, elements) => elements.len() as u64,
            Elements::Listed(elements, taken) => (elements.len() - taken) as u64,
            Elements::Integers(range) if range.is_empty() => 0,
            Elements::Integers(range) => range.end().abs_diff(*range.start()).saturating_add(1),
            Elements::Subsets(_, numbers) | Elements::Functions(_, numbers) => numbers.end - numbers.start,
        }
    }

    /// Whether each is built anew, and they come in no particular order.
    pub(super) fn is_generated(&self) -> bool {
        matches!(self, Elements::Subsets(..) | Elements::Functions(..))
    }
}

impl Iterator for Elements<'_> {
    type Item = Value;

    #[inline(always)]
    fn next(&mut self) -> Option<Value> {
        match self {
            Elements::Borrowed(_, elements) => elements.next().cloned(),
            Elements::Listed(elements, taken) => take(elements, taken),
            Elements::Integers(range) => range.next().map(Value::Int),
            Elements::Subsets(elements, numbers) => Some(subset(elements, numbers.next()?)),
            Elements::Functions(parts, numbers) => Some(function(&parts.0, &parts.1, numbers.next()?)),
        }
    }
}

fn take(elements: &Items, taken: &mut usize) -> Option<Value> {
    elements.at(*taken).cloned().inspect(|_| *taken += 1)
}

#[inline(never)]
fn subset(elements: &Items, mut bits: u64) -> Value {
    Value::Set(Items::new((0..bits.count_ones()).map(|_| {
        let lowest = bits.trailing_zeros() as usize;
        bits &= bits - 1;
        elements[lowest].clone()
    })))
}

#[inline(never)]
fn function(keys: &Items, choices: &[Items], mut number: u64) -> Value {
    let values = choices.iter().map(|choice| {
        let digit = number % choice.len() as u64;
        number /= choice.len() as u64;
        choice[digit as usize].clone()
    });
    Value::function(keys.clone(), values)
}
