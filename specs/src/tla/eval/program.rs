//! What all the terms of a model refer to, and what their evaluations share.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use tlatrace_traces::Name;

use super::memory::Memory;
use super::order::Order;
use super::profile::Profile;
use crate::tla::term::{Routine, without_prefix};
use crate::tla::world::World;

pub struct Program {
    pub variables: Vec<Name>,
    pub routines: Vec<Routine>,
    pub slots: usize,
    /// How many places there are for values that last as long as a state.
    pub state_stores: usize,
    pub order: Order,
    pub model_values: HashSet<Name>,
    /// By the bare name of an action, its bit.
    pub action_bits: HashMap<Name, u128>,
    pub world: Arc<World>,
    pub memory: Memory,
    pub profile: Profile,
}

impl Program {
    /// The bit of the actions that `name` may mean; zero if there is none.
    pub fn action_bit(&self, name: Name) -> u128 {
        let bare = || self.action_bits.get(&Name::new(without_prefix(name)));
        self.action_bits.get(&name).or_else(bare).copied().unwrap_or(0)
    }
}
