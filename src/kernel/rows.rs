//! The loops that turn bytes into the rows of a tree's nodes, and rows back into bytes.
//!
//! ```text
//!              partition, at 2                     pack, 2 bits from rank 4
//! ranks  0 3 1 2 0 2   <->   row   0 1 0 1 0 1     5 4 7   <->   01 00 11
//!              merge         left  0   1   0             unpack
//!                            right   3   2   2
//! ```
//!
//! They move whole steps. So a slice that is called *padded* must reach one step past the bytes
//! that matter, and what it holds there means nothing.

use super::Ahead;
use super::lanes::{Lanes, STEP, Step, step_at, step_at_mut};

/// Which bytes may occur, as the number of their bits.
#[derive(Clone, Copy)]
pub(crate) enum Alphabet {
    Ascii = 7,
    Any = 8,
}

/// What the zeros of a row stand for.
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
        lanes.translate::<BITS>(&prepared, step, out);
    }
    for (&byte, out) in rest.iter().zip(out_rest) {
        *out = table[usize::from(byte)];
    }
}

/// Sends the ranks below `split` to `left`, if it is wanted, and the others to `right`, and notes
/// in `row` which went where. `ranks` is whole steps long, and the two outputs are padded.
#[inline(always)]
pub(super) fn partition(
    lanes: impl Lanes,
    ranks: &[u8],
    split: u8,
    row: &mut [u8],
    mut left: Option<&mut [u8]>,
    right: &mut [u8],
) {
    // Comparing well ahead keeps the moves from waiting for their bits.
    const BATCH: usize = 64;
    let (steps, words) = (
        ranks.as_chunks().0,
        &mut row.as_chunks_mut().0[..ranks.len() / STEP],
    );
    let (mut lefts, mut rights) = (0, 0);
    for (steps, words) in steps.chunks(BATCH).zip(words.chunks_mut(BATCH)) {
        for (ranks, word) in steps.iter().zip(&mut *words) {
            *word = lanes.compare(ranks, split).to_le_bytes();
        }
        let ones = |word: &[u8; 8]| u64::from_le_bytes(*word).count_ones() as usize;
        if let Some(left) = &mut left {
            for (ranks, word) in steps.iter().zip(&*words) {
                lanes.partition(
                    word,
                    ranks,
                    Some(step_at_mut(left, lefts)),
                    step_at_mut(right, rights),
                );
                (lefts, rights) = (lefts + STEP - ones(word), rights + ones(word));
            }
        } else {
            for (ranks, word) in steps.iter().zip(&*words) {
                lanes.partition(word, ranks, None, step_at_mut(right, rights));
                rights += ones(word);
            }
        }
    }
}

/// Fills `out` with the next byte of `left` for each 0 in `row`, and of `right` for each 1.
/// `row` is whole words long, and `right` is padded.
#[inline(always)]
pub(super) fn merge(
    lanes: impl Lanes,
    row: &[u8],
    left: Left,
    right: &[u8],
    out: &mut [u8],
    ahead: &mut Ahead,
) {
    match left {
        Left::Bytes(left) => merge_steps::<true>(
            row,
            left,
            right,
            out,
            ahead,
            #[inline(always)]
            |bits, left, right, out| lanes.merge(bits, left, right, out),
        ),
        Left::Leaf(byte) => merge_steps::<false>(
            row,
            &[],
            right,
            out,
            ahead,
            #[inline(always)]
            |bits, _, right, out| lanes.merge_byte(bits, byte, right, out),
        ),
    }
}

/// Calls `step` with each word of `row`, and the bytes that are next on each side. Without
/// `HAS_LEFT`, the right ones stand in for the left.
#[inline(always)]
fn merge_steps<const HAS_LEFT: bool>(
    row: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
    ahead: &mut Ahead,
    step: impl Fn(u64, &Step, &Step, &mut Step),
) {
    let words = &row.as_chunks().0[..out.len().div_ceil(STEP)];
    let (mut lefts, mut rights, mut done) = (0, 0, 0);

    // While both sides are sure to last for four steps, one check does for all four.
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
        ahead.fetch();
        let (mut zeros, mut ones) = (0, 0);
        for (&word, out) in words.iter().zip(out) {
            let bits = u64::from_le_bytes(word);
            step(bits, step_at(left, zeros), step_at(right, ones), out);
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
) {
    let table = lanes.table::<BITS>(table);
    fill(
        out,
        #[inline(always)]
        |index, out| {
            lanes.unpack::<BITS>(&table, step_at(row, index * 8 * BITS), out);
        },
    );
}

/// Has `produce` write each step of `out` in turn, by way of a spare one if the last is partial.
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
