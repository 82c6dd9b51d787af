//! The truth of a temporal formula on a behaviour that loops.
//!
//! A formula has a truth at each place of the behaviour. It is unknown where a part of it has no value.

use tlatrace_traces::Value;

use super::formula::{Form, Formula, Leaf};
use crate::tla::eval::explain::one_line;
use crate::tla::eval::{Evaluated, Fault, Program};

/// In this order, a conjunction is the least of its parts and a disjunction the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    False,
    Unknown,
    True,
}

/// If `formula` is false, why, and the part of it that is to blame.
pub fn culprit<'f>(
    formula: &'f Formula,
    program: &Program,
    states: &[&[Value]],
    returns_to: usize,
) -> Evaluated<Option<(String, &'f Formula)>> {
    let mut course = Course { program, states, returns_to, fault: None };
    match (course.truths(formula)[0], course.fault.take()) {
        (Truth::False, _) => {
            let (part, place) = course.blame(formula, 0);
            let from = if place > 0 { format!(" from state {} on", place + 1) } else { String::new() };
            Ok(Some((format!("{} is false{from}\nat {}", one_line(part.span.text), part.span.at), part)))
        }
        (Truth::Unknown, Some(fault)) => Err(fault),
        _ => Ok(None),
    }
}

struct Course<'a> {
    program: &'a Program,
    states: &'a [&'a [Value]],
    returns_to: usize,
    /// Why the first leaf that had no value had none.
    fault: Option<Box<Fault>>,
}

impl Course<'_> {
    /// The last state of a loop is an earlier one again, and no place of its own.
    fn places(&self) -> usize {
        self.states.len() - 1
    }

    fn truths(&mut self, formula: &Formula) -> Vec<Truth> {
        match &formula.form {
            Form::Leaf(leaf) => (0..self.places()).map(|place| self.truth(leaf, place)).collect(),
            Form::Unsupported(fault) => {
                self.fault.get_or_insert_with(|| fault.clone());
                vec![Truth::Unknown; self.places()]
            }
            Form::Not(inner) => {
                let opposite = |truth| [Truth::True, Truth::Unknown, Truth::False][truth as usize];
                self.truths(inner).into_iter().map(opposite).collect()
            }
            Form::And(parts) => self.joined(parts, Truth::True, Truth::min),
            Form::Or(parts) => self.joined(parts, Truth::False, Truth::max),
            Form::Always(inner) => self.ever_after(inner, Truth::min),
            Form::Eventually(inner) => self.ever_after(inner, Truth::max),
        }
    }

    fn truth(&mut self, leaf: &Leaf, place: usize) -> Truth {
        match leaf.within(self.program, self.states[place], self.states[place + 1], |it| it.holds(&leaf.term))
        {
            Ok(true) => Truth::True,
            Ok(false) => Truth::False,
            Err(fault) => {
                self.fault.get_or_insert(fault);
                Truth::Unknown
            }
        }
    }

    fn joined(&mut self, parts: &[Formula], neutral: Truth, join: fn(Truth, Truth) -> Truth) -> Vec<Truth> {
        let mut all = vec![neutral; self.places()];
        for part in parts {
            all.iter_mut().zip(self.truths(part)).for_each(|(all, own)| *all = join(*all, own));
        }
        all
    }

    /// At each place, the truths there and at all that follow, joined.
    fn ever_after(&mut self, inner: &Formula, join: fn(Truth, Truth) -> Truth) -> Vec<Truth> {
        let mut truths = self.truths(inner);
        let in_the_loop = truths[self.returns_to..].iter().copied().reduce(join);
        let mut later = in_the_loop.unwrap_or(Truth::Unknown);
        for truth in truths.iter_mut().rev() {
            later = join(later, *truth);
            *truth = later;
        }
        truths
    }

    /// The innermost part that alone makes `formula` false at `place`, and where that is false.
    fn blame<'f>(&mut self, formula: &'f Formula, place: usize) -> (&'f Formula, usize) {
        let inside = match &formula.form {
            Form::And(parts) => {
                parts.iter().find(|part| self.truths(part)[place] == Truth::False).map(|it| (it, place))
            }
            Form::Always(inner) if !matches!(inner.form, Form::Eventually(_)) => {
                let truths = self.truths(inner);
                let mut places = (place..truths.len()).chain(self.returns_to..place);
                places.find(|&later| truths[later] == Truth::False).map(|later| (&**inner, later))
            }
            _ => None,
        };
        inside.map_or((formula, place), |(part, place)| self.blame(part, place))
    }
}
