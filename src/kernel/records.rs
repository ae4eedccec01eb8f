//! The loops that split records of any size into planes, and join them again.
//!
//! They use the rounds of [`planes`](super::planes), which need a width that is a power of two. So
//! a record is widened to a power of two, up to 16 bytes, by overlapping it with the next record. A
//! longer record is handled in several such pieces. The rounds work on 16 bytes of records at a
//! time, which is a *quarter* of a step.

use super::lanes::{Lanes, STEP, step_at, step_at_mut};
use super::planes::{deal, gather};
use super::{Isa, Kernel};

const QUARTER: usize = STEP / 4;

impl Kernel {
    /// Writes byte `i` of each record in `data` to the padded plane at `starts[i]` in `planes`. A
    /// record has as many bytes as there are `starts`.
    pub(crate) fn split_records(self, data: &[u8], starts: &[usize], planes: &mut [u8]) {
        let piece = starts.len().next_power_of_two().min(QUARTER);
        let mut split = |data: &[u8], first: usize, steps: usize| {
            dispatch_each!(self, PIECE = piece in [1, 2, 4, 8, 16], |lanes| {
                split::<PIECE, _>(lanes, data, starts, &mut planes[first..], steps)
            })
        };
        let (steps, done) = whole_steps(data.len(), starts.len());
        split(data, 0, steps);
        let mut rest = data[done..].to_vec();
        let more = rest.len().div_ceil(STEP * starts.len());
        rest.resize(more * STEP * starts.len() + QUARTER, 0);
        split(&rest, steps * STEP, more);
    }

    /// Undoes [`Self::split_records`].
    pub(crate) fn join_records(self, planes: &[u8], starts: &[usize], out: &mut [u8]) {
        let piece = starts.len().next_power_of_two().min(QUARTER);
        let join = |out: &mut [u8], first: usize, steps: usize| {
            dispatch_each!(self, PIECE = piece in [1, 2, 4, 8, 16], |lanes| {
                join::<PIECE, _>(lanes, &planes[first..], starts, out, steps)
            })
        };
        let (steps, done) = whole_steps(out.len(), starts.len());
        join(out, 0, steps);
        let (out, size) = (&mut out[done..], starts.len());
        let more = out.len().div_ceil(STEP * size);
        let mut rest = vec![0; more * STEP * size + QUARTER];
        join(&mut rest, steps * STEP, more);
        out.copy_from_slice(&rest[..out.len()]);
    }
}

/// The number of steps of records that fit in `len` bytes with a quarter to spare, and their length
/// in bytes.
fn whole_steps(len: usize, size: usize) -> (usize, usize) {
    let steps = len.saturating_sub(QUARTER) / (STEP * size);
    (steps, steps * STEP * size)
}

/// Where each piece of a record of `size` bytes begins. The last may overlap the one before.
#[inline(always)]
fn pieces(size: usize) -> impl Iterator<Item = usize> {
    (0..size)
        .step_by(QUARTER)
        .map(move |first| first.min(size.saturating_sub(QUARTER)))
}

#[inline(always)]
fn split<const PIECE: usize, L: Lanes>(
    lanes: L,
    data: &[u8],
    starts: &[usize],
    planes: &mut [u8],
    steps: usize,
) {
    let size = starts.len();
    let widen =
        std::array::from_fn(|position| (position / PIECE * size + position % PIECE) as u8 % 16);
    let stride = QUARTER / PIECE * size;
    for step in 0..steps {
        for first in pieces(size) {
            let records = &data[step * STEP * size + first..][..(4 * PIECE - 1) * stride + QUARTER];
            let mut vectors = [lanes.load(&[0; STEP]); PIECE];
            for (index, vector) in vectors.iter_mut().enumerate() {
                *vector = if size == PIECE {
                    lanes.load(step_at(records, index * STEP))
                } else {
                    let quarter = |number: usize| {
                        // SAFETY: this is at most quarter `4 * PIECE - 1`, which ends `records`.
                        unsafe { &*records.as_ptr().add((4 * index + number) * stride).cast() }
                    };
                    let bytes =
                        lanes.load_quarters([quarter(0), quarter(1), quarter(2), quarter(3)]);
                    if PIECE < QUARTER {
                        lanes.shuffle(bytes, &widen)
                    } else {
                        bytes
                    }
                };
            }
            deal(lanes, &mut vectors);
            for (index, &vector) in vectors.iter().enumerate() {
                if let Some(start) = starts.get(first + index) {
                    lanes.store(vector, step_at_mut(planes, start + step * STEP));
                }
            }
        }
    }
}

#[inline(always)]
fn join<const PIECE: usize, L: Lanes>(
    lanes: L,
    planes: &[u8],
    starts: &[usize],
    out: &mut [u8],
    steps: usize,
) {
    let size = starts.len();
    let narrow =
        std::array::from_fn(|position| (position / size * PIECE + position % size) as u8 % 16);
    let stride = QUARTER / PIECE * size;
    for step in 0..steps {
        for first in pieces(size) {
            let mut vectors = [lanes.load(&[0; STEP]); PIECE];
            for (index, vector) in vectors.iter_mut().enumerate() {
                let start = starts[(first + index).min(size - 1)];
                *vector = lanes.load(step_at(planes, start + step * STEP));
            }
            gather(lanes, &mut vectors);
            let records =
                &mut out[step * STEP * size + first..][..(4 * PIECE - 1) * stride + QUARTER];
            for (index, &vector) in vectors.iter().enumerate() {
                if size == PIECE {
                    lanes.store(vector, step_at_mut(records, index * STEP));
                    continue;
                }
                // The next quarter overwrites whatever this one holds past its records.
                let bytes = if PIECE < QUARTER {
                    lanes.shuffle(vector, &narrow)
                } else {
                    vector
                };
                for (number, quarter) in lanes.quarters(bytes).into_iter().enumerate() {
                    // SAFETY: this is at most quarter `4 * PIECE - 1`, which ends `records`.
                    unsafe {
                        *records
                            .as_mut_ptr()
                            .add((4 * index + number) * stride)
                            .cast() = quarter
                    };
                }
            }
        }
    }
}
