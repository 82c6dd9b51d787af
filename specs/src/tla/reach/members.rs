//! Sets of which some elements are sure and some possible, and what ranges over them.

use tlatrace_traces::mapped::other_reading;
use tlatrace_traces::{Action, Fidelity, Items, Value};

use super::guess::Guess;
use super::known::{Known, Member};
use super::store::{Store, View};
use crate::tla::limits::with_stack;
use crate::tla::term::{Binary, Binder, Kind, Named, Slot, Term, Universe};

/// The action that an event names, with its bit.
pub type Wanted<'w> = (&'w Action, u128);

pub fn may_hold(term: &Term, (_, bit): Wanted<'_>) -> bool {
    term.facts.actions & bit != 0
}

/// The one of `items` that may hold the wanted action, if there is but one.
pub fn only_holder<'a>(items: &'a [Term], wanted: Option<Wanted<'_>>) -> Option<&'a Term> {
    let wanted = wanted?;
    let mut holders = items.iter().filter(|item| may_hold(item, wanted));
    holders.next().filter(|_| holders.next().is_none())
}

/// Whether the step can be no other use of the wanted action than this one.
pub fn is_the_one(named: &Named, wanted: Wanted<'_>) -> bool {
    (wanted.0.name == named.name || wanted.0.name == named.bare_name) && !may_hold(&named.body, wanted)
}

/// What a bound name must be for a term to hold.
#[derive(Default)]
struct Demands {
    logged: Option<Value>,
    value: Option<Value>,
    fields: Vec<(Value, Value)>,
}

impl<'a> Guess<'_, 'a> {
    /// How many elements are worth going through.
    fn most(&self) -> usize {
        self.fuel / 16
    }

    /// The elements of the binder's set, but perhaps for some for which `condition` is false.
    /// `wanted` is the action that the condition must be a step of.
    pub fn candidates(
        &mut self,
        binder: &'a Binder,
        condition: Option<&'a Term>,
        wanted: Option<Wanted<'_>>,
    ) -> Option<Vec<Member>> {
        let (set, mut demands) = (&binder.set, Demands::default());
        self.slots[binder.slot] = Known::Any;
        if let Some(condition) = condition {
            self.add_demands(binder.slot, condition, wanted, &mut demands);
        }
        let sure = |value| Member { value: Known::Is(value), is_sure: true };
        if let Some(seen) = demands.logged.filter(|_| self.hands_over(set)) {
            let mut readings = |seen: &Value| self.machine.readings(set, seen, Fidelity::Json).ok();
            let plain = readings(&seen)?;
            // A set of integers has no name, and looking for one would intern it.
            let other = (!is_of_integers(set) || plain.is_empty()).then(|| other_reading(&seen)).flatten();
            let others = other.map_or(Some(Vec::new()), |other| readings(&other))?;
            return Some(plain.into_iter().chain(others).map(sure).collect());
        } else if let Some(value) = demands.value.map(Known::Is) {
            let is_in = self.contains(set, &value);
            return Some(Vec::from_iter(
                (is_in != Some(false)).then_some(Member { value, is_sure: is_in.is_some() }),
            ));
        }
        self.members(set, &demands.fields)
    }

    /// What any element of `set` is known to be.
    pub fn any_element(set: &Term) -> Known {
        if is_of_integers(set) { Known::Between(i64::MIN, i64::MAX) } else { Known::Any }
    }

    fn add_demands(&mut self, slot: Slot, term: &'a Term, wanted: Option<Wanted<'_>>, demands: &mut Demands) {
        let is_it = |term: &Term| matches!(term.peeled().kind, Kind::Local(it) if it == slot);
        match &term.kind {
            _ if !term.facts.free.contains(&slot) || demands.logged.is_some() || self.spend(1).is_none() => {}
            Kind::Shared(_, inner) | Kind::Let(_, inner) => {
                with_stack(|| self.add_demands(slot, inner, wanted, demands))
            }
            Kind::And(items) => {
                let holder = only_holder(items, wanted);
                let wanted_in = |item| wanted.filter(|_| holder.is_some_and(|it| std::ptr::eq(it, item)));
                items.iter().for_each(|item| self.add_demands(slot, item, wanted_in(item), demands));
            }
            Kind::Or(items) if let Some(holder) = only_holder(items, wanted) => {
                self.add_demands(slot, holder, wanted, demands)
            }
            Kind::Exists(inner) => {
                self.slots[inner.slot] = Known::Any;
                self.add_demands(slot, &inner.body, wanted, demands);
            }
            Kind::Named(named) => {
                if let Some((action, _)) = wanted.filter(|&wanted| is_the_one(named, wanted)) {
                    demands.logged =
                        named.given(action).find(|(it, _)| is_it(it)).map(|(_, seen)| seen.clone());
                }
                let is_other =
                    |(action, _): &Wanted<'_>| action.name != named.name && action.name != named.bare_name;
                self.add_demands(slot, &named.body, wanted.filter(is_other), demands);
            }
            Kind::Equal(a, b) => {
                for (own, other) in
                    [(a, b), (b, a)].into_iter().filter(|(_, other)| !other.facts.free.contains(&slot))
                {
                    match &own.peeled().kind {
                        _ if is_it(own) => {
                            demands.value = self.plain(other).exact().cloned().or(demands.value.take())
                        }
                        Kind::Index(record, field) if is_it(record) => {
                            demands.fields.extend(
                                field
                                    .literal()
                                    .cloned()
                                    .and_then(|it| Some((it, self.plain(other).exact()?.clone()))),
                            );
                        }
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }

    /// The elements of `set`, but perhaps for some that lack one of these `fields`.
    fn members(&mut self, set: &'a Term, fields: &[(Value, Value)]) -> Option<Vec<Member>> {
        if let Kind::Range(low, high) = &set.peeled().kind {
            let (low, high) = (self.plain(low).bounds()?, self.plain(high).bounds()?);
            return self.integers(low, high);
        }
        let set = self.value(set);
        self.members_of(set, fields)
    }

    /// The integers between two ends, of which the bounds are given.
    pub fn integers(&mut self, low: (i64, i64), high: (i64, i64)) -> Option<Vec<Member>> {
        let size =
            usize::try_from(high.1.checked_sub(low.0)?.max(0)).ok().filter(|&size| size < self.most())?;
        self.spend(size)?;
        let member =
            |it| Member { value: Known::Is(Value::Int(it)), is_sure: (low.1..=high.0).contains(&it) };
        Some((low.0..=high.1).map(member).collect())
    }

    pub fn members_of(&mut self, set: Known, fields: &[(Value, Value)]) -> Option<Vec<Member>> {
        let most = self.most();
        let of_cell = match &set {
            Known::Cell(cell, edits) if edits.list.is_empty() => {
                self.store.members(self.viewer, *cell, fields, most)
            }
            Known::Keys(cell) => self.store.members(self.viewer, *cell, fields, most),
            _ => None,
        };
        let members = of_cell.or_else(|| match self.look(set) {
            Known::Is(Value::Set(elements)) if elements.len() <= most => Some(
                elements.each().map(|it| Member { value: Known::Is(it.clone()), is_sure: true }).collect(),
            ),
            Known::Set(members) => Some(members.to_vec()),
            _ => None,
        })?;
        self.spend(members.len()).map(|()| members)
    }

    /// Whether the binder's body has this `truth` for some element.
    pub fn satisfied(&mut self, truth: bool, binder: &'a Binder) -> Option<bool> {
        // `\A m \in S : P => Q` asks nothing of the elements for which `P` is false.
        let condition = match &binder.body.peeled().kind {
            _ if truth => Some(&binder.body),
            Kind::If(condition, _, otherwise) if otherwise.literal() == Some(&Value::Bool(true)) => {
                Some(condition)
            }
            Kind::Not(condition) => Some(condition),
            _ => None,
        };
        let members = self.candidates(binder, condition, None)?;
        self.finds(true, members.into_iter(), |guess, member| {
            guess.slots[binder.slot] = member.value;
            guess
                .holds(&binder.body)
                .map(|holds| holds == truth)
                .filter(|&is_found| member.is_sure || !is_found)
        })
    }

    /// The value of a term that ranges over a set, or is a set by its form.
    pub fn collect(&mut self, term: &'a Term) -> Option<Known> {
        match &term.kind {
            Kind::Filter(binder) => self.filter(binder).map(Known::set),
            Kind::Choose(binder) => {
                Some(Known::any_of(self.filter(binder)?.into_iter().map(|member| member.value)))
            }
            Kind::Image(binder) => {
                let members = self.members(&binder.set, &[])?.into_iter().map(|Member { value, is_sure }| {
                    self.slots[binder.slot] = value;
                    Member { value: self.plain(&binder.body), is_sure }
                });
                Some(Known::set(members.collect()))
            }
            Kind::Function(binder) => {
                let Known::Is(Value::Set(keys)) = Known::set(self.members(&binder.set, &[])?) else {
                    return None;
                };
                let parts = keys.each().map(|key| {
                    self.slots[binder.slot] = Known::Is(key.clone());
                    self.value(&binder.body)
                });
                Some(Known::function(&Items::clone(&keys), parts.collect()))
            }
            Kind::Range(..) => self.members(term, &[]).map(Known::set),
            _ => self.hands_over(term).then(|| self.machine.small_value(term).into()),
        }
    }

    fn filter(&mut self, binder: &'a Binder) -> Option<Vec<Member>> {
        let mut members = self.candidates(binder, Some(&binder.body), None)?;
        members.retain_mut(|member| {
            self.slots[binder.slot] = member.value.clone();
            let holds = self.holds(&binder.body);
            member.is_sure &= holds.is_some();
            holds != Some(false)
        });
        Some(members)
    }

    /// The union, intersection or difference of two sets that have been looked at.
    pub fn combine(&mut self, operator: Binary, a: Known, b: Known) -> Option<Known> {
        let mut members = self.members_of(a, &[])?;
        if operator == Binary::Union {
            members.extend(self.members_of(b, &[])?);
        } else {
            members.retain_mut(|member| {
                let is_kept = self.has(&b, &member.value).map(|is_in| operator.keeps(true, is_in));
                member.is_sure &= is_kept.is_some();
                is_kept != Some(false)
            });
        }
        Some(Known::set(members))
    }

    pub fn contains(&mut self, set: &'a Term, element: &Known) -> Option<bool> {
        self.spend(1)?;
        if self.hands_over(set) {
            return element.ask(|element| self.machine.contains(set, element).ok());
        }
        match &set.peeled().kind {
            Kind::Range(low, high) => {
                let (low, high, own) =
                    (self.plain(low).bounds()?, self.plain(high).bounds()?, element.bounds()?);
                let (may, must) = (low.0 <= own.1 && own.0 <= high.1, low.1 <= own.0 && own.1 <= high.0);
                (may == must).then_some(must)
            }
            Kind::Subsets(of) => {
                let members = self.members_of(element.clone(), &[])?.into_iter();
                let strays = self.finds(false, members, |guess, it| {
                    guess.contains(of, &it.value).filter(|&is_in| is_in || it.is_sure)
                });
                strays.map(|it| !it)
            }
            _ => {
                let set = self.value(set);
                self.has(&self.look(set), element)
            }
        }
    }

    /// Whether a set that has been looked at has an element.
    fn has(&mut self, set: &Known, element: &Known) -> Option<bool> {
        match set {
            Known::Cell(cell, _) | Known::Keys(cell) => match self.store.view(self.viewer, *cell) {
                View::Entries(own, writes) => element.ask(|it| Store::has(self.viewer, own, writes, it)),
                _ => None,
            },
            Known::Set(members) => self.finds(true, members.iter(), |_, member| {
                member.value.equals(element).filter(|&is_it| member.is_sure || !is_it)
            }),
            _ => set.ask(|set| {
                let Value::Set(set) = set else { return None };
                element.ask(|element| Some(set.search(element).is_ok()))
            }),
        }
    }
}

fn is_of_integers(set: &Term) -> bool {
    matches!(set.peeled().kind, Kind::Universe(Universe::Nat | Universe::Int) | Kind::Range(..))
}
