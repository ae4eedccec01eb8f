//! Multiplicative hashing. It has no random seed, since the output may not depend on one.

/// 2^64 divided by the golden ratio.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// The slot for `key` in a table of 2^`bits` slots, by Fibonacci hashing.
#[inline(always)]
pub(crate) fn slot(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(GOLDEN) >> (u64::BITS - bits)) as usize
}

/// Mixes one more `word` into a `hash`.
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

/// [`mix`] in arithmetic of 32 bits, which vectorizes well. The high bits are the best mixed.
#[inline(always)]
pub(crate) fn mix32(hash: u32, word: u32) -> u32 {
    (hash.rotate_left(15) ^ word).wrapping_mul((GOLDEN >> 32) as u32)
}

pub(crate) const BYTES_PER_ANCHOR: usize = 128;

/// Whether a position is an anchor, judged by a gear hash of its next `bytes`. The constant keeps
/// runs of common bytes from being anchors.
#[inline(always)]
pub(crate) fn is_anchor(bytes: &[u8; 7]) -> bool {
    let hash = bytes.iter().fold(0u8, |hash, &byte| {
        hash.wrapping_add(hash).wrapping_add(byte)
    });
    usize::from(hash) % BYTES_PER_ANCHOR == 0x61
}
