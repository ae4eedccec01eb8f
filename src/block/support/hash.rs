//! Multiplicative hashing. It has no random seed, since the output may not depend on one.

/// 2^64 divided by the golden ratio.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// The slot for `key` in a table of 2^`bits` slots, by Fibonacci hashing.
#[inline(always)]
pub(crate) fn slot(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(GOLDEN) >> (u64::BITS - bits)) as usize
}

/// The `hash` of some words, with one more `word` taken in.
#[inline(always)]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    (hash ^ word).wrapping_mul(GOLDEN).rotate_left(29)
}

/// A hash of the low `bytes` of a `word`, whose high bits are the best mixed.
#[inline(always)]
pub(crate) fn of_prefix(word: u64, bytes: u32) -> u64 {
    let unused = 64 - 8 * bytes;
    word.wrapping_mul((GOLDEN >> unused | 1) << unused)
}

/// A hash of the first `N` of the `bytes`, 4 or more, in arithmetic of 32 bits that vectorizes well.
#[inline(always)]
pub(crate) fn of_bytes<const N: usize>(bytes: &[u8]) -> u32 {
    const FACTOR: u32 = (GOLDEN >> 32) as u32;
    let word = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().expect("there are N"));
    let mut hash = word(0).wrapping_mul(FACTOR);
    for index in 1..N.div_ceil(4) {
        hash = (hash.rotate_left(15) ^ word((4 * index).min(N - 4))).wrapping_mul(FACTOR);
    }
    hash
}

pub(crate) const BYTES_PER_ANCHOR: usize = 128;

/// Whether a position is one of those that the content picks, by a gear hash of its next `bytes`. The
/// constant keeps runs of common bytes from being anchors.
#[inline(always)]
pub(crate) fn is_anchor(bytes: &[u8; 7]) -> bool {
    let hash = bytes.iter().fold(0u8, |hash, &byte| {
        hash.wrapping_add(hash).wrapping_add(byte)
    });
    usize::from(hash) % BYTES_PER_ANCHOR == 0x61
}
