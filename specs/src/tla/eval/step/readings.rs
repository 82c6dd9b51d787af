//! From an observed value, which may have lost its types, to the elements of a set that it may be.

use tlatrace_traces::{Fidelity, Items, Position, Value};

use crate::tla::eval::{Binary, Elements, Evaluated, Fault, Machine, Unary};
use crate::tla::limits::with_stack;
use crate::tla::term::{Kind, Term, Universe};

/// How many readings of one value are tried.
const MOST_READINGS: usize = 10_000;

impl<'a> Machine<'a> {
    /// What was observed of the next value of `variable`.
    #[inline]
    pub fn seen(&self, variable: usize) -> Option<(&'a Value, Fidelity)> {
        Some((self.observed.0.get(variable)?.as_ref()?, self.observed.1))
    }

    /// The next value of `variable`, if the observation leaves no doubt of it.
    pub fn observed_value(&self, variable: usize) -> Option<Value> {
        self.seen(variable)
            .filter(|(seen, fidelity)| self.is_certain(seen, *fidelity))
            .map(|(seen, _)| seen.clone())
    }

    /// Whether `seen` can be nothing but itself.
    fn is_certain(&self, seen: &Value, fidelity: Fidelity) -> bool {
        if fidelity == Fidelity::Json && matches!(seen, Value::Set(_) | Value::Seq(_) | Value::Map(_)) {
            return false;
        }
        let mut has_plain_atoms = true;
        if fidelity != Fidelity::Exact {
            seen.for_each_atom(&mut |atom| {
                has_plain_atoms &=
                    matches!(atom, Value::Str(text) if !self.program.model_values.contains(text));
            });
        }
        has_plain_atoms
    }

    /// All the elements of `set` that match `seen`.
    pub fn readings(&mut self, set: &'a Term, seen: &Value, fidelity: Fidelity) -> Evaluated<Vec<Value>> {
        let mut readings = Vec::new();
        let possible = match self.is_certain(seen, fidelity) {
            true => vec![seen.clone()],
            false => with_stack(|| self.possible_readings(set, seen, fidelity))?,
        };
        for reading in possible {
            if fidelity.matches(&reading, seen)
                && !readings.contains(&reading)
                && self.contains(set, &reading)?
            {
                readings.push(reading);
            }
        }
        Ok(readings)
    }

    /// At least the elements of `set` that match `seen`.
    fn possible_readings(
        &mut self,
        set: &'a Term,
        seen: &Value,
        fidelity: Fidelity,
    ) -> Evaluated<Vec<Value>> {
        let set = self.unfold(set)?;
        let at = set.span.at;
        Ok(match (&set.kind, seen) {
            (Kind::Universe(Universe::Anything), _) => {
                return Err(Fault::unsupported(
                    at,
                    "the input does not show the type of this unbounded value",
                ));
            }
            (Kind::Universe(_) | Kind::Range(..), Value::Model(name)) => vec![Value::Str(*name)],
            (Kind::Universe(_) | Kind::Range(..), _) => vec![seen.clone()],
            (Kind::Subsets(of), Value::Set(items) | Value::Seq(items)) => self
                .combinations(items.iter().map(|item| (of, Some(item))), fidelity, at)?
                .map(Value::set)
                .collect(),
            (Kind::Sequences(of), _) => {
                let length = seen.pairs().map_or(0, |pairs| pairs.len());
                let keys = Items::new((0..length).map(|index| Value::Int(index as i64 + 1)));
                self.functions(keys, std::iter::repeat(of), (seen, fidelity), at)?
            }
            (Kind::Functions(domain, range), _) => {
                let keys = self.set(domain)?;
                self.functions(keys, std::iter::repeat(range), (seen, fidelity), at)?
            }
            (Kind::Records(keys, sets), _) => {
                self.functions(keys.clone(), sets.iter(), (seen, fidelity), at)?
            }
            (Kind::Subsets(_), _) => Vec::new(),
            (Kind::Binary(Binary::Union, a, b), _) => {
                [self.readings(a, seen, fidelity)?, self.readings(b, seen, fidelity)?].concat()
            }
            (Kind::Binary(Binary::Intersection | Binary::Difference, a, _), _) => {
                self.readings(a, seen, fidelity)?
            }
            (Kind::Filter(binder), _) => self.readings(&binder.set, seen, fidelity)?,
            (Kind::Unary(Unary::Union, sets), _) if set.is_symbolic => {
                let mut readings = Vec::new();
                self.any_set(sets, |machine, set| {
                    readings.extend(machine.readings(set, seen, fidelity)?);
                    Ok(false)
                })?;
                readings
            }
            _ => match self.elements(set)? {
                Elements::Listed(set, _) => fidelity.matching(&set, seen).into_iter().cloned().collect(),
                elements => elements.filter(|element| fidelity.matches(element, seen)).collect(),
            },
        })
    }

    /// The functions on `keys`, with values from `sets`, whose values match those of `seen`.
    fn functions(
        &mut self,
        keys: Items,
        sets: impl Iterator<Item = &'a Term>,
        (seen, fidelity): (&Value, Fidelity),
        at: Position,
    ) -> Evaluated<Vec<Value>> {
        let parts = sets.zip(keys.iter().map(|key| fidelity.entry(seen, key)));
        Ok(self
            .combinations(parts, fidelity, at)?
            .map(|values| Value::function(keys.clone(), values))
            .collect())
    }

    /// Each way to take one reading of every part.
    fn combinations<'v, P: Iterator<Item = (&'a Term, Option<&'v Value>)>>(
        &mut self,
        parts: P,
        fidelity: Fidelity,
        at: Position,
    ) -> Evaluated<std::vec::IntoIter<Vec<Value>>> {
        let mut combinations = vec![Vec::new()];
        for (set, seen) in parts {
            let readings = seen.map_or(Ok(Vec::new()), |seen| self.readings(set, seen, fidelity))?;
            if combinations.len() * readings.len() > MOST_READINGS {
                return Err(Fault::unsupported(at, "the input fits too many elements of this set"));
            }
            if let [only] = &readings[..] {
                combinations.iter_mut().for_each(|values| values.push(only.clone()));
            } else {
                let extended = |it: &Value| {
                    combinations.iter().map(|values| [values, &[it.clone()][..]].concat()).collect::<Vec<_>>()
                };
                combinations = readings.iter().flat_map(extended).collect();
            }
        }
        Ok(combinations.into_iter())
    }
}
