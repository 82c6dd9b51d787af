//! `RandomElement` and the `Randomization` module.
//!
//! Exploring takes one sample, as TLC does, and the same one each time for the same state. Checking a
//! run cannot: the run may have drawn anything. So it evaluates once for each way that the draws can go.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use hashbrown::HashSet;
use tlatrace_traces::{Position, Value};

use super::{Call, Operator, Role};
use crate::tla::eval::{Evaluated, Fault, Machine};
use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Term};

/// How many ways the draws of one step may go.
const MOST_WAYS: usize = 100_000;

pub const TLC: &[Operator] = &[Operator::lazy("RandomElement", 1, element).with(Role::Chance)];

pub const RANDOMIZATION: &[Operator] = &[
    Operator::lazy("RandomSubset", 2, subset).with(Role::Chance),
    Operator::lazy("RandomSetOfSubsets", 3, subsets).with(Role::Chance),
];

/// The value of a constant definition that draws, which is then kept.
pub const FOR_GOOD: Operator = Operator::lazy("", 1, |machine, operands, call| {
    call.world.has_random_constant.store(true, Relaxed);
    sampled(call.at.line, || machine.value(&operands[0]))
});

enum Dice {
    Thrown(Rng),
    /// Each draw so far with how many outcomes it has, and how many of the draws this evaluation has used.
    Counted {
        draws: Vec<(u64, u64)>,
        used: usize,
    },
}

thread_local! {
    static DICE: RefCell<Dice> = const { RefCell::new(Dice::Thrown(Rng::with_seed(0))) };
}

fn with_dice<T>(dice: Dice, work: impl FnOnce() -> T) -> (T, Dice) {
    let outer = DICE.replace(dice);
    (work(), DICE.replace(outer))
}

/// Runs `work` with the draws that `seed` gives.
pub fn sampled<T>(seed: u64, work: impl FnOnce() -> T) -> T {
    with_dice(Dice::Thrown(Rng::with_seed(seed)), work).0
}

/// Runs `work` for each way that its draws can go, until it has seen enough.
pub fn every_way(at: Position, mut work: impl FnMut() -> Evaluated<ControlFlow<()>>) -> Evaluated<()> {
    let mut next = Vec::new();
    for _ in 0..MOST_WAYS {
        let (flow, dice) = with_dice(Dice::Counted { draws: next, used: 0 }, &mut work);
        let (ControlFlow::Continue(()), Dice::Counted { mut draws, .. }) = (flow?, dice) else {
            return Ok(());
        };
        while draws.pop_if(|(outcome, outcomes)| *outcome + 1 == *outcomes).is_some() {}
        let Some((outcome, _)) = draws.last_mut() else { return Ok(()) };
        *outcome += 1;
        next = draws;
    }
    Err(Fault::unsupported(at, format_args!("the random draws in this can go more than {MOST_WAYS} ways")))
}

/// A number below `outcomes`, which is not 0.
fn draw(outcomes: u64) -> u64 {
    DICE.with_borrow_mut(|dice| match dice {
        Dice::Thrown(rng) => rng.u64(..outcomes),
        Dice::Counted { draws, used } => {
            if *used == draws.len() {
                draws.push((0, outcomes));
            }
            *used += 1;
            draws[*used - 1].0.min(outcomes - 1)
        }
    })
}

/// Whether something happens whose chance is `part` in `whole`.
fn happens(part: u64, whole: u64) -> bool {
    match is_counted() && (1..whole).contains(&part) {
        true => draw(2) == 0,
        false => part >= whole || (part > 0 && draw(whole) < part),
    }
}

fn is_counted() -> bool {
    DICE.with_borrow(|dice| matches!(dice, Dice::Counted { .. }))
}

fn element<'a>(machine: &mut Machine<'a>, operands: &'a [Term], call: &Call<'_>) -> Evaluated<Value> {
    pick(machine, &operands[0], call)
}

/// An element of `set`, without building a set whose form tells how to make one.
fn pick<'a>(machine: &mut Machine<'a>, set: &'a Term, call: &Call<'_>) -> Evaluated<Value> {
    let empty = || Fault::wrong(call.at, "an empty set has no element to draw");
    machine.spend(1, call.at)?;
    let form = machine.unfold(set)?;
    with_stack(|| match &form.kind {
        Kind::Range(low, high) => match (machine.integer(low)?, machine.integer(high)?) {
            (low, high) if low > high => Err(empty()),
            (low, high) => Ok(low.wrapping_add_unsigned(draw(high.abs_diff(low).saturating_add(1))).into()),
        },
        Kind::Subsets(of) => Ok(Value::set(machine.set(of)?.iter().filter(|_| happens(1, 2)).cloned())),
        Kind::Functions(domain, range) => {
            let keys = machine.set(domain)?;
            let values: Evaluated<Vec<_>> = (0..keys.len()).map(|_| pick(machine, range, call)).collect();
            Ok(Value::function(keys, values?))
        }
        Kind::Records(keys, sets) => {
            let values: Evaluated<Vec<_>> = sets.iter().map(|set| pick(machine, set, call)).collect();
            Ok(Value::function(keys.clone(), values?))
        }
        _ => match &machine.set(form)?[..] {
            [] => Err(empty()),
            elements => Ok(elements[draw(elements.len() as u64) as usize].clone()),
        },
    })
}

fn count<'a>(machine: &mut Machine<'a>, term: &'a Term) -> Evaluated<u64> {
    let number = machine.integer(term)?;
    u64::try_from(number).map_err(|_| Fault::expected(term.span.at, "a natural number", &number.into()))
}

fn subset<'a>(machine: &mut Machine<'a>, operands: &'a [Term], call: &Call<'_>) -> Evaluated<Value> {
    let (mut wanted, set) = (count(machine, &operands[0])?, &operands[1]);
    let is_product = matches!(
        machine.unfold(set)?.kind,
        Kind::Range(..) | Kind::Subsets(_) | Kind::Functions(..) | Kind::Records(..)
    );
    if is_product && !is_counted() && machine.most_elements(set)? / 4 > wanted {
        let mut chosen = HashSet::new();
        while (chosen.len() as u64) < wanted {
            chosen.insert(pick(machine, set, call)?);
        }
        return Ok(Value::set(chosen));
    }
    let elements = machine.set(set)?;
    let chosen = (1..=elements.len() as u64)
        .rev()
        .zip(elements.iter())
        .filter_map(|(left, element)| happens(wanted, left).then(|| wanted -= 1).map(|()| element.clone()));
    Ok(Value::set(chosen))
}

/// So many subsets, less the repeats, each with so many elements on average.
fn subsets<'a>(machine: &mut Machine<'a>, operands: &'a [Term], call: &Call<'_>) -> Evaluated<Value> {
    let (picks, average) = (count(machine, &operands[0])?, count(machine, &operands[1])?);
    let elements = machine.set(&operands[2])?;
    let size = elements.len() as u64;
    if average > size || picks > 2_u64.saturating_pow(size as u32) {
        return Err(Fault::wrong(
            call.at,
            format_args!("a set of {size} has too few subsets or elements for this"),
        ));
    }
    machine.spend((picks as usize).saturating_mul(elements.len()), call.at)?;
    let one = |_| Value::set(elements.iter().filter(|_| happens(average, size)).cloned());
    Ok(Value::set((0..picks).map(one)))
}
