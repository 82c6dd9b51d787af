//! The terms that loop: set and function constructors, `EXCEPT`, `CHOOSE` and folds.

use tlatrace_traces::{Items, Position, Value};

use super::fault::{Cause, Evaluated, Fault, shown};
use super::machine::Machine;
use super::operators::{self, Binary, Buffer, Pairs, set_of};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binder, Kind, Slot, Term};

impl<'a> Machine<'a> {
    pub fn set(&mut self, term: &'a Term) -> Evaluated<Items> {
        match self.value(term)? {
            Value::Set(elements) => Ok(elements),
            other => Err(Fault::expected(term.span.at, "a set", &other)),
        }
    }

    pub(super) fn filter(&mut self, binder: &'a Binder) -> Evaluated<Value> {
        self.select(&binder.set, |machine, element| machine.satisfies(binder, element.clone()))
    }

    /// The elements of `set` whose membership in `other` is `inside`.
    pub(super) fn those_of(&mut self, set: &'a Term, other: &'a Term, inside: bool) -> Evaluated<Value> {
        self.select(set, |machine, element| Ok(machine.contains(other, element)? == inside))
    }

    pub(super) fn select(
        &mut self,
        set: &'a Term,
        mut keeps: impl FnMut(&mut Self, &Value) -> Evaluated<bool>,
    ) -> Evaluated<Value> {
        let elements = self.elements(set)?;
        let (is_generated, mut kept) = (elements.is_generated(), Buffer::new());
        for element in elements {
            if keeps(self, &element)? {
                kept.push(if is_generated { self.built(element, set.span.at)? } else { element });
            }
        }
        Ok(if is_generated { set_of(kept) } else { Value::Set(Items::new(kept)) })
    }

    pub(super) fn image(&mut self, binder: &'a Binder) -> Evaluated<Value> {
        let elements = self.elements(&binder.set)?;
        self.each_value(binder, elements).map(set_of)
    }

    pub(super) fn function(&mut self, binder: &'a Binder) -> Evaluated<Value> {
        let keys = self.set(&binder.set)?;
        let values = self.each_value(binder, keys.iter().cloned())?;
        Ok(Value::function(keys, values))
    }

    fn each_value(&mut self, binder: &'a Binder, elements: impl Iterator<Item = Value>) -> Evaluated<Buffer> {
        let mut values = Buffer::new();
        for element in elements {
            values.push(self.value_for(binder, element)?);
        }
        Ok(values)
    }

    /// The value of the body for `element`.
    fn value_for(&mut self, binder: &'a Binder, element: Value) -> Evaluated<Value> {
        self.spend(1, binder.set.span.at)?;
        self.bind(binder.slot, element);
        let held = self.held;
        let value = self.value(&binder.body)?;
        self.keep_only(held, &value);
        Ok(value)
    }

    /// `function[key]`, without building the rest of a function that is written as `[x \in S |-> e]`.
    pub(super) fn apply(&mut self, function: &'a Term, key: Value, at: Position) -> Evaluated<Value> {
        let function = self.unfold(function)?;
        let Kind::Function(binder) = &function.kind else {
            return self.with(function, |function| operators::index(function, &key, at).cloned());
        };
        if !self.contains(&binder.set, &key)? {
            let message =
                format!("{} is not in the function's domain, `{}`", shown(&key), binder.set.span.text);
            return Err(Fault::wrong(at, message));
        }
        with_stack(|| self.value_for(binder, key))
    }

    pub(super) fn except(
        &mut self,
        function: &'a Term,
        path: &'a [Term],
        old: Slot,
        new: &'a Term,
    ) -> Evaluated<Value> {
        let (function, path) = (self.value(function)?, self.all_values(path)?);
        self.replace(&function, &path, old, new)
    }

    /// `whole` with the part at `path` replaced. A path that leaves the domain changes nothing.
    fn replace(&mut self, whole: &Value, path: &[Value], old: Slot, new: &'a Term) -> Evaluated<Value> {
        let Some((key, deeper)) = path.split_first() else {
            if new.facts.free.contains(&old) {
                self.bind(old, whole.clone());
            }
            return self.value(new);
        };
        let values = operators::values(whole, new.span.at)?;
        let place = match (whole, key) {
            (Value::Map(map), _) => map.position(key),
            (_, &Value::Int(index)) if (1..=values.len() as i64).contains(&index) => Some(index as usize - 1),
            _ => None,
        };
        let Some(place) = place else { return Ok(whole.clone()) };
        let mut part = Some(self.replace(&values[place], deeper, old, new)?);
        let values = (values.iter().enumerate())
            .map(|(at, value)| part.take_if(|_| at == place).unwrap_or_else(|| value.clone()));
        Ok(match whole {
            Value::Map(map) => Value::function(map.keys().clone(), values),
            _ => Value::Seq(Items::new(values)),
        })
    }

    /// `first @@ second`. A chain such as `a :> 1 @@ b :> 2 @@ f` builds one function, and not five.
    pub(super) fn merge(&mut self, first: &'a Term, second: &'a Term) -> Evaluated<Value> {
        let mut changes = Pairs::new();
        self.add_pairs(first, &mut changes)?;
        self.with(second, |function| operators::overlay(&mut changes, function, second.span.at))
    }

    fn add_pairs(&mut self, function: &'a Term, pairs: &mut Pairs) -> Evaluated<()> {
        match &function.kind {
            Kind::Merge(first, second) => {
                [first, second].into_iter().try_for_each(|it| self.add_pairs(it, pairs))
            }
            Kind::Binary(Binary::Pair, key, value) => {
                pairs.push((self.value(key)?, self.value(value)?));
                Ok(())
            }
            _ => self.with(function, |value| {
                let own =
                    value.pairs().ok_or_else(|| Fault::expected(function.span.at, "a function", value))?;
                pairs.extend(own.map(|(key, value)| (key, value.clone())));
                Ok(())
            }),
        }
    }

    /// The first element in TLC's order of which the body holds.
    #[inline(never)]
    pub(super) fn choose(&mut self, binder: &'a Binder, at: Position) -> Evaluated<Value> {
        let chosen = if matches!(binder.set.unshared().kind, Kind::Range(..)) {
            let elements = self.elements(&binder.set)?;
            self.first_of(binder, elements)?
        } else {
            let elements = self.set(&binder.set)?;
            match self.least_of(binder, &elements) {
                // TLC may never reach the element that has no answer.
                Err(fault) if fault.cause != Cause::Limit => {
                    self.first_of(binder, self.program.order.sorted(&elements).into_iter().cloned())?
                }
                least => least?,
            }
        };
        chosen.ok_or_else(|| Fault::wrong(at, "no element satisfies this CHOOSE"))
    }

    fn first_of(
        &mut self,
        binder: &'a Binder,
        elements: impl Iterator<Item = Value>,
    ) -> Evaluated<Option<Value>> {
        for element in elements {
            if self.satisfies(binder, element.clone())? {
                return Ok(Some(element));
            }
        }
        Ok(None)
    }

    /// Avoids sorting, since one comparison in TLC's order costs more than most bodies.
    fn least_of(&mut self, binder: &'a Binder, elements: &[Value]) -> Evaluated<Option<Value>> {
        let mut least: Option<&Value> = None;
        for element in elements {
            let precedes = least.is_none_or(|least| self.program.order.compare(element, least).is_lt());
            if precedes && self.satisfies(binder, element.clone())? {
                least = Some(element);
            }
        }
        Ok(least.cloned())
    }

    #[inline(never)]
    pub(super) fn fold(&mut self, binder: &'a Binder, so_far: Slot, start: &'a Term) -> Evaluated<Value> {
        let (sequence, at) = (self.value(&binder.set)?, binder.set.span.at);
        let held = self.held;
        let mut result = self.value(start)?;
        for (turn, item) in operators::sequence(&sequence, at)?.iter().enumerate() {
            self.bind(so_far, result);
            result = self.value_for(binder, item.clone())?;
            self.measure_at(turn, &result, at)?;
            self.keep_only(held, &result);
        }
        Ok(result)
    }
}
