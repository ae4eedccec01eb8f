//! Finding arrays of numbers in data whose layout is unknown.
//!
//! In an array, bytes that are a multiple of 8 apart have the same significance in their numbers.
//! So they are equal far more often than bytes that are an odd distance apart. That is cheap to
//! test everywhere. Where it holds, a sample is counted plane by plane to see which width saves
//! most, if any does.

use std::ops::Range;

use crate::block::support::cost::{self, Estimate, OneIn};
use crate::block::support::{text, viterbi};
use crate::kernel::{Counts, Kernel, Rotation, STEP};

/// The most bytes that go into one block of planes.
const ARRAY_LEN: usize = 256 << 10;

/// A sample is this many pieces of `PIECE` bytes.
const SAMPLE_PIECES: usize = 16;
const PIECE: usize = 512;

/// Arrays begin and end at multiples of this many bytes.
const WINDOW: usize = 4096;

/// The total [`evidence`] that is needed to begin or end an array.
const CHANGE_PENALTY: i32 = 6;

/// Minimum saving, as a share of the size, for each doubling of the width. Rotating must save
/// `ROTATION_SAVING`.
const SAVING_PER_DOUBLING: OneIn = OneIn(50);
const ROTATION_SAVING: OneIn = OneIn(400);

/// The share by which the estimate may change from one block to the next before the type of number
/// is chosen again.
const DRIFT: OneIn = OneIn(100);

/// The type of an array's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Numbers {
    /// The bytes of one number: 2, 4 or 8.
    pub(super) width: usize,
    /// The rotation of each word. Rotating moves a float's sign bit away, so that its exponent
    /// fills one byte.
    pub(super) rotation: Rotation,
}

pub(super) struct Array {
    pub(super) range: Range<usize>,
    pub(super) numbers: Numbers,
    /// The array's estimated size, in bits.
    pub(super) bits: usize,
}

/// The parts of `data` that are arrays, in order.
pub(super) fn find(kernel: Kernel, data: &[u8]) -> Vec<Array> {
    let evidence = evidence_of_windows(kernel, data);
    let scores = Vec::from_iter(evidence.into_iter().map(|evidence| [0, evidence]));
    let (mut arrays, boundary) = (Vec::new(), |_, window, _| window * WINDOW);
    for (Range { mut start, end }, label) in
        viterbi::ranges(&scores, CHANGE_PENALTY, data.len(), boundary)
    {
        let mut latest = None;
        while label == 1 && end - start >= 2 * PIECE {
            let len = (end - start).div_ceil((end - start).div_ceil(ARRAY_LEN));
            let len = len.next_multiple_of(WINDOW).min(end - start);
            latest = choose_numbers(kernel, &data[start..start + len], latest);
            let Some(choice) = latest else {
                start += len;
                continue;
            };
            let (numbers, bits) = (choice.numbers, choice.bits);
            start += choice.skip;
            let len = len.min(end - start) / numbers.width * numbers.width;
            let sampled = len.min(SAMPLE_PIECES * PIECE) as u64;
            arrays.push(Array {
                range: start..start + len,
                numbers,
                bits: (bits as u64 * len as u64 / sampled) as usize,
            });
            start += len;
        }
    }
    arrays
}

/// The evidence of each window. Every sixteenth is measured, then every fourth, and then the rest,
/// except where both measured neighbours are clear.
fn evidence_of_windows(kernel: Kernel, data: &[u8]) -> Vec<i32> {
    let evidence_of = |window: &[u8]| {
        kernel.run(
            #[inline(always)]
            || evidence(window),
        )
    };
    let mut known = Vec::from_iter(data.chunks(WINDOW).step_by(16).map(evidence_of));
    for stride in [4, 1] {
        let of_window = |(index, window): (usize, &[u8])| match known[index / 4..] {
            [first, ..] if index % 4 == 0 => first,
            [4, 4, ..] => 4,
            [..=-2, ..=-2, ..] if stride == 1 => -3,
            _ => evidence_of(window),
        };
        known = data
            .chunks(WINDOW)
            .step_by(stride)
            .enumerate()
            .map(of_window)
            .collect();
    }
    known
}

/// Scores how much a window looks like part of an array, from -4 to 4.
#[inline(always)]
fn evidence(window: &[u8]) -> i32 {
    if window.len() == WINDOW && text::is_text(window, &[0, WINDOW / 3, 2 * WINDOW / 3]) {
        return -4;
    }
    let (mut alike, mut unlike) = ([0u8; STEP], [0u8; STEP]);
    let steps = window.as_chunks::<STEP>().0;
    for (index, step) in steps.iter().enumerate().skip(steps.len().div_ceil(2)) {
        // The distance varies, since any fixed distance could be half the period of a wave.
        let earlier = &window[index / 2 * STEP..][..STEP + 3];
        for (lane, &byte) in step.iter().enumerate() {
            alike[lane] += u8::from(byte == earlier[lane]);
            unlike[lane] += u8::from(byte == earlier[lane + 3]);
        }
    }
    let (mut alike_sum, mut unlike_sum) = (0, 0);
    for lane in 0..STEP {
        alike_sum += u16::from(alike[lane]);
        unlike_sum += u16::from(unlike[lane]);
    }
    // The evidence is 0 at a quarter more equal pairs than at the odd distance, plus a few for
    // chance.
    let (alike, unlike) = (i32::from(alike_sum), i32::from(unlike_sum));
    (8 * (alike - unlike * 5 / 4 - 4) / (unlike + 8)).clamp(-4, 4)
}

#[derive(Clone, Copy)]
struct Choice {
    numbers: Numbers,
    /// The bytes to skip, 0 or 1, so that the numbers' 16-bit words are aligned.
    skip: usize,
    /// Estimated bits of the sample with this choice.
    bits: usize,
}

/// Chooses the best type of number, if any saves space. The previous block's choice is kept if it
/// does as well here as it did there.
fn choose_numbers(kernel: Kernel, data: &[u8], before: Option<Choice>) -> Option<Choice> {
    let sample =
        |skip, width, rotation| PlaneCounts::new(kernel, data, skip, Numbers { width, rotation });
    if let Some(before) = before {
        let bits = PlaneCounts::new(kernel, data, 0, before.numbers).bits();
        if bits.abs_diff(before.bits) <= DRIFT.of(bits) {
            return Some(Choice { skip: 0, ..before });
        }
    }
    // Estimated bits, indexed by the logarithm of the width.
    let (mut unrotated, mut counted) = ([0; 4], sample(0, 8, Rotation::None));
    for bits in unrotated.iter_mut().rev() {
        *bits = counted.bits();
        cost::halve_width(&mut counted.planes);
    }
    let mut log = 0;
    for wider in 1..unrotated.len() {
        if unrotated[wider] < SAVING_PER_DOUBLING.subtract_from(unrotated[log]) {
            log = wider;
        }
    }
    if log == 0 {
        return None;
    }
    let width = 1 << log;
    let rotated = |skip| (sample(skip, width, Rotation::OneBit).bits(), skip);
    let (bits, skip, rotation) = match rotated(0).min(rotated(1)) {
        (bits, skip) if bits < ROTATION_SAVING.subtract_from(unrotated[log]) => {
            (bits, skip, Rotation::OneBit)
        }
        _ => (unrotated[log], 0, Rotation::None),
    };
    Some(Choice {
        numbers: Numbers { width, rotation },
        skip,
        bits,
    })
}

/// A sample of pieces from all over some data, counted plane by plane.
struct PlaneCounts {
    kernel: Kernel,
    planes: Vec<Counts>,
    /// The bytes in the sample. `data_len` is the bytes that it stands for.
    len: usize,
    data_len: usize,
}

impl PlaneCounts {
    /// Samples `data`, starting after `skip` bytes.
    fn new(kernel: Kernel, data: &[u8], skip: usize, Numbers { width, rotation }: Numbers) -> Self {
        let [mut sample, mut planes] = [[0; SAMPLE_PIECES * PIECE]; 2];
        let pieces = SAMPLE_PIECES.min((data.len() - 1) / PIECE);
        let (len, stride) = (pieces * PIECE, (data.len() - 1) / pieces / 8 * 8);
        for (index, piece) in sample[..len].chunks_mut(PIECE).enumerate() {
            piece.copy_from_slice(&data[skip + index * stride..][..PIECE]);
        }
        kernel.split_planes(&sample[..len], width, rotation, &mut planes[..len]);
        let planes = planes[..len].chunks(len / width);
        Self {
            kernel,
            planes: planes.map(|plane| kernel.count(plane)).collect(),
            len,
            data_len: data.len(),
        }
    }

    /// Estimated bits of the sample, with its share of the trees.
    fn bits(&self) -> usize {
        let plane_len = self.len / self.planes.len();
        let bits = |counts| {
            let estimate = Estimate::of(self.kernel, counts, plane_len);
            let tree = cost::tree_bits(estimate.symbols) * self.len / self.data_len;
            (estimate.unbiased_code_bits() + tree).min(8 * plane_len)
        };
        self.planes.iter().map(bits).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    fn arrays(data: &[u8]) -> Vec<(usize, Numbers)> {
        let found = find(Kernel::fastest(), data);
        Vec::from_iter(
            found
                .into_iter()
                .map(|array| (array.range.start, array.numbers)),
        )
    }

    #[test]
    fn finds_samples_of_any_wave() {
        for period in [7.3, 21.0, 64.5, 130.0] {
            let wave = |at: i32| (f64::from(at) * std::f64::consts::TAU / period).sin();
            let sample = |at: i32| (6000.0 * wave(at)) as i16 + (at * at % 601) as i16;
            let data: Vec<u8> = (0..30_000).map(sample).flat_map(i16::to_le_bytes).collect();
            assert_eq!(arrays(&data).len(), 1, "{period}");
        }
    }

    proptest! {
        #![proptest_config(seeded(10))]

        #[test]
        fn finds_floats_at_any_offset(values in vec(-1.0..1.0f64, 20_000), offset in 0..8usize) {
            let singles = values.iter().flat_map(|&value| (value as f32).to_le_bytes());
            let data: Vec<u8> = std::iter::repeat_n(0, offset).chain(singles).collect();
            prop_assert_eq!(arrays(&data), [(offset % 2, Numbers { width: 4, rotation: Rotation::OneBit })]);

            let doubles: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
            prop_assert_eq!(arrays(&doubles[offset..])[0].1.width, 8);
        }

        #[test]
        fn finds_nothing_in_unstructured_bytes(data in skewed_bytes(0..60_000)) {
            prop_assert_eq!(arrays(&data), []);
        }
    }
}
