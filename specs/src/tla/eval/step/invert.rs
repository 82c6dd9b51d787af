//! Working back from the observed value of a term to the one bound name in it that is not known.

use tlatrace_traces::{Fidelity, Value};

use super::Search;
use crate::tla::eval::Binary;
use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Slot, Term};

/// What the unknown must be.
#[derive(Clone)]
pub enum Confined {
    /// Something that matches one of these observed values.
    To(Vec<(Value, Fidelity)>),
    /// If an integer, then between these bounds.
    Within(i64, i64),
}

impl Confined {
    pub const FREE: Confined = Confined::Within(i64::MIN, i64::MAX);
    pub const IMPOSSIBLE: Confined = Confined::To(Vec::new());

    pub fn is_listed(&self) -> bool {
        matches!(self, Confined::To(_))
    }

    pub fn and(self, other: Confined) -> Confined {
        match (self, other) {
            (Confined::Within(a, b), Confined::Within(c, d)) => Confined::Within(a.max(c), b.min(d)),
            (Confined::To(a), Confined::To(b)) => Confined::To(if a.len() <= b.len() { a } else { b }),
            (listed @ Confined::To(_), _) | (_, listed) => listed,
        }
    }

    pub fn or(self, other: Confined) -> Confined {
        match (self, other) {
            (Confined::Within(a, b), Confined::Within(c, d)) => Confined::Within(a.min(c), b.max(d)),
            (Confined::To(mut a), Confined::To(b)) => {
                a.extend(b);
                Confined::To(a)
            }
            (Confined::To(listed), bounds) | (bounds, Confined::To(listed)) => {
                listed.iter().fold(bounds, |bounds, (value, _)| match *value {
                    Value::Int(number) => bounds.or(Confined::Within(number, number)),
                    _ => Confined::FREE,
                })
            }
        }
    }
}

impl<'a> Search<'_, 'a> {
    /// What `unknown` must be for the value of `term` to match `seen`.
    pub(super) fn invert(
        &mut self,
        unknown: Slot,
        term: &'a Term,
        seen: &Value,
        fidelity: Fidelity,
    ) -> Confined {
        if !term.facts.free.contains(&unknown) {
            return Confined::FREE;
        }
        let invert = |search: &mut Self, part, seen: &Value| {
            with_stack(|| search.invert(unknown, part, seen, fidelity))
        };
        match (&term.kind, seen) {
            (Kind::Local(_), _) => Confined::To(vec![(seen.clone(), fidelity)]),
            (Kind::Record(keys, values), _) => {
                keys.iter().zip(values).fold(Confined::FREE, |all, (key, value)| {
                    all.and(
                        fidelity
                            .entry(seen, key)
                            .map_or(Confined::IMPOSSIBLE, |seen| invert(self, value, seen)),
                    )
                })
            }
            (Kind::Binary(operator, a, b), Value::Int(result)) => match self.undo(*operator, a, b, *result) {
                Some((operand, value)) => invert(self, operand, &Value::Int(value)),
                None => Confined::FREE,
            },
            (Kind::Binary(Binary::Append, _, item), Value::Seq(items)) if let Some(last) = items.last() => {
                invert(self, item, last)
            }
            (Kind::Binary(Binary::Difference, whole, removed), _) => match self.machine.small_value(whole) {
                Some(value @ Value::Set(_)) if !fidelity.matches(&value, seen) && is_singleton(removed) => {
                    self.among(unknown, removed, &value, Fidelity::Exact)
                }
                _ => Confined::FREE,
            },
            (Kind::Except(whole, path, old, new), _) => {
                let keys: Option<Vec<_>> = path.iter().map(|key| self.machine.value(key).ok()).collect();
                let Some(keys) = keys else { return Confined::FREE };
                let before = self.machine.small_value(whole);
                self.machine.frame.slots[*old] =
                    before.as_ref().and_then(|it| keys.iter().try_fold(it, Value::get)).cloned();
                // Outside the domain, a change changes nothing.
                let part = keys.iter().try_fold(seen, |part, key| fidelity.entry(part, key));
                part.map_or(Confined::FREE, |part| invert(self, new, part))
            }
            (Kind::Set(_) | Kind::Merge(..) | Kind::Binary(..), _) => {
                self.among(unknown, term, seen, fidelity)
            }
            _ => self.inside(term, |search, inner| invert(search, inner, seen)),
        }
    }

    /// The operand of an arithmetic operator that is not known, and what it must be to give `result`.
    fn undo(&mut self, operator: Binary, a: &'a Term, b: &'a Term, result: i64) -> Option<(&'a Term, i64)> {
        let (known, other, is_first) = match self.machine.integer(a) {
            Ok(known) => (known, b, true),
            Err(_) => (self.machine.integer(b).ok()?, a, false),
        };
        let value = match operator {
            Binary::Add => result.checked_sub(known),
            Binary::Subtract if is_first => known.checked_sub(result),
            Binary::Subtract => result.checked_add(known),
            Binary::Multiply => result.checked_div(known),
            _ => None,
        };
        Some((other, value?))
    }

    /// What `unknown` must be for all that the collection `term` holds to be in the collection `seen`.
    fn among(&mut self, unknown: Slot, term: &'a Term, seen: &Value, fidelity: Fidelity) -> Confined {
        let items = match seen {
            Value::Set(items) | Value::Seq(items) => items,
            Value::Map(map) => map.values(),
            _ => return Confined::FREE,
        };
        let is_one = |search: &mut Self, part| {
            search.either(items, |it, item| it.invert(unknown, part, item, fidelity))
        };
        let among = |search: &mut Self, part| with_stack(|| search.among(unknown, part, seen, fidelity));
        match &term.kind {
            _ if !term.facts.free.contains(&unknown) => Confined::FREE,
            Kind::Set(parts) | Kind::Record(_, parts) => {
                parts.iter().fold(Confined::FREE, |all, part| all.and(is_one(self, part)))
            }
            Kind::Binary(Binary::Union | Binary::Concat, a, b) => among(self, a).and(among(self, b)),
            Kind::Merge(first, _) => among(self, first),
            Kind::Binary(Binary::Pair, key, value) => {
                let by_key = keys(seen, fidelity).map_or(Confined::FREE, |keys| {
                    self.either(keys, |search, seen| search.invert(unknown, key, &seen, fidelity))
                });
                by_key.and(is_one(self, value))
            }
            _ => self.inside(term, among),
        }
    }
}

fn is_singleton(set: &Term) -> bool {
    matches!(&set.unshared().kind, Kind::Set(elements) if elements.len() == 1)
}

/// What the keys of the function `seen` may have been, if that is plain. JSON writes them as text.
fn keys(seen: &Value, fidelity: Fidelity) -> Option<Vec<Value>> {
    let mut keys: Vec<Value> = seen.pairs()?.map(|(key, _)| key).collect();
    for text in keys.clone().iter().filter_map(Value::as_name).filter(|_| fidelity == Fidelity::Json) {
        if text.starts_with(['<', '[', '{', '(']) || matches!(&*text, "TRUE" | "FALSE") {
            return None;
        }
        keys.extend(text.parse().ok().map(Value::Int));
    }
    Some(keys)
}
