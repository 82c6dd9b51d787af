//! The arithmetic of fingerprints.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Folds `word` into `hash`.
#[inline]
pub fn mix(hash: u64, word: u64) -> u64 {
    let spread = (hash ^ 0x9e37_79b9_7f4a_7c15).wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(29);
    let product = u128::from(spread ^ word) * 0xa076_1d64_78bd_642f;
    (product >> 64) as u64 ^ product as u64
}

/// A hash that is computed when first asked for; zero until then.
#[derive(Default)]
pub struct Digest(AtomicU64);

impl Digest {
    #[inline]
    pub fn or(&self, compute: impl FnOnce() -> u64) -> u64 {
        match self.0.load(Relaxed) {
            0 => self.keep(compute),
            known => known,
        }
    }

    #[inline(never)]
    fn keep(&self, compute: impl FnOnce() -> u64) -> u64 {
        let hash = compute();
        self.0.store(hash, Relaxed);
        hash
    }
}

/// The hash of a list of words as the digits of a number, modulo a prime. That of a whole follows
/// from those of its parts, however it is cut.
#[derive(Clone, Copy)]
pub struct Polynomial {
    pub sum: u64,
    /// The base, to the power of the length.
    pub power: u64,
}

/// The largest prime that fits a word.
const PRIME: u64 = u64::MAX - 58;

const BASE: u64 = 0x9fb2_1c65_1e98_df25;

impl Polynomial {
    pub fn of(words: impl Iterator<Item = u64>) -> Polynomial {
        words
            .fold(Polynomial { sum: 0, power: 1 }, |so_far, sum| so_far.then(Polynomial { sum, power: BASE }))
    }

    pub fn then(self, next: Polynomial) -> Polynomial {
        Polynomial {
            sum: reduce(u128::from(self.sum) * u128::from(next.power) + u128::from(next.sum)),
            power: reduce(u128::from(self.power) * u128::from(next.power)),
        }
    }
}

/// `number % PRIME`, without a division: 2^64 is 59 more than the prime.
fn reduce(number: u128) -> u64 {
    let fold = |number: u128| (number >> 64) * 59 + u128::from(number as u64);
    let folded = fold(fold(number));
    folded.checked_sub(u128::from(PRIME)).unwrap_or(folded) as u64
}
