//! What all the terms of a model refer to, and what their evaluations share.

use hashbrown::HashSet;
use tlatrace_traces::Name;

use super::order::Order;
use super::profile::Profile;
use super::shortcuts::Memory;
use crate::tla::term::Routine;

pub struct Program {
    pub variables: Vec<Name>,
    pub routines: Vec<Routine>,
    pub slots: usize,
    /// How many places there are for values that last as long as a state.
    pub state_stores: usize,
    pub order: Order,
    pub model_values: HashSet<Name>,
    pub memory: Memory,
    pub profile: Profile,
}

impl Program {
    pub fn new(
        variables: Vec<Name>,
        routines: Vec<Routine>,
        slots: usize,
        state_stores: usize,
        order: Order,
        model_values: HashSet<Name>,
    ) -> Program {
        let (memory, profile) = Default::default();
        Program { variables, routines, slots, state_stores, order, model_values, memory, profile }
    }
}
