//! A Huffman tree, rearranged to have as few nodes as its code lengths allow.
//!
//! Leaves of one depth can be swapped without changing any code's length. So they are gathered, a
//! power of two at a time, into *flat* subtrees, each of which is handled as one node.
//!
//! ```text
//!          branch                    depths   a:1   b:3 c:3 d:3 e:3
//!         /      \                   ranks    0     1   2   3   4
//!   flat 0        flat 2
//!     a          b  c  d  e
//! ```
//!
//! A leaf's *rank* is its index from the left. The leaves of each depth hold ascending bytes.

use super::ByteSet;
use super::lengths::{CodeLengths, MAX_DEPTH, PerDepth};
use crate::Fault;

/// A flat subtree has at most 2 to this power leaves.
pub(super) const MAX_FLAT_BITS: u8 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    /// A subtree of `2^bits` leaves at one depth, whose bytes begin at `start` among the shape's
    /// symbols. With 0 bits, it is a single leaf.
    Flat { start: u8, bits: u8 },
    /// The ranks below `split` are under the node numbered `left`, and the others under the node
    /// just before this one.
    Branch { left: u16, split: u8 },
}

/// A tree of branches and flats. One value is reused for tree after tree, so that none of them
/// allocates.
pub(crate) struct Shape {
    /// The nodes in post-order, so the root is last.
    pub(super) nodes: Vec<Node>,
    /// The depth of each node.
    depths: [u8; 512],
    /// The most branches on the way from the root to a flat subtree.
    pub(super) height: usize,
    /// The number of leaves at each depth.
    pub(super) at_depth: PerDepth,
    /// The bytes, sorted by depth and then by value. The array is padded so that 256 bytes can be
    /// read from any of them.
    symbols: [u8; 512],
    /// While the tree is built: the number and first rank of each subtree that has no parent yet.
    orphans: Vec<(u16, u8)>,
    pub(super) leaf_count: usize,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            depths: [0; _],
            height: 0,
            at_depth: [0; _],
            symbols: [0; _],
            orphans: Vec::new(),
            leaf_count: 0,
        }
    }
}

impl Shape {
    /// Builds the tree that has these code `lengths`.
    pub(crate) fn arrange(&mut self, lengths: &CodeLengths) {
        self.try_arrange(lengths)
            .expect("the lengths of a complete code make a tree");
    }

    fn try_arrange(&mut self, lengths: &CodeLengths) -> Result<(), Fault> {
        // Each 1 bit in the number of leaves at a depth becomes a flat. Record it by the depth of
        // its root.
        let mut sizes_at = [0u16; MAX_DEPTH + 1];
        for (depth, mut count) in lengths.at_depth.into_iter().enumerate() {
            while count > 0 {
                sizes_at[depth - count.trailing_zeros() as usize] |= count & count.wrapping_neg();
                count &= count - 1;
            }
        }
        // Going from shallow to deep and from small to large makes single leaves left children, for
        // which the kernels have a shortcut. `filled` is the share of the tree that is done.
        self.clear();
        let mut filled = 0u64;
        for (depth, mut sizes) in sizes_at.into_iter().enumerate() {
            while sizes > 0 {
                self.push_flats(sizes.trailing_zeros() as u8)?;
                sizes &= sizes - 1;
                // Each carry in this sum completes a pair of siblings.
                for _ in 0..(filled >> (MAX_DEPTH - depth)).trailing_ones() {
                    self.push_branch()?;
                }
                filled += 1 << (MAX_DEPTH - depth);
            }
        }
        self.close()?;
        self.fill(lengths.symbols, |byte| lengths.depths[usize::from(byte)])
    }

    /// Adds `2^bits` leaves of one depth, as two flats if they are too many for one.
    fn push_flats(&mut self, bits: u8) -> Result<(), Fault> {
        if bits <= MAX_FLAT_BITS {
            return self.push_flat(bits);
        }
        self.push_flat(bits - 1)?;
        self.push_flat(bits - 1)?;
        self.push_branch()
    }

    /// Starts an empty tree. Push its nodes in post-order, and then call [`Self::close`] and
    /// [`Self::fill`].
    pub(super) fn clear(&mut self) {
        self.nodes.clear();
        self.orphans.clear();
        self.leaf_count = 0;
    }

    #[inline]
    pub(super) fn push_flat(&mut self, bits: u8) -> Result<(), Fault> {
        if bits > MAX_FLAT_BITS || self.leaf_count + (1 << bits) > 256 {
            return Err(Fault::MalformedTree);
        }
        self.push(Node::Flat { start: 0, bits }, self.leaf_count as u8);
        self.leaf_count += 1 << bits;
        Ok(())
    }

    #[inline]
    pub(super) fn push_branch(&mut self) -> Result<(), Fault> {
        let children = self.orphans.pop().zip(self.orphans.pop());
        let ((_, split), (left, first)) = children.ok_or(Fault::MalformedTree)?;
        self.push(Node::Branch { left, split }, first);
        Ok(())
    }

    #[inline]
    fn push(&mut self, node: Node, first_rank: u8) {
        self.orphans.push((self.nodes.len() as u16, first_rank));
        self.nodes.push(node);
    }

    /// Whether the nodes so far make one tree.
    pub(super) fn is_whole(&self) -> bool {
        self.orphans.len() == 1
    }

    /// Computes the depths, and the position of each flat's bytes.
    pub(super) fn close(&mut self) -> Result<(), Fault> {
        let (root, depths) = (self.root(), &mut self.depths);
        (depths[root], self.height, self.at_depth) = (0, 0, [0; _]);
        for (index, &node) in self.nodes.iter().enumerate().rev() {
            let depth = depths[index];
            self.height = self.height.max(depth.into());
            match node {
                Node::Flat { bits, .. } if usize::from(depth + bits) <= MAX_DEPTH => {
                    self.at_depth[usize::from(depth + bits)] += 1 << bits;
                }
                Node::Branch { left, .. } if usize::from(depth) < MAX_DEPTH => {
                    (depths[usize::from(left)], depths[index - 1]) = (depth + 1, depth + 1);
                }
                _ => return Err(Fault::TreeTooDeep),
            }
        }
        let mut next = starts(&self.at_depth);
        for (node, depth) in self.nodes.iter_mut().zip(depths) {
            if let Node::Flat { start, bits } = node {
                let next = &mut next[usize::from(*depth + *bits)];
                *start = *next as u8;
                *next += 1 << *bits;
            }
        }
        Ok(())
    }

    /// Puts the `symbols`, one for each leaf, into the leaves of their depths.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        symbols: ByteSet,
        mut depth_of: impl FnMut(u8) -> u8,
    ) -> Result<(), Fault> {
        let starts = starts(&self.at_depth);
        let mut next = starts;
        symbols.for_each(|symbol| {
            let next = &mut next[usize::from(depth_of(symbol)) % 64];
            self.symbols[*next as usize % 512] = symbol;
            *next += 1;
        });
        // The bytes of each depth must end where those of the next begin.
        if next[..=MAX_DEPTH] == starts[1..=MAX_DEPTH + 1] {
            Ok(())
        } else {
            Err(Fault::MalformedTree)
        }
    }

    pub(super) fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The length of the longest code.
    pub(crate) fn deepest(&self) -> usize {
        self.at_depth
            .iter()
            .rposition(|&count| count > 0)
            .unwrap_or(0)
    }

    /// The symbols from `start` on. Those of the flat subtree with this `start` come first.
    pub(super) fn symbols_from(&self, start: u8) -> &[u8; 256] {
        self.symbols[usize::from(start)..]
            .first_chunk()
            .expect("256 entries follow any start")
    }

    /// Calls `visit` with each leaf's rank and byte, from left to right.
    #[inline(always)]
    pub(super) fn for_each_rank(&self, mut visit: impl FnMut(u8, u8)) {
        let mut rank = 0u8;
        for &node in &self.nodes {
            if let Node::Flat { start, bits } = node {
                for &symbol in &self.symbols_from(start)[..1 << bits] {
                    visit(rank, symbol);
                    rank = rank.wrapping_add(1);
                }
            }
        }
    }

    /// Calls `visit` with each leaf's byte, code and length. A code is the path to the flat
    /// subtree, first step lowest, and above that the leaf's index in the subtree.
    pub(crate) fn for_each_code(&self, mut visit: impl FnMut(u8, u32, u8)) {
        let mut paths = vec![0; self.nodes.len()];
        for (index, &node) in self.nodes.iter().enumerate().rev() {
            let (path, depth) = (paths[index], self.depths[index]);
            match node {
                Node::Branch { left, .. } => {
                    (paths[usize::from(left)], paths[index - 1]) = (path, path | 1 << depth);
                }
                Node::Flat { start, bits } => {
                    for (position, &symbol) in (0..1u32 << bits).zip(self.symbols_from(start)) {
                        visit(
                            symbol,
                            path | position.unbounded_shl(depth.into()),
                            depth + bits,
                        );
                    }
                }
            }
        }
    }
}

/// For each depth, the number of leaves at lesser depths.
#[inline]
fn starts(at_depth: &PerDepth) -> [u32; 64] {
    let (mut starts, mut sum) = ([0; 64], 0);
    for (start, &count) in starts[1..].iter_mut().zip(at_depth) {
        sum += u32::from(count);
        *start = sum;
    }
    starts
}
