//! A hash of a queue that follows it as it changes, so that a backlog costs nothing to hash.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

const BASE: u64 = 0xf135_7aea_2e62_a9c5;
/// The inverse of `BASE` modulo 2^64, by Newton's method, which doubles the right bits each round.
const INVERSE: u64 = {
    let (mut inverse, mut round) = (BASE, 0);
    while round < 5 {
        inverse = inverse.wrapping_mul(2u64.wrapping_sub(BASE.wrapping_mul(inverse)));
        round += 1;
    }
    inverse
};

/// The items' hashes as the digits of a number in `BASE`, the oldest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rolling {
    sum: u64,
    /// `BASE` to the power of the length.
    scale: u64,
}

impl Rolling {
    pub const EMPTY: Rolling = Rolling { sum: 0, scale: 1 };

    pub fn pushed(self, newest: &impl Hash) -> Rolling {
        Rolling {
            sum: self.sum.wrapping_mul(BASE).wrapping_add(digit(newest)),
            scale: self.scale.wrapping_mul(BASE),
        }
    }

    pub fn popped(self, oldest: &impl Hash) -> Rolling {
        let scale = self.scale.wrapping_mul(INVERSE);
        Rolling { sum: self.sum.wrapping_sub(digit(oldest).wrapping_mul(scale)), scale }
    }
}

fn digit(item: &impl Hash) -> u64 {
    FixedState::default().hash_one(item)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_depends_on_the_items_and_their_order_alone() {
        let of = |items: &[u8]| items.iter().fold(Rolling::EMPTY, Rolling::pushed);
        assert_eq!(of(&[1, 2, 3]).popped(&1u8), of(&[2, 3]));
        assert_eq!(of(&[1]).popped(&1u8), Rolling::EMPTY);
        assert_ne!(of(&[2, 3]), of(&[3, 2]));
    }
}
