//! The turns of a comparison: the values that a side passed or left as it moved.

use tlatrace_traces::Value;

use super::cases::Form;
use super::delta::Delta;
use super::turn::Turn;
use super::turns::Turns;
use crate::tla::eval::memory::clause::Clause;
use crate::tla::term::{Kind, Term};

impl<'a: 'o, 'o> Delta<'_, 'a, 'o> {
    /// The turns of `term`, which is an `=`, `<`, `<=` or `\in` of these `sides`.
    pub fn comparison(&mut self, term: &'a Term, sides: [&'a Term; 2], wanted: Turn) -> Turns {
        let changes = sides.map(|side| self.changes(side));
        let mut turns = Turns::new();
        if changes[0].len() * changes[1].len() > self.new.fuel {
            return changes.into_iter().flatten().map(|(clause, _)| (clause, Turn::ANY)).collect();
        }
        for (first, second) in
            changes[0].iter().flat_map(|first| changes[1].iter().map(move |second| (first, second)))
        {
            let turn =
                first.1.as_ref().zip(second.1.as_ref()).and_then(|(a, b)| {
                    Some(Turn::between(truth(term, &a.0, &b.0)?, truth(term, &a.1, &b.1)?))
                });
            turns.extend(first.0.and(&second.0).map(|both| (both, turn.unwrap_or(Turn::ANY))));
        }
        // For the other elements, one side alone has moved.
        for (side, changes) in changes.into_iter().enumerate() {
            let mut others = None;
            for (clause, values) in changes {
                let crossings = values.and_then(|(old, new)| crossings(term, side, old, new, self.new.fuel));
                let Some(crossings) = crossings else {
                    turns.push((clause, Turn::ANY));
                    continue;
                };
                for (crossing, turn) in crossings.iter().filter(|(_, turn)| turn.meets(wanted)) {
                    for (case, form) in
                        &others.get_or_insert_with(|| self.new.cases(sides[1 - side], &self.unknown)).0
                    {
                        turns.extend(
                            crossing
                                .of(form)
                                .and_then(|it| clause.and(case)?.and(&it))
                                .map(|all| (all, *turn)),
                        );
                    }
                }
            }
        }
        turns
    }
}

fn truth(comparison: &Term, a: &Value, b: &Value) -> Option<bool> {
    match (&comparison.kind, a, b) {
        (Kind::Equal(..), ..) => Some(a == b),
        (Kind::Less(..), Value::Int(a), Value::Int(b)) => Some(a < b),
        (Kind::AtMost(..), Value::Int(a), Value::Int(b)) => Some(a <= b),
        (Kind::In(..), _, Value::Set(set)) => Some(set.search(a).is_ok()),
        _ => None,
    }
}

/// What the other side must be for a comparison to turn.
enum Crossing {
    Is(Value),
    Within(i128, i128),
}

impl Crossing {
    fn of(&self, other: &Form) -> Option<Clause> {
        match self {
            Crossing::Is(value) => other.equal_to(value),
            Crossing::Within(low, high) => other.within(*low, *high),
        }
    }
}

/// How `comparison` turns when one `side` goes from `old` to `new`; none if that is not known.
fn crossings(
    comparison: &Term,
    side: usize,
    old: Value,
    new: Value,
    effort: usize,
) -> Option<Vec<(Crossing, Turn)>> {
    match (&comparison.kind, old, new) {
        (Kind::Equal(..), old, new) => {
            Some(vec![(Crossing::Is(old), Turn::FALLS), (Crossing::Is(new), Turn::RISES)])
        }
        (Kind::Less(..) | Kind::AtMost(..), Value::Int(old), Value::Int(new)) => {
            let is_left = side == 0;
            // `k < x` and `x <= k` turn for the numbers in `old + 1..new`, and the other two for one less.
            let after = i128::from(matches!(comparison.kind, Kind::Less(..)) == is_left);
            let passed =
                Crossing::Within(i128::from(old.min(new)) + after, i128::from(old.max(new)) + after - 1);
            Some(vec![(passed, Turn::FALLS.negated((old < new) != is_left))])
        }
        (Kind::In(..), Value::Set(old), Value::Set(new)) if side == 1 => {
            let [lost, gained] = old.differing_elements(&new, effort.saturating_mul(2))?;
            let each =
                |elements: Vec<Value>, turn| elements.into_iter().map(move |it| (Crossing::Is(it), turn));
            Some(each(lost, Turn::FALLS).chain(each(gained, Turn::RISES)).collect())
        }
        _ => None,
    }
}
