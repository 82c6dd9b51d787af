//! Remembering what recursive operators gave.

use tlatrace_traces::Value;

use crate::tla::eval::memory::shelf::size;
use crate::tla::eval::{Evaluated, Machine};
use crate::tla::term::{Level, Routine, variable_bit};

/// Only calls this near the top are looked up and kept. That is where a recursion over a history
/// meets its own result for the history of a step or two ago, and deeper ones would crowd those out.
const DEPTH: usize = 4;

impl<'a> Machine<'a> {
    /// The value of the body of a routine that has been entered with so many `arguments`.
    #[inline]
    pub(in crate::tla::eval) fn result_of(&mut self, routine: usize, arguments: usize) -> Evaluated<Value> {
        let Routine { body, is_costly, .. } = &self.program.routines[routine];
        if self.depth > DEPTH {
            return self.value(body);
        }
        let (memory, fuel) = (&self.program.memory, self.fuel);
        let key =
            is_costly.get().and_then(|()| self.inputs(routine, arguments)).map(|inputs| (routine, inputs));
        if let Some(result) = key.as_ref().and_then(|key| memory.with(|kept| kept.calls.get(key))) {
            return Ok(result);
        }
        let result = self.value(body)?;
        let is_dear = fuel.saturating_sub(self.fuel) >= memory.thresholds.work;
        match key {
            Some(key) if is_dear || self.depth == 1 => {
                let elements = key.1.iter().chain([&result]).map(size).sum();
                memory.with(|kept| kept.calls.insert(key, result.clone(), elements));
            }
            None if is_dear => _ = is_costly.set(()),
            _ => {}
        }
        Ok(result)
    }

    /// All that the call can read, if it is a function of that and every argument has a value.
    fn inputs(&self, routine: usize, arguments: usize) -> Option<Vec<Value>> {
        let routines = &self.program.routines;
        let Routine { body, slots, marker, .. } = &routines[routine];
        let outer = body.facts.free.iter().filter(|slot| *slot != marker && !slots.contains(slot));
        let calls_its_caller = outer.clone().any(|slot| routines.iter().any(|it| it.marker == *slot));
        if body.facts.is_impure || body.facts.level > Level::State || calls_its_caller {
            return None;
        }
        let bound = (slots.start..slots.start + arguments)
            .chain(outer.copied())
            .map(|slot| self.frame.slots[slot].clone());
        let read =
            self.current.iter().enumerate().filter(|(at, _)| body.facts.reads & variable_bit(*at) != 0);
        bound.chain(read.map(|(_, value)| Some(value.clone()))).collect()
    }
}
