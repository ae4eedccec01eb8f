//! Moving bits that start anywhere within a byte, a 64-bit word at a time.

use super::lanes::{STEP, Step, step_at};

/// The eight bytes at `at`, which must exist.
#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], at: usize) -> u64 {
    // Written this way, the bounds check is one comparison for each word of a loop.
    let last = bytes.len().checked_sub(8).expect("there are eight");
    assert!(at <= last, "there are eight");
    u64::from_le_bytes(*bytes[at..].first_chunk().expect("there are eight"))
}

/// The eight bytes at `at`, with zeros past the end.
#[inline(always)]
pub(crate) fn padded_word_at(bytes: &[u8], at: usize) -> u64 {
    match bytes.len().checked_sub(8) {
        Some(last) if at <= last => word_at(bytes, at),
        _ => last_word(bytes, at),
    }
}

/// The bits of `bytes` from bit `start` on: at least 57 of them, with zeros past the end.
#[inline(always)]
pub(crate) fn bits_at(bytes: &[u8], start: usize) -> u64 {
    padded_word_at(bytes, start / 8) >> (start % 8)
}

#[cold]
fn last_word(bytes: &[u8], start: usize) -> u64 {
    bytes
        .iter()
        .skip(start)
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Copies `count` bits from bit `start` of `from` to the start of the padded `to`.
#[inline(always)]
pub(super) fn copy_bits(from: &[u8], start: usize, count: usize, to: &mut [u8]) {
    let (mut from, shift) = (&from[start / 8..], start % 8);
    let mut end = [0; STEP + 1];
    for out in &mut to.as_chunks_mut::<STEP>().0[..count.div_ceil(8 * STEP)] {
        let bytes = match from.first_chunk::<{ STEP + 1 }>() {
            Some(bytes) => bytes,
            None => {
                end[..from.len()].copy_from_slice(from);
                &end
            }
        };
        // Two loads a byte apart cover a shifted word, and agree where they overlap.
        let (lower, upper) = (words(step_at(bytes, 0)), words(step_at(bytes, 1)));
        for (lane, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
            *out = (lower[lane] >> shift | upper[lane] << (8 - shift)).to_le_bytes();
        }
        from = &from[STEP.min(from.len())..];
    }
}

/// Counts the ones among the first `count` bits of the padded `row`.
#[inline(always)]
pub(super) fn count_ones(row: &[u8], count: usize) -> usize {
    let (whole, rest) = (count / (8 * STEP), count % (8 * STEP));
    let mut sum = 0;
    for word in row[..whole * STEP].as_chunks().0 {
        sum += u64::from(u64::from_le_bytes(*word).count_ones());
    }
    for (lane, word) in words(step_at(row, whole * STEP)).into_iter().enumerate() {
        let wanted = (rest as u64).saturating_sub(64 * lane as u64);
        let mask = if wanted < 64 {
            (1 << wanted) - 1
        } else {
            u64::MAX
        };
        sum += u64::from((word & mask).count_ones());
    }
    sum as usize
}

#[inline(always)]
fn words(step: &Step) -> [u64; 8] {
    let mut words = [0; 8];
    for (word, bytes) in words.iter_mut().zip(step.as_chunks().0) {
        *word = u64::from_le_bytes(*bytes);
    }
    words
}

/// The length of the common prefix of `a` and `b`, up to 32 bytes.
#[inline(always)]
pub(crate) fn common_prefix(a: &[u8; 32], b: &[u8; 32]) -> usize {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE2, and each load is of 16 of the 32 bytes, with no alignment.
    unsafe {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8};
        let equal = |at: usize| {
            let load = |bytes: &[u8; 32]| _mm_loadu_si128(bytes.as_ptr().add(at).cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(load(a), load(b))) as u32
        };
        (equal(0) | equal(16) << 16).trailing_ones() as usize
    }
    #[cfg(not(target_arch = "x86_64"))]
    (0..4).rev().fold(0, |after, index| {
        match word_at(a, 8 * index) ^ word_at(b, 8 * index) {
            0 => 8 + after,
            differing => differing.trailing_zeros() as usize / 8,
        }
    })
}
