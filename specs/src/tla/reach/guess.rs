//! The value of a term, as far as one process can know it.

use smallvec::SmallVec;
use tlatrace_traces::{Position, Value};

use super::known::{Edit, Known, Member, Putting};
use super::store::{Store, View, Viewer};
use crate::tla::eval::Machine;
use crate::tla::limits::{WORK, with_stack};
use crate::tla::term::{Binary, Kind, Level, Slot, Term, Unary, variable_bit};

/// How many elements are added or removed one by one.
const MOST_EDITS: usize = 64;

pub struct Guess<'m, 'a> {
    /// For the terms that do not depend on the state.
    pub machine: &'m mut Machine<'a>,
    pub store: Store,
    pub viewer: Viewer,
    pub slots: Vec<Known>,
    /// By variable, its next value if the action has given it one.
    pub next: Vec<Option<Known>>,
    /// How many terms may still be looked at. After that, nothing is known of any.
    pub fuel: usize,
}

impl<'m, 'a> Guess<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>, store: Store) -> Self {
        machine.frame.slots.fill(None);
        let (slots, next) =
            (vec![Known::Any; machine.program.slots], vec![None; machine.program.variables.len()]);
        Guess { machine, store, viewer: Viewer::Unseen, slots, next, fuel: 0 }
    }

    pub fn begin(&mut self, viewer: Viewer, fuel: usize) {
        (self.viewer, self.fuel, self.machine.fuel, self.machine.held) = (viewer, fuel, WORK, 0);
    }

    pub fn spend(&mut self, work: usize) -> Option<()> {
        self.fuel = self.fuel.saturating_sub(work);
        (self.fuel > 0).then_some(())
    }

    /// Whether the machine can evaluate `term`, as it does not depend on the state and its names have values.
    pub fn hands_over(&mut self, term: &Term) -> bool {
        let free = &term.facts.free;
        if term.facts.level != Level::Constant || free.iter().any(|&slot| self.slots[slot].exact().is_none())
        {
            return false;
        } else if !free.is_empty() {
            // What it kept of other evaluations may depend on the names.
            self.machine.frame.slots.fill(None);
            free.iter().for_each(|&slot| self.machine.frame.slots[slot] = self.slots[slot].exact().cloned());
        }
        true
    }

    /// `known`, with a cell replaced by what it holds. A cell that only its entries or its stream tell of stays.
    pub fn look(&self, known: Known) -> Known {
        let Known::Cell(cell, edits) = &known else { return known };
        match self.store.view(self.viewer, *cell) {
            View::Plain(plain) if !edits.is_doubtful => {
                edits.list.iter().fold(plain, |so_far, edit| edit.apply(&so_far).into())
            }
            _ if edits.list.is_empty() => known,
            _ => Known::Any,
        }
    }

    /// `known` with no cell inside, so that it outlasts the step.
    pub fn lasting(&self, known: Known) -> Known {
        match self.look(known) {
            Known::Cell(..) | Known::Keys(_) => Known::Any,
            Known::Parts(keys, parts) => {
                Known::function(&keys, parts.iter().map(|it| self.lasting(it.clone())).collect())
            }
            plain => plain,
        }
    }

    pub fn plain(&mut self, term: &'a Term) -> Known {
        let known = self.value(term);
        let known = self.lasting(known);
        if known.exact().is_none() {
            self.give_up(term);
        }
        known
    }

    /// Notes that the term may read more than was looked at.
    pub fn give_up(&self, term: &Term) {
        let reads = if term.facts.level >= Level::Action { u64::MAX } else { term.facts.reads };
        let read = (0..self.store.variables()).filter(|&variable| reads & variable_bit(variable) != 0);
        read.for_each(|variable| self.store.note_reader(self.viewer, variable));
    }

    pub fn value(&mut self, term: &'a Term) -> Known {
        let known = self.find_value(term);
        if known == Known::Any {
            self.give_up(term);
        }
        known
    }

    pub fn holds(&mut self, term: &'a Term) -> Option<bool> {
        let truth = self.find_truth(term);
        if truth.is_none() {
            self.give_up(term);
        }
        truth
    }

    fn find_value(&mut self, term: &'a Term) -> Known {
        match &term.kind {
            Kind::Literal(value) => Known::Is(value.clone()),
            Kind::Local(slot) => self.slots[*slot].clone(),
            Kind::Variable(variable) if *variable < self.store.variables() => Known::cell(*variable),
            Kind::Primed(variable) => self.next[*variable].clone().unwrap_or(Known::Any),
            _ if self.spend(1).is_none() => Known::Any,
            _ if term.is_constant() => self.machine.small_value(term).into(),
            Kind::Let(slots, body) if slots.is_empty() => with_stack(|| self.value(body)),
            Kind::Shared(_, inner) | Kind::Let(_, inner) => self.value(inner),
            _ => self.compute(term).unwrap_or(Known::Any),
        }
    }

    fn compute(&mut self, term: &'a Term) -> Option<Known> {
        let at = term.span.at;
        Some(match &term.kind {
            Kind::Index(function, key) => {
                let (function, key) = (self.value(function), self.plain(key));
                key.map(|key| self.index(&function, key))
            }
            Kind::If(condition, then, otherwise) => match self.holds(condition) {
                Some(holds) => self.value(if holds { then } else { otherwise }),
                None => {
                    self.give_up(term);
                    let (a, b) = (self.value(then), self.value(otherwise));
                    let either = Some(a.or(&b)).filter(|either| *either != Known::Any);
                    either.unwrap_or_else(|| self.lasting(a).or(&self.lasting(b)))
                }
            },
            Kind::Record(keys, values) => {
                Known::function(keys, values.iter().map(|it| self.value(it)).collect())
            }
            Kind::Set(elements) => Known::set(
                elements.iter().map(|it| Member { value: self.plain(it), is_sure: true }).collect(),
            ),
            Kind::Except(function, path, old, new) => {
                let path = path
                    .iter()
                    .map(|key| self.plain(key).exact().cloned())
                    .collect::<Option<SmallVec<[_; 2]>>>()?;
                let whole = self.value(function);
                self.replace(whole, &path, *old, new)?
            }
            Kind::Merge(first, second) => self.merge(first, second)?,
            Kind::Unary(operator, operand) => self.unary(*operator, operand, at)?,
            Kind::Binary(operator, a, b) => self.binary(*operator, a, b, at)?,
            Kind::Call(..) | Kind::Native(..) | Kind::Fold(..) | Kind::Choose(_) | Kind::Function(_)
                if self.hands_over(term) =>
            {
                self.machine.small_value(term).into()
            }
            Kind::Call(..) | Kind::Native(..) | Kind::Fold(..) => return None,
            _ if term.is_predicate => self.holds(term).map(Value::Bool).into(),
            _ => self.collect(term)?,
        })
    }

    fn find_truth(&mut self, term: &'a Term) -> Option<bool> {
        self.spend(1)?;
        match &term.kind {
            Kind::And(items) => {
                self.finds(false, items.iter(), |guess, item| guess.holds(item)).map(|it| !it)
            }
            Kind::Or(items) => self.finds(true, items.iter(), |guess, item| guess.holds(item)),
            Kind::Not(inner) => self.holds(inner).map(|it| !it),
            Kind::Equal(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                self.equals(a, b)
            }
            Kind::Less(a, b) | Kind::AtMost(a, b) => {
                let (a, b) = (self.plain(a).bounds()?, self.plain(b).bounds()?);
                let is_below = |a, b| if matches!(term.kind, Kind::Less(..)) { a < b } else { a <= b };
                Some(is_below(a.1, b.0)).filter(|&it| it == is_below(a.0, b.1))
            }
            Kind::In(element, set) => {
                let element = self.plain(element);
                self.contains(set, &element)
            }
            Kind::Exists(binder) => self.satisfied(true, binder),
            Kind::ForAll(binder) => self.satisfied(false, binder).map(|it| !it),
            Kind::Named(named) => self.holds(&named.body),
            Kind::Shared(_, inner) | Kind::Let(_, inner) => with_stack(|| self.holds(inner)),
            Kind::Assert(..) | Kind::Unchanged(_) | Kind::Enabled(_) | Kind::Compose(..) => None,
            Kind::Afterwards(_) | Kind::Temporal(_) => None,
            _ => self.plain(term).truth(),
        }
    }

    /// Whether `test` has this `truth` for one of the items.
    pub fn finds<T>(
        &mut self,
        truth: bool,
        items: impl Iterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Option<bool>,
    ) -> Option<bool> {
        let mut is_sure = true;
        for item in items {
            match test(self, item) {
                Some(found) if found == truth => return Some(true),
                found => is_sure &= found.is_some(),
            }
        }
        is_sure.then_some(false)
    }

    pub fn equals(&self, a: Known, b: Known) -> Option<bool> {
        let (a, b) = (self.look(a), self.look(b));
        match (self.length(&a), self.length(&b)) {
            (Some(a), Some(b)) if a.1 < b.0 || b.1 < a.0 => Some(false),
            (Some((0, 0)), Some((0, 0))) => Some(true),
            _ => self.lasting(a).equals(&self.lasting(b)),
        }
    }

    /// The bounds on the length of what has been looked at, if it is a sequence.
    fn length(&self, known: &Known) -> Option<(usize, usize)> {
        match known {
            Known::Is(Value::Seq(items)) => Some((items.len(), items.len())),
            Known::Cell(cell, _)
                if let View::Window { start, end, .. } = self.store.view(self.viewer, *cell) =>
            {
                Some((end.0.saturating_sub(start.1), end.1.saturating_sub(start.0)))
            }
            _ => None,
        }
    }

    /// `function[key]`, wherever that is no error.
    pub fn index(&self, function: &Known, key: &Value) -> Known {
        let part = || match function {
            Known::Cell(cell, _) if let Some((keys, parts)) = self.store.parts(*cell) => {
                Some(Known::cell(parts.start + keys.search(key).ok()?))
            }
            Known::Cell(cell, edits) if edits.list.is_empty() => {
                match (self.store.view(self.viewer, *cell), key) {
                    (View::Plain(plain), _) => Some(self.index(&plain, key)),
                    (View::Entries(own, writes), _) => Some(Store::at(self.viewer, own, writes, key)),
                    (View::Window { items, start, .. }, &Value::Int(place @ 1..)) if start.0 == start.1 => {
                        items.get(start.0.checked_add(usize::try_from(place - 1).ok()?)?).cloned()
                    }
                    _ => None,
                }
            }
            Known::Cell(..) => Some(self.index(&self.look(function.clone()), key)),
            Known::Parts(keys, parts) => Some(parts[keys.search(key).ok()?].clone()),
            _ => Some(function.map(|function| function.get(key).cloned().into())),
        };
        part().unwrap_or(Known::Any)
    }

    /// `whole` with more edits, if it is a cell that is not cut further.
    fn edited(&self, whole: &Known, more: impl IntoIterator<Item = Edit>) -> Option<Known> {
        let Known::Cell(cell, edits) = whole else { return None };
        let mut edits = edits.clone();
        edits.list.extend(more);
        self.store.parts(*cell).is_none().then_some(Known::Cell(*cell, edits))
    }

    fn replace(&mut self, whole: Known, path: &[Value], old: Slot, new: &'a Term) -> Option<Known> {
        let Some((key, deeper)) = path.split_first() else {
            self.slots[old] = whole;
            return Some(self.value(new));
        };
        let part = self.replace(self.index(&whole, key), deeper, old, new).unwrap_or(Known::Any);
        if matches!(whole, Known::Cell(cell, _) if self.store.parts(cell).is_none()) {
            return self.edited(&whole, [Edit::Put(key.clone(), self.lasting(part), Putting::Old)]);
        }
        match self.look(whole) {
            Known::Parts(keys, parts) => {
                let mut parts: SmallVec<_> = parts.iter().cloned().collect();
                keys.search(key).into_iter().for_each(|place| parts[place] = part.clone());
                Some(Known::function(&keys, parts))
            }
            whole => Some(Edit::Put(key.clone(), self.lasting(part), Putting::Old).apply(&whole).into()),
        }
    }

    fn merge(&mut self, first: &'a Term, second: &'a Term) -> Option<Known> {
        let (first, second) = (self.value(first), self.value(second));
        let puts = |few: &Known, putting| {
            let put = |(key, value)| Edit::Put(key, self.lasting(value), putting);
            Some(pairs(few)?.into_iter().map(put).collect::<Vec<_>>())
        };
        let as_edits = |whole, few, putting| self.edited(whole, puts(few, putting)?);
        as_edits(&first, &second, Putting::New).or_else(|| as_edits(&second, &first, Putting::Any)).or_else(
            || {
                let puts = puts(&self.lasting(first.clone()), Putting::Any)?;
                Some(puts.iter().fold(self.lasting(second.clone()), |so_far, put| put.apply(&so_far).into()))
            },
        )
    }

    fn unary(&mut self, operator: Unary, operand: &'a Term, at: Position) -> Option<Known> {
        let operand = self.value(operand);
        let count = |(low, high): (usize, usize)| Known::between(low as i64, high as i64);
        match operator {
            Unary::Tail if let Some(edited) = self.edited(&operand, [Edit::Tail]) => return Some(edited),
            Unary::Head => return Some(self.index(&operand, &Value::Int(1))),
            _ => {}
        }
        Some(match (operator, self.look(operand)) {
            (Unary::Len, operand) if let Some(length) = self.length(&operand) => count(length),
            (Unary::Domain, Known::Parts(keys, _)) => Known::Is(Value::Set(keys)),
            (Unary::Domain, operand)
                if let Some((least, most)) = self.length(&operand).filter(|it| it.0 < it.1) =>
            {
                Known::set(self.integers((1, 1), (least as i64, most as i64))?)
            }
            (Unary::Domain, Known::Cell(cell, _)) => Known::Keys(cell),
            (Unary::Cardinality, set @ (Known::Set(_) | Known::Cell(..) | Known::Keys(_))) => {
                let members = self.members_of(set, &[])?;
                let sure = members.iter().filter(|it| it.is_sure).filter_map(|it| it.value.exact());
                count((sure.collect::<hashbrown::HashSet<_>>().len(), members.len()))
            }
            (_, operand) => {
                let order = &self.machine.program.order;
                self.lasting(operand).map(|it| operator.apply(it, order, at).ok().into())
            }
        })
    }

    fn binary(&mut self, operator: Binary, a: &'a Term, b: &'a Term, at: Position) -> Option<Known> {
        let (a, b) = (self.value(a), self.value(b));
        if let Some(edited) = self.as_edits(operator, &a, &b) {
            return Some(edited);
        }
        let (a, b) = (self.look(a), self.look(b));
        match (operator, a.exact().zip(b.exact()), a.bounds().zip(b.bounds())) {
            (_, Some((a, b)), _) => return Some(operator.apply(a, b, at).ok().into()),
            (Binary::Add, _, Some((a, b))) => {
                return Some(Known::between(a.0.saturating_add(b.0), a.1.saturating_add(b.1)));
            }
            (Binary::Subtract, _, Some((a, b))) => {
                return Some(Known::between(a.0.saturating_sub(b.1), a.1.saturating_sub(b.0)));
            }
            (Binary::Multiply, _, Some((a, b))) if a.0 >= 0 && b.0 >= 0 => {
                return Some(Known::between(a.0.saturating_mul(b.0), a.1.saturating_mul(b.1)));
            }
            (Binary::Pair, ..) if let Some(key) = a.exact() => {
                return Some(Known::function(
                    &tlatrace_traces::Items::new([key.clone()]),
                    [b].into_iter().collect(),
                ));
            }
            _ if operator.is_on_sets() => return self.combine(operator, a, b),
            _ => {}
        }
        let (a, b) = (self.lasting(a), self.lasting(b));
        Some(a.map(|a| b.map(|b| operator.apply(a, b, at).ok().into())))
    }

    /// The result of an operator as edits of a cell, if one operand is a cell and the other is small.
    fn as_edits(&self, operator: Binary, a: &Known, b: &Known) -> Option<Known> {
        let each = |whole: &Known, few: &Known, edit: fn(Value) -> Edit| match few {
            Known::Is(Value::Set(few)) if few.len() <= MOST_EDITS => {
                self.edited(whole, few.each().cloned().map(edit))
            }
            _ => None,
        };
        let append = |item| Edit::Append(self.lasting(item));
        match operator {
            Binary::Union => each(a, b, Edit::Add).or_else(|| each(b, a, Edit::Add)),
            Binary::Difference => each(a, b, |it| Edit::Remove(it, false)),
            Binary::Append => self.edited(a, [append(b.clone())]),
            Binary::Concat if !matches!(b, Known::Is(Value::Map(_))) => {
                self.edited(a, pairs(b)?.into_iter().map(|(_, item)| append(item)))
            }
            _ => None,
        }
    }
}

/// The pairs of a small function whose keys are known.
fn pairs(function: &Known) -> Option<Vec<(Value, Known)>> {
    match function {
        Known::Parts(keys, parts) => Some(keys.each().cloned().zip(parts.iter().cloned()).collect()),
        _ => {
            let pairs = function.exact()?.pairs().filter(|pairs| pairs.len() <= MOST_EDITS)?;
            Some(pairs.map(|(key, value)| (key, Known::Is(value.clone()))).collect())
        }
    }
}
