//! A sample of an integer stream, and estimates of the stream's size.
//!
//! All estimates are for the whole stream, and use integer arithmetic alone.

use std::cell::OnceCell;

use super::arithmetic::{bit_len, bounds, zigzag};
use super::census::{Census, choice_bits};

use crate::Kernel;
use crate::block::support::cost::{Estimate, POINT, log2, sample_positions, tree_bits};

/// Values that take fewer bits than this in buckets are assumed not to be floats.
pub(super) const MIN_FLOAT_BITS: usize = 20;

/// The most values in a sample.
const MAX_SAMPLE_LEN: usize = 256;

/// Values from all over a stream, each with the one before it.
pub(crate) struct Sample {
    pub(super) kernel: Kernel,
    /// The length of the stream.
    pub(super) total: usize,
    pub(super) values: Vec<u64>,
    pub(super) before: Vec<u64>,
    /// The estimated bits of the unchanged values. `difference_bits` is the estimate for their
    /// deltas.
    pub(super) plain_bits: usize,
    pub(super) difference_bits: usize,
    census: OnceCell<Census>,
}

impl Sample {
    /// Samples a stream of `total` values, at least one.
    #[inline(always)]
    pub(crate) fn new(kernel: Kernel, total: usize, value: impl Fn(usize) -> u64) -> Self {
        let positions = || {
            sample_positions(
                total,
                (total / 16).clamp(MAX_SAMPLE_LEN / 8, MAX_SAMPLE_LEN),
            )
        };
        let values = Vec::from_iter(positions().map(&value));
        let before = Vec::from_iter(positions().map(|at| value(at.saturating_sub(1))));
        Self::of_pairs(kernel, total, values, before)
    }

    pub(crate) fn of_pairs(
        kernel: Kernel,
        total: usize,
        values: Vec<u64>,
        before: Vec<u64>,
    ) -> Self {
        let differences = values.iter().zip(&before).map(|(a, b)| a.wrapping_sub(*b));
        Self {
            kernel,
            total,
            plain_bits: bits(kernel, &values, total),
            difference_bits: bits(kernel, &Vec::from_iter(differences), total),
            values,
            before,
            census: OnceCell::new(),
        }
    }

    /// The estimated bits of the stream with no step except deltas.
    pub(crate) fn bits(&self) -> usize {
        self.plain_bits.min(self.difference_bits)
    }

    pub(super) fn census(&self) -> &Census {
        self.census.get_or_init(|| Census::of(&self.values))
    }

    /// Whether a step that is estimated at `bits` is worth its time.
    pub(super) fn is_beaten_by(&self, bits: usize) -> bool {
        bits + bits / 32 + self.total / 16 + 24 < self.bits()
    }

    /// Estimated bits of the stream, if its values were like these.
    pub(super) fn bits_of(&self, values: &[u64]) -> usize {
        bits(self.kernel, values, self.total)
    }
}

/// The mapping that turns values into small unsigned numbers.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) base: u64,
    /// Whether the values lie on both sides of the base, and so are zigzag-coded.
    pub(super) is_zigzag: bool,
}

impl Origin {
    /// The origin for values like those of the `sample`, which lie from `least` to `most`.
    pub(super) fn of(sample: &[u64], least: i64, most: i64) -> Self {
        let some = |at: usize| sample[(2 * at + 1) * sample.len() / 18] as i64;
        let median = |a: i64, b: i64, c: i64| a.min(b).max(a.max(b).min(c));
        let [a, b, c] = [0, 1, 2].map(|at| median(some(at), some(at + 3), some(at + 6)));
        let (middle, high) = (median(a, b, c), (0..9).map(some).fold(least, i64::max));
        let is_zigzag =
            most.abs_diff(least) >= 64 && middle.abs_diff(least) > high.abs_diff(middle);
        Self {
            base: if is_zigzag { middle } else { least } as u64,
            is_zigzag,
        }
    }

    #[inline(always)]
    pub(super) fn distance(self, value: u64) -> u64 {
        let offset = value.wrapping_sub(self.base);
        if self.is_zigzag {
            zigzag(offset)
        } else {
            offset
        }
    }
}

/// The symbol of a number's bucket, which keeps `precision` bits after the highest one, and the
/// number of raw bits that remain.
#[inline(always)]
pub(super) fn bucket(number: u64, precision: u32) -> (u8, u32) {
    let shift = bit_len(number | 1 << precision) - precision - 1;
    (
        ((shift << precision) + (number >> shift) as u32) as u8,
        shift,
    )
}

/// Estimates the bits of `total` values like these, in buckets.
fn bits(kernel: Kernel, values: &[u64], total: usize) -> usize {
    if values.is_empty() {
        return 0;
    }
    let (len, mut counts) = (values.len(), [0u16; 256]);
    let (mut code_bits, commonest, symbols, raw_bits) = kernel.run(
        #[inline(always)]
        || {
            let (least, most) = bounds(values);
            let origin = Origin::of(values, least, most);
            let precision = if most.abs_diff(least) < 64 { 5 } else { 2 };
            let (mut raw_bits, mut highest) = (0, 0);
            for &value in values {
                let (symbol, shift) = bucket(origin.distance(value), precision);
                counts[usize::from(symbol)] += 1;
                (raw_bits, highest) = (raw_bits + shift as usize, highest.max(symbol));
            }
            let (whole, mut sum, mut commonest, mut symbols) = (log2(len as u32), 0, 0, 0);
            for &count in &counts[..usize::from(highest | 7) + 1] {
                sum += u32::from(count) * whole.saturating_sub(log2(count.into()));
                (commonest, symbols) = (
                    commonest.max(u32::from(count)),
                    symbols + u32::from(count > 0),
                );
            }
            let estimate = Estimate {
                code_bits: (sum >> POINT) as usize,
                symbols: symbols as usize,
            };
            (
                estimate.unbiased_code_bits(),
                commonest as usize,
                estimate.symbols,
                raw_bits,
            )
        },
    );
    // No code is shorter than a bit.
    if 2 * commonest > len && commonest < len {
        code_bits += len.saturating_sub(choice_bits(commonest, len));
    }
    (code_bits + raw_bits) * total / len + tree_bits(symbols) / 2
}

/// Estimates the bits of `total` values like these, as planes.
pub(super) fn bits_as_planes(kernel: Kernel, values: &[u64], total: usize) -> usize {
    let of_plane = |byte: u32| {
        let plane = Vec::from_iter(values.iter().map(|value| (value >> (8 * byte)) as u8));
        let estimate = Estimate::of(kernel, &kernel.count(&plane), plane.len());
        // A sample of noise underestimates its entropy.
        let is_noise = estimate.symbols > 200 * plane.len() / (plane.len() + 200);
        let bits = estimate.unbiased_code_bits() * total / plane.len() + 3 * estimate.symbols;
        if is_noise {
            8 * total
        } else {
            bits.min(8 * total)
        }
    };
    (0..plane_count(values)).map(of_plane).sum()
}

/// The number of bytes needed to hold each of the `values`, taken as signed.
pub(super) fn plane_count(values: &[u64]) -> u32 {
    let any = values.iter().fold(1, |any, &value| any | zigzag(value));
    bit_len(any).div_ceil(8)
}
