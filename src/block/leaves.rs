//! Which bytes have a code, and how long each code is.
//!
//! That is all of a Huffman tree that matters to the size of the output.

use crate::kernel::Counts;
use crate::{Histogram, Tree};

/// No leaf is deeper. Blocks are too short for a Huffman tree to get there.
pub(super) const MAX_DEPTH: usize = 32;

/// A number for each depth from 0 to [`MAX_DEPTH`].
pub(super) type PerDepth = [u16; MAX_DEPTH + 1];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Leaf {
    pub(super) symbol: u8,
    pub(super) depth: u8,
}

/// A Huffman code, as its bytes from the commonest down and the number of them at each depth.
/// Any other numbers that fill a tree make a code as well, so these can be adjusted.
pub(super) struct Ranking<'a> {
    counts: &'a Counts,
    bytes: Vec<u8>,
    at_depth: PerDepth,
}

impl<'a> Ranking<'a> {
    /// With no counts at all, the code is a lone leaf for byte 0.
    pub(super) fn new(counts: &'a Counts) -> Self {
        let mut ranking = Self {
            counts,
            bytes: vec![0],
            at_depth: [0; MAX_DEPTH + 1],
        };
        let Some(tree) = Tree::build(&Histogram::from(counts)) else {
            ranking.at_depth[0] = 1;
            return ranking;
        };
        // Nodes left the heap from the lightest up, so going back over the merges meets them from
        // the heaviest down, one depth after another. Only leaves keep their place in `bytes`.
        ranking.bytes = vec![tree.root().index() as u8; tree.leaf_count() + 1];
        let mut nodes = tree
            .branches()
            .rev()
            .flat_map(|(_, [left, right])| [right, left]);
        let (mut kept, mut width) = (0, 2 * usize::from(tree.leaf_count() > 1));
        ranking.at_depth[0] = u16::from(width == 0);
        for count in &mut ranking.at_depth[1..] {
            let before = kept;
            for node in nodes.by_ref().take(width) {
                ranking.bytes[kept] = node.index() as u8;
                kept += usize::from(node.symbol().is_some());
            }
            *count = (kept - before) as u16;
            width = 2 * (width - (kept - before));
        }
        ranking.bytes.pop();
        ranking
    }

    /// Lifts the leaves below `limit`, which is 9 or more, at the cost of some above it.
    pub(super) fn limit(mut self, limit: usize) -> Self {
        let at_depth = &mut self.at_depth;
        for depth in (limit + 1..=MAX_DEPTH).rev() {
            while at_depth[depth] > 0 {
                // Of two siblings, one takes its parent's place. The other joins a leaf above.
                let host = (0..depth - 1).rfind(|&host| at_depth[host] > 0);
                let host = host.expect("256 leaves cannot fill a depth of 9 or more");
                at_depth[depth] -= 2;
                at_depth[depth - 1] += 1;
                at_depth[host] -= 1;
                at_depth[host + 1] += 2;
            }
        }
        self
    }

    /// Settles near-ties in favour of round numbers of leaves, which make fewer and larger flat
    /// subtrees. Each one saved is worth `flat_toll` bits, and a byte's pass through a branch 1/64.
    ///
    /// Of three leaves at one depth, one can move up if the other two move down.
    pub(super) fn round(mut self, flat_toll: usize) -> Self {
        const BIT: u64 = 64 * 16;
        let mut above = vec![0; self.bytes.len() + 1];
        for (rank, &byte) in self.bytes.iter().enumerate() {
            above[rank + 1] = above[rank] + u64::from(self.counts[usize::from(byte)]);
        }
        let mut first = 0;
        for depth in 1..MAX_DEPTH - 1 {
            let Some(three) = self.at_depth[depth..].first_chunk_mut::<3>() else {
                break;
            };
            let cost = |three: [u16; 3]| {
                let (mut rank, mut cost) = (first, 0);
                for (depth, count) in (depth as u64..).zip(three.map(usize::from)) {
                    let each = depth * (BIT + 16) - u64::from(MEAN_FLAT_BITS[count]);
                    cost += (above[rank + count] - above[rank]) * each;
                    cost += u64::from(count.count_ones()) * flat_toll as u64 * BIT;
                    rank += count;
                }
                cost
            };
            let moved = |by: i16| {
                let [upper, middle, lower] = *three;
                let middle = middle.checked_add_signed(-3 * by)?;
                Some([
                    upper.checked_add_signed(by)?,
                    middle,
                    lower.checked_add_signed(2 * by)?,
                ])
            };
            let best = [0, -1, 1, -2, 2, -3, 3]
                .into_iter()
                .filter_map(moved)
                .min_by_key(|&it| cost(it));
            *three = best.unwrap_or(*three);
            first += usize::from(three[0]);
            if first == self.bytes.len() {
                break;
            }
        }
        self
    }

    /// The leaves, by ascending byte.
    pub(super) fn leaves(&self) -> Vec<Leaf> {
        const ABSENT: u8 = u8::MAX;
        let (mut depths, mut bytes) = ([ABSENT; 256], self.bytes.iter());
        for (depth, &count) in self.at_depth.iter().enumerate() {
            bytes
                .by_ref()
                .take(count.into())
                .for_each(|&byte| depths[usize::from(byte)] = depth as u8);
        }
        // Each byte is written in the next place, and only one that is present keeps it.
        let (mut leaves, mut kept) = (
            vec![
                Leaf {
                    symbol: 0,
                    depth: 0
                };
                256
            ],
            0,
        );
        for (symbol, &depth) in depths.iter().enumerate() {
            leaves[kept] = Leaf {
                symbol: symbol as u8,
                depth,
            };
            kept += usize::from(depth != ABSENT);
        }
        leaves.truncate(kept);
        leaves
    }
}

/// For each number of leaves at one depth: the mean bits of their flat subtrees, in sixteenths.
const MEAN_FLAT_BITS: [u8; 257] = {
    let mut means = [0; 257];
    let mut count = 1usize;
    while count <= 256 {
        let (mut sum, mut bits) = (0, 0);
        while bits <= 8 {
            sum += (count & 1 << bits) * bits;
            bits += 1;
        }
        means[count] = (16 * sum / count) as u8;
        count += 1;
    }
    means
};

pub(super) fn count_depths(leaves: &[Leaf]) -> PerDepth {
    let mut at_depth = [0; MAX_DEPTH + 1];
    leaves
        .iter()
        .for_each(|leaf| at_depth[usize::from(leaf.depth)] += 1);
    at_depth
}

/// The length of all the codes for bytes with these `counts`.
pub(super) fn code_bits(leaves: &[Leaf], counts: &Counts) -> usize {
    let bits = |leaf: &Leaf| counts[usize::from(leaf.symbol)] as usize * usize::from(leaf.depth);
    leaves.iter().map(bits).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn adjusted_codes_are_complete_and_nearly_optimal(sizes: [u8; 256], top in 2..15u8) {
            let counts = sizes.map(|size| (1u32 << (size % top)) - 1);
            let depths = Tree::build(&Histogram::from(&counts)).unwrap().depths();
            let least: usize = (0..256).map(|byte| counts[byte] as usize * usize::from(depths[byte])).sum();
            let ranking = || Ranking::new(&counts);
            prop_assert_eq!(code_bits(&ranking().leaves(), &counts), least);

            for (code, deepest) in [(ranking().round(4), 32), (ranking().limit(11), 11)] {
                let leaves = code.leaves();
                let filled: u64 = leaves.iter().map(|leaf| 1 << (deepest - leaf.depth)).sum();
                prop_assert_eq!(filled, 1 << deepest);
                prop_assert!(code_bits(&leaves, &counts) <= least * 21 / 20);
            }
        }
    }
}
