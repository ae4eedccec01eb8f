//! The loops that turn bytes into the rows of a tree's nodes, and rows back into bytes.
//!
//! ```text
//!              partition, at 2                     pack, 2 bits from rank 4
//! ranks  0 3 1 2 0 2   <->   row   0 1 0 1 0 1     5 4 7   <->   01 00 11
//!              merge         left  0   1   0             unpack
//!                            right   3   2   2
//! ```
//!
//! The loops move whole steps. So a slice that is called *padded* must extend one step past its
//! meaningful bytes. The contents of the padding are ignored.

use super::lanes::{Lanes, STEP, Step, step_at, step_at_mut};
use super::prefetch::{Prefetcher, prefetch_past, prefetch_steps_past};

/// The range of the bytes that may occur, as a number of bits.
#[derive(Clone, Copy)]
pub(crate) enum Alphabet {
    Ascii = 7,
    Any = 8,
}

/// The source of the bytes for the zeros of a row.
#[derive(Clone, Copy)]
pub(crate) enum Left<'a> {
    /// The bytes of a subtree, padded.
    Bytes(&'a [u8]),
    /// One byte, because the left child is a leaf.
    Leaf(u8),
}

/// Writes the entry of `table` for each byte of `data`, all below `2^BITS`, to the padded `out`.
#[inline(always)]
pub(super) fn translate<const BITS: usize>(
    lanes: impl Lanes,
    data: &[u8],
    table: &[u8; 256],
    out: &mut [u8],
) {
    let prepared = lanes.table::<BITS>(table);
    let (steps, rest) = data.as_chunks();
    let (out, out_rest) = out.split_at_mut(steps.len() * STEP);
    for (step, out) in steps.iter().zip(out.as_chunks_mut().0) {
        prefetch_past(out);
        lanes.translate::<BITS>(&prepared, step, out);
    }
    for (&byte, out) in rest.iter().zip(out_rest) {
        *out = table[usize::from(byte)];
    }
}

/// Steps of ranks that are compared at a time. Batching keeps the moves from waiting for their
/// bits.
const BATCH: usize = 32;

/// Partitions the first `len` of the padded `ranks`. Sets a bit in `row` for each rank that is not
/// below `split`, and returns their number. Those ranks move to `right`, which has room for all the
/// steps, and the others are compacted in place. Without `right`, the ranks that are not below
/// `split` are compacted in place, and the others are dropped.
#[inline(always)]
pub(super) fn partition(
    lanes: impl Lanes,
    ranks: &mut [u8],
    len: usize,
    split: u8,
    row: &mut [u8],
    mut right: Option<&mut [u8]>,
    prefetcher: &mut Prefetcher,
) -> usize {
    let words = &mut row.as_chunks_mut().0[..len.div_ceil(STEP)];
    let (mut done, mut rights, mut next) = (0, 0, prefetcher.clone());
    for words in words.chunks_mut(BATCH) {
        for (ranks, word) in ranks[done..].as_chunks().0.iter().zip(&mut *words) {
            *word = lanes.compare(ranks, split).to_le_bytes();
        }
        let (groups, rest) = words.as_chunks::<4>();
        for group in groups {
            next.prefetch();
            rights += sort_steps(lanes, group, ranks, done, right.as_deref_mut(), rights);
            done += 4 * STEP;
        }
        for single in rest.as_chunks::<1>().0 {
            rights += sort_steps(lanes, single, ranks, done, right.as_deref_mut(), rights);
            done += STEP;
        }
    }
    *prefetcher = next;
    let last = words.last().map_or(0, |word| u64::from_le_bytes(*word));
    let in_padding = last.unbounded_shr((STEP - (done - len)) as u32);
    rights - in_padding.count_ones() as usize
}

/// Partitions the next `N` steps of ranks by the bits of their `words`. `done` ranks came before
/// them, of which `rights` went right. Returns the number of these ranks that go right. Each slice
/// needs only one bounds check.
#[inline(always)]
fn sort_steps<const N: usize>(
    lanes: impl Lanes,
    words: &[[u8; 8]; N],
    ranks: &mut [u8],
    done: usize,
    right: Option<&mut [u8]>,
    rights: usize,
) -> usize {
    let steps: &[Step; N] = ranks[done..]
        .as_chunks()
        .0
        .first_chunk()
        .expect("the slice is padded");
    steps
        .iter()
        .for_each(|step| prefetch_steps_past(step, BATCH));
    let steps = *steps;
    let (mut left, right) = match right {
        Some(right) => (Some(&mut ranks[done - rights..][..N * STEP]), right),
        None => (None, ranks),
    };
    let (right, mut ones) = (&mut right[rights..][..N * STEP], 0);
    // A closure can have an attribute only when it is an argument.
    let mut sort = std::convert::identity(
        #[inline(always)]
        |index: usize| {
            let left = left
                .as_mut()
                .map(|left| step_at_mut(left, index * STEP - ones));
            let right = step_at_mut(right, ones);
            if let Some(left) = &left {
                prefetch_past(left);
                prefetch_past(right);
            }
            lanes.partition(&words[index], &steps[index], left, right);
            ones += u64::from_le_bytes(words[index]).count_ones() as usize;
        },
    );
    // The steps are unrolled, because a loop would move them out of their registers.
    const { assert!(N == 1 || N == 4) };
    sort(0);
    if N == 4 {
        sort(1);
        sort(2);
        sort(3);
    }
    ones
}

/// Fills `out` with the next byte of `left` for each 0 in `row`, and of `right` for each 1. `row`
/// is whole words long, and `right` is padded. The first steps of `out` are passed to `made`.
#[inline(always)]
pub(super) fn merge(
    lanes: impl Lanes,
    row: &[u8],
    left: Left,
    right: &[u8],
    out: &mut [u8],
    prefetcher: &mut Prefetcher,
    made: impl FnMut(&Step),
) {
    match left {
        Left::Bytes(left) => merge_steps::<true>(
            row,
            left,
            right,
            out,
            prefetcher,
            made,
            #[inline(always)]
            |bits, left, right, out| lanes.merge(bits, left, right, out),
        ),
        Left::Leaf(byte) => merge_steps::<false>(
            row,
            &[],
            right,
            out,
            prefetcher,
            made,
            #[inline(always)]
            |bits, _, right, out| lanes.merge_byte(bits, byte, right, out),
        ),
    }
}

/// Calls `step` with each word of `row`, and the next bytes of each side. Without `HAS_LEFT`, the
/// right bytes are passed for both sides.
#[inline(always)]
fn merge_steps<const HAS_LEFT: bool>(
    row: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
    prefetcher: &mut Prefetcher,
    mut made: impl FnMut(&Step),
    step: impl Fn(u64, &Step, &Step, &mut Step),
) {
    let words = &row.as_chunks().0[..out.len().div_ceil(STEP)];
    let (mut lefts, mut rights, mut done) = (0, 0, 0);

    // While both sides are sure to last for four steps, one bounds check covers all four.
    let groups = out.as_chunks_mut::<STEP>().0.as_chunks_mut::<4>().0;
    for (words, out) in words.as_chunks::<4>().0.iter().zip(groups) {
        let Some(right) = right[rights..].first_chunk::<{ 4 * STEP }>() else {
            break;
        };
        let Some(left) = (if HAS_LEFT {
            left[lefts..].first_chunk()
        } else {
            Some(right)
        }) else {
            break;
        };
        prefetcher.prefetch();
        let (mut zeros, mut ones) = (0, 0);
        for (&word, out) in words.iter().zip(out) {
            let bits = u64::from_le_bytes(word);
            let (left, right) = (step_at(left, zeros), step_at(right, ones));
            if HAS_LEFT {
                prefetch_past(left);
            }
            prefetch_past(right);
            step(bits, left, right, out);
            made(out);
            zeros += STEP - bits.count_ones() as usize;
            ones += bits.count_ones() as usize;
        }
        (lefts, rights, done) = (lefts + zeros, rights + ones, done + 4);
    }
    fill(
        &mut out[done * STEP..],
        #[inline(always)]
        |index, out| {
            let (bits, right) = (
                u64::from_le_bytes(words[done + index]),
                step_at(right, rights),
            );
            step(
                bits,
                if HAS_LEFT {
                    step_at(left, lefts)
                } else {
                    right
                },
                right,
                out,
            );
            lefts += STEP - bits.count_ones() as usize;
            rights += bits.count_ones() as usize;
        },
    );
}

/// Writes each `rank - first` to the padded `row`, in `BITS` bits. `ranks` is whole steps long.
#[inline(always)]
pub(super) fn pack<const BITS: usize>(lanes: impl Lanes, ranks: &[u8], first: u8, row: &mut [u8]) {
    for (index, ranks) in ranks.as_chunks().0.iter().enumerate() {
        lanes.pack::<BITS>(ranks, first, step_at_mut(row, index * 8 * BITS));
    }
}

/// Fills `out` with the entry of `table` for each field of `BITS` bits in the padded `row`.
#[inline(always)]
pub(super) fn unpack<const BITS: usize>(
    lanes: impl Lanes,
    row: &[u8],
    table: &[u8; 256],
    out: &mut [u8],
    prefetcher: &mut Prefetcher,
) {
    let table = lanes.table::<BITS>(table);
    let groups = out.as_chunks_mut::<STEP>().0.as_chunks_mut::<4>().0;
    let (done, mut next) = (4 * groups.len(), prefetcher.clone());
    for (index, group) in groups.iter_mut().enumerate() {
        next.prefetch();
        let packed = &row[index * 32 * BITS..][..24 * BITS + STEP];
        for (index, out) in group.iter_mut().enumerate() {
            prefetch_past(out);
            lanes.unpack::<BITS>(&table, step_at(packed, index * 8 * BITS), out);
        }
    }
    *prefetcher = next;
    fill(
        &mut out[done * STEP..],
        #[inline(always)]
        |index, out| {
            lanes.unpack::<BITS>(&table, step_at(row, (done + index) * 8 * BITS), out);
        },
    );
}

/// Calls `produce` to write each step of `out` in turn. A partial last step is written through a
/// spare buffer.
#[inline(always)]
fn fill(out: &mut [u8], mut produce: impl FnMut(usize, &mut Step)) {
    let (steps, rest) = out.as_chunks_mut();
    for (index, step) in steps.iter_mut().enumerate() {
        produce(index, step);
    }
    if !rest.is_empty() {
        let mut last = [0; STEP];
        produce(steps.len(), &mut last);
        rest.copy_from_slice(&last[..rest.len()]);
    }
}
