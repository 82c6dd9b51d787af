//! The value of a term, and the truth of a predicate.
//!
//! Operands that lie in a state or a slot are borrowed, so a guard such as
//! `msgs[j][i][1].mtype = ACK` neither allocates nor touches a reference count.

use tlatrace_traces::{Position, Value};

use super::elements::Elements;
use super::machine::Machine;
use super::operators::{self, integer, set_of};
use super::{native, step};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binary, Binder, Evaluated, Fault, Kind, Slot, Term, Unary, shown};

impl<'a> Machine<'a> {
    #[inline]
    pub fn value(&mut self, term: &'a Term) -> Evaluated<Value> {
        match self.peek(term) {
            Some(value) => Ok(value.clone()),
            None => self.compute(term),
        }
    }

    /// Lends the value of `term` to `work`.
    #[inline(always)]
    pub(super) fn with<T>(
        &mut self,
        term: &'a Term,
        work: impl FnOnce(&Value) -> Evaluated<T>,
    ) -> Evaluated<T> {
        match self.peek(term) {
            Some(value) => work(value),
            None => work(&self.compute(term)?),
        }
    }

    #[inline(always)]
    fn with_both<T>(
        &mut self,
        a: &'a Term,
        b: &'a Term,
        work: impl FnOnce(&Value, &Value) -> Evaluated<T>,
    ) -> Evaluated<T> {
        let Some(first) = self.peek(a) else {
            let first = self.compute(a)?;
            return self.with(b, |second| work(&first, second));
        };
        match self.peek(b) {
            Some(second) => work(first, second),
            None => {
                let second = self.compute(b)?;
                self.with(a, |first| work(first, &second))
            }
        }
    }

    #[inline]
    pub fn integer(&mut self, term: &'a Term) -> Evaluated<i64> {
        self.plain_integer(term).map_or_else(|| integer(&self.value(term)?, term.span.at), Ok)
    }

    /// The value of a term that [`Machine::peek`] does not find.
    fn compute(&mut self, term: &'a Term) -> Evaluated<Value> {
        let at = term.span.at;
        match &term.kind {
            Kind::Index(function, key) => self.index(function, key, at),
            Kind::Shared(store, inner) => {
                let value = self.value(inner)?;
                self.keep(store, value.clone());
                Ok(value)
            }
            Kind::Let(slots, body) => self.within(slots, |machine| machine.value(body)),
            Kind::If(condition, then, otherwise) => {
                let branch = if self.holds(condition)? { then } else { otherwise };
                self.value(branch)
            }
            Kind::Unary(Unary::Len, _) | Kind::Binary(Binary::Add | Binary::Subtract, ..)
                if let Some(number) = self.plain_integer(term) =>
            {
                Ok(Value::Int(number))
            }
            Kind::Unary(operator, operand) => self.unary(term, *operator, operand),
            Kind::Binary(operator, a, b) => self.binary(term, *operator, a, b),
            Kind::Call(routine, arguments) => self.call(*routine, arguments, at),
            Kind::Native(operator, operands) => {
                let value = native::apply(self, operator, operands, at)?;
                self.built(value, at)
            }
            Kind::Choose(binder) => self.choose(binder, at),
            Kind::Fold(binder, so_far, start) => self.fold(binder, *so_far, start),
            Kind::Primed(variable) => self.primed(*variable, at),
            Kind::Named(named) => self.value(&named.body),
            Kind::Local(_) => Err(self.unbound(term)),
            Kind::Fail(fault) => Err(fault.clone()),
            _ if term.is_predicate => self.holds(term).map(Value::Bool),
            _ => self.build(term),
        }
    }

    #[inline(never)]
    fn build(&mut self, term: &'a Term) -> Evaluated<Value> {
        let value = match &term.kind {
            Kind::Set(elements) => set_of(self.all_values(elements)?),
            Kind::Record(keys, values) => Value::function(keys.clone(), self.all_values(values)?),
            Kind::Except(function, path, old, new) => self.except(function, path, *old, new)?,
            Kind::Merge(first, second) => self.merge(first, second)?,
            Kind::Filter(binder) => self.filter(binder)?,
            Kind::Image(binder) => self.image(binder)?,
            Kind::Function(binder) => self.function(binder)?,
            _ => self.list(term)?,
        };
        self.built(value, term.span.at)
    }

    /// [`Machine::holds`], without a call for the commonest guard: an equation of what is at hand.
    #[inline(always)]
    pub fn passes(&mut self, term: &'a Term) -> Evaluated<bool> {
        match &term.kind {
            Kind::Equal(a, b) => self.with_both(a, b, |a, b| Ok(a == b)),
            _ => self.holds(term),
        }
    }

    pub fn holds(&mut self, term: &'a Term) -> Evaluated<bool> {
        match &term.kind {
            Kind::Equal(a, b) => self.with_both(a, b, |a, b| Ok(a == b)),
            Kind::Less(a, b) => Ok(self.integer(a)? < self.integer(b)?),
            Kind::AtMost(a, b) => Ok(self.integer(a)? <= self.integer(b)?),
            Kind::Not(inner) => Ok(!self.passes(inner)?),
            Kind::And(items) => self.any_is(false, items).map(|found| !found),
            Kind::Or(items) => self.any_is(true, items),
            Kind::If(condition, then, otherwise) => {
                let branch = if self.holds(condition)? { then } else { otherwise };
                self.holds(branch)
            }
            Kind::Let(slots, body) => self.within(slots, |machine| machine.holds(body)),
            Kind::In(element, set) => self.is_in(element, set),
            Kind::ForAll(binder) => self.finds(false, binder).map(|found| !found),
            Kind::Exists(binder) => self.finds(true, binder),
            Kind::Named(named) => self.holds(&named.body),
            Kind::Assert(..) | Kind::Unchanged(_) | Kind::Enabled(_) | Kind::Compose(..) => {
                self.holds_rarely(term)
            }
            Kind::Afterwards(_) | Kind::Temporal(_) => self.holds_rarely(term),
            _ => self.with(term, |value| match value {
                Value::Bool(truth) => Ok(*truth),
                _ => Err(Fault::expected(term.span.at, "TRUE or FALSE", value)),
            }),
        }
    }

    /// The forms that are kept out of [`Machine::holds`], so that its stack frame stays small.
    #[inline(never)]
    fn holds_rarely(&mut self, term: &'a Term) -> Evaluated<bool> {
        let at = term.span.at;
        match &term.kind {
            Kind::Assert(condition, _) if self.holds(condition)? => Ok(true),
            Kind::Assert(_, message) => {
                Err(Fault::wrong(at, format_args!("an assertion fails: {}", shown(&self.value(message)?))))
            }
            Kind::Unchanged(variables) => variables.iter().try_fold(true, |so_far, &variable| {
                Ok(so_far && self.primed(variable, at)? == self.current[variable])
            }),
            Kind::Enabled(action) => {
                self.starting_from(self.current, |machine| step::is_enabled(machine, action))
            }
            Kind::Compose(first, second) => step::is_composed(self, first, second),
            Kind::Afterwards(predicate) => {
                let next = self.next_state(at)?;
                self.starting_from(&next, |machine| machine.holds(predicate))
            }
            _ => Err(Fault::unsupported(at, "a temporal formula has no value in a state or a step")),
        }
    }

    #[inline(always)]
    fn within<T>(&mut self, slots: &[Slot], work: impl FnOnce(&mut Self) -> T) -> T {
        if slots.is_empty() {
            return self.with_room(work);
        }
        self.clear(slots);
        work(self)
    }

    #[inline(never)]
    fn with_room<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        with_stack(|| work(self))
    }

    #[inline(always)]
    fn any_is(&mut self, truth: bool, items: &'a [Term]) -> Evaluated<bool> {
        for item in items {
            if self.passes(item)? == truth {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether one of `guards` is false, and all before it are true.
    #[inline]
    pub fn refutes(&mut self, guards: &'a [Term]) -> bool {
        self.any_is(false, guards).unwrap_or(false)
    }

    /// Whether the body has this `truth` for some element, which is then left bound.
    #[inline(never)]
    pub fn finds(&mut self, truth: bool, binder: &'a Binder) -> Evaluated<bool> {
        if let Some(few) = self.few_at_hand(&binder.set) {
            return self.first_with(truth, binder, few.iter().cloned());
        }
        let elements = self.elements(&binder.set)?;
        self.finds_in(truth, binder, elements)
    }

    #[inline]
    pub(super) fn finds_in(
        &mut self,
        truth: bool,
        binder: &'a Binder,
        elements: Elements<'a>,
    ) -> Evaluated<bool> {
        if self.is_many(&elements) {
            self.first_among_many(truth, binder, elements)
        } else {
            self.first_with(truth, binder, elements)
        }
    }

    /// As [`Machine::finds`], by trying each of `elements`.
    #[inline]
    pub(super) fn first_with(
        &mut self,
        truth: bool,
        binder: &'a Binder,
        elements: impl Iterator<Item = Value>,
    ) -> Evaluated<bool> {
        for element in elements {
            if self.satisfies(binder, element)? == truth {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the body holds of `element`.
    #[inline]
    pub(super) fn satisfies(&mut self, binder: &'a Binder, element: Value) -> Evaluated<bool> {
        self.spend(1, binder.set.span.at)?;
        self.bind(binder.slot, element);
        let held = self.held;
        let truth = self.holds(&binder.body);
        self.held = held;
        truth
    }

    #[inline(never)]
    fn is_in(&mut self, element: &'a Term, set: &'a Term) -> Evaluated<bool> {
        if let (Some(element), Some(Value::Set(elements))) = (self.peek(element), self.peek(set)) {
            return Ok(operators::has(elements, element));
        }
        let element = self.value(element)?;
        self.contains(set, &element)
    }

    #[inline(never)]
    fn index(&mut self, function: &'a Term, key: &'a Term, at: Position) -> Evaluated<Value> {
        if function.is_symbolic {
            let key = self.value(key)?;
            return self.apply(function, key, at);
        }
        self.with_both(function, key, |function, key| operators::index(function, key, at).cloned())
    }

    #[inline(never)]
    fn unary(&mut self, term: &'a Term, operator: Unary, operand: &'a Term) -> Evaluated<Value> {
        let at = term.span.at;
        if operand.is_symbolic
            && let Some(value) = self.measure_set(operator, operand)?
        {
            return Ok(value);
        }
        let order = &self.program.order;
        let memory = &self.program.memory;
        let value = self.with(operand, |operand| match (operator, operand) {
            (Unary::Union, Value::Set(sets)) if let Some(all) = memory.union_of_long(term, sets) => {
                Ok(Value::Set(all))
            }
            _ => operator.apply(operand, order, at),
        })?;
        self.built(value, at)
    }

    /// A number that can be had without a call: `n`, `Len(s)`, or one of those plus or minus another.
    #[inline]
    fn plain_integer(&self, term: &Term) -> Option<i64> {
        let atom = |term: &Term| match &term.kind {
            Kind::Unary(Unary::Len, of) if let Value::Seq(items) = self.peek(of)? => Some(items.len() as i64),
            _ => {
                if let Value::Int(number) = self.peek(term)? {
                    Some(*number)
                } else {
                    None
                }
            }
        };
        match &term.kind {
            Kind::Binary(Binary::Add, a, b) => atom(a)?.checked_add(atom(b)?),
            Kind::Binary(Binary::Subtract, a, b) => atom(a)?.checked_sub(atom(b)?),
            _ => atom(term),
        }
    }

    #[inline(never)]
    fn binary(&mut self, term: &'a Term, operator: Binary, a: &'a Term, b: &'a Term) -> Evaluated<Value> {
        let (at, memory) = (term.span.at, &self.program.memory);
        let value = match operator {
            Binary::Intersection if let Some(common) = self.common_integers(a, b)? => {
                self.integers(common, term)?
            }
            Binary::Difference if b.is_symbolic && !self.is_listed(b) => self.those_of(a, b, false)?,
            Binary::Intersection
                if (a.is_symbolic || b.is_symbolic) && !(self.is_listed(a) && self.is_listed(b)) =>
            {
                let (few, many) =
                    if self.most_elements(a)? <= self.most_elements(b)? { (a, b) } else { (b, a) };
                self.those_of(few, many, true)?
            }
            _ => self.with_both(a, b, |a, b| match (a, b) {
                (Value::Set(a), Value::Set(b)) if operator.is_on_sets() => {
                    Ok(Value::Set(memory.combined(term, operator, a, b)))
                }
                _ => operator.apply(a, b, at),
            })?,
        };
        self.built(value, at)
    }

    #[inline(never)]
    fn primed(&self, variable: usize, at: Position) -> Evaluated<Value> {
        self.assigned(variable).cloned().or_else(|| self.observed_value(variable)).ok_or_else(|| {
            let name = self.program.variables[variable];
            Fault::unsupported(at, format_args!("the new value of `{name}` is read before it is given one"))
        })
    }
}
