//! Ending blocks where the statistics change.
//!
//! A window of up to 256 KiB is counted in small slices. Then the two neighbours that gain most
//! from sharing a tree are merged, repeatedly, until no pair would gain.
//!
//! Most windows are *stable*: they need one cut at most. While they are, each is counted from a
//! sample.

use std::cell::Cell;

use super::prices::tree_price;
use super::sampled_counts;
use crate::block::engine::Env;
use crate::block::support::cost::{self, Estimate};
use crate::block::tree::MAX_LEN;
use crate::kernel::{Counts, Kernel};

/// Blocks begin at multiples of this many bytes within a window.
const SLICE: usize = 4096;

/// A sample takes one byte in this many, and its slices are longer by the same factor.
const SAMPLE_RATIO: usize = 4;

/// The shortest window, in bytes, whose counts may be sampled.
const MIN_SAMPLED_WINDOW: usize = 64 << 10;

/// Data is *skewed* if it takes fewer than this many bits for each byte. Coded rows then adapt to
/// changing statistics too, and do best in long blocks.
const SKEWED_BITS_PER_BYTE: usize = 4;

/// The price of a cut in skewed data, as a multiple of the price of a tree.
const SKEWED_CUT_PRICE: usize = 6;

/// Neighbouring slices that will share a tree.
#[derive(Clone, Copy, Debug)]
pub(super) struct Group {
    pub(super) len: usize,
    /// The group's estimated size as a Huffman block, in bits.
    pub(super) bits: usize,
    /// The estimated size in bits of this group and the next under one tree.
    bits_with_next: usize,
    first_slice: usize,
}

#[derive(Default)]
pub(super) struct Splitter {
    /// The counts of each slice. A group's counts are kept in the entry of its first slice.
    counts: Vec<Counts>,
    groups: Vec<Group>,
}

impl Splitter {
    /// Cuts `window` into groups, starting from about `slices` slices, and returns each group with
    /// its counts. The counts may be approximate, but only absent bytes have 0.
    /// `needs_exact_counts` records whether the last long window was unstable.
    pub(super) fn split(
        &mut self,
        env: Env,
        window: &[u8],
        slices: usize,
        needs_exact_counts: &Cell<bool>,
    ) -> impl Iterator<Item = (Group, &Counts)> + use<'_> {
        let kernel = env.kernel;
        let may_sample = env.settings.samples_counts && window.len() >= MIN_SAMPLED_WINDOW;
        let is_stable = |groups: &[Group]| groups.len() <= 1 + window.len() / MAX_LEN;
        if may_sample
            && !needs_exact_counts.get()
            && is_stable(self.cut(
                env,
                window,
                slices / SAMPLE_RATIO,
                sampled_counts::counts::<SAMPLE_RATIO>,
            ))
        {
            let mut rest = window;
            for group in &self.groups {
                let bytes;
                (bytes, rest) = rest.split_at(group.len);
                kernel.count_missed(bytes, &mut self.counts[group.first_slice]);
            }
        } else {
            self.cut(env, window, slices, Kernel::count);
            if may_sample {
                needs_exact_counts.set(!is_stable(&self.groups));
            }
        }
        self.groups
            .iter()
            .map(|&group| (group, &self.counts[group.first_slice]))
    }

    /// Finds the groups, and calls `count` to count each slice.
    fn cut(
        &mut self,
        env: Env,
        window: &[u8],
        slices: usize,
        count: fn(Kernel, &[u8]) -> Counts,
    ) -> &[Group] {
        let kernel = env.kernel;
        let slice_len = (window.len() / slices).next_multiple_of(SLICE).max(SLICE);
        self.counts.clear();
        self.counts
            .extend(window.chunks(slice_len).map(|slice| count(kernel, slice)));
        self.groups.clear();
        for (first_slice, (slice, counts)) in window.chunks(slice_len).zip(&self.counts).enumerate()
        {
            let bits = Estimate::of(kernel, counts, slice.len()).bits();
            self.groups.push(Group {
                len: slice.len(),
                bits,
                bits_with_next: 0,
                first_slice,
            });
        }
        (0..self.groups.len()).for_each(|index| self.price_pair(kernel, index));

        while let Some(index) = self.best_pair(env) {
            let next = self.groups.remove(index + 1);
            let group = &mut self.groups[index];
            (group.len, group.bits) = (group.len + next.len, group.bits_with_next);
            let (before, after) = self.counts.split_at_mut(next.first_slice);
            kernel.run(
                #[inline(always)]
                || cost::add(&mut before[group.first_slice], &after[0]),
            );
            self.price_pair(kernel, index);
            if index > 0 {
                self.price_pair(kernel, index - 1);
            }
        }
        &self.groups
    }

    fn price_pair(&mut self, kernel: Kernel, index: usize) {
        if let [group, next, ..] = &mut self.groups[index..] {
            let first = &self.counts[group.first_slice];
            let second = &self.counts[next.first_slice];
            let len = group.len + next.len;
            group.bits_with_next = Estimate::of_sum(kernel, first, second, len).bits();
        }
    }

    /// The index of the group that gains most from merging with the next one, if any gains.
    fn best_pair(&self, env: Env) -> Option<usize> {
        let tree_price = tree_price(env);
        let cost = |bits: usize, len: usize| bits.min(8 * len);
        let mut best = (0, None);
        for (index, pair) in self.groups.windows(2).enumerate() {
            let (len, joined) = (pair[0].len + pair[1].len, pair[0].bits_with_next);
            let is_skewed = joined < SKEWED_BITS_PER_BYTE * len;
            let cut = tree_price * if is_skewed { SKEWED_CUT_PRICE } else { 1 };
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
    use crate::block::tests::Workspace;
    use crate::testing::seeded;

    #[test]
    fn a_sample_misses_no_byte_and_stands_only_while_windows_are_calm() {
        let (kernel, mut splitter) = (Kernel::fastest(), Splitter::default());
        let mut stable = Vec::from_iter((0..1 << 18).map(|at: u32| (at.isqrt() * at % 23) as u8));
        stable[77_777] = 200;
        let changing = Vec::from_iter((0..1 << 18).map(|at| (at / 40_000 * 16 + at % 13) as u8));
        let (workspace, needs_exact_counts) = (Workspace::default(), Cell::new(false));
        let mut is_exact = |mut window: &[u8]| {
            splitter
                .split(workspace.env(1 << 20), window, 32, &needs_exact_counts)
                .fold(true, |all, (group, counts)| {
                    let exact = kernel.count(window.split_off(..group.len).unwrap());
                    assert_eq!(counts.map(|it| it > 0), exact.map(|it| it > 0));
                    all && *counts == exact
                })
        };
        let exact = [&stable, &changing, &stable, &stable].map(|window| is_exact(window));
        assert_eq!(exact, [false, true, true, false]);
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn cuts_where_the_alphabet_changes(slices in vec(1..6usize, 1..7), short in 0..999usize) {
            let mut lens: Vec<usize> = slices.iter().map(|slices| slices * SLICE).collect();
            *lens.last_mut().unwrap() -= short;
            let stretches: Vec<Vec<u8>> = (0..)
                .zip(&lens)
                .map(|(index, &len)| (0..len).map(|at| 16 * index + (at % 13) as u8).collect())
                .collect();
            let kernel = Kernel::fastest();
            let mut splitter = Splitter::default();
            let window = stretches.concat();
            let workspace = Workspace::default();
            let groups = splitter.split(workspace.env(window.len()), &window, 32, &Cell::new(false));
            let groups: Vec<_> = groups.map(|(group, &counts)| (group.len, counts)).collect();
            let expected: Vec<_> = stretches.iter().map(|it| (it.len(), kernel.count(it))).collect();
            prop_assert_eq!(groups, expected);
        }
    }
}
