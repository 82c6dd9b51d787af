//! Bounds on a spec and on its evaluation. They are far above real use, and exist so that a runaway
//! spec ends in an error, within seconds and in bounded memory.

use tlatrace_traces::Value;

/// The elements of a set that is enumerated, and of all the collections that one evaluation holds.
pub const ELEMENTS: usize = 20_000_000;

/// The initial states, or the successors of one state.
pub const STATES: usize = 4_000_000;

/// The iterations that one invariant, or finding one more state, may take. A call counts as four.
pub const WORK: usize = 100_000_000;

/// The work that is risked on building a constant when one element of it is asked for.
pub const SPECULATIVE_WORK: usize = 50_000;

/// How deeply recursive operators and functions may call each other.
pub const CALL_DEPTH: usize = 20_000;

/// The bytes in a string that a spec computes. Strings are never freed.
pub const STRING_BYTES: usize = 32 << 10;

/// How deeply an expression may nest once the definitions that it uses are expanded.
pub const TERM_HEIGHT: usize = 5_000;

/// The size of a compiled spec past which operators are called, and no longer expanded.
pub const EXPANDED_TERMS: usize = 300_000;

/// The size of a compiled spec.
pub const TERMS: usize = 2_000_000;

/// The permutations that a `SYMMETRY` may generate.
pub const PERMUTATIONS: usize = 50_000;

/// How many levels of terms may be evaluated between two uses of [`with_stack`].
pub const LEVELS_PER_STACK_CHECK: usize = 24;

/// Runs `work` on a stack with room, so that depth is bounded by these limits and not by the thread.
#[inline]
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

/// The elements in `value` at every depth; none if they pass `most` or nest too deeply.
pub fn weight(value: &Value, most: usize) -> Option<usize> {
    value.weight(most, tlatrace_parser::limits::NESTING)
}
