//! The truth of a temporal formula on a behaviour that loops, or on the start of one.
//!
//! A formula has a truth at each place of the behaviour. On a mere start it may be unknown: `[]P` is
//! false or unknown there, and `<>P` true or unknown.

use tlatrace_traces::Value;

use super::formula::{Form, Formula, Leaf};
use crate::tla::eval::{Evaluated, Fault, Program};
use crate::tla::explain::one_line;
use crate::tla::term::Level;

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
    returns_to: Option<usize>,
) -> Evaluated<Option<(String, &'f Formula)>> {
    if states.is_empty() || (returns_to.is_none() && !a_start_can_make(formula, false)) {
        return Ok(None);
    }
    let mut course = Course { program, states, returns_to, fault: None };
    match (course.truths(formula)[0], course.fault.take()) {
        (Truth::False, _) => {
            let (part, place) = course.blame(formula, 0);
            let from = if place > 0 { format!(" from state {} on", place + 1) } else { String::new() };
            Ok(Some((format!("{} is false{from}\nat {}", one_line(part.span.text), part.span.at), part)))
        }
        (Truth::Unknown, Some(fault)) if returns_to.is_some() => Err(fault),
        _ => Ok(None),
    }
}

/// Whether a finite part of a behaviour can give `formula` this `truth`.
pub fn a_start_can_make(formula: &Formula, truth: bool) -> bool {
    let mut parts = formula.parts().iter();
    match &formula.form {
        Form::Leaf(_) => true,
        Form::Unsupported(_) => false,
        Form::Not(inner) => a_start_can_make(inner, !truth),
        Form::Always(inner) => !truth && a_start_can_make(inner, truth),
        Form::Eventually(inner) => truth && a_start_can_make(inner, truth),
        form if matches!(form, Form::And(_)) == truth => parts.all(|part| a_start_can_make(part, truth)),
        _ => parts.any(|part| a_start_can_make(part, truth)),
    }
}

struct Course<'a> {
    program: &'a Program,
    states: &'a [&'a [Value]],
    returns_to: Option<usize>,
    /// Why the first leaf that had no value had none.
    fault: Option<Box<Fault>>,
}

impl Course<'_> {
    /// The last state of a loop is an earlier one again, and no place of its own.
    fn places(&self) -> usize {
        self.states.len() - usize::from(self.returns_to.is_some())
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
            Form::Always(inner) => self.from_then_on(inner, Truth::min),
            Form::Eventually(inner) => self.from_then_on(inner, Truth::max),
        }
    }

    fn truth(&mut self, leaf: &Leaf, place: usize) -> Truth {
        let next = self.states.get(place + 1).copied();
        if next.is_none() && leaf.term.facts.level == Level::Action {
            return Truth::Unknown;
        }
        match leaf.within(self.program, self.states[place], next.unwrap_or(&[]), |it| it.holds(&leaf.term)) {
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
    fn from_then_on(&mut self, inner: &Formula, join: fn(Truth, Truth) -> Truth) -> Vec<Truth> {
        let mut truths = self.truths(inner);
        let in_the_loop = self.returns_to.and_then(|start| truths[start..].iter().copied().reduce(join));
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
                let mut places = (place..truths.len()).chain(self.returns_to.unwrap_or(place)..place);
                places.find(|&later| truths[later] == Truth::False).map(|later| (&**inner, later))
            }
            _ => None,
        };
        inside.map_or((formula, place), |(part, place)| self.blame(part, place))
    }
}
