//! Step two of Huffman coding: join the two lightest nodes until one is left.
//!
//! Rare bytes are joined first, so they end up deepest, and a byte's depth is its code's length.
//!
//! ```text
//! a:4  b:2  c:1  d:1   ->   a:4  b:2  (c d):2   ->   a:4  ((c d) b):4   ->   (((c d) b) a):8
//! ```
//!
//! The classic format stores this tree as it is. The framed format keeps only the depths of the
//! leaves, and builds from them a tree that is quicker to decode. That code is in `block/tree/`.

use super::heap::Heap;
use super::node::Weighed;
use crate::{BitReader, BitWriter, Fault, Histogram, Node};

/// A binary tree with a different byte at each leaf.
///
/// ```
/// use huff::{BitReader, BitWriter, Histogram, Tree};
///
/// let tree = Tree::build(&Histogram::of(b"go go gophers")).unwrap();
/// assert_eq!(tree.leaf_count(), 8);
///
/// let mut bits = BitWriter::new();
/// tree.write(&mut bits);
/// assert_eq!(bits.bit_len(), 8 * 9 + 7);
/// let copy = Tree::read(&mut BitReader::new(bits.as_bytes()), 8)?;
/// assert_eq!(copy.leaf_count(), 8);
/// # Ok::<(), huff::Fault>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tree {
    /// The left and right child of each branch, in the order of creation. Children come before
    /// their parents.
    branches: Vec<[Node; 2]>,
    root: Node,
}

impl Tree {
    /// Builds the Huffman tree for a histogram. Returns `None` if the histogram is empty.
    ///
    /// If two nodes have the same weight, the one with the lower byte is taken first, and a branch
    /// counts as byte 0. If that is a tie too, the older node is taken first. The first node taken
    /// becomes the left child.
    pub fn build(histogram: &Histogram) -> Option<Self> {
        Self::from_weights(weights(histogram))
    }

    pub(crate) fn from_weights(leaves: impl Iterator<Item = (u8, u64)>) -> Option<Self> {
        let mut heap =
            Heap::new(leaves.map(|(byte, weight)| Weighed::new(Node::leaf(byte), weight)));
        let mut branches = Vec::with_capacity(heap.len().checked_sub(1)?);
        while heap.len() > 1 {
            let left = heap.pop();
            let right = heap.smallest();
            let parent = join(&mut branches, left.node(), right.node());
            heap.replace_smallest(Weighed::new(parent, left.weight() + right.weight()));
        }
        Some(Self {
            branches,
            root: heap.smallest().node(),
        })
    }

    /// The number of leaves, from 1 to 256.
    pub fn leaf_count(&self) -> usize {
        self.branches.len() + 1
    }

    /// Reads one code, walking from the root to a leaf: left for 0 and right for 1.
    ///
    /// # Errors
    /// [`Fault::Truncated`] if the bits run out on the way.
    pub fn decode(&self, bits: &mut BitReader) -> Result<u8, Fault> {
        let mut node = self.root;
        loop {
            match node.symbol() {
                Some(symbol) => return Ok(symbol),
                None => node = self.children_of_branch(node)[usize::from(bits.read_bit()?)],
            }
        }
    }

    /// Writes the tree in post-order: a leaf is `1` and its byte, and a branch is its left child,
    /// its right child and `0`.
    pub fn write(&self, bits: &mut BitWriter) {
        for node in self.post_order() {
            bits.write_bit(node.symbol().is_some());
            if let Some(symbol) = node.symbol() {
                bits.write_bits(symbol.into(), 8);
            }
        }
    }

    /// Reads a tree of `leaf_count` leaves, as [`Tree::write`] wrote it. Each leaf is pushed on a
    /// stack. Each branch pops its two children, and is then pushed itself.
    ///
    /// # Errors
    /// If the bits run out, do not describe a tree of that many leaves, or name a byte twice.
    pub fn read(bits: &mut BitReader, leaf_count: usize) -> Result<Self, Fault> {
        let (mut stack, mut branches) = (Vec::new(), Vec::new());
        let mut seen = [false; 256];
        for _ in 1..leaf_count.saturating_mul(2) {
            if bits.read_bit()? {
                let symbol = bits.read_bits(8)? as u8;
                if std::mem::replace(&mut seen[usize::from(symbol)], true) {
                    return Err(Fault::RepeatedSymbol(symbol));
                }
                stack.push(Node::leaf(symbol));
            } else {
                let (right, left) = stack.pop().zip(stack.pop()).ok_or(Fault::MalformedTree)?;
                stack.push(join(&mut branches, left, right));
            }
        }
        match stack[..] {
            [root] => Ok(Self { branches, root }),
            _ => Err(Fault::MalformedTree),
        }
    }

    /// The node that every code starts from.
    pub fn root(&self) -> Node {
        self.root
    }

    /// The left and right child of a branch, or `None` for a leaf.
    ///
    /// ```
    /// let tree = huff::Tree::build(&huff::Histogram::of(b"aaaabbc")).unwrap();
    /// let [left, right] = tree.children(tree.root()).unwrap();
    /// assert_eq!((left.branch_number(), right.symbol()), (Some(0), Some(b'a')));
    /// assert_eq!(tree.children(right), None);
    /// ```
    pub fn children(&self, node: Node) -> Option<[Node; 2]> {
        self.branches.get(node.branch_number()?).copied()
    }

    #[inline]
    pub(crate) fn children_of_branch(&self, branch: Node) -> [Node; 2] {
        self.branches[branch.index() - 256]
    }

    /// Each branch with its left and right child, in the order of creation. Children come before
    /// their parents.
    pub fn branches(&self) -> impl DoubleEndedIterator<Item = (Node, [Node; 2])> {
        let numbered = self.branches.iter().enumerate();
        numbered.map(|(number, &children)| (Node::branch(number), children))
    }

    /// The nodes in post-order: a node's left subtree, then its right subtree, and then the node.
    pub fn post_order(&self) -> impl Iterator<Item = Node> {
        let (mut backwards, mut pending) = (Vec::new(), vec![self.root]);
        while let Some(node) = pending.pop() {
            backwards.push(node);
            pending.extend(self.children(node).into_iter().flatten());
        }
        backwards.into_iter().rev()
    }

    /// The depth of each node, by its [index](Node::index). The root has depth 0.
    pub(crate) fn depths(&self) -> [u8; 512] {
        let mut depths = [0; 512];
        for (parent, [left, right]) in self.branches().rev() {
            let depth = depths[parent.index()] + 1;
            (depths[left.index()], depths[right.index()]) = (depth, depth);
        }
        depths
    }
}

fn join(branches: &mut Vec<[Node; 2]>, left: Node, right: Node) -> Node {
    branches.push([left, right]);
    Node::branch(branches.len() - 1)
}

/// The total weight is scaled down to about 2 to this power, which matters only from 16 TiB of
/// input. Such a weight fits in a [`Weighed`], and cannot make a tree deeper than 64.
const WEIGHT_BITS: u32 = 44;

/// The bytes that occur, each with its count. Counts are scaled down to fit [`WEIGHT_BITS`].
fn weights(histogram: &Histogram) -> impl Iterator<Item = (u8, u64)> {
    let scale = u64::BITS - (histogram.total() >> WEIGHT_BITS).leading_zeros();
    histogram
        .symbols()
        .map(move |(byte, count)| (byte, (count >> scale).max(1)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    /// Reads a tree from its nodes in post-order, with `.` for a branch.
    fn read(nodes: &str, leaf_count: usize) -> Result<Tree, Fault> {
        let mut bits = BitWriter::new();
        for byte in nodes.bytes() {
            match byte {
                b'.' => bits.write_bit(false),
                leaf => bits.write_bits(u64::from(leaf) << 1 | 1, 9),
            }
        }
        Tree::read(&mut BitReader::new(bits.as_bytes()), leaf_count)
    }

    fn as_text(tree: &Tree) -> String {
        tree.post_order()
            .map(|node| char::from(node.symbol().unwrap_or(b'.')))
            .collect()
    }

    #[test]
    fn ties_go_to_the_branch_and_then_the_lower_byte() {
        assert_eq!(
            as_text(&Tree::build(&Histogram::of(b"aaaabbcd")).unwrap()),
            "cd.b.a."
        );
    }

    #[test]
    fn no_bytes_give_no_tree_and_one_byte_a_lone_leaf() {
        assert!(Tree::build(&Histogram::new()).is_none());
        let tree = Tree::build(&Histogram::of(b"zzz")).unwrap();
        assert_eq!(tree.decode(&mut BitReader::new(&[])), Ok(b'z'));
    }

    #[test]
    fn enormous_counts_are_scaled_down() {
        let mut counts = [0; 256];
        counts[..3].copy_from_slice(&[u32::MAX, u32::MAX / 3, u32::MAX / 2]);
        let mut histogram = Histogram::of(&[3]);
        (0..100_000).for_each(|_| histogram.add_counts(&counts));
        assert_eq!(Tree::build(&histogram).unwrap().depths()[..4], [1, 3, 2, 3]);
    }

    #[test]
    fn bad_trees_are_named() {
        assert_eq!(read("a.b", 2).unwrap_err(), Fault::MalformedTree);
        assert_eq!(read("abc", 2).unwrap_err(), Fault::MalformedTree);
        assert_eq!(read("", 0).unwrap_err(), Fault::MalformedTree);
        assert_eq!(read("aa.", 2).unwrap_err(), Fault::RepeatedSymbol(b'a'));
        assert_eq!(read("", usize::MAX).unwrap_err(), Fault::Truncated);
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn reads_what_it_writes(data in skewed_bytes(1..2000)) {
            let tree = Tree::build(&Histogram::of(&data)).unwrap();
            let mut bits = BitWriter::new();
            tree.write(&mut bits);
            let copy = Tree::read(&mut BitReader::new(bits.as_bytes()), tree.leaf_count()).unwrap();
            prop_assert_eq!(as_text(&copy), as_text(&tree));
        }

        #[test]
        fn costs_what_merging_a_sorted_list_costs(data in skewed_bytes(1..2000)) {
            let histogram = Histogram::of(&data);
            let mut weights: Vec<u64> = histogram.symbols().map(|(_, count)| count).collect();
            let mut least = 0;
            while weights.len() > 1 {
                weights.sort();
                weights[1] += weights[0];
                least += weights[1];
                weights.remove(0);
            }
            let depths = Tree::build(&histogram).unwrap().depths();
            let cost: u64 = data.iter().map(|&byte| u64::from(depths[usize::from(byte)])).sum();
            prop_assert_eq!(cost, least);
        }
    }
}
