//! The loops that split an array of numbers into planes, one for each byte position, and join them
//! again.
//!
//! ```text
//! a0 a1 b0 b1 c0 c1   <->   a0 b0 c0   a1 b1 c1
//! ```
//!
//! Separating the bytes at even and odd positions once gives the planes of 2-byte numbers. Doing it
//! twice gives those of 4-byte numbers, and three times those of 8-byte numbers.

use super::lanes::{Lanes, STEP, Step, step_at, step_at_mut};
use super::prefetch::{prefetch_next_page, prefetch_past};

/// The left rotation of each 16-bit little-endian word before the planes are split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rotation {
    None = 0,
    OneBit = 1,
}

/// Writes the `WIDTH` planes of `data` one after another to `out`, which is as long.
#[inline(always)]
pub(super) fn split<const WIDTH: usize, L: Lanes>(
    lanes: L,
    data: &[u8],
    rotation: Rotation,
    out: &mut [u8],
) {
    let numbers = data.len() / WIDTH;
    let groups = data.as_chunks::<STEP>().0.as_chunks::<WIDTH>().0;
    for (index, group) in groups.iter().enumerate() {
        let mut vectors = [lanes.load(&group[0]); WIDTH];
        for (vector, step) in vectors.iter_mut().zip(group) {
            let words = lanes.load(step);
            prefetch_next_page(step);
            *vector = if rotation == Rotation::OneBit {
                lanes.rotate::<1, 15>(words)
            } else {
                words
            };
        }
        deal(lanes, &mut vectors);
        for (plane, &vector) in vectors.iter().enumerate() {
            let out = step_at_mut(out, plane * numbers + index * STEP);
            prefetch_past(out);
            lanes.store(vector, out);
        }
    }
    for (index, word) in data
        .as_chunks()
        .0
        .iter()
        .enumerate()
        .skip(groups.len() * STEP * WIDTH / 2)
    {
        let at = low_byte_offset::<WIDTH>(index, numbers);
        [out[at], out[at + numbers]] = u16::from_le_bytes(*word)
            .rotate_left(rotation as u32)
            .to_le_bytes();
    }
}

/// Undoes [`split`], and passes the first steps of `out` to `made`.
#[inline(always)]
pub(super) fn join<const WIDTH: usize, L: Lanes>(
    lanes: L,
    planes: &[u8],
    rotation: Rotation,
    out: &mut [u8],
    mut made: impl FnMut(&Step),
) {
    let numbers = out.len() / WIDTH;
    let groups = out.as_chunks_mut::<STEP>().0.as_chunks_mut::<WIDTH>().0;
    for (index, group) in groups.iter_mut().enumerate() {
        let mut vectors = [lanes.load(step_at(planes, 0)); WIDTH];
        for (plane, vector) in vectors.iter_mut().enumerate() {
            *vector = lanes.load(step_at(planes, plane * numbers + index * STEP));
        }
        gather(lanes, &mut vectors);
        for (&words, step) in vectors.iter().zip(group) {
            lanes.store(
                if rotation == Rotation::OneBit {
                    lanes.rotate::<15, 1>(words)
                } else {
                    words
                },
                step,
            );
            made(step);
        }
    }
    let done = groups.len() * STEP * WIDTH / 2;
    for (index, word) in out.as_chunks_mut().0.iter_mut().enumerate().skip(done) {
        let at = low_byte_offset::<WIDTH>(index, numbers);
        let rotated = u16::from_le_bytes([planes[at], planes[at + numbers]]);
        *word = rotated.rotate_right(rotation as u32).to_le_bytes();
    }
}

/// Turns `WIDTH` steps of numbers, 1 to 16 bytes wide, into a step of each plane.
#[inline(always)]
pub(super) fn deal<const WIDTH: usize, L: Lanes>(lanes: L, vectors: &mut [L::Vector; WIDTH]) {
    rounds::<WIDTH>(
        #[inline(always)]
        || {
            let before = *vectors;
            for pair in 0..WIDTH / 2 {
                [vectors[pair], vectors[WIDTH / 2 + pair]] =
                    lanes.unzip([before[2 * pair], before[2 * pair + 1]]);
            }
        },
    );
}

/// Undoes [`deal`].
#[inline(always)]
pub(super) fn gather<const WIDTH: usize, L: Lanes>(lanes: L, vectors: &mut [L::Vector; WIDTH]) {
    rounds::<WIDTH>(
        #[inline(always)]
        || {
            let before = *vectors;
            for pair in 0..WIDTH / 2 {
                [vectors[2 * pair], vectors[2 * pair + 1]] =
                    lanes.zip([before[pair], before[WIDTH / 2 + pair]]);
            }
        },
    );
}

/// Calls `round` once for each halving of `WIDTH`. The calls are unrolled, so that the vectors stay
/// in registers.
#[inline(always)]
fn rounds<const WIDTH: usize>(mut round: impl FnMut()) {
    if WIDTH >= 2 {
        round();
    }
    if WIDTH >= 4 {
        round();
    }
    if WIDTH >= 8 {
        round();
    }
    if WIDTH >= 16 {
        round();
    }
}

/// The offset among the planes of a 16-bit word's low byte. Its high byte is in the next plane.
#[inline(always)]
fn low_byte_offset<const WIDTH: usize>(word: usize, numbers: usize) -> usize {
    2 * word % WIDTH * numbers + 2 * word / WIDTH
}
