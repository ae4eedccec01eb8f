//! The bytes that have a code, and the length of each code.
//!
//! The size of the output depends on nothing else about a Huffman tree.

use super::ByteSet;
use crate::kernel::Counts;

/// The greatest depth of a leaf. Blocks are too short for a Huffman tree to reach it.
pub(super) const MAX_DEPTH: usize = 32;

/// A number for each depth from 0 to [`MAX_DEPTH`].
pub(super) type PerDepth = [u16; MAX_DEPTH + 1];

/// The lengths of a complete code: one that leaves no room for another leaf.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CodeLengths {
    pub(super) symbols: ByteSet,
    /// The depth of each byte's leaf, or 0 if it has none.
    pub(super) depths: [u8; 256],
    /// The number of leaves at each depth.
    pub(super) at_depth: PerDepth,
}

impl CodeLengths {
    /// The textbook Huffman code, which [`Self::flattened`] is measured against. With no counts at
    /// all, it is a lone leaf for byte 0.
    #[cfg(test)]
    pub(crate) fn shortest(counts: &Counts) -> Self {
        let mut lengths = Self::empty();
        match crate::Tree::build(&counts.into()) {
            Some(tree) => {
                let depths = tree.depths();
                ByteSet::of(counts).for_each(|byte| lengths.add(byte, depths[usize::from(byte)]));
            }
            None => lengths.add(0, 0),
        }
        lengths
    }

    /// Limits the code lengths to `limit`, which is 9 or more. Deeper leaves move up, and some
    /// leaves above them move down to make room.
    pub(crate) fn limited(self, counts: &Counts, limit: usize) -> Self {
        let mut at_depth = self.at_depth;
        if at_depth[limit + 1..].iter().all(|&count| count == 0) {
            return self;
        }
        for depth in (limit + 1..=MAX_DEPTH).rev() {
            while at_depth[depth] > 0 {
                // One of two sibling leaves replaces their parent. The other becomes the sibling of
                // a shallower leaf.
                let host = (0..depth - 1).rfind(|&host| at_depth[host] > 0);
                let host = host.expect("256 leaves cannot fill a depth of 9 or more");
                at_depth[depth] -= 2;
                at_depth[depth - 1] += 1;
                at_depth[host] -= 1;
                at_depth[host + 1] += 2;
            }
        }
        let mut rarest_first = self.symbols.to_vec();
        rarest_first.sort_by_cached_key(|&byte| u64::from(counts[usize::from(byte)]));
        let mut lengths = Self::empty();
        for (depth, count) in (0..).zip(at_depth) {
            let commonest = rarest_first.drain(rarest_first.len() - usize::from(count)..);
            commonest.for_each(|byte| lengths.add(byte, depth));
        }
        lengths
    }

    pub(super) fn empty() -> Self {
        Self {
            symbols: ByteSet::default(),
            depths: [0; 256],
            at_depth: [0; MAX_DEPTH + 1],
        }
    }

    fn add(&mut self, byte: u8, depth: u8) {
        self.symbols.insert(byte);
        self.depths[usize::from(byte)] = depth;
        self.at_depth[usize::from(depth)] += 1;
    }

    pub(crate) fn leaf_count(&self) -> usize {
        self.symbols.len()
    }

    /// The total length in bits of the codes for bytes with these `counts`.
    #[inline(always)]
    pub(crate) fn code_bits(&self, counts: &Counts) -> usize {
        let mut bits = 0;
        for (&count, &depth) in counts.iter().zip(&self.depths) {
            bits += count * u32::from(depth);
        }
        bits as usize
    }
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Checks that the code has a leaf for every byte that occurs, and room for no other.
    pub(crate) fn assert_complete(lengths: &CodeLengths, counts: &Counts) {
        let symbols = lengths.symbols.to_vec();
        assert!(
            ByteSet::of(counts)
                .to_vec()
                .iter()
                .all(|byte| symbols.contains(byte))
        );
        let (mut filled, mut at_depth) = (0u64, [0; MAX_DEPTH + 1]);
        for depth in symbols
            .iter()
            .map(|&byte| lengths.depths[usize::from(byte)])
        {
            filled += 1 << (32 - depth);
            at_depth[usize::from(depth)] += 1;
        }
        assert_eq!((filled, at_depth), (1 << 32, lengths.at_depth));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn limited_codes_are_complete_and_nearly_optimal(sizes: [u8; 256], top in 2..15u8) {
            let counts = sizes.map(|size| (1u32 << (size % top)) - 1);
            let (shortest, limited) = (CodeLengths::shortest(&counts), CodeLengths::shortest(&counts).limited(&counts, 11));
            assert_complete(&shortest, &counts);
            assert_complete(&limited, &counts);
            prop_assert!(limited.depths.iter().all(|&depth| depth <= 11));
            let least = shortest.code_bits(&counts);
            prop_assert!((least..=least * 21 / 20).contains(&limited.code_bits(&counts)));
        }
    }
}
