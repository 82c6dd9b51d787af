//! Sets by their form: membership, size and enumeration, without building a set that may be huge.

use std::ops::RangeInclusive;
use std::slice;
use std::sync::atomic::Ordering::Relaxed;

use tlatrace_traces::{Items, Value};

use super::elements::Elements;
use super::machine::Machine;
use super::operators::{self, has};
use crate::tla::limits::{ELEMENTS, SPECULATIVE_WORK, with_stack};
use crate::tla::term::{Binary, Evaluated, Fault, Kind, Store, Term, Unary, Universe};

impl<'a> Machine<'a> {
    /// The term that gives a symbolic `term` its form, or else one that is cheap to evaluate.
    pub fn unfold(&mut self, mut term: &'a Term) -> Evaluated<&'a Term> {
        while term.is_symbolic && self.peek(term).is_none() {
            term = match &term.kind {
                Kind::Shared(Store::Constant(constant), inner) if !constant.is_large.load(Relaxed) => {
                    if self.cheap_value(term).is_some() {
                        break;
                    }
                    constant.is_large.store(self.fuel >= SPECULATIVE_WORK, Relaxed);
                    inner
                }
                Kind::Shared(_, inner) => inner,
                Kind::Let(slots, body) => {
                    self.clear(slots);
                    body
                }
                Kind::If(condition, then, _) if self.holds(condition)? => then,
                Kind::If(_, _, otherwise) => otherwise,
                Kind::Index(function, key) => {
                    let key = self.value(key)?;
                    let Kind::Function(binder) = &with_stack(|| self.unfold(function))?.kind else { break };
                    self.require_key(binder, &key, term.span.at)?;
                    self.bind(binder.slot, key);
                    &binder.body
                }
                _ => break,
            };
        }
        Ok(term)
    }

    /// The value of `term`, unless it has none or is a large set.
    pub fn small_value(&mut self, term: &'a Term) -> Option<Value> {
        if term.is_symbolic { self.cheap_value(term) } else { self.value(term).ok() }
    }

    fn cheap_value(&mut self, term: &'a Term) -> Option<Value> {
        let (fuel, held) = (self.fuel, self.held);
        self.fuel = fuel.min(SPECULATIVE_WORK);
        let value = with_stack(|| self.value(term).ok());
        (self.fuel, self.held) = (fuel, held);
        value
    }

    pub fn contains(&mut self, set: &'a Term, element: &Value) -> Evaluated<bool> {
        self.contains_all(set, slice::from_ref(element))
    }

    /// Whether `set` has every element of the set `collection`, or every value of that function.
    fn contains_whole(&mut self, set: &'a Term, collection: &Value, size: usize) -> Evaluated<bool> {
        if self.is_long(size) {
            self.contains_many(set, collection)
        } else {
            self.contains_each(set, collection)
        }
    }

    pub(super) fn contains_each(&mut self, set: &'a Term, collection: &Value) -> Evaluated<bool> {
        match collection {
            Value::Set(items) | Value::Seq(items) => self.contains_all(set, items),
            Value::Map(map) => self.contains_all(set, map.values()),
            _ => Ok(false),
        }
    }

    pub(super) fn contains_all(&mut self, set: &'a Term, elements: &[Value]) -> Evaluated<bool> {
        let set = self.unfold(set)?;
        match &set.kind {
            Kind::Universe(universe) => Ok(elements.iter().all(|element| universe.has(element))),
            Kind::Range(low, high) => {
                let range = self.integer(low)?..=self.integer(high)?;
                Ok(elements.iter().all(|element| matches!(element, Value::Int(it) if range.contains(it))))
            }
            Kind::Unary(Unary::Domain, function) => self.with(function, |function| {
                operators::size(function, set.span.at)?;
                Ok(elements.iter().all(|key| function.get(key).is_some()))
            }),
            _ if set.is_symbolic && self.peek(set).is_none() => {
                with_stack(|| self.all(elements, |machine, element| machine.has_by_form(set, element)))
            }
            _ => self.with(set, |listed| {
                let listed = operators::set(listed, set.span.at)?;
                Ok(elements.iter().all(|element| has(listed, element)))
            }),
        }
    }

    fn all<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Evaluated<bool>,
    ) -> Evaluated<bool> {
        for item in items {
            if !test(self, item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn has_by_form(&mut self, set: &'a Term, element: &Value) -> Evaluated<bool> {
        let at = set.span.at;
        self.spend(1, at)?;
        Ok(match (&set.kind, element) {
            (Kind::Subsets(of), Value::Set(items)) | (Kind::Sequences(of), Value::Seq(items)) => {
                self.contains_whole(of, element, items.len())?
            }
            (Kind::Functions(domain, range), Value::Seq(_) | Value::Map(_)) => {
                let keys = Value::Set(operators::domain(element, at)?);
                self.with(domain, |domain| Ok(*domain == keys))?
                    && self.contains_whole(range, element, operators::size(element, at)?)?
            }
            (Kind::Records(keys, sets), Value::Seq(_) | Value::Map(_)) => {
                let has_keys = match element {
                    Value::Map(map) => map.keys() == keys,
                    _ => {
                        operators::size(element, at)? == keys.len()
                            && operators::domain(element, at)? == *keys
                    }
                };
                let values = element.pairs().into_iter().flatten();
                has_keys
                    && self.all(sets.iter().zip(values), |machine, (set, (_, value))| {
                        machine.contains(set, value)
                    })?
            }
            (Kind::Binary(Binary::Union, a, b), _) => {
                self.contains(a, element)? || self.contains(b, element)?
            }
            (Kind::Binary(operator, a, b), _) => {
                self.contains(a, element)?
                    && self.contains(b, element)? == (*operator == Binary::Intersection)
            }
            (Kind::Filter(binder), _) => {
                self.contains(&binder.set, element)? && self.satisfies(binder, element.clone())?
            }
            (Kind::Unary(Unary::Union, sets), _) => {
                self.any_set(sets, |it, set| it.contains(set, element))?
            }
            (Kind::Function(_) | Kind::Index(..), _) => {
                return Err(Fault::wrong(at, "expected a set, found a function"));
            }
            _ => false,
        })
    }

    /// Whether `test` holds of some set of `sets`, which is the operand of a symbolic `UNION`.
    pub fn any_set(
        &mut self,
        sets: &'a Term,
        mut test: impl FnMut(&mut Self, &'a Term) -> Evaluated<bool>,
    ) -> Evaluated<bool> {
        let none = match &sets.unshared().kind {
            Kind::Image(binder) => {
                let elements = self.elements(&binder.set)?;
                self.all(elements, |machine, element| {
                    machine.bind(binder.slot, element);
                    Ok(!test(machine, &binder.body)?)
                })?
            }
            listed => self.all(listed.children(), |machine, set| Ok(!test(machine, set)?))?,
        };
        Ok(!none)
    }

    /// A bound from above on the size of `set`: `u64::MAX` if it may be infinite.
    pub fn most_elements(&mut self, set: &'a Term) -> Evaluated<u64> {
        let set = self.unfold(set)?;
        let power = |base: u64, exponent: u64| base.saturating_pow(exponent.min(64) as u32);
        with_stack(|| {
            Ok(match &set.kind {
                Kind::Universe(_) | Kind::Sequences(_) => u64::MAX,
                Kind::Subsets(of) => power(2, self.most_elements(of)?),
                Kind::Functions(keys, values) => {
                    power(self.most_elements(values)?.max(1), self.most_elements(keys)?)
                }
                Kind::Records(_, sets) => sets
                    .iter()
                    .try_fold(1, |size, set| self.most_elements(set).map(|it| it.saturating_mul(size)))?,
                Kind::Filter(binder) => self.most_elements(&binder.set)?,
                Kind::Binary(Binary::Union, a, b) => {
                    self.most_elements(a)?.saturating_add(self.most_elements(b)?)
                }
                Kind::Binary(Binary::Intersection, a, b) => {
                    self.most_elements(a)?.min(self.most_elements(b)?)
                }
                Kind::Binary(Binary::Difference, a, _) => self.most_elements(a)?,
                Kind::Unary(Unary::Union, sets) if set.is_symbolic => {
                    let mut size = 0_u64;
                    self.any_set(sets, |machine, set| {
                        size = size.saturating_add(machine.most_elements(set)?);
                        Ok(size == u64::MAX)
                    })?;
                    size
                }
                _ => self.generate(set)?.remaining(),
            })
        })
    }

    /// `Cardinality` or `IsFiniteSet` of a symbolic set, where its form tells.
    pub(super) fn measure_set(&mut self, operator: Unary, set: &'a Term) -> Evaluated<Option<Value>> {
        Ok(match operator {
            Unary::Cardinality => i64::try_from(self.generate(set)?.remaining()).ok().map(Value::Int),
            Unary::IsFinite => match &self.unfold(set)?.kind {
                Kind::Universe(_) => Some(false.into()),
                Kind::Subsets(of) => with_stack(|| self.measure_set(operator, of))?,
                _ => (self.most_elements(set)? < u64::MAX).then_some(true.into()),
            },
            _ => None,
        })
    }

    /// The value of a set that outlasts any loop over it.
    #[inline(always)]
    fn lasting(&self, set: &'a Term) -> Option<&'a Items> {
        let value = match &set.kind {
            Kind::Literal(value) => value,
            Kind::Variable(variable) => &self.current[*variable],
            Kind::Shared(Store::Constant(constant), _) => constant.value.get()?,
            _ => return None,
        };
        if let Value::Set(elements) = value { Some(elements) } else { None }
    }

    /// The elements of such a set, if they are too few for any shortcut.
    #[inline(always)]
    pub fn few_at_hand(&self, set: &'a Term) -> Option<&'a [Value]> {
        self.lasting(set).filter(|it| it.len() < self.program.memory.thresholds.elements).map(|it| &**it)
    }

    /// The elements of a set that is small enough to go through.
    #[inline]
    pub fn elements(&mut self, set: &'a Term) -> Evaluated<Elements<'a>> {
        if let Some(elements) = self.lasting(set) {
            const SHORT: usize = 32;
            let borrowed = (elements.len() <= SHORT).then(|| Elements::Borrowed(elements, elements.iter()));
            return Ok(borrowed.unwrap_or_else(|| Elements::Listed(elements.clone(), 0)));
        }
        let elements = self.generate(set)?;
        // A shortcut may take far less fuel than there are elements.
        if elements.remaining() > if self.is_speculating { ELEMENTS } else { ELEMENTS.min(self.fuel) } as u64
        {
            return Err(self.too_large(set));
        }
        Ok(elements)
    }

    #[cold]
    fn too_large(&mut self, set: &Term) -> Box<Fault> {
        let message =
            format!("`{}` is too large to enumerate: the limit is {ELEMENTS} elements", set.span.text);
        let out_of_fuel = if self.fuel < ELEMENTS { self.spend(self.fuel, set.span.at).err() } else { None };
        out_of_fuel.unwrap_or_else(|| Fault::limit(set.span.at, message))
    }

    fn generate(&mut self, set: &'a Term) -> Evaluated<Elements<'a>> {
        let form = self.unfold(set)?;
        Ok(match &form.kind {
            Kind::Range(low, high) => Elements::Integers(self.integer(low)?..=self.integer(high)?),
            Kind::Binary(Binary::Intersection, a, b) if let Some(common) = self.common_integers(a, b)? => {
                Elements::Integers(common)
            }
            Kind::Unary(Unary::Domain, function) => self.with(function, |function| match function {
                Value::Map(map) => Ok(Elements::Listed(map.keys().clone(), 0)),
                _ => Ok(Elements::Integers(1..=operators::size(function, form.span.at)? as i64)),
            })?,
            Kind::Subsets(of) => Elements::subsets(self.set(of)?),
            Kind::Functions(domain, range) => {
                let keys = self.set(domain)?;
                let choices = if keys.is_empty() { Vec::new() } else { vec![self.set(range)?; keys.len()] };
                Elements::functions(keys, choices)
            }
            Kind::Records(keys, sets) => Elements::functions(
                keys.clone(),
                sets.iter().map(|set| self.set(set)).collect::<Result<_, _>>()?,
            ),
            Kind::Sequences(of) if self.most_elements(of)? == 0 => {
                Elements::Listed(Items::new([Value::seq([])]), 0)
            }
            Kind::Universe(_) | Kind::Sequences(_) => {
                let message = format!("`{}` is infinite, and cannot be enumerated", form.span.text);
                return Err(Fault::unsupported(form.span.at, message));
            }
            // Through `set`, so that the value is kept for its other uses.
            _ => Elements::Listed(self.set(if set.is_place { set } else { form })?, 0),
        })
    }

    /// The value of a set that [`Machine::generate`] knows the form of.
    pub(super) fn list(&mut self, set: &'a Term) -> Evaluated<Value> {
        match self.elements(set)? {
            Elements::Integers(range) => self.integers(range, set),
            elements => self.select(set, elements, |machine, _| machine.spend(1, set.span.at).map(|()| true)),
        }
    }

    /// The value of `set`, which is this range.
    pub(super) fn integers(&mut self, range: RangeInclusive<i64>, set: &Term) -> Evaluated<Value> {
        let count = Elements::Integers(range.clone()).remaining();
        // The integers that the state's own sequences count by are shared. Many more would be a waste.
        let has_fuel =
            count < self.fuel.max(if self.is_speculating { SPECULATIVE_WORK * 20 } else { 0 }) as u64;
        if count > ELEMENTS as u64 || !has_fuel {
            return Err(self.too_large(set));
        }
        Ok(Value::Set(Items::integers(range)))
    }

    /// `a \cap b`, if both are written as ranges.
    pub(super) fn common_integers(
        &mut self,
        a: &'a Term,
        b: &'a Term,
    ) -> Evaluated<Option<RangeInclusive<i64>>> {
        let (Kind::Range(low, high), Kind::Range(least, most)) = (&a.unshared().kind, &b.unshared().kind)
        else {
            return Ok(None);
        };
        let (low, high) = (self.integer(low)?, self.integer(high)?);
        Ok(Some(low.max(self.integer(least)?)..=high.min(self.integer(most)?)))
    }

    /// Whether `set` is at hand, and needs no building.
    pub(super) fn is_listed(&self, set: &'a Term) -> bool {
        !set.is_symbolic || self.peek(set).is_some()
    }
}

impl Universe {
    fn has(self, element: &Value) -> bool {
        match (self, element) {
            (Universe::Nat, Value::Int(number)) => *number >= 0,
            (Universe::Nat, Value::BigInt(digits)) => !digits.starts_with('-'),
            (Universe::Int, Value::Int(_) | Value::BigInt(_)) | (Universe::String, Value::Str(_)) => true,
            _ => self == Universe::Anything,
        }
    }
}
