//! The terms that loop: set and function constructors, `EXCEPT`, `CHOOSE` and folds.

use tlatrace_traces::{Items, Position, Value};

use super::elements::Elements;
use super::machine::Machine;
use super::operators::{self, Buffer, Pairs, set_of};
use super::shortcuts::{View, budget};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binary, Binder, Cause, Evaluated, Fault, Kind, Slot, Term, shown};

impl<'a> Machine<'a> {
    pub fn set(&mut self, term: &'a Term) -> Evaluated<Items> {
        match self.value(term)? {
            Value::Set(elements) => Ok(elements),
            other => Err(Fault::expected(term.span.at, "a set", &other)),
        }
    }

    pub(super) fn filter(&mut self, binder: &'a Binder) -> Evaluated<Value> {
        let elements = self.elements(&binder.set)?;
        self.filter_of(binder, elements)
    }

    fn filter_of(&mut self, binder: &'a Binder, elements: Elements<'a>) -> Evaluated<Value> {
        self.view(View::Filter, binder, elements, |machine, elements| {
            machine
                .select(&binder.set, elements, |machine, element| machine.satisfies(binder, element.clone()))
        })
    }

    /// The elements of `set` whose membership in `other` is `inside`.
    pub(super) fn those_of(&mut self, set: &'a Term, other: &'a Term, inside: bool) -> Evaluated<Value> {
        let elements = self.elements(set)?;
        self.select(set, elements, |machine, element| Ok(machine.contains(other, element)? == inside))
    }

    pub(super) fn select(
        &mut self,
        set: &'a Term,
        elements: Elements<'a>,
        mut keeps: impl FnMut(&mut Self, &Value) -> Evaluated<bool>,
    ) -> Evaluated<Value> {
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
        self.view(View::Image, binder, elements, |machine, elements| {
            machine.each_value(binder, elements).map(set_of)
        })
    }

    pub(super) fn function(&mut self, binder: &'a Binder) -> Evaluated<Value> {
        let keys = self.set(&binder.set)?;
        self.view(View::Function, binder, Elements::Listed(keys.clone(), 0), |machine, elements| {
            Ok(Value::function(keys, machine.each_value(binder, elements)?))
        })
    }

    pub(super) fn each_value(
        &mut self,
        binder: &'a Binder,
        elements: impl Iterator<Item = Value>,
    ) -> Evaluated<Buffer> {
        let mut values = Buffer::new();
        for element in elements {
            values.push(self.value_for(binder, element)?);
        }
        Ok(values)
    }

    /// The value of the body for `element`.
    pub(super) fn value_for(&mut self, binder: &'a Binder, element: Value) -> Evaluated<Value> {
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
        self.require_key(binder, &key, at)?;
        with_stack(|| self.value_for(binder, key))
    }

    pub(super) fn require_key(&mut self, function: &'a Binder, key: &Value, at: Position) -> Evaluated<()> {
        if self.contains(&function.set, key)? {
            return Ok(());
        }
        let domain = function.set.span.text;
        Err(Fault::wrong(at, format_args!("{} is not in the function's domain, `{domain}`", shown(key))))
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
        let Some(part) = whole.get(key) else {
            return operators::size(whole, new.span.at).map(|_| whole.clone());
        };
        let part = self.replace(part, deeper, old, new)?;
        whole.with_pair(key, part).ok_or_else(|| Fault::expected(new.span.at, "a function", whole))
    }

    /// `first @@ second`. A chain such as `a :> 1 @@ b :> 2 @@ f` builds one function, and not five.
    pub(super) fn merge(&mut self, first: &'a Term, second: &'a Term) -> Evaluated<Value> {
        let (mut base, mut changes) = (None, Pairs::new());
        self.add_pairs(first, &mut base, &mut changes)?;
        if base.is_none() {
            return self.with(second, |function| operators::overlay(&mut changes, function, second.span.at));
        }
        self.add_pairs(second, &mut base, &mut changes)?;
        operators::overlay(&mut changes, &base.unwrap_or_else(|| Value::seq([])), second.span.at)
    }

    /// Adds the pairs of `function` that do not give way to `base`. The first long function becomes that.
    fn add_pairs(
        &mut self,
        function: &'a Term,
        base: &mut Option<Value>,
        pairs: &mut Pairs,
    ) -> Evaluated<()> {
        const LONG: usize = 32;
        let is_free =
            |base: &Option<Value>, key: &Value| base.as_ref().is_none_or(|base| base.get(key).is_none());
        match &function.kind {
            Kind::Merge(first, second) => {
                [first, second].into_iter().try_for_each(|it| self.add_pairs(it, base, pairs))
            }
            Kind::Binary(Binary::Pair, key, value) => {
                let (key, value) = (self.value(key)?, self.value(value)?);
                if is_free(base, &key) {
                    pairs.push((key, value));
                }
                Ok(())
            }
            _ => self.with(function, |value| {
                let own =
                    value.pairs().ok_or_else(|| Fault::expected(function.span.at, "a function", value))?;
                if base.is_none() && own.len() > LONG {
                    *base = Some(value.clone());
                } else {
                    pairs.extend(
                        own.filter(|(key, _)| is_free(base, key)).map(|(key, value)| (key, value.clone())),
                    );
                }
                Ok(())
            }),
        }
    }

    /// The first element in TLC's order of which the body holds.
    #[inline(never)]
    pub(super) fn choose(&mut self, binder: &'a Binder, at: Position) -> Evaluated<Value> {
        let elements = match binder.set.unshared().kind {
            Kind::Range(..) => self.elements(&binder.set)?,
            _ => Elements::Listed(self.set(&binder.set)?, 0),
        };
        let chosen = match &elements {
            // Integers are in TLC's order as they are.
            Elements::Listed(set, _)
                if !matches!((set.first(), set.last()), (Some(Value::Int(_)), Some(Value::Int(_)))) =>
            {
                match self.least_of(binder, set) {
                    // TLC may never reach the element that has no answer.
                    Err(fault) if fault.cause != Cause::Limit => {
                        let is_found = self.first_with(
                            true,
                            binder,
                            self.program.order.sorted(set).into_iter().cloned(),
                        )?;
                        self.witness(binder, is_found)
                    }
                    least => least?,
                }
            }
            _ => self.finds_in(true, binder, elements).map(|is_found| self.witness(binder, is_found))?,
        };
        chosen.ok_or_else(|| Fault::wrong(at, "no element satisfies this CHOOSE"))
    }

    /// The element at which a search ended, if it `is_found`.
    pub(super) fn witness(&self, binder: &Binder, is_found: bool) -> Option<Value> {
        self.frame.slots[binder.slot].clone().filter(|_| is_found)
    }

    /// Avoids sorting, since one comparison in TLC's order costs more than most bodies.
    fn least_of(&mut self, binder: &'a Binder, set: &Items) -> Evaluated<Option<Value>> {
        if self.is_long(set.len()) {
            // The filter may take far more work than the one element that is wanted.
            let all = self.speculating(budget(set.len(), self.fuel / 16), |it| {
                it.filter_of(binder, Elements::Listed(set.clone(), 0))
            });
            if let Ok(Value::Set(all)) = all {
                return Ok(all.each().min_by(|a, b| self.program.order.compare(a, b)).cloned());
            }
        }
        let mut least: Option<&Value> = None;
        for element in set.each() {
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
        let start = self.value(start)?;
        let items = operators::sequence(&sequence, at)?;
        if self.is_long(items.len()) {
            self.fold_many(binder, so_far, items, start)
        } else {
            self.fold_from(binder, so_far, items, 0, start)
        }
    }

    /// Goes on with a fold that has come to `result` over the first items, which are `done`.
    pub(super) fn fold_from(
        &mut self,
        binder: &'a Binder,
        so_far: Slot,
        items: &Items,
        done: usize,
        mut result: Value,
    ) -> Evaluated<Value> {
        let (held, at) = (self.held, binder.set.span.at);
        for (turn, item) in (done..).zip(items.slice(done..items.len()).each()) {
            self.bind(so_far, result);
            result = self.value_for(binder, item.clone())?;
            self.measure_at(turn, &result, at)?;
            self.keep_only(held, &result);
        }
        Ok(result)
    }
}
