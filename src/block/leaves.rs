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

/// The leaves of the Huffman tree for `counts`, by ascending symbol. With no counts at all, that
/// is a lone leaf for byte 0.
pub(super) fn optimal(counts: &Counts) -> Vec<Leaf> {
    let Some(tree) = Tree::build(&Histogram::from(counts)) else {
        return vec![Leaf {
            symbol: 0,
            depth: 0,
        }];
    };
    // Each byte is written in the next place, and only one that occurs keeps it.
    let mut leaves = vec![
        Leaf {
            symbol: 0,
            depth: 0
        };
        256
    ];
    let mut kept = 0;
    for ((symbol, &count), depth) in (0..=u8::MAX).zip(counts).zip(tree.depths()) {
        leaves[kept] = Leaf { symbol, depth };
        kept += usize::from(count > 0);
    }
    leaves.truncate(kept);
    leaves
}

/// Like [`optimal`], at a small cost, with no leaf deeper than `limit`, which is 9 or more.
pub(super) fn limited(counts: &Counts, limit: u8) -> Vec<Leaf> {
    // A rare byte is going to get a code that is worth this much, so let the tree know.
    let floor = counts.iter().sum::<u32>() >> limit;
    let mut leaves = optimal(&counts.map(|count| if count > 0 { count.max(floor) } else { 0 }));
    if leaves.iter().all(|leaf| leaf.depth <= limit) {
        return leaves;
    }

    let mut at_depth = count_depths(&leaves);
    for depth in (usize::from(limit) + 1..=MAX_DEPTH).rev() {
        while at_depth[depth] > 0 {
            // Of two siblings, one takes its parent's place. The other pairs up with a leaf above.
            let host = (0..depth - 1).rfind(|&host| at_depth[host] > 0);
            let host = host.expect("256 leaves cannot fill a depth of 9 or more");
            at_depth[depth] -= 2;
            at_depth[depth - 1] += 1;
            at_depth[host] -= 1;
            at_depth[host + 1] += 2;
        }
    }
    let mut order: Vec<&mut Leaf> = leaves.iter_mut().collect();
    order.sort_unstable_by_key(|leaf| (!counts[usize::from(leaf.symbol)], leaf.symbol));
    let depths = (0..)
        .zip(at_depth)
        .flat_map(|(depth, n)| std::iter::repeat_n(depth, n.into()));
    order
        .into_iter()
        .zip(depths)
        .for_each(|(leaf, depth)| leaf.depth = depth);
    leaves
}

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
        fn limited_codes_are_complete_and_nearly_optimal(sizes: [u8; 256], top in 1..17u8) {
            let counts = sizes.map(|size| (1u32 << (size % top)) - 1 + u32::from(size > 200));
            let leaves = limited(&counts, 11);
            prop_assert!(leaves.iter().all(|leaf| leaf.depth <= 11));
            prop_assert_eq!(leaves.iter().map(|leaf| 2048 >> leaf.depth).sum::<u32>(), 2048);
            prop_assert!(code_bits(&leaves, &counts) <= code_bits(&optimal(&counts), &counts) * 21 / 20);
        }
    }
}
