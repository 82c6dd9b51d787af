//! The ways in which a predicate's outcome can change, as a set.

use std::ops::{BitAnd, BitOr};

/// Some of the ways in which a predicate's outcome can change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Turn(u8);

impl Turn {
    pub const NONE: Turn = Turn(0);
    /// From true to false, from true to an error, from false to true, and from false to an error.
    pub const FALLS: Turn = Turn(1);
    pub const TRUE_FAILS: Turn = Turn(2);
    pub const RISES: Turn = Turn(4);
    pub const FALSE_FAILS: Turn = Turn(8);
    pub const ANY: Turn = Turn(15);

    /// Any change from `truth`.
    pub fn from(truth: bool) -> Turn {
        (Turn::FALLS | Turn::TRUE_FAILS).negated(!truth)
    }

    pub fn between(old: bool, new: bool) -> Turn {
        if old == new { Turn::NONE } else { Turn::FALLS.negated(new) }
    }

    pub fn meets(self, other: Turn) -> bool {
        self & other != Turn::NONE
    }

    /// The same for the negation, if `negates`.
    pub fn negated(self, negates: bool) -> Turn {
        if negates { Turn(self.0 >> 2 | (self.0 & 3) << 2) } else { self }
    }

    /// What this turn of a conjunct that is not the last can do to a conjunction. A false one can
    /// also come to an error: before the false conjunct, or in those after it.
    pub fn of_conjunction(self) -> Turn {
        if self.meets(Turn::RISES | Turn::TRUE_FAILS) { self | Turn::FALSE_FAILS } else { self }
    }

    /// The turns of such a conjunct that can give a conjunction one of these.
    pub fn of_conjunct(self) -> Turn {
        if self.meets(Turn::FALSE_FAILS) { self | Turn::RISES | Turn::TRUE_FAILS } else { self }
    }
}

impl BitOr for Turn {
    type Output = Turn;

    fn bitor(self, other: Turn) -> Turn {
        Turn(self.0 | other.0)
    }
}

impl BitAnd for Turn {
    type Output = Turn;

    fn bitand(self, other: Turn) -> Turn {
        Turn(self.0 & other.0)
    }
}
