//! A Huffman tree, rearranged to have as few nodes as its code lengths allow.
//!
//! Leaves of one depth can trade places without changing any code's length. So they are gathered,
//! a power of two at a time, into *flat* subtrees, each of which is handled as one node.
//!
//! ```text
//!          branch                    depths   a:1   b:3 c:3 d:3 e:3
//!         /      \                   ranks    0     1   2   3   4
//!   flat 0        flat 2
//!     a          b  c  d  e
//! ```
//!
//! A leaf's *rank* is its place from the left. The leaves of each depth hold ascending bytes.

use super::leaves::{Leaf, MAX_DEPTH, PerDepth, count_depths};
use crate::Fault;

/// A flat subtree has at most 2 to this power leaves.
const MAX_FLAT_BITS: u8 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    /// `2^bits` leaves of one depth, whose bytes begin at `start` among the shape's symbols. With
    /// 0 bits, a single leaf.
    Flat { start: u8, bits: u8 },
    /// The ranks below `split` are under the node numbered `left`, and the others under the node
    /// just before this one.
    Branch { left: u16, split: u8 },
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// In post-order, so the root is last.
    pub(super) nodes: Vec<Node>,
    /// The depth of each node.
    depths: Vec<u8>,
    /// How many leaves lie at each depth.
    pub(super) at_depth: PerDepth,
    /// The bytes by depth, and ascending within one. Then zeros, so that 256 follow any of them.
    symbols: Box<[u8; 512]>,
}

impl Shape {
    /// Arranges the leaves of a complete code.
    pub(super) fn new(leaves: &[Leaf]) -> Self {
        // Each flat subtree, as the depth of its root and its bits.
        let mut flats = Vec::with_capacity(32);
        for (depth, mut count) in (0u8..).zip(count_depths(leaves)) {
            while count > 0 {
                let bits = (count.ilog2() as u8).min(MAX_FLAT_BITS);
                flats.push((depth - bits, bits));
                count -= 1 << bits;
            }
        }
        // This order makes single leaves left children, which the kernels have a shortcut for.
        flats.sort_unstable();

        let arrange = || {
            let (mut builder, mut open) = (Builder::new(), Vec::with_capacity(MAX_DEPTH));
            for (mut depth, bits) in flats {
                builder.flat(bits)?;
                while open.pop_if(|&mut sibling| sibling == depth).is_some() {
                    builder.branch()?;
                    depth -= 1;
                }
                open.push(depth);
            }
            let mut shape = builder.finish()?;
            shape.fill(leaves.iter().copied()).map(|()| shape)
        };
        arrange().expect("the leaves of a complete code make a tree")
    }

    pub(super) fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The most branches on the way from the root to a flat subtree.
    pub(super) fn height(&self) -> usize {
        self.depths.iter().copied().max().unwrap_or(0).into()
    }

    /// The bytes of the flat subtree with this `start`, and others after them.
    pub(super) fn symbols_from(&self, start: u8) -> &[u8; 256] {
        self.symbols[usize::from(start)..]
            .first_chunk()
            .expect("256 entries follow any start")
    }

    /// The bytes of each flat subtree, from left to right.
    pub(super) fn flats(&self) -> impl Iterator<Item = &[u8]> {
        self.nodes.iter().filter_map(|&node| match node {
            Node::Flat { start, bits } => Some(&self.symbols_from(start)[..1 << bits]),
            Node::Branch { .. } => None,
        })
    }

    /// Puts ascending bytes, one for each leaf, into the leaves of their depths.
    #[inline(always)]
    pub(super) fn fill(&mut self, leaves: impl Iterator<Item = Leaf>) -> Result<(), Fault> {
        let starts = starts(&self.at_depth);
        let mut next = starts;
        for leaf in leaves {
            let next = &mut next[usize::from(leaf.depth)];
            self.symbols[*next % 512] = leaf.symbol;
            *next += 1;
        }
        // The bytes of each depth must end where those of the next begin.
        if next[..=MAX_DEPTH] == starts[1..] {
            Ok(())
        } else {
            Err(Fault::MalformedTree)
        }
    }

    /// Calls `visit` with each leaf and its code: the path to its flat subtree, first step lowest,
    /// and above that its place in the subtree.
    pub(super) fn for_each_code(&self, mut visit: impl FnMut(Leaf, u32)) {
        let mut paths = vec![0; self.nodes.len()];
        for (index, &node) in self.nodes.iter().enumerate().rev() {
            let (path, depth) = (paths[index], self.depths[index]);
            match node {
                Node::Branch { left, .. } => {
                    (paths[usize::from(left)], paths[index - 1]) = (path, path | 1 << depth);
                }
                Node::Flat { start, bits } => {
                    for (place, &symbol) in (0..1u32 << bits).zip(self.symbols_from(start)) {
                        let code = path | place.unbounded_shl(depth.into());
                        visit(
                            Leaf {
                                symbol,
                                depth: depth + bits,
                            },
                            code,
                        );
                    }
                }
            }
        }
    }
}

/// How many leaves lie above each depth.
fn starts(at_depth: &PerDepth) -> [usize; MAX_DEPTH + 2] {
    let mut starts = [0; MAX_DEPTH + 2];
    for (depth, &count) in at_depth.iter().enumerate() {
        starts[depth + 1] = starts[depth] + usize::from(count);
    }
    starts
}

/// Makes a [`Shape`] with empty leaves from its nodes in post-order, using a stack.
pub(super) struct Builder {
    nodes: Vec<Node>,
    /// The number and first rank of each subtree that has no parent yet.
    stack: Vec<(u16, u8)>,
    leaf_count: usize,
}

impl Builder {
    pub(super) fn new() -> Self {
        Self {
            nodes: Vec::with_capacity(64),
            stack: Vec::with_capacity(32),
            leaf_count: 0,
        }
    }

    pub(super) fn flat(&mut self, bits: u8) -> Result<(), Fault> {
        if bits > MAX_FLAT_BITS || self.leaf_count + (1 << bits) > 256 {
            return Err(Fault::MalformedTree);
        }
        let first = self.leaf_count as u8;
        self.leaf_count += 1 << bits;
        self.push(Node::Flat { start: 0, bits }, first);
        Ok(())
    }

    pub(super) fn branch(&mut self) -> Result<(), Fault> {
        let children = self.stack.pop().zip(self.stack.pop());
        let ((_, split), (left, first)) = children.ok_or(Fault::MalformedTree)?;
        self.push(Node::Branch { left, split }, first);
        Ok(())
    }

    /// Whether the nodes so far make one tree.
    pub(super) fn is_whole(&self) -> bool {
        self.stack.len() == 1
    }

    pub(super) fn finish(self) -> Result<Shape, Fault> {
        let mut nodes = self.nodes;
        let (mut depths, mut at_depth) = (vec![0u8; nodes.len()], [0; MAX_DEPTH + 1]);
        for (index, &node) in nodes.iter().enumerate().rev() {
            let depth = depths[index];
            match node {
                Node::Flat { bits, .. } if usize::from(depth + bits) <= MAX_DEPTH => {
                    at_depth[usize::from(depth + bits)] += 1 << bits;
                }
                Node::Branch { left, .. } if usize::from(depth) < MAX_DEPTH => {
                    (depths[usize::from(left)], depths[index - 1]) = (depth + 1, depth + 1);
                }
                _ => return Err(Fault::TreeTooDeep),
            }
        }
        let mut next = starts(&at_depth);
        for (node, depth) in nodes.iter_mut().zip(&depths) {
            if let Node::Flat { start, bits } = node {
                let next = &mut next[usize::from(depth + *bits)];
                *start = *next as u8;
                *next += 1 << *bits;
            }
        }
        Ok(Shape {
            nodes,
            depths,
            at_depth,
            symbols: Box::new([0; 512]),
        })
    }

    fn push(&mut self, node: Node, first: u8) {
        self.stack.push((self.nodes.len() as u16, first));
        self.nodes.push(node);
    }
}
