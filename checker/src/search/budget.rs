//! How much more the search may do. A state that is kept costs memory, and one that is tried and
//! dropped costs only a little time, so they are charged differently.

const DROPPED: u64 = 1;
const KEPT: u64 = 8;
/// What each observation gives back, so that a long input never runs out by its length alone.
const REFILL: u64 = 100 * KEPT;

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    left: u64,
    full: u64,
}

impl Budget {
    pub fn new(states: u64) -> Budget {
        let full = states.saturating_mul(KEPT);
        Budget { left: full, full }
    }

    pub fn is_spent(self) -> bool {
        self.left == 0
    }

    /// Whether there is enough left for work that can wait.
    pub fn is_ample(self) -> bool {
        self.left >= self.full / 10 * 9
    }

    pub fn charge(&mut self, is_kept: bool) {
        self.left = self.left.saturating_sub(if is_kept { KEPT } else { DROPPED });
    }

    /// A state that was charged as kept turned out to be known already.
    pub fn forgive_repeat(&mut self) {
        self.give(KEPT - DROPPED);
    }

    pub fn refill(&mut self) {
        self.give(REFILL);
    }

    /// Sets half aside, until [`Budget::give`] returns it.
    pub fn withhold_half(&mut self) -> u64 {
        let half = self.left / 2;
        self.left -= half;
        half
    }

    pub fn give(&mut self, amount: u64) {
        self.left = self.full.min(self.left.saturating_add(amount));
    }
}
