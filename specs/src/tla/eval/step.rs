//! Finding the steps that an action allows, as TLC does: conjuncts are taken in order, `x' = e` and
//! `x' \in S` give `x'` a value if it has none, and disjunctions and `\E` branch.
//!
//! What a query knows cuts the search short: branches that cannot lead to the named action are
//! skipped, a new value is compared with the observed one at once, and large sets are not enumerated
//! where the observation leaves few candidates.

mod compose;
mod invert;
mod labels;
mod readings;
mod refusals;
mod select;
mod solve;
mod wanted;

use std::ops::ControlFlow;

pub use compose::is_composed;
pub use labels::Labels;
use smallvec::SmallVec;
use tlatrace_traces::{Action, Name, Position, Value, name};

use super::{Elements, Evaluated, Fault, Machine, Next};
use crate::tla::limits::{CALL_DEPTH, STATES, WORK, with_stack};
use crate::tla::term::{Binder, Kind, Named, Term};
use crate::{Query, Refusal};

/// Why a search ends early.
pub enum Halt {
    /// The caller has seen enough.
    Enough,
    Fault(Box<Fault>),
}

impl From<Box<Fault>> for Halt {
    fn from(fault: Box<Fault>) -> Halt {
        Halt::Fault(fault)
    }
}

type Flow = Result<(), Halt>;

/// What is left to do once a term has been made true.
type Rest<'r, 'm, 'a> = &'r mut dyn FnMut(&mut Search<'m, 'a>) -> Flow;

pub struct Search<'m, 'a> {
    machine: &'m mut Machine<'a>,
    /// The action that the query names, with its bit.
    wanted: Option<(&'a Action, u128)>,
    way: Way<'a>,
    /// The variables that have been given a value on the way here.
    assigned: SmallVec<[usize; 32]>,
    /// Uses of the wanted action on the way here whose arguments depend on the next state.
    undecided: Vec<&'a Named>,
    /// The first error, if the search goes on past errors.
    error: Option<Box<Fault>>,
    goes_past_errors: bool,
    /// Of the first 64 variables, those that the step is known to change, as bits.
    changes: u64,
    /// A `\E` that takes more tries than this is passed over, and that is noted.
    most_tries: usize,
    has_passed_over: bool,
    refusals: Option<refusals::Refusals>,
}

/// What is known of the branch that the search is on.
#[derive(Clone, Copy, Default)]
struct Way<'a> {
    label: Option<&'a Named>,
    /// Whether it has passed through the wanted action.
    is_wanted: bool,
    guards_passed: usize,
}

/// `ENABLED action`.
pub fn is_enabled<'a>(machine: &mut Machine<'a>, action: &'a Term) -> Evaluated<bool> {
    match Search::new(machine, None).step(action, false, &mut |_| Err(Halt::Enough)) {
        Ok(()) => Ok(false),
        Err(Halt::Enough) => Ok(true),
        Err(Halt::Fault(fault)) => Err(fault),
    }
}

/// Whether the step to the next state, which is known, is one of `action`.
///
/// One alternative that holds is the whole answer, so those that keep a variable which the step changes
/// are not tried, and short loops come before long ones. If none is found, the plain evaluation
/// tells a false formula from one with no value.
pub fn is_taken<'a>(machine: &mut Machine<'a>, action: &'a Term) -> Evaluated<bool> {
    let is_changed = |&it: &usize| machine.assigned(it).is_some_and(|next| *next != machine.current[it]);
    let changes = (0..machine.current.len().min(64)).filter(is_changed).fold(0, |bits, it| bits | 1 << it);
    let is_whole = (0..machine.current.len()).all(|it| machine.assigned(it).is_some());
    if is_whole && !action.facts.is_impure {
        let (fuel, held) = (machine.fuel, machine.held);
        for most_tries in [8, 64, 512, 4096, usize::MAX] {
            let mut search =
                Search { changes, most_tries, goes_past_errors: true, ..Search::new(machine, None) };
            match search.step(action, false, &mut |_| Err(Halt::Enough)) {
                Err(Halt::Enough) => return Ok(true),
                _ if search.has_passed_over => {}
                _ => break,
            }
        }
        (machine.fuel, machine.held) = (fuel, held);
    }
    machine.holds(action)
}

impl<'m, 'a> Search<'m, 'a> {
    fn new(machine: &'m mut Machine<'a>, action: Option<&'a Action>) -> Self {
        Search {
            wanted: action.map(|action| (action, machine.program.action_bit(action.name))),
            way: Way { is_wanted: action.is_none(), ..Way::default() },
            assigned: SmallVec::new(),
            undecided: Vec::new(),
            error: None,
            goes_past_errors: false,
            changes: 0,
            most_tries: usize::MAX,
            has_passed_over: false,
            refusals: None,
            machine,
        }
    }

    /// A search for the steps that `query` asks for.
    pub fn asking(machine: &'m mut Machine<'a>, query: &Query<'a>) -> Self {
        machine.observed = (query.after, query.fidelity);
        // With every variable known, one step that fits is the whole answer, whatever other branches do.
        let goes_past_errors = !query.after.is_empty() && query.after.iter().all(Option::is_some);
        Search { goes_past_errors, ..Search::new(machine, query.action) }
    }

    /// Gives `found` each next state of `action`, with the name of its step if it has one.
    pub fn run(
        mut self,
        action: &'a Term,
        found: &mut dyn FnMut(Option<Action>, Vec<Value>) -> ControlFlow<()>,
    ) -> Evaluated<()> {
        let mut count = 0;
        let (profile, whole) = (
            &self.machine.program.profile,
            if self.machine.current.is_empty() { name!("Init") } else { name!("Next") },
        );
        let flow = profile.charging("action", self.wanted.map_or(whole, |(wanted, _)| wanted.name), || {
            self.step(action, self.wanted.is_some(), &mut |search| {
                if !search.ends_as_wanted() {
                    return Ok(());
                }
                let at = search.way.label.map_or(action, |label| &label.body).span.at;
                let state = search.machine.next_state(at)?;
                (count, search.machine.fuel) = (count + 1, WORK);
                if count > STATES {
                    return Err(Fault::limit(
                        at,
                        format_args!("this allows more than {STATES} states at once"),
                    )
                    .into());
                }
                if found(search.label(), state).is_break() { Err(Halt::Enough) } else { Ok(()) }
            })
        });
        match (flow, self.error) {
            (Err(Halt::Fault(fault)), _) => Err(fault),
            (_, Some(fault)) if count == 0 => Err(fault),
            _ => Ok(()),
        }
    }

    /// For each way in which `action` fails to give a step, the last guard that was reached.
    pub fn refusals(mut self, action: &'a Term, name: Name) -> Vec<Refusal> {
        (self.refusals, self.goes_past_errors) = (Some(refusals::Refusals::new(name)), true);
        let _ = self.step(action, self.wanted.is_some(), &mut |search| search.note_success());
        self.refusals.map(refusals::Refusals::into_list).unwrap_or_default()
    }

    /// Runs `rest` once for each way of making `term` true. With `focus`, no other term on this
    /// branch can hold the wanted action.
    fn step(&mut self, term: &'a Term, focus: bool, rest: Rest<'_, 'm, 'a>) -> Flow {
        if (focus && !self.may_hold_wanted(term)) || term.keeps & self.changes != 0 {
            return Ok(());
        }
        match self.settle(term)? {
            Some(true) => rest(self),
            Some(false) => Ok(()),
            None => with_stack(|| self.expand(term, focus, rest)),
        }
    }

    /// Whether `term` can be made true, if there is at most one way to.
    #[inline]
    fn settle(&mut self, term: &'a Term) -> Evaluated<Option<bool>> {
        let holds = match &term.kind {
            _ if !term.is_action() => self.machine.passes(term)?,
            Kind::Equal(target, value) if let Some(variable) = self.open(target) => {
                let value = self.machine.value(value)?;
                self.assign(variable, Next::Is(value))
            }
            Kind::Unchanged(variables) => variables.iter().all(|&it| self.assign(it, Next::Unchanged)),
            Kind::In(target, _) if self.open(target).is_some() => return Ok(None),
            Kind::And(_) | Kind::Or(_) | Kind::If(..) | Kind::Exists(_) | Kind::ForAll(_) => return Ok(None),
            Kind::Let(..) | Kind::Named(_) | Kind::Call(..) | Kind::Compose(..) => return Ok(None),
            _ => self.machine.holds(term)?,
        };
        if self.refusals.is_some() {
            self.note_guard(term, holds);
        }
        Ok(Some(holds))
    }

    #[inline]
    fn expand(&mut self, term: &'a Term, focus: bool, rest: Rest<'_, 'm, 'a>) -> Flow {
        match &term.kind {
            Kind::And(items) => match self.only_holder(items, focus) {
                Some(holder) if self.has_other_arguments(holder) => Ok(()),
                holder => self.conjuncts(items, holder, rest),
            },
            Kind::Or(items) => items.iter().try_for_each(|item| self.branch(|it| it.step(item, focus, rest))),
            Kind::Exists(binder) => self.exists(binder, focus, rest),
            Kind::Named(named) => self.named(named, focus, rest),
            Kind::Let(slots, body) => {
                self.machine.clear(slots);
                self.step(body, focus, rest)
            }
            Kind::If(condition, then, otherwise) => {
                let holds = self.machine.holds(condition)?;
                let branch = if holds { then } else { otherwise };
                if focus && self.refusals.is_some() && !self.may_hold_wanted(branch) {
                    self.note_condition(condition, !holds);
                }
                self.step(branch, focus, rest)
            }
            _ => self.expand_rarely(term, rest),
        }
    }

    #[inline(never)]
    fn expand_rarely(&mut self, term: &'a Term, rest: Rest<'_, 'm, 'a>) -> Flow {
        match &term.kind {
            Kind::In(target, set) if let Kind::Primed(variable) = target.kind => {
                self.pick(term, variable, set, rest)
            }
            Kind::ForAll(binder) => {
                let elements = self.machine.elements(&binder.set)?;
                if elements.remaining() <= CALL_DEPTH as u64 {
                    return self.for_all(binder, &elements.collect::<Vec<_>>(), rest);
                }
                // Each element would take a level of the stack, so this one can only be a guard.
                if self.machine.holds(term)? { rest(self) } else { Ok(()) }
            }
            Kind::Call(routine, arguments) => self.call(*routine, arguments, term.span.at, rest),
            Kind::Compose(first, second) => self.compose(first, second, rest),
            _ => unreachable!("`settle` decides every other kind of term"),
        }
    }

    /// The variable, if `term` is a primed one that has no value yet.
    #[inline]
    fn open(&self, term: &Term) -> Option<usize> {
        match term.kind {
            Kind::Primed(variable) if matches!(self.machine.frame.next[variable], Next::Open) => {
                Some(variable)
            }
            _ => None,
        }
    }

    /// Gives `variable` its next value, and says whether that agrees with all that is known.
    #[inline]
    fn assign(&mut self, variable: usize, next: Next) -> bool {
        let value = if let Next::Is(value) = &next { value } else { &self.machine.current[variable] };
        if let Some(earlier) = self.machine.assigned(variable) {
            return earlier == value;
        }
        let fits = self.machine.seen(variable).is_none_or(|(seen, fidelity)| fidelity.matches(value, seen));
        if fits {
            self.machine.frame.next[variable] = next;
            self.assigned.push(variable);
        }
        fits
    }

    /// Tries one alternative, and undoes it.
    #[inline]
    fn branch(&mut self, alternative: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let (way, held) = (self.way, self.machine.held);
        let (assigned, undecided) = (self.assigned.len(), self.undecided.len());
        let flow = alternative(self);
        for &variable in &self.assigned[assigned..] {
            self.machine.frame.next[variable] = Next::Open;
        }
        self.assigned.truncate(assigned);
        self.undecided.truncate(undecided);
        (self.way, self.machine.held) = (way, held);
        match flow {
            Err(Halt::Fault(fault)) if self.goes_past_errors => {
                self.error.get_or_insert(fault);
                Ok(())
            }
            flow => flow,
        }
    }

    fn conjuncts(&mut self, mut items: &'a [Term], holder: Option<&'a Term>, rest: Rest<'_, 'm, 'a>) -> Flow {
        while let Some((item, later)) = items.split_first() {
            match self.settle(item)? {
                Some(true) => items = later,
                Some(false) => return Ok(()),
                None => {
                    let focus = holder.is_some_and(|holder| std::ptr::eq(holder, item));
                    return self.step(item, focus, &mut |search| search.conjuncts(later, holder, rest));
                }
            }
        }
        rest(self)
    }

    fn exists(&mut self, binder: &'a Binder, focus: bool, rest: Rest<'_, 'm, 'a>) -> Flow {
        if let Some(few) = self.machine.few_at_hand(&binder.set) {
            return self.try_each(binder, few.iter().cloned(), focus, rest);
        }
        let elements = self.candidates(binder, focus)?;
        if select::tries(binder, &elements) > self.most_tries {
            self.has_passed_over = true;
            return Ok(());
        }
        match self.selected(binder, &elements, focus) {
            Some(selection) => self.try_each(binder, selection, focus, rest),
            None => self.try_each(binder, elements, focus, rest),
        }
    }

    #[inline]
    fn try_each(
        &mut self,
        binder: &'a Binder,
        elements: impl Iterator<Item = Value>,
        focus: bool,
        rest: Rest<'_, 'm, 'a>,
    ) -> Flow {
        let noted = self.refusals.as_ref().map(refusals::Refusals::count);
        for element in elements {
            self.machine.spend(1, binder.set.span.at)?;
            self.machine.bind(binder.slot, element);
            // An explanation needs the search to meet the false guard, and so does an error.
            if noted.is_some() || !self.machine.refutes(&binder.screen) {
                self.branch(|search| search.step(&binder.body, focus, rest))?;
            }
        }
        if noted.is_some() && noted == self.refusals.as_ref().map(refusals::Refusals::count) {
            self.note_no_element(binder);
        }
        Ok(())
    }

    /// `variable' \in set`.
    fn pick(&mut self, term: &'a Term, variable: usize, set: &'a Term, rest: Rest<'_, 'm, 'a>) -> Flow {
        let elements = match self.machine.seen(variable) {
            Some((seen, fidelity)) => Elements::listed(self.machine.readings(set, seen, fidelity)?),
            None => self.machine.elements(set)?,
        };
        if self.refusals.is_some() {
            self.note_guard(term, elements.remaining() > 0);
        }
        for element in elements {
            self.machine.spend(1, set.span.at)?;
            self.branch(
                |search| if search.assign(variable, Next::Is(element)) { rest(search) } else { Ok(()) },
            )?;
        }
        Ok(())
    }

    fn for_all(&mut self, binder: &'a Binder, elements: &[Value], rest: Rest<'_, 'm, 'a>) -> Flow {
        let Some((element, later)) = elements.split_first() else { return rest(self) };
        self.machine.bind(binder.slot, element.clone());
        self.step(&binder.body, false, &mut |search| {
            // The later elements use the same slots, and this one may have branches left.
            let slots = search.machine.frame.slots[binder.slot..binder.end].to_vec();
            let flow = with_stack(|| search.for_all(binder, later, rest));
            search.machine.frame.slots[binder.slot..binder.end].clone_from_slice(&slots);
            flow
        })
    }

    fn call(&mut self, routine: usize, arguments: &'a [Term], at: Position, rest: Rest<'_, 'm, 'a>) -> Flow {
        let saved = self.machine.enter(routine, arguments, at)?;
        let flow = self.step(&self.machine.program.routines[routine].body, false, &mut |search| {
            search.machine.exchange(routine, saved);
            let flow = with_stack(|| rest(search));
            search.machine.exchange(routine, saved);
            flow
        });
        self.machine.leave(routine, saved);
        flow
    }
}
