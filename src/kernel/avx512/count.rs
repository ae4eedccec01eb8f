//! Counting bytes by positional population count, after an idea of Harold Aptroot's.
//!
//! Bytes are sorted into four buckets by their top two bits. One bucket is enough if all bytes lie
//! within 64 consecutive values, as in most planes of numbers. In a bucket, byte `b` becomes the
//! 64-bit word `1 << b % 64`, so its count is the number of words with that bit set. Adders made of
//! logic operations sum 512 such bit columns at once.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::{Avx512, constant};
use crate::kernel::Counts;
use crate::kernel::lanes::{Lanes, STEP, Step, step_at};
use crate::kernel::prefetch::prefetch_next_page;

/// Bytes sorted at a time, so that the buckets stay in the first-level cache.
const BATCH: usize = 4096;
/// Bytes that one round of the adders takes.
const ROUND: usize = 2 * STEP;

/// Room for a whole batch, and the zeros that fill up its last round.
#[repr(align(64))]
struct Bucket([MaybeUninit<u8>; BATCH + ROUND + STEP]);

#[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,avx512bitalg,gfni,bmi2,popcnt")]
pub(super) fn count(lanes: Avx512, data: &[u8]) -> Counts {
    let mut counts = [0; 256];
    let mut buckets = [const { Bucket([MaybeUninit::uninit(); BATCH + ROUND + STEP]) }; 4];
    let (steps, rest) = data.as_chunks::<STEP>();
    let mut batches = steps.chunks(BATCH / STEP).peekable();
    while let Some(batch) = batches.peek()
        && let Some(lowest) = fill_if_narrow(lanes, batch, &mut buckets[0])
    {
        let counts = counts[lowest..].first_chunk_mut().expect("64 values fit");
        // SAFETY: the bucket has just been filled that far.
        unsafe { add_bucket(lanes, &mut buckets[0], batch.len() * STEP, counts) };
        batches.next();
    }
    for batch in batches {
        let mut lens = [0; 4];
        let mut push = |bucket: usize, bytes: __m512i, len: usize| {
            // SAFETY: a bucket takes at most a batch and a round, and has room for a step more.
            unsafe {
                let end = buckets[bucket].0.as_mut_ptr().add(lens[bucket]);
                _mm512_storeu_si512(end.cast(), bytes);
            }
            lens[bucket] += len;
        };
        let mut keep = |bucket: usize, bytes: __m512i, mask: u64| {
            push(
                bucket,
                _mm512_mask_compress_epi8(bytes, mask, bytes),
                mask.count_ones() as usize,
            );
        };

        // Text fills only two buckets. Other data leaves this loop at once, and does not enter it
        // again.
        let mut done = 0;
        for step in batch {
            prefetch_next_page(step);
            let bytes = lanes.load(step);
            if _mm512_movepi8_mask(bytes) != 0 {
                break;
            }
            let second = _mm512_test_epi8_mask(bytes, _mm512_set1_epi8(0x40));
            keep(0, bytes, !second);
            keep(1, bytes, second);
            done += 1;
        }
        for step in &batch[done..] {
            prefetch_next_page(step);
            let bytes = lanes.load(step);
            let top = _mm512_and_si512(bytes, _mm512_set1_epi8(0xC0u8 as i8));
            for bucket in 0..4 {
                let wanted = _mm512_set1_epi8((bucket << 6) as i8);
                keep(bucket, bytes, _mm512_cmpeq_epi8_mask(top, wanted));
            }
        }

        for ((bucket, len), counts) in buckets.iter_mut().zip(lens).zip(counts.as_chunks_mut().0) {
            if len > 0 {
                // SAFETY: the stores above wrote the first `len` bytes.
                unsafe { add_bucket(lanes, bucket, len, counts) };
            }
        }
    }
    for &byte in rest {
        counts[usize::from(byte)] += 1;
    }
    counts
}

/// If all bytes of the `batch` lie in a range of 64 values around its first byte, subtracts the
/// start of that range from each, stores them in the `bucket`, and returns the start.
#[inline]
#[target_feature(enable = "avx512bw")]
fn fill_if_narrow(lanes: Avx512, batch: &[Step], bucket: &mut Bucket) -> Option<usize> {
    let lowest = batch[0][0].saturating_sub(40).min(192);
    for (step, slot) in batch.iter().zip(bucket.0.as_chunks_mut::<STEP>().0) {
        let bytes = _mm512_sub_epi8(lanes.load(step), _mm512_set1_epi8(lowest as i8));
        if _mm512_test_epi8_mask(bytes, _mm512_set1_epi8(0xC0u8 as i8)) != 0 {
            return None;
        }
        // SAFETY: the unaligned store covers `slot` exactly.
        unsafe { _mm512_storeu_si512(slot.as_mut_ptr().cast(), bytes) };
    }
    Some(lowest.into())
}

/// Adds to `counts` how often each value of the low six bits occurs in the first `len` bytes.
///
/// # Safety
/// The first `len` bytes of the bucket must have been written.
#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,avx512bitalg,gfni")]
unsafe fn add_bucket(lanes: Avx512, bucket: &mut Bucket, len: usize, counts: &mut [u32; 64]) {
    let padded = len.next_multiple_of(ROUND);
    bucket.0[len..len + ROUND + STEP].fill(MaybeUninit::new(0));
    // SAFETY: the caller wrote the first `len` bytes, and the zeros cover the rest.
    let bytes = unsafe { bucket.0[..padded + STEP].assume_init_ref() };
    // A round adds at most 8 to a byte-sized total.
    for start in (0..padded).step_by(255 / 8 * ROUND) {
        let end = padded.min(start + 255 / 8 * ROUND);
        add_rounds(lanes, &bytes[start..end + STEP], counts);
    }
    counts[0] -= (padded - len) as u32;
}

/// Adds to `counts` how often each value of the low six bits occurs in the padded `bytes`.
#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,avx512bitalg,gfni")]
fn add_rounds(lanes: Avx512, mut bytes: &[u8], counts: &mut [u32; 64]) {
    // The low four binary digits of every column's sum so far, and the count of sixteens.
    let [mut ones, mut twos, mut fours, mut eights, mut sixteens] = [_mm512_setzero_si512(); 5];
    while let Some(round) = bytes.first_chunk::<{ ROUND + STEP }>() {
        bytes = &bytes[ROUND..];
        let mut add_step = |start: usize| {
            // A rotation looks at the low six bits of each word only, so eight loads, each a byte
            // further on, cover a step.
            let word = |index: usize| {
                _mm512_rolv_epi64(
                    _mm512_set1_epi64(1),
                    lanes.load(step_at(round, start + index)),
                )
            };
            let mut add_four = |first: usize| {
                let a = add(&mut ones, word(first), word(first + 1));
                let b = add(&mut ones, word(first + 2), word(first + 3));
                add(&mut twos, a, b)
            };
            add(&mut fours, add_four(0), add_four(4))
        };

        let carry = add(&mut eights, add_step(0), add_step(STEP));
        sixteens = _mm512_add_epi8(sixteens, columns(carry));
    }

    let mut units = columns(eights);
    for digit in [fours, twos, ones] {
        units = _mm512_add_epi8(_mm512_add_epi8(units, units), columns(digit));
    }
    // SAFETY: both types are 128 bytes, of which any value is valid.
    let [sixteens, units] = unsafe { transmute::<[__m512i; 2], [[u8; 64]; 2]>([sixteens, units]) };
    for ((count, sixteens), units) in counts.iter_mut().zip(sixteens).zip(units) {
        *count += 16 * u32::from(sixteens) + u32::from(units);
    }
}

/// A full adder for each bit: adds `a` and `b` to `digit`, and returns the carry.
#[inline]
#[target_feature(enable = "avx512f")]
fn add(digit: &mut __m512i, a: __m512i, b: __m512i) -> __m512i {
    *digit = _mm512_ternarylogic_epi64::<0x96>(*digit, a, b);
    // Where `a` and `b` differ, the carry is the opposite of the new digit. Using that saves a copy
    // of the old digit.
    _mm512_ternarylogic_epi64::<0xD4>(a, b, *digit)
}

/// Counts bit columns: byte `i` of the result is the number of the eight words that have bit `i`
/// set.
#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,avx512bitalg,gfni")]
fn columns(words: __m512i) -> __m512i {
    // Transposing the bytes, and then the bits of each 8 bytes, puts a column in each byte.
    let bytes =
        _mm512_permutexvar_epi8(constant!(|position| position % 8 * 8 + position / 8), words);
    let bits = _mm512_gf2p8affine_epi64_epi8::<0>(constant!(|position| 1 << (position % 8)), bytes);
    _mm512_popcnt_epi8(bits)
}
