//! Counting pairs of bytes, and estimating the cost of each context from them.

use std::ops::Range;

use super::bitstreams::{PAIRS, pairs_at};
use crate::block::support::cost::{self, POINT, log2, tree_bits};
use crate::kernel::{Counts, Kernel};

/// How often each byte follows each byte.
pub(super) struct Pairs {
    pub(super) after: Box<[Counts; 256]>,
    /// How often each byte is the first of a pair, and how often the second.
    firsts: Counts,
    pub(super) seconds: Counts,
}

impl Default for Pairs {
    fn default() -> Self {
        let after = vec![[0; 256]; 256].try_into().expect("the length is 256");
        Self {
            after,
            firsts: [0; 256],
            seconds: [0; 256],
        }
    }
}

impl Pairs {
    /// Replaces the counts by those of each byte of `data[range]` with the byte before it.
    pub(super) fn count(&mut self, kernel: Kernel, data: &[u8], range: Range<usize>) {
        kernel.run_scalar(
            #[inline(always)]
            || self.count_here(data, range),
        );
    }

    #[inline(always)]
    fn count_here(&mut self, data: &[u8], range: Range<usize>) {
        self.clear();
        let (first, piece) = (data[range.start.saturating_sub(1)], &data[range]);
        self.after[usize::from(first)][usize::from(piece[0])] += 1;
        let counters: &mut [u32; 1 << 16] = self
            .after
            .as_flattened_mut()
            .try_into()
            .expect("256 by 256");
        // Alternating between two positions keeps a run from incrementing one counter twice in a
        // row.
        let batches = (piece.len() - 1) / (2 * PAIRS);
        for batch in 0..batches {
            let front = pairs_at(&piece[batch * PAIRS..]);
            let back = pairs_at(&piece[(batches + batch) * PAIRS..]);
            for (&front, &back) in front.iter().zip(&back) {
                counters[usize::from(u16::from_le_bytes(front))] += 1;
                counters[usize::from(u16::from_le_bytes(back))] += 1;
            }
        }
        for pair in piece[2 * batches * PAIRS..].windows(2) {
            counters[usize::from(u16::from_be_bytes([pair[0], pair[1]]))] += 1;
        }

        for (counts, total) in self.after.iter().zip(&mut self.firsts) {
            *total = counts.iter().sum();
            cost::add(&mut self.seconds, counts);
        }
    }

    #[inline(always)]
    fn clear(&mut self) {
        for (counts, _) in self
            .after
            .iter_mut()
            .zip(self.firsts)
            .filter(|&(_, total)| total > 0)
        {
            counts.fill(0);
        }
        (self.firsts, self.seconds) = ([0; 256], [0; 256]);
    }

    pub(super) fn add(&mut self, kernel: Kernel, other: &Self) {
        kernel.run(
            #[inline(always)]
            || {
                for context in 0..256 {
                    if other.firsts[context] > 0 {
                        cost::add(&mut self.after[context], &other.after[context]);
                    }
                }
                cost::add(&mut self.firsts, &other.firsts);
                cost::add(&mut self.seconds, &other.seconds);
            },
        );
    }

    /// The cost of each context if these pairs and `more` were one block, with `tree_price` bits
    /// added for each tree.
    pub(super) fn costs(
        &self,
        kernel: Kernel,
        more: Option<&Self>,
        tree_price: usize,
    ) -> [Cost; 256] {
        const NONE: &Counts = &[0; 256];
        let mut costs = [Cost::default(); 256];
        kernel.run(
            #[inline(always)]
            || {
                let mut shared = self.seconds;
                cost::add(&mut shared, more.map_or(NONE, |more| &more.seconds));
                let whole = log2(shared.iter().sum());
                for count in &mut shared {
                    *count = length(whole, *count);
                }
                for (context, cost) in costs.iter_mut().enumerate() {
                    let total = self.firsts[context] + more.map_or(0, |more| more.firsts[context]);
                    if total > 0 {
                        let more = more.map_or(NONE, |more| &more.after[context]);
                        *cost = Cost::of(&self.after[context], more, total, &shared);
                        cost.tree += tree_price;
                    }
                }
            },
        );
        costs
    }
}

/// Estimated length of a code, in the fixed point of `log2`. No code is shorter than a bit.
#[inline(always)]
fn length(log_total: u32, count: u32) -> u32 {
    (log_total.wrapping_sub(log2(count)) as i32).max(1 << POINT) as u32
}

/// The estimated bits for all the bytes that follow one context.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    /// The bits of the codes under the context's own tree. `tree` is the bits of that tree.
    pub(super) own: usize,
    tree: usize,
    /// The bits of the codes under one tree for the whole block.
    shared: usize,
}

impl Cost {
    #[inline(always)]
    fn of(counts: &Counts, more: &Counts, total: u32, shared_lengths: &Counts) -> Self {
        // Fractional bits that are dropped from each logarithm. With the 7 that remain, the sums
        // for a segment fit in 32 bits.
        const DROPPED: u32 = POINT - 7;
        let (mut own, mut shared, mut symbols) = (0u32, 0u32, 0u32);
        let log_total = log2(total);
        for byte in 0..256 {
            let count = counts[byte] + more[byte];
            own += count * (length(log_total, count) >> DROPPED);
            shared += count * (shared_lengths[byte] >> DROPPED);
            symbols += u32::from(count > 0);
        }
        let tree = tree_bits(symbols as usize);
        let own = if symbols == 1 {
            0
        } else {
            (own >> (POINT - DROPPED)) as usize
        };
        Self {
            own,
            tree,
            shared: (shared >> (POINT - DROPPED)) as usize,
        }
    }

    /// The bits with the context's own tree or with the shared one, whichever is less.
    pub(super) fn least(&self) -> usize {
        (self.own + self.tree).min(self.shared)
    }

    /// The bits that the context saves by having its own tree.
    pub(super) fn gain(&self) -> usize {
        self.shared - self.least()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn two_halves_add_up_to_every_pair(data in skewed_bytes(2..3000), cut: prop::sample::Index) {
            let (kernel, cut) = (Kernel::fastest(), 1 + cut.index(data.len() - 1));
            let [mut front, mut back] = [Pairs::default(), Pairs::default()];
            front.count(kernel, &data, cut..data.len());
            front.count(kernel, &data, 0..cut);
            back.count(kernel, &data, cut..data.len());
            let foreseen = front.costs(kernel, Some(&back), 9).map(|cost| cost.least());
            front.add(kernel, &back);
            prop_assert_eq!(front.costs(kernel, None, 9).map(|cost| cost.least()), foreseen);

            // The first byte counts as following itself.
            let mut expected = vec![[0; 256]; 256];
            for (before, byte) in data[..1].iter().chain(&data).zip(&data) {
                expected[usize::from(*before)][usize::from(*byte)] += 1;
            }
            prop_assert!(front.after[..] == expected && front.seconds == kernel.count(&data));
        }
    }
}
