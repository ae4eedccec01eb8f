//! Multiplicative hashing. It has no random seed, since the output may not depend on one.

/// 2^64 divided by the golden ratio.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// A place for `key` in a table of so many `bits`, by Fibonacci hashing.
#[inline(always)]
pub(super) fn slot(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(GOLDEN) >> (u64::BITS - bits)) as usize
}

/// The `hash` of some words, with one more `word` taken in.
#[inline(always)]
pub(super) fn mix(hash: u64, word: u64) -> u64 {
    (hash ^ word).wrapping_mul(GOLDEN).rotate_left(29)
}
