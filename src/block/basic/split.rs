//! Ending blocks where the statistics change.
//!
//! A window is counted in small cells. Then the two neighbours that gain most from sharing a tree
//! are joined, again and again, until no two would gain.
//!
//! Most windows are *calm*: they need hardly a cut. While they are, a sample of each will do.

use super::sampled_counts;
use super::tuning::{LevelTuning, Sampling, tree_price};
use crate::block::codec::PlanContext;
use crate::block::cost::{self, Estimate};
use crate::kernel::{Counts, Kernel};

/// Blocks begin at multiples of this within a window.
const CELL: usize = 4096;

/// A sample takes one byte in so many, and its cells are so many times as long.
const SAMPLED: usize = 4;

/// Neighbouring cells that will share a tree.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub(super) len: usize,
    /// Its estimated size in bits, were it Huffman-coded.
    pub(super) bits: usize,
    /// The same, together with the next segment.
    bits_with_next: usize,
    first_cell: usize,
}

#[derive(Default)]
pub(super) struct Splitter {
    /// A segment's counts are those of its first cell.
    counts: Vec<Counts>,
    segments: Vec<Segment>,
}

impl Splitter {
    /// Cuts `window` into segments, from about as many `cells`, and gives each with its counts. Those
    /// may be approximate, but only bytes that do not occur have 0. `needs_exact_counts` is whether
    /// the last long window was not calm.
    pub(super) fn split(
        &mut self,
        context: PlanContext,
        window: &[u8],
        cells: usize,
        needs_exact_counts: &mut bool,
    ) -> impl Iterator<Item = (Segment, &Counts)> + use<'_> {
        let kernel = context.kernel;
        let sampling = LevelTuning::of(context)
            .sampling
            .filter(|it| window.len() >= it.shortest_window);
        let is_calm = |segments: &[Segment], it: Sampling| {
            segments.len() <= 1 + window.len() / it.bytes_per_cut
        };
        if let Some(sampling) = sampling.filter(|_| !*needs_exact_counts)
            && is_calm(
                self.cut(
                    context,
                    window,
                    cells / SAMPLED,
                    sampled_counts::counts::<SAMPLED>,
                ),
                sampling,
            )
        {
            let mut rest = window;
            for segment in &self.segments {
                let bytes;
                (bytes, rest) = rest.split_at(segment.len);
                kernel.count_missed(bytes, &mut self.counts[segment.first_cell]);
            }
        } else {
            self.cut(context, window, cells, Kernel::count);
            if let Some(sampling) = sampling {
                *needs_exact_counts = !is_calm(&self.segments, sampling);
            }
        }
        self.segments
            .iter()
            .map(|&segment| (segment, &self.counts[segment.first_cell]))
    }

    /// Finds the segments, by what `count` says of each cell.
    fn cut(
        &mut self,
        context: PlanContext,
        window: &[u8],
        cells: usize,
        count: fn(Kernel, &[u8]) -> Counts,
    ) -> &[Segment] {
        let kernel = context.kernel;
        let cell_len = (window.len() / cells).next_multiple_of(CELL).max(CELL);
        self.counts.clear();
        self.counts
            .extend(window.chunks(cell_len).map(|cell| count(kernel, cell)));
        self.segments.clear();
        for (first_cell, (cell, counts)) in window.chunks(cell_len).zip(&self.counts).enumerate() {
            let bits = Estimate::of(kernel, counts, cell.len()).bits();
            self.segments.push(Segment {
                len: cell.len(),
                bits,
                bits_with_next: 0,
                first_cell,
            });
        }
        (0..self.segments.len()).for_each(|index| self.price_pair(kernel, index));

        while let Some(index) = self.best_pair(context) {
            let next = self.segments.remove(index + 1);
            let segment = &mut self.segments[index];
            (segment.len, segment.bits) = (segment.len + next.len, segment.bits_with_next);
            let (before, after) = self.counts.split_at_mut(next.first_cell);
            kernel.run(
                #[inline(always)]
                || cost::add(&mut before[segment.first_cell], &after[0]),
            );
            self.price_pair(kernel, index);
            if index > 0 {
                self.price_pair(kernel, index - 1);
            }
        }
        &self.segments
    }

    fn price_pair(&mut self, kernel: Kernel, index: usize) {
        if let [segment, next, ..] = &mut self.segments[index..] {
            let (first, second) = (
                &self.counts[segment.first_cell],
                &self.counts[next.first_cell],
            );
            let len = segment.len + next.len;
            segment.bits_with_next = Estimate::of_sum(kernel, first, second, len).bits();
        }
    }

    /// The segment that gains most from taking in the next one, if any gains.
    fn best_pair(&self, context: PlanContext) -> Option<usize> {
        let (tuning, tree_price) = (LevelTuning::of(context), tree_price(context));
        let cost = |bits: usize, len: usize| bits.min(8 * len);
        let mut best = (0, None);
        for (index, pair) in self.segments.windows(2).enumerate() {
            let (len, joined) = (pair[0].len + pair[1].len, pair[0].bits_with_next);
            let lopsided = joined < tuning.lopsided_bits_per_byte * len;
            let cut = tree_price
                * if lopsided {
                    tuning.lopsided_cut_tree_prices
                } else {
                    1
                };
            let apart = cost(pair[0].bits, pair[0].len) + cost(pair[1].bits, pair[1].len) + cut;
            let gain = apart.saturating_sub(cost(joined, len));
            best = std::hint::select_unpredictable(gain > best.0, (gain, Some(index)), best);
        }
        best.1
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::block::tests::context;
    use crate::scratch::Pool;
    use crate::testing::seeded;

    #[test]
    fn a_sample_misses_no_byte_and_stands_only_while_windows_are_calm() {
        let (kernel, mut splitter) = (Kernel::fastest(), Splitter::default());
        let mut calm = Vec::from_iter((0..1 << 18).map(|at: u32| (at.isqrt() * at % 23) as u8));
        calm[77_777] = 200;
        let changing = Vec::from_iter((0..1 << 18).map(|at| (at / 40_000 * 16 + at % 13) as u8));
        let (pool, mut needs_exact_counts) = (Pool::default(), false);
        let mut is_exact = |mut window: &[u8]| {
            splitter
                .split(context(&pool, 1 << 20), window, 32, &mut needs_exact_counts)
                .fold(true, |all, (segment, counts)| {
                    let exact = kernel.count(window.split_off(..segment.len).unwrap());
                    assert_eq!(counts.map(|it| it > 0), exact.map(|it| it > 0));
                    all && *counts == exact
                })
        };
        let exact = [&calm, &changing, &calm, &calm].map(|window| is_exact(window));
        assert_eq!(exact, [false, true, true, false]);
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn cuts_where_the_alphabet_changes(cells in vec(1..6usize, 1..7), short in 0..999usize) {
            let mut lens: Vec<usize> = cells.iter().map(|cells| cells * CELL).collect();
            *lens.last_mut().unwrap() -= short;
            let stretches: Vec<Vec<u8>> = (0..)
                .zip(&lens)
                .map(|(index, &len)| (0..len).map(|at| 16 * index + (at % 13) as u8).collect())
                .collect();
            let kernel = Kernel::fastest();
            let mut splitter = Splitter::default();
            let window = stretches.concat();
            let pool = Pool::default();
            let segments = splitter.split(context(&pool, window.len()), &window, 32, &mut false);
            let segments: Vec<_> = segments.map(|(segment, &counts)| (segment.len, counts)).collect();
            let expected: Vec<_> = stretches.iter().map(|it| (it.len(), kernel.count(it))).collect();
            prop_assert_eq!(segments, expected);
        }
    }
}
