//! A sample of a column, and what such values cost.
//!
//! All estimates are for the whole column, and use integers alone.

use std::cell::OnceCell;

use super::step::{bit_len, bounds, zigzag};
use crate::Kernel;
use crate::block::cost::{Estimate, POINT, log2, places, tree_bits};
use crate::block::hash;

/// Values that take fewer bits than this in buckets are no floats.
pub(super) const LEAST_FLOAT_BITS: usize = 20;

/// The most values in a sample.
const MOST: usize = 256;

/// Values from all over a column, each with the one before it.
pub(in crate::block) struct Sample {
    pub(super) kernel: Kernel,
    /// The length of the column.
    pub(super) total: usize,
    pub(super) here: Vec<u64>,
    pub(super) before: Vec<u64>,
    /// The bits of the values as they are, and of their differences.
    pub(super) plain_bits: usize,
    pub(super) difference_bits: usize,
    census: OnceCell<Census>,
}

impl Sample {
    /// A sample of a column of `total` values, at least one.
    #[inline(always)]
    pub(in crate::block) fn new(
        kernel: Kernel,
        total: usize,
        value: impl Fn(usize) -> u64,
    ) -> Self {
        let places = || places(total, (total / 16).clamp(MOST / 8, MOST));
        let here = Vec::from_iter(places().map(&value));
        let before = Vec::from_iter(places().map(|at| value(at.saturating_sub(1))));
        Self::of_pairs(kernel, total, here, before)
    }

    pub(in crate::block) fn of_pairs(
        kernel: Kernel,
        total: usize,
        here: Vec<u64>,
        before: Vec<u64>,
    ) -> Self {
        let differences = here.iter().zip(&before).map(|(a, b)| a.wrapping_sub(*b));
        Self {
            kernel,
            total,
            plain_bits: bits(kernel, &here, total),
            difference_bits: bits(kernel, &Vec::from_iter(differences), total),
            here,
            before,
            census: OnceCell::new(),
        }
    }

    /// The bits of the column with no steps but differences.
    pub(in crate::block) fn bits(&self) -> usize {
        self.plain_bits.min(self.difference_bits)
    }

    pub(super) fn census(&self) -> &Census {
        self.census.get_or_init(|| Census::of(&self.here))
    }

    /// Whether a step that leaves so many `bits` is worth its time.
    pub(super) fn is_beaten_by(&self, bits: usize) -> bool {
        bits + bits / 32 + self.total / 16 + 24 < self.bits()
    }

    /// The bits of the column, were these its values.
    pub(super) fn bits_of(&self, values: &[u64]) -> usize {
        bits(self.kernel, values, self.total)
    }
}

/// How values become small numbers without a sign.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) base: u64,
    /// Whether they lie on both sides of the base, and are zigzagged.
    pub(super) is_centre: bool,
}

impl Origin {
    /// For values like those of the `sample`, within these bounds.
    pub(super) fn of(sample: &[u64], (least, most): (i64, i64)) -> Self {
        let some = |at: usize| sample[(2 * at + 1) * sample.len() / 18] as i64;
        let median = |a: i64, b: i64, c: i64| a.min(b).max(a.max(b).min(c));
        let [a, b, c] = [0, 1, 2].map(|at| median(some(at), some(at + 3), some(at + 6)));
        let (middle, high) = (median(a, b, c), (0..9).map(some).fold(least, i64::max));
        let is_centre =
            most.abs_diff(least) >= 64 && middle.abs_diff(least) > high.abs_diff(middle);
        Self {
            base: if is_centre { middle } else { least } as u64,
            is_centre,
        }
    }

    #[inline(always)]
    pub(super) fn distance(self, value: u64) -> u64 {
        let offset = value.wrapping_sub(self.base);
        if self.is_centre {
            zigzag(offset)
        } else {
            offset
        }
    }
}

/// The bucket of a number, whose symbol keeps `precision` bits after its top one, and how many bits
/// are left over.
#[inline(always)]
pub(super) fn bucket(number: u64, precision: u32) -> (u8, u32) {
    let shift = bit_len(number | 1 << precision) - precision - 1;
    (
        ((shift << precision) + (number >> shift) as u32) as u8,
        shift,
    )
}

/// The bits of `total` values like these, in buckets.
fn bits(kernel: Kernel, values: &[u64], total: usize) -> usize {
    if values.is_empty() {
        return 0;
    }
    let (len, mut counts) = (values.len(), [0u16; 256]);
    let (mut code_bits, commonest, symbols, raw_bits) = kernel.run(
        #[inline(always)]
        || {
            let (least, most) = bounds(values);
            let origin = Origin::of(values, (least, most));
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

/// The bits of `total` values like these as planes.
pub(super) fn bits_as_planes(kernel: Kernel, values: &[u64], total: usize) -> usize {
    let of_plane = |byte: u32| {
        let plane = Vec::from_iter(values.iter().map(|value| (value >> (8 * byte)) as u8));
        let estimate = Estimate::of(kernel, &kernel.count(&plane), plane.len());
        // A sample of noise looks like less than it is.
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

/// How many bytes hold each of the `values` with its sign.
pub(super) fn plane_count(values: &[u64]) -> u32 {
    let any = values.iter().fold(1, |any, &value| any | zigzag(value));
    bit_len(any).div_ceil(8)
}

/// The entropy of `len` choices between two things, of which `count` are for the first.
pub(in crate::block) fn choice_bits(count: usize, len: usize) -> usize {
    (surprise(count, len) + surprise(len - count, len)) >> POINT
}

/// `count` times log2(`len` / `count`), with [`POINT`] bits after the point.
fn surprise(count: usize, len: usize) -> usize {
    count * log2(len as u32).saturating_sub(log2(count.max(1) as u32)) as usize
}

/// How often the values of a sample recur.
pub(in crate::block) struct Census {
    len: usize,
    pub(in crate::block) distinct: usize,
    /// How many values occur once, and how many twice.
    pub(in crate::block) singles: usize,
    doubles: usize,
    /// The commonest value, after its count.
    pub(in crate::block) commonest: (usize, u64),
    /// The entropy of those that recur, with [`POINT`] bits after the point.
    recurring: usize,
}

impl Census {
    /// Of at most 512 `values`.
    pub(in crate::block) fn of(values: &[u64]) -> Self {
        let (mut slots, mut counts) = ([0u16; 1024], [0u16; 512]);
        for (at, value) in values.iter().enumerate() {
            let mut slot = hash::slot(*value, slots.len().ilog2());
            while slots[slot] != 0 && values[usize::from(slots[slot] - 1)] != *value {
                slot = (slot + 1) % slots.len();
            }
            if slots[slot] == 0 {
                slots[slot] = at as u16 + 1;
            }
            counts[usize::from(slots[slot] - 1)] += 1;
        }
        let counts = &counts[..values.len()];
        let with = |count| counts.iter().filter(|&&it| it == count).count();
        let (mut commonest, mut recurring) = ((1, 0), 0);
        for (&count, &value) in counts.iter().zip(values).filter(|it| *it.0 > 1) {
            commonest = commonest.max((count.into(), value));
            recurring += surprise(count.into(), values.len());
        }
        Self {
            len: values.len(),
            distinct: values.len() - with(0),
            singles: with(1),
            doubles: with(2),
            commonest,
            recurring,
        }
    }

    /// Whether some value is too common for all to be about as likely as the singles.
    pub(super) fn is_lopsided(&self) -> bool {
        self.commonest.0 > 6 + 3 * self.len / self.distinct
    }

    /// For a column of `total` values: about how many are distinct, by the Chao estimator, and the
    /// bits of their indexes.
    pub(in crate::block) fn extrapolate(&self, total: usize) -> (usize, usize) {
        let unseen = self.singles * self.singles.saturating_sub(1) / (2 * self.doubles + 1);
        // That is for values about equally common. Beside some very common ones, the tail is long.
        let all_new = self.singles * total / self.len;
        let in_tail = if self.is_lopsided() {
            all_new * self.singles / self.len
        } else {
            0
        };
        let rare = (self.singles + unseen).max(in_tail).min(all_new);
        let of_singles =
            surprise(self.singles, self.len) + self.singles * log2(rare.max(1) as u32) as usize;
        let index_bits = ((self.recurring + of_singles) >> POINT) * total / self.len;
        (self.distinct - self.singles + rare, index_bits)
    }
}
