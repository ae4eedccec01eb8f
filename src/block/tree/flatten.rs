//! Trading a little size for a tree that is quicker to use.
//!
//! Branches cost time: each byte is merged once for every branch above it, while a whole flat
//! subtree costs one look-up. So bytes with similar counts are first grouped into flats, and the
//! Huffman tree is then built over those ten or so flats. That is also far less work for the heap.
//!
//! ```text
//! bytes by count    _ | e t | a o i n | s h r d l u c m | the other 27, and 5 absent ones
//! ```
//!
//! The arithmetic is in `f32`, whose sums and products are the same on every machine.

use super::shape::MAX_FLAT_BITS;
use super::{ByteSet, CodeLengths};
use crate::Tree;
use crate::kernel::{Counts, Kernel};

/// The prices of time, in bits of output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimePrices {
    /// The price of one byte's pass through one branch.
    pub(crate) merge_bits: f32,
    /// The price of one byte's look-up in a flat of two or more leaves.
    pub(crate) unpack_bits: f32,
    /// The price of setting up one flat and its branch, however few bytes they have.
    pub(crate) flat_bits: f32,
}

/// The number of sizes that a flat can have: 1, 2, 4 and so on.
const SIZES: usize = MAX_FLAT_BITS as usize + 1;

/// The number of ranks that the loops take at a time. Arrays are padded to a multiple of it.
const GROUP: usize = 16;

/// A number for each rank that a flat may end at.
type PerRank = [f32; 256 + (1 << MAX_FLAT_BITS)];

/// The bits that a byte's code is expected to lose by having a whole number of bits.
const ROUNDING_BITS: f32 = 0.015;

/// The cost of an impossible choice.
const NEVER: f32 = 1e30;

/// Estimated bits to store one more leaf.
const LEAF_BITS: f32 = 1.5;

impl CodeLengths {
    /// Builds a code with few flats for bytes that have these `counts`, of which at least one is
    /// above 0. Only bytes below `alphabet` get a leaf.
    pub(crate) fn flattened(
        kernel: Kernel,
        counts: &Counts,
        alphabet: usize,
        prices: TimePrices,
    ) -> Self {
        kernel.run(
            #[inline(always)]
            || {
                let ranking = Ranking::new(counts, alphabet);
                let forecast = forecast(&ranking, prices);
                lengths_for(&ranking, &choose_flats(&ranking, &forecast, prices))
            },
        )
    }
}

/// The bytes that occur, from the commonest down.
struct Ranking {
    symbols: ByteSet,
    len: usize,
    /// The most leaves that the tree may have, including those for bytes that do not occur.
    alphabet: usize,
    bytes: [u8; 256],
    /// The sum of the counts before each rank, also for the ranks that a last flat may reach.
    before: PerRank,
}

impl Ranking {
    #[inline(always)]
    fn new(counts: &Counts, alphabet: usize) -> Self {
        // A key is the count as an 8-bit float, which is precise enough to sort by.
        let key_of = |count: u32| (((count as i32 as f32).to_bits() >> 20) as u8).wrapping_add(8);
        let (mut keys, mut most) = ([0; 256], 0);
        for (key, &count) in keys.iter_mut().zip(counts) {
            (*key, most) = (key_of(count), count.max(most));
        }
        let (symbols, mut present, mut len) = (ByteSet::of(counts), [0; 256], 0);
        let mut ends = [0u16; 256];
        symbols.for_each(|byte| {
            (present[len % 256], len) = (byte, len + 1);
            ends[usize::from(keys[usize::from(byte)])] += 1;
        });

        // A counting sort: the bytes of each key end after those of all higher keys.
        let (mut bytes, mut end) = ([0; 256], 0);
        for count in ends[..=key_of(most).into()].iter_mut().rev() {
            end += *count;
            *count = end;
        }
        for &byte in &present[..len] {
            let end = &mut ends[usize::from(keys[usize::from(byte)])];
            *end -= 1;
            bytes[usize::from(*end) % 256] = byte;
        }

        let total = counts.iter().sum::<u32>();
        let (mut sums, mut sum) = ([total; 256], 0);
        for (before, &byte) in sums.iter_mut().zip(&bytes[..len]) {
            *before = sum;
            sum += counts[usize::from(byte)];
        }
        let mut before: PerRank = [total as i32 as f32; _];
        for (before, &sum) in before.iter_mut().zip(&sums) {
            *before = sum as i32 as f32;
        }
        Self {
            symbols,
            len,
            alphabet,
            bytes,
            before,
        }
    }
}

impl TimePrices {
    /// The cost of a flat of `bits` bits that ends at rank `end`, has this `weight`, and lies at
    /// this `depth`.
    #[inline(always)]
    fn of_flat(self, ranking: &Ranking, bits: usize, end: usize, weight: f32, depth: f32) -> f32 {
        let look_up = bits as f32 + if bits > 0 { self.unpack_bits } else { 0.0 };
        let absent = (end as i32 - ranking.len as i32).max(0) as f32;
        let fixed = if end as i32 > ranking.alphabet as i32 {
            NEVER
        } else {
            self.flat_bits + absent * LEAF_BITS
        };
        weight * (look_up + depth * (1.0 + self.merge_bits)) + fixed
    }
}

/// For each rank, the least cost of the bytes from that rank on, if flats could lie at fractional
/// depths.
#[inline(always)]
fn forecast(ranking: &Ranking, prices: TimePrices) -> PerRank {
    let &Ranking {
        len, ref before, ..
    } = ranking;
    let log_total = log2(before[len]) + ROUNDING_BITS;
    let mut least: PerRank = [0.0; _];
    for first in (0..len).step_by(GROUP).rev() {
        let mut costs = [[0.0; GROUP]; SIZES];
        for (bits, costs) in costs.iter_mut().enumerate() {
            let starts = &before[first..][..GROUP];
            let ends = &before[first + (1 << bits)..][..GROUP];
            for (lane, cost) in costs.iter_mut().enumerate() {
                let (weight, end) = (ends[lane] - starts[lane], first + lane + (1 << bits));
                *cost = prices.of_flat(ranking, bits, end, weight, log_total - log2(weight));
            }
        }
        let mut best = [0.0; GROUP];
        for (lane, best) in best.iter_mut().enumerate() {
            *best = if ((first + lane) as i32) < len as i32 {
                NEVER
            } else {
                0.0
            };
        }
        // All ranks of a group are computed at once, so a flat is tried only with the costs after
        // it that are known by then. Going from large flats to small ones, that loses little except
        // among the commonest bytes.
        for bits in 4..SIZES {
            try_flats(&mut best, &costs[bits], &least[first + (1 << bits)..]);
        }
        let next = least[first + GROUP..]
            .first_chunk()
            .expect("there is room for a last flat");
        let [one, two, four, eight, ..] = &costs;
        if first == 0 {
            try_short_flats::<8>(&mut best, eight, next);
        }
        try_short_flats::<8>(&mut best, eight, next);
        try_short_flats::<4>(&mut best, four, next);
        if first == 0 {
            try_short_flats::<4>(&mut best, four, next);
            try_short_flats::<2>(&mut best, two, next);
        }
        try_short_flats::<2>(&mut best, two, next);
        try_short_flats::<1>(&mut best, one, next);
        if first == 0 {
            try_short_flats::<1>(&mut best, one, next);
            try_short_flats::<2>(&mut best, two, next);
            try_short_flats::<1>(&mut best, one, next);
        }
        least[first..][..GROUP].copy_from_slice(&best);
    }
    least
}

/// Lowers the `best` cost at each rank to the cost of a flat there plus the cost `after` it, if
/// that is less.
#[inline(always)]
fn try_flats(best: &mut [f32; GROUP], costs: &[f32; GROUP], after: &[f32]) {
    for ((best, cost), after) in best.iter_mut().zip(costs).zip(&after[..GROUP]) {
        *best = lesser(*best, cost + after);
    }
}

/// Like [`try_flats`], for flats of `LEAVES` leaves, which may end within the group or in the
/// `next` one.
#[inline(always)]
fn try_short_flats<const LEAVES: usize>(
    best: &mut [f32; GROUP],
    costs: &[f32; GROUP],
    next: &[f32; GROUP],
) {
    let mut after = [0.0; GROUP];
    for (lane, after) in after.iter_mut().enumerate() {
        *after = if lane + LEAVES < GROUP {
            best[lane + LEAVES]
        } else {
            next[lane + LEAVES - GROUP]
        };
    }
    try_flats(best, costs, &after);
}

/// A range of ranks that form one flat subtree.
#[derive(Clone, Copy)]
struct Flat {
    first: u8,
    bits: u8,
}

/// Chooses the flats, from the commonest bytes down. A flat at depth d fills 2^-d of the tree. So
/// each choice is costed together with the forecast for the other bytes in the room that remains.
#[inline(always)]
fn choose_flats(ranking: &Ranking, forecast: &PerRank, prices: TimePrices) -> Vec<Flat> {
    let &Ranking {
        len, ref before, ..
    } = ranking;
    let total = before[len];
    let (mut flats, mut first, mut room) = (Vec::with_capacity(32), 0, 1.0f32);
    while first < len {
        let (mut ends, mut later) = ([0.0; 2 * SIZES], [0.0; 2 * SIZES]);
        for lane in 0..2 * SIZES {
            let end = first % 256 + (1 << (lane % SIZES));
            (ends[lane], later[lane]) = (before[end], forecast[end]);
        }
        // Each size is tried at the two depths that are nearest to its fair part of the room.
        let (mut rooms, mut best) = ([0.0; 2 * SIZES], u32::MAX);
        for lane in 0..2 * SIZES {
            let (bits, weight, rest) =
                (lane % SIZES, ends[lane] - before[first], total - ends[lane]);
            let fair = room * (weight / (total - before[first]));
            let exponent = (fair.to_bits() >> 23) + (lane / SIZES) as u32;
            let depth = (127 - exponent as i32) as f32;
            let left = room - f32::from_bits(exponent << 23);
            let crowding = (log2(rest) - log2(left * total)) * (1.0 + prices.merge_bits);
            let own = prices.of_flat(ranking, bits, first + (1 << bits), weight, depth);
            let fits = left > 0.0 || (left == 0.0 && rest == 0.0);
            let cost = if fits {
                own + later[lane] + rest * crowding
            } else {
                NEVER
            };
            // Positive floats sort as their bits do, so the lowest bits can hold the index of the
            // lane.
            best = best.min(cost.to_bits() & !15 | lane as u32);
            rooms[lane] = left;
        }
        let (lane, bits) = (best as usize % (2 * SIZES), best as usize % SIZES);
        flats.push(Flat {
            first: first as u8,
            bits: bits as u8,
        });
        (first, room) = (first + (1 << bits), rooms[lane]);
    }
    flats
}

/// Builds a Huffman tree whose leaves are the flats, each named by its first rank, and returns the
/// resulting code lengths.
#[inline(always)]
fn lengths_for(ranking: &Ranking, flats: &[Flat]) -> CodeLengths {
    let ranks = |flat: &Flat| usize::from(flat.first)..usize::from(flat.first) + (1 << flat.bits);
    let weighed = |flat: &Flat| {
        let weight = ranking.before[ranks(flat).end] - ranking.before[ranks(flat).start];
        (flat.first, weight as u64)
    };
    let depths = Tree::from_weights(flats.iter().map(weighed))
        .expect("there is a flat")
        .depths();

    let mut lengths = CodeLengths::empty();
    lengths.symbols = ranking.symbols;
    for flat in flats {
        let (depth, ranks) = (depths[usize::from(flat.first)] + flat.bits, ranks(flat));
        lengths.at_depth[usize::from(depth)] += 1 << flat.bits;
        let mut buffer = |byte: u8| lengths.depths[usize::from(byte)] = depth;
        let present = &ranking.bytes[ranks.start..ranks.end.min(ranking.len)];
        present.iter().for_each(|&byte| buffer(byte));
        // Bytes that do not occur fill up the last flat.
        lengths
            .symbols
            .grow(ranks.len() - present.len(), ranking.alphabet, buffer);
    }
    lengths
}

/// The binary logarithm, to within 0.001. The result for 0 is -127.
#[inline(always)]
fn log2(value: f32) -> f32 {
    let whole = (value.to_bits() >> 23) as i32 - 127;
    let x = f32::from_bits(value.to_bits() & 0x7F_FFFF | 0x3F80_0000) - 1.0;
    whole as f32 + x + x * (1.0 - x) * (0.4228 - 0.156 * x)
}

/// The lesser of two floats. This is quicker than `f32::min`, which checks for NaN.
#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::lengths::tests::assert_complete;
    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    fn flats(lengths: &CodeLengths) -> u32 {
        lengths
            .at_depth
            .iter()
            .map(|count| count.count_ones())
            .sum()
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn codes_are_complete_few_flats_and_nearly_as_short(data in skewed_bytes(1..9000)) {
            let prices = TimePrices { merge_bits: 0.05, unpack_bits: 0.03, flat_bits: 30.0 };
            let counts = Kernel::fastest().count(&data);
            let on = |kernel| CodeLengths::flattened(kernel, &counts, 256, prices);
            let (lengths, shortest) = (on(Kernel::fastest()), CodeLengths::shortest(&counts));
            assert_complete(&lengths, &counts);
            prop_assert!(Kernel::available().all(|kernel| on(kernel) == lengths));
            prop_assert!(flats(&lengths) <= flats(&shortest) + 1);
            prop_assert!(lengths.code_bits(&counts) <= shortest.code_bits(&counts) * 21 / 20 + 300);
        }
    }
}
