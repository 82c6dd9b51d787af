//! Variables that have changed only where a term does not look.
//!
//! If `log` is only ever read as `log[n][i]`, appending to `log[n]` changes nothing that had a value.

use hashbrown::HashSet;
use tlatrace_traces::Value;

use crate::tla::term::{Kind, Routine, Term};

/// Deeper applications count as this many.
const DEEPEST: u8 = 4;

/// A function of this size is gone through to see whether it has only grown.
const SMALL: usize = 32;

/// By variable, the fewest keys that `term` applies it to wherever it reads it.
pub fn depths(term: &Term, routines: &[Routine], variables: usize) -> Vec<u8> {
    let mut depths = vec![DEEPEST; variables];
    let (mut pending, mut seen) = (vec![(term, 0)], HashSet::new());
    while let Some((term, depth)) = pending.pop() {
        match &term.kind {
            _ if !seen.insert((term.identity(), depth)) => {}
            Kind::Variable(variable) => depths[*variable] = depths[*variable].min(depth),
            Kind::Index(function, key) => pending.extend([(function, DEEPEST.min(depth + 1)), (key, 0)]),
            Kind::Shared(_, inner) | Kind::Let(_, inner) => pending.push((inner, depth)),
            // These read variables without naming them.
            Kind::Primed(_)
            | Kind::Unchanged(_)
            | Kind::Enabled(_)
            | Kind::Compose(..)
            | Kind::Afterwards(_) => {
                return vec![0; variables];
            }
            kind => {
                if let Kind::Call(routine, _) = kind {
                    pending.push((&routines[*routine].body, 0));
                }
                pending.extend(kind.children().map(|child| (child, 0)));
            }
        }
    }
    depths
}

/// Whether whatever `depth` keys lead to in `old` is plainly the same in `new`.
pub fn only_grew(old: &Value, new: &Value, depth: u8) -> bool {
    let grew = |(old, new)| only_grew(old, new, depth - 1);
    match (old, new) {
        _ if old.is_same(new) => true,
        _ if depth == 0 => false,
        (Value::Seq(old), Value::Seq(new)) if old.len() > SMALL => new.has_grown_from(old),
        (Value::Seq(old), Value::Seq(new)) => old.len() <= new.len() && old.each().zip(new.each()).all(grew),
        (Value::Map(old), Value::Map(new)) if old.keys().len() <= SMALL && old.keys() == new.keys() => {
            old.values().iter().zip(new.values()).all(grew)
        }
        _ => false,
    }
}
