//! What an evaluation works on: the two states, the frame of slots, and its budget.

use std::cell::RefCell;
use std::mem;

use tlatrace_parser::limits::NESTING;
use tlatrace_traces::{Fidelity, Items, Position, Value};

use super::next::Next;
use super::operators::Buffer;
use super::program::Program;
use crate::tla::limits::{CALL_DEPTH, ELEMENTS, WORK, weight, with_stack};
use crate::tla::term::{Cause, Evaluated, Fault, Kind, Slot, Store, Term};

pub struct Machine<'a> {
    pub program: &'a Program,
    pub current: &'a [Value],
    /// What was observed of the next state, and how faithfully.
    pub observed: (&'a [Option<Value>], Fidelity),
    pub frame: Frame,
    /// Tells the [`Store::State`] values of `current` from stale ones.
    stamp: u64,
    /// The iterations and calls that are left.
    pub fuel: usize,
    /// An estimate from above of the elements in the collections that were built and are still held.
    pub held: usize,
    pub(super) depth: usize,
    /// Why the last argument that had no value had none. It matters only if the argument is used.
    pub(super) deferred: Option<Box<Fault>>,
    /// Whether `fuel` is a small budget, for work that may be given up.
    pub(super) is_speculating: bool,
    /// Whether a loop has taken a shortcut.
    pub(super) has_met_long_loop: bool,
    /// `current`, once something has needed to keep it.
    pub(super) shared_state: Option<Items>,
}

/// The storage of an evaluation. It is reused without being cleared: a slot is written before it is read.
#[derive(Default)]
pub struct Frame {
    pub slots: Vec<Option<Value>>,
    pub next: Vec<Next>,
    state_stores: Vec<(u64, Value)>,
    /// The slots of the calls that are waiting.
    saved: Vec<Option<Value>>,
    stamps: u64,
    states_built: usize,
}

thread_local! {
    static IDLE_FRAMES: RefCell<Vec<Frame>> = const { RefCell::new(Vec::new()) };
}

/// The height of a term such as `history[i][n].zxid`.
const SHORT_PATH: usize = 6;

/// Values are measured once in so many levels of recursion, turns of a fold or states.
const MEASURE_EVERY: usize = 64;

impl<'a> Machine<'a> {
    /// Runs `work` in the state `current`, which is empty while there is none.
    pub fn run<T>(program: &'a Program, current: &'a [Value], work: impl FnOnce(&mut Machine<'a>) -> T) -> T {
        let mut frame = IDLE_FRAMES.with_borrow_mut(Vec::pop).unwrap_or_default();
        frame.slots.resize(program.slots, None);
        frame.state_stores.resize(program.state_stores, (0, Value::Bool(false)));
        frame.next.clear();
        frame.next.resize(program.variables.len(), Next::Open);
        let mut machine = Machine::new(program, current, frame);
        let result = with_stack(|| work(&mut machine));
        IDLE_FRAMES.with_borrow_mut(|idle| idle.push(machine.frame));
        result
    }

    fn new(program: &'a Program, current: &'a [Value], mut frame: Frame) -> Machine<'a> {
        frame.stamps += 1;
        let (observed, stamp) = ((&[][..], Fidelity::Exact), frame.stamps);
        Machine {
            program,
            current,
            observed,
            frame,
            stamp,
            fuel: WORK,
            held: 0,
            depth: 0,
            deferred: None,
            is_speculating: false,
            has_met_long_loop: false,
            shared_state: None,
        }
    }

    /// Runs `work` with the same bound names, from the state `current`, with nothing known of the next.
    pub fn starting_from<'b, T>(
        &mut self,
        current: &'b [Value],
        work: impl FnOnce(&mut Machine<'b>) -> T,
    ) -> T
    where
        'a: 'b,
    {
        let next = mem::replace(&mut self.frame.next, vec![Next::Open; current.len()]);
        let fresh = Machine::new(self.program, current, mem::take(&mut self.frame));
        let mut inner = Machine {
            fuel: self.fuel,
            held: self.held,
            depth: self.depth,
            is_speculating: self.is_speculating,
            ..fresh
        };
        let result = work(&mut inner);
        (self.frame, self.fuel) = (Frame { next, ..inner.frame }, inner.fuel);
        result
    }

    /// The value of `term`, if it lies somewhere already.
    #[inline(always)]
    pub fn peek<'s>(&'s self, term: &'s Term) -> Option<&'s Value> {
        self.at_hand(term).or_else(|| if term.is_place { self.peek_inside(term) } else { None })
    }

    #[inline(always)]
    fn at_hand<'s>(&'s self, term: &'s Term) -> Option<&'s Value> {
        match &term.kind {
            Kind::Literal(value) => Some(value),
            Kind::Local(slot) => self.frame.slots[*slot].as_ref(),
            Kind::Variable(variable) => Some(&self.current[*variable]),
            _ => None,
        }
    }

    /// `state[i]` and `m.type` are most of all lookups, and here they need no stack frame.
    #[inline(never)]
    fn peek_inside<'s>(&'s self, term: &'s Term) -> Option<&'s Value> {
        if let Kind::Index(function, key) = &term.kind
            && let Some(function) = self.at_hand(function)
            && let Some(key) = self.at_hand(key)
        {
            return function.get(key);
        }
        self.peek_deeper(term)
    }

    #[inline(never)]
    fn peek_deeper<'s>(&'s self, term: &'s Term) -> Option<&'s Value> {
        match &term.kind {
            Kind::Index(function, key) => self.peek(function)?.get(self.peek(key)?),
            // To look a short path up again costs less than to keep what it leads to.
            Kind::Shared(Store::Local(slot), inner) => match &self.frame.slots[*slot] {
                None if inner.is_place && inner.height <= SHORT_PATH => self.peek(inner),
                kept => kept.as_ref(),
            },
            Kind::Shared(Store::Constant(constant), _) => constant.value.get(),
            Kind::Shared(Store::State(store), _) => {
                let (stamp, value) = &self.frame.state_stores[*store];
                (*stamp == self.stamp).then_some(value)
            }
            Kind::Primed(variable) => self.assigned(*variable),
            _ => None,
        }
    }

    /// The next value of `variable`, if the action has given it one.
    #[inline]
    pub fn assigned(&self, variable: usize) -> Option<&Value> {
        match &self.frame.next[variable] {
            Next::Open => None,
            Next::Unchanged => Some(&self.current[variable]),
            Next::Is(value) => Some(value),
        }
    }

    pub(super) fn keep(&mut self, store: &Store, value: Value) {
        match store {
            Store::Constant(constant) => drop(constant.value.set(value)),
            Store::State(store) => self.frame.state_stores[*store] = (self.stamp, value),
            Store::Local(slot) => self.bind(*slot, value),
        }
    }

    #[inline(always)]
    pub fn bind(&mut self, slot: Slot, value: Value) {
        // An atom holds nothing, so the call that would find that out is saved.
        if let atom @ (None | Some(Value::Int(_) | Value::Str(_) | Value::Model(_))) =
            self.frame.slots[slot].replace(value)
        {
            mem::forget(atom);
        }
    }

    #[inline]
    pub fn clear(&mut self, slots: &[Slot]) {
        slots.iter().for_each(|&slot| self.frame.slots[slot] = None);
    }

    /// Why a slot is empty when it is read.
    #[cold]
    pub(super) fn unbound(&self, term: &Term) -> Box<Fault> {
        let unknown = || Fault::unsupported(term.span.at, format_args!("`{}` is not known", term.span.text));
        self.deferred.clone().unwrap_or_else(unknown)
    }

    /// Saves the slots of a routine, binds its parameters, and says where the saved slots are.
    pub fn enter(&mut self, routine: usize, arguments: &'a [Term], at: Position) -> Evaluated<usize> {
        self.spend(4, at)?;
        if self.depth >= CALL_DEPTH {
            return Err(Fault::limit(
                at,
                format_args!("this recursion is more than {CALL_DEPTH} calls deep"),
            ));
        }
        let mut values = smallvec::SmallVec::<[_; 4]>::new();
        for argument in arguments {
            values.push(self.argument(argument)?);
        }
        let (slots, saved) = (self.program.routines[routine].slots.clone(), self.frame.saved.len());
        if saved > ELEMENTS {
            return Err(Fault::limit(at, "this recursion takes too much memory"));
        }
        self.frame.saved.extend(self.frame.slots[slots.clone()].iter_mut().map(Option::take));
        self.frame.slots[slots].iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        self.depth += 1;
        Ok(saved)
    }

    /// TLC evaluates an argument when it is used, so one that has no value is no error yet.
    fn argument(&mut self, argument: &'a Term) -> Evaluated<Option<Value>> {
        match self.value(argument) {
            Ok(value) => self.measure_at(self.depth, &value, argument.span.at).map(|()| Some(value)),
            Err(fault) if fault.cause == Cause::Limit => Err(fault),
            Err(fault) => {
                self.deferred = Some(fault);
                Ok(None)
            }
        }
    }

    pub fn leave(&mut self, routine: usize, saved: usize) {
        self.exchange(routine, saved);
        self.frame.saved.truncate(saved);
        self.depth -= 1;
    }

    /// Swaps the slots of a routine with those of its caller.
    pub fn exchange(&mut self, routine: usize, saved: usize) {
        let slots = &mut self.frame.slots[self.program.routines[routine].slots.clone()];
        slots.swap_with_slice(&mut self.frame.saved[saved..saved + slots.len()]);
    }

    #[inline(never)]
    pub(super) fn call(&mut self, routine: usize, arguments: &'a [Term], at: Position) -> Evaluated<Value> {
        let held = self.held;
        let saved = self.enter(routine, arguments, at)?;
        let value = with_stack(|| self.result_of(routine, arguments.len()));
        self.leave(routine, saved);
        let value = value?;
        self.measure_at(self.depth, &value, at)?;
        self.keep_only(held, &value);
        Ok(value)
    }

    #[inline]
    pub fn spend(&mut self, work: usize, at: Position) -> Evaluated<()> {
        self.fuel = self.fuel.saturating_sub(work);
        if self.fuel == 0 {
            return Err(Fault::limit(at, format_args!("this takes more than {WORK} steps to evaluate")));
        }
        Ok(())
    }

    /// Accounts for a value that was just built.
    #[inline]
    pub(super) fn built(&mut self, value: Value, at: Position) -> Evaluated<Value> {
        match &value {
            Value::Set(_) | Value::Seq(_) | Value::Map(_) => self.hold(value.unshared_size(), at)?,
            Value::Str(text) => self.spend(text.len(), at)?,
            _ => {}
        }
        Ok(value)
    }

    #[inline]
    pub(super) fn hold(&mut self, elements: usize, at: Position) -> Evaluated<()> {
        // The header of a collection takes the room of about two elements.
        self.held += elements + 2;
        if self.held > ELEMENTS {
            return Err(Fault::limit(at, format_args!("this builds more than {ELEMENTS} elements")));
        }
        self.spend(elements / 8, at)
    }

    /// Notes that of all that was built since `self.held` was `before`, `value` alone remains.
    #[inline]
    pub(super) fn keep_only(&mut self, before: usize, value: &Value) {
        const WORTH_WEIGHING: usize = 64;
        let built = self.held.saturating_sub(before);
        if built > WORTH_WEIGHING {
            // Three times its weight leaves room for the headers.
            self.held = before + weight(value, built / 3).map_or(built, |weight| weight * 3);
        }
    }

    /// Refuses a value that nests too deeply to compare or free. Values do not know their depth, so
    /// one is measured only on some turns of whatever may nest it further.
    #[inline]
    pub(super) fn measure_at(&self, turn: usize, value: &Value, at: Position) -> Evaluated<()> {
        if turn % MEASURE_EVERY == MEASURE_EVERY - 1 && weight(value, ELEMENTS).is_none() {
            let message = format!("a value nests more than {NESTING} levels or {ELEMENTS} elements");
            return Err(Fault::limit(at, message));
        }
        Ok(())
    }

    /// The next state. Variables that the action left open take their observed values.
    pub fn next_state(&mut self, at: Position) -> Evaluated<Vec<Value>> {
        let mut state = Vec::with_capacity(self.frame.next.len());
        self.frame.states_built += 1;
        for variable in 0..self.frame.next.len() {
            state.push(match &self.frame.next[variable] {
                Next::Unchanged => self.current[variable].clone(),
                Next::Is(value) => {
                    self.measure_at(self.frame.states_built, value, at).map(|()| value.clone())?
                }
                Next::Open => self.observed_value(variable).ok_or_else(|| {
                    Fault::wrong(at, format_args!("`{}` is given no value", self.program.variables[variable]))
                })?,
            });
        }
        Ok(state)
    }

    pub(super) fn all_values(&mut self, terms: &'a [Term]) -> Evaluated<Buffer> {
        let mut values = Buffer::with_capacity(terms.len());
        for term in terms {
            values.push(self.value(term)?);
        }
        Ok(values)
    }
}
