//! Cheap estimates of a coding's size in bits, and the prices that weigh time against size.
//!
//! The estimates decide what gets written, so they use integers and are the same on every machine.
//! They are plain loops, which the compiler vectorizes under [`Kernel::run`].

use crate::block::tree::{MAX_LEN, TimePrices};
use crate::kernel::{Counts, Kernel, STEP};

/// The fraction 1/n.
#[derive(Clone, Copy)]
pub(crate) struct OneIn(pub(crate) usize);

impl OneIn {
    pub(crate) const NONE: Self = Self(usize::MAX);

    pub(crate) fn of(self, whole: usize) -> usize {
        whole / self.0
    }

    pub(crate) fn subtract_from(self, whole: usize) -> usize {
        whole - self.of(whole)
    }
}

/// The prices of time that decide how much size a tree gives up for speed.
#[derive(Clone, Copy)]
pub(crate) struct Trees {
    /// The price of one byte's pass through one branch, in bits.
    pub(crate) merge_price: f32,
    /// The price of each flat, in bits for each KiB under the tree, up to `highest_flat_price`.
    pub(crate) flat_price_per_kib: f32,
    pub(crate) highest_flat_price: f32,
}

impl Trees {
    /// The prices for a tree over `len` bytes.
    pub(crate) fn prices(self, len: usize) -> TimePrices {
        let for_time = self
            .highest_flat_price
            .min(self.flat_price_per_kib * len as f32 / 1024.0);
        TimePrices {
            merge_bits: self.merge_price,
            unpack_bits: self.merge_price * UNPACK_IN_MERGES,
            flat_bits: FLAT_BITS + for_time,
        }
    }
}

/// Trees for which only the size counts.
pub(crate) const SMALLEST_TREES: Trees = Trees {
    merge_price: 0.0,
    flat_price_per_kib: 0.0,
    highest_flat_price: 0.0,
};

/// Estimated bits to store one more flat, with its branch.
const FLAT_BITS: f32 = 5.0;

/// The time of a byte's look-up in a flat, as a multiple of its pass through a branch.
const UNPACK_IN_MERGES: f32 = 0.6;

/// Logarithms have this many bits after the point.
pub(crate) const POINT: u32 = 15;

/// The binary logarithm, to within 0.0003, of a `count` from 1 to 2^24. The result for 0 is
/// meaningless.
#[inline(always)]
pub(crate) fn log2(count: u32) -> u32 {
    // The conversion to a float is exact, and is the quickest way to find the top bit and those
    // after it.
    let float = (count as i32 as f32).to_bits();
    let whole = (float >> 23).wrapping_sub(127);
    let x = float >> (23 - POINT) & ((1 << POINT) - 1);
    // log2(1 + x) is close to x + x (1 - x) (0.438 - 0.237 x + 0.080 x^2).
    let factor = 14355 - ((x * (7756 - ((x * 2631) >> POINT))) >> POINT);
    let bulge = (((x * ((1 << POINT) - x)) >> POINT) * factor) >> POINT;
    (whole << POINT).wrapping_add(x + bulge)
}

/// Up to `count` positions below `total`. They are jittered, since data often has a period.
pub(crate) fn sample_positions(total: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(total);
    let stride = ((total as u64) << 16) / count.max(1) as u64;
    (0..count as u64).map(move |index| {
        let jitter = (index * index * 25_033 + index * 40_503) & 0xFFFF;
        (((index * stride) >> 16) + ((jitter * (stride >> 16)) >> 16)) as usize
    })
}

/// An estimate, from a histogram, of the size of its bytes under one tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    /// The entropy of all the bytes together, in bits.
    pub(crate) code_bits: usize,
    /// The number of different bytes that occur.
    pub(crate) symbols: usize,
}

impl Estimate {
    /// The estimate for `counts` that add up to `len`, at most 256 KiB.
    pub(crate) fn of(kernel: Kernel, counts: &Counts, len: usize) -> Self {
        Self::of_sum(kernel, counts, &[0; 256], len)
    }

    /// Estimates the bits of any number of `bytes`, with a tree for each 256 KiB.
    pub(crate) fn of_any(kernel: Kernel, bytes: &[u8]) -> usize {
        let bits = |bytes: &[u8]| Self::of(kernel, &kernel.count(bytes), bytes.len()).bits();
        bytes.chunks(MAX_LEN).map(bits).sum()
    }

    /// Estimates the bits of `bytes` under one tree, from a sample if they are many.
    pub(crate) fn under_one_tree(kernel: Kernel, bytes: &[u8]) -> usize {
        Self::sampled_bits::<4096>(kernel, bytes).unwrap_or_else(|| Self::of_any(kernel, bytes))
    }

    /// The estimate for two histograms together, which add up to `len`.
    pub(crate) fn of_sum(kernel: Kernel, first: &Counts, second: &Counts, len: usize) -> Self {
        kernel.run(
            #[inline(always)]
            || Self::compute(first, second, len),
        )
    }

    #[inline(always)]
    fn compute(first: &Counts, second: &Counts, len: usize) -> Self {
        // Fractional bits that are dropped from each logarithm. With the 10 that remain, the sum
        // for a block fits in 32 bits.
        const DROPPED: u32 = POINT - 10;
        let whole = log2(len as u32).wrapping_add(1 << (DROPPED - 1));
        let (mut sums, mut symbols) = ([0u32; 16], [0u32; 16]);
        for (first, second) in first
            .as_chunks::<64>()
            .0
            .iter()
            .zip(second.as_chunks::<64>().0)
        {
            // Text and most planes of numbers leave whole quarters of the alphabet unused.
            if first.iter().zip(second).fold(0, |any, (a, b)| any | a | b) == 0 {
                continue;
            }
            for (first, second) in first
                .as_chunks::<16>()
                .0
                .iter()
                .zip(second.as_chunks::<16>().0)
            {
                for lane in 0..16 {
                    let count = first[lane] + second[lane];
                    sums[lane] += count * (whole.wrapping_sub(log2(count)) >> DROPPED);
                    symbols[lane] += u32::from(count > 0);
                }
            }
        }
        let (sum, symbols) = (sums.iter().sum::<u32>(), symbols.iter().sum::<u32>());
        Self {
            code_bits: (sum >> 10) as usize,
            symbols: symbols as usize,
        }
    }

    /// Estimates the code bits for all of `data` from a sample of `N` bytes. Returns `None` if
    /// `data` has fewer than twice that.
    pub(crate) fn sampled_bits<const N: usize>(kernel: Kernel, data: &[u8]) -> Option<usize> {
        let room = (data.len() >= 2 * N).then(|| data.len() - STEP)?;
        let mut sample = [0; N];
        for (step, start) in sample
            .as_chunks_mut::<STEP>()
            .0
            .iter_mut()
            .zip(sample_positions(room, N / STEP))
        {
            step.copy_from_slice(&data[start..start + STEP]);
        }
        let counts = kernel.count(&sample);
        let bits = Self::of(kernel, &counts, N).unbiased_code_bits();
        Some((bits as u64 * data.len() as u64 / N as u64) as usize)
    }

    /// The code bits of a sample, corrected for its bias of about 3/4 bit for each distinct symbol.
    pub(crate) fn unbiased_code_bits(self) -> usize {
        self.code_bits + self.symbols * 3 / 4
    }

    /// The code bits, plus the bits of a typical tree for that many symbols.
    pub(crate) fn bits(self) -> usize {
        self.code_bits + tree_bits(self.symbols)
    }
}

/// Estimated bits of a tree: 55 bytes for text, and twice that for all 256 bytes. Few symbols lie
/// far apart, and cost more each than many do.
#[inline(always)]
pub(crate) fn tree_bits(symbols: usize) -> usize {
    (11 * symbols).min(4 * symbols + 90).min(2 * symbols + 280)
}

/// The greatest common divisor of the signed `values`' distances from `base`, if it is above 1.
#[inline(always)]
pub(crate) fn common_factor(base: u64, values: impl Iterator<Item = u64>) -> Option<u64> {
    let mut factor = 0;
    for value in values {
        let mut other = (value.wrapping_sub(base) as i64).unsigned_abs();
        while factor != 0 {
            (other, factor) = (factor, other % factor);
        }
        factor = other;
        if factor == 1 {
            return None;
        }
    }
    (factor > 1).then_some(factor)
}

/// Adds `more` to `sum`.
#[inline(always)]
pub(crate) fn add(sum: &mut Counts, more: &Counts) {
    for (sum, more) in sum.iter_mut().zip(more) {
        *sum += more;
    }
}

/// Turns the counts of the `planes` of some numbers into those for numbers half as wide.
pub(crate) fn halve_width(planes: &mut Vec<Counts>) {
    let width = planes.len() / 2;
    let (lower, upper) = planes.split_at_mut(width);
    for (lower, upper) in lower.iter_mut().zip(upper) {
        add(lower, upper);
    }
    planes.truncate(width);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Histogram;
    use crate::testing::{seeded, skewed_bytes};

    #[test]
    fn logarithms_are_close() {
        for count in (1..5000).chain((5000..1 << 24).step_by(997)) {
            let error = f64::from(log2(count)) / f64::from(1 << POINT) - f64::from(count).log2();
            assert!(error.abs() < 0.0003, "{count}: {error}");
        }
    }

    #[test]
    fn a_sample_sees_all_of_a_page() {
        for page in [512, 1024, 4096, 8192] {
            // Each page starts with a header of zeros.
            let byte = |at: usize| if at % page < page / 8 { 0 } else { at as u8 };
            let (kernel, data) = (Kernel::fastest(), Vec::from_iter((0..MAX_LEN).map(byte)));
            let sampled = Estimate::sampled_bits::<4096>(kernel, &data).unwrap();
            let exact = Estimate::of_any(kernel, &data);
            assert!(
                sampled.abs_diff(exact) < exact / 8,
                "{page}: {sampled} and {exact}"
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn code_bits_are_the_entropy(data in skewed_bytes(0..5000)) {
            let (kernel, histogram) = (Kernel::fastest(), Histogram::of(&data));
            let estimate = Estimate::of(kernel, &kernel.count(&data), data.len());
            let exact = histogram.entropy() * data.len() as f64;
            prop_assert!((estimate.code_bits as f64 - exact).abs() < 4.0);
            prop_assert_eq!(estimate.symbols, histogram.symbols().count());
        }
    }
}
